"""Confidence intervals for a fit's parameters and for quantities."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

from lifegen.estimation.estimate import Estimate
from lifegen.models.quantities import Quantity
from lifegen.support.arguments import probability
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table, plural

from .profile import likelihood_bounds
from .settings import Simulation
from .targets import Parameter, Target, at_an_end, on_a_bound, target_of

METHODS = {
    "likelihood": "profile likelihood",
    "calibrated": "calibrated likelihood",
    "wald": "Wald",
    "pivot": "simulated pivots",
    "bootstrap": "bias-corrected parametric bootstrap",
}
_SIDES = {"both": (-1, 1), "two-sided": (-1, 1), "lower": (-1,), "upper": (1,)}
_FEW = 20  # failures, below which intervals from large-sample theory run short


class Interval(NamedTuple):
    name: str
    estimate: float
    se: float
    low: float
    high: float


@dataclass(frozen=True, repr=False)
class Intervals(Reported):
    """A sequence of `rows`, each with `name`, `estimate`, `se`, `low` and `high`.

    `notes` holds what a reader of them must know, in sentences.
    """

    rows: tuple[Interval, ...]
    level: float
    method: str
    side: str
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Interval]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Interval:
        return self.rows[index]

    def table(self) -> Table:
        kind = "intervals" if len(_SIDES[self.side]) == 2 else f"{self.side} bounds"
        title = f"{100 * self.level:g}% confidence {kind}, by {METHODS[self.method]}"
        header = ["", "estimate", "std. error", "lower", "upper"]
        return Table([title], header, self.rows, self.notes)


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
    level, method, ways = checked_request(level, method, side)
    if wanted is None:
        wanted = [name for name in fit.family.parameters if name not in fit.fixed]
    listed = wanted if isinstance(wanted, list | tuple) else [wanted]
    targets, how = [target_of(fit, each) for each in listed], Simulation(size, seed, n_jobs, [])
    values = [target.estimate(fit) for target in targets]
    found, rows = bounds_of(fit, targets, (1 - level) / len(ways), ways, method, how), []
    for target, value, bounds in zip(targets, values, found, strict=True):
        low = bounds[0] if ways[0] < 0 else target.range.low
        high = bounds[-1] if ways[-1] > 0 else target.range.high
        rows.append(Interval(target.name, *map(float, (value, target.se(fit, value), low, high))))
    for problem in how.problems:
        warnings.warn(problem, RuntimeWarning, stacklevel=3)
    notes = *_notes(fit, targets, level, method), *dict.fromkeys(how.problems)
    return Intervals(tuple(rows), level, method, side, notes)


def checked_request(level: float, method: str, side: str) -> tuple[float, str, Sequence[int]]:
    """The level, the method's own name, and the way to each bound."""
    level, method = probability("level", level), "likelihood" if method == "profile" else method
    if method not in METHODS:
        raise DataError(f"method is {method!r:.40}. Use one of {', '.join(METHODS)}.")
    if side not in _SIDES:
        raise DataError(f"side is {side!r:.40}. Use 'both', 'lower' or 'upper'.")
    return level, method, _SIDES[side]


def bounds_of(
    fit: Estimate,
    targets: Sequence[Target],
    tail: float,
    ways: Sequence[int],
    method: str,
    how: Simulation,
) -> list[list[float]]:
    """For each target, the bound in each way that leaves `tail` beyond it."""
    if method == "likelihood":
        return likelihood_bounds(fit, targets, tail, ways)
    if method == "wald":
        return [_wald_bounds(fit, target, tail, ways) for target in targets]
    if method == "calibrated":
        from .calibrated import calibrated_bounds

        return calibrated_bounds(fit, targets, tail, ways, how)
    from .simulated import simulated_bounds

    return simulated_bounds(fit, targets, tail, ways, method, how)


def _notes(fit: Estimate, targets: Sequence[Target], level: float, method: str) -> Iterator[str]:
    for target in targets:
        if _is_on_bound(fit, target):
            borrowed = ", and is by profile likelihood" if method == "wald" else ""
            yield f"{target.name} is on the end of its range: its interval is one-sided{borrowed}."
    failures = fit.sample.failures
    is_few = isinstance(failures, int) and failures < _FEW  # weights may be on any scale
    if is_few and method not in ("calibrated", "pivot") and fit.free_count:
        is_smooth = fit.family.traits.corner < 0 and not at_an_end(fit)
        remedy = " Method 'calibrated' corrects that." if is_smooth else ""
        yield (
            f"With {plural(failures, 'failure')} this method runs short: it covers the truth less "
            f"often than {100 * level:g}%.{remedy}"
        )


def _is_on_bound(fit: Estimate, target: Target) -> bool:
    return any(target.quantity == Parameter(j) for j in on_a_bound(fit))


def _wald_bounds(fit: Estimate, target: Target, tail: float, ways: Sequence[int]) -> list[float]:
    if target.se(fit) == 0 and target.is_known(fit):
        return [target.value(fit.model)] * len(ways)
    if _is_on_bound(fit, target):
        return likelihood_bounds(fit, [target], tail, ways)[0]
    centre, gradient = target.stretched(fit.model)
    se = math.sqrt(target.variance(fit, gradient))
    if not (math.isfinite(centre) and se < math.inf):
        raise DataError(
            f"{target.name} has no standard error in this fit, so it has no Wald interval. Use "
            "method 'likelihood'."
        )
    return [target.range.value(centre - way * NormalDist().inv_cdf(tail) * se) for way in ways]
