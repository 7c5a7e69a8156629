"""Many samples of different lengths, held as padded matrices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats, Integers, floats
from lifegen.support.errors import DataError

from .sample import Sample, joined_columns, with_scheme
from .schemes import Scheme


class Batch:
    """Many samples: the columns of `Sample`, as matrices with one sample in each row.

    A count of 0 pads the shorter samples. `batch[i]` is a Sample.
    """

    cutoff: Floats | None = None  # older pickles have none

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> None:
        self.lower, self.upper = floats("lower", lower), floats("upper", upper)
        self.count = np.ones(self.lower.shape) if count is None else floats("count", count)
        self.entry = None if entry is None else floats("entry", entry)
        self.cutoff = None if cutoff is None else floats("cutoff", cutoff)
        self.scheme: Scheme | None = None
        shapes = {column.shape for column in self.columns() if column is not None}
        if self.lower.ndim != 2 or len(shapes) > 1:
            raise DataError(
                f"A batch's columns have the shapes {sorted(shapes)}. Give matrices of one shape, "
                "with a sample in each row."
            )

    def columns(self) -> tuple[Floats, Floats, Floats, Floats | None, Floats | None]:
        return self.lower, self.upper, self.count, self.entry, self.cutoff

    @property
    def failures(self) -> Integers:
        """The number of units known to have failed in each sample."""
        totals = (self.count * (self.upper < np.inf)).sum(axis=1)
        return np.asarray(totals, np.int64 if (totals == np.floor(totals)).all() else None)

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, index: Any) -> Any:
        is_slice = self.lower[index].ndim == 2
        index = index if is_slice else (index, self.count[index] != 0)
        columns: list[Any] = [c if c is None else c[index] for c in self.columns()]
        if is_slice:
            return batch_under(self.scheme, *columns)
        return with_scheme(Sample(*columns), self.scheme)

    def __iter__(self) -> Iterator[Sample]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"<Batch of {len(self):,} samples>"


def batch_of(samples: Sequence[Sample | None]) -> Batch:
    """None stands for a sample that is invalid."""
    longest = max((len(sample) for sample in samples if sample is not None), default=1)
    lower, upper, count, entry, cutoff = np.zeros((5, len(samples), longest))
    entry -= np.inf
    cutoff += np.inf
    for row, sample in enumerate(samples):
        if sample is None:
            lower[row] = np.nan
            continue
        used = np.s_[row, : len(sample)]
        lower[used], upper[used], count[used] = sample.lower, sample.upper, sample.count
        entry[used] = -np.inf if sample.entry is None else sample.entry
        cutoff[used] = np.inf if sample.cutoff is None else sample.cutoff
    return Batch(lower, upper, count, entry, cutoff if (cutoff < np.inf).any() else None)


def batch_of_one(sample: Sample) -> Batch:
    """It keeps the sample's scheme."""
    return batch_under(sample.scheme, *batch_of([sample]).columns())


def side_by_side(batches: Sequence[Batch]) -> Batch:
    """Each sample has the rows of each batch in turn."""
    return Batch(*joined_columns(batches))


def batch_under(scheme: Scheme | None, *columns: Any) -> Batch:
    batch = Batch(*columns)
    batch.scheme = scheme
    return batch
