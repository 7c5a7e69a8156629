"""Find what each parameter does, so that the core can start a fit with no starting values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra.branches import root_of, tests_in
from lifegen.codegen.algebra.numeric import Number, exact, mp
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Distribution

from .probes import Curve, Point

UNIT = sp.Symbol("_unit", positive=True)
_ZERO = 1e-12


@dataclass(frozen=True)
class Roles:
    """Parameters are given by index, or -1 for none."""

    rescaled: tuple[Expr, ...] | None  # the parameters once times are multiplied by UNIT
    shift: int  # moves the whole distribution along x
    lower_end: int  # is the lower end of the support
    upper_end: int
    corner: int  # is an x inside the support at which the pdf changes its formula


def find_roles(distribution: Distribution, curves: list[Curve]) -> Roles:
    symbols, x = distribution.symbols, distribution.x
    tests = tests_in(distribution.pdf, x)
    points = [curve.body_points()[0] for curve in curves]

    roots = (root_of(test, x) for test in tests)
    has_fixed_break = any(root is not None and root.is_number and root != 0 for root in roots)

    def first(holds: Callable[[Expr], bool]) -> int:
        return next((index for index, symbol in enumerate(symbols) if holds(symbol)), -1)

    def shifts(symbol: Expr) -> bool:
        pairs = (zip(curve.slopes[symbol], curve.slopes[x], strict=True) for curve in curves)
        return all(abs(a + b) < 1e-9 for pair in pairs for a, b in pair) and all(
            end.has(symbol) or end.is_infinite for end in distribution.support
        )

    def is_corner(symbol: Expr) -> bool:
        return symbol not in distribution.support and any(
            test.has(x) and all(abs(exact(test, {**p, x: p[symbol]})) < _ZERO for p in points)
            for test in tests
        )

    return Roles(
        rescaled=None if has_fixed_break else _rescaling(distribution, curves),
        shift=first(shifts),
        lower_end=first(lambda symbol: symbol == distribution.support[0]),
        upper_end=first(lambda symbol: symbol == distribution.support[1]),
        corner=first(is_corner),
    )


def _rescaling(distribution: Distribution, curves: list[Curve]) -> tuple[Expr, ...] | None:
    members = [curve.line.values for curve in curves[:3]]
    flows = [_flow(distribution, curve) for curve in curves[:3]]
    rates = [flow for flow in flows if flow is not None]
    if len(rates) < len(flows):
        return None
    laws = []
    for index, symbol in enumerate(distribution.symbols):
        law = _law(symbol, distribution.symbols, members, [rate[index] for rate in rates])
        if law is None:
            return None
        laws.append(law)
    return tuple(laws)


def _flow(distribution: Distribution, curve: Curve) -> list[Number] | None:
    """The rates v with x f(x) + sum(v_i dF/dp_i) = 0 at every x, if there are any.

    For a density d, the same equation holds with x d(x) in place of F.
    """
    targets = [
        -x * slope for x, slope in zip(curve.body, curve.slopes[distribution.x], strict=True)
    ]
    if distribution.density is not None:
        values = (exact(distribution.density, point) for point in curve.body_points())
        targets = [target - value for target, value in zip(targets, values, strict=True)]
    matrix = mp.matrix([curve.slopes[symbol] for symbol in distribution.symbols]).T
    try:
        rates = mp.lu_solve(matrix.T * matrix, matrix.T * mp.matrix(targets))
    except (ZeroDivisionError, TypeError):  # parameters that the cdf cannot tell apart
        return None
    return list(rates) if mp.norm(matrix * rates - mp.matrix(targets)) < 1e-30 else None


def _law(
    symbol: Expr, symbols: tuple[Expr, ...], members: list[Point], rates: list[Number]
) -> Expr | None:
    others = [other for other in symbols if other != symbol]
    for factor in (sp.S.One, *others, *(1 / other for other in others)):
        for multiplies in (True, False):
            basis = factor * symbol if multiplies else factor
            ratios = [rate / exact(basis, m) for rate, m in zip(rates, members, strict=True)]
            twelfths = int(mp.nint(12 * ratios[0]))
            if all(abs(12 * ratio - twelfths) < _ZERO for ratio in ratios):
                log_change = sp.Rational(twelfths, 12) * factor * sp.log(UNIT)
                return symbol * sp.exp(log_change) if multiplies else symbol + log_change
    return None
