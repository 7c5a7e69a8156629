"""Plots of failure modes and of forecasts."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifegen.estimation.nonparametric import estimate_cdf
from lifegen.inference.forecasts import Prediction
from lifegen.inference.modes import System
from lifegen.samples.sample import Sample

from .canvas import axes, plain
from .fits import span


def plot_modes(system: System[Any], ax: Any) -> Any:
    """A mode's curve is what it would do alone. The steps are Kaplan and Meier's estimates."""
    ax, times, first = axes(ax), span(system.fits[0]), system.fits[0].sample
    curves: list[Any] = [
        (f"{name}: {fit.family.name}", fit.model, fit.sample, {})
        for name, fit in zip(system.names, system.fits, strict=True)
    ]
    if len(curves) > 1:
        whole = None if system.removed else system.sample
        if system.removed and not system.tied:
            upper = np.min([fit.sample.upper for fit in system.fits], axis=0)
            whole = Sample(first.lower, upper, first.count, first.entry)
        curves.append(("system", system, whole, {"color": "0.1", "linewidth": 2}))
    start = -np.inf if first.entry is None else first.entry[first.count > 0].min()
    for label, life, sample, style in curves:
        (drawn,) = ax.plot(times, life.cdf(times), label=plain(label), **style)
        if sample is None:
            continue
        steps, unseen = estimate_cdf(sample), life.cdf(start)
        corners = [max(start, times[0]), *steps.ends, sample.lower.max()]
        heights = unseen + (1 - unseen) * np.array([0, *steps.after, steps.after[-1]])
        ax.step(corners, heights, where="post", color=drawn.get_color(), linewidth=0.7)
    gone = f" without {', '.join(system.removed)}" if system.removed else ""
    ax.set(xlabel="time", ylabel="share failed", title=plain(f"Failure modes{gone}"))
    ax.legend()
    return ax


def plot_forecast(forecast: Prediction, ax: Any) -> Any:
    ax, (periods, expected, low, high) = axes(ax), np.array([(0,) * 4, *sorted(forecast.rows)]).T
    (drawn,) = ax.plot(periods, expected, "o-", markevery=np.s_[1:], label="expected")
    top = 1.05 * max(high[np.isfinite(high)].max(), 1.5 * expected.max(), 1)
    name = (
        f"{100 * forecast.level:g}% prediction {'interval' if forecast.side == 'both' else 'bound'}"
    )
    style = {"color": drawn.get_color(), "alpha": 0.18, "linewidth": 0, "label": name}
    ax.fill_between(periods, low, np.minimum(high, 100 * top), **style)
    ax.set(xlabel="time from now", ylabel="further failures", xlim=(0, None), ylim=(0, top))
    title = forecast.basis or " and ".join(part.family.name for part in forecast.model.parts)
    ax.set_title(plain(f"Forecast under {title}"))
    ax.legend(loc="upper left")
    return ax
