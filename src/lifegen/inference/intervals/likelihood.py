"""Profile-likelihood bounds, with what a reader must know of them."""

from __future__ import annotations

import math

from lifegen.core.engine.profile import Ending
from lifegen.estimation.fitted import Fitted
from lifegen.models.targets import Target

from .irregular import IrregularRegion
from .region import Bound, Region, is_at_spike
from .settings import Method, Request

_LEAST_ROOT = 1e-6  # below it, the fall from the peak is lost in rounding


class LikelihoodBounds(Method):
    def __init__(self, fitted: Fitted, request: Request) -> None:
        super().__init__(fitted.by_likelihood(), request)
        self.is_irregular = bool(self.fitted.likelihood.corners or self.fitted.cliffs)
        if self.is_irregular:
            self.irregular = IrregularRegion(self.fitted, request.root)
            self.region = self.irregular.smooth
        else:
            self.region = Region(self.fitted, request.root)

    def bounds(self, target: Target) -> list[float]:
        return self.bounds_at(target, self.request.root)

    def bounds_at(self, target: Target, root: float) -> list[float]:
        """The bounds at any root up to the one that was asked for."""
        fitted, ways = self.fitted, self.request.ways
        if fitted.is_known(target) or abs(root) < _LEAST_ROOT:
            return [target.value(fitted.point)] * len(ways)
        if target.divisor is not None and self._may_be_zero(target.divisor, root):
            self.request.notes.append(
                f"The divisor of {target.name} may be 0, so it has no bounds. Take a difference."
            )
            return [target.link.end(way) for way in ways]
        if not self.is_irregular:
            return [
                self.reported(target, way, self.region.bound(target, way * root)) for way in ways
            ]
        if root != self.irregular.root:
            self.irregular = IrregularRegion(fitted, root)
        if len(self.irregular.scanned) > 1 and target.coordinate < 0:
            self.request.notes.append(
                "Several modes have a kink or a cliff at an observation. Those parameters are "
                "varied one at a time, so the system's intervals may be a little too narrow."
            )
        return [self.reported(target, way, self.irregular.bound(target, way)) for way in ways]

    def _may_be_zero(self, target: Target, root: float) -> bool:
        if target.link.low >= 0:
            return False
        value = target.value(self.fitted.point)
        return self.region.bound(target, math.copysign(root, -value)).value * value <= 0

    def reported(self, target: Target, way: int, bound: Bound) -> float:
        """A bound's value, which is NaN if it was not found. What that needs is noted."""
        side = "upper" if way > 0 else "lower"
        if bound.ending == Ending.LOST and math.isclose(bound.value, target.link.end(way)):
            return target.link.end(way)
        if bound.ending == Ending.LOST:
            reached = "" if math.isnan(bound.value) else f" It lies beyond {bound.value:.4g}."
            remedy = "Fix" if self.fitted.at_limit else "Try method 'bootstrap', or fix"
            self.request.problems.append(
                f"The {side} bound of {target.name} was not found, as the profile likelihood "
                f"cannot be followed to it.{reached} {remedy} a parameter."
            )
            return math.nan
        if bound.ending == Ending.EXTRAPOLATED:
            self.request.notes.append(
                f"The {side} bound of {target.name} lies in a limit of the family that cannot be "
                "computed, so it is extrapolated, and may be a little wide."
            )
        if bound.ending == Ending.STRAINED:
            self.request.notes.append(
                f"The {side} bound of {target.name} is over the members whose parameters are "
                "within the range of numbers. In the limit itself it lies further out."
            )
        if is_at_spike(bound):
            self.request.notes.append(
                f"The {side} bound of {target.name} is where the likelihood starts to rise to a "
                "spike. Models with a spike on a failure are left out."
            )
        return bound.value

    def finish(self) -> None:
        if warning := self.region.higher_maximum():
            self.request.problems.append(warning)
