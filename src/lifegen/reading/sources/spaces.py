"""Text whose fields are parted by spaces, so that an empty field leaves no separator behind."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..cells.numbers import is_value
from ..grid import Grid
from ..names import REMARKS, key
from .header import Header, Row

_WORD = re.compile(r'"(?:[^"]|"")*"|\S+')
_NAME = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')  # "Time (h)" is one name
_PHRASE = re.compile(r"\S+(?: \S+)*")

Span = tuple[int, int]


class Spacing:
    """How the header and the full rows are laid out, by which the other rows are understood."""

    def __init__(self, rows: Sequence[Row], written: Sequence[str], header: Header) -> None:
        body = [
            (row, line.expandtabs())
            for row, line in zip(rows[header.end :], written[header.end :], strict=True)
            if any(map(is_value, row)) and row[0] != "#"
        ]
        self.header, self.spans, self.full = header, list[Span](), list[str]()
        self.has_phrases = self.is_staggered = False
        if not body:
            return
        title, lines = written[header.index].expandtabs(), [line for _, line in body]
        if header.names:
            names, self.spans = _names(title, body)
            self.header = header._replace(names=names)
        width = len(self.header.names) or max(len(row) for row, _ in body)
        # In columns that stand well apart, a single space lies within a cell.
        self.has_phrases = len(_PHRASE.findall(title)) == len(self.spans) > 1 and any(
            len(_PHRASE.findall(line)) < len(row) and "  " in line.rstrip() for row, line in body
        )
        self.field = _PHRASE if self.has_phrases else _WORD
        self.full = [line.rstrip() for line in lines if len(self.field.findall(line)) == width]
        if not header.names:
            self.spans = [found.span() for found in _WORD.finditer(next(iter(self.full), ""))]
        self.is_tight = all(line == " ".join(line.split()) for line in [*self.full, title.rstrip()])
        self.is_aligned = all(self._places(line) == list(range(width)) for line in self.full)
        self.indents = set(map(_indent, self.full)) or {0}
        self.is_staggered = len(self.header.names) > 1 and (
            max(map(_indent, lines)) > min(len(line.rstrip()) for line in lines)
            or (
                any(re.fullmatch(r" \S+", line) for line in lines)
                and any(
                    re.fullmatch(r"\S+ ?" if header.score > 1 else r"\S+ ", line) for line in lines
                )
            )
        )

    def _places(self, line: str) -> list[int] | None:
        """The column under whose name each field stands."""
        places = []
        for found in self.field.finditer(line):
            start, end = found.span()
            under = [j for j, (a, b) in enumerate(self.spans) if a < end and start < b]
            if len(under) != 1:
                return None
            places += under
        return places if places == sorted(set(places)) else None

    def placed(self, grid: Grid, row: list[str], written: str, line: int) -> list[str]:
        """A row that may have too many fields or too few, with each field in its column."""
        width, text = len(self.spans), written.expandtabs()
        phrases = _PHRASE.findall(text)
        if (
            self.has_phrases
            and len(phrases) <= width
            and (len(row) != width or "  " in text.rstrip())
        ):
            row = phrases if len(row) != width or self._places(text) else row
        if len(row) == width or not width:
            return row
        if len(row) > width:
            is_remark = self.header.names and key(self.header.names[-1]) in REMARKS
            joined = [*row[: width - 1], " ".join(row[width - 1 :])] if is_remark else row
            return phrases if len(phrases) == width else joined
        readings = set()
        if self.is_tight and len(parts := _WORD.sub("x", written).split(" ")) == width:
            filled = iter(row)
            readings.add(tuple(part and next(filled, "") for part in parts))
        is_padded = self.is_tight and "  " in text.rstrip()
        if (self.is_aligned and self.full) or (not readings and (self.is_aligned or is_padded)):
            places = self._places(text)
            if places and len(places) == len(row):
                cells = dict(zip(places, row, strict=True))
                readings.add(tuple(cells.get(j, "") for j in range(width)))
        if not readings and "  " not in text.strip() and _indent(text) in self.indents:
            return row
        if len(readings) != 1:
            raise grid.error_at(
                line,
                f"has {len(row)} of {width} fields, and the spaces do not show which is empty. "
                "Write NA in it, or part the fields with commas",
            )
        return list(readings.pop())


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _names(title: str, body: list[tuple[Row, str]]) -> tuple[list[str], list[Span]]:
    widths = {len(row) for row, _ in body}
    found = list(_NAME.finditer(title))
    if found[0][0] == "#" and len(found) > max(widths):  # a header that is also a comment
        title, found = title.replace("#", " ", 1), found[1:]
    phrases = list(_PHRASE.finditer(title))
    if len(phrases) > 1 and '"' not in title:
        spaced = max(len(_PHRASE.findall(line)) for row, line in body if len(row) == max(widths))
        found = phrases if len(found) not in widths or 1 < spaced <= len(phrases) else found
    names, spans = [each[0].strip('"') for each in found], [each.span() for each in found]
    counts = [row[0] for row, _ in body]
    is_counted = any(counts == [str(i + k) for i in range(len(counts))] for k in (0, 1))
    if widths == {len(names) + 1} and is_counted and len(counts) > 2:  # as R and pandas print
        return ["index", *names], [(0, 1), *spans]
    return names, spans
