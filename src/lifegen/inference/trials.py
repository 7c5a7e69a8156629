"""Apply a study's estimators and intervals to simulated tests, and tally what they give."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.core.tally import tally
from lifegen.estimation.distances import distance_likelihood
from lifegen.estimation.likelihood import Maximum
from lifegen.estimation.limits import limit_at
from lifegen.estimation.many_samples import reasons
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.spacings import spacings_likelihood
from lifegen.estimation.status import Status
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats

from .experiments.base import Experiment, Maxima, Runs


class Tallies(NamedTuple):
    """What core/tally.pyx gives for each method and kind of interval, and counts by method."""

    by_interval: dict[tuple[str, str], tuple[Floats, Floats]]
    lost: dict[str, Counter[str]]  # by reason
    at_limit: dict[str, int]


class Subject(NamedTuple):
    """What all the estimators of a study share. The first `parameters` targets are parameters."""

    point: Sequence[float]
    free: list[int]
    targets: list[Target]
    parameters: int
    truths: list[float]
    level: float


class Classical(NamedTuple):
    """An estimator of `lg.fit`, with some kinds of interval."""

    method: str
    kinds: tuple[str, ...]

    @property
    def needs_loglik(self) -> bool:
        return self.kinds != ("wald",)

    def apply(
        self,
        subject: Subject,
        runs: Runs,
        seed: np.random.SeedSequence,
        keep: int,
        ready: dict[str, Maxima],
    ) -> Tallies:
        """`ready` may hold this method's fits."""
        method, tallies = self.method, Tallies({}, {}, {})
        is_ready = method in ready and not self.needs_loglik
        fits = ready[method] if is_ready else runs.fit(method, self.needs_loglik)
        estimates, spreads = _estimates(subject, fits)
        estimates = _with_runaways(estimates, subject, runs, fits, method)
        for kind in self.kinds:
            if kind == "wald":
                z = NormalDist().inv_cdf((1 + subject.level) / 2)
                ranges = [tuple(target.link) for target in subject.targets]
                found = tally(estimates, subject.truths, spreads, ranges, z, keep)
                tallies.at_limit[method] = int(np.count_nonzero(fits.at_limit))
                tallies.lost[method] = Counter()
                if fits.status.any():
                    tallies.lost[method].update(
                        reasons(np.bincount(fits.status, minlength=len(Status)))
                    )
            else:
                from .intervals.batches import batch_bounds

                how = subject.level, kind, seed
                bounds = batch_bounds(runs, fits, subject.targets, *how, estimator=method)
                found = tally(estimates, subject.truths, bounds, keep=keep)
            tallies.by_interval[method, kind] = found
        return tallies


def _estimates(subject: Subject, fits: Maxima) -> tuple[Floats, Floats]:
    """Each run's estimates of the targets, and their variances by the delta method."""
    targets, free = subject.targets, subject.free
    if len(targets) == len(subject.point) and all(t.kind == Kind.COORDINATE for t in targets):
        return fits.theta, fits.cov
    estimates, variances = np.full((2, len(fits.theta), len(targets)), np.nan)
    ok = fits.ok
    kept = fits.where(ok)
    for k, target in enumerate(targets):
        if target.kind == Kind.COORDINATE:
            j = target.coordinate
            estimates[ok, k], variances[ok, k] = kept.theta[:, j], kept.cov[:, j, j]
        else:
            values, _, on_link = kept.linearised(target, free)
            estimates[ok, k], variances[ok, k] = values, on_link * target.link.slope(values) ** 2
    return estimates, variances


def _with_runaways(
    estimates: Floats, subject: Subject, runs: Runs, fits: Maxima, method: str
) -> Floats:
    """A parameter that runs away is estimated by its end, and not by where the climb stopped."""
    near = fits.near_limits
    estimates = estimates.copy() if near else estimates
    for i in near:
        likelihood = runs.likelihood(i)
        if method != "mle":  # the way to the limit is that of the method's own criterion
            assert isinstance(likelihood, SampleLikelihood)
            is_spaced = method == "mps"
            likelihood = (
                spacings_likelihood(likelihood)
                if is_spaced
                else distance_likelihood(likelihood, method)
            )
        height = float(likelihood.compile().terms(fits.theta[i], True)[0, 0])
        end = Maximum(Status.LIMIT, fits.theta[i].tolist(), (), height)
        limit = limit_at(likelihood, end)
        for k, target in enumerate(subject.targets):
            if target.coordinate >= 0:
                name = likelihood.names[target.coordinate]
                estimates[i, k] = limit.limits.get(name, estimates[i, k])
    return estimates


class Estimator(Protocol):
    """Some methods of a study, with their kinds of interval."""

    @property
    def kinds(self) -> tuple[str, ...]: ...

    def apply(
        self, subject: Subject, runs: Runs, seed: np.random.SeedSequence, keep: int
    ) -> Tallies: ...


def run_trials(
    subject: Subject,
    experiment: Experiment,
    estimators: list[Classical | Estimator],
    size: int,
    seed: np.random.SeedSequence,
    part: slice,
    keep: int,
) -> list[Tallies]:
    """Simulate a chunk, and work on a part of it. The draws do not depend on how it is parted.

    The values of the part's first `keep` runs come back beside the sums, for the medians.
    """
    runs = experiment.draw(subject.point, size, seed)[part]
    own = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, part.start))
    classical = [each for each in estimators if isinstance(each, Classical)]
    ready = runs.fit_together([each.method for each in classical if not each.needs_loglik])
    with np.errstate(all="ignore"):
        return [
            each.apply(subject, runs, own, keep, ready)
            if isinstance(each, Classical)
            else each.apply(subject, runs, own, keep)
            for each in estimators
        ]
