"""Run the tests of several samples again: each under its own scheme, or all censored jointly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.core.engine.profile import Profile
from lifegen.estimation.joint.likelihood import SAMPLE, JointLikelihood
from lifegen.estimation.joint.search import maximise_joint
from lifegen.estimation.likelihood import Point
from lifegen.estimation.many_samples import chunk_size
from lifegen.estimation.spikes import can_spike
from lifegen.estimation.status import Status
from lifegen.estimation.terms import hessian_places
from lifegen.models.joint import Joint, for_each
from lifegen.samples.batch import Batch, side_by_side
from lifegen.samples.jointly import Jointly, Samples
from lifegen.samples.schemes import as_scheme
from lifegen.samples.simulation import fitting_in_memory
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator, streams

from .base import NO_DATA, RUN_OVERHEAD, Experiment, Maxima, Runs
from .designs import Design, design_of
from .one_sample import SampleExperiment, SampleRuns

_SLOW_CHUNK = 32  # runs that each take a whole search
_SETTLED = 1e-3  # standard errors: the last step to a peak


def joint_design(given: Any, labels: Sequence[str]) -> Any:
    """A checked `Jointly` in the order of the labels, or a dict with a scheme for each."""
    if isinstance(given, Jointly):
        sizes = for_each(given.sizes, labels, "Jointly: sizes")
        return Jointly(dict(zip(labels, sizes, strict=True)), given.scheme)
    return dict(zip(labels, map(as_scheme, for_each(given, labels, "scheme")), strict=True))


class JointExperiment(Experiment):
    likelihood: JointLikelihood

    def __init__(self, likelihood: JointLikelihood, designs: Sequence[Design] | Jointly) -> None:
        self.likelihood = likelihood
        self.jointly = designs if isinstance(designs, Jointly) else None
        own: Any = [None] * len(likelihood.parts) if self.jointly else designs
        self.parts = list(map(SampleExperiment, likelihood.parts, own))

    @classmethod
    def repeating(cls, likelihood: JointLikelihood, point: Point) -> Self:
        """The tests that gave a fit's samples."""
        pairs = zip(likelihood.parts, likelihood.sharing.models(point).values(), strict=True)
        own = (design_of(part.sample, model.support[0]) for part, model in pairs)
        return cls(likelihood, likelihood.scheme or list(own))

    @classmethod
    def planned(cls, truth: Joint, design: Any, fixed: Any = None) -> Self:
        """`design` is what `joint_design` gives."""
        sharing, jointly = truth.sharing, design if isinstance(design, Jointly) else None
        samples = [NO_DATA] * len(sharing.labels)
        likelihood = JointLikelihood(sharing, samples, sharing.held(fixed), jointly)
        return cls(likelihood, jointly or list(design.values()))

    @property
    def is_simple(self) -> bool:
        """Whether a run's peak is next to the truth. Any other takes the search that a fit does."""
        families = self.likelihood.sharing.families
        return not any(
            len(f.parameters) > 2 or can_spike(f) or f.traits.piecewise for f in families
        )

    def _points(self, point: Point) -> list[list[float]]:
        return [[point[j] for j in at] for at in self.likelihood.places]

    def width(self, point: Point) -> int:
        if self.jointly:
            return 2 * len(self.parts) * self.jointly.rules().failures
        return sum(map(SampleExperiment.width, self.parts, self._points(point)))

    def chunk_size(self, point: Point) -> int:
        if self.likelihood.sharing_free and not self.is_simple:
            return _SLOW_CHUNK
        return min(2048, *(chunk_size(p.family, p.scheme, self.width(point)) for p in self.parts))

    def draw(self, point: Point, size: int, seed: Seed) -> JointRuns:
        if self.jointly:
            models = list(self.likelihood.sharing.models(point).values())
            batches = self.jointly.draw(models, size, generator(seed))
            return JointRuns(self, list(map(SampleRuns, self.parts, batches)), point)
        own = zip(self.parts, self._points(point), streams(seed, len(self.parts)), strict=True)
        return JointRuns(self, [part.draw(theta, size, rng) for part, theta, rng in own], point)

    def simulate(self, point: Point, size: int, seed: Seed) -> list[Samples]:
        with fitting_in_memory(size * (self.width(point) + RUN_OVERHEAD * len(self.parts))):
            runs = self.draw(point, size, seed)
            return [runs.run(i) for i in range(size)]


