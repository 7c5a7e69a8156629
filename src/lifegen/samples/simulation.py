"""Simulate life tests. Only the failures that a test sees are drawn.

On the scale of the cumulative hazard every life is a unit exponential, so the wait for the next
failure among k units is an exponential divided by k (Renyi 1953).
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.core.waits import accumulate
from lifegen.models.accelerated import Accelerated, as_stress_plan
from lifegen.models.distributions import Lifetime, need_failures
from lifegen.models.family import Model, as_model
from lifegen.support.arguments import Floats, Integers, whole
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_NUMBERS, MOST_PER_RUN, at_most
from lifegen.support.parallel import Seed, generator

from .batch import Batch, batch_under
from .schemes import (
    Inspection,
    Layout,
    Ordered,
    ProgressiveTypeI,
    RandomCensoring,
    RandomRemovals,
    Ruled,
    Scheme,
    as_scheme,
)
from .schemes.inspection import floor_share
from .schemes.rules import ByClock, Planned, Rules


def simulate(model: Model | Accelerated, scheme: Any, size: int = 1, seed: Seed = None) -> Any:
    """`size` runs of a test: a (size, failures) array of times, or a `Batch` if more can vary.

    `scheme.sample(times[i])` or `batch[i]` is one run as a Sample. An `Accelerated` model takes a
    stress plan in place of a scheme.
    """
    if isinstance(model, Accelerated):
        return as_stress_plan(scheme).simulate(size, seed, truth=model)
    model, scheme, size = as_model(model), as_scheme(scheme), whole("size", size)
    with fitting_in_memory(size * checked_width(model, scheme)):
        return draw(model, scheme, size, generator(seed))


@contextlib.contextmanager
def fitting_in_memory(numbers: int) -> Iterator[None]:
    """Refuse a simulation that is too large, for any machine or for this one."""
    remedy = "Simulate fewer runs at a time; lg.study takes any number, as it keeps only sums"
    at_most("size times the numbers in a run", numbers, MOST_NUMBERS, remedy)
    try:
        yield
    except MemoryError:
        raise DataError(f"There is too little memory for {numbers:,} numbers. {remedy}.") from None


def checked_width(model: Lifetime, scheme: Scheme) -> int:
    """`run_width`, which must be within the limit, and is at least 1."""
    width = max(run_width(model, scheme), 1)
    remedy = "Use fewer units; at such a size, the likelihood's own intervals are as good"
    at_most("The number of failures in one simulated test", width, MOST_PER_RUN, remedy)
    return width


def draw(model: Lifetime, scheme: Scheme, size: int, rng: np.random.Generator) -> Any:
    """`simulate`, with checked arguments and for any distribution of lives."""
    if isinstance(scheme, Ordered):
        return _awaited(model, scheme, order_hazards(scheme.layout(), size, rng))
    if isinstance(scheme, Ruled):
        return _by_rules(model, scheme, size, rng)
    if isinstance(scheme, RandomCensoring):
        return _censored_at_random(model, scheme, size, rng)
    if isinstance(scheme, ProgressiveTypeI):
        return batch_under(scheme, *scheme.rows(_staged_times(model, scheme, size, rng)))
    assert isinstance(scheme, Inspection)
    return batch_under(scheme, *scheme.rows(*_inspection_counts(model, scheme, size, rng)))


def waits_for_failures(scheme: Scheme) -> bool:
    """Whether no time limit ends a test whose units never fail."""
    if isinstance(scheme, RandomCensoring):
        return scheme.censoring.immune_share > 0
    return scheme.rules().fewest > 0 if isinstance(scheme, Ruled) else isinstance(scheme, Ordered)


def certain_failures(scheme: Scheme | None) -> int | None:
    """The number of failures that every run records, unless that can vary."""
    if isinstance(scheme, Ruled):
        rules = scheme.rules()
        return None if rules.stops else rules.failures
    return scheme.seen if isinstance(scheme, Ordered) else None


def is_matrix(scheme: Scheme | None) -> bool:
    """Whether a matrix of failure times says all about its runs."""
    return certain_failures(scheme) is not None and not isinstance(scheme, RandomRemovals)


def _awaited(model: Lifetime, scheme: Scheme, hazards: Floats) -> Floats:
    """The times of failures that the test must wait for; in a matrix, each row rises.

    `hazards` is used up.
    """
    times = model.time_over(hazards)
    if np.isinf(times[:, -1] if times.ndim == 2 else times).any():
        need_failures(model, f"this {type(scheme).__name__} test")
    return times


def run_width(model: Lifetime, scheme: Scheme) -> int:
    """About how many numbers one run takes."""
    if isinstance(scheme, Inspection):
        return 2 * len(scheme.times)
    if isinstance(scheme, ProgressiveTypeI):
        return math.ceil(scheme.n * float(model.cdf(scheme.times[-1]))) + len(scheme.times)
    if isinstance(scheme, Ruled):
        n, failures, removal, stops = scheme.rules()
        if not (stops and isinstance(removal, Planned)):
            return failures
        likely = math.ceil(n * float(model.cdf(stops[0].time)))
        return min(max(likely, stops[0].failures, len(removal.counts)), failures)
    return scheme.seen if isinstance(scheme, Ordered) else scheme.n


def order_hazards(layout: Layout, size: int, rng: np.random.Generator) -> Floats:
    """The cumulative hazards at the seen failures, as a (size, failures) array."""
    at_risk, gaps = layout.at_risk, np.flatnonzero(layout.unseen)
    waits = rng.standard_exponential((size, len(at_risk)))
    waits /= at_risk
    if len(gaps):  # the share that survives k + 1 failures is a beta variable: a ratio of gammas
        missed, shape = layout.unseen[gaps], (size, len(gaps))
        failed = rng.standard_gamma(missed + 1, shape)
        waits[:, gaps] = np.log1p(failed / rng.standard_gamma(at_risk[gaps] - missed, shape))
    return accumulate(waits)


def _by_rules(model: Lifetime, scheme: Ruled, size: int, rng: np.random.Generator) -> Any:
    rules, drawn = scheme.rules(), None
    if isinstance(rules.removal, Planned):
        hazards = _planned_hazards(model, rules, rules.removal, size, rng)
    elif isinstance(rules.removal, ByClock):
        hazards = _clocked_hazards(model, rules.n, rules.removal, size, rng)
    else:
        hazards, drawn = _random_hazards(rules, rules.removal.p, size, rng)
    if not rules.stops:
        times = _awaited(model, scheme, hazards)
        return times if drawn is None else batch_under(scheme, *rules.rows(times, drawn))
    deadlines = rules.deadlines(hazards.shape[1])
    seen = hazards <= -model.logsf(deadlines)
    times = np.full(hazards.shape, np.inf)
    times[seen] = model.time_over(hazards[seen])
    np.minimum(times, deadlines, out=times, where=seen)
    if np.isinf(times[:, : rules.fewest]).any():
        need_failures(model, f"this {type(scheme).__name__} test")
    return batch_under(scheme, *rules.rows(times[:, : seen.sum(axis=1).max()], drawn))


def _planned_hazards(
    model: Lifetime, rules: Rules, removal: Planned, size: int, rng: np.random.Generator
) -> Floats:
    """They are drawn in blocks, until every test has stopped."""
    limits = [(-model.logsf(time), enough) for time, enough in rules.stops]
    removed = np.cumsum([0, *removal.counts])
    blocks, drawn, reached = [], 0, np.zeros((size, 1))
    while drawn < rules.failures and all(drawn < k or reached.min() <= h for h, k in limits):
        ranks = np.arange(drawn, min(rules.failures, drawn + 8 + drawn // 2))
        at_risk = rules.n - ranks - removed[np.minimum(ranks, len(removal.counts))]
        waits = rng.standard_exponential((size, len(ranks))) / at_risk
        blocks.append(reached + np.cumsum(waits, axis=1))
        drawn, reached = drawn + len(ranks), blocks[-1][:, -1:]
    return np.hstack(blocks)


def _clocked_hazards(
    model: Lifetime, n: int, removal: ByClock, size: int, rng: np.random.Generator
) -> Floats:
    hazards = rng.standard_exponential((len(removal.times) + 1, size))
    at_risk = np.full(size, n)
    hazards[0] /= at_risk
    for i, limit in enumerate(-model.logsf(removal.times)):
        at_risk -= 1 + np.where(hazards[i] <= limit, removal.early[i], removal.late[i])
        hazards[i + 1] = hazards[i] + hazards[i + 1] / at_risk
    return hazards.T


def _random_hazards(
    rules: Rules, p: float, size: int, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """And the removals at each failure but the last."""
    spare = np.full((rules.failures, size), rules.n - rules.failures)
    for i in range(1, rules.failures):
        spare[i] = spare[i - 1] - rng.binomial(spare[i - 1], p)
    at_risk = spare.T + np.arange(rules.failures, 0, -1)
    return accumulate(rng.standard_exponential(at_risk.shape) / at_risk), -np.diff(spare.T)


def _censored_at_random(
    model: Lifetime, scheme: RandomCensoring, size: int, rng: np.random.Generator
) -> Batch:
    lives, leaving = (
        each.time_over(rng.standard_exponential((size, scheme.n)))
        for each in (model, scheme.censoring)
    )
    ends = np.minimum(lives, leaving)
    if np.isinf(ends).any():
        need_failures(model, "this RandomCensoring test, which does not censor every unit,")
    return batch_under(scheme, ends, np.where(lives <= leaving, lives, np.inf))


def interval_hazards(model: Lifetime, times: ArrayLike) -> Floats:
    """The cumulative hazard from each time to the next, starting with that up to the first."""
    with np.errstate(invalid="ignore"):  # past the support's end, two hazards are both infinite
        hazards = np.diff(0.0 - model.logsf(times), prepend=0)
    return np.where(np.isnan(hazards), np.inf, np.maximum(hazards, 0))


def _staged_times(
    model: Lifetime, scheme: ProgressiveTypeI, size: int, rng: np.random.Generator
) -> Floats:
    """Each stage has a binomial number of failures, at independent times. Padded with inf."""
    running, start, begin, blocks = np.full(size, scheme.n), 0.0, -np.inf, []
    hazards = interval_hazards(model, scheme.times)
    for end, hazard, removed in zip(scheme.times, hazards, (*scheme.removals, 0), strict=True):
        risk = -math.expm1(-hazard)
        failures = rng.binomial(running, risk)
        seen = np.arange(failures.max()) < failures[:, None]
        times = model.time_at(start - np.log1p(-risk * rng.random(failures.sum())))
        blocks.append(np.full(seen.shape, np.inf))
        blocks[-1][seen] = np.clip(times, np.nextafter(begin, np.inf), end)
        running, start, begin = np.maximum(running - failures - removed, 0), start + hazard, end
    times = np.sort(np.hstack(blocks), axis=1)
    return times[:, : (times < np.inf).sum(axis=1).max()]


def _inspection_counts(
    model: Lifetime, scheme: Inspection, size: int, rng: np.random.Generator
) -> tuple[Integers, Integers]:
    risks = -np.expm1(-interval_hazards(model, scheme.times))
    failures, removed = np.zeros((2, len(risks), size), np.int64)
    running = np.full(size, scheme.n)
    for i, (risk, share) in enumerate(zip(risks, scheme.proportions, strict=True)):
        failures[i] = rng.binomial(running, risk)
        running -= failures[i]
        random = scheme.rule == "binomial"
        removed[i] = rng.binomial(running, share) if random else floor_share(share, running)
        running -= removed[i]
    return failures.T, removed.T
