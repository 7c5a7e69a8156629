"""Find where a family can have spikes, for the rule in core/engine/spikes.pyx."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.core.engine.spikes import SpikeRule
from lifegen.models.family import Family
from lifegen.models.targets import Life
from lifegen.support.arguments import Floats

from .likelihood import Point
from .rows import Rows
from .status import MANY_FREE

_CLEAR = 1e-3  # the least margin of an estimate that keeps to the rule
_CLEARANCES = tuple(0.3**power for power in range(3, 14))
_ROOM = 1.5  # the margin that is left around an estimate: a part may be e^1.5 times as narrow
Compiled = TypeVar("Compiled", bound=core.Likelihood)

ON_SPIKE = 0.01  # the margin of a point that only the rule on spikes holds


def _components(family: Family, first: int = 0) -> Iterator[tuple[Family, int]]:
    """Yield a family and all of its parts, each with the place of its parameters."""
    yield family, first
    if structure := family.structure:
        for part, place in zip(structure.parts, structure.places, strict=True):
            yield from _components(part, first + place.start)


@functools.cache
def _splits(family: Family) -> list[Any]:
    splits = []
    for each, first in _components(family):
        if (structure := each.structure) and structure.kind != "limited":
            pairs = zip(structure.parts, structure.places, strict=True)
            weights = first + structure.places[-1].stop if structure.kind == "mixture" else -1
            splits.append((weights, [(part.kernels, first + at.start) for part, at in pairs]))
    return splits


@functools.cache
def can_spike(family: Family) -> bool:
    """Whether some data would make its likelihood unbounded in a way that the rule knows."""
    return bool(_splits(family)) or any(any(f.traits.moves) for f, _ in _components(family))


def watched(
    compiled: Compiled, family: Family, held: Sequence[float], around: Point | None
) -> Compiled:
    """A family of many parameters can close in on one failure, and so its modes are watched."""
    free = sum(map(math.isnan, held[: len(family.parameters)]))
    if around is not None and free >= MANY_FREE and not can_spike(family):
        compiled.watch_modes(around)
    return compiled


def _thresholds(family: Family, held: Sequence[float], rows: Rows, can_pass: bool) -> Iterator[Any]:
    """Yield the ends of a support that can reach a failure.

    The nearest row stops an end, unless it is a part's end, or coefficients can reorder the rows.
    """
    exact = rows.lower[rows.lower == rows.upper]
    if not len(exact):
        return
    for each, first in _components(family):
        traits = each.traits
        for side, j in enumerate((traits.lower_end, traits.upper_end)):
            if each.structure or not traits.moves[side]:
                continue
            if j >= 0 and not math.isnan(held[first + j]):
                continue
            nearest = rows.lower.max() if side else rows.upper.min()
            low, high = traits.bounds[j] if j >= 0 else (-math.inf, math.inf)
            if can_pass or (nearest in exact and low <= nearest <= high):
                yield each.kernels, first, bool(side)


def spike_rule(
    groups: Life,
    held: Sequence[float],
    rows: Rows,
    terms: Floats | None = None,
    group: Any = None,
) -> SpikeRule | None:
    """The rule for these rows, or None if their likelihood is bounded.

    In a regression each row has its `terms` and its `group`.
    """
    family = groups.parts[0].family
    splits = _splits(family)
    thresholds = list(_thresholds(family, held, rows, bool(splits) or terms is not None))
    if not (splits or thresholds):
        return None
    size, exact = len(rows.units), rows.lower == rows.upper
    terms = np.zeros((size, 0)) if terms is None else terms
    group = np.zeros(size) if group is None else group
    # Tied failures count once, since one narrow part can take them all.
    table = np.column_stack([group, rows.times, terms, np.where(exact, 1, rows.units)])
    ties = np.unique(table[exact], axis=0) if terms.size else _first_of_each_time(table[exact])
    table = np.vstack([ties, table[rows.failed & ~exact]]) if splits else ties
    table = table[np.argsort(table[:, 0], kind="stable")]
    ends = np.searchsorted(table[:, 0], np.arange(len(groups.parts)), "right")
    failures = ends, table[:, 1], table[:, -1], table[:, 2:-1]
    return SpikeRule(groups.compile(), thresholds, splits, *failures)


def _first_of_each_time(table: Floats) -> Floats:
    return np.asarray(table[np.unique(table[:, 1], return_index=True)[1]])


def rule_around(rule: SpikeRule | None, estimate: Point) -> SpikeRule | None:
    """The rule for the region around an estimate.

    If that has a narrow part, which the search has let stand, so may the region. If its density is
    infinite at an end that other rows keep from the failures, the end may come a little nearer.
    One that is on a failure has no rule.
    """
    if rule is None:
        return None
    margin, _ = rule.margin(estimate)
    rule.allowance = max(_ROOM - margin, 0)
    if margin > _CLEAR or rule.margin(estimate)[0] > _CLEAR:  # an allowance can only add to it
        return rule
    for clearance in _CLEARANCES:
        rule.clearance = clearance
        if rule.margin(estimate)[0] > _ROOM - _CLEAR:
            return rule
    return None
