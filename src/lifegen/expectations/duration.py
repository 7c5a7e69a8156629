"""How long a test lasts, and how many failures it sees."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.models.distributions import need_failures
from lifegen.models.family import Model, as_model
from lifegen.models.integrals import TIME, checked, integrals, mean_time, time_moment
from lifegen.models.series import Series
from lifegen.samples.schemes import Inspection, RandomCensoring, Scheme, as_scheme
from lifegen.samples.simulation import certain_failures
from lifegen.support.arguments import Floats, floats
from lifegen.support.errors import DataError

from .counts import inspected
from .failure_rates import Ending, FailureRates, failure_rates


def expected_duration(model: Model, scheme: Scheme) -> float:
    """The mean time at which the test ends; inf if it has none."""
    model, scheme = as_model(model), as_scheme(scheme)
    if isinstance(scheme, Inspection):
        return float(inspected(model, scheme).duration(np.array(scheme.times)))
    return mean_duration(model, failure_rates(model, scheme))


def mean_duration(model: Model, run: FailureRates) -> float:
    return mean_time(model, *run.ending())


def _endings(model: Model, scheme: Inspection) -> Floats:
    """The chance that each inspection is the last."""
    return np.diff(inspected(model, scheme).ended, append=1)


def duration_sd(model: Model, scheme: Scheme) -> float:
    """The standard deviation of the time at which the test ends."""
    model, scheme = as_model(model), as_scheme(scheme)
    if isinstance(scheme, Inspection):
        mean = expected_duration(model, scheme)
        return math.sqrt(max(_endings(model, scheme) @ np.subtract(scheme.times, mean) ** 2, 0))
    last, stops = failure_rates(model, scheme).ending()
    mean = mean_time(model, last, stops)
    if not math.isfinite(mean):
        return math.inf
    at_stops = sum(chance * (time - mean) ** 2 for time, chance in stops if chance)
    return math.sqrt((time_moment(model, last, mean, 2) if last else 0.0) + at_stops)


def duration_quantile(model: Model, scheme: Scheme, p: ArrayLike) -> Any:
    """The time by which the test has ended with probability p, a number or an array."""
    model, scheme, shares = as_model(model), as_scheme(scheme), floats("p", p)
    if not ((shares > 0) & (shares < 1)).all():
        raise DataError(f"p is {p!r:.60}. Give probabilities between 0 and 1.")
    if isinstance(scheme, Inspection):
        last = np.searchsorted(np.cumsum(_endings(model, scheme))[:-1], shares)
        return np.array(scheme.times)[last]
    ending = failure_rates(model, scheme).ending()
    if isinstance(scheme, RandomCensoring):  # all n units have left by then
        leaving = Series(("life", "censoring"), (model, scheme.censoring))
        return leaving.time_at(-np.log(-np.expm1(np.log(shares) / scheme.n)))[()]
    return np.reshape([_quantile(model, ending, share) for share in shares.flat], shares.shape)[()]


def _quantile(model: Model, ending: Ending, p: float) -> float:
    from scipy.optimize import brentq

    last, stops = ending
    beyond = sum(rate.expected(after=True) for rate in last)  # each rate's own end

    def excess(hazard: float, passed: int) -> float:
        """The chance of an end by then, or at one of so many stops, less p; by the smaller tail."""
        if p <= 0.5:
            early = sum(rate.expected(hazard) for rate in last)
            return early + sum(chance for _, chance in stops[:passed]) - p
        late = sum(rate.expected(hazard, after=True) for rate in last) - beyond
        return 1 - p - late - sum(chance for _, chance in stops[passed:])

    passed = 0
    for time, _ in stops:
        hazard = -float(model.logsf(time))
        if excess(hazard, passed) >= 0:
            break
        passed += 1
        if excess(hazard, passed) >= 0:
            return time
    root = brentq(lambda y: excess(math.exp(y), passed), -745, 7, xtol=1e-14, maxiter=500)
    return float(model.time_at(math.exp(root)))


def expected_failures(model: Model, scheme: Scheme) -> float:
    """The mean number of failures that the test records; those that it misses do not count."""
    model, scheme = as_model(model), as_scheme(scheme)
    if isinstance(scheme, Inspection):
        return float(inspected(model, scheme).failures.sum())
    if (certain := certain_failures(scheme)) is not None:
        need_failures(model, f"this {type(scheme).__name__} test")
        return float(certain)
    return mean_failures(model, failure_rates(model, scheme), scheme)


def mean_failures(model: Model, run: FailureRates, scheme: Scheme) -> float:
    if (certain := certain_failures(scheme)) is not None:
        return float(certain)
    if isinstance(scheme, RandomCensoring):
        one = len(model.theta)
        return float(checked(integrals(model, TIME, [(one, one)], run.seen[0])[0], "failures")[0])
    return sum(rate.expected() for rate in run.seen)
