"""Plots of fits against their data."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from lifegen.estimation.closed_form.ranks import median_ranks, ranked
from lifegen.estimation.criteria import CRITERIA
from lifegen.estimation.estimate import Estimate, model_text
from lifegen.estimation.methods import RANKS, WITHOUT_ERRORS
from lifegen.estimation.nonparametric import Steps, estimate_cdf
from lifegen.inference.intervals import Interval, intervals
from lifegen.models.family import Model
from lifegen.models.kernel_table import FAILURE, RIGHT
from lifegen.models.quantities import Hazard, Quantile, Survival
from lifegen.samples.batch import batch_of_one
from lifegen.samples.sample import Sample, summary_of
from lifegen.support.arguments import Floats, probability
from lifegen.support.errors import DataError

from .canvas import axes, plain
from .paper import use_paper

KINDS = ("probability", "survival", "hazard", "contour")
_FAR = 1e4  # times the view, at which a band is cut off
_MOST_POINTS = 2000
_MOST_PROFILED = 5000  # rows; beyond them the Wald band is as good
_MOST_REFITTED = 1000  # failures


def plot_fit(
    fit: Estimate,
    kind: str,
    ax: Any,
    level: float | None,
    label: str | None,
    parameters: Sequence[str] | None,
) -> Any:
    if hasattr(kind, "figure"):  # as in fit.plot(ax)
        kind, ax = "probability", kind
    if kind not in KINDS:
        raise DataError(f"kind is {kind!r:.40}. Use one of {', '.join(KINDS)}.")
    level = None if level is None else probability("level", level)
    if kind == "contour":
        from .contours import plot_contours

        return plot_contours(fit, ax, level, label, parameters)
    ax = axes(ax)
    _DRAWERS[kind](fit, ax, level, label)
    ax.set_xlabel("time")
    title = model_text(fit)
    ax.set_title(plain(title if label is None and len(title) < 64 else fit.family.name))
    ax.legend(loc="upper left" if kind == "probability" else "best")
    return ax


def plot_groups(
    fits: Mapping[str, Any], kind: str, ax: Any, level: float | None, shared: Sequence[str]
) -> Any:
    """Samples of a joint fit, each of which stands for an Estimate, on one paper."""
    if hasattr(kind, "figure"):
        kind, ax = "probability", kind
    if kind not in KINDS[:3]:
        raise DataError(f"kind is {kind!r:.40}. For a joint fit use one of {', '.join(KINDS[:3])}.")
    names = " and ".join(dict.fromkeys(fit.family.name for fit in fits.values()))
    ax = axes(ax)
    draw = _DRAWERS[kind]
    if kind == "probability":  # every line and band spans the view, and the paper holds every time
        _widen_shares(ax, np.concatenate([_points(fit)[1] for fit in fits.values()]))
        lowest = min((fit.model for fit in fits.values()), key=lambda model: model.support[0])
        draw = functools.partial(_probability, paper=lowest)
    for label, fit in fits.items():
        own = label if names == fit.family.name else f"{label}: {fit.family.name}"
        draw(fit, ax, level, (own or "''") + ("" if fit.sample.failures else " (no failures)"))
    ax.set_xlabel("time")
    ax.legend(loc="upper left" if kind == "probability" else "best")
    bands = "" if level is None or not ax.collections else f"; {100 * level:g}% pointwise bands"
    ax.set_title(plain(f"{names}, sharing {' and '.join(shared) or 'nothing'}{bands}"))
    return ax


def _steps(fit: Estimate) -> tuple[Steps, Floats]:
    """The estimate, and the cdf before each step; the fit supplies what truncation hides."""
    sample, held = fit.sample, fit.sample.count > 0
    steps, entry, cutoff = summary_of(sample, estimate_cdf), sample.entry, sample.cutoff
    unseen = 0.0 if entry is None else float(fit.model.cdf(entry[held].min()))
    reached = 1.0 if cutoff is None else float(fit.model.cdf(cutoff[held].max()))
    after = unseen + (reached - unseen) * steps.after
    kept = np.s_[:]
    if len(after) > _MOST_POINTS:  # both tails stay whole
        half = np.geomspace(1, len(after) / 2, _MOST_POINTS // 2).astype(int)
        kept = np.unique(np.append(half - 1, len(after) - half))  # type: ignore[assignment]
    thinned = Steps(steps.starts[kept], steps.ends[kept], after[kept], steps.name)
    return thinned, np.append(unseen, after)[:-1][kept]


def _rows(fit: Estimate, wanted: list[Any], level: float, method: str) -> Sequence[Interval]:
    fitted = fit.fitted()
    return intervals(fitted, fitted.likelihood.targets(wanted), level, method).rows


def _band_method(fit: Estimate, can_profile: bool) -> str | None:
    """None if a band would need standard errors that the fit lacks, or too long a bootstrap."""
    if fit.method in WITHOUT_ERRORS:
        is_quick = fit.sample.failures <= _MOST_REFITTED and not fit.family.structure
        return "percentile" if is_quick and not fit.at_limit else None
    return "likelihood" if can_profile else None if fit.at_limit else "wald"


def _band(
    fit: Estimate, ax: Any, shares: Floats, heights: Floats, level: float | None, style: Any
) -> None:
    """Intervals for quantiles are also a pointwise band for the cdf."""
    if level is None or len(fit.on_edge) > 1:
        return
    is_smooth = fit.family.traits.corner < 0 or bool(fit.on_edge)
    if not (method := _band_method(fit, len(fit.sample) <= _MOST_PROFILED and is_smooth)):
        return
    rows = _rows(fit, list(map(Quantile, shares)), level, method)
    left, right = ax.get_xlim()
    outside = _FAR * (right - left)  # another group may yet widen the view
    bounds = np.array([[row.low, row.high] for row in rows]).T
    low, high = np.clip(
        bounds, left / _FAR if ax.get_xscale() == "log" else left - outside, right + outside
    )
    ax.fill_betweenx(heights, low, high, **_shading(level, method, *style))


def _band_in_time(
    fit: Estimate, ax: Any, times: Floats, level: float | None, style: Any, failed: bool
) -> None:
    """For a compound, whose quantiles may leap from part to part, or be infinite."""
    if level is None:
        return
    if not (method := _band_method(fit, len(fit.sample) <= _MOST_PROFILED // 5)):
        return
    times = times[(fit.model.cdf(times) > 1e-12) & (fit.model.sf(times) > 1e-12)]
    rows = _rows(fit, list(map(Survival, times)), level, method)
    bounds = np.array([[row.low, row.high] for row in rows]).T
    ax.fill_between(times, *(1 - bounds if failed else bounds), **_shading(level, method, *style))


def _shading(level: float, method: str, color: Any, label: str | None) -> dict[str, Any]:
    name = None if label else f"{100 * level:g}% pointwise band ({method})"
    return {"color": color, "alpha": 0.18, "linewidth": 0, "label": name}


def _paper(model: Model) -> Model:
    """A compound is drawn on the paper of its first part, where it bends."""
    structure = model.family.structure
    return _paper(structure.models(model.theta)[0]) if structure else model


def _widen(ax: Any, axis: str, low: float, high: float) -> None:
    """Keep in view whatever an earlier fit drew on the same axes."""
    if not getattr(ax, f"get_autoscale{axis}_on")():
        before = getattr(ax, f"get_{axis}lim")()
        low, high = min(low, before[0]), max(high, before[1])
    getattr(ax, f"set_{axis}lim")(low, high)


def _shares(least: float, most: float, count: int) -> Floats:
    logits = np.linspace(np.log(least / (1 - least)), np.log(most / (1 - most)), count)
    return np.asarray(1 / (1 + np.exp(-logits)))


def _points(fit: Estimate) -> tuple[Floats, Floats, str]:
    """The times and heights of the points on probability paper, and their name."""
    steps, before = _steps(fit)
    # A failure stands halfway up its step. After an interval, the estimate itself is known.
    is_exact = steps.starts >= np.nextafter(steps.ends, -np.inf)
    heights = np.where(is_exact, (before + steps.after) / 2, steps.after)
    times, name = steps.ends, steps.name
    if fit.method in RANKS and fit.sample.failures <= _MOST_POINTS:  # those that the line fits
        found = ranked(fit.family, batch_of_one(fit.sample), fit.fixed)
        times, heights, name = found.times[0], median_ranks(found, fit.method)[0], "median ranks"
    shown = (heights < 1 - 1e-9) & (times > fit.model.support[0])
    return times[shown], heights[shown], name


def _widen_shares(ax: Any, heights: Floats) -> None:
    least, most = (heights.min(), heights.max()) if len(heights) else (0.1, 0.9)
    _widen(ax, "y", min(least / 2.5, 0.05), min(1 - (1 - most) / 2.5, 4 * most))


def _probability(
    fit: Estimate, ax: Any, level: float | None, label: str | None, paper: Model | None = None
) -> None:
    model, (times, heights, name) = fit.model, _points(fit)
    _widen_shares(ax, heights)
    least, most = np.clip(ax.get_ylim(), 1e-12, 1 - 1e-12)
    line = _shares(least, most, 200)
    reach, along = np.append(times, model.ppf([least, most])), model.ppf(line)
    if is_compound := fit.family.structure is not None:
        reach = np.append(reach[:-1], span(fit)[-1])
        spaced: Any = np.geomspace if reach.min() > 0 else np.linspace
        along = spaced(reach.min(), reach.max(), 400)
        line = model.cdf(along)
    if fit.at_limit and not fit.sample.failures:  # it has a band, and its line could lie anywhere
        reach, along = fit.sample.lower.max() * np.array([1, 10]), np.nan * along
    _widen(ax, "x", reach.min(), reach.max())
    use_paper(ax, _paper(paper or model))
    (drawn,) = ax.plot(along, line, label=plain(label or f"{fit.family.name} fit"))
    color = drawn.get_color()
    ax.plot(
        times,
        heights,
        "o",
        color=color,
        markersize=4,
        clip_on=not len(times),  # an empty line that is not clipped upsets the layout
        label=None if label else name,
    )
    if is_compound:
        _band_in_time(fit, ax, along[::7], level, (color, label), failed=True)
    else:
        shares = _shares(least, most, 30)
        _band(fit, ax, shares, shares, level, (color, label))
    ax.set_ylabel("share failed")


def span(fit: Estimate) -> Floats:
    """Times from the start of life to a little past the data."""
    (least, most), (low, high) = summary_of(fit.sample, _extreme_times), fit.model.support
    first = low if np.isfinite(low) else min(least, fit.model.ppf(0.002))
    return np.linspace(first, min(most + 0.05 * (most - first), high), 400)


def _extreme_times(sample: Sample) -> tuple[float, float]:
    cutoff = () if sample.cutoff is None else sample.cutoff
    ends = np.concatenate([sample.lower, sample.upper, cutoff])
    ends = ends[np.isfinite(ends)]
    return ends.min(), ends.max()


def _draw_steps(fit: Estimate, ax: Any, color: Any, named: bool) -> None:
    (steps, before), times = _steps(fit), span(fit)
    last = fit.sample.lower[np.isfinite(fit.sample.lower)].max(initial=times[0])
    corners = np.column_stack([np.maximum(steps.starts, times[0]), steps.ends]).ravel()
    heights = 1 - np.column_stack([before, steps.after]).ravel()
    if len(corners):
        start = times[0] if before[0] == 0 else corners[0]
        ends = [start, *corners, max(last, corners[-1])], [heights[0], *heights, heights[-1]]
        ax.plot(*ends, color=color, linewidth=1, label=steps.name if named else None)


def _survival(fit: Estimate, ax: Any, level: float | None, label: str | None) -> None:
    times = span(fit)
    _widen(ax, "x", times[0], times[-1])
    (drawn,) = ax.plot(times, fit.model.sf(times), label=plain(label or f"{fit.family.name} fit"))
    _draw_steps(fit, ax, drawn.get_color() if label else "0.15", not label)
    most = float(np.clip(fit.model.cdf(times[-1]), 1e-9, 0.999))
    top = min(3 * most, 1 - (1 - most) / 8)
    shares = np.union1d(_shares(most / 300, top, 18), np.linspace(top / 25, top, 22))
    if fit.family.structure or not fit.sample.failures:
        steep = fit.model.ppf(np.linspace(0.01, 0.99, 20) * most)
        spots = np.union1d(times[::21], steep)
        _band_in_time(fit, ax, spots, level, (drawn.get_color(), label), failed=False)
    else:
        _band(fit, ax, shares, 1 - shares, level, (drawn.get_color(), label))
    bottom = max(1 - 2 * most, 0)
    _widen(ax, "y", bottom, 1 + 0.02 * (1 - bottom))
    ax.set_ylabel("share surviving")


def plot_survivals(fits: Sequence[Estimate], ax: Any, criterion: str) -> Any:
    ax, times = axes(ax), np.unique([span(fit) for fit in fits])
    _draw_steps(fits[0], ax, "0.15", True)
    for fit in fits:
        name = fit.family.name + " at a limit" * fit.at_limit
        label = f"{name} ({CRITERIA[criterion]} {getattr(fit, criterion):.1f})"
        ax.plot(times, fit.model.sf(times), label=plain(label))
    ax.set(xlabel="time", ylabel="share surviving", title="The best-fitting families")
    ax.legend()
    return ax


def _hazard(fit: Estimate, ax: Any, level: float | None, label: str | None) -> None:
    times = span(fit)[1:-1]
    if fit.at_limit:  # a cliff may end it
        times = times[fit.model.sf(times) > 1e-3]
    failure, right = (fit.model.terms(kind, times, 1) for kind in (FAILURE, RIGHT))
    hazard, slopes = np.exp(failure[0] - right[0]), failure[1:] - right[1:]
    (drawn,) = ax.plot(times, hazard, label=plain(label or f"{fit.family.name} fit"))
    top = hazard
    if level is not None and _band_method(fit, False) == "percentile":
        rows = _rows(fit, list(map(Hazard, times[::8])), level, "percentile")
        low, high = np.array([[row.low, row.high] for row in rows]).T
        style = _shading(level, "percentile", drawn.get_color(), label)
        ax.fill_between(times[::8], low, high, **style)
        top = np.minimum(high, 3 * hazard[::8])
    elif level is not None and _band_method(fit, False):
        se = np.sqrt(np.abs(np.einsum("jt,jk,kt->t", slopes, np.nan_to_num(fit.cov), slopes)))
        ratio = np.exp(np.minimum(NormalDist().inv_cdf((1 + level) / 2) * se, 50))
        style = _shading(level, "wald", drawn.get_color(), label)
        ax.fill_between(times, hazard / ratio, hazard * ratio, **style)
        top = hazard * np.minimum(ratio, 3)
    _widen(ax, "y", 0, 1.1 * top[len(top) // 40 :].max())  # a hazard may be infinite at the start
    _widen(ax, "x", *span(fit)[[0, -1]])
    ax.set_ylabel("hazard")


_DRAWERS: dict[str, Any] = {"probability": _probability, "survival": _survival, "hazard": _hazard}
