"""The nearest mode of each of many runs' posteriors, by Newton's method on all at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.support.arguments import Floats, Integers

from .density import Density

Terms = tuple[Floats, Floats, Floats]  # values, gradients and Hessians
SETTLED = 1e-13  # a gain in log density that is not worth another step
_ROUNDING = 1e-9  # a fall in log density that does not speak against a step


class Likelihoods(NamedTuple):
    """Compiled likelihoods, each of which takes an equal share of the points."""

    each: Sequence[core.Likelihood]

    def terms(self, points: Floats, values_only: bool = False) -> Floats:
        shares = zip(self.each, points.reshape(len(self.each), -1, points.shape[1]), strict=True)
        return np.concatenate([run.terms(own, values_only) for run, own in shares])

    def take(self, rows: Integers) -> Likelihoods:
        return Likelihoods([self.each[i] for i in rows.tolist()])


class Modes(NamedTuple):
    """Each field has a row for each run."""

    u: Floats
    value: Floats
    frames: Floats  # as columns: the axes of the normal approximation, one deviation long
    gain: Floats  # that a further step promises; infinite where the density is not concave
    step: Floats


def normal_axes(hessian: Floats) -> tuple[Floats, Floats]:
    """The axes of each normal approximation, and its least curvature in the coordinates' units."""
    units = np.sqrt(np.abs(np.einsum("ijj->ij", hessian)))[:, :, None]
    plain = -hessian / units / units.transpose(0, 2, 1)
    plain[~np.isfinite(plain).all(axis=(1, 2))] = 0
    curvatures, axes = np.linalg.eigh(plain)
    return np.nan_to_num(axes / units / np.sqrt(np.abs(curvatures))[:, None]), curvatures[:, 0]


def nearest_modes(
    density: Density,
    expand: Callable[[Floats, Integers], Terms],
    starts: Floats,
    near: float,
    steps: int,
) -> Modes:
    """Climb until no run has `near` left to gain. `expand` takes points, and the run of each."""
    u = starts.copy()
    value, gradient, hessian = expand(u, np.arange(len(u)))
    damping = np.ones((len(u), 1))
    for done in range(steps + 1):
        frames, least = normal_axes(hessian * np.isfinite(value)[:, None, None])
        rises = (gradient[:, None] @ frames)[:, 0]
        gain = np.where(least > 0, (rises * rises).sum(axis=1) / 2, np.inf)
        step = (frames @ rises[:, :, None])[:, :, 0]
        rows = np.flatnonzero(np.isfinite(value) & (gain > SETTLED))
        if (gain[rows] < near).all() or done == steps:
            break
        excess = np.abs(2 * step / density.stride(u)).max(axis=1, keepdims=True)
        trial = (u + damping * step / np.maximum(excess, 1))[rows]
        found = expand(trial, rows)
        better = found[0] >= value[rows] - _ROUNDING
        damping[rows] = np.where(better[:, None], 1, damping[rows] / 3)
        for old, new in zip((u, value, gradient, hessian), (trial, *found), strict=True):
            old[rows[better]] = new[better]
    return Modes(u, value, frames, gain, step)
