"""Join the derivations of several families into that of their compound.

Each part has been checked and made accurate on its own, and the joins below keep that accuracy.
The parameters are the parts' own, in order, and then any weights.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr, Where
from lifegen.codegen.read.compound import Compound
from lifegen.codegen.read.source import Source
from lifegen.codegen.read.spec import MAX_PARAMETERS, Distribution, Parameter, Spec

from .derivation import Derivation
from .invert import HAZARD
from .logs import LogForms
from .symmetry import Roles

_DEEP = 600  # exp(-_DEEP) counts for nothing beside a weight, and its derivatives are dropped
_DESCRIPTIONS = {
    "limited": "Only a share of the units can ever fail",
    "mixture": "Each unit belongs to one part",
    "competing": "Each unit fails by whichever part comes first",
}


class _Functions(NamedTuple):
    pdf: Expr
    cdf: Expr
    log_pdf: Expr
    log_sf: Expr
    log_cdf: Expr


_BEFORE = _Functions(sp.S.Zero, sp.S.Zero, -sp.oo, sp.S.Zero, -sp.oo)
_AFTER = _Functions(sp.S.Zero, sp.S.One, -sp.oo, -sp.oo, sp.S.Zero)


def join(source: Source, compound: Compound, parts: Sequence[Derivation]) -> Derivation:
    kind, families = compound.kind, [part.spec.distribution for part in parts]
    is_positive = all(family.x.is_positive for family in families)
    x = sp.Symbol("x", positive=True) if is_positive else sp.Symbol("x", real=True)
    renamed = [
        {family.x: x}
        | {s: sp.Symbol(f"{s}_{i}", **s.assumptions0) for s in family.symbols if len(parts) > 1}
        for i, family in enumerate(families, 1)
    ]
    own = [
        dataclasses.replace(parameter, symbol=parameter.symbol.xreplace(names))
        for family, names in zip(families, renamed, strict=True)
        for parameter in family.parameters
    ]
    weights = _weights(kind, len(parts), {parameter.symbol.name for parameter in own})
    parameters = (*own, *(Parameter(weight, 0.0, 1.0) for weight in weights))
    if len(parameters) > MAX_PARAMETERS:
        raise source.error(
            "compound",
            f"has {len(parameters)} parameters, and the limit is {MAX_PARAMETERS}. Use fewer or "
            "simpler parts",
        )

    def each(values: Sequence[Sequence[Expr]]) -> list[Expr]:
        return [sp.Tuple(*v).xreplace(names) for v, names in zip(values, renamed, strict=True)]

    supports = each([family.support for family in families])
    lows, highs = zip(*supports, strict=True)
    high = sp.oo if kind == "limited" else reduce(_larger if weights else _smaller, highs)
    support = reduce(_smaller, lows), high
    formulas = each(
        [(f.pdf, f.cdf, *p.forms.by_kind.values()) for f, p in zip(families, parts, strict=True)]
    )
    functions = [
        _widened(_Functions(*own_formulas), x, ends, support)
        for own_formulas, ends in zip(formulas, supports, strict=True)
    ]
    is_immune = kind == "limited" or any("limited(" in part.name for part in compound.parts)
    if is_immune and (kind != "limited" or parts[0].quantile is None):
        functions = [_to_the_end(part, x) for part in functions]
    *firsts, whole = functions
    if kind == "limited":
        whole = _limited(whole, weights[0])
    for j, first in reversed(list(enumerate(firsts))):
        whole = _mixed(first, whole, weights[j]) if weights else _competing(first, whole)

    laws = [part.roles.rescaled or () for part in parts]
    rescaled = (*(law for some in each(laws) for law in some), *weights) if all(laws) else None
    roles, quantile = Roles(rescaled, -1, -1, -1, -1), None
    sf_floor = max(part.forms.sf_floor for part in parts)
    if kind == "limited":
        kept = parts[0].roles
        roles = Roles(rescaled, kept.shift, kept.lower_end, -1, kept.corner)
        quantile = parts[0].quantile and _limited_quantile(parts[0].quantile, weights[0])
    if is_immune:
        sf_floor = -float("inf")  # the pdf's integral would miss the units that never fail
    forms = LogForms(*whole[2:], sf_floor, max(part.forms.cdf_floor for part in parts))
    distribution = Distribution(x, parameters, whole.pdf, whole.cdf, support)
    spec = Spec(source, distribution, None, None, {}, _DESCRIPTIONS[kind], {})
    return Derivation(spec, forms, quantile, roles)


def _weights(kind: str, count: int, taken: set[str]) -> list[Expr]:
    """In a mixture, each is its part's share of the units that no earlier part holds."""
    names = ["share"] if kind == "limited" else []
    if kind == "mixture":
        names = ["weight"] if count == 2 else [f"weight_{i}" for i in range(1, count)]
    while taken & set(names):
        names = [f"outer_{name}" for name in names]
    return [sp.Symbol(name, positive=True) for name in names]


