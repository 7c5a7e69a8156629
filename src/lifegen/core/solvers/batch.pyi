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

class Samples: ...

def by_rows(
    lower: ArrayLike,
    upper: ArrayLike,
    count: ArrayLike,
    entry: ArrayLike | None,
    cutoff: ArrayLike | None,
    score: int = 0,
) -> Samples: ...
def by_times(pattern: Data, times: ArrayLike) -> Samples: ...
def fit_all(kernels: Kernels, samples: Samples, fixed: ArrayLike, limit: bool = ...) -> Results: ...
def logliks(kernels: Kernels, samples: Samples, thetas: ArrayLike) -> Floats: ...
