"""What `fit`, `regress` and `modes` print alike: intervals, tests of fit, posteriors, forecasts."""

from __future__ import annotations

import argparse
import contextlib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import options
from .data import Output


def add_extras(parser: argparse.ArgumentParser) -> None:
    """Add what a plain fit has the commands `posterior` and `forecast` for."""
    group = parser.add_argument_group("Bayes estimates and forecasts")
    group.add_argument("--posterior", action="store_true", help="also give the posterior")
    options.add_prior(group)
    options.add_loss(group)
    add_fleet(group, required=False)


def add_fleet(parser: Any, required: bool) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "type": float}
    parser.add_argument("--period", required=required, help="times ahead to forecast", **several)
    parser.add_argument("--ages", metavar="AGE", help="of the running units", **several)
    parser.add_argument("--units", metavar="N", help="the number at each of --ages", **several)


def intervals(args: argparse.Namespace, fit: Any, targets: Any, method: str | None = None) -> Any:
    return fit.intervals(
        targets, args.level, method or args.interval, args.side, **simulation(args)
    )


def simulation(args: argparse.Namespace) -> dict[str, Any]:
    return {"size": args.size, "seed": args.seed, "n_jobs": args.jobs}


def interval_facts(found: Any) -> dict[str, Any]:
    about = {key: getattr(found, key) for key in ("level", "method", "side", "notes")}
    return {**about, "rows": [row._asdict() for row in found]}


def posterior_output(posterior: Any, found: Any) -> Output:
    facts = {
        "prior": posterior.prior,
        "fixed": posterior.fixed,
        "loss": str(found.loss),
        **{key: getattr(found, key) for key in ("level", "method", "notes")},
        "rows": [row._asdict() for row in found],
    }
    return Output(posterior.table(found).text(), facts)


def forecast(args: argparse.Namespace, source: Any) -> tuple[Any, Output]:
    settings = {"ages": args.ages, "count": args.units, "seed": args.seed}
    found = lg.forecast(source, args.period, args.level, args.side, **settings)
    facts = {key: getattr(found, key) for key in ("at_risk", "level", "side", "notes")}
    keys = ("period", "expected", "low", "high")
    facts["rows"] = [dict(zip(keys, row, strict=True)) for row in found.rows]
    return found, Output(str(found), facts)


def extras(args: argparse.Namespace, fit: Any, targets: Any = None) -> dict[str, Output]:
    """The test of fit, the posterior of `targets` and the forecast, if they were asked for."""
    found, source = {}, fit
    if args.goodness:
        test = lg.goodness_of_fit(fit, args.size or 999, args.seed, args.jobs)
        keys = ("statistic", "p_value", "size", "failed", "statistics", "p_values")
        found["goodness"] = Output(str(test), {key: getattr(test, key) for key in keys})
    if getattr(args, "posterior", False) or getattr(args, "prior", None):
        source = fit.posterior(options.priors(args.prior), seed=args.seed)
        table = source.estimates(targets, args.level, loss=args.loss)
        found["posterior"] = posterior_output(source, table)
    if getattr(args, "period", None):
        found["forecast"] = forecast(args, source)[1]
    elif getattr(args, "ages", None) or getattr(args, "units", None):
        raise DataError("--ages and --units are for a forecast. Give --period too.")
    return found


def joined(texts: list[str], facts: dict[str, Any], more: Mapping[str, Output]) -> Output:
    texts = [*texts, *(each.text for each in more.values())]
    return Output("\n\n".join(texts), facts | {key: each.facts for key, each in more.items()})


@contextlib.contextmanager
def warning_once(args: argparse.Namespace, outputs: Mapping[Any, Output]) -> Iterator[None]:
    """Hold back warnings until `outputs` is filled, and drop those that it prints as notes."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    printed = "" if args.json else "".join(output.text for output in outputs.values())
    for message in dict.fromkeys(str(each.message) for each in caught):
        if message not in printed:
            warnings.warn(message, UserWarning, stacklevel=1)


def limit_facts(fit: Any) -> dict[str, Any]:
    return {key: getattr(fit, key) for key in ("at_limit", "limits", "supremum")}
