"""The units that a forecast is about, and the failures to expect among them under a model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.estimation.estimate import Estimate
from lifegen.models.family import RIGHT
from lifegen.models.model import Model
from lifegen.models.quantities import Quantity
from lifegen.samples.pooling import pools
from lifegen.support.arguments import Floats, floats, totals, vector
from lifegen.support.errors import DataError

ENDLESS = 1e13  # as a number of units, or a cumulative hazard


class Fleet(NamedTuple):
    """Rows of running units. A row with a `since` stands for others like it, not yet on record."""

    age: Floats
    units: Floats
    since: Floats  # NaN, or the age from which the row's failures were recorded, up to `age`

    @property
    def most(self) -> float:
        return float(np.ceil(self.units.sum())) if np.isnan(self.since).all() else math.inf

    def hazards(self, model: Model, period: float) -> Floats:
        """Each row's cumulative hazard over the period, and then its gradient."""
        now, later = (model.terms(RIGHT, self.age + ahead, 1) for ahead in (0, period))
        with np.errstate(invalid="ignore"):
            hazards = np.where(later[0] > -ENDLESS, now - later, 0)
        hazards[0] = np.where(later[0] > -ENDLESS, np.maximum(hazards[0], 0), ENDLESS)
        return hazards

    def means(self, model: Model, period: float) -> tuple[Floats, Floats]:
        """The failures to come for each unit of each row, and their gradients."""
        hazards = self.hazards(model, period)
        means, slopes = -np.expm1(-hazards[0]), np.exp(-hazards[0]) * hazards[1:]
        if (unseen := ~np.isnan(self.since)).any():
            # The odds against a failure's being on record already (Lawless 1994).
            start, now = (
                model.terms(RIGHT, ages, 1)
                for ages in (np.where(unseen, self.since, -np.inf), self.age)
            )
            with np.errstate(all="ignore"):
                odds = 1 / np.expm1(start[0] - now[0])
                odds_slopes = np.nan_to_num(odds * (1 + odds) * (now[1:] - start[1:]))
                slopes = np.where(unseen, slopes * odds + means * odds_slopes, slopes)
                means = np.where(unseen, means * odds, means)
        return means, slopes

    def rate(self, means: Floats, hazards: Floats) -> Any:
        """The one cumulative hazard that would give as many failures; with no limit, their share.

        Unlike the expected number, it keeps its digits when nearly all units fail.
        """
        weights = self.units / self.units.sum()
        if math.isinf(self.most):
            return means @ weights
        share, left = means @ weights, np.logaddexp.reduce(np.log(weights) - hazards, axis=-1)
        return np.where(share < 0.5, -np.log1p(-np.minimum(share, 0.5)), -left)

    def pooled(self, keys: Floats, most: int) -> tuple[Fleet, Any]:
        """Fewer rows, and the place of each present one among them."""
        places, kept = np.zeros(len(keys), int), np.zeros(0, int)
        for kind in (np.isnan(self.since), ~np.isnan(self.since)):
            pool, middles = pools(keys[kind], most)
            places[kind], kept = len(kept) + pool, np.append(kept, np.flatnonzero(kind)[middles])
        return Fleet(self.age[kept], totals(places, self.units), self.since[kept]), places


@dataclass(frozen=True, eq=False)
class LogRate(Quantity):
    fleet: Fleet
    period: float

    def value(self, model: Model) -> float:
        means, hazards = (
            self.fleet.means(model, self.period),
            self.fleet.hazards(model, self.period),
        )
        with np.errstate(divide="ignore"):
            return float(np.log(self.fleet.rate(means[0], hazards[0])))

    def gradient(self, model: Model) -> Floats:
        fleet, rate = self.fleet, math.exp(self.value(model))
        if math.isinf(fleet.most):
            slopes = fleet.means(model, self.period)[1]
        else:
            hazards = fleet.hazards(model, self.period)
            slopes = np.exp(rate - hazards[0]) * hazards[1:]
        return np.asarray(slopes @ fleet.units / fleet.units.sum() / rate)

    def __str__(self) -> str:
        return "expected number of failures"


def fleet_of(fit: Estimate, ages: ArrayLike | None, count: ArrayLike | None) -> Fleet:
    sample = fit.sample
    if ages is None and count is not None:
        raise DataError("count is the number of units at each of `ages`. Give those too.")
    if ages is None:
        cutoff = np.full(len(sample), np.inf) if sample.cutoff is None else sample.cutoff
        entry, unseen = -np.inf if sample.entry is None else sample.entry, cutoff < np.inf
        age = np.where(unseen, cutoff, sample.lower)
        units = sample.count * (unseen | (sample.upper == np.inf)) * 1.0
        since = np.where(unseen, entry, np.nan)
    else:
        age = vector("ages", np.atleast_1d(floats("ages", ages)))
        units = floats("count", 1 if count is None else count)
        units = vector("count", units if units.ndim else np.full(len(age), units), len(age))
        since = np.full(len(age), np.nan)
        possible = np.isfinite(age) & (fit.model.logsf(age) > -np.inf)
        for name, values, valid, remedy in (
            ("ages", age, possible, f"an age that a unit can reach under {fit.model}"),
            ("count", units, (units >= 0) & (units < ENDLESS), "a number of units, 0 or more"),
        ):
            if not valid.all():
                row = int(valid.argmin())
                raise DataError(
                    f"{name} is {values[row]:g} in row {row} (counting from 0). Give {remedy}."
                )
    if not units.any():
        raise DataError(
            "There are no running units to forecast. Give the ages of those in service (ages=, "
            "or --ages in a command)."
        )
    return Fleet(age[units > 0], units[units > 0], since[units > 0])
