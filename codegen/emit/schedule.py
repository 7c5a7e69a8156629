"""Lay a program out as code: what runs once, what runs for each row, and what is kept."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.integrals import LogIntegral, Y
from lifegen.codegen.algebra.primitives import Expr

from .names import Names
from .passes import Line, Passes, in_passes, indexed, unfolded
from .printer import Printer, atom, function_name
from .program import BOTH, DATA, LOG_TIME, PARAMETERS, Program
from .shortcuts import SevGiven, shortened

MAX_FEATURES = 16  # the kernel table's limit
_INLINE_WIDTH = 60


@dataclass(frozen=True)
class Routine:
    """The body of one generated function."""

    once: tuple[Line, ...]
    each_row: tuple[Line, ...]
    results: tuple[str, ...]
    operations: int  # for each row

    def by_lanes(self, given: Sequence[str]) -> Routine:
        """The same, with a value in each lane for the `given` names and all that is done once."""
        varying = {*given, *(line.name for line in self.once)}
        once, each_row = (
            tuple(line._replace(text=indexed(line.text, varying, "lane")) for line in lines)
            for lines in (self.once, self.each_row)
        )
        results = tuple(indexed(text, varying, "lane") for text in self.results)
        return Routine(once, each_row, results, self.operations)

    @property
    def passes(self) -> Passes:
        return in_passes(self.each_row, self.results)


@dataclass(frozen=True)
class Kernel:
    """Value, score and Hessian of one kind of row, with its data-only work split off."""

    features: Routine
    terms: Routine
    affine: bool  # in the features, whose weighted means are then sufficient statistics
    slopes: Routine | None  # of x itself: the derivatives in log x
    feature_forms: tuple[Expr, ...]  # in x


def schedule_kernel(
    expr: Expr, x: Expr, parameters: Mapping[Expr, str], name: str, with_slopes: bool
) -> Kernel:
    variables = tuple(parameters)
    units = {symbol: sp.Symbol(f"_unit{j}") for j, symbol in enumerate(variables)}
    program = Program({x: DATA, **dict.fromkeys(parameters, PARAMETERS)}, units)
    parameters = {**parameters, **{units[s]: unit_name(parameters[s]) for s in variables}}
    outputs = program.with_derivatives(shortened(expr, x), variables)
    users = [program.steps[s] for s in program.needed(outputs) if program.level(s) == BOTH]
    used = set().union(*(user.free_symbols for user in [*users, *outputs]))
    features = sorted((symbol for symbol in used if program.level(symbol) == DATA), key=str)
    hoisted = 0 < len(features) <= MAX_FEATURES
    features = features if hoisted else [x]
    names = Names(program, _words(parameters) | {x: "x", LOG_TIME: "u"})
    names.call(outputs[0], name)
    loads = {symbol: f"rows[{_offset(index)}]" for index, symbol in enumerate(features)}
    slopes = None
    if with_slopes:
        slope = program.derivative(outputs[0], LOG_TIME)
        others = [program.derivative(slope, variable) for variable in (*variables, LOG_TIME)]
        slopes = lay_out(names, [slope, *others], parameters, {x: "rows[i]"})
    return Kernel(
        features=lay_out(names, features, {}, {x: "rows[i]"}),
        terms=lay_out(names, outputs, parameters, loads),
        affine=hoisted and program.degree(outputs[0]) <= 1,
        slopes=slopes,
        feature_forms=tuple(map(program.expanded, features)),
    )


def unit_name(parameter: str) -> str:
    """The name of the change in a parameter for which a kernel gives its derivatives."""
    return parameter.replace("p", "unit", 1)


def schedule_integrand(integral: type[LogIntegral], parameters: Sequence[str]) -> Routine:
    """Value, score and Hessian of the log of an integrand, in the order of its own symbols."""
    scalars = dict(zip(integral.symbols, parameters, strict=True))
    program = Program({Y: DATA, **dict.fromkeys(scalars, PARAMETERS)})
    outputs = program.with_derivatives(integral.form, integral.symbols)
    return lay_out(Names(program, _words(scalars) | {Y: "y"}), outputs, scalars, {Y: "rows[i]"})


def _words(scalars: Mapping[Expr, str]) -> dict[Expr, str]:
    return {symbol: name.removeprefix("p_") for symbol, name in scalars.items()}


def _offset(column: int) -> str:
    return {0: "i", 1: "BLOCK + i"}.get(column, f"{column}*BLOCK + i")


def schedule(
    outputs: Sequence[Expr],
    scalars: Mapping[Expr, str],
    row: tuple[Expr, str] | None = None,
    orders: Sequence[int] = (),
) -> Routine:
    """A routine of named `scalars` and at most one named column.

    With `orders`, it gives those derivatives in that column.
    """
    rows = dict([row] if row else [])
    outputs = [shortened(output, row[0]) if row else output for output in outputs]
    program = Program({**dict.fromkeys(scalars, PARAMETERS), **dict.fromkeys(rows, DATA)})
    if orders:
        results = [program.with_derivatives(f, tuple(rows))[k] for f in outputs for k in orders]
    else:
        results = [program.add(output) for output in outputs]
    names = Names(program, _words(scalars) | rows)
    return lay_out(names, results, scalars, dict.fromkeys(rows, "rows[i]"))


def lay_out(
    names: Names, outputs: Sequence[Expr], scalars: Mapping[Expr, str], loads: Mapping[Expr, str]
) -> Routine:
    """Print the needed steps. One that is short and used once is written where it is used."""
    program, inputs = names.program, {**scalars, **{symbol: names.of(symbol) for symbol in loads}}
    steps = program.needed(outputs, inputs)
    uses: Counter[Expr] = Counter()
    named = set()
    for user in [*(program.steps[symbol] for symbol in steps), *outputs]:
        in_loop = program.level(user) & DATA or (loads and (not user.args or user in outputs))
        for symbol in user.free_symbols:
            uses[symbol] += 1
            crosses = in_loop and not program.level(symbol) & DATA
            step = program.steps.get(symbol, symbol)
            is_root = step.is_Pow and step.exp == sp.S.Half
            is_call = program.level(symbol) & DATA and (step.is_Function or is_root)
            if crosses or is_call or user.is_Pow or user.is_Function:
                named.add(symbol)
    printer = Printer(inputs)
    results = set().union(*(output.free_symbols for output in outputs))
    once: list[Line] = []
    each_row = [Line(inputs[symbol], text) for symbol, text in loads.items()]
    calls: dict[str, str] = {}  # that are no steps, by their text

    def called(lines: list[Line], word: str, text: str, type: str = "double") -> str:
        if text not in calls:
            calls[text] = names.fresh(word)
            lines.append(Line(calls[text], text, type))
        return calls[text]

    for symbol in steps:
        step = program.steps[symbol]
        lines = each_row if program.level(symbol) & DATA else once
        if isinstance(step, pr.Jet):  # one call gives all the partial derivatives
            jet = called(lines, step.result_name, printer.call(*step.call), step.struct)
            printer.spellings[symbol] = atom(f"{jet}.{step.member}")
            continue
        spelling = printer.step(step)
        if (
            lines is each_row
            and step.is_Function
            and (len(step.args) == 1 or isinstance(step, SevGiven))
        ):
            given = [str(printer.step(arg)) for arg in step.args]
            inner = functools.partial(called, each_row)
            spelling = atom(unfolded(function_name(step), inner, *given))
        printer.spellings[symbol] = spelling
        is_long = len(str(spelling)) > _INLINE_WIDTH and symbol not in results
        if uses[symbol] > 1 or symbol in named or is_long:
            lines.append(Line(names.of(symbol), str(spelling)))
            printer.spellings[symbol] = atom(names.of(symbol))
    in_loop_steps = (program.steps[symbol] for symbol in steps if program.level(symbol) & DATA)
    return Routine(
        once=tuple(once),
        each_row=tuple(each_row),
        results=tuple(str(printer.step(sp.S(output))) for output in outputs),
        operations=sum(len(s.args) - 1 if s.is_Add or s.is_Mul else 1 for s in in_loop_steps),
    )
