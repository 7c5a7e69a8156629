"""Forecast the failures among a file's survivors, with prediction intervals.

Each survivor ages by the period, and failed units are not replaced. If some survivors have left
service, or the forecast is for other units, give the running units with --ages.

Example: lifegen forecast weibull fans.csv --period 1000 2000 4000
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg

from . import data, inference, options
from .panels import draw_groups

if TYPE_CHECKING:
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    inference.add_fleet(parser, required=True)
    parser.add_argument("--posterior", action="store_true", help="forecast from the posterior")
    options.add_prior(parser)
    options.add_fixed(parser)
    options.add_limit(parser)
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--side", default="both", choices=["both", "lower", "upper"])
    options.add_seed(parser)
    options.add_plot(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    plot, samples, family = options.plot_file(args), data.load(args), lg.family(args.family)
    fixed = family.checked(options.assignments(args.fixed), "--fixed")
    prior = options.priors(args.prior)
    results: dict[str | None, Any] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        if args.posterior or prior:
            source: Any = lg.posterior(family, sample, prior, fixed, seed=args.seed)
        else:
            source = lg.fit(family, sample, fixed=fixed, limit=args.limit)
        results[group], (text, facts) = inference.forecast(args, source)
        return data.Output(
            text, {"family": family.name, "params": results[group].model.params, **facts}
        )

    outputs = data.each_group(samples, analyse)
    draw_groups(args, plot, results)
    return data.show(args, samples, outputs)
