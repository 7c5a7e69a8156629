from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats

def gap_factors(
    kernels: Kernels,
    theta: ArrayLike,
    n: float,
    gaps: ArrayLike,
    starts: ArrayLike,
    times: ArrayLike,
    metric: ArrayLike | None = None,
) -> Floats: ...
