"""The likelihood of one sample."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

from lifegen.core.engine import likelihoods as core
from lifegen.core.engine.spikes import SpikeRule
from lifegen.core.likelihood.rows import Data
from lifegen.core.likelihood.sketch import Condensed, can_condense
from lifegen.models.family import Family
from lifegen.models.targets import Life, Part
from lifegen.samples.sample import Sample, summary_of

from .likelihood import FamilyLikelihood, Maximum, Point
from .rows import MOST_ROWS, Rows, sketch_of
from .spikes import can_spike, rule_around, spike_rule, watched
from .status import Status

_SAME_HEIGHT = 1e-4  # of condensed rows and all of them, at a limit, which is promised to 1e-3


class SampleLikelihood(FamilyLikelihood):
    is_condensed = is_halved = False

    def __init__(self, family: Family, sample: Sample, held: Sequence[float]) -> None:
        self.family, self.sample, self.held = family, sample, held
        self.title, self.names, self.bounds = family.name, family.parameters, family.traits.bounds
        self.life = Life(len(held), (Part(family, range(len(held))),))

    @property
    def data(self) -> Data:
        """The rows over which it is summed."""
        if self.is_condensed:
            return summary_of(self.sample, _condensed, self.is_halved)
        return self.sample.data

    def compile(self, around: Point | None = None) -> core.SampleLikelihood:
        rule = None if around is None else rule_around(self.spike_rule(), around)
        compiled = core.SampleLikelihood(self.family.kernels, self.data, rule)
        return watched(compiled, self.family, self.held, around)

    @property
    def is_concave(self) -> bool:
        return self.family.traits.concave and not self.sample.is_truncated

    @property
    def thresholds(self) -> dict[int, int]:
        ends = {self.family.traits.lower_end: -1, self.family.traits.upper_end: 1}
        return {j: way for j, way in ends.items() if j >= 0}

    @property
    def corners(self) -> list[int]:
        corner = self.family.traits.corner
        return [corner] if corner >= 0 and math.isnan(self.held[corner]) else []

    def position(self, name: object, place: str) -> int:
        return self.family.position(name, place)

    def climb(self, start: Point) -> Maximum:
        kernels, condensed = self.family.kernels, self.condensed()
        if condensed is not self:
            near = condensed.climb(start)
            if near.status in (Status.LIMIT, Status.UNBOUNDED):
                loglik = float(kernels.loglik(self.data, near.point)[0])
                if abs(loglik - near.loglik) < _SAME_HEIGHT:
                    return near._replace(loglik=loglik)
            start = near.point if near.status in (Status.OK, Status.LIMIT) else start
        return Maximum(*kernels.mle(self.data, self.held, start, local=True))

    def condensed(self, halved: bool = False) -> Self:
        if self.is_condensed or self.family.traits.piecewise or not can_condense(self.data):
            return self
        fewer = copy.copy(self)
        fewer.is_condensed, fewer.is_halved = True, halved
        return fewer

    def search(self, start: Point | None = None, others: list[Maximum] | None = None) -> Maximum:
        ends: list[Any] = []
        best = Maximum(*self.family.kernels.mle(self.data, self.held, start, False, ends))
        if others is not None:
            others += [Maximum(*end) for end in ends]
        return best

    @cached_property
    def _few_rows(self) -> Rows:
        return sketch_of(self.sample)

    def spike_rule(self) -> SpikeRule | None:
        return spike_rule(self.life, self.held, self._few_rows) if can_spike(self.family) else None

    def pooled(self, around: Point | None = None) -> Iterator[tuple[Rows, list[float]]]:
        yield self._few_rows, []

    def sketch(self) -> SampleLikelihood:
        if len(self.sample) <= 2 * MOST_ROWS:
            return self
        return SampleLikelihood(self.family, self._few_rows.sample, self.held)

    def of_part(self, j: int) -> SampleLikelihood:
        structure = self.family.structure
        assert structure is not None
        return SampleLikelihood(structure.parts[j], self.sample, self.held[structure.places[j]])


def _condensed(sample: Sample, halved: bool) -> Condensed:
    return Condensed(sample.data, halved)
