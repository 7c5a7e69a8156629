from collections.abc import Iterator, Sequence
from enum import IntEnum

from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

from .likelihoods import Likelihood
from .targets import Target

class Ending(IntEnum):
    FOUND = 0
    EXTRAPOLATED = 1
    OPEN = 2
    BLOCKED = 3
    LOST = 4
    STRAINED = 5

class Profile:
    usual: float
    is_settled: bool
    highest: float
    highest_point: tuple[float, ...]
    def __init__(
        self, likelihood: Likelihood, target: Target, moving: Sequence[int], origin: ArrayLike
    ) -> None: ...
    def maximum(
        self, start: ArrayLike, level: float = ..., wanted: float = ...
    ) -> tuple[float, tuple[float, ...], float] | None: ...
    def set_at_limit(self, slack: float, units: dict[int, float]) -> None: ...
    def tangent(self) -> list[float] | None: ...
    def near_bound(
        self, start: ArrayLike, peak: float, root: float
    ) -> tuple[tuple[float, ...], float]: ...
    def bound(
        self, start: ArrayLike | None, peak: float, root: float
    ) -> tuple[Ending, float, float, tuple[float, ...], float]: ...
    def bounds(
        self,
        likelihoods: Iterator[Likelihood | None],
        points: ArrayLike,
        peaks: ArrayLike,
        roots: ArrayLike,
    ) -> Floats: ...
    def peaks(
        self, likelihoods: Iterator[Likelihood | None], count: int
    ) -> tuple[Floats, Floats]: ...
    def roots(
        self, estimate: ArrayLike, likelihoods: Iterator[Likelihood | None], count: int, gain: float
    ) -> Floats: ...
