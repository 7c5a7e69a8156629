"""Check numerically, in high precision, that a spec's formulas describe one distribution."""

from __future__ import annotations

from itertools import pairwise

from lifegen.codegen.algebra.branches import tests_in
from lifegen.codegen.algebra.numeric import Number, exact, mp
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import PROBABILITY, Spec

from .probes import Curve, Line, Point, probe

TOLERANCE = 1e-9
MAX_CONDITIONS = 4


def check(spec: Spec) -> list[Curve]:
    """Raise a SpecError with the evidence, or return the probes at which the spec held."""
    distribution = spec.distribution
    for key in ("pdf", "cdf", "sf"):
        formula = getattr(distribution, key)
        if formula is not None and len(tests_in(formula, distribution.x)) > MAX_CONDITIONS:
            raise spec.fault(
                key, f"has more than {MAX_CONDITIONS} different conditions, the limit. Use fewer"
            )
    curves = probe(distribution)
    if not curves:
        low, high = distribution.support
        raise spec.source.error("support", f"[{low}, {high}] is empty. Give the lower end first")
    for curve in curves:
        _check_ends(spec, curve)
        xs = [*reversed(curve.lower_tail), *curve.body, *curve.upper_tail]
        for x in [
            *curve.body,
            *curve.lower_tail,
            *curve.upper_tail,
            *_breaks(spec, curve.line, xs),
        ]:
            _check_point(spec, curve.line, x)
    for symbol in distribution.symbols:
        points = (point for curve in curves for point in curve.body_points())
        if not any(abs(slope(distribution.cdf, point, symbol)) > 1e-40 for point in points):
            raise spec.source.error(
                f"parameters.{symbol}", "is unused: it cancels out of the cdf. Remove it"
            )
    return curves


def slope(expr: Expr, point: Point, symbol: Expr, step: Number = None) -> Number:
    step = mp.mpf("1e-25") if step is None else step
    ahead, behind = (exact(expr, {**point, symbol: point[symbol] + h}) for h in (step, -step))
    return (ahead - behind) / (2 * step)


def describe(point: Point) -> str:
    return ", ".join(f"{symbol} = {show(value)}" for symbol, value in point.items())


def show(value: Number) -> str:
    return str(mp.nstr(mp.mpf(value), 10))


def _check_ends(spec: Spec, curve: Curve) -> None:
    line, cdf = curve.line, spec.distribution.cdf
    for point in curve.body_points():
        if mp.isnan(exact(cdf, point, 30)):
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
            for _ in range(300):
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
    derivative = slope(distribution.cdf, point, distribution.x, reach * mp.mpf("1e-25"))
    if not abs(pdf - derivative) <= TOLERANCE * abs(derivative) + 1e-60 / reach:
        raise spec.fault(
            "pdf",
            f"is not the derivative of the cdf: at {describe(point)} the pdf is {show(pdf)}, but "
            f"the cdf's slope is {show(derivative)}. Correct one of them",
        )
    if pdf < 0:
        raise spec.fault(
            "pdf",
            f"is negative ({show(pdf)}) at {describe(point)}, so the cdf falls. Correct them, or "
            "narrow the parameter ranges",
        )
    implied = {
        "sf": (1 - cdf, "1 - cdf"),
        "hazard": (pdf / (1 - cdf), "pdf/sf"),
        "cumulative_hazard": (-mp.log(abs(1 - cdf)), "-log(sf)"),
    }
    for key, (wanted, meaning) in implied.items():
        value = exact(spec.given[key], point) if key in spec.given else wanted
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
