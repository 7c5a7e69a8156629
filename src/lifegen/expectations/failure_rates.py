"""A timed scheme as the rates of its failures, in cumulative-hazard time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from operator import sub
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.ranks.binomial import survive
from lifegen.core.ranks.chain import advance
from lifegen.models.distributions import need_failures
from lifegen.models.family import Model
from lifegen.models.integrals import Rate
from lifegen.samples.schemes import (
    Adaptive,
    Complete,
    Flexible,
    Hybrid,
    Layout,
    MultiplyTypeII,
    Ordered,
    ProgressiveTypeI,
    Scheme,
    TypeI,
    TypeII,
)
from lifegen.samples.simulation import waits_for_failures
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

from .counts import MAX_FOLLOWED

MAX_UNITS = 10**7  # of a scheme that removes some before its end; also the most failures
MAX_STEPS = 10**10  # failures times units, of such a scheme
MAX_STATES = 5 * 10**6  # failures times the possible totals removed, of a flexible scheme


class Gap(NamedTuple):
    """A seen failure that follows `missed` unseen ones, which follow the failure of `rank`."""

    rank: int
    missed: int


class Ending(NamedTuple):
    last: list[Rate]  # of the failure that ends the test
    stops: Sequence[tuple[float, float]] = ()  # rising times at which the clock may, with chances


class FailureRates(NamedTuple):
    seen: list[Rate]  # of the seen failures, but for those that close a gap
    ending: Callable[[], Ending]  # worked out on demand, since the information does without it
    gaps: tuple[Gap, ...] = ()


def failure_rates(model: Model, scheme: Scheme) -> FailureRates:
    if waits_for_failures(scheme):
        need_failures(model, f"this {type(scheme).__name__} test")
    return rates_at(scheme, lambda times: 0.0 - model.logsf(times))


def rates_at(scheme: Scheme, hazard: Callable[[Any], Any]) -> FailureRates:
    """A model enters only through its cumulative `hazard` at the scheme's times."""
    if isinstance(scheme, Flexible | Adaptive):
        flexible = scheme.as_flexible() if isinstance(scheme, Adaptive) else scheme
        return _flexible(flexible, hazard(flexible.times))
    if isinstance(scheme, ProgressiveTypeI):
        return _staged(scheme, np.maximum.accumulate(hazard(scheme.times)))
    if isinstance(scheme, Hybrid):
        return _hybrid(scheme, float(hazard(scheme.time)))
    if isinstance(scheme, TypeI):
        return _stopped(complete(scheme.n), scheme.time, float(hazard(scheme.time)))
    if isinstance(scheme, Complete):
        return complete(scheme.n)
    assert isinstance(scheme, Ordered)
    if isinstance(scheme, TypeII | MultiplyTypeII):  # before a layout of that size is made
        _check_failures(scheme.failures if isinstance(scheme, TypeII) else scheme.ranks[-1])
    return _ordered(scheme.layout(), scheme.n)


def complete(n: int) -> FailureRates:
    return FailureRates([Rate(1, 0, np.array([float(n)]))], lambda: Ending([Rate.of_rank(n, n)]))


def _ordered(layout: Layout, n: int) -> FailureRates:
    missed, removals = int(layout.unseen[0]), layout.removals.tolist()
    _check_failures(missed + len(removals))
    if not any(removals[:-1]):
        return _by_ranks(layout.unseen, n)
    if np.count_nonzero(layout.unseen) > bool(missed):
        raise DataError(
            "This test misses failures after it has removed units, and its expectations are not "
            "available. Use the likelihood, or simulate it."
        )
    run = _progressive([0] * missed + removals, n, missed + bool(missed))
    return run._replace(gaps=(Gap(0, missed),)) if missed else run


def _by_ranks(unseen: Integers, n: int) -> FailureRates:
    """With no removals before the end, each failure is a rank of the complete sample."""
    ranks = np.cumsum(unseen + 1)
    gaps = tuple(Gap(int(ranks[i] - unseen[i]) - 1, int(unseen[i])) for i in unseen.nonzero()[0])
    rates = np.zeros(ranks[-1])
    rates[ranks - 1] = (n + 1 - ranks) * (unseen == 0)
    return FailureRates([Rate(n, 0, rates)], lambda: Ending([Rate.of_rank(len(rates), n)]), gaps)


def _advance(
    removals: Sequence[int], n: int, uncounted: int, hazard: float, before: Floats | None = None
) -> tuple[int, Floats, Floats, Floats]:
    """`advance` for fixed removals; `before` holds the chance of each number of failures so far."""
    failures = len(removals)
    _check_size(n, failures, 1)
    at_risk = np.array(list(accumulate((r + 1 for r in removals[:-1]), sub, initial=n)), float)
    state, shifts, counted = np.zeros((failures + 1, 1)), np.zeros(failures), np.zeros(failures)
    state[0, 0] = counted[uncounted:] = 1
    if before is not None:
        state[:failures, 0] = before[:failures]
    return advance(state, at_risk, shifts, counted, 1, hazard, _negligible(state))


def _progressive(removals: Sequence[int], n: int, uncounted: int = 0) -> FailureRates:
    if not (uncounted or any(removals[:-1])):
        return _by_ranks(np.zeros(len(removals), np.int64), n)
    _, seen, last, _ = _advance(removals, n, uncounted, math.inf)
    return FailureRates([Rate(n, 0, seen)], lambda: Ending([Rate(n, 0, last)]))


