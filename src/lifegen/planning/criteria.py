"""What makes one test better than another."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lifegen.expectations.free import Fixed, hold
from lifegen.models.family import Model
from lifegen.models.quantities import Quantity
from lifegen.support.arguments import Floats, number
from lifegen.support.errors import DataError

Criterion: TypeAlias = "str | Quantity | Cost | Callable[..., float]"


@dataclass(frozen=True)
class Cost:
    """unit x n + failure x expected failures + time x expected duration + variance x `of`.

    `of` is "D", "A", a parameter's name or a quantity. Its term puts a price on imprecision;
    without it, the cheapest test is one that tells little.
    """

    unit: float = 0.0
    failure: float = 0.0
    time: float = 0.0
    variance: float = 0.0
    of: str | Quantity = "D"

    def __post_init__(self) -> None:
        for name in ("unit", "failure", "time", "variance"):
            price = number(f"Cost: {name}", getattr(self, name))
            if not 0 <= price < math.inf:
                raise DataError(f"Cost: {name} is {price:g}. Give a finite price, 0 or more.")
            object.__setattr__(self, name, price)
        if not (self.unit or self.failure or self.time or self.variance):
            raise DataError("Cost: every price is 0. Give unit, failure, time or variance.")
        if not isinstance(self.of, str | Quantity) or self.of == "entropy":
            raise DataError(
                f"Cost: of is {self.of!r:.60}. Give 'D', 'A', a parameter's name or a quantity."
            )


def label(criterion: Criterion) -> str:
    """The name of a criterion's value, for a table or an axis."""
    if isinstance(criterion, str):
        known = {"D": "generalised variance", "A": "sum of variances", "entropy": "entropy"}
        return known.get(criterion, f"variance of {criterion}")
    if isinstance(criterion, Quantity):
        return f"variance of {criterion}"
    return "cost" if isinstance(criterion, Cost) else "criterion"


def duration_limit(max_duration: float | None) -> float:
    return math.inf if max_duration is None else number("max_duration", max_duration)


def slopes(model: Model, free: tuple[int, ...], target: object, place: str) -> Floats:
    """The gradient, in the free parameters, of a quantity or of the parameter with this name."""
    if isinstance(target, Quantity):
        gradient = target.gradient(model)[list(free)]
    else:
        gradient = np.equal(free, model.family.position(target, place)).astype(float)
    if not np.isfinite(gradient).all():
        raise DataError(f"{place}: {target} is not finite under {model}. Use a quantile.")
    if not gradient.any():
        raise DataError(
            f"{place}: {target} does not depend on any free parameter of {model}, so every test "
            "knows it exactly. Choose something else, or fix fewer parameters."
        )
    return gradient


def inverse_factor(information: Floats) -> Floats:
    """R with inverse = R'R, for matrices along the last two axes; NaN where one is singular.

    It is the inverse of Cholesky's factor. LAPACK would stop at the first singular matrix, and is
    slower on many small ones.
    """
    size = information.shape[-1]
    rest = np.moveaxis(information, (-2, -1), (0, 1)).copy()
    factor = np.zeros_like(rest)
    factor[range(size), range(size)] = 1
    with np.errstate(all="ignore"):
        for j in range(size):
            pivot = np.where(rest[j, j] > 1e-12 * information[..., j, j], rest[j, j], np.nan)
            for k in range(j + 1, size):
                ratio = rest[k, j] / pivot
                rest[k] -= ratio * rest[j]
                factor[k] -= ratio * factor[j]
            factor[j] /= np.sqrt(pivot)
    return np.moveaxis(factor, (0, 1), (-2, -1))


def variance(information: Floats, gradient: Floats) -> Floats:
    """By the delta method; infinite if the information is singular."""
    value = np.square(inverse_factor(information) @ gradient).sum(axis=-1)
    return np.where(np.isnan(value), np.inf, value)


