"""Decide what each column holds, from the options and the names."""

from __future__ import annotations

from itertools import islice

from .grid import Column, Grid
from .names import HARMLESS, MEANS_CENSORED, MEANS_FAILED, NAMES, key, plain
from .numbers import MISSING, is_number
from .options import Options, listed, spelled
from .states import WORDS, code

Roles = dict[str, Column]
_SEEN = 2000  # cells, by which a column is judged


def find_roles(grid: Grid, options: Options, kept: list[Column]) -> Roles:
    """The columns by role, other than those `kept`. Those left over are noted on the grid."""
    roles = {role: named(grid, name, role) for role, name in options.named.items()}
    shared = sum(
        roles.get(a, 0) is roles.get(b) for a, b in (("lower", "upper"), ("mode", "status"))
    )
    if len(set(roles.values())) < len(roles) - shared:
        raise grid.error("one column is named for two purposes. Give each its own")
    ignored = [named(grid, name, "ignore") for name in listed(options.ignore)]
    unnamed = [
        column for column in grid.columns if column not in (*roles.values(), *ignored, *kept)
    ]
    spare = [column for column in unnamed if any(column.cells())]
    finder = _Finder(grid, roles, spare, [column for column in unnamed if column not in spare])
    finder.find_times()
    finder.find_counts()
    finder.find_status(bool(listed(options.failure_code) or listed(options.censor_code)))
    if left := [repr(column.name[:40]) for column in (*ignored, *spare)]:
        grid.notes.append(f"ignored {', '.join(left[:8])}{' and more' * (len(left) > 8)}")
    return roles


def named(grid: Grid, name: str, option: str) -> Column:
    for spell in (str, plain, key):
        found = [column for column in grid.columns if spell(column.name) == spell(name)]
        if len(found) == 1:
            return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(grid.columns):
        return grid.columns[int(name) - 1]
    raise grid.error(
        f"{option} is {name[:60]!r}, and no one column has that name. Give one of {_names(grid)}, "
        "or a position counted from 1"
    )


def _names(grid: Grid) -> str:
    return ", ".join(repr(column.name[:30]) for column in grid.columns[:20])


def _cells(column: Column) -> list[str]:
    filled = (cell for cell in column.cells() if cell.lower() not in MISSING)
    return list(islice(filled, _SEEN))


def _is_numeric(column: Column) -> bool:
    cells = _cells(column)
    return not cells or any(is_number(cell) or "inf" in cell.lower() for cell in cells)


def _codes(column: Column) -> set[str]:
    return set(map(code, _cells(column)))


def _is_serial(column: Column) -> bool:
    cells = _cells(column)
    return len(cells) > 2 and any(cells == [str(i + k) for i in range(len(cells))] for k in (0, 1))