def _stopped(run: FailureRates, time: float, end: float) -> FailureRates:
    """The same test, if the clock stops it at `time`, where the cumulative hazard is `end`."""

    def ending() -> Ending:
        last = run.ending().last[0]._replace(end=end)
        return Ending([last], [(time, last.expected(after=True) if end > 0 else 1.0)])

    return FailureRates([run.seen[0]._replace(end=end)], ending)


def _hybrid(scheme: Hybrid, end: float) -> FailureRates:
    """The first `at_least` failures are always seen, and the others if they come in time."""
    removals, n, least = scheme.removals, scheme.n, scheme.at_least
    if not least:
        return _stopped(_progressive(removals, n), scheme.time, end)
    if least == len(removals) or end == math.inf:
        return _progressive(removals, n)
    first = _progressive(removals[:least], n)
    if end == 0:
        return first

    def ending() -> Ending:
        _, _, last, chances = _advance(removals, n, 0, end)
        units, _, overdue, _ = _advance(removals[:least], n, 0, math.inf, chances[:, 0])
        rates = [Rate(n, 0, last, 0.0, end), Rate(units, 0, overdue, end)]
        return Ending(rates if units else rates[:1], [(scheme.time, chances[least:-1].sum())])

    rest = _progressive(removals, n, least).seen[0]._replace(end=end)
    return FailureRates([rest, *first.seen], ending)


def _staged(scheme: ProgressiveTypeI, limits: Floats) -> FailureRates:
    """Follow the distribution of the number on test from each removal to the next."""
    if scheme.n > MAX_FOLLOWED:
        raise DataError(
            f"n is {scheme.n:,}, and a ProgressiveTypeI test is limited to {MAX_FOLLOWED:,} units. "
            "Plan a smaller one, and scale it up."
        )
    chances, start = np.append(np.zeros(scheme.n), 1), 0.0
    seen, stops, stages = [], [], []
    for time, end, removed in zip(scheme.times, limits, (*scheme.removals, scheme.n), strict=True):
        numbers = np.flatnonzero(chances)
        if not len(numbers):
            break
        seen.append(Rate(1, 0, np.array([chances[numbers] @ numbers]), start, end))
        stages.append((numbers, chances[numbers], start, end))
        survivors = survive(chances, end - start, False)[0]
        stops.append((time, survivors[1 : removed + 1].sum()))
        chances, start = np.append(0, survivors[removed + 1 :]), end
    return FailureRates(
        seen, lambda: Ending([r for stage in stages for r in _last_of(*stage)], stops)
    )


def _last_of(numbers: Integers, chances: Floats, start: float, end: float) -> list[Rate]:
    """The last failure of a random number of units, if all may fail from `start` to `end`.

    Failure j + 1 of N is the last of c among them with the chance C(j, c - 1)/C(N, c).
    """
    possible = chances * (-math.expm1(start - end)) ** numbers > 1e-25
    if not possible.any():
        return []
    numbers, units = numbers[possible], int(numbers[possible][-1])
    shares, weights = chances[possible] * numbers / units, []
    for failed in range(units - 1, -1, -1):
        weights.append((units - failed) * shares.sum())
        if not failed or weights[-1] < 1e-30:
            break
        shares *= (failed + 1 - numbers) / failed
    return [Rate(units, failed, np.array(weights[::-1]), start, end)]


def _flexible(scheme: Flexible, hazards: Floats) -> FailureRates:
    """Between two control times, each failure's removal is known: the chain is homogeneous."""
    early, late = (np.array([*removals, 0], np.int64) for removals in (scheme.early, scheme.late))
    limits = np.append(hazards, math.inf)
    least, choice = np.minimum(early, late), np.abs(early - late)
    stride = int(np.gcd.reduce(choice)) or 1
    width = int(choice.sum()) // stride + 1
    _check_size(scheme.n, len(limits), width)
    at_risk = scheme.n - (np.cumsum(least + 1) - (least + 1))
    state, counted = np.zeros((len(limits) + 1, width)), np.ones(len(limits))
    state[0, 0], negligible = 1, _negligible(state)
    seen, last = [], []
    for start, end in pairwise(np.unique([0, *limits[choice > 0], math.inf]).tolist()):
        shifts = (np.where(limits >= end, early, late) - least) // stride
        units, rates, endings, state = advance(
            state, at_risk, shifts, counted, stride, end - start, negligible
        )
        if not units:
            break
        seen.append(Rate(units, 0, rates, start, end))
        last.append(Rate(units, 0, endings, start, end))
    return FailureRates(seen, lambda: Ending(last))


def _negligible(state: Floats) -> float:
    """The chance below which a state is dropped. Where it costs little, next to none is."""
    return 1e-200 if state.size <= 2000 else 1e-25


def _check_failures(failures: int) -> None:
    if failures > MAX_UNITS:
        raise DataError(
            f"This test has {failures:,} failures, and the limit is {MAX_UNITS:,}. Plan a smaller "
            "one: at this size the information is proportional to n."
        )


def _check_size(n: int, failures: int, totals: int) -> None:
    if n > MAX_UNITS or n * failures > MAX_STEPS or failures * totals > MAX_STATES:
        raise DataError(
            f"This test, with {n:,} units and {failures:,} failures, is too large. The limits are "
            f"{MAX_UNITS:,} units, {MAX_STEPS:.0e} failures times units, and {MAX_STATES:,} "
            "failures times the different totals that can be removed. Plan a smaller one, and "
            "scale it up."
        )
