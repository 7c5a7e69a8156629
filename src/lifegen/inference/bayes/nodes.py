"""Weighted points that stand for a posterior, by quasi-Monte Carlo importance sampling.

Scrambled Sobol points are mapped to a mixture of products of t distributions with 2 degrees of
freedom, and weighed against the whole mixture (the balance heuristic of Veach and Guibas). The
mixture starts from the peaks and ridges, and is fitted to the points until their weights are even.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifegen.support.arguments import Floats, Integers

from .ascent import Maxima
from .density import Density
from .tails import CUT, Ridge

BLOCKS = 8  # each a rule of its own, so that their spread gives the error
_LEAST, _BITS = 64, 30  # points in a part of the mixture; of a Sobol coordinate
FAINT = 100  # a point whose log weight is this far below the greatest is dropped


class Nodes(NamedTuple):
    u: Floats
    log_weight: Floats  # they sum to 1
    rank: Floats  # from 0 to 1; the points in any eighth, or eighth of that, are a rule
    remote: NDArray[np.bool_]  # whether a point is near where the points are cut off
    log_total: float  # of the density's integral

    @property
    def effective(self) -> float:
        """The number of equally weighted points that these are worth (Kish)."""
        return float(1 / np.exp(2 * self.log_weight).sum()) if len(self.u) else 0.0

    def thinned(self, count: int) -> Nodes:
        """A rule of at most about `count` of the points, but no fewer than an eighth."""
        share = 2.0 ** -min(max(math.ceil(math.log2(len(self.u) / count) - 0.2), 0), 3)
        kept = self.rank < share
        logs = self.log_weight[kept]
        logs = logs - np.logaddexp.reduce(logs)
        return Nodes(self.u[kept], logs, self.rank[kept] / share, self.remote[kept], self.log_total)


class _Mixture(NamedTuple):
    centres: Floats
    frames: Floats
    shares: Floats

    def joined(self, other: _Mixture, share: float) -> _Mixture:
        """With `share` of the points going to `other`."""
        parts = (
            self._replace(shares=self.shares * (1 - share)),
            other._replace(shares=other.shares * share),
        )
        return _Mixture(*map(np.concatenate, zip(*parts, strict=True)))

    def counts(self, count: int) -> Integers:
        powers = np.round(np.log2(np.maximum(self.shares * count, _LEAST)))
        return np.asarray(2**powers, np.int64)

    def log_crowding(self, count: int, u: Floats) -> Floats:
        """The log of the number of points for each unit of volume."""
        sizes = np.log(self.counts(count)) - np.linalg.slogdet(self.frames)[1]
        total, columns = np.zeros(len(u)), np.ascontiguousarray(u.T)
        inverses = np.linalg.inv(self.frames)
        for centre, inverse, size in zip(self.centres, inverses, sizes, strict=True):
            z = inverse @ (columns - centre[:, None])
            product = (2 + z * z).prod(axis=0)
            total += math.exp(size - sizes.max()) / (product * np.sqrt(product))
        return np.asarray(np.log(total) + sizes.max())


def nodes_for(
    density: Density,
    peaks: Maxima,
    masses: Floats,
    ridges: list[Ridge],
    effective_size: int,
    rng: np.random.Generator,
) -> Nodes:
    """Return points that are worth `effective_size` equally weighted ones, if that is feasible."""
    size, count = (
        density.size,
        2 ** math.ceil(math.log2(2 * min(effective_size, 16_000 if density.size < 3 else 8000))),
    )
    ends = np.array([[r.end for r in ridges if r.coordinate == j] for j in range(size)])
    floor = -math.inf if density.is_proper else peaks.value[0] - CUT
    shares = np.exp((masses - masses.max()) / 2)
    first = mixture = _Mixture(peaks.u, peaks.axes, shares / shares.sum())

    def draw(mixture: _Mixture, count: int) -> Nodes:
        mixture = _guarded(mixture, count, ridges, masses.max())
        u, rank = _points(mixture, count, rng)
        inside = ((ends.min(axis=1) <= u) & (u <= ends.max(axis=1))).all(axis=1)
        u, rank = u[inside], rank[inside]
        value = density(u, with_gaps=True)
        logs = np.where(value > floor, value - mixture.log_crowding(count, u), -np.inf)
        kept = logs > logs.max(initial=-np.inf) - FAINT
        total = float(np.logaddexp.reduce(logs[kept]))
        remote = value < max(floor + 7, peaks.value[0] - 0.8 * FAINT)
        return Nodes(u[kept], logs[kept] - total, rank[kept], remote[kept], total)

    best = latest = draw(mixture, count)
    for attempt in range(8):
        if best.effective >= min(effective_size, 0.55 * 0.85**size * count) or latest.effective < 1:
            break
        fitted = _fitted(latest, 2 + 2 * attempt, rng).joined(first, 0.1)
        latest, gained = draw(fitted, count), best.effective
        if latest.effective > best.effective:
            best, mixture = latest, fitted
        if attempt > 1 and 0.05 * count < best.effective < 1.1 * gained:
            break
    if best.effective >= effective_size:
        return best
    factor = min(effective_size / max(best.effective, 1), 16 * max(effective_size / count, 0.5))
    return draw(mixture, int(count * factor))


def _guarded(mixture: _Mixture, count: int, ridges: list[Ridge], total: float) -> _Mixture:
    """With a part added at each station that has some mass, and too few points near it."""
    u, frames, mass = (
        np.concatenate([getattr(ridge, name) for ridge in ridges])
        for name in ("u", "frames", "mass")
    )
    volume = np.linalg.slogdet(frames)[1] + u.shape[1] * math.log(2 * math.pi) / 2
    # Bounds and moments rest on the tails, so these get more than their share of the mass.
    shares = np.exp(np.minimum(mass - total, 0) / 2) / (1.5 * len(ridges))
    wanted = np.maximum(8, 2 * shares * count)
    bare = (mass > total - CUT) & np.isfinite(volume)
    bare &= mixture.log_crowding(count, u) + volume < np.log(wanted)
    if not bare.any():
        return mixture
    share = float(shares[bare].sum())
    guards = _Mixture(u[bare], frames[bare], shares[bare] / share)
    return mixture.joined(guards, min(share, 0.5))


@functools.lru_cache(maxsize=32)
def _sobol(size: int, count: int) -> Integers:
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(size, bits=_BITS, seed=0).random(count) * 2**_BITS, np.int32)


def t_points(size: int, count: int, rng: np.random.Generator, sets: int = 1) -> Floats:
    """Sets of `count` Sobol points, each with its own scrambling, for independent t variables."""
    shifts = rng.integers(2**_BITS, size=(sets, 1, size)).astype(np.int32)
    x = ((_sobol(size, count) ^ shifts) + 0.5) / 2**_BITS
    return np.asarray((2 * x - 1) / np.sqrt(2 * x * (1 - x)))


def _points(mixture: _Mixture, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    counts, size = mixture.counts(count), mixture.centres.shape[1]
    points, ranks = [], []
    for centre, frame, n in zip(mixture.centres, mixture.frames, counts.tolist(), strict=True):
        points.append(centre + t_points(size, n, rng)[0] @ frame.T)
        ranks.append(np.arange(n) / n)
    return np.concatenate(points), np.concatenate(ranks)


def _fitted(nodes: Nodes, parts: int, rng: np.random.Generator) -> _Mixture:
    """A normal mixture, by EM, for the points. Uneven weights are tempered first."""
    size = nodes.u.shape[1]
    for power in 0.8 ** np.arange(20):
        weights = np.exp(power * nodes.log_weight)
        weights /= weights.sum()
        if (effective := 1 / (weights @ weights)) > 40 * size:
            break
    picks = np.searchsorted(np.cumsum(weights), (np.arange(3000) + rng.random()) / 3000.001)
    kept, copies = np.unique(picks, return_counts=True)
    u, weights = nodes.u[kept], copies / copies.sum()
    centre = weights @ u
    units = np.sqrt(weights @ (u - centre) ** 2) + 1e-300
    x = (u - centre) / units
    whiten = np.linalg.cholesky((x.T * weights) @ x + 1e-12 * np.eye(size))
    x = np.linalg.solve(whiten, x.T)
    parts = max(1, min(parts, int(effective / (15 * size)), len(u)))
    means = x.T[rng.choice(len(u), parts, replace=False, p=weights)]
    logs = -((x - means[:, :, None]) ** 2).sum(axis=1)
    for _ in range(15):
        belongs = np.exp(logs - logs.max(axis=0))
        belongs *= weights / belongs.sum(axis=0)
        shares = belongs.sum(axis=1) + 1e-300
        means = belongs @ x.T / shares[:, None]
        offsets = x - means[:, :, None]
        scatter = (offsets * belongs[:, None]) @ offsets.transpose(0, 2, 1)
        doubt = 0.1 / effective  # keeps a part with few points from collapsing onto them
        frames = np.linalg.cholesky(
            (scatter + doubt * np.eye(size)) / (shares + doubt)[:, None, None]
        )
        z = np.linalg.inv(frames) @ offsets
        logs = (np.log(shares) - np.linalg.slogdet(frames)[1])[:, None] - (z * z).sum(axis=1) / 2
    whiten *= units[:, None]
    return _Mixture(centre + means @ whiten.T, 0.85 * whiten @ frames, shares)
