"""A sample and its stress columns, as the core takes them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.regression.layout import Layout, is_plain
from lifegen.core.regression.newton import maximise
from lifegen.models.stress.columns import Columns, term_values
from lifegen.models.stress.relation import Relation
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError


class Peak(NamedTuple):
    """Where a climb ended. `cov` is None unless the status is 0."""

    status: int
    point: Floats
    loglik: float
    cov: Any


def all_values(relation: Relation, columns: Columns, sample: Sample) -> list[Floats]:
    return [term_values(term, columns, sample.place) for term in relation.all_terms]


class Surface:
    """The likelihood of one sample, as a function of a point of `relation`."""

    def __init__(
        self, relation: Relation, sample: Sample, values: list[Floats], centre: Floats | None = None
    ) -> None:
        self.relation, self.sample, self.values = relation, sample, values
        count, source = len(relation.terms), None
        rows: Any = sample.data
        if relation.shapes or not is_plain(rows):
            *rows, source = _signed_rows(sample)
            values = values if source is None else [column[source] for column in values]
        known = relation.family.kernels, relation.ranges, rows, values[:count], centre
        if relation.shapes:
            cells = np.column_stack(values[count:])
            middle = cells.mean(axis=0) if centre is None else centre[count:]
            distinct, group = np.unique(cells, axis=0, return_inverse=True)
            moved = [j for j, _ in relation.shapes]
            self.layout = Layout(*known, group.ravel(), distinct - middle, moved)
            self.centre = np.append(self.layout.centre, middle)
            self.spreads: list[float] = [*self.layout.spread, *cells.std(axis=0)]
        else:
            self.layout = Layout(*known)
            self.centre, self.spreads = self.layout.centre, self.layout.spread.tolist()
        if (row := self.layout.bad_row) >= 0:
            raise DataError(
                f"{sample.place(row if source is None else int(source[row]))}, a life ends by "
                f"{rows[1][row]:g}, and a stress can only multiply a positive time. Correct it, or "
                "enter it as a failure before the first time that could have been recorded."
            )
        self.units = relation.units.copy()
        for j, spread in enumerate(self.spreads, relation.size):
            self.units[j] = self.units[j] / spread if spread > 0 else 0

    def climb(self, start: Floats, penalty: Any = None, tolerance: float = 1e-7) -> Peak:
        floor = self.relation.floor
        return Peak(*maximise(self.layout, start, floor, self.units, penalty, tolerance))


def _signed_rows(sample: Sample) -> tuple[Floats, Floats, Any, Any]:
    """Lower, upper, weight, and the sample's row for each unless they are the same.

    A truncated row is divided by the chance of being on record: a row of negative weight.
    """
    lower, upper, entry = sample.lower, sample.upper, sample.entry
    cutoff = sample.cutoff
    if entry is None and cutoff is None:
        return lower, upper, sample.count, None
    entry = np.full(len(lower), -math.inf) if entry is None else entry
    cutoff = np.full(len(lower), math.inf) if cutoff is None else cutoff
    says_nothing = (lower == -math.inf) & (upper == math.inf)
    count = np.where(says_nothing, 0, sample.count)
    seen = np.flatnonzero((entry > 0) | (cutoff < math.inf))
    return (
        np.append(np.maximum(lower, entry), entry[seen]),
        np.append(upper, cutoff[seen]),
        np.append(count, -count[seen]),
        np.append(np.arange(len(lower)), seen),
    )


def retimed(sample: Sample, change: Callable[[Floats], Floats]) -> Sample:
    """With each column of times changed, by a function that rises for each row."""
    entry, cutoff = (
        None if ages is None else change(ages) for ages in (sample.entry, sample.cutoff)
    )
    lower = change(sample.lower)
    return Sample(lower, np.maximum(lower, change(sample.upper)), sample.count, entry, cutoff)


def subset(sample: Sample, rows: Any) -> Sample:
    entry, cutoff = (None if ages is None else ages[rows] for ages in (sample.entry, sample.cutoff))
    return Sample(sample.lower[rows], sample.upper[rows], sample.count[rows], entry, cutoff)
