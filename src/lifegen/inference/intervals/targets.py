"""What an interval is for, on a scale that stretches its range over the whole line."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.models.family import LEFT, RIGHT, Family
from lifegen.models.model import Model
from lifegen.models.quantities import Mean, Quantile, Quantity, Survival, time_slopes
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError


class Range(NamedTuple):
    """Stretched by the log of the distance to each finite end."""

    low: float
    high: float

    def position(self, value: float) -> float:
        if not self.low < value < self.high:
            return -math.inf if value <= self.low else math.inf if value >= self.high else value
        if math.isinf(self.low):
            return value if math.isinf(self.high) else -math.log(self.high - value)
        return math.log(value - self.low) - (
            math.log(self.high - value) if self.high < math.inf else 0
        )

    def value(self, position: float) -> float:
        if abs(position) > 709 and (self.low, self.high) != (-math.inf, math.inf):
            return self.low if position < 0 else self.high
        if math.isinf(self.low):
            return position if math.isinf(self.high) else self.high - math.exp(-position)
        if math.isinf(self.high):
            return self.low + math.exp(position)
        near = (self.high - self.low) / (1 + math.exp(abs(position)))
        return self.low + near if position < 0 else self.high - near

    def slope(self, value: float) -> tuple[float, float]:
        """The derivative of `value` there, and the second derivative over the first."""
        below, above = value - self.low, self.high - value
        if math.isinf(self.low):
            return (1, 0) if math.isinf(self.high) else (above, -1)
        if math.isinf(self.high):
            return below, 1
        return below * (above / (below + above)), (above - below) / (below + above)


@dataclass(frozen=True)
class Parameter(Quantity):
    index: int

    def value(self, model: Model) -> float:
        return model.theta[self.index]

    def gradient(self, model: Model) -> Floats:
        return np.eye(1, len(model.theta), self.index).ravel()

    def values(self, family: Family, thetas: Floats) -> Floats:
        return thetas[:, self.index]


class Target(NamedTuple):
    name: str
    quantity: Quantity
    range: Range

    def value(self, model: Model) -> float:
        if type(self.quantity) is Quantile:  # its share needs no second check
            return float(model.time_at(-math.log1p(-self.quantity.p)))
        return self.quantity.value(model)

    def estimate(self, fit: Estimate) -> float:
        value = self.value(fit.model)
        if not math.isfinite(value):
            is_quantile = isinstance(self.quantity, Quantile)
            other = "a smaller share, or for lg.Survival(t)" if is_quantile else "a quantile"
            raise DataError(f"The {self.name} is not finite under {fit.model}. Ask for {other}.")
        return value

    def stretched(self, model: Model) -> tuple[float, Floats]:
        """Its position on the stretched scale, and the gradient of that."""
        with np.errstate(all="ignore"):
            if isinstance(self.quantity, Survival):  # from the logs, which keep both tails
                right, left = (model.terms(kind, self.quantity.t, 1) for kind in (RIGHT, LEFT))
                return float(right[0] - left[0]), right[1:] - left[1:]
            value = self.value(model)
            gradient = self.quantity.gradient(model) / self.range.slope(value)[0]
        return self.range.position(value), gradient

    def variance(self, fit: Estimate, gradient: Floats) -> float:
        """By the delta method. A parameter on an end is as good as known, but for itself."""
        if not (fit.edge_bits or fit.fixed) and gradient.all():
            with np.errstate(all="ignore"):
                return abs(float(fit.cov.dot(gradient).dot(gradient)))
        used, ends = gradient != 0, at_an_end(fit) + on_a_bound(fit)
        if ends and not isinstance(self.quantity, Parameter) and len(ends) < fit.free_count:
            used[ends] = False
        with np.errstate(all="ignore"):
            return abs(float(gradient[used] @ fit.cov[used][:, used] @ gradient[used]))

    def se(self, fit: Estimate, value: float | None = None) -> float:
        """`value`, the estimate, spares finding a quantile again."""
        if isinstance(self.quantity, Parameter):
            return fit.se[fit.family.parameters[self.quantity.index]]
        if type(self.quantity) is Quantile and value is not None:
            return math.sqrt(self.variance(fit, time_slopes(fit.model, np.array(value))))
        return math.sqrt(self.variance(fit, self.quantity.gradient(fit.model)))

    def is_known(self, fit: Estimate) -> bool:
        """Whether no value of the free parameters could change it."""
        if isinstance(self.quantity, Parameter):
            return self.name in fit.fixed
        if isinstance(self.quantity, Survival):
            low, high = fixed_support(fit)
            return not (fit.free_count and low < self.quantity.t < high)
        if isinstance(self.quantity, Quantile | Mean) and not fit.fixed:
            return False
        return not fit.free_count or not any(
            slope
            for name, slope in zip(fit.params, self.quantity.gradient(fit.model), strict=True)
            if name not in fit.fixed
        )


def at_an_end(fit: Estimate) -> list[int]:
    """The parameters that are an end of the support and equal an observation."""
    ends = (fit.family.traits.lower_end, fit.family.traits.upper_end) if fit.edge_bits else ()
    return [j for j in ends if j >= 0 and fit.edge_bits >> j & 1 and j not in on_a_bound(fit)]


def on_a_bound(fit: Estimate) -> list[int]:
    """The free parameters whose estimate is an end of their own range, such as 0."""
    if not fit.edge_bits:
        return []
    return [
        j
        for j, (name, ends) in enumerate(fit.family.bounds.items())
        if fit.theta[j] in ends and name not in fit.fixed
    ]


def fixed_support(fit: Estimate) -> Range:
    """Where a life can lie, whatever the free parameters are."""
    traits, names, ends = fit.family.traits, fit.family.parameters, list(fit.model.support)
    for side, j in enumerate((traits.lower_end, traits.upper_end)):
        if j >= 0 and names[j] not in fit.fixed:
            ends[side] = fit.family.bounds[names[j]][side]
        elif j < 0 and traits.moves[side]:
            ends[side] = (-math.inf, math.inf)[side]
    return Range(*ends)


def target_of(fit: Estimate, wanted: object) -> Target:
    """It is the same for any fit of this family with these fixed values."""
    if isinstance(wanted, Parameter):
        wanted = fit.family.parameters[wanted.index]
    if not isinstance(wanted, Quantity):
        if not isinstance(wanted, str):
            raise DataError(
                f"The target is {wanted!r:.60}. Give a parameter's name, lg.Quantile(p), "
                "lg.Survival(t) or lg.Mean()."
            )
        j = fit.family.position(wanted, "interval")
        name = fit.family.parameters[j]
        return Target(name, Parameter(j), Range(*fit.family.bounds[name]))
    if isinstance(wanted, Quantile | Mean):
        return Target(str(wanted), wanted, fixed_support(fit))
    whole = Range(0.0, 1.0) if isinstance(wanted, Survival) else Range(-math.inf, math.inf)
    return Target(str(wanted), wanted, whole)