class Objective:
    """A checked criterion for one model, as a loss: the less, the better."""

    def __init__(
        self, model: Model, criterion: Criterion, fixed: Fixed, counts: bool = False
    ) -> None:
        self.model, self.free = hold(model, fixed)
        self.criterion = criterion
        self.is_entropy = isinstance(criterion, str) and criterion == "entropy"
        self._measure = criterion.of if isinstance(criterion, Cost) else criterion
        self._gradient: Floats | None = None
        self._extras: list[str] = []
        if self.is_entropy and not counts:
            raise DataError(
                "criterion 'entropy' is that of an inspection test's failure counts. For timed "
                "failures use 'D', 'A', a parameter's name or a quantity."
            )
        if callable(self._measure) and not isinstance(self._measure, type):
            self._extras = _extras(self._measure)
        elif isinstance(self._measure, str) and self._measure in ("D", "A", "entropy"):
            pass
        elif isinstance(self._measure, Quantity) or self._is_parameter(self._measure):
            self._gradient = slopes(self.model, self.free, self._measure, "criterion")
        else:
            raise DataError(
                f"criterion is {self._measure!r:.60}. Use 'D', 'A', 'entropy', a parameter "
                f"({', '.join(self.model.family.parameters)}), a quantity such as "
                "lg.Quantile(0.1), an lg.Cost or a function."
            )

    def _is_parameter(self, name: object) -> bool:
        names = self.model.family.parameters
        return isinstance(name, str) and (name in names or name.removesuffix("_") in names)

    @property
    def fixed(self) -> tuple[str, ...]:
        return tuple(n for j, n in enumerate(self.model.family.parameters) if j not in self.free)

    def check_identified(self, cells: int, noun: str) -> None:
        """Counts in so many intervals determine no more than as many parameters."""
        if cells < len(self.free) and not self.is_entropy:
            raise DataError(
                f"{cells} {noun} cannot identify the {len(self.free)} free parameters of "
                f"{self.model.family.name}. Use at least {len(self.free)}, or fix a parameter."
            )

    def losses(
        self, information: Floats, duration: Floats, failures: Floats | float, n: int
    ) -> Floats:
        """For tests along the first axis."""
        cost = self.criterion
        if callable(cost):
            tests = zip(
                information, duration, np.broadcast_to(failures, len(duration)), strict=True
            )
            return np.array(
                [
                    self._call(cost, matrix, duration=float(time), failures=float(seen), n=n)
                    for matrix, time, seen in tests
                ]
            )
        if not isinstance(cost, Cost):
            return self._imprecision(information)
        total = np.zeros(len(information)) + cost.unit * n + cost.failure * failures
        if cost.time:
            total += cost.time * duration
        if cost.variance:
            total += cost.variance * self._imprecision(information)
        return total

    def loss(self, information: Floats, duration: float, failures: float, n: int) -> float:
        return float(self.losses(information[None], np.array([duration]), failures, n)[0])

    def _imprecision(self, information: Floats) -> Floats:
        if self._gradient is not None:
            return variance(information, self._gradient)
        with np.errstate(over="ignore"):
            squares = np.square(inverse_factor(information))
            if self._measure == "D":
                value = squares.diagonal(axis1=-2, axis2=-1).prod(axis=-1)
            else:
                value = squares.sum(axis=(-2, -1))
        return np.where(np.isnan(value), np.inf, value)

    def _call(self, function: Callable[..., float], matrix: Floats, **known: float) -> float:
        value = function(matrix.copy(), **{name: known[name] for name in self._extras})
        return number("the value of the criterion function", value)


def _extras(function: Callable[..., float]) -> list[str]:
    """Which facts a criterion function asks for by name, after the information matrix."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return []
    after_first = list(signature.parameters)[1:]
    names: list[str] = [name for name in ("duration", "failures", "n") if name in after_first]
    try:
        signature.bind(None, **dict.fromkeys(names))
    except TypeError:
        raise DataError(
            f"criterion takes {signature}. Give a function of the information matrix, and of any "
            "of duration, failures and n under those names."
        ) from None
    return names
