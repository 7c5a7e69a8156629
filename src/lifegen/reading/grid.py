"""A table's cells by columns, in memory proportional to its file."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from lifegen.core.text.cells import distinct, selected, shapes
from lifegen.support.arguments import Integers
from lifegen.support.columns import widened
from lifegen.support.errors import DataError

Flags = NDArray[np.bool_]
Codes = NDArray[np.integer[Any]]
Verdict = TypeVar("Verdict")

MISSING = {"", "*", ".", "•", "-", "--", "---", "\u2013", "\u2014", "na", "n/a", "nan", "nat"}
MISSING |= {"null", "none", "<na>"}
_END = "\0"  # of each cell
_SEEN = 2000  # cells, by which a column is judged


class Typed(str):
    """A cell that was a number in its source, so that no decimal mark applies to it."""

    __slots__ = ()


@dataclass(eq=False)
class Column:
    """UTF-8 `text` with a NUL after each cell; or `values`, if the source had only numbers."""

    name: str
    size: int
    text: bytes | bytearray = b""
    values: NDArray[Any] | None = None
    typed: Flags | None = None  # the cells of `text` that were numbers
    is_categorical: bool = False  # in its frame, even if the cells are numbers
    verdicts: dict[object, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> Column:
        text = _END.join([*map(str.strip, cells), ""]).encode(errors="replace")
        typed = np.array([type(cell) is Typed for cell in cells], bool)
        return cls(name, len(cells), text, typed=typed if typed.any() else None)

    def take(self, rows: Flags) -> Column:
        taken = Column(self.name, int(np.count_nonzero(rows)), is_categorical=self.is_categorical)
        if self.values is not None:
            taken.values = self.values[rows]
        else:
            taken.text = selected(self.text, rows.view(np.uint8))
            taken.typed = None if self.typed is None else self.typed[rows]
        return taken

    def head(self, size: int) -> Column:
        """At most `size` of the first rows, at a cost that does not depend on the rest."""
        if size >= self.size:
            return self
        if self.values is not None:
            return Column(self.name, size, values=self.values[:size])
        return Column(self.name, size, _END.join([*islice(self.cells(), size), ""]).encode())

    def labels(self) -> tuple[list[str], Codes]:
        """The distinct cells in order of appearance, and each row's place among them."""
        if self.values is None:
            return distinct(self.text, self.size)
        found, first, inverse = np.unique(self.values, True, True)
        order = np.argsort(first)
        return list(map(as_text, widened(found[order]).tolist())), np.argsort(order)[inverse]

    def cells(self) -> Iterator[str]:
        if self.values is not None:
            for first in range(0, self.size, _SEEN):
                yield from map(as_text, self.values[first : first + _SEEN].tolist())
        start = 0
        while start < len(self.text):
            end = self.text.index(0, min(start + 8 * _SEEN, len(self.text) - 1))
            yield from self.text[start:end].decode().split(_END)
            start = end + 1

    def cell(self, row: int) -> str:
        return next(islice(self.cells(), row, None))

    @cached_property
    def is_empty(self) -> bool:
        if self.values is None:
            return len(self.text) == self.size
        return bool(np.isnan(self.values).all())

    @cached_property
    def first(self) -> list[str]:
        """The first cells that are not missing."""
        cells = () if self.is_empty else self.cells()
        return list(islice((cell for cell in cells if cell.lower() not in MISSING), _SEEN))

    @cached_property
    def shapes(self) -> list[str]:
        """One written cell for each that differs from the others in more than its digits."""
        if self.values is not None:
            return []
        return shapes(self.text, self.size) if self.typed is None else self._written().shapes

    def _written(self) -> Column:
        assert self.typed is not None
        column = self.take(~self.typed)
        column.typed = None
        return column

    @cached_property
    def filled(self) -> Flags:
        if self.values is not None:
            return np.asarray(~np.isnan(self.values))
        if not any(cell.lower() in MISSING for cell in self.shapes):
            return np.ones(self.size, bool)
        labels, codes = self.labels()
        return np.array([label.lower() not in MISSING for label in labels])[codes]

    def __str__(self) -> str:
        return f"column {self.name[:60]!r}"


