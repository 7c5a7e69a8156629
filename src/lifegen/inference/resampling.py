"""Run a sample's test again under a model: by its scheme, or by how it was censored."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.many_samples import Fits, Fitter, chunk_size, prepare
from lifegen.models.compound import need_failures
from lifegen.models.model import Model
from lifegen.samples.batch import Batch
from lifegen.samples.recognition import scheme_of
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Ordered, Scheme
from lifegen.samples.simulation import checked_width, order_hazards, simulate
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_WORK, at_most
from lifegen.support.parallel import Seed, chunk_seeds, generator, run_chunks

from .watches import Watches

MAX_UNITS = 10**6  # of a sample that is redrawn unit by unit
T = TypeVar("T")


def design_of(sample: Sample, start: float) -> Scheme | Watches:
    """`start` is where the support begins: an interval from there is left-censored."""
    return scheme_of(sample, start) or watches_of(sample, start)


def need_whole_units(sample: Sample) -> None:
    if (fractional := sample.count % 1 != 0).any():
        row = int(fractional.argmax())
        raise DataError(
            f"{sample.place(row)}, the count is {sample.count[row]:g}, and only whole units can be "
            "simulated. Give whole counts; or for intervals, use method 'likelihood' or 'wald'."
        )


def watches_of(sample: Sample, start: float) -> Watches:
    """The units are in the order of their rows."""
    need_whole_units(sample)
    if sample.n > MAX_UNITS:
        raise DataError(
            f"The sample has {sample.n:,} units and no scheme, and redrawing is limited to "
            f"{MAX_UNITS:,}. Use the likelihood: at this size it is as good."
        )
    rows = np.repeat(np.arange(len(sample)), sample.count)
    lower, upper = sample.lower[rows], sample.upper[rows]
    entry, cutoff = sample.entry, sample.cutoff
    return Watches(
        np.where((lower <= start) & (lower < upper) & (upper < np.inf), -np.inf, lower),
        upper,
        entry[rows] if entry is not None and entry[rows].max() > start else None,
        cutoff[rows] if cutoff is not None and cutoff[rows].min() < np.inf else None,
        start,
    )


def redraw(design: Scheme | Watches, model: Model, size: int, seed: Seed) -> Any:
    """What `simulate` gives, or a Batch."""
    if isinstance(design, Scheme):
        return simulate(model, design, size, seed)
    return design.draw(model, size, generator(seed))


def _plan(fit: Estimate, method: str, size: int) -> tuple[Scheme | Watches, Fitter, int]:
    """The design, a fitter for its draws, and about how many numbers a run takes."""
    design = design_of(fit.sample, fit.model.support[0])
    scheme = design if isinstance(design, Scheme) else None
    width = len(design.lower) if isinstance(design, Watches) else checked_width(fit.model, design)
    at_most("size times the numbers in a run", size * width, MOST_WORK, "Ask for a smaller size")
    return design, prepare(fit.family, scheme, method, fit.fixed), max(width, 1)


class _Rerun(NamedTuple):
    model: Model
    design: Scheme | Watches
    fitter: Fitter
    measure: Callable[[Fitter, Any, Fits], Any]

    def run(self, size: int, seed: Seed) -> Any:
        draws = redraw(self.design, self.model, size, seed)
        return self.measure(self.fitter, draws, self.fitter.fit(draws))


def rerun(
    fit: Estimate,
    measure: Callable[[Fitter, Any, Fits], T],
    size: int,
    seed: Seed,
    n_jobs: int | None,
) -> Iterator[T]:
    """`measure` of each chunk of simulated tests and their fits, by the method of `fit`."""
    design, fitter, width = _plan(fit, fit.method, size)
    step, seeds = min(chunk_size(fit.family, fitter.scheme, width), 2500), chunk_seeds(seed)
    work = _Rerun(fit.model, design, fitter, measure)
    chunks = ((min(step, size - first), seeds(first // step)) for first in range(0, size, step))
    return run_chunks(work.run, chunks, -(-size // step), n_jobs, label="bootstrap")


def _estimates(fitter: Fitter, draws: Any, fits: Fits) -> Floats:
    return fits.theta[fits.ok]


def refits(fit: Estimate, size: int, seed: Seed, n_jobs: int | None) -> Floats:
    """The estimates of those simulated tests that have one."""
    return np.concatenate(list(rerun(fit, _estimates, size, seed, n_jobs)))


class Replay:
    """Numbered runs of a sample's test, which use the same random numbers under any model."""

    def __init__(self, fit: Estimate, size: int, seed: Seed) -> None:
        self.design, self.fitter, width = _plan(fit, "mle", size)
        self.size, self.step = size, max(1, min(4096, 2**18 // width))
        self.last: tuple[Model, int, Any] | None = None  # a chunk is often wanted again
        self.seeds = list(map(chunk_seeds(seed), range(-(-size // self.step))))

    def split(self, runs: Integers) -> list[tuple[int, Integers]]:
        """Each chunk that has any of these runs, with those that it has."""
        chunks = runs // self.step
        return [(chunk, runs[chunks == chunk]) for chunk in np.unique(chunks).tolist()]

    def draw(self, model: Model, chunk: int, runs: Integers) -> Batch:
        first, seed = chunk * self.step, self.seeds[chunk]
        size = min(self.step, self.size - first)
        if isinstance(self.design, Ordered):  # only the chosen runs need their quantiles
            hazards = order_hazards(self.design.layout(), size, generator(seed))
            times = model.time_at(hazards[runs - first])
            if np.isinf(times).any():
                need_failures(model, f"this {type(self.design).__name__} test")
            return self.fitter.batch(times)
        last = self.last
        if last is None or last[:2] != (model, chunk):
            self.last = last = model, chunk, redraw(self.design, model, size, seed)
        return self.fitter.batch(last[2][runs - first])
