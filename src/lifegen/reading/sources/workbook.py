"""A sheet of an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Container, Iterator
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import Any

import numpy as np

from lifegen.support.errors import DataError, LifegenError
from lifegen.support.tables import plural

from ..cells.numbers import UNCOMPUTED, is_value
from ..grid import Grid, Merge, Typed, as_text
from ..options import Options, spelled
from .body import MAX_COLUMNS, Body
from .header import PREVIEW, find_header, trimmed
from .markup import Block, Markup, Place
from .sideways import turned


def workbook_grid(origin: str, content: bytes, options: Options) -> Grid:
    try:
        from openpyxl.reader.excel import ExcelReader
    except ImportError:
        raise DataError(
            f"{origin}: reading xlsx needs openpyxl. Run `pip install openpyxl`, or save it as CSV."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
            book.read()
            grid = Grid(origin, unit="row", epoch=book.wb.epoch.date())
            return _sheet_grid(grid, book, _chosen(grid, book.wb, options), options)
    except (LifegenError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in zipfile, in the XML parser or after
        raise DataError(
            f"{origin}: is not a readable xlsx workbook ({error!s:.100}). Save it again, as xlsx "
            "or CSV."
        ) from None


def _rows(sheet: Any, leap_days: Container[Place] = ()) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    return (
        [_text(cell, sheet.parent.epoch, leap_days) for cell in row] for row in sheet.iter_rows()
    )


def _text(cell: Any, epoch: datetime, leap_days: Container[Place]) -> str:
    value = cell.value
    if isinstance(value, datetime):
        shown = re.sub(r'\[.*?\]|".*?"', "", cell.number_format.lower())
        if ":" in shown and not re.search("[dy]", shown) and value.year < 1950:
            from openpyxl.utils.datetime import to_excel

            # Day 60 is 29 February 1900, which never was, so openpyxl makes it day 59.
            days = to_excel(value, epoch) + (
                epoch.year < 1904 and (cell.row, cell.column) in leap_days
            )
            value = timedelta(seconds=round(days * 86400, 3))  # over 24 hours
    return as_text(value)


def _chosen(grid: Grid, book: Any, options: Options) -> str:
    """The sheet asked for; else the one with numbers, visible if any is, under known names."""
    previews = {sheet.title: list(islice(_rows(sheet), PREVIEW)) for sheet in book.worksheets}
    filled = [name for name, rows in previews.items() if any(map(trimmed, rows))]
    hidden = [name for name in previews if book[name].sheet_state != "visible"]
    if options.sheet is not None:
        names = [name for name in previews if name.casefold() == str(options.sheet).casefold()]
    else:
        names = [n for n in filled if any(map(is_value, chain(*previews[n])))] or filled
        names = [name for name in names if name not in hidden] or names
        names = [name for name in names if find_header(previews[name], options).score] or names
    if len(names) != 1:
        problem = f"has data in the sheets {', '.join(map(repr, filled))}" if filled else "is empty"
        example = spelled("sheet", (names or filled or ["Sheet1"])[0])
        raise grid.error(f"{problem}. Choose a sheet with data, as in {example}")
    grid.origin += f", {'hidden ' if names[0] in hidden else ''}sheet {names[0]!r}"
    grid.notes += [
        f"left {'hidden ' if other in hidden else ''}sheet {other!r} alone"
        for other in filled
        if other != names[0]
    ]
    return str(names[0])


def _sheet_grid(grid: Grid, book: Any, name: str, options: Options) -> Grid:
    path = next(link.target for sheet, link in book.parser.find_sheets() if sheet.name == name)
    settings = book.archive.read(book.parser.workbook_part_name)
    with book.archive.open(path) as xml:
        markup = Markup(xml, re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None)
    rows = list(_rows(book.wb[name], markup.leap_days))
    for block in markup.uncomputed:
        _fill(rows, block, UNCOMPUTED, range(block.top, min(block.bottom, len(rows)) + 1))
    _drop_summaries(grid, rows, markup)
    has_own = [any(row) for row in rows]
    first = next((line for line, row in enumerate(rows, 1) if any(map(is_value, row))), 0)
    merges = [block for block in markup.merged if _unmerge(rows, block, has_own, first)]
    if (len(rows) < PREVIEW or options.layout) and turned(grid, rows, options):
        return grid
    header = find_header(rows[:PREVIEW], options)
    body = Body(grid, rows[:PREVIEW], header, options)
    body.gather(islice(enumerate(rows, 1), header.end, None))
    lines = grid.lines.at(np.arange(grid.size))
    for top, left, bottom, right in merges:
        inside = np.searchsorted(lines, [top, bottom + 1])
        if inside[0] < inside[1]:
            grid.merges.append(
                Merge(top, grid.columns[left - 1 : right], inside[1] - inside[0] > 1)
            )
    if grid.merges:
        grid.notes.append(f"gave each row the value of {plural(len(grid.merges), 'merged cell')}")
    if hidden := np.isin(lines, markup.hidden).sum():
        grid.notes.append(f"read {plural(hidden, 'hidden row')} too")
    return grid


def _fill(rows: list[list[str]], block: Block, value: str, lines: Any) -> None:
    right = min(block.right, MAX_COLUMNS + 1)
    for line in lines:
        row = rows[line - 1]
        row += [""] * (right - len(row))
        row[block.left - 1 : right] = [value] * (right - block.left + 1)


def _unmerge(rows: list[list[str]], block: Block, has_own: list[bool], first: int) -> bool:
    """Give a merged cell's value to each cell that it covers. Return whether it had one.

    A row with nothing of its own is only the lower part of a tall row. Words above the first row
    of numbers, and words that are alone in their row, are titles, and stay in their column.
    """
    top = rows[block.top - 1] if block.top <= len(rows) else []
    value = top[block.left - 1] if block.left <= len(top) else ""
    if not is_value(value) and (block.top < first or sum(map(bool, top)) == 1):
        block = block._replace(right=block.left)
    lines = range(block.top, min(block.bottom, len(rows)) + 1)
    if value:
        _fill(rows, block, value, [line for line in lines if has_own[line - 1]])
    return bool(value)


def _drop_summaries(grid: Grid, rows: list[list[str]], markup: Markup) -> None:
    """Empty each row in which every number is a formula that sums up its own column."""
    for line in sorted({line for line, _ in markup.summaries}):
        cells = enumerate(rows[line - 1], 1)
        numbers = [(line, j) for j, cell in cells if type(cell) is Typed or is_value(cell)]
        if markup.summaries.issuperset(numbers):
            rows[line - 1] = []
            grid.notes.append(f"skipped row {line}, which sums up the others")
