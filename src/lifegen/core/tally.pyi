from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

def tally(
    estimates: ArrayLike,
    truths: ArrayLike,
    spreads: ArrayLike,
    ranges: ArrayLike | None = None,
    z: float = 0,
    keep: int = 0,
) -> tuple[Floats, Floats]: ...
