"""Likelihood bounds whose critical value is simulated, not taken from the normal law.

At a bound, tests are simulated under the best fit that has the target at that value. The bound
moves until the sample's signed root of the likelihood ratio is the right quantile of theirs. The
error in coverage then falls as n**-1.5 (DiCiccio, Martin and Stern 2001).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import by_likelihood
from lifegen.inference.resampling import Replay
from lifegen.models.model import Model
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError
from lifegen.support.parallel import run_chunks

from .goals import profile_of
from .profile import Region, samples_of
from .settings import Simulation
from .simulated import is_pivotal, simulated_bounds
from .targets import Parameter, Target, at_an_end, on_a_bound

ROUGH, FINE = 0.015, 1e-3  # rises in the log-likelihood at which a climb stops
TOLERANCE = 0.05  # for the last step in the root, whose own error is a small part of it
FIRST_SHARE = 4  # tails' worth of runs that are always taken


def calibrated_bounds(
    fit: Estimate, targets: Sequence[Target], tail: float, ways: Sequence[int], how: Simulation
) -> list[list[float]]:
    fit = by_likelihood(fit)
    exact = [target for target in targets if is_pivotal(fit, target)]
    pivots = simulated_bounds(fit, exact, tail, ways, "pivot", how) if exact else []
    found, replay = [], None
    for target in targets:
        if target in exact:
            found.append(pivots[exact.index(target)])
        elif target.is_known(fit):
            found.append([target.value(fit.model)] * len(ways))
        else:
            replay = replay or Replay(fit, how.runs("calibrated", tail), how.seed)
            calibration = _Calibration(fit, target, tail, replay, how)
            found.append([calibration.bound(way) for way in ways])
    return found


class _Calibration:
    def __init__(
        self, fit: Estimate, target: Target, tail: float, replay: Replay, how: Simulation
    ) -> None:
        self.fit, self.target, self.tail, self.replay, self.how = fit, target, tail, replay, how
        region = Region(fit, tail)
        if region.corner >= 0 or at_an_end(fit):
            raise DataError(
                f"The {fit.family.name} likelihood has a kink or a cliff at an observation, so "
                f"method 'calibrated' does not apply to {target.name}. Use 'likelihood' or "
                "'bootstrap'."
            )
        self.moving, self.usual = list(region.rooms), region.root
        # From an estimate on the end of its range, the exact interval could shrink to nothing.
        pinned = [
            j for j in on_a_bound(fit) if fit.free_count == 1 or target.quantity == Parameter(j)
        ]
        self.least = region.root if pinned else -math.inf
        if region.is_outside(target):
            raise DataError(
                f"The {target.name} lies outside the estimated support, where method 'calibrated' "
                "does not apply. Use 'likelihood'."
            )
        self.pilot = self._roots(region.reach(target, 0)[1], np.arange(replay.size), ROUGH)

    def bound(self, way: int) -> float:
        """Solve critical(root) = root by secants, kept within a bracket."""
        order = np.argsort(-way * self.pilot)
        root, low, high = self._quantile(way * self.pilot), -math.inf, math.inf
        if root < self.usual / 2:  # near an end of the range, 0 is all but a solution too
            root = self.usual
        if root > 0 and (end := self._reach(way * root * 0.6)[0]) == self.target.range[way > 0]:
            return end  # no likely change in the critical value would bring it back
        last: tuple[float, float] | None = None
        for _ in range(8):
            bound, theta = self._reach(way * root)
            roots = self._leading(theta, way, order)
            order, lost = order[np.argsort(-roots, kind="stable")], int(np.isnan(roots).sum())
            if not self._is_enough(roots):
                if bound in self.target.range:
                    return bound  # a limit that doubles cannot simulate
                self.how.problems.append(
                    f"At the {'upper' if way > 0 else 'lower'} bound of {self.target.name}, "
                    f"{lost:,} of {len(roots):,} simulated tests had no estimate, so that bound is "
                    "not calibrated: it is the likelihood's."
                )
                return self._reach(way * self.usual)[0]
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
        self.how.count_lost(lost, len(roots), self.tail, "calibrated")
        return self._reach(way * max(root, self.least))[0]

    def _reach(self, root: float) -> tuple[float, Sequence[float]]:
        return Region(self.fit, self.tail, abs(root)).reach(self.target, root)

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

    def _roots(self, theta: Sequence[float], runs: Integers, gain: float) -> Floats:
        parts = self.replay.split(runs)
        work = _Roots(self.fit, self.target, self.moving, self.replay, tuple(theta), gain)
        found = run_chunks(work.run, parts, len(parts), self.how.n_jobs, label="calibration")
        roots = np.empty(self.replay.size)
        for (_, chosen), values in zip(parts, found, strict=True):
            roots[chosen] = values
        return roots[runs]


class _Roots(NamedTuple):
    fit: Estimate
    target: Target
    moving: list[int]
    replay: Replay
    theta: tuple[float, ...]
    gain: float

    def run(self, chunk: int, runs: Integers) -> Floats:
        family = self.fit.family
        samples = samples_of(self.replay.draw(Model(family, self.theta), chunk, runs))
        profile = profile_of(family, self.moving, self.target)
        return profile.roots(self.fit.sample.data, self.fit.theta, self.theta, samples, self.gain)
