"""Likelihood bounds whose critical value is simulated, not taken from the normal law.

At a bound, tests are simulated under the best fit that has the target at that value. The bound
moves until the sample's signed root of the likelihood ratio is the right quantile of theirs. The
error in coverage then falls as n**-1.5 (DiCiccio, Martin and Stern 2001).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifegen.core.engine.profile import Ending, Profile
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.likelihood import Point
from lifegen.inference.experiments import experiment_of
from lifegen.inference.experiments.base import Experiment
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError
from lifegen.support.parallel import chunk_seeds, run_chunks

from .likelihood import LikelihoodBounds
from .region import Bound
from .settings import NoIntervalError, Request
from .simulated import PivotBounds, is_pivotal

ROUGH, FINE = 0.015, 1e-3  # rises in the log-likelihood at which a climb stops
TOLERANCE = 0.05  # for the last step in the root, whose own error is a small part of it
FIRST_SHARE = 4  # tails' worth of runs that are always taken
_MOST_SECANTS = 8
_LEAST_LIKELY = 0.6  # of the first critical value: no later one is expected below that
_CHUNK_RUNS, _CHUNK_NUMBERS = 4096, 2**18  # the most in a chunk, which then stays in the cache


class CalibratedBounds(LikelihoodBounds):
    def __init__(self, fitted: Fitted, request: Request) -> None:
        super().__init__(fitted, request)
        self.size = request.runs("calibrated")

    @cached_property
    def _pivots(self) -> PivotBounds:
        return PivotBounds(self.fitted, self.request)

    @cached_property
    def replay(self) -> _Replay:
        experiment, point = experiment_of(self.fitted), self.fitted.point
        experiment.check_work(point, self.size)
        step = max(1, min(_CHUNK_RUNS, _CHUNK_NUMBERS // experiment.width(point)))
        seeds = list(map(chunk_seeds(self.request.seed), range(-(-self.size // step))))
        return _Replay(experiment, self.size, step, seeds)

    def bounds(self, target: Target) -> list[float]:
        if is_pivotal(self.fitted, target):
            return self._pivots.bounds(target)
        if self.fitted.is_known(target):
            return super().bounds(target)
        if self.is_irregular:
            raise DataError(
                f"The {self.fitted.likelihood.title} likelihood has a kink or a cliff at an "
                f"observation, so method 'calibrated' does not apply to {target.name}. Use "
                "'likelihood' or 'bootstrap'."
            )
        calibration = _Calibration(self, target)
        return [self.reported(target, way, calibration.bound(way)) for way in self.request.ways]


class _Replay(NamedTuple):
    """Numbered runs of a test, in chunks of `step`, with the same random numbers at any point."""

    experiment: Experiment
    size: int
    step: int
    seeds: Sequence[np.random.SeedSequence]

    def roots(
        self, target: Target, estimate: Point, truth: Point, gain: float, chunk: int, runs: Integers
    ) -> Floats:
        """The signed roots of these runs of one chunk, when they are drawn at `truth`."""
        likelihood, first = self.experiment.likelihood, chunk * self.step
        size = min(self.step, self.size - first)
        drawn = self.experiment.draw_alike(truth, size, self.seeds[chunk], runs - first)
        profile = Profile(likelihood.compile(estimate), target.compile(), likelihood.free, truth)
        return profile.roots(estimate, drawn.compiled(estimate), len(runs), gain)


class _Calibration:
    def __init__(self, method: CalibratedBounds, target: Target) -> None:
        self.method, self.target, self.request = method, target, method.request
        self.tail, self.usual, fitted = self.request.tail, self.request.root, method.fitted
        # From an estimate on the end of its range, the exact interval could shrink to nothing.
        is_alone = len(fitted.likelihood.free) == 1
        is_pinned = any(is_alone or target.coordinate == j for j in fitted.on_bounds)
        self.least = self.usual if is_pinned else -math.inf
        runs, start = np.arange(method.replay.size), self._reach(0)
        if math.isnan(start.level):
            raise NoIntervalError(
                f"The {target.name} lies outside the estimated support, where method 'calibrated' "
                "does not apply. Use 'likelihood'."
            )
        self.pilot = self._roots(start.point, runs, ROUGH)

    def bound(self, way: int) -> Bound:
        """Solve critical(root) = root by secants, kept within a bracket."""
        order = np.argsort(-way * self.pilot)
        root, low, high = self._quantile(way * self.pilot), -math.inf, math.inf
        if root < self.usual / 2:  # near an end of the range, 0 is all but a solution too
            root = self.usual
        if root > 0 and (end := self._reach(way * root * _LEAST_LIKELY)).ending == Ending.OPEN:
            return end
        last: tuple[float, float] | None = None
        for _ in range(_MOST_SECANTS):
            bound = self._reach(way * root)
            roots = self._leading(bound.point, way, order)
            order, lost = order[np.argsort(-roots, kind="stable")], int(np.isnan(roots).sum())
            if not self._is_enough(roots):
                if bound.ending == Ending.OPEN:
                    return bound  # a limit that doubles cannot simulate
                self.request.problems.append(
                    f"At the {'upper' if way > 0 else 'lower'} bound of {self.target.name}, "
                    f"{lost:,} of {len(roots):,} simulated tests had no estimate, so that bound is "
                    "not calibrated: it is the likelihood's."
                )
                return self._reach(way * self.usual)
            excess = self._quantile(roots) - root
            low, high = (root, high) if excess > 0 else (low, root)
            slope = (excess - last[1]) / (root - last[0]) if last else -1
            last, root = (
                (root, excess),
                root - excess / min(max(slope, -3), -0.1, -min(abs(excess), 1)),
            )
            if not low <= root <= high:
                root = (low + high) / 2
            # Where the number of failures varies, the roots cluster, and a small step matters.
            due = self.tail * (len(roots) - lost)
            is_near = (
                abs(np.count_nonzero(roots >= last[0]) - due)
                <= math.sqrt(due * (1 - self.tail)) + 1
            )
            if abs(root - last[0]) < (TOLERANCE if is_near else TOLERANCE / 25):
                break
        self.request.count_lost(lost, len(roots), "calibrated")
        return self._reach(way * max(root, self.least))

    def _reach(self, root: float) -> Bound:
        return self.method.region.bound(self.target, root)

    def _is_enough(self, roots: Floats) -> bool:
        kept = np.count_nonzero(~np.isnan(roots))
        return bool(kept >= len(roots) / 2 and (kept + 1) * min(self.tail, 1 - self.tail) > 0.999)

    def _quantile(self, roots: Floats) -> float:
        kept = roots[~np.isnan(roots)]
        if not self._is_enough(roots):
            return self.usual
        rank = min(max(int((len(kept) + 1) * self.tail + 1e-6), 1), len(kept))
        return float(np.partition(kept, -rank)[-rank])

    def _leading(self, theta: Sequence[float], way: int, order: Integers) -> Floats:
        """The roots of the runs that could be in the tail, and -inf for the rest.

        A run keeps its random numbers, and so nearly keeps its rank. Runs are taken in their last
        `order`, until the latter half of those taken adds nothing to the tail.
        """
        roots, done = np.full(len(order), -np.inf), 0
        taken = int(FIRST_SHARE * self.tail * len(order)) + 20
        while done < len(order):
            if np.isnan(self.pilot).any() or np.isnan(roots).any():
                taken = len(order)
            roots[done:taken] = way * self._roots(theta, order[done:taken], FINE)
            done, taken = min(taken, len(order)), taken * 3 // 2
            if not np.isnan(roots).any() and roots[done // 2 :].max() < self._quantile(roots):
                break
        return roots

    def _roots(self, truth: Sequence[float], runs: Integers, gain: float) -> Floats:
        replay, known = self.method.replay, (self.target, self.method.fitted.point, truth, gain)
        chunks, roots = runs // replay.step, np.empty(len(runs))
        parts = [(*known, chunk, runs[chunks == chunk]) for chunk in np.unique(chunks).tolist()]
        found = run_chunks(
            replay.roots, parts, len(parts), self.request.n_jobs, label="calibration"
        )
        for (*_, chunk, _), values in zip(parts, found, strict=True):
            roots[chunks == chunk] = values
        return roots
