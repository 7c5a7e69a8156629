"""Bayesian inference for any kind of fit."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifegen.estimation.fitted import Fitted
from lifegen.estimation.joint.likelihood import JointLikelihood
from lifegen.estimation.likelihood import Likelihood
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.inference.bayes import approximate
from lifegen.inference.bayes.approximation import Approximation
from lifegen.inference.bayes.losses import Loss, as_loss
from lifegen.inference.bayes.marginal import Marginal
from lifegen.inference.bayes.posterior import Integrated, integrate
from lifegen.inference.bayes.priors import Prior, priors_for
from lifegen.inference.bayes.summary import BayesEstimates, interval_method, summarise, vouched
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.models.stress.columns import condition_text
from lifegen.models.targets import TargetLike
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, probability, whole
from lifegen.support.errors import DataError, warn
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed, generator
from lifegen.support.tables import Reported, Table

Targets = Sequence[TargetLike] | Mapping[str, TargetLike] | None


class Posterior(Integrated, Reported):
    """The posterior of a model's parameters; `lg.posterior` or any fit's `posterior` makes it.

    A target is a parameter's name, a quantity such as `lg.Quantile(0.1)`, or a function of a Model.
    Attributes: `family`, `sample`, `fixed`, and `prior`, which describes each prior in words.
    """

    def _marginal(self, wanted: TargetLike) -> Marginal:
        target = self.likelihood.target(wanted)
        return self.marginal(target.name, target)

    def at(self, condition: Mapping[str, Any] | None = None, /, **named: Any) -> Posterior:
        """A regression's posterior at one value of each column, as in `posterior.at(temp=50)`."""
        likelihood = self.likelihood
        if not isinstance(likelihood, RegressionLikelihood):
            raise DataError("Only a regression's posterior has conditions. Leave out `at`.")
        given = {**condition, **named} if isinstance(condition, Mapping) else condition or named
        moved = likelihood.at(likelihood.relation.condition(given, "The condition"))
        return replace(self, other=moved)

    def __getitem__(self, label: object) -> Posterior:
        """A joint fit's posterior for one sample, as in `posterior["A"]`."""
        if not isinstance(likelihood := self.likelihood, JointLikelihood):
            raise DataError("Only a joint fit's posterior has samples. Leave out the name.")
        return replace(self, other=likelihood.at(label))

    __iter__ = None  # which `__getitem__` would otherwise imply

    def estimate(self, target: TargetLike, loss: Loss = "mean") -> float:
        """The Bayes estimate: the "mean", the "median", or that of `lg.Linex` or another loss.

        It is an error if the expectation behind it does not exist.
        """
        with np.errstate(all="ignore"):
            marginal = self._marginal(target)
            return vouched(marginal, marginal.estimate(as_loss(loss)), "estimate")

    def error(self, target: TargetLike, loss: Loss = "mean") -> float:
        """The numerical error of `estimate`, as a standard error. `estimates` has the others."""
        with np.errstate(all="ignore"):
            return self._marginal(target).estimate(as_loss(loss)).error

    def sd(self, target: TargetLike) -> float:
        """The posterior standard deviation. It is an error if there is none."""
        with np.errstate(all="ignore"):
            marginal = self._marginal(target)
            return vouched(marginal, marginal.sd(), "sd")

    def interval(
        self, target: TargetLike, level: float = 0.95, method: str = "equal", side: str = "both"
    ) -> tuple[float, float]:
        """A credible interval with "equal" tails, or by "hpd" the shortest one.

        With `side` "lower" or "upper", the other bound is the end of the range.
        """
        level, shortest = probability("level", level), interval_method(method) == "hpd"
        if side not in ("both", "lower", "upper") or (shortest and side != "both"):
            raise DataError(
                f"side is {side!r:.40}. Use 'both', or with equal tails 'lower' or 'upper'."
            )
        with np.errstate(all="ignore"):
            marginal = self._marginal(target)
            if side == "both":
                low, high = marginal.interval(level, shortest)
                return vouched(marginal, low, "bound"), vouched(marginal, high, "bound")
            found = marginal.quantile(level if side == "upper" else 1 - level)
            bound = vouched(marginal, found, "bound")
        least, most = self.likelihood.target(target).link
        least, most = max(least, marginal.ends[0]), min(most, marginal.ends[1])
        return (least, bound) if side == "upper" else (bound, most)

    def estimates(
        self,
        targets: Targets = None,
        level: float = 0.95,
        method: str = "equal",
        loss: Loss = "mean",
    ) -> BayesEstimates:
        """A table of estimates, intervals and numerical errors: by default, of the parameters."""
        settings = as_loss(loss), probability("level", level), interval_method(method)
        with np.errstate(all="ignore"):
            return summarise(self.marginals(targets), *settings, self.sample.source)

    def draws(self, size: int = 1000, seed: Seed = None) -> dict[str, Floats]:
        """Values of every parameter, resampled from the points of the quadrature."""
        points = self.resampled(whole("size", size, most=MOST_RESAMPLES), generator(seed))
        return {t.name: t.values(points) for t in self.likelihood.targets(self.likelihood.names)}

    def plot(
        self,
        target: TargetLike | None = None,
        ax: Any = None,
        *,
        level: float = 0.95,
        method: str = "equal",
        label: str | None = None,
    ) -> Any:
        """Draw a target's density with its interval shaded, and return Matplotlib's axes.

        With no target each free parameter gets a panel, and `ax` and the result are lists.
        """
        from lifegen.output.plots.posteriors import plot_posterior

        settings = probability("level", level), interval_method(method), label
        return plot_posterior(self, target, ax, *settings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """A posterior has no JSON form, so this is always an error. Pickle it instead."""
        raise DataError(
            "A Posterior cannot be saved as JSON. Pickle it, or save its sample instead."
        )

    def table(self, estimates: BayesEstimates | None = None) -> Table:
        inner = (self.estimates() if estimates is None else estimates).table()
        above = _about("Posterior of", self.likelihood, self.prior)
        return Table(
            above, inner.header, inner.rows, [*inner.above, *inner.below], self.sample.source
        )


@dataclass(frozen=True, repr=False, eq=False)
class ApproximatePosterior(Reported):
    """Bayes estimates by Lindley's or Tierney and Kadane's approximation, which gives no interval.

    Any fit's `approximate_posterior` makes it. Targets and losses are those of a `Posterior`, but
    for the median. Attributes: `method`, `fixed`, and `prior`, which describes each prior in words.
    """

    method: str
    kind: type[Approximation]
    likelihood: Likelihood
    priors: dict[str, Prior]
    mle: Sequence[float]

    @property
    def prior(self) -> dict[str, str]:
        return {name: each.text for name, each in self.priors.items()}

    @property
    def fixed(self) -> dict[str, float]:
        return self.likelihood.fixed

    def _approximation(self) -> Approximation:
        return approximate.approximated(self.kind, self.likelihood, self.priors, self.mle)

    def __post_init__(self) -> None:
        self._approximation()  # to say now if there is none

    def estimate(self, target: TargetLike, loss: Loss = "mean") -> float:
        """The approximate Bayes estimate. It is an error if the approximation breaks down."""
        wanted = self.likelihood.target(target), approximate.expectation_loss(loss)
        found, note = approximate.estimate_with_note(self._approximation(), *wanted)
        if math.isnan(found):
            raise DataError(f"{note} {approximate.REMEDY}")
        if note:
            warn(f"{note} {approximate.REMEDY}")
        return found

    def estimates(
        self, targets: Targets = None, loss: Loss = "mean"
    ) -> approximate.ApproximateEstimates:
        """A table of estimates beside the MLEs: by default, of the parameters."""
        likelihood, loss = self.likelihood, approximate.expectation_loss(loss)
        if targets is None and not likelihood.columns:
            targets = list(self.priors)
        found, rows, notes = self._approximation(), [], []
        for target in likelihood.targets(targets):
            estimate, note = approximate.estimate_with_note(found, target, loss)
            rows.append(approximate.Row(target.name, estimate, target.value(self.mle)))
            notes += [note] if note else []
        about = tuple(_about(f"{found.title} to the posterior of", likelihood, self.prior))
        source = likelihood.sample.source
        return approximate.ApproximateEstimates(tuple(rows), loss, about, tuple(notes), source)

    def table(self) -> Table:
        return self.estimates().table()


def _about(what: str, likelihood: Likelihood, prior: Mapping[str, str]) -> list[str]:
    """The lines above a table of Bayes estimates."""
    priors = "; ".join(f"{name} ~ {text}" for name, text in prior.items())
    held = [f"{name} is fixed at {value:g}" for name, value in likelihood.fixed.items()]
    condition = likelihood.condition
    title = likelihood.title + (f" at {condition_text(condition)}" if condition else "")
    return [f"{what} {title}", str(likelihood.sample), f"priors: {priors}", *held]


def posterior(
    family: FamilyLike,
    sample: Sample | Any,
    prior: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    *,
    size: int | None = None,
    seed: Seed = 0,
    **options: Any,
) -> Posterior:
    """The posterior under independent priors, given as SciPy distributions by parameter.

    A parameter with no prior gets 1/θ if it is positive, and else a flat one. An improper posterior
    is an error. `size` is the number of independent draws that the quadrature should be worth at
    least: by default 14,000, or 30,000 for three parameters or more. A table is read with the
    `options` of `lg.read`.
    """
    family = find_family(family)
    if options or not isinstance(sample, Sample):
        from lifegen.reading import as_sample

        sample = as_sample(sample, options)
    held = {} if fixed is None else family.checked(fixed, "fixed")
    return posterior_of(SampleLikelihood(family, sample, family.held(held)), prior, size, seed)


def posterior_of(likelihood: Likelihood, prior: Any, size: int | None, seed: Seed) -> Posterior:
    size = None if size is None else whole("size", size, 200, MOST_RESAMPLES)
    return Posterior(**vars(integrate(*_with_priors(likelihood, prior), size, seed)))


def approximate_posterior_of(fitted: Fitted, prior: Any, method: str) -> ApproximatePosterior:
    if (estimator := approximate.estimator_named(method)) is None:
        raise DataError(f"method is {method!r:.40}. Use 'lindley' or 'tierney-kadane'.")
    (likelihood, priors), kind = _with_priors(fitted.likelihood, prior), estimator.approximation
    mle = approximate.interior_mle(fitted, likelihood, kind.title)
    return ApproximatePosterior(estimator.name, kind, likelihood, priors, mle)


def _with_priors(likelihood: Likelihood, prior: Any) -> tuple[Likelihood, dict[str, Prior]]:
    """The likelihood in the coordinates that the priors are on, and those priors."""
    priors = priors_for(likelihood, prior)
    given = [name for name, each in priors.items() if each.distribution is not None]
    return likelihood.for_priors(given), priors
