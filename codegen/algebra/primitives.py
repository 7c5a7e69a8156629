"""The functions that formulas are rewritten into, each with its own derivative rule.

Differentiating log(1 - exp(l)) by the textbook gives a quotient of two numbers that both underflow.
A primitive's derivatives are primitives too, so they stay accurate wherever its value does.
`core/special` implements them in C, and `raw` and `functions` in mpmath.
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
        return _latex_call(printer, self.shown_as, self.args, exp)


def _latex_call(printer: Any, name: str, args: tuple[Expr, ...], exp: str | None) -> str:
    name = name.replace("_", r"\_")
    arguments = ", ".join(printer._print(arg) for arg in args)
    power = "" if exp is None else f"^{{{exp}}}"
    return rf"\operatorname{{{name}}}{power}\left({arguments}\right)"


def _unary(name: str, derivative: Any = None, at_zero: Expr = None) -> Any:
    def fdiff(self: Any, argindex: int = 1) -> Expr:
        if derivative is None:
            raise ArgumentIndexError(self, argindex)
        return derivative(self.args[0])

    def evaluated(cls: Any, u: Expr) -> Expr:
        return at_zero if u == 0 else None

    members = {"shown_as": name, "fdiff": fdiff, "eval": classmethod(evaluated)}
    return type(name, (Primitive,), members)


def _with_derivatives(name: str, at_zero: Expr = None) -> tuple[Any, Any, Any]:
    second = _unary(f"{name}_d2")
    first = _unary(f"{name}_d1", second)
    return _unary(name, first, at_zero), first, second


Log1mExp, Log1mExp1, Log1mExp2 = _with_derivatives("log1mexp")  # log(1 - exp(l))
Softplus, Softplus1, Softplus2 = _with_derivatives("softplus")  # log(1 + exp(v))
LogPhi, LogPhi1, LogPhi2 = _with_derivatives("log_phi")  # log Phi(z)
LogSev, LogSev1, LogSev2 = _with_derivatives("log_sev")  # log(1 - exp(-exp(m)))
CLogLog, CLogLog1, CLogLog2 = _with_derivatives("cloglog")  # the inverse of log_sev
Log1pRatio = _with_derivatives("log1p_ratio", sp.S.One)[0]  # log1p(u)/u
Expm1Ratio = _with_derivatives("expm1_ratio", sp.S.One)[0]  # expm1(u)/u
Expm1Excess = _with_derivatives("expm1_excess", sp.S.Half)[0]  # (expm1(u) - u)/u**2
Stirling = _with_derivatives("stirling")[0]  # loggamma(1/s) less Stirling's formula
LambertW: Any = _unary("lambertw", lambda u: sp.exp(-LambertW(u)) / (1 + LambertW(u)), sp.S.Zero)
LowerW: Any = _unary("lambertw_lower", lambda u: LowerW(u) / (u * (1 + LowerW(u))))
LogPhiInverse = _unary("log_phi_inverse")
Expm1 = _unary("expm1", sp.exp, sp.S.Zero)
Log1p = _unary("log1p", lambda u: 1 / (1 + u), sp.S.Zero)
LogAbs = _unary("log_abs", lambda u: 1 / u)
Phi = _unary("Phi", lambda z: sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi), sp.S.Half)
Trigamma = _unary("trigamma")
Digamma = _unary("digamma", Trigamma)
LogGamma = _unary("loggamma", Digamma)
Gamma: Any = _unary("gamma", lambda a: Gamma(a) * Digamma(a))


class _Typed(Primitive):
    """A function as a spec writes it. Only its log, a `Jet`, is differentiated in a shape."""

    slope: ClassVar[Any]  # its derivative in the last argument
    known: ClassVar[dict[int, int]]  # its values at some of those

    @classmethod
    def eval(cls, *args: Expr) -> Expr:
        return sp.S(cls.known[args[-1]]) if args[-1] in cls.known else None

    def fdiff(self, argindex: int = 1) -> Expr:
        if argindex != len(self.args):
            raise ArgumentIndexError(self, argindex)
        return type(self).slope(*self.args)


def _typed(name: str, slope: Any, known: dict[int, int] | None = None) -> Any:
    return type(name, (_Typed,), {"shown_as": name, "slope": slope, "known": known or {}})


def beta(a: Expr, b: Expr) -> Expr:
    return Gamma(a) * Gamma(b) / Gamma(a + b)


GammaP = _typed("gammainc", lambda a, x: x ** (a - 1) * sp.exp(-x) / Gamma(a), {0: 0})
GammaQ = _typed("gammaincc", lambda a, x: -GammaP.slope(a, x), {0: 1})
BetaP = _typed(
    "betainc", lambda a, b, x: x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b), {0: 0, 1: 1}
)
BesselI: Any = _typed("besseli", lambda a, x: BesselI(a + 1, x) + a / x * BesselI(a, x))
BesselK: Any = _typed("besselk", lambda a, x: -(BesselK(a - 1, x) + BesselK(a + 1, x)) / 2)
# Of q and w: gammainc(1/q**2, exp(q*w)/q**2) for q > 0, and its continuation through Phi(w).
Prentice = _typed(
    "prentice",
    lambda q, w: sp.exp(-(w**2) * Expm1Excess(q * w) - Stirling(q**2)) / sp.sqrt(2 * sp.pi),
)


class Jet(Primitive):
    """A partial derivative of a function of several variables. One call in C gives them all.

    Arguments: the order in each variable, some constant flags, the variables, and then values that
    they imply. Those carry no derivative; they are there to be hoisted out of the loop over rows.
    """

    letters: ClassVar[str]  # one for each variable: they name the members of the struct
    flags: ClassVar[int] = 0
    struct: ClassVar[str] = "Tail"

    @classmethod
    def at(cls, *inputs: Expr) -> Expr:
        return cls(*[0] * len(cls.letters), *inputs)

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(map(int, self.args[: len(self.letters)]))

    @property
    def inputs(self) -> tuple[Expr, ...]:
        return tuple(self.args[len(self.letters) :])

    @property
    def operands(self) -> tuple[Expr, ...]:
        return tuple(self.args[: 2 * len(self.letters) + self.flags])

    @property
    def marks(self) -> str:
        return "".join(letter * n for letter, n in zip(self.letters, self.orders, strict=True))

    @property
    def call(self) -> tuple[str, tuple[Expr | str, ...]]:
        """The function in C, and its arguments."""
        return self.shown_as, self.inputs

    @property
    def result_name(self) -> str:
        return f"{self.shown_as}_terms"

    @property
    def member(self) -> str:
        return f"d{self.marks}" if self.marks else "value"

    def _eval_derivative(self, symbol: Expr) -> Expr:
        terms = []
        for j in range(len(self.letters)):
            orders = [order + (i == j) for i, order in enumerate(self.orders)]
            terms.append(
                self.func(*orders, *self.inputs) * self.inputs[self.flags + j].diff(symbol)
            )
        return sp.Add(*terms)

    def _shown(self) -> Expr:
        return sp.Function("_".join([self.shown_as, *self.marks]))(*self.inputs)

    def _sympystr(self, printer: Any) -> str:
        return str(printer.doprint(self._shown()))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        shown = self._shown()
        return _latex_call(printer, shown.func.__name__, shown.args, exp)


def _jet(name: str, letters: str, struct: str = "Tail") -> Any:
    return type(name, (Jet,), {"shown_as": name, "letters": letters, "struct": struct})


LogBetaP = _jet("log_betainc", "abu", "BetaTail")  # in u = log(x/(1 - x))
LogBesselI = _jet("log_besseli", "au")  # less x, in u = log x
LogBesselK = _jet("log_besselk", "au")  # plus x
LogPrentice = _jet("log_prentice", "au")


class LogGammaTail(Jet):
    """log GammaP(a, x), or log GammaQ, in a and u = log x.

    Inputs: upper (0 or 1), a, log x, and then x, loggamma(a), digamma(a) and trigamma(a).
    """

    shown_as, letters, flags = "gamma_tail", "au", 1

    @classmethod
    def of(cls, upper: bool, a: Expr, log_x: Expr, x: Expr) -> Expr:
        return cls.at(int(upper), a, log_x, x, LogGamma(a), Digamma(a), Trigamma(a))

    @property
    def result_name(self) -> str:
        return "log_upper_tail" if self.inputs[0] else "log_lower_tail"

    def _shown(self) -> Expr:
        in_a, in_log_x, upper, a, _, x = self.args[:6]
        name = "logQ" if upper else "logP"
        return sp.Function(name + "_a" * int(in_a) + "_logx" * int(in_log_x))(a, x)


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
