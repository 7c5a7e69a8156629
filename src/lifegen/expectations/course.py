"""A timed scheme as the rates of its failures, in cumulative-hazard time."""

from __future__ import annotations

import math
from itertools import accumulate, pairwise
from operator import sub
from typing import NamedTuple

import numpy as np

from lifegen.core.ranks.chain import advance
from lifegen.models.integrals import Rate
from lifegen.models.model import Model
from lifegen.samples.schemes import (
    Adaptive,
    Complete,
    Flexible,
    Hybrid,
    MultiplyTypeII,
    Progressive,
    Scheme,
    TypeI,
    TypeII,
)
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

MAX_UNITS = 10**7  # of a scheme that removes some before its end; also the most failures
MAX_STEPS = 10**10  # failures times units, of such a scheme
MAX_STATES = 5 * 10**6  # failures times the possible totals removed, of a flexible scheme


class Gap(NamedTuple):
    """A seen failure that follows `missed` unseen ones, which follow the failure of `rank`."""

    rank: int
    missed: int


class Course(NamedTuple):
    seen: list[Rate]  # of the seen failures, but for those that close a gap
    last: list[Rate]  # of the failure that ends the test
    gaps: tuple[Gap, ...] = ()
    stop: float = math.inf  # the time at which the clock ends the test


def course(model: Model, scheme: Scheme) -> Course:
    if isinstance(scheme, Flexible | Adaptive):
        return _flexible(model, scheme.as_flexible() if isinstance(scheme, Adaptive) else scheme)
    if isinstance(scheme, TypeI | Hybrid):
        untimed = Complete(scheme.n) if isinstance(scheme, TypeI) else Progressive(scheme.removals)
        (seen,), (last,), *_ = course(model, untimed)
        end = 0.0 - float(model.logsf(scheme.time))
        return Course([seen._replace(end=end)], [last._replace(end=end)], stop=scheme.time)
    if isinstance(scheme, Complete):
        each = Rate(1, 0, np.array([float(scheme.n)]))
        return Course([each], [Rate.of_rank(scheme.n, scheme.n)])
    if isinstance(scheme, Progressive):
        return _progressive(scheme)
    assert isinstance(scheme, TypeII | MultiplyTypeII)
    _check_failures(scheme.failures if isinstance(scheme, TypeII) else scheme.ranks[-1])
    return _by_ranks(scheme.layout().unseen, scheme.n)


def _by_ranks(unseen: Integers, n: int) -> Course:
    """With no removals before the end, each failure is a rank of the complete sample."""
    ranks = np.cumsum(unseen + 1)
    gaps = tuple(Gap(int(ranks[i] - unseen[i]) - 1, int(unseen[i])) for i in unseen.nonzero()[0])
    rates = np.zeros(ranks[-1])
    rates[ranks - 1] = (n + 1 - ranks) * (unseen == 0)
    return Course([Rate(n, 0, rates)], [Rate.of_rank(len(rates), n)], gaps)


def _progressive(scheme: Progressive) -> Course:
    n, missed = scheme.n, scheme.unobserved
    failures = missed + len(scheme.removals)
    _check_failures(failures)
    if scheme.removals[-1] == n - failures:
        return _by_ranks(scheme.layout().unseen, n)
    _check_size(n, failures, 1)
    leaving = [1] * missed + [removed + 1 for removed in scheme.removals[:-1]]
    at_risk = np.array(list(accumulate(leaving, sub, initial=n)), float)
    state, shifts, counted = np.zeros((failures + 1, 1)), np.zeros(failures), np.zeros(failures)
    state[0, 0] = counted[missed + bool(missed) :] = 1
    _, seen, last, _ = advance(state, at_risk, shifts, counted, 1, math.inf, _negligible(state))
    return Course([Rate(n, 0, seen)], [Rate(n, 0, last)], (Gap(0, missed),) if missed else ())


def _flexible(model: Model, scheme: Flexible) -> Course:
    """Between two control times, each failure's removal is known: the chain is homogeneous."""
    early, late = (np.array([*removals, 0], np.int64) for removals in (scheme.early, scheme.late))
    limits = np.append(0.0 - model.logsf(scheme.times), math.inf)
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
    return Course(seen, last)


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
