"""Fit each failure mode of a file, and give the life of the whole with confidence intervals.

A column says by which mode each unit failed. It is `mode`, unless --mode names another.

Example: lifegen modes weibull shocks.csv --use seal=lognormal --without spring
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import data, options
from .panels import draw_groups

if TYPE_CHECKING:
    from lifegen.api.modes import Modes
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    add_mode(parser)
    for name, metavar, meaning in (
        ("--use", "MODE=FAMILY", "another family for one mode"),
        ("--fixed", "MODE:NAME=VALUE", "treat a parameter of one mode as known"),
        ("--without", "MODE", "also give the life with this mode designed out"),
    ):
        parser.add_argument(
            name, metavar=metavar, action="append", default=[], help=f"{meaning}; may be repeated"
        )
    options.add_quantities(parser)
    parser.add_argument("--interval", default="likelihood", choices=["likelihood", "wald"])
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--side", default="both", choices=["both", "lower", "upper"])
    options.add_plot(parser)
    options.add_json(parser)


def add_mode(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", dest="read_mode", metavar="COLUMN", help="each failure's mode")


def run(args: argparse.Namespace) -> int:
    column = args.read_mode = args.read_mode or "mode"
    plot, read = options.plot_file(args), data.load_with(args, [column], mode=column)
    own = dict(_pair(text, "=", "--use") for text in args.use)
    fixed: dict[str, dict[str, float]] = {}
    for mode, value in (_pair(text, ":", "--fixed") for text in args.fixed):
        fixed.setdefault(mode, {}).update(options.assignments([value]))
    results: dict[str | None, Modes] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        labels = read[group].columns[column]
        seen = dict.fromkeys(labels[(labels != "") & (sample.count > 0)].tolist(), args.family)
        found = results[group] = lg.fit_modes(seen | own, sample, labels, fixed=fixed)
        facts: dict[str, Any] = {"modes": {}, "notes": found.notes}
        for name, fit in zip(found.names, found.fits, strict=True):
            fields = {key: getattr(fit, key) for key in ("params", "se", "loglik")}
            facts["modes"][name] = {"family": fit.family.name, "failures": fit.sample.failures}
            facts["modes"][name] |= fields
        texts, systems = [str(found)], {"system": found}
        if args.without:
            systems["without"] = found.without(*args.without)
        for key, system in systems.items():
            targets = options.quantities(args) or None
            bounds = system.intervals(targets, args.level, args.interval, args.side)
            facts[key] = {"removed": system.removed, "rows": [row._asdict() for row in bounds]}
            gone = f" without {', '.join(system.removed)}" if system.removed else ""
            table = bounds.table()
            texts.append(table._replace(above=[f"The system{gone}", *table.above]).text())
        return data.Output("\n\n".join(texts), facts)

    samples = {group: each.sample for group, each in read.items()}
    outputs = data.each_group(samples, analyse)
    draw_groups(args, plot, results)
    return data.show(args, samples, outputs)


def _pair(text: str, mark: str, option: str) -> tuple[str, str]:
    mode, found, rest = text.rpartition(mark)
    if not found:
        raise DataError(f"{option} {text!r:.80} names no mode. Start it with MODE{mark}.")
    return mode.strip(), rest.strip()
