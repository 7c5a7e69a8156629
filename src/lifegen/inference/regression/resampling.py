"""Run an accelerated test again, and fit it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.regression.record import Trend
from lifegen.estimation.regression.rows import Surface, subset
from lifegen.estimation.regression.search import highest_peak
from lifegen.inference.resampling import design_of, redraw, watches_of
from lifegen.models.family import QUANTILE, RIGHT, Family
from lifegen.models.stress.columns import Columns, Condition, distinct_rows, term_values
from lifegen.models.stress.relation import Relation
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Ordered, Scheme
from lifegen.samples.simulation import checked_width, fitting_in_memory
from lifegen.support.arguments import Floats
from lifegen.support.parallel import Seed, chunk_seeds, generator, run_chunks

_LEVEL_UNITS = 4  # on average, from which each level's own censoring can be recognised


class Run(NamedTuple):
    """One simulated test, for `lg.regress(family, run.sample, terms, run.columns)`."""

    sample: Sample
    columns: Columns


class _Units(NamedTuple):
    """Stands for a model, with other parameters for each unit."""

    family: Family
    thetas: Floats

    def time_at(self, hazards: Floats) -> Floats:
        return self.family.kernels.for_each(QUANTILE, self.thetas, hazards.T).T

    def logsf(self, ages: Floats) -> Floats:
        column = np.broadcast_to(ages, len(self.thetas))[:, None]
        return self.family.kernels.for_each(RIGHT, self.thetas, column)[:, 0]


class Cell(NamedTuple):
    """Units that are drawn together. Each stress has one value, or one for each unit."""

    model: Any
    design: Any
    stresses: Condition | Columns


def draw(cells: Sequence[Cell], size: int, seed: Seed) -> tuple[Batch, Columns]:
    """`size` tests, whose rows line up with the stress columns."""
    rng, batches = generator(seed), []
    for cell in cells:
        draws = redraw(cell.design, cell.model, size, rng)
        rule = cell.design.layout() if isinstance(cell.design, Ordered) else cell.design
        batches.append(draws if isinstance(draws, Batch) else Batch(*rule.rows(draws)))

    def joined(name: str, missing: float) -> Floats | None:
        parts = [getattr(batch, name) for batch in batches]
        if all(part is None for part in parts):
            return None
        pairs = zip(parts, batches, strict=True)
        return np.hstack([np.full(b.lower.shape, missing) if p is None else p for p, b in pairs])

    missing = {"lower": 0, "upper": 0, "count": 1, "entry": -np.inf, "cutoff": np.inf}
    named: dict[str, Any] = {name: joined(name, value) for name, value in missing.items()}
    columns = {
        name: np.concatenate(
            [
                np.broadcast_to(cell.stresses[name], batch.lower.shape[1])
                for cell, batch in zip(cells, batches, strict=True)
            ]
        )
        for name in cells[0].stresses
    }
    return Batch(**named), columns


def _width(cell: Cell) -> int:
    """About how many numbers one run of a cell takes."""
    if isinstance(cell.design, Scheme):
        return checked_width(cell.model, cell.design)
    return len(cell.design.lower)


def runs(cells: Sequence[Cell], size: int, seed: Seed) -> Iterator[Run]:
    with fitting_in_memory(size * sum(_width(cell) for cell in cells)):
        batch, columns = draw(cells, size, seed)
    for row in range(size):
        kept = batch.count[row] != 0
        yield Run(batch[row], {name: column[kept] for name, column in columns.items()})


def chunks(cells: Sequence[Cell], size: int, seed: Seed, units: float) -> list[tuple[Any, ...]]:
    step, seeds = int(min(max(2e5 // units, 1), 250)), chunk_seeds(seed)
    return [(cells, min(step, size - at), seeds(at // step)) for at in range(0, size, step)]


def cells_of(trend: Trend) -> list[Cell]:
    """The test that gave a regression's sample, under the fitted model."""
    sample = trend.sample
    levels, index = distinct_rows(trend.columns)
    is_whole = sample.count.dtype.kind == "i"  # else `watches_of` says why it cannot be drawn
    if is_whole and sample.n >= _LEVEL_UNITS * len(levels) and len(levels) <= 200:
        used = [(level, (index == i) & (sample.count > 0)) for i, level in enumerate(levels)]
        return [
            Cell(trend.model_at(level), design_of(subset(sample, rows), 0.0), level)
            for level, rows in used
            if rows.any()
        ]
    design = watches_of(sample, 0.0)
    rows = np.repeat(np.arange(len(sample)), sample.count)
    stresses = {name: column[rows] for name, column in trend.columns.items()}
    return [Cell(_Units(trend.family, trend.row_thetas()[rows]), design, stresses)]


class _Refitter(NamedTuple):
    relation: Relation
    centre: Floats
    start: Floats

    def fit(self, cells: Sequence[Cell], size: int, seed: Seed) -> Floats:
        points = []
        for surface in surfaces(self.relation, self.centre, cells, size, seed):
            peak = surface.climb(self.start)
            peak = highest_peak(surface) if peak.status else peak
            points += [peak.point] * (not peak.status)
        return np.reshape(points, (-1, len(self.start)))


def surfaces(
    relation: Relation, centre: Floats, cells: Sequence[Cell], size: int, seed: Seed
) -> Iterator[Surface]:
    batch, columns = draw(cells, size, seed)
    values = np.array([term_values(term, columns, str) for term in relation.all_terms])
    for row in range(size):
        yield Surface(relation, batch[row], list(values[:, batch.count[row] != 0]), centre)


def bootstrap(trend: Trend, size: int, seed: Seed, n_jobs: int | None) -> Floats:
    """The points of those simulated tests that have an estimate."""
    work = _Refitter(trend.relation, trend.centre, trend.point)
    tasks = chunks(cells_of(trend), size, seed, trend.sample.n)
    return np.concatenate(list(run_chunks(work.fit, tasks, len(tasks), n_jobs, label="bootstrap")))
