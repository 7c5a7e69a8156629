"""Estimates of the cdf that assume no family: Kaplan and Meier's, and Turnbull's."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, totals

_MAX_ENDS = 1000  # beyond so many distinct times, Turnbull's intervals are widened to a grid


class Steps(NamedTuple):
    """The cdf rises to `after` somewhere between each start and end."""

    starts: Floats
    ends: Floats
    after: Floats
    name: str


def product_limit(
    times: Floats, ended: Any, count: Any, entry: Floats | None
) -> tuple[Floats, Floats]:
    """The times of the events, and the share that survives each."""
    distinct, places = np.unique(times, return_inverse=True)
    events, leaving = (totals(places, count * rows) for rows in (ended, 1))
    at_risk = np.cumsum(leaving[::-1])[::-1]
    if entry is not None:
        joins = np.minimum(np.searchsorted(distinct, entry, "right"), places)
        at_risk = np.cumsum(totals(joins, count, len(distinct)) - leaving) + leaving
    kept = events > 0
    return distinct[kept], np.cumprod(1 - events[kept] / at_risk[kept], dtype=float)


def estimate_cdf(sample: Sample) -> Steps:
    """With entry times, it is conditional on survival to the first of them."""
    kept = sample.count > 0
    lower, upper, count = sample.lower[kept], sample.upper[kept], sample.count[kept].astype(float)
    entry = None if sample.entry is None else sample.entry[kept]
    if ((lower == upper) | (upper == np.inf)).all():
        times, survival = product_limit(lower, lower == upper, count, entry)
        return Steps(times, times, 1 - survival, "Kaplan-Meier")
    return _turnbull(lower, upper, count, np.full(len(lower), -np.inf) if entry is None else entry)


def _turnbull(lower: Floats, upper: Floats, count: Floats, entry: Floats) -> Steps:
    """Self-consistency (Turnbull 1976), with the cells that Frydman (1994) gives for truncation."""
    lower = np.where(lower == upper, np.nextafter(lower, -np.inf), np.maximum(lower, entry))
    entry, grid = np.minimum(entry, lower), np.unique([-np.inf, np.inf, *lower, *upper])
    if len(grid) > _MAX_ENDS:
        grid = grid[np.linspace(0, len(grid) - 1, _MAX_ENDS).astype(int)]
        lower, entry = (grid[np.searchsorted(grid, ends, "right") - 1] for ends in (lower, entry))
        upper = grid[np.searchsorted(grid, upper)]
    (lower, upper, entry), rows = np.unique([lower, upper, entry], axis=1, return_inverse=True)
    count, grid = totals(rows.ravel(), count), np.unique(np.concatenate([lower, upper, entry]))
    holds_mass = np.isin(grid[:-1], lower) & np.isin(grid[1:], np.append(upper, entry))
    starts, ends = grid[:-1][holds_mass], grid[1:][holds_mass]
    first, last = np.searchsorted(starts, lower), np.searchsorted(ends, upper, "right")
    watched, cells = np.searchsorted(starts, entry), len(starts)

    def spread(weights: Floats, at: Any) -> Floats:
        return np.cumsum(totals(at, weights, cells + 1))[:cells]

    mass = np.full(cells, 1 / cells)
    for _ in range(int(np.clip(5e7 / len(count), 300, 20_000))):
        cdf = np.append(0, np.cumsum(mass))
        shares = count / np.maximum(cdf[last] - cdf[first], 1e-300)
        exposure = spread(count / np.maximum(1 - cdf[watched], 1e-14), watched)
        gain = (spread(shares, first) - spread(shares, last)) / exposure
        mass = np.maximum(mass * gain, 0)
        mass /= mass.sum()
        if gain.max() < 1 + 1e-7:
            break
    shown = (mass > 1e-3 / count.sum()) & (ends < np.inf)
    return Steps(starts[shown], ends[shown], np.cumsum(mass)[shown], "Turnbull")
