"""Loss functions, each of which makes a Bayes estimate out of one posterior expectation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifegen.support.arguments import Floats, number
from lifegen.support.errors import DataError


def _asymmetry(name: str, value: float) -> float:
    if not 0 < abs(number(name, value)) < math.inf:
        raise DataError(f"{name} is {value}. Give a finite number other than 0.")
    return float(value)


@dataclass(frozen=True)
class Linex:
    """The linear-exponential loss, whose estimate is -log E[exp(-c θ)] / c.

    With `c` above 0 an overestimate costs more than an underestimate. Its unit is that of 1/θ.
    """

    c: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "c", _asymmetry("Linex: c", self.c))

    def log_integrand(self, values: Floats) -> Floats:
        return -self.c * values

    def estimate(self, log_mean: Floats) -> Floats:
        return -log_mean / self.c

    def __str__(self) -> str:
        return f"linex({self.c:g})"


@dataclass(frozen=True)
class GeneralEntropy:
    """The general entropy loss, for a positive θ, whose estimate is E[θ^-q]^(-1/q).

    With `q` above 0 an overestimate costs more than an underestimate; -1 gives the mean.
    """

    q: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", _asymmetry("GeneralEntropy: q", self.q))

    def log_integrand(self, values: Floats) -> Floats:
        return -self.q * np.log(values)

    def estimate(self, log_mean: Floats) -> Floats:
        return np.exp(-log_mean / self.q)

    def __str__(self) -> str:
        return f"entropy({self.q:g})"


Loss = str | Linex | GeneralEntropy


def as_loss(loss: object) -> Loss:
    """`loss`, or the one that it names, as in "linex(0.5)"."""
    if loss is None or isinstance(loss, Linex | GeneralEntropy):
        return loss or "mean"
    if isinstance(loss, str):
        name, _, rest = loss.lower().replace(" ", "").partition("(")
        kinds: dict[str, Callable[[float], Loss]] = {
            "linex": Linex,
            "entropy": GeneralEntropy,
            "generalentropy": GeneralEntropy,
        }
        if name in ("mean", "median") and not rest:
            return name
        try:
            kind, value = kinds[name], float(rest.removesuffix(")"))
        except (KeyError, ValueError):
            pass
        else:
            return kind(value)
    raise DataError(f"loss is {loss!r:.60}. Use 'mean', 'median', Linex(c) or GeneralEntropy(q).")
