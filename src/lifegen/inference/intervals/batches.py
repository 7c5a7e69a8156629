"""Bounds for every run of a simulation, as a study of coverage needs them."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from lifegen.core.engine.profile import Profile
from lifegen.inference.experiments.base import Maxima, Runs
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.parallel import Seed, chunk_seeds

from . import method_for
from .region import is_unimodal
from .settings import NoIntervalError, checked_request


def batch_bounds(
    runs: Runs,
    fits: Maxima,
    targets: Sequence[Target],
    level: float = 0.95,
    method: str = "likelihood",
    seed: Seed = 0,
    size: int | None = None,
    estimator: str = "mle",
) -> Floats:
    """What `intervals` gives for each run, in the shape (runs, targets, 2).

    `fits` is `runs.fit(estimator)`. A bound is NaN where a run has no estimate or no interval.
    Each run simulates with a seed of its own.
    """
    request, seeds = checked_request(level, method, size=size), chunk_seeds(seed)
    found = np.full((len(runs), len(targets), 2), np.nan)
    if not fits.ok.any():
        return found
    i = int((fits.ok * (2 - fits.at_limit)).argmax())  # a run with a peak, if there is one
    first = fits.fitted(i, runs.likelihood(i), estimator)
    likelihood = first.likelihood
    with contextlib.suppress(NoMaximumError, *[NoIntervalError] * first.at_limit):
        method_for(first, request)  # which refuses what can apply to no run
    if request.method == "likelihood" and likelihood.is_concave and not likelihood.thresholds:
        peaks = fits if estimator == "mle" else runs.fit()
        is_regular = fits.ok & np.isfinite(peaks.cov).all(axis=(1, 2))
        heights, roots = np.where(is_regular, peaks.loglik, np.nan), [-request.root, request.root]
        for k, target in enumerate(targets):
            if is_unimodal(likelihood, target) and not first.is_known(target):
                profile = Profile(
                    likelihood.compile(), target.compile(), likelihood.free, first.point
                )
                found[:, k] = profile.bounds(
                    runs.compiled(first.point), peaks.theta, heights, roots
                )
    for i in np.flatnonzero(fits.ok & np.isnan(found).any(axis=(1, 2))).tolist():
        fitted = fits.fitted(i, runs.likelihood(i), estimator)
        with contextlib.suppress(DataError, NoMaximumError):
            solver = method_for(
                fitted, request._replace(seed=seeds(i), n_jobs=1, notes=[], problems=[])
            )
            for k in np.flatnonzero(np.isnan(found[i]).any(axis=1)).tolist():
                with contextlib.suppress(DataError):
                    fitted.estimate(targets[k])
                    found[i, k] = solver.bounds(targets[k])
    return found
