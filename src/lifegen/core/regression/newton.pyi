from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

from .layout import Layout

def maximise(
    layout: Layout,
    start: ArrayLike,
    floor: ArrayLike,
    unit: ArrayLike,
    penalty: Callable[[Floats], Floats] | None = None,
    tolerance: float = 1e-7,
) -> tuple[int, Floats, float, Any]: ...
