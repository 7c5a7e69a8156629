"""Follow the likelihood's ridge along a target, until it has fallen by a given amount.

One method serves parameters and quantities: hold the target by a constraint, climb along that by
Newton's method, and step the constraint outwards from the last point known to be inside.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifegen.estimation.estimate import Estimate, split_terms
from lifegen.models.model import Model
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .targets import Parameter, Range, Target


class _Point(NamedTuple):
    where: Floats  # the stretched free parameters
    level: float  # the stretched target
    normal: Floats  # its gradient


class _Crest(NamedTuple):
    point: _Point
    loglik: float
    slope: float  # of the profile, in the level
    tangent: Floats  # how the crest moves with the level


class Ridge:
    def __init__(
        self, fit: Estimate, theta: Sequence[float], rooms: dict[int, Range], target: Target
    ) -> None:
        """`rooms` has the range of each parameter that may move."""
        free, self.ranges = list(rooms), list(rooms.values())
        self.fit, self.theta, self.free = fit, list(theta), free
        if isinstance(target.quantity, Parameter):
            target = target._replace(range=self.ranges[free.index(target.quantity.index)])
        self.target, self.overflowed = target, False
        self.origin = np.array(
            [r.position(theta[j]) for j, r in zip(free, self.ranges, strict=True)]
        )
        # A step of 1 is large for every parameter: an e-fold, or the spread of the lives.
        self.units = np.ones(len(free))
        curvature = np.abs(self._loglik(np.zeros(len(free)))[2].diagonal())
        for k, room in enumerate(self.ranges):
            if room == (-math.inf, math.inf) and curvature[k] > 0:
                self.units[k] = math.sqrt(max(fit.sample.failures, 1) / curvature[k])

    def _model(self, where: Floats) -> tuple[Model, Floats, Floats]:
        theta, slopes = self.theta.copy(), []
        for j, room, at in zip(
            self.free, self.ranges, (self.origin + self.units * where).tolist(), strict=True
        ):
            theta[j] = room.value(at)
            slopes.append(room.slope(theta[j]))
        first, bend = np.array(slopes).T * self.units
        return Model(self.fit.family, tuple(theta)), first, bend

    def _loglik(self, where: Floats) -> tuple[float, Floats, Floats]:
        model, first, bend = self._model(where)
        value, score, hessian = split_terms(
            model.family.kernels.loglik(self.fit.sample.data, model.theta)
        )
        score = score[self.free] * first
        hessian = hessian[self.free][:, self.free] * first * first[:, None] + np.diag(score * bend)
        return (value if np.isfinite(value + hessian.sum()) else -math.inf), score, hessian

    def _point(self, where: Floats) -> _Point:
        model, first, _ = self._model(where)
        try:
            level, gradient = self.target.stretched(model) if first.all() else (math.nan, first)
        except DataError:  # a mean that doubles cannot resolve
            return _Point(where, math.nan, first)
        return _Point(where, level, gradient[self.free] * first if first.all() else first)

    def _restore(self, where: Floats, level: float, direction: Floats) -> _Point | None:
        """The point at `level` on a line through `where`."""
        for _ in range(12):
            point = self._point(where)
            move = (level - point.level) / (point.normal @ direction) * direction
            size = float(np.abs(move).max())
            if size < 1e-7:  # one more step is exact, and leaves the gradient as it is
                return _Point(where + move, level, point.normal)
            if not size < math.inf:
                self.overflowed |= math.isinf(point.level)
                break
            where = where + move * min(1, (3 + np.abs(where).max() / 2) / size)
        return None

    def _climb(self, point: _Point | None, level: float) -> _Crest | None:
        """The highest point at `level` near `point`."""
        if point is None:
            return None
        (value, score, hessian), radius = self._loglik(point.where), 1.0
        if value == -math.inf:
            return None
        for turn in range(60):
            if turn > 5 and value < self.fit.loglik - 100:
                return None  # far outside, or off the ridge
            normal = point.normal / (point.normal @ point.normal)
            slope, tangent = float(score @ normal), normal
            if len(self.free) == 1:
                break
            if not np.isfinite(normal).all():
                return None
            basis = np.linalg.svd(point.normal[None])[2][1:]
            bent = basis @ hessian
            if not isinstance(self.target.quantity, Parameter):
                ahead = np.array([self._point(point.where + 1e-4 * way).normal for way in basis])
                bent -= slope * np.where(np.isfinite(ahead), ahead - point.normal, 0) / 1e-4
            curvatures, axes = np.linalg.eigh(-bent @ basis.T)
            curvatures = np.maximum(np.abs(curvatures), 1e-10)
            rises = axes.T @ basis @ score
            tangent = normal + basis.T @ axes @ (axes.T @ bent @ normal / curvatures)
            gain = float(rises @ (rises / curvatures)) / 2
            if gain < 1e-8 + 1e-14 * abs(value):
                value += gain
                break
            while radius > 1e-9:
                step = np.clip(rises / curvatures, -radius, radius)
                trial = self._restore(point.where + basis.T @ axes @ step, level, normal)
                if trial is not None and (terms := self._loglik(trial.where))[0] > value:
                    break
                radius = float(np.abs(step).max()) / 4
            else:
                break
            point, (value, score, hessian) = trial, terms
            radius = max(radius, 2 * float(np.abs(step).max()))
        return _Crest(point, value, slope, tangent)

    def bound(self, way: int, drop: float) -> float:
        """The target's last value in the direction `way` within `drop` of the peak."""
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Under this model")  # a mean, at a trial point
            return self.target.range.value(self._follow(way, drop))

    def _follow(self, way: int, drop: float) -> float:
        start = self._point(np.zeros(len(self.free)))
        here = self._climb(start, start.level)
        if here is None:
            return way * math.inf
        curvature = -float(here.tangent @ self._loglik(here.point.where)[2] @ here.tangent)
        scale = float(1 / np.abs(here.tangent).max())
        se = min(1 / math.sqrt(curvature), scale) if curvature > 0 else scale
        peak, root = self.fit.loglik, math.sqrt(2 * drop)

        def depth(crest: _Crest) -> float:
            return math.sqrt(max(2 * (peak - crest.loglik), 0))

        step = se * max(root - depth(here), 1e-3)
        for _ in range(300):
            level = here.point.level + way * step
            guess = here.point.where + way * step * here.tangent
            there = self._climb(self._restore(guess, level, here.point.normal), level)
            if there is None or depth(there) > 2 * root + 2:
                step /= 2.5
            else:
                # The root of twice the fall is close to linear in the level.
                fall = -way * there.slope / max(depth(there), 1e-9)
                more = (root - depth(there)) / fall if fall > 0 else math.inf
                if abs(more) < 1e-5 * se and abs(root - depth(there)) < 1e-3:
                    return level + way * more
                if depth(there) > root:
                    chord = (root - depth(here)) / (depth(there) - depth(here))
                    step = (
                        step + more if 0.1 * step < step + more < step else step * max(chord, 0.1)
                    )
                else:
                    far = abs(level - start.level) > 3 * se
                    levels_off = (
                        _fall_to_come(here, there, way) < (there.loglik - peak + drop) / 100
                    )
                    if (far and levels_off) or self.target.range.value(level) in self.target.range:
                        return way * math.inf
                    here, reach = there, 1.5 + np.abs(there.point.where).max() / 3
                    step = min(more, 2 * step, reach / np.abs(there.tangent).max())
            if step < 1e-9 * se + 1e-14 * abs(level):
                break
        # The likelihood ends here, unless it is only the range of doubles that does.
        is_far = self.overflowed or np.abs(here.point.where).max() > 25
        return way * math.inf if is_far and depth(here) < root - 1e-3 else here.point.level


def _fall_to_come(before: _Crest, last: _Crest, way: int) -> float:
    """How much further the profile falls, if its slope goes on dying away as it has."""
    step, slopes = (
        abs(last.point.level - before.point.level),
        (-way * before.slope, -way * last.slope),
    )
    if 0 < slopes[1] < slopes[0] / 1.2:
        return slopes[1] * step / math.log(slopes[0] / slopes[1])
    return 10 * step * max(map(abs, slopes)) if slopes[1] * step <= 1e-9 else math.inf


def room_for(fit: Estimate, j: int) -> Range:
    """A parameter's range; an end of the support must leave every row possible."""
    traits, sample = fit.family.traits, fit.sample
    low, high = traits.bounds[j]
    if j == traits.lower_end:
        high = min(high, float(sample.upper[sample.count > 0].min()))
    if j == traits.upper_end:
        low = max(low, float(sample.lower[sample.count > 0].max()))
    return Range(low, high)
