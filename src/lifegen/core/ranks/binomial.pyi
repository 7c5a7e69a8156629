from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

def survive(chances: ArrayLike, hazard: float, with_entropy: bool) -> tuple[Floats, float]: ...
