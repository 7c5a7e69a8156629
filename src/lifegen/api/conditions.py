"""A regression at one condition."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifegen.estimation.criteria import Criteria
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.models.accelerated import Accelerated
from lifegen.models.family import Family, Model
from lifegen.models.stress.columns import Condition, condition_text
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table

from .inference import Inference

if TYPE_CHECKING:
    from lifegen.inference.intervals import Interval, Intervals


@dataclass(frozen=True, repr=False, eq=False)
class AtCondition(Reported, Inference, Criteria):
    """A regression at one `condition`, which behaves as a fit: `model`, `params`, `se`, `cov`."""

    regression: RegressionEstimate
    condition: Condition

    def __post_init__(self) -> None:
        self.regression.model_at(self.condition)

    @property
    def _likelihood(self) -> RegressionLikelihood:
        return self.regression.likelihood.at(self.condition)

    def fitted(self) -> Fitted:
        return self.regression.fitted()._replace(likelihood=self._likelihood)

    @property
    def family(self) -> Family:
        return self.regression.family

    @property
    def sample(self) -> Sample:
        """The regression's whole sample, to which `loglik` and the criteria refer too."""
        return self.regression.sample

    @property
    def loglik(self) -> float:
        return self.regression.loglik

    @property
    def free_count(self) -> int:
        return int(self.regression.free_count)

    @property
    def model(self) -> Model:
        return self.regression.model_at(self.condition)

    @property
    def params(self) -> dict[str, float]:
        return self.model.params

    @property
    def cov(self) -> Floats:
        fit = self.regression
        offsets = fit.relation.values(self.condition) - fit.centre
        return fit.covariance(fit.theta_slopes(offsets))

    @property
    def se(self) -> dict[str, float]:
        errors = dict(zip(self.params, np.sqrt(self.cov.diagonal()).tolist(), strict=True))
        return errors | dict.fromkeys(self.regression.on_edge, math.nan)

    @property
    def accelerated(self) -> Accelerated:
        """The estimates as a model with this use condition, for planning the next test."""
        if self.regression.relation.shapes:
            raise DataError("An lg.Accelerated has one shape. Fit without shape_terms.")
        terms = self.regression.relation.written(self.regression.coefficients)
        return Accelerated(self.model, terms, self.condition)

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
        from lifegen.inference.intervals import intervals

        likelihood, here = self._likelihood, self.condition
        given = ({**here, **each} if isinstance(each, Mapping) else each for each in stresses)
        conditions = (likelihood.relation.condition(each, "stress") for each in given)
        targets = list(map(likelihood.acceleration_target, conditions))
        return intervals(self.fitted(), targets, level, method, side, **simulation)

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
        se, fit = self.se, self.regression
        return Table(
            [
                f"{self.family.name} at {condition_text(self.condition)}, by regression",
                str(self.sample),
            ],
            ["parameter", "estimate", "std. error"],
            [[name, value, fit.error_cell(name, se)] for name, value in self.params.items()],
            [*fit.relation.unit_notes, *([fit.limit.note(fit.loglik)] if fit.limit else [])],
            self.sample.source,
        )
