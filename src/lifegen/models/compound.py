"""Families made of others: a limited population, a mixture, and competing causes of failure."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .catalogue import FamilyLike, from_spec
from .catalogue import family as find_family
from .family import Family
from .names import source_named

if TYPE_CHECKING:
    from lifegen.codegen.read.source import Source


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
    source = compound_source(kind, parts)
    return from_spec(source.name, source.text)


@functools.cache
def shipped() -> tuple[Source, ...]:
    """The compounds that need no compiler."""
    return tuple(map(source_named, importlib.import_module("lifegen.specs.compounds").NAMES))
