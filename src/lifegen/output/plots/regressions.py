"""Plots of a regression against its data, on probability paper and as residuals."""

from __future__ import annotations

from textwrap import fill
from typing import Any

import numpy as np

from lifegen.estimation.nonparametric import estimate_cdf
from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.rows import subset
from lifegen.inference.regression_checks import residuals
from lifegen.models.family import Model
from lifegen.models.kernel_table import QUANTILE
from lifegen.models.stress.columns import Condition, condition_text, distinct_rows
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, probability
from lifegen.support.errors import DataError
from lifegen.support.tables import with_unit

from .canvas import axes, plain, time_label
from .histories import plot_history
from .paper import use_paper, use_plain_numbers
from .stresses import draw_rows, plot_life, quantile_band, typical

_MOST_LINES = 12
_MOST_POINTS = 1000


def kinds_of(fit: RegressionEstimate) -> tuple[str, ...]:
    return "probability", "life", "residuals", "fitted" if fit.history is None else "history"


def plot_regression(
    fit: RegressionEstimate,
    kind: Any,
    ax: Any,
    use: Condition | None,
    level: float | None,
    against: str | None,
) -> Any:
    if hasattr(kind, "figure"):  # as in fit.plot(ax)
        kind, ax = "probability", kind
    if kind not in (kinds := kinds_of(fit)):
        raise DataError(f"kind is {kind!r:.40}. For this regression use one of {', '.join(kinds)}.")
    if against is not None and (kind not in ("life", "history") or against not in fit.columns):
        names = ", ".join(fit.columns)
        raise DataError(f"against is {against!r:.40}. Give it to a 'life' plot, as one of {names}.")
    level, ax = None if level is None else probability("level", level), axes(ax)
    if kind == "life":
        plot_life(fit, ax, use, level, against or next(iter(fit.columns)))
    elif kind == "history":
        plot_history(fit, ax, against)
    elif kind == "probability":
        _probability(fit, ax, use, level)
    else:
        (_residuals if kind == "residuals" else _fitted)(fit, ax)
    return ax


