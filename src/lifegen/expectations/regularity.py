"""Find the parameters about which exact failure times carry infinite information.

The integral of the squared gradient of the log hazard shows most such cases by diverging. It stays
finite, and is wrong, where the density jumps at a point that moves with a parameter.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

import numpy as np

from lifegen.models.family import Model
from lifegen.models.integrals import GAP_SCORE, LOG_HAZARD, ONE_LIFE, SCORE, Rate, integrals
from lifegen.models.kernel_table import LEFT, RIGHT
from lifegen.support.errors import IrregularError

from .failure_rates import FailureRates


def irregular_error(model: Model, indices: Iterable[int]) -> IrregularError:
    return _error(
        model,
        indices,
        "exact failure times carry infinite information about {}, which moves a point where the "
        "density ends, jumps or vanishes",
    )


def no_bias_error(model: Model, indices: Iterable[int]) -> IrregularError:
    return _error(
        model,
        indices,
        "the bias has no first-order formula, because the likelihood is not smooth enough in {}, "
        "which moves a point where the density ends, vanishes or has a corner",
    )


def _error(model: Model, indices: Iterable[int], cause: str) -> IrregularError:
    names = tuple(model.family.parameters[j] for j in sorted(indices))
    error = IrregularError(
        f"Under {model}, {cause.format(' and '.join(names))}. "
        f"Treat it as known with fixed={list(names)}, or plan an Inspection test."
    )
    error.parameters = names
    return error


def check_jumps(model: Model, free: tuple[int, ...], run: FailureRates) -> None:
    end = max(rate.end for rate in run.seen)
    suspects = _jump_within(model, end)
    if end > 0 and not (run.gaps and run.gaps[0].rank == 0):
        suspects = suspects | _jump_at_start(model)
    if run.gaps and model.family.traits.moves[1]:
        suspects = suspects | _jump_at_end(model, run.ending().last[0])
    if suspects.intersection(free):
        raise irregular_error(model, suspects.intersection(free))


@functools.lru_cache(maxsize=64)
def _jump_at_start(model: Model) -> set[int]:
    """Parameters that move the support's lower end, where the density is not zero.

    Whether a unit has failed by a cumulative hazard u tells more and more of them as u -> 0.
    """
    if not model.family.traits.moves[0]:
        return set()
    low, middle = model.support[0], float(model.ppf(0.5))
    times = low + max(1e-9 * (middle - low), 1e-13 * abs(low)) * np.array([100.0, 1.0])
    log_cdf, *slopes = model.terms(LEFT, times, order=1)
    with np.errstate(all="ignore"):
        far, near = (log_cdf + 2 * np.log(np.abs(slopes))).T
        return set(np.flatnonzero(near > far + 1).tolist())


def _jump_at_end(model: Model, last: Rate) -> set[int]:
    """The same for the upper end. The score after a gap hides it, but the log hazard does not."""
    pairs = [(j, j) for j in range(len(model.theta))]
    return set(np.flatnonzero(np.isinf(integrals(model, LOG_HAZARD, pairs, last)[0, 0])).tolist())


@functools.lru_cache(maxsize=64)
def _jump_within(model: Model, end: float) -> set[int]:
    """Parameters that move a jump or a simple zero of the density, below a cumulative hazard."""
    if not model.family.traits.piecewise or end <= 0:
        return set()
    size, rate = len(model.theta), _inner_part(end)
    pairs = [(j, k) for j in range(size) for k in (size, j)]
    values, errors, sizes = integrals(model, SCORE, pairs, rate)[0]
    # Without a jump, the score of the failures in a range adds up to the change in the slope of F.
    log_sf, *slopes = model.terms(RIGHT, model.time_at([rate.start, rate.end]), order=1)
    change = (np.exp(log_sf) * slopes) @ [1, -1]
    jumps = np.abs(values[::2] - change) > 1e-5 * (sizes[::2] + np.abs(change)) + errors[::2]
    return set(np.flatnonzero(jumps | (errors[1::2] > 1e-4 * sizes[1::2])).tolist())


def _inner_part(end: float) -> Rate:
    """One life, up to a cumulative hazard, without its extremes."""
    start = 1e-7 * min(end, 1.0)
    return ONE_LIFE._replace(weights=np.array([math.exp(-start)]), start=start, end=min(end, 16.0))


def kinks(model: Model, end: float) -> set[int]:
    """Parameters that move a corner of the density, below a cumulative hazard.

    Without one, the density's second derivative adds up to the change in that of F.
    """
    found: set[int] = set()
    if not model.family.traits.piecewise or end <= 0:
        return found
    size, rate = len(model.theta), _inner_part(end)
    terms = model.terms(RIGHT, model.time_at([rate.start, rate.end]), order=2) @ [-1, 1]
    for j, unit in enumerate(np.eye(size)):
        # A gap with nothing missed is one life, given that it lasted to the start.
        sums = integrals(model, GAP_SCORE, [(size, size + 1), (j, j)], rate, metric=np.diag(unit))
        values, errors, sizes = sums[0]
        bend = terms[1 + size + j * (j + 3) // 2] + terms[1 + j] ** 2
        change = math.exp(-rate.end) * bend / 2
        if not abs(values[0] - change) <= 1e-5 * sizes.sum() + errors[0]:
            found.add(j)
    return found
