"""Intervals for the life of a series system whose parts were fitted on their own.

The log-likelihoods add, so a likelihood bound is the target's extreme over the parameters of all
parts, while their sum stays within a given fall of its peak.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from lifegen.estimation.estimate import Estimate, split_terms
from lifegen.models.model import Model
from lifegen.models.quantities import Quantity, Survival
from lifegen.models.series import Series
from lifegen.support.arguments import Floats, probability
from lifegen.support.errors import DataError

from .intervals import Interval, Intervals, intervals
from .intervals.targets import Range, fixed_support

_SIDES = {"both": (-1, 1), "lower": (-1,), "upper": (1,)}
_FAR = 200  # standard errors; a bound out there does not exist


def series_intervals(
    fits: Sequence[Estimate], targets: Sequence[Quantity], level: float, method: str, side: str
) -> Intervals:
    if len(fits) == 1:
        return intervals(fits[0], targets, level, method, side)
    if method not in ("likelihood", "wald"):
        raise DataError(f"method is {method!r:.40}. For a system, use 'likelihood' or 'wald'.")
    if side not in _SIDES:
        raise DataError(f"side is {side!r:.40}. Use 'both', 'lower' or 'upper'.")
    root = -NormalDist().inv_cdf((1 - probability("level", level)) / len(_SIDES[side]))
    listed: Any = targets if isinstance(targets, list | tuple) else [targets]
    rows = []
    for quantity in listed:
        joint = _Joint(fits, quantity)
        ends = dict(zip((-1, 1), joint.room, strict=True))
        for way in _SIDES[side]:
            ends[way] = joint.room.value(joint.bound(way * root, method))
        rows.append(Interval(str(quantity), joint.estimate, joint.se, ends[-1], ends[1]))
    return Intervals(tuple(rows), level, method, side)


class _Joint:
    """Coordinates are the stretched free parameters, scaled to have unit covariance."""

    def __init__(self, fits: Sequence[Estimate], quantity: Quantity) -> None:
        self.fits, self.quantity = fits, quantity
        self.theta = np.concatenate([fit.theta for fit in fits])
        self.cuts = np.cumsum([len(fit.theta) for fit in fits])
        cov = np.zeros((len(self.theta),) * 2)
        for fit, end in zip(fits, self.cuts, strict=True):
            cov[end - len(fit.theta) : end, end - len(fit.theta) : end] = np.nan_to_num(fit.cov)
        self.free = np.flatnonzero(cov.diagonal())  # one on an edge stays there
        ranges = [Range(*ends) for fit in fits for ends in fit.family.bounds.values()]
        self.ranges = [ranges[j] for j in self.free]
        pairs = list(zip(self.ranges, self.theta[self.free].tolist(), strict=True))
        self.origin = np.array([room.position(value) for room, value in pairs])
        slopes = np.array([room.slope(value)[0] for room, value in pairs])
        self.axes = np.linalg.cholesky(cov[np.ix_(self.free, self.free)] / np.outer(slopes, slopes))
        self.estimate, gradient = Series(tuple(fit.model for fit in fits)).measure(quantity)
        if not math.isfinite(self.estimate):
            raise DataError(f"The system's {quantity} is not finite. Ask for a survival.")
        self.se = math.sqrt(gradient @ cov @ gradient)
        lows, highs = zip(*map(fixed_support, fits), strict=True)
        self.room = Range(0, 1) if isinstance(quantity, Survival) else Range(min(lows), min(highs))

    def _at(self, where: Floats) -> tuple[list[Model], Floats]:
        """The parts' models, and the derivatives of their free parameters."""
        theta, positions = self.theta.copy(), (self.origin + self.axes @ where).tolist()
        values = [room.value(at) for room, at in zip(self.ranges, positions, strict=True)]
        theta[self.free] = values
        slopes = [room.slope(value)[0] for room, value in zip(self.ranges, values, strict=True)]
        pairs = zip(self.fits, np.split(theta, self.cuts[:-1]), strict=True)
        models = [Model(fit.family, tuple(own.tolist())) for fit, own in pairs]
        return models, np.array(slopes)[:, None] * self.axes

    def _target(self, where: Floats) -> tuple[float, Floats]:
        models, moves = self._at(where)
        series = Series(tuple(models))
        if isinstance(self.quantity, Survival):  # from the log, which keeps both tails
            log_sf = series.logsf(self.quantity.t)
            cdf = -np.expm1(log_sf)
            position, gradient = float(log_sf - np.log(cdf)), series.slopes(self.quantity.t) / cdf
        else:
            value, gradient = series.measure(self.quantity)
            position, gradient = self.room.position(value), gradient / self.room.slope(value)[0]
        return position, np.nan_to_num(gradient[self.free] @ moves, posinf=0, neginf=0)

    def _depth(self, where: Floats) -> tuple[float, Floats]:
        """The root of twice the fall, which is close to the distance from the origin."""
        models, moves = self._at(where)
        terms = [
            split_terms(fit.family.kernels.loglik(fit.sample.data, model.theta))
            for fit, model in zip(self.fits, models, strict=True)
        ]
        fall = sum(fit.loglik - own[0] for fit, own in zip(self.fits, terms, strict=True))
        if not fall < math.inf:
            return 1e6, where
        depth = math.sqrt(max(2 * fall, 1e-12))
        return depth, -np.concatenate([own[1] for own in terms])[self.free] @ moves / depth

    def bound(self, root: float, method: str) -> float:
        """The stretched target at a signed root of the likelihood ratio."""
        with np.errstate(all="ignore"):
            centre, normal = self._target(np.zeros(len(self.free)))
            se = float(np.linalg.norm(normal))
            if method == "wald" or not se * root:
                return centre + root * se
            # A bound may be reached by all parts together, or mostly by a poorly known one.
            owners = np.searchsorted(self.cuts, self.free, "right")
            starts = [normal, *(normal * (owners == j) for j in range(len(self.fits)))]
            found = [self._extreme(start, root, se) for start in starts if start @ start > 0]
        reached = [each for each in found if not math.isnan(each)]
        if not reached:
            raise DataError(
                f"No likelihood bound was found for the system's {self.quantity}. Use 'wald'."
            )
        return max(reached) if root > 0 else min(reached)

    def _extreme(self, start: Floats, root: float, se: float) -> float:
        from scipy.optimize import minimize

        way, best = math.copysign(1, root), [math.nan, 0.0]

        @functools.lru_cache(2)
        def depth(*where: float) -> tuple[float, Floats]:
            return self._depth(np.array(where))

        def loss(where: Floats) -> tuple[float, Floats]:
            position, normal = self._target(where)
            if depth(*where)[0] < abs(root) + 1e-6 and not way * position <= way * best[0]:
                best[:] = position, np.abs(where).max()
            return float(
                np.clip(np.nan_to_num(-way * position / se), -1e9, 1e9)
            ), -way * normal / se

        inside = {
            "type": "ineq",
            "fun": lambda where: abs(root) - depth(*where)[0],
            "jac": lambda where: -depth(*where)[1],
        }
        first, box = root * start / np.linalg.norm(start), [(-_FAR, _FAR)] * len(start)
        settings = {"method": "SLSQP", "jac": True, "tol": 1e-9, "options": {"maxiter": 80}}
        minimize(loss, first, bounds=box, constraints=inside, **settings)
        position, distance = best
        runs_on = distance > 0.99 * _FAR and abs(position - self._target(0 * start)[0]) > 20 * se
        return way * math.inf if runs_on else position
