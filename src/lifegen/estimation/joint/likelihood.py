"""The likelihood of several samples: the sum of their own, with some parameters in common."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifegen.estimation.likelihood import Likelihood
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.models.contrasts import OfTwo
from lifegen.models.joint import Sharing, place_of
from lifegen.models.kernel_table import RIGHT, SCALE
from lifegen.models.quantities import Function, Quantity
from lifegen.models.targets import Life, Part, Target
from lifegen.samples.jointly import Jointly
from lifegen.samples.sample import Sample, stacked
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

SAMPLE = "sample"  # the column that has each row's label


class JointLikelihood(SumLikelihood):
    """`sample` has the rows of each in turn. `scheme` is theirs, if they were censored jointly."""

    part_noun = "sample"
    how_to_name = "Name a sample first, as in fit['A']"

    def __init__(
        self,
        sharing: Sharing,
        samples: Sequence[Sample],
        held: Sequence[float],
        scheme: Jointly | None = None,
    ) -> None:
        self.sharing, self.held, self.scheme, self.others = sharing, held, scheme, ()
        self.labels, self.names, self.places = sharing.labels, sharing.names, sharing.places
        own = zip(sharing.families, samples, self.places, strict=True)
        self.parts = [SampleLikelihood(f, s, [held[j] for j in at]) for f, s, at in own]
        bounds = {j: ends for p, at in self.summands for j, ends in zip(at, p.bounds, strict=True)}
        self.bounds = [bounds[j] for j in range(len(self.names))]
        self.title = f"joint {' and '.join(dict.fromkeys(f.name for f in sharing.families))}"
        lives = tuple(map(Part, sharing.families, self.places))
        self.life = self.all_lives = Life(len(self.names), lives, self.labels, are_apart=True)

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        return stacked({k: part.sample for k, part in zip(self.labels, self.parts, strict=True)})

    @cached_property
    def _owners(self) -> Integers:
        return np.repeat(np.arange(len(self.parts)), [len(part.sample) for part in self.parts])

    @property
    def columns(self) -> dict[str, Any]:  # type: ignore[override]
        return {SAMPLE: np.array(self.labels)[self._owners]}

    def at(self, label: object) -> Self:
        """The same likelihood, with its targets taken of one sample's life."""
        k, moved = place_of(label, self.labels, "The joint fit"), copy.copy(self)
        moved.condition = {SAMPLE: self.labels[k]}
        moved.life = Life(len(self.names), self.all_lives.parts[k : k + 1])
        return moved

    @property
    def sharing_free(self) -> list[int]:
        """The shared coordinates that are not fixed."""
        return [j for j in range(len(self.sharing.shared)) if math.isnan(self.held[j])]

    @property
    def keeps_concavity(self) -> bool:  # type: ignore[override]
        """Concavity is in (location/scale, 1/scale), and is lost if a location alone is shared."""
        family, shared = self.parts[0].family, self.sharing_free
        if not shared:
            return True
        if not (family.standardized and all(part.family == family for part in self.parts)):
            return False
        roles = zip(self.places[0], family.traits.determines, strict=False)
        return not any(j >= len(self.sharing.shared) and role == SCALE for j, role in roles)

    @property
    def is_concave(self) -> bool:
        return self.keeps_concavity and all(part.is_concave for part in self.parts)

    def position(self, name: object, place: str) -> int:
        if self.condition is not None and name not in self.names and ":" not in str(name):
            ((family, places, _),) = self.life.parts
            return places[family.position(name, place)]
        first, *others = self.sharing.positions(name, place)
        if others:
            raise DataError(
                f"{place}: each sample has its own {name}. Name one, as in {self.names[first]!r}."
            )
        return first

    def usual_targets(self) -> list[Any]:
        if self.condition is None:
            return Likelihood.usual_targets(self)
        ((family, places, _),) = self.life.parts
        return [n for n, j in zip(family.parameters, places, strict=True) if j in self.free]

    def target(self, wanted: object, name: str | None = None) -> Target:
        if isinstance(wanted, OfTwo):
            found = wanted.target(self.sharing)
            return found if name is None else found._replace(name=name)
        is_own = self.condition is not None and isinstance(wanted, str) and ":" not in wanted
        return super().target(wanted, name or (str(wanted) if is_own else None))

    def targets(self, wanted: Any) -> list[Target]:
        """With no sample named, a quantity stands for that of each."""
        if self.condition is not None or wanted is None:
            return super().targets(wanted)
        listed = wanted if isinstance(wanted, list | tuple) else [wanted]
        named = wanted.items() if isinstance(wanted, Mapping) else [(None, each) for each in listed]
        found = []
        for name, each in named:
            if isinstance(each, Quantity):
                found += [self.at(k).target(each, f"{k}: {name or each}") for k in self.labels]
            else:
                found.append(self.target(each, None if name is None else str(name)))
        return found

    def quantity_target(self, quantity: Quantity) -> Target:
        if self.condition is None and not isinstance(quantity, Function):
            raise DataError(
                f"Each sample has its own {quantity}. {self.how_to_name}; or compare two, by "
                "lg.Ratio or lg.Difference."
            )
        return super().quantity_target(quantity)

    def log_survival(self, points: Floats, times: Floats, rows: Integers | None = None) -> Floats:
        if rows is None:
            return self.life.log_survival(points, times)
        return self.log_survival_of(self._owners[rows], points, times)

    def observed_log_survival(self, points: Floats, times: Floats) -> Floats:
        return self.log_survival_of(self._owners, points, times)

    def log_survival_of(self, owners: Integers, points: Floats, times: Floats) -> Floats:
        """The same, where each column of times belongs to the sample with that number."""
        found = np.empty(times.shape)
        for k, (part, at) in enumerate(self.summands):
            own = owners == k
            found[:, own] = part.family.kernels.for_each(RIGHT, points[:, at], times[:, own])
        return found
