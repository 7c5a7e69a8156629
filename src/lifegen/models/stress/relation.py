"""The form of a life-stress relation, and the model that it gives at a condition."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lifegen.core.regression.scales import members, relinked
from lifegen.models.family import Family, Model
from lifegen.support.arguments import Floats, Integers, number
from lifegen.support.errors import DataError

from .columns import Condition, checked_condition, condition_text, values_at
from .scaling import LINE, is_free_of_scale, is_pure_shape
from .temperatures import SCALES
from .terms import Term, temperatures_of, term_text, written_text


@dataclass(frozen=True, eq=False)
class Relation:
    """Life is exp(b.x) times a life from `family`, with x the terms less their centre.

    A shape term adds to the position of one parameter, on the scale that stretches its range over
    the line. A *point* holds the parameters' positions at the centre, and then all coefficients.
    """

    family: Family
    terms: tuple[Term, ...]
    shapes: tuple[tuple[int, Term], ...] = ()
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of a point's coordinates."""
        parameters = self.family.parameters
        shapes = (f"{parameters[j]} ~ {term_text(term)}" for j, term in self.shapes)
        return (*parameters, *map(term_text, self.terms), *shapes)

    @cached_property
    def size(self) -> int:
        return len(self.family.parameters)

    @cached_property
    def all_terms(self) -> tuple[Term, ...]:
        return (*self.terms, *(term for _, term in self.shapes))

    @cached_property
    def temperatures(self) -> dict[str, str]:
        """The unit of each temperature that is not in Celsius by default."""
        return temperatures_of(self.all_terms)

    @property
    def unit_notes(self) -> list[str]:
        units = self.temperatures.items()
        return [f"{name} is in {SCALES[unit].name}, and so is a condition." for name, unit in units]

    def written(self, coefficients: Mapping[str, float]) -> dict[str, float]:
        """The coefficients of `terms`, under names that state the units of temperature."""
        return dict(zip(map(written_text, self.terms), coefficients.values(), strict=True))

    @property
    def constants(self) -> list[str]:
        """The parameters that are the same at every stress, and then the coefficients."""
        steady = (j for j in range(self.size) if j not in dict(self.shapes))
        names = [self.names[j] for j in steady if is_free_of_scale(self.family, j)]
        return [*names, *self.names[self.size :]]

    @cached_property
    def floor(self) -> list[float]:
        """The least value of each coordinate; NaN for one that is fixed."""
        traits, shaped = self.family.traits, [j for j, _ in self.shapes]
        floor = [math.nan if name in self.fixed else -math.inf for name in self.names]
        for j in range(self.size):
            if traits.closed >> j & 1 and j not in shaped and floor[j] == -math.inf:
                floor[j] = traits.bounds[j][0]
        return floor

    @cached_property
    def ranges(self) -> list[tuple[float, float]]:
        """What each parameter's position stretches. One that can lie on an end is its own."""
        pairs = zip(self.family.traits.bounds, self.floor, strict=False)
        return [bounds if floor == -math.inf else LINE for bounds, floor in pairs]

    @cached_property
    def units(self) -> list[float]:
        """A large change in each position, or in each term's effect; 0 where it is not known."""
        stretched = [float(ends != LINE) for ends in self.ranges]
        return stretched + [1.0] * len(self.terms) + [stretched[j] for j, _ in self.shapes]

    def point(self, theta: Sequence[float], coefficients: Sequence[float]) -> Floats:
        return relinked(self.ranges, [*theta, *coefficients], None, True)[0]

    def projection(self, offsets: Floats) -> Floats:
        """The matrix that takes a point to the arguments of `thetas`, at these centred terms."""
        matrix = np.zeros((self.size + 1, len(self.names)))
        matrix.put(self._projected, [1.0] * self.size + offsets.tolist())
        return matrix

    @cached_property
    def _projected(self) -> Integers:
        """The place in that matrix, counted by rows, of each coordinate's one entry."""
        rows = [*range(self.size), *[self.size] * len(self.terms), *(j for j, _ in self.shapes)]
        return np.array([row * len(rows) + column for column, row in enumerate(rows)])

    def thetas(self, projected: Floats) -> Floats:
        """Parameters for each row of positions that ends with the log of a factor on life."""
        return members(self.family.kernels, self.ranges, projected)

    def values(self, condition: Condition) -> Floats:
        return values_at(self.all_terms, condition)

    def condition(self, given: object, what: str) -> Condition:
        return checked_condition(given, self.all_terms, self.levels, what)

    def model(self, point: Floats, centre: Floats, condition: Condition) -> Model:
        (theta,) = self.thetas(self.projection(self.values(condition) - centre) @ point).tolist()
        for value, name, ends in zip(theta, self.names, self.ranges, strict=False):
            if not (ends[0] < value < ends[1] or (value in ends and math.isfinite(sum(ends)))):
                raise DataError(
                    f"At {condition_text(condition)}, {name} is beyond the range of numbers. "
                    "Choose a condition nearer to the others, and check its units."
                )
        return Model(self.family, tuple(theta))

    def position(self, name: object, place: str) -> int:
        """Of a parameter or a coefficient; spaces do not matter."""
        spellings = ["".join(each.split()) for each in self.names]
        wanted = (
            re.sub(r",unit=[^()]*", "", "".join(name.split())) if isinstance(name, str) else None
        )
        if name in self.names:
            return self.names.index(name)
        for spelling in (wanted, wanted and wanted.removesuffix("_")):
            if spelling in spellings:
                return spellings.index(spelling)
        raise DataError(
            f"{place}: {name!r:.60} is neither a parameter nor a term. Use one of "
            f"{', '.join(self.names[:30])}."
        )

    def holding(self, fixed: Mapping[str, float]) -> Relation:
        """With these parameters and coefficients known."""
        if not isinstance(fixed, Mapping):
            raise DataError(f"fixed is {fixed!r:.60}. Give a dict of names and values.")
        held = {}
        for key, given in fixed.items():
            j = self.position(key, "fixed")
            name = self.names[j]
            if j >= self.size:
                held[name] = number(f"fixed: {name}", given)
                if math.isinf(held[name]):
                    raise DataError(f"fixed: {name} is {given}. Give a finite value.")
                continue
            held |= self.family.checked({name: given}, "fixed")
            if not is_free_of_scale(self.family, j, held[name]) or j in dict(self.shapes):
                raise DataError(
                    f"fixed: {name} changes with the stress, so it has no one value. Fix a "
                    "parameter that does not, or a coefficient."
                )
        return Relation(self.family, self.terms, self.shapes, self.levels, held)

    def check(self) -> None:
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise DataError(
                f"{twice!r} is a term and a parameter of {self.family.name}. Rename the column."
            )
        for j in {j for j, _ in self.shapes}:
            if not is_pure_shape(self.family, j):
                raise DataError(
                    f"shape_terms: {self.names[j]} bears on the scale of {self.family.name}, so "
                    "the model would depend on the unit of time. Give terms to a parameter that "
                    "does not, or write the spec with a parameter that divides x."
                )
