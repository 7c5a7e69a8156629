"""Approximate MLEs: gather a family's generated Taylor coefficients for one scheme.

Linearised, the location equation is sum(alpha + beta z) = 0, and the scale equation is
failures + sum(gamma + delta z + epsilon z**2 + eta z z_before) = 0.
"""

from __future__ import annotations

import numpy as np

from lifegen.core.solvers.lanes import gap_tangents, keeps_failure_exact, tangents
from lifegen.models.family import Family, standard_quantile
from lifegen.models.kernel_table import FAILURE, LEFT, LOCATION, RIGHT
from lifegen.samples.schemes import Layout
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .equations import Equations

# Han and Kang's variants: whether z times the ratio is linearised whole, for tails and for gaps.
_WHOLE = {1: (True, True), 2: (False, True), 3: (True, False), 4: (False, False)}


def amle_equations(family: Family, layout: Layout, free: int, variant: int) -> Equations:
    with np.errstate(all="ignore"):
        alpha, beta, gamma, delta, epsilon, eta = _coefficients(family, layout, *_WHOLE[variant])
        weights, shift = np.zeros_like(beta), 0.0
        if free & LOCATION:
            weights, shift = beta / beta.sum(), alpha.sum() / beta.sum()
        leading = len(beta) + gamma.sum() - shift * (delta.sum() - shift * (epsilon + eta).sum())
        linear = delta - shift * (2 * epsilon + eta + np.append(eta[1:], 0))
    if not np.isfinite([weights, linear, epsilon]).all():
        raise DataError(
            f"{family.name} has no approximate MLE under this scheme: its linearised likelihood "
            "equations do not determine the location. Use method 'mle', 'blue' or 'mre'."
        )
    return Equations(weights, linear, epsilon, eta, leading, shift, int(np.abs(weights).argmax()))


def _expansion_points(family: Family, layout: Layout) -> tuple[Floats, Floats]:
    """The quantiles xi at the expected shares failed, and the cumulative hazards there."""
    hazard = np.cumsum(np.log1p((layout.unseen + 1) / (layout.at_risk - layout.unseen)))
    xi = standard_quantile(family, hazard)
    if family.traits.corner >= 0:
        kernels, member = family.kernels, family.traits.reference
        corner = member[family.traits.corner]
        location, scale = kernels.to_standard(member)
        z = float((kernels.transform(corner) - location) / scale)
        on_corner = np.abs(hazard + kernels.terms(RIGHT, member, corner)[0]) < 1e-13
        # So near to a singular point, the estimates equal their limit to every digit.
        xi[on_corner] = np.nextafter(z, np.inf) if z else 1e-100
    return xi, hazard


def _coefficients(family: Family, layout: Layout, whole_tails: bool, whole_gaps: bool) -> Floats:
    kernels = family.kernels
    xi, hazard = _expansion_points(family, layout)
    total = np.zeros((6, len(xi)))
    alpha, beta, gamma, delta, epsilon, eta = total
    for kind, units, whole in (
        (FAILURE, np.ones(len(xi)), keeps_failure_exact(kernels)),
        (RIGHT, layout.removals, whole_tails),
        (LEFT, layout.unseen[:1], whole_tails),
    ):
        at = np.flatnonzero(units)
        terms = tangents(kernels, kind, xi[at]) * units[at]
        total[:2, at] += terms[:2]
        total[2 if whole else 3 : 5, at] += terms[2:] if whole else terms[:2]
    at = 1 + np.flatnonzero(layout.unseen[1:])
    mass = -np.exp(-hazard[at - 1]) * np.expm1(hazard[at - 1] - hazard[at])
    points = np.column_stack([xi[at], xi[at - 1], mass])
    above, below, weighted = gap_tangents(kernels, points) * layout.unseen[at]
    alpha[at] += above[0] - below[0]
    beta[at] += above[1] - below[1]
    beta[at - 1] += above[2] - below[2]
    if whole_gaps:
        gamma[at] += weighted[0]
        delta[at] += weighted[1]
        delta[at - 1] += weighted[2]
    else:
        delta[at] += above[0]
        delta[at - 1] -= below[0]
        epsilon[at] += above[1]
        epsilon[at - 1] -= below[2]
        eta[at] += above[2] - below[1]
    return total
