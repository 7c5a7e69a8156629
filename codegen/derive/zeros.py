"""Members of a family at which a parameter is exactly 0: a limit of its own, or a closed bound."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.integrals import LogIntegral, Y
from lifegen.codegen.algebra.numeric import exact, mp, rounded
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.algebra.removable import continued, is_singular
from lifegen.codegen.read.spec import Distribution, Spec
from lifegen.support.errors import SpecError

from .check import check_ends, describe
from .logs import LogForms
from .probes import Curve, Line, Point, curve_of


def through_zero(formula: Expr, distribution: Distribution, points: list[Point]) -> Expr:
    """In place of a choice by a parameter's sign, one formula for both signs, if there is one."""
    for k in (p.symbol for p in distribution.parameters if p.low < 0 < p.high):
        chooses = any(node.args[0].free_symbols == {k} for node in formula.atoms(pr.Where))
        if chooses and is_singular(formula, k) and any(point[k] < 0 for point in points):
            smooth = continued(formula, k)
            pairs = ((exact(smooth, point, 60), exact(formula, point, 60)) for point in points)
            if not is_singular(smooth, k) and all(abs(a - b) < 1e-30 for a, b in pairs):
                formula = smooth
    return formula


def smooth_in_shapes(distribution: Distribution, curves: list[Curve]) -> Distribution:
    points = [point for curve in curves for point in curve.body_points()[1::4]]
    pdf, cdf, sf = (
        formula and through_zero(formula, distribution, points)
        for formula in (distribution.pdf, distribution.cdf, distribution.sf)
    )
    return replace(distribution, pdf=pdf, cdf=cdf, sf=sf)


def curves_at_zero(spec: Spec, distribution: Distribution, curves: list[Curve]) -> list[Curve]:
    """Probes for each nonnegative parameter at 0, and for each 0/0 that can be removed."""
    pdf, cdf = map(distribution.regular, (distribution.pdf, distribution.cdf))
    smooth, found = replace(distribution, pdf=pdf, cdf=cdf), []
    for parameter in (p for p in distribution.parameters if p.may_be_zero):
        k, typed = (
            parameter.symbol,
            sp.Tuple(spec.distribution.pdf, spec.distribution.cdf, *spec.given.values()),
        )
        if parameter.closed or (is_singular(typed, k) and not is_singular(pdf + cdf, k)):
            line = Line(smooth, {**curves[0].line.values, k: 0.0})
            try:
                if not line.low < line.high:
                    raise spec.source.error("support", "is empty")
                curve = curve_of(line)
                check_ends(spec, curve)
                found.append(curve)
            except SpecError:
                if parameter.closed:
                    raise _not_closed(
                        spec, k, "the formulas are no distribution", line.values
                    ) from None
    return found


def check_closed(spec: Spec, forms: LogForms, curves: list[Curve]) -> None:
    """A fit at 0 needs the slope there, which an infinite step on the way would make NaN."""
    for k in (p.symbol for p in spec.distribution.parameters if p.closed):
        for curve in (curve for curve in curves if curve.line.values[k] == 0):
            for point in curve.body_points()[1::4]:
                if not all(_is_smooth(form, point) for form in forms.by_kind.values()):
                    raise _not_closed(spec, k, "the likelihood has no finite slope", point)


def _is_smooth(expr: Expr, point: Point) -> bool:
    if expr.func is pr.Where:
        return _is_smooth(expr.args[1 if rounded(expr.args[0], point) > 0 else 2], point)
    if not expr.free_symbols:
        return True
    if expr.is_Pow and not expr.exp.is_Integer and rounded(expr.base, point) == 0:
        return False
    args = expr.operands if isinstance(expr, pr.Jet) else expr.args
    if isinstance(expr, LogIntegral):
        return _is_smooth(expr.form, {**point, Y: 0.3})
    return bool(mp.isfinite(rounded(expr, point))) and all(_is_smooth(a, point) for a in args)


def _not_closed(spec: Spec, k: sp.Symbol, problem: str, point: Point) -> SpecError:
    return spec.source.error(
        f"parameters.{k}",
        f'is "nonnegative", but {problem} at {describe(point)}. Make it "positive"',
    )
