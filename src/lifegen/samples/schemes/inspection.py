"""The scheme that counts failures at inspections instead of timing them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.samples.sample import Sample, Scheme
from lifegen.support.arguments import Floats, Integers, vector

from .base import (
    Rows,
    assign,
    count_list,
    label,
    refusal,
    rising_times,
    sample_of,
    whole_argument,
)

RULES = ("floor", "binomial")


def floor_share(proportion: Any, survivors: Any) -> Any:
    """floor(p * survivors) as on paper: 0.29 of 100 is 29, though their product rounds below it."""
    return np.minimum(np.floor(proportion * survivors * (1 + 4e-16)).astype(np.int64), survivors)


@dataclass(frozen=True, init=False)
class Inspection(Scheme):
    """Count the failures at each of `times`, then remove a proportion of the survivors.

    With the rule "floor" that is floor(p * survivors); with "binomial" each survivor goes with
    probability p. The last proportion is 1, and by default the others are 0.
    """

    n: int
    times: tuple[float, ...]
    proportions: tuple[float, ...]
    rule: str

    def __init__(
        self, n: int, times: ArrayLike, proportions: ArrayLike | None = None, rule: str = "floor"
    ) -> None:
        at = rising_times(self, times)
        shares = np.zeros(len(at) - 1)
        if proportions is not None:
            shares = vector(label(self, "proportions"), proportions)
        shares = np.append(shares, 1.0) if len(shares) == len(at) - 1 else shares
        if len(shares) != len(at) or shares[-1] != 1 or not ((shares >= 0) & (shares <= 1)).all():
            raise refusal(
                self,
                f"proportions is {shares.tolist()}. Give one from 0 to 1 for each of the "
                f"{len(at)} times; the last is 1, since the test ends there",
            )
        if rule not in RULES:
            raise refusal(self, f"rule is {rule!r:.40}. Use 'floor' or 'binomial'")
        assign(
            self,
            n=whole_argument(self, "n", n),
            times=at,
            proportions=tuple(shares.tolist()),
            rule=rule,
        )

    @classmethod
    def observed(cls, times: ArrayLike, failures: Floats, removed: Floats) -> Inspection:
        """The scheme whose proportions are those that a whole test in fact removed."""
        n = (failures + removed).sum()
        survivors = n - np.cumsum(failures + removed) + removed
        return cls(int(n), times, (removed / np.maximum(survivors, 1))[:-1])

    def rows(self, failures: Integers, removed: Integers) -> Rows:
        count = np.append(failures, removed, axis=-1)
        lower = [-np.inf, *self.times[:-1], *self.times]
        upper = [*self.times, *[np.inf] * len(self.times)]
        return np.broadcast_to(lower, count.shape), np.broadcast_to(upper, count.shape), count

    def sample(self, failures: ArrayLike, removed: ArrayLike | None = None) -> Sample:
        """The sample with these counts at each inspection.

        `removed` is what was in fact removed. Without it the rule decides, unless that is random.
        """
        found = count_list(self, "failures", failures, len(self.times))
        taken = (
            [] if removed is None else list(count_list(self, "removed", removed, len(self.times)))
        )
        running = self.n
        for index, (failed, share) in enumerate(zip(found, self.proportions, strict=True)):
            if removed is None:
                if self.rule == "binomial" and 0 < share < 1 and running > failed:
                    raise refusal(self, "the binomial rule removes at random. Give `removed` too")
                taken.append(int(floor_share(share, max(running - failed, 0))))
            if failed + taken[index] > running:
                raise refusal(
                    self,
                    f"the counts do not add up: at time {self.times[index]:g}, {failed} failed and "
                    f"{taken[index]} were removed, but {running} were on test. Correct them, or n",
                )
            running -= failed + taken[index]
        if running:
            raise refusal(
                self,
                f"the counts do not add up: {running} of the {self.n} units neither failed nor "
                "were removed. Count the last survivors as removed at the last time",
            )
        return sample_of(self, self.rows(np.array(found), np.array(taken)))
