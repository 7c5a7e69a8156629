"""Lift conditions to the top of a formula, so that each branch can be rewritten on its own."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from .primitives import Expr, Where

# The conditions that lead to a branch: (test, whether it is positive).
Path = tuple[tuple[Expr, bool], ...]


def _canonical(node: Expr, x: Expr) -> Expr:
    """Give conditions that differ by a factor one spelling, so that they split a formula once."""
    test, positive, otherwise = node.args
    factors = sp.Mul.make_args(sp.factor_terms(test))
    test = sp.Mul(*(-1 if f.is_negative else f for f in factors if not f.is_positive))
    # Which branch owns the single x between them does not matter; a parameter's value does.
    if test.has(x) and test.could_extract_minus_sign() != (-x).could_extract_minus_sign():
        return Where(-test, otherwise, positive)
    return Where(test, positive, otherwise)


def _normalise(expr: Expr, x: Expr) -> Expr:
    return expr.replace(lambda node: node.func is Where, lambda node: _canonical(node, x))


def tests_in(expr: Expr, x: Expr) -> list[Expr]:
    """The distinct conditions, innermost first."""
    nodes = sp.postorder_traversal(_normalise(expr, x))
    return list(dict.fromkeys(node.args[0] for node in nodes if node.func is Where))


def _take(expr: Expr, test: Expr, holds: bool) -> Expr:
    expr = expr.replace(
        lambda node: node.func is Where and node.args[0] == test,
        lambda node: node.args[1 if holds else 2],
    )
    if not holds:
        return expr
    return expr.replace(
        lambda node: node.func is Where and node.args[0] == -test, lambda node: node.args[2]
    )


def by_branch(
    formulas: Expr, x: Expr, rewrite: Callable[[Expr, Path], Expr], path: Path = ()
) -> Expr:
    """Apply `rewrite` to each branch-free case of a Tuple of formulas, and join the results."""
    tests = tests_in(formulas, x)
    if not tests:
        return rewrite(formulas, path)
    formulas, test = _normalise(formulas, x), tests[0]
    positive, otherwise = (
        by_branch(_take(formulas, test, holds), x, rewrite, (*path, (test, holds)))
        for holds in (True, False)
    )
    return sp.Tuple(*(Where(test, a, b) for a, b in zip(positive, otherwise, strict=True)))
