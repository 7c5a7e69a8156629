"""Failure modes whose failures are not all timed, so that they cannot be fitted one by one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.core.engine.cells import CellsLikelihood
from lifegen.models.family import Family
from lifegen.models.targets import Life
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, Integers, totals
from lifegen.support.errors import DataError

from .likelihood import Maximum, Point
from .sample_likelihood import SampleLikelihood
from .search import maximise, starts_around
from .status import Status
from .sum_likelihood import SumLikelihood
from .summit import climb

_TIE = 1e-6  # of log-likelihoods
_CLIMBS = 12  # beside the first, from the likeliest of the search's starts


def are_untimed(lower: Floats, upper: Floats, count: Any) -> Any:
    return (lower < upper) & (upper < math.inf) & (count > 0)


def check_untimed(label: str, family: Family) -> None:
    if any(family.traits.moves) or family.traits.piecewise:
        raise DataError(
            f"Mode {label!r:.60}: {family.name} has a threshold or a corner, and so needs the time "
            "of every failure among several modes. Choose another family, or fit lg.competing."
        )


class TiedModesLikelihood(SumLikelihood):
    """`modes` has the number of each failure's mode, or -1 if an untimed one's is unknown.

    The life is that of the modes in `kept`. Its `parts` only stand for the modes' own likelihoods,
    with the others' failures as survivors to the middle of their intervals.
    """

    keeps_concavity = False

    def __init__(
        self,
        labels: tuple[str, ...],
        families: Sequence[tuple[Family, Sequence[float]]],
        sample: Sample,
        modes: Integers,
        kept: Sequence[str] | None = None,
    ) -> None:
        """Each of `families` comes with its held values."""
        for label, (family, _) in zip(labels, families, strict=True):
            check_untimed(label, family)
        self.modes, count = modes, len(labels)
        own = [
            SampleLikelihood(f, _stand_in(sample, modes, k, count), held)
            for k, (f, held) in enumerate(families)
        ]
        super().__init__(labels, own, sample)
        self.all_lives = self.life
        if kept is not None:
            parts = tuple(self.life.parts[labels.index(label)] for label in kept)
            self.life = Life(len(self.names), parts, tuple(kept))

    def compile(self, around: Point | None = None) -> core.Likelihood:
        """A unit that failed in an interval is a survivor to its start, and then in a cell."""
        sample = self.sample
        entry = np.full(len(sample), -np.inf) if sample.entry is None else sample.entry
        untimed = are_untimed(sample.lower, sample.upper, sample.count)
        rows = np.column_stack([np.maximum(sample.lower, entry), sample.upper, self.modes])
        distinct, places = np.unique(rows[untimed], axis=0, return_inverse=True)
        count = totals(places.ravel(), sample.count[untimed], len(distinct))
        cells = distinct[:, 0], distinct[:, 1], count, distinct[:, 2].astype(int)
        parts: list[Any] = [
            (CellsLikelihood(self.all_lives.compile(), *cells), range(len(self.names)))
        ]
        says_more = (sample.count > 0) & ~(untimed & (sample.lower <= entry))
        lower, late = np.where(says_more, sample.lower, 1), np.where(says_more, entry, -np.inf)
        for k, (part, at) in enumerate(self.summands):
            upper = np.where((self.modes == k) & says_more & ~untimed, sample.upper, np.inf)
            timed = Sample(
                lower, upper, sample.count * says_more, None if sample.entry is None else late
            )
            near = None if around is None else [around[j] for j in at]
            parts.append((SampleLikelihood(part.family, timed, part.held).compile(near), at))
        return core.SumLikelihood(len(self.names), parts)

    def condensed(self, halved: bool = False) -> Self:
        return self

    @property
    def is_concave(self) -> bool:
        return False

    def observed_log_survival(self, points: Floats, times: Floats) -> Floats:
        return self.all_lives.log_survival(points, times)

    def position(self, name: object, place: str) -> int:
        if len(self.life.names) == 1 and isinstance(name, str) and ":" not in name:
            name = f"{self.life.names[0]}:{name}"
        return super().position(name, place)

    def maximum(self) -> Maximum:
        """The highest end of climbs from the stand-ins' fits, and unless those are plain, more."""
        own = [maximise(part).best for part in self.parts]
        if stuck := [end for end in own if end.status not in (Status.OK, Status.LIMIT)]:
            return stuck[0]._replace(point=self.held)
        start = [value for end in own for value in end.point]
        ends = [climb(self, start)]
        if ends[0].status or not all(part.is_concave for part in self.parts):
            starts = np.array(list(starts_around(self, start)))
            heights = np.fmax(self.compile().terms(starts, True)[:, 0], -np.inf)
            ends += [climb(self, each) for each in starts[np.argsort(-heights)[:_CLIMBS]]]
        proper = [end for end in ends if end.status in (Status.OK, Status.LIMIT)] or ends
        return max(proper, key=lambda end: end.loglik + _TIE * (not end.status))


def _stand_in(sample: Sample, modes: Integers, k: int, count: int) -> Sample:
    """A failure of unknown mode is shared out evenly."""
    lower, upper, entry = sample.lower, sample.upper, sample.entry
    failed = upper < np.inf
    shares = np.where(modes < 0, 1 / count, modes == k) * failed
    begun = np.where(lower > -np.inf, lower, np.minimum(upper, 0))
    begun = begun if entry is None else np.maximum(begun, entry)
    middles = np.where(failed & (lower < upper), (begun + upper) / 2, lower)
    weights = np.append(sample.count * shares, sample.count * (1 - shares))
    rows = np.append(lower, middles), np.append(upper, np.full(len(upper), np.inf)), weights
    late = None if entry is None else np.tile(entry, 2)[weights > 0]
    lower, upper, weights = (column[weights > 0] for column in rows)
    return Sample(lower, upper, weights, late)
