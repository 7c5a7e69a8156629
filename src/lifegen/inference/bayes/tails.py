"""Follow a posterior out to its ends, to tell which integrals exist and what lies out of reach.

From each peak, each coordinate is pushed both ways in doubling steps while the others climb. That
traces the ridges along which a density falls most slowly, however narrow or curved. An integral
exists if its mass for each doubling of the distance is falling at the end of every ridge.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifegen.support.arguments import Floats

from .ascent import Maxima, climb, measure
from .density import Density, Space

CUT = 40  # the default prior ends where the log density is this far below its peak
_DEEP = 1500  # no square of a double makes up for such a fall
_BENDS = np.array([1, 0.7, 0.35, 0, 2])  # of the tangent, to guess the ridge's next point
_LEVEL = -0.1  # a slope, of log mass in log distance, that is not clearly falling


class Ridge(NamedTuple):
    """Stations on the way from a peak to one end of a coordinate's range."""

    coordinate: int
    way: int
    distance: Floats
    u: Floats
    mass: Floats  # the log of the marginal density, times the distance
    frames: Floats  # as columns: the way to the station from the last, and the axes across
    flanks: Floats  # points beside the last stations, where an integrand may outgrow the density
    flank_mass: Floats
    end: float  # how far the coordinate was followed
    ending: str  # "open", or at the default prior's "cut", or at a "wall" that no mass passes
    proper: bool  # whether every prior is


def directions(space: Space, traced: list[Ridge], shares: list[float]) -> str:
    """Where the ridges with the largest share lead, in words."""
    worst = [ridge for ridge, share in zip(traced, shares, strict=True) if not share < max(shares)]
    ends = ((space.axes[ridge.coordinate], ridge.way) for ridge in worst)
    return " or ".join(
        dict.fromkeys(f"{a.name} -> {a.high if way > 0 else a.low:g}" for a, way in ends)
    )


def ridges(density: Density, peaks: Maxima) -> list[Ridge]:
    size, top = density.size, float(peaks.value[0])
    peak, pinned, way = (x.ravel() for x in np.meshgrid(range(len(peaks.u)), range(size), [-1, 1]))
    rays = np.arange(len(peak))
    moving = np.array([np.delete(np.arange(size), j) for j in pinned])
    u, origin = peaks.u[peak], peaks.u[peak, pinned]
    covariance = (peaks.axes @ peaks.axes.transpose(0, 2, 1))[peak, pinned]
    tangent = np.nan_to_num(covariance / covariance[rays, pinned, None])
    step = np.fmin(2.5 * np.sqrt(covariance[rays, pinned]), density.stride(u)[rays, pinned])
    room = way * (np.where(way > 0, density.most[pinned], density.least[pinned]) - origin)
    room = np.minimum(
        room * (1 - 1e-12), np.where(density.is_plain[pinned], 2.0**40 * step, np.inf)
    )
    cornered = room < step  # the density is highest at an end of the range
    distance, misses, blocked = np.zeros(len(rays)), np.zeros(len(rays), int), np.zeros(len(rays))
    floor, active = top - (_DEEP if density.is_proper else CUT), rays
    stations, owners = [], []
    for _ in range(70):
        ahead = np.minimum(distance[active] + step[active], room[active])
        moves = (way[active] * (ahead - distance[active]))[:, None] * tangent[active]
        guesses = u[active, None] + _BENDS[:, None] * moves[:, None]
        here = np.arange(len(active))
        guesses[here, :, pinned[active]] = (origin[active] + way[active] * ahead)[:, None]
        found = climb(density, guesses, moving[active], top, 25)
        good, moved = found.settled, active[found.settled]
        blocked[active[~good]] = np.where(np.isfinite(found.value), 0, ahead)[~good]
        step[active] = np.where(
            good, np.minimum(ahead, 3 * step[active]), (ahead - distance[active]) / 3
        )
        step[active] *= np.where(good & (found.value < top - CUT), 2, 1)
        misses[active] += ~good
        u[moved], distance[moved] = found.u[good], ahead[good]
        pull = found.hessian[here, pinned[active]][:, None] @ found.axes
        tangent[moved] = np.nan_to_num((found.axes * pull).sum(axis=2))[good]
        stations.append(found.take(good))
        owners.append(moved)
        done = good & ((found.value < floor) | (ahead >= room[active]))
        active = active[~done & (misses[active] < (10 if density.is_rough else 4))]
        if not len(active):
            break
    every, owner = (
        Maxima(*map(np.concatenate, zip(*stations, strict=True))),
        np.concatenate(owners),
    )
    axes, mass, trusted, flanks, falls = measure(density, every, top)
    traced = []
    for ray, j in enumerate(pinned.tolist()):
        own = np.flatnonzero((owner == ray) & ~cornered[ray])
        own = own[np.logical_and.accumulate(trusted[own])]
        points, depth = every.u[own], every.value[own] - floor
        along = np.diff(points, axis=0, prepend=peaks.u[peak[ray], None]) / 2
        far = np.abs(points[:, j] - origin[ray])
        logs, ending, reached = mass[own] + np.log(far), "open", far.max(initial=0)
        if density.is_rough and 0 < blocked[ray] - reached < 0.05 * blocked[ray]:
            ending, reached = "wall", blocked[ray]
        elif len(own) and depth[-1] < 0 and not density.is_proper:
            ending = "cut"
            if len(own) > 1:  # bring the last station back to the cut
                share = depth[-2] / (depth[-2] - depth[-1])
                for field in (points, far, logs):
                    field[-1] = field[-2] + max(share, 1e-6) * (field[-1] - field[-2])
                logs[-1] = min(logs[-1], mass[own[-2]] - depth[-2] + np.log(far[-1]))
        frames = np.concatenate([along[:, :, None], axes[own]], axis=2)
        outer = own[-4:]
        height = every.value[outer, None, None, None] - falls[outer]
        seen = height > (-np.inf if density.is_proper else floor)
        beside = flanks[outer][seen], (mass[outer, None, None, None] - falls[outer])[seen]
        end = float(origin[ray] + way[ray] * reached)
        traced.append(
            Ridge(
                j, int(way[ray]), far, points, logs, frames, *beside, end, ending, density.is_proper
            )
        )
    return traced


