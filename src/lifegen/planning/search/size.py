"""The fewest units that estimate something to a given precision."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from statistics import NormalDist

import numpy as np

from lifegen.expectations.fisher import information
from lifegen.expectations.free import Fixed
from lifegen.models.family import Model
from lifegen.models.quantities import Quantity
from lifegen.planning.criteria import Objective, slopes, variance
from lifegen.planning.designs import Design, appraise
from lifegen.samples.schemes import (
    Adaptive,
    Complete,
    FirstFailure,
    Hybrid,
    Inspection,
    Progressive,
    ProgressiveTypeI,
    RandomCensoring,
    RandomRemovals,
    Scheme,
    TypeI,
    TypeII,
    Unified,
    as_scheme,
)
from lifegen.samples.schemes.rules import Planned
from lifegen.support.arguments import number, probability
from lifegen.support.errors import DataError

MAX_UNITS = 10**9


def sample_size(
    model: Model,
    scheme: Scheme | Callable[[int], Scheme],
    quantity: Quantity | str,
    *,
    se: float | None = None,
    relative_se: float | None = None,
    ratio: float | None = None,
    level: float = 0.95,
    fixed: Fixed = None,
) -> Design:
    """The plan with the least n that estimates a quantity, or a parameter, precisely enough.

    Give one of `se`, `relative_se`, or the `ratio` of the upper bound at `level` to the estimate.
    `scheme` is a function of n, or an example that is scaled: it keeps its times and proportions,
    the size of its groups, and the shares of the units that fail and that are removed.
    """
    objective = Objective(model, quantity, fixed)
    model, gradient = objective.model, slopes(objective.model, objective.free, quantity, "quantity")
    if isinstance(quantity, Quantity):
        value = quantity.value(model)
    else:
        value = model.theta[model.family.position(quantity, "quantity")]
    wanted = _wanted(value, se, relative_se, ratio, level)
    make = scheme if callable(scheme) else functools.partial(_scaled, as_scheme(scheme))
    refusals: dict[int, DataError] = {}

    @functools.cache
    def error(n: int) -> float:
        try:
            made = make(n)
        except DataError as refusal:  # too few units for this kind of scheme
            refusals[n] = refusal
            return math.inf
        return math.sqrt(variance(information(model, made, objective.fixed), gradient))

    low, high = 0, 1
    while error(high) > wanted:
        if high >= MAX_UNITS or (high > 2000 and not error(high) < 0.999 * error(low)):
            raise refusals.get(high) or DataError(
                f"No n up to {high:,} gives {quantity} a standard error of {wanted:.4g}: it stays "
                f"at {error(high):.4g}. Ask for less, or use a scheme that sees more failures."
            )
        low, high = high, min(2 * high, MAX_UNITS)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if error(middle) > wanted else (low, middle)
    # Rounding a scheme to whole units makes the error rise a little here and there.
    while smaller := [n for n in range(max(high - 12, 1), high) if error(n) <= wanted]:
        high = smaller[0]
    note = f"The least n for a standard error within {wanted:.6g}; it gives {error(high):.6g}."
    return appraise(objective, make(high), [note])


def _wanted(
    value: float, se: float | None, relative_se: float | None, ratio: float | None, level: float
) -> float:
    asked = {"se": se, "relative_se": relative_se, "ratio": ratio}
    given = {name: number(name, size) for name, size in asked.items() if size is not None}
    if len(given) != 1:
        raise DataError("The precision is unclear. Give exactly one of se, relative_se and ratio.")
    ((name, size),) = given.items()
    if not (name == "ratio") < size < math.inf:
        raise DataError(f"{name} is {size:g}. Give a finite number above {int(name == 'ratio')}.")
    if name == "se":
        return size
    if value == 0:
        raise DataError(f"The quantity is 0 under this model, so {name} has no meaning. Give se.")
    z = NormalDist().inv_cdf((1 + probability("level", level)) / 2)
    return abs(value) * (math.log(size) / z if name == "ratio" else size)


def _scaled(example: Scheme, n: int) -> Scheme:
    """For n units, or n groups of them."""
    if isinstance(example, Complete | TypeI | Inspection | RandomCensoring):
        return dataclasses.replace(example, n=n)
    if isinstance(example, TypeII | RandomRemovals):
        return dataclasses.replace(example, n=n, failures=-(-n * example.failures // example.n))
    if isinstance(example, Unified):
        _, most, removal, _ = example.rules()
        planned = removal.counts if isinstance(removal, Planned) else ()
        removals = _stretched([*planned, *[0] * (most - len(planned))], n) if planned else []
        failures = [-(-n * count // example.n) for count in example.failures]
        return Unified(n, failures, example.times, np.trim_zeros(removals, "b"))
    if isinstance(example, ProgressiveTypeI):
        totals = [(2 * total * n // example.n + 1) // 2 for total in accumulate(example.removals)]
        return ProgressiveTypeI(n, example.times, np.diff([0, *totals]).tolist())
    if isinstance(example, Hybrid):
        removals = _stretched(example.removals, n)
        least = -(-example.at_least * len(removals) // len(example.removals))
        return Hybrid(removals, example.time, least)
    if isinstance(example, Adaptive | FirstFailure) or (
        isinstance(example, Progressive) and not example.unobserved
    ):
        return dataclasses.replace(example, removals=_stretched(example.removals, n))
    raise DataError(
        f"This {type(example).__name__} scheme has no one way to grow. Give a function that "
        "makes the scheme for n units."
    )


def _stretched(removals: Sequence[int], n: int) -> list[int]:
    """Each removal keeps its share of the removed units, and its place among the failures."""
    m, spare = len(removals), sum(removals)
    failures = -(-n * m // (m + spare))
    totals = np.round(np.cumsum(removals) * (n - failures) / max(spare, 1))
    places = -(-np.arange(1, m + 1) * failures // m) - 1
    return [int(count) for count in np.bincount(places, np.diff(totals, prepend=0))]
