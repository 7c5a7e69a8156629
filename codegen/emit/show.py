"""Print a derivation for people, as text or as LaTeX."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.derive.derivation import Derivation
from lifegen.codegen.derive.invert import HAZARD
from lifegen.codegen.derive.linearise import Linearised
from lifegen.codegen.derive.standard import Standard
from lifegen.codegen.read.spec import Parameter, Spec
from lifegen.support.signs import math_sign

Line = tuple[str, str, Expr]  # the left side as text and as LaTeX, and the right side
Equation = tuple[str, Expr]

_TITLES = {
    "failure": ("Failure", "f"),
    "right": ("Survivor", "S"),
    "left": ("Found failed", "F"),
}
_RATIOS = {"failure": "f'/f", "right": "-f/S", "left": "f/F"}
_MEANINGS = {
    "log1mexp": "log(1 - exp(u))",
    "softplus": "log(1 + exp(u))",
    "log_phi": "log Phi(u)",
    "log_sev": "log(1 - exp(-exp(u)))",
    "log_phi_inverse": "the inverse of log Phi",
    "cloglog": "log(-log(1 - exp(u)))",
    "log1p_ratio": "log(1 + u)/u",
    "expm1_ratio": "(exp(u) - 1)/u",
    "expm1_excess": "(exp(u) - 1 - u)/u**2",
    "stirling": "what Stirling's formula lacks of loggamma(1/u)",
}
_JETS = {
    "gamma_tail": "logP(a, x) and logQ(a, x) are the logs of the incomplete gamma ratios; _a and "
    "_logx mark their derivatives.",
    "log_betainc": "log_betainc(a, b, u) is log betainc(a, b, 1/(1 + exp(-u))); _a, _b and _u mark "
    "its derivatives.",
    "log_besseli": "log_besseli(a, u) is log besseli(a, x) - x at x = exp(u); _a and _u mark its "
    "derivatives.",
    "log_besselk": "log_besselk(a, u) is log besselk(a, x) + x at x = exp(u); _a and _u mark its "
    "derivatives.",
    "log_prentice": "log_prentice(a, u) is log gammainc(1/a**2, exp(a u)/a**2) for a > 0, "
    "continued through log Phi(u) at a = 0; _a and _u mark its derivatives.",
    "log_integral": "log_integral_below(y) and log_integral_above(y) are logs of numerical "
    "integrals up to and from a time, stretched to y; a parameter's name marks a derivative. "
    "Their variable, stretched, runs over the whole line.",
}
_SYMBOLS = {"pdf": "f", "cdf": "F", "sf": "S", "hazard": "h", "cumulative_hazard": "H"}


class _Readable(StrPrinter):  # type: ignore[misc]
    """x - loc, where SymPy has -loc + x; and its own variables without their marks."""

    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: bool(term.could_extract_minus_sign()))

    def _print_Symbol(self, symbol: Expr) -> str:
        return str(symbol.name).removeprefix("_")

    _print_Dummy = _print_Symbol

    def _print_Mul(self, product: Expr) -> str:
        """A minus goes into a choice's branches, and never stands before another minus."""
        if isinstance(-product, pr.Where):
            test, *branches = (-product).args
            return str(self._print(pr.Where(test, *(-each for each in branches))))
        return str(super()._print_Mul(product))

    def _print_Infinity(self, _: Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, _: Expr) -> str:
        return "-inf"

    def _print_Float(self, number: Expr) -> str:
        return repr(float(number))


def readable(expr: Expr) -> str:
    return str(_Readable().doprint(expr))


def legend(formulas: Iterable[Expr]) -> list[str]:
    """What the primitives in these formulas mean."""
    used = {getattr(f, "shown_as", "") for each in formulas for f in sp.S(each).atoms(pr.Primitive)}
    notes = [
        f"{name}(u) is {meaning}; _d1 and _d2 mark its derivatives."
        for name, meaning in _MEANINGS.items()
        if used & {name, f"{name}_d1", f"{name}_d2"}
    ]
    return notes + [note for name, note in _JETS.items() if name in used]


def show(derivation: Derivation, latex: bool, hessian: bool) -> str:
    out: list[str] = []
    formulas: list[Expr] = []
    for title, lines in _sections(derivation, hessian):
        formulas += [expr for *_, expr in lines]
        if latex:
            rows = " \\\\\n".join(f"  {left} &= {_latex(expr)}" for _, left, expr in lines)
            out.append(f"% {title}\n\\begin{{align*}}\n{rows}\n\\end{{align*}}")
        else:
            out.append("\n".join([title, *(f"  {left} = {expr}" for left, _, expr in lines)]))
    notes = ["% " * latex + note for note in legend(formulas)]
    return "\n\n".join(out + ["\n".join(notes)] * bool(notes))


def _latex(expr: Expr) -> str:
    """With commands for the Greek letters in a user's names, at which pdflatex would stop."""
    return "".join(f"{{{command}}}" if (command := math_sign(c)) else c for c in sp.latex(expr))


def defining_equations(derivation: Derivation) -> list[Equation]:
    """The formulas that the spec gives, and the pdf and the cdf."""
    family = derivation.spec.distribution
    functions = {**derivation.spec.given, "pdf": family.pdf, "cdf": family.cdf}
    return [(_SYMBOLS[key], expr) for key, expr in functions.items()]


def hazard_symbol(spec: Spec) -> sp.Symbol:
    """H for the cumulative hazard, unless a parameter has that name."""
    is_taken = "H" in map(str, spec.distribution.symbols)
    return sp.Symbol("H'" if is_taken else "H")


