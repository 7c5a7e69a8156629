"""The medians of a simulation study, with their Monte Carlo errors, from order statistics."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lifegen.support.arguments import Floats

# A study keeps the values of only so many runs, its first. A median's error is then 0.004 of the
# standard deviation, and sorting them takes little beside a million Weibull fits.
MEDIAN_RUNS = 100_000
_REACH = 1.96  # standard deviations of the median's rank, each way: a 95% interval for it


def median_with_error(values: Floats) -> tuple[float, float]:
    """The median of the values that are not NaN, and its standard error.

    The number of values below the true median is binomial, with a standard deviation of sqrt(n)/2.
    The error is that many ranks, times the mean gap between the order statistics near the middle.
    """
    ordered = np.sort(values)
    n = int(ordered.searchsorted(np.nan))
    if n < 2:
        return ordered.item(0) if n else math.nan, math.nan

    def half(rank: int) -> float:  # so that no sum or difference overflows
        return float(ordered[rank]) / 2

    low = max(round((n - 1 - _REACH * math.sqrt(n)) / 2), 0)
    high = n - 1 - low
    error = (half(high) - half(low)) * (math.sqrt(n) / (high - low))
    return half((n - 1) // 2) + half(n // 2), error if math.isfinite(error) else math.inf


def estimate_medians(estimates: Floats, truths: Sequence[float]) -> dict[str, list[float]]:
    """Each measure's value for each target, from a row of estimates for each."""
    medians, errors = map(list, zip(*map(median_with_error, estimates), strict=True))
    with np.errstate(over="ignore"):
        absolute = [
            median_with_error(np.abs(row - truth))
            for row, truth in zip(estimates, truths, strict=True)
        ]
    return {
        "median": medians,
        "median_se": errors,
        "median_bias": [median - truth for median, truth in zip(medians, truths, strict=True)],
        "median_bias_se": errors,
        "median_absolute_error": [median for median, _ in absolute],
        "median_absolute_error_se": [error for _, error in absolute],
    }
