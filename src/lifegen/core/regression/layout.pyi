from collections.abc import Sequence

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.core.likelihood.rows import Data
from lifegen.support.arguments import Floats

def least(values: ArrayLike) -> float: ...
def is_plain(data: Data) -> bool: ...

class Layout:
    centre: Floats
    spread: Floats
    bad_row: int
    in_z: bool
    is_empty: bool
    def __init__(
        self,
        kernels: Kernels,
        ranges: Sequence[tuple[float, float]],
        rows: Data | Sequence[ArrayLike],
        terms: Sequence[ArrayLike],
        centre: ArrayLike | None = None,
        group: ArrayLike | None = None,
        shapes: ArrayLike | None = None,
        shaped: Sequence[int] | None = None,
        pieces: Sequence[ArrayLike] | None = None,
    ) -> None: ...
