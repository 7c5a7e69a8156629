"""What an interval, a posterior or a study is about, as a function of a likelihood's point."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifegen.core.engine import life as core_life
from lifegen.core.engine import targets as core
from lifegen.core.engine.targets import Kind
from lifegen.core.links import Link
from lifegen.support.arguments import Floats
from lifegen.support.errors import LifegenError

from .family import Family, Model
from .joint import Joint
from .kernel_table import RIGHT
from .quantities import Contrast, Quantity
from .series import Series

# A parameter's or a coefficient's name, a quantity, or any function of a model.
TargetLike: TypeAlias = str | Quantity | Contrast | Callable[[Any], float]
IDENTITY, LOG, LOGIT = Link(), Link(0), Link(0, 1)
_FILTERS = threading.RLock()  # the warning filters belong to the whole process
_MANY_POINTS = 100  # a function that fails at every one of more is at fault itself


class Part(NamedTuple):
    """One cause of failure. core/engine/life.pxd says how its parameters follow from a point."""

    family: Family
    places: Sequence[int]
    offsets: Floats | None = None


class Life(NamedTuple):
    """The distribution of one unit's life, at each point of `size` coordinates."""

    size: int
    parts: tuple[Part, ...]
    names: tuple[str, ...] = ()  # of the parts, if they are failure modes or samples
    are_apart: bool = False  # whether they are samples, and so no one unit's life

    def compile(self) -> core_life.Life:
        parts = [(part.family.kernels, part.places, part.offsets) for part in self.parts]
        return core_life.Life(self.size, parts)

    def model(self, point: ArrayLike) -> Any:
        return self.model_of(self.compile().thetas(point)[0].tolist())

    def _models(self, thetas: Sequence[float]) -> list[Model]:
        models, first = [], 0
        for family, places, _ in self.parts:
            models.append(Model(family, tuple(thetas[first : (first := first + len(places))])))
        return models

    def model_of(self, thetas: Sequence[float]) -> Model | Series | Joint:
        """The model whose parts have these parameters, one after the other."""
        models = self._models(thetas)
        if self.are_apart:
            return Joint(dict(zip(self.names, models, strict=True)))
        return Series(self.names, tuple(models)) if self.names else models[0]

    def has_immune(self, points: ArrayLike) -> list[bool]:
        """At each row of points, whether some units never fail."""
        rows = self.compile().thetas(points).tolist()
        return [all(model.immune_share for model in self._models(row)) for row in rows]

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        """For each row of points, the log survival at that row of times."""
        thetas, total, first = self.compile().thetas(points), np.zeros(times.shape), 0
        for family, places, _ in self.parts:
            own = thetas[:, first : (first := first + len(places))]
            total += family.kernels.for_each(RIGHT, own, times)
        return total

    def support(self, held: Sequence[float]) -> Link:
        """Where a life can lie, whatever the coordinates are that `held` leaves as NaN."""
        lows, highs = [], []
        for family, places, offsets in self.parts:
            traits, known = family.traits, [held[j] for j in places]
            ends = list(family.kernels.support(known))
            for side, j in enumerate((traits.lower_end, traits.upper_end)):
                is_scaled = offsets is not None and ends[side] != 0
                if traits.moves[side] and (j < 0 or math.isnan(known[j]) or is_scaled):
                    end = traits.bounds[j][side] if j >= 0 else math.nan
                    is_bounded = j >= 0 and (offsets is None or end == 0)
                    ends[side] = end if is_bounded else (-math.inf, math.inf)[side]
            lows.append(ends[0])
            highs.append(ends[1])
        return Link(min(lows), min(highs))


class Target(NamedTuple):
    """A named function of a point, whose values lie in the range of its `link`.

    core/engine/targets.pyx explains the fields from `kind` on, and a target's level.
    """

    name: str
    link: Link
    life: Life
    kind: Kind
    argument: float = 0.0
    age: float = -math.inf
    weights: Floats | None = None
    function: Callable[[Floats], Floats] | None = None
    coordinate: int = -1  # the parameter or coefficient that it is, if any
    quantity: Quantity | None = None
    divisor: Any = None  # of a ratio: the Target below its line

    def compile(self) -> core.Target:
        form = self.kind, self.argument, self.age, self.link, self.life.compile()
        return core.Target(*form, self.weights, self.function)

    def values(self, points: ArrayLike) -> Floats:
        """Its value at each row of points; NaN where they are too extreme for it."""
        found = self.compile().values(points)
        if self.kind == Kind.MEAN and all(part.family.structure for part in self.life.parts):
            found[self.life.has_immune(points)] = math.inf
        return found

    def value(self, point: Sequence[float] | Floats) -> float:
        """Its value at one point, as a model gives it. A user's function may raise its error."""
        if self.kind == Kind.COORDINATE:
            return float(point[self.coordinate])
        if self.quantity is not None and self.kind in (Kind.MEAN, Kind.FUNCTION):
            return float(self.quantity.value(self.life.model(point)))
        return float(self.values(point)[0])

    def expand(self, points: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """At each row of points: its value, its position on the link, and that one's gradient."""
        terms = self.compile().levels(points)
        levels, gradients = terms[:, 0], terms[:, 1:]
        if self.kind != Kind.SURVIVAL:
            return self.link.value(levels), levels, gradients
        with np.errstate(all="ignore"):  # the logit, from the level, which keeps both tails
            hazards = np.exp(-levels)
            ratios = np.where(hazards > 0, hazards / -np.expm1(-hazards), 1)
            logits = levels - hazards + np.log(ratios)
            return np.exp(-hazards), logits, gradients * ratios[:, None]


def quantity_target(quantity: Quantity, life: Life, held: Sequence[float]) -> Target:
    """The target that is a quantity of this life."""
    kind, argument, age = quantity.form()
    if kind == Kind.FUNCTION:
        function = _Evaluator(quantity, life).values
        return Target(str(quantity), IDENTITY, life, kind, function=function, quantity=quantity)
    link = LOGIT if kind == Kind.SURVIVAL else LOG
    if kind in (Kind.QUANTILE, Kind.MEAN) and age == -math.inf:
        link = life.support(held)
    return Target(str(quantity), link, life, kind, argument, age, quantity=quantity)


class _Evaluator(NamedTuple):
    quantity: Quantity
    life: Life

    def values(self, thetas: Floats) -> Floats:
        """The quantity at each row of parameters, which may be far from any that fit."""
        found, problem = np.full(len(thetas), np.nan), None
        with _FILTERS, np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Under this model")  # of a quadrature's last digits
            for row, theta in enumerate(thetas.tolist()):
                try:
                    found[row] = self.quantity.value(self.life.model_of(theta))  # type: ignore[arg-type]
                except OverflowError:
                    found[row] = np.inf
                except (ZeroDivisionError, ValueError, LifegenError) as error:
                    problem = error
        if problem and len(thetas) > _MANY_POINTS and np.isnan(found).all():
            raise problem
        return found
