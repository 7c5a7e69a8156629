"""Account for each column that has no role.

One that looks like a missing part of the lives is refused, and one that is known to be harmless is
listed. Of any other that could bear on the lives, the user is warned.
"""

from __future__ import annotations

import re

import numpy as np

from ..cells.dates import holds_dates
from ..cells.numbers import is_quantity
from ..cells.states import hint_of_survival, may_survive
from ..grid import Column, quoted
from ..names import (
    FAILING,
    HARMLESS,
    IDENTITIES,
    REMARKS,
    SURVIVING,
    TESTED,
    THINGS,
    describes,
    has_role,
    is_timed,
    key,
    known,
    listed_fate,
    names_label,
    names_life,
    names_stress,
    words,
)
from ..options import COUNTS, LISTS, OTHERS, bare, spelled
from ..units import unit_named, unit_spelled
from .finder import Finder, codes, is_numeric, is_serial, whole_numbers
from .outcomes import has_marks, is_label, is_worded

_NUMEROUS = {*THINGS, "count", "counts", "qty", "quantity", "n", "size", "amount", "total"}
_NUMEROUS |= {"occurrences", "replicates", "repeats", "tested", "population"}
_ENDING = {"removal", "removed", "withdrawn", "withdrawal", "stop", "stopped", "end", "ok", "pass"}
_FATES = (
    "status",
    "mode",
    "failures",
    "removals",
    "tested",
    "failed_on",
    "censored_times",
    "shipped",
)
_STARTS_WITH_NUMBER = re.compile(r"[(\[<>≤≥]? ?[-+]?\.?\d")


def account_for_the_rest(finder: Finder) -> None:
    grid = finder.grid
    finder.take("units", [column for column in finder.spare if _holds_units(column)][:1])
    has_fates = finder.has(*_FATES) or has_marks(finder)
    for column in finder.spare:
        if not holds_dates(column):
            _refuse_missing_part(finder, column, has_fates or finder.has("lower"))
    has_fates = has_fates or (finder.has("upper") and not finder.roles["upper"].filled.all())
    judged = [] if finder.options.ignores_others else finder.spare
    unknown = [column for column in judged if not _is_harmless(finder, column, has_fates)]
    harmless = [column for column in finder.spare if column not in unknown]
    if listed := [*finder.ignored, *harmless, *(c for c in finder.empty if known(c.name))]:
        grid.notes.append(f"ignored {quoted(listed, 20)}")
    if unknown:
        roles = ["time", "count", "entry", "cutoff", "status"]
        if all(map(holds_dates, unknown)):
            roles = ["installed", "last_seen", "entry", "cutoff"]
        free = [bare(role) for role in roles if role not in finder.given] or [bare(roles[0])]
        remedy = f"name it with {' or '.join(free)}"
        if finder.has("shipped"):
            remedy = "head its returns with their period alone, as the others are"
        ignoring = spelled("ignore", OTHERS if unknown[1:] else unknown[0].name)
        grid.doubt(
            f"did not know what to make of {quoted(unknown, 8)}",
            f"{'these columns were' if unknown[1:] else 'this column was'} not used, but may bear "
            f"on the lives: {quoted(unknown, 50)}. If so, {remedy}; if not, give {ignoring}",
        )


def _is_harmless(finder: Finder, column: Column, has_fates: bool) -> bool:
    """`has_fates` tells whether the table says in some other way which units failed."""
    name, cells = column.name, column.first
    if names_stress(name):
        return not _could_be_life(finder, column)
    if has_role(name, "mode"):
        return has_fates or len(codes(column)) == 1
    if holds_dates(column):
        return names_label(name)
    if _repeats_status(finder, column):
        return True
    if is_numeric(column) or all(map(_STARTS_WITH_NUMBER.match, cells[:200])):
        return _are_harmless_numbers(finder, column, has_fates)
    if is_worded(column, []) and len(codes(column)) > 1:  # a second status
        return "status" in finder.given
    is_serial_text = len(set(cells)) == len(cells) and all(re.search(r"\d", c) for c in cells[:200])
    return has_fates or is_serial_text or describes(name) or names_label(name)


def _are_harmless_numbers(finder: Finder, column: Column, has_fates: bool) -> bool:
    name, cells = column.name, column.first
    is_first = column is finder.grid.columns[0] and not is_timed(name)
    if is_first and is_serial(column) and (len(cells) > 4 or name == "1"):
        return True
    if REMARKS.intersection(words(name)):
        return not all(map(is_quantity, cells))
    if not names_label(name):
        return False
    is_measure = any(map(is_quantity, cells[:20])) and not all(map(_is_code, cells[:200]))
    sizes = whole_numbers(column)  # as of single failures, and groups of survivors
    is_tally = sizes.count(1) > 1 and max(sizes) > 5 * len(set(sizes))
    is_part = (is_tally and not finder.has(*COUNTS)) or ({*sizes} == {0, 1} and not has_fates)
    return not (is_measure or is_part)


def _could_be_life(finder: Finder, stress: Column) -> bool:
    """Where the times were a guess, "Soak hours" or "Strength (MPa)" may be the right one."""
    if (time := finder.roles.get("time")) is None or "time" in finder.given:
        return False
    if key(time.name) in ("age", "x", "t"):
        return is_timed(stress.name)
    is_guess = not (has_role(time.name, "time") or names_life(time.name))
    return is_guess and len(set(stress.first)) > 0.9 * len(stress.first)


def _is_code(cell: str) -> bool:
    """Whether a cell could be a label, as 12 and 3.1 could, and 3.168 or 0.5 could not."""
    return not re.fullmatch(r"-?(0[.,]\d*[1-9]|\d+[.,]\d+[1-9])\d*", cell)


