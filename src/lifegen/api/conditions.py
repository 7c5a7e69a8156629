"""A regression at one condition, and the intervals that it shares with the whole."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifegen.estimation.regression.record import Trend
from lifegen.models.accelerated import Accelerated
from lifegen.models.family import Family
from lifegen.models.model import Model
from lifegen.models.stress.columns import Condition, condition_text
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

if TYPE_CHECKING:
    from lifegen.inference.intervals import Interval, Intervals
    from lifegen.models.quantities import Quantity


class WithIntervals:
    def _place(self) -> tuple[Trend, Condition | None]:
        raise NotImplementedError

    def interval(
        self,
        target: str | Quantity,
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        **simulation: Any,
    ) -> tuple[float, float]:
        """A confidence interval for a term or a parameter; at a condition, for a quantity too.

        `method` is "likelihood", "wald" or "bootstrap", which takes `size`, `seed` and `n_jobs`.
        With `side` "lower" or "upper" the other bound is the end of the range, as is a bound that
        does not exist.
        """
        row = self.intervals([target], level, method, side, **simulation)[0]
        return row.low, row.high

    def intervals(
        self,
        targets: Sequence[str | Quantity] | None = None,
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        *,
        size: int | None = None,
        seed: Seed = 0,
        n_jobs: int | None = None,
    ) -> Intervals:
        """A table of estimates and intervals.

        By default it has the free parameters at a condition, and otherwise the coefficients and
        the parameters that no stress changes.
        """
        from lifegen.inference.regression.aims import aim_of
        from lifegen.inference.regression.bounds import intervals

        trend, condition = self._place()
        if targets is None:
            names = trend.family.parameters if condition else trend.relation.constants
            targets = [name for name in names if name not in trend.fixed]
        listed = targets if isinstance(targets, list | tuple) else [targets]
        aims = [aim_of(trend, target, condition) for target in listed]
        return intervals(aims, level, method, side, size, seed, n_jobs)


@dataclass(frozen=True, repr=False, eq=False)
class AtCondition(Reported, WithIntervals):
    """A regression at one `condition`, which behaves as a fit: `model`, `params`, `se`, `cov`."""

    regression: Trend
    condition: Condition

    def __post_init__(self) -> None:
        self.regression.model_at(self.condition)

    def _place(self) -> tuple[Trend, Condition]:
        return self.regression, self.condition

    @property
    def family(self) -> Family:
        return self.regression.family

    @property
    def model(self) -> Model:
        return self.regression.model_at(self.condition)

    @property
    def params(self) -> dict[str, float]:
        return self.model.params

    @property
    def cov(self) -> Floats:
        trend = self.regression
        offsets = trend.relation.values(self.condition) - trend.centre
        return trend.covariance(trend.theta_slopes(offsets))

    @property
    def se(self) -> dict[str, float]:
        errors = dict(zip(self.params, np.sqrt(self.cov.diagonal()).tolist(), strict=True))
        return errors | dict.fromkeys(self.regression.on_edge, math.nan)

    @property
    def accelerated(self) -> Accelerated:
        """The estimates as a model with this use condition, for planning the next test."""
        if self.regression.relation.shapes:
            raise DataError("An lg.Accelerated has one shape. Fit without shape_terms.")
        return Accelerated(self.model, self.regression.coefficients, self.condition)

    def acceleration(
        self,
        stress: Mapping[str, Any],
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        **simulation: Any,
    ) -> Interval:
        """How many times as long life is here as at `stress`: `estimate`, `se`, `low`, `high`.

        A column that `stress` does not name is as it is here.
        """
        return self.accelerations([stress], level, method, side, **simulation)[0]

    def accelerations(
        self,
        stresses: Sequence[Mapping[str, Any]],
        level: float = 0.95,
        method: str = "likelihood",
        side: str = "both",
        **simulation: Any,
    ) -> Intervals:
        """A table of `acceleration` at each of several conditions."""
        from lifegen.inference.regression.aims import acceleration_aim
        from lifegen.inference.regression.bounds import intervals

        trend, here = self._place()
        given = ({**here, **each} if isinstance(each, Mapping) else each for each in stresses)
        aims = [acceleration_aim(trend, here, trend.relation.condition(c, "stress")) for c in given]
        return intervals(aims, level, method, side, **simulation)

    def plot(
        self,
        kind: str = "probability",
        ax: Any = None,
        *,
        level: float | None = 0.95,
        against: str | None = None,
    ) -> Any:
        """The regression's plot, with this as the use condition."""
        from lifegen.output.plots.regressions import plot_regression

        return plot_regression(self.regression, kind, ax, self.condition, level, against)

    def table(self) -> Table:
        se, fixed = self.se, self.regression.fixed
        return Table(
            [f"{self.family.name} at {condition_text(self.condition)}, by regression"],
            ["parameter", "estimate", "std. error"],
            [[n, value, "fixed" if n in fixed else se[n]] for n, value in self.params.items()],
        )
