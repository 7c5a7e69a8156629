"""The mean of any function of the time to failure.

Each half of the distribution is integrated over the depth s, minus the log of the chance of lying
farther out. Its weight is exp(-s) for every model, in any unit and wherever the model lies.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.integrate import quad

from lifegen.support.arguments import Floats

from .distributions import Member

_MEDIAN = math.log(2)
_DEEPEST = 700.0
_STEPS = np.append(0, np.geomspace(0.25, _DEEPEST, 24))
_FARTHEST = 1e140  # times the nearer ones, so that formulas can square a time
_RESOLUTION = 1e-11  # the least distance from an end of the support, as a share of it


def average(
    model: Member,
    function: Callable[[float], float],
    low: float,
    high: float,
    conditional: bool,
    points: Iterable[float] | None = None,
    **settings: Any,
) -> float:
    """The integral of function x density from `low` to `high`; `settings` are those of `quad`."""
    if low > high:
        value = average(model, function, high, low, conditional, points, **settings)
        return value if conditional else -value
    times = np.array([low, high, *(() if points is None else points)], float)
    below, above = 0.0 - model.logcdf(times), 0.0 - model.logsf(times)
    immune = model.immune_share
    if immune:
        below, above = np.maximum(below, -math.log1p(-immune)), np.minimum(above, -math.log(immune))
    halves = [
        (False, max(below[1], _MEDIAN), below[0], below[2:]),
        (True, max(above[0], _MEDIAN), above[1], above[2:]),
    ]
    halves = [half for half in halves if half[1] < half[2]]
    nearest = min((half[1] for half in halves), default=0.0)
    total = chance = 0.0
    for is_upper, start, end, breaks in halves:
        weight = math.exp(nearest - start)
        with np.errstate(all="ignore"):
            total += weight * _half(model, function, is_upper, start, end, breaks, settings)
        chance -= weight * math.expm1(start - end)
    if immune and high == math.inf:
        weight = immune * math.exp(nearest)
        total, chance = total + weight * function(high), chance + weight
    if conditional:
        return total / chance if chance else math.nan
    return total * math.exp(-nearest) if math.isfinite(total) else total


def _half(
    model: Member,
    function: Callable[[float], float],
    is_upper: bool,
    start: float,
    end: float,
    breaks: Floats,
    settings: dict[str, Any],
) -> float:
    """The integral over depths from `start` to `end`, with the weight 1 at `start`."""
    edge = model.support[is_upper]

    @functools.cache
    def time(step: float) -> Any:
        depth = start + step
        return model.time_at(depth if is_upper else -math.log1p(-math.exp(-depth)))[()]

    def integrand(step: float) -> float:
        try:
            return float(function(time(step))) * math.exp(-step)
        except OverflowError:
            return math.inf

    def is_resolved(step: float) -> bool:
        """Whether doubles, and the model's formulas, still tell this depth from others."""
        at, depth = time(step), start + step
        if math.isinf(at) or abs(at) > _FARTHEST * max(abs(time(0.0)), abs(time(1.0))):
            return False
        log_tail = model.logsf(at) if is_upper else model.logcdf(at)
        rounding = 4 * np.spacing(abs(at)) * np.exp(model.logpdf(at) - log_tail)
        is_inside = math.isinf(edge) or abs(at - edge) > max(_RESOLUTION * abs(edge), 1e-300)
        return bool(is_inside and abs(depth + log_tail) <= 1e-8 * depth + rounding < math.inf)

    steps, values = [], []
    for step in np.unique(np.minimum(_STEPS, end - start)).tolist():
        if step and end == math.inf and not is_resolved(step):
            break
        value = integrand(step)
        if step and end == math.inf and not math.isfinite(value):
            if step < 30:  # it is the function that is not finite, rather than a double
                return value
            break
        steps.append(step)
        values.append(value if math.isfinite(value) else 0.0)
    size = float(np.abs(values[1:]) @ np.diff(steps))
    inner = [at for at in (*steps[::3], *(breaks - start)) if 0 < at < steps[-1]]
    settings = {"epsabs": 1e-11 * size, "epsrel": 1e-10, **settings}
    settings["limit"] = settings.get("limit", 300) + len(inner)
    tail = 0.0
    if end == math.inf and abs(values[-1]) > 1e-14 * size:  # take the rest as exponential
        rate = 1.0
        if len(steps) > 1 and values[-2] / values[-1] > 0:
            rate = math.log(values[-2] / values[-1]) / (steps[-1] - steps[-2])
        if rate < 1e-5:
            return math.copysign(math.inf, values[-1])
        tail = values[-1] / rate
    return float(quad(integrand, 0, steps[-1], points=inner or None, **settings)[0]) + tail
