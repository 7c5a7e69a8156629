"""The columns of times, durations and dates, as ages in one unit."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from lifegen.support.arguments import Floats

from .cells.numbers import DURATION, SIXTIETHS, Numbers, not_a_number
from .cells.states import WORDS, code, may_survive
from .grid import Column, Flags, Grid
from .names import FAILING, SURVIVING, key, names_any_life
from .options import AGES, Options, listed, spelled
from .roles import Roles
from .units import (
    HOURS,
    MINUTES,
    MULTIPLES,
    PHYSICAL,
    SECONDS,
    Unit,
    is_unit,
    unit_named,
    unit_spelled,
)


def with_marks(grid: Grid, column: Column, read: Numbers, options: Options) -> Numbers:
    """Turn a status that follows a time, as in "33 (suspended)" or "33 S", into its mark."""
    parts = {tail: _unit_and_status(tail) for tail in read.tails}
    has_letters = any(code(status) == "f" for _, status in parts.values())
    meanings = {word: state for word, state in WORDS.items() if len(word) > 1 or has_letters}
    meanings |= dict.fromkeys(map(code, listed(options.failure_code)), 0)
    meanings |= dict.fromkeys(map(code, listed(options.censor_code)), 1)
    tails: dict[str, Flags] = {}
    for tail, rows in read.tails.items():
        unit, status = parts[tail]
        if (mark := meanings.get(code(status))) in (-1, 0, 1):
            clash = rows & (read.marks != 0) & (read.marks != mark)
            grid.refuse(clash, column, "contradicts itself. Correct it")
            read.marks[rows], tail = mark, unit
        elif (
            status in ("*", "S", "C", "c")
            or may_survive(status)
            or (tail == "s" and _has_plain(read).any())
        ):
            grid.refuse(
                rows,
                column,
                f"may mark a survivor. If so, give {spelled('censor_code', status)}; if not, leave "
                "a plain number, and put any unit in the header",
            )
        if tail:
            tails[tail] = tails[tail] | rows if tail in tails else rows
    return read._replace(tails=tails)


def _unit_and_status(tail: str) -> tuple[str, str]:
    found = re.fullmatch(r"(\w+)\b\s*(\S.*)", tail)
    return (found[1], found[2]) if found and is_unit(found[1]) and found[2] != "." else ("", tail)


def _has_plain(read: Numbers) -> Flags:
    """The rows whose number has no unit, and needs one."""
    plain: Flags = np.isfinite(read.values) & (read.values != 0)
    for rows in read.tails.values():
        plain &= ~rows
    return plain


class _Part(NamedTuple):
    """Rows of a column that share a unit."""

    role: str
    rows: Flags | None  # None for all
    unit: Unit | None
    is_duration: bool = False  # so that nobody chose its unit


def asked_unit(grid: Grid, options: Options) -> Unit | None:
    asked = None if options.unit is None else unit_spelled(options.unit)
    if options.unit is not None and asked is None:
        raise grid.error(f"unit is {options.unit[:20]!r}. Give one like {spelled('unit', 'hours')}")
    return asked


def in_one_unit(
    grid: Grid, roles: Roles, read: dict[str, Numbers], options: Options, default: Unit | None
) -> tuple[dict[str, Floats], str | None]:
    """The values by role, in the unit asked for, or else in that of the first header with one.

    With them comes what they measure, as `Sample.measure` has it.
    """
    asked = asked_unit(grid, options)
    headed = {role: _unit_of(roles.get(role)) for role in read}
    values = {
        role: each.values.copy() if each.tails else each.values for role, each in read.items()
    }
    parts = [
        part
        for role in read
        for part in _parts(
            grid, roles, role, read[role]._replace(values=values[role]), headed[role] or asked
        )
    ]
    written = [part.unit for part in parts if part.unit and not part.is_duration]
    target = asked or default or next(filter(None, headed.values()), None)
    target = target or min(written, key=lambda unit: unit.size, default=HOURS)
    others = [part for part in parts if part.unit not in (None, target)]
    for role, rows, unit, _ in others:
        assert unit is not None
        if unit.measures != target.measures:
            problem = f"is in {unit.name}, which cannot be turned into {target.name}"
            rows = np.isfinite(values[role]) if rows is None else rows
            grid.refuse(rows, roles.get(role) or roles["installed"], f"{problem}. Use one unit")
        converted = values[role] * unit.size / target.size
        values[role] = converted if rows is None else np.where(rows, converted, values[role])
    changed = sorted({part.unit.name for part in others if part.unit and not part.is_duration})
    for role, rows, unit, _ in parts if changed else ():
        if unit is None and rows is not None:
            grid.refuse(
                rows, roles[role], "has no unit, while others differ. Put the unit in the header"
            )
    if others or any(
        set(each.tails) - {SIXTIETHS} and any(p.unit for p in parts) for each in read.values()
    ):
        also = f", also from {', '.join(changed)}" if changed else ""
        grid.notes.append(f"ages in {target.name}{also}")
    if asked or any(part.unit for part in parts) or any(headed.values()):
        return values, target.label
    words = {tail for each in read.values() for tail in each.tails if tail.isalpha()} - {*MULTIPLES}
    column = next((roles[role] for role in AGES if role in read and role in roles), None)
    return values, _measure_named(column.name if column else "", min(words, default=None))


def _measure_named(header: str, unit: str | None) -> str | None:
    """For lives in none of the units that can be converted, such as landings or MPa."""
    name = " ".join(header.split())[:60]
    if found := re.fullmatch(r"(.*?) ?[(\[](?:in )?([^()]+)[)\]]", name):
        word = found[2].casefold()
        is_counted = word.isalpha() and word.endswith("s") and word not in FAILING | SURVIVING
        is_symbol = word.isalpha() and len(word) < 4 and not found[2].islower()  # such as dB
        if word in PHYSICAL or is_symbol or (is_counted and len(word) > 3):
            name, unit = found[1], found[2]
    name = name.replace("(", "[").replace(")", "]")  # round ones are for a unit
    is_telling = any(map(str.isalpha, name)) and ("[" in name or not names_any_life(name))
    if unit:
        return f"{name if is_telling else 'life'} ({unit})"
    return name if is_telling else None


def _unit_of(column: Column | None) -> Unit | None:
    if column is None or key(column.name) in ("min", "max"):
        return None
    return unit_named(column.name)


def _parts(grid: Grid, roles: Roles, role: str, read: Numbers, own: Unit | None) -> list[_Part]:
    """`own` is the unit of plain numbers. Multiples such as "1.2k" are worked out in place."""
    if not read.tails and "units" not in roles:
        return [_Part(role, None if own else _has_plain(read), own)]
    parts, plain, column = [], _has_plain(read), roles.get(role) or roles["installed"]
    for tail, rows in read.tails.items():
        if tail in MULTIPLES:
            read.values[rows] *= MULTIPLES[tail]
            plain |= rows
            grid.notes.append(f"read {tail!r} as times {MULTIPLES[tail]:,.0f}")
        elif tail == DURATION:
            parts.append(_Part(role, rows, SECONDS, True))
        elif tail == SIXTIETHS:
            if own not in (HOURS, MINUTES) and (own or len(read.tails) > 1):
                problem = "could be hours and minutes, or minutes and seconds"
                grid.refuse(rows, column, f"{problem}. Put (h:mm) or (mm:ss) in the header")
            plain |= rows
            cell = column.cell(int(rows.argmax()))
            grid.notes.append(
                f"read {cell!r} as {read.values[rows.argmax()]:.6g}{f' {own.name}' if own else ''}"
            )
        elif unit := unit_spelled(tail):
            parts.append(_Part(role, rows, unit))
        elif len(read.tails) > 1 or plain.any() or not tail.isalpha() or own:
            row = int(rows.argmax())
            raise grid.error(not_a_number(column, column.cell(row), "."), row)
        else:
            grid.notes.append(f"took {tail[:20]!r} as the unit")
    if "units" in roles:
        labels, codes = roles["units"].labels()
        for index, label in enumerate(labels):
            if not (unit := unit_spelled(label)):
                grid.refuse(plain & (codes == index), roles["units"], "is no unit. Give one")
            parts.append(_Part(role, plain & (codes == index), unit))
        return parts
    if parts and own is None and plain.any():
        marked = np.any([*read.tails.values()], axis=0)
        is_odd = plain.sum() < marked.sum()
        problem = (
            "has no unit, while others have" if is_odd else "has a unit, while others have none"
        )
        grid.refuse(plain if is_odd else marked, column, f"{problem}. Put the unit in the header")
    return [*parts, _Part(role, plain, own)] if plain.any() else parts
