"""Ask about each column left over that could hold times, counts or outcomes."""

from __future__ import annotations

from itertools import pairwise

from ..cells.dates import holds_dates
from ..cells.numbers import is_error, is_quantity
from ..cells.states import OTHERS, hint_of_survival, may_survive
from ..grid import Column
from ..names import (
    FAILING,
    HARMLESS,
    IDENTITIES,
    REMARKS,
    SURVIVING,
    THINGS,
    describes,
    has_role,
    is_timed,
    key,
    listed_fate,
    words,
)
from ..options import LISTS, spelled
from ..units import unit_named, unit_spelled
from .finder import Finder, codes, is_numeric, is_serial
from .outcomes import has_marks, is_label

# Among the rows of grouped data some are failures, of which few fall at one time.
_LEAST_COUNT = 20
_NUMEROUS = {*THINGS, "count", "counts", "qty", "quantity", "n", "size", "amount", "total"}
_NUMEROUS |= {"occurrences", "replicates", "repeats", "tested", "population"}
_ENDING = {"removal", "removed", "withdrawn", "withdrawal", "stop", "stopped", "end", "ok", "pass"}


def ask_about_the_rest(finder: Finder) -> None:
    finder.take("units", [column for column in finder.spare if _holds_units(column)][:1])
    fates = ("status", "mode", "lower", "failures", "removals", "failed_on", "censored_times")
    is_settled = finder.has(*fates) or has_marks(finder)
    for column in finder.spare:
        if holds_dates(column):
            continue
        if not finder.has("installed"):
            _ask_about_times(finder, column, is_settled)
        if not is_settled:  # every unit would pass for a failure
            _ask_about_outcomes(finder, column)
        if not finder.has("count", "failures", "removals") and _could_count(finder, column):
            raise finder.unclear(column, "could hold the number of units in each row", "count")
        if (
            finder.has("failures")
            and not finder.has("removals")
            and {*_NUMEROUS, "risk"}.intersection(words(column.name))
        ):
            raise finder.grid.error(
                f"{column} may count units that did not fail, which no other column does. Add a "
                f"column of removals, or give {spelled('ignore', column.name)}"
            )


def _holds_units(column: Column) -> bool:
    """Whether a column gives each row's unit of time, and they differ."""
    cells = set(column.first)
    is_named = {"unit", "units", "uom"}.intersection(words(column.name))
    units = {unit_spelled(cell) for cell in cells}
    return len(units) > 1 and None not in units and bool(is_named or max(map(len, cells)) > 2)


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
    could_be = len(found) <= 3 or all(each.isdecimal() for each in found)
    is_sparse = not is_numeric(column) and not column.filled.all()
    is_measure = is_timed(column.name) and is_numeric(column) and not all(map(str.isdecimal, found))
    if found and not is_measure and ((repeats and could_be) or is_sparse):
        raise finder.unclear(column, "could be a status or a count", "status", "count")


def _could_count(finder: Finder, column: Column) -> bool:
    name, cells = column.name, column.first
    is_number_sign = name.strip() == "#" or words(name) in (["no"], ["nr"])
    if is_number_sign:  # of a row, unless it repeats
        return cells.count("1") > 1 and len(set(cells)) > 1
    if (
        describes(name)
        or is_timed(name)
        or has_role(name, "mode")
        or is_serial(column)
        or not cells
    ):
        return False
    if any(map(is_error, cells)):
        return True
    is_named = bool(_NUMEROUS.intersection(words(name))) or key(name) in ("wt", "wgt")
    if not all(cell.removesuffix(".0").isdecimal() for cell in cells):
        return is_named and all(map(is_quantity, cells))
    values = [int(cell.removesuffix(".0")[:30]) for cell in cells]
    if set(values) == {1}:  # the survivors, in groups, may come last
        return bool(set(column.labels()[0]) - {"1", "1.0", ""})
    if is_named:
        return True
    if len(values) > 2 and {b - a for a, b in pairwise(values)} in ({1}, {-1}):
        return False
    # A row with a serial number, a person's age or many measurements is one unit.
    names = {word for other in finder.spare for word in words(other.name)}
    is_one = names & {*IDENTITIES, "age", "sex", "gender"} or sum(map(is_numeric, finder.spare)) > 4
    return 0 < min(values) <= _LEAST_COUNT and not is_one
