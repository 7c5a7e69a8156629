"""A model's moments and entropy: infinite if an integral diverges, NaN if it does so both ways."""

from __future__ import annotations

import math

import numpy as np

from .distributions import Member
from .integrals import LOG_DENSITY, ONE_LIFE, POWER, at_origin, checked, integrals


def _integral(
    model: Member, kind: int, what: str, centre: float = 0.0, **constants: float
) -> float:
    pairs = [(0, len(model.theta))]
    return float(checked(integrals(model, kind, pairs, ONE_LIFE, centre, **constants)[0], what)[0])


def _moment(model: Member, order: int, centre: float, spread: float) -> float:
    """The mean of ((time - centre)/spread)**order, which is of moderate size in any unit."""
    what = f"the moment of order {order}"
    return _integral(model, POWER, what, centre, spread=spread, power=order)


def raw_moment(model: Member, order: int) -> float:
    if not order or model.immune_share:
        return math.inf if order else 1.0
    size = np.abs(model.ppf([0.25, 0.75])).max()
    value = _moment(model, order, 0.0, size)
    with np.errstate(over="ignore"):
        return float(value * size**order) if math.isfinite(value) else value


def summary(model: Member, orders: int = 4) -> list[float]:
    """The first so many of the mean, the variance, the skewness and the excess kurtosis.

    The last two are NaN unless the variance is finite.
    """
    found = [model.mean(), math.nan, math.nan, math.nan]
    if not math.isfinite(found[0]):
        found[1] = abs(found[0])
    elif orders > 1:
        unshifted = type(model)(model.family, at_origin(model)[0])
        centre, spread = unshifted.mean(), float(np.ptp(unshifted.ppf([0.25, 0.75])))
        # The first is not quite 0, since the centre is rounded.
        first, second, third, fourth = (
            _moment(unshifted, order, centre, spread) if order <= orders else math.nan
            for order in (1, 2, 3, 4)
        )
        variance = second - first * first
        found[1] = variance * spread * spread
        if variance < math.inf:
            found[2] = (third - first * (3 * variance + first * first)) / variance / variance**0.5
            shifted = first * (4 * third - first * (6 * second - 3 * first * first))
            found[3] = (
                fourth if fourth == math.inf else (fourth - shifted) / variance / variance - 3
            )
    return found[:orders]


def differential_entropy(model: Member) -> float:
    """NaN if some units never fail: then there is no density."""
    return math.nan if model.immune_share else -_integral(model, LOG_DENSITY, "the entropy")
