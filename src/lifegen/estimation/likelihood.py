"""What every kind of model supplies: a likelihood. All inference is written against this."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.core.engine.targets import Kind
from lifegen.core.links import Link
from lifegen.models.family import Family
from lifegen.models.quantities import Function, Quantity
from lifegen.models.stress.columns import Condition
from lifegen.models.targets import IDENTITY, Life, Part, Target, quantity_target
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

from .rows import Rows

Point = Sequence[float] | Floats
_STEP = 1e-4  # of a coefficient's unit, for differences


class Maximum(NamedTuple):
    """Where a climb ended, as `Kernels.mle` gives it."""

    status: int
    point: Sequence[float]
    cov: Sequence[float]  # by rows; empty with no maximum
    loglik: float
    on_edge: int = 0  # bits


class Likelihood:
    """A log-likelihood, as a function of a point: named parameters, and then any coefficients."""

    title: str  # names the model in a message
    sample: Sample
    names: tuple[str, ...]
    bounds: Sequence[tuple[float, float]]
    held: Sequence[float]  # the fixed values, and NaN for each free coordinate
    life: Life  # of which quantities are taken
    # Where lives differ from row to row: what sets them apart, and the values at which `life` is.
    columns: Mapping[str, Any] = MappingProxyType({})
    condition: Condition | None = None
    how_to_name = "Name a condition first, as in fit.at(temp=50), or with --use in a command"
    part_noun = "mode"  # what a summand is, in a message
    keeps_concavity = True  # whether it is concave if its summands are

    @property
    def needs_condition(self) -> bool:
        return self.condition is None and bool(self.columns)

    def compile(self, around: Point | None = None) -> core.Likelihood:
        """The compiled likelihood; with the rule on spikes that suits an estimate at `around`."""
        raise NotImplementedError

    @property
    def is_concave(self) -> bool:
        """Whether it is known to be concave in some coordinates, and so has one smooth peak."""
        return False

    @property
    def thresholds(self) -> dict[int, int]:
        """The coordinates that are an end of the support: -1 for a lower one, 1 for an upper."""
        return {}

    @property
    def corners(self) -> list[int]:
        """The free coordinates in which it has a kink or a zero at each failure."""
        return []

    @property
    def summands(self) -> Sequence[tuple[FamilyLikelihood, Sequence[int]]]:
        """The likelihoods of one family that it adds up, with the places of their coordinates."""
        raise NotImplementedError

    @property
    def units(self) -> dict[int, float]:
        """A large change in each coefficient."""
        return {}

    @cached_property
    def log_typical(self) -> float:
        """The log of the size of a usual life. It is not 0 for a median of 1, so scales change."""
        times = np.abs(np.append(self.sample.lower, self.sample.upper))
        times = times[(times > 0) & (times < math.inf)]
        return math.log(1.01 * float(np.median(times)) if len(times) else 1.01)

    @property
    def closed(self) -> list[int]:
        """The parameters whose range includes its lower end."""
        pairs = ((part.family.traits, at) for part, at in self.summands)
        return [at[j] for t, at in pairs for j in range(len(t.bounds)) if t.closed >> j & 1]

    def condensed(self, halved: bool = False) -> Self:
        """One that is all but equal to it on far fewer rows, if it has very many; else itself.

        One that is `halved` has half as many again, and so differs by more than the other's error.
        """
        return self

    def for_priors(self, names: Sequence[str]) -> Likelihood:
        """The same likelihood, in coordinates among which are the parameters with these names."""
        return self

    @property
    def free(self) -> list[int]:
        return [j for j, value in enumerate(self.held) if math.isnan(value)]

    @property
    def fixed(self) -> dict[str, float]:
        return {n: x for n, x in zip(self.names, self.held, strict=True) if not math.isnan(x)}

    def position(self, name: object, place: str) -> int:
        """The coordinate with this name. `place` starts the message if there is none."""
        raise NotImplementedError

    def usual_targets(self) -> list[Any]:
        """What a table has by default."""
        return [self.names[j] for j in self.free]

    def log_survival(self, points: Floats, times: Floats, rows: Integers | None = None) -> Floats:
        """For each row of points, the log survival at that row of times.

        With `rows`, each column of times belongs to a unit like those in that row of the sample.
        """
        return self.life.log_survival(points, times)

    def observed_log_survival(self, points: Floats, times: Floats) -> Floats:
        """The same for the sample's own rows, under all that could make them fail in the test."""
        return self.log_survival(points, times, np.arange(len(self.sample)))

    def target(self, wanted: object, name: str | None = None) -> Target:
        """The target for a name, a quantity or a function of a model."""
        if isinstance(wanted, str):
            found = self.parameter_target(self.position(wanted, "target"))
        elif isinstance(wanted, Quantity):
            found = self.quantity_target(wanted)
        elif callable(wanted) and not isinstance(wanted, type):
            own = str(getattr(wanted, "__name__", "function")).replace("<lambda>", "function")
            found = self.quantity_target(Function(wanted, name or own))
        else:
            raise DataError(
                f"The target is {wanted!r:.60}. Give a parameter's name, lg.Quantile(p), "
                "lg.Survival(t), lg.Hazard(t), lg.Mean() or a function of a model; one that "
                "compares samples needs lg.fit_joint."
            )
        return found if name is None else found._replace(name=name)

    def targets(self, wanted: Any) -> list[Target]:
        """The targets for None, for one, for a sequence, or for a dict by the names to show."""
        if isinstance(wanted, Mapping):
            return [self.target(each, str(name)) for name, each in wanted.items()]
        listed = self.usual_targets() if wanted is None else wanted
        return list(map(self.target, listed if isinstance(listed, list | tuple) else [listed]))

    def parameter_target(self, j: int) -> Target:
        """The target that a coordinate's name stands for."""
        return self.coordinate_target(j)

    def coordinate_target(self, j: int) -> Target:
        link = Link(*self.bounds[j])
        return Target(self.names[j], link, self.life, Kind.COORDINATE, j, coordinate=j)

    def quantity_target(self, quantity: Quantity) -> Target:
        return quantity_target(quantity, self.life, self.held)

    def flat_target(self) -> Target:
        """A target that is 0 everywhere, for climbs that hold nothing."""
        return Target("", IDENTITY, self.life, Kind.LINEAR, weights=np.zeros(self.life.size))

    def function_target(self, name: str, function: Callable[[Floats], Floats]) -> Target:
        """The target for a function of rows of whole points."""
        parts = tuple(Part(p.family, at[: len(p.family.parameters)]) for p, at in self.summands)
        steps = np.array([_STEP * self.units.get(j, 0) for j in range(len(self.names))])
        life = Life(len(self.names), parts)
        return Target(name, IDENTITY, life, Kind.FUNCTION, weights=steps, function=function)


