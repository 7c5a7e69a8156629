"""Estimates of the cdf that assume no family: Kaplan and Meier's, Lynden-Bell's and Turnbull's."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, Integers, totals

MOST_ENDS = 1000  # beyond so many distinct times, Turnbull's intervals are widened to a grid


class Steps(NamedTuple):
    """The cdf rises to `after` somewhere between each start and end."""

    starts: Floats
    ends: Floats
    after: Floats
    name: str


def risk_sets(
    times: Floats, ended: Any, count: Any, entry: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The times of the events, with their number and the units at risk."""
    distinct, places = np.unique(times, return_inverse=True)
    events, leaving = (totals(places, count * rows) for rows in (ended, 1))
    at_risk = np.cumsum(leaving[::-1])[::-1]
    if entry is not None:
        joins = np.minimum(np.searchsorted(distinct, entry, "right"), places)
        at_risk = np.cumsum(totals(joins, count, len(distinct)) - leaving) + leaving
    kept = events > 0
    return distinct[kept], events[kept], np.maximum(at_risk, events)[kept]


def product_limit(
    times: Floats, ended: Any, count: Any, entry: Floats | None
) -> tuple[Floats, Floats]:
    """The times of the events, and the share that survives each."""
    distinct, events, at_risk = risk_sets(times, ended, count, entry)
    return distinct, np.cumprod(1 - events / at_risk, dtype=float)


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
    cells = turnbull(sample)
    shown = (cells.mass > cells.least) & (cells.ends < np.inf)
    return Steps(cells.starts[shown], cells.ends[shown], np.cumsum(cells.mass)[shown], "Turnbull")


def is_product_limit(sample: Sample) -> bool:
    """Whether Turnbull's estimate is Kaplan and Meier's, with each failure at its interval's end.

    It is, if nothing happens within any interval.
    """
    kept = sample.count > 0
    lower, upper = sample.lower[kept], sample.upper[kept]
    if sample.cutoff is not None and sample.cutoff[kept].min() < np.inf:
        return False
    untimed, times = (lower < upper) & (upper < np.inf), np.where(upper < np.inf, upper, lower)
    if sample.entry is not None:
        lower, times = np.maximum(lower, sample.entry[kept]), np.append(times, sample.entry[kept])
    times = np.sort(times) if untimed.any() else times
    passed = np.searchsorted(times, lower[untimed], "right")
    return bool((passed == np.searchsorted(times, upper[untimed])).all())


