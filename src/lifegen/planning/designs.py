"""The results of planning: one plan, and a front of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from lifegen.expectations.counts import entropy
from lifegen.expectations.summary import expected_summary
from lifegen.models.family import Model
from lifegen.samples.schemes import Inspection, Scheme, scheme_text
from lifegen.support.arguments import Floats
from lifegen.support.tables import Reported, Table, plural

from .criteria import Criterion, Objective, label, variance


def standard_errors(model: Model, fixed: tuple[str, ...], information: Floats) -> dict[str, float]:
    free = [name for name in model.family.parameters if name not in fixed]
    rows = zip(free, np.eye(len(free)), strict=True)
    errors = {name: math.sqrt(variance(information, row)) for name, row in rows}
    return {name: errors.get(name, 0.0) for name in model.family.parameters}


@dataclass(frozen=True, repr=False, eq=False)
class Design(Reported):
    """A test, and what to expect of it under `model`.

    `value` is the criterion's. `information` has a row for each parameter that is not in `fixed`.
    `duration` and `failures` are expectations. `proven` says that every candidate was tried.
    """

    model: Model
    scheme: Scheme
    criterion: Criterion
    value: float
    information: Floats
    duration: float
    failures: float
    proven: bool = False
    fixed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        """The number of units on test."""
        return self.scheme.n

    @property
    def se(self) -> dict[str, float]:
        """The asymptotic standard errors that the test will give; 0 for a fixed parameter."""
        return standard_errors(self.model, self.fixed, self.information)

    def table(self) -> Table:
        se = self.se
        return Table(
            [scheme_text(self.scheme), f"under {self.model}"],
            ["parameter", "assumed", "std. error"],
            [[n, v, "fixed" if n in self.fixed else se[n]] for n, v in self.model.params.items()],
            [
                f"{label(self.criterion)} {self.value:.6g}",
                f"expected duration {self.duration:.6g}, expected failures {self.failures:.6g} "
                f"of {plural(self.n, 'unit')}",
                *self.notes,
            ],
        )


D = TypeVar("D", bound=Design)


@dataclass(frozen=True, repr=False, eq=False)
class Frontier(Reported, Generic[D]):
    """The plans that no other beats in both criterion and duration, from the shortest test on.

    It is a sequence of its `plans`.
    """

    plans: tuple[D, ...]
    proven: bool = False
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.plans)

    def __iter__(self) -> Iterator[D]:
        return iter(self.plans)

    def __getitem__(self, index: int) -> D:
        return self.plans[index]

    def table(self) -> Table:
        first, count = self.plans[0], len(self.plans)
        shown = [self.plans[i] for i in np.linspace(0, count - 1, min(count, 25)).astype(int)]
        return Table(
            [f"{plural(count, 'plan')} on the front under {first.model}"],
            ["duration", label(first.criterion), "scheme"],
            [[plan.duration, plan.value, scheme_text(plan.scheme)] for plan in shown],
            [*([f"{len(shown)} of them are shown"] if len(shown) < count else []), *self.notes],
        )


def appraise(objective: Objective, scheme: Scheme, notes: Iterable[str] = ()) -> Design:
    model = objective.model
    matrix, duration, failures = expected_summary(model, objective.free, scheme)
    if objective.is_entropy:
        assert isinstance(scheme, Inspection)
        value = entropy(model, scheme)
    else:
        value = objective.loss(matrix, duration, failures, scheme.n)
    facts = value, matrix, duration, failures
    return Design(model, scheme, objective.criterion, *facts, False, objective.fixed, tuple(notes))
