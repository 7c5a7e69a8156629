"""Plots of fits against their data."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifegen.estimation.closed_form.ranks import median_ranks, ranked
from lifegen.estimation.criteria import CRITERIA
from lifegen.estimation.estimate import Estimate, model_text
from lifegen.estimation.methods import RANKS
from lifegen.estimation.nonparametric import Steps, estimate_cdf
from lifegen.models.dimensions import rate_unit
from lifegen.models.family import Model
from lifegen.samples.batch import batch_of_one
from lifegen.samples.sample import Sample, common_measure, summary_of
from lifegen.support.arguments import Floats, probability
from lifegen.support.errors import DataError
from lifegen.support.tables import with_unit

from .bands import Shade, hazard_band, quantile_band, time_band
from .canvas import axes, plain, time_label
from .paper import use_paper

KINDS = ("probability", "survival", "hazard", "contour")
_MOST_POINTS = 2000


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
    ax.set_xlabel(time_label(fit.sample))
    title = model_text(fit)
    ax.set_title(plain(title if label is None and len(title) < 64 else fit.family.name))
    ax.legend(loc="upper left" if kind == "probability" else "best")
    return ax


def plot_groups(
    fits: Mapping[str, Any],
    kind: str,
    ax: Any,
    level: float | None,
    shared: Sequence[str] | None = None,
) -> Any:
    """Fits, or the samples of a joint fit with the parameters that are `shared`, on one paper."""
    if hasattr(kind, "figure"):
        kind, ax = "probability", kind
    if kind not in KINDS[:3]:
        raise DataError(f"kind is {kind!r:.40}. For a joint fit use one of {', '.join(KINDS[:3])}.")
    names = " and ".join(dict.fromkeys(fit.family.name for fit in fits.values()))
    ax = axes(ax)
    draw = _DRAWERS[kind]
    if kind == "probability":  # every line and band spans the view, and the paper holds every time
        widen_shares(ax, np.concatenate([paper_points(fit)[1] for fit in fits.values()]))
        lowest = min((fit.model for fit in fits.values()), key=lambda model: model.support[0])
        draw = functools.partial(_probability, paper=lowest)
    for label, fit in fits.items():
        own = label if names == fit.family.name else f"{label}: {fit.family.name}"
        draw(fit, ax, level, (own or "''") + ("" if fit.sample.failures else " (no failures)"))
    ax.set_xlabel(plain(common_measure(fit.sample for fit in fits.values()) or "time"))
    ax.legend(loc="upper left" if kind == "probability" else "best")
    bands = "" if level is None or not ax.collections else f"; {100 * level:g}% pointwise bands"
    sharing = "" if shared is None else f", sharing {' and '.join(shared) or 'nothing'}"
    ax.set_title(plain(f"{names}{sharing}{bands}"))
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


def paper_of(model: Model) -> Model:
    """A compound is drawn on the paper of its first part, where it bends."""
    structure = model.family.structure
    return paper_of(structure.models(model.theta)[0]) if structure else model


def _widen(ax: Any, axis: str, low: float, high: float) -> None:
    """Keep in view whatever an earlier fit drew on the same axes."""
    if not getattr(ax, f"get_autoscale{axis}_on")():
        before = getattr(ax, f"get_{axis}lim")()
        low, high = min(low, before[0]), max(high, before[1])
    getattr(ax, f"set_{axis}lim")(low, high)


def _shares(least: float, most: float, count: int) -> Floats:
    logits = np.linspace(np.log(least / (1 - least)), np.log(most / (1 - most)), count)
    return np.asarray(1 / (1 + np.exp(-logits)))


def paper_points(fit: Estimate) -> tuple[Floats, Floats, str]:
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


def widen_shares(ax: Any, heights: Floats) -> None:
    least, most = (heights.min(), heights.max()) if len(heights) else (0.1, 0.9)
    _widen(ax, "y", min(least / 2.5, 0.05), min(1 - (1 - most) / 2.5, 4 * most))


def _probability(
    fit: Estimate, ax: Any, level: float | None, label: str | None, paper: Model | None = None
) -> None:
    times, heights, name = paper_points(fit)
    widen_shares(ax, heights)
    earlier = [line.curve for line in ax.lines if hasattr(line, "curve")]
    (drawn,) = ax.plot([], [], label=plain(label or f"{fit.family.name} fit"))
    ax.plot(
        times,
        heights,
        "o",
        color=drawn.get_color(),
        markersize=4,
        clip_on=not len(times),  # an empty line that is not clipped upsets the layout
        label=None if label else name,
    )
    drawn.curve = _Curve(fit, drawn, times, Shade(level, drawn.get_color(), label))
    for curve in (*earlier, drawn.curve):
        _widen(ax, "x", *curve.reach())
    use_paper(ax, paper_of(paper or fit.model))
    for curve in (*earlier, drawn.curve):
        curve.draw()
    ax.set_ylabel("share failed")


@dataclass
class _Curve:
    """A fit's line and band on probability paper. It grows when a later fit widens the view."""

    fit: Estimate
    line: Any
    times: Floats  # of its points
    shade: Shade
    band: Any = None
    drawn_for: tuple[float, float] | None = None

    @property
    def _view(self) -> tuple[float, float]:
        least, most = np.clip(self.line.axes.get_ylim(), 1e-12, 1 - 1e-12)
        return least, most

    @property
    def _is_unseen(self) -> bool:
        """With no failures there is a band, and the line could lie anywhere."""
        return self.fit.at_limit and not self.fit.sample.failures

    def reach(self) -> tuple[float, float]:
        """The first and the last time to show."""
        fit = self.fit
        ends = np.append(self.times, fit.model.ppf(self._view))
        if fit.family.structure is not None:
            ends[-1] = span(fit)[-1]
        if self._is_unseen:
            ends = fit.sample.lower.max() * np.array([1, 10])
        return ends.min(), ends.max()

    def draw(self) -> None:
        fit, ax = self.fit, self.line.axes
        if self.drawn_for == self._view:
            return
        self.drawn_for = self._view
        if self.band is not None:
            self.band.remove()
        if fit.family.structure is None:
            line, shares = (_shares(*self._view, count) for count in (200, 30))
            along = fit.model.ppf(line)
            self.band = quantile_band(fit, ax, shares, shares, self.shade)
        else:  # its quantiles may leap from part to part, or be infinite
            first, last = self.reach()
            along = (np.geomspace if first > 0 else np.linspace)(first, last, 400)
            line = fit.model.cdf(along)
            self.band = time_band(fit, ax, along[::7], self.shade, failed=True)
        self.line.set_data(np.nan * along if self._is_unseen else along, line)


