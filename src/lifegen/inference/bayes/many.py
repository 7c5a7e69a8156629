"""Rough posteriors for the runs of a study, all at once.

A study averages over its runs, so each posterior is needed only to a small part of its own spread.
Each gets a thousand or so scrambled Sobol points about its mode. They cannot tell whether an
integral exists, so they say where they are in doubt, and the caller integrates some runs in full.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifegen.core.engine import likelihoods as core
from lifegen.core.links import Link
from lifegen.estimation.likelihood import Likelihood, Point
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats

from .density import Density, FreeParameter
from .losses import GeneralEntropy, Linex, Part
from .marginal import curve_limits
from .modes import Likelihoods, nearest_modes
from .nodes import FAINT, t_points
from .priors import Prior
from .tails import CUT

_POINTS = {1: 1024, 2: 1024, 3: 4096}  # by the number of free parameters
_AT_ONCE = 2**15  # points, whose arrays stay in the cache
_MOST_FREE = 5  # of a concave likelihood; beyond them, so few points are worth too little
_STEPS = 12  # of Newton's method, which usually takes four
_NEAR = 0.01  # the gain in log density that is left when a mode counts as found
_WIDTH = 1.2  # of the points' scale over the normal approximation's; less biases the intervals
_HEAVIEST = 1 / 300  # the mean share of a run's heaviest point, above which they are biased too
_LEAST_WORTH = 0.1  # the share of its points, below which a posterior is in doubt
_CONFLICT = 5.0  # in log density, below the priors' highest
_TINY = 1e-200  # nearer to a bound, a vague prior's density loses its digits
_LEAST_CARRIERS = 50  # equally weighted points that must carry an expectation
_LOGITS = np.linspace(-12, 12, 401)  # of the shares at which quantiles are kept
_SHARES = 1 / (1 + np.exp(-_LOGITS))
_WINDOW = 2.5  # in logits, on each side, over which they are smoothed


def can_share(likelihood: Likelihood, priors: dict[str, Prior]) -> bool:
    """Whether the runs have the same ranges, and posteriors that are smooth with one mode.

    Unless it is concave, a likelihood may level off far away, where only a proper prior ends it.
    """
    for part, _ in likelihood.summands:
        traits = part.family.traits
        if any(traits.moves) or traits.piecewise or part.family.structure:
            return False
    given = [prior for prior in priors.values() if prior.distribution is not None]
    if any(prior.bridge is not None or not _is_log_concave(prior) for prior in given):
        return False
    if likelihood.is_concave:
        return len(priors) <= _MOST_FREE
    return len(given) == len(priors) <= max(_POINTS)


def _heights(prior: Prior, values: Floats) -> tuple[Floats, Floats]:
    """A prior's log density in the parameter, and in its coordinate."""
    axis, logs = FreeParameter(0, "", prior.low, prior.high), prior.log_density(values)
    return logs, logs + axis.log_slope(axis.link.position(values))[0]


def _body(prior: Prior) -> Floats:
    """Rising values that span a prior. There may be none, if the family's range cuts it short."""
    values = np.unique(prior.quantile(_SHARES[50:-50:5]))
    return values[(prior.low + _TINY < values) & (values < prior.high)]


def _is_log_concave(prior: Prior) -> bool:
    """In the parameter or in its coordinate. If not, as with a spike, it may add a mode."""
    with np.errstate(all="ignore"):
        values = _body(prior)
        scales = values, Link(prior.low, prior.high).position(values)
        for x, logs in zip(scales, _heights(prior, values), strict=True):
            chords = logs[:-2] + (logs[2:] - logs[:-2]) * ((x[1:-1] - x[:-2]) / (x[2:] - x[:-2]))
            if len(chords) and (logs[1:-1] > chords - 1e-8).all():
                return True
    return False


def _conflicts(density: Density, modes: Floats) -> NDArray[np.bool_]:
    """Whether each mode lies so far out in the priors that there may be another towards them."""
    falls, thetas = np.zeros(len(modes)), density.space.thetas(modes)
    for axis, prior in zip(density.space.axes, density.priors, strict=True):
        if prior.distribution is not None:
            tops = np.max(_heights(prior, _body(prior)), axis=1, keepdims=True)
            falls += (tops - _heights(prior, thetas[:, axis.place])).min(axis=0)
    return falls > _CONFLICT


class Wanted(NamedTuple):
    targets: Sequence[Target]
    losses: Sequence[Part]
    level: float
    shortest: Sequence[bool]  # for each kind of interval


