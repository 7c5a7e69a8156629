"""The integral of a pdf or a hazard from each end of the support, in closed form."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import sympy as sp

from lifegen.codegen.algebra.antiderivatives import antiderivative
from lifegen.codegen.algebra.branches import root_of, take, tests_in
from lifegen.codegen.algebra.numeric import exact, is_known, mp
from lifegen.codegen.algebra.primitives import Expr, Where
from lifegen.codegen.algebra.spellings import over_one_denominator
from lifegen.codegen.read.spec import Distribution

from .probes import Line, Point
from .signs import Signs


class _NoClosedForm(Exception):
    pass


def closed_form(
    density: Expr, distribution: Distribution, lines: list[Line]
) -> tuple[Expr, Expr | None] | None:
    """The integrals below x and above it; the second is None if it has no finite value."""
    points = [line.point(x) for line in lines for x in line.grid(density)]
    tails = []
    with contextlib.suppress(_NoClosedForm):
        whole = _continuous(density, distribution.x, points)
        for side, sign in enumerate((1, -1)):
            tail = sign * _change(whole, _Limit(lines, side))
            if _has_new_pole(tail, density, distribution):
                tail = over_one_denominator(tail, factored=True)
            if _has_new_pole(tail, density, distribution):
                break
            tails.append(tail)
    return (tails[0], tails[1] if tails[1:] else None) if tails else None


def _continuous(f: Expr, x: Expr, points: list[Point]) -> Expr:
    """An antiderivative whose pieces meet."""
    tests = tests_in(f, x)
    if not tests:
        found = antiderivative(f, x, points)
        if found is None:
            raise _NoClosedForm
        return found
    test, root, pieces = tests[0], root_of(tests[0], x), []
    if root is None and test.has(x):
        raise _NoClosedForm
    for holds in (True, False):
        here = [point for point in points if (exact(test, point, 20) > 0) == holds]
        piece = _continuous(take(f, test, holds, x), x, here or points)
        pieces.append(piece if root is None else _change(piece, lambda e: _at(e, x, root)))
    return Where(test, *pieces)


def _change(expr: Expr, value_of: Callable[[Expr], Expr]) -> Expr:
    """expr less its value somewhere, term by term, so that exp(u) - 1 stays together."""
    return sp.Add(*(sp.factor_terms(term - value_of(term)) for term in sp.Add.make_args(expr)))


def _at(expr: Expr, x: Expr, value: Expr) -> Expr:
    result = expr.xreplace({x: value})
    nodes = sp.preorder_traversal(result)
    if not all(is_known(node) and not (node.is_Pow and node.base == 0) for node in nodes):
        raise _NoClosedForm
    return result


def _has_new_pole(integral: Expr, density: Expr, distribution: Distribution) -> bool:
    """Such as 1/(1 - a), near which the closed form would cancel."""
    signs = Signs(distribution)
    removable = [p.symbol for p in distribution.parameters if p.may_be_zero]
    old = {power.base for power in density.atoms(sp.Pow) if power.exp.is_negative}
    poles = {power.base for power in integral.atoms(sp.Pow) if power.exp.is_negative} - old
    return any(not (p.has(distribution.x) or p in removable or signs.sign(p)) for p in poles)


class _Limit:
    """The limit at one end of the support, read off two points ever closer to it."""

    def __init__(self, lines: list[Line], side: int) -> None:
        self.x, self.end = lines[0].distribution.x, lines[0].distribution.support[side]
        self.points = []
        for line in lines:
            end = (line.low, line.high)[side]
            depths = (700, 2500) if end == 0 or mp.isinf(end) else (90, 180)
            self.points.append([line.point(line.x((2 * side - 1) * depth)) for depth in depths])

    def __call__(self, expr: Expr) -> Expr:
        if not expr.has(self.x):
            return expr
        if expr.func is Where:
            sides = {exact(expr.args[0], far) > 0 for _, far in self.points}
            if not expr.args[0].has(self.x) or len(sides) > 1:
                return Where(*map(self, expr.args))
            return self(expr.args[1 if sides.pop() else 2])
        constant, varying = expr.as_independent(self.x, as_Add=False)
        if constant != 1:
            return constant * self(varying)
        values = [[exact(expr, point) for point in pair] for pair in self.points]
        for limit in () if expr.is_Add else (sp.S.Zero, sp.S.One, sp.pi / 2, -sp.pi / 2):
            gaps = [[abs(value - exact(limit, {})) for value in pair] for pair in values]
            if all(far <= 1e-10 * near < 1 or (limit and far < 1e-115) for near, far in gaps):
                return limit
        if expr == self.x and not self.end.has(sp.oo, -sp.oo):
            return self.end
        if expr == self.x:
            raise _NoClosedForm
        return _at(expr.func(*map(self, expr.args)), self.x, self.end)
