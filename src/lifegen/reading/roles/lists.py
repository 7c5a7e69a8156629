"""A column of failure times beside one of survivors' times, or either alone."""

from __future__ import annotations

import numpy as np

from ..cells.numbers import numbers
from ..cells.states import WORDS
from ..grid import Column
from ..names import IDENTITIES, describes, is_timed, known, listed_fate, words
from ..options import LISTS, spelled
from ..units import unit_named
from .finder import Finder, codes, has_numbers, is_end, is_numeric


def find_lists(finder: Finder) -> bool:
    roles, pool = finder.roles, finder.spare + finder.empty
    failing, surviving = (
        [roles[role]]
        if role in roles
        else [c for c in pool if listed_fate(c.name) == role and has_numbers(c)]
        for role in LISTS
    )
    lists = failing + surviving
    times = [column for column in finder.candidates("time") if column not in lists]
    if finder.has(*LISTS):
        if finder.has("time", "lower", "upper"):
            raise finder.grid.error("lists of times have no other time. Leave one option out")
        if times and not failing:
            raise finder.unclear(times[0], "could hold the failure times", "failure_times")
    elif not lists or finder.has("time", "lower", "upper", "failures", "removals"):
        return False
    elif not failing and len(times) == 1 and _take_turns(times[0], surviving[0]):
        failing = times
    elif times or any(is_end(c) and is_numeric(c) for c in finder.spare):
        return False
    elif not (failing and surviving):
        return _find_one(finder, lists)
    elif not _are_lists(finder, failing[0], surviving[0]):
        return False
    for role, found in zip(LISTS, (failing, surviving), strict=True):
        finder.take(role, [column for column in found if not column.is_empty] or found[:1])
    return True


def _take_turns(times: Column, surviving: Column) -> bool:
    return bool(surviving.first) and not (times.filled & surviving.filled).any()


def _others(finder: Finder, lists: list[Column]) -> list[Column]:
    return [column for column in finder.spare if column not in lists]


def _has_status(finder: Finder, lists: list[Column]) -> bool:
    named = finder.candidates("status")
    others = _others(finder, lists)
    return finder.has("status") or any(c in named or codes(c) <= WORDS.keys() for c in others)


def _find_one(finder: Finder, lists: list[Column]) -> bool:
    """With no word of time in its name, such as "Failures", it could hold flags or counts."""
    column, others = lists[0], _others(finder, lists)
    if len(lists) > 1 or codes(column) <= {"0", "1"} or finder.candidates("time"):
        return False
    if not is_timed(column.name) and any(map(is_numeric, others)):
        return False
    if any(is_timed(c.name) and is_numeric(c) and not describes(c.name) for c in others):
        return False
    is_marked = any(cell[-1:] == "+" or cell[:1] == ">" for cell in column.shapes)
    is_observed = "survived" in words(column.name) or is_marked or _has_status(finder, lists)
    is_failing = listed_fate(column.name) == "failure_times"
    finder.take("time" if is_failing or is_observed else "censored_times", lists)
    return True


def _are_lists(finder: Finder, failing: Column, surviving: Column) -> bool:
    """Whether the names and the cells leave no doubt."""
    lists = [failing, surviving]
    if not is_timed(surviving.name):  # it may hold flags or counts
        is_whole = all(map(str.isdecimal, codes(surviving)))
        is_full = failing.filled.all() and surviving.filled.all()
        numeric = list(filter(is_numeric, _others(finder, lists)))
        if surviving.first and codes(surviving) <= {"0", "1"}:
            return False
        if is_timed(failing.name) and is_whole and failing.filled.all():
            if is_full or not _is_plural(failing) or "0" in codes(surviving):
                return False
        elif any((is_whole and is_full) or not _is_bystander(column) for column in numeric):
            return False
        if any("0" in codes(column) for column in lists):
            raise finder.unclear(failing, "could hold times or counts", "failure_times", "failures")
    both = failing.filled & surviving.filled
    if both.any() and _could_be_paired(finder, failing, surviving):
        raise finder.grid.error(
            f"{failing} and {surviving} both hold a time, for two units or for one. Say which: "
            f"{spelled('censored_times', surviving.name)} for two; for one, leave only the earlier "
            f"time, or give {spelled('ignore', surviving.name)}",
            int(both.argmax()),
        )
    return True


def _is_bystander(column: Column) -> bool:
    return not is_timed(column.name) and (describes(column.name) or known(column.name))


def _is_plural(column: Column) -> bool:
    return any(word.endswith("s") and not unit_named(word) for word in words(column.name))


def _could_be_paired(finder: Finder, failing: Column, surviving: Column) -> bool:
    """Whether a row may be one unit, with its time of failure and the end of its watch."""
    names = {word for column in finder.spare for word in words(column.name)}
    if names & {*IDENTITIES, "id", "unit"} or _has_status(finder, [failing, surviving]):
        return True
    if not surviving.filled.all() or _is_plural(surviving) or not is_timed(surviving.name):
        return False
    failed, ended = (
        [numbers(finder.grid, column, decimal, strict=False).values for decimal in ".,"]
        for column in (failing, surviving)
    )
    return bool(failing.filled.all()) or not (np.fmin(*failed) > np.fmax(*ended)).any()
