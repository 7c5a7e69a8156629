"""A sheet of an xlsx workbook."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from lifegen.support.errors import DataError, LifegenError

from .grid import CHUNK, Grid, as_text
from .header import PREVIEW, Row, find_header, gather, trimmed
from .options import Options, spelled


def workbook_grid(origin: str, content: bytes, options: Options) -> Grid:
    try:
        import openpyxl
    except ImportError:
        raise DataError(
            f"{origin}: reading xlsx needs openpyxl. Run `pip install openpyxl`, or save it as CSV."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return _sheet_grid(origin, values, formulas, options)
    except (LifegenError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in zipfile, in the XML parser or after
        raise DataError(
            f"{origin}: is not a readable xlsx workbook ({error!s:.100}). Save it again, as xlsx "
            "or CSV."
        ) from None


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    return ([as_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True))


def _sheet_grid(origin: str, values: Any, formulas: Any, options: Options) -> Grid:
    previews = {sheet.title: list(islice(_rows(sheet), PREVIEW)) for sheet in values.worksheets}
    filled = [name for name, rows in previews.items() if any(map(trimmed, rows))]
    if options.sheet is not None:
        names = [name for name in previews if name.casefold() == str(options.sheet).casefold()]
    else:
        names = [name for name in filled if find_header(previews[name], options).score] or filled
    if len(names) != 1:
        problem = f"has data in the sheets {', '.join(map(repr, filled))}" if filled else "is empty"
        example = spelled("sheet", (names or filled or ["Sheet1"])[0])
        raise DataError(f"{origin}: {problem}. Choose a sheet with data, as in {example}.")
    (name,) = names
    grid = Grid(f"{origin}, sheet {name!r}", [], np.empty(0, np.int64), unit="row")
    grid.notes += [f"left sheet {other!r} alone" for other in filled if other != name]
    header = find_header(previews[name], options)
    return gather(grid, previews[name], header, _chunks(grid, values[name], formulas[name]))


def _chunks(grid: Grid, sheet: Any, typed: Any) -> Iterator[tuple[list[Row], Iterable[int]]]:
    rows, done, has_blanks = _rows(sheet), 0, False
    while chunk := list(islice(rows, CHUNK)):
        has_blanks |= any("" in row for row in chunk)
        yield chunk, range(done + 1, done + 1 + len(chunk))
        done += len(chunk)
    # A formula that was never computed looks like an empty cell, and so like an open end.
    results = (
        value
        for pair in (zip(_rows(sheet), _rows(typed), strict=True) if has_blanks else ())
        for value, formula in zip(*pair, strict=True)
        if formula.startswith("=")
    )
    if next(results, None) == "" and not any(results):
        raise grid.error(
            "its formulas have no stored values. Open it in a spreadsheet, and save it"
        )
