"""Plan an accelerated test."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from lifegen.models.accelerated import Accelerated, as_accelerated
from lifegen.models.quantities import Quantity
from lifegen.planning.search import stresses
from lifegen.planning.stress_designs import StressDesign, given_stresses
from lifegen.support.arguments import whole
from lifegen.support.parallel import Seed

from .wrapping import returning

if TYPE_CHECKING:
    from lifegen.inference.experiments.regression import Run

    from .studies import Study


class Runnable:
    """A plan that can be simulated."""

    truth: Accelerated

    def simulate(
        self, size: int = 1, seed: Seed = None, *, truth: Accelerated | None = None
    ) -> list[Run]:
        """`size` runs, each with a `sample` and its stress `columns`, under any `truth`."""
        from lifegen.inference.experiments import planned

        experiment, point = planned(
            self.truth if truth is None else as_accelerated(truth), self, {}
        )
        return experiment.simulate(point, whole("size", size), seed)

    def study(
        self,
        size: int = 2000,
        seed: Seed = None,
        n_jobs: int | None = None,
        *,
        truth: Accelerated | None = None,
        quantities: Sequence[Quantity] = (),
        level: float = 0.95,
        progress: bool | None = None,
        methods: Any = "mle",
        intervals: str | Sequence[str] | None = None,
        prior: Mapping[str, Any] | None = None,
    ) -> Study:
        """Simulate and fit the test `size` times: the bias, spread and coverage at use.

        It covers the parameters, the coefficients, the plan's own quantity and any `quantities`.
        The other arguments are those of `lg.study`; a prior is on a parameter at use.
        """
        from .studies import study

        truth = self.truth if truth is None else as_accelerated(truth)
        settings: Any = {"level": level, "progress": progress, "quantities": quantities}
        settings |= {"intervals": intervals, "prior": prior}
        found: Study = study(truth, self, methods, size, seed, n_jobs, **settings)
        return found


class StressPlan(StressDesign, Runnable):
    __doc__ = StressDesign.__doc__

    @classmethod
    def of(cls, record: StressDesign) -> StressPlan:
        return cls(**vars(record))

    @classmethod
    def given(
        cls,
        truth: Accelerated,
        levels: Mapping[str, Sequence[float | str]],
        units: Sequence[float],
        time: float,
        criterion: str | Quantity = stresses.B10,
        *,
        inspections: int | ArrayLike | None = None,
        fixed: str | Iterable[str] | None = None,
    ) -> StressPlan:
        """What to expect of a test that is settled; the arguments are `lg.optimal_stresses`'s."""
        return cls.of(given_stresses(truth, levels, units, time, criterion, inspections, fixed))

    def plot(self, ax: Any = None) -> Any:
        """Draw life against stress, with the levels and the end of the test; return the axes."""
        from lifegen.output.plots.stresses import plot_stress_plan

        return plot_stress_plan(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON, for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


optimal_stresses = returning(StressPlan.of, stresses.optimal_stresses)
