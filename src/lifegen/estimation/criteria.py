"""Information criteria, for any kind of fit."""

from __future__ import annotations

import math
from typing import Any


class Criteria:
    """The information criteria of a result that has these three attributes."""

    __slots__ = ()

    loglik: Any
    sample: Any
    free_count: Any

    @property
    def aic(self) -> float:
        return float(2 * self.free_count - 2 * self.loglik)

    @property
    def aicc(self) -> float:
        """AIC corrected for the number of units; infinite if there are too few."""
        free, spare = self.free_count, self.sample.n - self.free_count - 1
        return self.aic + 2 * free * (free + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """With the number of units as the sample size."""
        return float(self.free_count * math.log(self.sample.n) - 2 * self.loglik)
