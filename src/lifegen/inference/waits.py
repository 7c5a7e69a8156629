"""The cumulative hazard that passes until one failure of a test, whatever the distribution."""

from __future__ import annotations

import numpy as np

from lifegen.samples.schemes import Layout
from lifegen.support.arguments import Floats, Integers
from lifegen.support.limits import at_most

_NEGLIGIBLE = 1e-14  # a chance
_KNOTS = 1000  # of the spline for the cdf, which is then right to about 1e-8
_MOST_UNITS = 20_000  # of a test with removals on the way: each unit takes a step of the recursion


class Wait:
    """The failure has rank `ranks[i]` among `n` unit exponentials, with chance `weights[i]`.

    Its cdf is a mixture of beta cdfs. It is kept as a table, to be quick at many points.
    """

    def __init__(self, n: int, ranks: Integers, weights: Floats) -> None:
        from scipy.interpolate import CubicSpline
        from scipy.special import betainc, betaincinv

        others = n - ranks + 1
        self.least = -np.log1p(-betaincinv(ranks[0], others[0], _NEGLIGIBLE))
        self.most = -np.log(betaincinv(others[-1], ranks[-1], _NEGLIGIBLE))
        self.logs = np.linspace(np.log(self.least), np.log(self.most), _KNOTS)
        self.shares = betainc(ranks, others, -np.expm1(-np.exp(self.logs))[:, None]) @ weights
        self._spline = CubicSpline(self.logs, self.shares)

    @classmethod
    def among(cls, n: int, rank: int) -> Wait:
        return cls(n, np.array([rank]), np.ones(1))

    @classmethod
    def under(cls, layout: Layout, rank: int) -> Wait:
        """Until the seen failure of this rank.

        Imagine that removed units run on. After j of all n have failed, the next failure is on test
        with the chance (units on test) / (n - j).
        """
        n, failures = int(layout.at_risk[0]), layout.unseen[:rank] + 1
        if not layout.removals[: rank - 1].any():
            return cls.among(n, int(failures.sum()))
        at_most("The number of units in future, which has removals,", n, _MOST_UNITS, "Use fewer")
        removed = np.cumsum(layout.removals[:rank]) - layout.removals[:rank]
        on_test = n - np.repeat(removed, failures) - np.arange(failures.sum())
        chances, weights = np.append(1, np.zeros(len(on_test) - 1)), np.zeros(n)
        for j in range(n):
            failing = chances * np.minimum(on_test / (n - j), 1)
            chances += np.append(0, failing[:-1]) - failing
            weights[j] = failing[-1]
        kept = np.flatnonzero(weights > _NEGLIGIBLE)
        return cls(n, kept + 1, weights[kept] / weights[kept].sum())

    def cdf(self, hazards: Floats) -> Floats:
        return np.asarray(self._spline(np.log(np.clip(hazards, self.least, self.most))))

    def quantiles(self, shares: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(shares, self.shares, self.logs)))
