"""What an interval is for: a function of a few linear combinations of a regression's point."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifegen.estimation.regression.record import Trend
from lifegen.inference.intervals.targets import Range
from lifegen.models.family import LEFT, RIGHT
from lifegen.models.model import Model
from lifegen.models.quantities import Mean, Quantile, Quantity, Survival
from lifegen.models.stress.columns import Condition, condition_text
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

_LINE, _POSITIVE = Range(-math.inf, math.inf), Range(0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Aim:
    """`function` takes rows of `matrix @ point` to positions on a stretched `scale`."""

    name: str
    trend: Trend
    matrix: Floats
    function: Callable[[Floats], Floats]
    scale: Range
    range: Range

    def positions(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.function(points @ self.matrix.T)

    def value(self, position: float) -> float:
        return min(max(self.scale.value(position), self.range.low), self.range.high)

    @functools.cached_property
    def _steps(self) -> Floats:
        return np.asarray(1e-3 * np.sqrt((self.matrix @ self.trend.spread * self.matrix).sum(1)))

    def expand(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The position there, with its gradient and Hessian, by differences."""
        at, steps = self.matrix @ point, self._steps
        size, floors = len(at), self.trend.relation.floor
        # Differences are taken a little above a floor, and carried back to it.
        lift = np.fmax(steps - at + np.append(floors[: size - 1], -math.inf), 0)
        moves, rows, columns = _stencil(size)
        with np.errstate(all="ignore"):
            found = self.function(np.vstack([at, at + lift + moves * steps]))
            after, before = found[2:].reshape(2, -1)
            bends = after + before - 2 * found[1]
            hessian = np.diag(bends[:size])
            mixed = (bends[size:] - bends[rows] - bends[columns]) / 2
            hessian[rows, columns] = hessian[columns, rows] = mixed
            matrix = self.matrix * np.where(steps > 0, 1 / steps, 0)[:, None]
            gradient = (after - before)[:size] / 2 - hessian @ np.where(lift > 0, lift / steps, 0)
            return float(found[0]), gradient @ matrix, matrix.T @ hessian @ matrix


@functools.cache
def _stencil(size: int) -> tuple[Floats, np.ndarray, np.ndarray]:
    """No move; a step along each axis and each pair of axes; and the same steps back."""
    rows, columns = np.tril_indices(size, -1)
    axes = np.eye(size)
    moves = np.vstack([axes, axes[rows] + axes[columns]])
    return np.vstack([np.zeros(size), moves, -moves]), rows, columns


def _first(rows: Floats) -> Floats:
    return rows[:, 0]


def _stretched(scale: Range, values: Floats) -> Floats:
    if scale == _LINE:
        return values
    below = np.log(values - scale.low) if scale.low > -math.inf else 0
    return np.asarray(below - (np.log(scale.high - values) if scale.high < math.inf else 0))


def aim_of(trend: Trend, wanted: object, condition: Condition | None) -> Aim:
    """Without a condition, the parameters are those where every term is 0."""
    relation, family = trend.relation, trend.family
    offsets = (0 if condition is None else relation.values(condition)) - trend.centre
    matrix = relation.projection(offsets)
    if isinstance(wanted, str):
        j = relation.position(wanted, "interval")
        name = relation.names[j]
        if j >= relation.size:
            return Aim(name, trend, np.eye(1, len(trend.point), j), _first, _LINE, _LINE)
        scale, ends = Range(*relation.ranges[j]), Range(*family.bounds[name])

        def parameter(rows: Floats) -> Floats:
            return _stretched(scale, relation.thetas(rows)[:, j])

        return Aim(name, trend, matrix, parameter, scale, ends)
    if not isinstance(wanted, Quantity):
        raise DataError(
            f"The target is {wanted!r:.60}. Give the name of a parameter or a term, "
            "lg.Quantile(p), lg.Survival(t) or lg.Mean()."
        )
    if condition is None:
        raise DataError(
            f"The {wanted} depends on the stress. Name a condition first, as in "
            "fit.at(temp=50).interval(...)."
        )
    return _quantity_aim(trend, wanted, trend.model_at(condition), matrix)


def _quantity_aim(trend: Trend, wanted: Quantity, model: Model, matrix: Floats) -> Aim:
    relation, family = trend.relation, trend.family
    if not math.isfinite(wanted.value(model)):
        raise DataError(f"The {wanted} is not finite under {model}. Ask for an earlier quantile.")
    if isinstance(wanted, Survival):

        def logit(rows: Floats) -> Floats:  # from the logs, which keep both tails
            thetas, times = relation.thetas(rows), np.full((len(rows), 1), wanted.t)
            right, left = (family.kernels.for_each(kind, thetas, times) for kind in (RIGHT, LEFT))
            return (right - left)[:, 0]

        return Aim(str(wanted), trend, matrix, logit, Range(0.0, 1.0), Range(0.0, 1.0))
    is_life = isinstance(wanted, Quantile | Mean) and wanted.value(model) > 0
    scale = _POSITIVE if is_life else _LINE

    def quantity(rows: Floats) -> Floats:
        return _stretched(scale, wanted.values(family, relation.thetas(rows)))

    return Aim(str(wanted), trend, matrix, quantity, scale, scale)


def acceleration_aim(trend: Trend, use: Condition, stress: Condition) -> Aim:
    relation = trend.relation
    matrix = relation.projection(relation.values(use) - relation.values(stress))
    if matrix[:-1, relation.size :].any():
        raise DataError(
            f"The shape differs between {condition_text(use)} and {condition_text(stress)}, so "
            "no one factor relates their lives. Compare a quantile at each."
        )
    name = f"acceleration at {condition_text(stress)}"
    return Aim(name, trend, matrix[-1:], _first, _POSITIVE, _POSITIVE)
