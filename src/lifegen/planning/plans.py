"""The results of planning: one plan, and a front of them."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..model import Model
from ..report import Reported, Table, plural
from ..schemes import Scheme, scheme_text
from .criteria import Criterion, label, variance


def standard_errors(model: Model, fixed: tuple[str, ...], information: Floats) -> dict[str, float]:
    free = [name for name in model.family.parameters if name not in fixed]
    rows = zip(free, np.eye(len(free)), strict=True)
    errors = {name: math.sqrt(variance(information, row)) for name, row in rows}
    return {name: errors.get(name, 0.0) for name in model.family.parameters}


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Reported):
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
        return self.scheme.n

    @property
    def se(self) -> dict[str, float]:
        """The asymptotic standard errors that the test will give; 0 for a fixed parameter."""
        return standard_errors(self.model, self.fixed, self.information)

    def plot(self, ax: Any = None) -> Any:
        """Draw precision against duration, and return the Matplotlib axes."""
        from ..plots.plans import plot_plans

        return plot_plans(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON, for `lg.load`."""
        from ..saving import save

        save(self, path)

    def _table(self) -> Table:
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


@dataclass(frozen=True, repr=False, eq=False)
class Front(Reported):
    """The plans that no other beats in both criterion and duration, from the shortest test on.

    It is a sequence of its `plans`.
    """

    plans: tuple[Plan, ...]
    proven: bool = False
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.plans)

    def __iter__(self) -> Iterator[Plan]:
        return iter(self.plans)

    def __getitem__(self, index: int) -> Plan:
        return self.plans[index]

    def plot(self, ax: Any = None) -> Any:
        """Draw precision against duration, and return the Matplotlib axes."""
        from ..plots.plans import plot_plans

        return plot_plans(self, ax)

    def _table(self) -> Table:
        first, count = self.plans[0], len(self.plans)
        shown = [self.plans[i] for i in np.linspace(0, count - 1, min(count, 25)).astype(int)]
        return Table(
            [f"{plural(count, 'plan')} on the front under {first.model}"],
            ["duration", label(first.criterion), "scheme"],
            [[plan.duration, plan.value, scheme_text(plan.scheme)] for plan in shown],
            [*([f"{len(shown)} of them are shown"] if len(shown) < count else []), *self.notes],
        )
