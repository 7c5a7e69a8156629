"""Spare a kernel some exponentials and logarithms, by identities that cost it no accuracy.

The forms are chosen for accuracy, and shown to the user, before these are applied.
"""

from __future__ import annotations

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr


class SevGiven(pr.Primitive):
    """log_sev(m), or a derivative of it, given exp(m) as well."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return _ORDERS[_ORDERS.index(type(self)) + 1](*self.args) if argindex == 1 else sp.S.Zero


_ORDERS = [
    type(name, (SevGiven,), {"shown_as": name}) for name in ("log_sev", "log_sev_d1", "log_sev_d2")
]


def shortened(expr: Expr, row: Expr) -> Expr:
    """The same function of the column `row`, in fewer dear calls."""
    shared = _shared_logs(expr, row)
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            simpler = shared.get(node) or _simpler(node)
            if simpler is not None:
                done[node] = visit(simpler)
                return done[node]
            args = tuple(map(visit, node.args))
            done[node] = node if args == node.args else node.func(*args)
            if node.func is pr.LogSev and node.has(row) and (power := _exponential(args[0])):
                done[node] = _ORDERS[0](args[0], power)
        return done[node]

    return visit(expr)


def _simpler(node: Expr) -> Expr | None:
    if node.func is sp.exp and node.args[0].func is pr.CLogLog:
        return -pr.Log1mExp(node.args[0].args[0])
    if node.func is pr.Where and node.args[1].func is pr.CLogLog:
        test, far, near = node.args
        if near.func is sp.log and near.args[0] == -pr.LogSev(test):
            # Here far is cloglog(-exp(test)), and below -40 cloglog(l) is l to rounding.
            return pr.Where(test - sp.Rational(37, 10), far.args[0], near)
    if node.func is pr.Where:  # the two sides of a symmetric family's quantile share one root
        test, (c, one), (d, other) = node.args[0], *(arg.as_coeff_Mul() for arg in node.args[1:])
        if one.is_Pow and other.is_Pow and one.exp == other.exp == sp.S.Half:
            return pr.Where(test, c, d) * sp.sqrt(pr.Where(test, one.base, other.base))
    return None


def _shared_logs(expr: Expr, row: Expr) -> dict[Expr, Expr]:
    """log(s + x) as log(s) + log1p(x/s), where that is needed anyway."""
    found = {}
    sums = [node for node in expr.atoms(sp.log) if node.args[0].is_Add and node.has(row)]
    for known in sorted(expr.atoms(pr.Log1p), key=sp.default_sort_key) if sums else ():
        for node in sums:
            factor, rest = node.args[0].as_independent(row, as_Add=True)
            if factor.is_positive and rest / factor == known.args[0]:
                found[node] = sp.log(factor) + known
    return found


def _exponential(total: Expr) -> Expr | None:
    """exp of a sum of one or two logs, as a product that overflows only if the result does."""
    constant, rest = total.as_independent(*total.free_symbols, as_Add=True)
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(rest)]
    common = abs(terms[0][0])
    is_power = all(abs(c) == common and f.func is sp.log for c, f in terms)
    if len(terms) > 2 or common not in (1, 2, 3) or not is_power:
        return None
    base = sp.Mul(*(f.args[0] ** (c // common) for c, f in terms))
    power = base if common == 1 else sp.Pow(base, common, evaluate=False)
    return sp.Mul(sp.exp(constant), power, evaluate=False) if constant else power
