"""Ask about each column left over that could hold times, counts or outcomes."""

from __future__ import annotations

from itertools import pairwise

from ..cells.dates import holds_dates
from ..cells.numbers import is_error, is_quantity
from ..cells.states import OTHERS, hint_of_survival
from ..cells.units import unit_spelled
from ..grid import Column
from ..names import (
    COUNTING,
    FAILING,
    HARMLESS,
    IDENTITIES,
    SURVIVING,
    THINGS,
    describes,
    is_timed,
    key,
    listed_fate,
    words,
)
from ..options import LISTS, spelled
from .finder import Finder, codes, is_numeric, is_serial
from .outcomes import has_marks

# Among the rows of grouped data some are failures, of which few fall at one time.
_LEAST_COUNT = 20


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
    if (is_settled and not finder.has(*LISTS)) or describes(column.name) or said == {"age"}:
        return
    if "time" in finder.given and not said & SURVIVING:
        return
    if (
        is_timed(column.name)
        or is_sparse
        or (said & (SURVIVING | FAILING) and len(codes(column)) > 2)
    ):
        raise finder.unclear(column, "could hold more times", "time", "censored_times")


def _ask_about_outcomes(finder: Finder, column: Column) -> None:
    if hint := hint_of_survival(column):
        raise finder.grid.error(
            f"{hint[:60]!r} in {column} may mean that this unit did not fail. Say which: "
            f"{spelled('status', column.name)} with {spelled('censor_code', hint[:200])} and "
            f"{spelled('failure_code', OTHERS)}, or {spelled('ignore', column.name)}",
            next(row for row, cell in enumerate(column.cells()) if cell == hint),
        )
    found = codes(column)
    if key(column.name) in HARMLESS or (describes(column.name) and found != {"0", "1"}):
        return
    repeats = len(found) < len(column.first) or found <= {"0", "1"}
    could_be = len(found) <= 3 or all(each.isdecimal() for each in found)
    is_sparse = not is_numeric(column) and not column.filled.all()
    if found and ((repeats and could_be) or is_sparse):
        raise finder.unclear(column, "could be a status or a count", "status", "count")


def _could_count(finder: Finder, column: Column) -> bool:
    said, cells = set(words(column.name)), column.first
    if describes(column.name) or is_timed(column.name) or is_serial(column) or not cells:
        return False
    if any(map(is_error, cells)):
        return True
    counts = [cell.removesuffix(".0") for cell in cells]
    is_named = bool(
        said & ((COUNTING - {"no", "nr", "number", "num"}) | THINGS | {"size", "amount", "total"})
    )
    if not all(map(str.isdecimal, counts)):
        return is_named and all(map(is_quantity, cells))
    values = [int(count[:30]) for count in counts]
    if is_named or set(values) == {1}:
        return set(values) != {1}
    if len(values) > 2 and {b - a for a, b in pairwise(values)} in ({1}, {-1}):
        return False
    has_names = any(IDENTITIES.intersection(words(other.name)) for other in finder.spare)
    return 0 < min(values) <= _LEAST_COUNT and not has_names
