"""Choose the points, from tail to tail, at which a spec is checked and its rewrites are judged."""

from __future__ import annotations

import functools
import itertools
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from lifegen.codegen.algebra.branches import root_of, tests_in
from lifegen.codegen.algebra.numeric import Number, exact, mp
from lifegen.codegen.algebra.primitives import Expr
from lifegen.codegen.read.spec import Distribution, Parameter

Point = Mapping[Expr, Number]

_CURVES = 4
_BODY_POINTS = 11
_STEP = mp.mpf(2) ** -150  # of a one-sided difference, which keeps 45 of the 120 digits
_FARTHEST = 680  # in the line's coordinate: just inside the range of a double
_EXTREME = 1.37e12
_EXTREME_POSITIONS = (-27.3, -11.9, -6.1, -1.7, 1.2, 2.3, 6.7, 12.4, 28.1)  # as far as its log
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

    def tail(self, position: Number, upper: bool) -> Number:
        distribution = self.distribution
        if upper and distribution.density is not None:  # its cdf has the digits of a double
            return exact(distribution.sf, self.point(self.x(position)))
        return abs(self.cdf(position) - upper)

    def breaks(self, formula: Expr) -> list[Number]:
        """The times within the support at which a condition that is linear in x flips."""
        found = (exact(root, self.values) for root in _roots(formula, self.distribution.x))
        return sorted(x for x in found if self.low < x < self.high)

    def beside_breaks(self, formula: Expr) -> list[Number]:
        edges = [self.low, *self.breaks(formula), self.high]
        return [
            x + share * min(abs(neighbour - x), abs(x) + 1) * mp.sign(neighbour - x)
            for before, x, after in zip(edges, edges[1:], edges[2:], strict=False)
            for neighbour, share in itertools.product((before, after), (0.003, 0.3))
            if neighbour != x
        ]

    def grid(self, formula: Expr) -> list[Number]:
        """A few times, for a formula whose cdf is not known yet."""
        return [
            *(self.x(mp.mpf(at)) for at in (0.3, -0.7, 1.6, -2.9)),
            *self.beside_breaks(formula),
        ]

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
    beside: tuple[Number, ...]  # on either side of each break

    def points(self) -> list[Point]:
        """Every probe that a double can stand for, in order."""
        xs = sorted((*self.lower_tail, *self.body, *self.upper_tail, *self.beside))
        return [self.line.point(float(x)) for x in xs if self.line.resolves(x, 1e-3)]

    def body_points(self) -> list[Point]:
        return [self.line.point(x) for x in self.body]

    @functools.cached_property
    def slopes(self) -> dict[Expr, list[Number]]:
        """In x and in each parameter, at the body's points: those of the cdf, or of the density."""
        family, points = self.line.distribution, self.body_points()
        formula = family.cdf if family.density is None else family.density
        return {s: [slope(formula, p, s) for p in points] for s in (family.x, *family.symbols)}


def slope(expr: Expr, point: Point, symbol: Expr, reach: Number = 1) -> Number:
    step = reach * _STEP
    return (exact(expr, {**point, symbol: point[symbol] + step}) - exact(expr, point)) / step


def is_overflow(form: Expr, point: Point) -> bool:
    """Whether a value is lost to an exponential too large for any arithmetic."""
    return form == -sp.oo or any(mp.isinf(exact(e, point, 15)) for e in form.atoms(sp.exp))


@functools.lru_cache(maxsize=64)
def _roots(formula: Expr, x: Expr) -> list[Expr]:
    roots = (root_of(test, x) for test in tests_in(formula, x))
    return list(dict.fromkeys(root for root in roots if root is not None))


def members(distribution: Distribution) -> list[Line]:
    """A few of them; none if the support is empty at all parameter values that were tried."""
    lines = (Line(distribution, values) for values in _parameter_values(distribution.parameters))
    return list(itertools.islice((line for line in lines if line.low < line.high), _CURVES))


def probe(distribution: Distribution) -> list[Curve]:
    lines = members(distribution)
    return [curve_of(line) for line in (*lines, *_straddling(distribution, lines))]


def extremes(distribution: Distribution, line: Line) -> list[Point]:
    """Probes of members that differ from this one in a parameter or two: by far, or at an end.

    Searches, profiles and posteriors go there, since that is where a family has its limits.
    """
    ends = [
        (p.symbol, way, p.low + _EXTREME**way)
        for p in distribution.parameters
        for way in (-1, 1)
        if mp.isfinite(p.low) and mp.isinf(p.high)
    ]
    pairs = (pair for pair in itertools.combinations(ends, 2) if pair[0][1] != pair[1][1])
    edges = [
        (p.symbol, 0, end)
        for p in distribution.parameters
        for end in (p.low, p.high)
        if mp.isfinite(p.high - p.low)
    ]
    found = []
    for changes in (*zip(ends + edges), *(pair for pair in pairs if pair[0][0] != pair[1][0])):
        far = Line(distribution, {**line.values, **{s: value for s, _, value in changes}})
        xs = (far.x(mp.mpf(position)) for position in _EXTREME_POSITIONS)
        found += [far.point(float(x)) for x in xs if far.low < far.high and far.resolves(x, 1e-3)]
    return found


def _straddling(distribution: Distribution, lines: list[Line]) -> Iterator[Line]:
    """For each break at a fixed time, however far from 1, a member with mass on both its sides."""
    roots = [root for root in _roots(distribution.cdf, distribution.x) if root.is_number]
    draw = random.Random(1974).random

    def straddles(line: Line, x: Number) -> bool:
        return bool(
            line.low < x < line.high and 0.02 < exact(distribution.cdf, line.point(x), 20) < 0.98
        )

    known = list(lines)
    for x in (exact(root, {}) for root in roots if root != 0 and distribution.parameters):
        if any(straddles(line, x) for line in known) or not lines[0].low < x < lines[0].high:
            continue
        for attempt in range(30 if distribution.density is not None else 300):
            # First one power of the unit for all the parameters, then a mixture of powers.
            values = dict(lines[attempt % len(lines)].values)
            for parameter in distribution.parameters:
                power = (-1, 1)[attempt % 2] if attempt < 8 else (-2, -1, 0, 0, 1)[int(5 * draw())]
                value = values[parameter.symbol] * float(abs(x) ** power) * 8 ** -draw()
                if parameter.low < value < parameter.high:
                    values[parameter.symbol] = float(f"{value:.3g}")
            if straddles(line := Line(distribution, values), x):
                known.append(line)
                yield line
                break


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


def curve_of(line: Line) -> Curve:
    first, last = line.position_of(0.02), line.position_of(0.98)
    step = max((last - first) / (_BODY_POINTS - 1), mp.mpf("1e-9"))
    # The offset keeps probes off round numbers, where piecewise formulas change.
    body = [line.x(first + (i + mp.pi / 50) * step) for i in range(_BODY_POINTS)]
    beside = line.beside_breaks(line.distribution.pdf)
    groups = body, _tail(line, first, -step), _tail(line, last, step), beside
    # As doubles, where those are fine enough, the probes share their work with every later step.
    return Curve(
        line,
        *(tuple(mp.mpf(float(x)) if line.resolves(x, 1e-3) else x for x in xs) for xs in groups),
    )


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
        if beyond or line.tail(position, step > 0) < _NEGLIGIBLE:
            beyond += 1
    return tuple(xs)
