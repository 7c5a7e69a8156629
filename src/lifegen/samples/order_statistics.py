"""Recognise plain rows as order statistics, which have estimators and pivots of their own."""

from __future__ import annotations

import numpy as np

from lifegen.support.arguments import Floats, Integers

from .sample import Sample
from .schemes import Layout, Ordered, RandomRemovals, Rows

_MAX_EXPANDED = 10**7  # tied failures are listed one by one


def layout_of(sample: Sample) -> tuple[Layout, Floats] | None:
    """The layout and the seen failure times, if the sample is one of order statistics."""
    if isinstance(sample.scheme, Ordered):
        layout = sample.scheme.layout()
        return layout, sample.lower[: len(layout.removals)]
    # Random removals do not depend on the lives, so they are as good as fixed in advance.
    rows = whole_rows(sample) if isinstance(sample.scheme, RandomRemovals | None) else None
    return None if rows is None else layout_of_rows(*rows)


def whole_rows(sample: Sample, start: float = -np.inf) -> Rows | None:
    """The rows that hold units; None if any is truncated or has a fractional count.

    `start` is where the support begins: an entry up to there truncates nothing, and an interval
    from there is left-censored.
    """
    kept = sample.count > 0
    lower, upper, count = sample.lower[kept], sample.upper[kept], sample.count[kept]
    if (
        (sample.entry is not None and (sample.entry[kept] > start).any())
        or (sample.cutoff is not None and (sample.cutoff[kept] < np.inf).any())
        or (count.dtype.kind == "f" and (count % 1).any())
    ):
        return None
    from_start = (lower <= start) & (lower < upper) & (upper < np.inf)
    return np.where(from_start, -np.inf, lower), upper, count.astype(np.int64)


def layout_of_rows(lower: Floats, upper: Floats, count: Integers) -> tuple[Layout, Floats] | None:
    exact, survived = lower == upper, upper == np.inf
    if not 0 < count[exact].sum() <= _MAX_EXPANDED:
        return None
    times = np.sort(np.repeat(lower[exact], count[exact]))
    missed = ~exact & ~survived
    removed_at = np.searchsorted(times, lower[survived], "right") - 1
    missed_at = np.minimum(np.searchsorted(times, upper[missed]), len(times) - 1)
    before = np.append(-np.inf, times)[missed_at]
    if not (
        (times[removed_at] == lower[survived]).all()
        and (times[missed_at] == upper[missed]).all()
        and (before == lower[missed]).all()
    ):
        return None
    unseen, removals = np.zeros((2, len(times)), np.int64)
    np.add.at(unseen, missed_at, count[missed])
    np.add.at(removals, removed_at, count[survived])
    return Layout(unseen, removals), times
