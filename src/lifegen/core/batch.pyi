import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats
from .kernels import Kernels

class Results:
    theta: Floats
    cov: Floats
    loglik: Floats
    status: NDArray[np.uint8]

def fit_rows(
    kernels: Kernels,
    lower: ArrayLike,
    upper: ArrayLike,
    count: ArrayLike,
    entry: ArrayLike | None,
    fixed: ArrayLike,
) -> Results: ...
