"""Lay a program out as Cython: what runs once, what runs for each row, and what is kept."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr

from .printer import Printer
from .program import BOTH, DATA, PARAMETERS, Program

MAX_FEATURES = 16  # the kernel table's limit
_INLINE_WIDTH = 44


@dataclass(frozen=True)
class Routine:
    """The body of one generated function. Each line is a pair: a name and what it is set to."""

    once: tuple[tuple[str, str], ...]
    each_row: tuple[tuple[str, str], ...]
    results: tuple[str, ...]
    operations: int  # for each row

    def names(self, prefix: str) -> list[str]:
        return [name for name, _ in self.once + self.each_row if name.startswith(prefix)]


@dataclass(frozen=True)
class Kernel:
    """Value, score and Hessian of one kind of row, with its data-only work split off."""

    features: Routine
    terms: Routine
    affine: bool  # in the features, whose weighted means are then sufficient statistics


def schedule_kernel(
    expr: Expr, x: Expr, parameters: Mapping[Expr, str], variables: tuple[Expr, ...]
) -> Kernel:
    program = Program({x: DATA, **dict.fromkeys(parameters, PARAMETERS)})
    outputs = program.with_derivatives(expr, variables)
    users = [program.steps[s] for s in program.needed(outputs) if program.level(s) == BOTH]
    used = set().union(*(user.free_symbols for user in [*users, *outputs]))
    features = sorted((symbol for symbol in used if program.level(symbol) == DATA), key=str)
    hoisted = 0 < len(features) <= MAX_FEATURES
    features = features if hoisted else [x]
    loads = {symbol: f"rows[{_offset(index)}]" for index, symbol in enumerate(features)}
    return Kernel(
        features=lay_out(program, features, {x: "x[i]"}),
        terms=lay_out(program, outputs, {**parameters, **loads}),
        affine=hoisted and program.degree(outputs[0]) <= 1,
    )


def _offset(column: int) -> str:
    return {0: "i", 1: "BLOCK + i"}.get(column, f"{column}*BLOCK + i")


def schedule(
    outputs: Sequence[Expr], scalars: Mapping[Expr, str], rows: Mapping[Expr, str] | None = None
) -> Routine:
    """A routine with no derivatives; `scalars` and `rows` say how to spell its inputs."""
    rows = rows or {}
    program = Program({**dict.fromkeys(scalars, PARAMETERS), **dict.fromkeys(rows, DATA)})
    return lay_out(program, [program.add(output) for output in outputs], {**scalars, **rows})


def lay_out(program: Program, outputs: Sequence[Expr], inputs: Mapping[Expr, str]) -> Routine:
    """Print the needed steps. One that is short and used once is written where it is used."""
    steps = program.needed(outputs, inputs)
    uses: Counter[Expr] = Counter()
    named = set()
    for user in [*(program.steps[symbol] for symbol in steps), *outputs]:
        in_loop = program.level(user) & DATA or not user.args or user in outputs
        for symbol in user.free_symbols:
            uses[symbol] += 1
            crosses = in_loop and not program.level(symbol) & DATA
            if crosses or user.is_Pow or user.func is pr.LogGammaTail:
                named.add(symbol)
    printer = Printer(inputs)
    lines: dict[bool, list[tuple[str, str]]] = {False: [], True: []}
    tails: dict[tuple[Expr, ...], str] = {}

    def assign(prefix: str, text: str, symbol: Expr) -> str:
        name = f"{prefix}{len(lines[False]) + len(lines[True])}"
        lines[bool(program.level(symbol) & DATA)].append((name, text))
        return name

    for symbol in steps:
        step = program.steps[symbol]
        if step.func is pr.LogGammaTail:  # one call gives all six partial derivatives
            in_a, in_log_x, *args = step.args
            if tuple(args) not in tails:
                tails[tuple(args)] = assign("g", printer.call("gamma_tail", args), symbol)
            field = "a" * int(in_a) + "u" * int(in_log_x)
            printer.name(symbol, f"{tails[tuple(args)]}.{'d' + field if field else 'value'}")
            continue
        text, precedence = printer.step(step)
        if uses[symbol] == 1 and symbol not in named and len(text) <= _INLINE_WIDTH:
            printer.name(symbol, text, precedence)
        else:
            printer.name(symbol, assign("t", text, symbol))
    in_loop_steps = (program.steps[symbol] for symbol in steps if program.level(symbol) & DATA)
    return Routine(
        once=tuple(lines[False]),
        each_row=tuple(lines[True]),
        results=tuple(printer.step(sp.S(output))[0] for output in outputs),
        operations=sum(len(s.args) - 1 if s.is_Add or s.is_Mul else 1 for s in in_loop_steps),
    )
