"""How long a test lasts, and how many failures it sees."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.models.integrals import mean_time, time_moment
from lifegen.models.model import Model, as_model
from lifegen.samples.schemes import (
    Adaptive,
    Complete,
    Flexible,
    Inspection,
    Ordered,
    Scheme,
    TypeII,
    as_scheme,
)
from lifegen.support.arguments import Floats, floats
from lifegen.support.errors import DataError

from .counts import inspected
from .course import Course, course


def expected_duration(model: Model, scheme: Scheme) -> float:
    """The mean time at which the test ends; inf if it has none."""
    model, scheme = as_model(model), as_scheme(scheme)
    if isinstance(scheme, Inspection):
        return float(inspected(model, scheme).duration(np.array(scheme.times)))
    return mean_duration(model, course(model, scheme))


def mean_duration(model: Model, run: Course) -> float:
    chance = _stopped(run)
    return mean_time(model, run.last, run.stop if chance else 0.0, chance)


def _stopped(run: Course) -> float:
    """The chance that the clock ends the test."""
    if run.stop == math.inf:
        return 0.0
    return run.last[0].expected(after=True) if run.last[0].end > 0 else 1.0


def _endings(model: Model, scheme: Inspection) -> Floats:
    """The chance that each inspection is the last."""
    return np.diff(inspected(model, scheme).ended, append=1)


def duration_sd(model: Model, scheme: Scheme) -> float:
    """The standard deviation of the time at which the test ends."""
    model, scheme = as_model(model), as_scheme(scheme)
    if isinstance(scheme, Inspection):
        mean = expected_duration(model, scheme)
        return math.sqrt(max(_endings(model, scheme) @ np.subtract(scheme.times, mean) ** 2, 0))
    run = course(model, scheme)
    mean = mean_duration(model, run)
    if not math.isfinite(mean):
        return math.inf
    at_stop = _stopped(run) * (run.stop - mean) ** 2 if run.stop < math.inf else 0.0
    return math.sqrt(time_moment(model, run.last, mean, 2) + at_stop)


def duration_quantile(model: Model, scheme: Scheme, p: ArrayLike) -> Any:
    """The time by which the test has ended with probability p, a number or an array."""
    model, scheme, shares = as_model(model), as_scheme(scheme), floats("p", p)
    if not ((shares > 0) & (shares < 1)).all():
        raise DataError(f"p is {p!r:.60}. Give probabilities between 0 and 1.")
    if isinstance(scheme, Inspection):
        last = np.searchsorted(np.cumsum(_endings(model, scheme))[:-1], shares)
        return np.array(scheme.times)[last]
    run = course(model, scheme)
    return np.reshape([_quantile(model, run, share) for share in shares.flat], shares.shape)[()]


def _quantile(model: Model, run: Course, p: float) -> float:
    from scipy.optimize import brentq

    def excess(log_hazard: float) -> float:
        hazard = math.exp(log_hazard)
        if len(run.last) == 1 and p > 0.5:
            return 1 - p - run.last[0].expected(hazard, after=True)
        return sum(rate.expected(hazard) for rate in run.last) - p

    if excess(7) < 0:  # the clock ends the test first
        return run.stop
    return float(model.time_at(math.exp(brentq(excess, -745, 7, xtol=1e-14, maxiter=500))))


def expected_failures(model: Model, scheme: Scheme) -> float:
    """The mean number of failures that the test records; those that it misses do not count."""
    model, scheme = as_model(model), as_scheme(scheme)
    if isinstance(scheme, Inspection):
        return float(inspected(model, scheme).failures.sum())
    if isinstance(scheme, Complete | TypeII):
        return float(scheme.n if isinstance(scheme, Complete) else scheme.failures)
    if isinstance(scheme, Ordered | Flexible | Adaptive):
        return float(scheme.seen)
    return course(model, scheme).seen[0].expected()