def span(fit: Estimate) -> Floats:
    """Times from the start of life to a little past the data."""
    (least, most), (low, high) = summary_of(fit.sample, _extreme_times), fit.model.support
    first = low
    if low < 0:  # its start, or its lower tail, may lie far below the data
        first = min(least, max(fit.model.ppf(0.002), least - (most - least) / 4))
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
    spots = np.union1d(times[::21], fit.model.ppf(np.linspace(0.01, 0.99, 20) * most))
    time_band(fit, ax, spots, Shade(level, drawn.get_color(), label), failed=False)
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
    ax.set(xlabel=time_label(fits[0].sample), ylabel="share surviving")
    ax.set_title("The best-fitting families")
    ax.legend()
    return ax


def _hazard(fit: Estimate, ax: Any, level: float | None, label: str | None) -> None:
    times = span(fit)[1:-1]
    if fit.at_limit:  # a cliff may end it
        times = times[fit.model.sf(times) > 1e-3]
    hazard = fit.model.hazard(times)
    (drawn,) = ax.plot(times, hazard, label=plain(label or f"{fit.family.name} fit"))
    high = hazard_band(fit, ax, times, Shade(level, drawn.get_color(), label))
    top = np.fmax(hazard, np.minimum(high, 3 * hazard))
    _widen(ax, "y", 0, 1.1 * top[len(top) // 40 :].max())  # a hazard may be infinite at the start
    _widen(ax, "x", *span(fit)[[0, -1]])
    ax.set_ylabel(plain(with_unit("hazard", fit.sample.unit and rate_unit(fit.sample.unit))))


_DRAWERS: dict[str, Any] = {"probability": _probability, "survival": _survival, "hazard": _hazard}
