"""Taylor-linearise the ratios in the likelihood equations, for approximate MLEs.

With z standardised, each row adds a ratio r(z) to the location equation and z r(z) to the scale
equation (Balakrishnan 1989; Han and Kang 2008). Each is replaced by its tangent at `XI`.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr

from .standard import Standard

XI = sp.Symbol("xi", real=True)
XI_BELOW = sp.Symbol("xi_below", real=True)
MASS = sp.Symbol("mass", positive=True)  # F(XI) - F(XI_BELOW)


@dataclass(frozen=True)
class PointTerms:
    """Coefficients of 1, z and z**2 for a row that depends on one z."""

    ratio: tuple[Expr, Expr]  # the tangent of r
    whole: tuple[Expr, Expr, Expr]  # the tangent of z r; for a failure, z r itself if quadratic


@dataclass(frozen=True)
class Linearised:
    points: dict[str, PointTerms]  # f'/f, -f/(1 - F) and f/F, by kind of row
    exact_failure: bool
    # Coefficients of 1, z and z_below for f(z)/mass, f(z_below)/mass, and their z-weighted gap.
    gap: tuple[tuple[Expr, Expr, Expr], ...]


def linearise(standard: Standard) -> Linearised:
    z = standard.distribution.x
    points, exact_failure = {}, False
    for kind, form in standard.forms.by_kind.items():
        ratio = form.xreplace({z: XI}).diff(XI)
        slope = ratio.diff(XI)
        whole = (-(XI**2) * slope, ratio + XI * slope, sp.S.Zero)
        quadratic = _as_quadratic(XI * ratio) if kind == "failure" else None
        exact_failure = exact_failure or quadratic is not None
        points[kind] = PointTerms((ratio - XI * slope, slope), quadratic or whole)
    log_pdf = standard.forms.log_pdf
    above, below = (sp.exp(log_pdf.xreplace({z: at})) for at in (XI, XI_BELOW))
    gap = []
    for term in (above / MASS, below / MASS, (XI * above - XI_BELOW * below) / MASS):
        slope = term.diff(XI) + term.diff(MASS) * above
        slope_below = term.diff(XI_BELOW) - term.diff(MASS) * below
        gap.append((term - XI * slope - XI_BELOW * slope_below, slope, slope_below))
    return Linearised(points, exact_failure, tuple(gap))


def _as_quadratic(expr: Expr) -> tuple[Expr, Expr, Expr] | None:
    if expr.atoms(sp.Function) - expr.atoms(pr.Where) or pr.size(expr) > 60:
        return None
    expr = sp.cancel(expr) if not expr.has(pr.Where) else expr
    if expr.has(pr.Where) or not expr.is_polynomial(XI) or sp.degree(expr, XI) > 2:
        return None
    return expr.coeff(XI, 0), expr.coeff(XI, 1), expr.coeff(XI, 2)
