"""Schemes in which chance decides when a unit leaves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifegen.models.family import Model
from lifegen.samples.sample import Sample, Scheme, with_scheme
from lifegen.support.arguments import number, vector

from .base import (
    assign,
    count_list,
    failures_of,
    label,
    recorded_times,
    refusal,
    sample_of,
    whole_argument,
)
from .rules import AtRandom, Ruled, Rules


@dataclass(frozen=True)
class RandomRemovals(Ruled):
    """Stop at the given failure. At each before it, any spare unit leaves with the chance `p`.

    Of the `n` units, `failures` must stay; so the removals are binomial (Tse, Yang and Yuen 2000).
    """

    n: int
    failures: int
    p: float

    def __post_init__(self) -> None:
        assign(self, n=whole_argument(self, "n", self.n), p=number(label(self, "p"), self.p))
        assign(self, failures=failures_of(self, self.failures))
        if not 0 <= self.p <= 1:
            raise refusal(self, f"p is {self.p:g}. Give a chance from 0 to 1")

    def rules(self) -> Rules:
        return Rules(self.n, self.failures, AtRandom(self.p))

    def sample(self, times: ArrayLike, removed: ArrayLike | None = None) -> Sample:
        """The sample with these failure times, in rising order, and the number removed at each.

        The last needs no entry in `removed`, as all survivors leave then.
        """
        seen = recorded_times(self, times, self.failures, self.failures)
        spare = self.n - self.failures
        certain = [spare * (self.p == 1), *[0] * len(seen)][: len(seen) - 1]
        if removed is None:
            if 0 < self.p < 1 and spare and len(seen) > 1:
                raise refusal(self, "the removals are random. Give `removed` too")
            removed = certain
        given = vector(label(self, "removed"), removed)
        has_last = len(given) != len(seen) - 1
        counts = count_list(self, "removed", given, len(seen) - 1 + has_last)
        if sum(counts) > spare or (has_last and sum(counts) < spare):
            raise refusal(
                self,
                f"the counts do not add up: removed has {sum(counts)} units, and the test can "
                f"spare {spare}. Correct them, or n",
            )
        if self.p in (0, 1) and list(counts[: len(certain)]) != certain:
            raise refusal(
                self, f"removed cannot be {list(counts)} if p is {self.p:g}. Leave it out"
            )
        return sample_of(self, self.rules().rows(seen, np.array(counts[: len(seen) - 1], np.int64)))


@dataclass(frozen=True)
class RandomCensoring(Scheme):
    """Each of `n` units leaves at its own time, drawn from the model `censoring`, if it lasts."""

    n: int
    censoring: Model

    def __post_init__(self) -> None:
        assign(self, n=whole_argument(self, "n", self.n))
        if not isinstance(self.censoring, Model):
            raise refusal(
                self,
                f"censoring is {self.censoring!r:.40}. Give a family with its "
                "parameters, such as lg.exponential(scale=100)",
            )

    def sample(self, times: ArrayLike, failed: ArrayLike | None = None) -> Sample:
        """The sample with each unit's time, in any order, and whether it failed then."""
        if failed is None:
            raise refusal(self, "some times may be of survivors. Give `failed` too")
        ages = vector(label(self, "times"), times, self.n)
        return with_scheme(Sample.right_censored(ages, failed), self)
