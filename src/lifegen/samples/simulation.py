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

from .batch import batch_under
from .schemes import (
    Adaptive,
    Flexible,
    Hybrid,
    Inspection,
    Layout,
    Ordered,
    ProgressiveTypeI,
    Scheme,
    TypeI,
    as_scheme,
)
from .schemes.inspection import floor_share


def simulate(model: Model | Accelerated, scheme: Any, size: int = 1, seed: Seed = None) -> Any:
    """`size` runs of a test: a (size, failures) array of times, or a `Batch` if that number varies.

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
    if isinstance(scheme, Flexible | Adaptive):
        flexible = scheme.as_flexible() if isinstance(scheme, Adaptive) else scheme
        return _awaited(model, scheme, _flexible_hazards(model, flexible, size, rng))
    if isinstance(scheme, TypeI | Hybrid):
        return batch_under(scheme, *scheme.rows(_stopped_times(model, scheme, size, rng)))
    if isinstance(scheme, ProgressiveTypeI):
        return batch_under(scheme, *scheme.rows(_staged_times(model, scheme, size, rng)))
    assert isinstance(scheme, Inspection)
    return batch_under(scheme, *scheme.rows(*_inspection_counts(model, scheme, size, rng)))


def waits_for_failures(scheme: Scheme) -> bool:
    """Whether no time limit ends a test whose units never fail."""
    if isinstance(scheme, Hybrid):
        return scheme.at_least > 0
    return isinstance(scheme, Ordered | Flexible | Adaptive)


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
    if isinstance(scheme, TypeI):
        return math.ceil(scheme.n * float(model.cdf(scheme.time)))
    if isinstance(scheme, ProgressiveTypeI):
        return math.ceil(scheme.n * float(model.cdf(scheme.times[-1]))) + len(scheme.times)
    if isinstance(scheme, Hybrid):
        return len(scheme.removals)
    assert isinstance(scheme, Ordered | Flexible | Adaptive)
    return scheme.seen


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


def _flexible_hazards(
    model: Lifetime, scheme: Flexible, size: int, rng: np.random.Generator
) -> Floats:
    hazards = rng.standard_exponential((len(scheme.times) + 1, size))
    at_risk = np.full(size, scheme.n)
    hazards[0] /= at_risk
    for i, limit in enumerate(-model.logsf(scheme.times)):
        at_risk -= 1 + np.where(hazards[i] <= limit, scheme.early[i], scheme.late[i])
        hazards[i + 1] = hazards[i] + hazards[i + 1] / at_risk
    return hazards.T


def _stopped_times(
    model: Lifetime, scheme: TypeI | Hybrid, size: int, rng: np.random.Generator
) -> Floats:
    """The failure times that are seen, padded with inf; drawn until every test has stopped."""
    limit, least = -model.logsf(scheme.time), scheme.at_least if isinstance(scheme, Hybrid) else 0
    planned = len(scheme.removals) if isinstance(scheme, Hybrid) else scheme.n
    removed = np.cumsum([0, *scheme.removals]) if isinstance(scheme, Hybrid) else None
    blocks, drawn, reached = [], 0, np.zeros((size, 1))
    while drawn < planned and (drawn < least or reached.min() <= limit):
        ranks = np.arange(drawn, min(planned, drawn + 8 + drawn // 2))
        at_risk = scheme.n - ranks - (0 if removed is None else removed[ranks])
        waits = rng.standard_exponential((size, len(ranks))) / at_risk
        blocks.append(reached + np.cumsum(waits, axis=1))
        drawn, reached = drawn + len(ranks), blocks[-1][:, -1:]
    hazards = np.hstack(blocks)
    seen = hazards <= limit
    times = np.full(hazards.shape, np.inf)
    times[seen] = np.minimum(model.time_at(hazards[seen]), scheme.time)
    late = ~seen & (np.arange(drawn) < least)
    times[late] = _awaited(model, scheme, hazards[late])
    return times[:, : (seen | late).sum(axis=1).max()]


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
