"""Schemes that record failure times and also watch the clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, number, vector
from ..sample import Sample
from .base import Rows, Scheme, failures_and_survivors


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
    if not math.isfinite(number(scheme._label("time"), time)):
        raise scheme._error(f"time is {time}. Give a finite time, or a scheme with no time limit")
    return float(time)


@dataclass(frozen=True)
class TypeI(Scheme):
    """Stop at `time`, or earlier if all `n` units have failed."""

    n: int
    time: float

    def __post_init__(self) -> None:
        self._set(n=self._whole("n", self.n), time=_end(self, self.time))

    def _rows(self, times: Floats) -> Rows:
        return _stopped_rows(self.n, (), self.time, times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order. There may be none."""
        return self._sample(self._rows(self._recorded(times, 0, self.n, self.time)))


@dataclass(frozen=True)
class Hybrid(Scheme):
    """A progressive test that stops at `time` if its last failure has not come by then."""

    removals: Sequence[int]
    time: float

    def __post_init__(self) -> None:
        self._set(removals=self._counts("removals", self.removals), time=_end(self, self.time))

    @property
    def n(self) -> int:
        return len(self.removals) + sum(self.removals)

    def _rows(self, times: Floats) -> Rows:
        return _stopped_rows(self.n, self.removals, self.time, times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order. There may be none."""
        return self._sample(self._rows(self._recorded(times, 0, len(self.removals), self.time)))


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
        times = vector(self._label("times"), self.times)
        self._set(
            n=self._whole("n", self.n),
            times=tuple(number(self._label("one of times"), time) for time in times),
            early=self._counts("early", self.early, len(times)),
            late=self._counts("late", self.late, len(times)),
        )
        needed = len(times) + 1 + self._most_removed()
        if needed > self.n:
            raise self._error(
                f"the removals do not add up: with {len(times) + 1} failures they can use "
                f"{needed} units, and n is {self.n}. Raise n, or remove fewer"
            )

    @property
    def _seen(self) -> int:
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

    def _rows(self, times: Floats) -> Rows:
        removed = np.where(times[..., :-1] <= self.times, self.early, self.late).astype(np.int64)
        rest = self.n - times.shape[-1] - removed.sum(axis=-1, keepdims=True)
        return failures_and_survivors(times, 1, times, np.append(removed, rest, axis=-1))

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order; the removals follow from them."""
        return self._sample(self._rows(self._recorded(times, self._seen, self._seen)))


@dataclass(frozen=True)
class Adaptive(Scheme):
    """A progressive test that, once past `time`, removes no unit until its last failure."""

    removals: Sequence[int]
    time: float

    def __post_init__(self) -> None:
        time = number(self._label("time"), self.time)
        self._set(removals=self._counts("removals", self.removals), time=time)

    @property
    def n(self) -> int:
        return len(self.removals) + sum(self.removals)

    @property
    def _seen(self) -> int:
        return len(self.removals)

    def _flexible(self) -> Flexible:
        early = self.removals[:-1]
        return Flexible(self.n, [self.time] * len(early), early, [0] * len(early))

    def _rows(self, times: Floats) -> Rows:
        return self._flexible()._rows(times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order; the removals follow from them."""
        return self._sample(self._rows(self._recorded(times, self._seen, self._seen)))
