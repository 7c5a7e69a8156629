"""Run the test of one sample again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.estimation.likelihood import Point
from lifegen.estimation.many_samples import Fits, Fitter, chunk_size, closed_forms, prepare
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.spikes import can_spike
from lifegen.models.distributions import need_failures
from lifegen.models.family import Model
from lifegen.samples.batch import Batch
from lifegen.samples.schemes import Ordered, Scheme
from lifegen.samples.simulation import order_hazards
from lifegen.support.arguments import Floats
from lifegen.support.parallel import Seed, generator

from .base import Experiment, Maxima, Runs
from .designs import Design, as_batch, redraw, width_of


class SampleExperiment(Experiment):
    likelihood: SampleLikelihood

    def __init__(self, likelihood: SampleLikelihood, design: Design) -> None:
        self.likelihood, self.design, self.family = likelihood, design, likelihood.family
        self.scheme = design if isinstance(design, Scheme) else None
        self.fitters: dict[str, Fitter] = {}

    def _model(self, point: Point) -> Model:
        return Model(self.family, tuple(point))

    def width(self, point: Point) -> int:
        return width_of(self.design, self._model(point))

    def chunk_size(self, point: Point) -> int:
        return chunk_size(self.family, self.scheme, self.width(point))

    def prepare(self, method: str) -> None:
        if method not in self.fitters:
            fixed = self.likelihood.fixed
            self.fitters[method] = prepare(self.family, self.scheme, method, fixed, self.limit)

    def draw(self, point: Point, size: int, seed: Seed) -> SampleRuns:
        return SampleRuns(self, redraw(self.design, self._model(point), size, seed))

    def draw_alike(self, point: Point, size: int, seed: Seed, chosen: Any) -> Runs:
        if not isinstance(self.design, Ordered):
            return super().draw_alike(point, size, seed, chosen)
        model, hazards = (
            self._model(point),
            order_hazards(self.design.layout(), size, generator(seed)),
        )
        times = model.time_at(hazards[chosen])  # only the chosen runs need their quantiles
        if np.isinf(times).any():
            need_failures(model, f"this {type(self.design).__name__} test")
        return SampleRuns(self, times)


class SampleRuns(Runs):
    """`draws` is what `lg.simulate` gives: the compiled batch solvers take that as it is."""

    def __init__(self, experiment: SampleExperiment, draws: Any) -> None:
        self.experiment, self.draws = experiment, draws

    @cached_property
    def batch(self) -> Batch:  # type: ignore[override]
        return as_batch(self.experiment.design, self.draws)

    def __len__(self) -> int:
        return len(self.draws)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(self.experiment, self.draws[chosen])

    def likelihood(self, i: int) -> SampleLikelihood:
        first = self.experiment.likelihood
        return SampleLikelihood(first.family, self.batch[i], first.held)

    def compiled(self, around: Point) -> Iterator[core.Likelihood | None]:
        if can_spike(self.experiment.family):
            return super().compiled(around)
        return core.sample_likelihoods(self.experiment.family.kernels, *self.batch.columns())

    def fit(self, method: str = "mle", loglik: bool = True) -> Maxima:
        self.experiment.prepare(method)
        return _maxima(self.experiment.fitters[method].fit(self.draws, loglik))

    def fit_together(self, methods: Sequence[str]) -> dict[str, Maxima]:
        fitters = [self.experiment.fitters[method] for method in methods]
        return {method: _maxima(fits) for method, fits in closed_forms(fitters, self.draws).items()}

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        return self.experiment.likelihood.log_survival(points, times)


def _maxima(fits: Fits) -> Maxima:
    return Maxima(fits.theta, fits.cov, fits.loglik, fits.status, fits.at_limit)
