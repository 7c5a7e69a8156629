import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifegen.core.kernels import Kernels
from lifegen.core.likelihood.rows import Data
from lifegen.support.arguments import Floats

class Results:
    theta: Floats
    cov: Floats
    loglik: Floats
    status: NDArray[np.uint8]
    at_limit: NDArray[np.bool_] | None

def fit_rows(
    kernels: Kernels,
    lower: ArrayLike,
    upper: ArrayLike,
    count: ArrayLike,
    entry: ArrayLike | None,
    cutoff: ArrayLike | None,
    fixed: ArrayLike,
    limit: bool = False,
) -> Results: ...
def fit_times(
    kernels: Kernels, pattern: Data, times: ArrayLike, fixed: ArrayLike, limit: bool = False
) -> Results: ...
