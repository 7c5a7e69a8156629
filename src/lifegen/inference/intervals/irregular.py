"""Likelihood bounds where a coordinate has a cliff or a kink at the observations.

No climb can move such a coordinate, so it is scanned, and the others are profiled at each value.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifegen.core.engine.profile import Ending
from lifegen.core.links import Link
from lifegen.estimation.fitted import Fitted
from lifegen.models.targets import Target

from .region import Bound, Region
from .settings import NoIntervalError

_GRID = 200  # values of the coordinate on each side of its estimate
_TRIED = 24  # of them, from which the profile is followed before the best is refined
_BISECTIONS = 50
_DECIDES = 1e-8  # the others' effect on a target, over the coordinate's, below which it is none
_OUTSIDE = 1e300  # stands for the loss at a value that is not in the region


class IrregularRegion:
    def __init__(self, fitted: Fitted, root: float) -> None:
        self.fitted, self.root, self.drop = fitted, root, root * root / 2
        self.scanned = list(dict.fromkeys([*fitted.likelihood.corners, *fitted.cliffs]))
        moving = [j for j in fitted.likelihood.free if j not in self.scanned]
        self.smooth = Region(fitted, root, moving)
        self.climber = self.smooth.profile() if moving else None
        self.scans: dict[int, tuple[list[float], float]] = {}

    def bound(self, target: Target, way: int) -> Bound:
        fitted, j = self.fitted, target.coordinate
        if j in fitted.cliffs:
            return self._at(target, self._given(j, self._beyond_cliff(j, way))[1], j)
        way = way if self.root > 0 else -way
        if j in self.scanned:
            grid, step = self._scan(j)
            last = grid[-1 if way > 0 else 0]
            crossing = self._crossing(j, last, last + way * step, self.drop)
            return self._at(target, self._given(j, crossing)[1])
        if j >= 0 and fitted.cliffs and not fitted.likelihood.corners:
            return self.smooth.bound(target, way * abs(self.root))
        if len(fitted.cliffs) > len(fitted.likelihood.summands):
            raise NoIntervalError(
                f"Both ends of the support equal observations, so {target.name} has no likelihood "
                "interval. Use method 'pivot' or 'bootstrap'."
            )
        return max((self._over(k, target, way) for k in self.scanned), key=lambda b: way * b.value)

    def _at(self, target: Target, point: Sequence[float], j: int = -1) -> Bound:
        value = point[j] if j >= 0 and math.isinf(point[j]) else float(target.values(point)[0])
        return Bound(Ending.FOUND, math.nan, value, point)

    def _given(self, j: int, value: float) -> tuple[float, Sequence[float]]:
        """How far the profile of one coordinate is below the peak there, and at which point."""
        point = [*self.fitted.point[:j], value, *self.fitted.point[j + 1 :]]
        if self.climber is None:
            fall = self.fitted.loglik - float(self.smooth.compiled.terms(point, True)[0, 0])
            return (math.inf if math.isnan(fall) else fall), point
        found = self.climber.maximum(point)
        return (math.inf, point) if found is None else (self.fitted.loglik - found[0], found[1])

    def _crossing(self, j: int, inside: float, outside: float, drop: float) -> float:
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            if self._given(j, middle)[0] < drop:
                inside = middle
            else:
                outside = middle
        return inside

    def _beyond_cliff(self, j: int, way: int) -> float:
        """The estimate is one bound. Beyond it the fall is a unit exponential, not a chi-square."""
        inside = estimate = self.fitted.point[j]
        if way != self.fitted.likelihood.thresholds[j]:
            return estimate
        drop, (low, high) = (
            -math.log(NormalDist().cdf(-self.root)),
            self.fitted.likelihood.bounds[j],
        )
        room = Link(estimate, high) if way > 0 else Link(low, estimate)
        for position in range(-60, 700, 4):
            outside = room.value(float(way * position))
            if outside != estimate and self._given(j, outside)[0] > drop:
                return self._crossing(j, inside, outside, drop)
            inside = outside
        return room.end(way)

    def _over(self, j: int, target: Target, way: int) -> Bound:
        """The extreme over the values of one coordinate."""
        from scipy.optimize import minimize_scalar

        grid, step = self._scan(j)
        profile = self.smooth.profile(target) if self.smooth.moving else None

        @functools.cache
        def reached(value: float) -> Bound | None:
            fall, point = self._given(j, value)
            if not fall < self.drop:
                return None
            if profile is None or self._decides(j, target, point):
                return self._at(target, point)
            found = Bound(*profile.bound(point, self.fitted.loglik, way * abs(self.root)))
            return self._at(target, point) if math.isnan(found.level) else found

        def loss(value: float) -> float:
            found = reached(value)
            return (
                _OUTSIDE if found is None else float(np.clip(-way * found.value, -_OUTSIDE, None))
            )

        stride = len(grid) // _TRIED + 1
        best = min([*grid[::stride], grid[-1], self.fitted.point[j]], key=loss)
        with np.errstate(all="ignore"):
            near = minimize_scalar(lambda u: loss(best + u * stride * step), bounds=(-1, 1))
        found = reached(min(best, best + float(near.x) * stride * step, key=loss))
        assert found is not None
        return found

    def _decides(self, j: int, target: Target, point: Sequence[float]) -> bool:
        """Whether the coordinate alone decides the target, as it does a symmetric family's mean."""
        slopes, moving = np.abs(target.expand(point)[2][0]), list(self.smooth.moving)
        effects = slopes[moving] * np.sqrt(self.fitted.cov.diagonal()[moving])
        return bool(effects.max() < _DECIDES * slopes[j] * self._scan(j)[1] * _GRID)

    def _scan(self, j: int) -> tuple[list[float], float]:
        """Return those values of an even grid that are in the region, and the grid's step."""
        if j not in self.scans:
            fitted, estimate = self.fitted, self.fitted.point[j]
            part, at = next(pair for pair in fitted.likelihood.summands if j in pair[1])
            theta = [fitted.point[k] for k in at[: len(part.family.parameters)]]
            quartiles = part.family.kernels.quantile(theta, -np.log([0.75, 0.25]))
            width = 4 * float(np.ptp(quartiles)) / math.sqrt(part.sample.failures or 1)
            for _ in range(_BISECTIONS):
                grid = (estimate + width / _GRID * np.arange(-_GRID, _GRID + 1)).tolist()
                inside = [value for value in grid if self._given(j, value)[0] < self.drop]
                self.scans[j] = inside, width / _GRID
                if max(abs(value - estimate) for value in inside) < width / 2:
                    break
                width *= 2
        return self.scans[j]
