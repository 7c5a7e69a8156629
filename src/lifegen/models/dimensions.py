"""The unit of an estimate, given that of the lives."""

from __future__ import annotations

import functools
import math

from lifegen.core.engine.targets import Kind
from lifegen.core.regression.scales import can_rescale

from .family import Family
from .kernel_table import LOCATION, SCALE
from .stress.scaling import allows_negative, ordinary_theta, scaled
from .targets import Target


@functools.cache
def _powers(family: Family) -> tuple[int, ...]:
    """For each parameter: 1 if it is a life, -1 if it is a rate, and 0 for anything else."""
    theta = ordinary_theta(family)
    if family.standardized and allows_negative(family):
        is_linear = family.kernels.transform([1.0, 2.0]).tolist() == [1, 2]
        roles = family.traits.determines[: len(theta)]
        return tuple(int(is_linear and role in (LOCATION, SCALE)) for role in roles)
    if not can_rescale(family.kernels):
        return (0,) * len(theta)
    ratios = scaled(family, theta, 1.0) / theta
    return tuple(
        next((k for k in (1, -1) if math.isclose(ratio, math.exp(k), rel_tol=1e-6)), 0)
        for ratio in ratios
    )


def rate_unit(unit: str) -> str:
    """As "per hour", or "per million revolutions"."""
    first, _, rest = unit.partition(" of ")
    return f"per {first.removesuffix('s') if len(first) > 3 else first} {rest}".strip()


def _to_power(unit: str, power: int) -> str:
    return {1: unit, -1: rate_unit(unit)}.get(power, "")


def parameter_units(family: Family, unit: str | None) -> list[str]:
    """Each is empty if the lives have no unit, or the parameter is neither a life nor a rate."""
    if unit is None:
        return [""] * len(family.parameters)
    return [_to_power(unit, power) for power in _powers(family)]


def target_unit(target: Target, unit: str | None) -> str:
    if unit is None:
        return ""
    for family, places, _ in target.life.parts:
        if target.coordinate in places:
            return parameter_units(family, unit)[list(places).index(target.coordinate)]
    return _to_power(unit, {Kind.QUANTILE: 1, Kind.MEAN: 1, Kind.HAZARD: -1}.get(target.kind, 0))
