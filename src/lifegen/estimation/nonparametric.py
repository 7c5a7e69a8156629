"""Estimates of the cdf that assume no family: Kaplan and Meier's, Lynden-Bell's and Turnbull's."""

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
    return distinct[kept], np.cumprod(
        1 - events[kept] / np.maximum(at_risk, events)[kept], dtype=float
    )


def estimate_cdf(sample: Sample) -> Steps:
    """It is conditional on a failure after the first entry time, and by the last cutoff."""
    kept = sample.count > 0
    lower, upper, count = sample.lower[kept], sample.upper[kept], sample.count[kept].astype(float)
    entry = None if sample.entry is None else sample.entry[kept]
    cutoff = np.full(len(count), np.inf) if sample.cutoff is None else sample.cutoff[kept]
    if cutoff.min() < np.inf and entry is None and (lower == upper).all():
        # In reversed time, a cutoff is an entry time.
        times, earlier = product_limit(-lower, True, count, np.nextafter(-cutoff, -np.inf))
        return Steps(-times[::-1], -times[::-1], np.append(1, earlier[:-1])[::-1], "Lynden-Bell")
    if cutoff.min() == np.inf and ((lower == upper) | (upper == np.inf)).all():
        times, survival = product_limit(lower, lower == upper, count, entry)
        return Steps(times, times, 1 - survival, "Kaplan-Meier")
    entry = np.full(len(lower), -np.inf) if entry is None else entry
    return _turnbull(lower, upper, count, entry, cutoff)


def _turnbull(lower: Floats, upper: Floats, count: Floats, entry: Floats, cutoff: Floats) -> Steps:
    """Self-consistency (Turnbull 1976), with the cells that Frydman (1994) gives for truncation."""
    lower = np.where(lower == upper, np.nextafter(lower, -np.inf), np.maximum(lower, entry))
    entry, grid = np.minimum(entry, lower), np.unique([-np.inf, np.inf, *lower, *upper])
    if len(grid) > _MAX_ENDS:
        grid = grid[np.linspace(0, len(grid) - 1, _MAX_ENDS).astype(int)]
        lower, entry = (grid[np.searchsorted(grid, ends, "right") - 1] for ends in (lower, entry))
        upper, cutoff = (grid[np.searchsorted(grid, ends)] for ends in (upper, cutoff))
    columns, rows = np.unique([lower, upper, entry, cutoff], axis=1, return_inverse=True)
    (lower, upper, entry, cutoff), least = columns, 1e-3 / max(count.sum(), len(count))
    count, grid = totals(rows.ravel(), count), np.unique(columns)
    holds_mass = np.isin(grid[:-1], [lower, cutoff]) & np.isin(grid[1:], [upper, entry])
    starts, ends = grid[:-1][holds_mass], grid[1:][holds_mass]
    first, last = np.searchsorted(starts, lower), np.searchsorted(ends, upper, "right")
    watched, cells = np.searchsorted(starts, entry), len(starts)
    until = np.searchsorted(ends, cutoff, "right")

    def spread(weights: Floats, at: Any) -> Floats:
        return np.cumsum(totals(at, weights, cells + 1))[:cells]

    mass = np.full(cells, 1 / cells)
    for _ in range(int(np.clip(5e7 / len(count), 300, 20_000))):
        cdf = np.append(0, np.cumsum(mass))
        shares = count / np.maximum(cdf[last] - cdf[first], 1e-300)
        recorded = count / np.maximum(cdf[until] - cdf[watched], 1e-14)
        exposure = np.maximum(spread(recorded, watched) - spread(recorded, until), count.min())
        gain = (spread(shares, first) - spread(shares, last)) / exposure
        mass = np.maximum(mass * gain, 0)
        mass /= mass.sum()
        if gain.max() < 1 + 1e-7:
            break
    shown = (mass > least) & (ends < np.inf)
    return Steps(starts[shown], ends[shown], np.cumsum(mass)[shown], "Turnbull")
