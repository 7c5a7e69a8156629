"""Estimate survival with no family."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.estimation.nonparametric import is_product_limit
from lifegen.inference.modes import mode_labels
from lifegen.inference.survival_tables import SurvivalRows, survival_rows
from lifegen.reading import read, survey
from lifegen.reading.layouts import Survey
from lifegen.samples.sample import Sample, check_no_options, check_order
from lifegen.support.arguments import floats, probability
from lifegen.support.errors import DataError

from .frames import data_frame


class SurvivalTable(SurvivalRows):
    __doc__ = SurvivalRows.__doc__

    def to_frame(self) -> Any:
        """A pandas DataFrame of the `columns`, with a row for each time."""
        return data_frame(self.columns())

    def plot(self, ax: Any = None, *, label: str | None = None) -> Any:
        """Draw the steps with their bounds, and any modes' incidence; return Matplotlib's axes."""
        from lifegen.output.plots.survival_tables import plot_survival_table

        return plot_survival_table(self, ax, label)


def survival_table(
    sample: Sample | Any,
    mode: Any = None,
    *,
    level: float = 0.95,
    times: ArrayLike | None = None,
    **options: Any,
) -> SurvivalTable:
    """Kaplan and Meier's estimate of survival, or for intervals Turnbull's, with pointwise bounds.

    It has a row for each step, or for each of `times`. With modes it also has the cumulative
    incidence of each. For a Sample, `mode` lists each row's mode. For a file or a frame it names
    the column, by default one with a usual name, and further options go to `lg.read`.
    """
    if type(sample).__name__ == "CensoredData":
        sample, options = read(sample, **options), {}
    if not isinstance(sample, Sample):
        if not isinstance(mode, str | None):
            raise DataError(f"mode is {mode!r:.60}. With a table, give the name of its column.")
        named = {} if mode is None else {"mode": mode}
        found = survey(sample, list(named.values()), "never", None, options | named)
        return table_of(found[None], mode, level, times)
    check_no_options(options)
    if mode is not None:
        check_order(sample, "the modes")
    return _table(sample, mode, level, times)


def table_of(given: Survey, column: str | None, level: float, times: Any) -> SurvivalTable:
    """With the modes in `column`, or else in one that the reader found."""
    sample, columns, unused = given
    if column is not None:
        return _table(sample, columns[column], level, times)
    found = next((each for each in unused if each.kind == "mode"), None)
    if found and is_product_limit(sample):
        return _table(sample, found.cells, level, times)
    table = _table(sample, None, level, times)
    note = "Intervals overlap or there are cutoffs, so the modes have no cumulative incidence."
    return replace(table, notes=(*table.notes, note)) if found else table


def _table(sample: Sample, modes: Any, level: float, times: Any) -> SurvivalTable:
    if times is not None:
        given, times = times, np.unique(floats("times", times))
        if not len(times) or not np.isfinite(times).all():
            raise DataError(f"times is {given!r:.60}. Give one or more finite times.")
    labels = None if modes is None else mode_labels(sample, modes)
    return SurvivalTable(**vars(survival_rows(sample, labels, probability("level", level), times)))
