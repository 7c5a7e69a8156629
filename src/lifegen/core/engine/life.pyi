from collections.abc import Sequence

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats

class Life:
    def __init__(
        self, size: int, parts: Sequence[tuple[Kernels, Sequence[int], Floats | None]]
    ) -> None: ...
    def thetas(self, points: ArrayLike) -> Floats: ...
