"""Derive the log pdf, log cdf and log survival, choosing among equal forms by measured accuracy.

As in Herbie (Panchekha and others 2015), each candidate is evaluated with the rounding of doubles
and compared with its exact value. The most accurate wins: first at moderate members of the family,
then at extreme ones. Among those the cheapest wins.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra import raw
from lifegen.codegen.algebra.branches import Path, by_branch
from lifegen.codegen.algebra.numeric import Number, exact, mp, rounded
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.algebra.spellings import careful_spellings, spellings
from lifegen.codegen.read.spec import Distribution

from .chain import log_density
from .probes import Curve, Point, extremes, is_overflow
from .signs import Signs
from .stabilise import Stabiliser

_ACCURATE = 3e-13
_ACCURATE_FAR = 1e-9
_DEEP = 500  # a log that is so large belongs to no likely sample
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
    far = extremes(distribution, curves[0].line) if distribution.density is None else []
    floors = [-math.inf, -math.inf]

    def rewrite(formulas: Expr, path: Path) -> Expr:
        pdf, cdf, sf = formulas
        branch = _Branch(distribution, formulas, path, points, far)
        judges = branch.judge(sf), branch.judge(cdf)
        direct = [
            judge.best(branch.logs(tail), branch.careful_logs(tail))
            for judge, tail in zip(judges, (sf, cdf), strict=True)
        ]
        careful = [*branch.densities(direct, pdf, cdf), *branch.careful_logs(pdf)]
        log_pdf = branch.judge(pdf, relative=False).best(branch.logs(pdf), careful)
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
        self,
        family: Distribution,
        formulas: Expr,
        path: Path,
        points: list[Point],
        far: Sequence[Point] = (),
    ) -> None:
        signs = Signs(family, [test if holds else -test for test, holds in path])
        signs.assume_real(formulas)
        self.rules, self.careful = Stabiliser(signs), Stabiliser(signs, careful=True)
        self.rules.halves = self.careful.halves
        self.x, self.regular = family.x, family.regular
        self.points, self.far = (
            [p for p in each if all((rounded(t, p) > 0) == holds for t, holds in path)]
            for each in (points, far)
        )

    def logs(self, formula: Expr) -> list[Expr]:
        return [self.rules.log(self.regular(spelling)) for spelling in spellings(formula)]

    def careful_logs(self, formula: Expr) -> list[Expr]:
        distinct = dict.fromkeys(careful_spellings(formula))
        return [self.careful.log(self.regular(spelling)) for spelling in distinct]

    def densities(self, tails: list[Expr], pdf: Expr, cdf: Expr) -> list[Expr]:
        """Log pdfs by the chain of a whole tail; or else by that of a power within the cdf."""
        rules, x = self.careful, self.x
        found = [form for tail in tails if (form := log_density(tail, x, rules)) is not None]
        powers = [p for p in cdf.atoms(sp.Pow) if p.base.has(x) and not p.exp.is_Number]
        for power in sorted(powers, key=sp.default_sort_key) if not found else ():
            if (chained := log_density(rules.log(power), x, rules)) is not None:
                change = chained - rules.log(power.diff(x), 0)  # 0, but it cancels on paper
                found += [form + change for form in self.logs(pdf)]
        return found

    def judge(self, formula: Expr, relative: bool = True) -> _Judge:
        return _Judge(self.regular(formula), self.points, self.far, relative)


class _Judge:
    """Measures forms of log(formula) at probe points, and at the `far` ones of extreme members."""

    def __init__(
        self, formula: Expr, points: list[Point], far: list[Point], relative: bool = True
    ) -> None:
        self.points, self.far = points, far
        self.relative = relative
        self.values = [exact(formula, point) for point in points]
        # Far out, the formula as typed has cancelled even in 120 digits.
        self.truths = [_log(v) if v > _LOST and abs(1 - v) > _LOST else None for v in self.values]
        self._misses: dict[Expr, list[float]] = {}

    def best(self, forms: list[Expr], careful: Sequence[Expr] = ()) -> Expr:
        """One of the `careful` forms wins only if it is clearly the more accurate."""
        first = self._best_of(forms)
        if self.relative and first.has(pr.Jet):  # mpmath has no such tail at an extreme shape
            return first
        others = [form for form in careful if form.atoms(pr.Jet) <= first.atoms(pr.Jet)]
        others = list(dict.fromkeys([first, *forms, *others]))
        if len(others) == 1:
            return first
        misses = self._far_misses(others)
        if (least := min(misses.values())) < misses[first]:
            best = self._best_of([form for form in others if misses[form] == least])
            if self._fault(best) <= self._fault(first) or (careful and self._is_usable(best)):
                return best
        if not self.misses(first):
            return first
        best = self._best_of([form for form in others if misses[form] <= misses[first]])
        return best if self._fault(best) < self._fault(first) else first

    def _best_of(self, forms: list[Expr]) -> Expr:
        forms = sorted(dict.fromkeys(forms), key=pr.size)
        for form in forms:
            if self._misses.get(form) == [] or next(self._each_miss(form), None) is None:
                self._misses[form] = []
                return form
        return min(forms, key=self._fault)

    def _fault(self, form: Expr) -> int:
        return sum(3 if miss < -0.7 else 1 for miss in self.misses(form))

    def _is_usable(self, form: Expr) -> bool:
        """Whether it is off by little more than rounding. Near 0, a tail comes from the other."""
        return next(self._each_miss(form, 30 * _ACCURATE, False), None) is None

    def _far_misses(self, forms: list[Expr]) -> dict[Expr, int]:
        """There the typed formula has cancelled, so the truth is a form's own value."""
        misses = dict.fromkeys(forms, 0)
        for point in self.far:
            values = [rounded(form, point) for form in forms]
            if all(_is_near(value, values[0]) for value in values) or all(
                value < -_DEEP for value in values
            ):
                continue
            truth = next(filter(mp.isfinite, (exact(form, point) for form in forms)), -mp.inf)
            for form, value in zip(forms, values, strict=True):
                misses[form] += truth > -_DEEP and not _is_near(value, float(truth))
        return misses

    def floor(self, form: Expr) -> float:
        """A log probability above which `form` is accurate, with a margin for other parameters."""
        misses = [miss for miss in self.misses(form) if miss < -0.7]
        return min(-3.0, math.ceil(max(max(misses), -2000) / 3)) if misses else -math.inf

    def misses(self, form: Expr) -> list[float]:
        """The true values at the points where `form` is inaccurate."""
        if form not in self._misses:
            self._misses[form] = list(self._each_miss(form))
        return self._misses[form]

    def _each_miss(
        self, form: Expr, tolerance: float = _ACCURATE, strict: bool = True
    ) -> Iterator[float]:
        for point, value, truth in zip(self.points, self.values, self.truths, strict=True):
            if truth is None:
                own = exact(form, point)
                if own == -mp.inf and value == 0 and is_overflow(form, point):
                    continue
                truth = float(own) if mp.isfinite(own) else -200.0 if value < 0.5 else 0.0
            scale = 30 * abs(truth) + 1e-280 if self.relative and strict else math.inf
            allowed = tolerance * min(scale, max(1, abs(truth)))
            if not (truth < -1e6 or abs(rounded(form, point) - truth) <= allowed):
                yield truth


def _is_near(value: float, truth: float) -> bool:
    return abs(value - truth) <= _ACCURATE_FAR * max(1, abs(truth)) < math.inf


def _log(value: Number) -> float:
    return raw.to_float(raw.log(64, raw.of(value)))
