"""Run a test with known failure modes again, under the scheme of the whole sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from lifegen.estimation.likelihood import Point
from lifegen.estimation.many_samples import prepare
from lifegen.estimation.peaks import peak_of
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.search import Findings
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.estimation.tied_modes import TiedModesLikelihood, are_untimed, check_untimed
from lifegen.expectations.modes import cells
from lifegen.models.family import Model
from lifegen.models.series import Series
from lifegen.samples.batch import Batch, batch_under
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Inspection, Ordered
from lifegen.samples.simulation import fitting_in_memory
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, streams

from .base import NO_DATA, RUN_OVERHEAD, Experiment, Maxima, Runs
from .designs import Design, as_batch, redraw, width_of


class ModesRun(NamedTuple):
    """One simulated test, for `lg.fit_modes(family, run.sample, run.mode)`."""

    sample: Sample
    mode: list[str]  # of each row; empty for survivors, and for failures that were missed


def modes_likelihood(series: Series, fixed: Any) -> SumLikelihood:
    """`fixed` is a dict by mode, as for `lg.fit_modes`."""
    fixed = {} if fixed is None else fixed
    if not isinstance(fixed, Mapping) or set(map(str, fixed)) - set(series.names):
        raise DataError(
            f"fixed is {fixed!r:.60}. Give a dict by mode, of {', '.join(series.names):.200}."
        )
    by_name, parts = {str(mode): values for mode, values in fixed.items()}, []
    for name, model in zip(series.names, series.models, strict=True):
        known = model.family.checked(by_name.get(name, {}), f"fixed, mode {name!r:.60}")
        parts.append(SampleLikelihood(model.family, NO_DATA, model.family.held(known)))
    return SumLikelihood(series.names, parts, NO_DATA)


class ModesExperiment(Experiment):
    likelihood: SumLikelihood

    def __init__(self, likelihood: SumLikelihood, design: Design) -> None:
        self.has_gaps = isinstance(design, Ordered) and bool(design.layout().unseen.any())
        self.likelihood, self.design = likelihood, design

    def _system(self, point: Point) -> Series:
        pairs = self.likelihood.summands
        models = (
            *(Model(part.family, tuple(point[j] for j in at)) for part, at in pairs),
            *self.likelihood.others,
        )
        return Series(tuple(map(str, range(len(models)))), models)

    def width(self, point: Point) -> int:
        return width_of(self.design, self._system(point))

    def prepare(self, method: str) -> None:
        super().prepare(method)
        if self.has_gaps or isinstance(self.design, Inspection):
            if self.likelihood.others:
                raise DataError(
                    f"{type(self.design).__name__} does not time every failure, so a mode cannot "
                    "be left out of its fit. Study all the modes."
                )
            for label, part in zip(self.likelihood.labels, self.likelihood.parts, strict=True):
                check_untimed(label, part.family)

    def draw(self, point: Point, size: int, seed: Seed) -> ModesRuns:
        """A failure is by each mode in proportion to that mode's hazard then."""
        system, (for_times, for_modes) = self._system(point), streams(seed, 2)
        batch = as_batch(self.design, redraw(self.design, system, size, for_times))
        if isinstance(self.design, Inspection):
            return ModesRuns(self, *_by_mode(batch, system, self.design, for_modes))
        chances = for_modes.random(batch.lower.shape[::-1]).T  # alike, whatever the width
        times, untimed = batch.lower.copy(), are_untimed(batch.lower, batch.upper, batch.count)
        with np.errstate(all="ignore"):
            if untimed.any():
                first, last = (system.logsf(ends[untimed]) for ends in (batch.lower, batch.upper))
                share = for_modes.random(len(first)) * np.expm1(last - first)
                times[untimed] = system.time_at(-first - np.log1p(share))
            logs = np.array([m.logpdf(times) - m.logsf(times) for m in system.models])
            shares = np.cumsum(np.exp(logs - logs.max(axis=0)), axis=0)
        modes = (shares < chances * shares[-1]).sum(axis=0)
        return ModesRuns(self, batch, np.where(untimed & self.has_gaps, -1, modes))

    def simulate(
        self, point: Point, size: int, seed: Seed, labels: Sequence[str] = ()
    ) -> list[ModesRun]:
        """`labels` are those of the modes, and then of any that are no part of the likelihood."""
        names = np.array([*(labels or self.likelihood.labels), ""], object)
        with fitting_in_memory(size * (2 * self.width(point) + RUN_OVERHEAD)):
            runs = self.draw(point, size, seed)
            named = names[np.where(runs.batch.upper < np.inf, runs.modes, -1)]
            kept = runs.batch.count != 0
            return [ModesRun(runs.batch[i], named[i, kept[i]].tolist()) for i in range(size)]


