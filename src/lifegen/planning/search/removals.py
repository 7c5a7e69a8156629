"""The best progressive scheme, and the front of precision against duration."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifegen.core.ranks.designs import Designs
from lifegen.expectations.failure_rates import Ending, FailureRates
from lifegen.expectations.fisher import timed_information, triangle
from lifegen.expectations.free import Fixed
from lifegen.models.distributions import need_failures
from lifegen.models.family import Model
from lifegen.models.integrals import Rate, mean_time
from lifegen.planning.criteria import Criterion, Objective, duration_limit, label
from lifegen.planning.designs import Design, Frontier
from lifegen.samples.schemes import Progressive
from lifegen.support.arguments import Floats, Integers, whole
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed, chunk_seeds, generator, run_chunks

from .transfers import Transfers

MAX_UNITS = 10_000
MAX_CELLS = 2_500_000  # failures times the units removed
EXHAUSTIVE = 50_000_000  # schemes
_ISLANDS = 4  # independent runs of the seeded search for a front
_BUDGET = 4e8  # steps of the recursion, for each
_TIE = 1e-10


class _Scored(NamedTuple):
    loss: Floats
    duration: Floats
    key: NDArray[Any]  # lexicographic ranks, or rows of removals

    def front(self) -> _Scored:
        """Those that no other beats in both, from the shortest on. A tie goes to the shorter."""
        order = np.argsort(self.duration)
        loss = self.loss[order]
        before = np.append(np.inf, np.minimum.accumulate(loss)[:-1])
        with np.errstate(invalid="ignore"):
            better = loss + _TIE * np.abs(loss) < before
        better[0] = True
        kept = order[better]
        kept = kept[np.append(self.duration[kept][:-1] != self.duration[kept][1:], True)]
        return _Scored(*(column[kept] for column in self))


def _merged(parts: Iterable[_Scored]) -> _Scored:
    return _Scored(*map(np.concatenate, zip(*parts, strict=True))).front()


class _Search(NamedTuple):
    objective: Objective
    n: int
    failures: int
    moments: Floats  # for each rank of the complete sample: its information, then its mean time

    def losses(self, sums: Floats) -> Floats:
        matrices = sums[:, triangle(self.objective.free)[1]]
        loss = self.objective.losses(matrices, sums[:, -1], self.failures, self.n)
        return np.where(np.isnan(loss), np.inf, loss)

    def scored(self, sums: Floats, key: NDArray[Any]) -> _Scored:
        return _Scored(self.losses(sums), sums[:, -1], key).front()

    def removals_at(self, rank: int) -> list[int]:
        removals, spare = [], self.n - self.failures
        for later in range(self.failures - 1, 0, -1):
            removed = 0
            while rank >= (ways := math.comb(spare - removed + later - 1, later - 1)):
                rank, removed = rank - ways, removed + 1
            removals.append(removed)
            spare -= removed
        return [*removals, spare]

    def exhaust(self, first: int, count: int) -> _Scored:
        sums = Designs(self.moments, self.failures).enumerate(self.removals_at(first), count)
        return self.scored(sums, first + np.arange(len(sums)))

    def locally(self, limit: float, n_jobs: int | None, progress: bool | None) -> _Scored:
        m, spare = self.failures, self.n - self.failures
        transfers = Transfers(self.moments, m, self.losses, limit)
        tasks = [(limit, start) for start in transfers.starts(5 if m * spare < 10**5 else 2)]
        shortest = np.array([[0] * (m - 1) + [spare]])
        ends = run_chunks(self.descend, tasks, len(tasks), n_jobs, progress)
        return _merged([self.scored(transfers.designs.evaluate(shortest), shortest), *ends])

    def descend(self, limit: float, start: Integers) -> _Scored:
        transfers = Transfers(self.moments, self.failures, self.losses, limit)
        schemes = np.array([transfers.descend(start)])
        return self.scored(transfers.designs.evaluate(schemes), schemes)

    def evolve(self, seed: Seed) -> _Scored:
        """Move units at random between the failures of schemes on the front."""
        rng, designs = generator(seed), Designs(self.moments, self.failures)
        m, spare = self.failures, self.n - self.failures
        positions = np.unique(np.append(np.geomspace(1, m, 30).astype(int) - 1, m - 1))
        schemes = spare * (positions[:, None] == np.arange(m))
        best, idle = self.scored(designs.evaluate(schemes), schemes), 0
        batch = int(np.clip(_BUDGET / 60 / (m * spare), 4, 400))
        for _ in range(int(np.clip(_BUDGET / (batch * m * spare), 30, 1000))):
            schemes = _mutated(best.key[rng.integers(len(best.loss), size=batch)], rng)
            before, best = best, _merged([best, self.scored(designs.evaluate(schemes), schemes)])
            idle = idle + 1 if before.loss.sum() == best.loss.sum() else 0
            if idle > 40:
                break
        return best


def _mutated(schemes: Integers, rng: np.random.Generator) -> Integers:
    count, m = schemes.shape
    rows = np.arange(count)
    for chance in (1.0, 0.5, 0.25):
        source = (rng.random(schemes.shape) * (schemes > 0)).argmax(axis=1)
        near = np.clip(source + rng.choice([-2, -1, 1, 2], count), 0, m - 1)
        target = np.choose(
            rng.integers(4, size=count), [near, near, rng.integers(m, size=count), m - 1]
        )
        held = schemes[rows, source]
        moved = np.minimum((2.0 * held) ** rng.random(count), held).astype(np.int64)
        moved *= rng.random(count) < chance
        schemes[rows, source] -= moved
        schemes[rows, target] += moved
    return schemes


def _prepare(objective: Objective, n: int, failures: int) -> _Search:
    n, failures = whole("n", n), whole("failures", failures)
    if failures > n:
        raise DataError(f"failures is {failures}, more than n. Give 1 to {n}.")
    if n > MAX_UNITS or failures * (n - failures) > MAX_CELLS:
        raise DataError(
            f"The search for removals is limited to {MAX_UNITS:,} units, and to {MAX_CELLS:,} for "
            f"failures times units removed; here n is {n:,} and failures {failures:,}. Plan a "
            "smaller test, and scale it up."
        )
    model, free = objective.model, objective.free
    need_failures(model, "a progressive test")
    moments, lower = [], np.tril_indices(len(free))
    for rank in range(1, n + 1):
        rate = Rate.of_rank(rank, n)
        matrix = timed_information(model, free, FailureRates([rate], lambda: Ending([])), n)
        moments.append([*matrix[lower], mean_time(model, [rate])])
    return _Search(objective, n, failures, np.array(moments))


def _plans(
    search: _Search,
    limit: float | None,
    max_schemes: int,
    seed: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Design]:
    """The front; with a `limit`, only its last plan within that."""
    objective, n, m = search.objective, search.n, search.failures
    designs, total = Designs(search.moments, m), math.comb(n - 1, m - 1)
    shortest = designs.evaluate([0] * (m - 1) + [n - m])[0, -1]
    if limit is not None:
        limit += 1e-12 * abs(limit)  # a limit copied from a plan admits that plan
        if not shortest <= limit:
            raise DataError(
                f"No scheme with {m} failures among {n} units has an expected duration within "
                f"{limit:.6g}. The shortest, which removes none before its end, takes "
                f"{shortest:.6g}. Allow that, add units, or stop at fewer failures."
            )
    proven = total <= whole("max_schemes", max_schemes)
    if proven:
        step = 4096 if callable(objective.criterion) else 32768
        chunks = ((first, step) for first in range(0, total, step))
        best = _merged(run_chunks(search.exhaust, chunks, -(-total // step), n_jobs, progress))
        note = f"Proven: all {total:,} schemes were tried."
    elif limit is not None:
        best = search.locally(limit, n_jobs, progress)
        note = f"Not proven: a local search among about 1e{math.log10(total):.0f} schemes."
    else:
        seeds = chunk_seeds(seed)
        islands = ((seeds(island),) for island in range(_ISLANDS))
        best = _merged(run_chunks(search.evolve, islands, _ISLANDS, n_jobs, progress))
        note = f"Not proven: a seeded search among about 1e{math.log10(total):.0f} schemes."
    if best.loss[-1] == np.inf:
        raise DataError(
            f"The {label(objective.criterion)} is infinite for every scheme under "
            f"{objective.model}. Fix a parameter, see more failures or choose another criterion."
        )
    chosen = np.arange(len(best.loss))
    if limit is not None:
        chosen = chosen[best.duration <= limit][-1:]
    removals = [search.removals_at(int(key)) if proven else key for key in best.key[chosen]]
    places = triangle(objective.free)[1]
    return [
        Design(
            objective.model,
            Progressive(scheme),
            objective.criterion,
            float(loss),
            sums[places],
            float(sums[-1]),
            float(m),
            proven,
            objective.fixed,
            (note,),
        )
        for scheme, loss, sums in zip(
            removals, best.loss[chosen], designs.evaluate(removals), strict=True
        )
    ]


def optimal_removals(
    model: Model,
    n: int,
    failures: int,
    criterion: Criterion = "D",
    max_duration: float | None = None,
    *,
    fixed: Fixed = None,
    max_schemes: int = EXHAUSTIVE,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Design:
    """The best progressive scheme whose expected duration is within `max_duration`.

    It sees `failures` of `n` units.
    Up to `max_schemes` it tries them all, and `plan.proven` is true. Of equals, the shortest wins.
    Beyond that it searches locally, without chance, so every `seed` gives the same plan.
    """
    limit = duration_limit(max_duration)
    search = _prepare(Objective(model, criterion, fixed), n, failures)
    return _plans(search, limit, max_schemes, seed, n_jobs, progress)[0]


def removal_front(
    model: Model,
    n: int,
    failures: int,
    criterion: Criterion = "D",
    *,
    fixed: Fixed = None,
    max_schemes: int = EXHAUSTIVE,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Frontier[Design]:
    """The progressive schemes that no other beats in both the criterion and expected duration.

    Each sees `failures` of `n` units. `max_schemes` is as in `lg.optimal_removals`.
    """
    search = _prepare(Objective(model, criterion, fixed), n, failures)
    plans = _plans(search, None, max_schemes, seed, n_jobs, progress)
    return Frontier(tuple(plans), plans[0].proven, plans[0].notes)
