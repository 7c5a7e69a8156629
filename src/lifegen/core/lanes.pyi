from numpy.typing import ArrayLike

from ..arrays import Floats
from ..equations import Equations
from ..schemes import Layout
from .batch import Results
from .kernels import Kernels

def tangents(kernels: Kernels, kind: int, xi: ArrayLike) -> Floats: ...
def gap_tangents(kernels: Kernels, points: ArrayLike) -> Floats: ...
def keeps_failure_exact(kernels: Kernels) -> bool: ...
def fit_lanes(
    kernels: Kernels,
    layout: Layout,
    equations: Equations,
    times: ArrayLike,
    fixed: ArrayLike,
    iterate: bool,
) -> Results: ...
