"""Stress columns, checked, and the values of terms on them."""

from __future__ import annotations

import functools
import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias

import numpy as np

from lifegen.core.regression.layout import least
from lifegen.support.arguments import Floats, number
from lifegen.support.columns import Described, as_array, as_double, crossed, is_categorical, widened
from lifegen.support.errors import DataError

from .temperatures import SCALES, scale_stated
from .terms import Levels, Part, Term, columns_of, missing_column

BOLTZMANN = 8.617333262e-5  # eV/K
MOST_LEVELS = 500
_TRUTHS = {"true": 1.0, "false": 0.0}
_DOUBLE = np.dtype(float)
Columns: TypeAlias = dict[str, Any]  # arrays of finite floats, or of text for a factor
Condition: TypeAlias = dict[str, float | str]
Place: TypeAlias = Callable[[int], str]


def take_columns(given: Any, terms: tuple[Term, ...], rows: int | None, place: Place) -> Columns:
    """A copy of each column that the terms use, from a mapping, a frame or a record array."""
    known, columns = given if type(given) is dict else _names(given), {}
    for name, uses, may_be_numeric in _uses(terms):
        if name not in known:
            raise missing_column(name, known)
        cells = given[name]
        is_ready = type(cells) is np.ndarray and cells.dtype is _DOUBLE and cells.shape == (rows,)
        kind = _kind(given, name) if isinstance(given, Described) else ""
        if is_ready and may_be_numeric and not kind and not math.isnan(least(cells)):
            columns[name] = cells = cells.copy()
        else:
            columns[name] = cells = _column(cells, kind, uses, rows, place)
        cells.setflags(write=False)
        rows = len(cells)
    return columns


def described(columns: Columns, units: Mapping[str, str]) -> Columns:
    """Columns that carry their units of temperature into another fit."""
    return Described(columns, {name: f"°{u}" for name, u in units.items()}) if units else columns


def _kind(table: Described, name: str) -> str:
    return "categories" if name in table.categorical else "dates" if name in table.dated else ""


def _names(table: Any) -> Any:
    known = table if isinstance(table, Mapping) else None
    for holder, name in (
        (table, "columns"),
        (table, "column_names"),
        (getattr(table, "dtype", None), "names"),
    ):
        found = getattr(holder, name, None)
        known = known if found is None else found
    if known is None:
        raise DataError(
            f"columns is a {type(table).__name__}. Give a data frame, or a dict such as "
            "{'temp': [150, 170, ...]} with an entry for each row of the sample."
        )
    return known


@functools.lru_cache(64)
def _uses(terms: tuple[Term, ...]) -> list[tuple[str, list[Part], bool]]:
    """Each column, the parts that use it, and whether none of them makes it a factor."""
    parts = [part for term in terms for part in term]
    uses = {name: [part for part in parts if part.column == name] for name in columns_of(terms)}
    return [(name, own, not any(map(_is_factor, own))) for name, own in uses.items()]


def _is_factor(part: Part) -> bool:
    return part.function == "factor" or part.level is not None


