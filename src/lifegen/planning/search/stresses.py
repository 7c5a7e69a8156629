"""The stress levels, and the split of the units, that best estimate something at use."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.models.accelerated import Accelerated
from lifegen.models.quantities import Quantile, Quantity
from lifegen.models.stress.columns import Condition
from lifegen.planning.stress_designs import Bench, StressDesign
from lifegen.support.arguments import Floats, number, probability, vector, whole
from lifegen.support.errors import DataError

B10 = Quantile(0.1)
_STARTS = 3


def optimal_stresses(
    truth: Accelerated,
    n: int,
    time: float,
    limits: Mapping[str, tuple[float, float]] | None = None,
    criterion: str | Quantity = B10,
    *,
    levels: int | Mapping[str, Sequence[float | str]] | None = None,
    compromise: bool | float | Sequence[float] = False,
    inspections: int | ArrayLike | None = None,
    min_failures: float = 0.0,
    fixed: str | Iterable[str] | None = None,
) -> StressDesign:
    """The best accelerated test of `n` units that stops at `time`, within each column's `limits`.

    `criterion` is a quantity at the use condition, a parameter, a term, "D" or "A". `levels` is
    their number, by default one more than there are coefficients; or the levels themselves, in
    place of `limits`. A `compromise` plan has a third level midway, with that share of the units
    (True is 0.2), or with the units in a ratio such as (4, 2, 1). `inspections` is a number of
    even ones, or their times. `min_failures` is the least number expected at each level.
    """
    given = levels if isinstance(levels, Mapping) else limits
    if not (isinstance(given, Mapping) and given) or (given is levels and limits is not None):
        raise DataError(
            "Give either limits, such as {'temp': (50, 120)}, or levels, such as "
            "{'temp': [80, 100, 120]}."
        )
    bench = Bench(truth, given, time, inspections, criterion, fixed)
    if not 0 <= number("min_failures", min_failures) < math.inf:
        raise DataError(f"min_failures is {min_failures}. Give a finite number, 0 or more.")
    search = _Search(bench, whole("n", n), float(min_failures))
    if isinstance(levels, Mapping):
        search.settle(bench.listed(levels))
    else:
        search.bound(given, levels)
    if compromise is not False and compromise is not None:
        search.compromise(compromise, levels)
    return search.best()


class _Search:
    """A candidate is its levels' places in the box of limits, from 0 to 1, then its shares."""

    def __init__(self, bench: Bench, n: int, least: float) -> None:
        self.bench, self.n, self.least = bench, n, least
        self.settled: list[Condition] = []
        self.box, self.has_middle = np.zeros((0, 2)), False
        self.count = self.placed = 0  # levels, and those of them that are placed freely
        self.held: dict[int, float] = {}  # shares
        self.terms = sum(j >= bench.truth.relation.size for j in bench.free)

    def settle(self, conditions: list[Condition]) -> None:
        self.settled = sorted(conditions, key=lambda each: tuple(each.values()))
        self.count = len(conditions)

    def bound(self, limits: Mapping[str, Any], count: Any) -> None:
        truth = self.bench.truth
        for name in limits.keys() & truth.relation.levels.keys():
            raise DataError(f"limits: {name!r} is a factor. Give `levels`, or leave it as at use.")
        self.box = np.array([vector(f"limits: {name}", ends, 2) for name, ends in limits.items()])
        for name, (low, high) in zip(limits, self.box.tolist(), strict=True):
            if not low < high:
                raise DataError(f"limits: {name} is ({low:g}, {high:g}). Give the lower first.")
            for end in (low, high):
                truth.at(truth.relation.condition(truth.use | {name: end}, "limits"))
        count = self.terms + 1 if count is None else whole("levels", count, self.terms + 1)
        if count > 12:
            raise DataError(f"The plan would have {count} levels. Use up to 12.")
        self.count = self.placed = count

    def compromise(self, split: Any, levels: object) -> None:
        if len(self.box) != 1 or self.terms > 2 or levels not in (None, 3):
            raise DataError(
                "A compromise plan has three levels of one stress. Give limits for one column, or "
                "choose the levels yourself."
            )
        self.count, self.placed, self.has_middle = 3, 2, True
        if np.ndim(split) == 0:
            self.held = {1: 0.2 if split is True else probability("compromise", split)}
            return
        ratio = vector("compromise", split, 3)
        if not ((ratio > 0) & (ratio < math.inf)).all():
            raise DataError(f"compromise is {split!r:.60}. Give three positive numbers, low first.")
        self.held = dict(enumerate((ratio / ratio.sum()).tolist()))

    def conditions(self, places: Floats) -> list[Condition]:
        if self.settled:
            return self.settled
        places = np.clip(places.reshape(self.placed, -1), 0, 1)
        rows = (self.box[:, 0] * (1 - places) + self.box[:, 1] * places).tolist()
        if self.has_middle:
            low, high = sorted(rows)
            rows = [low, [self._middle(low[0], high[0])], high]
        return [dict(zip(self.bench.varied, row, strict=True)) for row in rows]

    def _middle(self, low: float, high: float) -> float:
        """Midway on the scale of the column's first term."""
        (name,), terms = self.bench.varied, self.bench.truth.relation.terms
        part = next(part for term in terms for part in term if part.column == name)
        if part.function == "arrhenius":
            zero = part.scale.zero
            return 2 / (1 / (low - zero) + 1 / (high - zero)) + zero
        return math.sqrt(low * high) if part.function == "log" else (low + high) / 2

    def parts(self, candidate: Floats) -> tuple[Floats, list[float]]:
        units = (self.n * candidate[-self.count :]).tolist()
        return self.bench.expect(self.conditions(candidate[: -self.count]), units)

    def losses(self, matrices: Floats) -> Floats:
        # With several stresses many plans tie, and most of them cannot tell the stresses apart.
        weight = 1e-3 if len(self.box) > 1 else 1e-9
        values, spread = self.bench.log_values(matrices)
        return np.asarray(np.fmin(values + weight * spread, 1e4))

    def spare(self, candidate: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(self.parts(candidate)[1], 1e-300) / self.least))

    def starts(self) -> Floats:
        """The best of many candidates on a grid; fewer failures than wanted count against one."""
        rng, width = np.random.default_rng(0), self.placed * len(self.box)
        steps = (32, 32, 8, 4)[len(self.box)] if len(self.box) < 4 else 2
        places = np.clip(
            rng.integers(-steps // 4, 3 * steps // 2, (100 * self.count, width)) / steps, 0, 1
        )
        shares = rng.dirichlet([2] * self.count, len(places))
        free = [i for i in range(self.count) if i not in self.held]
        shares[:, free] *= (1 - sum(self.held.values())) / shares[:, free].sum(
            1, keepdims=True
        ).clip(1e-300)
        shares[:, list(self.held)] = list(self.held.values())
        candidates = np.hstack([places, shares])
        matrices, failures = map(np.array, zip(*map(self.parts, candidates), strict=True))
        short = np.log(np.maximum(self.least / np.maximum(failures, 1e-300), 1)).sum(axis=1)
        return candidates[np.argsort(self.losses(matrices) + 10 * short)[:_STARTS]]

    def polish(self, start: Floats, held: Mapping[int, float]) -> tuple[float, Floats]:
        from scipy.optimize import minimize

        first, found = len(start) - self.count, start.copy()
        found[[first + i for i in held]] = list(held.values())
        free = [j for j in range(len(start)) if j - first not in held]

        def whole_of(values: Floats) -> Floats:
            found[free] = values
            return found

        rules = [{"type": "eq", "fun": lambda values: whole_of(values)[first:].sum() - 1}]
        rules *= len(held) < self.count
        if self.least:
            rules.append(
                {"type": "ineq", "fun": lambda values: self.spare(whole_of(values)) - 1e-8}
            )
        if free:
            result = minimize(
                lambda values: float(self.losses(self.parts(whole_of(values))[0])),
                found[free],
                method="SLSQP",
                bounds=[(0 if j < first else 1 / self.n, 1) for j in free],
                constraints=rules,
                options={"ftol": 1e-10, "eps": 1e-7, "maxiter": 200},
            )
            whole_of(result.x)
            for end in (0, 1):
                found[:first][np.abs(found[:first] - end) < 1e-9] = end
        is_allowed = abs(found[first:].sum() - 1) < 1e-6 and (
            not self.least or self.spare(found).min() >= 0
        )
        return float(self.losses(self.parts(found)[0])) if is_allowed else math.inf, found

    def roundings(self, shares: Floats) -> list[Floats]:
        """The nearest splits into whole units."""
        wanted = self.n * shares
        splits = [
            np.floor(wanted + 1e-6) + extra
            for extra in itertools.product((0, 1), repeat=min(self.count, 12))
            if self.count <= 12
        ] or [np.diff(np.round(np.cumsum([0, *wanted])))]
        splits = [units for units in splits if units.sum() == self.n and units.min() > 0]
        held = list(self.held)
        splits = [units for units in splits if (np.abs(units - wanted)[held] < 1 - 1e-6).all()]
        return sorted(splits, key=lambda units: float(np.square(units - wanted).sum()))[:6]

    def best(self) -> StressDesign:
        if self.n < self.count:
            raise DataError(f"n is {self.n}, and there are {self.count} levels. Use more units.")
        polished = [self.polish(start, self.held) for start in self.starts()]
        loss, smooth = min(polished, key=lambda pair: pair[0])
        splits = self.roundings(smooth[-self.count :]) if loss < math.inf else []
        splits = splits if self.least else splits[:2]
        plans = [self.polish(smooth, dict(enumerate(units / self.n))) for units in splits]
        loss, found = min(plans, key=lambda pair: pair[0], default=(math.inf, smooth))
        if loss == math.inf or (loss >= 1e4 and self.least):
            wanted = f"expects {self.least:g} failures" if self.least else "has a unit"
            raise DataError(
                f"No plan of {self.n} units {wanted} at each of {self.count} distinct levels. Use "
                "more units, a longer time or higher stresses, or ask for less."
            )
        units = np.round(self.n * found[-self.count :]).astype(int).tolist()
        pairs = zip(self.conditions(found[: -self.count]), units, strict=True)
        merged: list[tuple[Condition, int]] = []
        for condition, count in sorted(pairs, key=lambda pair: tuple(pair[0].values())):
            if merged and self._is_same(merged[-1][0], condition):
                count += merged.pop()[1]
            merged.append((condition, count))
        notes = []
        if len(merged) < self.count:
            notes.append(f"{len(merged)} levels do as well as {self.count}.")
        return self.bench.appraise([c for c, _ in merged], [count for _, count in merged], notes)

    def _is_same(self, one: Condition, other: Condition) -> bool:
        if self.settled or self.has_middle:
            return False
        gaps = np.subtract(list(one.values()), list(other.values()))
        return bool((np.abs(gaps) < 1e-4 * np.ptp(self.box, axis=1)).all())
