from collections.abc import Callable
from enum import IntEnum

from numpy.typing import ArrayLike

from lifegen.core.links import Link
from lifegen.support.arguments import Floats

from .life import Life

class Kind(IntEnum):
    COORDINATE = 0
    LINEAR = 1
    PARAMETER = 2
    QUANTILE = 3
    SURVIVAL = 4
    HAZARD = 5
    MEAN = 6
    FUNCTION = 7

class Target:
    def __init__(
        self,
        kind: Kind,
        argument: float,
        age: float,
        link: Link,
        life: Life,
        weights: ArrayLike | None = None,
        function: Callable[[Floats], Floats] | None = None,
    ) -> None: ...
    def value(self, level: float) -> float: ...
    def levels(self, points: ArrayLike) -> Floats: ...
    def values(self, points: ArrayLike) -> Floats: ...
    def times(self, point: ArrayLike, hazards: ArrayLike) -> Floats: ...
