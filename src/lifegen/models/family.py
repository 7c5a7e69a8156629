"""A compiled family of distributions, its members, and the parts of a compound one."""

from __future__ import annotations

import keyword
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats, floats, number
from lifegen.support.errors import DataError

from .distributions import Member
from .kernel_table import Traits

LOADED: dict[tuple[str, str], Family] = {}  # by name and spec


def _loaded(name: str, spec: str) -> Family:
    if (name, spec) not in LOADED:
        raise DataError(f"The family {name} is not loaded. Give its spec to lg.family first.")
    return LOADED[name, spec]


class Family:
    """A compiled family of distributions. Call it with its parameters to get a `Model`.

    Attributes: `name`, `description`, `parameters` (their names, in order), `bounds` (a range for
    each), `standardized` (whether the spec has that key) and `spec` (the spec's text).
    """

    def __init__(
        self,
        kernels: Kernels,
        about: Mapping[str, Any],
        find: Callable[[str, str], Family] = _loaded,
    ) -> None:
        """`find` gives the family with a name and a spec: for a part, or for a pickle."""
        self.kernels, self.traits, self._find = kernels, Traits(**kernels.describe()), find
        self.name: str = about["name"]
        self.description: str = about["description"]
        self.parameters: tuple[str, ...] = tuple(about["parameters"])
        self.spec: str = about["spec"]
        self.bounds: dict[str, tuple[float, float]] = dict(
            zip(self.parameters, self.traits.bounds, strict=True)
        )
        self.standardized: bool = self.traits.standardized
        LOADED.setdefault((self.name, self.spec), self)

    @cached_property
    def structure(self) -> Structure | None:
        """The parts of a compound; None for any other family."""
        if "compound" not in self.spec:  # which spares the import of the reader
            return None
        from lifegen.codegen.read.compound import compound_of
        from lifegen.codegen.read.source import Source

        found = compound_of(Source(self.name, self.spec, self.name))
        if found is None:
            return None
        parts, places, first = [self._find(each.name, each.text) for each in found.parts], [], 0
        for part in parts:
            places.append(slice(first, first := first + len(part.parameters)))
        return Structure(found.kind, tuple(parts), tuple(places))

    def discard(self) -> None:
        """Keep this family from being found by its spec, as its module has failed a check."""
        if LOADED.get((self.name, self.spec)) is self:
            del LOADED[self.name, self.spec]

    def __call__(self, /, *values: float, **named: float) -> Model:
        given = self.checked(named, self.name)
        if len(values) > len(self.parameters) or given.keys() & self.parameters[: len(values)]:
            raise DataError(f"{self.name} takes {', '.join(self.parameters)}. Give each once.")
        given |= self.checked(dict(zip(self.parameters, values, strict=False)), self.name)
        missing = [name for name in self.parameters if name not in given]
        if missing:
            raise DataError(f"{self.name} lacks a value for {', '.join(missing)}. Give one.")
        return _checked_model(self, tuple(given[name] for name in self.parameters))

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

    def known_start(self, held: Sequence[float]) -> float:
        """Where the support begins; -inf if a parameter that is not held moves that."""
        start: float = self.kernels.support(held)[0]
        return -math.inf if math.isnan(start) else start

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
        return self._find, (self.name, self.spec)

    def _repr_html_(self) -> str:
        from .display import formulas_html

        return formulas_html(self.name, self.parameters, self.description, self.spec)

    def __repr__(self) -> str:
        return f"<Family {self.name}({', '.join(self.parameters)})>"


class Model(Member):
    """A family at given parameters, as in `lg.weibull(shape=1.5, scale=100)`.

    Its functions take a number or an array, and give a number or an array of the same shape.
    """

    __slots__ = ()
    family: Family

    @property
    def params(self) -> dict[str, float]:
        """The values of the parameters, by name."""
        return dict(zip(self.family.parameters, self.theta, strict=True))

    def hazard(self, t: ArrayLike) -> Any:
        """pdf/sf. At an end of the support, infinity included, it is the limit; beyond it, NaN."""
        from .tails import hazard

        return hazard(self, floats("t", t))[()]

    def mean(self) -> float:
        """The mean life: infinite if its integral diverges, NaN if it does so both ways."""
        from .integrals import ONE_LIFE, mean_time

        return math.inf if self.immune_share else mean_time(self, [ONE_LIFE])

    def to_scipy(self) -> Any:
        """The same distribution as a frozen `scipy.stats.rv_continuous`."""
        from .scipy_bridge import Distribution

        return Distribution(self)()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self.family, self.theta) == (
            other.family,
            other.theta,
        )

    def __hash__(self) -> int:
        return hash((self.family, self.theta))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.family, self.theta)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"{self.family.name}({values})"


class Structure(NamedTuple):
    """A compound's parameters are its parts' own, in order, and then any weights."""

    kind: str
    parts: tuple[Family, ...]
    places: tuple[slice, ...]  # of each part's parameters

    @property
    def size(self) -> int:
        """The number of parameters."""
        weights = {"limited": 1, "mixture": len(self.parts) - 1, "competing": 0}
        return int(self.places[-1].stop) + weights[self.kind]

    def models(self, theta: Sequence[float]) -> list[Model]:
        pairs = zip(self.parts, self.places, strict=True)
        return [Model(part, tuple(theta[place])) for part, place in pairs]

    def shares(self, theta: Sequence[float]) -> list[float]:
        """The share of all units that is exposed to each part."""
        shares, left = [], 1.0
        for weight in theta[self.places[-1].stop : self.size]:
            shares.append(left * weight)
            left *= 1 - weight
        return shares + [left] * (len(self.parts) - len(shares))

    def theta(self, parts: Sequence[Sequence[float]], shares: Sequence[float]) -> list[float]:
        """The inverse of `models` and `shares`."""
        weights = list(shares) if self.kind == "limited" else []
        if self.kind == "mixture":
            weights = [shares[j] / sum(shares[j:]) for j in range(len(shares) - 1)]
        return [value for part in parts for value in part] + weights

    def immune_share(self, theta: Sequence[float]) -> float:
        """The share of the units that never fail."""
        immune = [model.immune_share for model in self.models(theta)]
        if self.kind == "competing":
            return math.prod(immune)
        shares = self.shares(theta)
        outside = 1 - shares[0] if self.kind == "limited" else 0.0
        return outside + sum(share * part for share, part in zip(shares, immune, strict=True))


def _checked_model(family: Family, theta: tuple[float, ...]) -> Model:
    model = Model(family, theta)
    low, high = model.support
    if not low < high:
        raise DataError(f"{model} has the empty support [{low:g}, {high:g}]. Change its values.")
    on_end = any(value in model.family.bounds[name] for name, value in model.params.items())
    if on_end and not math.isfinite(model.logpdf(model.ppf(0.4))):
        raise DataError(f"{model} is not a distribution. Keep the values inside their ranges.")
    return model


def as_model(value: object) -> Model:
    if not isinstance(value, Model):
        raise DataError(
            f"model is a {type(value).__name__}. Give a family with its parameters, such as "
            "lg.weibull(shape=1.5, scale=100), or fit.model."
        )
    return value


def standard_quantile(family: Family, hazard: Floats) -> Floats:
    """The z at which the cumulative hazard takes these values."""
    kernels, member = family.kernels, family.traits.reference
    location, scale = kernels.to_standard(member)
    z: Floats = (kernels.transform(kernels.quantile(member, hazard)) - location) / scale
    return z
