"""Run a test again, under its scheme or as it was censored, for every method that simulates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lifegen.estimation.fitted import Fitted
from lifegen.estimation.joint.likelihood import JointLikelihood
from lifegen.estimation.likelihood import Point
from lifegen.estimation.methods import CLOSED_FORMS
from lifegen.estimation.regression.exposure import ExposureLikelihood
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.models.accelerated import Accelerated
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import RandomRemovals
from lifegen.support.parallel import Seed, chunk_seeds, run_chunks

from .base import Experiment, Maxima, Runs
from .designs import design_of
from .exposure import ExposureExperiment
from .joint import JointExperiment
from .modes import ModesExperiment
from .one_sample import SampleExperiment
from .regression import RegressionExperiment

T = TypeVar("T")
_LONGEST_CHUNK = 2500  # runs, so that a bootstrap of the usual size has work for several cores


def experiment_of(fitted: Fitted) -> Experiment:
    """The test that gave a fit's data."""
    likelihood = fitted.likelihood
    if isinstance(likelihood, RegressionLikelihood):
        is_exposed = isinstance(likelihood, ExposureLikelihood)
        kind = ExposureExperiment if is_exposed else RegressionExperiment
        return kind.repeating(likelihood, fitted.point)
    if isinstance(likelihood, JointLikelihood):
        return JointExperiment.repeating(likelihood, fitted.point)
    start = likelihood.life.model(fitted.point).support[0]
    if isinstance(likelihood, SumLikelihood):
        return ModesExperiment(likelihood, design_of(likelihood.sample, start))
    assert isinstance(likelihood, SampleLikelihood)
    sample = likelihood.sample
    if fitted.method in CLOSED_FORMS and isinstance(sample.scheme, RandomRemovals):
        sample = Sample(sample.lower, sample.upper, sample.count)  # its removals count as planned
    return SampleExperiment(likelihood, design_of(sample, start))


def planned(
    truth: Accelerated, plan: Any, fixed: Mapping[str, float]
) -> tuple[RegressionExperiment, list[float]]:
    """The test that a plan of any stresses describes, and the true point."""
    if hasattr(plan, "loadings"):
        return ExposureExperiment.loaded(truth, plan.loadings, plan.schemes, fixed)
    return RegressionExperiment.planned(truth, plan.conditions, plan.schemes, fixed)


class _Rerun(NamedTuple):
    experiment: Experiment
    point: Point
    method: str
    measure: Callable[[Runs, Maxima], Any]

    def run(self, size: int, seed: Seed) -> Any:
        runs = self.experiment.draw(self.point, size, seed)
        return self.measure(runs, runs.fit(self.method))


def rerun(
    fitted: Fitted,
    measure: Callable[[Runs, Maxima], T],
    size: int,
    seed: Seed,
    n_jobs: int | None,
    limit: bool = False,
) -> Iterator[T]:
    """Yield `measure` of each chunk of simulated tests and their fits, by the fit's own method.

    With `limit`, or if the fit is at one, a run's limit is its estimate.
    """
    experiment = experiment_of(fitted)
    experiment.limit = limit or fitted.at_limit
    experiment.check_work(fitted.point, size)
    experiment.prepare(fitted.method)
    step, seeds = min(experiment.chunk_size(fitted.point), _LONGEST_CHUNK), chunk_seeds(seed)
    work = _Rerun(experiment, fitted.point, fitted.method, measure)
    chunks = ((min(step, size - first), seeds(first // step)) for first in range(0, size, step))
    return run_chunks(work.run, chunks, -(-size // step), n_jobs, label="bootstrap")


def _kept(runs: Runs, maxima: Maxima) -> Maxima:
    return maxima.where(maxima.ok)


def refits(fitted: Fitted, size: int, seed: Seed, n_jobs: int | None) -> Maxima:
    """The fits of those simulated tests that have an estimate."""
    parts = zip(*rerun(fitted, _kept, size, seed, n_jobs), strict=True)
    return Maxima(*map(np.concatenate, parts))
