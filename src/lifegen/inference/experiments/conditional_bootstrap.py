"""Redraw a sample that has no scheme, unit by unit, keeping how each unit was watched."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.nonparametric import product_limit
from lifegen.models.distributions import Lifetime
from lifegen.samples.batch import Batch
from lifegen.support.arguments import Floats

from .inspection_gaps import Gaps


class ObservationWindows(NamedTuple):
    """Each unit keeps its truncation, and any censoring time that was seen (Hjort 1985).

    One that was not seen lay beyond the failure, and is drawn from the others' distribution.
    """

    lower: Floats
    upper: Floats
    entry: Floats | None
    cutoff: Floats | None
    start: float  # of the support

    def draw(self, model: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        lives = self._lives(model, rng.standard_exponential((size, len(self.lower))))
        between = (self.lower > -np.inf) & (self.lower < self.upper) & (self.upper < np.inf)
        if between.any():
            lower, upper = self._inspected(model, lives, rng)
        else:
            lower, upper = self._censored(lives, rng)
        if self.cutoff is not None:
            upper = np.minimum(upper, self.cutoff)
        truncation = [
            None if ages is None else np.broadcast_to(ages, lives.shape)
            for ages in (self.entry, self.cutoff)
        ]
        return Batch(lower, upper, None, *truncation)

    def _lives(self, model: Lifetime, hazards: Floats) -> Floats:
        passed = 0 if self.entry is None else -model.logsf(self.entry)
        if self.cutoff is None:
            return model.time_at(hazards + passed)
        chances = -np.expm1(model.logsf(self.cutoff) + passed)
        hazards = np.where(self.cutoff < np.inf, -np.log1p(chances * np.expm1(-hazards)), hazards)
        return np.minimum(model.time_at(hazards + passed), self.cutoff)

    def _censored(self, lives: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        lower, upper, size = self.lower, self.upper, len(lives)
        first = last = known = np.where(upper < np.inf, upper, lower)
        if (lower == upper).any():  # else each unit was inspected once
            last = self._last(known, size, rng)
            first = -_limits(-known, lower == -np.inf, None, size, rng)
        early, late = lives <= first, lives > last
        return (
            np.where(early, -np.inf, np.minimum(lives, last)),
            np.where(early, first, np.where(late, np.inf, lives)),
        )

    def _inspected(
        self, model: Lifetime, lives: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Each unit keeps the inspections in its row, and draws any others that it needs.

        One whose failure was timed is timed again, and so is a like share of the survivors.
        """
        survived, timed = self.upper == np.inf, self.lower == self.upper
        begin, caught = self._beginning(), ~survived & ~timed
        lower = np.where(caught, np.maximum(self.lower, begin), self.lower)
        known = np.where(survived, lower, self.upper)
        with np.errstate(invalid="ignore"):
            chances = np.nan_to_num(-np.expm1(model.logsf(known) - model.logsf(self.lower)), nan=1)
        gaps = Gaps(lower[caught], known[caught], chances[caught])
        last = self._last((lower + known) / 2, len(lives), rng)
        last = np.where(np.isinf(lives) & np.isinf(last), known.max(), np.maximum(last, known))
        timed = timed | (survived & (rng.random(lives.shape) < timed.sum() / (~survived).sum()))

        early, late = lives <= lower, lives > last
        before, after = (np.broadcast_to(ends, lives.shape).copy() for ends in (lower, known))
        moved = (early | (lives > known)) & ~late & ~timed
        since = np.where(early, begin, known)
        before[moved], after[moved] = gaps.around(lives[moved], since[moved], rng)
        after = np.minimum(after, np.where(early & (lower > begin), lower, last))
        before[before <= begin] = -np.inf
        return (
            np.where(late, last, np.where(timed, lives, before)),
            np.where(late, np.inf, np.where(timed, lives, after)),
        )

    def _last(self, ages: Floats, size: int, rng: np.random.Generator) -> Floats:
        """When each watch would have ended. One with a cutoff is on record whenever it fails."""
        last = _limits(ages, self.upper == np.inf, self.entry, size, rng)
        return last if self.cutoff is None else np.where(self.cutoff < np.inf, np.inf, last)

    def _beginning(self) -> Floats:
        """When each unit's wait for its first inspection began."""
        start, lower, upper = self.start, self.lower, self.upper
        if start == -np.inf:
            widths = upper - lower
            gap = np.median(widths[(widths > 0) & (widths < np.inf)])
            start = min(lower[lower > -np.inf].min(), upper.min() - gap)
        start = min(start, np.nextafter(upper.min(), -np.inf))
        return np.full(len(lower), start if self.entry is None else np.maximum(self.entry, start))


def _limits(
    times: Floats, seen: Any, entry: Floats | None, size: int, rng: np.random.Generator
) -> Floats:
    """For each unit, a time after which it would have been censored."""
    if not seen.any():
        return np.full(len(times), np.inf)
    ends, survival = product_limit(times, seen, np.ones(len(times)), entry)
    drawn, limits = rng.standard_exponential((size, len(times))), np.tile(times, (size, 1))
    limits[:, ~seen] = _beyond(ends, survival, times[~seen], drawn[:, ~seen])
    return limits


def _beyond(ends: Floats, survival: Floats, times: Floats, drawn: Floats) -> Floats:
    """Draws from a product-limit estimate, from each time on. `drawn` is unit exponential."""
    hazards = -np.log(np.maximum(survival, 1e-300))
    passed = np.append(0, hazards)[np.searchsorted(ends, times)]
    return np.asarray(np.append(ends, np.inf)[np.searchsorted(hazards, passed + drawn)])


def censoring_times(
    ages: Floats, units: Floats, failures: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """For each failure, one of the survivors' `ages` at which its watch would have ended."""
    times, count = np.append(ages, failures), np.append(units, np.ones(len(failures)))
    ends, survival = product_limit(times, np.arange(len(times)) < len(ages), count, None)
    return _beyond(ends, survival, failures, rng.standard_exponential((size, len(failures))))
