"""Delimited text: its encoding, its separator and its rows."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from lifegen.support.errors import DataError

from .grid import CHUNK, Grid
from .header import PREVIEW, Header, Row, find_header, gather, trimmed
from .options import Options, spelled

_MARKS = {  # the longer first, since one starts with another
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",", _ONE_COLUMN, " ")  # in order of preference
_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def text_grid(origin: str, content: bytes, options: Options) -> Grid:
    grid = Grid(origin, [], np.empty(0, np.int64))
    data = _as_utf8(grid, content, options.encoding)

    def lines() -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")

    first = list(islice(lines(), PREVIEW))
    candidates: Iterable[str] = _SEPARATORS
    if options.separator is not None:
        candidates = [_WORDS.get(options.separator, options.separator)]
        if len(candidates[0]) != 1 or candidates[0] in '"\r\n':
            raise DataError(f"separator is {options.separator!r:.20}. Give one character, or tab.")
    try:
        tries = [(mark, list(_reader(first, mark, strict=False))) for mark in candidates]
    except csv.Error as error:
        raise grid.error(f"is not a table ({error}). Put one unit in each row") from None
    grid.separator, preview, header = max(
        ((mark, rows, find_header(rows, options)) for mark, rows in tries),
        key=lambda found: _merit(*found),
    )
    return gather(grid, preview, header, _chunks(grid, _reader(lines(), grid.separator, True)))


def _reader(lines: Iterable[str], separator: str, strict: bool) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _merit(separator: str, rows: list[Row], header: Header) -> tuple[bool, int, bool]:
    """Whether the rows are as wide as the header, how many names it knows, and whether it split."""
    body = [row for row in rows[header.index + bool(header.names) :] if trimmed(row)]
    width = len(header.names or (trimmed(body[0]) if body else ()))
    fitting = sum(len(trimmed(row)) <= width <= len(row) for row in body)
    single = separator == _ONE_COLUMN
    whole = single and not any(mark in name for name in header.names for mark in "\t;|,")
    split = width > 1 or (len(rows) > header.index and len(rows[header.index]) > 1)
    return (2 * fitting > len(body) and (split or whole), header.score, split or single)


def _chunks(grid: Grid, reader: Any) -> Iterator[tuple[list[Row], Iterable[int]]]:
    """Rows with the lines on which they start. Strict, since a stray quote would swallow rows."""
    done = 0
    while True:
        rows, starts = [], []
        try:
            for row in islice(reader, CHUNK):
                rows.append(row)
                starts.append(done + 1)
                done = reader.line_num
        except csv.Error as error:
            raise DataError(
                f"{grid.origin}, line {done + 1}: a quoted field does not end properly ({error}). "
                "Close the quote, and double any quote inside it."
            ) from None
        if not rows:
            return
        yield rows, starts


def _as_utf8(grid: Grid, content: bytes, given: str | None) -> bytes:
    encoding = given or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), ""
    )
    start = content[:2000]
    if not encoding and 3 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"encoding is {given!r:.40}, which is unknown. Give one like cp1252."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise grid.error(f"is not {encoding} ({error}). Name its encoding") from None
        # Digits and the usual names are the same in every code page; only labels can differ.
        text = content.decode("cp1252", errors="replace")
        grid.notes.append(f"not UTF-8, so labels are read as {spelled('encoding', 'cp1252')}")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise grid.error("is not text: it holds NUL bytes. Save it as CSV or xlsx")
    return text.encode()