def _shares_failed(sample: Sample, model: Model | None) -> tuple[Floats, Floats]:
    """Points of the nonparametric cdf. Without a model, the sample is a unit exponential's."""
    if not sample.failures:
        return np.empty(0), np.empty(0)
    steps, cutoff = estimate_cdf(sample), sample.cutoff
    # The model supplies the shares that truncation hides.
    ends = [
        0 if sample.entry is None else sample.entry.min(),
        np.inf if cutoff is None else cutoff.max(),
    ]
    first, last = -np.expm1(-np.maximum(ends, 0)) if model is None else model.cdf(ends)
    after = first + ((1 if cutoff is None else last) - first) * steps.after
    is_exact = steps.starts >= np.nextafter(steps.ends, -np.inf)
    heights = np.where(is_exact, (np.append(first, after[:-1]) + after) / 2, after)
    shown = np.flatnonzero((heights < 1 - 1e-9) & (steps.ends > 0))
    if len(shown) > _MOST_POINTS:  # both tails stay whole
        half = np.geomspace(1, len(shown) / 2, _MOST_POINTS // 2).astype(int)
        shown = shown[np.unique(np.append(half - 1, len(shown) - half))]
    return steps.ends[shown], heights[shown]


def _probability(
    fit: RegressionEstimate, ax: Any, use: Condition | None, level: float | None
) -> None:
    from matplotlib import colormaps

    levels, index = distinct_rows(fit.columns)
    if len(levels) <= _MOST_LINES and fit.history is None:
        models, labels = list(map(fit.model_at, levels)), list(map(condition_text, levels))
        samples = [subset(fit.sample, index == i) for i in range(len(levels))]
        points = list(map(_shares_failed, samples, models))
        labels = [
            f"{text}{'' if s.failures else ' (no failures)'}"
            for text, s in zip(labels, samples, strict=True)
        ]
    else:
        middle = typical(fit) if fit.history is None or use is None else use
        models, labels = [fit.model_at(middle)], [f"all units, moved to {condition_text(middle)}"]
        hazards, shares = _shares_failed(residuals(fit), None)
        points = [(models[0].time_at(hazards), shares)]
    heights = np.concatenate([shares for _, shares in points])
    top = 1 - models[0].immune_share
    least = min(heights.min(initial=1) / 2.5, 0.01 * top)
    most = min(max(1 - (1 - heights.max(initial=0)) / 2.5, 0.5), 0.995 if top == 1 else 0.97 * top)
    line = 1 / (1 + np.geomspace(1 / least - 1, 1 / most - 1, 97))
    line = line[models[0].ppf(line) > 0]
    paper = models[len(models) // 2]
    while paper.immune_share and (parts := paper.family.structure):
        paper = parts.models(paper.theta)[0]
    ranks = np.argsort(np.argsort([-model.ppf(most / 2) for model in models]))
    colors = colormaps["plasma"](0.85 * ranks / max(len(models) - 1, 1))
    for model, (times, shares), label, color, marker in zip(
        models, points, labels, colors, "os^Dv" * 3, strict=False
    ):
        ax.plot(model.ppf(line), line, color=color, linewidth=1.2)
        ax.plot(times, shares, marker, color=color, markersize=4, label=fill(plain(label), 32))
    if use is not None:
        model, label = fit.model_at(use), fill(plain(f"use: {condition_text(use)}"), 32)
        ax.plot(model.ppf(line), line, color="C2", linewidth=2, label=label)
        models.append(model)
    reach = np.concatenate([*(m.ppf(line[[0, -1]]) for m in models), *(t for t, _ in points)])
    low, high = reach[reach > 0].min() / 1.3, reach.max() * 1.3
    if use is not None and level is not None:
        bounds, name = quantile_band(fit, [(use, share) for share in line[::6]], level)
        high = min(max(high, bounds[1].max()), 10 * high)
        bounds = np.clip(bounds, low / 10, high * 10)
        ax.fill_betweenx(line[::6], *bounds, color="C2", alpha=0.18, linewidth=0, label=name)
    ax.set(xlim=(low, high), ylim=(line[0], line[-1]), ylabel="share failed")
    age = plain(with_unit("equivalent age", fit.sample.unit))
    ax.set_xlabel(time_label(fit.sample) if fit.history is None else age)
    use_paper(ax, paper, log_time=True)
    ax.set_title(plain(f"{fit.family.name} regression" + ", at a limit" * fit.at_limit))
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)


def _least_residual(sample: Sample) -> float:
    """Where the axes end. If the model holds, a failure lies lower in one sample of 100."""
    return 0.01 / max(sample.n, len(sample))


def _residuals(fit: RegressionEstimate, ax: Any) -> None:
    hazards, shares = _shares_failed(residuals(fit), None)
    seen, least = -np.log1p(-shares), _least_residual(fit.sample)
    both, is_off = np.append(np.maximum(hazards, least), seen), hazards < least
    ends = both.min(initial=0.1) / 1.5, both.max(initial=1) * 1.5
    ax.plot(ends, ends, color="0.3", linewidth=1, label="if the model holds")
    ax.plot(hazards[~is_off], seen[~is_off], "o", markersize=4, label="all units")
    if is_off.any():
        label = f"off the scale, down to {hazards.min():.1g}"
        ax.plot(np.full(is_off.sum(), least), seen[is_off], "<", color="C3", label=label)
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel="Cox-Snell residual")
    ax.set(ylabel="its estimated cumulative hazard", title=plain(f"{fit.family.name} residuals"))
    use_plain_numbers(ax.xaxis)
    use_plain_numbers(ax.yaxis)
    ax.legend(loc="upper left")


def _fitted(fit: RegressionEstimate, ax: Any) -> None:
    thetas, top = fit.row_thetas(), 1 - fit.model_at(typical(fit)).immune_share
    hazard = np.full((len(thetas), 1), -np.log1p(-top / 2))
    medians, found = fit.family.kernels.for_each(QUANTILE, thetas, hazard)[:, 0], residuals(fit)
    life, least = with_unit("fitted median life", fit.sample.unit), _least_residual(fit.sample)
    ax.set(xscale="log", yscale="log", xlabel=plain(life), ylabel="Cox-Snell residual")
    lower, upper = (np.where(x >= 0, np.maximum(x, least), x) for x in (found.lower, found.upper))
    is_open = (found.lower <= 0) & (found.lower < found.upper) & (found.upper < np.inf)
    draw_rows(ax, medians, np.where(is_open, 0, lower), upper, found.count)
    if (np.where(upper < np.inf, upper, lower)[found.count > 0] == least).any():
        ax.axhline(least, color="C3", lw=0.8, ls="--", label="smaller ones stand on this line")
    for share, style in ((0.1, ":"), (0.5, "-"), (0.9, ":")):
        label = "10%, 50% and 90% should lie below" if share == 0.5 else None
        ax.axhline(-np.log1p(-share), color="0.3", linewidth=1, linestyle=style, label=label)
    use_plain_numbers(ax.xaxis)
    use_plain_numbers(ax.yaxis)
    ax.set_title(plain(f"{fit.family.name} residuals"))
    ax.legend(fontsize="small")
