"""Schemes that record failure times and also watch the clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, number, vector

from .base import (
    Rows,
    Scheme,
    assign,
    count_list,
    failures_and_survivors,
    label,
    recorded_times,
    refusal,
    sample_of,
    whole_argument,
)


def _stopped_rows(n: int, removals: Sequence[int], end: float, times: Floats) -> Rows:
    """Rows of progressive tests that stop at `end`. Times after it stand for no failure."""
    seen = ~(times > end)
    times = np.minimum(times, end)
    planned = np.array(removals[: times.shape[-1]], np.int64)
    at = np.flatnonzero(planned)
    removed = seen[..., at] * planned[at]
    running = n - seen.sum(axis=-1, keepdims=True) - removed.sum(axis=-1, keepdims=True)
    left_at = np.append(times[..., at], np.full(running.shape, end), axis=-1)
    return failures_and_survivors(times, seen, left_at, np.append(removed, running, axis=-1))


def _end(scheme: Scheme, time: float) -> float:
    if not math.isfinite(number(label(scheme, "time"), time)):
        raise refusal(scheme, f"time is {time}. Give a finite time, or a scheme with no time limit")
    return float(time)


@dataclass(frozen=True)
class TypeI(Scheme):
    """Stop at `time`, or earlier if all `n` units have failed."""

    n: int
    time: float

    def __post_init__(self) -> None:
        assign(self, n=whole_argument(self, "n", self.n), time=_end(self, self.time))

    def rows(self, times: Floats) -> Rows:
        return _stopped_rows(self.n, (), self.time, times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order. There may be none."""
        return sample_of(self, self.rows(recorded_times(self, times, 0, self.n, self.time)))


@dataclass(frozen=True)
class Hybrid(Scheme):
    """A progressive test that stops at `time` if its last failure has not come by then."""

    removals: Sequence[int]
    time: float

    def __post_init__(self) -> None:
        assign(
            self, removals=count_list(self, "removals", self.removals), time=_end(self, self.time)
        )

    @property
    def n(self) -> int:
        return len(self.removals) + sum(self.removals)

    def rows(self, times: Floats) -> Rows:
        return _stopped_rows(self.n, self.removals, self.time, times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order. There may be none."""
        return sample_of(
            self, self.rows(recorded_times(self, times, 0, len(self.removals), self.time))
        )


@dataclass(frozen=True)
class Flexible(Scheme):
    """At failure i remove `early[i]` if it came by `times[i]`, else `late[i]`; at the last, all.

    Each sequence has one entry fewer than the test has failures (Park, Ng and Chan 2015).
    """

    n: int
    times: Sequence[float]
    early: Sequence[int]
    late: Sequence[int]

    def __post_init__(self) -> None:
        times = vector(label(self, "times"), self.times)
        assign(
            self,
            n=whole_argument(self, "n", self.n),
            times=tuple(number(label(self, "one of times"), time) for time in times),
            early=count_list(self, "early", self.early, len(times)),
            late=count_list(self, "late", self.late, len(times)),
        )
        needed = len(times) + 1 + self._most_removed()
        if needed > self.n:
            raise refusal(
                self,
                f"the removals do not add up: with {len(times) + 1} failures they can use "
                f"{needed} units, and n is {self.n}. Raise n, or remove fewer",
            )

    @property
    def seen(self) -> int:
        return len(self.times) + 1

    def _most_removed(self) -> int:
        """Over the courses that can happen: a time that has passed cannot be met later."""
        most = {-math.inf: 0}  # by the time that is known to have passed
        for time, early, late in zip(self.times, self.early, self.late, strict=True):
            after = {passed: total + early for passed, total in most.items() if passed < time}
            for passed, total in most.items() if time < math.inf else ():
                after[max(passed, time)] = max(after.get(max(passed, time), 0), total + late)
            most = after
        return max(most.values())

    def rows(self, times: Floats) -> Rows:
        removed = np.where(times[..., :-1] <= self.times, self.early, self.late).astype(np.int64)
        rest = self.n - times.shape[-1] - removed.sum(axis=-1, keepdims=True)
        return failures_and_survivors(times, 1, times, np.append(removed, rest, axis=-1))

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order; the removals follow from them."""
        return sample_of(self, self.rows(recorded_times(self, times, self.seen, self.seen)))


@dataclass(frozen=True)
class Adaptive(Scheme):
    """A progressive test that, once past `time`, removes no unit until its last failure."""

    removals: Sequence[int]
    time: float

    def __post_init__(self) -> None:
        time = number(label(self, "time"), self.time)
        assign(self, removals=count_list(self, "removals", self.removals), time=time)

    @property
    def n(self) -> int:
        return len(self.removals) + sum(self.removals)

    @property
    def seen(self) -> int:
        return len(self.removals)

    def as_flexible(self) -> Flexible:
        early = self.removals[:-1]
        return Flexible(self.n, [self.time] * len(early), early, [0] * len(early))

    def rows(self, times: Floats) -> Rows:
        return self.as_flexible().rows(times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order; the removals follow from them."""
        return sample_of(self, self.rows(recorded_times(self, times, self.seen, self.seen)))
