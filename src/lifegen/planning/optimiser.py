"""SciPy's SLSQP from several starts, on a problem that evaluates many points in one call."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..parallel import run_chunks

MARGIN = 1e-8  # by which the solver is asked to stay inside each limit, so that it ends within it


class Outcome(NamedTuple):
    """A row for each point. Constraints are of the order of 1."""

    loss: Floats
    slack: Floats  # a column for each limit: not negative if it holds
    balance: Floats  # a column for each equation: zero if it holds

    def violation(self) -> Floats:
        over = np.maximum(-self.slack, 0).sum(axis=1)
        total = over + np.maximum(np.abs(self.balance) - MARGIN, 0).sum(axis=1)
        return np.where(np.isnan(total), np.inf, total)


class Landscape(NamedTuple):
    evaluate: Callable[[Floats], Outcome]
    bounds: Floats  # (2, variables)

    def minimise(self, starts: Floats, n_jobs: int | None, progress: bool | None) -> Floats | None:
        """The best feasible point that was found, if any."""
        starts = np.clip(starts, *self.bounds)
        sizes = np.abs(self.evaluate(starts).loss)
        unit = np.min(sizes, where=(sizes > 0) & (sizes < np.inf), initial=np.inf)
        tasks = ((start, unit / 10 if unit < np.inf else 1.0) for start in starts)
        with warnings.catch_warnings():  # SciPy says so when it clips a step to the bounds
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            ends = list(run_chunks(self._descend, tasks, len(starts), n_jobs, progress, "plan"))
        points = np.vstack([*ends, starts])
        outcome = self.evaluate(points)
        loss = np.where(outcome.violation() == 0, outcome.loss, np.nan)
        return None if np.isnan(loss).all() else points[np.nanargmin(loss)]

    def promising(self, candidates: Floats, count: int) -> Floats:
        candidates = np.clip(candidates, *self.bounds)
        outcome = self.evaluate(candidates)
        order = np.lexsort([outcome.loss, np.round(outcome.violation(), 1)])
        return np.asarray(candidates[order[:count]])

    def _descend(self, start: Floats, unit: float) -> Floats:
        from scipy.optimize import minimize

        def table(points: Floats) -> Floats:
            loss, slack, balance = self.evaluate(points)
            # Like a logarithm, this makes one tolerance suit every unit of time.
            columns = np.column_stack([np.arcsinh(loss / unit), slack - MARGIN, balance])
            return np.nan_to_num(columns, nan=1e3, posinf=1e3, neginf=-1e3)

        memory: dict[bool, tuple[bytes, Floats]] = {}

        def at(point: Floats, slopes: bool) -> Floats:
            point = np.clip(point, *self.bounds)
            if memory.get(slopes, (b"",))[0] != point.tobytes():
                if slopes:
                    steps = 1e-5 * np.eye(len(point))
                    ahead, behind = (np.clip(point + s, *self.bounds) for s in (steps, -steps))
                    high, low = np.split(table(np.vstack([ahead, behind])), 2)
                    value = (high - low).T / (ahead - behind).diagonal()
                else:
                    value = table(point[None])[0]
                memory[slopes] = point.tobytes(), value
            return memory[slopes][1].copy(order="C")

        _, slack, balance = self.evaluate(start[None])
        parts = {"ineq": np.s_[1 : 1 + slack.size], "eq": np.s_[1 + slack.size :]}
        constraints = [
            {
                "type": kind,
                "fun": lambda point, part=part: at(point, False)[part],
                "jac": lambda point, part=part: at(point, True)[part],
            }
            for (kind, part), size in zip(parts.items(), (slack.size, balance.size), strict=True)
            if size
        ]
        result = minimize(
            lambda point: at(point, False)[0],
            start,
            jac=lambda point: at(point, True)[0],
            method="SLSQP",
            bounds=self.bounds.T,
            constraints=constraints,
            options={"ftol": 1e-12, "maxiter": 150},
        )
        return np.asarray(np.clip(np.where(np.isfinite(result.x), result.x, start), *self.bounds))


def duration_slack(duration: Floats, limit: float, spread: float) -> Floats:
    """A column for the limit on expected duration, or none if there is no limit."""
    if limit == np.inf:
        return np.empty((len(duration), 0))
    return np.asarray((limit - duration[:, None]) / spread)
