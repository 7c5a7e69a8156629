"""A compiled family of distributions."""

from __future__ import annotations

import keyword
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats, number
from lifegen.support.errors import DataError

if TYPE_CHECKING:
    from .model import Model

LOCATION, SCALE = 1, 2  # as in core/table.pxd
FAILURE, RIGHT, LEFT, LOWER, UPPER, ENTRY = range(6)
QUANTILE = -1  # in place of a kind of row

LOADED: dict[tuple[str, str], Family] = {}  # by name and spec


class Traits(NamedTuple):
    """The plain entries of a family's kernel table; core/table.pxd says what each means."""

    bounds: tuple[tuple[float, float], ...]
    moves: tuple[bool, bool]
    piecewise: bool
    closed: int
    shift: int
    lower_end: int
    upper_end: int
    corner: int
    standardized: bool
    varies: int = 0
    concave: bool = False
    plain: bool = False  # whether Newton's method on the z kernels is all that a fit needs
    determines: tuple[int, ...] = ()
    reference: tuple[float, ...] = ()


class Family:
    """A compiled family of distributions. Call it with its parameters to get a `Model`.

    Attributes: `name`, `description`, `parameters` (their names, in order), `bounds` (a range for
    each), `standardized` (whether the spec has that key) and `spec` (the spec's text).
    """

    def __init__(self, kernels: Kernels, about: Mapping[str, Any]) -> None:
        self.kernels, self.traits = kernels, Traits(**kernels.describe())
        self.name: str = about["name"]
        self.description: str = about["description"]
        self.parameters: tuple[str, ...] = tuple(about["parameters"])
        self.spec: str = about["spec"]
        self.bounds: dict[str, tuple[float, float]] = dict(
            zip(self.parameters, self.traits.bounds, strict=True)
        )
        self.standardized: bool = self.traits.standardized
        LOADED.setdefault((self.name, self.spec), self)

    def discard(self) -> None:
        """Keep this family from being found by its spec, as its module has failed a check."""
        if LOADED.get((self.name, self.spec)) is self:
            del LOADED[self.name, self.spec]

    def __call__(self, /, *values: float, **named: float) -> Model:
        from .model import checked_model

        given = self.checked(named, self.name)
        if len(values) > len(self.parameters) or given.keys() & self.parameters[: len(values)]:
            raise DataError(f"{self.name} takes {', '.join(self.parameters)}. Give each once.")
        given |= self.checked(dict(zip(self.parameters, values, strict=False)), self.name)
        missing = [name for name in self.parameters if name not in given]
        if missing:
            raise DataError(f"{self.name} lacks a value for {', '.join(missing)}. Give one.")
        return checked_model(self, tuple(given[name] for name in self.parameters))

    def position(self, name: object, place: str) -> int:
        """The position of a parameter; `lambda` may be spelled `lambda_`."""
        if isinstance(name, str) and name not in self.parameters and keyword.iskeyword(name[:-1]):
            name = name.removesuffix("_")
        if name not in self.parameters:
            raise DataError(
                f"{place}: {name!r:.60} is not a parameter of {self.name}. Use one of "
                f"{', '.join(self.parameters)}."
            )
        return self.parameters.index(name)

    def checked(self, values: Mapping[str, float], place: str) -> dict[str, float]:
        """Checked values, under the spec's own names."""
        if not isinstance(values, Mapping):
            raise DataError(
                f"{place} is {values!r:.60}. Give a dict of parameter names and values."
            )
        checked = {}
        for key, given in values.items():
            name = self.parameters[self.position(key, place)]
            value, (low, high) = number(f"{place}: {name}", given), self.bounds[name]
            is_closed = (
                math.isfinite(high - low) or self.traits.closed >> self.position(key, place) & 1
            )
            if not (
                low < value < high or (is_closed and value in (low, high) and math.isfinite(value))
            ):
                raise DataError(
                    f"{place}: {name} is {value:g}. Give a finite value between {low:g} and "
                    f"{high:g}."
                )
            checked[name] = value
        return checked

    def held(self, fixed: Mapping[str, float]) -> list[float]:
        """Checked fixed values as the core takes them: NaN for each free parameter."""
        return [fixed.get(name, math.nan) for name in self.parameters]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and (self.name, self.spec) == (other.name, other.spec)

    def __hash__(self) -> int:
        return hash((self.name, self.spec))

    def __reduce__(self) -> tuple[Any, ...]:
        from .catalogue import from_spec

        return from_spec, (self.name, self.spec)

    def _repr_html_(self) -> str:
        from .definition import formulas_html

        return formulas_html(self)

    def __repr__(self) -> str:
        return f"<Family {self.name}({', '.join(self.parameters)})>"


def standard_quantile(family: Family, hazard: Floats) -> Floats:
    """The z at which the cumulative hazard takes these values."""
    kernels, member = family.kernels, family.traits.reference
    location, scale = kernels.to_standard(member)
    z: Floats = (kernels.transform(kernels.quantile(member, hazard)) - location) / scale
    return z
