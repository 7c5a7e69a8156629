"""The times of change that best estimate something at use."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.models.accelerated import Accelerated
from lifegen.models.quantities import Quantity
from lifegen.models.stress.columns import Condition, condition_text
from lifegen.planning.step_designs import StepBench, StepDesign
from lifegen.support.arguments import Floats, number, whole
from lifegen.support.errors import DataError

from .stresses import B10

_MOST_STEPS, _TRIED, _STARTS = 8, 48, 3
_REACH = 25  # the largest log ratio of two steps' lengths
_AS_GOOD = 1e-6  # in the log of the criterion
_HOPELESS = 1e4


def optimal_steps(
    truth: Accelerated,
    n: int,
    time: float,
    levels: Mapping[str, Sequence[float | str]],
    criterion: str | Quantity = B10,
    *,
    inspections: int | ArrayLike | None = None,
    min_failures: float = 0.0,
    fixed: str | Iterable[str] | None = None,
) -> StepDesign:
    """The best times at which `n` units go through the `levels`, in a test that stops at `time`.

    `levels` has a list for each column, in the order of the steps. `criterion` is a quantity at the
    use condition, a parameter, a term, "D" or "A". `inspections` is a number of even ones, or their
    times. `min_failures` is the least number expected in each step; without it, a step that does no
    good is left out.
    """
    if not (isinstance(levels, Mapping) and levels):
        raise DataError(f"levels is {levels!r:.60}. Give a dict, such as {{'volts': [150, 250]}}.")
    bench, n = StepBench(truth, levels, time, inspections, criterion, fixed), whole("n", n)
    conditions, notes = bench.listed(levels), []
    if not 2 <= len(conditions) <= _MOST_STEPS:
        raise DataError(f"levels has {len(conditions)} for each stress. Give 2 to {_MOST_STEPS}.")
    if not 0 <= number("min_failures", min_failures) < math.inf:
        raise DataError(f"min_failures is {min_failures}. Give a finite number, 0 or more.")
    for condition in conditions:
        bench.truth.at(condition)
    loss, lengths = _Search(bench, conditions, min_failures / n).best()
    if loss >= _HOPELESS and min_failures:
        raise DataError(
            f"No plan of {n} units expects {min_failures:g} failures in each step, and can "
            "estimate the model. Use more units, a longer time or higher stresses, or ask for less."
        )
    while not min_failures and len(conditions) > 1:
        k = int(lengths.argmin())
        search = _Search(bench, conditions[:k] + conditions[k + 1 :], 0)
        found = search.polish(np.delete(lengths, k))
        if not found[0] < min(loss + _AS_GOOD, _HOPELESS):
            break
        notes.append(
            f"The step at {condition_text(conditions[k])} does no good, and is left out. To keep "
            "it, as a check of the model, ask for some failures in each step."
        )
        conditions, (loss, lengths) = search.conditions, found
    changes = _changes(lengths, bench)
    return bench.appraise_steps(conditions, changes, n, notes)


def _changes(lengths: Floats, bench: StepBench) -> Floats:
    """One that is at an inspection but for rounding is exactly there."""
    changes = bench.time * np.cumsum(lengths)[:-1] / lengths.sum()
    for time in bench.inspections[:-1]:
        changes[np.abs(changes - time) < 1e-12 * time] = time
    return np.asarray(changes)


class _Search:
    """A candidate is the steps' lengths. `least` is the least share that is to fail in each."""

    def __init__(self, bench: StepBench, conditions: list[Condition], least: float) -> None:
        self.bench, self.conditions, self.least = bench, conditions, least
        self._last: tuple[bytes, tuple[float, Floats]] = b"", (0.0, np.zeros(0))

    def judged(self, lengths: Floats) -> tuple[float, Floats]:
        """The log of the criterion, and of each step's failures over the least."""
        if self._last[0] != lengths.tobytes():
            bench = self.bench
            with np.errstate(all="ignore"):
                matrix, unit = bench.unit_under(self.conditions, _changes(lengths, bench))
                loss = float(np.fmin(bench.log_values(bench.of_free(matrix))[0], _HOPELESS))
            spare = np.log(np.maximum(unit.shares, 1e-300) / (self.least or 1e-300))
            self._last = lengths.tobytes(), (loss, spare)
        return self._last[1]

    def loss(self, lengths: Floats) -> float:
        loss, spare = self.judged(lengths)
        return loss if spare.min() >= 0 else _HOPELESS

    def starts(self) -> list[Floats]:
        """The best of many that share out the time or the ageing, or change at inspections."""
        bench, count, rng = self.bench, len(self.conditions), np.random.default_rng(0)
        cuts = np.sort(rng.random((_TRIED * (count - 1), count - 1)), axis=1)
        if count == 2:
            cuts[:, 0] = (np.arange(_TRIED) + 0.5) / _TRIED
        if len(times := np.array(bench.inspections[:-1]) / bench.time):
            nearest = times[np.abs(cuts[..., None] - times).argmin(axis=-1)]
            cuts = np.vstack([cuts, np.unique(nearest, axis=0)])
        even = np.diff(cuts, prepend=0, append=1)
        even = even[(even > 0).all(axis=1)]
        rates = np.array([bench.truth.acceleration(each) for each in self.conditions])
        # A hard step can be far longer than it needs, or be worth having only if it is brief.
        tried = np.vstack([even, even[::2] / rates, even[1::2] ** 6])
        losses = [
            loss + 10 * np.maximum(-spare, 0).sum() for loss, spare in map(self.judged, tried)
        ]
        chosen: list[Floats] = []
        for lengths in tried[np.argsort(losses)]:
            logs = np.log(lengths / lengths.sum())
            if all(np.abs(logs - np.log(other)).max() > 0.25 for other in chosen):
                chosen.append(np.exp(logs))
            if len(chosen) == _STARTS + len(times[:3]):
                break
        return chosen

    def polish(self, start: Floats) -> tuple[float, Floats]:
        from scipy.optimize import minimize

        def lengths(logs: Floats) -> Floats:
            return np.asarray(np.exp(np.append(0, logs)))

        if len(start) == 1:
            return self.loss(start), start
        rules: Any = [{"type": "ineq", "fun": lambda logs: self.judged(lengths(logs))[1] - 1e-8}]
        found = minimize(
            lambda logs: self.judged(lengths(logs))[0],
            np.clip(np.log(start[1:] / start[0]), -_REACH, _REACH),
            method="SLSQP",
            jac="3-point",
            bounds=[(-_REACH, _REACH)] * (len(start) - 1),
            constraints=rules if self.least else (),
            options={"ftol": 1e-12, "maxiter": 100},
        )
        ends = [start, lengths(found.x), *self._at_inspections(lengths(found.x))]
        return min(((self.loss(each), each) for each in ends), key=lambda pair: pair[0])

    def _at_inspections(self, lengths: Floats) -> list[Floats]:
        """With each change in turn, and then all, at the nearest: the criterion has kinks there."""
        if not len(times := np.array(self.bench.inspections[:-1])):
            return []
        changes = _changes(lengths, self.bench)
        nearest = times[np.abs(changes[:, None] - times).argmin(axis=1)]
        moved = np.vstack([np.where(np.eye(len(changes)), nearest, changes), nearest])
        return [row for row in np.diff(moved, prepend=0, append=self.bench.time) if row.min() > 0]

    def best(self) -> tuple[float, Floats]:
        return min(map(self.polish, self.starts()), key=lambda pair: pair[0])
