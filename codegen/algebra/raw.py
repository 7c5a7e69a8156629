"""The commonest operations on mpmath's raw numbers, several times faster than on its objects.

A raw number is (sign, mantissa, exponent, bits). Each operation takes its precision first, and
gives NaN for whatever is not real.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import mpmath
from mpmath import libmp
from mpmath.libmp import finf, fnan, fone, fzero, mpf_add, mpf_mul, mpf_neg, mpf_sub

Number = Any
Raw = Any  # mpmath ships no type information

DIGITS = 120
NAN: Raw = fnan
NEAREST = libmp.round_nearest

mp = mpmath.mp.clone()
mp.dps = DIGITS
# mpmath has no overflow: without a cap, exp(exp(exp(9))) would fill the memory.
LARGEST_LOG = 2**23
_remembered = functools.lru_cache(maxsize=8192)


def of(value: Number) -> Raw:
    return libmp.from_float(value) if type(value) is float else mp.convert(value)._mpf_


def to_float(u: Raw) -> float:
    return float(libmp.to_float(u, rnd=NEAREST))


def is_positive(u: Raw) -> bool:
    return not u[0] and bool(u[1] or u == finf)


def _magnitude(u: Raw) -> float:
    """The least n with |u| < 2**n."""
    return u[2] + u[3] if u[1] else -math.inf if u == fzero else math.inf


def add(bits: int, total: Raw, *terms: Raw) -> Raw:
    for term in terms:
        total = mpf_add(total, term, bits, NEAREST)
    return total


def multiply(bits: int, product: Raw, *factors: Raw) -> Raw:
    for factor in factors:
        product = mpf_mul(product, factor, bits, NEAREST)
    return product


@_remembered
def exp(bits: int, u: Raw) -> Raw:
    if _magnitude(u) >= LARGEST_LOG.bit_length():
        return NAN if u == fnan else fzero if u[0] else finf
    return libmp.mpf_exp(u, bits, NEAREST)


@_remembered
def log(bits: int, u: Raw) -> Raw:
    return NAN if u[0] else libmp.mpf_log(u, bits, NEAREST)


@_remembered
def power(bits: int, base: Raw, exponent: Raw) -> Raw:
    if fnan in (base, exponent):
        return NAN
    if base == fzero:
        return fzero if is_positive(exponent) else finf if exponent[0] else fone
    is_small_integer = exponent == fzero or (exponent[2] >= 0 and _magnitude(exponent) < 14)
    if is_small_integer and abs(base[2]) < 10**9:
        return libmp.mpf_pow_int(base, libmp.to_int(exponent), bits, NEAREST)
    if exponent == libmp.fhalf:
        return NAN if base[0] else libmp.mpf_sqrt(base, bits, NEAREST)
    more = bits + 30 * (bits == 53)  # a double is rounded once; more digits have some to spare
    return exp(bits, mpf_mul(exponent, log(more, base), more, NEAREST))


def expm1(bits: int, u: Raw) -> Raw:
    if _magnitude(u) < -bits:
        return u
    lost = int(max(0, -_magnitude(u)))
    return mpf_sub(exp(bits + lost + 10, u), fone, bits, NEAREST)


def log1p(bits: int, u: Raw) -> Raw:
    return u if _magnitude(u) < -bits else log(bits, mpf_add(fone, u, 2 * bits + 10))


def log1mexp(bits: int, u: Raw) -> Raw:
    if _magnitude(u) <= 0:
        return log(bits, mpf_neg(expm1(bits, u)))
    return log1p(bits, mpf_neg(exp(bits, u)))


def softplus(bits: int, v: Raw) -> Raw:
    return add(bits, log1p(bits, exp(bits, v if v[0] else mpf_neg(v))), fzero if v[0] else v)


def log_sev(bits: int, m: Raw) -> Raw:
    return m if m[0] and _magnitude(m) > 10 else log1mexp(bits, mpf_neg(exp(bits, m)))


def cloglog(bits: int, u: Raw) -> Raw:
    return u if u[0] and _magnitude(u) > 10 else log(bits, mpf_neg(log1mexp(bits, u)))