def _repeats_status(finder: Finder, column: Column) -> bool:
    """Whether it is the status again, in other words or as 0 and 1."""
    if (status := finder.roles.get("status")) is None:
        return False
    if is_numeric(column):
        is_status = known(column.name) and codes(column) == {"0", "1"}
    else:
        is_status = is_worded(column, [])
    return is_status and np.array_equal(status.labels()[1], column.labels()[1])


def _holds_units(column: Column) -> bool:
    """Whether a column gives each row's unit of time, and they differ."""
    cells = set(column.first)
    is_named = {"unit", "units", "uom"}.intersection(words(column.name))
    units = {unit_spelled(cell) for cell in cells}
    return len(units) > 1 and None not in units and bool(is_named or max(map(len, cells)) > 2)


def _refuse_missing_part(finder: Finder, column: Column, is_settled: bool) -> None:
    if finder.has("shipped"):
        return
    if not finder.has("installed"):
        _ask_about_times(finder, column, is_settled)
    if not is_settled:  # every unit would pass for a failure
        _ask_about_outcomes(finder, column)
    if not finder.has(*COUNTS) and _looks_like_counts(finder, column):
        if key(column.name) in TESTED:
            raise finder.grid.error(
                f"{column} counts units, and no column is known to count those that failed. Name "
                f"that with {bare('failures')}, or give {spelled('count', column.name)} if each "
                "row's units shared its time and its fate"
            )
        raise finder.unclear(column, "could hold the number of units in each row", "count")
    is_numerous = {*_NUMEROUS, "risk"}.intersection(words(column.name))
    if finder.has("failures") and not finder.has("removals", "tested", "passed") and is_numerous:
        raise finder.grid.error(
            f"{column} may count units that did not fail, which no other column does. Add a "
            f"column of removals, or give {spelled('ignore', column.name)}"
        )


def _ask_about_times(finder: Finder, column: Column, is_settled: bool) -> None:
    if not is_numeric(column) or is_serial(column) or codes(column) <= {"0", "1"}:
        return
    said, is_sparse = set(words(column.name)), not column.filled.all()
    if listed_fate(column.name) == "censored_times" and is_timed(column.name):
        # Beside a status, a full column is where each unit's watch would have ended.
        is_unused = finder.has("status") and ("time" in finder.given or not is_sparse)
        if not (is_unused or finder.has("lower")):
            raise finder.unclear(column, "could hold survivors' times", "censored_times")
    is_aside = (describes(column.name) and not may_survive(column.name)) or said == {"age"}
    if (is_settled and not finder.has(*LISTS)) or is_aside:
        return
    if "time" in finder.given and not said & SURVIVING:
        return
    is_twin = _is_twin(column, finder.roles.get("time"))
    has_fate = may_survive(column.name) or bool(said & (SURVIVING | FAILING | _ENDING))
    if is_sparse or is_twin or (has_fate and (is_timed(column.name) or len(codes(column)) > 2)):
        raise finder.unclear(column, "could hold more times", "time", "censored_times")


def _is_twin(column: Column, other: Column | None) -> bool:
    """Whether two names differ as "Hours" and "Hours B" do."""
    if other is None or unit_named(column.name) != unit_named(other.name):
        return False
    one, two = ({w for w in words(c.name) if len(w) > 1 and w.isalpha()} for c in (column, other))
    return one == two and bool(one)


def _ask_about_outcomes(finder: Finder, column: Column) -> None:
    if (hint := hint_of_survival(column)) and not (len(hint) == 2 and is_label(column)):
        raise finder.grid.error(
            f"{hint[:60]!r} in {column} may mean that this unit did not fail. Say which: "
            f"{spelled('status', column.name)} with {spelled('censor_code', hint[:200])} and "
            f"{spelled('failure_code', OTHERS)}, or {spelled('ignore', column.name)}",
            next(row for row, cell in enumerate(column.cells()) if cell == hint),
        )
    found = codes(column)
    is_spoken_of = not is_label(column) and all(len(each) > 2 and each.isalpha() for each in found)
    is_flag = found == {"0", "1"} or (is_spoken_of and not REMARKS.intersection(words(column.name)))
    if key(column.name) in HARMLESS or (describes(column.name) and not is_flag):
        return
    repeats = len(found) < len(column.first) or found <= {"0", "1"}
    is_sparse = not is_numeric(column) and not column.filled.all()
    is_measure = is_timed(column.name) and is_numeric(column) and not all(map(str.isdecimal, found))
    if found and not is_measure and ((repeats and len(found) <= 3) or is_sparse):
        other = "count" if is_numeric(column) else "mode"
        raise finder.unclear(column, f"could be a status or a {other}", "status", other)


def _looks_like_counts(finder: Finder, column: Column) -> bool:
    """By its name; or as it has a row of one unit and larger groups, and is no run of codes."""
    name, values = column.name, set(whole_numbers(column))
    is_sign = name.strip() == "#" or words(name) in (["no"], ["nr"])
    if is_timed(name) or has_role(name, "mode") or (describes(name) and not is_sign):
        return False
    if _NUMEROUS.intersection(words(name)) or key(name) in ("wt", "wgt"):
        is_idle = values == {1} or is_serial(column)
        return bool(column.first) and not is_idle and all(map(is_quantity, column.first))
    # A row with a serial number, a person's age or many measurements is one unit.
    names = {word for other in finder.spare for word in words(other.name)}
    is_one = names & {*IDENTITIES, "age", "sex", "gender"} or sum(map(is_numeric, finder.spare)) > 4
    if is_sign:  # of a row, unless it repeats
        is_one = column.first.count("1") < 2
    return min(values, default=0) == 1 and max(values) > len(values) and not is_one
