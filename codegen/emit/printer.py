"""Spell one step of a program for Cython or C. Only numbers and known names can come out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr

_C_NAMES = {pr.LogGamma: "lgamma", pr.Gamma: "tgamma", pr.Where: "where"}


def literal(number: Expr) -> str:
    value = float(number)
    if math.isfinite(value):
        return repr(value)
    return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"


def function_name(step: Expr) -> str:
    return _C_NAMES.get(step.func, str(step.func.__name__))


class Spelling(NamedTuple):
    """Terms that are added and terms that are subtracted, so that signs never nest."""

    added: tuple[str, ...]
    subtracted: tuple[str, ...] = ()
    is_atom: bool = False

    def __str__(self) -> str:
        if not self.added:
            return "-" + " - ".join(self.subtracted)
        return " - ".join([" + ".join(self.added), *self.subtracted])

    def negated(self) -> Spelling:
        return Spelling(self.subtracted, self.added, self.is_atom)

    def operand(self, as_factor: bool = False) -> tuple[bool, str]:
        """Its sign and its size. Brackets keep the order, on which overflow depends."""
        size = self if self.added else self.negated()
        is_bare = self.is_atom or (not as_factor and len(self.added + self.subtracted) == 1)
        return not self.added, str(size) if is_bare else f"({size})"


def atom(text: str) -> Spelling:
    return Spelling((text,), is_atom=True)


class Printer:
    def __init__(self, inputs: Mapping[Expr, str]) -> None:
        self.spellings = {symbol: atom(text) for symbol, text in inputs.items()}

    def call(self, function: str, args: Sequence[Expr | str]) -> str:
        texts = (arg if isinstance(arg, str) else str(self.step(arg)) for arg in args)
        return f"{function}({', '.join(texts)})"

    def step(self, expr: Expr) -> Spelling:
        if expr.is_Symbol:
            return self.spellings[expr]
        if not expr.args:
            return atom(literal(-expr)).negated() if float(expr) < 0 else atom(literal(expr))
        if expr.is_Add:
            terms = [self.step(term).operand() for term in expr.args]
            return Spelling(
                *(tuple(text for negative, text in terms if negative == side) for side in (0, 1))  # type: ignore[arg-type]
            )
        if expr.is_Mul and expr.args[0] == -1:
            return self.step(-expr).negated()
        if expr.is_Mul:
            return self._product(expr.args)
        if expr.is_Pow:
            return self._power(*expr.args)
        return atom(self.call(function_name(expr), expr.args))

    def _product(self, factors: Sequence[Expr]) -> Spelling:
        parts = [self.step(factor).operand(place > 0) for place, factor in enumerate(factors)]
        product = Spelling(("*".join(text for _, text in parts),))
        return product.negated() if sum(negative for negative, _ in parts) % 2 else product

    def _power(self, base: Expr, exponent: Expr) -> Spelling:
        if exponent == sp.S.Half:
            return atom(self.call("sqrt", [base]))
        if exponent != -1:
            return self._product([base] * int(exponent))
        negative, text = self.step(base).operand(as_factor=True)
        return Spelling((), (f"1.0/{text}",)) if negative else Spelling((f"1.0/{text}",))
