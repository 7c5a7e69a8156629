"""Fill in the pdf, the cdf and the survival from the formulas that a spec gives, and check them."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import sympy as sp

from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Spec
from lifegen.support.errors import SpecError

from .check import check, check_density, check_limits
from .probes import Curve
from .zeros import through_zero


def complete(spec: Spec) -> tuple[Spec, list[Curve]]:
    """The whole spec, and the probes at which it held."""
    lines, given = check_limits(spec), spec.given
    sf = given.get("sf")
    if sf is None and "cumulative_hazard" in given:
        sf = sp.exp(-given["cumulative_hazard"])
    if sf is None and "cdf" not in given and "pdf" in given and "hazard" in given:
        sf = given["pdf"] / given["hazard"]
    if sf is not None or "cdf" in given:
        return _checked(spec, given.get("cdf"), sf)
    from .integrate import closed_form
    from .quadrature import numerical

    ((key, density),) = given.items()
    check_density(spec, key, lines)
    points = [line.point(x) for line in lines for x in line.grid(density)]
    density = through_zero(density, spec.distribution, points)
    found = closed_form(density, spec.distribution, lines)
    if found is not None:
        with contextlib.suppress(SpecError):  # the closed form may be at fault, not the spec
            return _checked(spec, *_tails(key, *found))
    spec = replace(spec, distribution=replace(spec.distribution, density=density))
    return _checked(spec, *_tails(key, *numerical(spec, key, lines)))


def _tails(key: str, below: Expr, above: Expr | None) -> tuple[Expr | None, Expr | None]:
    return (below, above) if key == "pdf" else (None, sp.exp(-below))


def _checked(spec: Spec, cdf: Expr, sf: Expr) -> tuple[Spec, list[Curve]]:
    pdf, hazard = spec.given.get("pdf"), spec.given.get("hazard")
    cdf = 1 - sf if cdf is None else cdf
    if pdf is None and hazard is not None:
        pdf = hazard * (1 - cdf if sf is None else sf)
    elif pdf is None:
        pdf = cdf.diff(spec.distribution.x)
    if pdf.has(sp.Derivative, sp.Subs):
        raise spec.fault(
            "pdf", "cannot be derived, as x is in the shape of a special function. Give the pdf too"
        )
    spec = replace(spec, distribution=replace(spec.distribution, pdf=pdf, cdf=cdf, sf=sf))
    return spec, check(spec)
