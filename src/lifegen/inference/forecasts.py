"""Predict the number of failures among the units that are still running.

The profile likelihood gives a confidence distribution for the expected number. A draw from that
scales every unit's hazard alike, and the failures are then drawn unit by unit. A posterior
supplies draws of its own.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.fitted import Fitted, fitted_of
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.models.family import Model
from lifegen.models.series import Series
from lifegen.models.targets import LOG
from lifegen.support.arguments import Floats, floats, probability, totals
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator
from lifegen.support.tables import Reported, Table, with_unit

from .bayes.posterior import Integrated
from .fleet import ENDLESS, Fleet, fleet_of
from .intervals.likelihood import LikelihoodBounds
from .intervals.settings import checked_request
from .misfit import misfit

_SIDES = {"both": (True, True), "lower": (True, False), "upper": (False, True)}
_ROOTS = (0.6, 1.2, 1.8, 2.4, 3.0, 3.8)  # of the likelihood ratio, where the profile is followed
_MOST_AGES = 400  # on the profile, or under a posterior
_MOST_GROUPS = 32  # in the draws
_DRAWS = 20_000
_POSTERIOR_CHUNK = 1000  # draws whose hazards are held at a time


@dataclass(frozen=True, repr=False)
class Prediction(Reported):
    """The failures `expected` within `period` from now, and the bounds `low` and `high`.

    These four are numbers, or tuples if several periods were given. `at_risk` is the number of
    units that are known to be running.
    """

    model: Model | Series
    at_risk: float
    period: Any
    expected: Any
    low: Any
    high: Any
    level: float
    side: str = "both"
    notes: tuple[str, ...] = ()
    basis: str = field(default="", metadata={"optional": True})  # unless that is `model` alone
    source: str | None = field(default=None, compare=False, metadata={"optional": True})
    unit: str | None = field(default=None, compare=False, metadata={"optional": True})

    @property
    def rows(self) -> list[tuple[float, float, float, float]]:
        """For each period: itself, the expected failures, and the two bounds."""
        columns = self.period, self.expected, self.low, self.high
        return list(zip(*(np.atleast_1d(column).tolist() for column in columns), strict=True))

    def table(self) -> Table:
        kind = "intervals" if self.side == "both" else f"{self.side} bounds"
        among = f" among {self.at_risk:,.10g} running units" if self.at_risk else ""
        return Table(
            [f"Failures to come{among}", f"under {self.basis or self.model}"],
            [with_unit("within", self.unit), "expected", "lower", "upper"],
            self.rows,
            [
                f"{100 * self.level:g}% prediction {kind}, which allow for the error of the fit",
                *self.notes,
            ],
            self.source,
        )


def forecast(
    fit: Any,
    period: float | Sequence[float],
    level: float = 0.95,
    side: str = "both",
    *,
    ages: ArrayLike | None = None,
    count: ArrayLike | None = None,
    seed: Seed = 0,
) -> Prediction:
    """The failures among the sample's survivors, as each ages by `period`; or by each of several.

    `fit` is a fit, a regression, failure modes, or a posterior of any of these. A regression's
    survivors stay at their own stresses; at a condition, those that are there count.

    To forecast other units, or only the survivors that are still in service, give their `ages` and
    any `count` of each. A sample with cutoffs also has survivors that are not on record, and these
    are included. Failed units are not replaced.
    """
    level, periods = probability("level", level), floats("period", period)
    if periods.ndim > 1 or not periods.size or not ((periods > 0) & (periods < np.inf)).all():
        raise DataError(f"period is {period!r:.60}. Give a positive, finite time, or a list.")
    if side not in _SIDES:
        raise DataError(f"side is {side!r:.40}. Use 'both', 'lower' or 'upper'.")
    if level > 0.999:
        raise DataError(f"level is {level}, beyond the reach of the draws. Give 0.999 or less.")
    source = _FromPosterior(fit) if isinstance(fit, Integrated) else _FromFit(fit)
    likelihood, rows = source.likelihood, []
    fleet = fleet_of(likelihood, source.point, ages, count)
    tail, entropy = (1 - level) / sum(_SIDES[side]), int(generator(seed).integers(2**63))
    for each in periods.ravel().tolist():
        rng = generator(entropy)
        expected, groups, means = source.means(fleet, each, rng)
        bounds = np.quantile(_failures(groups, means, rng), [tail, 1 - tail], method="inverted_cdf")
        rows.append((each, expected, *np.where(_SIDES[side], bounds, [0, fleet.most]).tolist()))
    columns: Any = tuple(zip(*rows, strict=True)) if periods.ndim else rows[0]
    known, notes = np.isnan(fleet.since), list(dict.fromkeys(source.notes))
    if not known.all():
        notes.insert(
            0, "These include units that are not on record, as they outlived their cutoffs."
        )
    life, basis = likelihood.life, source.basis
    if isinstance(likelihood, RegressionLikelihood) and likelihood.condition is None:
        life = likelihood.life_at_centre
        basis = f"{basis or f'the {likelihood.title}'}, with each unit at its own stress"
    at_risk, (ahead, mean, low, high) = float(fleet.units[known].sum()), columns
    model = life.model(source.point)
    about = tuple(notes), basis, likelihood.sample.source, likelihood.sample.unit
    return Prediction(model, at_risk, ahead, mean, low, high, level, side, *about)


def _failures(groups: Fleet, means: Floats, rng: np.random.Generator) -> Floats:
    """Draw a number of failures for each row of `means`, which has one for each group's units."""
    draws, known = np.zeros(len(means)), np.isnan(groups.since)
    for mean, units, is_known in zip(means.T, groups.units.tolist(), known, strict=True):
        if is_known:
            draws += rng.binomial(int(units), mean)
            draws += rng.random(len(draws)) < units % 1 * mean if units % 1 else 0
        else:
            draws += rng.poisson(
                rng.standard_gamma(units, len(draws)) * np.minimum(mean, ENDLESS / units)
            )
    return np.where(draws < ENDLESS / 1e3, draws, groups.most)


