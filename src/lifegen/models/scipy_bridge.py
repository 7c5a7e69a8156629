"""A Model as a SciPy distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from lifegen.support.arguments import Floats

from .integrals import ONE_LIFE, time_moment
from .model import Model


class Distribution(stats.rv_continuous):  # type: ignore[misc]
    def __init__(self, model: Model, **settings: Any) -> None:
        self.model = model
        low, high = model.support
        super().__init__(**{"a": low, "b": high, "name": "lifegen", **settings})

    def _updated_ctor_param(self) -> dict[str, Any]:
        """SciPy makes a frozen distribution by calling the constructor again, with these."""
        return {**super()._updated_ctor_param(), "model": self.model}

    def _pdf(self, x: Floats) -> Any:
        return self.model.pdf(x)

    def _logpdf(self, x: Floats) -> Any:
        return self.model.logpdf(x)

    def _cdf(self, x: Floats) -> Any:
        return self.model.cdf(x)

    def _logcdf(self, x: Floats) -> Any:
        return self.model.logcdf(x)

    def _sf(self, x: Floats) -> Any:
        return self.model.sf(x)

    def _logsf(self, x: Floats) -> Any:
        return self.model.logsf(x)

    def _ppf(self, p: Floats) -> Any:
        return self.model.ppf(p)

    def _isf(self, p: Floats) -> Any:
        return self.model.time_at(-np.log(p))

    def _stats(self) -> tuple[float, float, None, None]:
        mean = self.model.mean()
        variance = time_moment(self.model, [ONE_LIFE], mean, 2) if np.isfinite(mean) else np.nan
        return mean, variance, None, None
