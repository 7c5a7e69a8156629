"""Predict the number of failures among the units that are still running.

The profile likelihood gives a confidence distribution for the expected number. A draw from that
scales every unit's hazard alike, and the failures are then drawn unit by unit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import by_likelihood
from lifegen.models.model import Model
from lifegen.support.arguments import Floats, floats, probability, totals
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator
from lifegen.support.tables import Reported, Table

from .fleet import ENDLESS, Fleet, LogRate, fleet_of
from .intervals import intervals
from .misfit import misfit

_SIDES = {"both": (True, True), "lower": (True, False), "upper": (False, True)}
_ROOTS = (0.6, 1.2, 1.8, 2.4, 3.0, 3.8)  # of the likelihood ratio, where the profile is followed
_MOST_AGES = 400  # on the profile
_MOST_GROUPS = 32  # in the draws
_DRAWS = 20_000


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
    fleet, mle, rows = fleet_of(fit, ages, count), by_likelihood(fit), []
    tail, entropy = (1 - level) / sum(_SIDES[side]), int(generator(seed).integers(2**63))
    for each in periods.ravel().tolist():
        draws = _draws(mle, fleet, each, generator(entropy))
        bounds = np.quantile(draws, [tail, 1 - tail], method="inverted_cdf")
        low, high = np.where(_SIDES[side], bounds, [0, fleet.most]).tolist()
        rows.append((each, float(fleet.means(fit.model, each)[0] @ fleet.units), low, high))
    columns: Any = tuple(zip(*rows, strict=True)) if periods.ndim else rows[0]
    known = np.isnan(fleet.since)
    unseen = ["These include units that are not on record, as they outlived their cutoffs."]
    certain = ["Where the fit lets no unit fail, or none survive, the bounds take it to be exact."]
    certain *= not all(_has_profile(mle, fleet, row[0]) for row in rows)
    notes = (*unseen * (not known.all()), *certain, *fit.notes, *misfit(mle).words(fit.family.name))
    at_risk, (ahead, expected, low, high) = float(fleet.units[known].sum()), columns
    return Prediction(fit.model, at_risk, ahead, expected, low, high, level, side, notes)


def _draws(fit: Estimate, fleet: Fleet, period: float, rng: np.random.Generator) -> Floats:
    means, hazards = fleet.means(fit.model, period)[0], fleet.hazards(fit.model, period)[0]
    groups, places = fleet.pooled(np.where(np.isnan(fleet.since), hazards, means), _MOST_GROUPS)
    shares, known = totals(places, fleet.units * means) / groups.units, np.isnan(groups.since)
    rates = np.where(known, -np.log1p(-np.minimum(shares, 0.999)), shares)
    rates = np.where(known & (shares > 0.999), groups.hazards(fit.model, period)[0], rates)

    def scaled(logs: Floats) -> tuple[Floats, Floats]:
        """The means and the hazards of the groups, with their rates multiplied."""
        values = np.exp(logs)[:, None] * rates
        endless = ENDLESS / groups.units
        return np.where(known, -np.expm1(-values), np.minimum(values, endless)), values

    logs, grid = np.zeros(_DRAWS), np.sinh(np.linspace(-4.5, 4.5, 901))
    if _has_profile(fit, fleet, period):
        reached = np.log(groups.rate(*scaled(grid)))
        logs = np.interp(reached[len(grid) // 2] + _shifts(fit, fleet, period), reached, grid)
    draws = np.zeros(_DRAWS)
    for mean, units, is_known in zip(scaled(logs)[0].T, groups.units.tolist(), known, strict=True):
        if is_known:
            draws += rng.binomial(int(units), mean)
            draws += rng.random(_DRAWS) < units % 1 * mean if units % 1 else 0
        else:
            draws += rng.poisson(rng.standard_gamma(units, _DRAWS) * mean)
    return np.where(draws < ENDLESS / 1e3, draws, fleet.most)


def _has_profile(fit: Estimate, fleet: Fleet, period: float) -> bool:
    """Not if no unit can fail under the fit, or none can survive, to within rounding."""
    return abs(LogRate(fleet, period).value(fit.model)) < math.log(ENDLESS) - 1


def _shifts(fit: Estimate, fleet: Fleet, period: float) -> Floats:
    """Evenly spread quantiles of the log rate's confidence distribution, less the estimate."""
    target, normal = LogRate(fleet.pooled(fleet.age, _MOST_AGES)[0], period), NormalDist()
    rows = [intervals(fit, [target], 2 * normal.cdf(root) - 1)[0] for root in _ROOTS]
    bounds = [*(row.low for row in rows[::-1]), rows[0].estimate, *(row.high for row in rows)]
    shifts = np.clip(np.sort(bounds) - rows[0].estimate, -1e3, 1e3)
    roots = list(map(normal.inv_cdf, (np.arange(_DRAWS) + 0.5) / _DRAWS))
    return np.asarray(np.interp(roots, [*(-root for root in _ROOTS[::-1]), 0, *_ROOTS], shifts))
