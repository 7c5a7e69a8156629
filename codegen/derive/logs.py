"""Derive the log pdf, log cdf and log survival, choosing among equal forms by measured accuracy.

As in Herbie (Panchekha and others 2015), each candidate is evaluated with the rounding of doubles
and compared with its exact value. The most accurate wins, and among those the cheapest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra import raw
from lifegen.codegen.algebra.branches import Path, by_branch
from lifegen.codegen.algebra.numeric import Number, exact, mp, rounded
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.algebra.spellings import spellings
from lifegen.codegen.read.spec import Distribution

from .probes import Curve, Point, is_overflow
from .signs import Signs
from .stabilise import Stabiliser

_ACCURATE = 3e-13
_LOST = mp.mpf(1e-80)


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
    if distribution.density is not None:  # each probe costs a quadrature
        points = points[::3]
    floors = [-math.inf, -math.inf]

    def rewrite(formulas: Expr, path: Path) -> Expr:
        pdf, cdf, sf = formulas
        branch = _Branch(distribution, formulas, path, points)
        log_pdf = branch.judge(pdf, relative=False).best(branch.logs(pdf))
        sf_forms, cdf_forms = branch.logs(sf), branch.logs(cdf)
        judges = branch.judge(sf), branch.judge(cdf)
        direct = judges[0].best(sf_forms), judges[1].best(cdf_forms)
        tails = []
        for side, (own, other) in enumerate((direct, direct[::-1])):
            opposite = branch.rules.log_complement(other)
            either = pr.Where(-other - 1, opposite, own) if other.is_finite is not False else own
            tails.append(judges[side].best([own, opposite, either]))
            floors[side] = max(floors[side], judges[side].floor(tails[-1]))
        return sp.Tuple(log_pdf, *(_without_overflow(tail, branch.points) for tail in tails))

    sf = 1 - distribution.cdf if distribution.sf is None else distribution.sf
    formulas = sp.Tuple(distribution.pdf, distribution.cdf, sf)
    log_pdf, log_sf, log_cdf = by_branch(formulas, distribution.x, rewrite)
    return LogForms(log_pdf, log_sf, log_cdf, *floors)


def _without_overflow(form: Expr, points: list[Point]) -> Expr:
    """The second derivative of log1mexp(u) is near -1/u**2, which a tiny u makes infinite."""
    if form.func is pr.Log1mExp and any(0 < -rounded(form.args[0], p) < 1e-100 for p in points):
        return pr.LogSev(sp.log(-form.args[0]))
    return form


def accurate_log(distribution: Distribution, points: list[Point]) -> Expr:
    """The best form of the log of its pdf alone."""

    def rewrite(formulas: Expr, path: Path) -> Expr:
        branch = _Branch(distribution, formulas, path, points)
        return sp.Tuple(branch.judge(formulas[0], relative=False).best(branch.logs(formulas[0])))

    return by_branch(sp.Tuple(distribution.pdf), distribution.x, rewrite)[0]


class _Branch:
    """The rules and the probes for one case of a formula."""

    def __init__(
        self, family: Distribution, formulas: Expr, path: Path, points: list[Point]
    ) -> None:
        signs = Signs(family, [test if holds else -test for test, holds in path])
        signs.assume_real(formulas)
        self.rules, self.regular = Stabiliser(signs), family.regular
        self.points = [p for p in points if all((rounded(t, p) > 0) == holds for t, holds in path)]

    def logs(self, formula: Expr) -> list[Expr]:
        return [self.rules.log(self.regular(spelling)) for spelling in spellings(formula)]

    def judge(self, formula: Expr, relative: bool = True) -> _Judge:
        return _Judge(self.regular(formula), self.points, relative)


class _Judge:
    """Measures forms of log(formula) at probe points."""

    def __init__(self, formula: Expr, points: list[Point], relative: bool = True) -> None:
        self.points = points
        self.relative = relative
        self.values = [exact(formula, point) for point in points]
        # Far out, the formula as typed has cancelled even in 120 digits.
        self.truths = [_log(v) if v > _LOST and abs(1 - v) > _LOST else None for v in self.values]
        self._misses: dict[Expr, list[float]] = {}

    def best(self, forms: list[Expr]) -> Expr:
        forms = sorted(dict.fromkeys(forms), key=pr.size)
        for form in forms:
            if self._misses.get(form) == [] or next(self._each_miss(form), None) is None:
                self._misses[form] = []
                return form
        return min(forms, key=lambda f: sum(3 if miss < -0.7 else 1 for miss in self.misses(f)))

    def floor(self, form: Expr) -> float:
        """A log probability above which `form` is accurate, with a margin for other parameters."""
        misses = [miss for miss in self.misses(form) if miss < -0.7]
        return min(-3.0, math.ceil(max(max(misses), -2000) / 3)) if misses else -math.inf

    def misses(self, form: Expr) -> list[float]:
        """The true values at the points where `form` is inaccurate."""
        if form not in self._misses:
            self._misses[form] = list(self._each_miss(form))
        return self._misses[form]

    def _each_miss(self, form: Expr) -> Iterator[float]:
        for point, value, truth in zip(self.points, self.values, self.truths, strict=True):
            if truth is None:
                own = exact(form, point)
                if own == -mp.inf and value == 0 and is_overflow(form, point):
                    continue
                truth = float(own) if mp.isfinite(own) else -200.0 if value < 0.5 else 0.0
            scale = 30 * abs(truth) + 1e-280 if self.relative else math.inf
            allowed = _ACCURATE * min(scale, max(1, abs(truth)))
            if not (truth < -1e6 or abs(rounded(form, point) - truth) <= allowed):
                yield truth


def _log(value: Number) -> float:
    return raw.to_float(raw.log(64, raw.of(value)))
