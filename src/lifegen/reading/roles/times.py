"""Which columns hold the lives: one of times, two ends, two lists, or dates."""

from __future__ import annotations

import re

import numpy as np

from ..cells.dates import holds_dates
from ..cells.numbers import is_quantity, numbers
from ..cells.units import unit_named
from ..grid import Column
from ..names import (
    HARMLESS,
    IDENTITIES,
    NAMES,
    TIMING,
    describes,
    is_timed,
    key,
    known,
    listed_fate,
    words,
)
from ..options import DATES, LISTS, spelled
from .finder import Finder, codes, has_numbers, is_numeric, is_serial

_DATED = {
    role: re.compile(rf"\b(?:{pattern})")
    for role, pattern in {
        "failed_on": r"fail|return|claim|died|death|broke|repair|rma\b|event|ausfall",
        "last_seen": r"end\b|ended|stop|last|remov|retir|censor|suspen|exit|to\b|scrap|replac|"
        r"decommis|as of|out\b|withdr|finish|follow",
        "installed": r"install|start|commission|(in)? ?service|deploy|begin|began|from\b|activat|"
        r"in\b|enrol|inbetrieb",
        "made": r"ship|sold|sale|purchas|deliver|manufact|mfg|buil[td]|produc|born|birth|entry",
    }.items()
}
_RANGE = re.compile(r"[(\[]?(\d[\d.,]*) ?(?:[-\u2013]|to|\.\.|, |;) ?(\d[\d.,]*|inf|∞)[)\]]?")


def find_times(finder: Finder) -> None:
    if _find_dates(finder) or _find_lists(finder) or _split_ranges(finder) or _find_ends(finder):
        return
    grid, spare = finder.grid, finder.spare
    unknown = _unknown(finder)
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
    if column is None:
        example = spelled("time", (unknown or grid.columns)[0].name)
        is_bare = all(c.name.isdecimal() and is_numeric(c) for c in grid.columns)
        listing = f"; or if every cell is a time, give {spelled('layout', 'list')}" * is_bare
        raise grid.error(
            f"no column is known to hold the times, among {grid.names}. Name it, as in {example}, "
            f"or give lower and upper{listing}"
        )
    others = [
        c
        for c in spare
        if holds_dates(c) or _shows_clock(c) or (is_timed(c.name) and is_numeric(c))
    ]
    if "time" not in finder.given and _shows_clock(column) and others:
        raise finder.unclear(column, "could hold lives or times of day", "time")


def _unknown(finder: Finder) -> list[Column]:
    """The numeric columns whose names say nothing certain."""
    return [
        column
        for column in finder.spare
        if is_numeric(column)
        and key(column.name) not in HARMLESS
        and not any(key(column.name) in sure | weak for sure, weak in NAMES.values())
        and listed_fate(column.name) != "censored_times"
        and not {"date", "installed", "shipped"}.intersection(words(column.name))
        and (is_timed(column.name) or not is_serial(column))
    ]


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


def _says_time(column: Column) -> bool:
    return bool(TIMING.intersection(words(column.name))) or unit_named(column.name) is not None


def _find_lists(finder: Finder) -> bool:
    """A column of failure times beside one of survivors' times, or either alone."""
    roles, spare = finder.roles, finder.spare
    failing, surviving = (
        [roles[role]]
        if role in roles
        else [c for c in spare + finder.empty if listed_fate(c.name) == role and has_numbers(c)]
        for role in LISTS
    )
    if finder.has(*LISTS):
        if finder.has("time", "lower", "upper"):
            raise finder.grid.error("lists of times have no other time. Leave one option out")
        if not failing and (others := finder.candidates("time")):
            raise finder.unclear(others[0], "could hold the failure times", "failure_times")
    elif finder.has("lower", "upper", "failures", "removals") or not _are_lists(
        finder, failing, surviving
    ):
        return False
    for role, found in zip(LISTS, (failing, surviving), strict=True):
        finder.take(role, [column for column in found if not column.is_empty] or found[:1])
    return True