def _column(cells: Any, kind: str, uses: list[Part], rows: int | None, place: Place) -> Any:
    name = uses[0].column
    values = widened(as_array(cells) if hasattr(cells, "__array__") else _listed(cells))
    if values.ndim != 1 or rows not in (None, len(values)):
        raise DataError(
            f"The column {name!r} has the shape {values.shape}. Give one entry for each of the "
            f"{rows} rows; a row with a count takes one."
        )
    as_factor = list(map(_is_factor, uses))
    numeric = next((part for part in uses if part.function in ("log", "arrhenius")), None)
    if numeric and any(as_factor):
        raise DataError(f"The column {name!r} is both a factor and in {numeric}. Choose one.")
    is_factor = any(as_factor) or (not numeric and (kind == "categories" or is_categorical(cells)))
    is_dated = (
        kind == "dates" or values.dtype.kind == "M" or any(isinstance(c, date) for c in values[:1])
    )
    if is_dated and not is_factor:
        raise DataError(
            f"The column {name!r} holds dates. For a trend, convert them to numbers, such as the "
            f"days since the first; to treat each date as a group, write factor({Part(name)})."
        )
    if values.dtype.kind in "mc":
        raise DataError(f"The column {name!r} holds {values.dtype}. Convert it to real numbers.")
    if values.dtype.kind == "M":
        values = np.where(np.isnat(values), "", np.datetime_as_string(values, "auto"))
    if values.dtype.kind in "fiub" and not is_factor:
        found = values.astype(float)
        if math.isnan(least(found)):
            _refuse(name, values, ~np.isfinite(found), place, "Give a finite number")
        return found
    listed = values.tolist()
    try:
        distinct = {cell: _read(cell) for cell in set(listed)}
    except TypeError:
        raise DataError(f"The column {name!r} is not a flat list. Give numbers or text.") from None
    read = [distinct[cell] for cell in listed]
    if any(cell is None for cell in distinct.values()):
        _refuse(name, values, [cell is None for cell in read], place, "Give the row's value")
    are_text = {isinstance(cell, str) for cell in distinct.values()}
    if is_factor or (are_text == {True} and not numeric):
        labels = {cell: level_text(cell) for cell in distinct}
        return np.array([labels[cell] for cell in listed], str)
    if True in are_text:
        remedy = "Give a number" + (f" for {numeric}" if numeric else f", or write factor({name})")
        _refuse(name, values, [isinstance(cell, str) for cell in read], place, remedy)
    return np.array(read, float)


def _listed(cells: Any) -> Any:
    is_short = isinstance(cells, list | tuple) and {*map(type, cells)} == {np.float32}
    return np.array(cells, None if is_short else object)


def _read(cell: object) -> float | str | None:
    """None for a cell that is missing."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    try:
        value = float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return (
            (str(cell).strip() or None) if isinstance(cell, str | date) and cell == cell else None
        )
    if isinstance(cell, str) and "_" in cell:  # Python reads "1_2" as 12
        return cell.strip()
    return value if math.isfinite(value) else None


def _refuse(name: str, values: Any, wrong: Any, place: Place, remedy: str) -> None:
    if np.any(wrong):
        row = int(np.argmax(wrong))
        cell = values[row : row + 1].tolist()[0]
        raise DataError(f"{place(row)}, the column {name!r} has {cell!r:.40}. {remedy}.")


def level_text(value: object) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return repr(as_double(value)).removesuffix(".0")
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def levels_of(columns: Columns) -> dict[str, tuple[str, ...]]:
    """Each factor's levels, in order: by value if all are numbers."""
    levels = {}
    for name, cells in columns.items():
        if cells.dtype.kind == "U":
            found = sorted(set(cells.tolist()))
            if len(found) > MOST_LEVELS:
                raise DataError(
                    f"The column {name!r} is a factor with {len(found):,} levels, and the limit is "
                    f"{MOST_LEVELS}. Group them, or give numbers."
                )
            are_numbers = all(isinstance(_read(level), float) for level in found)
            levels[name] = tuple(sorted(found, key=float) if are_numbers else found)
    return levels


def term_values(term: Term, columns: Columns, place: Place) -> Floats:
    product = _part_values(term[0], columns[term[0].column], place)
    for part in term[1:]:
        product = product * _part_values(part, columns[part.column], place)
    return product


def _part_values(part: Part, cells: Any, place: Place) -> Floats:
    if part.level is not None:
        return np.asarray(cells == part.level, float)
    if not part.function:
        return np.asarray(cells)
    if part.function == "log":
        if not least(cells) > 0:
            _refuse(part.column, cells, cells <= 0, place, f"Give a positive value, for {part}")
        return np.asarray(np.log(cells))
    scale = part.scale
    if not least(cells) > scale.zero:
        remedy = f"Give a temperature in {scale.name} above absolute zero, for {part}"
        _refuse(part.column, cells, cells <= scale.zero, place, remedy)
    kelvin = cells - scale.zero
    return np.asarray(np.divide(1 / (BOLTZMANN * scale.degree), kelvin, out=kelvin))


