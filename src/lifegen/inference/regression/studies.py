"""Monte Carlo studies of an accelerated test."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lifegen.estimation.regression.record import Trend
from lifegen.estimation.regression.search import highest_peak
from lifegen.models.accelerated import Accelerated
from lifegen.models.quantities import Quantity
from lifegen.models.stress.relation import Relation
from lifegen.support.arguments import Floats, probability, whole
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed, run_chunks
from lifegen.support.tables import Reported, Table, plural

from .aims import aim_of
from .resampling import Cell, chunks, surfaces

ByMethod = dict[str, dict[str, float]]
_MEASURES = ("bias", "variance", "mse", "coverage")


@dataclass(frozen=True, repr=False)
class StressStudy(Reported):
    """How the estimates at the use condition behave, as in `study.bias["mle"]["shape"]`.

    Each measure has its Monte Carlo standard error in the attribute that ends in `_se`. They are
    over the runs that gave an estimate, and `failed` counts the others. `coverage` is that of the
    Wald interval at `level`.
    """

    truth: Accelerated
    size: int
    level: float
    failed: dict[str, int]
    bias: ByMethod
    bias_se: ByMethod
    variance: ByMethod
    variance_se: ByMethod
    mse: ByMethod
    mse_se: ByMethod
    coverage: ByMethod
    coverage_se: ByMethod

    def table(self) -> Table:
        facts = {key: values["mle"] for key, values in vars(self).items() if type(values) is dict}
        rows = [
            [name, *(f"{facts[m][name]: .4g} ({facts[m + '_se'][name]:.2g})" for m in _MEASURES)]
            for name in facts["bias"]
        ]
        below = [
            f"Monte Carlo errors in brackets; coverage of the {100 * self.level:g}% Wald interval.",
            f"{plural(self.failed['mle'], 'run')} had no estimate.",
        ]
        return Table([f"{plural(self.size, 'run')} of {self.truth}"], ["", *_MEASURES], rows, below)


class _Trial(NamedTuple):
    truth: Accelerated
    relation: Relation
    targets: Sequence[str | Quantity]
    point: Floats

    def run(self, cells: Sequence[Cell], size: int, seed: Seed) -> Floats:
        """For each run with an estimate and each target: its error, and that in standard errors."""
        rows, centre = [], self.truth.centre
        for surface in surfaces(self.relation, centre, cells, size, seed):
            if (peak := highest_peak(surface)).status:
                continue
            fit = Trend(
                self.relation, surface.sample, {}, centre, peak.point, peak.cov, peak.loglik
            )
            try:
                rows.append([self._errors(fit, target) for target in self.targets])
            except DataError:  # a target is infinite under these estimates
                continue
        return np.reshape(rows, (-1, len(self.targets), 2))

    def _errors(self, fit: Trend, target: str | Quantity) -> tuple[float, float]:
        aim = aim_of(fit, target, self.truth.use)
        position, gradient, _ = aim.expand(fit.point)
        true = float(aim.positions(self.point[None])[0])
        se = math.sqrt(fit.covariance(gradient))
        return aim.value(position) - aim.value(true), (position - true) / se if se else math.inf


def study_cells(
    truth: Accelerated,
    cells: Sequence[Cell],
    fixed: Sequence[str],
    quantities: Sequence[Quantity],
    size: int,
    seed: Seed,
    n_jobs: int | None,
    level: float,
    progress: bool | None,
) -> StressStudy:
    size, level = whole("size", size, 2, MOST_RESAMPLES), probability("level", level)
    for each in quantities:
        if not (isinstance(each, Quantity) and math.isfinite(each.value(truth.model))):
            raise DataError(
                f"quantities has {each!r:.60}. Give a list of such as lg.Quantile(0.1), each "
                f"finite under {truth.model}."
            )
    values = dict(
        zip(truth.relation.names, [*truth.theta, *truth.coefficients.values()], strict=True)
    )
    relation = truth.relation.holding({name: values[name] for name in fixed})
    targets: list[str | Quantity] = [*(name for name in values if name not in fixed), *quantities]
    point = relation.point(truth.theta, list(truth.coefficients.values()))
    work = _Trial(truth, relation, targets, point)
    tasks = chunks(cells, size, seed, sum(cell.design.n for cell in cells))
    found = np.concatenate(list(run_chunks(work.run, tasks, len(tasks), n_jobs, progress, "study")))
    if len(found) < 2:
        raise DataError(f"{len(found)} of {size:,} runs had an estimate. Plan for more failures.")
    errors, runs = found[..., 0], len(found)
    measures: dict[str, ByMethod] = {}
    with np.errstate(all="ignore"):
        squares = (errors - errors.mean(axis=0)) ** 2 * runs / (runs - 1)
        covers = np.abs(found[..., 1]) <= NormalDist().inv_cdf((1 + level) / 2)
        for name, terms in zip(_MEASURES, (errors, squares, errors**2, covers), strict=True):
            for key, row in (
                (name, terms.mean(0)),
                (f"{name}_se", terms.std(0) / (runs - 1) ** 0.5),
            ):
                measures[key] = {"mle": dict(zip(map(str, targets), row.tolist(), strict=True))}
    return StressStudy(truth, size, level, {"mle": size - runs}, **measures)
