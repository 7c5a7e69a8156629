"""Cells as dates. The order of day and month comes from the cells or the user, never a guess."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from lifegen.support.arguments import Floats

from ..grid import MISSING, Column, Grid, remembered
from ..options import spelled

DAY = 86400  # seconds
_MONTH_NAMES = (
    "january januar,february februar,march märz mrz,april,may mai,june juni,july juli,august,"
    "september sept,october oktober,november,december dezember"
)
MONTHS = {
    name: month
    for month, names in enumerate(_MONTH_NAMES.split(","), 1)
    for full in names.split()
    for name in (full, full[:3])
}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<day>\d{1,4}(?P<mark>[-/.]) ?\d{1,2}(?P=mark) ?\d{1,4}|\d{4}年\d\d?月\d\d?日"
    r"|(?:\d{1,4}(?:st|nd|rd|th)?[-/. ]{0,2})?[a-zä]{3,9}[-/., ]{0,2}"
    r"\d{1,4}(?:(?:st|nd|rd|th)?[-/, ]{1,2}\d{2,4})?|(?:19|20)\d{6})"
    r"(?:(?:t|,? +)(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
)
_ORDERS = ("dmy", "mdy", "ymd")


class Written(NamedTuple):
    days: dict[str, int]  # the day's ordinal, under each order that makes it a date
    seconds: float  # into that day
    offset: int | None  # seconds ahead of UTC
    is_fixed: bool  # whatever the order


def parse(cell: str) -> Written | None:
    found = _DATE.fullmatch(cell.lower()) if len(cell) < 60 else None
    if found is None:
        return None
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", found["day"])
    parts = re.findall(r"\d+|[a-zä]+", text)
    parts = [text[:4], text[4:6], text[6:]] if text.isdecimal() else parts
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        readings = dict.fromkeys(_ORDERS, "ymd")
    elif not found["mark"]:  # the month has a name
        readings = dict.fromkeys(_ORDERS, "dmy" if parts[0].isdecimal() else "mdy")
    else:
        readings = {order: order for order in _ORDERS}
    days = {order: day for order, how in readings.items() if (day := _ordinal(parts, how))}
    hours = int(found["h"] or 0)
    if not (days or found["mark"]) or hours > (12 if found["half"] else 24):
        return None
    hours = hours % 12 + 12 * (found["half"] == "pm") if found["half"] else hours
    seconds = (
        3600 * hours + 60 * int(found["m"] or 0) + float((found["s"] or "0").replace(",", "."))
    )
    return Written(days, seconds, _offset(found["zone"]), len(set(readings.values())) == 1)


def full_year(year: str) -> int:
    return int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)


def _ordinal(parts: list[str], order: str) -> int | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        ordinal = date(full_year(year), MONTHS.get(month) or int(month), int(day)).toordinal()
    except ValueError:
        return None
    return ordinal if len(year) in (2, 4) else None


def _offset(zone: str | None) -> int | None:
    if zone is None or zone.isalpha():
        return None if zone is None else 0
    digits = zone[1:].replace(":", "")
    return int(f"{zone[0]}1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))


def is_date(cell: str) -> bool:
    written = None if cell.isdecimal() else parse(cell)
    return bool(written and written.days)


@remembered
def holds_dates(column: Column) -> bool:
    """Whether most of its cells with digits are dates. Numbers such as 20230105 must all be."""
    cells = [cell for cell in column.first[:50] if any(map(str.isdigit, cell))]
    if len(set(cells)) > 1 and all(cell.isdecimal() and parse(cell) for cell in cells):
        return True
    return 2 * sum(map(is_date, cells)) > len(cells)


def holds_day_numbers(column: Column) -> bool:
    """Whether its cells could be a spreadsheet's dates that have lost their format."""
    return bool(column.first) and all(map(_day_number, column.first))


def _day_number(cell: str, epoch: date = Grid.epoch) -> Written | None:
    """Days since a spreadsheet's epoch: about 1970 to 2099."""
    if not re.fullmatch(r"\d{5}(\.\d+)?", cell) or not 25569 <= float(cell) < 73051:
        return None
    days, part = divmod(float(cell), 1)
    ordinal = epoch.toordinal() + int(days)
    return Written(dict.fromkeys(_ORDERS, ordinal), round(part * DAY, 3), None, True)


