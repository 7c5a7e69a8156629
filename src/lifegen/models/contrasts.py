"""Targets that set one sample's life against another's."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.core.links import Link
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .family import Family
from .joint import Joint, Sharing, place_of
from .kernel_table import QUANTILE, RIGHT
from .quantities import Contrast, Function, Quantity
from .stress.columns import level_text
from .targets import IDENTITY, LOG, LOGIT, Life, Part, Target, quantity_target

_REACH, _FIRST_STEP, _HALVINGS = 3.2, 1 / 7.5, 7  # of the tanh-sinh rule: to 1e-17 of each end
# Relative changes from half the nodes. The error is about their square.
_SETTLED, _USABLE = 3e-6, 1e-4
_LAST_TIME = 1e300
_AT_ONCE = 100_000  # nodes


class OfTwo(Contrast):
    """A number that the lives of the samples `first` and `second` imply."""

    first: str
    second: str

    def __post_init__(self) -> None:
        vars(self).update(first=level_text(self.first), second=level_text(self.second))
        if self.first == self.second:
            raise DataError(
                f"{type(self).__name__}: both are {self.first!r:.60}. Name two samples."
            )

    def target(self, sharing: Sharing) -> Target:
        """As a function of a joint likelihood's point."""
        pair = [place_of(each, sharing.labels, str(self)) for each in (self.first, self.second)]
        parts = tuple(Part(sharing.families[k], sharing.places[k]) for k in pair)
        families = [part.family for part in parts]
        life = Life(len(sharing.names), parts, (self.first, self.second), are_apart=True)
        function = functools.partial(self._of_both, families)
        return Target(str(self), self._link(families), life, Kind.FUNCTION, function=function)

    def value(self, joint: Joint) -> float:
        """Its value under an `lg.Joint`."""
        if not isinstance(joint, Joint):
            raise DataError(f"{self} needs a model for each sample. Give an lg.Joint.")
        return self.target(joint.sharing).value(list(joint.params.values()))

    def _of_both(self, families: Sequence[Family], thetas: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._values(families, np.hsplit(thetas, [len(families[0].parameters)]))

    def _link(self, families: Sequence[Family]) -> Link:
        raise NotImplementedError

    def _values(self, families: Sequence[Family], thetas: Sequence[Floats]) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True)
class Exceeds(OfTwo):
    """The chance that a life of the sample `first` is longer than an independent one of `second`.

    With strengths first and stresses second, it is the stress-strength reliability.
    """

    first: str
    second: str

    def _link(self, families: Sequence[Family]) -> Link:
        return LOGIT

    def _values(self, families: Sequence[Family], thetas: Sequence[Floats]) -> Floats:
        """The mean of one's survival over the other's lives, whichever way round is smoother."""
        found, errors = np.full((2, len(thetas[0])), np.nan)
        left = np.flatnonzero(np.isfinite(np.hstack(thetas)).all(axis=1))
        for halving, way in ((k, way) for k in range(_HALVINGS) for way in (1, -1)):
            rule = _rule(halving)
            for rows in np.array_split(left, 1 + len(left) * len(rule[0]) // _AT_ONCE):
                own = [each[rows] for each in thetas]
                longer, never, error = _outlives(families[::way], own[::way], *rule)
                chances = np.clip(longer if way > 0 else 1 - longer - never, 0, 1)
                error = (error + 1e-11 * (way < 0)) / (np.minimum(chances, 1 - chances) + 1e-10)
                is_better = error < np.fmin(errors[rows], np.inf)
                found[rows[is_better]] = chances[is_better]
                errors[rows[is_better]] = error[is_better]
            is_hopeless = np.isnan(errors[left]) & (way < 0)
            left = left[~(errors[left] < _SETTLED) & ~is_hopeless]
            if not len(left):
                break
        return np.where(errors < _USABLE, found, np.nan)

    def __str__(self) -> str:
        return f"P({self.first} > {self.second})"


@functools.cache
def _rule(halving: int) -> tuple[Floats, Floats]:
    """Nodes from 0 to 1; and weights for all, and for their excess over every other one."""
    step = _FIRST_STEP / 2**halving
    places = step * np.arange(-round(_REACH / step), round(_REACH / step) + 1)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(places)))
    weights = step * np.pi * np.cosh(places) * nodes * nodes[::-1]
    return nodes, np.column_stack([weights, weights * (-1) ** np.arange(len(nodes))])


