"""Bounds from normal theory, on the scale of a target's link."""

from __future__ import annotations

import math

from lifegen.models.targets import Target

from .likelihood import LikelihoodBounds
from .settings import Method, NoIntervalError


class WaldBounds(Method):
    def bounds(self, target: Target) -> list[float]:
        fitted, request = self.fitted, self.request
        if fitted.is_known(target):
            return [target.value(fitted.point)] * len(request.ways)
        if target.coordinate in fitted.on_bounds:
            return LikelihoodBounds(fitted, request).bounds(target)
        position, se = fitted.linearised(target)
        if not (math.isfinite(position) and se < math.inf):
            raise NoIntervalError(
                f"{target.name} has no standard error in this fit, so it has no Wald interval. Use "
                "method 'likelihood'."
            )
        return [target.link.value(position + way * request.root * se) for way in request.ways]
