"""Which of the rows below a header are data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from lifegen.support.tables import plural

from ..cells.numbers import UNCOMPUTED, is_error, is_value
from ..grid import Column, Grid, Lines
from ..names import known
from ..options import Options, spelled
from .header import Header, Row, is_rule, trimmed

MAX_COLUMNS = 5000


class Body:
    """Judges rows, and notes on the grid what it skipped."""

    def __init__(
        self, grid: Grid, preview: Sequence[Row], header: Header, options: Options
    ) -> None:
        self.grid, self.heading, self.mark = grid, header.names, options.comment
        above = [cells for cells in map(trimmed, preview[: header.index]) if cells]
        if any(len(cells) == len(header.names) and is_value(cells[0]) for cells in above):
            raise grid.error("has rows of numbers above its header. Put the header first")
        grid.titles = [cell for cells in above for cell in cells]
        below = [cells for cells in map(trimmed, preview[header.end :]) if cells]
        data = [cells for cells in below if not cells[0].startswith(self.mark or "# ")]
        self.width = len(header.names)
        if not header.names or grid.separator is None:  # in a sheet, no cell was split by mistake
            self.width = max([self.width, *map(len, data or below)])
        if self.width > MAX_COLUMNS:
            raise grid.error(f"has {self.width:,} columns. Put one unit in each row")
        names = header.names + [""] * (self.width - len(header.names))
        self.names = [name or str(j + 1) for j, name in enumerate(names)]
        firsts = [cells[0] for cells in below if any(map(is_value, cells[1:]))]
        self.is_numbered = len(firsts) > 1 and all(cell.startswith("#") for cell in firsts)
        self.skipped = Counter({"title row": len(above)})

    def cells(self, row: Row, line: int) -> list[str] | None:
        """A cell for each column; or None, if the row is no data."""
        cells = trimmed(row)
        if not cells:
            return None
        if kind := self.other_kind(row, line):
            self.skipped[kind] += 1
            return None
        if len(cells) > self.width:
            hint = ", or quote numbers that hold a comma" if self.grid.separator == "," else ""
            problem = f"has {len(cells)} fields, but the header has {self.width}"
            raise self.grid.error_at(line, f"{problem}. Name every column{hint}")
        if is_error(cells[0]) and len(cells) < self.width and cells[0][0] == "#":
            raise self.grid.error_at(line, error_problem(cells[0], f"column {self.names[0]!r}"))
        return cells + [""] * (self.width - len(cells))

    def other_kind(self, row: Row, line: int, is_indented: bool = False) -> str | None:
        """What a row is, if not data. If it is indented, its first cell may be in any column."""
        cells = trimmed(row)
        if cells == self.heading:
            return "repeated header"
        if is_rule(cells):
            return "ruled line"
        return "comment" if self._is_comment(cells, line, is_indented) else None

    def _is_comment(self, cells: list[str], line: int, is_indented: bool) -> bool:
        """By default "#" starts a comment, unless it starts the label of a row with numbers."""
        first = cells[0]
        if self.mark is not None:
            return bool(self.mark) and first.startswith(self.mark)
        if first[:1] != "#" or is_error(first):
            return False
        if first == "#" and self.grid.separator == " " and len(cells) > 2 and cells[1].isdecimal():
            first, cells = f"# {cells[1]}", cells[1 : self.width + 1]
        elif first == "#" and self.grid.separator == " ":
            return True
        is_label = first.lstrip("# ").isdecimal()
        has_data = any(is_value(cell) or (is_label and cell[:1].isdigit()) for cell in cells[1:])
        if len(cells) > self.width or not has_data:
            return first[1:2] in ("", " ") or len(cells) < self.width
        has_labels = not all(map(known, self.names if is_indented else self.names[:1]))
        if (self.is_numbered and has_labels) or first[1:2] != " ":
            return False
        if re.fullmatch(r"# +\d+", first) and has_labels and self.heading:
            raise self.grid.error_at(
                line,
                f"{first[:40]!r} could label a unit or start a comment. Say which: "
                f"{spelled('comment', '')} or {spelled('comment', '#')}",
            )
        return True

    def close(self, columns: list[Column], lines: Lines) -> Grid:
        grid = self.grid
        grid.columns, grid.lines = columns, lines
        if not grid.size:
            raise grid.error("has no rows of data. Give a header, and a row for each unit below it")
        if self.width == 1:  # where an empty row could be a time that is missing
            unused = int(lines.at(grid.size - 1) - lines.at(0)) + 1 - grid.size
            others = self.skipped.total() - self.skipped["title row"]
            self.skipped["empty row"] = max(unused - others, 0)
        del self.skipped["ruled line"]
        grid.notes += [f"skipped {plural(n, kind)}" for kind, n in self.skipped.items() if n]
        return grid

    def gather(self, rows: Iterable[tuple[int, Row]]) -> Grid:
        """Fill the grid from rows and their numbers."""
        kept = {line: cells for line, row in rows if (cells := self.cells(row, line))}
        columns = zip(self.names, zip(*kept.values(), strict=True), strict=False)
        return self.close([Column.of(*column) for column in columns], Lines.of(list(kept)))


def error_problem(cell: str, column: object) -> str:
    if cell == UNCOMPUTED:
        return (
            f"the formulas in {column} have no stored values. Open it in a spreadsheet, and save it"
        )
    return f"{cell!r} in {column} is a spreadsheet's error. Correct the formula, or clear the cell"
