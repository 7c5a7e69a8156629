"""Fit an accelerated life test: how life depends on the stress columns of a file.

A term is a column, log(c), arrhenius(c), factor(c) or a product a:b, and a column of text is a
factor. A temperature is in Celsius, unless its column states another unit. With --use it also
reports the B10 life and the median there, unless other quantities are asked for, and how much each
tested level accelerates life. A forecast is for the survivors at their own stresses, or with --use,
for units there.

A stress that changes in time comes from --history, or from start-stop rows with each unit's id.

Example: lifegen regress lognormal motors.csv --terms "arrhenius(temp)" --use temp=130
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError
from lifegen.support.tables import Table

from . import data, inference, options, stresses

if TYPE_CHECKING:
    from lifegen.api.regressions import Regression
    from lifegen.samples.sample import Sample

_PLOTS = ["probability", "life", "residuals", "fitted", "history"]


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    add = parser.add_argument
    stresses.add_stresses(parser, required=True)
    options.add_fixed(parser)
    options.add_limit(parser)
    options.add_quantities(parser)
    options.add_intervals(parser)
    add("--check", action="store_true", help="test the common shape, and the terms' fit")
    add("--compare", nargs="*", metavar="FAMILY", help="rank other families; default: built-in")
    inference.add_extras(parser)
    options.add_plot(parser)
    add("--plot-kind", default="all", choices=["all", *_PLOTS], help="default: all")
    add("--save", metavar="FILE", help="write the fit as JSON, for `plan`, `study` or lg.load")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.by and (args.save or args.plot):
        raise DataError("--save and --plot take one fit, and --by makes several. Leave one out.")
    if options.quantities(args) and not args.use:
        raise DataError(
            "A quantile, survival, hazard or mean needs a condition. Give --use COLUMN=X."
        )
    plot, fixed = options.plot_file(args), options.assignments(args.fixed)
    given, family = stresses.Stresses(args), lg.family(args.family)

    def analyse(group: str | None, _: Sample) -> data.Output:
        fit = given.fit(family, group, fixed)
        use = given.use(fit)
        output = _report(args, fit, use)
        if plot:
            from lifegen.output.plots.regressions import kinds_of

            kinds = kinds_of(fit) if args.plot_kind == "all" else [args.plot_kind]
            for kind, ax in zip(kinds, plot.panels(len(kinds)), strict=True):
                fit.plot(kind, ax, use=use, level=args.level)
            plot.save()
        if args.save:
            fit.save(args.save)
        return output

    samples = {group: reading.sample for group, reading in given.readings.items()}
    outputs: dict[str | None, data.Output] = {}
    with inference.warning_once(args, outputs):
        outputs |= data.each_group(samples, analyse)
    return data.show(args, samples, outputs)


def _report(args: argparse.Namespace, fit: Regression, use: Any) -> data.Output:
    keys = "params coefficients se names cov loglik aic aicc bic fixed notes"
    facts = {"family": fit.family.name, **{key: getattr(fit, key) for key in keys.split()}}
    facts |= inference.limit_facts(fit)
    if fit.relation.temperatures:
        facts["temperatures"] = fit.relation.temperatures
    parts = [str(fit)]
    if args.interval != "none":
        found, table = inference.intervals(args, fit, None), fit.table()
        facts["intervals"], bounds = inference.interval_facts(found), found.table()
        held = [[name, value, "fixed", None, None] for name, value in fit.fixed.items()]
        below = list(dict.fromkeys([*bounds.above, *bounds.below, table.below[0], *fit.remarks()]))
        parts = [Table(table.above, bounds.header, [*held, *bounds.rows], below).text()]
    if use is not None:
        text, facts["use"] = _at_use(args, fit.at(use), parts[0])
        parts.append(text)
    for name in ("common_shape", "lack_of_fit") if args.check else ():
        try:
            test = getattr(fit, name)()
            facts[name] = {key: getattr(test, key) for key in ("statistic", "df", "p_value")}
            parts.append(str(test))
        except DataError as error:
            facts[name] = {"untested": str(error)}
            parts.append(Table([f"No test of {name.replace('_', ' ')}: {error}"], [], []).text())
    if args.compare is not None:
        ranked = fit.compare(args.compare or None, limit=args.limit)
        measures = ("loglik", "aicc", "bic", "coefficients", "limits")
        rows, unranked = (
            [{"family": f.family.name, **{k: getattr(f, k) for k in measures}} for f in each]
            for each in (ranked, ranked.unranked)
        )
        facts["compare"] = {"fits": rows, "failed": ranked.failed, "unranked": unranked}
        parts.append(str(ranked))
    if use is None:
        return inference.joined(parts, facts, inference.extras(args, fit))
    targets = [*fit.likelihood.usual_targets(), *_wanted(args, fit.at(use))]
    return inference.joined(parts, facts, inference.extras(args, fit.at(use), targets))


def _wanted(args: argparse.Namespace, use: Any) -> list[Any]:
    usual = [lg.Quantile(p) for p in (0.1, 0.5) if use.model.ppf(p) < float("inf")]
    return options.quantities(args) or usual


def _at_use(args: argparse.Namespace, use: Any, said: str) -> tuple[str, dict[str, Any]]:
    from lifegen.models.stress.columns import condition_text

    wanted, fit = _wanted(args, use), use.regression
    facts = {"condition": use.condition, "params": use.params, "se": use.se}
    above = [f"At {condition_text(use.condition)}: {use.model}"]
    if args.interval == "none":
        facts["values"] = {str(each): each.value(use.model) for each in wanted}
        return Table(above, ["", "estimate"], list(facts["values"].items())).text(), facts
    found = inference.intervals(args, use, wanted)
    levels = stresses.tested_levels(fit)
    factors = use.accelerations(
        levels, args.level, args.interval, args.side, **inference.simulation(args)
    )
    facts |= {
        "intervals": inference.interval_facts(found),
        "accelerations": inference.interval_facts(factors),
    }
    notes = [note for note in dict.fromkeys(found.notes + factors.notes) if note not in said]
    table = found.table()
    return Table(above, table.header, [*table.rows, *factors.table().rows], notes).text(), facts
