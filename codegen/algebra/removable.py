"""Rewrite a formula that is 0/0 where a parameter k is 0, so that it is smooth through there.

(1 + k z)**(-1/k) becomes exp(-z log1p_ratio(k z)), which keeps its digits near k = 0, and so do its
derivatives. Each subexpression is split into a power of k and a factor that is finite at 0.
"""

from __future__ import annotations

import sympy as sp

from . import primitives as pr
from .primitives import Expr

_Split = tuple[int, Expr]  # n and r, for k**n * r
_SIZE = sp.Symbol("_size", positive=True)  # |k|
_MAX_SIZE = 400


def is_singular(expr: Expr, k: Expr) -> bool:
    """Whether the formula as written divides by zero, or takes its log, at k = 0."""
    for node in sp.postorder_traversal(expr):
        divides = node.is_Pow and node.exp.is_negative
        if (divides or node.func is sp.log) and node.args[0].has(k) and _vanishes(node.args[0], k):
            return True
    return False


def regular(expr: Expr, k: Expr) -> Expr:
    """An equal formula, with as many of its singularities at k = 0 removed as can be."""
    if not is_singular(expr, k):
        return expr
    expr = expr.func(*(regular(arg, k) for arg in expr.args))
    if (expr.is_Add or expr.is_Mul or expr.is_Pow) and is_singular(expr, k):
        order, rest = _split(expr, k) if pr.size(expr) < _MAX_SIZE else (-1, expr)
        if order >= 0 and not is_singular(rest, k):
            return k**order * rest
    return expr


def singular(expr: Expr) -> Expr:
    """The way back, to a form that is easier to invert."""
    expr = expr.replace(pr.Log1pRatio, lambda u: pr.Log1p(u) / u)
    return expr.replace(pr.Expm1Ratio, lambda u: pr.Expm1(u) / u)


def continued(expr: Expr, k: Expr) -> Expr:
    """A regular formula that equals `expr` for k > 0. The caller tests whether it does for k < 0.

    It undoes a choice by the sign of k, and the gamma functions of 1/k**2 that come with one.
    """
    expr = expr.xreplace({k: _SIZE}).replace(
        lambda node: node.func is pr.Where and node.args[0].as_coeff_Mul()[1] == _SIZE,
        lambda node: node.args[1 if node.args[0].is_positive else 2],
    )
    expr = expr.replace(lambda node: node.func in (pr.GammaP, pr.GammaQ), _prentice)
    expr = expr.replace(lambda node: node.is_Mul and node.has(pr.Gamma), _stirling)
    return regular(expr, _SIZE).xreplace({_SIZE: k})


def _at_zero(expr: Expr, k: Expr) -> Expr:
    return expr.xreplace({k: sp.S.Zero})


def _vanishes(expr: Expr, k: Expr) -> bool:
    value = _at_zero(expr, k)
    return bool(value == 0 or (value.is_Add and sp.expand_mul(value) == 0))


def _split(expr: Expr, k: Expr) -> _Split:
    if expr == k:
        return 1, sp.S.One
    if not expr.has(k):
        return 0, expr
    if expr.is_Mul:
        orders, rests = zip(*(_split(factor, k) for factor in expr.args), strict=True)
        return sum(orders), sp.Mul(*rests)
    if expr.is_Pow and expr.exp.is_Integer:
        order, rest = _split(expr.base, k)
        return order * int(expr.exp), rest**expr.exp
    if expr.is_Pow and is_singular(expr.exp, k):
        order, rest = _split(expr.exp * sp.log(expr.base), k)
        return 0, sp.exp(k**order * rest) if order >= 0 else expr
    if expr.is_Add:
        return _split_sum(expr, k)
    if expr.func in (sp.log, pr.Log1p, pr.Expm1):
        order, rest = _split(expr.args[0] - (1 if expr.func is sp.log else 0), k)
        ratio = pr.Expm1Ratio if expr.func is pr.Expm1 else pr.Log1pRatio
        if order > 0:
            return order, rest * ratio(k**order * rest)
    return 0, expr


