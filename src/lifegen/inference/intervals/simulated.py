"""Bounds from simulated tests: exact pivots, and the parametric bootstrap."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifegen.estimation.closed_form.equations import free_coordinates
from lifegen.estimation.estimate import Estimate
from lifegen.inference.resampling import refits
from lifegen.samples.order_statistics import layout_of
from lifegen.support.arguments import Floats, whole
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed

from .targets import Target

SIZES = {"pivot": 9999, "bootstrap": 1999}


def simulated_bounds(
    fit: Estimate,
    targets: Sequence[Target],
    tail: float,
    ways: Sequence[int],
    method: str,
    size: int | None,
    seed: Seed,
    n_jobs: int | None,
) -> list[list[float]]:
    least = math.ceil(1 / min(tail, 1 - tail) - 1 - 1e-9)
    size = max(SIZES[method], 10 * least) if size is None else whole("size", size, least)
    if method == "pivot":
        _check_pivotal(fit)
    thetas = refits(fit, size, seed, n_jobs)
    if size - len(thetas) > tail * size / 2:
        problem = f"{size - len(thetas):,} of {size:,} simulated tests had no estimate"
        if len(thetas) < max(least, size / 2):
            raise DataError(f"{problem}, too many for method {method!r}. Use 'likelihood'.")
        warnings.warn(f"{problem}; the bounds rest on the others.", RuntimeWarning, stacklevel=4)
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


def _check_pivotal(fit: Estimate) -> None:
    if not fit.family.standardized:
        raise DataError(
            f"method 'pivot' needs a location-scale family, and the spec of {fit.family.name} has "
            "no `standardized`. Use 'likelihood' or 'bootstrap'."
        )
    free_coordinates(fit.family, fit.fixed, "pivot")
    if layout_of(fit.sample) is None:
        raise DataError(
            "method 'pivot' is exact only for complete, Type-II, multiply Type-II and progressive "
            "samples, and this one is censored in another way. Use 'likelihood' or 'bootstrap'."
        )


def _pivoted(fit: Estimate, thetas: Floats) -> Floats:
    """The parameters under which each simulated error would have given the observed estimate."""
    kernels = fit.family.kernels
    location, scale = kernels.to_standard(fit.theta)
    locations, scales = kernels.to_standard(thetas).T
    ratios = scale / scales
    pivoted = np.column_stack([location - (locations - location) * ratios, scale * ratios])
    held = fit.family.held(fit.fixed)
    return np.where(np.isnan(held), kernels.from_standard(pivoted)[..., 0], held)
