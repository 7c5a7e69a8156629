from collections.abc import Iterable

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats

def positions(theta: Iterable[float], ranges: Iterable[tuple[float, float]]) -> list[float]: ...
def can_rescale(kernels: Kernels) -> bool: ...
def members(kernels: Kernels, ranges: ArrayLike, points: ArrayLike) -> Floats: ...
