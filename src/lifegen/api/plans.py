"""Plan a test."""

from __future__ import annotations

import os
from typing import Any

from lifegen.planning import side_by_side
from lifegen.planning.designs import Design, Frontier
from lifegen.planning.search import control, inspections, removals, size
from lifegen.planning.side_by_side import SideBySide

from .wrapping import returning


class Plan(Design):
    __doc__ = Design.__doc__

    @classmethod
    def of(cls, record: Design) -> Plan:
        return cls(**vars(record))

    def plot(self, ax: Any = None) -> Any:
        """Draw precision against duration, and return the Matplotlib axes."""
        from lifegen.output.plots.plans import plot_plans

        return plot_plans(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON, for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


class Front(Frontier[Plan]):
    __doc__ = Frontier.__doc__

    @classmethod
    def of(cls, record: Frontier[Design]) -> Front:
        return cls(tuple(map(Plan.of, record.plans)), record.proven, record.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw precision against duration, and return the Matplotlib axes."""
        from lifegen.output.plots.plans import plot_plans

        return plot_plans(self, ax)


class SchemeTable(SideBySide):
    __doc__ = SideBySide.__doc__

    @classmethod
    def of(cls, record: SideBySide) -> SchemeTable:
        return cls(**vars(record))

    def plot(self, ax: Any = None) -> Any:
        """Draw efficiency against duration, and return the Matplotlib axes."""
        from lifegen.output.plots.plans import plot_schemes

        return plot_schemes(self, ax)


compare_schemes = returning(SchemeTable.of, side_by_side.compare_schemes)
optimal_control_times = returning(Plan.of, control.optimal_control_times)
optimal_inspections = returning(Plan.of, inspections.optimal_inspections)
optimal_removals = returning(Plan.of, removals.optimal_removals)
removal_front = returning(Front.of, removals.removal_front)
sample_size = returning(Plan.of, size.sample_size)
