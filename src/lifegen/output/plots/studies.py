"""Estimators side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lifegen.inference.performance import Performance

from .canvas import axes, plain


def plot_studies(studies: Mapping[str, Performance], ax: Any) -> Any:
    """Errors are in units of the first root MSE of each parameter, so that all share an axis."""
    (title, first), several = next(iter(studies.items())), len(studies) > 1
    ax, methods = axes(ax), list(first.bias)
    units = {
        name: next((math.sqrt(first.mse[m][name]) for m in methods if first.mse[m][name] > 0), 1)
        for name in first.true_values
    }
    for place, (label, study) in enumerate(studies.items()):
        marker = "osD^vP*X"[place % 8]
        for index, method in enumerate(methods):
            offset = (place + (index + 1) / (len(methods) + 1)) / len(studies) - 0.5
            ax.errorbar(
                [column + 0.85 * offset for column in range(len(units))],
                [study.bias[method][name] / unit for name, unit in units.items()],
                [
                    math.sqrt(abs(study.variance[method][name])) / unit
                    for name, unit in units.items()
                ],
                fmt=marker,
                color=f"C{index % 10}",
                capsize=3,
                label=None if place else plain(method),
            )
        if several:
            ax.plot([], [], marker, color="0.4", label=plain(f"{label:.40}"))
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.set_xticks(range(len(units)), [plain(name) for name in units])
    ax.set(
        xlim=(-0.6, len(units) - 0.4),
        ylabel=plain(f"bias and standard deviation / root MSE of {methods[0]}"),
    )
    ax.set_title(plain(first.model if several else f"{first.model}, {title:.50}"), wrap=True)
    ax.legend(
        **{"loc": "upper center", "bbox_to_anchor": (0.5, -0.08), "ncols": 2} if several else {}
    )
    return ax
