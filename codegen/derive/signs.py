"""Prove the sign of an expression by interval arithmetic over the support and parameter ranges.

A guessed sign would turn a valid region of the parameters into NaN, so whatever is not proven
here is treated as unknown.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.numeric import exact, mp
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Distribution

Span = tuple[float, float]
_ANY: Span = (-math.inf, math.inf)
_NEGATIVE: Span = (-math.inf, 0.0)
_POSITIVE: Span = (0.0, math.inf)
_INCREASING = (
    *(sp.exp, sp.log, sp.atan, sp.sinh, sp.tanh, sp.erf, sp.asinh, sp.atanh),
    *(pr.Phi, pr.Expm1, pr.Log1p, pr.LambertW),
)
_RANGES: dict[object, Span] = {
    sp.sin: (-1.0, 1.0),
    sp.cos: (-1.0, 1.0),
    sp.cosh: (1.0, math.inf),
    pr.LowerW: (-math.inf, -1.0),
    **dict.fromkeys((pr.GammaP, pr.GammaQ, pr.BetaP, pr.Prentice), (0.0, 1.0)),
    **dict.fromkeys((sp.acos, sp.acosh, pr.Softplus, pr.BesselI, pr.BesselK), _POSITIVE),
    **dict.fromkeys((pr.Log1pRatio, pr.Expm1Ratio, pr.Expm1Excess), _POSITIVE),
    pr.Log1mExp: _NEGATIVE,
    pr.LogSev: _NEGATIVE,
    pr.LogPhi: _NEGATIVE,
    pr.LogGammaTail: _NEGATIVE,
    pr.LogBetaP: _NEGATIVE,
    pr.LogPrentice: _NEGATIVE,
}
_ARGUMENT = sp.Symbol("_argument", real=True)


def _product(a: Span, b: Span) -> Span:
    corners = [0.0 if u == 0 or v == 0 else u * v for u in a for v in b]
    return min(corners), max(corners)


def _image(function: Expr, span: Span) -> Span:
    low, high = (float(exact(function(_ARGUMENT), {_ARGUMENT: end}, 17)) for end in span)
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high


class Signs:
    def __init__(self, distribution: Distribution, positive: Iterable[Expr] = ()) -> None:
        self._spans = {p.symbol: (p.low, p.high) for p in distribution.parameters}
        self._closed = {p.symbol: sp.S.Zero for p in distribution.parameters if p.closed}
        self._ends = [
            {p.symbol: sp.Rational(end)}
            for p in distribution.parameters
            for end in (p.low, p.high)
            if math.isfinite(p.high - p.low)
        ]
        self._x = x = distribution.x
        low, high = distribution.support
        self._positive: list[Expr] = []
        self._spans[x] = (self.span(low)[0], self.span(high)[1])
        self._positive = [gap for gap in (x - low, high - x) if not gap.has(sp.oo, -sp.oo)]
        self._positive += positive

    def assume_real(self, expr: Expr) -> None:
        """Learn that whatever `expr` takes a logarithm or a fractional power of is positive."""
        for node in sp.preorder_traversal(expr):
            fractional = node.is_Pow and not node.exp.is_Integer
            if (fractional or node.func is sp.log) and node.args[0].free_symbols:
                self._positive.append(node.args[0])

    def may_vanish(self, expr: Expr) -> bool:
        """Whether it is 0 at every x once some nonnegative parameters are, so it has no log."""
        return expr.has(*self._closed) and any(
            expr.xreplace(zeros) == 0
            for zeros in (*({symbol: sp.S.Zero} for symbol in self._closed), self._closed)
        )

    def vanishes_at_an_end(self, expr: Expr) -> bool:
        """The same for a parameter on an end of a finite range."""
        return any(expr.has(*end) and expr.xreplace(end) == 0 for end in self._ends)

    def sign(self, expr: Expr) -> int:
        """1, -1, or 0 for unknown."""
        low, high = self.span(expr)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def span(self, expr: Expr) -> Span:
        if expr not in self._spans:
            self._spans[expr] = self._structural(expr)
        low, high = self._spans[expr]
        if low < 0 < high:
            sign = self._by_fact(expr)
            self._spans[expr] = (0.0 if sign > 0 else low, 0.0 if sign < 0 else high)
        return self._spans[expr]

    def _by_fact(self, expr: Expr) -> int:
        if expr in self._positive or -expr in self._positive:
            return 1 if expr in self._positive else -1
        if expr.is_Add and expr.has(self._x) and _is_small_rational(expr):
            for fact in self._positive:
                if _is_small_rational(fact) and fact.has(self._x):
                    ratio = sp.cancel(expr / fact)
                    if not ratio.has(sp.Add):
                        return self.sign(ratio)
        return 0

    def _structural(self, expr: Expr) -> Span:
        if not expr.free_symbols:
            value = exact(expr, {}, 17)
            return _ANY if mp.isnan(value) else (float(value), float(value))
        if expr.is_Add:
            lows, highs = zip(*map(self.span, expr.args), strict=True)
            low, high = sum(lows), sum(highs)
            return _ANY if math.isnan(low) or math.isnan(high) else (low, high)
        if expr.is_Mul:
            span = (1.0, 1.0)
            for factor in expr.args:
                span = _product(span, self.span(factor))
            return span
        if expr.is_Pow:
            return self._power(*expr.args)
        if expr.func in _INCREASING:
            return _image(expr.func, self.span(expr.args[0]))
        if expr.func is sp.asin:
            return _product(self.span(expr.args[0]), (1.0, 2.0))
        if expr.func is pr.Gamma and self.sign(expr.args[0]) > 0:
            return (0.0, math.inf)
        return _RANGES.get(expr.func, _ANY)

    def _power(self, base: Expr, exponent: Expr) -> Span:
        low, high = self.span(base)
        if low >= 0 or not exponent.is_Integer:
            logs = _image(sp.log, (max(low, 0.0), high))
            return _image(sp.exp, _product(logs, self.span(exponent)))
        if exponent.is_even:
            return (0.0, math.inf)
        return _NEGATIVE if high <= 0 else _ANY


def _is_small_rational(expr: Expr) -> bool:
    powers = expr.atoms(sp.Pow)
    simple = all(power.exp.is_Integer and abs(power.exp) <= 2 for power in powers)
    return simple and not expr.atoms(sp.Function) and pr.size(expr) <= 8
