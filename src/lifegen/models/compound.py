"""Families made of others: a limited population, a mixture, and competing causes of failure."""

from __future__ import annotations

import contextlib
import functools
import importlib
import math
import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

from lifegen.support.errors import DataError, SpecError

from .catalogue import FamilyLike, from_spec, spec_path
from .catalogue import family as find_family
from .family import Family
from .model import Model

if TYPE_CHECKING:
    from lifegen.codegen.read.source import Source

_CALL = r"(?s)\s*(limited|mixture|competing)\s*\((.*)\)\s*"


def limited(family: FamilyLike) -> Family:
    """Only a `share` of the units can ever fail, and their lives follow `family`.

    The cdf ends at `share`: later quantiles are infinite, and so is the mean.
    """
    return _compose("limited", [family])


def mixture(*families: FamilyLike) -> Family:
    """Each unit belongs to one of the families; a share `weight` belongs to the first.

    A part's parameters end in its number, as in `shape_1`. With more than two parts, `weight_2` is
    the second's share of the units that are not in the first, and so on.
    """
    return _compose("mixture", families)


def competing(*families: FamilyLike) -> Family:
    """Each unit has a life from each family, and fails at the first; which that was is not seen.

    A part's parameters end in its number, as in `shape_1`. If the causes are known, use
    `lg.fit_modes`.
    """
    return _compose("competing", families)


def _compose(kind: str, families: Sequence[FamilyLike]) -> Family:
    from lifegen.codegen.read.compound import compound_source
    from lifegen.codegen.read.source import Source

    parts = [Source(part.name, part.spec, part.name) for part in map(find_family, families)]
    return _built(compound_source(kind, parts))


def _built(source: Source) -> Family:
    return from_spec(source.name, source.text)


def load_shipped(name: str) -> None:
    """Import a compound's or a scaled family's module, if it is one that comes compiled."""
    from lifegen.codegen.read.source import Source

    if re.fullmatch(_CALL, name) or name.startswith("scaled "):
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(f"lifegen.generated.{Source(name, '', '').module_name}")


def is_compound_name(which: object) -> TypeGuard[str]:
    """Whether this is text such as "limited(weibull)", and not the path of a file."""
    return isinstance(which, str) and bool(re.fullmatch(_CALL, which)) and not os.path.exists(which)


def from_name(name: str) -> Family:
    return _built(source_named(name))


def source_named(name: str) -> Source:
    """The spec that a name stands for. Its parts are built-in names, paths or compounds."""
    from lifegen.codegen.read.compound import compound_source
    from lifegen.codegen.read.source import read_source

    call = re.fullmatch(_CALL, name)
    if call is None or not is_compound_name(name):
        return read_source(spec_path(name))
    if name.count("(") > 16:
        raise SpecError(f"{name!r:.80} is nested too deeply. Use fewer parts.")
    parts = [source_named(part.strip("'\"")) for part in split_names(call[2]) if part]
    return compound_source(call[1], parts)


def split_names(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    names, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth <= 0:
            names.append("")
        else:
            names[-1] += character
    return [name.strip() for name in names]


@functools.cache
def shipped() -> tuple[Source, ...]:
    """The compounds that need no compiler."""
    return tuple(map(source_named, importlib.import_module("lifegen.specs.compounds").NAMES))


class Structure(NamedTuple):
    """A compound's parameters are its parts' own, in order, and then any weights."""

    kind: str
    parts: tuple[Family, ...]
    places: tuple[slice, ...]  # of each part's parameters

    def models(self, theta: Sequence[float]) -> list[Model]:
        pairs = zip(self.parts, self.places, strict=True)
        return [Model(part, tuple(theta[place])) for part, place in pairs]

    def shares(self, theta: Sequence[float]) -> list[float]:
        """The share of all units that is exposed to each part."""
        shares, left = [], 1.0
        for weight in theta[self.places[-1].stop :]:
            shares.append(left * weight)
            left *= 1 - weight
        return shares + [left] * (len(self.parts) - len(shares))

    def theta(self, parts: Sequence[Sequence[float]], shares: Sequence[float]) -> list[float]:
        """The inverse of `models` and `shares`."""
        weights = list(shares) if self.kind == "limited" else []
        if self.kind == "mixture":
            weights = [shares[j] / sum(shares[j:]) for j in range(len(shares) - 1)]
        return [value for part in parts for value in part] + weights


def structure_of(family: Family) -> Structure | None:
    """None for a family that is not a compound."""
    return _structure(family) if "compound" in family.spec else None


@functools.cache
def _structure(family: Family) -> Structure | None:
    from lifegen.codegen.read.compound import compound_of
    from lifegen.codegen.read.source import Source

    found = compound_of(Source(family.name, family.spec, family.name))
    if found is None:
        return None
    parts, places, first = tuple(map(_built, found.parts)), [], 0
    for part in parts:
        places.append(slice(first, first := first + len(part.parameters)))
    return Structure(found.kind, parts, tuple(places))


def immune_share(model: Model) -> float:
    """The share of the units that never fail."""
    structure = structure_of(model.family)
    if structure is None:
        return 0.0
    immune = list(map(immune_share, structure.models(model.theta)))
    if structure.kind == "competing":
        return math.prod(immune)
    shares = structure.shares(model.theta)
    outside = 1 - shares[0] if structure.kind == "limited" else 0.0
    return outside + sum(share * part for share, part in zip(shares, immune, strict=True))


def need_failures(model: Model, what: str) -> None:
    """Refuse a model under which a wait for failures may never end."""
    if immune := immune_share(model):
        raise DataError(
            f"Under {model}, {100 * immune:.4g}% of the units never fail, so {what} may never "
            "end. Use a test that stops at a time, such as TypeI or Inspection."
        )