def _brackets(parameter: Parameter) -> tuple[str, str]:
    is_finite = math.isfinite(parameter.high - parameter.low)
    return "[" if parameter.closed or is_finite else "(", "]" if is_finite else ")"


def ranges(spec: Spec) -> str:
    """A sentence on where the formulas hold."""
    low, high = map(readable, spec.distribution.support)
    each = (
        f"{p.symbol} in {_brackets(p)[0]}{p.low:g}, {p.high:g}{_brackets(p)[1]}"
        for p in spec.distribution.parameters
    )
    text = f"Here {low} < x < {high}, with {', '.join(each)}."
    if "z" in map(str, spec.distribution.symbols):
        text += " A z on the left, or in a function of z alone, is the standardised time."
    return text


def _as_in_books(expr: Expr) -> Expr:
    """|u|, Greek letters for Phi and gamma, and exp(u) where a tower of powers would be tiny."""
    for function, name in ((pr.Phi, r"\Phi"), (pr.Gamma, r"\Gamma"), (sp.exp, r"\exp")):
        expr = expr.replace(function, sp.Function(name))
    return expr.replace(
        lambda e: isinstance(e, pr.Where) and e == pr.absolute(e.args[2]),
        lambda e: sp.Abs(e.args[2], evaluate=False),
    )


def definition(spec: Spec) -> str:
    """LaTeX for the formulas as the spec gives them. It needs no derivation."""
    family = spec.distribution
    rows = [rf"{_SYMBOLS[key]}(x) &= {_latex(_as_in_books(f))}" for key, f in spec.given.items()]
    limits = [rf"{_latex(family.support[0])} < x < {_latex(family.support[1])}"]
    for p in family.parameters:
        low, high = (
            _latex(end) if end.is_infinite else f"{float(end):g}" for end in sp.S((p.low, p.high))
        )
        brackets = _brackets(p)
        limits.append(rf"{_latex(p.symbol)} \in {brackets[0]}{low}, {high}{brackets[1]}")
    rows += ["& " + limits[0], "& " + r", \quad ".join(limits[1:])]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _sections(derivation: Derivation, hessian: bool) -> Iterator[tuple[str, list[Line]]]:
    symbols = derivation.spec.distribution.symbols
    yield "Distribution", [(left, left, expr) for left, expr in defining_equations(derivation)]
    for kind, form in derivation.forms.by_kind.items():
        title, letter = _TITLES[kind]
        text, tex = f"log {letter}", rf"\log {letter}"
        lines = [(text, tex, form)]
        for a in symbols:
            fraction = rf"\frac{{\partial {tex}}}{{\partial {_latex(a)}}}"
            lines.append((f"d {text}/d {a}", fraction, form.diff(a)))
        for j, a in enumerate(symbols if hessian else ()):
            for b in symbols[: j + 1]:
                below = rf"\partial {_latex(a)} \, \partial {_latex(b)}"
                fraction = rf"\frac{{\partial^2 {tex}}}{{{below}}}"
                lines.append((f"d2 {text}/d {a} d {b}", fraction, form.diff(a).diff(b)))
        yield f"{title} at x: the log-likelihood and its derivatives", lines
    if derivation.quantile is not None:
        quantile = derivation.quantile.xreplace({HAZARD: hazard_symbol(derivation.spec)})
        yield "Quantile, with H = -log(1 - p)", [("x", "x", quantile)]
    if derivation.standard and derivation.linearised:
        yield from _linearised(derivation.standard, derivation.linearised)


def _in_basis(coefficients: tuple[Expr, ...], basis: tuple[Expr, ...]) -> Expr:
    terms = [
        sp.Mul(c, term, evaluate=False) if c.is_Add and term != 1 else c * term
        for c, term in zip(coefficients, basis, strict=False)
        if c != 0
    ]
    return sp.Add(*terms, evaluate=False)


def tangent_equations(linearised: Linearised, kind: str) -> list[Equation]:
    z, terms = sp.Symbol("z"), linearised.points[kind]
    found = [(_RATIOS[kind], _in_basis(terms.ratio, (1, z)))]
    if kind != "failure" or linearised.exact_failure:
        found.append((f"z ({_RATIOS[kind]})", _in_basis(terms.whole, (1, z, z**2))))
    return found


def gap_equations(linearised: Linearised) -> list[Equation]:
    names = ("f(z)/mass", "f(z_below)/mass", "(z f(z) - z_below f(z_below))/mass")
    planes = (_in_basis(plane, (1, *sp.symbols("z z_below"))) for plane in linearised.gap)
    return list(zip(names, planes, strict=True))


def _linearised(standard: Standard, linearised: Linearised) -> Iterator[tuple[str, list[Line]]]:
    def lines(equations: Iterable[Equation]) -> list[Line]:
        return [(left, left.replace("z_below", "z_{below}"), expr) for left, expr in equations]

    yield (
        "Standardised",
        [
            ("z", "z", standard.z),
            ("g(x)", "g(x)", standard.transform),
            ("location", r"\text{location}", standard.location),
            ("scale", r"\text{scale}", standard.scale),
        ],
    )
    ratios = (each for kind in linearised.points for each in tangent_equations(linearised, kind))
    yield "AMLE: each ratio linearised at z = xi", lines(ratios)
    title = "AMLE: a gap linearised at xi and xi_below, with mass = F(xi) - F(xi_below)"
    yield title, lines(gap_equations(linearised))
