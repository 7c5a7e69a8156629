"""Fit the groups of a file together, with some parameters in common, and compare them.

It reports the parameters and each group's B10 life, or the quantities that are asked for. With
--pair it adds the chance that the one outlives the other, and each quantity's ratio and difference.

Example: lifegen joint weibull suppliers.csv --by supplier --shared shape --pair A B
"""

from __future__ import annotations

import argparse
import math
from typing import Any

import lifegen as lg
from lifegen.support.errors import DataError
from lifegen.support.tables import Table

from . import data, inference, options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    add = parser.add_argument
    add("--shared", nargs="+", action="extend", metavar="NAME", help="the parameters in common")
    add("--use", action="append", default=[], metavar="GROUP=FAMILY", help="another for one group")
    add(
        "--pair",
        nargs=2,
        action="append",
        metavar="GROUP",
        help="to compare; default: the only two",
    )
    add("--jointly", metavar="SCHEME", help="the one scheme of groups that were censored together")
    options.add_fixed(parser)
    options.add_limit(parser)
    options.add_quantities(parser)
    options.add_intervals(parser)
    inference.add_extras(parser)
    options.add_plot(parser)
    add("--plot-kind", default="probability", choices=["probability", "survival", "hazard"])
    add("--save", metavar="FILE", help="write the fit as JSON, for `study` or lg.load")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.by is None:
        raise DataError("A joint fit needs groups. Name their column with --by.")
    plot, samples = options.plot_file(args), {str(k): s for k, s in data.load(args).items()}
    own = {group: family for group, _, family in (text.rpartition("=") for text in args.use)}
    sizes = {group: sample.n for group, sample in samples.items()}
    fit = lg.fit_joint(
        dict.fromkeys(samples, args.family) | own,
        samples,
        options.split(args.shared),
        options.assignments(args.fixed),
        limit=args.limit,
        scheme=lg.Jointly(sizes, options.scheme(args.jointly)) if args.jointly else None,
    )
    outputs: dict[str | None, data.Output] = {}
    with inference.warning_once(args, outputs):
        outputs[None] = _report(args, fit)
    if plot:
        fit.plot(args.plot_kind, *plot.panels(), level=args.level)
        plot.save()
    if args.save:
        fit.save(args.save)
    return data.show(argparse.Namespace(**vars(args) | {"by": None}), {None: fit.sample}, outputs)


def _report(args: argparse.Namespace, fit: lg.JointFit) -> data.Output:
    keys = "shared params se names cov loglik aic aicc bic fixed notes"
    facts = {key: getattr(fit, key) for key in keys.split()} | inference.limit_facts(fit)
    facts["families"] = {label: fit[label].family.name for label in fit}
    usual = [
        q for q in [lg.Quantile(0.1)] if all(math.isfinite(q.value(fit[k].model)) for k in fit)
    ]
    quantities = options.quantities(args) or usual
    targets: list[Any] = [*(name for name in fit.names if name not in fit.fixed), *quantities]
    for pair in args.pair or [tuple(fit)] * (len(fit.samples) == 2):
        targets.append(lg.Exceeds(*pair))
        targets += [kind(q, *pair) for q in quantities for kind in (lg.Ratio, lg.Difference)]
    table = fit.table()
    if args.interval == "none":
        fitted = fit.fitted()
        facts["values"] = {t.name: t.value(fit.point) for t in fitted.likelihood.targets(targets)}
        table = Table(table.above, ["", "estimate"], list(facts["values"].items()), table.below)
    else:
        found = inference.intervals(args, fit, targets)
        facts["intervals"], bounds = inference.interval_facts(found), found.table()
        held = [[name, value, "fixed", None, None] for name, value in fit.fixed.items()]
        below = list(dict.fromkeys([*bounds.above, *bounds.below, *table.below]))
        table = Table(table.above, bounds.header, [*held, *bounds.rows], below)
    return inference.joined([table.text()], facts, inference.extras(args, fit, targets))
