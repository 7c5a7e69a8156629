"""What users can ask of any kind of fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lifegen.estimation.fitted import Fitted
    from lifegen.inference.intervals import Intervals
    from lifegen.models.targets import TargetLike
    from lifegen.support.parallel import Seed

    from .posteriors import ApproximatePosterior, Posterior


class Inference:
    """A target is a name, a quantity such as `lg.Quantile(0.1)`, or a function of a model."""

    __slots__ = ()

    def fitted(self) -> Fitted:
        raise NotImplementedError

    def estimate(self, target: TargetLike) -> float:
        """The estimate of a parameter, a coefficient, a quantity or a function of a model."""
        fitted = self.fitted()
        return fitted.likelihood.target(target).value(fitted.point)

    def interval(
        self,
        target: TargetLike,
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        **simulation: Any,
    ) -> tuple[float, float]:
        """A confidence interval for a name, a quantity such as `lg.Quantile(0.1)`, or a function.

        `method` is "likelihood" or "wald"; or one that simulates, and takes `size`, `seed` and
        `n_jobs`: "calibrated", "pivot", "bootstrap" (bias-corrected), "percentile" or
        "bootstrap-t". With `side` "lower" or "upper", the other bound is the end of the range, as
        is a bound that does not exist. One that cannot be found is NaN, with a warning.
        """
        from lifegen.inference.intervals import interval

        fitted = self.fitted()
        return interval(fitted, fitted.likelihood.target(target), level, method, side, **simulation)

    def intervals(
        self,
        targets: Sequence[TargetLike] | Mapping[str, TargetLike] | None = None,
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        *,
        size: int | None = None,
        seed: Seed = 0,
        n_jobs: int | None = None,
    ) -> Intervals:
        """A table of estimates and intervals, for a list of targets or a dict of them by name.

        By default it has the free parameters; for a regression, the coefficients and the parameters
        that no stress changes; and for failure modes, the system's B10 life and mean.
        """
        from lifegen.inference.intervals import intervals

        fitted = self.fitted()
        wanted = fitted.usual_targets() if targets is None else fitted.likelihood.targets(targets)
        return intervals(fitted, wanted, level, method, side, size, seed, n_jobs)

    def posterior(
        self, prior: Mapping[str, Any] | None = None, *, size: int | None = None, seed: Seed = 0
    ) -> Posterior:
        """The posterior of the same model and data; the arguments are those of `lg.posterior`."""
        from .posteriors import posterior_of

        return posterior_of(self.fitted().likelihood, prior, size, seed)

    def approximate_posterior(
        self, prior: Mapping[str, Any] | None = None, method: str = "lindley"
    ) -> ApproximatePosterior:
        """Bayes estimates by the approximation of "lindley" or "tierney-kadane".

        `prior` is as for `lg.posterior`, which is more accurate and gives intervals too.
        """
        from .posteriors import approximate_posterior_of

        return approximate_posterior_of(self.fitted(), prior, method)
