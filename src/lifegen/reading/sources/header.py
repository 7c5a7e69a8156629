"""Find the header among a file's first rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..cells.numbers import is_value
from ..cells.states import WORDS
from ..grid import MISSING
from ..names import known, plain
from ..options import Options
from ..units import is_unit, unit_named

PREVIEW = 200  # rows

Row = Sequence[str]


class Header(NamedTuple):
    index: int  # type: ignore[assignment]
    names: list[str]  # none if the data start at `index`
    score: int  # the names that mean something

    @property
    def end(self) -> int:
        """The first row below it."""
        return self.index + bool(self.names)


def trimmed(row: Row) -> list[str]:
    cells = [cell.strip() if cell[:1].isspace() or cell[-1:].isspace() else cell for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_rule(cells: Row) -> bool:
    """Whether a row is a ruled line or a fence, as round a table in Markdown."""
    text = "".join(cells)
    if len(text) < 3 or text[0] not in "-=:+|`":
        return False
    return text.startswith("```") or (not text.strip("-=:+| ") and ("--" in text or "==" in text))


def gives_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units, under the name of a column of numbers."""
    is_format = re.fullmatch(r"[(\[].*[)\]]|[hmsdy]+(?:[-:/.][hmsdy]+)+", cell.lower())
    return bool(is_format) or is_unit(cell) or (cell.startswith("in ") and bool(unit_named(cell)))


def _are_units(cells: list[str], names: list[str]) -> bool:
    return 1 < len(names) >= len(cells) and all(
        cell.lower() in MISSING or gives_unit(cell) or cell == name
        for cell, name in zip(cells, names, strict=False)
    )


def _is_name(cell: str, wanted: set[str]) -> bool:
    return (not cell[0].isdigit() and known(cell)) or (bool(wanted) and plain(cell) in wanted)


def find_header(rows: Sequence[Row], options: Options) -> Header:
    """The row with the most known names; failing that, the last row of words above the numbers."""
    wanted = {plain(name) for name in options.named.values() if not name.isdigit()}
    best, above, start = Header(0, [], 0), None, None
    for index, cells in enumerate(map(trimmed, rows)):
        numeric = sum(map(is_value, cells))
        if numeric:
            start = index if start is None else start
        elif is_rule(cells):
            continue
        elif cells and start is None:
            names = trimmed(rows[index - 1] if above == index - 1 else ())
            if cells != names and all(names) and _are_units(cells, names):
                continue
            above = index
        if 2 * numeric >= len(cells):
            continue
        score = sum(_is_name(cell, wanted) for cell in cells if cell)
        if start is not None and score == 1 and plain("".join(cells)) in WORDS:
            continue  # a unit with a status and no time
        if score > max(numeric, best.score - (start is None and cells != best.names)):
            best = Header(index, cells, score)
    if best.score:
        return best
    if above is not None and not re.match(r"[<>]?\s*\d", trimmed(rows[above])[0]):
        return Header(above, trimmed(rows[above]), 0)
    return Header(above if above is not None else start or 0, [], 0)
