"""Columns that are asked for beside the lives: stresses, factors and failure modes."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifegen.support.arguments import Floats
from lifegen.support.columns import Described, widened

from .cells.dates import holds_dates
from .cells.numbers import is_number, numbers, tail_of
from .grid import MISSING, Column, Flags, Grid, remembered
from .names import words
from .units import is_unit


def stress_columns(grid: Grid, columns: dict[str, Column], decimal: str) -> Described:
    """Finite floats for each column of numbers, and text for any other."""
    arrays, units = {}, {}
    for name, column in columns.items():
        if is_measured(column):
            arrays[name], unit = _measures(grid, column, decimal)
            unit = unit or _unit_beside(grid, column)
            units[name] = f"({unit})" if unit else column.name
        else:
            arrays[name] = _factor(grid, column)
    categorical = [name for name, column in columns.items() if column.is_categorical]
    dated = [n for n, column in columns.items() if n not in units and holds_dates(column)]
    return Described(arrays, units, categorical, dated)


def _unit_beside(grid: Grid, column: Column) -> str:
    """The one in a column such as "Temp unit"."""
    for other in grid.columns:
        *named, last = words(other.name) or [""]
        if last in ("unit", "units") and named and named == words(column.name):
            labels, codes = other.labels()
            grid.refuse(codes > 0, other, f"is not {labels[0]!r}, as other cells are. Use one unit")
            return labels[0]
    return ""


@remembered
def is_measured(column: Column) -> bool:
    """Whether at least half of the cells are numbers, so that the rest are mistakes.

    "5A, 10A" are numbers with a unit, but "1A, 2B" are labels.
    """
    tails = ["" if is_number(cell) else tail_of(cell) for cell in column.first]
    units = {tail for tail in tails if tail}
    has_units = all(map(is_unit, units)) and (len(units) < 2 or max(map(len, units)) > 1)
    return 2 * sum(tail == "" or (tail is not None and has_units) for tail in tails) >= len(tails)


def _measures(grid: Grid, column: Column, decimal: str) -> tuple[Floats, str]:
    """The numbers, and the unit that the cells state."""
    values, marks, tails = numbers(grid, column, decimal)
    wrong = ~np.isfinite(values) | (marks != 0)
    for tail, rows in tails.items():
        wrong |= rows & (not is_unit(tail))
    grid.refuse(wrong, column, "is not a number. Give one, or remove the row")
    if unit := next(iter(tails), ""):
        same = [rows for tail, rows in tails.items() if tail.lstrip("°º") == unit.lstrip("°º")]
        others = ~np.any(same, axis=0) & (values != 0)
        grid.refuse(others, column, f"is not in {unit!r}, as other cells are. Use one unit")
        grid.notes.append(f"read {column.name[:40]!r} as numbers of {unit!r}")
    return values if column.values is None else widened(column.values).astype(float), unit


def _factor(grid: Grid, column: Column) -> Any:
    labels, codes = column.labels()
    if "" in labels:
        row = int(np.argmax(codes == labels.index("")))
        raise grid.error(f"{column} is empty. Fill it in, or remove the row", row)
    return np.array(labels)[codes]


def modes(grid: Grid, column: Column, failed: Flags) -> Any:
    labels, codes = column.labels()
    unknown = failed & np.array([label.lower() in MISSING for label in labels])[codes]
    if unknown.any():
        problem = f"this unit failed, but {column} is empty. Give its mode, or 'unknown'"
        raise grid.error(problem, int(unknown.argmax()))
    return np.array(labels)[codes]
