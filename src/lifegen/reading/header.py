"""Find the header among a file's first rows, and gather the rows below it into a `Grid`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lifegen.support.errors import DataError
from lifegen.support.tables import plural

from .grid import Column, Grid
from .names import known, plain
from .numbers import is_number
from .options import Options
from .states import WORDS

PREVIEW = 200  # rows
MAX_COLUMNS = 5000
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum|summe|mean|average", re.IGNORECASE)

Row = Sequence[str]


class Header(NamedTuple):
    index: int  # type: ignore[assignment]
    names: list[str]  # none if the data start at `index`
    score: int  # the names that mean something


def trimmed(row: Row) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(rows: Sequence[Row], options: Options) -> Header:
    """The row with the most known names; failing that, the last row of words above the numbers."""
    wanted = {plain(name) for name in options.named.values() if not name.isdigit()}
    best, above, start = Header(0, [], 0), None, None
    for index, cells in enumerate(map(trimmed, rows)):
        if any(map(is_number, cells)):
            start = index if start is None else start
        elif cells and start is None:
            above = index
        score = sum(known(cell) or plain(cell) in wanted for cell in cells if cell)
        numeric = sum(map(is_number, cells))
        if start is not None and score == 1 and plain("".join(cells)) in WORDS:
            continue  # a unit with a status and no time
        if score > max(numeric, best.score - (start is None and cells != best.names)):
            best = Header(index, cells, score)
    if best.score:
        return best
    if above is not None and not trimmed(rows[above])[0][:1].isdigit():
        return Header(above, trimmed(rows[above]), 0)
    return Header(above if above is not None else start or 0, [], 0)


def gather(
    grid: Grid,
    preview: Sequence[Row],
    header: Header,
    chunks: Iterable[tuple[list[Row], Iterable[int]]],
) -> Grid:
    """Fill an empty grid from chunks of rows and their numbers, which start with the preview."""
    above = [cells for cells in map(trimmed, preview[: header.index]) if cells]
    if any(len(cells) == len(header.names) and is_number(cells[0]) for cells in above):
        raise grid.error("has rows of numbers above its header. Put the header first")
    skipped = {"title row": len(above), "comment": 0, "repeated header": 0}
    width = max(map(len, map(trimmed, preview[header.index :])), default=0)
    names = header.names or [""] * width
    if len(names) > MAX_COLUMNS:
        raise grid.error(f"has {len(names):,} columns. Put one unit in each row")
    width, start = len(names), header.index + bool(header.names)
    grid.columns = [Column(name or str(j + 1)) for j, name in enumerate(names)]
    numbers = []
    for rows, lines in chunks:
        kept, places = [], []
        for row, line in list(zip(rows, lines, strict=True))[start:]:
            first = row[0].strip() if row else ""
            if len(row) != width or not first or first == names[0] or first[0] == "#":
                cells = trimmed(row)
                is_comment = first.startswith("# ") or (first[:1] == "#" and len(cells) < width)
                if not cells or cells == names or is_comment:
                    skipped["comment" if is_comment else "repeated header"] += bool(cells)
                    continue
                if len(cells) > width:
                    raise _too_wide(grid, line, len(cells), width)
                row = cells + [""] * (width - len(cells))
            kept.append(row)
            places.append(line)
        start = 0
        for column, cells_below in zip(grid.columns, zip(*kept, strict=True), strict=False):
            column.add(cells_below)
        numbers.append(np.array(places, np.int64))
        last = kept[-3:]
    grid.lines = np.concatenate(numbers or [np.empty(0, np.int64)])
    if not len(grid.lines):
        raise grid.error("has no rows of data. Give a header, and a row for each unit below it")
    for back, row in enumerate(reversed(last), 1):
        if any(_SUMMARY.fullmatch(cell.strip()) for cell in row):
            raise grid.error("this row sums up the others. Remove it", len(grid.lines) - back)
    if width == 1:  # where an empty row could be a time that is missing
        unused = grid.lines[-1] - grid.lines[0] + 1 - len(grid.lines)
        skipped["empty row"] = max(int(unused) - skipped["comment"] - skipped["repeated header"], 0)
    grid.notes += [f"skipped {plural(count, kind)}" for kind, count in skipped.items() if count]
    return grid


def _too_wide(grid: Grid, line: int, cells: int, width: int) -> DataError:
    hint = ", or quote numbers that hold a comma" if grid.separator == "," else ""
    return DataError(
        f"{grid.origin}, {grid.unit} {line}: has {cells} fields, but the header has {width}. "
        f"Name every column{hint}."
    )
