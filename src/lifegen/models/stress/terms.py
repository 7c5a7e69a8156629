"""The terms of a regression, such as "arrhenius(temp) + log(voltage)". Never evaluated."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from lifegen.support.errors import DataError

from .temperatures import SCALES, Scale, scale_stated

FUNCTIONS = ("log", "arrhenius", "factor")
_SYNTAX = (
    "A term is a column, log(c), arrhenius(c), factor(c) or a product a:b; join terms with +, and "
    "put an odd name in `backticks`"
)


class Part(NamedTuple):
    """A function of a column. With a `level`, it is 1 where the column has that text, else 0.

    `unit` is the symbol of a temperature's scale; with none it is Celsius. It is no part of a name.
    """

    column: str
    function: str = ""
    level: str | None = None
    unit: str = ""

    @property
    def scale(self) -> Scale:
        return SCALES[self.unit or "C"]

    def __str__(self) -> str:
        is_plain = _splits_cleanly(self.column) and not re.fullmatch(_CALL, self.column)
        column = self.column if is_plain and self.column[-1] != "]" else f"`{self.column}`"
        if self.level is not None:
            return f"{column}[{self.level}]"
        return f"{self.function}({column})" if self.function else column


Term: TypeAlias = tuple[Part, ...]  # their product
Levels: TypeAlias = Mapping[str, Sequence[str]]  # of each factor, the base first
_CALL = rf"(?is)({'|'.join(FUNCTIONS)})\s*\((.*)\)"


@functools.lru_cache(1024)
def term_text(term: Term) -> str:
    return ":".join(map(str, term))


def written_text(term: Term) -> str:
    """Text from which the same term is parsed, whatever its columns' names say of their units."""
    return ":".join(
        f"{str(part)[:-1]}, unit={part.unit or 'C'})"
        if part.function == "arrhenius"
        and (part.unit or scale_stated(part.column) not in (None, "C"))
        else str(part)
        for part in term
    )


def columns_of(terms: Iterable[Term]) -> list[str]:
    return list(dict.fromkeys(part.column for term in terms for part in term))


def parse_terms(terms: str | Sequence[str]) -> tuple[Term, ...]:
    """`a*b` is short for `a + b + a:b`."""
    if isinstance(terms, list | tuple) and all(isinstance(each, str) for each in terms):
        terms = " + ".join(terms)
    if not isinstance(terms, str):
        raise DataError(f"terms is {terms!r:.60}. Give text, such as 'arrhenius(temp)'.")
    return _parsed(terms)


@functools.lru_cache(256)
def _parsed(text: str) -> tuple[Term, ...]:
    found: dict[tuple[str, ...], Term] = {}
    for summand in _split(text, "+"):
        crossed = [
            tuple(_part(piece, text) for piece in _split(factor, ":"))
            for factor in _split(summand, "*")
        ]
        if len(crossed) > 6:
            raise DataError(f"The terms {text!r:.80} cross more than 6 columns. Use fewer.")
        for count in range(1, len(crossed) + 1):
            for chosen in itertools.combinations(crossed, count):
                term = tuple(itertools.chain(*chosen))
                found.setdefault(tuple(sorted(map(str, term))), term)
    return tuple(found.values())


def _split(text: str, mark: str) -> list[str]:
    """At each mark that is outside brackets and backticks."""
    pieces, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == "`"
        depth += 0 if quoted else (character in "([") - (character in ")]")
        if character == mark and not (depth or quoted):
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces]


def _splits_cleanly(name: str) -> bool:
    """Whether a name can stand without backticks, as "Temp (C)" can."""
    outside = re.sub(r"\([^()`]*\)|\[[^][`]*\]", "", name)
    return bool(name) and name == name.strip() and not re.search(r"[][()+*:`~^]", outside)


def _part(piece: str, text: str) -> Part:
    if call := re.fullmatch(_CALL, piece):
        name, function = call[2].strip(), call[1].lower()
        stated = (
            re.fullmatch(r"(?s)(.+?)\s*,\s*unit\s*=(.*)", name) if function == "arrhenius" else None
        )
        if not stated:
            return Part(_column(name, text), function)
        if not (unit := scale_stated(f"°{stated[2]}")):
            raise DataError(f"In the terms {text!r:.80}, the unit is unknown. Give C, F, K or R.")
        return Part(_column(stated[1], text), function, None, unit)
    if indicator := re.fullmatch(r"(?s)(`[^`]+`|[^`]*?[^`\s])\[(.+)\]", piece):
        return Part(_column(indicator[1], text), "", indicator[2])
    return Part(_column(piece, text))


def _column(piece: str, text: str) -> str:
    if quoted := re.fullmatch(r"`([^`]+)`", piece):
        return quoted[1]
    if not _splits_cleanly(piece) or re.fullmatch(_CALL, piece):
        problem = f"{piece!r:.60} is not a column's name" if piece else "a term is empty"
        raise DataError(f"In the terms {text!r:.80}, {problem}. {_SYNTAX}.")
    return piece


def missing_column(name: str, known: Iterable[object]) -> DataError:
    listed = ", ".join(f"{each!s:.30}" for each in itertools.islice(known, 30))
    return DataError(f"The terms need the column {name!r:.60}, and there are {listed}. {_SYNTAX}.")


def temperatures_of(terms: Iterable[Term]) -> dict[str, str]:
    """The unit of each column that has one."""
    return {part.column: part.unit for term in terms for part in term if part.unit}


def in_units(terms: Sequence[Term], units: Mapping[str, str]) -> tuple[Term, ...]:
    """With these `units` for the columns in Arrhenius terms."""
    return tuple(
        tuple(
            p._replace(unit=units.get(p.column, "")) if p.function == "arrhenius" else p
            for p in term
        )
        for term in terms
    )


def units_stated(terms: Sequence[Term], headings: Mapping[str, str]) -> dict[str, str]:
    """The unit of each temperature: as a term states it, or else its heading or its name."""
    parts = [part for term in terms for part in term if part.function == "arrhenius"]
    units = temperatures_of(terms)
    if any(part.unit not in ("", units.get(part.column)) for part in parts):
        raise DataError("The terms give one column two units. Give the same in each.")
    for name in {part.column for part in parts} - units.keys():
        unit = scale_stated(headings.get(name, "")) or scale_stated(name)
        if unit and (unit != "C" or scale_stated(name) not in (None, "C")):
            units[name] = unit
    return units


def expanded(terms: Sequence[Term], levels: Levels) -> tuple[Term, ...]:
    """Replace each factor by indicators of its levels.

    The first level is left out where the rest of the term, or the scale itself, stands for it.
    """
    present = {frozenset(term) for term in (*terms, ())}
    found: list[Term] = []
    for term in terms:
        choices = []
        for part in term:
            if part.column not in levels or part.level is not None:
                choices.append([part])
                continue
            has_base = frozenset(term) - {part} in present
            choices.append([Part(part.column, "", each) for each in levels[part.column][has_base:]])
        found += itertools.product(*choices)
    return tuple(dict.fromkeys(found))
