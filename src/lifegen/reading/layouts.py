"""From a grid to samples: any selection of its rows, with the columns asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.samples.sample import Sample, with_scheme, with_source
from lifegen.samples.schemes import Inspection, Progressive
from lifegen.support.arguments import Floats, Integers
from lifegen.support.tables import plural, printable

from .cells.dates import holds_dates
from .cells.numbers import decimal_mark
from .cells.states import FAILED, FOUND_FAILED
from .extras import factor, is_measured, measures, modes
from .grid import Grid, Lines
from .lives import Lives, check_cells
from .names import key
from .options import AGES, COUNTS, LISTS, Options
from .roles import find_roles, named
from .sources.margins import drop_totals, drop_units


class Reading(NamedTuple):
    sample: Sample
    columns: dict[str, Any]  # an array for each name asked for, with a cell for each row


class Reader:
    """Reads every cell once, and empties the grid. `reading` then takes any of the rows."""

    def __init__(self, grid: Grid, options: Options, names: Sequence[str] = ()) -> None:
        drop_units(grid)
        drop_totals(grid)
        kept = {name: named(grid, name, "a column asked for") for name in names}
        self.grid, roles = grid, find_roles(grid, options, list(kept.values()))
        check_cells(grid, roles, list(kept.values()))
        measured = [c for c in kept.values() if c is not roles.get("mode") and is_measured(c)]
        numeric = [c for role, c in roles.items() if role in AGES + COUNTS and not holds_dates(c)]
        decimal = options.decimal or decimal_mark(grid, numeric + measured)
        if decimal == ",":
            grid.notes.append("decimal commas")
        self.lives = lives = Lives(grid, roles, options, decimal)
        self.extras: dict[str, Any] = {}
        self.modes = [name for name, column in kept.items() if column is roles.get("mode")]
        for name, column in kept.items():
            if name in self.modes:
                failed = (
                    lives.values["failures"] > 0 if "failures" in roles else lives.upper < np.inf
                )
                self.extras[name] = modes(grid, column, failed)
            else:
                self.extras[name] = (
                    measures(grid, column, decimal) if column in measured else factor(grid, column)
                )
        self.groups = roles["by"].labels() if "by" in roles else None
        if self.groups and "" in self.groups[0]:
            row = int(np.argmax(self.groups[1] == self.groups[0].index("")))
            raise grid.error(f"{roles['by']} is empty. Give the row's group", row)
        how = ", ".join(
            role if key(column.name) == role else f"{role} from {column.name[:40]!r}"
            for role, column in roles.items()
        )
        self.size = grid.size
        rows = plural(grid.size, "row" if grid.unit != "value" else "value")
        self.source = printable("; ".join([f"{grid.origin}: {rows} of {how}", *grid.notes]))
        for column in grid.columns:  # the text is as large as the file
            column.text = b""

    def reading(self, rows: Integers | None = None) -> Reading:
        """Of the rows given, or of all."""
        lives, chosen = self.lives, np.s_[:] if rows is None else rows
        if lives.is_table or LISTS[0] in lives.values:
            rows = np.arange(self.size)[chosen]
            sample, rows = self._table(rows) if lives.is_table else self._lists(rows)
        elif (
            lives.fates is not None
            and lives.values.keys() == {"time"}
            and lives.fates.min() > FOUND_FAILED
        ):
            sample = Sample.right_censored(
                lives.values["time"][chosen], lives.fates[chosen] == FAILED
            )
        else:
            count = lives.values.get("count")
            sample = self._sample(
                lives.lower[chosen],
                lives.upper[chosen],
                None if count is None else count[chosen],
                chosen,
            )
        if not sample.n:
            raise self.grid.error("has no units: every count is 0. Give at least one")
        with_source(
            sample,
            self.source,
            _locator(f"{self.grid.origin}, {self.grid.unit}", self.grid.lines, rows),
        )
        columns = {
            name: cells if rows is None else cells[rows] for name, cells in self.extras.items()
        }
        columns |= {name: np.where(sample.upper < np.inf, columns[name], "") for name in self.modes}
        return Reading(sample, columns)

    def _sample(self, lower: Floats, upper: Floats, count: Floats | None, rows: Any) -> Sample:
        limits = {"entry": self.lives.entry, "cutoff": self.lives.cutoff}
        given = {name: values[rows] for name, values in limits.items() if values is not None}
        return Sample(lower, upper, count, **given)

    def _lists(self, rows: Integers) -> tuple[Sample, Integers]:
        """The failures, and then the survivors."""
        values = self.lives.values
        failed, censored = (rows[~np.isnan(values[role][rows])] for role in LISTS)
        times = values[LISTS[0]][failed]
        count = None
        if "count" in values:
            count = np.append(
                values["count"][failed], values.get("removals", values["count"])[censored]
            )
        rows = np.append(failed, censored)
        if not len(rows):
            raise self.grid.error("has no times. Give at least one")
        lower, upper = (
            np.append(times, values[LISTS[1]][censored]),
            np.append(times, np.full(len(censored), np.inf)),
        )
        return self._sample(lower, upper, count, rows), rows

    def _table(self, rows: Integers) -> tuple[Sample, Integers]:
        """Failures and removals, with the scheme that they imply if they are one whole test."""
        lives, values = self.lives, self.lives.values
        inspected = "failures" in values and "lower" not in lives.roles
        plain = lives.entry is None and lives.cutoff is None and "lower" not in lives.roles
        if inspected:
            rows = rows[np.argsort(lives.upper[rows], kind="stable")]
        lower, upper = lives.lower[rows], lives.upper[rows]
        failures = values.get("failures", values.get("count", np.ones(self.size)))[rows]
        removals = values.get("removals", np.zeros(self.size))[rows]
        if inspected:
            lower, tests = self._since_last(rows, upper)
            plain = plain and tests == 1
        count = np.append(failures, removals)
        kept = count > 0 if count.any() else np.s_[:]
        left_at = np.where(upper < np.inf, upper, lower)
        both = np.tile(rows, 2)[kept]
        ends = np.append(lower, left_at), np.append(upper, np.full(len(rows), np.inf))
        sample = self._sample(ends[0][kept], ends[1][kept], count[kept], both)
        if plain and inspected and sample.n:
            with_scheme(sample, Inspection.observed(upper, failures, removals))
        elif plain and (failures == 1).all() and (np.diff(upper) >= 0).all():
            with_scheme(sample, Progressive(removals.tolist()))
        return sample, both

    def _since_last(self, rows: Integers, times: Floats) -> tuple[Floats, int]:
        """The inspection before each, and the number of tests: one at each set of stresses."""
        stresses = [cells[rows] for name, cells in self.extras.items() if name not in self.modes]
        levels = [np.unique(cells, return_inverse=True)[1] for cells in stresses]
        tests = np.unique([np.zeros(len(rows), int), *levels], axis=1, return_inverse=True)[
            1
        ].ravel()
        before = np.empty(len(rows))
        for test in range(tests.max() + 1):
            own = times[tests == test]
            distinct = np.append(-np.inf, own)
            before[tests == test] = (
                distinct[np.searchsorted(own, own)] if self.modes else distinct[:-1]
            )
        if (before == times).any():
            raise self.grid.error(
                "this inspection time stands twice. Join the rows, or read the groups apart "
                "with lg.read_groups (--by)",
                int(rows[np.argmax(before == times)]),
            )
        return before, int(tests.max()) + 1 + len(self.modes)


def _locator(origin: str, lines: Lines, rows: Integers | None) -> Callable[[int], str]:
    """Made apart, so that a sample does not keep its reader alive."""
    return lambda row: f"In {origin} {lines.at(row if rows is None else rows[row])}"