def checked_condition(given: object, terms: Sequence[Term], levels: Levels, what: str) -> Condition:
    """One value for each column. A factor whose `levels` are empty may have any."""
    names = columns_of(terms)
    if not isinstance(given, Mapping):
        raise DataError(f"{what} is {given!r:.60}. Give a dict, with a value for {names[0]!r}.")
    for name in given:
        if name not in names:
            raise DataError(f"{what}: {name!r:.60} is in no term. Use {', '.join(names)}.")
    condition: Condition = {}
    for name in names:
        if name not in given:
            raise DataError(f"{what} lacks a value for {name!r}. Give one.")
        if name not in levels:
            value = _as_number(given[name], name, terms)
            condition[name] = value = number(f"{what}: {name}", value)
            if math.isinf(value):
                raise DataError(f"{what}: {name} is {value}. Give a finite value.")
            continue
        condition[name] = level = _level(given[name], levels[name])
        if levels[name] and level not in levels[name]:
            known = ", ".join(levels[name][:30])
            raise DataError(f"{what}: {name} is {level!r:.40}. Use one of its levels: {known}.")
    values_at(terms, condition, what)
    return condition


def _as_number(value: object, name: str, terms: Sequence[Term]) -> object:
    """A temperature may state its own unit, as in "104 F"."""
    if isinstance(value, bool | np.bool_ | np.floating):
        return as_double(value)
    if not isinstance(value, str):
        return value
    parts = [p for term in terms for p in term if (p.column, p.function) == (name, "arrhenius")]
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(\D+)", value[:60])
    if parts and found and (unit := scale_stated(f"°{found[2]}")):
        degrees = parts[0].scale.degrees(SCALES[unit].kelvins(float(found[1])))
        return float(f"{degrees:.12g}")  # so that 185 F is the level 85 C exactly
    if value.lower() not in _TRUTHS:
        remedy = "Give a number" + (", or one with its unit, as in '104 F'" if parts else "")
        raise DataError(f"The condition has {name}={value:.40}. {remedy}.")
    return _TRUTHS[value.lower()]


def _level(value: object, levels: Sequence[str]) -> str:
    """The level that is spelled so, or else the one with that value, as 1 has for True."""
    text = level_text(value)
    if text in levels:
        return text
    same = [level for level in levels if _worth(level) == _worth(text)]
    return same[0] if len(same) == 1 else text


def _worth(level: str) -> object:
    value = _TRUTHS.get(level.lower(), _read(level))
    if not isinstance(value, float):
        return re.sub(r"[T ]00:00(:00(\.0+)?)?$", "", level)  # a date
    # A saved fit may spell a short float with all the digits of a double.
    is_short = abs(value) < 1e38 and float(np.float32(value)) == value
    return as_double(np.float32(value)) if is_short and value % 1 else value


def values_at(terms: Sequence[Term], condition: Condition, what: str = "the condition") -> Floats:
    columns = {name: np.array([value]) for name, value in condition.items()}
    place = f"In {what[0].lower()}{what[1:]}"
    return np.array([term_values(term, columns, lambda _: place)[0] for term in terms])


def condition_text(condition: Condition) -> str:
    return ", ".join(
        f"{name}={value if isinstance(value, str) else format(value, '.6g')}"
        for name, value in condition.items()
    )


def distinct_rows(columns: Columns) -> tuple[list[Condition], Any]:
    """The stress levels in ascending order, and the index of each row's."""
    first, index = crossed(columns.values(), len(next(iter(columns.values()))))
    cells = zip(*(column[first].tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells], index