class _Finder:
    def __init__(self, grid: Grid, roles: Roles, spare: list[Column], empty: list[Column]) -> None:
        self.grid, self.roles, self.spare, self.given = grid, roles, spare, set(roles)
        # A column with no cell at all is the open end of every interval, or else is refused.
        self.empty = empty

    def candidates(self, role: str) -> list[Column]:
        sure, weak = NAMES[role]
        pool = self.spare + ([] if role == "entry" else self.empty)
        found = [column for column in pool if key(column.name) in sure]
        if role != "status" and any(map(_is_numeric, found)):
            found = list(filter(_is_numeric, found))
        return found or [
            column
            for column in self.spare
            if key(column.name) in weak and (role == "status" or _is_numeric(column))
        ]

    def take(self, role: str, found: list[Column] | None = None) -> Column | None:
        if role not in self.roles:
            found = self.candidates(role) if found is None else found
            if len(found) > 1:
                raise self.grid.error(
                    f"{found[0]} and {found[1]} could each be the {role}. Name one, as in "
                    f"{spelled(role, found[0].name)}"
                )
            for column in found:
                self.roles[role] = column
                self.spare[:] = [other for other in self.spare if other is not column]
        return self.roles.get(role)

    def unclear(self, column: Column, problem: str, *options: str) -> Exception:
        choices = " or ".join(spelled(option, column.name) for option in (*options, "ignore"))
        return self.grid.error(f"{column} {problem}. Say which: {choices}")

    def find_times(self) -> None:
        roles = self.roles
        lowers, uppers = (
            [roles[end]] if end in roles else [] if "time" in roles else self.candidates(end)
            for end in ("lower", "upper")
        )
        if "lower" not in roles and self.candidates("time"):  # start and end may be dates
            lowers, uppers = (list(filter(_is_numeric, found)) for found in (lowers, uppers))
        if uppers and not lowers and key(uppers[0].name) == "time2":
            lowers = self.candidates("time")
        if lowers and not uppers and ("lower" in roles or key(lowers[0].name) == "lastinspected"):
            uppers = [roles.pop("time")] if "time" in roles else self.candidates("time")
        if lowers and uppers and "time" not in roles:
            self.take("lower", lowers)
            self.take("upper", uppers)
            for column in self.candidates("time") if "lower" not in self.given else ():
                if key(column.name) in NAMES["time"][0]:
                    raise self.unclear(column, "stands beside a start and an end", "time")
            return
        if self.given & {"lower", "upper"}:
            raise self.grid.error("an interval needs two ends. Give lower and upper, or only time")
        if lowers and "entry" not in roles and key(lowers[0].name) in NAMES["lower"][0]:
            raise self.unclear(lowers[0], "could start an interval or a watch", "lower", "entry")
        unknown = [
            column
            for column in self.spare
            if _is_numeric(column)
            and key(column.name) not in HARMLESS.split()
            and not any(key(column.name) in sure | weak for sure, weak in NAMES.values())
            and not _is_serial(column)
        ]
        ends = [column for column in uppers if key(column.name) in NAMES["upper"][0]]
        if not self.take("time", self.candidates("time") or ends or unknown * (len(unknown) == 1)):
            example = spelled("time", (unknown or self.grid.columns)[0].name)
            raise self.grid.error(
                f"no column is known to hold the times, among {_names(self.grid)}. Name it, as in "
                f"{example}, or give lower and upper"
            )

    def find_counts(self) -> None:
        roles = self.roles
        self.take("entry")
        if "status" not in roles:
            self._find_table()
        count = self.take("count")
        if count and "count" not in self.given:
            if "failures" in roles:
                raise self.unclear(count, "has no place in an inspection table", "failures")
            if key(count.name) in NAMES["count"][1] and _is_serial(count):
                raise self.unclear(count, "could number the rows or count the units", "count")

    def _find_table(self) -> None:
        """The columns of a progressive or an inspection table."""
        roles = self.roles
        failed, censored = (
            [c for c in self.spare if key(c.name) in names.split() and _is_numeric(c)]
            for names in (MEANS_FAILED, MEANS_CENSORED)
        )
        failures, removals = self.candidates("failures"), self.candidates("removals")
        if failed and censored and _codes(failed[0]) | _codes(censored[0]) <= {"0", "1"}:
            pairs = zip(failed[0].cells(), censored[0].cells(), strict=True)
            if all(code(one) != code(other) for one, other in pairs):
                self.take("status", failed)
                return
        is_table = "removals" in roles or removals or (censored and (failures or failed))
        if "failures" in roles or (is_table and (failures or failed)):
            self.take("failures", failures or failed)
            self.take("removals", removals or censored)
        elif failures and "lower" in roles:
            self.take("count", failures)
        elif failures and not self.candidates("status"):
            problem = "could count the failures at each time or since the last, or be a status"
            raise self.unclear(failures[0], problem, "count", "failures", "status")
        elif found := self.take("removals"):
            flag = _codes(found) <= {"0", "1"} and key(found.name) in ("removed", "withdrawn")
            if "removals" not in self.given and (flag or self.candidates("status")):
                raise self.unclear(
                    found, "could count removals or be a status", "removals", "status"
                )

    def find_status(self, has_codes: bool) -> None:
        roles = self.roles
        if roles.keys() & {"failures", "removals"}:
            if "status" in roles:
                raise self.grid.error("a table of removals has no status. Leave one option out")
            return
        worded = [c for c in self.spare if _codes(c) and _codes(c) <= WORDS.keys()]
        found = self.candidates("status")
        if not any(key(column.name) in NAMES["status"][0] for column in found):
            found = worded or ([] if "lower" in roles else found)
        if self.take("status", found) or roles.keys() & {"lower", "mode"}:
            return
        if has_codes:
            raise self.grid.error(
                f"no column is known to be the status. Name one of {_names(self.grid)}"
            )
        if any(cell[-1:] == "+" for cell in roles["time"].cells()):
            return
        for column in self.spare:  # with none, every unit would pass for a failure
            codes, cells = _codes(column), _cells(column)
            repeats = len(codes) < len(cells) or codes <= {"0", "1"}
            could_be = len(codes) <= 3 or all(each.isdecimal() for each in codes)
            if key(column.name) not in HARMLESS.split() and repeats and could_be:
                raise self.unclear(column, "could be a status or a count", "status", "count")
