"""Plots of failure modes and of forecasts."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifegen.estimation.nonparametric import estimate_cdf
from lifegen.inference.forecasts import Prediction
from lifegen.inference.modes import System
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError

from .canvas import axes, plain, time_label
from .fits import paper_of, paper_points, span, widen_shares
from .paper import use_paper

MODE_PLOTS = ("cdf", "probability")


def plot_modes(system: System[Any], ax: Any, kind: str) -> Any:
    """A mode's curve is what it would do alone. The data are Kaplan and Meier's estimates."""
    if kind not in MODE_PLOTS:
        raise DataError(f"kind is {kind!r:.40}. For modes use {' or '.join(MODE_PLOTS)}.")
    ax, first = axes(ax), system.fits[0].sample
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
    (_on_paper if kind == "probability" else _as_steps)(system, curves, ax)
    gone = f" without {', '.join(system.removed)}" if system.removed else ""
    ax.set(xlabel=time_label(first), ylabel="share failed", title=plain(f"Failure modes{gone}"))
    ax.legend(loc="upper left")
    return ax


def _as_steps(system: System[Any], curves: list[Any], ax: Any) -> None:
    times, first = span(system.fits[0]), system.fits[0].sample
    start = -np.inf if first.entry is None else first.entry[first.count > 0].min()
    for label, life, sample, style in curves:
        (drawn,) = ax.plot(times, life.cdf(times), label=plain(label), **style)
        if sample is None:
            continue
        steps, unseen = estimate_cdf(sample), life.cdf(start)
        corners = [max(start, times[0]), *steps.ends, sample.lower.max()]
        heights = unseen + (1 - unseen) * np.array([0, *steps.after, steps.after[-1]])
        ax.step(corners, heights, where="post", color=drawn.get_color(), linewidth=0.7)


def _on_paper(system: System[Any], curves: list[Any], ax: Any) -> None:
    """The paper is that of the mode with most failures, of those whose lives start first."""
    points = [paper_points(fit)[:2] for fit in system.fits]
    times, heights = map(np.concatenate, zip(*points, strict=True))
    last = span(system.fits[0])[-1]
    widen_shares(ax, np.append(heights, min(system.cdf(times.max(initial=0)), 0.99)))
    first = min(times.min(initial=last), float(system.ppf(ax.get_ylim()[0])))
    along = (np.geomspace if first > 0 else np.linspace)(first, last, 300)
    ax.set_xlim(first, last)
    main = min(system.fits, key=lambda fit: (fit.model.support[0], -fit.sample.failures))
    use_paper(ax, paper_of(main.model))
    for k, (label, life, _, style) in enumerate(curves):
        (drawn,) = ax.plot(along, life.cdf(along), label=plain(label), **style)
        if k < len(points):
            ax.plot(*points[k], "os^Dv"[k % 5], color=drawn.get_color(), markersize=4)


def plot_forecast(forecast: Prediction, ax: Any) -> Any:
    ax, (periods, expected, low, high) = axes(ax), np.array([(0,) * 4, *sorted(forecast.rows)]).T
    (drawn,) = ax.plot(periods, expected, "o-", markevery=np.s_[1:], label="expected")
    top = 1.05 * max(high[np.isfinite(high)].max(), 1.5 * expected.max(), 1)
    name = (
        f"{100 * forecast.level:g}% prediction {'interval' if forecast.side == 'both' else 'bound'}"
    )
    style = {"color": drawn.get_color(), "alpha": 0.18, "linewidth": 0, "label": name}
    ax.fill_between(periods, low, np.minimum(high, 100 * top), **style)
    ahead = plain(f"{forecast.unit or 'time'} from now")
    ax.set(xlabel=ahead, ylabel="further failures", xlim=(0, None), ylim=(0, top))
    title = forecast.basis or " and ".join(part.family.name for part in forecast.model.parts)
    ax.set_title(plain(f"Forecast under {title}"))
    ax.legend(loc="upper left")
    return ax
