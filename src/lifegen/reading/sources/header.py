"""Find the header among a file's first rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..cells.numbers import is_value
from ..cells.periods import is_period, on_one_scale
from ..cells.states import WORDS
from ..grid import MISSING
from ..names import SHIPPED, has_role, known, plain, words
from ..options import Options
from ..units import is_unit, unit_named

PREVIEW = 200  # rows
_TITLES = 12  # rows above a chart, at most

Row = Sequence[str]
Pattern = tuple[bool, ...]  # which cells of a row are numbers or dates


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
    table = list(map(trimmed, rows))
    patterns = [tuple(map(is_value, cells)) for cells in table]
    best, start = Header(0, [], 0), None
    above: int | None = None
    for index, (cells, pattern) in enumerate(zip(table, patterns, strict=True)):
        numeric = sum(pattern)
        if not best.score and index < _TITLES and _heads_chart(cells, wanted):
            return Header(index, cells, len(cells))
        if numeric:
            start = index if start is None else start
        elif is_rule(cells):
            continue
        elif cells and start is None:
            names = table[index - 1] if above == index - 1 else []
            if cells != names and all(names) and _are_units(cells, names):
                continue
            above = index
        if 2 * numeric >= len(cells):
            continue
        places = [j for j, cell in enumerate(cells) if cell and _is_name(cell, wanted)]
        if start is not None and len(places) == 1 and plain("".join(cells)) in WORDS:
            continue  # a unit with a status and no time
        if len(places) > max(numeric, best.score - (start is None and cells != best.names)):
            data = ((r, p) for r, p in zip(table, patterns, strict=True) if any(p) and r != cells)
            if start is None or not any(_are_alike(cells, pattern, places, *row) for row in data):
                best = Header(index, cells, len(places))
    if best.score:
        return best
    if above is not None and not re.match(r"[<>]?\s*\d", table[above][0]):
        return Header(above, table[above], 0)
    return Header(above if above is not None else start or 0, [], 0)


def _are_alike(cells: Row, pattern: Pattern, places: list[int], row: Row, its: Pattern) -> bool:
    """Whether a row of data has numbers in the same columns, or the same words at `places`."""
    return pattern == its or all(j < len(row) and row[j] == cells[j] for j in places)


def _heads_chart(cells: list[str], wanted: set[str]) -> bool:
    """Whether a row names the shipments of a Nevada chart, and periods."""
    names = [cell for cell in cells if cell and not cell[0].isdigit()]
    if len(cells) < 3 or not any(_names_shipments(name, wanted) for name in names):
        return False
    periods = list(filter(is_period, cells))
    is_clean = len(set(periods)) == len(periods) > 1 and not any(
        map(is_value, {*cells} - {*periods})
    )
    scale = on_one_scale(periods, None) if is_clean else None
    return scale is not None and (scale.kind != "number" or _count_up(scale.values.tolist()))


def _names_shipments(name: str, wanted: set[str]) -> bool:
    is_count = len(name) > 1 and has_role(name, "count")
    return is_count or plain(name) in wanted or bool(SHIPPED.intersection(words(name)))


def _count_up(numbers: list[int]) -> bool:
    step = numbers[1] - numbers[0]
    return (
        step > 0
        and numbers[0] <= 2 * step
        and numbers == [*range(numbers[0], numbers[-1] + 1, step)]
    )
