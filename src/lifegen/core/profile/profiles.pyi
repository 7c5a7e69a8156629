from collections.abc import Callable

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.core.likelihood.rows import Data
from lifegen.support.arguments import Floats

class Samples:
    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike,
        entry: ArrayLike | None,
        cutoff: ArrayLike | None,
    ) -> None: ...

class Profile:
    def __init__(
        self,
        kernels: Kernels,
        moving: int,
        kind: int,
        argument: float,
        low: float,
        high: float,
        function: Callable[[tuple[float, ...]], tuple[float, ArrayLike]],
    ) -> None: ...
    def bound(
        self,
        data: Data,
        theta: ArrayLike,
        peak: float,
        root: float,
        limits: ArrayLike | None = None,
    ) -> tuple[float, tuple[float, ...]]: ...
    def bounds(
        self, samples: Samples, thetas: ArrayLike, peaks: ArrayLike, roots: ArrayLike
    ) -> Floats: ...
    def roots(
        self, data: Data, estimate: ArrayLike, theta: ArrayLike, samples: Samples, gain: float
    ) -> Floats: ...
