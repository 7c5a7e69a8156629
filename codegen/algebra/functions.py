"""The special functions in mpmath. Each works at the precision that its caller has set."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from . import primitives as pr
from . import raw
from .raw import LARGEST_LOG, Number, mp


def _wrapped(operation: Callable[[int, raw.Raw], raw.Raw]) -> Callable[[Number], Number]:
    return lambda u: mp.make_mpf(operation(mp.prec, raw.of(u)))


_exp, _expm1, _log, _log1p, _log1mexp = map(
    _wrapped, (raw.exp, raw.expm1, raw.log, raw.log1p, raw.log1mexp)
)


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
    if x > LARGEST_LOG:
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
    if upper and x > LARGEST_LOG and 0 < a < 1e5:  # the leading terms of DLMF 8.11.2
        return (a - 1) * log_x - x - mp.loggamma(a) + _log1p((a - 1) / x)
    tail = _gamma_tail(bool(upper), a, x)
    return _log(tail) if tail < 0.5 else _log1p(-_gamma_tail(not upper, a, x))


def _bounded(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    return lambda u: function(u) if abs(u) < 1e30 else mp.nan


FUNCTIONS: dict[Any, Callable[..., Number]] = {
    sp.sin: _bounded(mp.sin),
    sp.cos: _bounded(mp.cos),
    sp.atan: mp.atan,
    sp.sinh: lambda u: (_expm1(u) - _expm1(-u)) / 2,
    sp.cosh: lambda u: (_exp(u) + _exp(-u)) / 2,
    sp.tanh: lambda u: mp.tanh(u) if abs(u) < 1000 else mp.sign(u),
    sp.erf: lambda u: mp.erf(u) if abs(u) < 1000 else mp.sign(u),
    pr.LogAbs: lambda u: _log(abs(u)),
    pr.Phi: _phi,
    pr.Gamma: lambda a: mp.gamma(a) if abs(a) < 1e6 else mp.inf,
    pr.LogGamma: lambda a: mp.re(mp.loggamma(a)),
    pr.Digamma: mp.digamma,
    pr.Trigamma: lambda a: mp.psi(1, a),
    pr.GammaP: lambda a, x: _gamma_tail(False, a, x),
    pr.GammaQ: lambda a, x: _gamma_tail(True, a, x),
    pr.LogGammaTail: _log_gamma_tail,
    pr.LogPhi: _log_phi,
    pr.LogPhiInverse: _log_phi_inverse,
}
