from collections.abc import Iterator, Sequence

from numpy.typing import ArrayLike

from lifegen.core.kernels import Kernels
from lifegen.core.likelihood.rows import Data
from lifegen.core.regression.layout import Layout
from lifegen.support.arguments import Floats

from .spikes import SpikeRule

class Likelihood:
    size: int
    has_spikes: bool
    def terms(self, points: ArrayLike, values_only: bool = False) -> Floats: ...
    def terms_in(self, point: ArrayLike, units: ArrayLike) -> Floats: ...
    def is_sound_at(self, point: ArrayLike) -> bool: ...
    def watch_modes(self, estimate: ArrayLike) -> None: ...
    def rooms(self) -> list[tuple[float, float]]: ...

class SampleLikelihood(Likelihood):
    def __init__(self, kernels: Kernels, data: Data, spikes: SpikeRule | None = None) -> None: ...
    def starts(self, held: ArrayLike, count: int) -> Floats: ...

class RegressionLikelihood(Likelihood):
    def __init__(self, layout: Layout, spikes: SpikeRule | None = None) -> None: ...

class SumLikelihood(Likelihood):
    def __init__(
        self, size: int, parts: Sequence[tuple[Likelihood, Sequence[int]]], constant: float = 0
    ) -> None: ...

def sample_likelihoods(
    kernels: Kernels,
    lower: ArrayLike,
    upper: ArrayLike,
    count: ArrayLike,
    entry: ArrayLike | None,
    cutoff: ArrayLike | None,
) -> Iterator[SampleLikelihood | None]: ...
