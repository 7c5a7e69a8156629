"""SciPy's SLSQP from several starts, on a problem that evaluates many points in one call."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifegen.support.arguments import Floats
from lifegen.support.parallel import is_serial, run_chunks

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
        tasks = [(start, unit / 10 if unit < np.inf else 1.0) for start in starts]
        with warnings.catch_warnings():  # SciPy says so when it clips a step to the bounds
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            ends = list(run_chunks(self._descend, tasks, len(starts), n_jobs, progress, "plan"))
            points = np.vstack([*ends, starts])
            best = self._first_best(points)
            if best is not None and best < len(tasks) and not is_serial(n_jobs):
                # Another process's BLAS may round differently, so the winner is repeated here.
                points[best] = self._descend(*tasks[best])
                best = self._first_best(points)
        return None if best is None else np.asarray(points[best])

    def _first_best(self, points: Floats) -> int | None:
        """Of the feasible points, the first that only rounding keeps from being the best."""
        outcome = self.evaluate(points)
        loss = np.where(outcome.violation() == 0, outcome.loss, np.nan)
        if np.isnan(loss).all():
            return None
        least = float(np.nanmin(loss))
        return int(np.argmax((loss == least) | (loss <= least + 1e-10 * abs(least))))

    def promising(self, candidates: Floats, count: int) -> Floats:
        candidates = np.clip(candidates, *self.bounds)
        outcome = self.evaluate(candidates)
        order = np.lexsort([outcome.loss, np.round(outcome.violation(), 1)])
        return np.take(candidates, order[:count], axis=0)

    def _descend(self, start: Floats, unit: float) -> Floats:
        """SLSQP crawls once its penalty weights have grown, so it is restarted when it is slow."""
        from scipy.optimize import minimize

        local, point, before = _Local(self, unit, start), start, np.inf
        constraints = [
            {
                "type": kind,
                "fun": lambda at, part=part: local.values(at)[part],
                "jac": lambda at, part=part: local.slopes(at)[part],
            }
            for kind, part in (("ineq", local.limits), ("eq", local.equations))
            if local.values(start)[part].size
        ]
        size = float(np.clip(np.abs(local.slopes(start)[0]).max(), 1e-4, 1))
        for _ in range(4):
            try:
                result = minimize(
                    lambda at: local.values(at)[0] / size,
                    point,
                    jac=lambda at: local.slopes(at)[0] / size,
                    method="SLSQP",
                    bounds=self.bounds.T,
                    constraints=constraints,
                    callback=local.watch,
                    options={"ftol": 1e-12, "maxiter": 25 + 5 * len(start)},
                )
                end, success = np.where(np.isfinite(result.x), result.x, point), result.success
            except _StalledError:
                end, success = local.trail.pop(), False
            point = local.project(end)
            if success or not abs(local.values(point)[0] - before) > 1e-7 * size:
                break
            before = local.values(point)[0]
        return point


class _StalledError(Exception):
    """SLSQP keeps trying from a point at which it cannot meet the constraints."""


class _Local:
    """The loss and the constraints as one vector, with central differences for its slopes."""

    def __init__(self, landscape: Landscape, unit: float, start: Floats) -> None:
        self.landscape, self.unit = landscape, unit
        split = 1 + landscape.evaluate(start[None]).slack.size
        self.limits, self.equations = np.s_[1:split], np.s_[split:]
        self._values = self._slopes = (b"", start)
        self.trail: list[Floats] = []

    def watch(self, point: Floats) -> None:
        self.trail.append(self._within(point))
        if len(self.trail) >= 3 and np.ptp(self.trail[-3:], axis=0).max() < 1e-6:
            values = self.values(point)
            if (
                np.append(-values[self.limits], np.abs(values[self.equations])).max(initial=0)
                > 1e-3
            ):
                raise _StalledError

    def _table(self, points: Floats) -> Floats:
        loss, slack, balance = self.landscape.evaluate(points)
        # Like a logarithm, this makes one tolerance suit every unit of time.
        columns = np.column_stack([np.arcsinh(loss / self.unit), slack - MARGIN, balance])
        return np.asarray(np.nan_to_num(columns, nan=1e3, posinf=1e3, neginf=-1e3))

    def _within(self, points: Floats) -> Floats:
        return np.asarray(np.clip(points, *self.landscape.bounds))

    def values(self, point: Floats) -> Floats:
        if self._values[0] != point.tobytes():
            self._values = point.tobytes(), self._table(self._within(point[None]))[0]
        return self._values[1].copy()

    def slopes(self, point: Floats) -> Floats:
        if self._slopes[0] != point.tobytes():
            steps = 1e-5 * np.eye(len(point))
            ahead, behind = (self._within(self._within(point) + way * steps) for way in (1, -1))
            high, low = np.split(self._table(np.vstack([ahead, behind])), 2)
            self._slopes = point.tobytes(), (high - low).T / (ahead - behind).diagonal()
        return self._slopes[1].copy(order="C")

    def project(self, point: Floats) -> Floats:
        """Gauss-Newton steps onto the constraints, which SLSQP may leave slightly broken."""
        (low, high), point = self.landscape.bounds, self._within(point)
        for _ in range(4):
            values = self.values(point)
            active = np.zeros(len(values), bool)
            active[self.limits], active[self.equations] = values[self.limits] < MARGIN, True
            if not MARGIN / 2 < np.abs(values[active]).max(initial=0) < 0.1:
                break
            slopes = self.slopes(point)[active] * ((point > low + 1e-9) & (point < high - 1e-9))
            point = self._within(point - np.linalg.lstsq(slopes, values[active], rcond=1e-10)[0])
        return point


def duration_slack(duration: Floats, limit: float, spread: float) -> Floats:
    """A column for the limit on expected duration, or none if there is no limit."""
    if limit == np.inf:
        return np.empty((len(duration), 0))
    return np.asarray((limit - duration[:, None]) / spread)
