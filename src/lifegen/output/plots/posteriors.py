"""Posterior densities, with their credible intervals."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lifegen.inference.bayes.marginal import Marginal
from lifegen.inference.bayes.posterior import Integrated
from lifegen.inference.bayes.summary import INTERVALS
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .canvas import axes, plain

_POINTS = 125
_BINS, _VALUES = 60, 6000


def plot_posterior(
    posterior: Integrated, target: Any, ax: Any, level: float, method: str, label: str | None
) -> Any:
    with np.errstate(all="ignore"):
        wanted = posterior.marginals(target)
    panels = _panels(len(wanted)) if ax is None else list(np.ravel(ax))
    if len(panels) < len(wanted):
        raise DataError(
            f"There are {len(wanted)} densities to draw. Give axes for each, or a target."
        )
    for each, panel in zip(wanted, panels, strict=False):
        with np.errstate(all="ignore"):
            _draw(axes(panel), each, level, method, label)
        panel.set_title(
            plain(f"{posterior.likelihood.title}: {100 * level:g}% {INTERVALS[method]} interval")
        )
    return panels if len(wanted) > 1 else panels[0]


def _panels(count: int) -> list[Any]:
    first = axes(None)
    if count == 1:
        return [first]
    figure, columns = first.figure, min(count, 3)
    rows = -(-count // columns)
    first.remove()
    figure.set_size_inches(4.6 * columns, 3.6 * rows)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _draw(ax: Any, marginal: Marginal, level: float, method: str, label: str | None) -> None:
    low, high = (bound.value for bound in marginal.interval(level, method == "hpd"))
    reach = -math.log(min(0.002, (1 - level) / 4))
    shares = 1 / (1 + np.exp(np.linspace(reach, -reach, _POINTS)))
    x = marginal.quantiles(shares)
    median = x[_POINTS // 2]
    if not x[0] < x[-1] < 1e300:
        raise DataError(f"{marginal.name} is constant or infinite, so it has no density to draw.")
    is_log = x[0] > 0 and x[-1] > 10 * median
    if is_log:  # the density is then that of the log, so that areas stay probabilities
        ax.set_xscale("log")
    if marginal.bridged:
        x, heights = _histogram(marginal, x[0], x[-1], is_log)
    else:
        x, heights = _smoothed(shares, x, is_log)
    (line,) = ax.plot(x, heights, label=None if label is None else plain(label))
    inside = np.clip(x, low, high)
    ax.fill_between(inside, np.interp(inside, x, heights), color=line.get_color(), alpha=0.2, lw=0)
    ax.vlines(median, 0, np.interp(median, x, heights), color=line.get_color(), linestyles=":")
    ax.set(
        xlabel=plain(marginal.name),
        ylabel="posterior density of the log" if is_log else "posterior density",
    )
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.05 * heights.max()))
    if label is not None:
        ax.legend()


def _smoothed(shares: Floats, quantiles: Floats, is_log: bool) -> tuple[Floats, Floats]:
    """Return a density's curve. Smoothing between quantiles makes the bandwidth follow it."""
    from scipy.signal import savgol_filter

    widths = np.diff(np.log(quantiles) if is_log else quantiles)
    logs = np.log(np.maximum(widths, 1e-9 * widths.mean()))
    heights = np.diff(shares) / np.exp(savgol_filter(logs, _POINTS // 5, 2))
    return (quantiles[1:] + quantiles[:-1]) / 2, heights


def _histogram(marginal: Marginal, low: float, high: float, is_log: bool) -> tuple[Floats, Floats]:
    """Return the steps of a histogram, for a density with gaps that smoothing would fill."""
    edges = np.geomspace(low, high, _BINS + 1) if is_log else np.linspace(low, high, _BINS + 1)
    counts, _ = np.histogram(marginal.quantiles((np.arange(_VALUES) + 0.5) / _VALUES), edges)
    heights = counts / _VALUES / np.diff(np.log(edges) if is_log else edges)
    return np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)
