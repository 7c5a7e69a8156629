"""What the approximations to a posterior expectation share. Each works on many runs at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifegen.estimation.likelihood import Likelihood
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .density import Density
from .losses import Balanced, GeneralEntropy, Linex, Loss
from .modes import Likelihoods
from .priors import Prior

# Why a run has no approximation at all, though it has an MLE.
BREAKDOWNS = {
    "OUTSIDE": "the prior gives no weight to the MLE",
    "NOT_SMOOTH": "the log-likelihood's third derivatives cannot be computed at the MLE",
    "NO_MODE": "the posterior has no mode inside the parameters' ranges that is near the MLE",
}


class Approximated(NamedTuple):
    """Each field has a value for each run."""

    estimate: Floats  # NaN where the approximation breaks down
    unchecked: Floats  # the same, though it be outside the target's range
    correction: Floats  # the size of terms that the method takes to be far below 1


class Approximation:
    """`lost` has a key of BREAKDOWNS for each run, or else "". Turn floating-point warnings off."""

    title: str

    def __init__(self, density: Density, runs: Likelihoods, mles: Floats) -> None:
        self.density, self.runs, self.mles = density, runs, mles
        self.lost = np.full(len(mles), "", object)
        self.u = np.column_stack([a.link.position(mles[:, a.place]) for a in density.space.axes])
        self.lose(~np.isfinite(density.log_prior(self.u, mles)), "OUTSIDE")

    def lose(self, runs: object, reason: str) -> None:
        self.lost[(self.lost == "") & runs] = reason

    def expect(self, target: Target, loss: Linex | GeneralEntropy | None) -> tuple[Floats, Floats]:
        """The estimates under a loss, or with None the means; and their `correction`."""
        raise NotImplementedError

    def range_of(self, target: Target) -> tuple[float, float]:
        (low, high), (least, most) = target.link, self.density.space.ends_of(target)
        return max(low, least), min(high, most)

    def estimates(self, target: Target, loss: Loss) -> Approximated:
        plain = loss.loss if isinstance(loss, Balanced) else loss
        found, correction = self.expect(target, None if isinstance(plain, str) else plain)
        low, high = self.range_of(target)
        is_valid = (self.lost == "") & np.isfinite(found) & (low <= found) & (found <= high)
        mixed = loss.mixed(target.values(self.mles), found) if isinstance(loss, Balanced) else found
        return Approximated(np.where(is_valid, mixed, np.nan), found, correction)


def smooth_density(likelihood: Likelihood, priors: dict[str, Prior]) -> Density:
    """The density that serves every run of a likelihood's test."""
    if gapped := [name for name, prior in priors.items() if prior.bridge is not None]:
        raise DataError(
            f"The prior of {gapped[0]} has gaps, and an approximation needs a smooth one. Give "
            "such a prior, or use the exact posterior."
        )
    return Density(likelihood, priors, for_any_sample=True)
