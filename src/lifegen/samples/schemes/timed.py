"""Schemes that record failure times and also watch the clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lifegen.samples.sample import Sample, Scheme
from lifegen.support.arguments import Floats, floats, number, vector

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
from .rules import ByClock, Planned, Ruled, Rules, stops


def _end(scheme: Scheme, time: float) -> float:
    if not math.isfinite(number(label(scheme, "time"), time)):
        raise refusal(scheme, f"time is {time}. Give a finite time, or a scheme with no time limit")
    return float(time)


@dataclass(frozen=True)
class TypeI(Ruled):
    """Stop at `time`, or earlier if all `n` units have failed."""

    n: int
    time: float

    def __post_init__(self) -> None:
        assign(self, n=whole_argument(self, "n", self.n), time=_end(self, self.time))

    def rules(self) -> Rules:
        return Rules(self.n, self.n, stops=stops((self.time, 0)))


@dataclass(frozen=True)
class Hybrid(Ruled):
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

    def rules(self) -> Rules:
        clock = stops((self.time, self.at_least))
        return Rules(self.n, len(self.removals), Planned(self.removals), clock)


@dataclass(frozen=True)
class Unified(Ruled):
    """Stop at max(X_k, min(t2, max(X_r, t1))), for `failures` (k, r) and `times` (t1, t2).

    The test runs to t1 at least, and then to failure r; but from t2 on, k failures are enough
    (Balakrishnan, Rasouli and Sanjari Farsipour 2008). At failure i, `removals[i]` survivors leave;
    an entry that would take all of them is left for the end of the test.
    """

    n: int
    failures: Sequence[int]
    times: Sequence[float]
    removals: Sequence[int] = ()

    def __post_init__(self) -> None:
        removals = vector(label(self, "removals"), () if self.removals is None else self.removals)
        assign(
            self,
            n=whole_argument(self, "n", self.n),
            failures=count_list(self, "failures", self._pair("failures", "(k, r)"), 2),
            times=tuple(
                number(label(self, "one of times"), t)
                for t in self._pair("times", "(t1, t2)").tolist()
            ),
            removals=count_list(self, "removals", removals, len(removals)),
        )
        (k, r), (first, second) = self.failures, self.times
        if not k <= r <= self.n or not r:
            raise refusal(
                self,
                f"failures is ({k}, {r}). Give (k, r) with k at most r, and r from 1 to {self.n}",
            )
        if first > second or first == math.inf:
            raise refusal(
                self,
                f"times is ({first:g}, {second:g}). Give (t1, t2) with t1 finite and at most t2; "
                "t1 may be 0, and t2 inf",
            )
        if (needed := sum(self.removals) + max(len(self.removals), r)) > self.n:
            raise refusal(
                self,
                f"removals does not add up: with the failures it needs {needed} units, and n is "
                f"{self.n}. Raise n, or remove fewer",
            )

    def _pair(self, name: str, form: str) -> Floats:
        values = floats(label(self, name), getattr(self, name))
        if values.shape != (2,):
            raise refusal(self, f"{name} is {getattr(self, name)!r:.60}. Give a pair, {form}")
        return values

    def rules(self) -> Rules:
        takes_all = len(self.removals) + sum(self.removals) == self.n
        removals = self.removals[:-1] if takes_all else self.removals
        clock = stops(*zip(self.times, self.failures[::-1], strict=True))
        return Rules(self.n, self.n - sum(removals), Planned(removals), clock)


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
        rows = self.rows(recorded_times(self, times, 0, self.n, lambda count: self.times[-1]))
        if (rows[2] < 0).any():
            raise refusal(
                self,
                f"the counts do not add up: by time {rows[0][(rows[2] < 0).argmax()]:g}, more "
                "units have failed than the removals left on test. Correct the times, or n",
            )
        return sample_of(self, rows)


@dataclass(frozen=True)
class Flexible(Ruled):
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
            times=tuple(number(label(self, "one of times"), time) for time in times.tolist()),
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

    def rules(self) -> Rules:
        return Rules(self.n, self.seen, ByClock(self.times, self.early, self.late))


@dataclass(frozen=True)
class Adaptive(Ruled):
    """A progressive test that, once past `time`, removes no unit until its last failure.

    It ends at `stop` if that failure has not come by then (Yan, Li and Yu 2021).
    """

    removals: Sequence[int]
    time: float
    stop: float = field(default=math.inf, metadata={"optional": True})  # older files lack it

    def __post_init__(self) -> None:
        assign(
            self,
            removals=count_list(self, "removals", self.removals),
            time=number(label(self, "time"), self.time),
            stop=math.inf if self.stop is None else number(label(self, "stop"), self.stop),
        )
        if self.stop < self.time or self.stop == -math.inf:
            raise refusal(
                self,
                f"stop is {self.stop:g}, before time {self.time:g}. Give a later stop; or for one "
                "time limit, use Hybrid",
            )

    def __repr__(self) -> str:
        stop = f", stop={self.stop!r}" if self.stop < math.inf else ""
        return f"Adaptive(removals={self.removals!r}, time={self.time!r}{stop})"

    @property
    def n(self) -> int:
        return len(self.removals) + sum(self.removals)

    @property
    def seen(self) -> int:
        return len(self.removals)

    def rules(self) -> Rules:
        early = self.removals[:-1]
        removal = ByClock([self.time] * len(early), early, [0] * len(early))
        return Rules(self.n, self.seen, removal, stops((self.stop, 0)))

    def as_flexible(self) -> Flexible:
        if self.stop < math.inf:
            raise refusal(self, "a Flexible scheme has no stop. Leave it out")
        return Flexible(self.n, *self.rules().removal)
