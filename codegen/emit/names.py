"""Name each value of a program for what it is, as in `log_scale` or `d_power_d_shape`."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from importlib.resources import files

import sympy as sp

from lifegen.codegen.algebra.primitives import Expr

from .printer import function_name
from .program import BOTH, Program

_LONGEST = 30  # of a name that spells out its formula; a longer one gives the kind of value


@functools.cache
def _declared() -> frozenset[str]:
    """The words that a generated module gets from the core."""
    core = files("lifegen.core")
    texts = ((core / name).read_text() for name in ("table.pxd", "special/__init__.pxd"))
    return frozenset(re.findall(r"\w+", " ".join(texts)))


class Names:
    """`words` are the inputs' names. No other name can be a word of C, Cython or the core."""

    def __init__(self, program: Program, words: Mapping[Expr, str]) -> None:
        self.program = program
        self._words = dict(words)
        self._taken = {*words.values(), *(f"p_{word}" for word in words.values())}

    def of(self, symbol: Expr) -> str:
        if symbol not in self._words:
            self._words[symbol] = self.fresh(self._describe(symbol))
        return self._words[symbol]

    def call(self, operand: Expr, name: str) -> None:
        """Give a result the name that it has in the derivation."""
        factor, symbol = operand.as_coeff_Mul()
        if symbol in self.program.steps and symbol not in self._words and abs(factor) == 1:
            self._words[symbol] = self.fresh(name if factor > 0 else f"minus_{name}")

    def fresh(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken or name in _declared():
            number += 1
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name

    def _describe(self, symbol: Expr) -> str:
        step = self.program.steps[symbol]
        spelled = self._spelled(step)
        is_short = spelled is not None and len(spelled) <= _LONGEST
        origin = self.program.origins.get(symbol)
        if origin and not (is_short and self.program.level(symbol) != BOTH):
            sign, function, variables = origin
            order = "d" + str(len(variables)) * (len(variables) > 1)
            by = "".join(f"_d_{self.of(variable)}" for variable in variables)
            return f"{'minus_' * (sign < 0)}{order}_{self.of(function)}{by}"
        if spelled and is_short:
            return spelled
        level = ("fixed", "parameter", "data", "row")[self.program.level(symbol)]
        return f"{level}_{self._kind(step)}"

    def _kind(self, step: Expr) -> str:
        if step.is_Add:
            is_difference = any(term.could_extract_minus_sign() for term in step.args)
            return "difference" if is_difference else "sum"
        if step.is_Mul:
            return "product"
        if step.is_Pow:
            return {-1: "inverse", sp.S.Half: "root", 2: "square"}.get(step.exp, "power")
        return {"where": "branch", "exp": "exponential"}.get(
            function_name(step), function_name(step)
        )

    def _spelled(self, expr: Expr) -> str | None:
        """The formula in words, if each of its parts has one."""
        if expr.is_Symbol:
            return self.of(expr)
        if not expr.args:
            return {sp.S.Half: "half"}.get(
                expr, str(expr) if expr.is_Integer and expr > 0 else None
            )
        if expr.is_Add:
            return self._sum(expr)
        if expr.could_extract_minus_sign():
            size = self._spelled(-expr)
            return size and f"minus_{size}"
        parts = [self._spelled(arg) or "" for arg in (expr.args[:1] if expr.is_Pow else expr.args)]
        if not all(parts):
            return None
        if expr.is_Mul:
            return _product(parts)
        if expr.is_Pow:
            forms = {-1: "inverse_{}", sp.S.Half: "root_{}", 2: "{}_squared", 3: "{}_cubed"}
            return forms.get(expr.exp, f"{{}}_to_{expr.exp}").format(*parts)
        if expr.func is sp.exp and re.fullmatch(r"log_(\w+_to_\w+|power(_\d+)?)", parts[0]):
            return "power" if "_to_" not in parts[0] else parts[0].removeprefix("log_")
        return "_".join([function_name(expr), *parts])

    def _sum(self, total: Expr) -> str | None:
        terms = sorted(
            total.args, key=lambda term: (term.could_extract_minus_sign(), term.is_Number)
        )
        signs = [term.could_extract_minus_sign() for term in terms]
        parts = [self._spelled(-t if minus else t) for t, minus in zip(terms, signs, strict=True)]
        if len(parts) != 2 or parts[0] is None or parts[1] is None or signs[0]:
            return None
        first, second = ("one" if parts[0] == "1" else parts[0]), parts[1]
        if all(self._is_log(-t if minus else t) for t, minus in zip(terms, signs, strict=True)):
            return f"{first}_{'over_' * signs[1]}{second.removeprefix('log_')}"
        name = f"{first}_{'minus' if signs[1] else 'plus'}_{second}"
        return name if name[0].isalpha() else None

    def _is_log(self, operand: Expr) -> bool:
        return operand in self.program.steps and self.program.steps[operand].func is sp.log


def _product(factors: list[str]) -> str | None:
    factors = sorted(factors, key=lambda name: (name.startswith("inverse_"), name[0].isdigit()))
    if len(factors) != 2:
        return None
    first, second = factors
    if second.startswith("inverse_") and first[0].isalpha():
        return f"{first}_over_{second.removeprefix('inverse_')}"
    for logarithm, exponent in (factors, factors[::-1]):
        is_plain = re.fullmatch(r"log_[^\W_]+(_(over_)?[^\W_]+)?", logarithm)
        if is_plain and not logarithm.endswith(("_d1", "_d2")) and "_" not in exponent:
            return f"{logarithm}_to_{exponent}" if len(logarithm) < 12 else "log_power"
    return f"{first}_times_{second}" if first[0].isalpha() else None