def quoted(columns: Sequence[Column], most: int) -> str:
    names = ", ".join(repr(column.name[:40]) for column in columns[:most])
    return names + (f" and {len(columns) - most} more" if len(columns) > most else "")


def remembered(test: Callable[[Column], Verdict]) -> Callable[[Column], Verdict]:
    """A test that looks at each column once."""

    def verdict(column: Column) -> Verdict:
        if test not in column.verdicts:
            column.verdicts[test] = test(column)
        found: Verdict = column.verdicts[test]
        return found

    return verdict


def as_text(value: object) -> str:
    """A typed cell as it would stand in a CSV file. Dates and durations have one meaning there."""
    if isinstance(value, str):
        return value.replace(_END, " ")
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, timedelta):
        value = np.timedelta64(value)
    if isinstance(value, np.timedelta64):
        return _duration(value)
    if isinstance(value, numbers.Integral):
        return Typed(value)
    if isinstance(value, numbers.Real) or type(value).__name__ == "Decimal":
        real = float(value)  # type: ignore[arg-type]
        return Typed(repr(real).removesuffix(".0")) if real == real else ""
    if isinstance(value, time):
        return value.isoformat()
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if value is None or text in ("<NA>", "NaT") else text.replace(_END, " ")


def _duration(value: np.timedelta64) -> str:
    if np.isnat(value):
        return ""
    if np.datetime_data(value.dtype)[0] in ("Y", "M", "generic"):
        return str(value)
    seconds = float(value / np.timedelta64(1, "s"))
    minutes, rest = divmod(abs(seconds), 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:012.9f}".rstrip("0").removesuffix(".")
    return f"-{text}" if seconds < 0 else text


class Lines(NamedTuple):
    """Each row's number in its source, as runs of consecutive numbers."""

    rows: Integers  # the first of each run
    numbers: Integers

    @classmethod
    def of(cls, numbers: Any) -> Lines:
        numbers = np.asarray(numbers, np.int64)
        rows = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
        return cls(rows, numbers[rows])

    def at(self, row: Any) -> Any:
        run = np.searchsorted(self.rows, row, "right") - 1
        return self.numbers[run] + row - self.rows[run]


class Merge(NamedTuple):
    """Merged cells of a sheet, whose value was given to each row."""

    line: int
    columns: list[Column]
    is_tall: bool


@dataclass
class Grid:
    origin: str
    columns: list[Column] = field(default_factory=list)
    lines: Lines = field(default_factory=lambda: Lines.of([0]))
    unit: str = "line"  # what those count
    separator: str | None = None  # None if the cells had types of their own
    notes: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # the cells above the header
    doubts: list[str] = field(default_factory=list)  # to warn of, once the table has been read
    epoch: date = date(1899, 12, 30)  # day 0 of a spreadsheet's dates
    merges: list[Merge] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.columns[0].size if self.columns else 0

    @property
    def names(self) -> str:
        return quoted(self.columns, 20)

    def has(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def keep(self, rows: Flags) -> None:
        kept = {column: column.take(rows) for column in self.columns}
        self.columns = list(kept.values())
        self.merges = [m._replace(columns=[kept[c] for c in m.columns]) for m in self.merges]
        self.lines = Lines.of(self.lines.at(np.flatnonzero(rows)))

    def doubt(self, note: str, warning: str) -> None:
        """The note goes into every printed result, and the warning names the remedy."""
        self.notes.append(note)
        self.doubts.append(f"{self.origin}: {warning}.")

    def error(self, problem: str, row: int | None = None) -> DataError:
        if row is None:
            return DataError(f"{self.origin}: {problem}.")
        return self.error_at(int(self.lines.at(row)), problem)

    def error_at(self, line: int, problem: str) -> DataError:
        return DataError(f"{self.origin}, {self.unit} {line}: {problem}.")

    def refuse(self, wrong: Flags, column: Column, problem: str) -> None:
        """Raise an error about the first wrong cell, if there is one."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(f"{column.cell(row)[:60]!r} in {column} {problem}", row)
