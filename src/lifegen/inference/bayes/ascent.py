"""Climb a posterior density from many points at once, and measure the width of what is reached."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.peaks import peak_of
from lifegen.estimation.status import Status, explain
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

from .density import Density

_MULTIPLES = np.array([8, 2.5, 1, 0.4, 0.1, 0.02, 0.002])  # of Newton's step, all tried at once
_RUNGS = 2.5 ** np.arange(-7.0, 7.0)
_MINOR = 15  # a peak this far below the highest, in log density, is left out


class Maxima(NamedTuple):
    """Points that are highest in some of their coordinates. Each field has a row for each."""

    u: Floats
    value: Floats
    hessian: Floats
    axes: Floats  # as columns: the principal axes in those coordinates, one deviation long
    settled: Any

    def take(self, rows: Any) -> Maxima:
        return Maxima(*(field[rows] for field in self))


def climb(density: Density, starts: Floats, moving: Integers, top: float, steps: int) -> Maxima:
    """Newton's method in each row's `moving` coordinates, from the best of that row's starts.

    Rounding grows with the depth below `top`, and so does the tolerance.
    """
    u, value, gradient, hessian = _best(density, starts)
    axes = np.zeros((len(u), density.size, moving.shape[1]))
    settled = np.isfinite(value) & (not moving.size)
    active = np.flatnonzero(np.isfinite(value) & ~settled)
    for _ in range(steps):
        if not len(active):
            break
        axes[active], rises = _axes(
            density, u[active], gradient[active], hessian[active], moving[active]
        )
        slack = 1 + 1e-3 * np.maximum(top - value[active], 0)
        promise = (rises * rises).sum(axis=1) / slack
        going = promise > 2e-3
        settled[active[~going]] = True
        active, rises, slack, promise = active[going], rises[going], slack[going], promise[going]
        if not len(active):
            break
        # Each axis is cut to a stride on its own, so that a flat one does not stall the others.
        moves = axes[active] * rises[:, None]
        excess = np.abs(moves / density.stride(u[active])[:, :, None]).max(axis=1, keepdims=True)
        step = (moves / np.maximum(excess, 1)).sum(axis=2)
        found = _best(density, u[active, None] + _MULTIPLES[:, None] * step[:, None])
        better = found[1] > value[active] + 1e-4 * slack
        settled[active[~better]] = density.is_rough | (promise[~better] < 0.5)
        active = active[better]
        for old, new in zip((u, value, gradient, hessian), found, strict=True):
            old[active] = new[better]
    if not density.is_exact:
        value = np.where(np.isfinite(value), density(u), value)
    return Maxima(u, value, hessian, axes, settled)


def _best(density: Density, trials: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    flat = trials.reshape(-1, density.size)
    value, gradient, hessian = density.expand(flat)
    best = value.reshape(len(trials), -1).argmax(axis=1) + trials.shape[1] * np.arange(len(trials))
    return flat[best], value[best], gradient[best], hessian[best]


def _axes(
    density: Density, u: Floats, gradient: Floats, hessian: Floats, moving: Any
) -> tuple[Floats, Floats]:
    """The principal axes, and the gradient along each."""
    rows, diagonal = np.arange(len(u))[:, None], np.arange(moving.shape[1])
    slopes = gradient[rows, moving]
    matrix = -hessian[rows[:, :, None], moving[:, :, None], moving[:, None]]
    least = (30 * density.stride(u)[rows, moving]) ** -2
    if density.is_piecewise:  # at a kink, the slope is what sets the width
        least += np.minimum(slopes * slopes / 4, 1e300)
    sizes = np.abs(matrix[:, diagonal, diagonal])
    matrix[:, diagonal, diagonal] += least
    units = (sizes + least) ** -0.5
    curvature, vectors = np.linalg.eigh(np.nan_to_num(matrix * units[:, None] * units[:, :, None]))
    inner = vectors * units[:, :, None] / np.sqrt(np.abs(curvature[:, None]) + 1e-15)
    axes = np.zeros((len(u), density.size, moving.shape[1]))
    axes[rows, moving] = inner
    return axes, (inner * slopes[:, :, None]).sum(axis=1)


class Section(NamedTuple):
    """The density across each of some maxima."""

    axes: Floats  # at their true lengths
    mass: Floats  # the log of its integral
    trusted: Any
    flanks: Floats  # points some way down each axis
    falls: Floats  # of the log density there


def measure(density: Density, maxima: Maxima, top: float) -> Section:
    """Integrate the density along each axis, which is right at kinks and edges too.

    Where rounding has taken over, it is ragged or rises beside the maximum.
    """
    count, _, across = maxima.axes.shape
    offsets = maxima.axes.transpose(0, 2, 1)[:, :, None] * np.append(_RUNGS, -_RUNGS)[:, None]
    points = (maxima.u[:, None, None] + offsets).reshape(
        count, across, 2, len(_RUNGS), density.size
    )
    values = density(points.reshape(-1, density.size))
    change = values.reshape(count, across, 2, len(_RUNGS)) - maxima.value[:, None, None, None]
    lengths = math.log(2.5) * (np.exp(np.minimum(change, 3)) @ _RUNGS).sum(axis=2) + _RUNGS[0]
    slack = 1 + 1e-2 * np.maximum(top - maxima.value, 0)
    ragged = np.abs(change[..., 0]).max(axis=(1, 2), initial=0) > 0.02 * slack
    rising = change[..., _RUNGS < 1.5].max(axis=(1, 2, 3), initial=0) > slack
    axes = maxima.axes * lengths[:, None] / math.sqrt(2 * math.pi)
    volume = np.log(np.abs(np.diagonal(np.linalg.qr(axes, "r"), axis1=1, axis2=2))).sum(axis=1)
    mass = maxima.value + volume + across * math.log(2 * math.pi) / 2
    trusted = np.isfinite(mass) & (density.is_rough | ~(ragged | rising))
    return Section(axes, mass, trusted, points[:, :, :, _RUNGS > 2], -change[..., _RUNGS > 2])


def peaks(density: Density) -> tuple[Maxima, Floats]:
    """The distinct peaks that matter, the highest first, and the log of the mass of each."""
    size, starts = density.size, _starts(density)
    values = density.expand(starts)[0]
    if not np.isfinite(values).any():
        raise DataError(
            f"The {density.likelihood.title} likelihood of these data is zero wherever the prior "
            "was tried. Check that the priors suit the unit of time, and the data the support."
        )
    chosen = np.union1d([0], np.argsort(-values)[: 3 if size < 3 else 4 * size])
    moving = np.broadcast_to(np.arange(size), (len(chosen), size))
    found = climb(density, starts[chosen, None], moving, -math.inf, 200)
    found = found.take(np.argsort(-found.value))
    found = found.take(found.value > found.value[0] - _MINOR)
    axes, mass, *_ = measure(density, found, -math.inf)
    kept = [0]
    for i in np.flatnonzero(found.settled & np.isfinite(mass)).tolist():
        apart = (np.linalg.pinv(axes[k], 0) @ (found.u[i] - found.u[k]) for k in kept)
        if len(kept) < 6 and all(gap @ gap > 4 for gap in apart):
            kept.append(i)
    return found._replace(axes=axes).take(kept), mass[kept]


def _starts(density: Density) -> Floats:
    """The MLE, or where its search ended; then points about it, and draws from the priors."""
    space, count, status = density.space, 24 * density.size, 0
    theta: dict[int, float] = {}
    for part, at in density.likelihood.summands:
        found = part.search()
        if found.status in (Status.OUTSIDE, Status.ON_BOUNDARY, Status.NO_MEMORY):
            raise explain(found.status, part.family, part.sample, found.point, found.loglik)
        if not density.is_exact:
            found = density.guide.summands[0][0].search()
        theta, status = theta | dict(zip(at, found.point, strict=True)), status or found.status
    if len(density.likelihood.summands) > 1 and not (found := peak_of(density.likelihood)).status:
        theta, status = dict(enumerate(found.point)), 0  # they may share parameters
    rng, starts = np.random.default_rng(0), np.empty((count, density.size))
    widths = np.resize([0, 1, 3, 1, 10, 3], count)
    for j, (axis, prior) in enumerate(zip(space.axes, density.priors, strict=True)):
        centre = axis.link.position(theta[axis.place])
        neutral = 0 if math.isfinite(axis.high - axis.low) else math.log(density.spread)
        neutral *= 1 if axis.low > -math.inf else -1 if axis.high < math.inf else 0
        centres = np.full(count, centre if density.least[j] < centre < density.most[j] else neutral)
        if status:  # the search may have run far off
            centres[1:] = np.choose(rng.integers(3, size=count - 1), [centres[0], neutral, 0])
        starts[:, j] = (
            centres + widths * rng.standard_normal(count) * density.unit[j] ** axis.link.is_identity
        )
        if prior.distribution is not None:
            drawn = axis.link.position(prior.quantile(rng.random(count)))
            used = np.isfinite(drawn) & (rng.random(count) < 0.6) & (np.arange(count) > 0)
            starts[used, j] = drawn[used]
    return starts
