import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifegen.support.arguments import Floats

def valid_samples(
    lower: ArrayLike,
    upper: ArrayLike,
    count: ArrayLike | None,
    entry: ArrayLike | None,
    cutoff: ArrayLike | None,
) -> NDArray[np.bool_]: ...

class Data:
    kinds: NDArray[np.uint8]
    bad_row: int
    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
    ) -> None: ...
    @staticmethod
    def from_flags(times: ArrayLike, failed: ArrayLike) -> Data | None: ...
    def scored(self, score: int) -> Data: ...
    def times(self, kind: int) -> Floats: ...
    def weights(self) -> list[float]: ...
