"""The one form that every closed-form estimator takes, and which of its unknowns are free."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from lifegen.models.family import Family
from lifegen.models.kernel_table import LOCATION, SCALE
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError


class Equations(NamedTuple):
    """With y = g(times), middle = weights . y and v = y - middle, the estimates solve

        location = middle + shift scale
        leading scale**2 + (linear . v) scale + sum(square v**2 + cross v v_before) = 0.

    The coefficients depend on the scheme alone. With a known location, that is the middle.
    """

    weights: Floats
    linear: Floats
    square: Floats
    cross: Floats
    leading: float
    shift: float
    anchor: int  # the time that is subtracted first, so that a weight of 1 on it is exact
    precision: Floats | None = None  # scale**2 over the exact covariance, where that is known


def free_coordinates(family: Family, fixed: Collection[str], method: str) -> int:
    """LOCATION, SCALE or both, as bits."""
    if not family.standardized:
        raise DataError(
            f"method {method!r} needs a location-scale family, and the spec of {family.name} has "
            "no `standardized`. Use method 'mle'."
        )
    free: int = family.traits.varies
    for name, bits in zip(family.parameters, family.traits.determines, strict=True):
        if name in fixed and bits == LOCATION | SCALE:
            raise DataError(
                f"fixed: {name} depends on both the location and the scale of {family.name}, so "
                f"method {method!r} cannot hold it. Use method 'mle'."
            )
        free &= ~bits if name in fixed else ~0
    if not free:
        raise DataError(
            f"fixed leaves no parameter for method {method!r} to estimate. Free one, or use 'mle'."
        )
    return free
