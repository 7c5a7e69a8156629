"""Apply a study's estimators and intervals to simulated tests, and keep only sums."""

from __future__ import annotations

from collections import Counter
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifegen.core.tally import tally
from lifegen.estimation.many_samples import Fits, Fitter, closed_forms, prepare, reasons
from lifegen.estimation.status import Status
from lifegen.models.model import Model
from lifegen.models.quantities import Quantity
from lifegen.samples.schemes import Scheme
from lifegen.samples.simulation import simulate
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .estimands import range_of, values_of
from .intervals.targets import Parameter

if TYPE_CHECKING:
    from .bayes.losses import Loss
    from .bayes.priors import Prior

_POINTS = 1000  # that each posterior is worth: its error is then lost in that of the simulation


class Sums(NamedTuple):
    by_interval: dict[tuple[str, str], Floats]  # by method and kind of interval, for each target
    lost: dict[str, Counter[str]]  # by method and reason


class Subject(NamedTuple):
    """What all the estimators of a study share. The free parameters are the first targets."""

    model: Model
    fixed: dict[str, float]
    targets: dict[str, Quantity]
    truths: list[float]
    level: float


class Classical(NamedTuple):
    """An estimator of `lg.fit`, with some kinds of interval."""

    fitter: Fitter
    kinds: tuple[str, ...]

    @property
    def needs_loglik(self) -> bool:
        return self.kinds != ("wald",)

    def apply(
        self, subject: Subject, draws: Any, seed: np.random.SeedSequence, ready: dict[str, Fits]
    ) -> Sums:
        """`ready` may hold this method's fits."""
        method, sums = self.fitter.method, Sums({}, {})
        is_ready = method in ready and not self.needs_loglik
        fits = ready[method] if is_ready else self.fitter.fit(draws, self.needs_loglik)
        estimates, spreads = _estimates(subject, fits)
        for kind in self.kinds:
            if kind == "wald":
                z = NormalDist().inv_cdf((1 + subject.level) / 2)
                ranges = [range_of(t, fits.family, subject.fixed) for t in subject.targets.values()]
                found = tally(estimates, subject.truths, spreads, ranges, z)
                counts = (
                    np.bincount(fits.status, minlength=len(Status)) if fits.status.any() else None
                )
                sums.lost[method] = Counter(() if counts is None else reasons(counts))
            else:
                from .intervals.batches import batch_bounds

                wanted = list(subject.targets.values())
                bounds = batch_bounds(self.fitter, draws, fits, wanted, subject.level, kind, seed)
                found = tally(estimates, subject.truths, bounds)
            sums.by_interval[method, kind] = found
        return sums


def _estimates(subject: Subject, fits: Fits) -> tuple[Floats, Floats]:
    """Each run's estimates of the targets, and their variances by the delta method."""
    family = fits.family
    if not subject.fixed and len(subject.targets) == len(family.parameters):
        return fits.theta, fits.cov
    estimates, variances = np.full((2, len(fits), len(subject.targets)), np.nan)
    ok = fits.ok
    theta, cov = fits.theta[ok], fits.cov[ok]
    ends = [j for j in (family.traits.lower_end, family.traits.upper_end) if j >= 0]
    known = cov.copy()
    for j in ends if len(ends) < len(family.parameters) - len(subject.fixed) else ():
        at_end = np.isnan(cov[:, j, j])  # an estimate on an observation is as good as known
        known[at_end, j] = known[at_end, :, j] = 0
    low, high = np.array(family.traits.bounds).T
    steps = 1e-4 * np.fmin(
        np.sqrt(np.einsum("ijj->ij", known)), np.minimum(theta - low, high - theta)
    )
    for k, target in enumerate(subject.targets.values()):
        estimates[ok, k] = values_of(target, family, theta)
        if isinstance(target, Parameter):
            variances[ok, k] = cov[:, target.index, target.index]
            continue
        gradient = np.zeros(theta.shape)
        for j in np.flatnonzero(np.isnan(family.held(subject.fixed))).tolist():
            move = np.where(np.arange(theta.shape[1]) == j, steps, 0)
            after, before = (values_of(target, family, theta + way * move) for way in (1, -1))
            gradient[:, j] = np.where(steps[:, j] > 0, (after - before) / (2 * steps[:, j]), 0)
        variances[ok, k] = np.einsum("ij,ijk,ik->i", gradient, known, gradient)
    return estimates, variances


class Bayesian(NamedTuple):
    """The estimators that share one prior, and so one posterior in each run."""

    priors: dict[str, Prior]
    losses: dict[str, Loss]  # by the method's name
    kinds: tuple[str, ...]
    scheme: Scheme

    def apply(self, subject: Subject, draws: Any, seed: np.random.SeedSequence) -> Sums:
        from .bayes.marginal import NoExpectationError
        from .bayes.posterior import ImproperError, integrate

        family, rng = subject.model.family, np.random.default_rng(seed)
        samples = prepare(family, self.scheme, "mle", subject.fixed).batch(draws)
        shape, lost = (len(draws), len(subject.targets)), Counter[str]()
        estimates = {method: np.full(shape, np.nan) for method in self.losses}
        bounds = {kind: np.full((*shape, 2), np.nan) for kind in self.kinds}
        for i in range(len(draws)):
            try:
                posterior = integrate(family, samples[i], self.priors, subject.fixed, _POINTS, rng)
            except DataError as error:
                lost["IMPROPER" if isinstance(error, ImproperError) else "OUTSIDE"] += 1
                continue
            for k, target in enumerate(subject.targets.items()):
                try:
                    marginal = posterior.marginal(*target, _POINTS)
                except NoExpectationError:
                    continue
                for kind, found in bounds.items():
                    found[i, k] = marginal.limits(subject.level, kind == "hpd")
                for method, loss in self.losses.items():
                    try:
                        estimates[method][i, k] = marginal.estimate(loss).value
                    except NoExpectationError:
                        continue
        sums = {
            (method, kind): tally(estimates[method], subject.truths, bounds[kind])
            for method in self.losses
            for kind in self.kinds
        }
        return Sums(sums, dict.fromkeys(self.losses, lost))


def run_trials(
    subject: Subject,
    scheme: Scheme,
    estimators: list[Classical | Bayesian],
    size: int,
    seed: np.random.SeedSequence,
    part: slice,
) -> list[Sums]:
    """Simulate a chunk, and work on a part of it. The draws do not depend on how it is parted."""
    draws = simulate(subject.model, scheme, size, seed)[part]
    own = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, part.start))
    classical = [each for each in estimators if isinstance(each, Classical)]
    ready = closed_forms([each.fitter for each in classical if not each.needs_loglik], draws)
    with np.errstate(all="ignore"):
        return [
            each.apply(subject, draws, own, ready)
            if isinstance(each, Classical)
            else each.apply(subject, draws, own)
            for each in estimators
        ]
