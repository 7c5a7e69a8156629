"""The information of a test in which each failure's mode is seen."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.models.compound import competing
from lifegen.models.distributions import need_failures
from lifegen.models.family import Model
from lifegen.models.integrals import Rate
from lifegen.models.joint import Sharing
from lifegen.models.kernel_table import RIGHT
from lifegen.models.series import Series
from lifegen.samples.schemes import Inspection, RandomCensoring, Scheme
from lifegen.samples.simulation import interval_hazards, waits_for_failures
from lifegen.support.arguments import Floats

from .counts import inspected_at
from .failure_rates import complete, rates_at
from .fisher import information
from .free import Fixed
from .joint import holding
from .panels import check_regular, gram, hazard_slopes


def modes_information(system: Series, scheme: Scheme, fixed: Fixed) -> Floats:
    """With a row for each mode's free parameters in turn."""
    sharing = Sharing.apart(system.names, [model.family for model in system.models])
    point, free = holding(sharing, list(system.params.values()), fixed)
    system = Series(system.names, tuple(sharing.models(point).values()))
    if waits_for_failures(scheme):
        need_failures(system, f"this {type(scheme).__name__} test")
    for model, at in zip(system.models, sharing.places, strict=True):
        if any(model.family.traits.moves) or not isinstance(scheme, Inspection):
            check_regular(model, [i for i, j in enumerate(at) if j in free], reaches_end=False)
    if isinstance(scheme, Inspection):
        return _inspected(system, scheme)[np.ix_(free, free)]
    if isinstance(scheme, RandomCensoring):
        run, rival = complete(scheme.n), scheme.censoring
    else:
        run, rival = rates_at(scheme, lambda times: 0.0 - system.logsf(times)), None
    # With gaps, it is that of the times, and then that of the modes of those that were seen.
    rates = [*run.seen, *(Rate.of_rank(sum(gap) + 1, scheme.n) for gap in run.gaps)]
    total = np.zeros((len(free),) * 2)
    for rate in rates:
        for k in range(len(system.models)):
            factors = functools.partial(_timed, system, k, rate, rival, bool(run.gaps))
            total += gram(factors, rate.start, rate.end, scheme.n)[np.ix_(free, free)]
    if run.gaps:
        whole = Model(competing(*(m.family for m in system.models)), tuple(system.params.values()))
        known = [name for j, name in enumerate(whole.params) if j not in free]
        total += information(whole, scheme, known)
    return total


def _causes(system: Series, times: Floats) -> tuple[Floats, Floats]:
    """For each mode: its chance of being the cause at each time, and its log hazard's gradient."""
    logs = np.array([model.logpdf(times) - model.logsf(times) for model in system.models])
    chances = np.exp(logs - np.logaddexp.reduce(logs))
    slopes, first = np.zeros((len(chances), len(system.params), len(times))), 0
    for k, model in enumerate(system.models):
        own = np.where(chances[k] > 0, hazard_slopes(model, times), 0)
        slopes[k, first : (first := first + len(model.theta))] = own
    return chances, slopes


def _timed(
    system: Series, k: int, rate: Rate, rival: Any, given_time: bool, hazards: Floats
) -> Any:
    times = system.time_at(hazards)
    chances, slopes = _causes(system, times)
    weights = chances[k] * rate.at(hazards) * (1 if rival is None else rival.sf(times))
    mean = np.einsum("kn,kjn->jn", chances, slopes) if given_time else 0
    return (slopes[k] - mean) * np.sqrt(weights)


def _survival_slopes(system: Series, times: Any) -> Floats:
    return np.concatenate([model.terms(RIGHT, times, order=1)[1:] for model in system.models])


def cells(system: Series, times: Sequence[float]) -> Floats:
    """By interval and mode: the chance that a unit on test fails so, and then its gradient."""
    starts = np.array([-math.inf, *times])
    ends, slopes = 0.0 - system.logsf(starts), _survival_slopes(system, starts)

    def factors(i: int, k: int, hazards: Floats) -> Any:
        at = system.time_at(hazards)
        chances, own = _causes(system, at)
        scores = own[k] + _survival_slopes(system, at) - slopes[:, i, None]
        return np.vstack([np.ones(len(at)), scores]) * np.sqrt(
            chances[k] * np.exp(ends[i] - hazards)
        )

    modes = range(len(system.models))
    return np.array(
        [
            [gram(functools.partial(factors, i, k), ends[i], ends[i + 1])[0] for k in modes]
            for i in range(len(times))
        ]
    )


def _inspected(system: Series, scheme: Inspection) -> Floats:
    """A sum of multinomial informations."""
    found, hazards = cells(system, scheme.times), interval_hazards(system, scheme.times)
    survived = np.column_stack([np.exp(-hazards), -found[..., 1:].sum(axis=1)])
    found = np.concatenate([found, survived[:, None]], axis=1)
    with np.errstate(all="ignore"):
        weights = inspected_at(scheme, hazards).on_test[:, None] / found[..., 0]
    weights[~np.isfinite(weights)] = 0
    return np.asarray(np.einsum("ik,ika,ikb->ab", weights, found[..., 1:], found[..., 1:]))
