"""The best control times of a flexible progressive test (Park, Ng and Chan 2015)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifegen.expectations.duration import mean_duration
from lifegen.expectations.failure_rates import failure_rates
from lifegen.expectations.fisher import timed_information
from lifegen.expectations.free import Fixed
from lifegen.models.family import Model
from lifegen.planning.criteria import Criterion, Objective, duration_limit
from lifegen.planning.designs import Design, appraise
from lifegen.samples.schemes import Flexible
from lifegen.support.arguments import Floats, counts
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, generator

from .optimiser import Landscape, Outcome, duration_slack

MAX_TIMES = 30


class _Problem(NamedTuple):
    """A control time's variable is u/(u + typical), for the cumulative hazard u at that time."""

    objective: Objective
    template: Flexible
    limit: float
    ordered: bool
    typical: float
    hurry: bool = False  # minimise the duration instead

    @property
    def deciding(self) -> NDArray[np.bool_]:
        return np.not_equal(self.template.early, self.template.late)

    def scheme(self, point: Floats) -> Flexible:
        with np.errstate(divide="ignore"):
            hazards = self.typical * point / (1 - point)
        times = self.objective.model.time_at(np.sort(hazards) if self.ordered else hazards)
        # A time that decides nothing repeats the one before it.
        latest = np.maximum(np.cumsum(self.deciding) - 1, 0)
        return Flexible(
            self.template.n, times[latest].tolist(), self.template.early, self.template.late
        )

    def outcome(self, points: Floats) -> Outcome:
        model, n = self.objective.model, self.template.n
        runs = [failure_rates(model, self.scheme(point)) for point in points]
        loss = duration = np.array([mean_duration(model, run) for run in runs])
        if not self.hurry:
            matrices = [timed_information(model, self.objective.free, run, n) for run in runs]
            loss = self.objective.losses(np.array(matrices), duration, self.template.seen, n)
        spread = float(np.ptp(model.time_at([self.typical / 2, self.typical])))
        return Outcome(loss, duration_slack(duration, self.limit, spread), points[:, :0])


def optimal_control_times(
    model: Model,
    n: int,
    early: ArrayLike,
    late: ArrayLike,
    criterion: Criterion = "D",
    max_duration: float | None = None,
    *,
    ordered: bool = True,
    fixed: Fixed = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Design:
    """The best `lg.Flexible` scheme with these removals, within a limit on expected duration.

    The times do not fall from one failure to the next, unless `ordered` is false. A time of inf
    means "always early", and one at the start of the support "always late".
    """
    objective, limit = Objective(model, criterion, fixed), duration_limit(max_duration)
    first, second = counts("early", early).tolist(), counts("late", late).tolist()
    template = Flexible(n, range(len(first)), first, second)  # rising times allow every outcome
    waits = 1 / (n - np.cumsum([0, *(np.add(first, second) / 2 + 1)]))
    problem = _Problem(objective, template, limit, ordered, float(waits.sum() / 2))
    expected = np.cumsum(waits)[:-1][problem.deciding]
    size = len(expected)
    if not 1 <= size <= MAX_TIMES:
        raise DataError(
            f"early and late differ at {size} failures, so there are {size} control times to "
            f"choose. Give removals that differ at 1 to {MAX_TIMES}."
        )
    rng, bounds = generator(seed), np.array([np.zeros(size), np.ones(size)])
    hazards = expected * np.exp(rng.normal(0, 0.7, (40, 1)) + rng.normal(0, 0.3, (40, size)))
    inner = np.vstack([expected, hazards])
    inner /= inner + problem.typical
    fewest = np.less(first, second)[problem.deciding] * 1.0
    corners = np.vstack([1 - np.tri(size + 1, size, -1), fewest, 1 - fewest])

    def search(problem: _Problem, more: list[Floats]) -> Floats | None:
        landscape = Landscape(problem.outcome, bounds)
        starts = [inner[0], *landscape.promising(inner[1:], 3), *landscape.promising(corners, 2)]
        return landscape.minimise(np.array(starts + more), n_jobs, progress)

    best = search(problem, [])
    if best is None:
        quickest = search(problem._replace(limit=np.inf, hurry=True), [])
        assert quickest is not None
        least = (
            problem.outcome(quickest[None]).slack.min(),
            appraise(objective, problem.scheme(quickest)),
        )
        best = search(problem, [quickest]) if least[0] >= 0 else None
        if best is None:
            raise DataError(
                f"No control times keep the expected duration within {limit:.6g}. The least "
                f"with these removals is {least[1].duration:.6g}. Allow that, or remove fewer."
            )
    return appraise(objective, problem.scheme(best), ["Not proven: the best from several starts."])
