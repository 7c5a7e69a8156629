"""Recognise the scheme of a test from its plain rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifegen.support.arguments import Floats, Integers, totals

from .order_statistics import layout_of_rows, whole_rows
from .sample import Sample
from .schemes import (
    Complete,
    Inspection,
    Layout,
    MultiplyTypeII,
    Ordered,
    Progressive,
    Scheme,
    TypeI,
    TypeII,
)


@dataclass(frozen=True)
class Observed(Ordered):
    """Order statistics with both early removals and later gaps, which no named scheme has."""

    found: Layout

    @property
    def n(self) -> int:
        return int(self.found.at_risk[0])

    def layout(self) -> Layout:
        return self.found


def scheme_of(sample: Sample, start: float = -np.inf) -> Scheme | None:
    """The sample's own scheme, or else the simplest that gives such rows, or None.

    Units that left at failures were removed by plan, and those that all outlived the last failure
    by the clock. `start` is where the support begins, as in `whole_rows`.
    """
    if sample.scheme is not None:
        return sample.scheme
    rows = whole_rows(sample, start)
    if rows is None or not len(rows[0]):
        return None
    if found := layout_of_rows(*rows):
        return _named(found[0])
    lower, upper, count = rows
    exact, survived = lower == upper, upper == np.inf
    if (lower[survived] == -np.inf).any():
        return None
    if (exact | survived).all() and survived.any() and lower[survived].min() == lower.max():
        return TypeI(int(count.sum()), float(lower.max()))
    return None if exact.any() else _inspection(*rows)


def _named(layout: Layout) -> Ordered:
    n, (unseen, removals) = int(layout.at_risk[0]), layout
    if removals[:-1].any():
        return Observed(layout) if unseen[1:].any() else Progressive(removals.tolist(), unseen[0])
    if unseen.any():
        return MultiplyTypeII(n, np.cumsum(unseen + 1).tolist())
    return TypeII(n, len(removals)) if removals[-1] else Complete(n)


def _inspection(lower: Floats, upper: Floats, count: Integers) -> Inspection | None:
    """The scheme, if all units had the same inspections."""
    times = np.unique(np.append(lower, upper))
    times, failed = times[np.isfinite(times)], upper < np.inf
    cells = np.searchsorted(times, np.where(failed, upper, lower))
    if (np.append(-np.inf, times)[cells] != lower)[failed].any():
        return None
    failures, removed = (totals(cells, count * rows, len(times)) for rows in (failed, ~failed))
    return Inspection.observed(times, failures, removed)