def rough_results(
    density: Density,
    runs: Sequence[core.Likelihood],
    start: Point,
    wanted: Wanted,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """For each run and target, the estimates and then the bounds; and each run's spread.

    That is the sum of the variances in its coordinates. Whatever is in doubt is NaN. `density` is
    that of any one run. Call it with floating-point warnings turned off.
    """
    modes, frames, is_found = _modes(density, Likelihoods(runs), start)
    is_found &= ~_conflicts(density, modes)
    cells = len(wanted.losses) + 2 * len(wanted.shortest)
    table = np.empty((len(runs), len(wanted.targets), cells))
    spread, heaviest = np.empty((2, len(runs)))
    fewest = _POINTS[min(density.size, max(_POINTS))]
    for count in (fewest, 4 * fewest):
        for first in range(0, len(runs), _AT_ONCE // count):
            own = slice(first, first + _AT_ONCE // count)
            z = t_points(density.size, count, rng, len(runs[own]))
            posteriors = _Posteriors(density, runs[own], modes[own], frames[own], z)
            table[own] = np.stack([posteriors.results(each, wanted) for each in wanted.targets], 1)
            spread[own], heaviest[own] = posteriors.spread, posteriors.weights.max(axis=1)
        # Judged over all the runs: those whose points chanced to miss a heavy tail look the best.
        if is_even := np.nansum(heaviest[is_found]) <= _HEAVIEST * is_found.sum():
            break
    spread[~(is_found & is_even)] = np.nan
    table[np.isnan(spread)] = np.nan
    return table, spread


class _Posteriors:
    """Weighted points, with a row for each run. They are at `z` in the frames about the modes."""

    def __init__(
        self,
        density: Density,
        runs: Sequence[core.Likelihood],
        modes: Floats,
        frames: Floats,
        z: Floats,
    ) -> None:
        size, self.space = density.size, density.space
        u = modes[:, None] + z @ (_WIDTH * frames).transpose(0, 2, 1)
        self.thetas = self.space.thetas(u.reshape(-1, size))
        value = density.log_prior(u.reshape(-1, size), self.thetas)
        value = (value + Likelihoods(runs).terms(self.thetas, True)[:, 0]).reshape(len(runs), -1)
        value[~np.isfinite(value)] = -np.inf
        depth = value - value.max(axis=1, keepdims=True)
        self.counted = depth > -(FAINT if density.is_proper else CUT)
        crowding = np.prod([2 + z[..., j] ** 2 for j in range(size)], axis=0)
        weights = np.exp(np.where(self.counted, depth, -np.inf)) * crowding * np.sqrt(crowding)
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        offsets = u - self.weights[:, None] @ u
        self.spread = (self.weights[:, None] @ (offsets * offsets)).sum(axis=(1, 2))
        self.spread[~(_worth(self.weights) > _LEAST_WORTH * z.shape[1])] = np.nan

    def results(self, target: Target, wanted: Wanted) -> Floats:
        _, losses, level, shortest = wanted
        values = target.values(self.thetas).reshape(self.weights.shape)
        curves, ends = self._quantiles(values, target.link), self.space.ends_of(target)
        estimates = [
            [np.interp(0.5 if isinstance(x, str) else x, _SHARES, curve) for curve in curves]
            if isinstance(x, float) or x == "median"
            else self._estimates(values, x)
            for x in losses
        ]
        bounds = [
            [curve_limits(_SHARES, curve, ends, level, kind) for curve in curves]
            for kind in shortest
        ]
        return np.column_stack([*estimates, *bounds])

    def _estimates(self, values: Floats, loss: str | Linex | GeneralEntropy) -> Floats:
        centre = values[np.arange(len(values)), self.weights.argmax(axis=1), None]
        values = np.where(self.counted, values, centre)
        if isinstance(loss, str):
            found = (self.weights * values).sum(axis=1)
            carried = np.abs(values - found[:, None])
            carried += (self.weights * carried).sum(axis=1, keepdims=True) + 1e-300
        else:
            shift = loss.log_integrand(centre)
            excess = np.expm1(loss.log_integrand(values) - shift)
            found = loss.estimate(shift[:, 0] + np.log1p((self.weights * excess).sum(axis=1)))
            carried = 1 + excess
        is_sure = np.isfinite(found) & (_worth(self.weights * carried) > _LEAST_CARRIERS)
        return np.where(is_sure, found, np.nan)

    def _quantiles(self, values: Floats, link: Link) -> Floats:
        """Each run's quantiles at _SHARES, smoothed: noise would shorten a shortest interval."""
        order = np.argsort(values, axis=1) + values.shape[1] * np.arange(len(values))[:, None]
        weights, rising = self.weights.take(order), values.take(order)
        shares = np.cumsum(weights, axis=1) - weights / 2
        raw = np.array([np.interp(_SHARES, *curve) for curve in zip(shares, rising, strict=True)])
        raw[(np.isnan(values) & self.counted).any(axis=1)] = np.nan
        smooth = link.value(link.position(raw) @ _smoother().T)
        return np.where(np.isfinite(smooth).all(axis=1, keepdims=True), smooth, raw)


@functools.cache
def _smoother() -> Floats:
    """The matrix that fits a weighted quintic to the values near each of _LOGITS."""
    rows = []
    for offsets in (_LOGITS - _LOGITS[:, None]) / _WINDOW:
        roots = np.maximum(1 - offsets**2, 0)
        rows.append(np.linalg.pinv(np.vander(offsets, 6) * roots[:, None])[-1] * roots)
    return np.array(rows)


def _worth(weights: Floats) -> Floats:
    """The number of equally weighted points that each row is worth (Kish)."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    return np.asarray(1 / np.einsum("ij,ij->i", shares, shares))


def _modes(
    density: Density, runs: Likelihoods, start: Point
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Each run's mode, the axes of its normal approximation there, and whether those were found."""
    first = [axis.link.position(start[axis.place]) for axis in density.space.axes]
    u = np.tile(np.where(np.isfinite(first), first, 0.0), (len(runs.each), 1))
    found = nearest_modes(density, lambda u, i: density.expand(u, runs.take(i)), u, _NEAR, _STEPS)
    return found.u, found.frames, found.gain < _NEAR
