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
    # Which branch owns the single x between them matters only at a fixed time, which data can hit.
    is_fixed = test.free_symbols == {x} and test.is_Add
    if (
        test.has(x)
        and not is_fixed
        and test.could_extract_minus_sign() != (-x).could_extract_minus_sign()
    ):
        return Where(-test, otherwise, positive)
    return Where(test, positive, otherwise)


def _normalise(expr: Expr, x: Expr) -> Expr:
    return expr.replace(lambda node: node.func is Where, lambda node: _canonical(node, x))


def tests_in(expr: Expr, x: Expr) -> list[Expr]:
    """The distinct conditions, innermost first."""
    nodes = sp.postorder_traversal(_normalise(expr, x))
    return list(dict.fromkeys(node.args[0] for node in nodes if node.func is Where))


def root_of(test: Expr, x: Expr) -> Expr | None:
    """The x at which a condition flips, if it is linear in x."""
    slope = test.diff(x) if test.is_polynomial(x) else sp.S.Zero
    return None if slope == 0 or slope.has(x) else -test.xreplace({x: 0}) / slope


def _implied(other: Expr, test: Expr, holds: bool, x: Expr) -> bool | None:
    """Whether `other` holds, if that follows from whether `test` does."""
    if other == test or (holds and other == -test):
        return holds and other == test
    if not (other.free_symbols == test.free_symbols == {x}):
        return None
    points: tuple[Expr, Expr] = root_of(other, x), root_of(test, x)
    if None in points or not all(point.is_Rational for point in points):
        return None
    if points[0] == points[1] and not holds and (other.diff(x) > 0) != (test.diff(x) > 0):
        return None  # neither holds at the point itself
    is_above = holds == (test.diff(x) > 0)
    if points[0] <= points[1] if is_above else points[0] >= points[1]:
        return bool(is_above == (other.diff(x) > 0))
    return None


def take(expr: Expr, test: Expr, holds: bool, x: Expr) -> Expr:
    """The formula where a condition from `tests_in` holds, or where it does not."""

    def chosen(node: Expr) -> Expr:
        outcome = _implied(node.args[0], test, holds, x)
        return node if outcome is None else node.args[1 if outcome else 2]

    return _normalise(expr, x).replace(lambda node: node.func is Where, chosen)


def by_branch(
    formulas: Expr, x: Expr, rewrite: Callable[[Expr, Path], Expr], path: Path = ()
) -> Expr:
    """Apply `rewrite` to each branch-free case of a Tuple of formulas, and join the results."""
    tests = tests_in(formulas, x)
    if not tests:
        return rewrite(formulas, path)
    test = tests[0]
    positive, otherwise = (
        by_branch(take(formulas, test, holds, x), x, rewrite, (*path, (test, holds)))
        for holds in (True, False)
    )
    return sp.Tuple(*(Where(test, a, b) for a, b in zip(positive, otherwise, strict=True)))
