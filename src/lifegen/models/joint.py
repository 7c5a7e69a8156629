"""A model for each of several samples, with some parameters in common."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from lifegen.support.errors import DataError

from .family import Family, Model, as_model
from .stress.columns import level_text

T = TypeVar("T")


def by_label(given: Mapping[Any, T], what: str) -> dict[str, T]:
    """With its keys as text."""
    if not isinstance(given, Mapping):
        raise DataError(f"{what} is {given!r:.60}. Give a dict by the samples' names.")
    found = {level_text(label): each for label, each in given.items()}
    if len(found) < len(given):
        raise DataError(f"{what}: two samples have the same name. Give each its own.")
    return found


def place_of(label: object, labels: Sequence[str], place: str) -> int:
    if level_text(label) not in labels:
        raise DataError(
            f"{place}: there is no sample {level_text(label)!r:.60}. Use one of "
            f"{', '.join(labels):.400}."
        )
    return labels.index(level_text(label))


def for_each(given: Any, labels: Sequence[str], what: str) -> list[Any]:
    """One value for every sample, or a dict with one for each."""
    if not isinstance(given, Mapping):
        return [given] * len(labels)
    found = by_label(given, what)
    for label in found:
        place_of(label, labels, what)
    if lacking := [label for label in labels if label not in found]:
        raise DataError(f"{what}: the sample {lacking[0]!r:.60} has none. Give one for each.")
    return [found[label] for label in labels]


class Sharing(NamedTuple):
    """A point holds the shared parameters, and then each sample's own, as in "A:scale".

    `places` has, for each sample, where its parameters are in the point.
    """

    labels: tuple[str, ...]
    families: tuple[Family, ...]
    shared: tuple[str, ...]
    names: tuple[str, ...]
    places: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, labels: Sequence[str], families: Sequence[Family], shared: Any) -> Sharing:
        if len(labels) < 2:
            raise DataError(
                f"A joint model needs two samples or more, and has {len(labels)}. "
                "Add one, or use lg.fit."
            )
        listed = [shared] if isinstance(shared, str) else () if shared is None else shared
        if isinstance(listed, Mapping) or not isinstance(listed, Iterable):
            raise DataError(f"shared is {shared!r:.60}. Give a list of parameters' names.")
        common: dict[str, None] = {}
        for name in listed:
            for label, family in zip(labels, families, strict=True):
                own = family.parameters[
                    family.position(name, f"shared, in the sample {label!r:.60}")
                ]
                if family.bounds[own] != families[0].bounds[own]:
                    raise DataError(
                        f"shared: {own} has one range in {families[0].name}, and another in the "
                        f"{family.name} of the sample {label!r:.60}. Leave it out."
                    )
                common[own] = None
        return cls.apart(labels, families, [n for n in families[0].parameters if n in common])

    @classmethod
    def apart(
        cls, labels: Sequence[str], families: Sequence[Family], common: Sequence[str] = ()
    ) -> Sharing:
        """With nothing shared, but for these checked names."""
        names = list(common)
        first, places = tuple(names), []
        for label, family in zip(labels, families, strict=True):
            own_names = [
                name if name in common else f"{label}:{name}" for name in family.parameters
            ]
            start, names = len(names), names + [name for name in own_names if name not in common]
            places.append(tuple(names.index(n, 0 if n in common else start) for n in own_names))
        return cls(tuple(labels), tuple(families), first, tuple(names), tuple(places))

    def positions(self, name: object, place: str) -> list[int]:
        """The coordinate with this name; or for a bare parameter, each sample's."""
        if name in self.names:
            return [self.names.index(name)]
        label, mark, own = name.rpartition(":") if isinstance(name, str) else ("", "", "")
        if mark:
            k = place_of(label, self.labels, place)
            return [self.places[k][self.families[k].position(own.strip(), place)]]
        pairs, own = zip(self.families, self.places, strict=True), own.strip()
        found = [
            at[family.position(own, place)]
            for family, at in pairs
            if {own, own.removesuffix("_")} & set(family.parameters)
        ]
        if not found:
            raise DataError(
                f"{place}: {name!r:.60} is no parameter. Use one of {', '.join(self.names):.400}."
            )
        return list(dict.fromkeys(found))

    def held(self, fixed: Any) -> list[float]:
        """From values by name, or dicts of those by sample; NaN for each free coordinate."""
        held = [math.nan] * len(self.names)
        if not isinstance(fixed, Mapping | None):
            raise DataError(f"fixed is {fixed!r:.60}. Give a dict, such as {{'A:shape': 2}}.")
        for key, given in (fixed or {}).items():
            is_nested = isinstance(given, Mapping)
            named = (
                {f"{level_text(key)}:{n}": x for n, x in given.items()}
                if is_nested
                else {key: given}
            )
            for name, value in named.items():
                for j in self.positions(name, "fixed"):
                    family, at = next(
                        p for p in zip(self.families, self.places, strict=True) if j in p[1]
                    )
                    (checked,) = family.checked(
                        {family.parameters[at.index(j)]: value}, "fixed"
                    ).values()
                    if held[j] == held[j] != checked:
                        raise DataError(f"fixed: {self.names[j]} has two values. Give one.")
                    held[j] = checked
        return held

    def models(self, point: Any) -> dict[str, Model]:
        parts = zip(self.labels, self.families, self.places, strict=True)
        return {label: Model(f, tuple(float(point[j]) for j in at)) for label, f, at in parts}


@dataclass(frozen=True, repr=False)
class Joint:
    """A model for each sample, as in `joint["A"]`, whose `shared` parameters are equal.

    `lg.simulate`, `lg.information` and `lg.study` take it in place of a model.
    """

    models: Mapping[str, Model]
    shared: Sequence[str] = ()

    def __post_init__(self) -> None:
        models = {label: as_model(each) for label, each in by_label(self.models, "models").items()}
        vars(self).update(models=models)
        vars(self).update(shared=self.sharing.shared)
        (first, one), *others = models.items()
        for name in self.shared:
            for label, other in others:
                if not math.isclose(one.params[name], other.params[name], rel_tol=1e-12):
                    raise DataError(
                        f"{name} is shared, but it is {one.params[name]:g} in the sample "
                        f"{first!r:.60} and {other.params[name]:g} in {label!r:.60}. Give one "
                        "value."
                    )

    def __hash__(self) -> int:
        return hash((*self.models.items(), self.shared))

    @property
    def sharing(self) -> Sharing:
        families = [model.family for model in self.models.values()]
        return Sharing.of(tuple(self.models), families, self.shared)

    @property
    def params(self) -> dict[str, float]:
        """The shared parameters, and then each sample's own under a name such as "A:scale"."""
        sharing, point = self.sharing, dict[int, float]()
        for at, model in zip(sharing.places, self.models.values(), strict=True):
            point |= dict(zip(at, model.theta, strict=True))
        return {name: point[j] for j, name in enumerate(sharing.names)}

    def __getitem__(self, label: object) -> Model:
        return list(self.models.values())[place_of(label, tuple(self.models), "The joint model")]

    def __repr__(self) -> str:
        shared = f", sharing {' and '.join(self.shared)}" if self.shared else ""
        return ", ".join(f"{label}: {model}" for label, model in self.models.items()) + shared
