"""Run a test again whose stress changes in time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lifegen.estimation.likelihood import Point
from lifegen.estimation.regression.exposure import ExposureLikelihood, regression_likelihood
from lifegen.estimation.regression.fitting import checked_stresses
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.models.accelerated import Accelerated, as_accelerated
from lifegen.models.stress.columns import Columns, described, levels_of
from lifegen.models.stress.exposure import Exposed
from lifegen.models.stress.histories import History, Loading, beside, history_of
from lifegen.samples.batch import Batch
from lifegen.samples.schemes import Scheme, as_scheme
from lifegen.support.arguments import Floats, whole
from lifegen.support.columns import Described
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed

from .base import NO_DATA
from .regression import Cell, RegressionExperiment, RegressionRuns, Run

_HISTORY = "history"  # the one stress of a cell: the number of its history


@dataclass(frozen=True)
class StressTest:
    """Groups of units, each under an `lg.Steps` or an `lg.Ramp` and censored by any scheme.

    Give one of each, or lists. `lg.simulate` and `lg.study` take it with an `lg.Accelerated` model.
    """

    loadings: Any
    schemes: Any

    def __post_init__(self) -> None:
        loadings, schemes = (
            tuple(each) if isinstance(each, list | tuple) else (each,)
            for each in (self.loadings, self.schemes)
        )
        schemes *= len(loadings) if len(schemes) == 1 else 1
        if not all(isinstance(each, Loading) for each in loadings) or not loadings:
            raise DataError(f"loadings is {self.loadings!r:.60}. Give lg.Steps or lg.Ramp.")
        if len(schemes) != len(loadings):
            raise DataError(
                f"There are {len(loadings)} loadings and {len(schemes)} schemes. Give a scheme for "
                "each, or one that serves for each."
            )
        vars(self).update(loadings=loadings, schemes=tuple(map(as_scheme, schemes)))

    def simulate(self, size: int = 1, seed: Seed = None, *, truth: Accelerated) -> list[Run]:
        """`size` runs, each with a `sample` and the `columns` that `lg.regress` takes."""
        given = as_accelerated(truth), self.loadings, self.schemes
        experiment, point = ExposureExperiment.loaded(*given, {})
        return experiment.simulate(point, whole("size", size), seed)


class ExposureExperiment(RegressionExperiment):
    likelihood: ExposureLikelihood

    @staticmethod
    def stresses_of(likelihood: RegressionLikelihood) -> Columns:
        assert isinstance(likelihood.columns, History)
        return {_HISTORY: likelihood.columns.index}

    @classmethod
    def loaded(
        cls,
        truth: Accelerated,
        loadings: Sequence[Loading],
        schemes: Sequence[Scheme],
        fixed: Mapping[str, float],
    ) -> tuple[Self, list[float]]:
        """A test with a scheme under each loading, and its targets at use; and the true point."""
        history = history_under(truth, loadings)
        relation = truth.relation.holding(fixed)
        likelihood = regression_likelihood(relation, NO_DATA, history, truth.centre).at(truth.use)
        cells = [Cell(scheme, {_HISTORY: k}) for k, scheme in enumerate(schemes)]
        return cls(likelihood, cells), [*truth.theta, *truth.coefficients.values()]

    def _lives(self, cell: Cell, point: Point) -> Exposed:
        return self.likelihood.exposed(point, cell.stresses[_HISTORY])

    def _runs(self, batch: Batch, columns: Columns, point: Point) -> RegressionRuns:
        return ExposureRuns(self, batch, columns, point)

    def values(self, columns: Columns) -> list[Floats]:
        return []


def history_under(truth: Accelerated, loadings: Sequence[Loading]) -> History:
    """Checked histories, in which a stress that the loadings do not name is as at use."""
    history = history_of(loadings, range(len(loadings)))
    if odd := history.keys() - truth.use.keys():
        raise DataError(f"{min(odd)!r:.60} is in no term of the model. Use {', '.join(truth.use)}.")
    rest = {name: np.full(len(loadings), x) for name, x in truth.use.items() if name not in history}
    history = beside(history, Described(rest, {})).for_rows(np.zeros(1, np.int64))
    columns = checked_stresses(history, truth.relation.terms, NO_DATA)
    for name, levels in levels_of(columns).items():
        for level in levels:
            truth.at({name: level})
    return history.with_columns(described(columns, truth.relation.temperatures))


class ExposureRuns(RegressionRuns):
    experiment: ExposureExperiment

    def run(self, i: int) -> Run:
        index = self.columns[_HISTORY][self.batch.count[i] != 0]
        return Run(self.batch[i], self.experiment.likelihood.columns.for_rows(index))

    def likelihood(self, i: int) -> RegressionLikelihood:
        first = self.experiment.likelihood
        found = type(first)(first.relation, *self.run(i), first.centre)
        found.condition = first.condition
        return found

    @property
    def _is_simple(self) -> Any:
        return False

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        return self.experiment.likelihood.log_survival_under(self.columns[_HISTORY], points, times)
