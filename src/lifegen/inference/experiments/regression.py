"""Run an accelerated test again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.estimation.likelihood import Point
from lifegen.estimation.regression.exposure import regression_likelihood
from lifegen.estimation.regression.likelihood import (
    KnownStressLikelihood,
    RegressionLikelihood,
    log_survival_at,
    thetas_at,
)
from lifegen.estimation.regression.rows import subset
from lifegen.estimation.search import Findings, maximise
from lifegen.estimation.spikes import can_spike
from lifegen.estimation.status import Status
from lifegen.models.accelerated import Accelerated
from lifegen.models.family import Family
from lifegen.models.kernel_table import QUANTILE, RIGHT
from lifegen.models.stress.columns import Columns, Condition, described, distinct_rows, term_values
from lifegen.samples.batch import Batch, side_by_side
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Complete, Ordered, Scheme, TypeI
from lifegen.samples.simulation import fitting_in_memory
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator, streams

from .base import NO_DATA, RUN_OVERHEAD, Experiment, Maxima, Runs
from .designs import Design, as_batch, design_of, redraw, width_of, windows_of

_LEVEL_UNITS = 4  # on average, from which each level's own censoring can be recognised
_MOST_LEVELS = 200  # beyond them, one draw of all units is quicker than one for each level


class Run(NamedTuple):
    """One simulated test, for `lg.regress(family, run.sample, terms, run.columns)`."""

    sample: Sample
    columns: Columns


class Cell(NamedTuple):
    """Units that are drawn together. Each stress has one value, or one for each unit."""

    design: Design
    stresses: Condition | Columns


class _Units(NamedTuple):
    """Stands for a model, with other parameters for each unit."""

    family: Family
    thetas: Floats

    def time_at(self, hazards: Floats) -> Floats:
        return self.family.kernels.for_each(QUANTILE, self.thetas, hazards.T).T

    def logsf(self, ages: Floats) -> Floats:
        column = np.broadcast_to(ages, len(self.thetas))[:, None]
        return self.family.kernels.for_each(RIGHT, self.thetas, column)[:, 0]


class RegressionExperiment(Experiment):
    likelihood: RegressionLikelihood

    def __init__(self, likelihood: RegressionLikelihood, cells: Sequence[Cell]) -> None:
        self.likelihood, self.cells = likelihood, cells

    @staticmethod
    def stresses_of(likelihood: RegressionLikelihood) -> Columns:
        """What sets the rows' lives apart."""
        return likelihood.columns

    @classmethod
    def repeating(cls, likelihood: RegressionLikelihood, point: Point) -> RegressionExperiment:
        """The test that gave a regression's sample."""
        sample, columns = likelihood.sample, cls.stresses_of(likelihood)
        levels, index = distinct_rows(columns)
        if len(levels) == 1 and sample.scheme is not None:
            return cls(likelihood, [Cell(sample.scheme, levels[0])])
        start = min(likelihood.family.kernels.support(point[: likelihood.relation.size])[0], 0)
        is_whole = sample.count.dtype.kind == "i"  # else `windows_of` says why it cannot be drawn
        if is_whole and sample.n >= _LEVEL_UNITS * len(levels) and len(levels) <= _MOST_LEVELS:
            used = [(level, (index == i) & (sample.count > 0)) for i, level in enumerate(levels)]
            cells = [Cell(design_of(subset(sample, r), start), at) for at, r in used if r.any()]
            return cls(likelihood, _stopped_alike(cells, sample))
        design, rows = windows_of(sample, start), np.repeat(np.arange(len(sample)), sample.count)
        stresses = {name: column[rows] for name, column in columns.items()}
        return cls(likelihood, [Cell(design, stresses)])

    @classmethod
    def planned(
        cls,
        truth: Accelerated,
        conditions: Sequence[Condition],
        schemes: Sequence[Scheme],
        fixed: Mapping[str, float],
    ) -> tuple[RegressionExperiment, list[float]]:
        """A test at these levels, with its targets at use; and the true point."""
        point = [*truth.theta, *truth.coefficients.values()]
        columns = {name: np.array([value]) for name, value in truth.use.items()}
        relation = truth.relation.holding(fixed)
        likelihood = regression_likelihood(relation, NO_DATA, columns, truth.centre).at(truth.use)
        levels = zip(conditions, schemes, strict=True)
        cells = [Cell(scheme, truth.use | condition) for condition, scheme in levels]
        return cls(likelihood, cells), point

    def values(self, columns: Columns) -> list[Floats]:
        return [term_values(term, columns, str) for term in self.likelihood.relation.all_terms]

    def _lives(self, cell: Cell, point: Point) -> Any:
        likelihood = self.likelihood
        if not any(isinstance(value, np.ndarray) for value in cell.stresses.values()):
            return likelihood.at(cell.stresses).life.model(point)
        offsets = np.column_stack(self.values(cell.stresses)) - likelihood.centre
        return _Units(likelihood.family, thetas_at(likelihood.relation, offsets, [point]))

    def width(self, point: Point) -> int:
        return sum(
            max(width_of(cell.design, self._lives(cell, point)), min(_units(cell), 200_000))
            for cell in self.cells
        )

    def draw(self, point: Point, size: int, seed: Seed) -> RegressionRuns:
        return self._draw(point, size, [generator(seed)] * len(self.cells))

    def draw_alike(self, point: Point, size: int, seed: Seed, chosen: Any) -> Runs:
        return self._draw(point, size, streams(seed, len(self.cells)))[chosen]

    def _draw(self, point: Point, size: int, rngs: Sequence[Any]) -> RegressionRuns:
        batches = [
            as_batch(cell.design, redraw(cell.design, self._lives(cell, point), size, rng))
            for cell, rng in zip(self.cells, rngs, strict=True)
        ]

        widths = list(zip(self.cells, (batch.lower.shape[1] for batch in batches), strict=True))
        columns = {
            name: np.concatenate([np.broadcast_to(cell.stresses[name], n) for cell, n in widths])
            for name in self.cells[0].stresses
        }
        return self._runs(side_by_side(batches), columns, point)

    def _runs(self, batch: Batch, columns: Columns, point: Point) -> RegressionRuns:
        return RegressionRuns(self, batch, columns, point)

    def simulate(self, point: Point, size: int, seed: Seed) -> list[Run]:
        with fitting_in_memory(size * (self.width(point) + RUN_OVERHEAD)):
            runs = self.draw(point, size, seed)
            return [runs.run(i) for i in range(size)]


