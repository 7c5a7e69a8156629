"""The functions that formulas are rewritten into, each with its own derivative rule.

Differentiating log(1 - exp(l)) by the textbook gives a quotient of two numbers that both underflow.
A primitive's derivatives are primitives too, so they stay accurate wherever its value does.
`core/special.h` implements them in C, and `numeric` in mpmath.
"""

from __future__ import annotations

from typing import Any, ClassVar

import sympy as sp
from sympy.core.function import ArgumentIndexError

Expr = Any  # SymPy ships no usable type information


class Primitive(sp.Function):  # type: ignore[misc]
    """A real function that SymPy neither evaluates nor rewrites."""

    is_real = True
    shown_as: ClassVar[str]

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        return f"{self.shown_as}({', '.join(printer.doprint(arg) for arg in self.args)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = self.shown_as.replace("_", r"\_")
        arguments = ", ".join(printer._print(arg) for arg in self.args)
        power = "" if exp is None else f"^{{{exp}}}"
        return rf"\operatorname{{{name}}}{power}\left({arguments}\right)"


def _unary(name: str, derivative: Any = None) -> Any:
    def fdiff(self: Any, argindex: int = 1) -> Expr:
        if derivative is None:
            raise ArgumentIndexError(self, argindex)
        return derivative(self.args[0])

    return type(name, (Primitive,), {"shown_as": name, "fdiff": fdiff})


def _with_derivatives(name: str) -> tuple[Any, Any, Any]:
    second = _unary(f"{name}_d2")
    first = _unary(f"{name}_d1", second)
    return _unary(name, first), first, second


Log1mExp, Log1mExp1, Log1mExp2 = _with_derivatives("log1mexp")  # log(1 - exp(l))
Softplus, Softplus1, Softplus2 = _with_derivatives("softplus")  # log(1 + exp(v))
LogPhi, LogPhi1, LogPhi2 = _with_derivatives("log_phi")  # log Phi(z)
LogSev, LogSev1, LogSev2 = _with_derivatives("log_sev")  # log(1 - exp(-exp(m)))
CLogLog, CLogLog1, CLogLog2 = _with_derivatives("cloglog")  # the inverse of log_sev
LogPhiInverse = _unary("log_phi_inverse")
Expm1 = _unary("expm1", sp.exp)
Log1p = _unary("log1p", lambda u: 1 / (1 + u))
LogAbs = _unary("log_abs", lambda u: 1 / u)
Phi = _unary("Phi", lambda z: sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi))
Trigamma = _unary("trigamma")
Digamma = _unary("digamma", Trigamma)
LogGamma = _unary("loggamma", Digamma)
Gamma: Any = _unary("gamma", lambda a: Gamma(a) * Digamma(a))


class GammaP(Primitive):
    """The regularised lower incomplete gamma function, as a spec writes it."""

    shown_as = "gammainc"

    def fdiff(self, argindex: int = 2) -> Expr:
        if argindex != 2:  # only `LogGammaTail` is differentiated in the shape
            raise ArgumentIndexError(self, argindex)
        a, x = self.args
        return x ** (a - 1) * sp.exp(-x) / Gamma(a)


class GammaQ(Primitive):
    """One minus `GammaP`."""

    shown_as = "gammaincc"


class Jet(Primitive):
    """A function of several variables, which one call in C gives with all its derivatives."""

    @property
    def operands(self) -> tuple[Expr, ...]:
        return tuple(self.args[:5])


class LogGammaTail(Jet):
    """A partial derivative of log GammaP(a, x), or of log GammaQ, in a and in log x.

    Arguments: the two orders, upper (0 or 1), a, log x, and then x, loggamma(a), digamma(a) and
    trigamma(a). The last four are implied by the others, so they carry no derivative; they are
    arguments so that the scheduler can hoist them out of the loop over rows.
    """

    @classmethod
    def of(cls, upper: bool, a: Expr, log_x: Expr, x: Expr) -> Expr:
        return cls(0, 0, int(upper), a, log_x, x, LogGamma(a), Digamma(a), Trigamma(a))

    def _eval_derivative(self, symbol: Expr) -> Expr:
        in_a, in_log_x, *rest = self.args
        return self.func(in_a + 1, in_log_x, *rest) * rest[1].diff(symbol) + self.func(
            in_a, in_log_x + 1, *rest
        ) * rest[2].diff(symbol)

    def _shown(self) -> Expr:
        in_a, in_log_x, upper, a, _, x = self.args[:6]
        name = "logQ" if upper else "logP"
        return sp.Function(name + "_a" * int(in_a) + "_logx" * int(in_log_x))(a, x)

    def _sympystr(self, printer: Any) -> str:
        return str(printer.doprint(self._shown()))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return str(printer._print(self._shown(), exp=exp))


class Where(Primitive):
    """`Where(test, a, b)` is a if test > 0, else b."""

    @classmethod
    def eval(cls, test: Expr, positive: Expr, otherwise: Expr) -> Expr:
        if positive == otherwise:
            return positive
        if test.is_Number:
            return positive if test > 0 else otherwise
        return None

    def _eval_derivative(self, symbol: Expr) -> Expr:
        test, positive, otherwise = self.args
        return Where(test, positive.diff(symbol), otherwise.diff(symbol))

    def _sympystr(self, printer: Any) -> str:
        test, positive, otherwise = (printer.doprint(arg) for arg in self.args)
        return f"({positive} if {test} > 0 else {otherwise})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        test, positive, otherwise = (printer._print(arg) for arg in self.args)
        cases = rf"{positive} & {test} > 0 \\ {otherwise} & \text{{otherwise}}"
        power = "" if exp is None else f"^{{{exp}}}"
        return rf"\left(\begin{{cases}} {cases} \end{{cases}}\right){power}"


def absolute(value: Expr) -> Expr:
    return Where(-value, -value, value)


def lower_abs(expr: Expr) -> Expr:
    """Turn the `Abs` that SymPy makes of sqrt(u**2) into a branch."""
    return expr.replace(sp.Abs, absolute)


def size(expr: Expr) -> int:
    """The number of distinct operations in an expression."""
    seen: set[Expr] = set()
    pending = [expr]
    while pending:
        node = pending.pop()
        if node.args and node not in seen:
            seen.add(node)
            pending.extend(node.args)
    return sum(4 if node.is_Function else max(1, len(node.args) - 1) for node in seen)
