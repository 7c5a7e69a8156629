from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

def advance(
    state: Floats,
    at_risk: ArrayLike,
    shifts: ArrayLike,
    counted: ArrayLike,
    stride: float,
    hazard: float,
    negligible: float,
    thinning: float = 0.0,
) -> tuple[int, Floats, Floats, Floats]: ...
