"""Run a test with known failure modes again, under the scheme of the whole sample."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from lifegen.estimation.likelihood import Point
from lifegen.estimation.many_samples import prepare
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.status import Status
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.models.family import Model
from lifegen.models.series import Series
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Inspection, Ordered
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, streams

from .base import Experiment, Maxima, Runs
from .designs import Design, as_batch, redraw, width_of


class ModesExperiment(Experiment):
    likelihood: SumLikelihood

    def __init__(self, likelihood: SumLikelihood, design: Design) -> None:
        if isinstance(design, Inspection) or (
            isinstance(design, Ordered) and design.layout().unseen.any()
        ):
            raise DataError(
                f"Failure modes need the time of every failure, and {type(design).__name__} misses "
                "some here. Use another scheme, or study a model of lg.competing."
            )
        self.likelihood, self.design = likelihood, design

    def _system(self, point: Point) -> Series:
        pairs = self.likelihood.summands
        models = (
            *(Model(part.family, tuple(point[at])) for part, at in pairs),
            *self.likelihood.others,
        )
        return Series(tuple(map(str, range(len(models)))), models)

    def width(self, point: Point) -> int:
        return width_of(self.design, self._system(point))

    def draw(self, point: Point, size: int, seed: Seed) -> ModesRuns:
        """A failure is by each mode in proportion to that mode's hazard then."""
        system, (for_times, for_modes) = self._system(point), streams(seed, 2)
        batch = as_batch(self.design, redraw(self.design, system, size, for_times))
        with np.errstate(all="ignore"):
            logs = np.array([m.logpdf(batch.lower) - m.logsf(batch.lower) for m in system.models])
            shares = np.cumsum(np.exp(logs - logs.max(axis=0)), axis=0)
        chances = for_modes.random(batch.lower.shape[::-1]).T  # alike, whatever the width
        modes = (shares < chances * shares[-1]).sum(axis=0)
        return ModesRuns(self, batch, modes)


class ModesRuns(Runs):
    """`modes` has the number of each row's mode."""

    def __init__(self, experiment: ModesExperiment, batch: Batch, modes: Integers) -> None:
        self.experiment, self.batch, self.modes = experiment, batch, modes

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(self.experiment, self.batch[chosen], self.modes[chosen])

    def _of_mode(self, k: int, rows: Any = slice(None)) -> Any:
        """The columns in which the other modes' failures are survivors."""
        batch = self.batch
        upper = np.where(self.modes[rows] == k, batch.upper[rows], np.inf)
        entry = None if batch.entry is None else batch.entry[rows]
        return batch.lower[rows], upper, batch.count[rows], entry

    def likelihood(self, i: int) -> SumLikelihood:
        first = self.experiment.likelihood
        parts = [
            SampleLikelihood(part.family, Sample(*self._of_mode(k, i)), part.held)
            for k, part in enumerate(first.parts)
        ]
        return SumLikelihood(first.labels, parts, self.batch[i], first.others)

    def fit(self, method: str = "mle", loglik: bool = True) -> Maxima:
        first = self.experiment.likelihood
        found = Maxima.none(len(self), len(first.names))
        found.cov[:], found.loglik[:], found.status[:] = 0, 0, Status.OK
        for k, (part, at) in enumerate(first.summands):
            fitter = prepare(part.family, None, "mle", part.fixed, self.experiment.limit)
            fits = fitter.fit(Batch(*self._of_mode(k)))
            found.at_limit[:] |= fits.at_limit
            found.theta[:, at], found.cov[:, at, at] = fits.theta, fits.cov
            found.loglik[:] += fits.loglik
            found.status[found.ok] = fits.status[found.ok]
        found.theta[~found.ok] = found.cov[~found.ok] = np.nan
        found.cov[found.at_limit & self.experiment.limit] = np.nan
        return found

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        return self.experiment.likelihood.observed_log_survival(points, times)
