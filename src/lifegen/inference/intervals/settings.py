"""How many tests an interval simulates, and how many of them may have no estimate."""

from __future__ import annotations

import math
from typing import NamedTuple

from lifegen.support.arguments import whole
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed

SIZES = {"pivot": 9999, "bootstrap": 1999, "calibrated": 3999}


class Simulation(NamedTuple):
    """The caller's settings, and a list that collects what the caller must be warned of."""

    size: int | None
    seed: Seed
    n_jobs: int | None
    problems: list[str]

    def runs(self, method: str, tail: float) -> int:
        least = _least(tail)
        size = max(SIZES[method], 10 * least) if self.size is None else self.size
        return whole("size", size, least, MOST_RESAMPLES)

    def count_lost(self, lost: int, size: int, tail: float, method: str) -> None:
        if lost > tail * size / 2:
            problem = f"{lost:,} of {size:,} simulated tests had no estimate"
            if size - lost < max(_least(tail), size / 2):
                raise DataError(f"{problem}, too many for method {method!r}. Use 'likelihood'.")
            self.problems.append(f"{problem}; the bounds rest on the others.")


def _least(tail: float) -> int:
    return math.ceil(1 / min(tail, 1 - tail) - 1 - 1e-9)
