"""Which columns say how many units a row has, and what became of them."""

from __future__ import annotations

from ..cells.dates import holds_dates
from ..cells.states import VAGUE, WORDS, code, says_survived
from ..grid import Column
from ..names import (
    MAY_MEAN_CENSORED,
    MEANS_CENSORED,
    MEANS_FAILED,
    NAMES,
    REMARKS,
    SUBJECTS,
    describes,
    key,
    words,
)
from ..options import LISTS, spelled
from .finder import Finder, codes, is_numeric, is_serial


def find_counts(finder: Finder) -> None:
    is_dated = finder.has("installed")
    for role in ("entry", "cutoff"):
        finder.take(role, [c for c in finder.candidates(role) if is_dated or not holds_dates(c)])
    if "tl" in [key(column.name) for column in finder.grid.columns]:  # as SurPyval has them
        finder.take("cutoff", [column for column in finder.spare if key(column.name) == "tr"])
    if finder.has(*LISTS):
        _pair_counts(finder)
    elif not finder.has("status"):
        _find_table(finder)
    count = finder.take("count")
    if count and "count" not in finder.given:
        if finder.has("failures"):
            raise finder.unclear(count, "has no place in an inspection table", "failures")
        if key(count.name) in NAMES["count"][1] and is_serial(count):
            raise finder.unclear(count, "could number the rows or count the units", "count")


def _pair_counts(finder: Finder) -> None:
    """Each of two lists may have its counts in the next column."""
    if not all(map(finder.has, LISTS)):
        return
    columns, lists = finder.grid.columns, [finder.roles[role] for role in LISTS]
    counts = [
        c
        for c in finder.spare
        if key(c.name.removesuffix(".1")) in NAMES["count"][0] | NAMES["count"][1]
    ]
    following = [next(iter(columns[columns.index(column) + 1 :]), None) for column in lists]
    if len(counts) == 2 and {*counts} == {*following} and not finder.has("count"):
        for role, column in zip(("count", "removals"), following, strict=True):
            finder.take(role, [column] if column else [])
    elif counts and not finder.has("count") and (lists[0].filled & lists[1].filled).any():
        raise finder.unclear(counts[0], "could count the units of one list or of both", "count")


def _find_table(finder: Finder) -> None:
    """The columns of a progressive or an inspection table."""
    failed, censored = (
        [c for c in finder.spare if key(c.name) in names and is_numeric(c)]
        for names in (MEANS_FAILED, MEANS_CENSORED)
    )
    failures, removals = finder.candidates("failures"), finder.candidates("removals")
    if failures or failed:
        runouts = [
            c for c in finder.spare if key(c.name) in ("runout", "runouts") and is_numeric(c)
        ]
        censored = censored or [c for c in runouts if all(map(str.isdecimal, c.first))]
    if failed and censored and codes(failed[0]) | codes(censored[0]) <= {"0", "1"}:
        pairs = zip(failed[0].cells(), censored[0].cells(), strict=True)
        if all(code(one) != code(other) for one, other in pairs):
            finder.take("status", failed)
            return
    if finder.has("installed"):
        return
    is_table = finder.has("removals") or removals or (censored and (failures or failed))
    if finder.has("failures") or (is_table and (failures or failed)):
        finder.take("failures", failures or failed)
        finder.take("removals", removals or censored)
    elif failures and finder.has("lower"):
        finder.take("count", failures)
    elif failures and not finder.candidates("status"):
        problem = "could count the failures at each time or since the last, or be a status"
        raise finder.unclear(failures[0], problem, "count", "failures", "status")
    elif found := finder.take("removals"):
        flag = codes(found) <= {"0", "1"} and key(found.name) in ("removed", "withdrawn")
        if "removals" not in finder.given and (flag or finder.candidates("status")):
            raise finder.unclear(found, "could count removals or be a status", "removals", "status")


def is_label(column: Column) -> bool:
    """Whether a column's name is that of a label or a stress, in which nobody notes a fate."""
    return describes(column.name) and not {*REMARKS, *SUBJECTS, "index"}.intersection(
        words(column.name)
    )


def _is_worded(column: Column, named: list[Column]) -> bool:
    """Whether the cells alone show a column to be the status."""
    said = codes(column)
    if not said or not said <= WORDS.keys():
        return False
    if is_label(column) and (
        said <= {"f", "left", "right"} or said <= {"ro", "ng", "ok"} or said in ({"c"}, {"s"})
    ):
        return False  # a sex, a side, a lot or someone's initials
    return column in named or not said & VAGUE or len({WORDS[each] for each in said}) > 1


def find_status(finder: Finder) -> None:
    grid, options = finder.grid, finder.options
    if finder.has("failures", "removals") and not finder.has(*LISTS):
        if finder.has("status"):
            raise grid.error("a table of removals has no status. Leave one option out")
        return
    found, modes = finder.candidates("status"), finder.candidates("mode")
    if not any(key(column.name) in NAMES["status"][0] for column in found):
        worded = [column for column in finder.spare if _is_worded(column, found)]
        if len(worded) > 1:
            worded = [c for c in worded if not codes(c) & VAGUE] or worded
        flags = [c for c in found if key(c.name) in MAY_MEAN_CENSORED and len(codes(c)) <= 2]
        has_modes = finder.has("mode") or any(key(c.name) in NAMES["mode"][0] for c in modes)
        found = [
            c for c in found if not (has_modes and key(c.name) in ("type", "category", "condition"))
        ]
        is_settled = finder.has("lower", "failed_on", *LISTS)
        found = worded or ([] if is_settled else flags or found)
    if finder.take("status", found) or finder.has("lower", "mode", "failed_on", *LISTS):
        return
    modes = [
        c for c in modes if key(c.name) in NAMES["mode"][0] or any(map(says_survived, c.first))
    ]
    if not (modes and has_marks(finder)) and finder.take("mode", modes):
        return
    if options.has_codes and not _has_tails(finder):
        raise grid.error(f"no column is known to be the status. Name one of {grid.names}")
    if seen := finder.roles.get("last_seen"):
        if not {"end", "ended", "stop"}.intersection(words(seen.name)) or seen.filled.all():
            if "last_seen" not in finder.given:
                raise grid.error(
                    f"{seen} could date failures or survivors. Name the status, or give "
                    f"{spelled('failed_on', seen.name)} if each date is that of a failure"
                )
        elif "last_seen" not in finder.given:
            finder.roles["failed_on"] = finder.roles.pop("last_seen")


def has_marks(finder: Finder) -> bool:
    """Whether the times mark their own survivors."""
    cells = finder.roles["time"].shapes if finder.has("time") else []
    return any(cell[-1:] == "+" or cell[:1] in (">", "≥") for cell in cells)


def _has_tails(finder: Finder) -> bool:
    cells = finder.roles["time"].shapes if finder.has("time") else []
    return any(cell and not cell[-1].isdigit() for cell in cells)
