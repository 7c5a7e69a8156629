"""Fit a family to a file of life data, with confidence intervals.

It reports the parameters, and the B10 life and the mean unless other quantities are asked for.
With no failures and all parameters but one fixed, it gives the confidence bound on that one.

Example: lifegen fit weibull fans.csv --survival 5000 --plot fans.png
"""

from __future__ import annotations

import argparse
import math
import warnings
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.tables import Table

from . import data, options

if TYPE_CHECKING:
    from lifegen.api.fits import Fit
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    parser.add_argument(
        "--method", default="mle", help="mle, mps, bcmle, amle, amle1 to amle4, blue or mre"
    )
    options.add_fixed(parser)
    options.add_quantities(parser)
    parser.add_argument(
        "--interval",
        default="likelihood",
        choices=["likelihood", "calibrated", "wald", "pivot", "bootstrap", "none"],
        help="the method for intervals; default: likelihood",
    )
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--side", default="both", choices=["both", "lower", "upper"])
    parser.add_argument("--goodness", action="store_true", help="test the fit by the bootstrap")
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    parser.add_argument(
        "--plot-kind",
        default="probability",
        choices=["probability", "survival", "hazard", "contour"],
    )
    parser.add_argument(
        "--save", metavar="FILE", help="write the fit as JSON, for `plan` or lg.load"
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.save and args.by:
        raise DataError("--save writes one fit, and --by makes several. Leave one out.")
    plot, fixed = options.plot_file(args), options.assignments(args.fixed)
    samples, family = data.load(args), lg.family(args.family)
    fixed = family.checked(fixed, "--fixed")
    fits: dict[str | None, Fit] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        if not sample.failures and len(fixed) == len(family.parameters) - 1 and not args.save:
            return _bound(args, family, sample, fixed)
        fits[group] = lg.fit(family, sample, args.method, fixed)
        return _report(args, fits[group])

    with warnings.catch_warnings(record=True, action="always") as caught:
        outputs = data.each_group(samples, analyse)
    printed = "" if args.json else "".join(output.text for output in outputs.values())
    for message in dict.fromkeys(str(each.message) for each in caught):
        if message not in printed:  # as a note under a table
            warnings.warn(message, UserWarning, stacklevel=1)
    if plot and not fits:
        raise DataError("There is no fit to plot. Leave out --plot to see why, or a bound.")
    if plot:
        (ax,) = plot.panels()
        for group, fit in fits.items():
            fit.plot(args.plot_kind, ax, level=args.level, label=group)
        plot.save()
    if args.save:
        fits[None].save(args.save)
    return data.show(args, samples, outputs)


def _report(args: argparse.Namespace, fit: Fit) -> data.Output:
    keys = ("method", "params", "se", "cov", "loglik", "aic", "aicc", "bic", "fixed", "notes")
    facts = {"family": fit.family.name, **{key: getattr(fit, key) for key in keys}}
    table, parts = fit.table(), []
    table = table._replace(above=[line for line in table.above if line != fit.sample.source])
    if args.interval != "none":
        usual = [q for q in (lg.Quantile(0.1), lg.Mean()) if math.isfinite(q.value(fit.model))]
        usual *= len(fit.on_edge) < 2  # with both ends on observations, they have no interval
        free = [name for name in fit.params if name not in fit.fixed]
        targets = [*free, *(options.quantities(args) or usual)]
        settings = {"seed": args.seed, "n_jobs": args.jobs}
        try:
            found, why = (
                fit.intervals(targets, args.level, args.interval, args.side, **settings),
                [],
            )
        except NoMaximumError:
            if (fit.method, args.interval) != ("mps", "likelihood"):
                raise
            found = fit.intervals(targets, args.level, "bootstrap", args.side, **settings)
            why = ["The likelihood has no maximum, and so gives no intervals of its own."]
        bounds = found.table()
        notes = [*why, *bounds.below]
        facts["intervals"] = {
            **{key: getattr(found, key) for key in ("level", "method", "side")},
            "rows": [row._asdict() for row in found],
            "notes": notes,
        }
        held = [[name, value, "fixed", None, None] for name, value in fit.fixed.items()]
        below = list(dict.fromkeys([*bounds.above, *notes, *table.below]))
        table = Table(table.above, bounds.header, [*held, *bounds.rows], below)
    if args.goodness:
        test = lg.goodness_of_fit(fit, seed=args.seed, n_jobs=args.jobs)
        facts["goodness"] = {
            key: getattr(test, key) for key in ("statistic", "p_value", "size", "failed")
        }
        parts.append(str(test))
    return data.Output("\n".join([table.text(), *parts]), facts)


def _bound(
    args: argparse.Namespace, family: Any, sample: Sample, fixed: dict[str, float]
) -> data.Output:
    low, high = lg.weibayes(family, sample, fixed, args.level)
    (name,) = (name for name in family.parameters if name not in fixed)
    given = "".join(f", {key} fixed at {value:g}" for key, value in fixed.items())
    table = Table(
        [f"{family.name} with no failures{given}", str(sample)],
        ["", "lower", "upper"],
        [[name, low, high]],
        [f"One-sided {100 * args.level:g}% confidence bound (Weibayes); there is no estimate."],
    )
    bound = {"name": name, "low": low, "high": high, "level": args.level}
    return data.Output(table.text(), {"family": family.name, "fixed": fixed, "bound": bound})
