"""A test that records failure times, as one rule for removing units and one for stopping.

A scheme that states its `Rules` has samples, simulation and exact expectations from them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.samples.sample import Sample, Scheme
from lifegen.support.arguments import Floats, Integers

from .base import Rows, failures_and_survivors, recorded_times, sample_of


class Planned(NamedTuple):
    """Remove `counts[i]` survivors at failure i, and none once the list has ended."""

    counts: Sequence[int] = ()


class ByClock(NamedTuple):
    """At failure i remove `early[i]` if it came by `times[i]`, else `late[i]`."""

    times: Sequence[float]
    early: Sequence[int]
    late: Sequence[int]


class AtRandom(NamedTuple):
    """At each failure, remove each unit that the test can spare with the chance `p`."""

    p: float


class Stop(NamedTuple):
    """From `time` on, so many failures are enough."""

    time: float
    failures: int


class Rules(NamedTuple):
    """The test ends at failure number `failures`, or at the first of `stops` that is met.

    All survivors leave then. From each stop to the next, time rises and the failures fall.
    """

    n: int
    failures: int
    removal: Planned | ByClock | AtRandom = Planned()
    stops: Sequence[Stop] = ()

    @property
    def fewest(self) -> int:
        """The failures for which the test waits however long they take."""
        return min([self.failures, *(stop.failures for stop in self.stops)])

    @property
    def times(self) -> list[float]:
        """All the times at which the clock is read."""
        controls = self.removal.times if isinstance(self.removal, ByClock) else ()
        return [*controls, *(stop.time for stop in self.stops)]

    def deadlines(self, count: int) -> Floats:
        """For each of the first failures, the time after which it would come too late."""
        found = np.full(count, math.inf)
        for time, enough in reversed(self.stops):
            found[enough:] = time
        return found

    def end(self, times: Floats) -> Floats:
        """When each test ends, on a last axis of length 1. A failure that is not given is late."""
        end = np.full((*times.shape[:-1], 1), math.inf)
        for time, enough in (Stop(-math.inf, self.failures), *self.stops):
            if enough <= times.shape[-1]:
                reached = times[..., enough - 1 : enough] if enough else -math.inf
                end = np.minimum(end, np.maximum(time, reached))
        return end

    def rows(self, times: Floats, drawn: Integers | None = None) -> Rows:
        """Times after the end stand for no failure. `drawn` has the removals that were random."""
        seen, end = ~(times > self.deadlines(times.shape[-1])), self.end(times)
        at, removed = self._removed(times[..., : self.failures - 1], drawn)
        times, removed = np.minimum(times, end), removed * seen[..., at]
        running = self.n - seen.sum(axis=-1, keepdims=True) - removed.sum(axis=-1, keepdims=True)
        left_at = np.append(times[..., at], end, axis=-1)
        return failures_and_survivors(times, seen, left_at, np.append(removed, running, axis=-1))

    def _removed(self, times: Floats, drawn: Integers | None) -> tuple[Integers, Any]:
        """The failures at which units can leave, and how many do."""
        count = times.shape[-1]
        if isinstance(self.removal, Planned):
            planned = np.array(self.removal.counts[:count], np.int64)
            return np.flatnonzero(planned), planned[planned > 0]
        if isinstance(self.removal, ByClock):
            limits, early, late = (np.array(each[:count]) for each in self.removal)
            return np.arange(count), np.where(times <= limits, early, late).astype(np.int64)
        return np.arange(count), drawn


def stops(*pairs: tuple[float, int]) -> list[Stop]:
    """The stops of `Rules`, without any whose time never comes."""
    return [Stop(*pair) for pair in pairs if pair[0] < math.inf]


class Ruled(Scheme):
    def rules(self) -> Rules:
        raise NotImplementedError

    def rows(self, times: Floats) -> Rows:
        return self.rules().rows(times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order; the removals follow from them."""
        rules = self.rules()
        seen = recorded_times(self, times, rules.fewest, rules.failures, rules.deadlines)
        return sample_of(self, rules.rows(seen))