class Cells(NamedTuple):
    """The spans that may hold failures, with the `mass` of each.

    A kind of row has so many `units`. They failed in the cells from `first` up to `last`, and would
    have been on record in those from `watched` up to `until`.
    """

    starts: Floats
    ends: Floats
    mass: Floats
    units: Floats
    first: Integers
    last: Integers
    watched: Integers
    until: Integers

    @property
    def least(self) -> float:
        """A smaller mass is one that the iteration had not quite removed."""
        return float(1e-3 / max(self.units.sum(), len(self.units)))

    def iterated(self) -> Cells:
        """By self-consistency (Turnbull 1976)."""
        count, mass, cells = self.units, self.mass, len(self.mass)

        def spread(weights: Floats, at: Any) -> Floats:
            return np.cumsum(totals(at, weights, cells + 1))[:cells]

        for _ in range(int(np.clip(5e7 / len(count), 300, 20_000))):
            cdf = np.append(0, np.cumsum(mass))
            shares = count / np.maximum(cdf[self.last] - cdf[self.first], 1e-300)
            recorded = count / np.maximum(cdf[self.until] - cdf[self.watched], 1e-14)
            exposure = spread(recorded, self.watched) - spread(recorded, self.until)
            exposure = np.maximum(exposure, count.min())
            gain = (spread(shares, self.first) - spread(shares, self.last)) / exposure
            mass = np.maximum(mass * gain, 0)
            mass /= mass.sum()
            if gain.max() < 1 + 1e-7:
                break
        return self._replace(mass=mass)

    def _only(self, kept: Any) -> Cells:
        place, mass = np.append(0, np.cumsum(kept)), self.mass[kept]
        spans = (place[j] for j in (self.first, self.last, self.watched, self.until))
        return Cells(self.starts[kept], self.ends[kept], mass / mass.sum(), self.units, *spans)

    def _derivatives(self) -> tuple[Floats, Floats]:
        """The score and the observed information, in the cdf after each cell but the last."""
        cdf, size = np.append(0, np.cumsum(self.mass)), len(self.mass) + 1
        score, information = np.zeros(size), np.zeros((size, size))
        for low, high, sign in ((self.first, self.last, 1), (self.watched, self.until, -1)):
            chances = np.where(high > low, cdf[high] - cdf[low], np.inf)
            slopes = sign * self.units / chances
            score += totals(high, slopes, size) - totals(low, slopes, size)
            for i, j, way in ((low, low, 1), (high, high, 1), (low, high, -1), (high, low, -1)):
                np.add.at(information, (i, j), way * slopes / chances)
        return score[1:-1], information[1:-1, 1:-1]

    def settled(self) -> Cells:
        """The cells that hold mass at the maximum, which Newton's method gives to every digit."""
        cells = self._only(self.mass > 1e-4 * self.least)
        for _ in range(len(cells.mass) + 20):
            score, information = cells._derivatives()
            if not _is_definite(information):
                break
            step = np.diff(np.linalg.solve(information, score), prepend=0, append=0)
            with np.errstate(divide="ignore"):
                room = np.where(step < 0, -cells.mass / step, np.inf)
            moved = cells._replace(mass=cells.mass + min(room.min(), 1) * step)
            moved = moved._only(moved.mass > 1e-11)
            if ((moved.first == moved.last) & (cells.first < cells.last)).any():
                break
            cells = moved
            if room.min() > 1 and np.abs(step).max() < 1e-12:
                return cells
        return self._only(self.mass > self.least)

    def variances(self) -> Floats:
        """Of the cdf after each cell, as if the cells were known; NaN if it is not unique."""
        information = self._derivatives()[1]
        if not _is_definite(information):
            return np.append(np.full(len(information), np.nan), 0)
        return np.append(np.linalg.inv(information).diagonal(), 0)


def _is_definite(matrix: Floats) -> bool:
    try:
        pivots = np.linalg.cholesky(matrix).diagonal()
    except np.linalg.LinAlgError:
        return False
    return bool((pivots**2 > 1e-10 * matrix.diagonal()).all())


def turnbull(sample: Sample) -> Cells:
    """The maximum of the likelihood, on the cells that Frydman (1994) gives for truncation."""
    kept = sample.count > 0
    lower, upper, count = sample.lower[kept], sample.upper[kept], sample.count[kept].astype(float)
    entry = np.full(len(count), -np.inf) if sample.entry is None else sample.entry[kept]
    cutoff = np.full(len(count), np.inf) if sample.cutoff is None else sample.cutoff[kept]
    lower = np.where(lower == upper, np.nextafter(lower, -np.inf), np.maximum(lower, entry))
    entry, grid = np.minimum(entry, lower), np.unique([-np.inf, np.inf, *lower, *upper])
    if len(grid) > MOST_ENDS:
        grid = grid[np.linspace(0, len(grid) - 1, MOST_ENDS).astype(int)]
        lower, entry = (grid[np.searchsorted(grid, ends, "right") - 1] for ends in (lower, entry))
        upper, cutoff = (grid[np.searchsorted(grid, ends)] for ends in (upper, cutoff))
    columns, rows = np.unique([lower, upper, entry, cutoff], axis=1, return_inverse=True)
    (lower, upper, entry, cutoff), grid = columns, np.unique(columns)
    holds_mass = np.isin(grid[:-1], [lower, cutoff]) & np.isin(grid[1:], [upper, entry])
    starts, ends = grid[:-1][holds_mass], grid[1:][holds_mass]
    first, last = np.searchsorted(starts, lower), np.searchsorted(ends, upper, "right")
    watched, until = np.searchsorted(starts, entry), np.searchsorted(ends, cutoff, "right")
    even, count = np.full(len(starts), 1 / len(starts)), totals(rows.ravel(), count)
    return Cells(starts, ends, even, count, first, last, watched, until).iterated()
