"""Expectations over the failures that follow missed ones.

Order statistics are Markov, so such a failure adds a term given the last one seen. That is a double
integral: over the share that had failed then, and over the share of the rest that fails in the
wait. The two are independent beta variables, whatever the model.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from lifegen.core.quadrature.nodes import gap_factors
from lifegen.models.family import Model
from lifegen.models.integrals import GAP_SCORE, Pairs, Rate, at_origin, integrals
from lifegen.support.arguments import Floats

from .failure_rates import Gap

# For beta variables x with these shapes, a row each: -log(1 - x) at the nodes, and the weights.
Rule = Callable[[Floats, Floats, int], tuple[Floats, Floats]]
_AGREEMENT = 1e-9
_CHUNK = 256  # gaps


def after_gaps(
    model: Model, pairs: Pairs, gaps: Sequence[Gap], n: int, metric: Floats | None = None
) -> Floats:
    """The sum over the gaps, with the rows of `integrals`.

    A gap is settled when two product rules in turn agree. Failing that, it is done adaptively.
    """
    is_smooth, total = not model.family.traits.piecewise, np.zeros((3, len(pairs)))
    rough = [gap for gap in gaps if not (gap.rank and is_smooth)]
    smooth = [gap for gap in gaps if gap.rank and is_smooth]
    for first in range(0, len(smooth), _CHUNK):
        left, before = smooth[first : first + _CHUNK], np.array(np.nan)
        for rule, order in ((_jacobi, 6), (_jacobi, 9), (_hermite, 28), (_hermite, 40)):
            values, sizes = _by_rule(model, pairs, n, metric, tuple(left), rule, order)
            settled = (np.abs(values - before) <= _AGREEMENT * sizes).all(axis=1)
            total[::2] += values[settled].sum(axis=0), sizes[settled].sum(axis=0)
            left, before = [left[i] for i in np.flatnonzero(~settled)], values[~settled]
            if not left:
                break
        rough += left
    return total + sum(_adaptive(model, pairs, gap, n, metric) for gap in rough)


def _by_rule(
    model: Model,
    pairs: Pairs,
    n: int,
    metric: Floats | None,
    gaps: tuple[Gap, ...],
    rule: Rule,
    order: int,
) -> tuple[Floats, Floats]:
    """The integrals and their sizes, with a row for each gap; NaN where a node fails."""
    kernels, theta = model.family.kernels, at_origin(model)[0]
    hazards, weights = _nodes(gaps, n, rule, order)
    times = kernels.quantile(theta, hazards)
    factors = gap_factors(kernels, theta, n, gaps, times[..., 0], times[..., 1:], metric)
    with np.errstate(all="ignore"):
        terms = np.stack([factors[j] * factors[k] * weights for j, k in pairs], axis=1)
        sizes = np.abs(terms).sum(axis=(2, 3))
        return terms.sum(axis=(2, 3)), np.where(sizes < np.inf, sizes, np.nan)


@functools.lru_cache(maxsize=16)
def _nodes(gaps: tuple[Gap, ...], n: int, rule: Rule, order: int) -> tuple[Floats, Floats]:
    """By gap and opening failure: its cumulative hazard, then the closing ones; their weights."""
    rank, missed = np.array(gaps, float).T[..., None]
    starts, outer = rule(rank, n - rank + 1, order)
    waits, inner = rule(missed + 1, n - rank - missed, order)
    hazards = starts[..., None] + np.insert(waits, 0, 0, axis=1)[:, None]
    return hazards, outer[..., None] * inner[:, None]


def _jacobi(a: Floats, b: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss's rule (Golub and Welsch 1969). Canonical moments give its matrix without loss."""
    j = np.arange(1, 2 * order)
    canonical = (j // 2 + a * (j % 2)) / (a + b + j - 1)
    zeta = np.insert(canonical * np.insert(1 - canonical[:, :-1], 0, 1, axis=1), 0, 0, axis=1)
    matrix, k = np.zeros((len(a), order, order)), np.arange(order)
    matrix[:, k, k] = zeta[:, ::2] + zeta[:, 1::2]
    matrix[:, k[1:], k[:-1]] = np.sqrt(zeta[:, 1:-1:2] * zeta[:, 2::2])
    shares, vectors = np.linalg.eigh(matrix)
    return -np.log1p(-shares), vectors[:, 0] ** 2


def _hermite(a: Floats, b: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss's rule in the normal score, which also copes with logarithms at the ends."""
    from scipy.special import ndtr, roots_hermitenorm

    scores, weights = roots_hermitenorm(order)
    scores, weights = scores[weights > 1e-16], weights[weights > 1e-16] / weights.sum()
    return _hazards(a, b, ndtr(-np.abs(scores)), scores < 0), np.tile(weights, (len(a), 1))


def _hazards(a: Floats | int, b: Floats | int, tail: Floats, is_lower: object) -> Floats:
    """-log(1 - x), at the x that leave these chances in a beta variable's lower or upper tail."""
    from scipy.special import betaincinv

    lower = np.asarray(is_lower)
    shares = betaincinv(np.where(lower, a, b), np.where(lower, b, a), tail)
    return np.asarray(np.where(lower, -np.log1p(-shares), -np.log(shares)))


def _adaptive(model: Model, pairs: Pairs, gap: Gap, n: int, metric: Floats | None) -> Floats:
    rate = Rate.of_rank(gap.missed + 1, n - gap.rank)
    given = functools.partial(
        integrals, model, GAP_SCORE, pairs, rate, metric=metric, rank=gap.rank
    )
    if gap.rank == 0:
        return np.asarray(given()[0])
    from scipy.integrate import quad_vec

    def at(logits: Floats) -> Floats:
        """Over the logit of the chance that the last seen failure came earlier."""
        tail = 1 / (1 + np.exp(np.abs(logits)))
        sums = given(starts=_hazards(gap.rank, n - gap.rank + 1, tail, logits < 0))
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
