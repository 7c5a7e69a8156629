"""A goodness-of-fit test for any censoring, calibrated by the parametric bootstrap.

Under the fitted model each row's cdf value is uniform over a known range. Spreading each unit over
its range gives the expected empirical cdf, and the statistic is its Anderson-Darling distance from
the diagonal. For a complete sample that is the usual statistic. A regression takes each row's cdf
at its own stress, and failure modes that of the system.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifegen.estimation.fitted import fitted_of
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.models.family import Family
from lifegen.samples.batch import Batch
from lifegen.support.arguments import Floats, whole
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

from .experiments import rerun
from .experiments.base import Maxima, Runs


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Reported):
    """A small `p_value` speaks against the family. `size` simulated tests had an estimate.

    For failure modes, `family` is that of the first.
    """

    family: Family
    statistic: float
    p_value: float
    size: int
    failed: int
    title: str = ""
    source: str | None = field(default=None, compare=False)  # of the sample

    def table(self) -> Table:
        error = math.sqrt(self.p_value * (1 - self.p_value) / self.size)
        lost = f"; {self.failed:,} more had no estimate" if self.failed else ""
        lines = [
            f"Goodness of fit of {self.title or self.family.name}: "
            f"Anderson-Darling {self.statistic:.4g}, "
            f"p = {self.p_value:.3g}",
            f"from {self.size:,} simulated tests (Monte Carlo error {error:.1g}){lost}",
        ]
        return Table([*lines, *filter(None, [self.source])], [], [])


def goodness_of_fit(
    fit: Any, size: int = 999, seed: Seed = 0, n_jobs: int | None = None
) -> GoodnessOfFit:
    """Simulate the test of a fit, a regression or modes; refit each run, and compare distances."""
    fitted, size = fitted_of(fit), whole("size", size, most=MOST_RESAMPLES)
    likelihood, sample = fitted.likelihood, fitted.likelihood.sample
    columns = sample.lower, sample.upper, sample.count, sample.entry, sample.cutoff
    rows = Batch(*(None if column is None else column[None] for column in columns))  # type: ignore[arg-type]
    log_sf = functools.partial(likelihood.observed_log_survival, np.array([fitted.point]))
    observed = float(distances(log_sf, rows)[0])
    simulated = np.concatenate(list(rerun(fitted, _measure, size, seed, n_jobs)))
    if len(simulated) < size / 2:
        raise DataError(
            f"{size - len(simulated):,} of {size:,} simulated tests had no {likelihood.title} "
            "estimate, so the test cannot be calibrated. Use a family with fewer parameters."
        )
    beyond = np.count_nonzero(simulated >= observed * (1 - 1e-7) - 1e-9)
    p_value, lost = float(beyond + 1) / (len(simulated) + 1), size - len(simulated)
    family = likelihood.summands[0][0].family
    title = likelihood.title
    if isinstance(likelihood, SumLikelihood) and likelihood.others:
        title += ", together with the modes that were left out"
    return GoodnessOfFit(family, observed, p_value, len(simulated), lost, title, sample.source)


def _measure(runs: Runs, fits: Maxima) -> Floats:
    if not fits.ok.any():
        return np.zeros(0)
    kept = runs[fits.ok]
    return distances(functools.partial(kept.log_survival, fits.theta[fits.ok]), kept.batch)


def distances(log_sf: Callable[[Floats], Floats], rows: Batch) -> Floats:
    """The statistic of each sample, given its log survival at a matrix of its rows' times."""
    start = 0 if rows.entry is None else log_sf(rows.entry)
    watched = -1 if rows.cutoff is None else np.expm1(log_sf(rows.cutoff) - start)
    low, high = (
        np.clip(np.expm1(log_sf(ends) - start) / watched, 1e-300, 1 - 1e-15)
        for ends in (rows.lower, rows.upper)
    )
    n = rows.count.sum(axis=1, keepdims=True)
    is_point = high - low < 1e-5 * np.minimum(high, 1 - low) + 1e-13
    slopes = np.where(is_point, 0, rows.count / n / np.maximum(high - low, 1e-300))
    order = np.argsort(np.hstack([low, high]), axis=1)
    p, bends, jumps = (
        np.take_along_axis(np.hstack(pair), order, axis=1)
        for pair in ((low, high), (slopes, -slopes), (is_point * rows.count / n, 0 * high))
    )
    # From each p to the next the difference is linear: `at_0` and `at_1` are that line's ends.
    widths, slope = np.diff(p, append=1 - 1e-15), np.cumsum(bends, axis=1) - 1
    difference = np.cumsum(jumps + slope * widths, axis=1) - slope * widths - p[:, :1]
    at_0, at_1 = difference - slope * p, difference + slope * (1 - p)
    pieces = at_0**2 * np.log1p(widths / p) + at_1**2 * np.log1p(widths / (1 - p - widths))
    before_first = -np.log1p(-p[:, 0]) - p[:, 0]
    return np.asarray(n[:, 0] * ((pieces - slope**2 * widths).sum(axis=1) + before_first))
