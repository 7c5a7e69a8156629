from collections.abc import Sequence

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats

def integrals(
    kernels: Kernels,
    theta: ArrayLike,
    kind: int,
    pairs: Sequence[tuple[int, int]],
    units: float,
    first: float,
    weights: ArrayLike,
    starts: ArrayLike,
    end: float,
    centre: float = 0.0,
    spread: float = 1.0,
    power: float = 1.0,
    metric: ArrayLike | None = None,
    rank: float = 0.0,
    rival: tuple[Kernels, ArrayLike, float] | None = None,
) -> Floats: ...
