"""Cells as numbers: decimal marks, digit groups, open ends and marks of censoring."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lifegen.support.arguments import Floats, Integers

from .grid import BREAK, Column, Grid
from .options import spelled

MISSING = {"", "*", ".", "•", "-", "na", "n/a", "nan", "null", "none"}
_INFINITE = {"∞": "inf", "+∞": "inf", "-∞": "-inf"}
_SPACES = " '\u2019\u00a0\u202f\u2009"
_LOOSE = re.compile(rf"[<>]?\s*[-+\u2212]?[.,]?\d[\d.,{_SPACES}]*([eE][-+]?\d+)?\s*\+?")


def is_number(cell: str) -> bool:
    return _LOOSE.fullmatch(cell) is not None


def _grouped(mark: str) -> str:
    return rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+"


def decimal_mark(grid: Grid, columns: Iterable[Column]) -> str:
    """The mark that the cells prove. 1,234 proves nothing, and alone it is refused."""
    chunks = [f"{BREAK}{chunk}{BREAK}" for column in columns for chunk in column.chunks]

    def find(pattern: str) -> str | None:
        matches = (re.search(rf"\0[^\0\d.,]*({pattern})[^\0\d.,]*(?=\0)", c) for c in chunks)
        return next((match[1] for match in matches if match), None)

    def proof(mark: str, other: str) -> str | None:
        """A cell in which the last mark is `mark` and groups no digits, or `other` repeats."""
        unclear = rf"(?!{_grouped(mark)}(?![\d.,eE]))"
        return find(rf"{unclear}[\d{other}{_SPACES}]*{mark}\d+(?:[eE][-+]?\d+)?") or find(
            rf"{_grouped(other)}{other}\d{{3}}"
        )

    has_commas = any("," in chunk for chunk in chunks)
    if not has_commas and grid.separator in (",", None):
        return "."
    point, comma = proof(r"\.", ","), proof(",", r"\.") if has_commas else None
    if point and comma:
        raise grid.error(f"mixes decimal marks, as in {point!r} and {comma!r}. Use one of them")
    if point and grid.separator is None and not find(r"[\d,]+,\d+\.\d+"):
        point = None  # a typed number says nothing about how the text beside it is written
    unclear = None if point or comma else find(_grouped(",") if has_commas else _grouped(r"\."))
    if unclear and (has_commas or grid.separator == ";" or _beside_whole(chunks)):
        raise grid.error(
            f"in {unclear!r} the mark could start the decimals or group the thousands. Give the "
            f"decimal mark: {spelled('decimal', '.')} or {spelled('decimal', ',')}"
        )
    return "," if comma else "."


def _beside_whole(chunks: list[str]) -> bool:
    """Whether a column has 1.150 beside 450, as it would if the point grouped thousands."""
    return any("." in chunk and re.search(r"\0\d{1,3}\+?\0", chunk) for chunk in chunks)


class Numbers(NamedTuple):
    values: Floats  # NaN where a cell is missing
    marks: Integers  # 1 for "12+" or ">12", -1 for "<12", and else 0


def numbers(grid: Grid, column: Column, decimal: str) -> Numbers:
    marks = np.zeros(len(grid.lines), np.int64)
    if column.values is not None:
        return Numbers(column.values, marks)
    values, first = np.empty(len(grid.lines)), 0
    group = "." if decimal == "," else ","
    grouped = re.compile(rf"[-+]?{_grouped(f'[{group}{_SPACES}]')}(?:[{decimal}]\d*)?")
    for chunk in column.chunks:
        simple = group not in chunk and "_" not in chunk
        cells = (chunk.replace(decimal, ".") if simple else chunk).split(BREAK)
        try:
            if not simple:
                raise ValueError
            values[first : first + len(cells)] = list(map(float, cells))
        except ValueError:
            for row, cell in enumerate(chunk.split(BREAK), first):
                try:
                    values[row], marks[row] = _number(cell, decimal, group, grouped)
                except ValueError:
                    raise grid.error(_not_a_number(column, cell, decimal), row) from None
        first += len(cells)
    return Numbers(values, marks)


def _number(cell: str, decimal: str, group: str, grouped: re.Pattern[str]) -> tuple[float, int]:
    if cell.lower() in MISSING:
        return np.nan, 0
    mark = 1 if cell[-1] == "+" or cell[0] == ">" else -1 if cell[0] == "<" else 0
    text = cell[:-1] if cell[-1] == "+" else cell[1:] if mark else cell
    text = text.strip().replace("\u2212", "-")
    if grouped.fullmatch(text):
        text = re.sub(f"[{group}{_SPACES}]", "", text)
    if group in text or "_" in text:
        raise ValueError
    return float(_INFINITE.get(text, text).replace(decimal, ".")), mark


def _not_a_number(column: Column, cell: str, decimal: str) -> str:
    remedy = "Correct it, or remove the row"
    if re.match(
        r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d+:\d\d|\d+ (days?|(milli|micro|nano)sec)", cell
    ):
        remedy = "Convert dates and clock times to ages, as plain numbers in one unit"
    elif is_number(cell):
        remedy = f"The decimal mark here is {decimal!r}; correct the cell, or that option"
    elif re.match(r"[\d.,]+\s*[^\W\d]", cell):
        remedy = "Put the unit in the header, and leave plain numbers below it"
    return f"{cell[:60]!r} in {column} is not a number. {remedy}"
