"""Profile-likelihood bounds: the extremes of a target over the region of high likelihood."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import by_likelihood
from lifegen.models.model import Model
from lifegen.models.quantities import Quantile, Survival
from lifegen.support.errors import DataError

from .ridge import Ridge, room_for
from .targets import Parameter, Range, Target, at_an_end, target_of


def likelihood_bounds(
    fit: Estimate, targets: Sequence[Target], tail: float, ways: Sequence[int]
) -> list[list[float]]:
    fit = by_likelihood(fit)
    region = _Region(fit, tail)
    return [[region.bound(target, way) for way in ways] for target in targets]


class _Region:
    def __init__(self, fit: Estimate, tail: float) -> None:
        self.fit, self.tail = fit, tail
        z = -NormalDist().inv_cdf(tail)
        self.drop, self.flip = z * z / 2, 1 if z > 0 else -1
        names, self.corner = fit.family.parameters, fit.family.traits.corner
        if self.corner >= 0 and names[self.corner] in fit.fixed:
            self.corner = -1
        if self.corner < 0 and at_an_end(fit):  # a cliff in the likelihood is scanned like a kink
            self.corner = at_an_end(fit)[0]
        self.rooms = {
            j: room_for(fit, j)
            for j, name in enumerate(names)
            if name not in fit.fixed and j not in (self.corner, *at_an_end(fit))
        }
        ends = {fit.family.traits.lower_end: 1, fit.family.traits.upper_end: -1}
        self.basins = {j: self._basin(j, way) for j, way in ends.items() if j in self.rooms}

    def bound(self, target: Target, way: int) -> float:
        fit, quantity = self.fit, target.quantity
        if target.is_known(fit) or not self.drop:
            return target.value(fit.model)
        if isinstance(quantity, Parameter) and quantity.index in at_an_end(fit):
            return self._end_bound(target, quantity.index, way)
        if len(at_an_end(fit)) > 1 and not isinstance(quantity, Parameter):
            raise DataError(
                f"Both ends of the support equal observations, so {target.name} has no likelihood "
                "interval. Use method 'pivot' or 'bootstrap'."
            )
        if isinstance(quantity, Survival) and math.isinf(target.stretched(fit.model)[0]):
            return self._through_quantiles(quantity.t, way)
        if self.corner >= 0 and not (isinstance(quantity, Parameter) and at_an_end(fit)):
            return self._over_corner(target, way * self.flip)
        return self._from(fit.theta, target, way * self.flip)

    def _from(self, theta: Sequence[float], target: Target, way: int) -> float:
        model = self.fit.family(*theta)
        if not self.rooms or self._is_corner(target, model):
            return target.value(model)
        basins = {j: room for j, room in self.basins.items() if target.quantity != Parameter(j)}
        return Ridge(self.fit, theta, self.rooms | basins, target).bound(way, self.drop)

    def _is_corner(self, target: Target, model: Model) -> bool:
        """Whether the corner alone decides the target, as it does a symmetric family's mean."""
        if self.corner < 0:
            return False
        slopes = np.abs(target.stretched(model)[1])
        moves = max(slopes[j] * room.slope(model.theta[j])[0] for j, room in self.rooms.items())
        return bool(moves < 1e-8 * slopes[self.corner] * np.ptp(model.ppf([0.25, 0.75])))

    def _basin(self, j: int, way: int) -> Range:
        """A threshold's range, cut where its profile turns up to the spike at the first failure.

        The spike is infinitely high, and would otherwise put every value inside the region.
        """
        room, before = self.rooms[j], 0.0
        start = room.position(self.fit.theta[j])
        for steps in range(1, 200):
            fall = self._given(j, room.value(start + way * steps / 4))[0]
            if self.drop < fall < math.inf:
                break
            if not before <= fall < math.inf:
                saddle = room.value(start + way * max(steps - 1, 0.5) / 4)
                return Range(room.low, saddle) if way > 0 else Range(saddle, room.high)
            before = fall
        return room

    def _given(self, j: int, value: float) -> tuple[float, Sequence[float]]:
        """How far the profile of one parameter is below the peak there, and where its crest is."""
        fit = self.fit
        held = fit.family.held(fit.fixed)
        held[j] = value
        status, theta, _, loglik, _ = fit.family.kernels.mle(fit.sample.data, held, fit.theta)
        return (math.inf if status else fit.loglik - loglik), theta

    def _crossing(self, j: int, inside: float, outside: float, drop: float) -> float:
        for _ in range(50):
            middle = (inside + outside) / 2
            inside, outside = (
                (middle, outside) if self._given(j, middle)[0] < drop else (inside, middle)
            )
        return inside

    def _end_bound(self, target: Target, j: int, way: int) -> float:
        """The estimate is one bound. Beyond it the fall is a unit exponential, not a chi-square."""
        estimate, drop = self.fit.theta[j], -math.log(self.tail)
        if (way > 0) == (j == self.fit.family.traits.lower_end):
            return estimate
        room = Range(estimate, target.range.high) if way > 0 else Range(target.range.low, estimate)
        inside = estimate
        for position in range(-60, 700, 4):
            outside = room.value(way * position)
            if outside != estimate and self._given(j, outside)[0] > drop:
                return self._crossing(j, inside, outside, drop)
            inside = outside
        return target.range[way > 0]

    def _through_quantiles(self, time: float, way: int) -> float:
        """Outside the estimated support: the share whose quantile has `time` as its bound."""
        from scipy.optimize import brentq

        shares = Range(0.0, 1.0)

        @functools.cache
        def excess(logit: float) -> float:
            bound = self.bound(target_of(self.fit, Quantile(shares.value(logit))), way)
            return float(np.clip(bound - time, -1e300, 1e300))

        if excess(-25) >= 0 or excess(25) <= 0:
            return float(excess(-25) >= 0)
        return shares.value(-brentq(excess, -25, 25, xtol=1e-8))

    def _over_corner(self, target: Target, way: int) -> float:
        """The likelihood has a kink or a zero at each failure, so scan the corner's positions."""
        from scipy.optimize import minimize_scalar

        j, (grid, step) = self.corner, self._scan
        if target.quantity == Parameter(j):
            last = grid[-1 if way > 0 else 0]
            return self._crossing(j, last, last + way * step, self.drop)

        @functools.cache
        def shortfall(corner: float) -> float:
            fall, theta = self._given(j, corner)
            return -way * self._from(theta, target, way) if fall < self.drop else 1e300

        tried = grid[:: len(grid) // 24 + 1] + grid[-1:]
        best, reach = min(tried, key=shortfall), step * (len(grid) // 24 + 1)
        with np.errstate(all="ignore"):
            near = minimize_scalar(
                lambda offset: shortfall(best + offset * reach), bounds=(-1, 1), method="bounded"
            )
        return -way * min(float(near.fun), shortfall(best))

    @functools.cached_property
    def _scan(self) -> tuple[list[float], float]:
        """Those of an even grid of corners that are in the region, gaps and all; and its step."""
        estimate = self.fit.theta[self.corner]
        width = np.ptp(self.fit.model.ppf([0.25, 0.75])) * 4 / math.sqrt(self.fit.sample.failures)
        for _ in range(40):
            step = float(width) / 200
            grid = (estimate + step * np.arange(-200, 201)).tolist()
            inside = [at for at in grid if self._given(self.corner, at)[0] < self.drop]
            if max(abs(at - estimate) for at in inside) < width / 2:
                break
            width *= 2
        return inside, step
