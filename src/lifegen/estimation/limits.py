"""A limit of a family: a level that the likelihood nears as some parameters run away."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lifegen.core.engine.profile import Profile
from lifegen.core.engine.targets import Kind
from lifegen.core.links import Link
from lifegen.core.regression.scales import can_rescale
from lifegen.models.stress.scaling import scaled
from lifegen.support.errors import NoMaximumError

from .likelihood import FamilyLikelihood, Likelihood, Maximum, Point
from .status import Status

PROMISED = 1e-3  # how near in log-likelihood the point that stands for a limit is to it
_LEVEL = 1.5e-3  # the most that it falls as a runaway comes back by a factor of e
_IDLE = 1e-6  # the most that a tenth of such a step changes it, for a parameter with no effect
_NEEDLESS = 1e-4  # the most that the first of those falls grows, when a needless follower is held
_OUT, _FAR = 2.5, 5  # the least size of a runaway's log: a shape's, and one that has a unit
_WALL = 100  # a log so large was stopped by the doubles, on the way to a limit as 1/distance
_LAST = 680  # the same in the present unit of time, though it may be moderate in another
_DRIFT = 0.35  # over the whole way: a parameter that runs away as the log of a log moves by more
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

    @property
    def caution(self) -> str:
        """For one who takes the fit at this limit as a true model."""
        return (
            f"This fit is at a limit, {self.way}, so what is said of those parameters has no "
            "meaning. Rely on quantiles and survival alone, or take the family that it nears."
        )

    def note(self, peak: float) -> str:
        """What a reader must know of a fit at this limit, or of a `peak` below it."""
        if math.isinf(self.rise) and not self.is_estimate:
            return (
                f"This peak is far from the highest: the log-likelihood rises to {self.loglik:.8g} "
                f"with no peak, and on without limit to a spike, {self.way}. Prefer a family with "
                "fewer parameters."
            )
        if math.isinf(self.rise):
            return (
                f"The likelihood rises without bound to a spike, {self.way}. The "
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
            "and a fit with limit=True (or --limit) gives it."
        )


def limit_at(likelihood: Likelihood, end: Maximum) -> Limit:
    """Describe the end of a climb that found no peak, by the way in which it was heading."""
    point = tuple(map(float, end.point))
    moving = [j for j in likelihood.free if point[j] not in likelihood.bounds[j]]
    if not moving or not np.isfinite(point).all():
        return Limit(point, end.loglik, (), ())
    heading = _Heading(likelihood, _furthest(likelihood, end), moving)
    ways, rise = heading.ways()
    if ways.keys() & likelihood.units:  # then a scale runs away only under some stresses
        ways = {j: ways[j] for j in ways if likelihood.parameter_target(j).kind == Kind.COORDINATE}
    rooms = heading.compiled.rooms()
    names = tuple(likelihood.names[j] for j in sorted(ways))
    ends = tuple(rooms[j][ways[j] > 0] for j in sorted(ways))
    return Limit(point, end.loglik, names, ends, rise)


def _furthest(likelihood: Likelihood, end: Maximum) -> Maximum:
    """From the flank of a spike, its tip. Short of that, what only converges is still moving."""
    if end.status != Status.UNBOUNDED or not isinstance(likelihood, FamilyLikelihood):
        return end
    tip = likelihood.climb(end.point)
    return tip._replace(status=end.status) if tip.status and tip.loglik > end.loglik else end


class _Heading:
    """Where a climb would go next. Where it stands says little, as any value can be an estimate.

    A lead is a coordinate that is far out, and whose profile is level there. The others go with it
    along the ridge. Shapes lead first, since their ways do not depend on the unit of time.
    """

    def __init__(self, likelihood: Likelihood, end: Maximum, moving: list[int]) -> None:
        self.likelihood, self.end, self.moving = likelihood, end, moving
        self.compiled, self.is_limit = likelihood.compile(), end.status == Status.LIMIT
        self.links = [Link(*room) for room in self.compiled.rooms()]
        self.levels = {j: self.links[j].position(end.point[j]) for j in moving}
        self.units = {  # a large change in each level
            j: likelihood.units.get(j, math.hypot(1, x) if self.links[j].is_identity else 1)
            for j, x in self.levels.items()
        }
        plain = _in_plain_unit(likelihood, end.point)
        self.shapes = {j for j in moving if plain[j] == end.point[j]}
        self.logs = {j: self._log(j, plain[j]) for j in moving}

    def _log(self, j: int, plain: float) -> float:
        """How many large changes a coordinate is out, whatever the unit of time."""
        if j in self.likelihood.units:
            return self.levels[j] / self.units[j]
        if j in self.likelihood.thresholds and not self.links[j].is_identity:
            return self.levels[j] - self.likelihood.thresholds[j] * self.likelihood.log_typical
        position = self.links[j].position(plain)
        if self.links[j].is_identity:
            return math.asinh(position)
        if abs(self.levels[j]) > _LAST:
            return self.levels[j]
        if abs(self.levels[j]) > _FAR * (1 + abs(self.likelihood.log_typical)):
            position = math.copysign(position, self.levels[j])  # as the a of a*x**b, with b large
        return float(np.clip(position, -700, 700))

    def ways(self) -> tuple[dict[int, int], float]:
        """For each coordinate that runs away, -1 or 1; and what is still to gain."""
        far = [j for j, x in self.logs.items() if abs(x) > (_OUT if j in self.shapes else _FAR)]
        outwards = {j: 1 if self.logs[j] > 0 else -1 for j in far}
        if not self.is_limit and (ends := outwards.keys() & self.likelihood.thresholds):
            return {j: -self.likelihood.thresholds[j] for j in ends}, math.inf
        least = _OUT if any(map(self._is_walled, far)) else _FAR  # the wall holds the others back
        if not self.is_limit and (out := [j for j in far if abs(self.logs[j]) > least]):
            return {j: outwards[j] for j in out}, math.inf
        live = list(filter(self._matters, self.moving))
        ways, rise = {j: outwards[j] for j in far if j not in live}, 0.0
        leads = sorted((j for j in far if j in live), key=self._priority)
        for j in leads:
            is_slow = abs(self.logs[j]) > _WALL
            if ways.keys() & live and (j in ways or not self.is_limit):
                continue
            fall, followers = self._plainest_ridge(j, outwards, live)
            if fall < _LEVEL or is_slow or not self.is_limit:
                ways = followers | ways
                rise = max(rise, fall * abs(self.logs[j]) if is_slow else 0)
        steep = [j for j in leads if j in self.shapes and ways.get(j) == outwards[j]]
        if steep and rise < PROMISED and self.is_limit and self._is_walled(leads[0]):
            # The lead's own profile has hidden what is left, which goes as 1/shape.
            rise = max(self._ridge(steep[0], outwards[steep[0]], live)[0], 0) / (math.e - 1)
        if leads and not ways:  # the climb has stalled short of the limit
            rise, ways = self._ridge(leads[0], outwards[leads[0]], live)
        return ways, rise if self.is_limit else math.inf

    def _is_walled(self, j: int) -> bool:
        """Whether a coordinate that has a unit was stopped by the doubles."""
        return j not in self.shapes and abs(self.logs[j]) > _WALL

    def _priority(self, j: int) -> tuple[bool, bool, float]:
        return abs(self.logs[j]) < _WALL, j not in self.shapes, -abs(self.logs[j])

    def _plainest_ridge(
        self, j: int, outwards: dict[int, int], live: list[int]
    ) -> tuple[float, dict[int, int]]:
        """A lead's ridge, on which a coordinate that is not far out moves only if it has to.

        Where a limit has lost more than one dimension, many ridges lead to it.
        """
        fall, followers = self._ridge(j, outwards[j], live)
        for k in live if self.is_limit else ():
            if k in followers and followers[k] != outwards.get(k):
                rest = [i for i in live if i != k]
                found = self._ridge(j, outwards[j], rest)
                if found[0] < max(fall, 0) + _NEEDLESS:
                    (fall, followers), live = found, rest
        return fall, followers

    def _ridge(self, j: int, way: int, live: list[int]) -> tuple[float, dict[int, int]]:
        """The fall of a lead's profile one step back, and the ways of all that go on with it."""
        target = self.likelihood.coordinate_target(j).compile()
        profile = Profile(self.compiled, target, live, self.end.point)
        profile.set_at_limit(0, self.likelihood.units)
        is_plain = self.links[j].is_identity and j not in self.likelihood.units
        step = self.units[j] * (1 - math.exp(-1) if is_plain else 1)
        back = profile.maximum(self.end.point, self.levels[j] - way * step)
        ways, whole_way = {j: way}, way * self.units[j] * max(10, abs(self.logs[j]))
        rates = dict(zip(live, profile.tangent() or (), strict=False))
        least = _DRIFT * (1 if self.is_limit else 2.5)
        for k, plain_rate in self._plain_rates(rates).items():
            if min(abs(rates[k]), abs(plain_rate)) * abs(whole_way) / self.units[k] > least:
                ways.setdefault(k, 1 if rates[k] * whole_way > 0 else -1)
        return self.end.loglik - back[0] if back else 0.0, ways

    def _plain_rates(self, rates: dict[int, float]) -> dict[int, float]:
        """The rates of levels along a ridge, in a unit that does not magnify a shape's drift."""
        step = 1e-6 / max([1, *map(abs, rates.values())])
        point = list(self.end.point)
        for j, rate in rates.items():
            point[j] = float(self.links[j].value(self.levels[j] + step * rate))
        ends = [_in_plain_unit(self.likelihood, at) for at in (self.end.point, point)]
        rooms = self.compiled.rooms()
        scales = [j for j in rates.keys() - self.shapes if rooms[j] == (0, math.inf)]
        with np.errstate(all="ignore"):
            logs = np.log(np.divide(ends[1], ends[0])) / step
        return rates | {j: logs[j] for j in scales if np.isfinite(logs[j])}

    def _matters(self, j: int) -> bool:
        """Whether a coordinate still has an effect. One that has run far enough has none."""
        points = np.tile(self.end.point, (3, 1))
        levels = self.levels[j] + np.array([-0.1, 0, 0.1]) * self.units[j]
        points[:, j] = self.links[j].value(levels)
        return not np.ptp(self.compiled.terms(points, True)) < _IDLE