class Calendar:
    """Reads a table's dates as seconds, in the one order that suits all of them."""

    def __init__(self, grid: Grid, columns: Iterable[Column], order: str | None) -> None:
        self.grid = grid
        self.labels = {column: column.labels() for column in columns}
        self.written = {
            label: written
            for labels, _ in self.labels.values()
            for label in labels
            if (written := parse(label) or _day_number(label, grid.epoch))
        }
        if number := next(filter(_day_number, self.written), None):
            day = date.fromordinal(self.written[number].days["dmy"])
            grid.notes.append(f"read {number} as a spreadsheet's date, {day}")
        offsets = (each.offset for each in self.written.values() if each.offset is not None)
        self.offset = next(offsets, None)
        loose = {label: each for label, each in self.written.items() if not each.is_fixed}
        self.order = order or (self._proven_order(loose) if loose else None)
        if loose and order is None:
            self._check_conversion(loose)
            grid.notes.append(f"read the dates in the order {self.order}")
        if self.offset is not None and any(each.offset is None for each in self.written.values()):
            grid.notes.append("took dates with no time zone to be in that of the first with one")

    def _error(self, label: str, problem: str) -> Exception:
        column, (labels, codes) = next(pair for pair in self.labels.items() if label in pair[1][0])
        row = int(np.argmax(codes == labels.index(label)))
        return self.grid.error(f"{label[:40]!r} in {column} {problem}", row)

    def _proven_order(self, loose: dict[str, Written]) -> str:
        # With a year of two digits in front, only hyphens are usual.
        orders = [o for o in _ORDERS if o != "ymd" or all("-" in label for label in loose)]
        for label, written in loose.items():
            if not (left := [order for order in orders if order in written.days]):
                other = "is no date in the order of the others" if written.days else "is no date"
                raise self._error(
                    label,
                    f"{other}. Correct it, or give {spelled('dates', 'ymd')}"
                    if "ymd" in written.days
                    else f"{other}. Correct it",
                )
            orders = left
        for label, written in loose.items():
            if len({written.days[order] for order in orders}) > 1:
                choices = " or ".join(spelled("dates", order) for order in orders)
                raise self._error(
                    label, f"has its day and month in an unknown order. Say which: {choices}"
                )
        return orders[0]

    def _check_conversion(self, loose: dict[str, Written]) -> None:
        """A spreadsheet that expects the other order converts what it can, and does so wrongly."""
        fixed = [
            date.fromordinal(each.days["dmy"])
            for each in self.written.values()
            if each.is_fixed and each.days
        ]
        swapped = [day for day in fixed if day.day != day.month]
        left_over = all(len(each.days.keys() - {"ymd"}) == 1 for each in loose.values())
        if len(swapped) > 1 and left_over and all(day.day <= 12 for day in swapped):
            raise self._error(
                next(iter(loose)),
                "was left as text, so a spreadsheet may have swapped day and month in the other "
                f"dates. Check them; if they are right, give {spelled('dates', self.order)}",
            )

    def _instant(self, written: Written, day: int) -> float:
        shift = 0 if written.offset is None else written.offset - (self.offset or 0)
        return (day - date(2000, 1, 1).toordinal()) * DAY + written.seconds - shift

    def seconds(self, column: Column, blanks: Iterable[str] = ()) -> Floats:
        """NaN where a cell is missing, or is one of `blanks`."""
        labels, codes = self.labels[column]
        values, blanks = [], set(blanks)
        for label in labels:
            written = self.written.get(label)
            day = written and written.days.get(self.order or "dmy")
            if written and day and 1900 < date.fromordinal(day).year < 2200:
                values.append(self._instant(written, day))
            elif label.lower() in MISSING or label in blanks:
                values.append(np.nan)
            elif day:
                raise self._error(label, "looks like a placeholder. Correct it, or leave it empty")
            else:
                order = f" in the order {self.order}" if written and not written.is_fixed else ""
                raise self._error(label, f"is no date{order}. Give one like 2024-06-30")
        return np.array(values)[codes]

    def option(self, name: str, text: str) -> tuple[float, float]:
        """An option's instant, and the latest that it covers: a date covers its whole day."""
        written = parse(text.strip())
        days = {} if written is None else written.days
        choices = {day for order, day in days.items() if self.order in (None, order)}
        if written is None or len(choices) != 1:
            problem = "has its day and month in an unknown order" if choices else "is no date"
            raise self.grid.error(
                f"{name} is {text[:40]!r}, which {problem}. Give it as in "
                f"{spelled(name, '2024-06-30')}"
            )
        instant = self._instant(written, choices.pop())
        return instant, instant + (0 if written.seconds else DAY - 1e-3)
