from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats

def sums_before(doses: ArrayLike, firsts: ArrayLike) -> Floats: ...
