"""Cells as numbers: decimal marks, digit groups, units, open ends and marks of censoring."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifegen.core.text.cells import plain_numbers
from lifegen.support.arguments import Floats

from ..grid import MISSING, Codes, Column, Flags, Grid
from ..options import bare, spelled
from ..units import is_unit, unit_spelled
from .dates import is_date

UNCOMPUTED = "#FORMULA"  # stands for a formula with no stored value
# In place of a unit: "52:30" is 52.5 of its first part, and any longer duration is in seconds.
SIXTIETHS, DURATION = ":", "::"
_ERROR = re.compile(r"#(N/A|NV|FORMULA|GETTING_DATA|[A-Z/0]{3,9}[!?]|#{2,})|Err:\d+")
_ODD = 2  # the mark of a cell that `plain_numbers` left
_INFINITE = re.compile(r"([-+]?)(∞|inf|infinity)", re.IGNORECASE)
_SPACES = " '\u2019\u00a0\u202f\u2009"
_DIGITS = rf"[-+\u2212]?[.,]?\d(?:[\d.,]|[{_SPACES}](?=\d))*(?:[eE][-+\u2212]?\d+)?"
_LOOSE = re.compile(rf"[<>]?\s*{_DIGITS}\s*\+?")
_MARKED = re.compile(r"([<>]=?|[≤≥])?\s*(.*?)\s*(\+?)", re.DOTALL)
_TAILED = re.compile(rf"({_DIGITS})\s*(\+?)\s*(\D*)")
_POWER = re.compile(r"(?:(?<=\d)\s*[x\u00d7*·]\s*|^)10(?:\^|\*\*|(?=[⁰¹²³⁴-⁹⁻]))([-\d⁰¹²³⁴-⁹⁻]+)")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_CLOCK = re.compile(r"(-)?(?:(\d+) ?(?:days?|d),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_PARTS = re.compile(r"(?:\d+(?:\.\d+)? ?[a-z]+,? ?){2,4}")
_ALIKE = str.maketrans("23456789", "11111111")  # so that few cells need to be parsed
_NARROW = {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # from full-width forms
_LONGEST = 400  # characters of a number


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST and _LOOSE.fullmatch(cell) is not None


def is_error(cell: str) -> bool:
    """Whether a cell is what a spreadsheet shows for a formula that failed."""
    return _ERROR.fullmatch(cell) is not None


def tail_of(cell: str) -> str | None:
    """What follows a well-formed number, under either decimal mark; None if there is none."""
    for decimal in ".,":
        try:
            return None if cell.lower() in MISSING else _quantity(cell, decimal)[2]
        except ValueError:
            continue
    return None


def is_quantity(cell: str) -> bool:
    """Whether a cell is a well-formed number, perhaps with a unit, or a duration."""
    tail = tail_of(cell)
    return tail is not None and (tail in ("", "*", SIXTIETHS, DURATION) or is_unit(tail))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a quantity or a date."""
    if is_number(cell):
        return True
    return len(cell) < _LONGEST and _is_value(cell.translate(_ALIKE))


@lru_cache(maxsize=256)
def _is_value(shape: str) -> bool:
    return ("1" in shape or "0" in shape) and (is_quantity(shape) or is_date(shape))


def _grouped(mark: str) -> str:
    return rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+"


