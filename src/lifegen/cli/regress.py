"""Fit an accelerated life test: how life depends on the stress columns of a file.

A term is a column, log(c), arrhenius(c) for Celsius, factor(c) or a product a:b, and a column of
text is a factor. With --use it also reports the B10 life and the median there, unless other
quantities are asked for, and how much each tested level accelerates life.

Example: lifegen regress lognormal motors.csv --terms "arrhenius(temp)" --use temp=130
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Container, Iterable
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError
from lifegen.support.tables import Table

from . import data, options

if TYPE_CHECKING:
    from lifegen.api.regressions import Regression
    from lifegen.samples.sample import Sample

_PLOTS = ["probability", "life", "residuals", "fitted"]
_MOST_LEVELS = 20


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_family(parser)
    data.add_data(parser)
    add = parser.add_argument
    add("--terms", required=True, nargs="+", help="such as 'arrhenius(temp) + log(voltage)'")
    for name, metavar, meaning in (
        ("--use", "COLUMN=X", "the condition to extrapolate to"),
        ("--shape-terms", "NAME=TERMS", "let a shape parameter depend on stress too"),
    ):
        add(name, action="append", default=[], metavar=metavar, help=f"{meaning}; may be repeated")
    options.add_fixed(parser)
    options.add_quantities(parser)
    methods = ["likelihood", "wald", "bootstrap", "none"]
    add("--interval", default=methods[0], choices=methods, help="default: likelihood")
    add("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    add("--side", default="both", choices=["both", "lower", "upper"])
    add("--check", action="store_true", help="test the common shape, and the terms' fit")
    add("--compare", nargs="*", metavar="FAMILY", help="rank other families; default: built-in")
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    add("--plot-kind", default="all", choices=["all", *_PLOTS], help="default: all")
    add("--save", metavar="FILE", help="write the fit as JSON, for `plan` or lg.load")
    options.add_json(parser)


def pairs(texts: Iterable[str], flag: str) -> dict[str, str]:
    """NAME=TEXT, given apart or joined by commas."""
    found: dict[str, str] = {}
    for pair in (part for text in texts for part in re.split(r",(?=[^,]*=)", text)):
        name, _, value = (part.strip() for part in pair.partition("="))
        if not (name and value) or name in found:
            raise DataError(f"{flag} has {pair!r:.60}. Give each name once, as NAME=VALUE.")
        found[name] = value
    return found


def condition(texts: Iterable[str], factors: Container[str], flag: str) -> dict[str, Any]:
    given = pairs(texts, flag)
    numbers = options.assignments(f"{name}={x}" for name, x in given.items() if name not in factors)
    return {**given, **numbers}


def run(args: argparse.Namespace) -> int:
    from lifegen.estimation.regression.fitting import needed_columns

    if args.by and (args.save or args.plot):
        raise DataError("--save and --plot take one fit, and --by makes several. Leave one out.")
    if options.quantities(args) and not args.use:
        raise DataError("A quantile, survival or mean needs a condition. Give --use COLUMN=X.")
    plot, fixed = options.plot_file(args), options.assignments(args.fixed)
    terms = " + ".join(filter(None, (text.strip("+ ") for text in args.terms)))
    shapes = pairs(args.shape_terms, "--shape-terms")
    readings = data.load_with(args, needed_columns(terms, shapes))
    family = lg.family(args.family)

    def analyse(group: str | None, sample: Sample) -> data.Output:
        columns = readings[group].columns
        fit = lg.regress(family, sample, terms, columns, shape_terms=shapes, fixed=fixed)
        use = condition(args.use, fit.relation.levels, "--use") if args.use else None
        output = _report(args, fit, use)
        if plot:
            kinds = _PLOTS if args.plot_kind == "all" else [args.plot_kind]
            for kind, ax in zip(kinds, plot.panels(len(kinds)), strict=True):
                fit.plot(kind, ax, use=use, level=args.level)
            plot.save()
        if args.save:
            fit.save(args.save)
        return output

    samples = {group: reading.sample for group, reading in readings.items()}
    return data.show(args, samples, data.each_group(samples, analyse))


def _report(args: argparse.Namespace, fit: Regression, use: Any) -> data.Output:
    keys = "params coefficients se names cov loglik aic aicc bic fixed notes"
    facts = {"family": fit.family.name, **{key: getattr(fit, key) for key in keys.split()}}
    parts = [str(fit)]
    if args.interval != "none":
        found, table = _intervals(args, fit, None), fit.table()
        facts["intervals"], bounds = _interval_facts(found), found.table()
        held = [[name, value, "fixed", None, None] for name, value in fit.fixed.items()]
        below = [*bounds.above, table.below[0], *fit.remarks()]
        parts = [Table(table.above, bounds.header, [*held, *bounds.rows], below).text()]
    if use is not None:
        text, facts["use"] = _at_use(args, fit.at(use))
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
        ranked = fit.compare(args.compare or None)
        measures = ("loglik", "aicc", "bic", "coefficients")
        rows = [{"family": f.family.name, **{k: getattr(f, k) for k in measures}} for f in ranked]
        facts["compare"] = {"fits": rows, "failed": ranked.failed}
        parts.append(str(ranked))
    return data.Output("\n\n".join(parts), facts)


def _intervals(args: argparse.Namespace, fit: Any, targets: Any) -> Any:
    settings = {"seed": args.seed, "n_jobs": args.jobs}
    return fit.intervals(targets, args.level, args.interval, args.side, **settings)


def _interval_facts(found: Any) -> dict[str, Any]:
    about = {key: getattr(found, key) for key in ("level", "method", "side")}
    return {**about, "rows": [row._asdict() for row in found]}


def _at_use(args: argparse.Namespace, use: Any) -> tuple[str, dict[str, Any]]:
    from lifegen.models.stress.columns import condition_text, distinct_rows

    usual = [lg.Quantile(p) for p in (0.1, 0.5) if use.model.ppf(p) < float("inf")]
    wanted, fit = options.quantities(args) or usual, use.regression
    facts = {"condition": use.condition, "params": use.params, "se": use.se}
    above = [f"At {condition_text(use.condition)}: {use.model}"]
    if args.interval == "none":
        facts["values"] = {str(each): each.value(use.model) for each in wanted}
        return Table(above, ["", "estimate"], list(facts["values"].items())).text(), facts
    found = _intervals(args, use, wanted)
    levels, _ = distinct_rows(fit.columns)
    levels *= len(levels) <= _MOST_LEVELS and not fit.relation.shapes
    factors = use.accelerations(
        levels, args.level, args.interval, args.side, seed=args.seed, n_jobs=args.jobs
    )
    facts |= {"intervals": _interval_facts(found), "accelerations": _interval_facts(factors)}
    return Table(above, found.table().header, [*found, *factors]).text(), facts
