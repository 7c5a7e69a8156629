"""Hand a target to the core's constrained solver."""

from __future__ import annotations

import functools
import math
import threading
import warnings
from collections.abc import Iterable

import numpy as np

from lifegen.core.profile.profiles import Profile
from lifegen.models.family import Family
from lifegen.models.model import Model
from lifegen.models.quantities import Mean, Quantile, Quantity, Survival
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .targets import Parameter, Target

PARAMETER, QUANTILE, SURVIVAL, MEAN, OTHER = range(5)  # as in core/profile/goals.pxd
_FILTERS = threading.RLock()  # the warning filters belong to the whole process


def profile_of(family: Family, moving: Iterable[int], target: Target) -> Profile:
    """The profile along `target`, over the parameters with these positions."""
    quantity, kind, argument = target.quantity, OTHER, 0.0
    if type(quantity) is Parameter:  # a subclass may mean something else
        kind, argument = PARAMETER, quantity.index
    elif type(quantity) is Quantile:
        kind, argument = QUANTILE, -math.log1p(-quantity.p)
    elif type(quantity) is Survival:
        kind, argument = SURVIVAL, quantity.t
    elif type(quantity) is Mean:
        kind = MEAN
    bits, measure = sum(1 << j for j in moving), functools.partial(_measure, family, quantity)
    return Profile(family.kernels, bits, kind, argument, *target.range, measure)


def _measure(family: Family, quantity: Quantity, theta: tuple[float, ...]) -> tuple[float, Floats]:
    """At a trial point, which may be far from any that fits."""
    model = Model(family, theta)
    with _FILTERS, np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Under this model")
        try:
            value = quantity.value(model)
            if math.isfinite(value):
                return value, quantity.gradient(model)
        except (DataError, ArithmeticError):  # such as a mean that doubles cannot resolve
            value = math.nan
    return value, np.ones(len(theta))
