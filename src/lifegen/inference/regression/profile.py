"""Profile-likelihood bounds of a regression.

A stiff spring pulls the aim towards a trial value. Wherever the climb then ends is on the profile,
and the spring's tension is the profile's slope there.
"""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np

from lifegen.estimation.status import Status
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .aims import Aim

_STIFFNESS = 200  # times the profile's own curvature


class _Crest(NamedTuple):
    point: Floats
    distance: float  # of the aim from its estimate, outwards
    root: float  # of the likelihood-ratio statistic
    tension: float


class _Spring:
    def __init__(self, aim: Aim, way: int) -> None:
        self.aim, self.way = aim, way
        self.centre, gradient, _ = aim.expand(aim.trend.point)
        self.se = math.sqrt(gradient @ aim.trend.spread @ gradient)

    def pull(self, start: _Crest, distance: float, tension: float) -> _Crest | None:
        """The crest near `distance`, if the slope there is about `tension`."""
        trend = self.aim.trend
        # The aim's local standard error can be far from that at the estimate.
        gradient = self.aim.expand(start.point)[1]
        stiffness = _STIFFNESS / max(float(gradient @ trend.spread @ gradient), 1e-300)
        stiffness = max(stiffness, _STIFFNESS * tension / distance)
        anchor = self.centre + self.way * (distance + tension / stiffness)

        def penalty(point: Floats) -> Floats:
            position, gradient, hessian = self.aim.expand(point)
            force = stiffness * (anchor - position)
            with np.errstate(all="ignore"):
                # Far from the crest the force says nothing of the tension that there will be.
                bend = min(max(force, -3 * tension), 3 * tension) * hessian
                bend -= stiffness * np.outer(gradient, gradient)
                energy = force * (anchor - position) / 2
                return np.concatenate([[-energy], force * gradient, bend.ravel()])

        peak = trend.surface.climb(start.point, penalty, 1e-6)
        if peak.status not in (Status.OK, Status.LIMIT):
            return None
        position = float(self.aim.positions(peak.point[None])[0])
        force = stiffness * (anchor - position)
        fall = trend.loglik - (peak.loglik + force * (anchor - position) / 2)
        reached = self.way * (position - self.centre)
        return _Crest(peak.point, reached, math.sqrt(2 * max(fall, 0)), self.way * force)


def profile_bound(aim: Aim, way: int, z: float) -> float:
    """The position at which the signed root of the likelihood ratio is `way` times z."""
    way, z = (way, z) if z > 0 else (-way, -z)
    spring = _Spring(aim, way)
    if not (spring.se and z):
        return spring.centre
    inside = latest = _Crest(aim.trend.point, 0, 0, 0)
    outside, distance, tension = math.inf, z * spring.se, z / spring.se
    is_crossed = False
    for _ in range(80):
        crest = spring.pull(latest, distance, tension)
        if crest is None:
            outside, latest, distance = distance, inside, (inside.distance + distance) / 2
            if outside - inside.distance < 1e-3 * outside:
                break
            continue
        latest, slope = crest, crest.tension / max(crest.root, 1e-9)
        step = (z - crest.root) / slope if slope > 0 else math.inf
        if abs(crest.root - z) < 1e-4 and math.isfinite(step):
            return spring.centre + way * (crest.distance + step)
        if crest.root > z:
            outside, is_crossed = min(outside, crest.distance), True
        else:
            inside, position = crest, spring.centre + way * crest.distance
            is_level = crest.distance > 10 * z * spring.se and abs(slope) * crest.distance < 1e-6
            if is_level or aim.value(position) == aim.range[way > 0]:
                return way * math.inf
        distance = min(crest.distance + step, 3 * inside.distance + z * spring.se)
        if not inside.distance < distance < outside:
            distance = (inside.distance + min(outside, 3 * inside.distance + spring.se)) / 2
        tension = z * min(max(slope, 0.01 * z / distance), 10 * z / distance)
        if is_crossed and outside - inside.distance < 1e-7 * outside:
            return spring.centre + way * outside
    if is_crossed:
        raise DataError(
            f"The profile likelihood of {aim.name} cannot be followed to its bound. Use method "
            "'bootstrap' or 'wald'."
        )
    warnings.warn(
        f"The profile likelihood of {aim.name} has no smooth crest beyond "
        f"{aim.value(spring.centre + way * inside.distance):.4g}, so that bound is left open.",
        RuntimeWarning,
        stacklevel=5,
    )
    return way * math.inf
