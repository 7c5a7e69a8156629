"""Predict the times of failures that a test did not see, or of those in a new sample.

From a posterior the bounds are quantiles of the predictive distribution. From a fit they are
calibrated (Beran 1990; Lawless and Fredette 2005): in each simulated test, the failure is drawn
from the truth, and the hazard that passes until then is reckoned under that test's own fit. The
quantiles of this hazard are turned back into times under the real fit.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifegen.core.links import Link
from lifegen.estimation.estimate import Estimate
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.likelihood import Likelihood
from lifegen.estimation.regression.exposure import ExposureLikelihood
from lifegen.models.stress.columns import condition_text
from lifegen.support.arguments import Floats, probability, whole
from lifegen.support.errors import DataError, warn
from lifegen.support.limits import at_most
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table, before_units

from .bayes.posterior import Integrated
from .experiments import rerun
from .experiments.base import Maxima, Runs
from .misfit import misfit
from .setups import listed
from .unseen import Unseen, unseen_of
from .waits import Wait

_SIDES = {"both": (True, True), "lower": (True, False), "upper": (False, True)}
_SIZES = 9999, 1999  # by default: for up to two free parameters, and for more
_DRAWS = 32  # of the failure in each simulated test, which cost far less than its fit
_MOST_RUNS = 10**6  # their draws take about a gigabyte
_NEVER = 1e300  # a time by which every unit has failed that ever will
_CLIFFS = 1e-100, 1e3  # cumulative hazards
_MANY_LIMITS = 0.1  # the share of the runs, from which the coverage was found to fall short
_UNDEFINED = 1e-4  # the share of a posterior at which the formulas may give no value


@dataclass(frozen=True, repr=False)
class PredictedTimes(Reported):
    """The time of the failure of each `rank`: its `median`, and the bounds `low` and `high`.

    These four are numbers, or tuples if a list of ranks was given. `method` is "calibrated" or
    "predictive". The units have reached `age`, which is None for a new sample.
    """

    rank: Any
    low: Any
    median: Any
    high: Any
    level: float
    side: str
    method: str
    age: float | None
    about: tuple[str, ...]
    notes: tuple[str, ...]
    source: str | None = field(default=None, compare=False)  # of the sample
    unit: str | None = field(default=None, compare=False)

    @property
    def rows(self) -> list[tuple[int, float, float, float]]:
        """For each rank: itself, the lower bound, the median and the upper bound."""
        columns = self.rank, self.low, self.median, self.high
        return list(zip(*(np.atleast_1d(column).tolist() for column in columns), strict=True))

    def table(self) -> Table:
        kind = "intervals" if self.side == "both" else f"{self.side} bounds"
        how = {"calibrated": "calibrated prediction", "predictive": "posterior predictive"}
        below = [f"{100 * self.level:g}% {how[self.method]} {kind}", *self.notes]
        rows = before_units(self.rows, [self.unit or ""] * len(self.rows))
        return Table(self.about, ["rank", "lower", "median", "upper"], rows, below, self.source)


def predict(
    fit_or_posterior: Any,
    rank: int | Sequence[int] = 1,
    level: float = 0.95,
    side: str = "both",
    *,
    removed_at: float | None = None,
    future: Any = None,
    size: int | None = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
) -> PredictedTimes:
    """The time of the `rank`-th failure to come among the units that were left at the test's end.

    With `removed_at`, it is among those that were removed at that time. With `future`, a number of
    units or a scheme with fixed removals, it is the `rank`-th seen failure of a new sample.

    Give a fit, failure modes, a regression at a condition, or a posterior of any of these. From a
    fit the bounds are calibrated on `size` simulated tests: by default 9,999, or 1,999 for more
    than two free parameters. A posterior needs no simulation. Each rank's interval holds by itself.
    """
    level, source = probability("level", level), fit_or_posterior
    if not (isinstance(side, str) and side in _SIDES):
        raise DataError(f"side is {side!r:.40}. Use 'both', 'lower' or 'upper'.")
    if not (isinstance(source, Integrated) or hasattr(source, "fitted")):
        raise DataError(
            f"fit_or_posterior is of the type {type(source).__name__}. Give the result of lg.fit, "
            "lg.regress, lg.fit_joint, lg.fit_modes or lg.posterior."
        )
    likelihood = source.likelihood if isinstance(source, Integrated) else source.fitted().likelihood
    if isinstance(likelihood, ExposureLikelihood):
        likelihood = likelihood.as_loaded()
    unseen = unseen_of(likelihood, removed_at, future)
    ranks = _checked_ranks(rank, unseen)
    waits, tail = [unseen.wait(each) for each in ranks], (1 - level) / sum(_SIDES[side])
    wanted = np.array([_SIDES[side][0], True, _SIDES[side][1]])
    shares, notes = np.array([tail, 0.5, 1 - tail])[wanted], list[str]()
    start, end = likelihood.life.support(likelihood.held)
    ends = max(start, unseen.age), end
    times = np.tile([ends[0], math.nan, end], (len(ranks), 1))
    with np.errstate(all="ignore"):
        if isinstance(source, Integrated):
            method, basis = "predictive", "the posterior of"
            times[:, wanted] = _predictive(
                source, likelihood, unseen.age, waits, shares, ends, notes
            )
        else:
            method, basis, fitted = "calibrated", "the fit of", source.fitted()
            fitted, notes = fitted._replace(likelihood=likelihood), _notes_of(source)
            hazards = _calibrated(fitted, unseen, waits, shares, size, seed, n_jobs, notes)
            times[:, wanted] = _times_at(fitted, unseen.age, hazards, shares, ends, notes)
    if np.isposinf(times[:, wanted]).any():
        notes.append("An infinite time means that the failure may never come, or has no bound.")
    condition = likelihood.condition
    title = likelihood.title + (f" at {condition_text(condition)}" if condition else "")
    about = f"Times of the failures {unseen.text}", f"from {basis} {title}"
    columns: Any = ranks, *times.T.tolist()
    columns = [tuple(each) if np.ndim(rank) else each[0] for each in columns]
    facts = method, unseen.age if future is None else None, about, tuple(notes)
    origin = likelihood.sample.source, likelihood.sample.unit
    return PredictedTimes(*columns, level, side, *facts, *origin)  # type: ignore[call-arg]


def _checked_ranks(rank: Any, unseen: Unseen) -> list[int]:
    ranks = [whole("rank", each) for each in listed(rank)]
    if not ranks:
        raise DataError("rank is empty. Give 1 for the next failure, or a list of ranks.")
    if max(ranks) > unseen.failures:
        raise DataError(
            f"rank is {max(ranks)}, but there can be {unseen.failures:,} at most "
            f"{unseen.text}. Give {'1' if unseen.failures == 1 else f'1 to {unseen.failures}'}."
        )
    return ranks


def _notes_of(fit: Any) -> list[str]:
    notes = list(getattr(fit, "regression", fit).notes)
    if isinstance(fit, Estimate) and fit.method == "mle":
        notes += misfit(fit).words(fit.family.name)
    return notes


def _predictive(
    posterior: Integrated,
    likelihood: Likelihood,
    age: float,
    waits: list[Wait],
    shares: Floats,
    ends: tuple[float, float],
    notes: list[str],
) -> list[list[float]]:
    nodes = posterior.nodes
    points, weights = posterior.space.thetas(nodes.u), np.exp(nodes.log_weight)
    if posterior.lost > 0.1 * min(shares[0], 1 - shares[-1]):
        notes.append(
            f"The bounds leave out {100 * posterior.lost:.2g}% of the posterior, which is out of "
            "reach. Narrower priors would mend that."
        )

    def log_survival(time: float) -> Floats:
        return likelihood.log_survival(points, np.full((len(points), 1), time))[:, 0]

    reached = log_survival(age)

    def mixture(wait: Wait, time: float) -> float:
        chances = wait.cdf(reached - log_survival(time))
        if weights @ np.isnan(chances) > _UNDEFINED:
            raise DataError(
                f"The {likelihood.title} formulas give no value at {time:g} over much of the "
                "posterior. Give narrower priors, or a lower level."
            )
        return float(weights @ np.nan_to_num(chances))

    # The search is on a line that stretches the times beyond the age, from a likely one.
    link, likeliest = Link(ends[0], math.inf), likelihood.life.model(points[weights.argmax()])
    near = link.position(likeliest.time_at(np.array([1e-3, 0.1]) - likeliest.logsf(age)))
    first, step = (near[0], near[1] - near[0]) if 0 < near[1] - near[0] < math.inf else (0.0, 1.0)
    return [
        [_quantile(functools.partial(mixture, wait), link, p, first, step) for p in shares.tolist()]
        for wait in waits
    ]


def _quantile(
    cdf: Callable[[float], float], link: Link, share: float, first: float, step: float
) -> float:
    """Step out along the link until the share is passed. If it never is, the time is an end."""
    from scipy.optimize import brentq

    def excess(steps: float) -> float:
        return cdf(link.value(first + step * steps)) - share

    inner, outer = 0.0, 1.0 if excess(0) < 0 else -1.0
    while link.low < (time := link.value(first + step * outer)) < math.inf:
        if excess(outer) * outer >= 0:
            return float(link.value(first + step * brentq(excess, inner, outer, xtol=1e-9)))
        inner, outer = outer, 2 * outer
    return float(time)


def _refits(unseen: Unseen, likelihood: Likelihood, runs: Runs, fits: Maxima) -> Floats:
    """For each run with an estimate: whether it is at a limit, its units' age, and the estimate."""
    return np.column_stack([fits.at_limit, unseen.ages_in(runs, likelihood), fits.theta])[fits.ok]


