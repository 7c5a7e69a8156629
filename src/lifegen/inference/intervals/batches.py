"""Bounds for every sample of a batch, as a study of coverage needs them."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.many_samples import Fits, Fitter, prepare
from lifegen.models.quantities import Quantity
from lifegen.samples.batch import Batch
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.parallel import Seed, chunk_seeds

from . import bounds_of, checked_request
from .goals import profile_of
from .profile import samples_of
from .settings import Simulation
from .simulated import check_pivotal
from .targets import Target, target_of


def batch_bounds(
    fitter: Fitter,
    draws: Floats | Batch,
    fits: Fits,
    wanted: Sequence[str | Quantity],
    level: float = 0.95,
    method: str = "likelihood",
    seed: Seed = 0,
    size: int | None = None,
) -> Floats:
    """What `intervals` gives for each sample, in the shape (samples, targets, 2).

    `fits` is `fitter.fit(draws)`. Both bounds are NaN where a sample has no estimate or no
    interval. Each sample simulates with a seed of its own.
    """
    level, method, ways = checked_request(level, method, "both")
    tail, found = (1 - level) / 2, np.full((len(fits), len(wanted), 2), np.nan)
    if not fits.ok.any():
        return found
    rows, seeds = fitter.batch(draws), chunk_seeds(seed)
    first = _estimate(fitter, rows, fits, int(fits.ok.argmax()))
    targets = [target_of(first, each) for each in wanted]
    if method == "pivot":
        check_pivotal(first)
    if method == "likelihood":
        _profile_all(fitter, draws, fits, first, targets, tail, found)
    elif method != "wald":
        Simulation(size, seed, 1, []).runs(method, tail)
    for i in np.flatnonzero(fits.ok & np.isnan(found).any(axis=(1, 2))).tolist():
        fit, how = _estimate(fitter, rows, fits, i), Simulation(size, seeds(i), 1, [])
        left = np.flatnonzero(np.isnan(found[i]).any(axis=1)).tolist()
        for group in [left, *([k] for k in left if len(left) > 1)]:  # one may spoil the rest
            with contextlib.suppress(DataError, NoMaximumError):
                chosen = [targets[k] for k in group]
                for target in chosen:
                    target.estimate(fit)
                found[i, group] = bounds_of(fit, chosen, tail, ways, method, how)
                if group is left:
                    break
    return found


def _estimate(fitter: Fitter, rows: Batch, fits: Fits, i: int) -> Estimate:
    family, cov = fitter.family, fits.cov[i]
    fixed = {n: v for n, v in zip(family.parameters, fitter.held, strict=True) if v == v}
    on_edge = sum(1 << j for j in np.flatnonzero(np.isnan(cov.diagonal())).tolist())
    found = tuple(fits.theta[i].tolist()), cov.ravel().tolist(), float(fits.loglik[i]), on_edge
    return Estimate(family, rows[i], fitter.method, fixed, *found)


def _profile_all(
    fitter: Fitter,
    draws: Floats | Batch,
    fits: Fits,
    first: Estimate,
    targets: Sequence[Target],
    tail: float,
    found: Floats,
) -> None:
    """In the core, unless the likelihood has ends or corners that need each sample's attention."""
    family, ok = fitter.family, fits.ok
    moving = [j for j, name in enumerate(family.parameters) if name not in first.fixed]
    if {family.traits.corner, family.traits.lower_end, family.traits.upper_end} & {*moving}:
        return
    if fitter.method != "mle":
        fits = prepare(family, fitter.scheme, "mle", first.fixed).fit(draws)
    samples, root = samples_of(fitter.batch(draws)), NormalDist().inv_cdf(tail)
    inside = ok & np.isfinite(fits.cov).all(axis=(1, 2))
    for k, target in enumerate(targets):
        if not target.is_known(first):
            peaks, profile = (
                np.where(inside, fits.loglik, np.nan),
                profile_of(family, moving, target),
            )
            found[:, k] = profile.bounds(samples, fits.theta, peaks, [root, -root])
