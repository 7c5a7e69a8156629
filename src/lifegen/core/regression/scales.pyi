from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats

def relinked(
    ranges: Sequence[tuple[float, float]], point: ArrayLike, cov: Any, to_positions: bool
) -> tuple[Floats, Any]: ...
def can_rescale(kernels: Kernels) -> bool: ...
def members(kernels: Kernels, ranges: ArrayLike, points: ArrayLike) -> Floats: ...