def _reckoned(fitted: Fitted, refits: Floats, wait: Wait) -> Floats:
    """By run and draw: the hazard that the run's own fit reckons until a failure of the truth.

    The waits are independent of the runs, so evenly spread quantiles can stand for them.
    """
    likelihood, ages, points = fitted.likelihood, refits[:, 1:2], refits[:, 2:]
    truth, count = likelihood.life.model(fitted.point), len(refits) * _DRAWS
    waits = wait.quantiles((np.arange(count) + 0.5) / count).reshape(_DRAWS, -1).T
    hazards = waits - truth.logsf(ages)
    times = np.clip(truth.time_at(hazards), ages, _NEVER)
    own = likelihood.log_survival(points, ages) - likelihood.log_survival(points, times)
    # Where some units never fail, the hazard that is left over runs on at the true rate.
    return np.asarray(own + np.where(times == _NEVER, hazards + truth.logsf(_NEVER), 0))


def _calibrated(
    fitted: Fitted,
    unseen: Unseen,
    waits: list[Wait],
    shares: Floats,
    size: int | None,
    seed: Seed,
    n_jobs: int | None,
    notes: list[str],
) -> Floats:
    """For each wait and share, the hazard that is to pass under the fit."""
    tail = min(shares[0], 1 - shares[-1])
    least = math.ceil(1 / tail - 1 - 1e-9)
    at_most("At this level the least size", least, _MOST_RUNS, "Lower it, or use a posterior")
    if size is None:
        size = min(max(_SIZES[len(fitted.likelihood.free) > 2], 10 * least), _MOST_RUNS)
    size, measure = (
        whole("size", size, least, _MOST_RUNS),
        functools.partial(_refits, unseen, fitted.likelihood),
    )
    refits = np.concatenate(list(rerun(fitted, measure, size, seed, n_jobs, limit=True)))
    found, kept = [], len(refits)
    for wait in waits if kept else ():
        hazards = _reckoned(fitted, refits, wait)
        hazards = hazards[~np.isnan(hazards).any(axis=1)]
        if kept := min(kept, len(hazards)):
            found.append(np.quantile(hazards, shares, method="inverted_cdf"))
    if size - kept > tail * size / 2:
        problem = f"{size - kept:,} of {size:,} simulated tests had no estimate"
        if kept < max(least, size / 2):
            raise DataError(f"{problem}, too many to calibrate a prediction. Use a posterior.")
        notes.append(f"{problem}; the bounds rest on the others.")
        warn(notes[-1])
    if fitted.at_limit or refits[:, 0].mean() > _MANY_LIMITS:
        which = (
            "The fit" if fitted.at_limit else f"{refits[:, 0].mean():.0%} of the simulated tests"
        )
        notes.append(
            f"{which} lay at a limit, so the data hardly determine the family's tails, and a bound "
            "far from the data can be much too narrow. A posterior with proper priors is safer."
        )
        if fitted.at_limit:
            warn(notes[-1])
    return np.array(found)


def _times_at(
    fitted: Fitted,
    age: float,
    hazards: Floats,
    shares: Floats,
    ends: tuple[float, float],
    notes: list[str],
) -> Floats:
    """A bound that would lie beyond the fit's own support is the end of any fit's."""
    model = fitted.likelihood.life.model(fitted.point)
    times = np.maximum(model.time_at(np.maximum(hazards, 0) - model.logsf(age)), age)
    # The point that stands for a limit has cliffs where the limit's support ends.
    least, most = _CLIFFS if fitted.at_limit else (0, math.inf)
    is_open = np.where(shares < 0.5, hazards <= least, (shares > 0.5) & (hazards >= most))
    if (hazards[:, shares == 0.5] <= 0).any():
        notes.append("A median is at the earliest time possible, and says nothing.")
    if is_open.any():
        notes.append(
            "A bound is left open, as the failure falls outside the fitted support too often. A "
            "posterior gives one."
        )
    return np.where(is_open, np.where(shares < 0.5, *ends), times)
