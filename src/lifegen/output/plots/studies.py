"""Estimators side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lifegen.inference.performance import Performance
from lifegen.inference.study_tables import estimate_rows

from .canvas import axes, plain


def _bar(study: Performance, method: str, name: str, by_medians: bool) -> tuple[float, ...]:
    """The middle of a bar, its half-length, and the size of an error; NaN for what is infinite."""
    if by_medians:
        size = study.median_absolute_error[method][name]
        found = study.median_bias[method][name], size, size
    else:
        spread = math.sqrt(abs(study.variance[method][name]))
        found = study.bias[method][name], spread, math.sqrt(study.mse[method][name])
    return tuple(x if math.isfinite(x) else math.nan for x in found)


def plot_studies(studies: Mapping[str, Performance], ax: Any) -> Any:
    """Errors are in units of the first root MSE of each parameter, so that all share an axis.

    If extreme runs rule any MSE, medians stand in for every mean.
    """
    (title, first), several = next(iter(studies.items())), len(studies) > 1
    ax, methods = axes(ax), list(first.bias)
    by_medians = any("mse" in row.marked for row in estimate_rows(studies))
    units = {
        name: next((x for m in methods if (x := _bar(first, m, name, by_medians)[2]) > 0), 1)
        for name in first.true_values
    }
    for place, (label, study) in enumerate(studies.items()):
        marker = "osD^vP*X"[place % 8]
        for index, method in enumerate(methods):
            offset = (place + (index + 1) / (len(methods) + 1)) / len(studies) - 0.5
            bars = [(_bar(study, method, name, by_medians), unit) for name, unit in units.items()]
            ax.errorbar(
                [column + 0.85 * offset for column in range(len(units))],
                [bar[0] / unit for bar, unit in bars],
                [bar[1] / unit for bar, unit in bars],
                fmt=marker,
                color=f"C{index % 10}",
                capsize=3,
                label=None if place else plain(method),
            )
        if several:
            ax.plot([], [], marker, color="0.4", label=plain(f"{label:.40}"))
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.set_xticks(range(len(units)), [plain(name) for name in units])
    label = "bias and standard deviation / root MSE"
    if by_medians:
        label = "median bias and abs. error / median abs. error"
    ax.set(xlim=(-0.6, len(units) - 0.4), ylabel=plain(f"{label} of {methods[0]}"))
    ax.set_title(plain(first.model if several else f"{first.model}, {title:.50}"), wrap=True)
    ax.legend(
        **{"loc": "upper center", "bbox_to_anchor": (0.5, -0.08), "ncols": 2} if several else {}
    )
    return ax
