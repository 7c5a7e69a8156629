"""An integral with no closed form, as a primitive. Its twin in C is `core/special/integral.h`."""

from __future__ import annotations

import bisect
import functools
import hashlib
import math
from typing import ClassVar

import sympy as sp

from .numeric import mp, quickly
from .primitives import Expr, Jet
from .raw import Number

Y = sp.Symbol("_stretched", real=True)  # runs over the whole line
DIVERGES, CONVERGES, IS_DENSITY = range(3)  # the integral over all of it
_FAR = 1e300


class LogIntegral(Jet):
    """A derivative of the log of the integral of exp(`form`) up to y, or from y.

    Arguments: the order in each of the `symbols`, upper (0 or 1), their values, and y. Each
    integrand has a subclass of its own.
    """

    form: ClassVar[Expr]  # of Y and the symbols
    symbols: ClassVar[tuple[Expr, ...]]
    whole: ClassVar[int]
    shown_as, flags, struct = "log_integral", 1, "Integral"

    @classmethod
    def of(cls, upper: bool, y: Expr) -> Expr:
        return cls(*[0] * len(cls.symbols), int(upper), *cls.symbols, y)

    @property
    def operands(self) -> tuple[Expr, ...]:
        return tuple(self.args)

    @property
    def call(self) -> tuple[str, tuple[Expr | str, ...]]:
        upper, *values, y = self.inputs
        kind = type(self).__name__, str(len(values)), str(self.whole)
        return self.shown_as, (*kind, upper, y, *values, *["0"] * (8 - len(values)))

    @property
    def member(self) -> str:
        """Its place among the value, the gradient and the Hessian's lower triangle."""
        places = [j for j, order in enumerate(self.orders) for _ in range(order)]
        if len(places) < 2:
            return f"term[{sum(places) + len(places)}]"
        return f"term[{1 + len(self.symbols) + places[1] * (places[1] + 1) // 2 + places[0]}]"

    def _eval_derivative(self, symbol: Expr) -> Expr:
        upper, *values, y = self.inputs
        slope = sp.S.Zero
        if y.has(symbol):
            slope = (-1) ** upper * sp.exp(self.form - self.of(upper == 1, Y))
            for parameter, order in zip(self.symbols, self.orders, strict=True):
                slope = slope.diff(parameter, order)
            slope = slope.xreplace(dict(zip((*self.symbols, Y), (*values, y), strict=True)))
        return super()._eval_derivative(symbol) + slope * y.diff(symbol)

    def _shown(self) -> Expr:
        upper, *_, y = self.inputs
        marks = "".join(f"_{s}" * int(n) for s, n in zip(self.symbols, self.orders, strict=True))
        return sp.Function(f"{self.shown_as}_{'above' if upper else 'below'}{marks}")(y)

    @classmethod
    def evaluate(cls, *args: Number) -> Number:
        """The value alone, to about 13 digits."""
        upper, *values, y = map(float, args[len(cls.symbols) :])
        return mp.mpf(_quadrature(cls.form, cls.symbols, tuple(values)).tail(bool(upper), y))


@functools.cache
def log_integral(form: Expr, symbols: tuple[Expr, ...], whole: int) -> type[LogIntegral]:
    # SymPy orders functions by their names, so each needs its own, and the same in every run.
    name = "integrand_" + hashlib.sha256(f"{form} {symbols} {whole}".encode()).hexdigest()[:6]
    facts = {"form": form, "symbols": symbols, "whole": whole, "letters": "p" * len(symbols)}
    return type(name, (LogIntegral,), facts)


def _log_sum(a: float, b: float) -> float:
    if a == -math.inf or b == -math.inf:
        return a if b == -math.inf else b
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@functools.cache
def _rule() -> list[tuple[float, float, float]]:
    """Gauss-Legendre nodes and weights on [0, 1], and the weights that measure roughness."""
    rule = []
    for i in range(16):
        t = math.cos(math.pi * (i + 0.75) / 16.5)
        for _ in range(6):
            values = [1.0, t]
            for n in range(1, 16):
                values.append(((2 * n + 1) * t * values[n] - n * values[n - 1]) / (n + 1))
            slope = 16 * (values[15] - t * values[16]) / (1 - t * t)
            t -= values[16] / slope
        rule.append(((1 - t) / 2, 1 / ((1 - t * t) * slope**2), 30 * (values[14] + values[15])))
    return rule


class _Quadrature:
    """The tails of one integrand. Each value that it finds is an anchor for the later ones."""

    def __init__(self, form: Expr, values: dict[Expr, float]) -> None:
        self.log = functools.partial(quickly(form, values), Y)
        self.anchors: tuple[list[tuple[float, float]], ...] = ([], [])

    def tail(self, upper: bool, y: float) -> float:
        sign, anchors = (-1 if upper else 1), self.anchors[upper]
        t = sign * y  # the tail then runs down to -inf
        if not anchors:  # from the highest point of a coarse grid, so that no peak is skipped
            grid = (way * (1.3**k - 1) for way in (-1, 1) for k in range(20))
            peak = max(grid, key=lambda at: max(-math.inf, self.log(at))) * sign
            anchors.append((peak, self._march(sign, peak, -_FAR)))
        place = bisect.bisect_right(anchors, (t, math.inf))
        start, total = anchors[place - 1] if place else (-_FAR, -math.inf)
        if start == t:
            return total
        if place and not self.log(y) > self.log(sign * start):
            total = self._march(sign, start, t, total)
        else:
            total = _log_sum(total, self._march(sign, t, start))
        anchors.insert(place, (t, total))
        return total

    def _march(self, sign: int, t: float, stop: float, total: float = -math.inf) -> float:
        here = self.log(sign * t)
        if abs(here) > 1e12:
            return _log_sum(total, here)
        step = math.copysign(1, stop - t)
        for _ in range(1000):
            to = t + step if abs(step) < abs(stop - t) else stop
            logs = [self.log(sign * (t + (to - t) * node)) for node, _, _ in _rule()]
            most, spread = max(logs), max(logs) - min(logs)
            if most == -math.inf or to == t:
                return total
            masses = [w * math.exp(v - most) for (_, w, _), v in zip(_rule(), logs, strict=True)]
            roughness = abs(sum(m * null for m, (*_, null) in zip(masses, _rule(), strict=True)))
            part = most + math.log(sum(masses) * abs(to - t))
            noise = 1e-13 * (abs(most) + spread * abs(t / (to - t)))
            allowed = 3e-6 * math.exp(min(max(0, total - part), 40) / 3) + noise
            if not (spread < 30 and roughness < allowed * sum(masses)):
                step = (to - t) * (max(0.01, 7 / spread) if spread > 14 else 0.5)
                continue
            total = _log_sum(total, part)
            if to == stop or part < total - 33:
                return total
            t, step = to, (to - t) * (2 if spread < 5 else 1.3 if spread < 9 else 1)
            if abs(t) > 1e40:
                return math.inf
        return math.nan


@functools.lru_cache(maxsize=256)
def _quadrature(form: Expr, symbols: tuple[Expr, ...], values: tuple[float, ...]) -> _Quadrature:
    return _Quadrature(form, dict(zip(symbols, values, strict=True)))
