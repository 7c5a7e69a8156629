"""Algebraic rearrangements, one of which may cancel on paper what would cancel in doubles."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import sympy as sp

from . import primitives as pr
from .primitives import Expr

_MAX_EXPANDED_TERMS = 60


def spellings(expr: Expr) -> Iterator[Expr]:
    seen = set()
    for substitute in _SUBSTITUTIONS:
        changed = substitute(expr)
        if changed in seen:
            continue
        for rearrange in (lambda e: e, sp.factor_terms, over_one_denominator):
            spelling = rearrange(changed)
            if spelling not in seen and all(map(_is_real, sp.preorder_traversal(spelling))):
                seen.add(spelling)
                yield spelling


def complement(probability: Expr) -> Expr | None:
    """1 - `probability`, where a function of the same kind gives it without cancellation."""
    function, args = probability.func, probability.args
    if function in (pr.Phi, pr.Prentice):
        return function(*(-arg for arg in args))
    if function is sp.erf:
        return 2 * pr.Phi(-sp.sqrt(2) * args[0])
    if function is pr.BetaP:
        return pr.BetaP(args[1], args[0], shorter(1 - args[2]))
    opposite = {pr.GammaP: pr.GammaQ, pr.GammaQ: pr.GammaP}.get(function)
    return opposite(*args) if opposite else None


def shorter(expr: Expr) -> Expr:
    """A sum as one fraction, if its numerator is then one term, as in 1 - x/(1 + x)."""
    if not expr.is_Add or not any(power.exp.is_negative for power in expr.atoms(sp.Pow)):
        return expr
    fraction = over_one_denominator(expr)
    sums = {factor for factor in sp.Mul.make_args(fraction) if factor.is_Add}
    return fraction if all(expr.has(factor) and factor != expr for factor in sums) else expr


def inner_fractions(expr: Expr) -> Expr:
    return expr.replace(lambda node: node.is_Add, shorter)


def careful_spellings(expr: Expr) -> Iterator[Expr]:
    """More of them, for the tails and the extreme members of generator families."""
    for spelling in spellings(expr):
        yield from (spelling, _close_powers(spelling))
    yield over_one_denominator(expr, factored=True)


def _close_powers(expr: Expr) -> Expr:
    """a**G - a as a*expm1((G - 1)*log(a)), in which G - 1 can cancel on paper."""

    def joined(total: Expr) -> Expr:
        first, second = sorted(total.args, key=sp.default_sort_key)
        (base, high), (other, low) = (abs_term.as_base_exp() for abs_term in _sizes(first, second))
        if base != other or first.could_extract_minus_sign() == second.could_extract_minus_sign():
            return total
        return -second * pr.Expm1(sp.factor_terms(sp.expand_mul(high - low)) * sp.log(base))

    return expr.replace(lambda node: node.is_Add and len(node.args) == 2, joined)


def _sizes(*terms: Expr) -> list[Expr]:
    return [-term if term.could_extract_minus_sign() else term for term in terms]


def over_one_denominator(expr: Expr, factored: bool = False) -> Expr:
    """One fraction with its numerator multiplied out; functions and real powers stay whole."""
    opaque: dict[Expr, Expr] = {}

    def hide(node: Expr) -> Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(hide, node.args))
        if not node.args:
            return node
        base, exponent = node.as_base_exp()
        times, unit = exponent.as_coeff_Mul()
        if (
            factored
            and times.is_Integer
            and 1 < abs(times) < 4
            and expr.has(root := base ** (unit * sp.sign(times)))
        ):
            return hide(root) ** abs(times)
        return opaque.setdefault(node, sp.Symbol(f"_opaque{len(opaque):03}"))

    numerator, denominator = hide(expr).as_numer_denom()
    if terms_when_expanded(numerator) > _MAX_EXPANDED_TERMS:
        return expr
    fraction = sp.factor_terms(sp.expand(numerator)) / denominator
    fraction = (
        sp.factor(fraction) if factored and terms_when_expanded(denominator) < 20 else fraction
    )
    return fraction.xreplace({symbol: node for node, symbol in opaque.items()})


def terms_when_expanded(expr: Expr) -> float:
    counts = [min(terms_when_expanded(arg), 1e3) for arg in expr.args]
    if expr.is_Pow:
        return float(counts[0] ** min(abs(int(expr.exp)), 20) if expr.exp.is_Integer else 1)
    return sum(counts) if expr.is_Add else math.prod(counts) if expr.is_Mul else 1


def _is_real(node: Expr) -> bool:
    return node not in (sp.I, sp.zoo, sp.nan) and node.func not in (sp.Abs, sp.re, sp.im)


def _complements(expr: Expr) -> Expr:
    return expr.replace(lambda e: complement(e) is not None, lambda e: sp.S.One - complement(e))


def _through_erf(expr: Expr) -> Expr:
    return expr.replace(pr.Phi, lambda z: (1 + sp.erf(z / sp.sqrt(2))) / 2)


def _through_phi(expr: Expr) -> Expr:
    return expr.replace(sp.erf, lambda u: 2 * pr.Phi(sp.sqrt(2) * u) - 1)


def _through_exp(expr: Expr) -> Expr:
    return expr.replace(sp.tanh, lambda u: 1 - 2 / (1 + sp.exp(2 * u)))


def _quarter_turn_less(angle: Expr) -> Expr:
    return sp.Mul(sp.pi / 2, 1 - 2 * angle / sp.pi)


def _through_sine(expr: Expr) -> Expr:
    """Near a quarter turn a cosine has lost its digits, and the sine of the rest has not."""
    return expr.replace(sp.cos, lambda v: sp.sin(_quarter_turn_less(v), evaluate=False))


def _half_angles(expr: Expr) -> Expr:
    """For 1 - sin and 1 - cos."""

    def halved(node: Expr) -> Expr:
        angle = node.args[0] if node.func is sp.cos else _quarter_turn_less(node.args[0])
        return 1 - 2 * sp.sin(angle / 2) ** 2

    return expr.xreplace({node: halved(node) for node in expr.atoms(sp.sin, sp.cos)})


_SUBSTITUTIONS: tuple[Callable[[Expr], Expr], ...] = (
    lambda expr: expr,
    _complements,
    _through_erf,
    _through_phi,
    _through_exp,
    _through_sine,
    _half_angles,
    inner_fractions,
)