def _by_mode(batch: Batch, system: Series, scheme: Inspection, rng: Any) -> tuple[Batch, Integers]:
    """With each row of failures parted into one for each mode."""
    failed, count = batch.upper[0] < np.inf, len(system.models)
    chances = cells(system, scheme.times)[
        np.searchsorted(scheme.times, batch.upper[0, failed]), :, 0
    ]
    chances = np.maximum(chances, 1e-300)
    units = rng.multinomial(
        batch.count[:, failed].astype(np.int64), chances / chances.sum(1, keepdims=True)
    )
    rows = np.append(np.repeat(np.flatnonzero(failed), count), np.flatnonzero(~failed))
    counts = np.hstack([units.reshape(len(batch), -1), batch.count[:, ~failed]])
    modes = np.tile(np.arange(len(rows)) % count, (len(batch), 1))
    return batch_under(scheme, batch.lower[:, rows], batch.upper[:, rows], counts), modes


class ModesRuns(Runs):
    """`modes` has the number of each row's mode."""

    def __init__(self, experiment: ModesExperiment, batch: Batch, modes: Integers) -> None:
        self.experiment, self.batch, self.modes = experiment, batch, modes

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(self.experiment, self.batch[chosen], self.modes[chosen])

    @cached_property
    def _are_tied(self) -> bool:
        batch, first = self.batch, self.experiment.likelihood
        if isinstance(first, TiedModesLikelihood):
            return True
        return len(first.parts) > 1 and bool(are_untimed(*batch.columns()[:3]).any())

    def _of_mode(self, k: int, rows: Any = slice(None)) -> Any:
        """The columns in which the other modes' failures are survivors."""
        batch = self.batch
        upper = np.where(
            (self.modes[rows] == k) | (self.modes[rows] < 0), batch.upper[rows], np.inf
        )
        entry = None if batch.entry is None else batch.entry[rows]
        return batch.lower[rows], upper, batch.count[rows], entry

    def likelihood(self, i: int) -> SumLikelihood:
        first = self.experiment.likelihood
        if self._are_tied:
            families = [(part.family, part.held) for part in first.parts]
            rows = self.batch[i], self.modes[i, self.batch.count[i] != 0]
            return TiedModesLikelihood(first.labels, families, *rows, first.life.names)
        parts = [
            SampleLikelihood(part.family, Sample(*self._of_mode(k, i)), part.held)
            for k, part in enumerate(first.parts)
        ]
        return SumLikelihood(first.labels, parts, self.batch[i], first.others)

    def fit(self, method: str = "mle", loglik: bool = True) -> Maxima:
        first, limit = self.experiment.likelihood, self.experiment.limit
        if self._are_tied:
            found = Maxima.none(len(self), len(first.names))
            for i, likelihood in enumerate(self.likelihoods()):
                if likelihood is not None:
                    found.take(i, Findings(peak_of(likelihood)), limit)
            return found
        own = [
            prepare(part.family, None, "mle", part.fixed, limit).fit(Batch(*self._of_mode(k)))
            for k, part in enumerate(first.parts)
        ]
        return Maxima.together(own, first.places, limit)

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        return self.experiment.likelihood.observed_log_survival(points, times)
