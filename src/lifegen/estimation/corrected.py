"""The maximum-likelihood estimate less its first-order bias (Cox and Snell 1968)."""

from __future__ import annotations

import math

import numpy as np

from lifegen.expectations.bias import bias
from lifegen.expectations.biases import biases
from lifegen.models.family import Family, Model
from lifegen.samples.recognition import scheme_of
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Scheme
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .closed_form.solve import NoRootError


def corrected_one(mle: Model, sample: Sample, fixed: dict[str, float]) -> tuple[float, ...]:
    """The corrected estimates, which are in range and under which the sample is possible."""
    family = mle.family
    shifts = bias(mle, scheme_for(family, sample, fixed), fixed)
    theta = tuple(value - shifts.get(name, 0.0) for name, value in mle.params.items())
    remedy = "A first-order correction needs more failures than these. Use method 'mle' or 'mps'."
    for name, before, after, inside in zip(
        family.parameters, mle.theta, theta, _in_range(family, np.array(theta), fixed), strict=True
    ):
        if not inside:
            low, high = family.bounds[name]
            raise NoRootError(
                f"method 'bcmle' would take {name} from {before:.4g} to {after:.4g}, outside its "
                f"range of {low:g} to {high:g}. {remedy}"
            )
    if not math.isfinite(family.kernels.loglik(sample.data, theta)[0]):
        raise NoRootError(
            f"method 'bcmle' would give {Model(family, theta)}, under which these data are "
            f"impossible. {remedy}"
        )
    return theta


def corrected(family: Family, thetas: Floats, scheme: Scheme, fixed: dict[str, float]) -> Floats:
    """Each row of MLEs less its bias; a row of NaN if it has none, or if that leaves the range."""
    found = thetas - biases(family, thetas, scheme, fixed)
    found[~_in_range(family, found, fixed).all(axis=1)] = np.nan
    return found


def scheme_for(family: Family, sample: Sample, fixed: dict[str, float]) -> Scheme:
    scheme = scheme_of(sample, family.known_start(family.held(fixed)))
    if scheme is None:
        raise DataError(
            "method 'bcmle' needs the scheme of the test, and this sample does not show one. Make "
            "it with a scheme's `sample` method, or use method 'mle'."
        )
    return scheme


def _in_range(family: Family, thetas: Floats, fixed: dict[str, float]) -> Floats:
    low, high = np.array(family.traits.bounds).T
    return np.asarray((low < thetas) & (thetas < high) | ~np.isnan(family.held(fixed)))
