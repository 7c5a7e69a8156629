from numpy.typing import ArrayLike

from .life import Life
from .likelihoods import Likelihood

class CellsLikelihood(Likelihood):
    def __init__(
        self, life: Life, lower: ArrayLike, upper: ArrayLike, count: ArrayLike, mode: ArrayLike
    ) -> None: ...
