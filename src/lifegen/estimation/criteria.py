"""What any kind of fit has from its log-likelihood: information criteria, and its supremum."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


class Criteria:
    """The information criteria of a result that has these three attributes."""

    __slots__ = ()

    loglik: Any
    sample: Any
    free_count: Any

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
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

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's, with the number of units as the sample size; infinite for one."""
        if self.sample.n <= 1:
            return math.inf
        return float(2 * self.free_count * math.log(math.log(self.sample.n)) - 2 * self.loglik)


class Supremum(Criteria):
    """A fit whose likelihood may be highest at a limit."""

    __slots__ = ()
    limit: Any

    @property
    def at_limit(self) -> bool:
        """Whether the estimates are a point near a limit, and not a peak."""
        return self.limit is not None and bool(self.limit.is_estimate)

    @property
    def limits(self) -> dict[str, float]:
        """At a limit, the end to which each runaway parameter goes; at a peak, nothing."""
        return dict(self.limit.limits) if self.at_limit else {}

    @property
    def supremum(self) -> float:
        """`loglik`, unless this is a peak below a limit: then the limit's log-likelihood."""
        return self.loglik if self.limit is None or self.at_limit else float(self.limit.loglik)

    def error_cell(self, name: str, errors: Mapping[str, float]) -> Any:
        """What a table has for a parameter's standard error."""
        if name in self.fixed:  # type: ignore[attr-defined]
            return "fixed"
        return runaway_text(self.limits, name) if self.at_limit else errors[name]


def runaway_text(limits: Mapping[str, float], name: str) -> str | None:
    return f"-> {limits[name]:.6g}" if name in limits else None