_IN_GROUPS = {
    decimal: re.compile(rf"[-+]?{_grouped(f'[{group}{_SPACES}]')}(?:[{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}


def decimal_mark(grid: Grid, columns: list[Column]) -> str:
    """The mark that the written cells prove. 1,234 proves nothing, and alone it is refused."""
    if grid.separator == "," and not any(b"," in column.text for column in columns):
        return "."
    found = {column: list(filter(None, map(_digits, column.shapes))) for column in columns}
    cells = [cell for each in found.values() for cell in each]

    def find(pattern: str) -> str | None:
        return next(filter(re.compile(pattern).fullmatch, cells), None)

    def proof(mark: str, other: str) -> str | None:
        """A cell in which the last mark is `mark` and groups no digits, or `other` repeats."""
        return find(
            rf"(?!{_grouped(mark)}$)[\d{other}{_SPACES}]*{mark}\d+(?:[eE][-+]?\d+)?"
        ) or find(rf"{_grouped(other)}{other}\d{{3}}")

    has_commas = any("," in cell for cell in cells)
    if not has_commas and grid.separator == ",":
        return "."
    point, comma = proof(r"\.", ","), proof(",", r"\.")
    if point and comma:
        raise grid.error(f"mixes decimal marks, as in {point!r} and {comma!r}. Use one of them")
    pattern = re.compile(_grouped("," if has_commas else r"\."))
    for column, written in () if point or comma else found.items():
        unclear = next(filter(pattern.fullmatch, written), None)
        if unclear and (has_commas or grid.separator == ";" or _could_group(column, unclear)):
            raise grid.error(
                f"in {unclear!r} in {column}, the mark could start the decimals or group the "
                f"thousands. Give the decimal mark: {spelled('decimal', '.')} or "
                f"{spelled('decimal', ',')}",
                next(row for row, cell in enumerate(column.cells()) if unclear in cell),
            )
    return "," if comma else "."


def _digits(cell: str) -> str | None:
    found = re.fullmatch(
        r"[^\d.,]*([.,]?\d(?:.*\d)?)(?:[^\d.,]\D*)?", _powers(cell[:_LONGEST].translate(_NARROW))
    )
    return found and found[1]


def _could_group(column: Column, cell: str) -> bool:
    """Whether 1.150 stands beside 450, as it would if the point grouped thousands."""
    if column.typed is not None and column.typed.any():
        typed = plain_numbers(column.text, column.size, ord("."))[0][column.typed]
        if (typed == np.floor(typed)).all() or (typed > 30 * float(cell)).any():
            return True
    return any(re.fullmatch(r"\d{1,3}", _digits(each) or "") for each in column.shapes)


class Numbers(NamedTuple):
    values: Floats  # NaN where a cell is missing
    marks: Codes  # 1 for "12+" or ">12", -1 for "<12", and else 0
    tails: Mapping[str, Flags]  # what follows the number, such as a unit, and in which rows


def numbers(grid: Grid, column: Column, decimal: str, strict: bool = True) -> Numbers:
    """If not `strict`, a cell that is no number counts as missing."""
    if column.values is not None:
        return Numbers(column.values.astype(float, copy=False), np.zeros(column.size, np.int8), {})
    values, marks = plain_numbers(column.text, column.size, ord(decimal))
    if column.typed is not None:
        values[column.typed] = list(map(float, column.take(column.typed).cells()))
        marks[column.typed] = 0
    odd = marks == _ODD
    if not odd.any():
        return Numbers(values, marks, {})
    labels, codes = column.take(odd).labels()
    read, tails = [], {"": 0}
    for index, label in enumerate(labels):
        try:
            value, mark, tail = _quantity(label, decimal)
            if tail not in tails and len(tails) > 20:
                raise ValueError
        except ValueError:
            if strict:
                row = int(np.flatnonzero(odd)[np.argmax(codes == index)])
                raise grid.error(not_a_number(column, label, decimal), row) from None
            value, mark, tail = np.nan, 0, ""
        read.append((value, mark, tails.setdefault(tail, len(tails))))
    kinds = np.zeros(column.size, np.int8)
    values[odd], marks[odd], kinds[odd] = np.array(read)[codes].T
    return Numbers(values, marks, {tail: kinds == kind for tail, kind in tails.items() if tail})


def _powers(cell: str) -> str:
    """1.2 x 10^6 as 1.2e6."""
    if "10" not in cell:
        return cell
    return _POWER.sub(lambda m: f"{'' if m.start() else 1}e{m[1].translate(_RAISED)}", cell)


def _quantity(cell: str, decimal: str) -> tuple[float, int, str]:
    """A cell's value, mark and tail."""
    if cell.lower() in MISSING:
        return np.nan, 0, ""
    marked = _MARKED.fullmatch(cell.translate(_NARROW)) if len(cell) < _LONGEST else None
    if marked is None:
        raise ValueError
    before, text, after = marked.groups("")
    mark = -1 if before[:1] in ("<", "≤") else int(bool(before or after))
    if mark < 0 and after:
        raise ValueError
    if found := _TAILED.fullmatch(_powers(text)):
        return _number(found[1], decimal), mark or len(found[2]), found[3]
    if found := _INFINITE.fullmatch(text):
        return float(f"{found[1]}inf"), mark, ""
    if found := _CLOCK.fullmatch(text):
        sign, days, first, second, third = found.groups("")
        sixtieths = (int(days or 0) * 24 + int(first)) * 60 + int(second)
        value = 60 * sixtieths + float(third.replace(",", ".") or 0)
        is_long = days or third
        value = value if is_long else sixtieths / 60
        return -value if sign else value, mark, DURATION if is_long else SIXTIETHS
    return _sum_of_parts(text.lower()), mark, DURATION


def _number(text: str, decimal: str) -> float:
    group, text = "." if decimal == "," else ",", text.replace("\u2212", "-")
    if _IN_GROUPS[decimal].fullmatch(text):
        text = re.sub(f"[{group}{_SPACES}]", "", text)
    if group in text:
        raise ValueError
    return float(text.replace(decimal, "."))


def _sum_of_parts(text: str) -> float:
    """The seconds in "52 h 30 min" or "2d 4h"."""
    if not _PARTS.fullmatch(text):
        raise ValueError
    seconds, last = 0.0, np.inf
    for number, name in re.findall(r"([\d.]+) ?([a-z]+)", text):
        unit = unit_spelled("min" if name == "m" and (last <= 3600 or "s" in text) else name)
        if unit is None or unit.measures != "time" or unit.size >= last:
            raise ValueError
        seconds, last = seconds + float(number) * unit.size, unit.size
    return seconds


def not_a_number(column: Column, cell: str, decimal: str) -> str:
    remedy = "Correct it, or remove the row"
    if is_date(cell):
        remedy = (
            "Convert dates to ages, or name the column of dates on which the lives began, with "
            f"{bare('installed')}"
        )
    elif is_number(cell):
        remedy = f"The decimal mark here is {decimal!r}; correct the cell, or that option"
    return f"{cell[:60]!r} in {column} is not a number. {remedy}"
