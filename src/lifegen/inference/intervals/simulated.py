"""Bounds from simulated tests: exact pivots, and the parametric bootstrap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifegen.estimation.closed_form.equations import free_coordinates
from lifegen.estimation.estimate import Estimate
from lifegen.inference.resampling import need_whole_units, refits
from lifegen.models.quantities import Quantile, Survival
from lifegen.samples.order_statistics import layout_of
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .settings import Simulation
from .targets import Target


def simulated_bounds(
    fit: Estimate,
    targets: Sequence[Target],
    tail: float,
    ways: Sequence[int],
    method: str,
    how: Simulation,
) -> list[list[float]]:
    size = how.runs(method, tail)
    if method == "pivot":
        check_pivotal(fit)
    thetas = refits(fit, size, how.seed, how.n_jobs)
    how.count_lost(size - len(thetas), size, tail, method)
    if method == "pivot":
        thetas = _pivoted(fit, thetas)
    found = []
    for target in targets:
        values, bias = np.sort(target.quantity.values(fit.family, thetas)), 0.0
        if method == "bootstrap":  # Efron's correction for median bias
            estimate = target.value(fit.model)
            below = sum(np.searchsorted(values, estimate, side) for side in ("left", "right")) / 2
            bias = NormalDist().inv_cdf((below + 0.5) / (len(values) + 1))
        bounds = []
        for way in ways:
            share = NormalDist().cdf(NormalDist().inv_cdf(tail) - 2 * way * bias)
            rank = min(max(int((len(values) + 1) * share + 1e-6), 1), len(values))
            bounds.append(float(values[-rank if way > 0 else rank - 1]))
        found.append(bounds)
    return found


def check_pivotal(fit: Estimate) -> None:
    need_whole_units(fit.sample)
    if not fit.family.standardized:
        raise DataError(
            f"method 'pivot' needs a location-scale family, and the spec of {fit.family.name} has "
            "no `standardized`. Use 'calibrated' or 'likelihood'."
        )
    free_coordinates(fit.family, fit.fixed, "pivot")
    if layout_of(fit.sample) is None:
        raise DataError(
            "method 'pivot' is exact only for complete, Type-II, multiply Type-II and progressive "
            "samples, and this one is censored in another way. Use 'calibrated' or 'likelihood'."
        )


def is_pivotal(fit: Estimate, target: Target) -> bool:
    """Whether pivots are exact: the target is constant along lines in location and scale."""
    try:
        check_pivotal(fit)
    except DataError:
        return False
    if isinstance(target.quantity, Quantile | Survival) or fit.free_count < 2:
        return True
    kernels = fit.family.kernels
    here = kernels.to_standard(fit.theta)
    slopes = target.quantity.gradient(fit.model) @ kernels.from_standard(here)[:, 1:]
    steepness = math.hypot(*slopes)
    if not 0 < steepness < math.inf:
        return False
    there = here + 0.1 * here[1] * np.array([-slopes[1], slopes[0]]) / steepness
    (moved,) = target.quantity.values(fit.family, kernels.from_standard(there)[None, :, 0])
    return bool(abs(moved - target.value(fit.model)) < 1e-7 * steepness * here[1])


def _pivoted(fit: Estimate, thetas: Floats) -> Floats:
    """The parameters under which each simulated error would have given the observed estimate."""
    kernels = fit.family.kernels
    location, scale = kernels.to_standard(fit.theta)
    locations, scales = kernels.to_standard(thetas).T
    ratios = scale / scales
    pivoted = np.column_stack([location - (locations - location) * ratios, scale * ratios])
    held = fit.family.held(fit.fixed)
    return np.where(np.isnan(held), kernels.from_standard(pivoted)[..., 0], held)