def _grouped(fleet: Fleet, point: Any, period: float, most: int) -> tuple[Fleet, Any, Floats]:
    """Pool units of like risk. Return the pools, each row's pool, and each row's mean."""
    (means,), (hazards,) = fleet.expectations(np.array([point]), period)
    return *fleet.pooled(np.where(np.isnan(fleet.since), hazards, means), most), means


class _FromPosterior:
    def __init__(self, posterior: Integrated) -> None:
        self.posterior, self.likelihood = posterior, posterior.likelihood
        self.point = np.median(posterior.resampled(_POSTERIOR_CHUNK, generator(0)), axis=0)
        self.basis = f"the posterior of {self.likelihood.title}"
        self.notes: list[str] = []

    def means(self, fleet: Fleet, period: float, rng: Any) -> tuple[float, Fleet, Floats]:
        """The expected failures; some groups of units; and each draw's mean for each group."""
        pools = _grouped(fleet, self.point, period, _MOST_AGES)[0]
        groups, places, _ = _grouped(pools, self.point, period, _MOST_GROUPS)
        shares = np.eye(len(groups.units))[places] * pools.units[:, None] / groups.units
        chunks = np.split(self.posterior.resampled(_DRAWS, rng), _DRAWS // _POSTERIOR_CHUNK)
        means = np.vstack([pools.expectations(points, period)[0] @ shares for points in chunks])
        means = np.where(np.isnan(groups.since), np.minimum(means, 1), means)
        return float(means.mean(axis=0) @ groups.units), groups, means


class _FromFit:
    basis = ""

    def __init__(self, fit: Any) -> None:
        fitted = fitted_of(fit)
        self.likelihood, self.point = fitted.likelihood, fitted.point
        self.mle: Fitted = fitted.by_likelihood()
        self.notes = list(getattr(fit, "regression", fit).notes)
        if isinstance(fit, Estimate):
            mle = Estimate(fit.family, fit.sample, "mle", fit.fixed, tuple(self.mle.point), (), 0)
            self.notes += misfit(mle).words(fit.family.name)

    def means(self, fleet: Fleet, period: float, rng: Any) -> tuple[float, Fleet, Floats]:
        """As for a posterior. Each draw multiplies the rates of all the groups by one factor."""
        groups, places, means = _grouped(fleet, self.mle.point, period, _MOST_GROUPS)
        shares, known = totals(places, fleet.units * means) / groups.units, np.isnan(groups.since)
        rates = np.where(known, -np.log1p(-np.minimum(shares, 0.999)), shares)
        (hazards,) = groups.expectations(np.array([self.mle.point]), period)[1]
        rates = np.where(known & (shares > 0.999), hazards, rates)

        def scaled(logs: Floats) -> tuple[Floats, Floats]:
            """The means and the hazards of the groups, with their rates multiplied."""
            values = np.exp(logs)[:, None] * rates
            return np.where(known, -np.expm1(-values), values), values

        logs, grid = np.zeros(_DRAWS), np.sinh(np.linspace(-4.5, 4.5, 901))
        if (shifts := self._shifts(fleet, period)) is not None:
            reached = np.log(groups.rate(*scaled(grid)))
            logs = np.interp(reached[len(grid) // 2] + shifts, reached, grid)
        (expected,) = fleet.expectations(np.array([self.point]), period)[0] @ fleet.units
        return float(expected), groups, scaled(logs)[0]

    def _shifts(self, fleet: Fleet, period: float) -> Floats | None:
        """Evenly spread quantiles of the log rate's confidence distribution, less the estimate."""
        pools = _grouped(fleet, self.mle.point, period, _MOST_AGES)[0]
        rates = functools.partial(pools.rates, period)
        target = self.likelihood.function_target("the expected failures", rates)._replace(link=LOG)
        estimate, normal = target.value(self.mle.point), NormalDist()
        if not 3 / ENDLESS < estimate < (math.inf if self.mle.at_limit else ENDLESS / 3):
            self.notes.append(
                "Where the fit lets no unit fail, or none survive, the bounds take it to be exact."
            )
            return None
        request = checked_request(2 * normal.cdf(_ROOTS[-1]) - 1)
        method = LikelihoodBounds(self.mle, request)
        lows, highs = np.array([method.bounds_at(target, root) for root in _ROOTS]).T
        if np.isnan([lows[:-2], highs[:-2]]).any():
            self.notes.append("The profile likelihood was lost on one side, which is left open.")
        bounds = [*np.nan_to_num(lows), estimate, *np.where(np.isnan(highs), np.inf, highs)]
        shifts = np.clip(LOG.position(np.sort(bounds)) - math.log(estimate), -1e3, 1e3)
        roots = list(map(normal.inv_cdf, (np.arange(_DRAWS) + 0.5) / _DRAWS))
        return np.asarray(np.interp(roots, [*(-root for root in _ROOTS[::-1]), 0, *_ROOTS], shifts))
