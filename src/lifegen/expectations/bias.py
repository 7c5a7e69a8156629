"""The first-order bias of the maximum-likelihood estimates (Cox and Snell 1968).

With K the inverse information it is K a, where a_r sums K_tu (k_rtu/2 + k_rt,u) over t and u, and k
are the joint cumulants of the log-likelihood's derivatives. The log-likelihood is a sum of terms l,
each given the past, so Bartlett's identities remove the third derivatives. Each term leaves

    -E[l'_r K:(l'' + l'l')]/2 - E[l'_r l'K s],

where s is the score of the past. For failures at the rate y(t) h(t), l is log h, and the second
part follows from how y, the expected number at risk, moves with the parameters.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from lifegen.models.family import Model
from lifegen.models.integrals import HOPELESS, LOG_HAZARD, Rate, checked, integrals
from lifegen.models.kernel_table import RIGHT
from lifegen.samples.schemes import Inspection, ProgressiveTypeI, Ruled, Scheme, as_scheme
from lifegen.samples.simulation import interval_hazards
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .counts import counted_information, inspected, inspected_at
from .failure_rates import FailureRates, failure_rates, rates_at
from .fisher import timed_information, triangle
from .free import Fixed, hold
from .gaps import after_gaps
from .regularity import kinks, no_bias_error

_STEP = 1e-5  # relative, in the cumulative hazard between two of a scheme's times


def bias(model: Model, scheme: Scheme, fixed: Fixed = None) -> dict[str, float]:
    """The bias of the maximum-likelihood estimate of each free parameter, to the order of 1/n.

    `fixed` names the known parameters, or maps them to values that replace the model's.
    """
    model, free = hold(model, fixed)
    scheme = as_scheme(scheme)
    for name in (model.family.parameters[j] for j in free):
        if model.params[name] in model.family.bounds[name]:
            raise DataError(
                f"Under {model}, {name} is at an end of its range, where the bias has no "
                f"first-order formula. Treat it as known with fixed={[name]}, or run a study."
            )
    if isinstance(scheme, Inspection):
        values = _counted(model, free, scheme)
    else:
        values = _timed(model, free, scheme)
    return dict(zip((model.family.parameters[j] for j in free), values.tolist(), strict=True))


def _inverse(model: Model, information: Floats) -> Floats:
    sizes = np.sqrt(information.diagonal())
    if sizes.min() > 0:
        values, vectors = np.linalg.eigh(information / sizes / sizes[:, None])
        if values[0] > 1e-12:
            vectors /= sizes[:, None]
            return np.asarray(vectors / values @ vectors.T)
    raise DataError(
        f"Under {model} this test cannot identify every free parameter, so the estimates have no "
        "bias to give. Fix a parameter, or use a scheme that sees more."
    )


def _timed(model: Model, free: tuple[int, ...], scheme: Scheme) -> Floats:
    run, size = failure_rates(model, scheme), len(model.theta)
    inverse = metric = _inverse(model, timed_information(model, free, run, scheme.n))
    if len(free) < size:
        metric = np.zeros((size, size))
        metric[np.ix_(free, free)] = inverse
    if moving := kinks(model, max(rate.end for rate in run.seen)).intersection(free):
        raise no_bias_error(model, moving)
    with np.errstate(invalid="ignore"):
        sums = functools.reduce(np.add, _parts(model, free, run, scheme.n, metric))
    values, errors, sizes = sums
    if errors.any() or not math.isfinite(values.sum()):
        traits = model.family.traits
        is_rough = traits.piecewise or any(traits.moves)
        if (~np.isfinite(values) | (is_rough & (errors > HOPELESS * sizes))).any():
            raise no_bias_error(model, _unbounded(model, free, run, scheme.n) or free)
        values = checked(sums, "the bias")
    if isinstance(scheme, Ruled | ProgressiveTypeI) and len(run.seen) > 1:
        values = values - _carried_over(model, free, scheme, inverse)
    return np.asarray(inverse @ values)


def _parts(
    model: Model, free: tuple[int, ...], run: FailureRates, n: int, metric: Floats
) -> Iterator[Floats]:
    """The terms of a, with the rows of `integrals`, but for what earlier periods hand on."""
    own, past = ([(j, len(model.theta) + factor) for j in free] for factor in (1, 2))
    for rate in run.seen:
        yield integrals(model, LOG_HAZARD, own, rate, metric=metric)[0]
        for sign, falling in _decline(rate):
            sums = integrals(model, LOG_HAZARD, past, falling, metric=metric)[0]
            sums[0] *= sign
            yield sums
    if run.gaps:
        sums = after_gaps(model, own + past, run.gaps, n, metric)
        sums[0, len(free) :] *= -1
        yield from np.hsplit(sums, 2)


def _decline(rate: Rate) -> Iterator[tuple[int, Rate]]:
    """How fast a rate falls with the cumulative hazard, as rates with their signs."""
    assert rate.first == 0
    drops = rate.weights.copy()
    drops[:-1] -= rate.weights[1:]
    drops *= rate.units - np.arange(len(drops))
    yield 1, rate._replace(weights=np.maximum(drops, 0))
    if drops.min() < 0:
        yield -1, rate._replace(weights=np.maximum(-drops, 0))


def _unbounded(model: Model, free: tuple[int, ...], run: FailureRates, n: int) -> list[int]:
    """The parameters whose bias would not be finite even if the others were known."""
    found = []
    for j in free:
        metric = np.diag(np.eye(len(model.theta))[j])
        with np.errstate(invalid="ignore"):
            value, error, size = sum(_parts(model, (j,), run, n, metric), np.zeros((3, 1)))[:, 0]
        if not (math.isfinite(value) and error <= HOPELESS * size):
            found.append(j)
    return found


def _carried_over(
    model: Model, free: tuple[int, ...], scheme: Ruled | ProgressiveTypeI, inverse: Floats
) -> Floats:
    """The part due to the number on test at the start of each period."""
    times = np.unique(scheme.rules().times if isinstance(scheme, Ruled) else scheme.times)
    limits = np.array([0, *(0.0 - model.logsf(times)), math.inf])
    pairs, places = triangle(free)

    def information(hazards: Floats) -> Floats:
        moved = np.array([0, *np.cumsum(hazards), math.inf])
        total = np.zeros(len(pairs))
        for rate in rates_at(scheme, lambda at: moved[1 + np.searchsorted(times, at)]).seen[1:]:
            start, end = limits[np.searchsorted(moved, [rate.start, rate.end])]
            total += integrals(model, LOG_HAZARD, pairs, rate._replace(start=start, end=end))[0, 0]
        return np.asarray(total[places])

    return _drift(model, free, times, inverse, information)


def _drift(
    model: Model,
    free: tuple[int, ...],
    times: Floats,
    inverse: Floats,
    information: Callable[[Floats], Floats],
) -> Floats:
    """The sum of K_tu dI_rt/du, where I moves only with the hazards between the times.

    The numbers on test are smooth in those hazards, and are differenced.
    """
    hazards = interval_hazards(model, times)
    slopes = -np.diff(model.terms(RIGHT, times, order=1)[1:][list(free)], prepend=0)
    with np.errstate(all="ignore"):
        shares = inverse @ np.where((hazards > 0) & (hazards < 700), slopes / hazards, 0)
    total = np.zeros(len(free))
    for t, share in enumerate(shares):
        if share.any():
            step = _STEP / np.abs(share).max()
            ahead, behind = (information(hazards * (1 + way * share)) for way in (step, -step))
            total += (ahead - behind)[t] / (2 * step)
    return total


def _counted(model: Model, free: tuple[int, ...], scheme: Inspection) -> Floats:
    """Each unit on test fails in an interval, or survives it with the log probability l."""
    times, size, chosen = np.array(scheme.times), len(model.theta), list(free)
    on_test = inspected(model, scheme).on_test
    inverse = _inverse(model, counted_information(model, free, times, on_test))
    rows, columns = np.meshgrid(chosen, chosen)
    high, low = np.maximum(rows, columns), np.minimum(rows, columns)
    with np.errstate(all="ignore"):
        terms = np.diff(model.terms(RIGHT, times, order=2)[1:], prepend=0)
        slopes, odds = terms[chosen], np.expm1(interval_hazards(model, times))
        bends = terms[size + high * (high + 1) // 2 + low] + slopes * slopes[:, None]
        own = slopes * np.tensordot(inverse, bends) * on_test / odds
    own = np.where((odds > 0) & (odds < np.inf), own, 0).sum(axis=1)

    def information(hazards: Floats) -> Floats:
        return counted_information(model, free, times, inspected_at(scheme, hazards).on_test)

    return np.asarray(inverse @ (-own / 2 - _drift(model, free, times, inverse, information)))
