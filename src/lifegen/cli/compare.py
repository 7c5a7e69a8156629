"""Fit all suitable families to a file of life data, and rank them by AICc and BIC.

Limited populations and two-part models join them if the data call for it, and there is a warning
if even the best does not fit. --statistics gives the table that papers print: estimates with their
errors, four criteria, and the distances KS, W* and A*; with --goodness, their p-values too.

Example: lifegen compare fans.csv --also burr.toml --goodness
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import data, inference, options
from .panels import draw_groups

if TYPE_CHECKING:
    from lifegen.api.comparisons import Comparison, FitTable
    from lifegen.api.fits import Fit
    from lifegen.models.family import Family
    from lifegen.output.plots.canvas import PlotFile
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    data.add_data(parser)
    add_choice(parser)
    parser.add_argument("--statistics", action="store_true", help="give the full table of fits")
    parser.add_argument("--size", type=int, default=999, help="tests to simulate for --goodness")
    options.add_limit(parser)
    options.add_seed(parser)
    options.add_jobs(parser)
    options.add_plot(parser)
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--latex", action="store_true", help="print that table as LaTeX")
    options.add_json(formats)


def add_choice(parser: argparse.ArgumentParser) -> None:
    several = {"nargs": "+", "action": "extend", "metavar": "FAMILY"}
    parser.add_argument("--families", help="only these names or specs", **several)  # type: ignore[arg-type]
    parser.add_argument("--also", help="specs to fit beside the built-in families", **several)  # type: ignore[arg-type]
    parser.add_argument("--criterion", default="aicc", choices=["aicc", "aic", "bic", "hqic"])
    parser.add_argument("--goodness", action="store_true", help="test each fit by the bootstrap")


def listed_families(texts: list[str] | None) -> list[Family]:
    """Names that were given apart, or joined by commas."""
    from lifegen.models.names import split_names

    return [lg.family(name) for text in texts or () for name in split_names(text)]


def run(args: argparse.Namespace) -> int:
    plot, samples = options.plot_file(args), data.load(args)
    chosen, also = listed_families(args.families), listed_families(args.also)
    in_full = args.statistics or args.latex
    settings = {"criterion": args.criterion, "limit": args.limit, "seed": args.seed}
    settings |= {"goodness": args.goodness and not in_full, "size": args.size, "n_jobs": args.jobs}
    results: dict[str | None, Any] = {}

    def analyse(group: str | None, sample: Sample) -> data.Output:
        found = lg.compare(sample, chosen or None, also=also, **settings)
        table = (
            found.statistics(args.goodness, args.size, args.seed, args.jobs) if in_full else None
        )
        shown = results[group] = found if table is None else table
        fits, unranked = (
            [_facts(f, found, table) for f in each] for each in (found, found.unranked)
        )
        facts = {"criterion": found.criterion, "fits": fits, "failed": found.failed}
        facts |= {"notes": shown.notes, "unranked": unranked}
        if table and args.latex:
            caption = None if group is None else f"Fits for {args.by} {group}, of {sample}."
            return data.Output(table.to_latex(caption=caption), facts)
        return data.Output(str(shown), facts)

    outputs = data.each_group(samples, analyse)
    if in_full and plot and results:
        _draw_tables(args, plot, results)
    else:
        draw_groups(args, plot, results)
    if not args.latex:
        return data.show(args, samples, outputs)
    print("\n".join(outputs[group].text for group in results))
    if lost := [f"{g!r}: {each.facts['error']}" for g, each in outputs.items() if g not in results]:
        raise DataError(f"There is no table for {' '.join(lost)}")
    return 0


def _draw_tables(args: argparse.Namespace, plot: PlotFile, tables: dict[str | None, Any]) -> None:
    from lifegen.output.plots.canvas import plain
    from lifegen.output.plots.comparisons import panels_on

    for row, (group, table) in enumerate(tables.items()):
        for ax in table.plot(panels_on(plot.figure, row, len(tables))):
            if group is not None:
                ax.set_title(plain(f"{ax.get_title()}, {args.by} {group}"))
    plot.save()


def _facts(fit: Fit, found: Comparison, table: FitTable | None) -> dict[str, Any]:
    keys, name = ("params", "se", "loglik", "aic", "aicc", "bic", "hqic"), fit.family.name
    facts = {"family": name, **{key: getattr(fit, key) for key in keys}}
    facts |= {"p_value": found.p_values.get(name), **inference.limit_facts(fit)}
    if table:
        _, statistics, p_values = table[name]
        facts |= statistics | {"p_value": p_values.get("ad"), "p_values": p_values}
    return facts
