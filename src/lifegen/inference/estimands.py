"""What a posterior or a study is about: a parameter, a quantity or any function of a model."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifegen.models.family import QUANTILE, Family
from lifegen.models.model import Model
from lifegen.models.quantities import Mean, Quantile, Quantity, Survival
from lifegen.support.arguments import Floats, number
from lifegen.support.errors import DataError, LifegenError

from .intervals.targets import Parameter

_QUIET = threading.RLock()  # the filters of warnings are shared by all threads
_FEW = 100  # a function that fails for every one of more rows is at fault itself
Estimand = str | Quantity | Callable[[Model], float]


@dataclass(frozen=True)
class Function(Quantity):
    """A user's function of a Model, differentiated numerically."""

    function: Callable[[Model], float]
    name: str

    def value(self, model: Model) -> float:
        found = self.function(model)
        return math.nan if found != found else number(f"The value of {self.name}", found)

    def gradient(self, model: Model) -> Floats:
        theta, (low, high) = np.array(model.theta), np.array(model.family.traits.bounds).T
        room = np.minimum(theta - low, high - theta)
        steps = 1e-5 * np.where(room < np.inf, room, np.abs(theta) + (theta == 0))
        after, before = (self.values(model.family, theta + way * np.diag(steps)) for way in (1, -1))
        return np.asarray((after - before) / np.maximum(2 * steps, 1e-300))

    def __str__(self) -> str:
        return self.name


def named(family: Family, wanted: object, name: str | None = None) -> tuple[str, Quantity]:
    if isinstance(wanted, str):
        j = family.position(wanted, "target")
        return name or family.parameters[j], Parameter(j)
    if isinstance(wanted, Quantity):
        return name or str(wanted), wanted
    if callable(wanted) and not isinstance(wanted, type):
        name = name or str(getattr(wanted, "__name__", "function")).replace("<lambda>", "function")
        return name, Function(wanted, name)
    raise DataError(
        f"The target is {wanted!r:.60}. Give a parameter's name, lg.Quantile(p), lg.Survival(t), "
        "lg.Mean() or a function of a model."
    )


def all_named(family: Family, wanted: Any) -> dict[str, Quantity]:
    """From one estimand, a sequence of them, or a dict of them by the names to show."""
    if isinstance(wanted, Mapping):
        return dict(named(family, each, str(name)) for name, each in wanted.items())
    found: dict[str, Quantity] = {}
    for each in wanted if isinstance(wanted, list | tuple) else [wanted]:
        name, quantity = named(family, each)
        if found.setdefault(name, quantity) != quantity:
            raise DataError(f"Two targets are called {name!r}. Give a dict with a name for each.")
    return found


def range_of(quantity: Quantity, family: Family, fixed: Mapping[str, float]) -> tuple[float, float]:
    """Where it must lie, whatever the free parameters are."""
    if isinstance(quantity, Parameter):
        return family.traits.bounds[quantity.index]
    if not isinstance(quantity, Quantile | Mean):
        return (0.0, 1.0) if isinstance(quantity, Survival) else (-math.inf, math.inf)
    lives = list(family.kernels.support(family.held(fixed)))
    for side, j in enumerate((family.traits.lower_end, family.traits.upper_end)):
        if math.isnan(lives[side]):  # a free parameter moves this end
            lives[side] = (family.traits.bounds[j] if j >= 0 else (-math.inf, math.inf))[side]
    return lives[0], lives[1]


def is_quick(quantity: Quantity) -> bool:
    """Whether its values for many rows of parameters take one compiled call."""
    return isinstance(quantity, Parameter | Quantile | Survival)


def values_of(quantity: Quantity, family: Family, thetas: Floats) -> Floats:
    """Its value for each row of parameters; NaN where they are too extreme for it."""
    if is_quick(quantity):
        return quantity.values(family, thetas)
    found = _means(family, thetas) if isinstance(quantity, Mean) else np.full(len(thetas), np.nan)
    problem = None
    with _QUIET, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Under this model")  # of a quadrature's last digits
        for row in np.flatnonzero(np.isnan(found)):
            try:
                found[row] = quantity.value(Model(family, tuple(thetas[row].tolist())))
            except OverflowError:
                found[row] = np.inf
            except (ZeroDivisionError, ValueError, LifegenError) as error:
                problem = error
    if problem and len(thetas) > _FEW and np.isnan(found).all():
        raise problem
    return found


def _means(family: Family, thetas: Floats) -> Floats:
    """Mean lives by one double-exponential rule in the cumulative hazard; NaN if it is in doubt."""
    steps = np.arange(-3.2, 4.9, 0.2)
    hazards = np.exp(steps - np.exp(-steps))
    weights = 0.2 * hazards * (1 + np.exp(-steps)) * np.exp(-hazards)
    lives = family.kernels.for_each(QUANTILE, thetas, np.tile(hazards, (len(thetas), 1)))
    with np.errstate(all="ignore"):
        terms = lives * weights
        means, size = terms.sum(axis=1), np.abs(terms).sum(axis=1)
        # Halving the step squares the relative error, if the quantile function is smooth.
        coarse = np.abs(2 * terms[:, ::2].sum(axis=1) - means) < 1e-5 * size
        return np.where(
            coarse & (np.abs(terms[:, [0, -1]]).sum(axis=1) < 1e-8 * size), means, np.nan
        )
