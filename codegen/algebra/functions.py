"""The special functions in mpmath. Each works at the precision that its caller has set."""

from __future__ import annotations

import functools
import importlib
import math
from collections.abc import Callable
from typing import Any

import sympy as sp

from . import primitives as pr
from . import raw
from .raw import LARGEST_LOG, Number, mp


def _wrapped(operation: Any) -> Callable[[Number], Number]:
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
    far = x > a + 30
    with mp.extradps(20):
        front = _exp(a * _log(x) - x - _log_gamma(a, mp.prec))
        tail = front * _legendre_fraction(a, x) if far else front / a * mp.hyp1f1(1, a + 1, x)
        return tail if upper == far else 1 - tail


@functools.lru_cache(maxsize=256)
def _log_gamma(a: Number, bits: int) -> Number:
    return mp.loggamma(a)


def _legendre_fraction(a: Number, x: Number) -> Number:
    """exp(x) x**-a Gamma(a, x) by Steed's method, in integers with a fixed binary point."""
    bits = mp.prec + 40
    one, shape = 1 << bits, int(mp.ldexp(a, bits))
    b = int(mp.ldexp(x + 1 - a, bits))
    total = step = ratio = (one << bits) // b
    k = 0
    while abs(step) > 1024:
        k, b = k + 1, b + 2 * one
        ratio = (one << bits) // (b + (k * (shape - k * one) * ratio >> bits))
        step = step * ((b * ratio >> bits) - one) >> bits
        total += step
    return mp.ldexp(total, -bits)


def _log_gamma_tail(*args: Number) -> Number:
    _, _, upper, a, log_x = args[:5]
    x = _exp(log_x)
    if upper and x > LARGEST_LOG and 0 < a < 1e5:  # the leading terms of DLMF 8.11.2
        return (a - 1) * log_x - x - mp.loggamma(a) + _log1p((a - 1) / x)
    tail = _gamma_tail(bool(upper), a, x)
    return _log(tail) if tail < 0.5 else _log1p(-_gamma_tail(not upper, a, x))


def _betainc(a: Number, b: Number, x: Number, y: Number) -> Number:
    """With y = 1 - x. The series is DLMF 8.17.8."""
    if not (0 < a < 1e5 and 0 < b < 1e5 and x >= 0 and y >= 0):
        return mp.nan
    if x > y:
        with mp.extraprec(int(min(a, 2000)) + 30):
            return 1 - _betainc(b, a, y, 1 - y)
    logs = [_log_gamma(shape, mp.prec) for shape in (a + b, a + 1, b)]
    front = _exp(a * _log(x) + b * _log(y) + logs[0] - logs[1] - logs[2])
    return front * mp.hyp2f1(a + b, 1, a + 1, x)


def _log_betainc(*args: Number) -> Number:
    a, b, u = args[3:]
    x, y = 1 / (1 + _exp(-u)), 1 / (1 + _exp(u))
    if u < -1000:
        return a * u - mp.log(a * mp.beta(a, b))
    tail = _betainc(a, b, x, y)
    return _log(tail) if tail < 0.5 else _log1p(-_betainc(b, a, y, x))


def _scaled_bessel(sign: int, a: Number, x: Number) -> Number:
    """exp(-x) I(a, x) for sign 1, and exp(x) K(a, x) for sign -1."""
    if not (x >= 0 and abs(a) < 1e4 and (sign < 0 or a > -1)):
        return mp.nan
    if x > mp.prec / 2 + a * a:  # Hankel's expansions, DLMF 10.40.1 and 10.40.2
        series = mp.hyp2f0(0.5 + a, 0.5 - a, sign / (2 * x), force_series=True)
        return series / mp.sqrt(2 * x * mp.pi**sign)
    return mp.re(mp.besseli(a, x) if sign > 0 else mp.besselk(a, x)) * _exp(-sign * x)


def _log_prentice(q: Number, w: Number) -> Number:
    if q == 0:
        return _log_phi(w)
    with mp.extradps(10):
        return _log_gamma_tail(0, 0, q < 0, q**-2, q * w - 2 * _log(abs(q)))


def _expm1_excess(u: Number) -> Number:
    if abs(u) < mp.eps:
        return mp.mpf(0.5)
    with mp.extraprec(max(0, -mp.mag(u))):
        return (_expm1(u) - u) / u**2


def _stirling(s: Number) -> Number:
    if s < mp.eps:
        return s / 12
    with mp.extraprec(20 + 2 * max(0, -mp.mag(s))):
        return mp.loggamma(1 / s) + (1 / s - 0.5) * _log(s) + 1 / s - mp.log(2 * mp.pi) / 2


def _real(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    return lambda u: mp.nan if mp.im(value := function(u)) else mp.re(value)


def _bounded(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
    return lambda u: function(u) if abs(u) < 1e30 else mp.nan


_INVERSE_FUNCTIONS = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
FUNCTIONS: dict[Any, Callable[..., Number]] = {
    sp.sin: _bounded(mp.sin),
    sp.cos: _bounded(mp.cos),
    **{getattr(sp, name): _real(getattr(mp, name)) for name in _INVERSE_FUNCTIONS},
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
    pr.BetaP: lambda a, b, x: _betainc(a, b, x, 1 - x),
    pr.LogBetaP: _log_betainc,
    pr.BesselI: lambda a, x: _scaled_bessel(1, a, x) * _exp(x),
    pr.BesselK: lambda a, x: _scaled_bessel(-1, a, x) * _exp(-x),
    pr.LogBesselI: lambda _, __, a, u: _log(_scaled_bessel(1, a, _exp(u))),
    pr.LogBesselK: lambda _, __, a, u: _log(_scaled_bessel(-1, a, _exp(u))),
    pr.Prentice: lambda q, w: _exp(_log_prentice(q, w)),
    pr.LogPrentice: lambda _, __, q, w: _log_prentice(q, w),
    pr.Log1pRatio: lambda u: _log1p(u) / u if u else mp.one,
    pr.Expm1Ratio: lambda u: _expm1(u) / u if u else mp.one,
    pr.Expm1Excess: _expm1_excess,
    pr.Stirling: _stirling,
    pr.LambertW: _real(mp.lambertw),
    pr.LowerW: _real(lambda u: mp.lambertw(u, -1)),
    pr.LogPhi: _log_phi,
    pr.LogPhiInverse: _log_phi_inverse,
}


def _quick_log_phi(z: float) -> float:
    if z < -30:
        return float(importlib.import_module("scipy.special").log_ndtr(z))
    return math.log(math.erfc(-z / math.sqrt(2)) / 2)


def _quick_log_bessel(name: str, a: float, u: float) -> float:
    value = math.log(getattr(importlib.import_module("scipy.special"), name)(a, math.exp(u)))
    if not math.isfinite(value):
        raise OverflowError
    return value


# In doubles. Each may raise OverflowError or ValueError, to leave a value to the functions above.
QUICK: dict[Any, Any] = {
    **{getattr(sp, name): getattr(math, name) for name in ("exp", "log", "sinh", "cosh", "atan")},
    sp.Pow: math.pow,
    pr.Expm1: math.expm1,
    pr.Log1p: math.log1p,
    pr.Softplus: lambda v: max(v, 0) + math.log1p(math.exp(-abs(v))),
    pr.LogPhi: _quick_log_phi,
    pr.LogBesselI: lambda _, __, a, u: _quick_log_bessel("ive", a, u),
    pr.LogBesselK: lambda _, __, a, u: _quick_log_bessel("kve", a, u),
}
