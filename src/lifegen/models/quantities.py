"""Functions of a model's parameters, for intervals and for the criteria of test plans."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lifegen.support.arguments import Floats, number, probability

from .compound import immune_share
from .family import FAILURE, QUANTILE, RIGHT, Family
from .integrals import LOG_SURVIVAL, ONE_LIFE, checked, integrals
from .model import Model


class Quantity(ABC):
    @abstractmethod
    def value(self, model: Model) -> float:
        """The quantity under `model`."""

    @abstractmethod
    def gradient(self, model: Model) -> Floats:
        """Its derivatives in the parameters."""

    def values(self, family: Family, thetas: Floats) -> Floats:
        """The quantity for each row of parameters."""
        return np.array([self.value(Model(family, tuple(theta))) for theta in thetas.tolist()])


def time_slopes(model: Model, times: Floats) -> Floats:
    """How the quantiles now at `times` move with each parameter, along the first axis."""
    log_sf, *slopes = model.terms(RIGHT, times, order=1)
    with np.errstate(all="ignore"):
        return np.asarray(np.array(slopes) * np.exp(log_sf - model.terms(FAILURE, times)[0]))


@dataclass(frozen=True)
class Quantile(Quantity):
    """The time by which a share `p` has failed; Quantile(0.1) is the B10 life."""

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", probability("Quantile: p", self.p))

    def value(self, model: Model) -> float:
        return float(model.ppf(self.p))

    def gradient(self, model: Model) -> Floats:
        return time_slopes(model, model.ppf(self.p))

    def values(self, family: Family, thetas: Floats) -> Floats:
        hazards = np.full((len(thetas), 1), -math.log1p(-self.p))
        return family.kernels.for_each(QUANTILE, thetas, hazards)[:, 0]

    def __str__(self) -> str:
        return f"B{100 * self.p:g} life"


@dataclass(frozen=True)
class Survival(Quantity):
    """The probability of surviving past the time `t`."""

    t: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "t", number("Survival: t", self.t))

    def value(self, model: Model) -> float:
        return float(model.sf(self.t))

    def gradient(self, model: Model) -> Floats:
        terms = model.terms(RIGHT, self.t, order=1)
        return np.asarray(math.exp(terms[0]) * terms[1:])

    def values(self, family: Family, thetas: Floats) -> Floats:
        times = np.full((len(thetas), 1), self.t)
        return np.exp(family.kernels.for_each(RIGHT, thetas, times)[:, 0])

    def __str__(self) -> str:
        return f"survival at {self.t:g}"


@dataclass(frozen=True)
class Mean(Quantity):
    """The mean life."""

    def value(self, model: Model) -> float:
        return model.mean()

    def gradient(self, model: Model) -> Floats:
        """The mean is the integral of the survival function, and so are its derivatives."""
        if immune_share(model):
            return np.full(len(model.theta), np.nan)
        pairs = [(j, len(model.theta)) for j in range(len(model.theta))]
        return checked(integrals(model, LOG_SURVIVAL, pairs, ONE_LIFE)[0], "the mean's gradient")

    def __str__(self) -> str:
        return "mean life"
