"""Estimators side by side."""

from __future__ import annotations

import math
from typing import Any

from lifegen.inference.studies import Performance
from lifegen.samples.schemes import scheme_text

from .canvas import axes, plain


def plot_study(study: Performance, ax: Any) -> Any:
    """Errors are in units of the first method's root MSE, so that all parameters share an axis."""
    ax, methods = axes(ax), list(study.bias)
    units = {name: math.sqrt(mse) for name, mse in study.mse[methods[0]].items()}
    for index, method in enumerate(methods):
        offset = 0.5 * (index + 0.5) / len(methods) - 0.25
        ax.errorbar(
            [place + offset for place in range(len(units))],
            [study.bias[method][name] / unit for name, unit in units.items()],
            [math.sqrt(study.variance[method][name]) / unit for name, unit in units.items()],
            fmt="o",
            capsize=4,
            label=method,
        )
    ax.axhline(0, color="0.3", linewidth=0.8)
    ax.set_xticks(range(len(units)), [plain(name) for name in units])
    ax.set(
        xlim=(-0.6, len(units) - 0.4),
        ylabel=f"bias and standard deviation / root MSE of {methods[0]}",
    )
    ax.set_title(plain(f"{study.model}, {scheme_text(study.scheme):.50}"))
    ax.legend()
    return ax
