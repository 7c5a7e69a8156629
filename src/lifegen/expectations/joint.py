"""The information of several samples: under their own schemes, or censored jointly."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lifegen.models.distributions import need_failures
from lifegen.models.family import Model
from lifegen.models.joint import Joint, Sharing
from lifegen.samples.jointly import Jointly
from lifegen.samples.schemes.rules import ByClock, Rules
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError
from lifegen.support.limits import at_most

from .failure_rates import rank_chances
from .fisher import information
from .free import Fixed
from .panels import check_regular, gram, hazard_slopes

_MOST_UNITS = 5000  # each node of the quadrature takes a transform of that length


def holding(
    sharing: Sharing, point: Sequence[float], fixed: Fixed
) -> tuple[list[float], list[int]]:
    """The point with any values that `fixed` gives, and its free coordinates."""
    if isinstance(fixed, Mapping):
        held = sharing.held(fixed)
    else:
        names = [fixed] if isinstance(fixed, str) else fixed or ()
        known = {j for name in names for j in sharing.positions(name, "fixed")}
        held = [value if j in known else math.nan for j, value in enumerate(point)]
    free = [j for j, value in enumerate(held) if math.isnan(value)]
    if not free:
        raise DataError("fixed names every parameter. Leave one to estimate.")
    return np.where(np.isnan(held), point, held).tolist(), free


def joint_information(truth: Joint, design: Any, fixed: Fixed) -> Floats:
    """`design` is a Jointly, or a dict of schemes, in the order of the samples."""
    sharing = truth.sharing
    point, free = holding(sharing, list(truth.params.values()), fixed)
    models, total = list(sharing.models(point).values()), np.zeros((len(point),) * 2)
    for k, (model, at) in enumerate(zip(models, sharing.places, strict=True)):
        if not (own := [i for i, j in enumerate(at) if j in free]):
            continue
        if isinstance(design, Jointly):
            matrix = _censored_jointly(design, models, k, own)
        else:
            known = [name for i, name in enumerate(model.params) if i not in own]
            matrix = information(model, design[sharing.labels[k]], known)
        total[np.ix_(*[[at[i] for i in own]] * 2)] += matrix
    return total[np.ix_(free, free)]


def _censored_jointly(design: Jointly, models: list[Model], k: int, free: list[int]) -> Floats:
    """That of one sample.

    Let removed units run on unseen. Whether a unit is on test when it fails then depends only on
    how many of all the others have failed, and that number is a sum of binomials.
    """
    rules, sizes, model = design.rules(), list(design.sizes.values()), models[k]
    if isinstance(rules.removal, ByClock):
        raise DataError(
            f"Under {design!r:.120} the removals depend on the clock, and the samples' information "
            "is not available. Use lg.study, or a scheme whose removals are planned."
        )
    at_most("The number of units censored jointly", rules.n, _MOST_UNITS, "Use lg.study, or fewer")
    if rules.fewest:
        for each in models:
            need_failures(each, "this test of samples censored jointly")
    check_regular(model, free, reaches_end=rules.failures == rules.n and not rules.stops)
    others, total = [n - (i == k) for i, n in enumerate(sizes)], np.zeros((len(free),) * 2)
    times = [-math.inf, *(stop.time for stop in rules.stops), math.inf]
    hazards = np.maximum.accumulate(0.0 - model.logsf(times))
    for i, enough in enumerate([rules.failures, *(stop.failures for stop in rules.stops)]):
        if enough:
            chances = rank_chances(Rules(rules.n, enough, rules.removal))
            factors = functools.partial(_factors, models, others, k, free, np.fft.rfft(chances))
            total += gram(factors, hazards[i], hazards[i + 1], rules.n)
    return np.asarray(sizes[k] * total)


def _factors(
    models: list[Model], others: list[int], k: int, free: list[int], chances: Any, hazards: Floats
) -> Floats:
    """The gradient of the log hazard, times the root of the chance that a unit is on test.

    `chances` is the Fourier transform of those for each number of the others that have failed.
    """
    times, size = models[k].time_at(hazards), sum(others) + 1
    turns, transform = np.exp(2j * np.pi * np.arange(len(chances)) / size), chances
    for model, count in zip(models, others, strict=True):
        failed = -np.expm1(model.logsf(times))[:, None]
        transform = transform * (1 + failed * (turns - 1)) ** count
    twice = np.where((np.arange(len(chances)) * 2) % size, 2, 1)
    on_test = transform.real @ twice / size
    on_test[on_test < 1e-14] = 0  # rounding
    return np.asarray(hazard_slopes(models[k], times)[free] * np.sqrt(on_test * np.exp(-hazards)))