def _in_plain_unit(likelihood: Likelihood, point: Point) -> list[float]:
    plain = list(point)
    for part, at in likelihood.summands:
        if can_rescale(part.family.kernels):
            own = at[: len(part.family.parameters)]
            moved = scaled(part.family, [point[j] for j in own], -likelihood.log_typical)
            for j, value in zip(own, moved.tolist(), strict=True):
                plain[j] = value
    return plain


def large_changes(
    likelihood: Likelihood, rooms: Sequence[tuple[float, float]], point: Point
) -> dict[int, float]:
    """For each coordinate that ranges over the whole line, a large change from a point."""
    plain, changes = _in_plain_unit(likelihood, point), {}
    for j, room in enumerate(rooms):
        if Link(*room).is_identity and j not in likelihood.units:
            step = math.hypot(1, point[j])
            moved = _in_plain_unit(likelihood, [*point[:j], point[j] + step, *point[j + 1 :]])
            changes[j] = math.hypot(1, plain[j]) * step / (abs(moved[j] - plain[j]) or step)
    return {j: size for j, size in changes.items() if 0 < size < math.inf} | likelihood.units


def with_limit(error: Error, names: Sequence[str], limit: Limit, status: int) -> Error:
    """The error for a climb with this status, now carrying what is known of the supremum."""
    if status in (Status.LIMIT, Status.UNBOUNDED):
        error.loglik = limit.loglik if status == Status.LIMIT else math.inf
    if all(map(math.isfinite, limit.point)):
        error.limits, error.params = limit.limits, dict(zip(names, limit.point, strict=True))
        error.limit = limit if status == Status.LIMIT else None
    return error
