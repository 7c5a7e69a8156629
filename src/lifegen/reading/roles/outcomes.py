"""Which columns say how many units a row has, and what became of them."""

from __future__ import annotations

import re

import numpy as np

from ..cells.numbers import numbers
from ..cells.states import TRUTH, VAGUE, WORDS, code, says_survived
from ..grid import Column
from ..names import (
    FAILING,
    IDENTITIES,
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
from ..options import COUNTS, LISTS, PASS_FAIL, spelled
from .finder import Finder, codes, is_numeric, is_serial, whole_numbers
from .pass_fail import find_pass_fail

_LIGHTEST = 20  # among counts or weights, some row has no more than this


def find_counts(finder: Finder) -> None:
    if finder.has(*LISTS):
        _pair_counts(finder)
    elif not finder.has("status") and not find_pass_fail(finder):
        _find_table(finder)
    if finder.has("tested", "passed") and len(finder.roles.keys() & {*PASS_FAIL}) < 2:
        raise finder.grid.error(
            "a pass-fail table has times, and two of tested, failures and passed. Name the other"
        )
    count = finder.take("count")
    if count and "count" not in finder.given:
        if finder.has("failures"):
            raise finder.unclear(count, "has no place in an inspection table", "failures")
        if key(count.name) in NAMES["count"][1]:
            _check_guess(finder, count)
    for role in finder.roles.keys() & {*COUNTS} - finder.given:
        if re.search(r"%|percent|\bcum", finder.roles[role].name.lower()):
            raise finder.grid.error(
                f"{finder.roles[role]} holds running totals or shares, by its name. Give each "
                "row's own number of units"
            )


def _check_guess(finder: Finder, count: Column) -> None:
    """A name such as "weight" or "number" may also be that of a unit's property."""
    if is_serial(count):
        raise finder.unclear(count, "could number the rows or count the units", "count")
    is_weight, is_number = "weight" in key(count.name), key(count.name) in ("n", "num", "number")
    if not (is_weight or is_number):
        return
    values = np.fmin(*(numbers(finder.grid, count.head(2000), mark, False)[0] for mark in ".,"))
    is_large = (values > _LIGHTEST).all()
    if is_weight and is_large and values.max() < 4 * values.min():  # counts differ more
        raise finder.unclear(count, "could count a row's units, or weigh a unit", "count")
    is_one = any(
        IDENTITIES.intersection(words(c.name)) or key(c.name) == "id" for c in finder.spare
    )
    if is_one or is_large or (is_weight and 1 not in whole_numbers(count)):
        finder.grid.doubt(
            f"guessed that {count.name[:40]!r} counts the units",
            f"{count} was taken as the number of units in each row, but may describe one unit. "
            f"Say which: {spelled('count', count.name)} or {spelled('ignore', count.name)}",
        )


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
    if not (failures or finder.options.has_codes or finder.has("lower")):  # too many for codes
        failures = [column for column in failed if max(whole_numbers(column), default=0) > 3]
    if failures or failed:
        runouts = [
            c for c in finder.spare if key(c.name) in ("runout", "runouts") and is_numeric(c)
        ]
        censored = censored or [c for c in runouts if all(map(str.isdecimal, c.first))]
    if failed and censored and codes(failed[0]) | codes(censored[0]) <= {"0", "1"}:
        pairs = zip(failed[0].cells(), censored[0].cells(), strict=True)
        if all(code(one) != code(other) for one, other in pairs):
            finder.take("status", failed)
            finder.use(censored[0])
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


def is_worded(column: Column, named: list[Column]) -> bool:
    """Whether the cells alone show a column to be the status."""
    if not column.first or code(column.first[0]) not in WORDS:  # which spares most columns
        return False
    said = codes(column)
    if not said <= WORDS.keys():
        return False
    if is_label(column) and (
        said <= {"f", "left", "right"} or said <= {"ro", "ng", "ok"} or said in ({"c"}, {"s"})
    ):
        return False  # a sex, a side, a lot or someone's initials
    return column in named or not said & VAGUE or len({WORDS[each] for each in said}) > 1


def _is_flag(column: Column) -> bool:
    return codes(column) <= TRUTH.keys()


def find_status(finder: Finder) -> None:
    grid, options = finder.grid, finder.options
    if finder.has("failures", "removals", "tested") and not finder.has(*LISTS):
        if finder.has("status"):
            raise grid.error("a table of removals has no status. Leave one option out")
        return
    found, modes = finder.candidates("status"), finder.candidates("mode")
    if not any(key(column.name) in NAMES["status"][0] for column in found):
        worded = [column for column in finder.spare if is_worded(column, found)]
        if len(worded) > 1:
            worded = [c for c in worded if not codes(c) & VAGUE] or worded
        flags = [c for c in found if key(c.name) in MAY_MEAN_CENSORED and len(codes(c)) <= 2]
        has_modes = finder.has("mode") or any(key(c.name) in NAMES["mode"][0] for c in modes)
        found = [
            c for c in found if not (has_modes and key(c.name) in ("type", "category", "condition"))
        ]
        if not (found or has_marks(finder)):  # such as pyLife's "fracture"
            flags += [c for c in finder.spare if key(c.name) in FAILING and _is_flag(c)]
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
