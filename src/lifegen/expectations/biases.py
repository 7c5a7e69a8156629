"""The bias at many estimates at once, as a study needs it.

It is a smooth function of a few parameters, so it is interpolated where that takes fewer
evaluations. Relative to a parameter's size it does not change with a scale under most schemes, and
such an axis needs only three points.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.polynomial import chebyshev

from lifegen.models.family import Family, Model
from lifegen.samples.schemes import Scheme
from lifegen.support.arguments import Floats
from lifegen.support.errors import LifegenError

from .bias import bias

_TOLERANCE = 1e-8  # as a share of the range of the estimates
_OUTLIERS = 4  # at each end of each axis; they would stretch the box, and are done one by one
_CHECKS = 6  # rows at which the interpolant must give the bias itself


def biases(family: Family, thetas: Floats, scheme: Scheme, fixed: Mapping[str, float]) -> Floats:
    """The bias for each row of parameters: 0 for a fixed one, and NaN in a row that has none."""
    held = np.array(family.held(fixed))
    free, found = np.isnan(held), np.zeros(thetas.shape)
    low, high = np.array(family.traits.bounds)[free].T

    def exact(values: Floats) -> Floats:
        theta = held.copy()
        theta[free] = values
        try:
            shifts = bias(Model(family, tuple(theta.tolist())), scheme, list(fixed))
        except LifegenError:
            return np.full(len(values), np.nan)
        return np.array(list(shifts.values()))

    def relative(point: Floats) -> Floats:
        values = _from_line(point, low, high)
        return exact(values) / _to_line(values, low, high)[1]

    values = thetas[:, free]
    points, slopes = _to_line(values, low, high)
    shifts = _interpolated(relative, points) * slopes
    for row in np.flatnonzero(np.isnan(shifts).any(axis=1) & np.isfinite(values).all(axis=1)):
        shifts[row] = exact(values[row])
    found[:, free] = shifts
    found[np.isnan(shifts).any(axis=1)] = np.nan
    return found


def _to_line(values: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each range stretched over the whole line, and the values' slopes along that."""
    above, below = (
        np.where(low > -np.inf, values - low, 1),
        np.where(high < np.inf, high - values, 1),
    )
    with np.errstate(all="ignore"):
        points = np.where(np.isinf(low) & np.isinf(high), values, np.log(above / below))
        return points, above * below / np.where(high - low < np.inf, high - low, 1)


def _from_line(points: Floats, low: Floats, high: Floats) -> Floats:
    with np.errstate(all="ignore"):
        odds = np.exp(points)
        ways = [low + (high - low) * odds / (1 + odds), low + odds, high - 1 / odds]
    return np.asarray(np.select([high - low < np.inf, low > -np.inf, high < np.inf], ways, points))


def _interpolated(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """A function at the points in a box that holds nearly all; NaN elsewhere, or if it is rough."""
    found, finite = np.full(points.shape, np.nan), points[np.isfinite(points).all(axis=1)]
    if len(finite) < 100:
        return found
    first, last = np.sort(finite, axis=0)[[_OUTLIERS, -1 - _OUTLIERS]]
    middle, radius = (first + last) / 2, (last - first) / 2
    inside = np.flatnonzero(((first <= points) & (points <= last)).all(axis=1))
    if not (radius > 0).all():
        return found
    series = _series(
        lambda z: function(middle + radius * z) / radius, len(radius), len(inside) // 2
    )
    if series is None:
        return found
    values = series[None]
    for z in ((points[inside] - middle) / radius).T:
        basis = chebyshev.chebvander(z, values.shape[1] - 1)
        values = np.einsum("ij,ij...->i...", basis, values)
    checks = np.linspace(0, len(inside) - 1, _CHECKS).astype(int)
    errors = np.array([function(points[inside[i]]) for i in checks]) / radius - values[checks]
    if (np.abs(errors) < 10 * _TOLERANCE).all():
        found[inside] = values * radius
    return found


def _series(function: Callable[[Floats], Floats], axes: int, budget: int) -> Floats | None:
    """Chebyshev coefficients on a cube. Each axis's degree doubles until its last two vanish."""
    degrees, cached = [2] * axes, functools.cache(lambda *z: function(np.array(z)))
    while math.prod(degree + 1 for degree in degrees) <= budget:
        nodes = [np.cos(np.pi * (np.arange(degree + 1) / degree)) for degree in degrees]
        series = np.array([cached(*z) for z in itertools.product(*nodes)])
        if not np.isfinite(series).all():
            return None
        series = series.reshape(*map(len, nodes), -1)
        for axis, z in enumerate(nodes):
            inverse = np.linalg.inv(chebyshev.chebvander(z, len(z) - 1))
            series = np.moveaxis(np.tensordot(inverse, series, (1, axis)), 0, axis)
        rough = [np.abs(series.take([-2, -1], axis)).max() > _TOLERANCE for axis in range(axes)]
        if not any(rough):
            return series
        degrees = [degree * (1 + is_rough) for degree, is_rough in zip(degrees, rough, strict=True)]
    return None
