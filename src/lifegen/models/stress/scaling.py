"""Stress multiplies life, so a family must be closed under a change of time scale."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifegen.core.regression.scales import can_rescale, members
from lifegen.models.catalogue import family as find_family
from lifegen.models.catalogue import from_spec
from lifegen.models.family import Family, Model
from lifegen.models.names import families
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

if TYPE_CHECKING:
    from lifegen.codegen.read.source import Source

LINE = (-math.inf, math.inf)
SCALED = "scaled "  # starts the name of a family that was given a scale


def ordinary_theta(family: Family) -> list[float]:
    """Values that are in no way extreme."""
    theta = []
    for j, (low, high) in enumerate(family.traits.bounds):
        step = 1 + 0.17 * j
        if math.isfinite(low) and math.isfinite(high):
            theta.append(low + (high - low) * step / (1 + step))
        else:
            theta.append(low + step if low > -math.inf else min(high - step, step / 10))
    return theta


def allows_negative(family: Family) -> bool:
    """A threshold that may be negative does not count."""
    low = family.kernels.support(ordinary_theta(family))[0]
    return low == -math.inf or (low < 0 and not family.traits.moves[0])


@functools.cache
def scalable(family: Family) -> Family:
    """The family itself, or if it has no scale, the family with one more parameter that is one."""
    if allows_negative(family):
        raise DataError(
            f"{family.name} allows lives below zero, which a stress cannot multiply. Choose a "
            "family of positive times, such as its counterpart on the log scale."
        )
    if can_rescale(family.kernels):
        return family
    wider = from_spec(SCALED + family.name, _spec_with_scale(family))
    if not can_rescale(wider.kernels) and family.traits.piecewise:
        raise DataError(
            f"{family.name} is defined in pieces, and lifegen finds no way to stretch it in time, "
            "as a stress must: a break at a fixed time rules that out. Fit each condition on its "
            "own, or write the spec with a parameter that divides every x."
        )
    if not can_rescale(wider.kernels):
        raise DataError(
            f"{family.name} has a scale, but in a form that lifegen cannot follow. Write its spec "
            "with a parameter that divides x."
        )
    return wider


def scaled_built_ins() -> list[Source]:
    """The specs that let a built-in family with no scale be regressed without a compiler."""
    from lifegen.codegen.read.source import Source

    return [
        Source(SCALED + each.name, _spec_with_scale(each), SCALED + each.name)
        for each in map(find_family, families())
        if not (can_rescale(each.kernels) or allows_negative(each))
    ]


def _spec_with_scale(family: Family) -> str:
    import tomllib

    from lifegen.models.definition import spec_text

    spec = tomllib.loads(family.spec)
    if "parameters" not in spec or len(family.parameters) > 7:
        raise DataError(
            f"{family.name} has no scale for a stress to act on, and none can be added. Write "
            "each of its specs with a parameter that divides x."
        )
    scale = "scale"
    while scale in spec["parameters"] or scale in spec.get("define", ()):
        scale = f"time_{scale}"

    def divided(formula: object) -> str:
        return re.sub(r"(?<!\w)x(?!\w)", f"(x/{scale})", str(formula))

    keys: dict[str, Any] = {"description": f"{family.name}, with times multiplied by {scale}"}
    for key in spec.keys() & {"cdf", "sf", "cumulative_hazard"}:
        keys[key] = divided(spec[key])
    for key in spec.keys() & {"pdf", "hazard"}:
        keys[key] = f"({divided(spec[key])})/{scale}"
    if "quantile" in spec:
        keys["quantile"] = f"{scale}*({spec['quantile']})"
    ends = zip(spec["support"], family.kernels.support(ordinary_theta(family)), strict=True)
    keys["support"] = [end if value in (0, math.inf) else f"{scale}*({end})" for end, value in ends]
    keys["parameters"] = {**spec["parameters"], scale: "positive"}
    if "define" in spec:
        keys["define"] = {name: divided(part) for name, part in spec["define"].items()}
    return spec_text(dict(sorted(keys.items())))


def scalable_model(model: Model) -> Model:
    family = scalable(model.family)
    return model if family is model.family else Model(family, (*model.theta, 1.0))


def scaled(family: Family, theta: Any, log_factor: float) -> Floats:
    """The parameters once every life is multiplied by exp(log_factor)."""
    return members(family.kernels, [LINE] * len(theta), [*theta, log_factor]).ravel()


def central_slopes(function: Callable[[Floats], Floats], at: Floats, steps: Floats) -> Floats:
    """The Jacobian of a function of rows, by central differences; 0 where the step is."""
    moves = np.diag(steps)
    after, before = function(at + moves), function(at - moves)
    with np.errstate(all="ignore"):
        return np.asarray(np.where(steps > 0, (after - before).T / (2 * steps), 0))


def scaled_slopes(family: Family, theta: Any, log_factor: float) -> Floats:
    """The derivatives of `scaled` in each parameter, and then in the log factor."""
    at, is_signed = np.array([*theta, log_factor]), [low < 0 for low, _ in family.traits.bounds]
    sizes = np.maximum(np.abs(at), np.array([*is_signed, True]) | (at == 0))
    function = functools.partial(members, family.kernels, [LINE] * len(theta))
    return central_slopes(function, at, 3e-6 * sizes)


def is_free_of_scale(family: Family, j: int, value: float | None = None) -> bool:
    """Whether a parameter, or this value of it, stays as it is when lives are multiplied."""
    theta = ordinary_theta(family)
    theta[j] = theta[j] if value is None else value
    return bool(scaled(family, theta, 1.0)[j] == theta[j])


def is_pure_shape(family: Family, j: int) -> bool:
    """Whether it also has no say in how the other parameters follow the scale."""
    theta, other = ordinary_theta(family), ordinary_theta(family)
    other[j] *= 1.001
    moves = scaled(family, theta, 1.0) != scaled(family, other, 1.0)
    return is_free_of_scale(family, j) and int(np.count_nonzero(moves)) == 1
