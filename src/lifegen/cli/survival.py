"""Estimate survival with no family: Kaplan-Meier, or for intervals Turnbull, with bounds.

There is a row for each step, or for each of --at. A column of failure modes adds the cumulative
incidence of each; if its name is not a usual one, give --mode.

Example: lifegen survival fans.csv --at 2000 4000 8000 --plot fans.png
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from . import data, options
from .modes import add_mode

if TYPE_CHECKING:
    from lifegen.samples.sample import Sample


def configure(parser: argparse.ArgumentParser) -> None:
    data.add_data(parser)
    add_mode(parser)
    parser.add_argument(
        "--at", type=float, nargs="+", action="extend", metavar="T", help="the times of the rows"
    )
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    options.add_plot(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from lifegen.api.survival_tables import table_of

    plot, column = options.plot_file(args), args.read_mode
    read = data.load_with(args, [column] if column else [])
    tables: dict[str | None, Any] = {}

    def analyse(group: str | None, _: Sample) -> data.Output:
        found = tables[group] = table_of(read[group], column, args.level, args.at)
        columns = found.columns()
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        facts = {key: getattr(found, key) for key in ("method", "level", "notes")}
        return data.Output(str(found), facts | {"modes": list(found.incidence), "rows": rows})

    samples = {group: each.sample for group, each in read.items()}
    outputs = data.each_group(samples, analyse)
    if plot and tables:
        (ax,) = plot.panels()
        for group, table in tables.items():
            table.plot(ax, label=group)
        plot.save()
    return data.show(args, samples, outputs)
