"""Evaluate expressions, to many digits or with the rounding of C doubles.

Both modes use only mpmath and IEEE arithmetic, so the generator makes the same choices on every
machine. An expression is compiled once, into closures over mpmath's raw numbers or over floats.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy as sp
from mpmath import libmp

from . import primitives as pr
from . import raw
from .functions import FUNCTIONS, QUICK
from .primitives import Expr
from .raw import DIGITS, Number, Raw, mp

__all__ = ["DIGITS", "Number", "exact", "is_known", "mp", "quickly", "rounded"]

# A compiled node. It takes the values found so far at one point, by symbol's name or by node.
_Node = Callable[[dict[Any, Any]], Any]
_RAW: dict[Any, Callable[..., Raw]] = {
    sp.Add: raw.add,
    sp.Mul: raw.multiply,
    sp.Pow: raw.power,
    sp.exp: raw.exp,
    sp.log: raw.log,
    pr.Expm1: raw.expm1,
    pr.Log1p: raw.log1p,
    pr.Log1mExp: raw.log1mexp,
    pr.Softplus: raw.softplus,
    pr.LogSev: raw.log_sev,
    pr.CLogLog: raw.cloglog,
}
_LIBM = -1  # in place of a precision
_CONSTANTS = {sp.pi: mp.pi, sp.E: mp.e, sp.oo: mp.inf, -sp.oo: -mp.inf}


def is_known(node: Expr) -> bool:
    """Whether the generator can evaluate this node, given its arguments."""
    if not node.args:
        return bool(node.is_Symbol or node.is_Rational or node in (sp.pi, sp.E))
    return node.func in _RAW or node.func in FUNCTIONS or isinstance(node, pr.Where | pr.Jet)


def exact(expr: Expr, values: Mapping[Expr, Number], digits: int = DIGITS) -> Number:
    """The value to `digits` digits, less cancellation; NaN where it is not real."""
    known = {symbol.name: raw.of(value) for symbol, value in values.items()}
    return mp.make_mpf(_compiled(expr, libmp.dps_to_prec(digits))(known))


def rounded(expr: Expr, values: Mapping[Expr, Number]) -> float:
    """The value that C would give, with its rounding, overflow and underflow."""
    return float(_compiled(expr, 0)({symbol.name: float(v) for symbol, v in values.items()}))


def quickly(expr: Expr, values: Mapping[Expr, float]) -> Callable[[Expr, float], float]:
    """`rounded` as a function of one more symbol, with this machine's own libm.

    It serves for quadrature, on whose last digits no choice depends.
    """
    node, fixed = _compiled(expr, _LIBM), {symbol.name: v for symbol, v in values.items()}
    return lambda symbol, value: node({**fixed, symbol.name: value})


class _Arithmetic(NamedTuple):
    constant: Callable[[Raw], Any]
    operation: Callable[[Any, int], Callable[..., Any]]
    is_positive: Callable[[Any], bool]


@functools.cache
def _on_raw(function: Any, bits: int) -> Callable[..., Raw]:
    if function in _RAW:
        return functools.partial(_RAW[function], bits)

    @functools.lru_cache(maxsize=4096)
    def apply(*args: Raw) -> Raw:
        if libmp.fnan in args:
            return raw.NAN
        try:
            with mp.workprec(bits):
                evaluate = getattr(function, "evaluate", None) or FUNCTIONS[function]
                return raw.of(evaluate(*map(mp.make_mpf, args)))
        except (ArithmeticError, ValueError, KeyError, libmp.NoConvergence):
            return raw.NAN  # a pole, or beyond what mpmath can sum

    return apply


@functools.cache
def _on_floats(function: Any, bits: int) -> Callable[..., float]:
    if function is sp.Add:
        return lambda *terms: functools.reduce(float.__add__, terms)
    if function is sp.Mul:
        return lambda *factors: math.prod(factors)
    operation = _on_raw(function, 53)

    @functools.lru_cache(maxsize=4096)
    def apply(*args: float) -> float:
        return raw.to_float(operation(*map(libmp.from_float, args)))

    return apply


@functools.cache
def _on_libm(function: Any, bits: int) -> Callable[..., float]:
    careful, quick = _on_floats(function, 0), QUICK.get(function)
    if quick is None:
        return careful

    def apply(*args: float) -> float:
        try:
            return float(quick(*args))
        except (OverflowError, ValueError):
            return careful(*args)

    return apply


_EXACT = _Arithmetic(lambda value: value, _on_raw, raw.is_positive)
_DOUBLES = _Arithmetic(raw.to_float, _on_floats, lambda value: value > 0)
_ARITHMETICS = {0: _DOUBLES, _LIBM: _DOUBLES._replace(operation=_on_libm)}


@functools.lru_cache(maxsize=1 << 15)
def _compiled(expr: Expr, bits: int) -> _Node:
    """With no `bits`, in doubles."""
    arithmetic = _ARITHMETICS.get(bits, _EXACT)
    if not expr.args:
        if expr.is_Rational:
            value = libmp.from_rational(expr.p, expr.q, max(bits, 53), raw.NEAREST)
        else:
            with mp.workprec(max(bits, 53)):
                value = raw.of(+_CONSTANTS.get(expr, mp.nan))
        constant, name = arithmetic.constant(value), expr.name if expr.is_Symbol else None
        return lambda known: known.get(name, constant)
    needed = expr.operands if isinstance(expr, pr.Jet) else expr.args
    args = [_compiled(arg, bits) for arg in needed]
    if expr.func is pr.Where:
        (test, positive, otherwise), is_positive = args, arithmetic.is_positive
        return lambda known: (positive if is_positive(test(known)) else otherwise)(known)
    operation = arithmetic.operation(expr.func, bits)

    def node(known: dict[Any, Any]) -> Any:
        value = known.get(node)
        if value is None:
            value = known[node] = operation(*[arg(known) for arg in args])
        return value

    return node
