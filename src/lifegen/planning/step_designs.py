"""A step-stress test, and what to expect of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.expectations.steps import Stepped
from lifegen.models.accelerated import Accelerated
from lifegen.models.family import Model
from lifegen.models.quantities import Quantity
from lifegen.models.stress.columns import Condition
from lifegen.models.stress.histories import Steps
from lifegen.samples.schemes import Scheme
from lifegen.support.arguments import Floats, whole
from lifegen.support.errors import DataError
from lifegen.support.tables import Table, plural

from .criteria import label
from .stress_designs import Appraisal, Bench, scheme_until


@dataclass(frozen=True, repr=False, eq=False)
class StepDesign(Appraisal):
    """All `n` units run through `levels`, which change at `changes`, until `time`.

    `failures` has the number expected in each step. The units are seen only at the `inspections`,
    if there are any. `value` is the criterion's, at the use condition of `truth`. `information` has
    a row for each parameter at use, and then for each coefficient, that is not in `fixed`.
    """

    truth: Accelerated
    levels: dict[str, tuple[Any, ...]]
    changes: tuple[float, ...]
    n: int
    time: float
    inspections: tuple[float, ...]
    criterion: str | Quantity
    value: float
    information: Floats
    failures: tuple[float, ...]
    fixed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def steps(self) -> Steps:
        """The history of the stress, for `lg.regress`."""
        return Steps(self.changes, self.levels)

    @property
    def loadings(self) -> list[Steps]:
        return [self.steps]

    @property
    def schemes(self) -> list[Scheme]:
        return [scheme_until(self.n, self.time, self.inspections)]

    def table(self) -> Table:
        spans = zip((0.0, *self.changes), (*self.changes, self.time), strict=True)
        rows = [
            [k, *span, *at.values(), round(failed, 2), f"{self.truth.acceleration(at):.4g}"]
            for k, (span, at, failed) in enumerate(
                zip(spans, self.conditions, self.failures, strict=True), 1
            )
        ]
        header = ["step", "from", "to", *self.levels, "expected failures", "acceleration"]
        return self.tabulate(f"{plural(self.n, 'unit')} in steps", header, rows)


class StepBench(Bench):
    def unit_under(self, conditions: Sequence[Condition], changes: Any) -> tuple[Floats, Stepped]:
        """One unit's information, and its exposure."""
        truth, relation = self.truth, self.truth.relation
        offsets = np.array([self.offsets_at(each) for each in conditions])
        slopes, ends = np.array(list(truth.coefficients.values())), np.append(changes, self.time)
        unit = Stepped(Model(relation.family, truth.theta), slopes, offsets, ends)
        return unit.inspected(self.inspections) if self.inspections else unit.timed(), unit

    def of_free(self, matrix: Floats) -> Floats:
        return matrix[np.ix_(self.free, self.free)]

    def appraise_steps(
        self, conditions: Sequence[Condition], changes: Any, n: int, notes: Sequence[str] = ()
    ) -> StepDesign:
        for condition in conditions:
            self.truth.at(condition)
        matrix, unit = self.unit_under(conditions, changes)
        if not self.inspections:
            unit.check(matrix, self.free)
        matrix, failures = n * self.of_free(matrix), tuple((n * unit.shares).tolist())
        if not math.isfinite(log_value := self.log_values(matrix)[0]):
            raise DataError(
                "A test in these steps cannot estimate every parameter and coefficient. Use more "
                "levels or inspections, a time by which units fail, or fix something."
            )
        return StepDesign(
            self.truth,
            {name: tuple(each[name] for each in conditions) for name in self.varied},
            tuple(map(float, changes)),
            n,
            self.time,
            self.inspections,
            self.criterion,
            float(np.exp(log_value)),
            matrix,
            failures,
            self.fixed,
            (*self.notes, *notes, *self.cautions(failures)),
        )


def given_steps(
    truth: Accelerated,
    steps: Steps,
    n: int,
    time: float,
    criterion: str | Quantity,
    inspections: int | ArrayLike | None,
    fixed: str | Iterable[str] | None,
) -> StepDesign:
    if not isinstance(steps, Steps):
        raise DataError(
            f"steps is {steps!r:.60}. Give an lg.Steps. A ramp has no exact plan, but an "
            "lg.StressTest of it can be studied."
        )
    bench = StepBench(truth, steps.levels, time, inspections, criterion, fixed)
    if steps.changes and not steps.changes[-1] < bench.time:
        raise DataError(
            f"Step {len(steps.changes) + 1} starts at {steps.changes[-1]:g}, and the test ends at "
            f"{bench.time:g}. Leave that step out, or test for longer."
        )
    return bench.appraise_steps(bench.listed(steps.levels), steps.changes, whole("n", n))


def side_by_side(plans: Sequence[Appraisal]) -> Table:
    """The plans of one model, each judged by the first one's criterion."""
    first, rows = plans[0], []
    bench = Bench(first.truth, first.truth.use, first.time, None, first.criterion, first.fixed)
    for plan in plans:
        if not isinstance(plan, Appraisal):
            raise DataError(f"{plan!r:.60} is no plan. Give an lg.StepPlan or an lg.StressPlan.")
        if (plan.truth, plan.fixed) != (first.truth, first.fixed):
            raise DataError(
                "These plans are for different models, or take different things as known. Make "
                "each with the same truth, the same stresses and the same `fixed`."
            )
        value = float(np.exp(bench.log_values(plan.information)[0]))
        power = 1 / len(plan.information) if first.criterion == "D" else 1
        kind = "steps" if isinstance(plan, StepDesign) else "constant stress"
        efficiency = f"{100 * (first.value / value) ** power:.3g}%"
        rows.append([kind, plan.n, plan.time, round(sum(plan.failures), 2), value, efficiency])
    header = ["plan", "units", "until", "expected failures", label(first.criterion), "efficiency"]
    return Table([f"Plans under {first.truth}"], header, rows)
