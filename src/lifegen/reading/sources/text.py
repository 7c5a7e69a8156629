"""Delimited text: its encoding, its separator and its rows."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from lifegen.core.text.fields import Splitter
from lifegen.support.errors import DataError

from ..cells.numbers import is_quantity
from ..grid import Column, Grid, Lines
from ..names import known
from ..options import Options, spelled
from .body import Body
from .header import PREVIEW, Header, find_header, trimmed
from .sideways import turned
from .spaces import Spacing

_MARKS = {  # the longer first, since one starts with another
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ONE_COLUMN, _STAND_IN = "\x1f", "\x1e"
_SEPARATORS = ("\t", ";", "|", ",", _ONE_COLUMN, " ")  # in order of preference
_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class _Attempt(NamedTuple):
    """The first rows, under one separator."""

    separator: str
    rows: list[list[str]]
    header: Header
    spacing: Spacing | None


def text_grid(grid: Grid, data: bytes, options: Options) -> Grid:
    """Fill an empty grid from UTF-8 text."""
    candidates = _SEPARATORS
    if options.separator is not None:
        mark = _WORDS.get(options.separator, options.separator)
        if len(mark) != 1 or mark in '"\r\n\0':
            raise DataError(f"separator is {options.separator!r:.20}. Give one character, or tab.")
        if not mark.isascii():
            data, mark = data.replace(mark.encode(), _STAND_IN.encode()), _STAND_IN
        candidates = (mark,)  # type: ignore[assignment]
    marks = [
        mark for mark in candidates if mark == _ONE_COLUMN or data.find(ord(mark), 0, 1 << 20) >= 0
    ]
    previews = {mark: list(islice(_rows(data, mark), PREVIEW)) for mark in marks or candidates}
    marks = [
        mark
        for mark, rows in previews.items()
        if mark in (_ONE_COLUMN, " ") or any(len(row) > 1 for row, _ in rows)
    ] or [*candidates]
    if found := _sideways(grid, data, marks, previews, options):
        return found
    attempts = {mark: _attempt(mark, previews[mark], options) for mark in marks}
    if " " in attempts and len(attempts) > 1 and not _could_be_spaced(attempts):
        del attempts[" "]
    best = max(attempts.values(), key=_merit)
    if best.separator == "\t" and _is_aligned_by_tabs(best):
        return _without_alignment(grid, data, options)
    grid.separator = best.separator
    return _gather(Body(grid, best.rows, best.header, options), data, best)


def _is_aligned_by_tabs(attempt: _Attempt) -> bool:
    """Whether the rows differ in their tabs, and have as many cells as the header has names."""
    rows = [
        trimmed(row) for row in (attempt.header.names, *_body(attempt)) if row and row[0][:1] != "#"
    ]
    filled = {tuple(map(bool, row)) for row in rows}
    return (
        len({*map(len, filled)}) > 1
        and len({*map(sum, filled)}) == 1
        and bool(attempt.header.names)
    )


def _without_alignment(grid: Grid, data: bytes, options: Options) -> Grid:
    grid.notes.append("took several tabs as one")
    text_grid(grid, re.sub(rb"(?:^|(?<=[\t\r\n]))[ \t]+", b"", data), options)
    last = grid.columns[-1]
    problem = "is empty, and the tabs do not show which cell is. Write NA in it"
    grid.refuse(np.array([not cell for cell in last.cells()]), last, problem)
    return grid


def _rows(data: bytes, separator: str) -> Iterator[tuple[list[str], str]]:
    splitter = Splitter(data, ord(separator), False)
    while (row := splitter.row()) is not None:
        yield row, splitter.written


def _sideways(
    grid: Grid,
    data: bytes,
    marks: list[str],
    previews: dict[str, list[tuple[list[str], str]]],
    options: Options,
) -> Grid | None:
    if options.layout is not None:
        # A comma with a digit on each side may be a decimal mark.
        last = [m for m in marks if m == "," and options.decimal == "," and b", " not in data]
        marks = sorted(marks, key=lambda mark: (mark in last, mark == _ONE_COLUMN))
    for grid.separator in marks:
        rows = previews[grid.separator]
        if options.layout is not None:
            rows = list(_rows(data, grid.separator))
        elif len(rows) == PREVIEW:
            continue
        if found := turned(grid, [row for row, _ in rows], options):
            return found
    if options.layout is not None:
        raise grid.error(f"has no values for layout={options.layout!r}. Leave the option out")
    return None


def _attempt(separator: str, preview: list[tuple[list[str], str]], options: Options) -> _Attempt:
    rows = [row for row, _ in preview]
    header = find_header(rows, options)
    if separator != " ":
        return _Attempt(separator, rows, header, None)
    spacing = Spacing(rows, [line for _, line in preview], header)
    return _Attempt(separator, rows, spacing.header, spacing)


def _body(attempt: _Attempt) -> list[list[str]]:
    return [row for row in attempt.rows[attempt.header.end :] if trimmed(row)]


def _could_be_spaced(attempts: dict[str, _Attempt]) -> bool:
    """Not if another separator will do, or if spaces are within cells such as "1 200" or "52 h"."""
    whole, spaced = attempts[_ONE_COLUMN], attempts[" "]
    others = [each for each in attempts.values() if each is not whole and each is not spaced]
    if any(each.header.score and _merit(each)[0] for each in others):
        return False
    is_named = any(map(known, whole.header.names))
    if spaced.spacing and spaced.spacing.is_staggered and not is_named:
        del attempts[_ONE_COLUMN]
        return True
    cells = [row[0] for row in _body(whole) if row[0][0] != "#"]
    are_single = all(is_quantity(cell) and not cell.endswith((" F", " S", " C")) for cell in cells)
    return not (cells and are_single and (is_named or spaced.header.score < 2))


def _merit(attempt: _Attempt) -> tuple[bool, int, bool]:
    """Whether the rows are as wide as the header, how many names it knows, and whether it split."""
    separator, rows, header, spacing = attempt
    body = _body(attempt)
    width = len(header.names or (trimmed(body[0]) if body else ()))
    fitting = sum(len(trimmed(row)) <= width <= len(row) for row in body)
    if spacing is None and header.score:  # open ends may have been left off
        fitting += sum(1 < len(row) < width for row in body)
    if spacing is not None and (spacing.is_staggered or (spacing.full and header.score)):
        fitting = len(body)  # an empty field leaves a row short, and a remark leaves it long
    single = separator == _ONE_COLUMN
    whole = single and not any(mark in name for name in header.names for mark in '\t;|,"')
    if whole and not header.score:
        plain = sum(not re.search(r"[ \t;|]", row[0]) or is_quantity(row[0]) for row in body)
        whole = 2 * plain > len(body)
    split = width > 1 or (len(rows) > header.index and len(rows[header.index]) > 1)
    return (2 * fitting > len(body) and (split or whole), header.score, split or single)


def _gather(body: Body, data: bytes, attempt: _Attempt) -> Grid:
    splitter, spacing = Splitter(data, ord(attempt.separator), True), attempt.spacing
    splitter.start(body.width)
    heading = attempt.rows[attempt.header.index] if body.heading else None
    for row in _irregular(body, splitter, attempt, next(filter(None, heading or ()), "")):
        row = body.heading if row == heading else row
        if spacing and row and not body.other_kind(row, splitter.line, splitter.written[0] == " "):
            row = spacing.placed(body.grid, row, splitter.written, splitter.line)
        if cells := body.cells(row, splitter.line):
            splitter.add(cells)
    texts, runs = splitter.finish()
    columns = [
        Column(name, splitter.rows, text) for name, text in zip(body.names, texts, strict=True)
    ]
    return body.close(columns, Lines(*np.array(runs, np.int64).reshape(-1, 2).T))


def _irregular(body: Body, splitter: Splitter, attempt: _Attempt, name: str) -> Iterator[list[str]]:
    """The rows that the splitter does not add by itself. A stray quote would swallow rows."""
    fill = partial(splitter.fill, name.encode(), (body.mark or "#").encode()[0])
    try:
        for _ in range(attempt.header.end):
            splitter.row()
        yield from iter(
            splitter.row if attempt.spacing and attempt.spacing.has_phrases else fill, None
        )
    except ValueError as error:
        raise body.grid.error_at(
            splitter.line,
            f"a quoted field does not end properly ({error}). Close the quote, and double any "
            "quote inside it",
        ) from None


def as_utf8(grid: Grid, content: bytes, given: str | None) -> bytes:
    encoding = given or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), ""
    )
    start = content[:2000]
    if not encoding and 3 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        if encoding or not content.isascii():
            content = _recoded(content, encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"encoding is {given!r:.40}, which is unknown. Give one like cp1252."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise grid.error(f"is not {encoding} ({error}). Name its encoding") from None
        # Digits and the usual names are the same in every code page; only labels can differ.
        content = _recoded(content, "cp1252", "replace")
        grid.notes.append(f"not UTF-8, so labels are read as {spelled('encoding', 'cp1252')}")
    content = content.rstrip(b"\0\x1a")
    if 0 in content:
        raise grid.error("is not text: it holds NUL bytes. Save it as CSV or xlsx")
    return content


def _recoded(content: bytes, encoding: str, errors: str = "strict") -> bytes:
    """In UTF-8 with no byte-order marks, by pieces: as one string it could take four times this."""
    b"x".decode(encoding, "ignore")  # refuses a codec that does not make text
    pieces = (content[start : start + (1 << 16)] for start in range(0, len(content), 1 << 16))
    out = io.BytesIO()
    for piece in codecs.iterdecode(pieces, encoding, errors):
        out.write(piece.replace("\ufeff", "").encode())
    return out.getvalue()
