"""A table's cells by columns, in memory proportional to its file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

CHUNK = 20_000  # rows
BREAK = "\0"  # between the cells of a chunk


@dataclass(eq=False)
class Column:
    """Text, joined into one string for each chunk; or `values`, if the source had numbers."""

    name: str
    chunks: list[str] = field(default_factory=list)
    values: Floats | None = None

    def add(self, cells: Sequence[str]) -> None:
        self.chunks.append(BREAK.join(map(str.strip, cells)))

    def labels(self) -> tuple[list[str], Integers]:
        """The distinct cells in order of appearance, and each row's place among them."""
        if self.values is not None:
            distinct, first, inverse = np.unique(self.values, True, True)
            order = np.argsort(first)
            return list(map(as_text, distinct[order].tolist())), np.argsort(order)[inverse]
        places: dict[str, int] = {}
        codes = [places.setdefault(cell, len(places)) for cell in self.cells()]
        return list(places), np.array(codes, np.int64)

    def cells(self) -> Iterator[str]:
        if self.values is not None:
            yield from map(as_text, self.values)
        for chunk in self.chunks:
            yield from chunk.split(BREAK)

    def cell(self, row: int) -> str:
        return next(cell for index, cell in enumerate(self.cells()) if index == row)

    def __str__(self) -> str:
        return f"column {self.name[:60]!r}"


def as_text(value: object) -> str:
    """A typed cell as it would stand in a CSV file."""
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value).replace(BREAK, " ")


@dataclass
class Grid:
    origin: str
    columns: list[Column]
    lines: Integers  # each row's number in its source
    unit: str = "line"  # what those count
    separator: str | None = None  # None if the cells had types of their own
    notes: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"{self.origin}, {self.unit} {self.lines[row]}"

    def error(self, problem: str, row: int | None = None) -> DataError:
        return DataError(f"{self.origin if row is None else self.place(row)}: {problem}.")
