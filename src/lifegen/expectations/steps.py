"""The information of one unit in a step-stress test, in the parameters and the coefficients."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from lifegen.models.family import Model
from lifegen.models.kernel_table import RIGHT
from lifegen.models.stress.scaling import scaled_slopes
from lifegen.samples.schemes import TypeI
from lifegen.support.arguments import Floats

from .counts import binomial_information
from .fisher import information
from .panels import check_close, gram, hazard_slopes


class Stepped:
    """A unit of `model`, under the centred terms in each row of `offsets` until that step's end.

    A row's slope in the coefficients is the mean of the terms over its age, times its slope in the
    log of a factor on life. A failure's also has the slope of its rate of ageing.
    """

    def __init__(self, model: Model, slopes: Floats, offsets: Floats, ends: Floats) -> None:
        self.model, self.offsets, self.ends = model, offsets, ends
        self.rates = np.exp(-offsets @ slopes)
        doses = np.diff(ends, prepend=0) * self.rates
        self.ages = np.append(0, np.cumsum(doses))
        # Within step k, the terms' mean over the age a is offsets[k] + lags[k]/a.
        sums = np.cumsum(doses[:, None] * offsets, axis=0)
        self.lags = sums - self.ages[1:, None] * offsets
        self.lags[0] = 0
        self.hazards = 0.0 - model.logsf(np.append(-math.inf, self.ages[1:]))
        self.stretch = _stretch(model)

    @property
    def shares(self) -> Floats:
        """The chance of failing in each step."""
        with np.errstate(invalid="ignore"):
            shares = np.exp(-self.hazards[:-1]) * -np.expm1(-np.diff(self.hazards))
        return np.asarray(np.nan_to_num(shares))

    def timed(self) -> Floats:
        """If its failure is timed, until the last end."""
        steps = zip(self.hazards, self.hazards[1:], strict=False)
        parts = (gram(functools.partial(self._factors, k), *ends) for k, ends in enumerate(steps))
        return np.asarray(sum(parts))

    def _factors(self, step: int, hazards: Floats) -> Floats:
        """The gradient of the log hazard, times the root of the survival."""
        model = self.model
        ages = model.time_at(hazards)
        slopes = hazard_slopes(model, ages)
        rise = self.stretch @ slopes  # at a fixed age; one more is the hazard's fall in log age
        effects = self.offsets[step, :, None] * rise + self.lags[step, :, None] * (rise + 1) / ages
        return np.asarray(np.vstack([slopes, effects]) * np.exp(-hazards / 2))

    def inspected(self, times: Sequence[float]) -> Floats:
        """If it is seen only at these times."""
        steps = np.minimum(np.searchsorted(self.ends, times), len(self.ends) - 1)
        ages = self.ages[steps + 1] - (self.ends[steps] - times) * self.rates[steps]
        terms = self.model.terms(RIGHT, ages, order=1)
        means = self.offsets[steps] + self.lags[steps] / ages[:, None]
        slopes = np.diff(np.vstack([terms[1:], means.T * (self.stretch @ terms[1:])]), prepend=0)
        on_test = np.exp(np.append(0, terms[0, :-1]))
        with np.errstate(invalid="ignore"):
            return binomial_information(slopes, -np.diff(terms[0], prepend=0), on_test)

    def check(self, matrix: Floats, free: Sequence[int]) -> None:
        """In the parameters, the result of `timed` is that of a plain test to the same age."""
        # The coefficients move whatever parameter a factor on life moves.
        moving = [j in free or rate != 0 for j, rate in enumerate(self.stretch.tolist())]
        known = [name for name, moves in zip(self.model.params, moving, strict=True) if not moves]
        exact = information(self.model, TypeI(1, self.ages[-1]), known)
        own = matrix[np.ix_(*[np.flatnonzero(moving)] * 2)]
        check_close(self.model, own, exact)


@functools.lru_cache(16)
def _stretch(model: Model) -> Floats:
    """How each parameter moves with the log of a factor on life."""
    return scaled_slopes(model.family, model.theta, 0.0)[:, -1]