class FamilyLikelihood(Likelihood):
    """The likelihood of one family, with what `search.maximise` needs to find its maximum."""

    family: Family

    @property
    def summands(self) -> Sequence[tuple[FamilyLikelihood, Sequence[int]]]:
        return [(self, range(len(self.names)))]

    def climb(self, start: Point) -> Maximum:
        """Climb to the maximum next to `start`."""
        raise NotImplementedError

    def search(self, start: Point | None = None, others: list[Maximum] | None = None) -> Maximum:
        """Search widely, without regard to the parts of a compound.

        `others` receives any second peak, and any limit that is higher than the peak returned.
        """
        raise NotImplementedError

    def spike_rule(self) -> Any:
        """The `SpikeRule` for its family and its rows, or None if it can have no spike."""
        raise NotImplementedError

    def pooled(self, around: Point | None = None) -> Iterator[tuple[Rows, list[float]]]:
        """Yield likely coefficients, each with the one sample that the rows make under them."""
        raise NotImplementedError

    def sketch(self) -> FamilyLikelihood:
        """The likelihood of few enough rows to climb from many starts; itself, if it has few."""
        raise NotImplementedError

    def of_part(self, j: int) -> FamilyLikelihood | None:
        """The likelihood of the same data under one part of its compound, if that has one."""
        raise NotImplementedError