def beyond(
    ridge: Ridge,
    total: float,
    values: Floats,
    log_integrand: Callable[[Floats], Floats],
    evaluate: Callable[[Floats], Floats],
) -> float:
    """The share of an integral that lies past a ridge's end: inf if the integral diverges there.

    `total` is the integral's log. `values` are those of a quantity at the stations, and `evaluate`
    gives them at any coordinates.
    """
    logs = log_integrand(values)
    known = int(np.logical_and.accumulate(logs < np.inf).sum())
    distance, mass, logs = ridge.distance[:known], ridge.mass[:known], logs[:known]
    if known < len(values) and not np.isnan(log_integrand(values[known : known + 1])[0]):
        if not known:
            return math.inf if ridge.mass[0] > ridge.mass.max() - _DEEP else 0.0
        shares, near = _approach(ridge, known, log_integrand, evaluate)
        distance, mass = (
            np.append(field[:known], np.interp(shares, [0, 1], field[known - 1 : known + 1]))
            for field in (ridge.distance, ridge.mass)
        )
        logs, last = np.append(logs, log_integrand(near)), np.append(values[:known], near)[-1]
        if 1e-60 < abs(last) < 1e60 and mass[-1] > mass[0] - _DEEP:
            return math.inf  # the integrand is infinite there, and has not merely overflowed
        before = len(mass) - 2
    else:
        before = max(int(np.searchsorted(distance, distance[-1:] / 1.3).sum()) - 1, 0)
    if ridge.ending == "wall" or (len(mass) and logs[-1] == -np.inf):
        return 0.0
    if not len(mass):
        return 0.0 if len(values) else math.inf
    last_share = float(np.exp(mass[-1] + logs[-1] - total))
    if len(mass) == 1:
        return last_share if last_share < 1e-5 else math.inf
    span = np.log(distance[-1] / distance[before])
    slope = (mass[-1] - mass[before]) / span
    if ridge.proper and slope < 1.25:  # a level likelihood: the prior's own tail must end it
        slope = min(slope, 3 * _LEVEL)
    slope += (logs[-1] - logs[before]) / span if logs[before] > -np.inf else 0
    if slope < _LEVEL:
        return float(last_share / -slope)
    return last_share if ridge.ending == "cut" and last_share < 1e-5 else math.inf


def _approach(
    ridge: Ridge,
    known: int,
    log_integrand: Callable[[Floats], Floats],
    evaluate: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Bisect towards where the integrand turns infinite: shares of the way, and values there."""
    start, end = ridge.u[known - 1 : known + 1]
    low, high, shares, values = 0.0, 1.0, [], []
    for _ in range(12):
        middle = (low + high) / 2
        value = evaluate((start + middle * (end - start))[None])
        if log_integrand(value)[0] < np.inf:
            low = middle
            shares.append(middle)
            values.append(value[0])
        else:
            high = middle
    return np.array(shares), np.array(values)
