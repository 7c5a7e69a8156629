from collections.abc import Sequence

from numpy.typing import ArrayLike

from ..arrays import Floats
from .kernels import Kernels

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
    centre: float,
) -> Floats: ...
