"""Run a sample's test again under its fitted model: by its scheme, or by how it was censored."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.many_samples import Fits, Fitter, chunk_size, prepare
from lifegen.estimation.nonparametric import product_limit
from lifegen.models.model import Model
from lifegen.samples.batch import Batch
from lifegen.samples.order_statistics import layout_of
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Inspection, Layout, Ordered, Scheme, TypeI
from lifegen.samples.simulation import run_width, simulate
from lifegen.support.arguments import Floats, totals
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, chunk_seeds, generator, run_chunks

MAX_UNITS = 10**6  # of a sample that is redrawn unit by unit
T = TypeVar("T")


@dataclass(frozen=True)
class _Observed(Ordered):
    found: Layout

    def layout(self) -> Layout:
        return self.found


class _Watches(NamedTuple):
    """Each unit keeps its entry, and any censoring time that was seen (Hjort 1985).

    One that was not seen lay beyond the failure, and is drawn from the others' distribution.
    """

    lower: Floats
    upper: Floats
    entry: Floats | None
    once: bool  # each unit was inspected once

    def draw(self, model: Model, size: int, rng: np.random.Generator) -> Batch:
        lower, upper = self.lower, self.upper
        entry = None if self.entry is None else np.broadcast_to(self.entry, (size, len(lower)))
        start = 0 if self.entry is None else model.logsf(self.entry)
        lives = model.time_at(rng.standard_exponential((size, len(lower))) - start)
        if self.once:
            first = last = np.where(upper < np.inf, upper, lower)
        else:
            known = np.where(upper < np.inf, upper, lower)
            last = _limits(known, upper == np.inf, self.entry, size, rng)
            first = -_limits(-known, lower == -np.inf, None, size, rng)
        early, late = lives <= first, lives > last
        return Batch(
            np.where(early, -np.inf, np.minimum(lives, last)),
            np.where(early, first, np.where(late, np.inf, lives)),
            None,
            entry,
        )


def _limits(
    times: Floats, seen: Any, entry: Floats | None, size: int, rng: np.random.Generator
) -> Floats:
    """For each unit, a time after which it would have been censored."""
    if not seen.any():
        return np.full(len(times), np.inf)
    ends, survival = product_limit(times, seen, np.ones(len(times)), entry)
    hazards = -np.log(np.maximum(survival, 1e-300))
    passed = np.append(0, hazards)[np.searchsorted(ends, times)]
    drawn = np.searchsorted(hazards, passed + rng.standard_exponential((size, len(times))))
    return np.where(seen, times, np.append(ends, np.inf)[drawn])


def _design(sample: Sample, start: float) -> Scheme | _Watches:
    """`start` is where the support begins: an interval from there is left-censored."""
    if sample.scheme is not None:
        return sample.scheme
    kept = sample.count > 0
    lower, upper, count = sample.lower[kept], sample.upper[kept], sample.count[kept]
    entry = sample.entry[kept] if sample.entry is not None and sample.entry.max() > start else None
    exact, survived = lower == upper, upper == np.inf
    lower = np.where((lower <= start) & ~exact & ~survived, -np.inf, lower)
    if entry is None:
        if found := layout_of(sample):
            return _Observed(found[0])
        if (exact | survived).all() and survived.any() and lower[survived].min() == lower.max():
            return TypeI(sample.n, float(lower.max()))
        if not exact.any() and (scheme := _inspection(lower, upper, count)):
            return scheme
    if ((lower > -np.inf) & ~exact & ~survived).any():
        raise DataError(
            "The sample does not show when its units would have been inspected, so its test "
            "cannot be simulated. Make it with a scheme's `sample` method, or use the likelihood."
        )
    if sample.n > MAX_UNITS:
        raise DataError(
            f"The sample has {sample.n:,} units and no scheme, and redrawing is limited to "
            f"{MAX_UNITS:,}. Use the likelihood: at this size it is as good."
        )
    lower, upper = np.repeat(lower, count), np.repeat(upper, count)
    return _Watches(
        lower, upper, None if entry is None else np.repeat(entry, count), not exact.any()
    )


def _inspection(lower: Floats, upper: Floats, count: Any) -> Inspection | None:
    """The scheme, if all units had the same inspections."""
    times = np.unique(np.append(lower, upper))
    times, failed = times[np.isfinite(times)], upper < np.inf
    cells = np.searchsorted(times, np.where(failed, upper, lower))
    if (np.append(-np.inf, times)[cells] != lower)[failed].any():
        return None
    failures, removed = (totals(cells, count * rows, len(times)) for rows in (failed, ~failed))
    return Inspection.observed(times, failures, removed)


class _Rerun(NamedTuple):
    model: Model
    design: Scheme | _Watches
    fitter: Fitter
    measure: Callable[[Fitter, Any, Fits], Any]

    def run(self, size: int, seed: Seed) -> Any:
        if isinstance(self.design, Scheme):
            draws = simulate(self.model, self.design, size, seed)
        else:
            draws = self.design.draw(self.model, size, generator(seed))
        return self.measure(self.fitter, draws, self.fitter.fit(draws))


def rerun(
    fit: Estimate,
    measure: Callable[[Fitter, Any, Fits], T],
    size: int,
    seed: Seed,
    n_jobs: int | None,
) -> Iterator[T]:
    """`measure` of each chunk of simulated tests and their fits, by the method of `fit`."""
    design = _design(fit.sample, fit.model.support[0])
    scheme = design if isinstance(design, Scheme) else None
    width = fit.sample.n if scheme is None else run_width(fit.model, scheme)
    step, seeds = min(chunk_size(fit.family, scheme, width), 2500), chunk_seeds(seed)
    work = _Rerun(fit.model, design, prepare(fit.family, scheme, fit.method, fit.fixed), measure)
    chunks = ((min(step, size - first), seeds(first // step)) for first in range(0, size, step))
    return run_chunks(work.run, chunks, -(-size // step), n_jobs, label="bootstrap")


def _estimates(fitter: Fitter, draws: Any, fits: Fits) -> Floats:
    return fits.theta[fits.ok]


def refits(fit: Estimate, size: int, seed: Seed, n_jobs: int | None) -> Floats:
    """The estimates of those simulated tests that have one."""
    return np.concatenate(list(rerun(fit, _estimates, size, seed, n_jobs)))
