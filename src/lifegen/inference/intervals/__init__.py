"""Confidence intervals for a fit's parameters and for quantities."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

from lifegen.estimation.estimate import Estimate
from lifegen.models.quantities import Quantity
from lifegen.support.arguments import probability
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

from .profile import likelihood_bounds
from .targets import Target, target_of

METHODS = {
    "likelihood": "profile likelihood",
    "wald": "Wald",
    "pivot": "simulated pivots",
    "bootstrap": "bias-corrected parametric bootstrap",
}
_SIDES = {"both": (-1, 1), "two-sided": (-1, 1), "lower": (-1,), "upper": (1,)}


class Interval(NamedTuple):
    name: str
    estimate: float
    se: float
    low: float
    high: float


@dataclass(frozen=True, repr=False)
class Intervals(Reported):
    """A sequence of `rows`, each with `name`, `estimate`, `se`, `low` and `high`."""

    rows: tuple[Interval, ...]
    level: float
    method: str
    side: str

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Interval]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Interval:
        return self.rows[index]

    def table(self) -> Table:
        kind = "intervals" if len(_SIDES[self.side]) == 2 else f"{self.side} bounds"
        title = f"{100 * self.level:g}% confidence {kind}, by {METHODS[self.method]}"
        return Table([title], ["", "estimate", "std. error", "lower", "upper"], self.rows)


def intervals(
    fit: Estimate,
    wanted: Sequence[str | Quantity] | None,
    level: float,
    method: str = "likelihood",
    side: str = "both",
    size: int | None = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
) -> Intervals:
    level, method = probability("level", level), "likelihood" if method == "profile" else method
    if method not in METHODS:
        raise DataError(f"method is {method!r:.40}. Use one of {', '.join(METHODS)}.")
    if side not in _SIDES:
        raise DataError(f"side is {side!r:.40}. Use 'both', 'lower' or 'upper'.")
    if wanted is None:
        wanted = [name for name in fit.family.parameters if name not in fit.fixed]
    listed = wanted if isinstance(wanted, list | tuple) else [wanted]
    targets, ways = [target_of(fit, each) for each in listed], _SIDES[side]
    tail = (1 - level) / len(ways)
    if method in ("pivot", "bootstrap"):
        from .simulated import simulated_bounds

        found = simulated_bounds(fit, targets, tail, ways, method, size, seed, n_jobs)
    elif method == "wald":
        found = [_wald_bounds(fit, target, tail, ways) for target in targets]
    else:
        found = likelihood_bounds(fit, targets, tail, ways)
    rows = []
    for target, bounds in zip(targets, found, strict=True):
        ends = dict(zip((-1, 1), target.range, strict=True)) | dict(zip(ways, bounds, strict=True))
        facts = target.value(fit.model), target.se(fit), ends[-1], ends[1]
        rows.append(Interval(target.name, *map(float, facts)))
    return Intervals(tuple(rows), level, method, side)


def _wald_bounds(fit: Estimate, target: Target, tail: float, ways: Sequence[int]) -> list[float]:
    if target.se(fit) == 0 and target.is_known(fit):
        return [target.value(fit.model)] * len(ways)
    centre, gradient = target.stretched(fit.model)
    se = math.sqrt(target.variance(fit, gradient))
    if not (math.isfinite(centre) and se < math.inf):
        raise DataError(
            f"{target.name} has no standard error in this fit, so it has no Wald interval. Use "
            "method 'likelihood'."
        )
    return [target.range.value(centre - way * NormalDist().inv_cdf(tail) * se) for way in ways]
