"""The expected Fisher information of a test."""

from __future__ import annotations

import functools
import math

import numpy as np

from lifegen.models.family import Model
from lifegen.models.integrals import HOPELESS, LOG_HAZARD, Pairs, checked, integrals
from lifegen.samples.schemes import Inspection, Scheme, as_scheme
from lifegen.support.arguments import Floats, Integers

from .counts import counted_information, inspected
from .failure_rates import FailureRates, failure_rates
from .free import Fixed, hold
from .gaps import after_gaps
from .regularity import check_jumps, irregular_error


def information(model: Model, scheme: Scheme, fixed: Fixed = None) -> Floats:
    """The expected Fisher information, with a row for each parameter that is not `fixed`.

    `fixed` names the known parameters, or maps them to values that replace the model's.
    """
    model, free = hold(model, fixed)
    scheme = as_scheme(scheme)
    if isinstance(scheme, Inspection):
        on_test = inspected(model, scheme).on_test
        return counted_information(model, free, np.array(scheme.times), on_test)
    return timed_information(model, free, failure_rates(model, scheme), scheme.n)


@functools.cache
def triangle(free: tuple[int, ...]) -> tuple[Pairs, Integers]:
    """The pairs in the lower triangle, and each matrix entry's place among them."""
    pairs = [(a, b) for a in free for b in free if b <= a]
    return pairs, np.array([[pairs.index((max(a, b), min(a, b))) for b in free] for a in free])


def timed_information(model: Model, free: tuple[int, ...], run: FailureRates, n: int) -> Floats:
    pairs, places = triangle(free)
    is_rough = model.family.traits.piecewise or any(model.family.traits.moves)
    if is_rough:
        check_jumps(model, free, run)
    sums = integrals(model, LOG_HAZARD, pairs, run.seen[0])[0]
    if len(run.seen) > 1 or run.gaps:
        with np.errstate(invalid="ignore"):
            sums += sum(integrals(model, LOG_HAZARD, pairs, rate)[0] for rate in run.seen[1:])
            sums += after_gaps(model, pairs, run.gaps, n)
    entries, errors, _ = sums.tolist()
    if math.isfinite(sum(entries)) and not any(errors):
        return np.asarray(sums[0][places])
    values, errors, sizes = sums[:, places.diagonal()]
    infinite = ~np.isfinite(values) | (is_rough & (errors > HOPELESS * sizes))
    if infinite.any():
        raise irregular_error(model, np.array(free)[infinite])
    return np.asarray(checked(sums, "the information")[places])
