"""Several fits of one sample against its data: densities, cdfs and a P-P plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.nonparametric import Steps, estimate_cdf
from lifegen.inference.fit_statistics import is_complete
from lifegen.samples.sample import Sample, summary_of
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .canvas import axes, plain, time_label
from .fits import span
from .paper import use_plain_numbers

PANELS = 3
_MOST_STEPS = 1000
_SKEWED = 50  # times the median: beyond that, time has a log scale
_DATA = "0.15"  # their colour


def plot_fit_table(fits: Sequence[Estimate], panels: Any) -> list[Any]:
    panels = _new_panels() if panels is None else list(np.ravel(panels))
    if len(panels) != PANELS:
        raise DataError(f"ax has {len(panels)} axes. Give {PANELS}: for the density, cdf and P-P.")
    density, cdf, pp = map(axes, panels)
    sample, spans = fits[0].sample, np.array([span(fit)[[0, -1]] for fit in fits])
    steps, before = _thinned(summary_of(sample, estimate_cdf))
    # A family on the whole line may reach far below the data, where there is nothing to compare.
    first = max(spans.min(), min(spans[:, 0].max(), _start_near(sample, spans.max())))
    times = np.linspace(first, spans.max(), 600)
    is_skewed = steps.ends[0] > 0 and spans.max() > _SKEWED * np.median(steps.ends)
    if is_skewed:
        times = np.geomspace(first := steps.ends[0] / 2, spans.max(), 600)
    # A failure stands halfway up its step. After an interval, the estimate itself is known.
    is_exact = steps.starts >= np.nextafter(steps.ends, -np.inf)
    heights = np.where(is_exact, (before + steps.after) / 2, steps.after)

    top = _histogram(density, sample, is_skewed) if is_complete(sample) else 0.0
    corners = np.column_stack([np.maximum(steps.starts, first), steps.ends]).ravel()
    levels = np.column_stack([before, steps.after]).ravel()
    last = sample.lower[np.isfinite(sample.lower)].max(initial=corners[-1])
    cdf.plot([first, *corners, last], [0, *levels, levels[-1]], color=_DATA, lw=1, label=steps.name)
    tops = []
    for place, fit in enumerate(fits):
        name = plain(fit.family.name + " at a limit" * fit.at_limit)
        style = {"color": f"C{place % 10}", "label": name}
        line = ("-", "--", "-.", ":")[place % 4]
        values = fit.model.pdf(times[1:])
        tops.append(np.nanquantile(values, 0.97))  # a density may be infinite at an end
        density.plot(times[1:], values, line, **style)
        cdf.plot(times, _seen_cdf(fit, times), line, **style)
        marker = {"marker": "os^Dv"[place % 5], "markersize": 3.5, "fillstyle": "none"}
        pp.plot(heights, _seen_cdf(fit, steps.ends), linestyle="", **marker, **style)
    reach = min(1.05 * max(pp.dataLim.xmax, pp.dataLim.ymax), 1)
    pp.plot([0, reach], [0, reach], color=_DATA, linewidth=0.8, zorder=1)
    time = time_label(sample)
    failed = "share failed, within the ages watched" if sample.is_truncated else "share failed"
    density.set(xlabel=time, ylabel="density", title="Density", xlim=times[[0, -1]])
    density.set_ylim(0, 1.15 * max(top, *tops))
    cdf.set(xlabel=time, ylabel=failed, title="Distribution function", xlim=times[[0, -1]])
    for ax in (density, cdf) if is_skewed else ():
        ax.set_xscale("log")
        use_plain_numbers(ax.xaxis)
    pp.set(xlabel=f"{steps.name} estimate", ylabel="fitted cdf", title="P-P plot")
    for ax in panels:
        ax.legend(fontsize="small")
    return list(panels)


def _new_panels() -> list[Any]:
    figure = axes(None).figure
    figure.clear()
    return panels_on(figure)


def panels_on(figure: Any, row: int = 0, rows: int = 1) -> list[Any]:
    """One row of panels, on a figure that is sized for so many rows."""
    figure.set_size_inches(4.6 * PANELS, 4.2 * rows)
    return [figure.add_subplot(rows, PANELS, PANELS * row + j + 1) for j in range(PANELS)]


def _start_near(sample: Sample, last: float) -> float:
    ends = np.append(sample.lower, sample.upper)
    least = float(ends[np.isfinite(ends)].min())
    return least - 0.15 * (last - least)


def _thinned(steps: Steps) -> tuple[Steps, Floats]:
    """Few enough steps to draw, and the cdf before each."""
    kept = np.unique(np.linspace(0, len(steps.after) - 1, _MOST_STEPS).round().astype(int))
    fewer = Steps(steps.starts[kept], steps.ends[kept], steps.after[kept], steps.name)
    return fewer, np.append(0, steps.after[:-1])[kept]


def _histogram(ax: Any, sample: Sample, in_logs: bool) -> float:
    """Draw it, and return its height."""
    bins: Any = int(np.clip(np.ceil(2 * sample.n ** (1 / 3)), 5, 50))
    if in_logs:
        times = sample.lower[sample.count > 0]
        bins = np.geomspace(times.min(), times.max() * (1 + 1e-9), 2 * bins)
    style = {"color": "0.87", "edgecolor": "0.6", "linewidth": 0.6, "label": "data"}
    return float(ax.hist(sample.lower, bins, weights=sample.count, density=True, **style)[0].max())


def _seen_cdf(fit: Estimate, times: Floats) -> Floats:
    """The cdf given a failure after the first entry and by the last cutoff, like the data's."""
    sample, held = fit.sample, fit.sample.count > 0
    start = 0.0 if sample.entry is None else fit.model.logsf(sample.entry[held].min())
    end = -np.inf if sample.cutoff is None else fit.model.logsf(sample.cutoff[held].max())
    return np.asarray(
        np.clip(np.expm1(fit.model.logsf(times) - start) / np.expm1(end - start), 0, 1)
    )
