"""Starting values for a compound: deal the failures to the parts, and fit each part to its own."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from lifegen.models.family import Structure
from lifegen.support.arguments import totals

from .rows import Rows

_CUTS = (0.04, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95)  # as shares of the failures
_WINDOWS = ((0.2, 0.8), (0.1, 0.35), (0.25, 0.5), (0.4, 0.6), (0.5, 0.75), (0.65, 0.9))


PartFit = Callable[[int, Rows], Sequence[float] | None]


def limited_starts(
    structure: Structure, rows: Rows, fit_part: PartFit
) -> Iterator[Sequence[float]]:
    """Yield starts, from the case that no survivor can fail, to the case that all can."""
    failures, survivors = (rows.units[kind].sum() for kind in (rows.failed, ~rows.failed))
    widest = 0.8 * survivors
    for more in dict.fromkeys(np.minimum([0, 0.3 * failures, 2 * failures, np.inf], widest)):
        count = np.where(rows.failed, rows.units, rows.units * more / (survivors or 1))
        if theta := fit_part(0, Rows(rows.lower, rows.upper, count)):
            yield structure.theta([theta], [min((failures + more) / (failures + survivors), 0.9)])


def split_starts(
    structure: Structure, rows: Rows, fit_part: PartFit, orders: Sequence[Sequence[int]]
) -> Iterator[Sequence[float]]:
    """Yield a start for each dealing of the failures. Each of `orders` lists the parts by age."""
    rows = rows.take(np.argsort(rows.times, kind="stable"))
    times, failed = rows.times, rows.failed
    if not failed.any():
        return
    for runs, order in itertools.product(_dealings(structure, rows), orders):
        owners, thetas = np.asarray(order)[runs], []
        for j in range(len(order)):
            if structure.kind == "mixture":
                own = Rows(rows.lower, rows.upper, rows.units * (owners == j))
            else:  # the other parts' failures are survivors to this one
                mine = failed & (owners == j)
                ends = np.where(mine, rows.lower, times), np.where(mine, rows.upper, np.inf)
                own = Rows(*ends, rows.units)
            if not (theta := fit_part(j, own)):
                break
            thetas.append(theta)
        else:
            yield structure.theta(thetas, totals(owners, rows.units, len(order)).tolist())


def _dealings(structure: Structure, rows: Rows) -> Iterator[Any]:
    """Number the sorted rows by runs of failures. Survivors go with the last failure."""
    failed, parts = rows.failed, len(structure.parts)
    count, times = rows.units[failed], rows.times[failed]
    ranks = np.zeros(len(failed), int)
    ranks[failed], ranks[~failed] = np.arange(len(count)), len(count) - 1

    def places(shares: Sequence[float]) -> Any:
        found = np.searchsorted(np.cumsum(count), np.multiply(shares, count.sum()), "right")
        return np.clip(found, 2, max(len(count) - 2, 2))

    gaps = np.diff(np.log(times) if times[0] > 0 else times)[1:-1], np.diff(times)[1:-1]
    widest = [2 + at for each in gaps for at in np.argsort(each)[-2:].tolist()]
    cuts = sorted({*places(_CUTS).tolist(), *widest})
    for chosen in itertools.combinations(cuts, parts - 1):
        yield np.searchsorted(chosen, ranks, "right")
    if structure.kind == "mixture" and parts == 2:  # a narrow part inside a wide one
        for first, last in {tuple(places(window).tolist()) for window in _WINDOWS}:
            yield ((ranks < first) | (ranks >= last)).astype(int)
