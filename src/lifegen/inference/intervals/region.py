"""Likelihood bounds: the extremes of a target over the region where the likelihood is high.

A walk along the profile can end on the wrong branch. So unless the likelihood is concave, each
bound is checked. Walks set out from the region's other peaks and from its far corners, and at the
bound, climbs with the target held set out from many starts. Any that ends above the cut shows
that the bound lies further out.

For very many rows all that is done on their condensed form. Unless a coarser form shows that this
cannot have moved a bound, it is then taken to all the rows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifegen.core.engine.profile import Ending, Profile
from lifegen.core.engine.targets import Kind
from lifegen.core.links import Link
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.likelihood import Likelihood, Point
from lifegen.estimation.limits import large_changes
from lifegen.estimation.search import starts_around
from lifegen.estimation.spikes import ON_SPIKE, can_spike
from lifegen.models.quantities import Quantile
from lifegen.models.targets import LOG, LOGIT, Target, quantity_target

_SLACK = 1e-5  # in log-likelihood: above the cut by less than this, a point is on the boundary
_HIGHER = 1e-3  # the least rise over the fit that is more than rounding in a flat direction
_CLOSELY, _ROUGHLY = 1e-7, 1e-5  # how levels agree: if both were found, and if one has lost digits
_NEARBY = 4  # below the cut: a peak from which a climb with a target held may still pass it
_MOST_ROUNDS = 6  # of checks, each of which has moved the bound
_MOST_CORNERS = 10  # coordinates whose own bounds are taken as starts
_MOST_PEAKS = 3  # beside the estimate, from which those bounds are sought
_FUNCTION_STARTS = 4  # the anchors nearest to a function's bound, from which it is checked
_LARGE = 5000  # rows, from which a region with one peak and no open side is taken to be convex
_CONDENSED_HEIGHT = 0.1  # the most by which condensed rows may miss the peak, and still be a guide
_CONDENSED_FALL = 1e-6  # the same of the fall to a bound, which then moves by less in its errors
_SHORT = 0.005  # of the squared root: the fall from a limit to where walks set out
_MOST_STEPS_BACK = 16  # to there, each by a factor of e
_CERTAIN = 1e-7  # so near to its end, differences of an integrated chance are only rounding
_EXTREME = 1e-9  # the share whose quantile stands for an end of the support


class Bound(NamedTuple):
    """How a walk ended. `point` is the last that it reached, and `margin` that from a spike."""

    ending: Ending
    level: float
    value: float
    point: Sequence[float]
    margin: float = math.inf


class _Anchor(NamedTuple):
    point: Sequence[float]
    loglik: float
    is_peak: bool


def is_unimodal(likelihood: Likelihood, target: Target) -> bool:
    """Whether the profile is known to have one branch, so that its bounds need no check.

    A concave family's region is convex where its quantiles are ratios of linear functions.
    """
    is_plain = target.kind not in (Kind.HAZARD, Kind.FUNCTION) and target.age == -math.inf
    return is_plain and likelihood.is_concave


class Region:
    """The likelihood region of an MLE, over the `moving` coordinates: by default, all free ones.

    `root` is that of twice the fall at its boundary; bounds at other roots share its starts.
    `highest` is the highest point that any of its profiles has met.
    """

    def __init__(self, fitted: Fitted, root: float, moving: Sequence[int] | None = None) -> None:
        self.fitted, self.root = fitted, abs(root)
        self.moving = fitted.likelihood.free if moving is None else moving
        self.compiled = fitted.likelihood.compile(fitted.point)
        self.highest: tuple[float, Sequence[float]] = fitted.loglik, fitted.point
        self.origin: Point = fitted.point  # from which walks set out
        self._condensed: Region | None = None
        if (fewer := fitted.likelihood.condensed()) is not fitted.likelihood:
            height = float(fewer.compile().terms(fitted.point, True)[0, 0])
            if abs(height - fitted.loglik) < _CONDENSED_HEIGHT:
                smaller = fitted._replace(likelihood=fewer, loglik=height)
                self._condensed = Region(smaller, root, moving)
        if self._condensed:
            self.origin = self._condensed.origin
        elif fitted.limit and fitted.at_limit and fitted.limit.names:
            self.origin = self._short_of_limit(fitted.limit.names)

    def profile(self, target: Target | None = None) -> Profile:
        fitted, target = self.fitted, target or self.fitted.likelihood.flat_target()
        profile = Profile(self.compiled, target.compile(), self.moving, self.origin)
        if fitted.limit and fitted.at_limit:
            slack = fitted.limit.rise if fitted.limit.rise < math.inf else 0
            changes = large_changes(fitted.likelihood, self.compiled.rooms(), self.origin)
            profile.set_at_limit(slack, changes)
        return profile

    def _short_of_limit(self, names: Sequence[str]) -> Point:
        """A point a little back along the ridge. Far out, it is too narrow to set out from."""
        likelihood, point = self.fitted.likelihood, self.fitted.point
        targets = [likelihood.coordinate_target(j) for j in map(likelihood.names.index, names)]
        lead = max(targets, key=lambda each: abs(each.link.position(point[each.coordinate])))
        limit, profile = self.fitted.limit, self.profile(lead)
        way = 1 if limit and limit.limits[lead.name] > point[lead.coordinate] else -1
        level = lead.link.position(point[lead.coordinate])
        for step in range(1, _MOST_STEPS_BACK):
            found = profile.maximum(point, level - way * step)
            if not found or found[0] < self.fitted.loglik - _SHORT * self.root**2:
                break
            point = found[1]
        return point

    def bound(self, target: Target, root: float) -> Bound:
        """The target's extreme where the signed root of the likelihood ratio is `root`."""
        fitted, way = self.fitted, 1 if root > 0 else -1
        if fitted.edges and root and target.coordinate in fitted.on_bounds:
            end = fitted.point[target.coordinate]
            if end == target.link.end(way):
                return self.bound(target, 0)._replace(ending=Ending.OPEN, value=end)
        limit, end = fitted.limit, target.link.end(way)
        if limit and root and target.coordinate >= 0 and limit.limits.get(target.name) == end:
            return Bound(Ending.OPEN, way * math.inf, end, limit.point)
        if target.kind == Kind.FUNCTION and target.link.is_identity and root:
            return self._of_function(target, root)
        is_chance = target.kind == Kind.FUNCTION and tuple(target.link) == tuple(LOGIT)
        if is_chance and root and abs(target.value(fitted.point) - end) < _CERTAIN:
            return Bound(Ending.OPEN, way * math.inf, end, fitted.point)
        return self._checked(target, root)

    def _of_function(self, target: Target, root: float) -> Bound:
        """Try a function's log first: most keep their sign, and can span many powers of ten."""
        (value,) = target.values(self.fitted.point)
        if not value:
            return self._checked(target, root)
        found = self._checked(target._replace(link=LOG if value > 0 else Link(high=0)), root)
        if found.ending in (Ending.FOUND, Ending.EXTRAPOLATED, Ending.STRAINED) or value * root > 0:
            return found
        plain = self._checked(target, root)
        has_crossed = value * target.values(plain.point)[0] < 0
        return plain if has_crossed or found.ending == Ending.LOST else found

    def _checked(self, target: Target, root: float) -> Bound:
        if self._condensed and (found := self._from_condensed(self._condensed, target, root)):
            return found
        profile, peak = self.profile(target), self.fitted.loglik
        profile.usual = _usual_level(target)
        best = Bound(*profile.bound(None, peak, root))
        if root and (best.ending == Ending.LOST or not self._has_one_branch(target, root)):
            if best.ending == Ending.FOUND:
                profile.usual = best.level
            best = self._from_anchors(profile, target, root, best)
            best = self._from_starts(profile, target, root, best)
        self._note(profile)
        return best

    def _has_one_branch(self, target: Target, root: float) -> bool:
        """Whether this side of the profile is known to, also for a system of concave modes.

        A parameter depends on its own mode alone. Each mode's cumulative hazard at a time is convex
        where its likelihood is concave, and so is their sum. So the points with at least some
        survival, or at least some quantile, are a convex set; those with at most that are not.
        """
        if is_unimodal(self.fitted.likelihood, target):
            return True
        is_upper = root > 0 and target.kind in (Kind.QUANTILE, Kind.SURVIVAL)
        is_plain = target.kind == Kind.COORDINATE or (is_upper and target.age == -math.inf)
        return is_plain and self._is_concave

    @cached_property
    def _is_concave(self) -> bool:
        """Whether each summand is smooth and concave in all its coordinates, with a peak."""
        return (
            self.fitted.limit is None
            and self.fitted.likelihood.keeps_concavity
            and all(
                part.is_concave and not (part.fixed or part.corners or can_spike(part.family))
                for part, _ in self.fitted.likelihood.summands
            )
        )

    def _from_condensed(self, condensed: Region, target: Target, root: float) -> Bound | None:
        """The bound of the condensed rows, if it is exact or a short walk on all can mend it."""
        found, peak = condensed._checked(target, root), self.fitted.loglik
        offset, (highest, point) = peak - condensed.fitted.loglik, condensed.highest
        if highest + offset > self.highest[0] + _SLACK:
            self.highest = max(self.highest, (self._height(point), point), key=lambda pair: pair[0])
        points = [self.fitted.point, found.point]
        coarser = self.fitted.likelihood.condensed(halved=True).compile()
        errors = coarser.terms(points, True) - condensed.compiled.terms(points, True)
        if np.ptp(errors) < _CONDENSED_FALL * abs(root):
            return found
        if found.ending != Ending.FOUND or not np.ptp(errors) < _CONDENSED_HEIGHT:
            return None
        profile = self.profile(target)
        mended = Bound(*profile.bound(found.point, peak, root))
        self._note(profile)
        return mended if mended.ending == Ending.FOUND else None

    def _height(self, point: Point) -> float:
        return float(self.compiled.terms(point, True)[0, 0])

    def _from_anchors(self, profile: Profile, target: Target, root: float, best: Bound) -> Bound:
        """Walk from the other peaks, and from each point of the region that is past the bound."""
        peak, way = self.fitted.loglik, 1 if root > 0 else -1
        anchors = self._anchors
        has_no_level = math.isnan(best.level)  # as for a survival before the threshold
        is_flat = best.ending == Ending.LOST and self._is_flat(target)
        if has_no_level or is_flat:
            anchors = anchors + self._ends_of_support(target, root)
        if is_flat:
            best = best._replace(ending=Ending.BLOCKED)
        if has_no_level:
            (value,) = target.values(self.fitted.point)
            if value == target.link.end(way):
                return best._replace(ending=Ending.OPEN, level=way * math.inf, value=value)
            if value == target.link.end(-way):
                best = best._replace(ending=Ending.BLOCKED, level=-way * math.inf, value=value)
        inside = [each for each in anchors if each.loglik > peak - root * root / 2 - _HIGHER]
        values = target.values([each.point for each in inside]).tolist() if inside else []
        for value, anchor in sorted(zip(values, inside, strict=True), key=lambda p: -way * p[0]):
            if best.ending == Ending.OPEN:
                break
            if value == target.link.end(way) and (math.isinf(value) or target.divisor is not None):
                return Bound(Ending.OPEN, way * math.inf, value, anchor.point)
            is_past = not way * value <= way * best.value
            if anchor.is_peak or is_past or (best.ending == Ending.LOST and not has_no_level):
                best = _further(way, best, Bound(*profile.bound(anchor.point, peak, root)))
        return best

    def _from_starts(self, profile: Profile, target: Target, root: float, best: Bound) -> Bound:
        """Climb with the target held at the bound, and walk on from wherever that is too high."""
        peak, way = self.fitted.loglik, 1 if root > 0 else -1
        cut, starts = peak - root * root / 2, [each.point for each in self._anchors]
        if (
            self._is_large
            and len(starts) == 2 * len(self._cornered)
            and best.ending == Ending.FOUND
        ):
            return best
        if target.kind != Kind.FUNCTION:
            starts += self._starts
        elif starts:  # each step takes many calls in Python, so only the nearest are tried
            order = np.argsort(-way * target.values(starts))
            starts = [starts[i] for i in order[:_FUNCTION_STARTS]]
        for _ in range(_MOST_ROUNDS):
            if not math.isfinite(best.level):
                return best
            before, heights = best, [cut]
            for start in (self.origin, *starts):
                found = profile.maximum(start, before.level, cut)
                if found and found[0] > cut and min(abs(found[0] - h) for h in heights) > _SLACK:
                    heights.append(found[0])
                    best = _further(way, best, Bound(*profile.bound(found[1], peak, root)))
            if best.level == before.level:
                return best
        is_creeping = best.ending == Ending.BLOCKED and not is_at_spike(best)
        return best._replace(ending=Ending.LOST) if is_creeping else best

    def _is_flat(self, target: Target) -> bool:
        """Whether a function is constant near the estimate, as a survival that rounds to 1 is."""
        return target.kind == Kind.FUNCTION and not target.expand(self.fitted.point)[2].any()

    @property
    def _is_large(self) -> bool:
        return len(self.fitted.likelihood.sample) > _LARGE

    @property
    def _cornered(self) -> Sequence[int]:
        return self.moving[:_MOST_CORNERS]

    @cached_property
    def _starts(self) -> list[Sequence[float]]:
        """The starts of the fit's own search, with any coordinate that does not move as it is."""
        point, moving = self.fitted.point, set(self.moving)
        starts: list[Sequence[float]] = list(starts_around(self.fitted.likelihood, point))
        if len(moving) == len(point):
            return starts
        return [[x if j in moving else point[j] for j, x in enumerate(each)] for each in starts]

    @cached_property
    def _anchors(self) -> list[_Anchor]:
        """The other peaks and limits, and the region's corners as seen from the highest."""
        fitted, profile = self.fitted, self.profile()
        cut, peaks = fitted.loglik - self.root**2 / 2, [_Anchor(fitted.point, fitted.loglik, True)]
        if fitted.limit and not fitted.at_limit:
            peaks.append(_Anchor(fitted.limit.point, fitted.limit.loglik, True))
        for start in self._likely_starts():
            found = profile.maximum(start, math.nan, cut)
            is_new = found and all(abs(found[0] - each.loglik) > _HIGHER for each in peaks)
            if found and is_new and found[0] > cut - _NEARBY:
                peaks.append(_Anchor(found[1], found[0], True))
        self._note(profile)
        others = sorted(peaks[1:], key=lambda each: -each.loglik)
        inside = [each.point for each in others[:_MOST_PEAKS] if each.loglik > cut]
        corners = []
        for j in self._cornered:
            target = fitted.likelihood.coordinate_target(j)
            corners += self._extremes(target, [self.origin, *inside], self.root)
        return others + corners

    def _likely_starts(self) -> list[Sequence[float]]:
        """Those that may lead to other peaks; for a large sample, by climbs on its sketch."""
        if self._is_concave:
            return []
        fitted, summands = self.fitted, self.fitted.likelihood.summands
        if not self._is_large or len(summands) > 1:
            return self._starts
        sketch = Region(fitted._replace(likelihood=summands[0][0].sketch()), self.root, self.moving)
        profile = sketch.profile()
        ends = filter(None, map(profile.maximum, [fitted.point, *self._starts]))
        distinct = {round(loglik, 2): point for loglik, point, _ in ends}
        return [point for loglik, point in distinct.items() if loglik > max(distinct) - 3 * _NEARBY]

    def _extremes(self, target: Target, peaks: Sequence[Point], root: float) -> list[_Anchor]:
        profile, found = self.profile(target), []
        for signed in (-abs(root), abs(root)):
            ends = [profile.near_bound(peak, self.fitted.loglik, signed) for peak in peaks]
            for point in {round(level, 3): point for point, level in ends}.values():
                found.append(_Anchor(point, self._height(point), False))
        self._note(profile)
        return found

    def _ends_of_support(self, target: Target, root: float) -> list[_Anchor]:
        fitted = self.fitted
        ends = (Quantile(_EXTREME), Quantile(1 - _EXTREME))
        targets = [quantity_target(each, target.life, fitted.likelihood.held) for each in ends]
        return [end for each in targets for end in self._extremes(each, [fitted.point], root)]

    def _note(self, profile: Profile) -> None:
        if profile.highest > self.highest[0]:
            self.highest = profile.highest, profile.highest_point

    def higher_maximum(self) -> str | None:
        """A warning, if a profile has risen above the fit."""
        (loglik, point), names = self.highest, self.fitted.likelihood.names
        rise, limit = loglik - self.fitted.loglik, self.fitted.limit
        known = limit.loglik + 2 * limit.rise if limit else self.fitted.loglik
        if loglik - known < _HIGHER + 1e-12 * abs(loglik):
            return None
        if self.compiled.has_spikes and not can_spike(self.fitted.likelihood.summands[0][0].family):
            found = self.profile().maximum(point)
            if found and found[2] < ON_SPIKE:  # it is only the foot of one
                return None
        where = ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, point, strict=True))
        return (
            f"The log-likelihood is {rise:.2g} higher than this fit's near {where:.300}, so the "
            "estimates are not its highest maximum. The intervals take in every point that is "
            "nearly as likely as the fit, or more so."
        )


def _usual_level(target: Target) -> float:
    """The level of an ordinary survival or hazard. An estimate may lie any number of logs away."""
    if target.kind == Kind.HAZARD and target.argument:
        return -math.log(abs(target.argument))
    return 0.0 if target.kind == Kind.SURVIVAL else math.nan


def is_at_spike(bound: Bound) -> bool:
    """Whether only the rule on spikes keeps a bound from lying further out."""
    return bound.margin < ON_SPIKE and bound.ending in (Ending.FOUND, Ending.BLOCKED)


def _further(way: int, best: Bound, other: Bound) -> Bound:
    """The one that lies further out; of two that all but agree, one that was not lost."""
    if math.isnan(best.level) or math.isnan(other.level):
        return best if math.isnan(other.level) else other
    is_one_lost = (best.ending == Ending.LOST) != (other.ending == Ending.LOST)
    if math.isclose(best.level, other.level, rel_tol=_ROUGHLY if is_one_lost else _CLOSELY):
        return other if best.ending == Ending.LOST else best
    return other if way * other.level > way * best.level else best
