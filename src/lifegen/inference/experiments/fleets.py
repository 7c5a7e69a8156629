"""Redraw a fleet whose many survivors share a few ages, without a life for each unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifegen.models.distributions import Lifetime
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, totals

from .conditional_bootstrap import censoring_times

_LEAST_GAIN = 10  # units for each row and failure, below which unit by unit is as quick


class GroupedWindows(NamedTuple):
    """The same design as ObservationWindows. Each group's lives are drawn from the shortest up."""

    ages: Floats
    units: Floats  # that were running at each age
    failures: Floats  # the time of each

    @classmethod
    def of(cls, sample: Sample) -> GroupedWindows | None:
        """None unless the sample is such a fleet, with timed failures and whole counts."""
        lower, upper, count = sample.lower, sample.upper, sample.count
        survived, timed = (upper == np.inf) & (count > 0), lower == upper
        if sample.is_truncated or count.dtype.kind != "i" or (count[~survived & ~timed]).any():
            return None
        ages, places = np.unique(lower[survived], return_inverse=True)
        if sample.n < _LEAST_GAIN * (len(ages) + sample.failures):
            return None
        units = totals(places, count[survived])
        return cls(ages, units, np.repeat(lower[timed], count[timed]))

    @property
    def width(self) -> int:
        return 4 * (len(self.ages) + len(self.failures))

    def draw(self, model: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        """The random numbers of a run are the same under any model."""
        ages, units = np.append(self.ages, np.inf), np.tile(np.append(self.units, 0), (size, 1))
        ends = censoring_times(self.ages, self.units, self.failures, size, rng)
        np.add.at(units, (np.arange(size)[:, None], np.searchsorted(ages, ends)), 1)
        reach = np.append(-model.logsf(self.ages), np.inf)
        hazards, runs, found = np.zeros(units.shape), [], []
        is_open = units > 0
        while is_open.any():  # the next failure of each group, by Renyi's spacings
            hazards += rng.standard_exponential(units.shape) / np.maximum(units, 1)
            is_open &= (hazards <= reach) & (units > 0)
            units -= is_open
            runs.append(np.nonzero(is_open)[0])
            found.append(hazards[is_open])
        run = np.concatenate(runs)
        order, counts = np.argsort(run, kind="stable"), np.bincount(run, minlength=size)
        used = np.arange(counts.max()) < counts[:, None]
        times = np.full(used.shape, self.ages[-1])
        times[used] = model.time_at(np.concatenate(found)[order])
        running = np.broadcast_to(self.ages, (size, len(self.ages)))
        lower = np.where(times < np.inf, times, self.failures.max(initial=0))  # it cannot fail
        return Batch(
            np.hstack([lower, running]),
            np.hstack([times, np.full(running.shape, np.inf)]),
            np.hstack([used, units[:, :-1]]),
        )
