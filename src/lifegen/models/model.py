"""One distribution: a family at given parameters."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats, floats
from lifegen.support.errors import DataError

from .family import FAILURE, LEFT, RIGHT, Family


class Model:
    """A family at given parameters, as in `lg.weibull(shape=1.5, scale=100)`.

    Its functions take a number or an array, and give a number or an array of the same shape.
    """

    __slots__ = ("family", "theta")

    def __init__(self, family: Family, theta: tuple[float, ...]) -> None:
        self.family = family
        self.theta = theta

    @property
    def params(self) -> dict[str, float]:
        return dict(zip(self.family.parameters, self.theta, strict=True))

    @property
    def support(self) -> tuple[float, float]:
        return self.family.kernels.support(self.theta)

    def terms(self, kind: int, t: ArrayLike, order: int = 0) -> Floats:
        """A log function, then its derivatives in the parameters, along the first axis."""
        return self.family.kernels.terms(kind, self.theta, floats("t", t), order)

    def time_at(self, hazard: ArrayLike) -> Floats:
        """The inverse of the cumulative hazard."""
        return self.family.kernels.quantile(self.theta, hazard)

    def logpdf(self, t: ArrayLike) -> Any:
        return self.terms(FAILURE, t)[0]

    def logcdf(self, t: ArrayLike) -> Any:
        return self.terms(LEFT, t)[0]

    def logsf(self, t: ArrayLike) -> Any:
        return self.terms(RIGHT, t)[0]

    def pdf(self, t: ArrayLike) -> Any:
        return np.exp(self.logpdf(t))

    def cdf(self, t: ArrayLike) -> Any:
        return np.exp(self.logcdf(t))

    def sf(self, t: ArrayLike) -> Any:
        """The probability of surviving past t."""
        return np.exp(self.logsf(t))

    def hazard(self, t: ArrayLike) -> Any:
        """pdf/sf. At an end of the support, infinity included, it is the limit; beyond it, NaN."""
        from .tails import hazard

        return hazard(self, floats("t", t))[()]

    def ppf(self, p: ArrayLike) -> Any:
        """The time by which a share p has failed."""
        shares = floats("p", p)
        outside = (shares < 0) | (shares > 1)
        if outside.any():
            raise DataError(f"p is {shares[outside].flat[0]:g}. Give proportions from 0 to 1.")
        with np.errstate(divide="ignore"):
            return self.time_at(-np.log1p(-shares))[()]

    def mean(self) -> float:
        """The mean life: infinite if its integral diverges, NaN if it does so both ways."""
        from .compound import immune_share
        from .integrals import ONE_LIFE, mean_time

        return math.inf if immune_share(self) else mean_time(self, [ONE_LIFE])

    def to_scipy(self) -> Any:
        """The same distribution as a frozen `scipy.stats.rv_continuous`."""
        from .scipy_bridge import Distribution

        return Distribution(self)()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self.family, self.theta) == (
            other.family,
            other.theta,
        )

    def __hash__(self) -> int:
        return hash((self.family, self.theta))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.family, self.theta)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"{self.family.name}({values})"


def checked_model(family: Family, theta: tuple[float, ...]) -> Model:
    model = Model(family, theta)
    low, high = model.support
    if not low < high:
        raise DataError(f"{model} has the empty support [{low:g}, {high:g}]. Change its values.")
    on_end = any(value in model.family.bounds[name] for name, value in model.params.items())
    if on_end and not math.isfinite(model.logpdf(model.ppf(0.4))):
        raise DataError(f"{model} is not a distribution. Keep the values inside their ranges.")
    return model


def as_model(value: object) -> Model:
    if not isinstance(value, Model):
        raise DataError(
            f"model is a {type(value).__name__}. Give a family with its parameters, such as "
            "lg.weibull(shape=1.5, scale=100), or fit.model."
        )
    return value