class JointRuns(Runs):
    """`parts` has the runs of each sample. They were drawn at `truth`."""

    def __init__(self, experiment: JointExperiment, parts: list[SampleRuns], truth: Point) -> None:
        self.experiment, self.parts, self.truth = experiment, parts, truth

    @cached_property
    def batch(self) -> Batch:  # type: ignore[override]
        return side_by_side([part.batch for part in self.parts])

    @property
    def _owners(self) -> Integers:
        return np.repeat(range(len(self.parts)), [p.batch.lower.shape[1] for p in self.parts])

    @property
    def columns(self) -> dict[str, Any]:
        return {SAMPLE: np.array(self.experiment.likelihood.labels)[self._owners]}

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(self.experiment, [part[chosen] for part in self.parts], self.truth)

    def run(self, i: int) -> Samples:
        labels = self.experiment.likelihood.labels
        found = Samples(zip(labels, (part.batch[i] for part in self.parts), strict=True))
        found.scheme = self.experiment.jointly
        return found

    def likelihood(self, i: int) -> JointLikelihood:
        first, run = self.experiment.likelihood, self.run(i)
        found = JointLikelihood(first.sharing, list(run.values()), first.held, run.scheme)
        found.condition, found.life = first.condition, first.life
        return found

    def compiled(self, around: Point) -> Iterator[core.Likelihood | None]:
        first = self.experiment.likelihood
        size, places = len(first.names), first.places
        each = map(SampleRuns.compiled, self.parts, ([around[j] for j in at] for at in places))
        for own in zip(*each, strict=True):
            parts: Any = list(zip(own, places))  # noqa: B905 (strict= is slow)
            yield None if None in own else core.SumLikelihood(size, parts)

    def fit(self, method: str = "mle", loglik: bool = True) -> Maxima:
        experiment, first = self.experiment, self.experiment.likelihood
        if not first.sharing_free:
            for part in experiment.parts:
                part.limit = experiment.limit
            own = [part.fit("mle", loglik) for part in self.parts]
            return Maxima.together(own, first.places, experiment.limit)
        found = Maxima.none(len(self), len(first.names))
        if experiment.is_simple:
            self._climb(found)
        for i in np.flatnonzero(found.status).tolist():
            try:
                found.take(i, maximise_joint(self.likelihood(i)), experiment.limit)
            except DataError:
                continue
        return found

    def _climb(self, found: Maxima) -> None:
        """Fill in the runs that have a plain peak near the truth."""
        first = self.experiment.likelihood
        free, size = first.free, len(first.names)
        start = np.where(np.isnan(first.held), self.truth, first.held)
        if (home := next(filter(None, self[:8].compiled(start)), None)) is None:
            return
        profile = Profile(home, first.flat_target().compile(), free, start)
        points, terms = profile.peaks(self.compiled(start), len(self))
        information = -terms[:, hessian_places(size)[np.ix_(free, free)]]
        with np.errstate(all="ignore"):
            runs = np.flatnonzero(np.linalg.slogdet(np.nan_to_num(information))[0] > 0)
            covs = np.linalg.inv(information[runs])
            steps = np.einsum("ijk,ik->ij", covs, terms[runs, 1:][:, free])
            is_peak = (np.abs(steps) < _SETTLED * np.sqrt(np.einsum("ijj->ij", covs))).all(axis=1)
        runs, cov = runs[is_peak], np.zeros((np.count_nonzero(is_peak), size, size))
        points[np.ix_(runs, free)] += steps[is_peak]
        cov[np.ix_(range(len(runs)), free, free)] = covs[is_peak]
        gains = (steps[is_peak] * terms[runs, 1:][:, free]).sum(axis=1) / 2
        found.theta[runs], found.cov[runs] = points[runs], cov
        found.loglik[runs], found.status[runs] = terms[runs, 0] + gains, Status.OK

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        return self.experiment.likelihood.log_survival_of(self._owners, points, times)
