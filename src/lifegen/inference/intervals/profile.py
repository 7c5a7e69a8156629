"""Profile-likelihood bounds: the extremes of a target over the region of high likelihood."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifegen.core.profile.profiles import Samples
from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import by_likelihood
from lifegen.models.model import Model
from lifegen.models.quantities import Quantile, Survival
from lifegen.samples.batch import Batch
from lifegen.support.errors import DataError

from .goals import profile_of
from .targets import Parameter, Range, Target, at_an_end, on_a_bound, target_of


def likelihood_bounds(
    fit: Estimate, targets: Sequence[Target], tail: float, ways: Sequence[int]
) -> list[list[float]]:
    fit = by_likelihood(fit)
    region = Region(fit, tail)
    return [region.bounds(target, ways) for target in targets]


def samples_of(batch: Batch) -> Samples:
    return Samples(*batch.columns())


class Region:
    """The core follows a smooth ridge. This adds thresholds, corners and the support's ends."""

    def __init__(self, fit: Estimate, tail: float, root: float | None = None) -> None:
        """`root` is that of twice the fall at the edge: by default, the normal quantile."""
        self.fit, self.tail = fit, tail
        self.root = z = -NormalDist().inv_cdf(tail) if root is None else root
        self.drop, self.flip = z * z / 2, 1 if z > 0 else -1
        names, self.corner = fit.family.parameters, fit.family.traits.corner
        if self.corner >= 0 and names[self.corner] in fit.fixed:
            self.corner = -1
        if self.corner < 0 and at_an_end(fit):  # a cliff in the likelihood is scanned like a kink
            self.corner = at_an_end(fit)[0]
        self.rooms = {
            j: _room_for(fit, j)
            for j, name in enumerate(names)
            if name not in fit.fixed and j not in (self.corner, *at_an_end(fit))
        }
        ends = {fit.family.traits.lower_end: 1, fit.family.traits.upper_end: -1}
        self.basins = {j: self._basin(j, way) for j, way in ends.items() if j in self.rooms}

    def bounds(self, target: Target, ways: Sequence[int]) -> list[float]:
        fit = self.fit
        if target.is_known(fit) or not self.drop:
            return [target.value(fit.model)] * len(ways)
        if self.corner < 0 and not (self.basins or fit.edge_bits):  # the usual case, at speed
            profile, root = profile_of(fit.family, self.rooms, target), self.root
            found = [profile.bound(fit.sample.data, fit.theta, fit.loglik, w * root) for w in ways]
            if not math.isnan(found[0][0]):
                return [value for value, _ in found]
        return [self._bound(target, way) for way in ways]

    def _bound(self, target: Target, way: int) -> float:
        fit, quantity = self.fit, target.quantity
        if isinstance(quantity, Parameter) and quantity.index in at_an_end(fit):
            return self._end_bound(target, quantity.index, way)
        if len(at_an_end(fit)) > 1 and not isinstance(quantity, Parameter):
            raise DataError(
                f"Both ends of the support equal observations, so {target.name} has no likelihood "
                "interval. Use method 'pivot' or 'bootstrap'."
            )
        if isinstance(quantity, Survival) and self.is_outside(target):
            return self._through_quantiles(quantity.t, way)
        if self.corner >= 0 and not (isinstance(quantity, Parameter) and at_an_end(fit)):
            return self._over_corner(target, way * self.flip)
        return self._from(fit.theta, target, way * self.flip)

    def is_outside(self, target: Target) -> bool:
        """Whether it is a survival that the fitted model makes exactly 0 or 1."""
        if not isinstance(target.quantity, Survival):
            return False
        model, time = self.fit.model, target.quantity.t
        log_sf = model.logsf(time)
        return math.isinf(log_sf or model.logcdf(time))

    def reach(
        self, target: Target, root: float, theta: Sequence[float] | None = None
    ) -> tuple[float, Sequence[float]]:
        """The target and the parameters where the ridge from `theta` has this signed root."""
        fit, quantity, limits = self.fit, target.quantity, None
        for j in on_a_bound(fit):
            if root and quantity == Parameter(j) and fit.theta[j] == target.range[root > 0]:
                return fit.theta[j], self.reach(target, 0, theta)[1]
        if basins := {j: room for j, room in self.basins.items() if quantity != Parameter(j)}:
            limits = [basins.get(j, ends) for j, ends in enumerate(fit.family.traits.bounds)]
        profile = profile_of(fit.family, self.rooms, target)
        value, there = profile.bound(fit.sample.data, theta or fit.theta, fit.loglik, root, limits)
        return (target.range[root > 0] if math.isnan(value) else value), there

    def _from(self, theta: Sequence[float], target: Target, way: int) -> float:
        model = Model(self.fit.family, tuple(theta))
        if not self.rooms or self._is_corner(target, model):
            return target.value(model)
        return self.reach(target, way * abs(self.root), theta)[0]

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
        start = -10.0 * way if math.isinf(start) else start  # from the end of its own range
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
            (bound,) = self.bounds(target_of(self.fit, Quantile(shares.value(logit))), [way])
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


def _room_for(fit: Estimate, j: int) -> Range:
    """A parameter's range; an end of the support must leave every row possible."""
    traits, sample = fit.family.traits, fit.sample
    low, high = traits.bounds[j]
    if j == traits.lower_end:
        high = min(high, float(sample.upper[sample.count > 0].min()))
    if j == traits.upper_end:
        low = max(low, float(sample.lower[sample.count > 0].max()))
    return Range(low, high)
