"""Columns that are asked for beside the lives: stresses, factors and failure modes."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np

from lifegen.support.arguments import Floats

from .grid import Column, Grid
from .numbers import MISSING, is_number, numbers


def is_measured(column: Column) -> bool:
    """Whether at least half of the filled cells are numbers, so that the rest are mistakes."""
    cells = list(islice((cell for cell in column.cells() if cell.lower() not in MISSING), 2000))
    return 2 * sum(map(is_number, cells)) >= len(cells)


def measures(grid: Grid, column: Column, decimal: str) -> Floats:
    values, marks = numbers(grid, column, decimal)
    wrong = ~np.isfinite(values) | (marks != 0)
    if wrong.any():
        row = int(wrong.argmax())
        problem = f"{column.cell(row)[:40]!r} in {column} is not a number"
        raise grid.error(f"{problem}. Give one, or remove the row", row)
    return values


def factor(grid: Grid, column: Column) -> Any:
    labels, codes = column.labels()
    if "" in labels:
        row = int(np.argmax(codes == labels.index("")))
        raise grid.error(f"{column} is empty. Fill it in, or remove the row", row)
    return np.array(labels)[codes]


def modes(grid: Grid, column: Column, failed: Any) -> Any:
    labels, codes = column.labels()
    unknown = failed & np.array([label.lower() in MISSING for label in labels])[codes]
    if unknown.any():
        problem = f"this unit failed, but {column} is empty. Give its mode, or 'unknown'"
        raise grid.error(problem, int(unknown.argmax()))
    return np.where(failed, np.array(labels)[codes], "")
