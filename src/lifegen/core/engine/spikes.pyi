from collections.abc import Sequence

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels

from .life import Life

class SpikeRule:
    allowance: float
    clearance: float
    def __init__(
        self,
        groups: Life,
        thresholds: Sequence[tuple[Kernels, int, bool]],
        splits: Sequence[tuple[int, Sequence[tuple[Kernels, int]]]],
        ends: ArrayLike,
        times: ArrayLike,
        weights: ArrayLike,
        terms: ArrayLike,
    ) -> None: ...
    def margin(self, point: ArrayLike) -> tuple[float, float]: ...
