"""The best inspection times and removal proportions (after Kaushik and Mradula)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifegen.expectations.counts import (
    Inspected,
    counted_information,
    followed,
    independent,
    is_independent,
    multinomial_entropy,
)
from lifegen.expectations.free import Fixed
from lifegen.models.family import Model
from lifegen.models.tails import mortal_hazard, mortal_time
from lifegen.planning.criteria import Criterion, Objective, duration_limit, label
from lifegen.planning.designs import Design, appraise
from lifegen.samples.schemes import Inspection
from lifegen.samples.simulation import interval_hazards
from lifegen.support.arguments import Floats, number, probability, whole
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator

from .optimiser import Landscape, Outcome, duration_slack

MAX_INSPECTIONS = 40
SPACINGS = ("free", "equal", "equal-probability")


class _Problem(NamedTuple):
    """The variables are logs of steps in cumulative hazard, then any proportions to be chosen."""

    objective: Objective
    template: Inspection  # holds whatever is given
    spacing: str | None  # None if the times are given
    removes: bool  # whether the proportions are to be chosen
    share: float | None
    floor: float
    limit: float
    exact: bool = False  # follow the floor rule, rather than the binomial one that is close to it
    # Or "duration", "fewest" or "most" removed, to say what is feasible.
    objective_kind: str = "criterion"

    @property
    def steps(self) -> int:
        m = len(self.template.times)
        if self.spacing == "equal" and self.objective.model.support[0] == -math.inf:
            return min(m, 2)  # with no origin, the first time is free too
        return {None: 0, "free": m}.get(self.spacing, 1)

    def times(self, points: Floats) -> Floats:
        model, m = self.objective.model, len(self.template.times)
        hazards = np.cumsum(np.exp(points[:, : self.steps]), axis=1)
        if self.spacing is None:
            return np.tile(self.template.times, (len(points), 1))
        if self.steps == m:
            return mortal_time(model, hazards)
        if self.spacing == "equal-probability":
            return mortal_time(model, -np.log1p(np.expm1(-hazards) * np.arange(1, m + 1) / m))
        ends = mortal_time(model, hazards).T
        if self.steps == 2:
            return np.linspace(ends[0], ends[1], m, axis=1)
        return np.linspace(model.support[0], ends[0], m + 1, axis=1)[:, 1:]

    def proportions(self, points: Floats) -> Floats:
        if self.removes:
            return np.column_stack([points[:, self.steps :], np.ones(len(points))])
        return np.tile(self.template.proportions, (len(points), 1))

    def expect(self, points: Floats) -> tuple[Floats, Inspected, Floats | None]:
        n, times, shares = self.template.n, self.times(points), self.proportions(points)
        hazards, wanted = interval_hazards(self.objective.model, times), self.objective.is_entropy
        if not self.exact:
            counts = independent(n, hazards, shares)
            return times, counts, multinomial_entropy(n, counts.failures) if wanted else None
        each = [followed(n, *row, wanted) for row in zip(hazards, shares, strict=True)]
        counts = Inspected(*np.array([row for row, _ in each]).swapaxes(0, 1))
        return times, counts, np.array([entropy for _, entropy in each]) if wanted else None

    def outcome(self, points: Floats) -> Outcome:
        model, n = self.objective.model, self.template.n
        times, counts, entropy = self.expect(points)
        duration, failures = counts.duration(times), counts.failures.sum(axis=1)
        if self.objective_kind != "criterion":
            losses = {"duration": duration, "most": failures, "fewest": -failures}
            loss = losses[self.objective_kind]
        elif entropy is not None:
            loss = -entropy
        else:
            matrices = counted_information(model, self.objective.free, times, counts.on_test)
            loss = self.objective.losses(matrices, duration, failures, n)
        spread = float(np.ptp(mortal_time(model, [0.3, 1.4]))) if self.limit < math.inf else 1.0
        floors = np.log(counts.failures / self.floor / 2 + 0.5)
        slack = np.hstack([floors, duration_slack(duration, self.limit, spread)])
        missing = [] if self.share is None else [1 - failures / n - self.share]
        return Outcome(loss, slack, np.reshape(missing, (len(missing), len(points))).T)

    def candidates(self, rng: np.random.Generator, count: int) -> Floats:
        """Plans that see all sorts of shares fail, the first few evenly."""
        m, steps = len(self.template.times), self.steps
        seen = np.append([0.5, 0.9, 0.99], rng.random(count - 3))[:, None]
        if self.limit < math.inf:
            by_limit = -math.expm1(-float(mortal_hazard(self.objective.model, self.limit)))
            seen *= max(by_limit, m * self.floor / self.template.n)
        seen = np.minimum(seen, 1 - (self.share or 0))
        cells = rng.gamma(np.append([1e6] * 3, [2] * (count - 3))[:, None], size=(count, steps))
        failed = seen * np.cumsum(cells, axis=1) / cells.sum(axis=1, keepdims=True)
        logs = np.log(np.diff(-np.log1p(-failed), prepend=0) + 1e-300)
        shares = rng.random((count, m - 1)) ** 3 * rng.random((count, 1))
        return np.hstack([logs, shares]) if self.removes else logs

    def solve(self, seed: Seed, n_jobs: int | None, progress: bool | None) -> Floats | None:
        candidates = self.candidates(generator(seed), 150)
        bounds = np.repeat([[0.0], [1.0]], candidates.shape[1], axis=1)
        bounds[:, : self.steps] = [[math.log(self.floor / self.template.n) - 1], [math.log(30)]]
        rough = Landscape(self._replace(exact=False).outcome, bounds)
        starts = np.vstack([candidates[:3], rough.promising(candidates, 5)])
        best = rough.minimise(starts, n_jobs, progress)
        if not self.exact:
            return best
        near = starts[3:4] if best is None else best[None]
        starts = np.vstack([near, starts[:3]]) if self.template.n <= 500 else near
        return Landscape(self.outcome, bounds).minimise(starts, n_jobs, progress)


def optimal_inspections(
    model: Model,
    n: int,
    inspections: int | None = None,
    criterion: Criterion = "D",
    spacing: str = "free",
    max_duration: float | None = None,
    *,
    times: ArrayLike | None = None,
    proportions: ArrayLike | None = None,
    removed: float | None = None,
    rule: str | None = None,
    min_failures: float = 1.0,
    fixed: Fixed = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Design:
    """The best `lg.Inspection` scheme with at least `min_failures` expected in each interval.

    It chooses the times, with "free", "equal" or "equal-probability" `spacing`, unless `times`
    gives them. It chooses the proportions if `times` or `removed` is given; the latter is the
    expected share of all units that is removed, at the last inspection too. Chosen proportions
    come with the binomial `rule`, for which that share is exact.
    """
    objective, n = Objective(model, criterion, fixed, counts=True), whole("n", n)
    removes = times is not None or removed is not None
    if removes and proportions is not None:
        raise DataError(
            "proportions is given with times or removed, which ask for proportions to be chosen. "
            "Leave one out; lg.compare_schemes appraises a finished scheme."
        )
    spacing = _spacing(spacing)
    m = whole(
        "inspections", np.size(times) if inspections is None and times is not None else inspections
    )
    if m > MAX_INSPECTIONS:
        raise DataError(f"inspections is {m}, and the limit is {MAX_INSPECTIONS}. Plan fewer.")
    rule = ("binomial" if removes else "floor") if rule is None else rule
    template = Inspection(n, range(m) if times is None else times, proportions, rule)
    if len(template.times) != m or (times is not None and m == 1):
        raise DataError(f"times has {len(template.times)} entries. Give {max(m, 2)}.")
    objective.check_identified(m, "inspection(s)")
    floor = number("min_failures", min_failures)
    if not 0 < m * floor < n:
        raise DataError(
            f"{m} intervals with min_failures={floor:g} each need more than {n} units. Give a "
            f"min_failures between 0 and {n / m:.4g}, more units or fewer inspections."
        )
    problem = _Problem(
        objective,
        template,
        spacing if times is None else None,
        removes,
        None if removed is None else probability("removed", removed),
        floor,
        duration_limit(max_duration),
        exact=not is_independent(rule, np.array(template.proportions)),
    )
    best = problem.solve(seed, n_jobs, progress)
    if best is None:
        raise _infeasible(problem, seed)
    shares = problem.proportions(best[None])[0]
    scheme = Inspection(n, problem.times(best[None])[0], np.where(shares < 1e-9, 0, shares), rule)
    plan = appraise(objective, scheme, _notes(problem, best))
    if not math.isfinite(plan.value):
        raise DataError(
            f"The {label(criterion)} is infinite for every plan that was tried under "
            f"{objective.model}. Add inspections, or fix a parameter."
        )
    return plan


def _spacing(spacing: str) -> str:
    name = str(spacing).replace("_", "-")
    name = "equal-probability" if name == "probability" else name
    if name not in SPACINGS:
        raise DataError(f"spacing is {spacing!r:.40}. Use {', '.join(map(repr, SPACINGS))}.")
    return name


def _notes(problem: _Problem, best: Floats) -> list[str]:
    notes = ["Not proven: the best from several starts."]
    failures = problem.expect(best[None])[1].failures[0]
    binding = np.flatnonzero(failures < problem.floor * (1 + 1e-4)) + 1
    if len(binding):
        notes.append(
            f"The floor of {problem.floor:g} expected failure(s) decided interval "
            f"{', '.join(map(str, binding))}; min_failures sets it."
        )
    if problem.removes and problem.template.rule == "floor":
        notes.append("The proportions were chosen for the binomial rule; floor removes a few less.")
    return notes


def _infeasible(problem: _Problem, seed: Seed) -> DataError:
    """Drop the limits one by one, and say how far the one at fault can go."""

    def extreme(relaxed: _Problem, objective_kind: str) -> float | None:
        relaxed = relaxed._replace(objective_kind=objective_kind)
        point = relaxed.solve(seed, 1, False)
        return None if point is None else float(relaxed.outcome(point[None]).loss[0])

    n, untimed = problem.template.n, problem._replace(limit=math.inf)
    floor = f"{problem.floor:g} expected failure(s) in each interval"
    if problem.limit < math.inf and (least := extreme(untimed, "duration")) is not None:
        return DataError(
            f"No plan with {floor} has an expected duration within {problem.limit:.6g}. The "
            f"least is {least:.6g}. Allow that, add units, or use fewer inspections."
        )
    low, high = (extreme(untimed._replace(share=None), kind) for kind in ("fewest", "most"))
    if problem.share is not None and low is not None and high is not None:
        return DataError(
            f"No plan with {floor} removes an expected share of {problem.share:g}. Give removed "
            f"between {1 + low / n:.4g} and {1 - high / n:.4g}, or a lower min_failures."
        )
    counts = problem.expect(problem.candidates(generator(seed), 2000) * (problem.steps > 0))[1]
    return DataError(
        f"No such plan has {floor}. Give a min_failures below "
        f"{counts.failures.min(axis=1).max():.3g}, more units, or fewer inspections or removals."
    )
