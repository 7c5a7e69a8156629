"""Evaluate expressions with mpmath, exactly or with the rounding of C doubles.

Both modes are pure mpmath, so the generator makes the same choices on every machine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import sympy as sp

from . import primitives as pr
from .primitives import Expr

Number = Any
DIGITS = 120

mp = mpmath.mp.clone()
mp.dps = DIGITS
# mpmath has no overflow: without a cap, exp(exp(exp(9))) would fill the memory.
_LARGEST_LOG = 10**7


def _exp(u: Number) -> Number:
    if abs(u) > _LARGEST_LOG:
        return mp.inf if u > 0 else mp.zero
    return mp.exp(u)


def _expm1(u: Number) -> Number:
    return mp.expm1(u) if abs(u) < 1 else _exp(u) - 1


def _log(u: Number) -> Number:
    return mp.log(u) if u >= 0 else mp.nan


def _log1p(u: Number) -> Number:
    return mp.log1p(u) if abs(u) < 0.5 else _log(1 + u)


def _power(base: Number, exponent: Number) -> Number:
    if base == 0:
        return mp.zero if exponent > 0 else mp.inf if exponent < 0 else mp.one
    if abs(exponent) <= 10**4 and mp.isint(exponent) and abs(mp.mag(base)) < 10**9:
        return base ** int(exponent)
    if exponent == 0.5:
        return mp.sqrt(base) if base > 0 else mp.nan
    with mp.extraprec(30):
        return _exp(exponent * _log(base))


def _log1mexp(u: Number) -> Number:
    return _log(-_expm1(u)) if u > -1 else _log1p(-_exp(u))


def _phi(z: Number) -> Number:
    if abs(z) > 4000:
        return mp.one if z > 0 else mp.zero
    return mp.ncdf(z)


def _log_phi(z: Number) -> Number:
    if z < -4000:
        return -(z**2) / 2 - mp.log(-z * mp.sqrt(2 * mp.pi)) - 1 / z**2 + 2.5 / z**4
    return _log(_phi(z)) if z < 0 else _log1p(-_phi(-z))


def _log_phi_inverse(log_p: Number) -> Number:
    if not log_p < 0:
        return mp.nan
    if log_p > -0.69:
        return -_log_phi_inverse(_log1mexp(log_p))
    z = -mp.sqrt(-2 * log_p)
    for _ in range(8):
        value = _log_phi(z)
        z -= (value - log_p) * _exp(value + z**2 / 2) * mp.sqrt(2 * mp.pi)
    return z


def _gamma_tail(upper: bool, a: Number, x: Number) -> Number:
    if not (0 < a < 1e5 and x >= 0):
        return mp.nan
    if x > _LARGEST_LOG:
        return mp.mpf(not upper)
    if x > a + 30:
        tail = mp.gammainc(a, x, mp.inf, regularized=True)
        return tail if upper else 1 - tail
    with mp.extradps(20):
        tail = mp.gammainc(a, 0, x, regularized=True)
        return 1 - tail if upper else tail


def _log_gamma_tail(*args: Number) -> Number:
    _, _, upper, a, log_x = args[:5]
    x = _exp(log_x)
    if upper and x > _LARGEST_LOG and 0 < a < 1e5:  # the leading terms of DLMF 8.11.2
        return (a - 1) * log_x - x - mp.loggamma(a) + _log1p((a - 1) / x)
    tail = _gamma_tail(bool(upper), a, x)
    return _log(tail) if tail < 0.5 else _log1p(-_gamma_tail(not upper, a, x))


def _bounded(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    return lambda u: function(u) if abs(u) < 1e30 else mp.nan


_FUNCTIONS: dict[Any, Callable[..., Number]] = {
    sp.Add: lambda *terms: sum(terms[1:], terms[0]),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: _power,
    sp.exp: _exp,
    sp.log: _log,
    sp.sin: _bounded(mp.sin),
    sp.cos: _bounded(mp.cos),
    sp.atan: mp.atan,
    sp.sinh: lambda u: (_expm1(u) - _expm1(-u)) / 2,
    sp.cosh: lambda u: (_exp(u) + _exp(-u)) / 2,
    sp.tanh: lambda u: mp.tanh(u) if abs(u) < 1000 else mp.sign(u),
    sp.erf: lambda u: mp.erf(u) if abs(u) < 1000 else mp.sign(u),
    pr.Expm1: _expm1,
    pr.Log1p: _log1p,
    pr.LogAbs: lambda u: _log(abs(u)),
    pr.Phi: _phi,
    pr.Gamma: lambda a: mp.gamma(a) if abs(a) < 1e6 else mp.inf,
    pr.LogGamma: lambda a: mp.re(mp.loggamma(a)),
    pr.Digamma: mp.digamma,
    pr.Trigamma: lambda a: mp.psi(1, a),
    pr.GammaP: lambda a, x: _gamma_tail(False, a, x),
    pr.GammaQ: lambda a, x: _gamma_tail(True, a, x),
    pr.LogGammaTail: _log_gamma_tail,
    pr.Log1mExp: _log1mexp,
    pr.Softplus: lambda v: max(v, 0) + _log1p(_exp(-abs(v))),
    pr.LogPhi: _log_phi,
    pr.LogPhiInverse: _log_phi_inverse,
    pr.LogSev: lambda m: m if m < -1000 else _log1mexp(-_exp(m)),
    pr.CLogLog: lambda u: u if u < -1000 else _log(-_log1mexp(u)),
}


def is_known(node: Expr) -> bool:
    """Whether the generator can evaluate this node, given its arguments."""
    if not node.args:
        return bool(node.is_Symbol or node.is_Rational or node in (sp.pi, sp.E))
    return node.func in _FUNCTIONS or node.func is pr.Where


def _walk(expr: Expr, known: dict[Expr, Number], rounding: Callable[[Number], Number]) -> Number:
    if expr in known:
        return known[expr]
    if expr.is_Rational:
        value = mp.mpf(expr.p) / expr.q
    elif not expr.args:
        constants = {sp.pi: mp.pi, sp.E: mp.e, sp.oo: mp.inf, -sp.oo: -mp.inf}
        value = +constants.get(expr, mp.nan)
    elif expr.func is pr.Where:
        test = _walk(expr.args[0], known, rounding)
        value = _walk(expr.args[1 if test > 0 else 2], known, rounding)
    else:
        needed = expr.args[:5] if expr.func is pr.LogGammaTail else expr.args
        args = [_walk(arg, known, rounding) for arg in needed]
        try:
            value = mp.nan if any(map(mp.isnan, args)) else _FUNCTIONS[expr.func](*args)
        except (ArithmeticError, ValueError, KeyError, mpmath.libmp.NoConvergence):
            value = mp.nan  # a pole, or beyond what mpmath can sum
    known[expr] = rounding(value)
    return known[expr]


def exact(expr: Expr, values: Mapping[Expr, Number], digits: int = DIGITS) -> Number:
    """The value to `digits` digits, less cancellation; NaN where it is not real."""
    with mp.workdps(digits):
        return _walk(expr, {symbol: mp.mpf(v) for symbol, v in values.items()}, mp.mpf)


def rounded(expr: Expr, values: Mapping[Expr, Number]) -> float:
    """The value that C would give, with its rounding, overflow and underflow."""
    with mp.workprec(53):
        known = {symbol: mp.mpf(v) for symbol, v in values.items()}
        return float(_walk(expr, known, lambda value: mp.mpf(float(value))))