def _are_lists(finder: Finder, failing: list[Column], surviving: list[Column]) -> bool:
    """Whether the names and the cells leave no doubt. `failing` gains a column of plain times."""
    lists = failing + surviving
    times = [finder.roles["time"]] if finder.has("time") else finder.candidates("time")
    times = [column for column in times if column not in lists]
    # With no word of time in their names, they may be flags or counts.
    is_bare = not any(map(_says_time, lists))
    numeric = [c for c in finder.spare if c not in lists and is_numeric(c)]
    unknown = [c for c in numeric if is_timed(c.name) or not (describes(c.name) or known(c.name))]
    is_flag = any(codes(column) <= {"0", "1"} and not column.is_empty for column in lists)
    if not surviving or (is_flag and not all(map(_says_time, surviving))):
        return bool(failing) and is_bare and not (times or numeric or is_flag or finder.has("time"))
    if times and not failing and len(times) == 1 and not finder.has("time"):
        if surviving[0].is_empty or (times[0].filled & surviving[0].filled).any():
            return False
        failing += times
    elif times or finder.has("time") or (is_bare and unknown) or any(map(_is_end, numeric)):
        return False
    if is_bare and any("0" in codes(column) for column in lists):
        raise finder.unclear(lists[0], "could hold times or counts", "failure_times", "failures")
    both = failing[0].filled & surviving[0].filled if failing else None
    if both is None or not both.any():
        return True
    # A row may be one unit, with the time at which it failed and that at which its watch ended.
    is_plural = any(
        word.endswith("s") and not unit_named(word) for word in words(surviving[0].name)
    )
    has_units = any(
        IDENTITIES.union({"id", "unit"}).intersection(words(c.name)) for c in finder.spare
    )
    has_status = any(column not in lists for column in finder.candidates("status"))
    is_paired = surviving[0].filled.all() and not (is_plural or is_bare)
    if is_paired and not failing[0].filled.all():
        ends = [
            numbers(finder.grid, c, d, False).values
            for c in lists[:1] + surviving[:1]
            for d in ".,"
        ]
        is_paired = not (np.fmin(*ends[:2]) > np.fmax(*ends[2:])).any()
    if has_units or has_status or is_paired:
        raise finder.grid.error(
            f"{failing[0]} and {surviving[0]} both hold a time, for two units or for one. Say "
            f"which: {spelled('censored_times', surviving[0].name)} for two; for one, leave only "
            f"the earlier time, or give {spelled('ignore', surviving[0].name)}",
            int(both.argmax()),
        )
    return True


def _is_end(column: Column) -> bool:
    return key(column.name) in NAMES["lower"][0] | NAMES["upper"][0]


def _date_role(column: Column) -> str | None:
    said = " ".join(words(column.name))
    return next((role for role, pattern in _DATED.items() if pattern.search(said)), None)


def _find_dates(finder: Finder) -> bool:
    """The day on which each life began, and those on which it ended. Ages, if any, come first."""
    options, roles = finder.options, finder.roles
    is_asked = (
        finder.has(*DATES)
        or options.as_of is not None
        or (options.cutoff is not None and not finder.has("cutoff"))
    )
    dated = [c for c in finder.spare if holds_dates(c) and key(c.name) not in NAMES["cutoff"][0]]
    if not is_asked:
        others = [c for c in finder.spare if c not in dated and is_numeric(c)]
        times = finder.candidates("time")
        has_ages = any(is_timed(c.name) or _is_end(c) or c in times for c in others)
        if has_ages or not dated or finder.has("time", "lower", *LISTS):
            return False
        if len(dated) == 1 and _unknown(finder):
            return False
    dated += [
        c
        for c in finder.spare + finder.empty
        if not c.first and _date_role(c) in ("failed_on", "last_seen")
    ]
    by_role = {role: [c for c in dated if _date_role(c) == role] for role in _DATED}
    if not finder.take("installed", by_role["installed"] or by_role["made"]):
        if not is_asked:
            return False
        raise finder.grid.error(
            f"no column is known to hold the dates on which the lives began, among "
            f"{finder.grid.names}. Name it, as in "
            f"{spelled('installed', (dated or finder.grid.columns)[0].name)}"
        )
    if finder.has("time", "lower", "upper") or {"lower", "upper"} <= {key(c.name) for c in dated}:
        return finder.has("time") or _find_ends(finder)
    for role in ("failed_on", "last_seen"):
        finder.take(role, [c for c in by_role[role] if c.first] or by_role[role][:1])
    failed = roles.get("failed_on")
    for column in (c for c in dated if c in finder.spare and _date_role(c) is None):
        if failed is None or not (finder.has("last_seen") or (column.filled & failed.filled).any()):
            raise finder.unclear(
                column, "could date failures or survivors", "failed_on", "last_seen"
            )
    if not finder.has("failed_on", "last_seen"):
        raise finder.grid.error(
            f"no column is known to hold the dates of failure, among {finder.grid.names}. Name "
            "it with failed_on (--failed-on), or a column of ages with time (--time)"
        )
    unknown = [] if is_asked else [c for c in _unknown(finder) if not describes(c.name)]
    if len(unknown) == 1 and all(map(is_quantity, unknown[0].first)):
        raise finder.unclear(unknown[0], "could hold the lives, in place of the dates", "time")
    return True
