"""The expected Fisher information of a test."""

from __future__ import annotations

import functools
import math

import numpy as np

from lifegen.models.integrals import GAP_SCORE, HOPELESS, LOG_HAZARD, Rate, checked, integrals
from lifegen.models.model import Model
from lifegen.samples.schemes import Inspection, Scheme, as_scheme
from lifegen.support.arguments import Floats, Integers

from .counts import counted_information, inspected
from .course import Course, Gap, course
from .free import Fixed, hold
from .regularity import check_jumps, irregular_error

Pairs = list[tuple[int, int]]


def information(model: Model, scheme: Scheme, fixed: Fixed = None) -> Floats:
    """The expected Fisher information, with a row for each parameter that is not `fixed`.

    `fixed` names the known parameters, or maps them to values that replace the model's.
    """
    model, free = hold(model, fixed)
    scheme = as_scheme(scheme)
    if isinstance(scheme, Inspection):
        on_test = inspected(model, scheme).on_test
        return counted_information(model, free, np.array(scheme.times), on_test)
    return timed_information(model, free, course(model, scheme), scheme.n)


@functools.cache
def triangle(free: tuple[int, ...]) -> tuple[Pairs, Integers]:
    """The pairs in the lower triangle, and each matrix entry's place among them."""
    pairs = [(a, b) for a in free for b in free if b <= a]
    return pairs, np.array([[pairs.index((max(a, b), min(a, b))) for b in free] for a in free])


def timed_information(model: Model, free: tuple[int, ...], run: Course, n: int) -> Floats:
    pairs, places = triangle(free)
    is_rough = model.family.traits.piecewise or any(model.family.traits.moves)
    if is_rough:
        check_jumps(model, free, run)
    sums = integrals(model, LOG_HAZARD, pairs, run.seen[0])[0]
    if len(run.seen) > 1 or run.gaps:
        with np.errstate(invalid="ignore"):
            sums += sum(integrals(model, LOG_HAZARD, pairs, rate)[0] for rate in run.seen[1:])
            sums += sum(_after_gap(model, pairs, gap, n) for gap in run.gaps)
    entries, errors, _ = sums.tolist()
    if math.isfinite(sum(entries)) and not any(errors):
        return np.asarray(sums[0][places])
    values, errors, sizes = sums[:, places.diagonal()]
    infinite = ~np.isfinite(values) | (is_rough & (errors > HOPELESS * sizes))
    if infinite.any():
        raise irregular_error(model, np.array(free)[infinite])
    return np.asarray(checked(sums, "the information")[places])


def _after_gap(model: Model, pairs: Pairs, gap: Gap, n: int) -> Floats:
    """Order statistics are Markov, so a failure adds the variance of its score given the last."""
    rate = Rate.of_rank(gap.missed + 1, n - gap.rank)
    if gap.rank == 0:
        return np.asarray(integrals(model, GAP_SCORE, pairs, rate)[0])
    from scipy.integrate import quad_vec
    from scipy.special import betaincinv

    def at(logits: Floats) -> Floats:
        """Over the logit of the chance that the last seen failure came earlier."""
        tail, first, rest = 1 / (1 + np.exp(np.abs(logits))), gap.rank, n - gap.rank + 1
        lower = -np.log1p(-betaincinv(first, rest, tail))
        starts = np.where(logits < 0, lower, -np.log(betaincinv(rest, first, tail)))
        sums = integrals(model, GAP_SCORE, pairs, rate, starts=starts)
        return np.asarray(sums * (tail * (1 - tail))[:, None, None])

    # The trapezoid rule is exponentially good here, unless the density has a kink.
    values = at(np.linspace(-24, 24, 65))
    coarse, fine = 1.5 * values[::2].sum(axis=0), 0.75 * values.sum(axis=0)
    if (
        not (np.abs(fine[0] - coarse[0]) > 1e-4 * fine[2]).any()
        and not model.family.traits.piecewise
    ):
        return np.asarray(fine / 2 + 0.375 * at(np.linspace(-23.625, 23.625, 64)).sum(axis=0))
    if not np.isfinite(fine).all():
        return np.asarray(fine)
    sizes = np.where(fine[2] > 0, fine[2], 1)
    fine[0] = (
        sizes * quad_vec(lambda y: at(np.array([y]))[0, 0] / sizes, -24, 24, 1e-10, 0, "max")[0]
    )
    return np.asarray(fine)
