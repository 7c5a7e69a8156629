"""The record of fitting several samples together."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifegen.estimation.criteria import Supremum
from lifegen.estimation.endings import SPIKE, at_limit
from lifegen.estimation.fitted import Fitted, set_bits
from lifegen.estimation.limits import Limit, limit_at
from lifegen.estimation.search import Findings
from lifegen.estimation.status import second_peak
from lifegen.models.family import Family
from lifegen.models.joint import Joint, Sharing
from lifegen.samples.jointly import Jointly
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.tables import Reported, Table

from .likelihood import JointLikelihood
from .search import explain_joint


@dataclass(frozen=True, repr=False, eq=False)
class JointEstimate(Supremum, Reported):
    """`point` and `cov` are in the order of `names`: the shared parameters, and then each one's."""

    families: tuple[Family, ...]
    samples: dict[str, Sample]
    shared: tuple[str, ...]
    fixed: dict[str, float]
    point: tuple[float, ...]
    cov: Floats
    loglik: float
    on_edge: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    limit: Limit | None = None
    scheme: Jointly | None = None

    @cached_property
    def likelihood(self) -> JointLikelihood:
        sharing = Sharing.of(tuple(self.samples), self.families, self.shared)
        held = [self.fixed.get(name, math.nan) for name in sharing.names]
        return JointLikelihood(sharing, list(self.samples.values()), held, self.scheme)

    def fitted(self) -> Fitted:
        """The fit as the engine takes it."""
        edges = list(map(self.names.index, self.on_edge))
        return Fitted(self.likelihood, self.point, self.cov, self.loglik, edges, "mle", self.limit)

    @property
    def names(self) -> tuple[str, ...]:
        return self.likelihood.names

    @property
    def sample(self) -> Sample:
        """The rows of each sample in turn."""
        return self.likelihood.sample

    @property
    def params(self) -> dict[str, float]:
        """The estimates by name; one that is not shared is as in "A:scale"."""
        return dict(zip(self.names, self.point, strict=True))

    @property
    def se(self) -> dict[str, float]:
        """0 for a fixed parameter; NaN for one in `on_edge`, and at a limit."""
        return dict(zip(self.names, self.fitted().errors.tolist(), strict=True))

    @property
    def model(self) -> Joint:
        """The model of each sample, at the estimates."""
        return Joint(self.likelihood.sharing.models(self.point), self.shared)

    @property
    def free_count(self) -> int:
        return len(self.point) - len(self.fixed)

    def table(self) -> Table:
        se, count = self.se, len(self.samples)
        shared = f"sharing {' and '.join(self.shared)}" if self.shared else "sharing nothing"
        kinds = [f"{f.name}, " if len(set(self.families)) > 1 else "" for f in self.families]
        each = zip(kinds, self.samples.items(), strict=True)
        return Table(
            [
                f"{self.likelihood.title} of {count} samples by maximum likelihood, {shared}",
                *(f"{label}: {kind}{sample}" for kind, (label, sample) in each),
            ],
            ["parameter", "estimate", "std. error"],
            [[name, value, self.error_cell(name, se)] for name, value in self.params.items()],
            [
                f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}",
                *(f"{name} is on an edge, and has no standard error." for name in self.on_edge),
                *self.notes,
            ],
            self.sample.source,
        )

    def arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __getstate__(self) -> dict[str, Any]:
        return self.arguments()


def estimate_joint(
    likelihood: JointLikelihood, found: Findings, takes_limit: bool
) -> JointEstimate:
    """From a search. With `takes_limit`, one that is higher than every peak is the estimate."""
    best, end, names = found.best, found.highest_limit, likelihood.names
    if takes_limit and end:
        point, cov, loglik, bits, notes, limit = at_limit(
            limit_at(likelihood, end), *[SPIKE] * found.is_unbounded
        )
        pairs = zip(likelihood.labels, likelihood.parts, strict=True)
        unseen = (label for label, part in pairs if not part.sample.failures)
        notes += tuple(f"{k} has no failures, so rely on the bounds of its life." for k in unseen)
    elif best.status:
        raise explain_joint(likelihood, found)
    else:
        (_, point, cov, loglik, bits), notes = best, ()
        if limit := found.limit and limit_at(likelihood, found.limit):
            notes = (limit.note(loglik),)
        elif second := found.second:
            notes = second_peak(names, len(likelihood.free), loglik, second.point, second.loglik)
    sharing = likelihood.sharing
    return JointEstimate(
        sharing.families,
        {label: part.sample for label, part in zip(sharing.labels, likelihood.parts, strict=True)},
        sharing.shared,
        likelihood.fixed,
        tuple(point),
        np.reshape(cov, (len(names), len(names))),
        loglik,
        tuple(names[j] for j in set_bits(bits)),
        notes,
        limit,
        likelihood.scheme,
    )
