"""Check that every parameter matters, and that no two do the same job."""

from __future__ import annotations

from collections.abc import Iterator

from lifegen.codegen.algebra.numeric import Number, exact, mp
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Spec

from .probes import Curve, slope

_NOTHING = 1e-30


def check_identified(spec: Spec, curves: list[Curve]) -> None:
    distribution = spec.distribution
    # An end of the support is told by the data's range, whatever the formulas' slopes are.
    ends = distribution.support if distribution.density is not None else ()
    symbols = [s for s in distribution.symbols if not any(end.has(s) for end in ends)]
    for symbol in symbols:
        if not any(abs(v) > 1e-40 for curve in curves for v in _effects(curve, symbol, True)):
            raise spec.source.error(
                f"parameters.{symbol}", "is unused: it cancels out of the cdf. Remove it"
            )
    if "pdf" in spec.given and "cdf" in spec.given:
        return  # such a spec has always been accepted, for fits that fix a parameter
    for thorough in (False, True):
        for curve in curves:
            tied = _tied(curve, symbols, thorough)
            if not tied:
                return
    raise spec.source.error(
        "parameters",
        f"{' and '.join(map(str, tied))} cannot be identified: a change in one can be undone by "
        "the rest, so no data can tell them apart. Replace one of them by a number",
    )


def _effects(curve: Curve, symbol: Expr, thorough: bool) -> Iterator[Number]:
    """The slopes in the body, and then those of the log density from tail to tail."""
    distribution = curve.line.distribution
    yield from curve.slopes[symbol]
    density = distribution.pdf if distribution.density is None else distribution.density
    for point in curve.points() if thorough else ():
        value = exact(density, point)
        effect = slope(density, point, symbol) / value if value > 0 else 0
        yield mp.zero if not 1e-40 < abs(effect) < 1e10 else effect


def _tied(curve: Curve, symbols: list[Expr], thorough: bool) -> list[Expr]:
    """The first parameters whose effects are linearly dependent, by Gram and Schmidt."""
    basis: list[tuple[list[Number], list[Number]]] = []
    for j, symbol in enumerate(symbols):
        column = list(_effects(curve, symbol, thorough))
        size = mp.norm(column)
        weights = [mp.mpf(k == j) / (size or 1) for k in range(len(symbols))]
        column = [value / (size or 1) for value in column]
        for unit, own in basis:
            overlap = mp.fdot(column, unit)
            column = [a - overlap * b for a, b in zip(column, unit, strict=True)]
            weights = [a - overlap * b for a, b in zip(weights, own, strict=True)]
        left = mp.norm(column)
        if left < _NOTHING:
            return [s for s, w in zip(symbols, weights, strict=True) if abs(w) > 1e-20]
        basis.append(([value / left for value in column], [w / left for w in weights]))
    return []
