"""Predict the number of failures among the units that are still running.

The profile likelihood gives a confidence distribution for the expected number. A draw from that
scales every unit's hazard alike, and the failures are then drawn unit by unit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import by_likelihood
from lifegen.models.family import RIGHT
from lifegen.models.model import Model
from lifegen.models.quantities import Quantity
from lifegen.samples.pooling import pools
from lifegen.support.arguments import Floats, floats, probability, totals, vector
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator
from lifegen.support.tables import Reported, Table

from .intervals import intervals
from .intervals.targets import Range
from .misfit import misfit

_SIDES = {"both": (True, True), "lower": (True, False), "upper": (False, True)}
_ROOTS = (0.6, 1.2, 1.8, 2.4, 3.0, 3.8)  # of the likelihood ratio, where the profile is followed
_MOST_AGES = 400  # on the profile
_MOST_GROUPS = 32  # in the draws
_DRAWS = 20_000
_ENDLESS = 1e13


@dataclass(frozen=True, repr=False)
class Prediction(Reported):
    """The failures `expected` within `period` from now, and the bounds `low` and `high`.

    These four are numbers, or tuples if several periods were given. `at_risk` is the number of
    units that are known to be running.
    """

    model: Model
    at_risk: float
    period: Any
    expected: Any
    low: Any
    high: Any
    level: float
    side: str = "both"
    notes: tuple[str, ...] = ()

    @property
    def rows(self) -> list[tuple[float, float, float, float]]:
        """For each period: itself, the expected failures, and the two bounds."""
        columns = self.period, self.expected, self.low, self.high
        return list(zip(*(np.atleast_1d(column).tolist() for column in columns), strict=True))

    def table(self) -> Table:
        kind = "intervals" if self.side == "both" else f"{self.side} bounds"
        among = f" among {self.at_risk:,.10g} running units" if self.at_risk else ""
        return Table(
            [f"Failures to come{among}", f"under {self.model}"],
            ["within", "expected", "lower", "upper"],
            self.rows,
            [
                f"{100 * self.level:g}% prediction {kind}, which allow for the error of the fit",
                *self.notes,
            ],
        )


class _Fleet(NamedTuple):
    """Rows of running units. A row with a `since` stands for others like it, not yet on record."""

    age: Floats
    count: Floats
    since: Floats  # NaN, or the age from which the row's failures were recorded, up to `age`

    @property
    def room(self) -> Range:
        return Range(0.0, float(self.count.sum()) if np.isnan(self.since).all() else math.inf)

    def means(self, model: Model, period: float) -> tuple[Floats, Floats]:
        """The failures to come for each unit of each row, and their gradients."""
        now, later = (model.terms(RIGHT, self.age + ahead, 1) for ahead in (0, period))
        with np.errstate(all="ignore"):
            change = np.where(later[0] > -np.inf, later - now, 0)
            change[0, later[0] == -np.inf] = -np.inf
            means, slopes = -np.expm1(change[0]), -np.exp(change[0]) * change[1:]
            if (unseen := ~np.isnan(self.since)).any():
                # The odds against a failure's being on record already (Lawless 1994).
                start = model.terms(RIGHT, np.where(unseen, self.since, -np.inf), 1)
                odds = 1 / np.expm1(start[0] - now[0])
                odds_slopes = np.nan_to_num(odds * (1 + odds) * (now[1:] - start[1:]))
                slopes = np.where(unseen, slopes * odds + means * odds_slopes, slopes)
                means = np.where(unseen, means * odds, means)
        return np.maximum(means, 0), slopes

    def pooled(self, keys: Floats, most: int) -> tuple[_Fleet, Any]:
        """Fewer rows, and the place of each present one among them."""
        places, kept = np.zeros(len(keys), int), np.zeros(0, int)
        for kind in (np.isnan(self.since), ~np.isnan(self.since)):
            pool, middles = pools(keys[kind], most)
            places[kind], kept = len(kept) + pool, np.append(kept, np.flatnonzero(kind)[middles])
        return _Fleet(self.age[kept], totals(places, self.count), self.since[kept]), places


@dataclass(frozen=True, eq=False)
class _Expected(Quantity):
    """The expected number of failures, stretched over the whole line."""

    fleet: _Fleet
    period: float

    def value(self, model: Model) -> float:
        total = self.fleet.means(model, self.period)[0] @ self.fleet.count
        return self.fleet.room.position(float(total))

    def gradient(self, model: Model) -> Floats:
        means, slopes = self.fleet.means(model, self.period)
        total = float(means @ self.fleet.count)
        return np.asarray(slopes @ self.fleet.count / self.fleet.room.slope(total)[0])

    def __str__(self) -> str:
        return "expected number of failures"


def forecast(
    fit: Estimate,
    period: float | Sequence[float],
    level: float = 0.95,
    side: str = "both",
    *,
    ages: ArrayLike | None = None,
    count: ArrayLike | None = None,
    seed: Seed = 0,
) -> Prediction:
    """The failures among the sample's survivors, as each ages by `period`; or by each of several.

    To forecast other units, or only the survivors that are still in service, give their `ages` and
    any `count` of each. A sample with cutoffs also has survivors that are not on record, and these
    are included. Failed units are not replaced.
    """
    if not isinstance(fit, Estimate):
        raise DataError(f"fit is a {type(fit).__name__}. Give the result of lg.fit.")
    level, periods = probability("level", level), floats("period", period)
    if periods.ndim > 1 or not periods.size or not ((periods > 0) & (periods < np.inf)).all():
        raise DataError(f"period is {period!r:.60}. Give a positive, finite time, or a list.")
    if side not in _SIDES:
        raise DataError(f"side is {side!r:.40}. Use 'both', 'lower' or 'upper'.")
    if level > 0.999:
        raise DataError(f"level is {level}, beyond the reach of the draws. Give 0.999 or less.")
    fleet, mle, rows = _fleet(fit, ages, count), by_likelihood(fit), []
    tail, entropy = (1 - level) / sum(_SIDES[side]), generator(seed).integers(2**63)
    for each in periods.ravel().tolist():
        draws = _draws(mle, fleet, each, generator(entropy))
        bounds = np.quantile(draws, [tail, 1 - tail], method="inverted_cdf")
        low, high = np.where(_SIDES[side], bounds, [0, np.ceil(fleet.room.high)]).tolist()
        rows.append((each, float(fleet.means(fit.model, each)[0] @ fleet.count), low, high))
    columns: Any = tuple(zip(*rows, strict=True)) if periods.ndim else rows[0]
    known = np.isnan(fleet.since)
    unseen = ["These include units that are not on record, as they outlived their cutoffs."]
    notes = (*unseen * (not known.all()), *fit.notes, *misfit(mle).words(fit.family.name))
    at_risk, (ahead, expected, low, high) = float(fleet.count[known].sum()), columns
    return Prediction(fit.model, at_risk, ahead, expected, low, high, level, side, notes)


def _fleet(fit: Estimate, ages: ArrayLike | None, count: ArrayLike | None) -> _Fleet:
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
            ("count", units, (units >= 0) & (units < _ENDLESS), "a number of units, 0 or more"),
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
    return _Fleet(age[units > 0], units[units > 0], since[units > 0])


def _draws(fit: Estimate, fleet: _Fleet, period: float, rng: np.random.Generator) -> Floats:
    means = fleet.means(fit.model, period)[0]
    groups, places = fleet.pooled(means, _MOST_GROUPS)
    shares, known = totals(places, fleet.count * means) / groups.count, np.isnan(groups.since)
    with np.errstate(divide="ignore"):
        rates = np.where(known, np.minimum(-np.log1p(-np.minimum(shares, 1)), 700), shares)

    def scaled(logs: Floats) -> Floats:
        values = np.exp(logs)[:, None] * rates
        return np.where(known, -np.expm1(-values), np.minimum(values, _ENDLESS / groups.count))

    logs, room = np.zeros(_DRAWS), fleet.room
    centre = room.position(float(shares @ groups.count))
    if math.isfinite(centre):
        grid = np.sinh(np.linspace(-4.5, 4.5, 901))
        reached = np.clip(list(map(room.position, scaled(grid) @ groups.count)), -1e3, 1e3)
        logs = np.interp(centre + _shifts(fit, fleet, period), reached, grid)
    chances, draws = scaled(logs), np.zeros(_DRAWS)
    for chance, units, is_known in zip(chances.T, groups.count.tolist(), known, strict=True):
        if is_known:
            draws += rng.binomial(int(units), chance)
            draws += rng.random(_DRAWS) < units % 1 * chance if units % 1 else 0
        else:
            draws += rng.poisson(rng.standard_gamma(units, _DRAWS) * chance)
    return np.where(draws < _ENDLESS / 1e3, draws, room.high)


def _shifts(fit: Estimate, fleet: _Fleet, period: float) -> Floats:
    """Evenly spread quantiles of the confidence distribution, less the estimate."""
    target, normal = _Expected(fleet.pooled(fleet.age, _MOST_AGES)[0], period), NormalDist()
    rows = [intervals(fit, [target], 2 * normal.cdf(root) - 1)[0] for root in _ROOTS]
    bounds = [*(row.low for row in rows[::-1]), rows[0].estimate, *(row.high for row in rows)]
    shifts = np.clip(np.sort(bounds) - rows[0].estimate, -1e3, 1e3)
    roots = list(map(normal.inv_cdf, (np.arange(_DRAWS) + 0.5) / _DRAWS))
    return np.interp(roots, [*(-root for root in _ROOTS[::-1]), 0, *_ROOTS], shifts)
