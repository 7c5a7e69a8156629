"""Tables that run along their rows: one list of times, or a row for each column."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..cells.numbers import is_quantity, is_value, tail_of
from ..cells.states import WORDS, code
from ..grid import Column, Grid, Lines
from ..names import has_role, known, listed_fate, plain
from ..options import Options
from .header import Row, trimmed

_MOST_ROWS = 12
_LABELLED = re.compile(r"([^\W\d][^:=]{0,80}?)\s*[:=]\s*(.*)")


def turned(grid: Grid, rows: Sequence[Row], options: Options) -> Grid | None:
    """Fill the grid from all of a table's rows, if they run sideways."""
    table = [cells for cells in map(trimmed, rows) if cells and cells[0][:2] not in ("#", "# ")]
    if not table or (len(table) > _MOST_ROWS and options.layout is None):
        return None
    margin = min(next(j for j, cell in enumerate(cells) if cell) for cells in table)
    table = [_with_label(cells[margin:]) for cells in table]
    found = None if options.layout == "list" else _labelled(table, options)
    if found is None and options.layout != "sideways":
        found = _listed(table, grid.separator, options)
    if found is None:
        return None
    titles, named = found
    size = max(len(cells) for _, cells in named)
    grid.columns = [Column.of(name, cells + [""] * (size - len(cells))) for name, cells in named]
    grid.lines, grid.unit = Lines.of([1]), "value"
    grid.notes.append("read along the rows")
    if titles:
        grid.notes.append("skipped the title")
    return grid


def _with_label(cells: list[str]) -> list[str]:
    """Part "Failures: 52" into two cells, and drop the brackets round a list."""
    if found := _LABELLED.fullmatch(cells[0]):
        cells = [found[1], *filter(None, [found[2]]), *cells[1:]]
    for at in (0, 1)[: len(cells)]:
        if (opening := re.match(r"c?\(|[\[{]", cells[at])) and cells[-1][-1:] in ")]}":
            cells[at] = cells[at][opening.end() :]
            cells[-1] = cells[-1][:-1]
            break
    return cells


Found = tuple[int, list[tuple[str, list[str]]]]  # the rows of titles, and the columns by name


def _labelled(table: list[list[str]], options: Options) -> Found | None:
    start = next((i for i, cells in enumerate(table) if any(cells[1:])), len(table))
    if options.layout is None:
        start = next((i for i in range(start, len(table)) if len(table[i]) > 2), len(table))
    named = [(cells[0], cells[1:]) for cells in table[start:]]
    if options.layout is not None:
        return (start, named) if named else None
    wanted = {plain(name) for name in options.named.values()}
    has_times = any(
        (has_role(name, "time") or listed_fate(name) or plain(name) in wanted or len(table) == 1)
        and len(cells) > 1
        and all(map(_is_time, cells))
        for name, cells in named
    )
    has_header = any(
        (known(cell) and code(cell) not in WORDS and len(cell) > 1) or plain(cell) in wanted
        for cells in table
        for cell in cells[1:50]
        if cell and not is_value(cell)
    ) or any(known(cells[0]) for cells in table[:start])
    labels = {name for name, _ in named if name and not is_value(name)}
    return (start, named) if has_times and not has_header and len(labels) == len(named) else None


def _is_time(cell: str) -> bool:
    tail = tail_of(cell)
    return tail is not None and (is_quantity(cell) or code(tail) in WORDS)


def _listed(table: list[list[str]], separator: str | None, options: Options) -> Found | None:
    start = next((i for i, cells in enumerate(table) if _is_time(cells[0])), len(table))
    if any(len(cells) > 1 and _is_time(cells[1]) for cells in table[:start]) and separator != " ":
        return None
    cells = [cell for row in table[start:] for cell in row if cell]
    above = table[start - 1] if start else []
    name = " ".join(above) if known(" ".join(above)) else "time"
    if options.layout is not None:
        return (start - known(" ".join(above)), [(name, cells)]) if cells else None
    if start != len(table) - 1 or len(cells) < 3 or not all(map(_is_time, cells)) or options.named:
        return None
    is_header = len(above) > 1 and name == "time" and any(map(known, above))
    if len(above) == len(table[-1]) or (is_header and len(above) > len(cells)):
        return None
    if is_header and separator != " ":
        return None
    if above and separator in (",", " ") and len(cells) == 3 and is_quantity(separator.join(cells)):
        return None  # one number, with its digits in groups
    return start - known(" ".join(above)), [(name, cells)]
