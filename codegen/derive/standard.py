"""Turn `standardized` into a location-scale structure: z = (g(x) - location)/scale."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.integrals import LogIntegral
from lifegen.codegen.algebra.numeric import exact, is_known, mp
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Distribution, Spec

from .check import TOLERANCE, describe, show
from .invert import quantile, solutions
from .logs import LogForms, derive
from .probes import Curve, Point, probe
from .signs import Signs
from .stabilise import Stabiliser

LOCATION = sp.Symbol("_location", real=True)
SCALE = sp.Symbol("_scale", positive=True)
_Y = sp.Symbol("_y", real=True)
_SHAPE = "z = (g(x) - location)/scale, where g is increasing and has no parameter"


@dataclass(frozen=True)
class Standard:
    z: Expr  # of x and the parameters
    transform: Expr  # g(x)
    log_slope: Expr  # log g'(x)
    location: Expr  # of the parameters
    scale: Expr
    parameters: tuple[Expr, ...]  # of LOCATION and SCALE
    reference: tuple[Expr, ...]  # the parameters of the simplest member
    distribution: Distribution  # of z, with no parameters
    forms: LogForms
    quantile: Expr | None  # x, of the cumulative hazard and the parameters
    concave: bool  # whether the log pdf of z is
    quartiles: tuple[float, ...]  # of z, roughly: the core starts from them

    def natural_forms(self) -> LogForms:
        """The log functions of x."""
        in_x = {self.distribution.x: self.z}
        # Split, log(x/scale) has derivatives that neither overflow nor depend on the data.
        log_pdf, log_sf, log_cdf = (
            form.xreplace(in_x).replace(sp.log, lambda u: sp.expand_log(sp.log(u)))
            for form in self.forms.by_kind.values()
        )
        log_pdf += self.log_slope - sp.expand_log(sp.log(self.scale))
        return LogForms(log_pdf, log_sf, log_cdf, self.forms.sf_floor, self.forms.cdf_floor)


def standardise(spec: Spec, curves: list[Curve], given_quantile: Expr | None) -> Standard:
    family = spec.distribution
    points = [point for curve in curves for point in curve.body_points()]
    rules = Stabiliser(Signs(family))
    transform, location, scale = _split(spec, rules, points)
    parameters = _solve_parameters(spec, location, scale, points)
    inverse = _invert_transform(spec, transform, points)
    of_z = _distribution_of_z(family, transform, inverse, location, scale, parameters)
    z = (transform - location) / scale
    for point in points:
        z_value = exact(z, point)
        cdf, through_z = exact(family.cdf, point), exact(of_z.cdf, {of_z.x: z_value})
        if not abs(cdf - through_z) < TOLERANCE:
            raise spec.source.error(
                "standardized",
                f"does not determine the cdf: at z = {show(z_value)} the cdf is {show(cdf)} with "
                f"{describe(point)}, but {show(through_z)} with other parameters. Correct it, or "
                "leave it out",
            )
    z_curves = probe(of_z)
    forms = derive(of_z, z_curves)
    reference = tuple(_reference(location, scale, parameters))
    if given_quantile is not None:
        at_reference = dict(zip(family.symbols, reference, strict=True))
        given_quantile = z.xreplace({family.x: given_quantile}).xreplace(at_reference)
    z_quantile = quantile(of_z, forms, z_curves, given_quantile)
    line = z_curves[0].line
    return Standard(
        z=z,
        transform=transform,
        log_slope=rules.log(transform.diff(family.x)),
        location=location,
        scale=scale,
        parameters=parameters,
        reference=reference,
        distribution=of_z,
        forms=forms,
        quantile=z_quantile and inverse.xreplace({_Y: location + scale * z_quantile}),
        concave=_is_concave(forms.log_pdf, z_curves[0]),
        quartiles=tuple(round(float(line.x(line.position_of(p))), 6) for p in (0.25, 0.5, 0.75)),
    )


def _split(spec: Spec, rules: Stabiliser, points: list[Point]) -> tuple[Expr, Expr, Expr]:
    """g(x), the location and the scale."""
    x = spec.distribution.x
    declared = spec.standardized
    assert declared is not None
    z = declared.replace(sp.log, rules.log)
    offset, varying = sp.expand_mul(z).as_independent(x, as_Add=True)
    terms = [term.as_independent(x, as_Add=False) for term in sp.Add.make_args(varying)]
    slope = terms[0][0] if exact(terms[0][0], points[0]) > 0 else -terms[0][0]
    transform = sp.Add(*(coefficient / slope * part for coefficient, part in terms))
    if transform.free_symbols != {x} or transform.has(pr.Where, pr.Phi, pr.GammaP):
        raise spec.source.error(
            "standardized", f"is {declared}. Write it as {_SHAPE}, or leave it out"
        )
    for point in points:
        if not (exact(slope, point) > 0 and exact(transform.diff(x), point) > 0):
            raise spec.source.error(
                "standardized", f"does not increase with x at {describe(point)}. Change its sign"
            )
    return transform, sp.expand_mul(-offset / slope), 1 / slope


def _solve_parameters(
    spec: Spec, location: Expr, scale: Expr, points: list[Point]
) -> tuple[Expr, ...]:
    symbols = spec.distribution.symbols
    equations = [(e, t) for e, t in ((scale, SCALE), (location, LOCATION)) if e.free_symbols]
    if len(equations) != len(symbols):
        raise spec.source.error(
            "standardized",
            f"has location {location} and scale {scale}, but the family has {len(symbols)} "
            "parameter(s). There must be one for each that varies; correct it, or leave it out",
        )
    for order in permutations(symbols):
        solved: dict[Expr, Expr] = {}
        for (expr, target), symbol in zip(equations, order, strict=True):
            root = next(solutions(expr.xreplace(solved), symbol, target), sp.nan)
            solved = {s: value.xreplace({symbol: root}) for s, value in solved.items()}
            solved[symbol] = root
        if all(value.free_symbols <= {LOCATION, SCALE} for value in solved.values()) and all(
            abs(exact(value.xreplace({LOCATION: location, SCALE: scale}), p) - p[symbol]) < 1e-30
            for symbol, value in solved.items()
            for p in points
        ):
            return tuple(solved[symbol] for symbol in symbols)
    raise spec.source.error(
        "standardized",
        f"has location {location} and scale {scale}, which cannot be solved for the parameters. "
        "Simplify it, or leave it out",
    )


def _invert_transform(spec: Spec, transform: Expr, points: list[Point]) -> Expr:
    x = spec.distribution.x
    for inverse in solutions(transform, x, _Y):
        if all(abs(exact(inverse, {_Y: exact(transform, p)}) - p[x]) < 1e-30 for p in points):
            return inverse
    raise spec.source.error(
        "standardized",
        f"has g(x) = {transform}, which cannot be inverted. Write it with x once, or leave it out",
    )


def _reference_member(
    location: Expr, scale: Expr, parameters: tuple[Expr, ...]
) -> dict[Expr, Expr]:
    """The simplest location and scale that the family has."""
    for origin in (0, 1, -1):
        member = {
            LOCATION: sp.Integer(origin) if location.free_symbols else location,
            SCALE: sp.S.One if scale.free_symbols else scale,
        }
        if all(mp.isfinite(exact(value.xreplace(member), {})) for value in parameters):
            break
    return member


def _reference(location: Expr, scale: Expr, parameters: tuple[Expr, ...]) -> list[Expr]:
    member = _reference_member(location, scale, parameters)
    return [value.xreplace(member) for value in parameters]


def _distribution_of_z(
    family: Distribution,
    transform: Expr,
    inverse: Expr,
    location: Expr,
    scale: Expr,
    parameters: tuple[Expr, ...],
) -> Distribution:
    member = _reference_member(location, scale, parameters)
    values = dict(zip(family.symbols, _reference(location, scale, parameters), strict=True))
    ends = []
    for end, infinity in zip(family.support, (-sp.oo, sp.oo), strict=True):
        y = transform.xreplace({family.x: end.xreplace(values)})
        finite = all(map(is_known, sp.preorder_traversal(y))) and mp.isfinite(exact(y, {}))
        ends.append((y - member[LOCATION]) / member[SCALE] if finite else infinity)
    z = sp.Symbol("z", positive=True) if ends[0].is_nonnegative else sp.Symbol("z", real=True)
    x = inverse.xreplace({_Y: member[LOCATION] + member[SCALE] * z})

    def in_z(formula: Expr) -> Expr:
        return pr.lower_abs(formula.xreplace(values).xreplace({family.x: x}))

    pdf = sp.powsimp(in_z(family.pdf) * x.diff(z))
    sf = None if family.sf is None else in_z(family.sf)
    density = None if family.density is None else pdf
    return Distribution(z, (), pdf, in_z(family.cdf), (ends[0], ends[1]), sf, density)


def _is_concave(log_pdf: Expr, curve: Curve) -> bool:
    if log_pdf.func is pr.Where or log_pdf.has(LogIntegral):
        return False  # it may have a kink or a zero, or too few digits to tell
    z = curve.line.distribution.x
    for point in curve.points():
        step = min(point[z] - curve.line.low, curve.line.high - point[z], 1) * mp.mpf("1e-20")
        behind, here, ahead = (exact(log_pdf, {z: point[z] + h}) for h in (-step, 0, step))
        if ahead - 2 * here + behind > 1e-100 * (1 + abs(here)):
            return False
    return True
