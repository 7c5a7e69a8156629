"""Tests of fit for any censoring, calibrated by the parametric bootstrap."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifegen.estimation.fitted import fitted_of
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.models.family import Family
from lifegen.support.arguments import Floats, whole, yes_or_no
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

from .experiments import rerun
from .experiments.base import Maxima, Runs
from .fit_statistics import DISTANCES, distances, observed_distances, why_no_stars

_AT_LIMITS = "; or measure them at their limits, as limit=True and a table of fits do"


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Reported):
    """A small `p_value` speaks against the family. `size` simulated tests had an estimate.

    `statistic` is the distance that was asked for, whose `name` is such as "ad". `statistics` and
    `p_values` have all five by name, from the same tests. For failure modes, `family` is that of
    the first.
    """

    family: Family
    statistic: float
    p_value: float
    size: int
    failed: int
    title: str = ""
    source: str | None = field(default=None, compare=False)  # of the sample
    name: str = "ad"
    statistics: dict[str, float] = field(default_factory=dict, compare=False)
    p_values: dict[str, float] = field(default_factory=dict, compare=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles have only the Anderson-Darling test."""
        older = {"statistics": {"ad": state["statistic"]}, "p_values": {"ad": state["p_value"]}}
        vars(self).update(older | state)

    def table(self) -> Table:
        error = math.sqrt(self.p_value * (1 - self.p_value) / self.size)
        lost = f"; {self.failed:,} more had no estimate" if self.failed else ""
        lines = [
            f"Goodness of fit of {self.title or self.family.name}: "
            f"{DISTANCES[self.name]} {self.statistic:.4g}, "
            f"p = {self.p_value:.3g}",
            f"from {self.size:,} simulated tests (Monte Carlo error {error:.1g}){lost}",
        ]
        return Table([*lines, *filter(None, [self.source])], [], [])


def goodness_of_fit(
    fit: Any,
    size: int = 999,
    seed: Seed = 0,
    n_jobs: int | None = None,
    *,
    statistic: str = "ad",
    limit: bool = False,
) -> GoodnessOfFit:
    """Simulate the test of a fit, a regression or modes; refit each run, and compare distances.

    `statistic` is "ad", "ks", "cvm", "w_star" or "a_star"; see `lg.fit_statistics`. With `limit`,
    or if the fit is at one, a run whose likelihood is highest at a limit is measured there.
    """
    fitted, size = fitted_of(fit), whole("size", size, most=MOST_RESAMPLES)
    if not (isinstance(statistic, str) and statistic in DISTANCES):
        raise DataError(f"statistic is {statistic!r:.40}. Use one of {', '.join(DISTANCES)}.")
    likelihood, sample = fitted.likelihood, fitted.likelihood.sample
    observed, place = observed_distances(fitted), list(DISTANCES).index(statistic)
    if statistic.endswith("star") and math.isnan(observed[place]):
        raise DataError(f"statistic is {statistic!r}, and {why_no_stars(sample)}. Use 'ad'.")
    limit = yes_or_no("limit", limit)
    simulated = np.concatenate(list(rerun(fitted, _measure, size, seed, n_jobs, limit)))
    counts = np.count_nonzero(~np.isnan(simulated), axis=0)
    if len(simulated) < size / 2:
        raise DataError(
            f"{size - len(simulated):,} of {size:,} simulated tests had no {likelihood.title} "
            "estimate, so the test cannot be calibrated. Use a family with fewer parameters"
            f"{'' if limit or fitted.at_limit else _AT_LIMITS}."
        )
    if counts[place] < size / 2:  # as when most of them reach a time limit
        raise DataError(
            f"statistic is {statistic!r}, and only {counts[place]:,} of {size:,} simulated tests "
            "had one. Use 'ad'."
        )
    beyond = np.count_nonzero(simulated >= observed * (1 - 1e-7) - 1e-9, axis=0)
    shares = np.where(np.isnan(observed) | (counts < size / 2), np.nan, (beyond + 1) / (counts + 1))
    values, p_values = (dict(zip(DISTANCES, x.tolist(), strict=True)) for x in (observed, shares))
    family, title = likelihood.summands[0][0].family, likelihood.title
    if isinstance(likelihood, SumLikelihood) and likelihood.others:
        title += ", together with the modes that were left out"
    found = values[statistic], p_values[statistic], int(counts[place]), size - int(counts[place])
    return GoodnessOfFit(family, *found, title, sample.source, statistic, values, p_values)


def _measure(runs: Runs, fits: Maxima) -> Floats:
    if not fits.ok.any():
        return np.zeros((0, len(DISTANCES)))
    kept = runs[fits.ok]
    return distances(functools.partial(kept.log_survival, fits.theta[fits.ok]), kept.batch)
