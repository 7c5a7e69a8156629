"""The far ends of a model: where the density and survival both vanish, or some never fail."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

from .distributions import Member


def mortal_hazard(model: Member, times: ArrayLike) -> Floats:
    """The cumulative hazard of the units that can fail."""
    if immune := model.immune_share:
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(-np.minimum(model.cdf(times) / (1 - immune), 1)))
    return np.asarray(0.0 - model.logsf(times))


def mortal_time(model: Member, hazards: ArrayLike) -> Floats:
    """Its inverse. If some units never fail, it stops where doubles cannot tell the rest apart."""
    if immune := model.immune_share:
        hazards = -np.log1p((1 - immune) * np.expm1(-np.minimum(hazards, 30)))
    return model.time_at(hazards)


def hazard(model: Member, times: Floats) -> Floats:
    log_sf, high = model.logsf(times), model.support[1]
    with np.errstate(all="ignore"):
        found = np.exp(model.logpdf(times) - log_sf)
        deep = log_sf < -1e5
        if deep.any():  # the two logs cancel, so differentiate the log cumulative hazard
            step = 1e-5 * np.minimum(times - model.ppf(0.5), high - times)
            step = np.maximum(step, np.spacing(np.abs(times)))
            after, before = times + step, times - step
            slope = np.log(model.logsf(after) / model.logsf(before)) / (after - before)
            found = np.where(deep, -log_sf * slope, found)
        at_end = (log_sf == -np.inf) & (times <= high)  # or so far out that the log overflows
        if at_end.any():
            found = np.where(at_end, math.inf if high < math.inf else _at_infinity(model), found)
    return np.asarray(found)


def _at_infinity(model: Member) -> float:
    """By l'Hopital's rule it is the limit of the slope of -log pdf, taken far out."""
    if model.immune_share:
        return 0.0
    median, later = model.ppf([0.5, 0.75])
    times = median + max(later - median, 1e-15 * abs(median)) * 10.0 ** np.arange(151)
    slopes = -np.diff(model.logpdf(times)) / np.diff(times)
    slopes = slopes[: np.append(np.isfinite(slopes), False).argmin()]
    if len(slopes) < 3:  # the log overflows at once
        return math.inf
    stride = max(len(slopes) // 3, 1)
    first, second, third = slopes[[-1 - 2 * stride, -1 - stride, -1]].tolist()
    before, change = second - first, third - second
    if third <= second / 2:
        return 0.0
    if abs(change) <= 1e-11 * third:
        return float(third)
    if abs(change) < 0.1 * abs(before):  # it settles like a power of the time (Aitken 1926)
        return float(third + change * change / (before - change))
    return math.inf if change > 0 else 0.0
