"""Fit each failure mode of a file, and give the life of the whole with confidence intervals.

A column says by which mode each unit failed. If its name is not a usual one, give --mode.

Example: lifegen modes weibull shocks.csv --use seal=lognormal --without spring
"""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError
from lifegen.support.tables import Table

from . import data, inference, options
from .panels import draw_groups

if TYPE_CHECKING:
    from lifegen.api.modes import Modes
    from lifegen.samples.sample import Sample

_FACTS = ("loglik", "aic", "aicc", "bic", "notes")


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
    options.add_intervals(parser)
    inference.add_extras(parser)
    options.add_plot(parser)
    parser.add_argument("--plot-kind", default="probability", choices=["probability", "cdf"])
    parser.add_argument(
        "--save", metavar="FILE", help="write the fits as JSON, for `study` or lg.load"
    )
    options.add_json(parser)


def add_mode(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", dest="read_mode", metavar="COLUMN", help="each failure's mode")


def run(args: argparse.Namespace) -> int:
    if args.save and args.by:
        raise DataError("--save writes one system, and --by makes several. Leave one out.")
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
        facts: dict[str, Any] = {key: getattr(found, key) for key in _FACTS} | {"modes": {}}
        for name, fit in zip(found.names, found.fits, strict=True):
            fields = {key: getattr(fit, key) for key in ("params", "se", "loglik")}
            facts["modes"][name] = {"family": fit.family.name, "failures": fit.sample.failures}
            facts["modes"][name] |= fields
        texts, systems = [str(found)], {"system": found}
        if args.without:
            systems["without"] = found.without(*args.without)
        usual = [
            each for each in (lg.Quantile(0.1), lg.Mean()) if math.isfinite(found.estimate(each))
        ]
        for key, system in systems.items():
            text, facts[key] = _system(args, system, options.quantities(args) or None)
            texts.append(text)
        targets = [*found.series.params, *(options.quantities(args) or usual)]
        return inference.joined(texts, facts, inference.extras(args, found, targets))

    samples = {group: each.sample for group, each in read.items()}
    outputs: dict[str | None, data.Output] = {}
    with inference.warning_once(args, outputs):
        outputs |= data.each_group(samples, analyse)
    draw_groups(args, plot, results, kind=args.plot_kind)
    if args.save:
        results[None].save(args.save)
    return data.show(args, samples, outputs)


def _system(args: argparse.Namespace, system: Modes, targets: Any) -> tuple[str, dict[str, Any]]:
    title = "The system" + (f" without {', '.join(system.removed)}" if system.removed else "")
    if args.interval == "none":
        values = {str(q): system.estimate(q) for q in targets or (lg.Quantile(0.1), lg.Mean())}
        table = Table([title], ["", "estimate"], list(values.items()))
        return table.text(), {"removed": system.removed, "values": values}
    found = inference.intervals(args, system, targets)
    table = found.table()
    facts = {"removed": system.removed, **inference.interval_facts(found)}
    return table._replace(above=[title, *table.above]).text(), facts


def _pair(text: str, mark: str, option: str) -> tuple[str, str]:
    mode, found, rest = text.rpartition(mark)
    if not found:
        raise DataError(f"{option} {text!r:.80} names no mode. Start it with MODE{mark}.")
    return mode.strip(), rest.strip()
