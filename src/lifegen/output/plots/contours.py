"""Joint confidence regions of two parameters, from the likelihood ratio."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.core.links import Link
from lifegen.estimation.estimate import Estimate
from lifegen.inference.intervals import intervals
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .canvas import axes, plain
from .paper import use_plain_numbers

_LEVELS = (0.5, 0.8, 0.95, 0.99)


def plot_contours(
    fit: Estimate, ax: Any, level: float | None, label: str | None, parameters: Sequence[str] | None
) -> Any:
    """Other parameters are profiled out. With only one, it draws the relative likelihood."""
    mle = fit.fitted().by_likelihood()
    if mle.at_limit:
        raise DataError(
            "This fit is at a limit, so its contours never close. Draw another kind of plot, or "
            "fix a parameter that runs away."
        )
    found = tuple(mle.point), mle.cov.ravel().tolist(), mle.loglik, sum(1 << j for j in mle.edges)
    fit = Estimate(fit.family, fit.sample, "mle", fit.fixed, *found)
    family = fit.family
    free = [name for name in family.parameters if name not in fit.fixed]
    names = [family.parameters[family.position(n, "parameters")] for n in parameters or free[:2]]
    if not free or len(set(names) & set(free)) != min(len(free), 2) or len(names) > 2:
        raise DataError(f"parameters is {names}. Name two of the free parameters, {free}.")
    ax = axes(ax)
    count = 400 if len(names) == 1 else 40 if len(free) > 2 or len(fit.sample) > 10**4 else 120
    grids = [_grid(fit, name, count) for name in names]
    falls = _falls(fit, names, np.meshgrid(*grids))
    for name, grid, axis in zip(names, grids, "xy", strict=False):
        ax.set(**{f"{axis}label": plain(name)})
        if family.bounds[name] == (0, np.inf) and grid[-1] > 10 * grid[0]:
            ax.set(**{f"{axis}scale": "log"})
            use_plain_numbers(getattr(ax, f"{axis}axis"))
    estimates = [fit.params[name] for name in names]
    if len(names) == 1:
        ax.plot(grids[0], np.exp(-falls), label=plain(label or family.name))
        ax.set(ylabel="relative likelihood", title=plain(fit.model))
    else:
        (dot,) = ax.plot(*estimates, "o", label=plain(label or "estimate"))
        levels = np.array([level or 0.95] if label else sorted({*_LEVELS, level or 0.95}))
        lines = ax.contour(*grids, falls, -np.log1p(-levels), colors=[dot.get_color()])
        ax.clabel(lines, fmt=lambda fall: f"{-100 * np.expm1(-fall):g}%", fontsize=8)
        ax.set_title(plain(f"Joint likelihood regions of {family.name}"))
    ax.legend()
    return ax


def _grid(fit: Estimate, name: str, count: int) -> Floats:
    """Even on the parameter's stretched scale, and a little wider than the widest region."""
    room = Link(*fit.family.bounds[name])
    centre = room.position(fit.params[name])
    fitted = fit.fitted()
    (widest,) = intervals(fitted, fitted.likelihood.targets(name), 0.999)
    if np.isinf(centre):  # the estimate is an end of the range
        if np.isinf(widest.high - widest.low):
            raise DataError(f"The data do not bound {name}, so it has no axis. Choose another.")
        return np.linspace(widest.low, widest.high, count)
    low, high = (room.position(end) - centre for end in (widest.low, widest.high))
    se = fit.se[name] / room.slope(fit.params[name])
    reach = 12 * se if se > 0 else max(-low, high)
    offsets = np.linspace(np.fmax(1.05 * low, -reach), np.fmin(1.05 * high, reach), count)
    return room.value(centre + offsets)


def _falls(fit: Estimate, names: list[str], mesh: Sequence[Floats]) -> Floats:
    kernels, data = fit.family.kernels, fit.sample.data
    thetas = np.tile(fit.family.held(fit.fixed), (mesh[0].size, 1))
    for name, values in zip(names, mesh, strict=True):
        thetas[:, fit.family.parameters.index(name)] = values.ravel()
    if np.isnan(thetas).any():
        found = [kernels.mle(data, held, fit.theta) for held in thetas]
        logliks = np.array([np.nan if status else loglik for status, _, _, loglik, _ in found])
    else:
        logliks = kernels.loglik(data, thetas)[:, 0]
    return np.asarray(np.minimum(fit.loglik - logliks, 1e3)).reshape(mesh[0].shape)
