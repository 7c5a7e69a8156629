"""The likelihood of known failure modes: the sum of each mode's own."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.models.family import Model
from lifegen.models.quantities import Mean, Quantile
from lifegen.models.targets import Life, Part
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .likelihood import Likelihood, Point
from .sample_likelihood import SampleLikelihood


class SumLikelihood(Likelihood):
    """A point holds each mode's parameters in turn, under names such as "wear:shape".

    `sample` has the failures by any mode. `others` are modes that acted in the test, but are no
    part of the life that is asked about.
    """

    def __init__(
        self,
        labels: tuple[str, ...],
        parts: Sequence[SampleLikelihood],
        sample: Sample,
        others: Sequence[Model] = (),
    ) -> None:
        self.labels, self.parts, self.sample, self.others = labels, parts, sample, others
        pairs = list(zip(labels, parts, strict=True))
        self.title = ", ".join(f"{label}: {part.title}" for label, part in pairs)
        self.names = tuple(f"{label}:{name}" for label, part in pairs for name in part.names)
        self.bounds = [ends for part in parts for ends in part.bounds]
        self.held = [value for part in parts for value in part.held]
        cuts = itertools.accumulate((len(part.names) for part in parts), initial=0)
        self.places: Sequence[Sequence[int]] = [range(*pair) for pair in itertools.pairwise(cuts)]
        lives = map(Part, (part.family for part in parts), self.places)
        self.life = Life(len(self.names), tuple(lives), labels)

    @property
    def summands(self) -> Sequence[tuple[SampleLikelihood, Sequence[int]]]:
        return list(zip(self.parts, self.places, strict=True))

    def compile(self, around: Point | None = None) -> core.Likelihood:
        parts = [
            (part.compile(None if around is None else [around[j] for j in at]), at)
            for part, at in self.summands
        ]
        return core.SumLikelihood(len(self.names), parts)

    def condensed(self, halved: bool = False) -> Self:
        parts = [part.condensed(halved) for part in self.parts]
        if parts == list(self.parts):
            return self
        fewer = copy.copy(self)
        fewer.parts = parts
        return fewer

    @property
    def is_concave(self) -> bool:
        """A sum of several is concave too, but its quantiles can be highest in several places."""
        return len(self.parts) == 1 and self.parts[0].is_concave

    @property
    def thresholds(self) -> dict[int, int]:
        return {at[j]: way for part, at in self.summands for j, way in part.thresholds.items()}

    @property
    def corners(self) -> list[int]:
        return list({at[j]: None for part, at in self.summands for j in part.corners})

    def observed_log_survival(self, points: Floats, times: Floats) -> Floats:
        others = sum(model.logsf(times) for model in self.others)
        return np.asarray(self.log_survival(points, times) + others)

    def position(self, name: object, place: str) -> int:
        label, _, own = name.rpartition(":") if isinstance(name, str) else ("", "", "")
        if label.strip() in self.labels or (not label and len(self.labels) == 1):
            k = self.labels.index(label.strip()) if label else 0
            return self.places[k][self.parts[k].position(own.strip(), place)]
        raise DataError(
            f"{place}: {name!r:.60} names no mode. For a parameter, use the fit of its mode, or "
            f"one of {', '.join(self.names):.400}."
        )

    def usual_targets(self) -> list[Any]:
        return [Quantile(0.1), Mean()]