def _split_sum(total: Expr, k: Expr, depth: int = 0) -> _Split:
    parts = [_split(term, k) for term in sp.Add.make_args(total)]
    lowest = min(order for order, _ in parts)
    rest = sp.Add(*(k ** (order - lowest) * part for order, part in parts))
    if depth or not rest.is_Add or not _vanishes(rest, k):
        return lowest, rest
    if len(rest.args) == 2:  # a - b = -b expm1(log(a/b)), with no difference left in it
        first, second = sorted(rest.args, key=lambda term: -pr.size(term))
        order, exponent = _split(_logarithm(first / -second), k)
        if order > 0 and not exponent.has(sp.I):
            return lowest + order, -second * exponent * pr.Expm1Ratio(k**order * exponent)
    for expansion in (
        lambda u: 1 + u * pr.Expm1Ratio(u),
        lambda u: 1 + u + u**2 * pr.Expm1Excess(u),
    ):
        order, higher = _split_sum(_multiplied_out(rest, k, expansion), k, depth + 1)
        if order > 0 and not _vanishes(higher, k):
            return lowest + order, higher
    return lowest, rest


def _multiplied_out(expr: Expr, k: Expr, expansion: Expr) -> Expr:
    """A sum of products, with each exponential that is 1 at k = 0 written by `expansion`."""
    if not expr.has(k):
        return expr
    if expr.is_Add:
        return sp.Add(*(_multiplied_out(term, k, expansion) for term in expr.args))
    if expr.is_Mul:
        terms = [sp.S.One]
        for factor in expr.args:
            sums = sp.Add.make_args(_multiplied_out(factor, k, expansion))
            terms = [a * b for a in terms for b in (sums if factor.has(k) else [factor])]
        return sp.Add(*terms)
    if expr.func is sp.exp or (expr.is_Pow and not expr.exp.is_Integer):
        order, rest = _split(_logarithm(expr), k)
        return expansion(k**order * rest) if order > 0 else expr
    return expr


def _logarithm(product: Expr) -> Expr:
    """The log of a positive product, factor by factor."""
    if product.is_Mul and not any(factor.is_negative for factor in product.args):
        return sp.Add(*map(_logarithm, product.args))
    if product.func is sp.exp:
        return product.args[0]
    return product.exp * _logarithm(product.base) if product.is_Pow else sp.log(product)


def _prentice(node: Expr) -> Expr:
    a, x = node.args
    order, w = _split(_logarithm(x / a), _SIZE) if a == _SIZE**-2 else (0, x)
    if order != 1 or is_singular(w, _SIZE):
        return node
    return pr.Prentice(_SIZE, w) if node.func is pr.GammaP else pr.Prentice(-_SIZE, -w)


def _stirling(product: Expr) -> Expr:
    """A product over gamma(1/k**2), whose large factors cancel once Stirling's formula is used."""
    a, log_size = _SIZE**-2, sp.Symbol("_log_size", real=True)
    if 1 / pr.Gamma(a) not in product.args:
        return product
    others, factors = (product * pr.Gamma(a)).as_independent(_SIZE, as_Add=False)
    log = _logarithm(factors).xreplace({sp.log(_SIZE): log_size})
    if sp.expand_mul(log.diff(log_size) + 2 * a - 1) != 0:
        return product
    terms = sp.Add.make_args(_multiplied_out(log.xreplace({log_size: 0}) + a, _SIZE, sp.exp))
    large = sp.Add(*(term for term in terms if is_singular(term, _SIZE)))
    exponent = regular(large, _SIZE) + (sp.Add(*terms) - large) - pr.Stirling(_SIZE**2)
    return others * sp.exp(exponent) / sp.sqrt(2 * sp.pi)