def _stopped_alike(cells: list[Cell], sample: Sample) -> list[Cell]:
    """If the clock stopped some levels, it would have stopped one at which every unit failed."""
    if all(isinstance(cell.design, Ordered) for cell in cells):
        return cells
    times = np.where(sample.upper < np.inf, sample.upper, sample.lower)
    last = float(times[sample.count > 0].max())
    return [
        Cell(TypeI(design.n, last) if isinstance(design, Complete) else design, stresses)
        for design, stresses in cells
    ]


def _units(cell: Cell) -> int:
    return cell.design.n if isinstance(cell.design, Scheme) else 0


class RegressionRuns(Runs):
    """The rows of `batch` line up with the stress `columns`. They were drawn at `truth`."""

    def __init__(
        self, experiment: RegressionExperiment, batch: Batch, columns: Columns, truth: Point
    ) -> None:
        self.experiment, self.batch, self.columns, self.truth = experiment, batch, columns, truth
        self.values = np.array(experiment.values(columns))
        is_truncated = batch.entry is not None or batch.cutoff is not None
        self._has_unit_rows = not is_truncated and bool((batch.count == 1).all())

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(self.experiment, self.batch[chosen], self.columns, self.truth)

    def run(self, i: int) -> Run:
        kept = self.batch.count[i] != 0
        columns = {name: column[kept] for name, column in self.columns.items()}
        units = self.experiment.likelihood.relation.temperatures
        return Run(self.batch[i], described(columns, units))

    def likelihood(self, i: int) -> RegressionLikelihood:
        first, batch = self.experiment.likelihood, self.batch
        if self._has_unit_rows:  # then no row is padding, and no count needs a check
            run, values = Run(Sample(batch.lower[i], batch.upper[i]), self.columns), self.values
        else:
            run, values = self.run(i), self.values[:, batch.count[i] != 0]
        found = type(first)(first.relation, *run, first.centre, list(values))
        found.condition = first.condition
        return found

    @property
    def _is_simple(self) -> bool:
        """Whether a run's peak is next to the truth. Any other takes the search that a fit does."""
        relation = self.experiment.likelihood.relation
        return relation.size <= 2 and not (relation.shapes or can_spike(relation.family))

    def compiled(self, around: Point) -> Iterator[core.Likelihood | None]:
        first = self.experiment.likelihood
        if self._is_simple and not isinstance(first, KnownStressLikelihood):
            return first.compile_each(self.batch, self.values)
        return super().compiled(around)

    def fit(self, method: str = "mle", loglik: bool = True) -> Maxima:
        first = self.experiment.likelihood
        found = Maxima.none(len(self), len(first.names))
        start = np.where(np.isnan(first.held), self.truth, first.held)
        if self._is_simple:
            done, points, logliks, covs = first.climb_each(start, self.batch, self.values)
            found.theta[done], found.cov[done] = points[done], covs[done]
            found.loglik[done], found.status[done] = logliks[done], Status.OK
        for i in np.flatnonzero(found.status).tolist():
            try:
                likelihood = self.likelihood(i)
            except DataError:
                continue
            ends = Findings(likelihood.climb(start)) if self._is_simple else None
            if ends is None or ends.best.status:
                ends = maximise(likelihood)
            found.take(i, ends, self.experiment.limit and bool(likelihood.sample.failures))
        return found

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        first = self.experiment.likelihood
        return log_survival_at(first.relation, self.values.T - first.centre, points, times)
