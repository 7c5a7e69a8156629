"""Starting values for a compound: deal the failures to the parts, and fit each part to its own."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.likelihood.rows import Data
from lifegen.models.compound import Structure
from lifegen.samples.pooling import pools
from lifegen.support.arguments import Floats, totals

_MOST_ROWS = 600  # of failures, and of survivors, in a sketch
_CUTS = (0.04, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95)  # as shares of the failures
_WINDOWS = ((0.2, 0.8), (0.1, 0.35), (0.25, 0.5), (0.4, 0.6), (0.5, 0.75), (0.65, 0.9))


class Rows(NamedTuple):
    """The columns of a sample; `limits` are its entry times and cutoffs, or None for either."""

    lower: Floats
    upper: Floats
    units: Floats
    limits: tuple[Any, ...] = ()

    @property
    def data(self) -> Data:
        return Data(self.lower, self.upper, self.units, *self.limits)

    @property
    def failed(self) -> Any:
        return self.upper < np.inf

    @property
    def times(self) -> Floats:
        """One time for each row."""
        lower = np.where(self.lower > -np.inf, self.lower, self.upper)
        return np.where(self.failed, (lower + self.upper) / 2, lower)

    def take(self, rows: Any) -> Rows:
        limits = tuple(each if each is None else each[rows] for each in self.limits)
        return Rows(self.lower[rows], self.upper[rows], self.units[rows], limits)

    def sketch(self) -> Rows:
        """Few enough rows to climb from many starts; itself, if they are few already."""
        if len(self.units) <= 2 * _MOST_ROWS:
            return self
        kept, counts, times = [], [], self.times
        for kind in (self.failed, ~self.failed):
            places, middles = pools(times[kind], _MOST_ROWS)
            kept.append(np.flatnonzero(kind)[middles])
            counts.append(totals(places, self.units[kind]))
        return self.take(np.concatenate(kept))._replace(units=np.concatenate(counts))


PartFit = Callable[[int, Rows], Sequence[float] | None]


def limited_starts(
    structure: Structure, rows: Rows, fit_part: PartFit
) -> Iterator[Sequence[float]]:
    """From the case that no survivor can fail, to the case that all can."""
    failures, survivors = (rows.units[kind].sum() for kind in (rows.failed, ~rows.failed))
    widest = 0.8 * survivors
    for more in dict.fromkeys(np.minimum([0, 0.3 * failures, 2 * failures, np.inf], widest)):
        count = np.where(rows.failed, rows.units, rows.units * more / (survivors or 1))
        if theta := fit_part(0, Rows(rows.lower, rows.upper, count)):
            yield structure.theta([theta], [min((failures + more) / (failures + survivors), 0.9)])


def split_starts(
    structure: Structure, rows: Rows, fit_part: PartFit, orders: Sequence[Sequence[int]]
) -> Iterator[Sequence[float]]:
    """Each of `orders` lists the parts from the earliest failures to the latest."""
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
