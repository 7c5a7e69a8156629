"""Rows of a grid that are about its columns: the units above the data, and totals below them."""

from __future__ import annotations

import re

import numpy as np

from lifegen.core.text.cells import starting
from lifegen.support.arguments import Floats

from ..cells.numbers import is_value, numbers
from ..cells.states import WORDS, code
from ..grid import MISSING, Column, Flags, Grid
from .header import gives_unit

_TOTAL = re.compile(r"((grand|sub)[- ]?)?totals?|sum|summe|gesamt|all")
_LONG_TOTAL = re.compile(r"((grand|sub)[- ]?)?totals?\W.*|sum of .*")
_MEAN = re.compile(r"mean|average|avg|mittelwert")
_OTHER = re.compile(r"median|min(imum)?|max(imum)?|st(an)?d(ard)?\.? ?(dev\w*)?|count|mt[tb]f")
_STARTS = b"grasubtotsumgesallmeaaveavgmitmedminmaxstdstacoumttmtb"


def drop_units(grid: Grid) -> None:
    """Move a first row such as "h, -, kV" into the names."""
    if grid.size < 2:
        return
    cells = [column.cell(0) for column in grid.columns]
    if any(map(is_value, cells)):
        return
    pairs = [(cell, _is_numeric(c)) for cell, c in zip(cells, grid.columns, strict=True)]
    units = [cell for cell, is_over_numbers in pairs if is_over_numbers and gives_unit(cell)]
    # A unit with a status and no time is a mistake, not a row of units.
    fates = [cell for cell in cells if code(cell) in WORDS and cell not in units and cell.isalpha()]
    is_dashes = any(cells) and all(cell in ("", "-", "\u2013") for cell in cells) and len(cells) > 1
    if not (units or is_dashes) or fates or (len(cells) == 1 and cells[0] in ("F", "S", "C")):
        return
    grid.notes.append(f"took {grid.unit} {grid.lines.at(0)} as the units")
    grid.keep(np.arange(grid.size) > 0)
    for cell, column in zip(cells, grid.columns, strict=True):
        if (gives_unit(cell) or "=" in cell) and cell.lower() not in MISSING:
            column.name += f" ({cell.strip('()[]')})"


def _is_numeric(column: Column) -> bool:
    cells = column.first[:200]
    return 2 * sum(map(is_value, cells)) >= max(len(cells), 1)


def _word(cell: str) -> str:
    return cell.lower().rstrip(":=. ")


def _labelled(column: Column) -> Flags:
    """The rows in which a column holds a word such as "Total"."""
    if column.values is not None:
        return np.zeros(column.size, bool)
    rows = starting(column.text, column.size, _STARTS)
    if rows.any():
        labels, codes = column.take(rows).labels()
        patterns = (_TOTAL, _LONG_TOTAL, _MEAN, _OTHER)
        hits = np.array([any(p.fullmatch(_word(label)) for p in patterns) for label in labels])
        rows[rows] = hits[codes]
    return rows


def drop_totals(grid: Grid) -> None:
    """Skip the rows that provably sum up others. "Total" or "Average" may also label a unit."""
    places = {
        int(row): j
        for j, rows in reversed(list(enumerate(map(_labelled, grid.columns))))
        if np.count_nonzero(rows) <= min(grid.size // 2 + 3, 2000)
        for row in np.flatnonzero(rows)
    }
    if not places:
        return
    marked = np.zeros(grid.size, bool)
    marked[list(places)] = True
    table = zip(*(column.take(marked).cells() for column in grid.columns), strict=True)
    is_numeric = {j: _is_numeric(grid.columns[j].take(~marked)) for j in set(places.values())}
    sums, dropped = _Sums(grid), list[int]()
    last = grid.size - int(marked[::-1].argmin()) if not marked.all() else 0  # of the other rows
    for row, cells in zip(sorted(places), table, strict=True):
        at, filled = places[row], [j for j, cell in enumerate(cells) if cell.lower() not in MISSING]
        word, is_last = _word(cells[at]), row >= last
        texts = [j for j in filled if j != at and not is_value(cells[j])]
        is_displaced = is_numeric[at]
        if not row or not (is_last or at == filled[0]) or (texts and not is_displaced):
            continue
        given = {j: cells[j] for j in filled if j != at and j not in texts}
        is_unique = grid.columns[at].first.count(cells[at]) <= 1
        is_total = bool(_TOTAL.fullmatch(word) or _LONG_TOTAL.fullmatch(word))
        if is_total:
            is_summary = sums.agree(row, given, dropped) or not (given or _LONG_TOTAL.match(word))
        else:
            # A unit may well be called Max, and have the longest life.
            is_alone = word[:3] in ("min", "max") and last == grid.size - 1
            is_summary = is_last and (
                is_displaced
                or (
                    is_unique
                    and not is_alone
                    and (row - 1 in dropped or sums.describe(row, given, dropped, word))
                )
            )
        if is_summary:
            dropped.append(row)
            continue
        is_lone_mean = is_last and is_unique and _MEAN.fullmatch(word)
        if is_lone_mean or (_TOTAL.fullmatch(word) and word != "all"):
            raise grid.error(
                "this row sums up the others by its label, but not by its numbers. Check that no "
                "unit is missing, and remove the row or change its label",
                row,
            )
    if dropped:
        lines = ", ".join(str(grid.lines.at(row)) for row in dropped[:8])
        unit = f"{grid.unit}s" if len(dropped) > 1 else grid.unit
        more = " and more" if len(dropped) > 8 else ""
        grid.notes.append(f"skipped the summary in {unit} {lines}{more}")
        marked[:] = True
        marked[dropped] = False
        grid.keep(marked)


class _Sums:
    """Compares a row's numbers with those above it, under either decimal mark."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.read: dict[tuple[int, str], Floats] = {}

    def _readings(
        self, row: int, j: int, start: int, dropped: list[int]
    ) -> list[tuple[float, Floats]]:
        found = []
        for decimal in ".,":
            if (j, decimal) not in self.read:
                self.read[j, decimal] = numbers(self.grid, self.grid.columns[j], decimal, False)[0]
            values = self.read[j, decimal]
            above = np.delete(values[start:row], [at - start for at in dropped if at >= start])
            found.append((float(values[row]), np.where(np.isinf(above), np.nan, above)))
        return found

    def agree(self, row: int, given: dict[int, str], dropped: list[int]) -> bool:
        """Whether some number is the sum or the count of all rows, or of those since a subtotal."""
        return any(
            _is_close(value, np.nansum(above), cell) or value == len(above)
            for j, cell in given.items()
            for start in {0, dropped[-1] + 1 if dropped else 0} - {row}
            for value, above in self._readings(row, j, start, dropped)
        )

    def describe(self, row: int, given: dict[int, str], dropped: list[int], word: str) -> bool:
        """Whether every number is the named statistic of the rows above."""
        named = {"med": np.median, "min": np.min, "max": np.max, "cou": len}
        statistic = np.mean if _MEAN.fullmatch(word) else named.get(word[:3])
        return (
            statistic is not None
            and row > 2
            and all(
                any(
                    len(known := above[np.isfinite(above)])
                    and _is_close(value, statistic(known), cell)  # type: ignore[operator]
                    for value, above in self._readings(row, j, 0, dropped)
                )
                for j, cell in given.items()
            )
        )


def _is_close(value: float, exact: float, cell: str) -> bool:
    """To the digits that the cell shows."""
    decimals = re.search(r"[.,](\d+)$", cell)
    return bool(
        abs(value - exact)
        <= 0.51 * 10.0 ** -len(decimals[1] if decimals else "") + 1e-12 * abs(value)
    )
