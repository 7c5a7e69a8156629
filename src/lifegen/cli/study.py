"""Simulate a life test, and measure each estimator's bias, variance, MSE and coverage.

Example: lifegen study weibull shape=1.5 scale=100 --scheme 'TypeII(20, 14)' --methods mle,amle
"""

from __future__ import annotations

import argparse

import lifegen as lg
from lifegen.support.errors import DataError

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--scheme", help=f"{options.SCHEME_HELP}; default: a saved plan's")
    parser.add_argument(
        "--methods",
        nargs="+",
        default=["mle"],
        metavar="METHOD",
        help="any of mle, amle, amle1 to amle4, blue and mre; default: mle",
    )
    parser.add_argument("--size", type=int, default=10_000, help="runs; default: 10000")
    parser.add_argument("--seed", type=int, help="makes the draws repeatable")
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    options.add_fixed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    if not (args.scheme or args.family.lower().endswith(".json")):
        raise DataError(f"--scheme is missing. Give {options.SCHEME_HELP}.")
    plot, fixed = options.plot_file(args), options.assignments(args.fixed)
    study = lg.study(
        options.model(args, fixed),
        options.scheme(args.scheme or args.family),
        options.split(args.methods),
        args.size,
        args.seed,
        args.jobs,
        fixed=fixed,
        level=args.level,
    )
    if plot:
        study.plot(*plot.panels())
        plot.save()
    if not args.json:
        print(study)
        return
    from lifegen.output.saving import encode

    measures = {key: value for key, value in vars(study).items() if key not in ("model", "scheme")}
    about = {"family": study.model.family.name, "params": study.model.params}
    options.print_json({**about, "scheme": encode(study.scheme), **measures})
