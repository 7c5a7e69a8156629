"""The record of fitting one sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lifegen.models.family import Family, Model
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.tables import Reported, Table, before_units

from .criteria import Supremum
from .methods import TITLES, WITHOUT_ERRORS
from .terms import split_terms

if TYPE_CHECKING:
    from .fitted import Fitted
    from .limits import Limit

BOOTSTRAP_NOTE = "This estimator's standard errors come from intervals by the bootstrap."


class Estimate(Supremum, Reported):
    """The fit of one sample. Vectors and matrices are in the order of `family.parameters`."""

    __slots__ = (
        "_cov",
        "edge_bits",
        "family",
        "fixed",
        "limit",
        "loglik",
        "method",
        "notes",
        "sample",
        "theta",
    )

    def __init__(
        self,
        family: Family,
        sample: Sample,
        method: str,
        fixed: dict[str, float],
        theta: tuple[float, ...],
        cov: Sequence[float],
        loglik: float,
        on_edge: int = 0,
        notes: tuple[str, ...] = (),
        limit: Limit | None = None,
    ) -> None:
        self.family = family
        self.sample = sample
        self.method = method
        self.fixed = fixed
        self.loglik = loglik
        self.notes = notes  # what a reader of the estimates must know, in sentences
        self.theta = theta
        self._cov = cov  # by rows
        self.edge_bits = on_edge  # bits
        self.limit = limit

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return dict(zip(self.family.parameters, self.theta))  # noqa: B905 (strict= is slow)

    @property
    def se(self) -> dict[str, float]:
        """Standard errors: 0 for a fixed parameter; NaN for one in `on_edge`, and at a limit.

        A distance or rank regression has NaN too: its errors are those of bootstrap `intervals`.
        """
        errors = list(map(math.sqrt, self._cov[:: len(self.theta) + 1]))
        if math.isnan(sum(errors)):
            errors = self.fitted().errors.tolist()
        return dict(zip(self.family.parameters, errors))  # noqa: B905

    @property
    def cov(self) -> Floats:
        """The covariance matrix of the estimates."""
        return np.array(self._cov).reshape(len(self.theta), -1)

    @property
    def information(self) -> Floats:
        """The observed information: minus the log-likelihood's Hessian at the estimates."""
        return -split_terms(self.family.kernels.loglik(self.sample.data, self.theta))[2]

    @property
    def on_edge(self) -> tuple[str, ...]:
        """Parameters whose estimate is an end of their range, or an observation."""
        return tuple(n for j, n in enumerate(self.family.parameters) if self.edge_bits >> j & 1)

    @property
    def model(self) -> Model:
        """The family at the estimates."""
        return Model(self.family, self.theta)

    @property
    def free_count(self) -> int:
        return len(self.theta) - len(self.fixed)

    def fitted(self) -> Fitted:
        """The fit as the engine takes it."""
        from lifegen.estimation.fitted import Fitted, set_bits
        from lifegen.estimation.sample_likelihood import SampleLikelihood

        likelihood = SampleLikelihood(self.family, self.sample, self.family.held(self.fixed))
        edges = set_bits(self.edge_bits) if self.edge_bits else ()
        return Fitted(likelihood, self.theta, self.cov, self.loglik, edges, self.method, self.limit)

    def table(self) -> Table:
        from lifegen.models.dimensions import parameter_units

        is_bare = self.method in WITHOUT_ERRORS
        se: dict[str, Any] = dict.fromkeys(self.params) if is_bare else self.se
        rows = [[name, value, self.error_cell(name, se)] for name, value in self.params.items()]
        return Table(
            [f"{self.family.name} by {TITLES[self.method]}", str(self.sample)],
            ["parameter", "estimate", "std. error"],
            before_units(rows, parameter_units(self.family, self.sample.unit)),
            [
                f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}",
                *map(self._edge_text, self.on_edge),
                *self.notes,
                *([BOOTSTRAP_NOTE] if is_bare and not self.at_limit else []),
            ],
            self.sample.source,
        )

    def _edge_text(self, name: str) -> str:
        if self.params[name] in self.family.bounds[name]:
            return f"{name} is at the end of its range, and has no standard error"
        return f"{name} equals an observation, and has no standard error"

    def fields(self) -> tuple[Any, ...]:
        """The constructor's arguments."""
        state = self.fixed, self.theta, self._cov, self.loglik, self.edge_bits, self.notes
        return self.family, self.sample, self.method, *state, *[self.limit] * bool(self.limit)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.fields()


def model_text(fit: Estimate) -> str:
    """The fitted model in brief; at a limit, where that lies."""
    return f"{fit.family.name} {fit.limit.way}" if fit.limit and fit.at_limit else str(fit.model)


def unknown_cov(held: Sequence[float]) -> Floats:
    """The covariance of an estimator that claims none: NaN, but 0 for a fixed parameter."""
    free = np.isnan(held)
    return np.where(np.outer(free, free), np.nan, 0.0)
