"""Climb a sum of likelihoods from one start, and tell a peak from a limit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.core.engine.profile import Profile
from lifegen.core.links import Link
from lifegen.support.arguments import Floats

from .likelihood import Likelihood, Maximum, Point
from .spikes import ON_SPIKE
from .status import Status
from .terms import split_terms

_TIE = 1e-7  # of log-likelihoods
_MOST_STEPS = 12
# Newton's steps, on the links: one that still heads for a limit, and those that end at a peak.
_LONG, _ROUNDED, _SHORT = 0.3, 1e-4, 1e-9
_LEAST_CURVATURE = 1e-11  # as a share of the diagonal; rounding could fake it


def climb(likelihood: Likelihood, start: Point, edges: Sequence[int] = ()) -> Maximum:
    """The coordinates in `edges` stay where they are, and have no variance."""
    compiled, point = likelihood.compile(start), np.array(start, float)
    moving, is_level = [j for j in likelihood.free if j not in edges], True
    if moving:
        profile = Profile(compiled, likelihood.flat_target().compile(), moving, start)
        if (found := profile.maximum(start)) is None:
            return Maximum(Status.NO_START, list(start), (), -math.inf)
        point, is_level = np.array(found[1]), profile.is_settled
        if found[2] < ON_SPIKE:
            return Maximum(Status.UNBOUNDED, found[1], (), found[0])
    height, rooms = _height(compiled, point), compiled.rooms()
    for j in moving:
        end = min(rooms[j], key=lambda each: abs(each - point[j]))
        is_edge = j in likelihood.closed or math.isfinite(np.ptp(likelihood.bounds[j]))
        if math.isfinite(end) and (is_edge or j in likelihood.thresholds):
            pinned = [*point[:j], end, *point[j + 1 :]]
            if math.inf > _height(compiled, pinned) > height - _TIE:
                return climb(likelihood, pinned, [*edges, j])
    if (peak := _polished(compiled, point, moving, rooms)) is None:
        status = Status.LIMIT if is_level and compiled.is_sound_at(point) else Status.UNBOUNDED
        return Maximum(status, point.tolist(), (), height)
    point, cov = peak
    cov[list(edges)] = cov[:, list(edges)] = np.nan
    bits = sum(1 << j for j in edges)
    return Maximum(Status.OK, point.tolist(), cov.ravel().tolist(), _height(compiled, point), bits)


def _height(compiled: core.Likelihood, point: Point) -> float:
    return float(compiled.terms(point, True)[0, 0])


def _polished(
    compiled: core.Likelihood, near: Floats, moving: list[int], rooms: Sequence[tuple[float, float]]
) -> tuple[Floats, Floats] | None:
    """The peak next to a point, with its covariance; None if there is none."""
    point, units, links = near.copy(), np.ones(len(near)), [Link(*rooms[j]) for j in moving]
    cov, block, last = np.zeros((len(near),) * 2), np.ix_(moving, moving), math.inf
    for _ in range(_MOST_STEPS if moving else 0):
        units[moving] = [link.slope(point[j]) for j, link in zip(moving, links, strict=True)]
        _, gradient, hessian = split_terms(compiled.terms_in(point, units))
        with np.errstate(all="ignore"):
            sizes = np.sqrt(-hessian[block].diagonal())
            scaled = -hessian[block] / np.outer(sizes, sizes)
            if not (np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled)[0] > _LEAST_CURVATURE):
                return None
            inverse = np.linalg.inv(scaled) / np.outer(sizes, sizes)
            cov[block] = inverse * np.outer(units[moving], units[moving])
        step = inverse @ gradient[moving]
        # A coordinate that ranges over the whole line is measured in its own standard errors.
        is_plain = [link.is_identity for link in links]
        size = float(np.abs(step / np.where(is_plain, np.sqrt(inverse.diagonal()), 1)).max())
        if not size < _LONG:
            return None
        if size < _SHORT or last / 2 < size < _ROUNDED:
            break
        for j, link, move in zip(moving, links, step.tolist(), strict=True):
            point[j] = link.value(link.position(point[j]) + move)
        last = size
    else:
        if moving:
            return None
    variances = cov.diagonal()[moving]
    cov[block] = np.where((variances > 0) & (variances < math.inf), cov[block], np.nan)
    return point, cov
