"""A confidence bound from a test in which nothing failed (Nelson 1985)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lifegen.core.links import Link
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.reading import as_sample
from lifegen.samples.sample import Sample
from lifegen.support.arguments import probability
from lifegen.support.errors import DataError


def weibayes(
    family: FamilyLike,
    sample: Sample | Any,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    **options: Any,
) -> tuple[float, float]:
    """The one-sided interval, such as (low, inf), for the one parameter that is not `fixed`.

    At its bound, all units would have survived with probability 1 - level. A table is read with the
    `options` of `lg.read`.
    """
    family, sample = find_family(family), as_sample(sample, options)
    known, cut = family.checked(fixed or {}, "fixed"), math.log1p(-probability("level", level))
    free = [name for name in family.parameters if name not in known]
    if sample.failures:
        raise DataError(
            f"The sample has failures ({sample}), and this bound is for none. Use lg.fit with "
            "fixed=, and then fit.interval(..., side='lower')."
        )
    if len(free) != 1:
        raise DataError(
            f"With no failures, one parameter can be bounded, and {len(free)} of {family.name} "
            f"are free. Fix all but one of {', '.join(family.parameters)}."
        )
    room, theta = Link(*family.bounds[free[0]]), family.held(known)

    def value(position: float) -> float:
        return math.sinh(position) if room.is_identity else room.value(position)

    def is_plausible(position: float) -> bool:
        theta[family.parameters.index(free[0])] = value(position)
        return bool(family.kernels.loglik(sample.data, theta)[0] >= cut)

    grid = [sign * 1.3**k for sign in (-1, 1) for k in range(25)]
    inside = [position for position in grid if is_plausible(position)]
    if len(inside) in (0, len(grid)):
        raise DataError(f"These survivors say nothing about {free[0]}. Check their times.")
    pairs = ((a, b) for a in inside for b in grid if b not in inside)
    good, bad = min(pairs, key=lambda pair: abs(pair[0] - pair[1]) + abs(pair[0]))
    rises = good > bad
    for _ in range(80):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if is_plausible(middle) else (good, middle)
    return (value(good), room.high) if rises else (room.low, value(good))
