"""Forecast the failures among a file's survivors, with prediction intervals.

Each survivor ages by the period, and failed units are not replaced. If some survivors have left
service, or the forecast is for other units, give the running units with --ages.

Example: lifegen forecast weibull fans.csv --period 1000 2000 4000
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg

from . import data, options
from .panels import draw_groups

if TYPE_CHECKING:
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "type": float}
    parser.add_argument("--period", required=True, help="the times ahead", **several)
    parser.add_argument("--ages", metavar="AGE", help="of the running units", **several)
    parser.add_argument("--units", metavar="N", help="the number at each of --ages", **several)
    options.add_fixed(parser)
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--side", default="both", choices=["both", "lower", "upper"])
    options.add_seed(parser)
    options.add_plot(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    plot, samples, family = options.plot_file(args), data.load(args), lg.family(args.family)
    fixed = family.checked(options.assignments(args.fixed), "--fixed")
    settings = {"ages": args.ages, "count": args.units, "seed": args.seed}
    results: dict[str | None, Any] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        fit = lg.fit(family, sample, fixed=fixed)
        found = results[group] = lg.forecast(fit, args.period, args.level, args.side, **settings)
        facts = {
            "family": family.name,
            "params": fit.params,
            **{key: getattr(found, key) for key in ("at_risk", "level", "side", "notes")},
            "rows": [
                dict(zip(("period", "expected", "low", "high"), row, strict=True))
                for row in found.rows
            ],
        }
        return data.Output(str(found), facts)

    outputs = data.each_group(samples, analyse)
    draw_groups(args, plot, results)
    return data.show(args, samples, outputs)
