"""A timed scheme as the rates of its failures, in cumulative-hazard time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.ranks.binomial import survive
from lifegen.core.ranks.chain import advance
from lifegen.models.distributions import need_failures
from lifegen.models.family import Model
from lifegen.models.integrals import Rate
from lifegen.samples.schemes import (
    Complete,
    Layout,
    MultiplyTypeII,
    Ordered,
    ProgressiveTypeI,
    RandomCensoring,
    Ruled,
    Scheme,
    TypeII,
)
from lifegen.samples.schemes.rules import AtRandom, ByClock, Planned, Rules
from lifegen.samples.simulation import waits_for_failures
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

from .counts import MAX_FOLLOWED

MAX_UNITS = 10**7  # of a scheme that removes some before its end; also the most failures
MAX_STEPS = 10**10  # failures times units, of such a scheme
MAX_RANDOM_STEPS = 10**9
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
    if isinstance(scheme, RandomCensoring):
        return _censored_at_random(model, scheme)
    return rates_at(scheme, lambda times: 0.0 - model.logsf(times))


def rates_at(scheme: Scheme, hazard: Callable[[Any], Any]) -> FailureRates:
    """A model enters only through its cumulative `hazard` at the scheme's times."""
    if isinstance(scheme, Ruled):
        return _by_rules(scheme.rules(), hazard)
    if isinstance(scheme, ProgressiveTypeI):
        return _staged(scheme, np.maximum.accumulate(hazard(scheme.times)))
    if isinstance(scheme, Complete):
        return complete(scheme.n)
    assert isinstance(scheme, Ordered)
    if isinstance(scheme, TypeII | MultiplyTypeII):  # before a layout of that size is made
        _check_failures(scheme.failures if isinstance(scheme, TypeII) else scheme.ranks[-1])
    return _ordered(scheme.layout(), scheme.n)


def rank_chances(rules: Rules) -> Floats:
    """If removed units ran on unseen: the chance that each of all n failures is a seen one.

    The rules must not read the clock.
    """
    (rate,) = _by_periods(rules, lambda times: times).seen
    assert rate.units == rules.n
    ranks, chances = rate.first + np.arange(len(rate.weights)), np.zeros(rules.n)
    chances[ranks] = rate.weights / (rules.n - ranks)
    return chances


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


def _progressive(removals: Sequence[int], n: int, uncounted: int = 0) -> FailureRates:
    failures = len(removals)
    if not (uncounted or any(removals[:-1])):
        return _by_ranks(np.zeros(failures, np.int64), n)
    _check_size(n, failures, 1)
    state, counted = np.zeros((failures + 1, 1)), np.zeros(failures)
    state[0, 0] = counted[uncounted:] = 1
    chain = _at_risk(n, np.array(removals)), np.zeros(failures), counted
    _, seen, last, _ = advance(state, *chain, 1, math.inf, _negligible(state))
    return FailureRates([Rate(n, 0, seen)], lambda: Ending([Rate(n, 0, last)]))


def _at_risk(n: int, removals: Integers) -> Integers:
    """The units on test while each failure is awaited."""
    return np.asarray(n - (np.cumsum(removals + 1) - (removals + 1)))


def _by_rules(rules: Rules, hazard: Callable[[Any], Any]) -> FailureRates:
    n, failures, removal, stops = rules
    if isinstance(removal, Planned) and len(stops) == 1 and not stops[0].failures:
        # Such a test is the same without its clock, up to that time; this needs no second period.
        run = complete(n) if failures == n else _progressive(_padded(removal.counts, failures), n)
        return _stopped(run, stops[0].time, float(hazard(stops[0].time)))
    return _by_periods(rules, hazard)


def _padded(counts: Sequence[int], failures: int) -> list[int]:
    """Removals for every failure; that of the last plays no part."""
    _check_failures(failures)
    return [*counts[: failures - 1], *[0] * max(failures - len(counts), 1)]


def _stopped(run: FailureRates, time: float, end: float) -> FailureRates:
    """The same test, if the clock stops it at `time`, where the cumulative hazard is `end`."""

    def ending() -> Ending:
        last = run.ending().last[0]._replace(end=end)
        return Ending([last], [(time, last.expected(after=True) if end > 0 else 1.0)])

    return FailureRates([run.seen[0]._replace(end=end)], ending)


