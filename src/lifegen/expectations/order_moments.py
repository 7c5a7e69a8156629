"""Means and covariances of standardised order statistics, without alternating sums.

In cumulative-hazard time the waits between failures are exponential, so each failure's density
follows from the last by y' = at_risk (last - y). Radau collocation on panels solves that stably.
Carrying a density weighted by an earlier z through the same steps gives the covariances.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.polynomial import legendre

from lifegen.models.family import Family, standard_quantile
from lifegen.samples.schemes import Layout
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

MAX_SEEN = 500
MAX_FAILURES = 5000  # seen or not
_ORDER = 12


@functools.cache
def _radau() -> tuple[Floats, Floats, Floats]:
    """Nodes in (0, 1], the matrix that integrates up to each, and weights for the value at 0."""
    nodes = np.sort(legendre.legroots([*[0] * (_ORDER - 1), -1, 1]).real)
    basis = np.linalg.inv(legendre.legvander(nodes, _ORDER - 1))
    integrals = legendre.legval(nodes, legendre.legint(basis, lbnd=-1)).T / 2
    return (nodes + 1) / 2, integrals, legendre.legval(-1, basis)


@functools.lru_cache(maxsize=32)
def order_moments(family: Family, layout: Layout) -> tuple[Floats, Floats]:
    """The means of z at the seen failures, and their covariance matrix."""
    seen = np.cumsum(layout.unseen + 1)
    if len(seen) > MAX_SEEN or seen[-1] > MAX_FAILURES:
        raise DataError(
            f"Linear estimators are limited to {MAX_SEEN} seen failures among {MAX_FAILURES} in "
            f"all, and this test has {len(seen)} among {seen[-1]}. Use method 'amle' or 'mle'."
        )
    removed = np.zeros(seen[-1])
    removed[seen - 1] = layout.removals
    at_risk = np.cumsum((removed + 1)[::-1])[::-1]
    for depth in (45, 600):  # e-folds of the last density: the second is for heavy tails
        with np.errstate(all="ignore"):
            means, cov, unresolved = _integrate(family, at_risk, seen - 1, depth)
        if not unresolved.any():
            means.flags.writeable = cov.flags.writeable = False
            return means, cov
    raise DataError(
        f"Under {family.name}, seen failure {unresolved.argmax() + 1} has no finite variance, so "
        "there is no best linear estimator. Use method 'mle', or censor the extreme failures."
    )


def _edges(family: Family, at_risk: Floats, depth: float) -> Floats:
    """Panels as narrow as the densities on them, halved wherever z is not smooth."""
    means, sds = np.cumsum(1 / at_risk), np.sqrt(np.cumsum(at_risk**-2.0))
    points = [0.0, *(4.0 ** np.arange(-0.7 * depth, -4) / at_risk[0])]
    while points[-1] < means[-1] + 6 * sds[-1] + depth / at_risk[-1]:
        current = min(int(np.searchsorted(means + 3 * sds, points[-1])), len(sds) - 1)
        points.append(points[-1] + min(points[-1], 1.5 * sds[current]))
    edges = np.array(points)
    nodes, _, at_start = _radau()
    for _ in range(30):
        starts, widths = edges[1:-1], np.diff(edges)[1:]
        z = standard_quantile(family, starts[:, None] + widths[:, None] * np.append(0, nodes))
        error = np.abs(z[:, 1:] @ at_start - z[:, 0]) / (1 + np.abs(z[:, 0]))
        rough = error * np.minimum(widths * at_risk[0], 1) > 1e-9
        if not rough.any():
            break
        edges = np.sort(np.append(edges, (starts + widths / 2)[rough]))
    return edges


def _integrate(
    family: Family, at_risk: Floats, seen: Integers, depth: float
) -> tuple[Floats, Floats, Floats]:
    """The moments, and whether each variance still had weight at the ends of the range."""
    nodes, integrals, _ = _radau()
    edges = _edges(family, at_risk, depth)
    widths = np.diff(edges)
    hazard = edges[:-1, None] + widths[:, None] * nodes
    z, weights = standard_quantile(family, hazard), widths[:, None] * integrals[-1]
    means, cov = np.zeros(len(seen)), np.zeros((len(seen), len(seen)))
    unresolved = np.zeros(len(seen), bool)
    # By panel and node: the density, then that density weighted by each earlier z less its mean.
    carried = (at_risk[0] * np.exp(-at_risk[0] * hazard))[..., None]
    for step, rate in enumerate(at_risk):
        if step:
            carried = _next_failure(carried, rate * widths)
        j = carried.shape[-1] - 1
        if step == seen[j]:
            means[j] = np.sum(weights * z * carried[..., 0])
            carried = np.dstack([carried, (z - means[j]) * carried[..., 0]])
            by_panel = np.einsum("pn,pnk->pk", weights * (z - means[j]), carried[..., 1:])
            cov[j, : j + 1] = cov[: j + 1, j] = by_panel.sum(axis=0)
            ends = np.abs(by_panel[[0, 1, -1], j]).sum()
            unresolved[j] = not ends < 1e-11 * cov[j, j] < np.inf
    return means, cov, unresolved


def _next_failure(densities: Floats, rates: Floats) -> Floats:
    """Solve y' = rate (density - y) from y(0) = 0; `rates` are in units of each panel's width."""
    scaled = rates[:, None, None] * _radau()[1]
    inverse = np.linalg.inv(np.eye(_ORDER) + scaled)
    result, decay = inverse @ scaled @ densities, inverse.sum(axis=2)
    starts = np.zeros((len(rates), densities.shape[-1]))
    for panel in range(1, len(rates)):
        starts[panel] = result[panel - 1, -1] + decay[panel - 1, -1] * starts[panel - 1]
    return np.asarray(result + decay[..., None] * starts[:, None])
