"""A likelihood with its maximum: what every interval, test and forecast starts from."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.core.links import Link
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError, NoMaximumError

from .likelihood import Likelihood, Maximum
from .limits import Limit, limit_at
from .methods import WITHOUT_ERRORS
from .terms import split_terms


class Fitted(NamedTuple):
    """`edges` are the coordinates with no standard error: on an end, or on an observation.

    `limit` is the one at which it lies, or one that is higher than its peak.
    """

    likelihood: Likelihood
    point: Sequence[float]
    cov: Floats
    loglik: float
    edges: Sequence[int] = ()
    method: str = "mle"
    limit: Limit | None = None

    @classmethod
    def at(cls, likelihood: Likelihood, maximum: Maximum) -> Fitted:
        size = len(maximum.point)
        cov, edges = np.reshape(maximum.cov, (size, size)), set_bits(maximum.on_edge)
        return cls(likelihood, maximum.point, cov, maximum.loglik, edges)

    @classmethod
    def near(cls, likelihood: Likelihood, end: Maximum, method: str = "mle") -> Fitted:
        """The fit at the limit to which a climb was heading."""
        limit = replace(limit_at(likelihood, end), is_estimate=True)
        cov = np.full((len(end.point), len(end.point)), np.nan)
        return cls(likelihood, limit.point, cov, end.loglik, (), method, limit)

    @property
    def at_limit(self) -> bool:
        return self.limit is not None and self.limit.is_estimate

    @property
    def errors(self) -> Floats:
        """The standard error of each coordinate."""
        units, cov = self.cov_in_units()
        errors: Floats = units * np.sqrt(cov.diagonal())
        errors[np.isfinite(self.likelihood.held)] = 0
        return errors

    def cov_in_units(self) -> tuple[Floats, Floats]:
        """A unit for each coordinate, and the covariance in those.

        They are 1, unless a variance is no double, as for a parameter of 1e-174.
        """
        units, cov = np.ones(len(self.point)), self.cov
        used = [j for j in self.likelihood.free if j not in self.edges]
        if self.method != "mle" or self.at_limit or not np.isnan(cov.diagonal()[used]).any():
            return units, cov
        units[used] = [Link(*self.likelihood.bounds[j]).slope(self.point[j]) for j in used]
        hessian = split_terms(self.likelihood.compile().terms_in(self.point, units))[2]
        block, cov = np.ix_(used, used), cov.copy()
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            cov[block] = np.linalg.inv(-hessian[block])
        return units, cov if (cov.diagonal()[used] > 0).all() else self.cov

    @property
    def on_bounds(self) -> list[int]:
        """The free coordinates whose estimate is an end of their own range, such as 0."""
        return [j for j in self.edges if self.point[j] in self.likelihood.bounds[j]]

    @property
    def cliffs(self) -> list[int]:
        """The coordinates that are an end of the support, and equal an observation."""
        return [
            j for j in self.edges if j in self.likelihood.thresholds and j not in self.on_bounds
        ]

    def by_likelihood(self) -> Fitted:
        """The MLE of the same data, on which likelihood regions are centred."""
        if self.method == "mle":
            return self
        from .search import maximise

        ((likelihood, _),) = self.likelihood.summands
        findings = maximise(likelihood)
        if self.at_limit and findings.highest_limit:
            return Fitted.near(likelihood, findings.highest_limit)
        if (found := findings.best).status:
            raise NoMaximumError(
                f"The {likelihood.title} likelihood of this sample has no maximum, so it gives no "
                f"interval or region for the fit by {self.method!r}. For an interval, use method "
                f"'bootstrap' or {'percentile' if self.method in WITHOUT_ERRORS else 'wald'!r}."
            )
        return Fitted.at(likelihood, found)

    def usual_targets(self) -> list[Target]:
        """Those of the likelihood's default targets that are not infinite."""
        targets = self.likelihood.targets(None)
        return [t for t in targets if t.quantity is None or math.isfinite(t.value(self.point))]

    def estimate(self, target: Target) -> float:
        """A target's value, which must be finite for it to have an interval."""
        if target.divisor is not None:
            self.estimate(target.divisor)
        value = target.value(self.point)
        if not math.isfinite(value):
            other = "a quantile"
            if target.kind == Kind.QUANTILE:
                other = "a smaller share, or for lg.Survival(t)"
            if math.isnan(value) and math.isfinite(target.age):
                other = "an age that a unit can reach"
            model = target.life.model(self.point)
            raise DataError(f"The {target.name} is not finite under {model}. Ask for {other}.")
        return value

    def linearised(self, target: Target) -> tuple[float, float]:
        """A target's position on its link, and the standard error of that by the delta method.

        A coordinate on an edge is as good as known, unless it is the target or all are so.
        """
        _, (position,), (gradient,) = target.expand(self.point)
        if target.coordinate in self.edges:
            return float(position), math.nan
        cov, free = self.cov, self.likelihood.free
        if math.isnan(cov.trace()):
            units, cov = self.cov_in_units()
            gradient = gradient * units
        if self.edges or len(free) < len(self.point):
            used = [j for j in free if j not in self.edges] or free
            gradient, cov = gradient[used], cov[np.ix_(used, used)]
        with np.errstate(all="ignore"):
            return float(position), math.sqrt(abs(cov.dot(gradient).dot(gradient)))

    def is_known(self, target: Target) -> bool:
        """Whether no value of the free coordinates could change a target."""
        free = self.likelihood.free
        if target.kind == Kind.COORDINATE or not free:
            return target.coordinate not in free
        if target.kind in (Kind.SURVIVAL, Kind.HAZARD):
            low, high = target.life.support(self.likelihood.held)
            time = target.argument + (target.age if math.isfinite(target.age) else 0)
            return not low < time < high
        if target.kind == Kind.FUNCTION:  # which may be flat at the estimate alone
            return False
        if target.kind in (Kind.QUANTILE, Kind.MEAN) and len(free) == len(self.point):
            return False
        return not (self.edges or target.expand(self.point)[2][0, free].any())


def fitted_of(result: Any) -> Fitted:
    """The likelihood and the maximum behind any kind of fit that a user holds."""
    if not hasattr(result, "fitted"):
        raise DataError(
            f"fit is a {type(result).__name__}. Give the result of lg.fit, lg.regress, "
            "lg.fit_joint or lg.fit_modes."
        )
    found: Fitted = result.fitted()
    return found


def set_bits(bits: int) -> list[int]:
    """The places of the bits that are 1."""
    return [j for j in range(bits.bit_length()) if bits >> j & 1]