def _censored_at_random(model: Model, scheme: RandomCensoring) -> FailureRates:
    """It is a complete sample of the first of two causes, either of which can end the test."""
    censoring, run = scheme.censoring, complete(scheme.n)
    (last,) = run.ending().last
    ends = [last._replace(rival=censoring), last._replace(cause=censoring, rival=model)]
    return FailureRates([run.seen[0]._replace(rival=censoring)], lambda: Ending(ends))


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


def _by_periods(rules: Rules, hazard: Callable[[Any], Any]) -> FailureRates:
    """Between two of the rules' times, the chain of (failures, units on test) is homogeneous.

    A column of its state counts the removals beyond the least; or if they are random, the units
    that can still be spared.
    """
    n, failures, removal, stops = rules
    clock: Any = ()
    if isinstance(removal, ByClock):
        clock, *counts = removal
    else:
        counts = [removal.counts if isinstance(removal, Planned) else ()] * 2
    early, late = (np.array(_padded(each, failures), np.int64) for each in counts)
    least, choice = np.minimum(early, late), np.abs(early - late)
    stride, at_risk = int(np.gcd.reduce(choice)) or 1, _at_risk(n, least)
    width, first, thinning = int(choice.sum()) // stride + 1, 0, 0.0
    if isinstance(removal, AtRandom):
        width, first, stride, at_risk = n - failures + 1, -1, -1, at_risk - (n - failures)
        thinning = -math.log1p(-removal.p) if removal.p < 1 else math.inf
    _check_size(n, failures, width, bool(thinning))
    state = np.zeros((failures + 1, width))
    state[0, first], negligible = 1, _negligible(state)

    controls = np.append(clock, [math.inf] * (failures - len(clock)))
    times = np.unique([*controls[choice > 0], *(stop.time for stop in stops), math.inf])
    ends = np.maximum.accumulate([*hazard(times[:-1]), math.inf]).tolist()
    seen, last, stopped = [], [], []
    for time, start, end in zip(times.tolist(), [0.0, *ends], ends, strict=False):
        awaited = len(state) - 1
        if start < end:
            shifts = (np.where(controls >= time, early, late) - least) // stride
            chain = at_risk[:awaited], shifts[:awaited], np.ones(awaited)
            units, rates, endings, state = advance(
                state, *chain, stride, end - start, negligible, thinning
            )
            if not units:
                break
            seen.append(Rate(units, 0, rates, start, end))
            last.append(Rate(units, 0, endings, start, end))
        if end == math.inf:
            break
        enough = min([awaited, *(stop.failures for stop in stops if stop.time == time)])
        if enough < awaited:
            stopped.append((time, float(state[enough:].sum())))
            state = np.vstack([state[:enough], np.zeros(width)])
        if not enough:
            break
    return FailureRates(seen or [Rate(1, 0, np.zeros(1))], lambda: Ending(last, stopped))


def _negligible(state: Floats) -> float:
    """The chance below which a state is dropped. Where it costs little, next to none is."""
    return 1e-200 if state.size <= 2000 else 1e-25


def _check_failures(failures: int) -> None:
    if failures > MAX_UNITS:
        raise DataError(
            f"This test has {failures:,} failures, and the limit is {MAX_UNITS:,}. Plan a smaller "
            "one: at this size the information is proportional to n."
        )


def _check_size(n: int, failures: int, totals: int, is_random: bool = False) -> None:
    if is_random and n * failures * totals > MAX_RANDOM_STEPS:
        raise DataError(
            f"This test, with {n:,} units and {failures:,} failures, is too large. With random "
            f"removals the limit is {MAX_RANDOM_STEPS:.0e} units times failures times spare units. "
            "Plan a smaller one, or simulate it."
        )
    if n > MAX_UNITS or n * failures > MAX_STEPS or failures * totals > MAX_STATES:
        raise DataError(
            f"This test, with {n:,} units and {failures:,} failures, is too large. The limits are "
            f"{MAX_UNITS:,} units, {MAX_STEPS:.0e} failures times units, and {MAX_STATES:,} "
            "failures times the different totals that can be removed. Plan a smaller one, and "
            "scale it up."
        )
