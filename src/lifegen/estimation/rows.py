"""A sample's columns, unchecked, for the many small fits that start a search."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifegen.core.likelihood.rows import Data
from lifegen.samples.pooling import pools
from lifegen.samples.sample import Sample, summary_of
from lifegen.support.arguments import Floats, totals

MOST_ROWS = 600  # of failures, and of survivors, in a sketch


class Rows(NamedTuple):
    """The columns of a sample; `limits` are its entry times and cutoffs, or None for either."""

    lower: Floats
    upper: Floats
    units: Floats
    limits: tuple[Any, ...] = ()

    @classmethod
    def of(cls, sample: Sample) -> Rows:
        """The rows that hold units."""
        rows = cls(sample.lower, sample.upper, sample.count * 1.0, (sample.entry, sample.cutoff))
        return rows.take(rows.units > 0)

    @property
    def sample(self) -> Sample:
        return Sample(self.lower, self.upper, self.units, *self.limits)

    @property
    def data(self) -> Data:
        return Data(self.lower, self.upper, self.units, *self.limits)

    @property
    def failed(self) -> Any:
        return self.upper < np.inf

    @property
    def times(self) -> Floats:
        """One time for each row: an interval has its middle."""
        lower = np.where(self.lower > -np.inf, self.lower, self.upper)
        return np.where(self.failed, (lower + self.upper) / 2, lower)

    def take(self, rows: Any) -> Rows:
        limits = tuple(each if each is None else each[rows] for each in self.limits)
        return Rows(self.lower[rows], self.upper[rows], self.units[rows], limits)

    def sketch(self) -> Rows:
        """Pool the rows until they are few enough to climb from many starts."""
        if len(self.units) <= 2 * MOST_ROWS:
            return self
        kept, counts, times = [], [], self.times
        for kind in (self.failed, ~self.failed):
            places, middles = pools(times[kind], MOST_ROWS)
            kept.append(np.flatnonzero(kind)[middles])
            counts.append(totals(places, self.units[kind]))
        return self.take(np.concatenate(kept))._replace(units=np.concatenate(counts))


def sketch_of(sample: Sample) -> Rows:
    """The sketch of a sample's rows. That of a large one takes a sort, and so is kept."""
    return _sketch(sample) if len(sample) <= 2 * MOST_ROWS else summary_of(sample, _sketch)


def _sketch(sample: Sample) -> Rows:
    return Rows.of(sample).sketch()
