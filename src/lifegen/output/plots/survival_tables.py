"""The steps of a survival table, with their bounds."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifegen.inference.survival_tables import Curve, SurvivalRows

from .canvas import axes, plain, time_label

_MOST_STEPS = 2000


def plot_survival_table(table: SurvivalRows, ax: Any, label: str | None) -> Any:
    """With modes, the shares are of units that have failed; a slope is a step not timed."""
    ax, own = axes(ax), f"{label}: " if label else ""
    whole = Curve(table.survival, table.se, table.low, table.high)
    if table.incidence:
        failed = Curve(1 - whole.estimate, whole.se, 1 - whole.high, 1 - whole.low)
        for name, curve in (("any mode", failed), *table.incidence.items()):
            _draw(table, ax, curve, 0.0, own + name)
    else:
        _draw(table, ax, whole, 1.0, label)
    ax.set(
        xlabel=time_label(table.sample),
        ylabel="share failed" if table.incidence else "share surviving",
        title=f"{table.method} estimate, with {100 * table.level:g}% pointwise bounds",
    )
    if label or table.incidence:
        ax.legend(loc="upper left" if table.incidence else "best")
    return ax


def _draw(table: SurvivalRows, ax: Any, curve: Curve, first: float, label: str | None) -> None:
    sample, style = table.sample, {"label": label and plain(label)}
    kept = np.unique(np.linspace(0, len(table) - 1, _MOST_STEPS).round().astype(int))
    time, (share, _, low, high) = table.time[kept], (cells[kept] for cells in curve)
    if table.is_at_times:  # nothing is known of the steps between them
        (drawn,) = ax.plot(time, share, "o", markersize=4, **style)
        ax.vlines(time, low, high, color=drawn.get_color(), alpha=0.5)
        return
    origin = min(0, time[0]) if sample.entry is None else max(sample.entry.min(), min(0, time[0]))
    start = np.maximum(time if table.start is None else table.start[kept], origin)
    last = max(time[-1], sample.lower[sample.count > 0].max())
    corners = np.concatenate([[origin], np.column_stack([start, time]).ravel(), [last]])
    share, low, high = (np.repeat(np.append(first, cells), 2) for cells in (share, low, high))
    (drawn,) = ax.plot(corners, share, linewidth=1.3, **style)
    ax.fill_between(corners, low, high, color=drawn.get_color(), alpha=0.15, linewidth=0)
