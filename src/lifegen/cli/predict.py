"""Predict the times of failures that a test did not see, or of those in a new sample.

By default they are among the units that were left at the end. The intervals are calibrated by
simulation; with --posterior or --prior, they are those of the predictive distribution.

Example: lifegen predict weibull fans.csv --future 50 --rank 1 5
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg

from . import data, options

if TYPE_CHECKING:
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    parser.add_argument(
        "--rank", nargs="+", action="extend", type=int, help="which failures to come; default: 1"
    )
    units = parser.add_mutually_exclusive_group()
    units.add_argument("--removed-at", type=float, metavar="T", help="among those removed then")
    units.add_argument(
        "--future", metavar="N", help="among N new units, or in a scheme such as 'TypeII(20, 10)'"
    )
    parser.add_argument("--posterior", action="store_true", help="predict from the posterior")
    options.add_prior(parser)
    options.add_fixed(parser)
    options.add_limit(parser)
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--side", default="both", choices=["both", "lower", "upper"])
    parser.add_argument("--size", type=int, help="tests to simulate, or a posterior's size")
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    samples, family, prior = data.load(args), lg.family(args.family), options.priors(args.prior)
    fixed = family.checked(options.assignments(args.fixed), "--fixed")
    settings = {"removed_at": args.removed_at, "future": _future(args.future)}
    settings |= {"size": args.size, "seed": args.seed, "n_jobs": args.jobs}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        if args.posterior or prior:
            source: Any = lg.posterior(family, sample, prior, fixed, size=args.size, seed=args.seed)
        else:
            source = lg.fit(family, sample, fixed=fixed, limit=args.limit)
        found = lg.predict(source, args.rank or [1], args.level, args.side, **settings)
        facts = {key: getattr(found, key) for key in ("method", "age", "level", "side", "notes")}
        keys = ("rank", "low", "median", "high")
        facts["rows"] = [dict(zip(keys, row, strict=True)) for row in found.rows]
        return data.Output(str(found), {"family": family.name, **facts})

    return data.show(args, samples, data.each_group(samples, analyse))


def _future(text: str | None) -> Any:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return options.scheme(text)
