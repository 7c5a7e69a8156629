from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats

from .layout import Layout

def maximise(
    layout: Layout,
    start: ArrayLike,
    floor: ArrayLike,
    unit: ArrayLike,
) -> tuple[int, Floats, float, Any]: ...
def maximise_each(
    kernels: Kernels,
    ranges: Sequence[tuple[float, float]],
    rows: Sequence[ArrayLike],
    terms: ArrayLike,
    centre: ArrayLike,
    start: ArrayLike,
    floor: ArrayLike,
    unit: ArrayLike,
) -> tuple[Any, Floats, Floats, Floats]: ...