def _smaller(a: Expr, b: Expr) -> Expr:
    return Where(a - b, b, a)


def _larger(a: Expr, b: Expr) -> Expr:
    return Where(a - b, a, b)


def _widened(part: _Functions, x: Expr, own: Sequence[Expr], whole: Sequence[Expr]) -> _Functions:
    """A part's functions on a support that is wider than its own."""
    if own[1] not in (whole[1], sp.oo):
        part = _Functions(*(Where(x - own[1], a, b) for a, b in zip(_AFTER, part, strict=True)))
    if own[0] != whole[0]:
        part = _Functions(*(Where(x - own[0], a, b) for a, b in zip(part, _BEFORE, strict=True)))
    return part


def _to_the_end(part: _Functions, x: Expr) -> _Functions:
    """The search for an infinite quantile runs to the largest double, where a tail may be NaN."""
    log_sf, log_cdf = (
        Where(1 - log, log, Where(x - 1, after, before))
        for log, after, before in zip(part[3:], _AFTER[3:], _BEFORE[3:], strict=True)
    )
    return part._replace(log_sf=log_sf, log_cdf=log_cdf)


def _clamped(log: Expr) -> Expr:
    return Where(log + _DEEP, log, -_DEEP)


def _log_sum(a: Expr, b: Expr, of_a: Expr = 1, of_b: Expr = 1) -> Expr:
    """log(of_a exp(a) + of_b exp(b)), also where a weight is 0 or a log is -inf."""
    gap = a - b
    ratio = sp.exp(_clamped(Where(gap, -gap, gap)))
    return Where(gap, a, b) + sp.log(Where(gap, of_a + of_b * ratio, of_a * ratio + of_b))


def _near_one(direct: Expr, *weighted: tuple[Expr, Expr]) -> Expr:
    """The log of a weighted mean of probabilities, which near 1 comes from their complements."""
    lack = sp.Add(*(weight * pr.Expm1(_clamped(log)) for weight, log in weighted))
    return Where(lack + sp.S.Half, pr.Log1p(lack), direct)


def _limited(part: _Functions, share: Expr) -> _Functions:
    left = sp.log(1 - share + share * sp.exp(_clamped(part.log_sf)))
    far = Where(1 - share, left, Where(part.log_sf + _DEEP, left, part.log_sf))
    return _Functions(
        share * part.pdf,
        share * part.cdf,
        sp.log(share) + part.log_pdf,
        _near_one(far, (share, part.log_sf)),
        sp.log(share) + part.log_cdf,
    )


def _limited_quantile(quantile: Expr, share: Expr) -> Expr:
    lack = pr.Expm1(-HAZARD) / share
    time = quantile.xreplace({HAZARD: Where(1 - share, -pr.Log1p(lack), HAZARD)})
    return Where(1 - share, Where(1 + lack, time, sp.oo), time)


def _mixed(a: _Functions, b: _Functions, weight: Expr) -> _Functions:
    rest = 1 - weight
    tails = (
        _near_one(_log_sum(one, other, weight, rest), (weight, one), (rest, other))
        for one, other in ((a.log_sf, b.log_sf), (a.log_cdf, b.log_cdf))
    )
    pdf, cdf = weight * a.pdf + rest * b.pdf, weight * a.cdf + rest * b.cdf
    return _Functions(pdf, cdf, _log_sum(a.log_pdf, b.log_pdf, weight, rest), *tails)


def _competing(a: _Functions, b: _Functions) -> _Functions:
    log_sf = a.log_sf + b.log_sf
    early = _log_sum(a.log_cdf, b.log_cdf)  # where the chance of both is below rounding
    return _Functions(
        a.pdf * (1 - b.cdf) + b.pdf * (1 - a.cdf),
        1 - (1 - a.cdf) * (1 - b.cdf),
        _log_sum(a.log_pdf + b.log_sf, b.log_pdf + a.log_sf),
        log_sf,
        Where(-log_sf - sp.Rational(1, 10**18), pr.Log1mExp(_clamped(log_sf)), early),
    )
