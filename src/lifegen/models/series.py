"""The life of a unit that fails by the first of several independent causes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats, floats
from lifegen.support.errors import DataError

from .family import RIGHT
from .model import Model
from .quantities import Mean, Quantile, Quantity, Survival

# A double-exponential rule for means over a unit exponential hazard (Takahasi and Mori 1974).
_STEPS = np.arange(-4, 6.3, 1 / 24)
_HAZARDS = np.exp(_STEPS - np.exp(-_STEPS))
_WEIGHTS = _HAZARDS * (1 + np.exp(-_STEPS)) * np.exp(-_HAZARDS) / 24


class Series(NamedTuple):
    """As a model of `lg.competing`, but with any number of parts and nothing to compile.

    Gradients are in the parameters of all parts, one after the other.
    """

    parts: tuple[Model, ...]

    def logsf(self, t: ArrayLike) -> Floats:
        return np.asarray(sum(part.logsf(t) for part in self.parts))

    def hazard(self, t: ArrayLike) -> Floats:
        return np.asarray(sum(part.hazard(t) for part in self.parts))

    def time_at(self, hazard: ArrayLike) -> Floats:
        """By bisection over the doubles themselves, which needs neither a bracket nor a scale."""

        def double(ranks: np.ndarray) -> Floats:
            return np.asarray(np.copysign(np.asarray(np.abs(ranks)).view(float), ranks))

        wanted = floats("hazard", hazard)
        high = np.full(wanted.shape, np.array(np.inf).view(np.int64))
        low = -high
        for _ in range(64):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            early = -self.logsf(double(middle)) <= wanted
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        end = min(part.support[1] for part in self.parts)
        return np.where(np.isnan(wanted), np.nan, np.minimum(double(high), end))

    def measure(self, quantity: Quantity) -> tuple[float, Floats]:
        """The quantity, and its gradient."""
        with np.errstate(all="ignore"):
            if isinstance(quantity, Survival):
                survival = math.exp(self.logsf(quantity.t))
                return survival, survival * self.slopes(quantity.t)
            if not isinstance(quantity, Quantile | Mean):
                raise DataError(
                    f"The target is {quantity!r:.60}. Give lg.Quantile(p), lg.Survival(t) or "
                    "lg.Mean(); for a parameter, use the fit of its mode."
                )
            hazards, weights = _HAZARDS, _WEIGHTS
            if isinstance(quantity, Quantile):
                hazards, weights = np.array([-math.log1p(-quantity.p)]), np.ones(1)
            times = self.time_at(hazards)
            terms, moves = times * weights, np.nan_to_num(self.slopes(times) / self.hazard(times))
            diverges = len(terms) > 1 and not terms[-1] < 1e-9 * np.abs(terms[:-1]).max() < np.inf
            return math.inf if diverges else float(terms.sum()), moves @ weights

    def slopes(self, t: ArrayLike) -> Floats:
        """The gradient of the log survival."""
        return np.concatenate([part.terms(RIGHT, t, 1)[1:] for part in self.parts])
