"""Split the work on each row into short passes over the block.

A processor overlaps rows only while a loop's body is short. An exponential of an exponential inside
a logarithm takes nearly twice as long in one loop as in three. A function that iterates takes a
whole block between two passes, so that its rows can share vectors.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

_WORD = re.compile(r"(?<![.\w])\w+")
_DEAR = re.compile(r"\b(?!where\b|fabs\b|sev_cap\b)\w+\(")
_MEMBER = re.compile(r"(\w+)\.\w+")
_BY_BLOCKS = re.compile(r"(gamma_tail|log_betainc)\((.*)\)")


class Line(NamedTuple):
    name: str
    text: str
    type: str = "double"


class Passes(NamedTuple):
    loops: tuple[tuple[Line, ...], ...]  # the last also gives the results
    results: tuple[str, ...]
    scalars: tuple[Line, ...]  # to declare
    columns: tuple[Line, ...]  # likewise: the values that a later pass needs
    calls: tuple[tuple[tuple[str, str], ...], ...]  # after each loop: a function, and its block


def indexed(text: str, names: Collection[str], index: str) -> str:
    return _WORD.sub(lambda word: word[0] + f"[{index}]" * (word[0] in names), text)


def unfolded(function: str, line: Callable[[str, str], str], u: str, exp_u: str = "") -> str:
    """A call of `function` on `u`. `line(name, text)` names an inner step, for an earlier pass."""
    name, order = re.fullmatch(r"(.*?)(?:_(d[12]))?", function).groups()  # type: ignore[union-attr]

    def exponentials(of: str) -> list[str]:
        return [line("inner_exp", f"exp({of})"), line("inner_expm1", f"expm1({of})")]

    if name == "log1mexp":
        given = exponentials(u)
    elif name == "softplus":
        given = [u, line("inner_exp", f"exp(-fabs({u}))")]
    elif name == "log_sev":
        hazard = line("inner_hazard", f"sev_cap({exp_u})" if exp_u else f"sev_hazard({u})")
        given = [u, hazard, *exponentials(f"-{hazard}")]
    elif name == "cloglog":
        given = [u, *exponentials(u), line("inner_log1mexp", unfolded("log1mexp", line, u))]
    else:
        return f"{function}({u})"
    return f"{name}_from({', '.join(given)}).{order or 'value'}"


def in_passes(lines: Sequence[Line], results: Sequence[str]) -> Passes:
    """Each pass takes the calls whose arguments are ready, with the arithmetic that they need."""
    needs: dict[str, set[str]] = {}  # all the way down
    depths: dict[str, int] = {}
    for line in lines:
        operands = depths.keys() & _WORD.findall(line.text)
        needs[line.name] = {line.name}.union(*(needs[name] for name in operands))
        depths[line.name] = max(map(depths.__getitem__, operands), default=0) + _is_dear(line)
    blocks = {line.name for line in lines if _BY_BLOCKS.fullmatch(line.text)}
    last = max((depth + (name in blocks) for name, depth in depths.items()), default=0)
    if any(line.type != "double" and line.name not in blocks for line in lines):
        last, blocks = 0, set()
    loops, left = [], list(lines)
    for depth in range(1, last):
        calls = (line.name for line in left if _is_dear(line) and depths[line.name] == depth)
        wanted = set().union(*(needs[name] for name in calls))
        loops.append([line for line in left if line.name in wanted])
        left = [line for line in left if line.name not in wanted]
    loops.append(left)
    kept, later = set(), set(_WORD.findall(" ".join([*results, *(line.text for line in left)])))
    for loop in reversed(loops[:-1]):
        kept |= later & {line.name for line in loop}
        later.update(_WORD.findall(" ".join(line.text for line in loop)))

    kept -= blocks

    def by_row(text: str) -> str:
        members = _MEMBER.sub(lambda found: found[0] + "[i]" * (found[1] in blocks), text)
        return indexed(members, kept, "i")

    def stores(line: Line) -> list[Line]:
        if line.name not in blocks:
            return [Line(by_row(line.name), by_row(line.text), line.type)]
        given = enumerate(_BY_BLOCKS.sub(r"\2", line.text).split(", "))
        return [Line(f"{line.name}.given[{j}*BLOCK + i]", by_row(text)) for j, text in given]

    def call(line: Line) -> tuple[str, str]:
        return _BY_BLOCKS.sub(r"\1_rows", line.text), line.name

    declared = [x._replace(type=f"{x.type}Rows") if x.name in blocks else x for x in lines]
    return Passes(
        tuple(tuple(each for line in loop for each in stores(line)) for loop in loops),
        tuple(map(by_row, results)),
        tuple(line for line in declared if line.name not in kept),
        tuple(line for line in declared if line.name in kept),
        tuple(tuple(call(line) for line in loop if line.name in blocks) for loop in loops),
    )


def _is_dear(line: Line) -> bool:
    return bool(_DEAR.search(line.text))
