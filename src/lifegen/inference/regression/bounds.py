"""Confidence intervals from a regression."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifegen.inference.intervals import Interval, Intervals
from lifegen.support.arguments import Floats, probability, whole
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed

from .aims import Aim
from .profile import profile_bound

METHODS = ("likelihood", "wald", "bootstrap")
_WAYS = {"both": (-1, 1), "two-sided": (-1, 1), "lower": (-1,), "upper": (1,)}


def intervals(
    aims: Sequence[Aim],
    level: float = 0.95,
    method: str = "likelihood",
    side: str = "both",
    size: int | None = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
) -> Intervals:
    level, method = probability("level", level), "likelihood" if method == "profile" else method
    if method not in METHODS:
        raise DataError(f"method is {method!r:.40}. For a regression use {', '.join(METHODS)}.")
    if side not in _WAYS:
        raise DataError(f"side is {side!r:.40}. Use one of both, lower and upper.")
    tail = (1 - level) / len(_WAYS[side])
    z, rows = -NormalDist().inv_cdf(tail), []
    points = (
        _refitted(aims[0], tail, size, seed, n_jobs) if method == "bootstrap" and aims else None
    )
    for aim in aims:
        centre, se = _standard_error(aim)
        ends = {-1: -math.inf, 1: math.inf}
        draws = None if points is None else np.sort(aim.positions(points))
        for way in _WAYS[side]:
            if math.isinf(centre):
                ends[way] = centre
            elif draws is not None:
                ends[way] = _percentile(draws, centre, way * z)
            elif method == "likelihood":
                ends[way] = profile_bound(aim, way, z)
            elif math.isnan(se):
                raise DataError(f"{aim.name} is at the end of its range. Use method 'likelihood'.")
            else:
                ends[way] = centre + way * z * se
        value, low, high = map(aim.value, (centre, ends[-1], ends[1]))
        rows.append(Interval(aim.name, value, se * aim.scale.slope(value)[0], low, high))
    return Intervals(tuple(rows), level, method, side)


def _standard_error(aim: Aim) -> tuple[float, float]:
    """The position of the estimate, and its standard error."""
    trend = aim.trend
    centre, gradient, _ = aim.expand(trend.point)
    if math.isinf(centre) and aim.range == (0, 1) and not any(trend.family.traits.moves):
        return centre, 0.0  # survival to a time at which no life can end
    if not math.isfinite(centre + gradient.sum()):
        raise DataError(
            f"{aim.name} is at the end of its range here, and has no interval. Ask for a quantile, "
            "at a condition nearer to those tested."
        )
    variance = float(trend.covariance(gradient))
    return centre, math.nan if aim.name in trend.on_edge else math.sqrt(variance)


def _refitted(aim: Aim, tail: float, size: int | None, seed: Seed, n_jobs: int | None) -> Floats:
    from .resampling import bootstrap

    least = math.ceil(1 / min(tail, 1 - tail) - 1 - 1e-9)
    size = whole("size", max(1999, 10 * least) if size is None else size, least, MOST_RESAMPLES)
    points = bootstrap(aim.trend, size, seed, n_jobs)
    problem = f"{size - len(points):,} of {size:,} simulated tests had no estimate"
    if len(points) < max(least, size / 2):
        raise DataError(f"{problem}, too many for the bootstrap. Use method 'likelihood'.")
    if size - len(points) > tail * size / 2:
        warnings.warn(f"{problem}; the bounds rest on the others.", RuntimeWarning, stacklevel=4)
    return points


def _percentile(draws: Floats, estimate: float, z: float) -> float:
    """With Efron's correction for median bias."""
    below = np.mean(draws < estimate) + np.mean(draws == estimate) / 2
    bias = NormalDist().inv_cdf((below * len(draws) + 0.5) / (len(draws) + 1))
    return float(np.quantile(draws, NormalDist().cdf(z + 2 * bias), method="inverted_cdf"))
