"""Censored data as weighted rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifegen.core.likelihood.rows import Data
from lifegen.models.kernel_table import FAILURE, LEFT, LOWER, RIGHT, UPPER
from lifegen.support.arguments import Floats, counts, floats, vector
from lifegen.support.errors import DataError

T = TypeVar("T")
_DOUBLE = np.dtype(float)
REGROUPED = "regrouped the rows by their kind"  # ends the `source` of a sample for which it is true


class Scheme:
    """Base of the schemes. Each is an immutable value, with `n` units and a `sample` method."""

    if TYPE_CHECKING:

        @property
        def n(self) -> int: ...
        def sample(self, recorded: ArrayLike, /) -> Sample: ...


class Sample:
    """Rows of units whose lives lie between `lower` and `upper`. A sample never changes.

    lower == upper is a failure, upper = inf a survivor, lower = -inf a unit found failed, and any
    other row a failure between two inspections. `count` is the number of units in each row.
    `entry` is the age from which a row's units were watched (left truncation), or -inf. `cutoff` is
    the age by which they had to fail to be on record at all (right truncation), or inf. A count may
    be a fraction, as a weight.
    """

    __slots__ = (
        *("_columns", "_count", "_cutoff", "_entry", "_locate", "_scheme", "_source", "data"),
        *("_measure", "_summaries"),
    )
    _summaries: dict[Any, Any]
    _locate: Callable[[int], str] | None

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> None:
        lows = _vector("lower", lower, None)
        highs = _vector("upper", upper, len(lows))
        self._count = None if count is None else _frozen(_weights(count, len(lows)))
        self._entry = None if entry is None else _frozen(vector("entry", entry, len(lows)).copy())
        self._cutoff = None if cutoff is None else _frozen(_cutoffs(cutoff, len(lows)))
        self._scheme: Scheme | None = None
        self.data = Data(lows, highs, self._count, self._entry, self._cutoff)
        if self.data.bad_row >= 0:
            raise _bad_row(self.data.bad_row, lows, highs, self._entry, self._cutoff)
        if not len(lows):
            raise DataError("The sample has no rows. Give at least one.")
        # Without counts and entries the core's copy holds everything, so a second can wait.
        plain = count is None and entry is None
        self._columns = None if plain else (_frozen(lows.copy()), _frozen(highs.copy()))

    @classmethod
    def right_censored(
        cls, times: ArrayLike, failed: ArrayLike, count: ArrayLike | None = None
    ) -> Sample:
        """Each unit failed at its time if `failed` is true or 1, and else was still running."""
        data = Data.from_flags(times, failed) if count is None else None
        if data is None:
            ages = vector("times", times)
            flags = _flags(failed, len(ages))
            data = Data.from_flags(ages, flags) if count is None else None
            if data is None:
                return cls(ages, np.where(flags | np.isinf(ages), ages, np.inf), count)
        sample = cls.__new__(cls)
        sample.data = data
        sample._columns = sample._count = sample._entry = sample._cutoff = None
        sample._scheme = None
        return sample

    def place(self, row: int) -> str:
        """Where a row came from, to start a message."""
        locate = getattr(self, "_locate", None)
        return str(locate(row)) if locate else f"In row {row} (counting from 0)"

    def _ends(self) -> tuple[Floats, Floats]:
        if self._columns is None:
            lower, upper = np.full(len(self), -np.inf), np.full(len(self), np.inf)
            for ends, kinds in ((lower, (FAILURE, RIGHT, LOWER)), (upper, (FAILURE, LEFT, UPPER))):
                for kind in kinds:
                    ends[self.data.kinds == min(kind, LOWER)] = self.data.times(kind)
            self._columns = _frozen(lower), _frozen(upper)
        return self._columns

    @property
    def lower(self) -> Floats:
        return self._ends()[0]

    @property
    def upper(self) -> Floats:
        return self._ends()[1]

    @property
    def count(self) -> NDArray[Any]:
        """Integers, unless some are fractions."""
        return np.ones(len(self), np.int64) if self._count is None else self._count

    @property
    def entry(self) -> Floats | None:
        return self._entry

    @property
    def cutoff(self) -> Floats | None:
        return self._cutoff

    @property
    def is_truncated(self) -> bool:
        """Whether it has entry times or cutoffs."""
        return self._entry is not None or self._cutoff is not None

    @property
    def scheme(self) -> Scheme | None:
        """The scheme whose `sample` method made this, if one did."""
        return self._scheme

    @property
    def source(self) -> str | None:
        """One line on the table that this came from and how it was read, if `lg.read` made it."""
        return getattr(self, "_source", None)

    @property
    def measure(self) -> str | None:
        """What its table says that the lives measure, as for an axis: "distance (km)"."""
        return getattr(self, "_measure", None)

    @property
    def unit(self) -> str | None:
        """The unit of the lives, such as "km", if its table states one."""
        return unit_in(self.measure)

    @property
    def n(self) -> int:
        """The number of units: a float if the counts are fractions, as are the next two."""
        return len(self) if self._count is None else sum(self._count.tolist())

    @property
    def failures(self) -> int:
        """The number of units known to have failed, whether or not the time is exact."""
        weights = self.data.weights()
        total: Any = weights[FAILURE] + weights[LEFT] + weights[LOWER]
        is_whole = self._count is None or self._count.dtype.kind == "i"
        return int(total) if is_whole else total

    @property
    def survivors(self) -> int:
        """The number of units that had not failed when last seen."""
        is_whole = self._count is None or self._count.dtype.kind == "i"
        total: Any = (
            self.n - self.failures if is_whole else self.count[self.upper == np.inf].sum().item()
        )
        return total  # type: ignore[no-any-return]

    def __len__(self) -> int:
        return len(self.data.kinds)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Sample)
            and self._scheme == other._scheme
            and all(
                np.array_equal(getattr(self, name), getattr(other, name))
                for name in ("lower", "upper", "count", "entry", "cutoff")
            )
        )

    def __hash__(self) -> int:
        return hash((len(self), self._scheme))

    def __reduce__(self) -> tuple[Any, ...]:
        columns = self.lower, self.upper, self._count, self._entry, self._cutoff
        return Sample, columns, (self._scheme, self.source, self.measure)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        """Older pickles have no measure."""
        self._scheme, self._source, self._measure = (*state, None)[:3]

    def __str__(self) -> str:
        exact, _, left, intervals, _, late, cut, both, _ = self.data.weights()
        kinds = {"exact": exact, "left-censored": left, "interval-censored": intervals}
        known = ", ".join(f"{_units(units)} {kind}" for kind, units in kinds.items() if units)
        failures = _units(self.failures, "failure") + (f" ({known})" if left or intervals else "")
        limits = {"an entry time": late + both, "a cutoff": cut + both}
        truncated = "".join(f"; {_units(n)} with {limit}" for limit, n in limits.items() if n)
        survivors = _units(self.survivors, "survivor")
        return f"{_units(self.n, 'unit')}: {failures}, {survivors}{truncated}"

    def __repr__(self) -> str:
        return f"<Sample of {self}>"


def summary_of(sample: Sample, summarise: Callable[..., T], *arguments: Hashable) -> T:
    """`summarise(sample, *arguments)`, which is worked out once and kept with the sample."""
    if not hasattr(sample, "_summaries"):
        sample._summaries = {}
    if (key := (summarise, *arguments)) not in sample._summaries:
        sample._summaries[key] = summarise(sample, *arguments)
    found: T = sample._summaries[key]
    return found


def with_scheme(sample: Sample, scheme: Scheme | None) -> Sample:
    """Note the scheme that gave a sample that has just been made."""
    sample._scheme = scheme
    return sample


def with_source(
    sample: Sample,
    source: str | None,
    measure: str | None = None,
    place: Callable[[int], str] | None = None,
) -> Sample:
    """Note how a new sample was read. Other samples leave the slots unset, at no cost."""
    sample._source, sample._measure, sample._locate = source, measure, place
    return sample


def unit_in(measure: str | None) -> str | None:
    """The unit that stands in round brackets at the end."""
    return measure[:-1].rpartition("(")[2] if measure and measure.endswith(")") else None


def common_measure(samples: Iterable[Sample]) -> str | None:
    """That of all the samples, if they agree."""
    found = {each.measure for each in samples}
    return found.pop() if len(found) == 1 else None


def joined_columns(parts: Sequence[Any]) -> Iterator[Any]:
    """Yield each column of some samples or batches, with their rows one after the other."""
    absent = {"lower": 0, "upper": 0, "count": 1, "entry": -math.inf, "cutoff": math.inf}
    for name, value in absent.items():
        own = [getattr(each, name) for each in parts]
        pairs = zip(own, parts, strict=True)
        filled = [np.full(each.lower.shape, value) if c is None else c for c, each in pairs]
        yield None if all(c is None for c in own) else np.concatenate(filled, axis=-1)


def stacked(samples: Mapping[str, Sample]) -> Sample:
    """The rows of several named samples, one after the other."""
    parts = list(samples.values())
    if len(parts) == 1:
        return parts[0]

    def place(row: int) -> str:
        for label, each in samples.items():
            if row < len(each):
                return f"{each.place(row)} of the sample {label!r:.60}"
            row -= len(each)
        raise IndexError(row)

    sources = "; ".join(dict.fromkeys(filter(None, (each.source for each in parts))))
    whole = Sample(*joined_columns(parts))
    return with_source(whole, sources or None, common_measure(parts), place)


def check_no_options(options: Mapping[str, Any]) -> None:
    """Refuse options for reading, which came with a Sample."""
    if options:
        raise DataError(
            f"{', '.join(options)} is no argument here, and a Sample takes no options for reading. "
            "Leave it out."
        )


def check_order(sample: Sample, what: str) -> None:
    """Refuse to pair a sample with columns that may follow the order of its table."""
    if (sample.source or "").endswith(REGROUPED):
        raise DataError(
            f"The sample's rows were regrouped by their kind as they were read, so their order "
            f"need not be that of {what}. Give one table with both, or build the lg.Sample row by "
            "row, as with lg.Sample.right_censored(times, failed)."
        )


def _units(count: float, noun: str = "") -> str:
    text = f"{int(count):,}" if count == int(count) else f"{count:,.10g}"
    return f"{text} {noun}{'' if count == 1 else 's'}" if noun else text


def _weights(count: ArrayLike, length: int) -> NDArray[Any]:
    values = vector("count", count, length)
    valid = (values >= 0) & (values < 2.0**63)
    if not valid.all():
        row = int(valid.argmin())
        raise DataError(
            f"count is {values[row]:g} in row {row} (counting from 0). Give a number of units or a "
            "weight, 0 or more."
        )
    return counts("count", count) if (values == np.floor(values)).all() else values.copy()


def _cutoffs(cutoff: ArrayLike, length: int) -> Floats:
    values = floats("cutoff", cutoff)
    return np.full(length, values) if values.ndim == 0 else vector("cutoff", values, length).copy()


def _vector(name: str, values: Any, length: int | None) -> Floats:
    """`vector`, with a short cut for what small fits in a loop pass."""
    ready = type(values) is np.ndarray and values.dtype is _DOUBLE and values.ndim == 1
    return values if ready and length in (None, len(values)) else vector(name, values, length)


def _frozen(array: Any) -> Any:
    array.flags.writeable = False
    return array


def _flags(failed: ArrayLike, length: int) -> Any:
    values = floats("failed", failed)
    values = np.full(length, values) if values.ndim == 0 else vector("failed", values, length)
    valid = (values == 0) | (values == 1)
    if not valid.all():
        row = int(valid.argmin())
        raise DataError(
            f"failed is {values[row]:g} in row {row} (counting from 0). Give True or 1 for a "
            "failure, and False or 0 for a survivor."
        )
    return values == 1


def row_problem(lower: float, upper: float, entry: float, cutoff: float = math.inf) -> str:
    """Why the core refused a row, and the remedy."""
    if math.isnan(lower) or math.isnan(upper):
        return (
            f"its time is NaN (lower {lower:g}, upper {upper:g}). Give upper = inf for a survivor "
            "and lower = -inf for a unit found failed"
        )
    if lower > upper:
        return f"lower {lower!r} is above upper {upper!r}. Swap or correct them"
    if lower == upper and math.isinf(lower):
        return f"its time is {lower:g}. Give a finite time"
    if math.isnan(entry):
        return "entry is NaN. Give -inf for a unit that was watched from the start"
    if math.isnan(cutoff):
        return "cutoff is NaN. Give inf for a unit that would have been on record at any age"
    if upper == math.inf > cutoff:
        return (
            f"a survivor has the cutoff {cutoff:g}, but a cutoff means that the unit is on record "
            "only as it failed by then. Give inf for it, or leave survivors out"
        )
    if upper > cutoff:
        return f"the cutoff {cutoff:g} is before the failure at {upper:g}. Correct one of them"
    if entry >= cutoff:
        return f"entry {entry:g} is not before the cutoff {cutoff:g}. Correct one of them"
    end = lower if math.isinf(upper) else upper
    return f"entry {entry:g} is not before the unit left at {end:g}. Correct one of them"


def _bad_row(
    row: int, lower: Floats, upper: Floats, entry: Floats | None, cutoff: Floats | None
) -> DataError:
    late = -math.inf if entry is None else float(entry[row])
    problem = row_problem(
        float(lower[row]),
        float(upper[row]),
        late,
        math.inf if cutoff is None else float(cutoff[row]),
    )
    return DataError(f"In row {row} (counting from 0), {problem}.")
