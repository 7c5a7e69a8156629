"""Lives from a Nevada chart: the age of each cell's returns, and of each shipment's survivors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.support.arguments import Floats, Integers, totals
from lifegen.support.columns import crossed
from lifegen.support.tables import plural

from .ages import asked_unit
from .cells.numbers import numbers
from .cells.periods import Periods, is_period, on_one_scale
from .grid import Column, Flags, Grid
from .options import Options, spelled
from .roles.charts import ChartColumns
from .units import Unit, unit_spelled

_ORDINARY = [unit for name in ("days", "weeks", "months", "years") if (unit := unit_spelled(name))]


class Chart:
    """`returns`, `lower` and `upper` have a row for each shipment, and a column for each period.

    The ages are in periods. A shipment's `survivors` were running at the age `watched`.
    """

    def __init__(self, grid: Grid, columns: ChartColumns, options: Options, decimal: str) -> None:
        self.grid, self.columns, self.order = grid, columns.returns, options.dates
        shipped = self._counts(columns.shipped, decimal)
        grid.refuse(np.isnan(shipped), columns.shipped, "is no number of units. Give one")
        cells = np.column_stack([self._counts(each, decimal) for each in self.columns])
        self.filled: Flags = ~np.isnan(cells)
        if not self.filled.any():
            raise grid.error("has no returns, not even 0. Fill in the periods that have passed")
        used = np.flatnonzero(self.filled.any(axis=0))[-1] + 1  # the others are still to come
        if used < len(self.columns):
            grid.notes.append(f"took the empty columns from {self.columns[used].name!r} as to come")
        self.returns = np.nan_to_num(cells)
        self.survivors = shipped - self.returns.sum(axis=1)
        problem = "is less than the row's returns. If those are running totals, give each period's"
        grid.refuse(self.survivors < 0, columns.shipped, problem)
        self.upper, self.watched = self._ages(columns.periods, used)
        self.lower = np.maximum(self.upper - 1, 0)
        if later := (self.watched < 0).sum():
            grid.notes.append(f"left out {plural(later, 'shipment')} after the last returns")
            self.survivors[self.watched < 0] = 0
        if options.returns == "exact":
            self.lower = self.upper
            grid.notes.append("took the returns as failures at the end of their period")
        else:
            exact = spelled("returns", "exact")
            grid.notes.append(f"took the returns as failures within their period, not as {exact}")
        self._convert(asked_unit(grid, options))

    def _counts(self, column: Column, decimal: str) -> Floats:
        values, marks, tails = numbers(self.grid, column, decimal)
        wrong = (values < 0) | (values >= 2.0**53) | (np.floor(values) < values) | (marks != 0)
        wrong |= np.any([*tails.values()], axis=0)
        self.grid.refuse(wrong, column, "is not a whole number of units. Give one, 0 or more")
        return values

    def _refuse(self, wrong: Flags, problem: str) -> None:
        for column, rows in zip(self.columns, wrong.T, strict=True):
            self.grid.refuse(rows, column, problem)

    def _ages(self, periods: Column | None, used: int) -> tuple[Floats, Floats]:
        """The age at the end of each cell's period, and of each row's watch; both in periods."""
        names = [column.name for column in self.columns]
        labels = list(periods.cells()) if periods else []
        if periods:
            wrong = np.array([not is_period(label) for label in labels])
            self.grid.refuse(wrong, periods, "is no period. Write it as the others are")
        both = on_one_scale(names + labels, self.order) if labels else None
        both = both if both and both.kind != "number" else None
        heads = both._replace(values=both.values[: len(names)]) if both else None
        heads = heads or on_one_scale(names, self.order)
        steps = np.diff([] if heads is None else heads.values)
        steps = (steps + 5) % 12 - 5 if heads and heads.kind == "name" else steps
        if heads is None or steps[0] <= 0 or (steps != steps[0]).any():
            raise self.grid.error(
                f"looks like a Nevada chart, but its periods, {', '.join(names):.200}, do not "
                "follow each other evenly. Give each a column, in order, as in '2024-07'"
            )
        self.step, self.unit = int(steps[0]), heads.unit
        self.is_numbered = heads.kind == "number"  # so that the ages keep those numbers
        places = np.arange(len(names))
        if both:
            return self._by_calendar(places - _starts(both, len(names), self.step)[:, None], used)
        own = on_one_scale(labels, self.order) if labels else None
        if labels and not own:
            raise self.grid.error(f"{periods} has periods of several kinds. Write them alike")
        ranks = self._ranks(own)
        may_be_ages = heads.kind == "number" and heads.values[0] in (0, self.step)
        if may_be_ages and self._runs_by_age(places < ranks[:, None]):
            return self._by_age(ranks if own else None)
        first = np.where(self.filled.any(axis=1), self.filled.argmax(axis=1), ranks)
        if first.any() and (first != ranks).any():
            ranks = first
            self.grid.doubt(
                "took each row's first number as its first period",
                "no column dates the shipments as the returns are dated, so each row's first "
                "number was taken as its first period in service. If it was not, write 0 there",
            )
        return self._by_calendar(places + 1.0 - ranks[:, None], used)

    def _ranks(self, own: Periods | None) -> Floats:
        """The periods from the first shipment to each, if those are not on the columns' scale."""
        first, rows = self.filled.argmax(axis=1), np.arange(self.grid.size)
        if own is None:  # one after another, but a new group starts again
            restarts = self.filled[:, 0] & (np.diff(first, prepend=0) < 0)
            return (rows - np.maximum.accumulate(rows * restarts)).astype(float)
        values = own.values
        if own.kind == "name":
            turns = np.diff(values) % 12
            values = np.append(0, np.cumsum(np.where(turns > 6, turns - 12, turns)))
        values = values - values.min()
        if own.unit and self.unit:
            return np.asarray(np.round(values * own.unit.size / (self.step * self.unit.size), 1))
        # Numbers with no unit count the shipments' own unit, or else their shortest step.
        gaps, plain = np.diff(np.unique(values)), values / self.step
        fits = not self.filled[:, 0].all() and (plain == first)[self.filled.any(axis=1)].all()
        return np.asarray(plain if fits or not len(gaps) else values / gaps.min())

    def _runs_by_age(self, before: Flags) -> bool:
        """Whether numbered columns hold ages. In a calendar, `before` would precede shipping."""
        starts = self.filled[self.filled.any(axis=1), 0]
        is_early, ends_apart = self.returns[before].any(), not self.filled[:, -1].all()
        return bool((is_early and 2 * starts.sum() > len(starts)) or (starts.all() and ends_apart))

    def _by_age(self, ranks: Floats | None) -> tuple[Floats, Floats]:
        grid, width = self.grid, self.filled.shape[1]
        ages = np.broadcast_to(np.arange(1.0, width + 1), self.filled.shape)
        watched = (ages * self.filled).max(axis=1)
        gaps = ~self.filled & (ages < watched[:, None])
        grid.notes.append("took the columns as ages")
        if ranks is None:
            self._refuse(
                gaps,
                "is empty, which in a chart by age means that the age was not reached. Write 0",
            )
        else:  # all were watched until the same day
            dated = np.minimum(np.floor((watched + ranks)[watched > 0].max() - ranks), width)
            if (dated > watched).any() or gaps.any():
                grid.doubt(
                    "took empty cells as no returns, up to the latest date in the chart",
                    "some cells are empty though their shipments had reached that age, and were "
                    "taken as no returns. If they are, write 0",
                )
            watched = dated
        unreached = ages + np.arange(len(ages))[:, None] > width
        if self.filled.all() and unreached.sum() > 2 and not self.returns[unreached].any():
            grid.doubt(
                "took every 0 as an age that was reached",
                "the rows end in zeros, which were taken as periods with no returns. If a shipment "
                "has not reached such an age, clear the cell",
            )
        return ages, watched

    def _by_calendar(self, ages: Floats, used: int) -> tuple[Floats, Floats]:
        grid, returns, filled = self.grid, self.returns, self.filled
        self._refuse((ages < 0) & (returns > 0), "came back before the shipment. Correct it")
        # Some charts count from the period of shipping, and some fill the corner with zeros.
        at_once, before = ages == 0, ages < 0
        is_blank = not filled[before].any() and (before.any() or (ages[:, 0] <= 0).all())
        if returns[at_once].any() or (is_blank and filled[at_once].any()):
            grid.notes.append("took the period of shipping as the first in service")
            ages = ages + 1
        if (late := ages[:, 0] > 1).any():
            raise grid.error(
                f"this shipment's returns before {self.columns[0].name!r} are not on record. Add "
                "their columns, or remove the row",
                int(late.argmax()),
            )
        watched = ages[:, used - 1]
        blank, oldest = ~filled & (ages > 0) & (ages <= watched[:, None]), ages[filled].max()
        if blank.sum() > 1 and (ages[blank] > oldest).all():  # as under a warranty
            grid.doubt(
                f"took the watch to end after {plural(oldest, 'period')}",
                f"no cell is filled after {plural(oldest, 'period')} in service, so the watch was "
                "taken to end there. If it went on, write 0 in those cells",
            )
            return ages, np.minimum(watched, oldest)
        if blank.any():
            grid.notes.append(f"took {plural(blank.sum(), 'empty cell')} as no returns")
        return ages, watched

    def _convert(self, asked: Unit | None) -> None:
        own = self.unit if self.is_numbered else self.unit and _times(self.unit, self.step)
        if own and asked and asked.measures != own.measures:
            raise self.grid.error(
                f"is in {own.name}, which cannot be turned into {asked.name}. Leave unit out"
            )
        factor = own.size / asked.size if own and asked else 1.0
        factor *= self.step if self.is_numbered else 1
        ends = self.lower, self.upper, self.watched
        self.lower, self.upper, self.watched = (each * factor for each in ends)
        unit = asked or own
        self.measure = unit.label if unit else "age (periods)"
        self.grid.notes.append(f"ages in {unit.name if unit else 'the unit of the periods'}")

    def lives(
        self, rows: Integers, levels: Sequence[Any]
    ) -> tuple[Floats, Floats, Floats, Integers]:
        """The lower and upper ends, the counts and the chart's rows, of the shipments in `rows`.

        Units of one age are pooled, if their rows agree in each array of `levels`.
        """
        running = np.full((len(self.watched), 1), np.inf)
        lower, upper, count = (
            np.column_stack(pair)[rows].ravel()
            for pair in (
                (self.lower, self.watched),
                (self.upper, running),
                (self.returns, self.survivors),
            )
        )
        kept = count > 0 if count.any() else np.isinf(upper)
        rows = np.repeat(rows, self.returns.shape[1] + 1)[kept]
        lower, upper, count = lower[kept], upper[kept], count[kept]
        first, pool = crossed([*(cells[rows] for cells in levels), upper, lower], len(rows))
        return lower[first], upper[first], totals(pool, count), rows[first]


def _times(unit: Unit, step: int) -> Unit:
    """The length of a period."""
    found = (each for each in _ORDINARY if np.isclose(each.size, step * unit.size))
    return next(found, Unit(f"periods of {step} {unit.name}", unit.measures, step * unit.size))


def _starts(scale: Periods, heads: int, step: int) -> Floats:
    """When each row was shipped, in periods since the first column's. The columns come first."""
    first, shipped = int(scale.values[0]), scale.values[heads:]
    if scale.kind != "name":
        return (shipped - first) / step
    starts, earliest, last = [], -step, (heads - 1) * step
    for month in (shipped - first).tolist():  # with no years, each is the next of its name
        start = earliest + (month - earliest) % 12
        earliest = start if start <= last else (month + step) % 12 - step
        starts.append(earliest / step)
    return np.array(starts)
