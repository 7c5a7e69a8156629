"""Solve an equation in which the unknown occurs once, and so derive the quantile function."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.numeric import exact, rounded
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.algebra.removable import singular
from lifegen.codegen.read.spec import Distribution

from .logs import LogForms
from .probes import Curve
from .signs import Signs
from .stabilise import Stabiliser

HAZARD = sp.Symbol("_hazard", positive=True)  # the cumulative hazard, -log(1 - p)

_INVERSES: dict[object, Callable[[Expr], Expr]] = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.asinh: sp.sinh,
    sp.sinh: sp.asinh,
    pr.Expm1: pr.Log1p,
    pr.Log1p: pr.Expm1,
    pr.Log1mExp: pr.Log1mExp,
    pr.LogSev: pr.CLogLog,
    pr.CLogLog: pr.LogSev,
    pr.LogPhi: pr.LogPhiInverse,
    pr.Softplus: lambda v: v + pr.Log1mExp(-v),
}


def solutions(expr: Expr, unknown: Expr, target: Expr) -> Iterator[Expr]:
    """Candidates for `unknown` in expr = target. The caller tests which root is the right one."""
    if expr == unknown:
        yield target
        return
    holders = [arg for arg in expr.args if arg.has(unknown)]
    if len(holders) > 1 and expr.is_Add:
        collected = sp.collect(sp.expand_mul(expr), unknown)
        if sum(arg.has(unknown) for arg in collected.args) == 1:
            yield from solutions(collected, unknown, target)
    if len(holders) != 1:
        return
    inner = holders[0]
    rest = [arg for arg in expr.args if arg is not inner]
    if expr.is_Add:
        targets = [target - sp.Add(*rest)]
    elif expr.is_Mul:
        targets = [target / sp.Mul(*rest)]
    elif expr.is_Pow and inner is expr.base:
        root = target ** (1 / expr.exp)
        targets = [root, -root] if expr.exp.is_even else [root]
    elif expr.is_Pow:
        targets = [sp.log(target) / sp.log(expr.base)]
    else:
        targets = [_INVERSES[expr.func](target)] if expr.func in _INVERSES else []
    for value in targets:
        yield from solutions(inner, unknown, value)


def quantile(
    distribution: Distribution, forms: LogForms, curves: list[Curve], given: Expr | None
) -> Expr | None:
    """x as a function of HAZARD, if a formula is accurate from tail to tail.

    `given` is the spec's own quantile, in HAZARD. With None the core solves numerically.
    """
    x = distribution.x
    candidates = list(_inverses(singular(forms.log_sf), x))
    if given is not None:
        candidates.append(Stabiliser(Signs(distribution)).value(given))
    candidates = list(map(distribution.regular, candidates))
    points = [point for curve in curves for point in curve.points()] if candidates else []
    pairs = [(point, -float(exact(forms.log_sf, point, 30))) for point in points]
    pairs = [(point, hazard) for point, hazard in pairs if 1e-290 < hazard < 1e5]
    for candidate in candidates:
        if all(
            abs(rounded(candidate, {**point, HAZARD: hazard}) - point[x])
            <= 1e-12 * (abs(point[x]) + (distribution.support[0] != 0))
            for point, hazard in pairs
        ):
            return candidate
    return None


def _inverses(log_sf: Expr, x: Expr) -> Iterator[Expr]:
    if log_sf.func is not pr.Where:
        yield from solutions(log_sf, x, -HAZARD)
        return
    test, positive, otherwise = log_sf.args
    for point in solutions(test, x, sp.S.Zero):
        past = HAZARD + positive.xreplace({x: point})
        past_too = HAZARD + otherwise.xreplace({x: point})
        for first in _inverses(positive, x):
            for second in _inverses(otherwise, x):
                for condition in (past_too, past, -past_too, -past):
                    yield pr.Where(condition, _real_roots(first), _real_roots(second))


def _real_roots(expr: Expr) -> Expr:
    """At the join of two branches, rounding can leave a root's argument just below zero."""
    return expr.replace(
        lambda node: node.is_Pow and node.exp == sp.S.Half and node.base.has(HAZARD),
        lambda node: sp.sqrt(pr.Where(node.base, node.base, 0)),
    )
