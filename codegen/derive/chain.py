"""Derive the log pdf from a log tail, one link of its chain of functions at a time.

A generator family passes a probability through powers and complements. Its textbook pdf has
factors such as G**(b - 1) and G'(x), whose logs can both be 1e17 where their sum is -1. Here each
link gives the log of its own slope, which is set to 0 where the link is linear to rounding. So the
large terms never arise.
"""

from __future__ import annotations

import functools

import sympy as sp

from lifegen.codegen.algebra import primitives as pr
from lifegen.codegen.algebra.primitives import Expr, Where

from .stabilise import Stabiliser, log_add, log_beta

_Slope = tuple[int, Expr]  # whether a function rises (1) or falls (-1), and the log of how fast
_LINEAR = 37  # exp(-37) is below the rounding of 1
_FAR_NORMAL = 1000  # standard deviations, from which two terms give the hazard


class _NoChainError(Exception):
    """Some link is not known, or is not known to be monotone."""


def log_density(log_tail: Expr, x: Expr, rules: Stabiliser) -> Expr | None:
    """The log of the size of the slope of exp(`log_tail`), if that is a chain of known links."""
    try:
        return _Chain(x, rules).density(log_tail)
    except _NoChainError:
        return None


class _Chain:
    def __init__(self, x: Expr, rules: Stabiliser) -> None:
        self.x, self.rules = x, rules
        self.slope = functools.cache(self._slope)

    def density(self, log_p: Expr) -> Expr:
        if log_p.func is pr.LogSev:
            return self.density(-sp.exp(log_p.args[0]))
        if log_p.func is pr.Log1mExp:
            return self.density(log_p.args[0])
        return log_p + self.slope(log_p)[1]

    def _slope(self, expr: Expr) -> _Slope:
        """The direction of `expr`, and log|expr'|."""
        if expr == self.x:
            return 1, sp.S.Zero
        if expr.is_Add:
            return self._together([self.slope(term) for term in expr.args if term.has(self.x)])
        if expr.is_Mul:
            constant, rest = expr.as_independent(self.x, as_Add=False)
            if not rest.is_Mul:
                way, log = self.slope(rest)
                return way * self._sign(constant), log + self.rules.log(constant, 0)
        if expr.is_Mul or expr.is_Pow:
            way, log = self.rate(expr)
            return way * self._sign(expr), log + self.rules.log(expr, 0)
        if expr.func is sp.log:
            return self.rate(expr.args[0])
        if expr.func is pr.CLogLog:
            return self.rate(pr.Log1mExp(expr.args[0]))
        if expr.func is Where:
            return self._branches(expr)
        if isinstance(expr, pr.Jet):
            return self._tail(expr)
        way, log = self.slope(expr.args[0])
        turn, own = _link(expr)
        return way * turn, own + log

    def rate(self, expr: Expr) -> _Slope:
        """The same as `slope`, for log|expr|."""
        if expr.is_Mul:
            return self._together([self.rate(factor) for factor in expr.args if factor.has(self.x)])
        if expr.is_Pow and not expr.exp.has(self.x):
            way, log = self.rate(expr.base)
            return way * self._sign(expr.exp), log + self.rules.log(expr.exp, 0)
        if expr.is_Pow:
            raise _NoChainError
        if expr.func is sp.exp:
            return self.slope(expr.args[0])
        if expr.func not in (pr.Softplus, pr.LogSev, pr.Log1mExp):
            way, log = self.slope(expr)
            return way * self._sign(expr), log - self.rules.log(expr, 0)
        # Each of these dies away exponentially on one side, where its log is linear.
        u = expr.args[0]
        way, log = self.slope(u)
        if expr.func is pr.LogSev:
            near = _link(expr)[1] - sp.log(-expr)
            return -way, Where(u - sp.Rational(37, 10), u, near) + log
        size = pr.CLogLog(u) if expr.func is pr.Log1mExp else sp.log(expr)
        return way, Where(-u - _LINEAR, 0, _link(expr)[1] - size) + log

    def _together(self, slopes: list[_Slope]) -> _Slope:
        """The slope of a sum whose terms all go one way. A term that may be 0 has no log."""
        ways, logs = zip(*slopes, strict=True)
        if len(set(ways)) > 1:
            raise _NoChainError
        terms = (frozenset(sp.Add.make_args(log)) for log in logs)
        shared = sp.Add(*frozenset.intersection(*terms))
        own = [log - shared for log in logs]
        if any(self.rules.signs.may_vanish(f.args[0]) for log in own for f in log.atoms(sp.log)):
            return ways[0], shared + self.rules.log(sp.Add(*map(sp.exp, own)))
        return ways[0], shared + functools.reduce(log_add, own)

    def _sign(self, expr: Expr) -> int:
        if not (sign := self.rules.signs.sign(expr)):
            raise _NoChainError
        return sign

    def _branches(self, expr: Expr) -> _Slope:
        """Only the two spellings of log|log p| that the stabiliser makes are one smooth link."""
        test, far, near = expr.args
        if far.func is not pr.CLogLog or near.func is not sp.log:
            raise _NoChainError
        way, log = self.slope(near)
        if near.args[0].atoms(pr.Jet, pr.LogPhi) & {-near.args[0]}:
            return way, Where(test, self.slope(far)[1], log)
        return way, log

    def _tail(self, expr: Expr) -> _Slope:
        if expr.func is pr.LogGammaTail:
            upper, a, log_y, y = expr.inputs[:4]
            way, log = self.slope(log_y)
            return -way if upper else way, a * log_y - y - pr.LogGamma(a) - expr + log
        if expr.func is not pr.LogBetaP or expr.inputs[2] not in self.rules.halves:
            raise _NoChainError
        a, b, logit = expr.inputs
        below, above = self.rules.halves[logit]
        way, log = self.slope(below)
        log = Where(logit, self.slope(above)[1] - below, log - above)
        return way, a * below + b * above - log_beta(a, b) - expr + log


def _link(expr: Expr) -> _Slope:
    """The slope of a function in its own argument."""
    function, u = expr.func, expr.args[0]
    if function in (sp.exp, pr.Expm1):
        return 1, u
    if function is pr.Log1p:
        return 1, -expr
    if function is pr.Softplus:
        return 1, Where(u - _LINEAR, 0, u - expr)
    if function is pr.LogSev:
        return 1, Where(-u - _LINEAR, 0, u - expr) - sp.exp(u)
    if function is pr.Log1mExp:
        return -1, u - expr
    if function is pr.LogPhi:
        near = -(u**2) / 2 - sp.log(2 * sp.pi) / 2 - expr
        return 1, Where(-u - _FAR_NORMAL, sp.log(-u) + u**-2, near)
    raise _NoChainError
