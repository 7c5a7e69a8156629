"""The life of a unit that fails by the first of several independent causes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.core.engine.targets import Kind
from lifegen.support.arguments import Floats, floats
from lifegen.support.errors import DataError

from .distributions import Lifetime, measure
from .family import Model, as_model


@dataclass(frozen=True, repr=False)
class Series(Lifetime):
    """As a model of `lg.competing`, but with any number of parts and nothing to compile.

    `series["wear"]` is the model of the part with that name.
    """

    names: tuple[str, ...]
    models: tuple[Model, ...]

    @property
    def parts(self) -> tuple[Model, ...]:
        return self.models

    @property
    def params(self) -> dict[str, float]:
        """Each parameter under its part's name and its own, as in "wear:shape"."""
        pairs = zip(self.names, self.models, strict=True)
        return {f"{name}:{key}": x for name, model in pairs for key, x in model.params.items()}

    def __getitem__(self, name: str) -> Model:
        return dict(zip(self.names, self.models, strict=True))[name]

    def logsf(self, t: ArrayLike) -> Any:
        return sum(part.logsf(t) for part in self.models)

    def logcdf(self, t: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(0 - np.expm1(self.logsf(t)))

    def logpdf(self, t: ArrayLike) -> Any:
        log_sf = self.logsf(t)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(log_sf == -np.inf, log_sf, np.log(self.hazard(t)) + log_sf)[()]

    def hazard(self, t: ArrayLike) -> Any:
        return sum(part.hazard(t) for part in self.models)

    def time_at(self, hazard: ArrayLike) -> Floats:
        target, point = measure(self, Kind.QUANTILE)
        return target.times(point, floats("hazard", hazard))

    def mean(self) -> float:
        target, point = measure(self, Kind.MEAN)
        return float(target.values(point)[0])

    def __repr__(self) -> str:
        return ", ".join(f"{n}: {m}" for n, m in zip(self.names, self.models, strict=True))


def as_series(modes: Series | Mapping[Any, Any]) -> Series:
    """Also from a dict of models by failure mode."""
    if isinstance(modes, Series):
        return modes
    if not modes:
        raise DataError("There is no failure mode to study. Give a model for each.")
    return Series(tuple(map(str, modes)), tuple(map(as_model, modes.values())))
