"""Schemes that record failure times and also watch the clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lifegen.samples.sample import Sample, Scheme
from lifegen.support.arguments import Floats, number, vector

from .base import (
    Rows,
    assign,
    count_list,
    failures_and_survivors,
    label,
    recorded_times,
    refusal,
    rising_times,
    sample_of,
    whole_argument,
)


def _stopped_rows(n: int, removals: Sequence[int], end: float | Floats, times: Floats) -> Rows:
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
    """A progressive test that stops at `time` if its last failure has not come by then.

    If it has seen fewer than `at_least` failures by then, it runs on as planned, and stops at that
    failure (Cho, Sun and Lee 2015).
    """

    removals: Sequence[int]
    time: float
    at_least: int = field(default=0, metadata={"optional": True})  # older files and pickles lack it

    def __post_init__(self) -> None:
        assign(
            self,
            removals=count_list(self, "removals", self.removals),
            time=_end(self, self.time),
            at_least=whole_argument(self, "at_least", self.at_least, least=0),
        )
        if self.at_least > len(self.removals):
            raise refusal(
                self,
                f"at_least is {self.at_least}, more than the failures that removals plans. Give 0 "
                f"to {len(self.removals)}",
            )

    def __repr__(self) -> str:
        least = f", at_least={self.at_least}" if self.at_least else ""
        return f"Hybrid(removals={self.removals!r}, time={self.time!r}{least})"

    @property
    def n(self) -> int:
        return len(self.removals) + sum(self.removals)

    def rows(self, times: Floats) -> Rows:
        needed = times[..., self.at_least - 1 : self.at_least] if self.at_least else self.time
        return _stopped_rows(self.n, self.removals, np.maximum(self.time, needed), times)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order: `at_least` of them, or more."""
        seen = vector(label(self, "times"), times)
        end = math.inf if len(seen) == self.at_least else self.time
        return sample_of(
            self, self.rows(recorded_times(self, seen, self.at_least, len(self.removals), end))
        )


@dataclass(frozen=True)
class ProgressiveTypeI(Scheme):
    """Record failure times; at `times[i]` remove `removals[i]` survivors, or all if fewer are left.

    The test ends at the last time, which needs no entry in `removals`, or when no unit is left.
    """

    n: int
    times: Sequence[float]
    removals: Sequence[int]

    def __post_init__(self) -> None:
        times = rising_times(self, self.times)
        removals = vector(label(self, "removals"), self.removals)
        if len(removals) != len(times) - 1:
            raise refusal(
                self,
                f"removals has {len(removals)} entries, but needs {len(times) - 1}. Give one for "
                "each time but the last, at which all survivors leave",
            )
        assign(
            self,
            n=whole_argument(self, "n", self.n),
            times=times,
            removals=count_list(self, "removals", self.removals, len(removals)),
        )

    def rows(self, times: Floats) -> Rows:
        """Times after the end stand for no failure. Too many failures leave a negative count."""
        removed = np.zeros((*times.shape[:-1], len(self.times)), np.int64)
        for i, (time, most) in enumerate(zip(self.times, (*self.removals, self.n), strict=True)):
            running = self.n - (times <= time).sum(axis=-1) - removed.sum(axis=-1)
            removed[..., i] = np.minimum(running, most)
        end, left_at = self.times[-1], np.broadcast_to(self.times, removed.shape)
        return failures_and_survivors(np.minimum(times, end), ~(times > end), left_at, removed)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these failure times, in rising order; the removals follow from them."""
        rows = self.rows(recorded_times(self, times, 0, self.n, self.times[-1]))
        if (rows[2] < 0).any():
            raise refusal(
                self,
                f"the counts do not add up: by time {rows[0][(rows[2] < 0).argmax()]:g}, more "
                "units have failed than the removals left on test. Correct the times, or n",
            )
        return sample_of(self, rows)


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
        """Over the outcomes that can happen: a time that has passed cannot be met later."""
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
