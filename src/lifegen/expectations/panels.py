"""Adaptive quadrature for expectations whose integrands the core does not know."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from lifegen.models.family import Model
from lifegen.models.integrals import ACCURACY, HOPELESS
from lifegen.models.kernel_table import FAILURE, RIGHT
from lifegen.samples.schemes import Complete, TypeI
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError, warn

from .fisher import information

# Of a cumulative hazard: its share of the last, and its rise over the first.
_LEAST, _MOST = 1e-30, 60
_WIDTH, _TOLERANCE, _MOST_HALVINGS, _MOST_PANELS = 2.0, 1e-11, 40, 2000


@functools.cache
def _gauss() -> tuple[Floats, Floats]:
    """Nodes on a panel from 0 to 1, and two columns of weights: of one rule, and of two halves."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    nodes, none = (1 + nodes) / 2, np.zeros(10)
    whole, halves = [weights / 2, none, none], [none, weights / 4, weights / 4]
    every = np.concatenate([nodes, nodes / 2, (1 + nodes) / 2])
    return every, np.column_stack([np.concatenate(whole), np.concatenate(halves)])


def gram(factors: Callable[[Floats], Floats], first: float, last: float, units: int = 1) -> Floats:
    """The integral of the outer product of some factors, over the cumulative hazard of a life.

    `factors` gives a row for each, with the root of the weight in it, at a vector of hazards.
    Whatever is not finite counts as 0, so a caller must know that the integral exists. Among many
    `units`, the first failures come that much sooner.
    """
    last = min(last, first + _MOST + math.log(units))
    if not first < last:
        return np.zeros((len(factors(np.ones(1))),) * 2)
    ends = np.log([max(first, _LEAST * min(last, 1) / units), last])
    edges = np.linspace(ends[0], ends[1], 1 + max(math.ceil(np.ptp(ends) / _WIDTH), 1))
    starts, widths, (nodes, weights), total = edges[:-1], np.diff(edges), _gauss(), 0.0
    for halving in range(_MOST_HALVINGS + 1):
        hazards = np.exp(starts[:, None] + widths[:, None] * nodes)
        with np.errstate(all="ignore"):
            values = factors(hazards.ravel()).reshape(-1, *hazards.shape)
        values = np.where(np.isfinite(values), values, 0) * np.sqrt(hazards * widths[:, None])
        rough, fine = np.einsum("apn,bpn,nr->rpab", values, values, weights, optimize=True)
        sizes = np.sqrt((total + fine.sum(axis=0)).diagonal())
        is_done = (np.abs(rough - fine) <= _TOLERANCE * np.outer(sizes, sizes)).all(axis=(1, 2))
        is_done |= halving == _MOST_HALVINGS or len(starts) > _MOST_PANELS
        total, starts, widths = (
            total + fine[is_done].sum(axis=0),
            starts[~is_done],
            widths[~is_done],
        )
        if not len(starts):
            break
        starts, widths = np.append(starts, starts + widths / 2), np.tile(widths / 2, 2)
    return np.asarray(total)


def hazard_slopes(model: Model, times: Floats) -> Floats:
    """The gradient of the log hazard, along the first axis."""
    return model.terms(FAILURE, times, order=1)[1:] - model.terms(RIGHT, times, order=1)[1:]


def check_close(model: Model, found: Floats, exact: Floats) -> None:
    """Hold a result of `gram` to the core's, which is exact in the tails."""
    sizes = np.sqrt(exact.diagonal())
    with np.errstate(all="ignore"):
        error = np.nanmax(np.abs(found - exact) / np.outer(sizes, sizes), initial=0)
    if error > HOPELESS:
        raise DataError(
            f"The information of this test under {model} does not converge in double precision. "
            "Use less extreme parameters."
        )
    if error > 100 * ACCURACY:
        warn(f"Under this model the information is good to only about {error:.0e}.")


def check_regular(model: Model, free: Sequence[int], reaches_end: bool) -> None:
    """Refuse a model whose information `gram` cannot take: in its first half, or in all of it."""
    if not len(free):
        return
    last = (
        math.inf
        if reaches_end and not model.immune_share
        else -math.log1p(-(1 - model.immune_share) / 2)
    )
    scheme = Complete(1) if last == math.inf else TypeI(1, float(model.time_at(last)))
    exact = information(model, scheme, [n for j, n in enumerate(model.params) if j not in free])

    def factors(hazards: Floats) -> Floats:
        slopes = hazard_slopes(model, model.time_at(hazards))[list(free)]
        return np.asarray(slopes * np.exp(-hazards / 2))

    check_close(model, gram(factors, 0, last), exact)
