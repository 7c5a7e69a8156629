from collections.abc import Callable
from types import ModuleType
from typing import Any

from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

from .likelihood.rows import Data

VERSION: int
IS_VECTORISED: bool
X86_LEVEL: int

def keeping_arithmetic(load: Callable[[], ModuleType]) -> ModuleType: ...

class Kernels:
    def __init__(self, capsule: object) -> None: ...
    def describe(self) -> dict[str, Any]: ...
    def support(self, theta: ArrayLike) -> tuple[float, float]: ...
    def terms(
        self,
        kind: int,
        theta: ArrayLike,
        x: ArrayLike,
        order: int = 0,
        upper: ArrayLike | None = None,
    ) -> Floats: ...
    def quantile(self, theta: ArrayLike, hazard: ArrayLike) -> Floats: ...
    def for_each(self, kind: int, thetas: ArrayLike, x: ArrayLike) -> Floats: ...
    def transform(self, x: ArrayLike) -> Floats: ...
    def to_standard(self, theta: ArrayLike) -> Floats: ...
    def from_standard(self, location_scale: ArrayLike) -> Floats: ...
    def loglik(self, data: Data, theta: ArrayLike) -> Floats: ...
    def mle(
        self,
        data: Data,
        fixed: ArrayLike | None = None,
        start: ArrayLike | None = None,
        local: bool = False,
        rivals: list[tuple[list[float], float]] | None = None,
    ) -> tuple[int, tuple[float, ...], list[float], float, int]: ...
