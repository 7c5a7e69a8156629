"""The columns that have a role so far, and those that could still take one."""

from __future__ import annotations

from ..cells.dates import holds_dates, parse
from ..cells.numbers import is_error, is_number, is_value, tail_of
from ..cells.states import code
from ..grid import Column, Grid, remembered
from ..names import HARMLESS, NAMES, has_role, is_timed, key, names_stress, plain, words
from ..options import OTHERS, Options, bare, listed, spelled

Roles = dict[str, Column]


def named(grid: Grid, name: str, option: str) -> Column:
    for spell in (str, plain, key):
        found = [column for column in grid.columns if spell(column.name) == spell(name)]
        if len(found) == 1:
            return found[0]
    modes = [column for column in grid.columns if has_role(column.name, "mode")]
    if name == "mode" and len(modes) == 1:  # the default, which any usual name meets
        return modes[0]
    if name.isdecimal() and 1 <= int(name) <= len(grid.columns):
        return grid.columns[int(name) - 1]
    raise grid.error(
        f"{option} is {name[:60]!r}, and no one column has that name. Give one of {grid.names}, "
        "or a position counted from 1"
    )


@remembered
def is_numeric(column: Column) -> bool:
    """Whether a column could be meant to hold numbers."""
    cells = column.first
    if not cells or holds_dates(column):
        return not cells
    if any(
        is_number(c) or is_error(c) or c.lower().lstrip("+-") == "inf" for c in dict.fromkeys(cells)
    ):
        return True
    return 2 * sum(map(is_value, cells[:200])) > len(cells[:200])


def has_numbers(column: Column) -> bool:
    """Whether its cells start with numbers, whatever follows them."""
    return is_numeric(column) or all(tail_of(cell) is not None for cell in column.first[:200])


@remembered
def codes(column: Column) -> frozenset[str]:
    return frozenset(map(code, set(column.first)))


def is_serial(column: Column) -> bool:
    cells = column.first
    return (
        len(cells) > 2
        and cells[0] in ("0", "1")
        and all(cell == str(i) for i, cell in enumerate(cells, int(cells[0])))
    )


@remembered
def whole_numbers(column: Column) -> list[int]:
    """The first cells, if all of them are counts; else none."""
    cells = [cell.removesuffix(".0")[:30] for cell in column.first]
    return list(map(int, cells)) if all(map(str.isdecimal, cells)) else []


def is_end(column: Column) -> bool:
    return key(column.name) in NAMES["lower"][0] | NAMES["upper"][0]


class Finder:
    def __init__(self, grid: Grid, options: Options, kept: list[Column]) -> None:
        self.grid, self.options = grid, options
        names = options.named
        if parse(names.get("cutoff", "")) and not grid.has(names["cutoff"]):
            del names["cutoff"]  # a date
        self.roles = roles = {role: named(grid, name, role) for role, name in names.items()}
        self.given = set(roles)
        pairs = (("lower", "upper"), ("mode", "status"), ("mode", "by"))
        if len(set(roles.values())) < len(roles) - sum(
            roles.get(a, 0) is roles.get(b) for a, b in pairs
        ):
            raise grid.error("one column is named for two purposes. Give each its own")
        ignored = [name for name in listed(options.ignore) if name != OTHERS or grid.has(name)]
        self.ignored = [named(grid, name, "ignore") for name in ignored]
        unnamed = [c for c in grid.columns if c not in (*roles.values(), *self.ignored, *kept)]
        self.spare = [column for column in unnamed if not column.is_empty]
        # A column with no cell at all is the open end of every interval, or else is refused.
        self.empty = [column for column in unnamed if column.is_empty]

    def candidates(self, role: str) -> list[Column]:
        sure, weak = NAMES[role]
        is_text = role in ("status", "mode")
        pool = self.spare + ([] if role in ("entry", "cutoff", "mode") else self.empty)
        found = [column for column in pool if key(column.name) in sure]
        if not is_text and any(map(is_numeric, found)) and "installed" not in self.roles:
            found = list(filter(is_numeric, found))
        fits = has_numbers if role == "time" else is_numeric
        found = found or [c for c in self.spare if key(c.name) in weak and (is_text or fits(c))]
        return [column for column in found if not names_stress(column.name)] or found  # "T (°C)"

    def take(self, role: str, found: list[Column] | None = None) -> Column | None:
        if role not in self.roles:
            found = self.candidates(role) if found is None else found
            if len(found) > 1:
                raise self.rivals(role, *found[:2])
            for column in found:
                self.roles[role] = column
                self.use(column)
        return self.roles.get(role)

    def use(self, *columns: Column) -> None:
        """Account for columns that are read in some other way than by a role of their own."""
        self.spare[:] = [other for other in self.spare if other not in columns]
        self.empty[:] = [other for other in self.empty if other not in columns]

    def unknown(self) -> list[Column]:
        """The numeric columns whose names say nothing certain."""
        return [
            column
            for column in self.spare
            if is_numeric(column)
            and key(column.name) not in HARMLESS
            and not any(has_role(column.name, role) for role in NAMES)
            and not {"date", "installed", "shipped", "id", "serial", "sn"} & {*words(column.name)}
            and words(column.name) not in (["no"], ["nr"])
            and (is_timed(column.name) or not is_serial(column))
        ]

    def has(self, *roles: str) -> bool:
        return not self.roles.keys().isdisjoint(roles)

    def rivals(self, role: str, one: Column, other: Column) -> Exception:
        problem = f"{one} and {other} could each be the {role}"
        return self.grid.error(f"{problem}. Name the right one with {bare(role)}")

    def unclear(self, column: Column, problem: str, *options: str) -> Exception:
        choices = " or ".join(spelled(option, column.name) for option in (*options, "ignore"))
        return self.grid.error(f"{column} {problem}. Say which: {choices}")
