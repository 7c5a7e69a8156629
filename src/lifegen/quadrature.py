"""Adaptive quadrature of several integrands at once, and expectations under a model."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Floats

if TYPE_CHECKING:
    from .model import Model

Integrand = Callable[[Floats], Floats]  # from k points to an array (integrands, k)

_DEPTHS = np.array([0, 0.25, 1, 2, 4, 8, 16, 24, 32, 48, 64, *range(96, 641, 32)], dtype=float)


@functools.cache
def gauss_rule(order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def integrate(integrand: Integrand, edges: Floats, tolerance: float = 1e-12) -> Floats:
    """Halve each panel until it agrees with its halves. Every round is one call of `integrand`.

    SciPy's quad_vec calls back once for each point, and importing it costs more than this does.
    """
    nodes, weights = gauss_rule(12)

    def panels(starts: Floats, widths: Floats) -> Floats:
        values = integrand((starts[:, None] + widths[:, None] * nodes).ravel())
        return values.reshape(len(values), len(starts), -1) @ weights * widths

    starts, widths = edges[:-1], np.diff(edges)
    wholes = panels(starts, widths)
    total, allowed = np.zeros(len(wholes)), tolerance * np.abs(wholes).sum(axis=1, keepdims=True)
    for _ in range(60):
        starts, widths = np.append(starts, starts + widths / 2), np.append(widths, widths) / 2
        halves = panels(starts, widths)
        joined = halves.reshape(len(halves), 2, -1).sum(axis=1)
        rough = np.tile((np.abs(joined - wholes) > allowed).any(axis=0), 2)
        total += halves[:, ~rough].sum(axis=1)
        starts, widths, wholes = starts[rough], widths[rough], halves[:, rough]
        if not 0 < len(starts) < 2000:  # so many rough panels can only be rounding noise
            break
    return np.asarray(total + wholes.sum(axis=1))


def expectation(model: Model, function: Integrand) -> Floats:
    """E function(X), which is infinite if a tail's integrand has not begun to fall by 1e-278."""
    with np.errstate(all="ignore"):
        return _half(model, function, upper=False) + _half(model, function, upper=True)


def _half(model: Model, function: Integrand, upper: bool) -> Floats:
    """The integral beyond the median, over the depth t at which the tail is exp(-t)/2."""

    def integrand(depth: Floats) -> Floats:
        tail = np.exp(-depth) / 2
        hazard = depth + math.log(2) if upper else -np.log1p(-tail)
        return function(model._time_at(hazard)) * tail

    sizes = np.abs(integrand(_DEPTHS[1:]))
    finite = np.isfinite(sizes).all(axis=0)
    usable = finite.size if finite.all() else int(finite.argmin())
    if usable < 3:
        return np.asarray(np.inf * np.sign(integrand(_DEPTHS[1:2])[:, 0]))
    sizes = sizes[:, :usable]
    matters = (sizes > 1e-18 * sizes.max(axis=1, keepdims=True)).any(axis=0)
    edges = _DEPTHS[: min(usable + 1, 3 + int(np.flatnonzero(matters).max(initial=0)))]
    total = integrate(integrand, edges)
    if matters[-1]:  # a power tail: what is left of it falls, or grows, exponentially in depth
        before, last = integrand(edges[-1] - np.array([1.0, 0.0])).T
        rate = np.log(np.abs(before / last))
        total += np.where(last == 0, 0, np.where(rate > 1e-9, last / rate, last * np.inf))
    return total
