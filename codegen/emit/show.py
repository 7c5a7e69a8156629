"""Print a derivation for people, as text or as LaTeX."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.derive.derivation import Derivation
from lifegen.codegen.derive.invert import HAZARD
from lifegen.codegen.derive.linearise import Linearised
from lifegen.codegen.derive.standard import Standard
from lifegen.codegen.read.spec import Spec

Line = tuple[str, str, Expr]  # the left side as text and as LaTeX, and the right side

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
    "integrals up to and from a time, stretched to y; a parameter's name marks a derivative.",
}
_SYMBOLS = {"pdf": "f", "cdf": "F", "sf": "S", "hazard": "h", "cumulative_hazard": "H"}


def show(derivation: Derivation, latex: bool, hessian: bool) -> str:
    out: list[str] = []
    used: set[str] = set()
    comment = "% " if latex else ""
    for title, lines in _sections(derivation, hessian):
        used |= {getattr(f, "shown_as", "") for *_, e in lines for f in e.atoms(pr.Primitive)}
        if latex:
            rows = " \\\\\n".join(f"  {left} &= {sp.latex(expr)}" for _, left, expr in lines)
            out.append(f"% {title}\n\\begin{{align*}}\n{rows}\n\\end{{align*}}")
        else:
            out.append("\n".join([title, *(f"  {left} = {expr}" for left, _, expr in lines)]))
    notes = [
        f"{comment}{name}(u) is {meaning}; _d1 and _d2 mark its derivatives."
        for name, meaning in _MEANINGS.items()
        if any(function.startswith(name) for function in used)
    ]
    notes += [comment + note for name, note in _JETS.items() if name in used]
    return "\n\n".join(out + ["\n".join(notes)] * bool(notes))


def definition(spec: Spec) -> str:
    """LaTeX for the formulas as the spec gives them. It needs no derivation."""
    family = spec.distribution
    rows = [rf"{_SYMBOLS[key]}(x) &= {sp.latex(expr)}" for key, expr in spec.given.items()]
    ranges = [rf"{sp.latex(family.support[0])} < x < {sp.latex(family.support[1])}"]
    for p in family.parameters:
        low, high = (
            sp.latex(end) if end.is_infinite else f"{float(end):g}" for end in sp.S((p.low, p.high))
        )
        is_finite = math.isfinite(p.high - p.low)
        brackets = "[" if p.closed or is_finite else "(", "]" if is_finite else ")"
        ranges.append(rf"{sp.latex(p.symbol)} \in {brackets[0]}{low}, {high}{brackets[1]}")
    rows += ["& " + ranges[0], "& " + r", \quad ".join(ranges[1:])]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _sections(derivation: Derivation, hessian: bool) -> Iterator[tuple[str, list[Line]]]:
    family = derivation.spec.distribution
    symbols, functions = (
        family.symbols,
        {**derivation.spec.given, "pdf": family.pdf, "cdf": family.cdf},
    )
    yield "Distribution", [(_SYMBOLS[key], _SYMBOLS[key], f) for key, f in functions.items()]
    for kind, form in derivation.forms.by_kind.items():
        title, letter = _TITLES[kind]
        text, tex = f"log {letter}", rf"\log {letter}"
        lines = [(text, tex, form)]
        for a in symbols:
            fraction = rf"\frac{{\partial {tex}}}{{\partial {sp.latex(a)}}}"
            lines.append((f"d {text}/d {a}", fraction, form.diff(a)))
        for j, a in enumerate(symbols if hessian else ()):
            for b in symbols[: j + 1]:
                below = rf"\partial {sp.latex(a)} \, \partial {sp.latex(b)}"
                fraction = rf"\frac{{\partial^2 {tex}}}{{{below}}}"
                lines.append((f"d2 {text}/d {a} d {b}", fraction, form.diff(a).diff(b)))
        yield f"{title} at x: the log-likelihood and its derivatives", lines
    if derivation.quantile is not None:
        quantile = derivation.quantile.xreplace({HAZARD: sp.Symbol("H")})
        yield "Quantile, with H = -log(1 - p)", [("x", "x", quantile)]
    if derivation.standard and derivation.linearised:
        yield from _linearised(derivation.standard, derivation.linearised)


def _linearised(standard: Standard, linearised: Linearised) -> Iterator[tuple[str, list[Line]]]:
    z, below = sp.symbols("z z_below")

    def line(left: str, coefficients: tuple[Expr, ...], basis: tuple[Expr, ...]) -> Line:
        terms = [
            sp.Mul(c, term, evaluate=False) if c.is_Add and term != 1 else c * term
            for c, term in zip(coefficients, basis, strict=False)
            if c != 0
        ]
        return left, left.replace("z_below", "z_{below}"), sp.Add(*terms, evaluate=False)

    yield (
        "Standardised",
        [
            ("z", "z", standard.z),
            ("g(x)", "g(x)", standard.transform),
            ("location", r"\text{location}", standard.location),
            ("scale", r"\text{scale}", standard.scale),
        ],
    )
    lines = []
    for kind, terms in linearised.points.items():
        lines.append(line(_RATIOS[kind], terms.ratio, (1, z)))
        if kind != "failure" or linearised.exact_failure:
            lines.append(line(f"z ({_RATIOS[kind]})", terms.whole, (1, z, z**2)))
    yield "AMLE: each ratio linearised at z = xi", lines
    names = ("f(z)/mass", "f(z_below)/mass", "(z f(z) - z_below f(z_below))/mass")
    yield (
        "AMLE: a gap linearised at xi and xi_below, with mass = F(xi) - F(xi_below)",
        [
            line(name, plane, (1, z, below))
            for name, plane in zip(names, linearised.gap, strict=True)
        ],
    )
