"""Recognise a location-scale family whose spec does not say that it is one."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.numeric import exact, rounded
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Spec
from lifegen.support.errors import SpecError

from .probes import Curve
from .standard import LOCATION, SCALE, Standard, standardise


def recognise(spec: Spec, curves: list[Curve], given_quantile: Expr | None) -> Standard | None:
    family = spec.distribution
    # The solvers in z know no bounds but a positive scale, and the general search is the better
    # one at a corner or a moving end.
    if (
        len(family.parameters) > 2
        or family.density is not None
        or any(
            p.closed or p.low not in (0, -math.inf) or p.high < math.inf for p in family.parameters
        )
        or any(end.free_symbols for end in family.support)
        or family.pdf.has(pr.Where)
    ):
        return None
    points = [point for curve in curves for point in curve.body_points()]
    points.sort(key=lambda point: exact(family.cdf, point))
    for inner in _candidates(family.cdf, {family.x, *family.symbols}):
        values = [rounded(inner, point) for point in points]
        size = inner if values[0] > 0 else -inner
        for z in (inner, sp.log(size)) if min(values) * max(values) > 0 else (inner,):
            steps = [b - a for a, b in pairwise(rounded(z, point) for point in points)]
            z = z if sum(steps) > 0 else -z
            # If the cdf depends on z alone, then z puts the members' probes in the cdf's order.
            if all(step * sum(steps) > -1e-9 for step in steps):
                with contextlib.suppress(SpecError, ArithmeticError, TypeError, ValueError):
                    standard = standardise(replace(spec, standardized=z), curves, given_quantile)
                    if _fills_the_plane(spec, standard):
                        return standard
    return None


def _candidates(cdf: Expr, symbols: set[Expr]) -> Iterator[Expr]:
    """The smallest parts of the cdf that hold x and every parameter, and a/b for each a + b."""
    parts = []
    for node in sp.postorder_traversal(cdf):
        parts.append(node.as_coeff_Mul()[1])
        if node.is_Add and len(node.args) == 2:
            parts.append((node.args[0] / node.args[1]).as_coeff_Mul()[1])
    whole = [part for part in dict.fromkeys(parts) if part.free_symbols == symbols]
    yield from sorted(whole, key=pr.size)[:4]


def _fills_the_plane(spec: Spec, standard: Standard) -> bool:
    """Whether every location and scale gives parameters within their ranges."""
    return all(
        parameter.low < exact(value, {LOCATION: location, SCALE: scale}, 20) < parameter.high
        for parameter, value in zip(spec.distribution.parameters, standard.parameters, strict=True)
        for location in (-50, -0.5, 0.5, 50)
        for scale in (0.01, 1, 100)
    )
