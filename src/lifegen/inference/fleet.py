"""The units that a forecast is about, and the failures to expect among them at any point."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.estimation.likelihood import Likelihood, Point
from lifegen.models.stress.columns import condition_text
from lifegen.models.stress.histories import History
from lifegen.samples.pooling import pools
from lifegen.support.arguments import Floats, Integers, floats, totals, vector
from lifegen.support.errors import DataError

ENDLESS = 1e13  # as a number of units, or a cumulative hazard


class Fleet(NamedTuple):
    """Rows of running units. A row with a `since` stands for others like it, not yet on record."""

    likelihood: Likelihood
    age: Floats
    units: Floats
    since: Floats  # NaN, or the age from which the row's failures were recorded, up to `age`
    rows: Integers | None = None  # of a regression's sample, if each has its own stress

    @property
    def most(self) -> float:
        return float(np.ceil(self.units.sum())) if np.isnan(self.since).all() else math.inf

    def _log_survivals(self, points: Floats, *ages: Floats) -> Floats:
        """Return a matrix of points by rows for each array of ages."""
        times = np.tile(np.concatenate(ages), (len(points), 1))
        rows = None if self.rows is None else np.tile(self.rows, len(ages))
        found = self.likelihood.log_survival(points, times, rows)
        return found.reshape(len(points), len(ages), -1).swapaxes(0, 1)

    def expectations(self, points: Floats, period: float) -> tuple[Floats, Floats]:
        """Return the failures to come and the hazard, for a unit of each row at each point."""
        now, later = self._log_survivals(points, self.age, self.age + period)
        with np.errstate(all="ignore"):
            hazards = np.where(later > -ENDLESS, np.maximum(now - later, 0), ENDLESS)
            means = -np.expm1(-hazards)
            if (unseen := ~np.isnan(self.since)).any():
                # Times the odds against a failure's being on record already (Lawless 1994).
                (start,) = self._log_survivals(points, np.where(unseen, self.since, -np.inf))
                means = np.where(unseen, means / np.expm1(start - now), means)
        return means, hazards

    def rate(self, means: Floats, hazards: Floats) -> Any:
        """The one cumulative hazard that would give as many failures; with no limit, their share.

        Unlike the expected number, it keeps its digits when nearly all units fail.
        """
        weights = self.units / self.units.sum()
        share = means @ weights
        if math.isinf(self.most):
            return share
        if (share < 0.5).all():
            return -np.log1p(-share)
        left = np.logaddexp.reduce(np.log(weights) - hazards, axis=-1)
        return np.where(share < 0.5, -np.log1p(-np.minimum(share, 0.5)), -left)

    def rates(self, period: float, points: Floats) -> Floats:
        """`rate` at each row of points."""
        return np.asarray(self.rate(*self.expectations(points, period)))

    def pooled(self, keys: Floats, most: int) -> tuple[Fleet, Any]:
        """Fewer rows, and the place of each present one among them."""
        places, kept = np.zeros(len(keys), int), np.zeros(0, int)
        for kind in (np.isnan(self.since), ~np.isnan(self.since)):
            pool, middles = pools(keys[kind], most)
            places[kind], kept = len(kept) + pool, np.append(kept, np.flatnonzero(kind)[middles])
        units, rows = totals(places, self.units), None if self.rows is None else self.rows[kept]
        return Fleet(self.likelihood, self.age[kept], units, self.since[kept], rows), places


def fleet_of(
    likelihood: Likelihood, point: Point, ages: ArrayLike | None, count: ArrayLike | None
) -> Fleet:
    """The units of these ages, or else the sample's survivors."""
    if ages is None and count is not None:
        raise DataError("count is the number of units at each of `ages`. Give those too.")
    fleet = _survivors(likelihood) if ages is None else _given(likelihood, point, ages, count)
    if not fleet.units.any():
        condition = likelihood.condition
        where = f" at {condition_text(condition)}" if condition and ages is None else ""
        raise DataError(
            f"There are no running units{where} to forecast. Give the ages of those in service "
            "(ages=, or --ages in a command)."
        )
    kept = fleet.units > 0
    rows = None if fleet.rows is None else fleet.rows[kept]
    return Fleet(likelihood, fleet.age[kept], fleet.units[kept], fleet.since[kept], rows)


def _survivors(likelihood: Likelihood) -> Fleet:
    sample, rows = likelihood.sample, None
    cutoff = np.full(len(sample), np.inf) if sample.cutoff is None else sample.cutoff
    entry, unseen = -np.inf if sample.entry is None else sample.entry, cutoff < np.inf
    units = sample.count * (unseen | (sample.upper == np.inf)) * 1.0
    if columns := likelihood.columns:
        rows = np.arange(len(sample))
        if likelihood.condition and isinstance(columns, History):
            raise DataError(
                "The survivors have had several stresses. Forecast them from the regression "
                "itself, as their histories go on (in a command, without --use); or give the ages "
                "of units at this condition."
            )
        for name, value in (likelihood.condition or {}).items():
            units *= columns[name] == value
    ages, since = np.where(unseen, cutoff, sample.lower), np.where(unseen, entry, np.nan)
    return Fleet(likelihood, ages, units, since, rows)


def _given(likelihood: Likelihood, point: Point, ages: ArrayLike, count: ArrayLike | None) -> Fleet:
    if likelihood.needs_condition:
        raise DataError(f"Units of other ages need one life. {likelihood.how_to_name}.")
    age, model = vector("ages", np.atleast_1d(floats("ages", ages))), likelihood.life.model(point)
    units = floats("count", 1 if count is None else count)
    units = vector("count", units if units.ndim else np.full(len(age), units), len(age))
    possible = np.isfinite(age) & (model.logsf(age) > -np.inf)
    for name, values, valid, remedy in (
        ("ages", age, possible, f"an age that a unit can reach under {model}"),
        ("count", units, (units >= 0) & (units < ENDLESS), f"a number from 0 to under {ENDLESS:g}"),
    ):
        if not valid.all():
            row = int(valid.argmin())
            raise DataError(
                f"{name} is {values[row]:g} in row {row} (counting from 0). Give {remedy}."
            )
    return Fleet(likelihood, age, units, np.full(len(age), np.nan))
