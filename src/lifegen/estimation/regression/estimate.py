"""The record of fitting a regression."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifegen.core.regression.scales import relinked
from lifegen.estimation.criteria import Supremum
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.limits import Limit
from lifegen.models.family import Family, Model
from lifegen.models.stress.columns import Columns, Condition
from lifegen.models.stress.histories import History
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.scaling import central_slopes
from lifegen.models.stress.temperatures import SCALES
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.tables import Reported, Table

from .exposure import regression_likelihood
from .likelihood import RegressionLikelihood
from .rows import all_values


@dataclass(frozen=True, repr=False, eq=False)
class RegressionEstimate(Supremum, Reported):
    """`point` is the estimate about `centre`, and `spread` its covariance; see Relation.

    A coordinate on an edge has no variance, whatever `spread` holds for it.
    """

    relation: Relation
    sample: Sample
    columns: Columns
    centre: Floats
    point: Floats
    spread: Floats
    loglik: float
    notes: tuple[str, ...] = ()
    limit: Limit | None = None

    @property
    def family(self) -> Family:
        return self.relation.family

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self.relation.fixed)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters and then the terms: the order of `cov`."""
        return self.relation.names

    @property
    def coefficients(self) -> dict[str, float]:
        """The change in log life for a unit of each term."""
        size = self.relation.size
        return dict(zip(self.names[size:], self.point[size:].tolist(), strict=True))

    @property
    def params(self) -> dict[str, float]:
        """The family's parameters where every term is 0."""
        (theta,) = self.relation.thetas(self.relation.projection(-self.centre) @ self.point)
        return dict(zip(self.names, theta.tolist(), strict=False))

    @property
    def on_edge(self) -> tuple[str, ...]:
        """Parameters whose estimate is an end of their range, or an observation."""
        return tuple(self.names[j] for j in np.flatnonzero(self._edges))

    @property
    def _edges(self) -> Any:
        is_unknown = np.isnan(self.spread.diagonal()) & (not self.at_limit)
        return (self.point == self.relation.floor) | is_unknown

    @property
    def _known_spread(self) -> Floats:
        return np.where(self._edges | self._edges[:, None], 0, self.spread)

    @property
    def cov(self) -> Floats:
        size = self.relation.size
        slopes = np.eye(len(self.point))
        slopes[:size] = self.theta_slopes(-self.centre)
        with np.errstate(all="ignore"):
            return self.covariance(slopes)

    @property
    def se(self) -> dict[str, float]:
        """Of the parameters and the coefficients: 0 if fixed; NaN in `on_edge`, or at a limit."""
        errors = dict(zip(self.names, np.sqrt(self.cov.diagonal()).tolist(), strict=True))
        return errors | dict.fromkeys(self.on_edge, math.nan) | dict.fromkeys(self.fixed, 0.0)

    @property
    def free_count(self) -> int:
        return len(self.point) - len(self.relation.fixed)

    @cached_property
    def likelihood(self) -> RegressionLikelihood:
        return regression_likelihood(self.relation, self.sample, self.columns, self.centre)

    def fitted(self) -> Fitted:
        """The fit as the engine takes it."""
        likelihood = self.likelihood
        point, cov = relinked(self.relation.ranges, self.point, self.spread, False)
        edges = np.flatnonzero(self._edges).tolist()
        for j in edges:  # a link's rounding must not move an estimate off its observation
            ends = np.array(likelihood.compile().rooms()[j])
            nearest = ends[np.abs(ends - point[j]).argmin()]
            point[j] = nearest if math.isclose(nearest, point[j], rel_tol=1e-12) else point[j]
        return Fitted(likelihood, point.tolist(), cov, self.loglik, edges, "mle", self.limit)

    def model_at(self, condition: Condition) -> Model:
        return self.relation.model(self.point, self.centre, condition)

    def row_thetas(self) -> Floats:
        """The parameters for each row of the sample, at its last stress."""
        relation = self.relation
        base = relation.projection(np.zeros(len(self.centre))) @ self.point
        effects = relation.projection(self.point[relation.size :])[:, relation.size :]
        offsets = np.array(all_values(relation, self.last_columns, self.sample)).T - self.centre
        return relation.thetas(base + offsets @ effects.T)

    def covariance(self, slopes: Floats) -> Floats:
        """The covariance of functions with these slopes. A parameter on an edge counts as known."""
        return np.asarray(slopes @ self._known_spread @ slopes.T)

    def theta_slopes(self, offsets: Floats) -> Floats:
        """The derivatives of the parameters at these centred terms, in the point."""
        projection = self.relation.projection(offsets)
        errors = np.sqrt((projection @ self._known_spread * projection).sum(axis=1))
        steps = 1e-4 * errors
        slopes = central_slopes(self.relation.thetas, projection @ self.point, steps)
        with np.errstate(all="ignore"):
            return slopes @ projection

    def table(self) -> Table:
        se = self.se
        estimates = self.params | self.coefficients
        meaning = [
            "Coefficients are effects on log life. The parameters hold where each term is 0."
        ]
        pairs = zip(self.params.items(), self.relation.ranges, strict=True)
        if not all(low < x < high or name in self.on_edge for (name, x), (low, high) in pairs):
            meaning.append("There they are beyond the range of numbers; take them at a condition.")
        return Table(
            [
                f"{self.family.name} regression by maximum likelihood",
                str(self.sample),
                *self._loads,
            ],
            ["", "estimate", "std. error"],
            [[name, value, self.error_cell(name, se)] for name, value in estimates.items()],
            [f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}", *meaning, *self.remarks()],
            self.sample.source,
        )

    @property
    def history(self) -> History | None:
        """The columns, if the stress changes in time."""
        return self.columns if isinstance(self.columns, History) else None

    @property
    def last_columns(self) -> Columns:
        """Each row's stresses when it failed or left."""
        if (history := self.history) is None:
            return self.columns
        ends = np.where(self.sample.upper < math.inf, self.sample.upper, self.sample.lower)
        return history.columns_at(history.pieces_at(ends, history.index), ends)

    @property
    def _loads(self) -> list[str]:
        if (history := self.history) is None:
            return []
        count = len(np.unique(history.index))
        which = history.text(history.index[0]) if count == 1 else f"{count:,} histories of stress"
        return [f"by cumulative exposure, under {which}"]

    def remarks(self) -> list[str]:
        remarks = []
        for name, levels in self.relation.levels.items():
            remarks.append(f"The base level of {name} is {levels[0]}.")
        parts = {part for term in self.relation.all_terms for part in term}
        for name in sorted(p.column for p in parts if p.function == "arrhenius" and not p.unit):
            is_hot = self.columns[name].min() > -SCALES["C"].zero
            hint = " For kelvins, add unit=K to its term." if is_hot else ""
            remarks.append(f"{name} is taken as Celsius.{hint}")
        remarks += self.relation.unit_notes
        for name in self.on_edge:
            remarks.append(f"{name} is at the end of its range, and has no standard error.")
        return [*remarks, *self.notes]

    def arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __getstate__(self) -> dict[str, Any]:
        return self.arguments()
