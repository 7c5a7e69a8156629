"""Plan a test whose stress changes in time."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from lifegen.models.accelerated import Accelerated
from lifegen.models.quantities import Quantity
from lifegen.models.stress.histories import Steps
from lifegen.planning.search import steps, stresses
from lifegen.planning.step_designs import StepDesign, given_steps, side_by_side
from lifegen.support.tables import Reported, Table

from .stress_plans import Runnable
from .wrapping import returning


@dataclass(frozen=True, repr=False)
class PlanTable(Reported):
    """Each of `rows` has a plan's kind, units, time, failures, criterion and efficiency."""

    found: Table

    @property
    def rows(self) -> Sequence[Sequence[object]]:
        return self.found.rows

    def table(self) -> Table:
        return self.found


class StepPlan(StepDesign, Runnable):
    __doc__ = StepDesign.__doc__

    @classmethod
    def of(cls, record: StepDesign) -> StepPlan:
        return cls(**vars(record))

    @classmethod
    def given(
        cls,
        truth: Accelerated,
        steps: Steps,
        n: int,
        time: float,
        criterion: str | Quantity = stresses.B10,
        *,
        inspections: int | ArrayLike | None = None,
        fixed: str | Iterable[str] | None = None,
    ) -> StepPlan:
        """What to expect of a test that is settled; the arguments are `lg.optimal_steps`'s."""
        return cls.of(given_steps(truth, steps, n, time, criterion, inspections, fixed))

    def beside(self, *plans: Any) -> PlanTable:
        """A table of this plan and others, all by its criterion.

        By default the other is the best split of as many units among its levels, held constant.
        """
        if not plans:
            distinct = dict.fromkeys(zip(*self.levels.values(), strict=True))
            levels = dict(zip(self.levels, zip(*distinct, strict=True), strict=True))
            given: Any = {"inspections": self.inspections or None, "fixed": self.fixed}
            test = self.truth, self.n, self.time, None, self.criterion
            plans = (stresses.optimal_stresses(*test, levels=levels, **given),)
        return PlanTable(side_by_side([self, *plans]))

    def plot(self, ax: Any = None) -> Any:
        """Draw the stress and the share that should have failed, against time; return the axes."""
        from lifegen.output.plots.histories import plot_step_plan

        return plot_step_plan(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan, with its model's spec, as JSON for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


optimal_steps = returning(StepPlan.of, steps.optimal_steps)
