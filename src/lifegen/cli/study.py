"""Simulate life tests, and measure estimators' bias and MSE, and intervals' coverage and length.

Repeat --scheme to compare schemes. To compare priors, start each --prior with a name and a colon,
as in 'vague: shape=gamma(0.5, scale=10)'.

Example: lifegen study weibull shape=1.5 scale=100 --scheme 'TypeII(20, 14)' --methods mle,mps
"""

from __future__ import annotations

import argparse
from typing import Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--scheme",
        action="append",
        help=f"{options.SCHEME_HELP}; may be repeated; default: a saved plan's",
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        default=["mle"],
        metavar="METHOD",
        help="any of mle, mps, bcmle, amle, amle1 to amle4, blue and mre, and the Bayes estimators "
        "bayes, median, 'linex(C)' and 'entropy(Q)'; default: mle",
    )
    parser.add_argument(
        "--intervals",
        nargs="+",
        metavar="METHOD",
        help="any of likelihood, calibrated, pivot, bootstrap and hpd, beside wald and equal",
    )
    options.add_quantities(parser)
    options.add_prior(parser)
    parser.add_argument("--size", type=int, default=10_000, help="runs; default: 10000")
    parser.add_argument("--seed", type=int, help="makes the draws repeatable")
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    options.add_fixed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--latex", action="store_true", help="print the tables as LaTeX")
    options.add_json(formats)


def run(args: argparse.Namespace) -> None:
    if not (args.scheme or args.family.lower().endswith(".json")):
        raise DataError(f"--scheme is missing. Give {options.SCHEME_HELP}.")
    plot, fixed = options.plot_file(args), options.assignments(args.fixed)
    studies = lg.study(
        options.model(args, fixed),
        [options.scheme(text) for text in args.scheme or [args.family]],
        options.split(args.methods),
        args.size,
        args.seed,
        args.jobs,
        fixed=fixed,
        level=args.level,
        quantities=options.quantities(args),
        intervals=options.split(args.intervals),
        prior=_priors(args.prior),
    )
    if plot:
        studies.plot(*plot.panels())
        plot.save()
    if args.json:
        facts = list(map(_facts, studies))
        options.print_json(facts[0] if len(facts) == 1 else {"studies": facts})
    else:
        print(studies.to_latex() if args.latex else studies)


def _priors(texts: list[str]) -> dict[str, Any] | None:
    groups: dict[str, list[str]] = {}
    for text in texts:
        name = text.partition("=")[0].rpartition(":")[0]
        groups.setdefault(name.strip(), []).append(text[len(name) :].removeprefix(":"))
    if "" in groups and len(groups) > 1:
        raise DataError("Some --prior has a name before a colon, and some has none. Name them all.")
    named = {name: options.priors(each) for name, each in groups.items()}
    return named.get("", named) or None


def _facts(study: Any) -> dict[str, Any]:
    from lifegen.output.saving import encode

    measures = {key: value for key, value in vars(study).items() if key not in ("model", "scheme")}
    measures["intervals"] = {
        method: {kind: {n: x._asdict() for n, x in names.items()} for kind, names in kinds.items()}
        for method, kinds in study.intervals.items()
    }
    about = {"family": study.model.family.name, "params": study.model.params}
    return {**about, "scheme": encode(study.scheme), **measures}
