"""The best linear unbiased estimator (Lloyd 1952) and the one of least MSE (Mann 1969)."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from lifegen.expectations.order_moments import order_moments
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.models.family import Family
from lifegen.models.kernel_table import LOCATION, SCALE
from lifegen.samples.schemes import Layout, Scheme, as_layout
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table

from .equations import Equations, free_coordinates


@dataclass(frozen=True, repr=False, eq=False)
class LinearEstimator(Reported):
    """A linear estimator of the location and the scale of g(time), with its exact errors.

    Vectors and matrices are in the order (location, scale), with zeros for one that is known.
    `bias` is in units of the scale, and `variance` and `mse` in units of its square. `weights` has
    a row for each, to multiply g(times); first subtract a known location, or `means` times a known
    scale. `means` and `covariance` are those of the standardised order statistics.
    """

    method: str
    weights: Floats
    bias: Floats
    variance: Floats
    means: Floats
    covariance: Floats

    @property
    def mse(self) -> Floats:
        """The mean squared errors, in the terms of `variance`."""
        return np.asarray(self.variance + np.outer(self.bias, self.bias))

    def table(self) -> Table:
        return Table(
            [f"{self.method.upper()} from {len(self.means)} failures, in units of the scale"],
            ["", "bias", "variance", "mse"],
            [
                [name, self.bias[j], self.variance[j, j], self.mse[j, j]]
                for j, name in enumerate(("location", "scale"))
                if self.variance[j, j]
            ],
        )


def linear_estimator(
    family: FamilyLike, scheme: Scheme, method: str = "blue", fixed: Collection[str] = ()
) -> LinearEstimator:
    """The weights and exact errors of "blue" or "mre"; `fixed` names the known parameters."""
    family = find_family(family)
    if method not in ("blue", "mre"):
        raise DataError(f"method is {method!r:.40}. The linear estimators are 'blue' and 'mre'.")
    known = [fixed] if isinstance(fixed, str) else fixed or ()
    names = [family.parameters[family.position(name, "fixed")] for name in known]
    return estimator(
        family, as_layout(scheme, method), free_coordinates(family, names, method), method
    )


def estimator(family: Family, layout: Layout, free: int, method: str) -> LinearEstimator:
    means, covariance = order_moments(family, layout)
    unknown = _unknown(free)
    design = np.column_stack([np.ones_like(means), means])[:, unknown]
    sds = np.sqrt(np.diag(covariance))[:, None]
    weighted = np.linalg.solve(covariance / sds / sds.T, design / sds) / sds
    variance, weights = np.zeros((2, 2)), np.zeros((2, len(means)))
    variance[np.ix_(unknown, unknown)] = np.linalg.inv(design.T @ weighted)
    weights[unknown] = variance[np.ix_(unknown, unknown)] @ weighted.T
    # The MRE takes from each estimate the multiple of the scale's that lowers its MSE most.
    bias = -variance[:, 1] / (1 + variance[1, 1]) if method == "mre" else np.zeros(2)
    shrink = np.eye(2) + np.outer(bias, [0, 1])
    return LinearEstimator(
        method, shrink @ weights, bias, shrink @ variance @ shrink.T, means, covariance
    )


def _unknown(free: int) -> list[int]:
    return [j for j, bit in enumerate((LOCATION, SCALE)) if free & bit]


def linear_equations(linear: LinearEstimator, free: int) -> Equations:
    of_location, of_scale = linear.weights
    unknown = np.ix_(_unknown(free), _unknown(free))
    precision, zeros = np.zeros((2, 2)), np.zeros_like(of_scale)
    precision[unknown] = np.linalg.inv(linear.variance[unknown])
    shift = 0.0 if free & SCALE else -float(of_location @ linear.means)
    return Equations(of_location, -of_scale, zeros, zeros, 1.0, shift, 0, precision)
