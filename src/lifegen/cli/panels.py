"""Plot the result of each group in a panel of its own."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lifegen.output.plots.canvas import PlotFile


def draw_groups(
    args: argparse.Namespace, plot: PlotFile | None, results: Mapping[str | None, Any], **how: str
) -> None:
    if not (plot and results):
        return
    from lifegen.output.plots.canvas import plain

    for ax, (group, found) in zip(plot.panels(len(results)), results.items(), strict=True):
        found.plot(ax, **how)
        if group is not None:
            ax.set_title(plain(f"{args.by} {group}"))
    plot.save()
