"""Coefficients from which a regression's search starts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats

_MOST_FAILURES = 20_000  # in the least squares
_COLLINEAR = 1e-8  # the singular value below which a combination of terms is left at 0
_MOST_VARIED = 3  # coefficients of each kind
# Effects over one standard deviation of a term, in standard deviations of the log lives. A
# compound's parts can line up in several ways, and so need more of them.
_NEAR, _WIDE = (0.7,), (0.25, 0.6, 1.2)
_SHAPE_EFFECT = 1.5  # on a shape's link, over one standard deviation of its term


def _failures(sample: Sample) -> tuple[np.ndarray, Floats]:
    """Some rows of failures, and their log times."""
    rows = np.flatnonzero((sample.upper < math.inf) & (sample.count > 0))
    rows = rows[:: 1 + len(rows) // _MOST_FAILURES]
    return rows, np.log((np.maximum(sample.lower[rows], 0) + sample.upper[rows]) / 2)


def least_squares(
    sample: Sample,
    values: list[Floats],
    centre: Floats,
    spreads: Sequence[float],
    free: list[int],
    known: list[float],
) -> list[float]:
    """`known`, with the `free` coefficients fitted to the log times of the failures."""
    rows, logs = _failures(sample)
    slopes = np.array(known)
    if free and len(rows):
        x = np.column_stack([column[rows] for column in values]) - centre
        units, weights = np.array(spreads)[free], np.sqrt(sample.count[rows])
        units[units == 0] = 1
        design = np.column_stack([x[:, free] / units, np.ones(len(rows))]) * weights[:, None]
        found = np.linalg.lstsq(design, (logs - x @ slopes) * weights, _COLLINEAR)[0]
        slopes[free] = found[:-1] / units
    return [float(slope) for slope in slopes]


def slopes_around(
    middle: list[float],
    sample: Sample,
    spreads: Sequence[float],
    held: Sequence[float],
    count: int,
    widely: bool,
) -> Iterator[list[float]]:
    """Yield `middle`, and then it with one coefficient moved. The first `count` act on life."""
    yield middle
    logs = _failures(sample)[1]
    width = float(logs.std()) if len(logs) > 1 else 1.0
    free = [j for j, value in enumerate(held) if math.isnan(value) and spreads[j] > 0]
    on_life, on_shape = [j for j in free if j < count], [j for j in free if j >= count]
    moves = [
        (j, width * size) for j in on_life[:_MOST_VARIED] for size in (_WIDE if widely else _NEAR)
    ]
    moves += [(j, _SHAPE_EFFECT) for j in on_shape[:_MOST_VARIED]]
    for j, effect in moves:
        for way in (-1, 1):
            yield [*middle[:j], middle[j] + way * effect / spreads[j], *middle[j + 1 :]]
