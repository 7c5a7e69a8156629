"""Derive the log pdf, log cdf and log survival, choosing among equal forms by measured accuracy.

As in Herbie (Panchekha and others 2015), each candidate is evaluated with the rounding of doubles
and compared with its exact value. The most accurate wins, and among those the cheapest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.branches import Path, by_branch
from lifegen.codegen.algebra.numeric import Number, exact, mp, rounded
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Distribution

from .probes import Curve, Point
from .signs import Signs
from .stabilise import Stabiliser, complement

_ACCURATE = 3e-13
_MAX_EXPANDED_TERMS = 60


@dataclass(frozen=True)
class LogForms:
    """The three log functions. Below its floor, the core integrates the pdf to get a tail."""

    log_pdf: Expr
    log_sf: Expr
    log_cdf: Expr
    sf_floor: float
    cdf_floor: float

    @property
    def by_kind(self) -> dict[str, Expr]:
        return {"failure": self.log_pdf, "right": self.log_sf, "left": self.log_cdf}


def derive(distribution: Distribution, curves: list[Curve]) -> LogForms:
    points = [point for curve in curves for point in curve.points()]
    floors = [-math.inf, -math.inf]

    def rewrite(formulas: Expr, path: Path) -> Expr:
        pdf, cdf, sf = formulas
        signs = Signs(distribution, [test if holds else -test for test, holds in path])
        signs.assume_real(formulas)
        rules = Stabiliser(signs)
        here = [p for p in points if all((rounded(t, p) > 0) == holds for t, holds in path)]
        log_pdf = _Judge(pdf, here, relative=False).best(list(map(rules.log, _spellings(pdf))))
        sf_forms, cdf_forms = (list(map(rules.log, _spellings(f))) for f in (sf, cdf))
        judges = _Judge(sf, here), _Judge(cdf, here)
        direct = judges[0].best(sf_forms), judges[1].best(cdf_forms)
        tails = []
        for side, (own, other) in enumerate((direct, direct[::-1])):
            opposite = rules.log_complement(other)
            either = pr.Where(-other - 1, opposite, own) if other.is_finite is not False else own
            tails.append(judges[side].best([own, opposite, either]))
            floors[side] = max(floors[side], judges[side].floor(tails[-1]))
        return sp.Tuple(log_pdf, *tails)

    sf = 1 - distribution.cdf if distribution.sf is None else distribution.sf
    formulas = sp.Tuple(distribution.pdf, distribution.cdf, sf)
    log_pdf, log_sf, log_cdf = by_branch(formulas, distribution.x, rewrite)
    return LogForms(log_pdf, log_sf, log_cdf, *floors)


def _spellings(expr: Expr) -> Iterator[Expr]:
    """Algebraic rearrangements, one of which may cancel on paper what would cancel in doubles."""
    seen = set()
    for substitute in _SUBSTITUTIONS:
        changed = substitute(expr)
        if changed in seen:
            continue
        for rearrange in (lambda e: e, sp.factor_terms, _over_one_denominator):
            spelling = rearrange(changed)
            if spelling not in seen and all(map(_is_real, sp.preorder_traversal(spelling))):
                seen.add(spelling)
                yield spelling


def _is_real(node: Expr) -> bool:
    return node not in (sp.I, sp.zoo, sp.nan) and node.func not in (sp.Abs, sp.re, sp.im)


def _complements(expr: Expr) -> Expr:
    return expr.replace(lambda e: complement(e) is not None, lambda e: sp.S.One - complement(e))


def _through_erf(expr: Expr) -> Expr:
    return expr.replace(pr.Phi, lambda z: (1 + sp.erf(z / sp.sqrt(2))) / 2)


def _through_phi(expr: Expr) -> Expr:
    return expr.replace(sp.erf, lambda u: 2 * pr.Phi(sp.sqrt(2) * u) - 1)


def _through_exp(expr: Expr) -> Expr:
    return expr.replace(sp.tanh, lambda u: 1 - 2 / (1 + sp.exp(2 * u)))


_SUBSTITUTIONS: tuple[Callable[[Expr], Expr], ...] = (
    lambda expr: expr,
    _complements,
    _through_erf,
    _through_phi,
    _through_exp,
)


def _over_one_denominator(expr: Expr) -> Expr:
    """One fraction with its numerator multiplied out; functions and real powers stay whole."""
    opaque: dict[Expr, Expr] = {}

    def hide(node: Expr) -> Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(hide, node.args))
        if not node.args:
            return node
        return opaque.setdefault(node, sp.Symbol(f"_opaque{len(opaque):03}"))

    numerator, denominator = hide(expr).as_numer_denom()
    if _terms_when_expanded(numerator) > _MAX_EXPANDED_TERMS:
        return expr
    fraction = sp.factor_terms(sp.expand(numerator)) / denominator
    return fraction.xreplace({symbol: node for node, symbol in opaque.items()})


def _terms_when_expanded(expr: Expr) -> float:
    counts = [min(_terms_when_expanded(arg), 1e3) for arg in expr.args]
    if expr.is_Pow:
        return float(counts[0] ** min(abs(int(expr.exp)), 20))
    return sum(counts) if expr.is_Add else math.prod(counts)


class _Judge:
    """Measures forms of log(formula) at probe points."""

    def __init__(self, formula: Expr, points: list[Point], relative: bool = True) -> None:
        self.points = points
        self.relative = relative
        self.values = [exact(formula, point) for point in points]
        self._misses: dict[Expr, list[Number]] = {}

    def best(self, forms: list[Expr]) -> Expr:
        forms = sorted(dict.fromkeys(forms), key=pr.size)
        flawless = next((form for form in forms if not self.misses(form)), None)
        if flawless is not None:
            return flawless
        return min(forms, key=lambda f: sum(3 if miss < -0.7 else 1 for miss in self.misses(f)))

    def floor(self, form: Expr) -> float:
        """A log probability above which `form` is accurate, with a margin for other parameters."""
        misses = [miss for miss in self.misses(form) if miss < -0.7]
        return min(-3.0, math.ceil(max(max(misses), -2000) / 3)) if misses else -math.inf

    def misses(self, form: Expr) -> list[Number]:
        """The true values at the points where `form` is inaccurate."""
        if form not in self._misses:
            self._misses[form] = []
            for point, value in zip(self.points, self.values, strict=True):
                # Far out, the formula as typed has cancelled even in 120 digits.
                typed = value > 1e-80 and abs(1 - value) > 1e-80
                truth = mp.log(value) if typed else exact(form, point)
                if not typed and not mp.isfinite(truth):
                    truth = mp.mpf(-200) if value < 0.5 else mp.zero
                    if exact(form, point) == -mp.inf and value == 0 and _is_overflow(form, point):
                        continue
                if truth < -1e6:
                    continue
                scale = 30 * abs(truth) + 1e-280 if self.relative else math.inf
                allowed = _ACCURATE * min(scale, max(1, abs(truth)))
                if not abs(rounded(form, point) - truth) <= allowed:
                    self._misses[form].append(truth)
        return self._misses[form]


def _is_overflow(form: Expr, point: Point) -> bool:
    """Whether an infinite value comes from an exponential too large for any arithmetic."""
    return form == -sp.oo or any(mp.isinf(exact(e, point, 15)) for e in form.atoms(sp.exp))
