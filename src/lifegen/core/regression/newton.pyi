from typing import Any

from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

from .layout import Layout

def maximise(
    layout: Layout,
    start: ArrayLike,
    floor: ArrayLike,
    unit: ArrayLike,
) -> tuple[int, Floats, float, Any]: ...
