"""What a method of intervals is asked for, and what each such method offers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from lifegen.estimation.fitted import Fitted
from lifegen.models.targets import Target
from lifegen.support.arguments import probability, whole
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES, at_most
from lifegen.support.parallel import Seed

METHODS = {
    "likelihood": "profile likelihood",
    "calibrated": "calibrated likelihood",
    "wald": "Wald",
    "pivot": "simulated pivots",
    "bootstrap": "bias-corrected parametric bootstrap",
    "percentile": "percentile parametric bootstrap",
    "bootstrap-t": "parametric bootstrap-t",
}
SIDES = {"both": (-1, 1), "two-sided": (-1, 1), "lower": (-1,), "upper": (1,)}
_SIZES = {"pivot": 9999, "calibrated": 3999}
_BOOTSTRAP_SIZE = 1999
_ALIASES = {"profile": "likelihood", "t": "bootstrap-t"}
_NORMAL = NormalDist()


class NoIntervalError(DataError):
    """A method has no interval for one target, though it may have for others."""


class Request(NamedTuple):
    """Each bound in `ways` leaves `tail` beyond it; `root` is the normal quantile for that.

    `notes` collects what a reader must know, and `problems` what the caller is also warned of.
    """

    method: str
    ways: Sequence[int]
    tail: float
    root: float
    size: int | None
    seed: Seed
    n_jobs: int | None
    notes: list[str]
    problems: list[str]

    def runs(self, method: str) -> int:
        """The number of tests to simulate."""
        least = self._least_runs
        at_most("At this level the least size", least, MOST_RESAMPLES, "Use method 'likelihood'")
        if self.size is None:
            return min(max(_SIZES.get(method, _BOOTSTRAP_SIZE), 10 * least), MOST_RESAMPLES)
        return whole("size", self.size, least, MOST_RESAMPLES)

    def count_lost(self, lost: int, size: int, method: str) -> None:
        if lost > self.tail * size / 2:
            problem = f"{lost:,} of {size:,} simulated tests had no estimate"
            if size - lost < max(self._least_runs, size / 2):
                raise DataError(f"{problem}, too many for method {method!r}. Use 'likelihood'.")
            self.problems.append(f"{problem}; the bounds rest on the others.")

    @property
    def _least_runs(self) -> int:
        return math.ceil(1 / min(self.tail, 1 - self.tail) - 1 - 1e-9)


def checked_request(
    level: float,
    method: str = "likelihood",
    side: str = "both",
    size: int | None = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
) -> Request:
    level, method = probability("level", level), _ALIASES.get(str(method), method)
    if method not in METHODS:
        raise DataError(f"method is {method!r:.40}. Use one of {', '.join(METHODS)}.")
    if side not in SIDES:
        raise DataError(f"side is {side!r:.40}. Use 'both', 'lower' or 'upper'.")
    tail = (1 - level) / len(SIDES[side])
    return Request(method, SIDES[side], tail, -_NORMAL.inv_cdf(tail), size, seed, n_jobs, [], [])


class Method:
    """One way to find bounds. It does once whatever the targets of a table can share."""

    def __init__(self, fitted: Fitted, request: Request) -> None:
        self.fitted, self.request = fitted, request

    def bounds(self, target: Target) -> list[float]:
        """The bound in each of the ways that were asked for."""
        raise NotImplementedError

    def standard_error(self, target: Target) -> float:
        """The spread of the estimates in simulated tests, if this method has any."""
        return math.nan

    def finish(self) -> None:
        """Note what concerns all the targets."""
