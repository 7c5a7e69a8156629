"""The results of planning: one plan, and a front of them."""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..model import Model
from ..report import Reported, Table, plural
from ..schemes import Scheme
from .criteria import Criterion, label, variance


def scheme_text(scheme: Scheme) -> str:
    """The call that makes a scheme, to six digits, with long runs written as in [0]*9."""
    parts = []
    for field in dataclasses.fields(scheme):  # type: ignore[arg-type]
        value = getattr(scheme, field.name)
        idle = field.name == "proportions" and not any(value[:-1])
        if not idle and (field.name, value) not in (("unobserved", 0), ("rule", "floor")):
            named = field.name in ("unobserved", "rule")
            parts.append(f"{field.name}={value!r}" if named else _text(value))
    return f"{type(scheme).__name__}({', '.join(parts)})"


def _text(value: Any) -> str:
    if not isinstance(value, tuple):
        return f"{value:.6g}" if isinstance(value, float) else str(value)
    runs = [(_text(item), len(list(run))) for item, run in itertools.groupby(value)]
    parts: list[str] = []
    for is_long, group in itertools.groupby(runs, lambda run: run[1] > 5):
        if is_long:
            parts += (f"[{item}]*{count}" for item, count in group)
        else:
            parts.append(f"[{', '.join(item for item, count in group for _ in range(count))}]")
    return " + ".join(parts) or "[]"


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
