"""Print a derivation for people, as text or as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.derive.derivation import Derivation
from lifegen.codegen.derive.invert import HAZARD
from lifegen.codegen.derive.linearise import Linearised
from lifegen.codegen.derive.standard import Standard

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
}


def show(derivation: Derivation, latex: bool, hessian: bool) -> str:
    out: list[str] = []
    used: set[str] = set()
    comment = "% " if latex else ""
    for title, lines in _sections(derivation, hessian):
        used |= {f.func.__name__ for *_, expr in lines for f in expr.atoms(pr.Primitive)}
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
    if "LogGammaTail" in used:
        notes.append(
            f"{comment}logP(a, x) and logQ(a, x) are the logs of the incomplete gamma ratios; "
            "_a and _logx mark their derivatives."
        )
    return "\n\n".join(out + ["\n".join(notes)] * bool(notes))


def _sections(derivation: Derivation, hessian: bool) -> Iterator[tuple[str, list[Line]]]:
    symbols = derivation.spec.distribution.symbols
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