def _outlives(
    families: Sequence[Family], thetas: Sequence[Floats], nodes: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The chance that the first life is longer; that neither ends; and the first one's error.

    The integral is over the second's cdf, where the first's support leaves the outcome open.
    """
    (one, other), (own, theirs) = (family.kernels for family in families), thetas
    ends = np.tile([0, math.inf], (len(own), 1))
    ends = np.clip(one.for_each(QUANTILE, own, ends), -math.inf, _LAST_TIME)
    start, end = other.for_each(RIGHT, theirs, ends).T
    rise = np.nan_to_num(end - start, nan=0, neginf=-math.inf)[:, None]
    share, half = -np.expm1(rise), len(nodes) // 2
    is_plain = not start.any() and bool((share == 1).all())
    share, rise = (share[:1], rise[:1]) if is_plain else (share, rise)
    logs = np.log1p(-share * nodes[:half]), np.log(np.exp(rise) + share * nodes[half::-1])
    times = other.for_each(QUANTILE, theirs, -np.hstack(logs) - start[:, None])
    within, error = (np.exp(one.for_each(RIGHT, own, times)) @ weights).T * np.exp(start) * share.T
    never = np.exp(one.for_each(RIGHT, own, ends[:, 1:])[:, 0] + end) * (ends[:, 1] == _LAST_TIME)
    return within - np.expm1(start), never, np.abs(error)


class _OfEach(OfTwo):
    of: Any
    sign: ClassVar[str]

    def __post_init__(self) -> None:
        is_function = callable(self.of) and not isinstance(self.of, type)
        if not (is_function or isinstance(self.of, str | Quantity)):
            raise DataError(
                f"{type(self).__name__}: of is {self.of!r:.60}. Give a parameter's name, a "
                "quantity such as lg.Quantile(0.1), or a function of a model; and then two samples."
            )
        super().__post_init__()

    def _each(self, family: Family) -> Target:
        size = len(family.parameters)
        life = Life(size, (Part(family, range(size)),))
        if isinstance(self.of, str):
            j = family.position(self.of, str(self))
            return Target(self.of, Link(*family.traits.bounds[j]), life, Kind.COORDINATE, j)
        quantity = self.of if isinstance(self.of, Quantity) else Function(self.of, str(self))
        return quantity_target(quantity, life, [math.nan] * size)

    def _both(self, families: Sequence[Family], thetas: Sequence[Floats]) -> list[Floats]:
        return [self._each(f).values(own) for f, own in zip(families, thetas, strict=True)]

    def __str__(self) -> str:
        name = getattr(self.of, "__name__", str(self.of)).replace("<lambda>", "function")
        return f"{name}, {self.first} {self.sign} {self.second}"


@dataclass(frozen=True)
class Ratio(_OfEach):
    """A parameter, a quantity or a function of the sample `first`, over the same of `second`."""

    of: Any
    first: str
    second: str
    sign: ClassVar[str] = "/"

    def target(self, sharing: Sharing) -> Target:
        found = super().target(sharing)
        first, second = found.life.parts
        below = self._each(second.family)
        function = functools.partial(_of_second, below, len(first.places))
        name = f"{below.name} of {self.second}"
        return found._replace(divisor=found._replace(name=name, link=below.link, function=function))

    def _link(self, families: Sequence[Family]) -> Link:
        return LOG if all(self._each(family).link.low >= 0 for family in families) else IDENTITY

    def _values(self, families: Sequence[Family], thetas: Sequence[Floats]) -> Floats:
        return np.asarray(np.divide(*self._both(families, thetas)))


def _of_second(target: Target, first: int, thetas: Floats) -> Floats:
    return target.values(thetas[:, first:])


@dataclass(frozen=True)
class Difference(_OfEach):
    """A parameter, a quantity or a function of the sample `first`, less the same of `second`."""

    of: Any
    first: str
    second: str
    sign: ClassVar[str] = "-"

    def _link(self, families: Sequence[Family]) -> Link:
        (low, high), (least, most) = (self._each(family).link for family in families)
        return Link(low - most, high - least)

    def _values(self, families: Sequence[Family], thetas: Sequence[Floats]) -> Floats:
        return np.asarray(np.subtract(*self._both(families, thetas)))
