"""Check numerically, in high precision, that a spec's formulas describe one distribution."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import sympy as sp

from lifegen.codegen.algebra.branches import root_of, tests_in
from lifegen.codegen.algebra.numeric import Number, exact, mp
from lifegen.codegen.algebra.primitives import Expr, Where
from lifegen.codegen.read.spec import PROBABILITY, Spec

from .identify import check_identified
from .probes import Curve, Line, Point, is_overflow, members, probe, slope

TOLERANCE = 1e-9
MAX_CONDITIONS = 4
MAX_BREAKS = 12  # at fixed times: these add one branch each, where other conditions double them
_IMPLIED: dict[str, tuple[str, Callable[[Number, Number], Number]]] = {
    "sf": ("1 - cdf", lambda pdf, sf: sf),
    "hazard": ("pdf/sf", lambda pdf, sf: pdf / sf),
    "cumulative_hazard": ("-log(sf)", lambda pdf, sf: -mp.log(abs(sf))),
}


def check_limits(spec: Spec) -> list[Line]:
    """The checks that need no cdf. It returns a few members of the family."""
    x = spec.distribution.x
    for key, formula in spec.given.items():
        tests = tests_in(formula, x)
        roots = [root_of(test, x) if test.free_symbols == {x} else None for test in tests]
        fixed = {root for root in roots if root is not None and root.is_Rational}
        others = {frozenset((t, -t)) for t, r in zip(tests, roots, strict=True) if r not in fixed}
        if len(fixed) + len(others) > MAX_CONDITIONS and (
            len(others) > 1 or len(fixed) > MAX_BREAKS
        ):
            raise spec.source.error(
                key,
                f"has more than {MAX_CONDITIONS} different conditions, or {MAX_BREAKS} breaks at "
                "fixed times, the limit. Use fewer",
            )
    lines = members(spec.distribution)
    if not lines:
        low, high = spec.distribution.support
        raise spec.source.error("support", f"[{low}, {high}] is empty. Give the lower end first")
    return lines


def check_density(spec: Spec, key: str, lines: list[Line]) -> None:
    """Before a pdf or a hazard is integrated, check that it is one."""
    for line in lines:
        for x in (
            *line.grid(spec.given[key]),
            *(line.x(mp.mpf(at) / 3) for at in range(-40, 41, 3)),
        ):
            value = exact(spec.given[key], line.point(x))
            if not value > -1e-100 and not _is_lost(spec.given[key], line.point(x)):
                problem = "not a real number" if mp.isnan(value) else f"negative ({show(value)})"
                raise spec.source.error(
                    key,
                    f"is {problem} at {describe(line.point(x))}. Correct it, or narrow the support "
                    "or the parameter ranges",
                )


def _is_lost(formula: Expr, point: Point) -> bool:
    """Far out, a hazard that is printed as f/(1 - F) is 0/0 even in 120 digits."""
    divisors = (power.base for power in formula.atoms(sp.Pow) if power.exp.is_negative)
    return is_overflow(formula, point) or any(exact(base, point) == 0 for base in divisors)


def check(spec: Spec) -> list[Curve]:
    """Raise a SpecError with the evidence, or return the probes at which the spec held."""
    is_integrated = spec.distribution.density is not None
    if is_integrated:
        _check_total(spec)
    curves = probe(spec.distribution)
    for curve in curves:
        check_ends(spec, curve)
        if is_integrated and spec.quantile is None:
            continue  # its cdf is continuous and has the right slope by construction
        xs = [*reversed(curve.lower_tail), *curve.body, *curve.upper_tail]
        for x in [
            *curve.body,
            *curve.lower_tail,
            *curve.upper_tail,
            *_breaks(spec, curve.line, xs),
        ]:
            _check_point(spec, curve.line, x)
    check_identified(spec, curves)
    return curves


def _check_total(spec: Spec) -> None:
    family = spec.distribution
    for line in members(family):
        point = line.point(line.x(mp.mpf(0.3)))
        if "hazard" in spec.given:
            if not exact(family.sf.as_base_exp()[1], point) > -mp.inf:
                raise spec.source.error(
                    "hazard",
                    f"has no finite integral from the start of the support to {describe(point)}. "
                    "Correct it, or start the support later",
                )
            continue
        total = exact(family.cdf + family.sf, point)
        if not abs(total - 1) < TOLERANCE:
            raise spec.source.error(
                "pdf",
                f"integrates to {show(total)}, not 1, with {describe(line.values)}. Correct its "
                "constant, the support or the parameter ranges",
            )


def describe(point: Point) -> str:
    return ", ".join(f"{symbol} = {show(value)}" for symbol, value in point.items())


def show(value: Number) -> str:
    return str(mp.nstr(mp.mpf(value), 10))


def check_ends(spec: Spec, curve: Curve) -> None:
    line, cdf = curve.line, curve.line.distribution.cdf
    for point in curve.body_points():
        if mp.isnan(exact(cdf, point)):
            raise spec.fault(
                "cdf",
                f"is not a real number at {describe(point)}. Correct it, or narrow the support "
                "or the parameter ranges",
            )
    for target, end, tail in ((0, line.low, curve.lower_tail), (1, line.high, curve.upper_tail)):
        values = [exact(cdf, line.point(x)) for x in (curve.body[5], *tail)]
        values = [value for value in values if not mp.isnan(value)]
        gaps = [abs(value - target) for value in values[-3:]]
        # A tail like 1/log(x) is still closing in when doubles run out.
        closing = gaps[-1] < 0.2 and gaps[-1] < 0.9 * gaps[0]
        if not (gaps[-1] < TOLERANCE or closing):
            raise spec.fault(
                "cdf",
                f"must run from 0 to 1 over the support, but tends to {show(values[-1])}, not "
                f"{target}, as x -> {show(end)} with {describe(line.values)}. Correct the cdf, "
                "the support or the parameter ranges",
            )


def _breaks(spec: Spec, line: Line, xs: list[Number]) -> list[Number]:
    """Check that the cdf does not jump where a condition flips; give a point on either side."""
    distribution = spec.distribution
    beside = []
    for test in tests_in(distribution.cdf + distribution.pdf, distribution.x):
        for left, right in pairwise(xs):
            side = exact(test, line.point(left), 30) > 0
            if side == (exact(test, line.point(right), 30) > 0):
                continue
            width = right - left
            known = [x for x in line.breaks(Where(test, 0, 1)) if left < x < right]
            if known:
                left, right = (known[0] + h * width for h in (-1e-90, 1e-90))
            for _ in range(0 if known else 300):
                middle = (left + right) / 2
                same = (exact(test, line.point(middle)) > 0) == side
                left, right = (middle, right) if same else (left, middle)
            before, after = (exact(distribution.cdf, line.point(x)) for x in (left, right))
            if abs(after - before) > TOLERANCE:
                raise spec.fault(
                    "cdf",
                    f"jumps from {show(before)} to {show(after)} at {describe(line.point(left))}. "
                    "Make its pieces meet",
                )
            beside += [left - width / 1000, right + width / 1000]
    return [x for x in beside if line.low < x < line.high]


def _check_point(spec: Spec, line: Line, x: Number) -> None:
    distribution, point = spec.distribution, line.point(x)
    cdf = exact(distribution.cdf, point)
    tail = min(abs(cdf), abs(1 - cdf))
    if not tail > 1e-30:
        return
    if not -TOLERANCE < cdf < 1 + TOLERANCE:
        raise spec.fault(
            "cdf", f"is {show(cdf)} at {describe(point)}. Correct it to run from 0 to 1"
        )
    pdf = exact(distribution.pdf, point)
    reach = min(x - line.low, line.high - x, abs(x) + 1)
    derivative = pdf
    if distribution.density is None and spec.given.keys() & {"pdf", "hazard"}:
        derivative = slope(distribution.cdf, point, distribution.x, reach * 1e20)
    if not abs(pdf - derivative) <= TOLERANCE * abs(derivative) + 1e-60 / reach:
        raise spec.fault(
            "pdf",
            f"is not the derivative of the cdf: at {describe(point)} the pdf is {show(pdf)}, but "
            f"the cdf's slope is {show(derivative)}. Correct one of them",
        )
    if pdf < -1e-100 / reach:
        raise spec.fault(
            "pdf",
            f"is negative ({show(pdf)}) at {describe(point)}, so the cdf falls. Correct them, or "
            "narrow the parameter ranges",
        )
    for key in (key for key in _IMPLIED if key in spec.given and len(spec.given) > 1):
        meaning, implied = _IMPLIED[key]
        value, wanted = exact(spec.given[key], point), implied(pdf, 1 - cdf)
        if not abs(value - wanted) <= TOLERANCE * abs(wanted):
            raise spec.source.error(
                key,
                f"is {show(value)} at {describe(point)}, but {meaning} is {show(wanted)}. Correct "
                "it, or leave it out",
            )
    if spec.quantile is not None and tail > 1e-3 and pdf > 0:
        back = exact(spec.quantile, {**line.values, PROBABILITY: cdf})
        if not abs(back - x) * pdf <= TOLERANCE:
            raise spec.source.error(
                "quantile",
                f"does not invert the cdf: at {describe(point)} the cdf is {show(cdf)}, whose "
                f"quantile is given as {show(back)}. Correct it, or leave it out",
            )
