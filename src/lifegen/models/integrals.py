"""Expectations over the failures of a test, by the core's adaptive quadrature."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.core.quadrature import panels
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError, warn

from .distributions import Member

# As in core/quadrature/integrand.pxd.
LOG_HAZARD, GAP_SCORE, SCORE, TIME, LOG_SURVIVAL, LOG_DENSITY, POWER = range(7)
ACCURACY = 1e-8
HOPELESS = 1e-3
Pairs = Sequence[tuple[int, int]]


class Rate(NamedTuple):
    """The rate of some failures for each unit of cumulative hazard, from `start` to `end`.

    It is `weights[j]` when `first + j` of `units` have failed since `start`, as explained in
    core/ranks/chain.pyx. Over all ages, a `rival` may take units too: they count among those that
    have failed, but not in the rate. The failures are the model's own, unless `cause` is another.
    """

    units: int
    first: int
    weights: Floats
    start: float = 0.0
    end: float = math.inf
    rival: Member | None = None
    cause: Member | None = None

    @classmethod
    def of_rank(cls, rank: int, units: int) -> Rate:
        """The density of one failure of a complete sample, counted from 1."""
        return cls(units, rank - 1, np.array([units - rank + 1.0]))

    def at(self, hazards: Floats) -> Floats:
        """The rate at each cumulative hazard from `start` to `end`."""
        from scipy.special import gammaln, xlogy

        failed = self.first + np.flatnonzero(self.weights)
        running, since = self.units - failed, np.maximum(hazards - self.start, 0)[:, None]
        ways = gammaln(self.units + 1) - gammaln(failed + 1) - gammaln(running + 1)
        chances = np.exp(ways + xlogy(failed, -np.expm1(-since)) - running * since)
        return np.asarray(chances @ self.weights[failed - self.first])

    def expected(self, by: float = math.inf, after: bool = False) -> float:
        """The expected number of these failures up to a cumulative hazard, or after it."""
        from scipy.special import betainc

        assert self.rival is None
        failed = self.first + np.arange(len(self.weights))
        running, hazard = self.units - failed, max(min(by, self.end) - self.start, 0)
        if after:
            chances = betainc(running, failed + 1, math.exp(-hazard))
        else:
            chances = betainc(failed + 1, running, -math.expm1(-hazard))
        return float(self.weights / running @ chances)


ONE_LIFE = Rate.of_rank(1, 1)


def at_origin(model: Member) -> tuple[tuple[float, ...], float]:
    """The parameters with any shift taken out, since doubles are finest near 0; and that shift."""
    shift = model.family.traits.shift
    if shift < 0:
        return model.theta, 0.0
    return (*model.theta[:shift], 0.0, *model.theta[shift + 1 :]), model.theta[shift]


def integrals(
    model: Member,
    kind: int,
    pairs: Pairs,
    rate: Rate,
    centre: float = 0.0,
    starts: ArrayLike | None = None,
    **constants: Any,
) -> Floats:
    """For each start: the integrals, their errors and their sizes, each for every pair.

    A pair names two factors of the `kind`; the index after the last parameter's stands for 1.
    core/quadrature/integrand.pxd describes the factors and the `constants` that some need.
    """
    theta, offset = at_origin(model)
    if rate.rival is not None:
        constants["rival"] = rate.rival.family.kernels, rate.rival.theta, offset
    return panels.integrals(
        model.family.kernels,
        theta,
        kind,
        pairs,
        rate.units,
        rate.first,
        rate.weights,
        rate.start if starts is None else starts,
        rate.end,
        centre - offset,
        **constants,
    )


def checked(sums: Floats, what: str) -> Floats:
    """The values from `integrals`. Falling short of the stated accuracy is never silent."""
    values, errors, sizes = sums
    if errors.any():
        with np.errstate(all="ignore"):
            worst = np.nanmax(np.where(np.isfinite(values), errors / sizes, 0), initial=0)
        if worst > HOPELESS:
            raise DataError(
                f"The integral for {what} does not converge in double precision under this model. "
                "Use less extreme parameters."
            )
        if worst > ACCURACY:
            message = f"Under this model {what} is good to only about {worst:.0e}."
            warn(message)
    return np.asarray(values)


def time_moment(model: Member, rates: Sequence[Rate], centre: float, power: int) -> float:
    """The sum of (time - centre)**power, for power 1 or 2, over the failures with these rates."""

    def part(cause: Member, rate: Rate) -> Any:
        return integrals(cause, TIME, [(0, 0 if power == 2 else len(cause.theta))], rate, centre)[0]

    with np.errstate(invalid="ignore"):
        sums = sum(part(rate.cause or model, rate) for rate in rates)
    return float(checked(np.asarray(sums), "the time's mean or variance")[0])


def mean_time(
    model: Member, rates: Sequence[Rate], stops: Sequence[tuple[float, float]] = ()
) -> float:
    """The mean of a time that is one of `stops` (a time and its chance), or else a failure's."""
    # Measured from a finite end, the tail that doubles cannot resolve has no weight.
    low, high = model.support
    centre = high if math.isfinite(high) else low if math.isfinite(low) else at_origin(model)[1]
    for time, chance in stops:
        if chance == 1:
            return time
    at_stops = sum(chance * (time - centre) for time, chance in stops)
    return centre + (time_moment(model, rates, centre, 1) if rates else 0.0) + at_stops
