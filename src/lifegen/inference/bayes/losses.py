"""Loss functions, each of which makes a Bayes estimate out of one posterior expectation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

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


@dataclass(frozen=True)
class Balanced:
    """A balanced loss (Jozani, Marchand and Parsian 2006), which pulls an estimate to the MLE.

    Its estimate is that of `loss` under a mixture: the target's MLE with the chance `weight`, and
    else its posterior. For the "mean" that is weight * MLE + (1 - weight) * E[θ].
    """

    weight: float
    loss: str | Linex | GeneralEntropy = "mean"

    def __post_init__(self) -> None:
        if not 0 <= number("Balanced: weight", self.weight) <= 1:
            raise DataError(f"Balanced: weight is {self.weight}. Give the MLE's, from 0 to 1.")
        if isinstance(loss := as_loss(self.loss), Balanced):
            raise DataError(
                f"Balanced: loss is {loss}, which is balanced already. Give {loss.loss}."
            )
        vars(self).update(weight=float(self.weight), loss=loss)

    @property
    def parts(self) -> tuple[Part, ...]:
        """What it needs of the posterior. The mixture's median lies between two quantiles."""
        if self.loss != "median":
            return (self.loss,)
        share = 0.5 / (1 - self.weight) if self.weight < 0.5 else None
        return (1 - share, share) if share else ()

    def mixed(self, mle: Any, *parts: Any) -> Any:
        """The estimates, from those of its `parts`. Turn floating-point warnings off."""
        weight, loss = self.weight, self.loss
        if loss == "median":
            return np.clip(mle, *parts) if parts else mle
        if isinstance(loss, str):
            return weight * mle + (1 - weight) * parts[0]
        own, other = loss.log_integrand(mle), loss.log_integrand(parts[0])
        mild = other + np.log1p(weight * np.expm1(own - other))  # which keeps its digits
        steep = np.logaddexp(np.log(weight) + own, np.log1p(-weight) + other)
        return loss.estimate(np.where(np.abs(own - other) < 1, mild, steep))

    def __str__(self) -> str:
        return f"balanced({self.weight:g}{'' if self.loss == 'mean' else f', {self.loss}'})"


Loss = str | Linex | GeneralEntropy | Balanced
Part = str | Linex | GeneralEntropy | float  # a plain loss, or the share below a quantile


def parts_of(loss: Loss) -> tuple[Part, ...]:
    return loss.parts if isinstance(loss, Balanced) else (loss,)


def as_loss(loss: object) -> Loss:
    """`loss`, or the one that it names, as in "linex(0.5)" or "balanced(0.3, linex(1))"."""
    if loss is None or isinstance(loss, Linex | GeneralEntropy | Balanced):
        return loss or "mean"
    if isinstance(loss, str):
        name, _, rest = loss.lower().replace(" ", "").partition("(")
        first, comma, inner = rest.removesuffix(")").partition(",")
        kinds: dict[str, Callable[..., Loss]] = {
            "linex": Linex,
            "entropy": GeneralEntropy,
            "generalentropy": GeneralEntropy,
            "balanced": Balanced,
        }
        if name in ("mean", "median") and not rest:
            return name
        try:
            kind, value = kinds[name], float(first)
        except (KeyError, ValueError):
            pass
        else:
            if kind is Balanced or not comma:
                return kind(value, inner) if comma else kind(value)
    raise DataError(
        f"loss is {loss!r:.60}. Use 'mean', 'median', Linex(c), GeneralEntropy(q) or "
        "Balanced(weight, loss)."
    )
