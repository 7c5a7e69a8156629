"""Set up the numerical integrals of a pdf or a hazard that has no closed form.

Each smooth piece of the support is stretched onto the whole line. No limit of an integral then
depends on a parameter, so its derivatives can be taken under the sign.
"""

from __future__ import annotations

from itertools import pairwise

import sympy as sp

from lifegen.codegen.algebra.branches import root_of, take, tests_in
from lifegen.codegen.algebra.integrals import CONVERGES, DIVERGES, IS_DENSITY, Y, log_integral
from lifegen.codegen.algebra.primitives import Expr, Where
from lifegen.codegen.read.spec import Distribution, Spec

from .logs import accurate_log
from .probes import Line, Point
from .signs import Signs

_POSITIONS = [sign * 0.37 * 1.9**k for sign in (-1, 1) for k in range(12)]


def numerical(spec: Spec, key: str, lines: list[Line]) -> tuple[Expr, Expr | None]:
    """The integrals of the spec's pdf or hazard below x and, for a pdf, above it."""
    distribution, density = spec.distribution, spec.distribution.density
    x, edges = distribution.x, _edges(spec, key)
    belows: list[Expr] = []
    aboves: list[Expr] = []
    totals: list[Expr] = []
    for low, high in pairwise(edges):
        piece = _piece(density, x, edges, low)
        whole = DIVERGES if key == "hazard" and high is edges[-1] else CONVERGES
        whole = IS_DENSITY if key == "pdf" and len(edges) == 2 else whole
        if piece == 0:
            for integrals in (belows, aboves, totals):
                integrals.append(piece)
            continue
        of_y, slope, y = _stretched(piece, distribution, low, high)
        integrand = piece.xreplace({x: of_y}) * slope
        symbols = tuple(symbol for symbol in distribution.symbols if integrand.has(symbol))
        on_line = Distribution(Y, distribution.parameters, integrand, None, (-sp.oo, sp.oo))
        points: list[Point] = [{**line.values, Y: at} for line in lines[:2] for at in _POSITIONS]
        integral = log_integral(accurate_log(on_line, points), symbols, whole)
        belows.append(sp.exp(integral.of(False, y)))
        aboves.append(sp.exp(integral.of(True, y)))
        totals.append(sp.Add(*(sp.exp(integral.of(side, sp.S.Zero)) for side in (False, True))))
    below, above = belows[0], aboves[0] + sp.Add(*totals[1:])
    for j, edge in enumerate(edges[1:-1], 1):
        below = Where(x - edge, sp.Add(belows[j], *totals[:j]), below)
        above = Where(x - edge, sp.Add(aboves[j], *totals[j + 1 :]), above)
    return below, above if key == "pdf" else None


def _edges(spec: Spec, key: str) -> list[Expr]:
    """The ends of the support and the breaks between them, which must have a known order."""
    x, (low, high) = spec.distribution.x, spec.distribution.support
    signs = Signs(spec.distribution)

    def precedes(a: Expr, b: Expr) -> bool:
        return bool(a == -sp.oo or b == sp.oo or signs.sign(b - a) > 0)

    edges = [low, high]
    is_known = not any(end.func is Where and end.has(sp.oo, -sp.oo) for end in edges)
    for test in (
        test for test in tests_in(spec.distribution.density, x) if test.has(x) and is_known
    ):
        root = root_of(test, x)
        is_known = root is not None and bool(signs.sign(test.diff(x)))
        if is_known and not (root in edges or precedes(root, low) or precedes(high, root)):
            places = [j for j, edge in enumerate(edges) if precedes(edge, root)]
            is_known = bool(places) and precedes(root, edges[places[-1] + 1])
            edges.insert(places[-1] + 1 if is_known else 0, root)
    if not is_known:
        raise spec.source.error(
            key,
            "has no integral in closed form that lifegen can find, and a numerical one needs to "
            "know the order of its breaks and whether the support is bounded. Give the cdf too",
        )
    return edges


def _piece(density: Expr, x: Expr, edges: list[Expr], low: Expr) -> Expr:
    """The formula just above the edge `low`."""
    while tests := [test for test in tests_in(density, x) if test.has(x)]:
        root, rises = root_of(tests[0], x), not tests[0].diff(x).is_negative
        if root in edges:
            is_above = edges.index(root) <= edges.index(low)
        else:
            is_above = edges[0] != -sp.oo and not (root - edges[0]).is_positive
        density = take(density, tests[0], is_above == rises, x)
    return density


def _stretched(
    piece: Expr, distribution: Distribution, low: Expr, high: Expr
) -> tuple[Expr, Expr, Expr]:
    """x as a function of Y, its slope, and Y as a function of x."""
    x, rise = distribution.x, sp.exp(Y)
    if low != -sp.oo and high != sp.oo:
        share = rise / (1 + rise)
        y = sp.log(x - low) - sp.log(high - x)
        return low + (high - low) * share, (high - low) * share / (1 + rise), y
    if low != -sp.oo:
        return low + rise, rise, sp.log(x - low)
    if high != sp.oo:
        return high - 1 / rise, 1 / rise, -sp.log(high - x)
    # Centred on its location, a narrow peak far from 0 is still resolved.
    shifts = (s for s in distribution.symbols if not piece.xreplace({x: x + s}).has(s))
    centre = next(shifts, sp.S.Zero)
    return centre + sp.sinh(Y), sp.cosh(Y), sp.asinh(x - centre)
