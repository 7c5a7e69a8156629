from collections.abc import Sequence

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.support.arguments import Floats

from .batch import Results

def tangents(kernels: Kernels, kind: int, xi: ArrayLike) -> Floats: ...
def gap_tangents(kernels: Kernels, points: ArrayLike) -> Floats: ...
def keeps_failure_exact(kernels: Kernels) -> bool: ...
def fit_lanes(
    kernels: Kernels,
    layout: tuple[ArrayLike, ArrayLike],
    systems: Sequence[tuple[object, ...]],
    times: ArrayLike,
    fixed: ArrayLike,
    iterate: bool,
    loglik: bool = True,
    spacings: bool = False,
    pulls: ArrayLike | None = None,
    score: int = 0,
) -> list[Results]: ...
