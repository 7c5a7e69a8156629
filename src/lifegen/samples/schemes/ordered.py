"""Schemes whose removals are fixed in advance, so that their data are order statistics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.samples.sample import Sample, Scheme
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_PER_RUN, at_most

from .base import (
    Rows,
    assign,
    count_list,
    failures_and_survivors,
    failures_of,
    recorded_times,
    refusal,
    sample_of,
    whole_argument,
)


class Layout(NamedTuple):
    """Where the seen failures fall among the units."""

    unseen: Integers  # failures missed just before each seen one
    removals: Integers  # survivors removed at each

    @property
    def at_risk(self) -> Integers:
        """The units on test when the wait for each seen failure begins."""
        return np.cumsum((self.unseen + 1 + self.removals)[::-1])[::-1]

    def __hash__(self) -> int:
        return hash((self.unseen.tobytes(), self.removals.tobytes()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and all(map(np.array_equal, self, other))

    def rows(self, times: Floats) -> Rows:
        """Failures, then survivors, then missed failures. Those between tied times are exact."""
        removed, missed = np.flatnonzero(self.removals), np.flatnonzero(self.unseen)
        seen = failures_and_survivors(times, 1, times[..., removed], self.removals[removed])
        before = np.where(missed > 0, times[..., missed - 1], -np.inf)
        gaps = before, times[..., missed], np.broadcast_to(self.unseen[missed], before.shape)
        lower, upper, count = (np.append(a, b, axis=-1) for a, b in zip(seen, gaps, strict=True))
        return lower, upper, count


class Ordered(Scheme):
    def layout(self) -> Layout:
        raise NotImplementedError

    @property
    def seen(self) -> int:
        return len(self.layout().removals)

    def sample(self, times: ArrayLike) -> Sample:
        """The sample with these seen failure times, in rising order."""
        layout = self.layout()
        seen = len(layout.removals)
        return sample_of(self, layout.rows(recorded_times(self, times, seen, seen)))


def as_layout(scheme: object, method: str) -> Layout:
    if not isinstance(scheme, Ordered):
        given = type(scheme).__name__ if scheme is not None else "no scheme"
        raise DataError(
            f"method {method!r} needs removals that are fixed in advance (Complete, TypeII, "
            f"MultiplyTypeII, Progressive or FirstFailure), and got {given}. Use method 'mle'."
        )
    return scheme.layout()


def _none_missed(failures: int) -> Integers:
    at_most("The number of failures in one test", failures, MOST_PER_RUN, "Use fewer units")
    return np.zeros(failures, np.int64)


def _ending_with(removed: int, unseen: Integers) -> Layout:
    removals = np.zeros_like(unseen)
    removals[-1] = removed
    return Layout(unseen, removals)


@dataclass(frozen=True)
class Complete(Ordered):
    """Run until all `n` units have failed."""

    n: int

    def __post_init__(self) -> None:
        assign(self, n=whole_argument(self, "n", self.n))

    @property
    def seen(self) -> int:
        return self.n

    def layout(self) -> Layout:
        return _ending_with(0, _none_missed(self.n))


@dataclass(frozen=True)
class TypeII(Ordered):
    """Stop when `failures` of the `n` units have failed."""

    n: int
    failures: int

    def __post_init__(self) -> None:
        assign(self, n=whole_argument(self, "n", self.n))
        assign(self, failures=failures_of(self, self.failures))

    @property
    def seen(self) -> int:
        return self.failures

    def layout(self) -> Layout:
        return _ending_with(self.n - self.failures, _none_missed(self.failures))


@dataclass(frozen=True)
class MultiplyTypeII(Ordered):
    """See only the failures with these `ranks`, counted from 1, and stop at the last of them."""

    n: int
    ranks: Sequence[int]

    def __post_init__(self) -> None:
        assign(
            self, n=whole_argument(self, "n", self.n), ranks=count_list(self, "ranks", self.ranks)
        )
        for index, (before, rank) in enumerate(zip((0, *self.ranks), self.ranks, strict=False)):
            if not before < rank <= self.n:
                problem = "out of order" if 1 <= rank <= self.n else "out of range"
                raise refusal(
                    self,
                    f"ranks[{index}] = {rank} is {problem}. Give rising ranks from 1 to {self.n}",
                )

    def layout(self) -> Layout:
        ranks = np.array((0, *self.ranks))
        return _ending_with(self.n - self.ranks[-1], ranks[1:] - ranks[:-1] - 1)


@dataclass(frozen=True)
class Progressive(Ordered):
    """Remove `removals[i]` survivors at seen failure i, after `unobserved` missed failures."""

    removals: Sequence[int]
    unobserved: int = 0

    def __post_init__(self) -> None:
        assign(
            self,
            removals=count_list(self, "removals", self.removals),
            unobserved=whole_argument(self, "unobserved", self.unobserved, least=0),
        )

    @property
    def n(self) -> int:
        return self.unobserved + len(self.removals) + sum(self.removals)

    def layout(self) -> Layout:
        unseen = np.zeros(len(self.removals), np.int64)
        unseen[0] = self.unobserved
        return Layout(unseen, np.array(self.removals, np.int64))


@dataclass(frozen=True)
class FirstFailure(Ordered):
    """Test units in groups of `group`; each leaves at its first failure (Wu and Kus 2009).

    At failure i, `removals[i]` other groups leave too. `n` counts units, and `groups` groups.
    """

    removals: Sequence[int]
    group: int

    def __post_init__(self) -> None:
        assign(
            self,
            removals=count_list(self, "removals", self.removals),
            group=whole_argument(self, "group", self.group),
        )
        whole_argument(self, "the number of units", self.n)

    @property
    def groups(self) -> int:
        return len(self.removals) + sum(self.removals)

    @property
    def n(self) -> int:
        return self.group * self.groups

    def layout(self) -> Layout:
        removals = self.group * (np.array(self.removals, np.int64) + 1) - 1
        return Layout(np.zeros_like(removals), removals)
