"""Spell one step of a program in Cython. Only numbers and known names can come out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr

_SUM, _PRODUCT, _ATOM = range(3)
_C_NAMES = {pr.LogGamma: "lgamma", pr.Gamma: "tgamma"}


def literal(number: Expr) -> str:
    value = float(number)
    if math.isfinite(value):
        return repr(value)
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"


class Printer:
    def __init__(self, inputs: Mapping[Expr, str]) -> None:
        self._spellings = {symbol: (text, _ATOM) for symbol, text in inputs.items()}

    def name(self, symbol: Expr, text: str, precedence: int = _ATOM) -> None:
        self._spellings[symbol] = (text, precedence)

    def call(self, function: str, args: Sequence[Expr]) -> str:
        return f"{function}({', '.join(self.step(arg)[0] for arg in args)})"

    def step(self, expr: Expr) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        if expr.is_Symbol:
            return self._spellings[expr]
        if not expr.args:
            return literal(expr), _ATOM if float(expr) >= 0 else _PRODUCT
        if expr.is_Add:
            terms = sorted(expr.args, key=lambda term: float(term.as_coeff_Mul()[0]) < 0)
            text = self._within(terms[0], _PRODUCT)
            for term in terms[1:]:
                negative = float(term.as_coeff_Mul()[0]) < 0
                text += f" {'-' if negative else '+'} "
                text += self._within(-term if negative else term, _PRODUCT)
            return text, _SUM
        if expr.is_Mul:
            sign, factors = ("-", expr.args[1:]) if expr.args[0] == -1 else ("", expr.args)
            # Brackets keep the order of the multiplications, on which overflow depends.
            texts = [literal(f) if f.is_Number else self._within(f, _ATOM) for f in factors]
            return sign + "*".join(texts), _PRODUCT
        if expr.is_Pow:
            return self._power(*expr.args)
        if expr.func is pr.Where:
            return self.call("where", expr.args), _ATOM
        return self.call(_C_NAMES.get(expr.func, expr.func.__name__), expr.args), _ATOM

    def _within(self, expr: Expr, precedence: int) -> str:
        text, binds = self.step(expr)
        return text if binds >= precedence else f"({text})"

    def _power(self, base: Expr, exponent: Expr) -> tuple[str, int]:
        if exponent == sp.S.Half:
            return self.call("sqrt", [base]), _ATOM
        if exponent == -1:
            return f"1.0/{self._within(base, _ATOM)}", _PRODUCT
        return "*".join([self._within(base, _ATOM)] * int(exponent)), _PRODUCT
