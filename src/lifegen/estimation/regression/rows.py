"""A sample and its stress columns, as the core takes them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lifegen.core.regression.layout import Layout, is_plain
from lifegen.models.stress.columns import Columns, term_values
from lifegen.models.stress.relation import Relation
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

_INSTANT = 1e-200  # stands for the time 0, which has no log and which no stress can move


def all_values(relation: Relation, columns: Columns, sample: Sample) -> list[Floats]:
    """Each term's value in each row."""
    return [term_values(term, columns, sample.place) for term in relation.all_terms]


def lay_out(
    relation: Relation, sample: Sample, values: list[Floats], centre: Floats | None
) -> tuple[Layout, Floats, list[float]]:
    """The rows for the core; and each term's centre, by default its mean, and its spread."""
    count, source = len(relation.terms), None
    rows: Any = sample.data
    if relation.shapes or not is_plain(rows):
        *rows, source = signed_rows(sample, relation.family.traits.moves[0])
        values = values if source is None else [column[source] for column in values]
    known = relation.family.kernels, relation.ranges, rows, values[:count], centre
    if relation.shapes:
        cells = np.column_stack(values[count:])
        middle = cells.mean(axis=0) if centre is None else centre[count:]
        distinct, group = np.unique(cells, axis=0, return_inverse=True)
        layout = Layout(*known, group.ravel(), distinct - middle, [j for j, _ in relation.shapes])
        centre, spreads = np.append(layout.centre, middle), [*layout.spread, *cells.std(axis=0)]
    else:
        layout = Layout(*known)
        centre, spreads = layout.centre, layout.spread.tolist()
    check_rows(layout, sample, rows, source)
    return layout, centre, spreads


def check_rows(layout: Layout, sample: Sample, rows: Any, source: Any) -> None:
    """`rows` and `source` are those of `signed_rows`."""
    if (row := layout.bad_row) >= 0:
        raise DataError(
            f"{sample.place(row if source is None else int(source[row]))}, a life ends by "
            f"{rows[1][row]:g}, and a stress can only multiply a positive time. Correct it, or "
            "enter it as a failure before the first time that could have been recorded."
        )


def signed_rows(sample: Sample | Batch, has_threshold: bool) -> tuple[Floats, Floats, Any, Any]:
    """Lower, upper, weight, and the sample's row for each unless they are the same.

    A truncated row is divided by the chance of being on record: a row of negative weight. As in a
    plain fit, having reached the age 0 says something if a threshold can be negative. The samples
    of a batch all get the same rows, some with no weight.
    """
    lower, upper, entry, cutoff = sample.lower, sample.upper, sample.entry, sample.cutoff
    if has_threshold:
        lower = np.where((lower == 0) & (upper > 0), _INSTANT, lower)
        entry = None if entry is None else np.where(entry == 0, _INSTANT, entry)
    if entry is None and cutoff is None:
        return lower, upper, sample.count, None
    entry = np.full(lower.shape, -math.inf) if entry is None else entry
    cutoff = np.full(lower.shape, math.inf) if cutoff is None else cutoff
    says_nothing = (lower == -math.inf) & (upper == math.inf)
    count = np.where(says_nothing, 0, sample.count)
    is_cut = (entry > 0) | (cutoff < math.inf)
    seen = np.flatnonzero(np.atleast_2d(is_cut).any(axis=0))
    return (
        np.append(np.maximum(lower, entry), entry[..., seen], axis=-1),
        np.append(upper, cutoff[..., seen], axis=-1),
        np.append(count, -(count * is_cut)[..., seen], axis=-1),
        np.append(np.arange(lower.shape[-1]), seen),
    )


def retimed(sample: Sample, change: Callable[[Floats], Floats]) -> Sample:
    """The sample with each column of times changed, by a function that rises for each row."""
    entry, cutoff = (
        None if ages is None else change(ages) for ages in (sample.entry, sample.cutoff)
    )
    lower = change(sample.lower)
    return Sample(lower, np.maximum(lower, change(sample.upper)), sample.count, entry, cutoff)


def subset(sample: Sample, rows: Any, weight: Any = 1) -> Sample:
    entry, cutoff = (None if ages is None else ages[rows] for ages in (sample.entry, sample.cutoff))
    return Sample(
        sample.lower[rows], sample.upper[rows], sample.count[rows] * weight, entry, cutoff
    )
