"""Stress against time: with a test's failures on it, or with those that a plan expects."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.inference.experiments.exposure import history_under
from lifegen.models.family import Model
from lifegen.models.stress.exposure import Exposed, Exposure
from lifegen.models.stress.histories import History
from lifegen.planning.step_designs import StepDesign
from lifegen.support.tables import plural

from .canvas import axes, plain, time_label
from .stresses import draw_rows

_MOST_NAMED, _MOST_DRAWN = 8, 300  # histories


def _heights(ax: Any, history: History, name: str) -> Any:
    """Label the stress axis, and give the function that places its values."""
    ax.set(xlabel="time", ylabel=plain(name))
    if history[name].dtype.kind != "U":
        return np.asarray
    levels = list(dict.fromkeys(history[name].tolist()))
    ax.set_yticks(range(len(levels)), list(map(plain, levels)))
    return lambda cells: np.array([levels.index(cell) for cell in cells], float)


def _line(history: History, owner: int, name: str, end: float, height: Any) -> tuple[Any, Any]:
    pieces = np.flatnonzero((history.owners == owner) & (history.starts < end))
    times = np.column_stack(
        [history.starts[pieces], np.minimum(history.stops[pieces], end)]
    ).ravel()
    return times, height(history.columns_at(np.repeat(pieces, 2), times)[name])


def plot_history(fit: RegressionEstimate, ax: Any, against: str | None) -> None:
    """By default, of the first column that changes within a history."""
    history, sample = fit.history, fit.sample
    assert history is not None
    firsts = history.firsts[history.owners]
    changing = [name for name, cells in history.items() if (cells != cells[firsts]).any()]
    name = against or next(iter(changing or history))
    height, held = _heights(ax, history, name), sample.count > 0
    ends = np.maximum(np.where(sample.upper < np.inf, sample.upper, sample.lower), 0)
    owners = np.unique(history.index[held])
    for k, owner in enumerate(owners[:_MOST_DRAWN].tolist()):
        line = _line(history, owner, name, ends[held & (history.index == owner)].max(), height)
        if len(owners) > _MOST_NAMED:
            ax.plot(*line, color="C0", linewidth=0.6, alpha=0.4)
        else:
            label = history.labels[owner] if history.labels else f"history {k + 1}"
            ax.plot(*line, color=f"C{k}", label=plain(label) if len(owners) > 1 else None)
    places = height(fit.last_columns[name])
    draw_rows(ax, places, sample.lower, sample.upper, sample.count, along_time=True)
    ax.set(xlim=(0, None), xlabel=time_label(sample))
    ax.margins(y=0.12)
    title = f"The stress, and where {plural(sample.n, 'unit')} ended"
    others = ", ".join(each for each in changing if each != name)
    ax.set_title(title + f"\nnot shown: the changes of {plain(others):.60}" * bool(others))
    ax.legend(fontsize="small")


def plot_step_plan(plan: StepDesign, ax: Any) -> Any:
    ax, truth, name = axes(ax), plan.truth, next(iter(plan.levels))
    history = history_under(truth, plan.loadings)
    times, heights = _line(history, 0, name, plan.time, _heights(ax, history, name))
    lines = ax.plot(times, heights, color="C0", linewidth=2, label=plain(name))
    for (start, stop), height, failed in zip(
        times.reshape(-1, 2), heights[::2], plan.failures, strict=True
    ):
        where = {"textcoords": "offset points", "ha": "center", "color": "C0", "size": 9}
        ax.annotate(f"{failed:.3g} fail", ((start + stop) / 2, height), (0, 5), **where)
    model, slopes = Model(truth.relation.family, truth.theta), list(truth.coefficients.values())
    life = Exposed(model, Exposure(history, truth.relation.terms, truth.centre), slopes)
    grid = np.unique(np.linspace(times[::2], times[1::2], 100))
    right = ax.twinx()
    lines += right.plot(grid, life.cdf(grid), color="C1", label="share failed")
    if seen := np.array(plan.inspections).tolist():
        lines += right.plot(seen, life.cdf(seen), "o", color="C1", markersize=4, label="inspection")
    right.set(ylabel="share failed", ylim=(0, None))
    right.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.margins(y=0.15)
    ax.set(xlim=(0, 1.02 * plan.time), title=plain(f"{plural(plan.n, 'unit')} under {truth.model}"))
    right.legend(handles=lines, loc="upper left", fontsize="small")
    return ax
