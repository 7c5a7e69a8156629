"""What every distribution of lives offers, and what the compiled kernels give for one."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.core.engine.life import Life
from lifegen.core.engine.targets import Kind, Target
from lifegen.core.links import Link
from lifegen.support.arguments import Floats, floats
from lifegen.support.errors import DataError, warn

from .kernel_table import FAILURE, LEFT, RIGHT

_EXTREME = 1e8  # a parameter from which a formula may cancel
_DEEP = -500  # a log probability so low that its slope cannot be checked


class Lifetime:
    """A distribution of lives. Its functions take a number or an array, and keep the shape."""

    __slots__ = ()

    @property
    def parts(self) -> tuple[Member, ...]:
        """The independent causes, by the first of which a unit fails."""
        raise NotImplementedError

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support for part in self.parts), strict=True)
        return min(lows), min(highs)

    @property
    def immune_share(self) -> float:
        """The share of the units that never fail."""
        return math.prod(part.immune_share for part in self.parts)

    def logpdf(self, t: ArrayLike) -> Any:
        raise NotImplementedError

    def logcdf(self, t: ArrayLike) -> Any:
        raise NotImplementedError

    def logsf(self, t: ArrayLike) -> Any:
        raise NotImplementedError

    def hazard(self, t: ArrayLike) -> Any:
        raise NotImplementedError

    def mean(self) -> float:
        raise NotImplementedError

    def time_at(self, hazard: ArrayLike) -> Floats:
        """The inverse of the cumulative hazard."""
        raise NotImplementedError

    def time_over(self, hazards: Floats) -> Floats:
        """The same as `time_at`, but it may write over `hazards`."""
        return self.time_at(hazards)

    def pdf(self, t: ArrayLike) -> Any:
        """The density at x."""
        return np.exp(self.logpdf(t))

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of failing by x."""
        return np.exp(self.logcdf(t))

    def sf(self, t: ArrayLike) -> Any:
        """The probability of surviving past t."""
        return np.exp(self.logsf(t))

    def ppf(self, p: ArrayLike) -> Any:
        """The time by which a share p has failed."""
        shares = floats("p", p)
        outside = (shares < 0) | (shares > 1)
        if outside.any():
            raise DataError(f"p is {shares[outside].flat[0]:g}. Give proportions from 0 to 1.")
        with np.errstate(divide="ignore"):
            return self.time_at(-np.log1p(-shares))[()]


class Member(Lifetime):
    """A family at given parameters. `Model` adds what is built on this."""

    __slots__ = ("family", "theta")

    def __init__(self, family: Any, theta: tuple[float, ...]) -> None:
        self.family = family
        self.theta = theta

    @property
    def parts(self) -> tuple[Member, ...]:
        return (self,)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest life."""
        ends: tuple[float, float] = self.family.kernels.support(self.theta)
        return ends

    @property
    def immune_share(self) -> float:
        structure = self.family.structure
        return 0.0 if structure is None else float(structure.immune_share(self.theta))

    def terms(self, kind: int, t: ArrayLike, order: int = 0) -> Floats:
        """A log function, then its derivatives in the parameters, along the first axis."""
        found: Floats = self.family.kernels.terms(kind, self.theta, floats("t", t), order)
        return found

    def time_at(self, hazard: ArrayLike) -> Floats:
        times: Floats = self.family.kernels.quantile(self.theta, hazard)
        return times

    def time_over(self, hazards: Floats) -> Floats:
        times: Floats = self.family.kernels.quantile_over(self.theta, hazards)
        return times

    def logpdf(self, t: ArrayLike) -> Any:
        """The log of the density at x."""
        values = self._log(FAILURE, t)
        if np.isnan(values).any():  # as where a formula overflows, beyond all of the probability
            tails = np.minimum(self.terms(LEFT, t)[0], self.terms(RIGHT, t)[0])
            return np.where(np.isnan(values) & (tails == -np.inf), -np.inf, values)[()]
        return values

    def logcdf(self, t: ArrayLike) -> Any:
        """The log of `cdf`, accurate where that underflows."""
        return self._log(LEFT, t)

    def logsf(self, t: ArrayLike) -> Any:
        """The log of `sf`, accurate where that underflows."""
        return self._log(RIGHT, t)

    def _log(self, kind: int, t: ArrayLike) -> Any:
        values = self.terms(kind, t)[0]
        if not all(1 / _EXTREME < abs(value or 1) < _EXTREME for value in self.theta):
            self._check_digits(floats("t", t).ravel())
        return values

    def _check_digits(self, times: Floats) -> None:
        """Warn if the density is no longer the slope of the tails, at a few of these times."""
        times = times[np.isfinite(times)]
        times = times[[0, len(times) // 2, -1]] if len(times) > 3 else times
        tails = np.minimum(self.terms(LEFT, times)[0], self.terms(RIGHT, times)[0])
        for time, tail in zip(times.tolist(), tails.tolist(), strict=True):
            is_sound = tail < _DEEP or self.family.kernels.is_coherent(self.theta, time)
            if math.isnan(tail) or not is_sound:
                return warn(
                    f"The formulas of {self} lose their digits near {time:g}, so its values there "
                    "cannot be trusted. Use less extreme parameters, or the family that they near."
                )
        return None


def measure(
    model: Lifetime, kind: Kind, argument: float = 0.0, age: float = -math.inf
) -> tuple[Target, list[float]]:
    """A compiled target of a model's own parameters, with no link; and those parameters."""
    point: list[float] = []
    parts = []
    for part in model.parts:
        parts.append((part.family.kernels, range(len(point), len(point) + len(part.theta)), None))
        point += part.theta
    return Target(kind, argument, age, Link(), Life(len(point), parts)), point


def need_failures(model: Lifetime, what: str) -> None:
    """Refuse a model under which a wait for failures may never end."""
    if immune := model.immune_share:
        raise DataError(
            f"Under {model}, {100 * immune:.4g}% of the units never fail, so {what} may never "
            "end. Use a test that stops at a time, such as TypeI or Inspection."
        )
