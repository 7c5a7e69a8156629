"""A limit of a family: a level that the likelihood nears as some parameters run away."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lifegen.core.engine.profile import Profile
from lifegen.core.links import Link
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats
from lifegen.support.errors import NoMaximumError

from .likelihood import Likelihood, Maximum
from .status import Status

PROMISED = 1e-3  # how near in log-likelihood the point that stands for a limit is to it
_FLAT = 0.02  # the curvature along a ridge, for a factor of e in its parameters
_PULL = 0.02  # Newton's step along one that leads to a limit is longer; to a peak it is 0
_SURE = 1e-8  # a slope that is more than rounding
_IDLE = 1e-6  # the most that a tenth of a step may change, in a parameter with no effect
_WALL = 100  # a log so large is at the end of the doubles, by a limit that comes as 1/distance
_FAR = 5  # the least size of the log of a parameter that has run away
_KEEPS_UP = 0.5  # of the way that one parameter goes: another that does so runs away with it
_DRIFT = 0.35  # a parameter that runs away as the log of a log moves by more, over the whole way
Error = TypeVar("Error", bound=NoMaximumError)


@dataclass(frozen=True)
class Limit:
    """`point` is near the limit, and has the height `loglik`. `names` run away to their `ends`.

    About `rise` is still to gain beyond the point, where the parameters are no longer doubles. It
    is infinite on the flank of a spike.
    """

    point: tuple[float, ...]
    loglik: float
    names: tuple[str, ...]
    ends: tuple[float, ...]
    rise: float = 0.0
    is_estimate: bool = False  # whether it is the fit, or else lies above the fit's peak

    @property
    def limits(self) -> dict[str, float]:
        return dict(zip(self.names, self.ends, strict=True))

    @property
    def way(self) -> str:
        """Where it lies, as in "as k -> inf and scale -> inf"."""
        drifts = [f"{name} -> {end:.6g}" for name, end in self.limits.items()]
        return f"as {' and '.join(drifts)}" if drifts else "along a flat ridge"

    @property
    def height(self) -> str:
        if self.rise < PROMISED:
            return f"{self.loglik:.8g}"
        return f"{self.loglik:.8g} (or about {self.rise:.1g} more, where it cannot be computed)"

    def note(self, peak: float) -> str:
        """What a reader must know of a fit at this limit, or of a `peak` below it."""
        if math.isinf(self.rise):
            return (
                f"The likelihood has no peak, and rises without bound to a spike, {self.way}. The "
                "estimates are only the highest point on the way whose parameters are moderate. "
                "Prefer a family with fewer parameters."
            )
        if self.is_estimate:
            return (
                f"The likelihood has no maximum, and its supremum, {self.height}, lies at a limit, "
                f"{self.way}. The estimates are a point near that, and have no standard errors."
            )
        return (
            f"This peak is not the supremum: the log-likelihood rises {self.loglik - peak:.3g} "
            f"higher, to {self.height}, {self.way}. Likelihood intervals open towards that limit, "
            "and limit=True (or --limit) fits it."
        )


def limit_at(likelihood: Likelihood, end: Maximum) -> Limit:
    """Describe the end of a climb that found no peak, by the way in which it was heading."""
    point = tuple(map(float, end.point))
    moving = [j for j in likelihood.free if point[j] not in likelihood.bounds[j]]
    if not moving or not np.isfinite(point).all():
        return Limit(point, end.loglik, (), ())
    ways, rise = _Heading(likelihood, end, moving).ways()
    rooms = likelihood.compile().rooms()
    names = tuple(likelihood.names[j] for j in sorted(ways))
    ends = tuple(rooms[j][ways[j] > 0] for j in sorted(ways))
    return Limit(point, end.loglik, names, ends, math.inf if end.status != Status.LIMIT else rise)


class _Heading:
    """Where a climb would go next. Where it stands says little: any value can be an estimate."""

    def __init__(self, likelihood: Likelihood, end: Maximum, moving: list[int]) -> None:
        self.likelihood, self.end, self.moving = likelihood, end, moving
        self.compiled = likelihood.compile()
        self.links = [Link(*room) for room in self.compiled.rooms()]
        positions = {j: self.links[j].position(end.point[j]) for j in moving}
        self.logs = {j: x for j, x in positions.items() if not self.links[j].is_identity}
        self.far = max([10.0, *(abs(x) for x in self.logs.values() if math.isfinite(x))])

    def ways(self) -> tuple[dict[int, int], float]:
        """For each coordinate that runs away, -1 or 1; and what is still to gain."""
        outwards = {j: int(np.sign(x)) for j, x in self.logs.items() if abs(x) > _FAR}
        profile, steps = self._profile(self.moving), np.eye(len(self.moving))
        live = [j for j, step in zip(self.moving, steps, strict=True) if _matters(profile, step)]
        ways = {j: way for j, way in outwards.items() if j not in live}
        if not live:
            return ways, 0.0
        profile, rise, is_unsure = self._profile(live), 0.0, False
        for frame, curvature, slope in sorted(profile.directions(), key=lambda d: -abs(d[2])):
            if curvature > _FLAT and self.end.status == Status.LIMIT:
                continue
            if abs(slope) < max(_PULL * abs(curvature), _SURE):
                is_unsure |= curvature < PROMISED
                continue
            heading = math.copysign(1, slope) * np.array(frame)
            changes = np.sign(np.subtract(profile.along(1e-3 * heading)[0], self.end.point))
            for j, share in zip(live, np.abs(heading), strict=True):
                if share * self.far > _DRIFT and changes[j]:
                    ways.setdefault(j, int(changes[j]))
            rise += abs(slope) * (self.far if self.far > _WALL else 2)
        for j in sorted(self.logs, key=lambda j: -abs(self.logs[j])) if is_unsure else ():
            if j in live and j not in ways and (j in outwards or not ways):
                ways = self._by_profile(j, live) | ways
        return ways or outwards, rise

    def _profile(self, moving: list[int], target: Target | None = None) -> Profile:
        compiled = (target or self.likelihood.flat_target()).compile()
        return Profile(self.compiled, compiled, moving, self.end.point)

    def _by_profile(self, j: int, live: list[int]) -> dict[int, int]:
        """Where slopes are rounding: the ways along a profile that is level on one side alone."""
        profile = self._profile(live, self.likelihood.coordinate_target(j))
        profile.set_at_limit(0)
        point, level, least = self.end.point, self.logs[j], self.end.loglik - PROMISED / 2
        way = 1 if level > 0 else -1
        onwards = profile.maximum(point, level + way)
        if onwards[0] < least if onwards else abs(level) < _FAR:
            return {}
        for stride in range(1, int(min(abs(level), _WALL) + _FAR), 2):
            if not (found := profile.maximum(point, level - way * stride)):
                break
            if found[0] < least:
                moves = {k: x - self.links[k].position(found[1][k]) for k, x in self.logs.items()}
                return {k: int(np.sign(x)) for k, x in moves.items() if abs(x) > _KEEPS_UP * stride}
            point = found[1]
        return {}


def _matters(profile: Profile, step: Floats) -> bool:
    """Whether a coordinate still has an effect. One that has run far enough has none."""
    here, *beside = (profile.along(way * step)[1] for way in (0, -0.1, 0.1))
    return not all(abs(each - here) < _IDLE for each in beside)


def with_limit(error: Error, names: Sequence[str], limit: Limit, status: int) -> Error:
    """The error for a climb with this status, now carrying what is known of the supremum."""
    if status in (Status.LIMIT, Status.UNBOUNDED):
        error.loglik = limit.loglik if status == Status.LIMIT else math.inf
    if all(map(math.isfinite, limit.point)):
        error.limits, error.params = limit.limits, dict(zip(names, limit.point, strict=True))
        error.limit = limit if status == Status.LIMIT else None
    return error
