"""Choose the points, from tail to tail, at which a spec is checked and its rewrites are judged."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lifegen.codegen.algebra.numeric import Number, exact, mp
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Distribution, Parameter

Point = Mapping[Expr, Number]

_CURVES = 4
_BODY_POINTS = 11
_FARTHEST = 680  # in the line's coordinate: just inside the range of a double
_NEGLIGIBLE = 1e-60  # below this, 1 - cdf has too few of its digits left to be trusted


class Line:
    """The support at one set of parameter values, stretched onto the whole real line."""

    def __init__(self, distribution: Distribution, values: Point) -> None:
        self.distribution = distribution
        self.values = values
        self.low, self.high = (exact(end, values) for end in distribution.support)

    def x(self, position: Number) -> Number:
        if mp.isinf(self.low):
            return mp.sinh(position) if mp.isinf(self.high) else self.high - mp.exp(-position)
        if mp.isinf(self.high):
            return self.low + mp.exp(position)
        return self.low + (self.high - self.low) / (1 + mp.exp(-position))

    def point(self, x: Number) -> Point:
        return {**self.values, self.distribution.x: x}

    def cdf(self, position: Number, digits: int = 120) -> Number:
        return exact(self.distribution.cdf, self.point(self.x(position)), digits)

    def position_of(self, probability: float) -> Number:
        """Where the cdf crosses `probability`, roughly; the search widens from the middle."""
        low, high = mp.mpf(-1), mp.mpf(1)
        while low > -128 and self.cdf(low, 80) > probability:
            low *= 2
        while high < 128 and self.cdf(high, 80) < probability:
            high *= 2
        for _ in range(40):
            middle = (low + high) / 2
            value = self.cdf(middle, 80)
            if abs(value - probability) < 0.1 * min(probability, 1 - probability):
                break
            low, high = (middle, high) if value < probability else (low, middle)
        return middle

    def resolves(self, x: Number, share: float) -> bool:
        """Whether x is at least `share` of each finite end's size away from it."""
        ends = [end for end in (self.low, self.high) if mp.isfinite(end)]
        return all(abs(x - end) > share * abs(end) for end in ends)


@dataclass(frozen=True)
class Curve:
    """Probes of one member of the family. The tails run outwards."""

    line: Line
    body: tuple[Number, ...]
    lower_tail: tuple[Number, ...]
    upper_tail: tuple[Number, ...]

    def points(self) -> list[Point]:
        """Every probe that a double can stand for, in order."""
        xs = (*reversed(self.lower_tail), *self.body, *self.upper_tail)
        return [self.line.point(float(x)) for x in xs if self.line.resolves(x, 1e-3)]

    def body_points(self) -> list[Point]:
        return [self.line.point(x) for x in self.body]


def probe(distribution: Distribution) -> list[Curve]:
    """Curves at a few parameter values; none if the support is empty at all that were tried."""
    lines = (Line(distribution, values) for values in _parameter_values(distribution.parameters))
    usable = (line for line in lines if line.low < line.high)
    return [_curve(line) for line in itertools.islice(usable, _CURVES)]


def _parameter_values(parameters: tuple[Parameter, ...]) -> Iterator[Point]:
    draw = random.Random(2008).random  # its stream is fixed across Python versions
    for attempt in range(60 if parameters else 1):
        values = {}
        for index, parameter in enumerate(parameters):
            # Each parameter visits both halves of its range, in a pattern of its own.
            upper_half = (attempt >> index % 2 & 1) == index // 2 % 2
            share = 0.55 + 0.35 * draw() if upper_half else 0.2 + 0.25 * draw()
            values[parameter.symbol] = _inside(parameter, share)
        yield values


def _inside(parameter: Parameter, share: float) -> float:
    low, high = parameter.low, parameter.high
    if mp.isfinite(low) and mp.isfinite(high):
        return low + (high - low) * round(share, 3)
    distance = round(4 * share**2 + 0.3, 3)
    if mp.isfinite(low):
        return low + distance
    return high - distance if mp.isfinite(high) else round(3 * share - 1.5, 3)


def _curve(line: Line) -> Curve:
    first, last = line.position_of(0.02), line.position_of(0.98)
    step = max((last - first) / (_BODY_POINTS - 1), mp.mpf("1e-9"))
    # The offset keeps probes off round numbers, where piecewise formulas change.
    body = tuple(line.x(first + (i + mp.pi / 50) * step) for i in range(_BODY_POINTS))
    return Curve(line, body, _tail(line, first, -step), _tail(line, last, step))


def _tail(line: Line, position: Number, step: Number) -> tuple[Number, ...]:
    """Step outwards until the tail probability is negligible, then on to where it underflows."""
    xs: list[Number] = []
    beyond = 0
    while beyond < 4 and abs(position) < _FARTHEST:
        position = max(-_FARTHEST, min(_FARTHEST, position + step))
        if not line.resolves(line.x(position), 1e-70):
            break
        xs.append(line.x(position))
        step *= 1.6
        if beyond or abs(line.cdf(position) - (step > 0)) < _NEGLIGIBLE:
            beyond += 1
    return tuple(xs)
