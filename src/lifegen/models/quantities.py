"""Functions of a model's parameters, for intervals and for the criteria of test plans."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.support.arguments import Floats, number, probability
from lifegen.support.errors import DataError

from .distributions import Lifetime, measure
from .family import Family, Model
from .integrals import LOG_SURVIVAL, ONE_LIFE, checked, integrals
from .kernel_table import FAILURE, RIGHT

_OPTIONAL = {"optional": True}  # older files and pickles lack the field


class Quantity:
    """A number that a model implies."""

    def form(self) -> tuple[Kind, float, float]:
        """How the core computes it: its kind, that kind's argument, and the age or -inf."""
        return Kind.FUNCTION, 0.0, -math.inf

    def value(self, model: Lifetime) -> float:
        """The quantity under `model`."""
        target, point = measure(model, *self.form())
        return float(target.values(point)[0])

    def values(self, family: Family, thetas: Floats) -> Floats:
        """The quantity for each row of parameters."""
        return np.array([self.value(Model(family, tuple(theta))) for theta in thetas.tolist()])

    def gradient(self, model: Model) -> Floats:
        """Its derivatives in the parameters."""
        kind, argument, age = self.form()
        target, point = measure(model, kind, argument, age)
        (terms,) = target.levels(point)
        with np.errstate(all="ignore"):
            if kind == Kind.SURVIVAL:  # its level is minus the log cumulative hazard
                factor = np.exp(-terms[0] - np.exp(-terms[0]))
            else:
                factor = np.exp(terms[0]) if kind == Kind.HAZARD else 1.0
        return np.asarray(terms[1:] * factor if factor > 0 else np.zeros(len(point)))


class Contrast:
    """A number that the lives of two samples imply."""


class _OfRemainingLife(Quantity):
    """With an `age`, it is a quantity of the life that remains to a unit which has reached that."""

    age: float | None

    def _check_age(self) -> None:
        if self.age is not None:
            name = f"{type(self).__name__}: age"
            if math.isinf(age := number(name, self.age)):
                raise DataError(f"{name} is {age}. Give a finite age, or none for a new unit.")
            object.__setattr__(self, "age", age)

    @property
    def _start(self) -> float:
        return -math.inf if self.age is None else self.age

    def _named(self, life: str) -> str:
        return life if self.age is None else f"{life} remaining at {self.age:g}"

    def __repr__(self) -> str:
        values = ((each.name, getattr(self, each.name)) for each in fields(self))  # type: ignore[arg-type]
        given = ", ".join(f"{name}={value!r}" for name, value in values if value is not None)
        return f"{type(self).__name__}({given})"


def time_slopes(model: Model, times: Floats) -> Floats:
    """How the quantiles now at `times` move with each parameter, along the first axis."""
    log_sf, *slopes = model.terms(RIGHT, times, order=1)
    with np.errstate(all="ignore"):
        return np.asarray(np.array(slopes) * np.exp(log_sf - model.terms(FAILURE, times)[0]))


@dataclass(frozen=True, repr=False)
class Quantile(_OfRemainingLife):
    """The time by which a share `p` has failed; Quantile(0.1) is the B10 life.

    With an `age`, it is the further time by which that share of the units of that age has failed.
    """

    p: float
    age: float | None = field(default=None, metadata=_OPTIONAL)

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", probability("Quantile: p", self.p))
        self._check_age()

    def form(self) -> tuple[Kind, float, float]:
        return Kind.QUANTILE, -math.log1p(-self.p), self._start

    def value(self, model: Lifetime) -> float:
        return float(model.ppf(self.p)) if self.age is None else super().value(model)

    def gradient(self, model: Model) -> Floats:
        if self.age is not None:
            return super().gradient(model)
        return time_slopes(model, model.ppf(self.p))

    def __str__(self) -> str:
        return self._named(f"B{100 * self.p:g} life")


@dataclass(frozen=True, repr=False)
class Survival(_OfRemainingLife):
    """The probability of surviving past the time `t`; with an `age`, for a further `t`."""

    t: float
    age: float | None = field(default=None, metadata=_OPTIONAL)

    def __post_init__(self) -> None:
        object.__setattr__(self, "t", number("Survival: t", self.t))
        self._check_age()
        if self.age is not None and not self.t > 0:
            raise DataError(
                f"Survival: t is {self.t:g}. With an age, give a positive further time."
            )

    def form(self) -> tuple[Kind, float, float]:
        return Kind.SURVIVAL, self.t, self._start

    def value(self, model: Lifetime) -> float:
        return float(model.sf(self.t)) if self.age is None else super().value(model)

    def __str__(self) -> str:
        if self.age is None:
            return f"survival at {self.t:g}"
        return f"survival for {self.t:g} more at {self.age:g}"


@dataclass(frozen=True, repr=False)
class Mean(_OfRemainingLife):
    """The mean life; with an `age`, the mean of the life that remains then."""

    age: float | None = field(default=None, metadata=_OPTIONAL)

    def __post_init__(self) -> None:
        self._check_age()

    def form(self) -> tuple[Kind, float, float]:
        return Kind.MEAN, 0.0, self._start

    def value(self, model: Lifetime) -> float:
        return model.mean() if self.age is None else super().value(model)

    def gradient(self, model: Model) -> Floats:
        """The mean is the integral of the survival function, and so are its derivatives."""
        if model.immune_share:
            return np.full(len(model.theta), np.nan)
        if self.age is not None:
            return super().gradient(model)
        pairs = [(j, len(model.theta)) for j in range(len(model.theta))]
        return checked(integrals(model, LOG_SURVIVAL, pairs, ONE_LIFE)[0], "the mean's gradient")

    def __str__(self) -> str:
        return self._named("mean life")


@dataclass(frozen=True)
class Hazard(Quantity):
    """The rate of failure among the units that have reached the time `t`."""

    t: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "t", number("Hazard: t", self.t))
        if math.isinf(self.t):
            raise DataError(f"Hazard: t is {self.t}. Give a finite time.")

    def form(self) -> tuple[Kind, float, float]:
        return Kind.HAZARD, self.t, -math.inf

    def __str__(self) -> str:
        return f"hazard at {self.t:g}"


@dataclass(frozen=True)
class Function(Quantity):
    """A user's function of a model."""

    function: Callable[[Any], float]
    name: str

    def value(self, model: Lifetime) -> float:
        found = self.function(model)
        is_nan = isinstance(found, float | np.floating) and math.isnan(found)
        return math.nan if is_nan else number(f"The value of {self.name}", found)

    def __str__(self) -> str:
        return self.name
