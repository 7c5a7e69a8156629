"""A goodness-of-fit test for any censoring, calibrated by the parametric bootstrap.

Under the fitted model each row's cdf value is uniform over a known range. Spreading each unit over
its range gives the expected empirical cdf, and the statistic is its Anderson-Darling distance from
the diagonal. For a complete sample that is the usual statistic.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.many_samples import Fits, Fitter
from lifegen.models.family import RIGHT, Family
from lifegen.samples.batch import Batch
from lifegen.support.arguments import Floats, whole
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

from .resampling import rerun


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Reported):
    """A small `p_value` speaks against the family. `size` simulated tests had an estimate."""

    family: Family
    statistic: float
    p_value: float
    size: int
    failed: int

    def table(self) -> Table:
        error = math.sqrt(self.p_value * (1 - self.p_value) / self.size)
        lost = f"; {self.failed:,} more had no estimate" if self.failed else ""
        lines = [
            f"Goodness of fit of {self.family.name}: Anderson-Darling {self.statistic:.4g}, "
            f"p = {self.p_value:.3g}",
            f"from {self.size:,} simulated tests (Monte Carlo error {error:.1g}){lost}",
        ]
        return Table(lines, [], [])


def goodness_of_fit(
    fit: Estimate, size: int = 999, seed: Seed = 0, n_jobs: int | None = None
) -> GoodnessOfFit:
    """Simulate the sample's own test under the fit, refit each run, and compare their distances."""
    if not isinstance(fit, Estimate):
        raise DataError(f"fit is a {type(fit).__name__}. Give the result of lg.fit.")
    sample, size = fit.sample, whole("size", size, most=MOST_RESAMPLES)
    columns = sample.lower, sample.upper, sample.count, sample.entry, sample.cutoff
    rows = Batch(*(None if column is None else column[None] for column in columns))  # type: ignore[arg-type]
    observed = float(distances(fit.family, np.array([fit.theta]), rows)[0])
    simulated = np.concatenate(list(rerun(fit, _measure, size, seed, n_jobs)))
    if len(simulated) < size / 2:
        raise DataError(
            f"{size - len(simulated):,} of {size:,} simulated tests had no {fit.family.name} "
            "estimate, so the test cannot be calibrated. Use a family with fewer parameters."
        )
    beyond = np.count_nonzero(simulated >= observed * (1 - 1e-7) - 1e-9)
    p_value = float(beyond + 1) / (len(simulated) + 1)
    return GoodnessOfFit(fit.family, observed, p_value, len(simulated), size - len(simulated))


def _measure(fitter: Fitter, draws: Any, fits: Fits) -> Floats:
    return distances(fitter.family, fits.theta[fits.ok], fitter.batch(draws)[fits.ok])


def distances(family: Family, thetas: Floats, rows: Batch) -> Floats:
    """The statistic of each sample under its own row of parameters."""

    def log_sf(times: Floats) -> Floats:
        return family.kernels.for_each(RIGHT, thetas, times)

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
