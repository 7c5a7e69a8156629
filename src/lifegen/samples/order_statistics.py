"""Recognise plain rows as order statistics, which have estimators and pivots of their own."""

from __future__ import annotations

import numpy as np

from lifegen.support.arguments import Floats

from .sample import Sample
from .schemes import Layout, Ordered

_MAX_EXPANDED = 10**7  # tied failures are listed one by one


def layout_of(sample: Sample) -> tuple[Layout, Floats] | None:
    """The layout and the seen failure times, if the sample is one of order statistics."""
    if isinstance(sample.scheme, Ordered):
        layout = sample.scheme.layout()
        return layout, sample.lower[: len(layout.removals)]
    kept = sample.count > 0
    lower, upper, count = sample.lower[kept], sample.upper[kept], sample.count[kept]
    exact, survived = lower == upper, upper == np.inf
    truncated = sample.entry is not None and (sample.entry[kept] > -np.inf).any()
    if sample.scheme is not None or truncated or not 0 < count[exact].sum() <= _MAX_EXPANDED:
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
