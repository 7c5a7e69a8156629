"""How a sample was observed, and so how to draw it again: by its scheme, or unit by unit."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from lifegen.models.distributions import Lifetime
from lifegen.samples.batch import Batch, batch_under
from lifegen.samples.recognition import scheme_of
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Ordered, Scheme
from lifegen.samples.simulation import checked_width, draw
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator

from .conditional_bootstrap import ObservationWindows
from .fleets import GroupedWindows

Design: TypeAlias = Scheme | ObservationWindows | GroupedWindows
MAX_UNITS = 10**6  # of a sample that is redrawn unit by unit


def design_of(sample: Sample, start: float) -> Design:
    """The design that gave a sample.

    `start` is where the support begins: an interval from there is left-censored.
    """
    return scheme_of(sample, start) or GroupedWindows.of(sample) or windows_of(sample, start)


def need_whole_units(sample: Sample) -> None:
    if (fractional := sample.count % 1 != 0).any():
        row = int(fractional.argmax())
        raise DataError(
            f"{sample.place(row)}, the count is {sample.count[row]:g}, and only whole units can be "
            "simulated. Give whole counts; or for intervals, use method 'likelihood' or 'wald'."
        )


def windows_of(sample: Sample, start: float) -> ObservationWindows:
    """How each unit was watched, in the order of their rows."""
    need_whole_units(sample)
    if sample.n > MAX_UNITS:
        raise DataError(
            f"The sample has {sample.n:,} units and no scheme, and redrawing is limited to "
            f"{MAX_UNITS:,}. Use the likelihood: at this size it is as good."
        )
    rows = np.repeat(np.arange(len(sample)), sample.count)
    lower, upper = sample.lower[rows], sample.upper[rows]
    entry, cutoff = sample.entry, sample.cutoff
    return ObservationWindows(
        np.where((lower <= start) & (lower < upper) & (upper < np.inf), -np.inf, lower),
        upper,
        entry[rows] if entry is not None and entry[rows].max() > start else None,
        cutoff[rows] if cutoff is not None and cutoff[rows].min() < np.inf else None,
        start,
    )


def redraw(design: Design, model: Lifetime, size: int, seed: Seed) -> Any:
    """Simulate a design: the result is what `simulate` gives, or a Batch."""
    if isinstance(design, Scheme):
        return draw(model, design, size, generator(seed))
    return design.draw(model, size, generator(seed))


def as_batch(design: Any, draws: Any) -> Batch:
    """The rows of what `redraw` gave."""
    if isinstance(draws, Batch):
        return draws
    rule = design.layout() if isinstance(design, Ordered) else design
    return batch_under(design, *rule.rows(draws))


def width_of(design: Design, model: Lifetime) -> int:
    """About how many numbers one run takes."""
    if isinstance(design, Scheme):
        return checked_width(model, design)
    return design.width if isinstance(design, GroupedWindows) else len(design.lower)
