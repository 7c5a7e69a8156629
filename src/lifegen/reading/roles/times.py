"""Which columns hold the lives: one of times, two ends, two lists, or dates."""

from __future__ import annotations

import re

from ..cells.dates import holds_dates
from ..grid import Column
from ..names import (
    NAMES,
    SHIPPED,
    describes,
    is_timed,
    key,
    known,
    listed_fate,
    names_life,
    words,
)
from ..options import DATES, bare, spelled
from .dates import find_dates
from .finder import Finder, has_numbers, is_numeric, whole_numbers
from .lists import find_lists

_RANGE = re.compile(r"[(\[]?(\d[\d.,]*) ?(?:[-\u2013]|to|\.\.|, |;) ?(\d[\d.,]*|inf|∞)[)\]]?")


def find_times(finder: Finder) -> None:
    if find_dates(finder):
        if not finder.has("time", *DATES[1:]):
            _find_ends(finder)
        return
    if find_lists(finder) or _split_ranges(finder) or _find_ends(finder):
        return
    grid, spare = finder.grid, finder.spare
    unknown = finder.unknown()
    if any(
        listed_fate(column.name) == "censored_times" and column not in unknown for column in spare
    ):
        unknown = [
            column for column in unknown if is_timed(column.name) or not describes(column.name)
        ]
    if len(unknown) > 1 and all(is_timed(c.name) != describes(c.name) for c in unknown):
        unknown = [column for column in unknown if is_timed(column.name)] or unknown
    if (
        len(grid.columns) == 1
        and not known(grid.columns[0].name)
        and spare
        and has_numbers(spare[0])
    ):
        unknown = spare[:]
    ends = [c for c in finder.candidates("upper") if key(c.name) in NAMES["upper"][0]]
    column = finder.take("time", finder.candidates("time") or ends or unknown * (len(unknown) == 1))
    if column is None and any(SHIPPED.intersection(words(c.name)) and is_numeric(c) for c in spare):
        raise grid.error(
            f"has shipments, but no periods or times that are known, among {grid.names}. In a "
            "Nevada chart, head each period's returns as in 'July', '2024-07' or '2024-W27'; in a "
            f"table of lives, name their column with {bare('time')}"
        )
    if column is None:
        is_bare = all(c.name.isdecimal() and is_numeric(c) for c in grid.columns)
        listing = (
            f"; or if every cell is a time, give {spelled('layout', 'list')}" if is_bare else ""
        )
        raise grid.error(
            f"no column is known to hold the times, among {grid.names}. Name it with "
            f"{bare('time')}, or give lower and upper{listing}"
        )
    if "time" not in finder.given and key(column.name) in ("age", "x"):  # often a covariate
        for other in spare:
            if names_life(other.name) and is_numeric(other) and not _holds_years(other):
                raise finder.rivals("time", column, other)
    others = [
        c
        for c in spare
        if holds_dates(c) or _shows_clock(c) or (is_timed(c.name) and is_numeric(c))
    ]
    if "time" not in finder.given and _shows_clock(column) and others:
        raise finder.unclear(column, "could hold lives or times of day", "time")


def _holds_years(column: Column) -> bool:
    years = whole_numbers(column)
    return "year" in words(column.name) and bool(years) and min(years) > 1800


def _shows_clock(column: Column) -> bool:
    """Whether every cell could be a time of day."""
    clock = re.compile(r"([01]?\d|2[0-3]):\d\d(:[\d.]+)?")
    is_duration = {"life", "duration", "age", "runtime", "ttf"}.intersection(words(column.name))
    return bool(column.first) and not is_duration and all(map(clock.fullmatch, column.first))


def _find_ends(finder: Finder) -> bool:
    roles, given = finder.roles, finder.given
    lowers, uppers = (
        [roles[end]] if end in roles else [] if "time" in roles else finder.candidates(end)
        for end in ("lower", "upper")
    )
    if not finder.has("lower", "installed") and finder.candidates(
        "time"
    ):  # start and end may be dates
        lowers, uppers = (
            [c for c in found if is_numeric(c) and not _shows_clock(c)]
            for found in (lowers, uppers)
        )
    if uppers and not lowers and key(uppers[0].name) == "time2":
        lowers = finder.candidates("time")
    if lowers and not uppers and ("lower" in roles or key(lowers[0].name) == "lastinspected"):
        uppers = [roles.pop("time")] if "time" in roles else finder.candidates("time")
    if lowers and uppers and "time" not in roles:
        if "lower" not in given and _shows_clock(lowers[0]) and _shows_clock(uppers[0]):
            raise finder.unclear(lowers[0], "could hold ages or times of day", "lower")
        finder.take("lower", lowers)
        finder.take("upper", uppers)
        for column in finder.candidates("time") if "lower" not in given else ():
            if key(column.name) in NAMES["time"][0]:
                raise finder.unclear(column, "stands beside a start and an end", "time")
        return True
    if given & {"lower", "upper"}:
        raise finder.grid.error("an interval needs two ends. Give lower and upper, or only time")
    if lowers and "entry" not in roles and key(lowers[0].name) in NAMES["lower"][0]:
        raise finder.unclear(lowers[0], "could start an interval or a watch", "lower", "entry")
    return False


def _split_ranges(finder: Finder) -> bool:
    """Make two ends of a column with cells such as "100-200", "<100" and "500+"."""
    if finder.has("lower", "upper"):
        return False
    found = [
        column
        for column in ([finder.roles["time"]] if finder.has("time") else finder.spare)
        if finder.has("time") or is_timed(column.name) or key(column.name) in ("interval", "range")
        if 2 * sum(bool(_RANGE.fullmatch(cell)) for cell in column.first) >= len(column.first) > 0
    ]
    if len(found) != 1 or (
        not finder.has("time") and any(map(is_numeric, set(finder.candidates("time")) - {*found}))
    ):
        return False
    column = finder.take("time", found)
    assert column is not None
    ends = list(map(_ends, finder.roles.pop("time").cells()))
    for role, cells in zip(("lower", "upper"), zip(*ends, strict=True), strict=True):
        finder.roles[role] = Column.of(column.name, cells)
        finder.roles[role].typed = column.typed
    finder.given.add("lower")
    return True


def _ends(cell: str) -> tuple[str, str]:
    if found := _RANGE.fullmatch(cell):
        return found[1], found[2]
    if cell[:1] in ("<", "≤"):
        return "", cell[1:].lstrip("= ")
    if cell[:1] in (">", "≥") or cell[-1:] == "+":
        return cell.strip(">≥=+ "), ""
    return cell, cell
