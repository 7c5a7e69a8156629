"""Cells and names as periods: "July", "Jul-24", "2024-07", "Q3 2024", a date or "Month 3"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from lifegen.support.arguments import Integers

from ..units import DAYS, Unit, unit_spelled
from .dates import MONTHS, full_year, parse

_MONTH, _YEAR = unit_spelled("months"), unit_spelled("years")
_ASIDE = re.compile(
    r"\b(?:returns?|returned|failures?|failed|claims?|later|in service|in|of|n|count)\b|^fy"
)
_NAMED = re.compile(r"(?:(\d\d|\d{4})[-/. ]*)?([a-zä]{3,9})(?:[-/.,' ]*(\d\d|\d{4}))?\.?")
_DIGITS = re.compile(
    r"((?:19|20)\d\d)[-/.m]?(0[1-9]|1[0-2])|(\d{4})[-/.m](\d)|(\d\d?)[-/.](\d{4}|(?<=/)\d\d)"
)
_QUARTER = re.compile(r"(\d{4})[-/ ]?q([1-4])|q([1-4])(?:[-/' ](\d\d)|[-/' ]?(\d{4}))?")
_WEEK = re.compile(r"((?:19|20)\d\d)[-/ ]?w(\d\d?)")
_COUNTED = "months?|weeks?|years?|days?|periods?|quarters?|mis|wk|[mwpq]"
_NUMBERED = re.compile(rf"(?:({_COUNTED})[ _.]?)?(\d{{1,4}})(?: ?({_COUNTED}))?")


class Period(NamedTuple):
    kind: str  # "month", "name" for a month with no year, "day", "year" or "number"
    value: int
    unit: Unit | None


class Periods(NamedTuple):
    kind: str
    values: Integers
    unit: Unit | None


def period(cell: str, order: str = "dmy") -> Period | None:
    text = _ASIDE.sub("", cell[:60].lower().replace("_", " ")).strip(" ():")
    if (written := parse(text)) and written.days:
        day = written.days.get(order)
        return None if day is None else Period("day", day, DAYS)
    if (found := _NAMED.fullmatch(text)) and found[2] in MONTHS:
        year, month = found[1] or found[3], MONTHS[found[2]]
        return _month(year, month) if year else Period("name", month, _MONTH)
    if found := _DIGITS.fullmatch(text):
        return _month(found[1] or found[3] or found[6], int(found[2] or found[4] or found[5]))
    if found := _QUARTER.fullmatch(text):
        year, month = found[1] or found[4] or found[5], 3 * int(found[2] or found[3])
        return _month(year, month) if year else Period("name", month, _MONTH)
    if found := _WEEK.fullmatch(text):
        first = date.fromisocalendar(int(found[1]), 1, 1).toordinal()
        return Period("day", first + 7 * (int(found[2]) - 1), DAYS)
    if not (found := _NUMBERED.fullmatch(text)):
        return None
    word = found[1] or found[3] or ""
    if 1900 < int(found[2]) < 2200:
        return Period("year", int(found[2]), _YEAR)
    return Period("number", int(found[2]), _MONTH if word == "mis" else unit_spelled(word))


def is_period(cell: str) -> bool:
    return bool(period(cell) or period(cell, "mdy"))


def _month(year: str, month: int) -> Period:
    return Period("month", 12 * full_year(year) + month, _MONTH)


def on_one_scale(cells: Sequence[str], order: str | None) -> Periods | None:
    """Periods that can be subtracted. Dates that each stand for a month count as months."""
    scales = [
        scale for each in ([order] if order else ["dmy", "mdy"]) if (scale := _scale(cells, each))
    ]
    return min(scales, key=_unevenness, default=None)


def _unevenness(scale: Periods) -> tuple[int, bool]:
    return len(set(np.diff(np.unique(scale.values)).tolist())), scale.kind == "day"


def _scale(cells: Sequence[str], order: str) -> Periods | None:
    found = list(filter(None, (period(cell, order) for cell in cells)))
    if len(found) < len(cells):
        return None
    days = {each: date.fromordinal(each.value) for each in found if each.kind == "day"}
    months = {each: _month(str(day.year), day.month) for each, day in days.items()}
    gaps = np.diff(sorted(each.value for each in days))
    is_monthly = (gaps >= 28).all() and (gaps > 28).any()
    if is_monthly or len(days) < len(set(found)):
        found = [months.get(each, each) for each in found]
    kinds = {each.kind for each in found}
    if len(kinds) > 1 and kinds != {"month", "name"}:
        return None
    return Periods(max(kinds), np.array([each.value for each in found]), found[0].unit)
