"""From a grid to samples: any selection of its rows, with the columns asked for."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from lifegen.samples.sample import REGROUPED, Sample, with_scheme, with_source
from lifegen.samples.schemes import Inspection, Progressive
from lifegen.samples.spells import joined
from lifegen.support.arguments import Floats, Integers
from lifegen.support.columns import Described, crossed
from lifegen.support.errors import DataError, DataWarning, warn
from lifegen.support.tables import plural, printable

from .cells.dates import holds_dates
from .cells.numbers import decimal_mark
from .cells.states import FAILED, FOUND_FAILED
from .charts import Chart
from .extras import is_measured, modes, stress_columns
from .grid import Column, Grid, Lines
from .lives import Lives, check_cells
from .names import key
from .options import AGES, COUNTS, LISTS, Options
from .repeats import check_repeats
from .roles import Finder, Roles, account_for_the_rest, find_chart, find_lives, named
from .sources.margins import drop_totals, drop_units
from .spells import find_units
from .unused import Unused, find_unused, parting

# When start-stop rows with a unit's id become one life, with that unit's history of stress.
Joins: TypeAlias = Literal["never", "steps", "always"]


class Reading(NamedTuple):
    sample: Sample
    columns: Described  # an array for each name asked for, with a cell for each row


class Survey(NamedTuple):
    """A Reading, and the other columns in which its units differ."""

    sample: Sample
    columns: Described
    unused: list[Unused]


class Reader:
    """Reads every cell once, and empties the grid. `reading` then takes any of the rows."""

    def __init__(
        self,
        grid: Grid,
        options: Options,
        names: Sequence[str] = (),
        joins: Joins = "never",
        surveys: bool = False,
    ) -> None:
        if options.id is not None and joins == "never":
            raise DataError(
                "id joins the start-stop rows of a regression, and has no use here. Leave it out, "
                "or use lg.regress or `lifegen regress`."
            )
        drop_units(grid)
        drop_totals(grid)
        kept = {name: named(grid, name, "a column asked for") for name in names}
        asked = list(kept.values())
        finder = Finder(grid, options, asked)
        self.grid, self.size, roles = grid, grid.size, finder.roles
        if not (chart := find_chart(finder)):
            find_lives(finder)
        account_for_the_rest(finder)
        returns = chart.returns if chart else []
        check_cells(grid, roles, asked + returns)
        stresses = [column for column in asked if column is not roles.get("mode")]
        numeric = [c for role, c in roles.items() if role in AGES + COUNTS and not holds_dates(c)]
        numeric += filter(is_measured, stresses)
        # Among counts a comma can only group digits, but a point may start decimals of 0.
        numeric += [c for c in (chart.shipped, *returns) if b"." in c.text] if chart else []
        decimal = options.decimal or decimal_mark(grid, numeric)
        if decimal == ",":
            grid.notes.append("decimal commas")
        self.chart = chart and Chart(grid, chart, options, decimal)
        self.modes = [name for name, column in kept.items() if column not in stresses]
        self.extras = stress_columns(
            grid, {n: c for n, c in kept.items() if c in stresses}, decimal
        )
        self.units = None
        if not chart:
            self.lives = lives = Lives(grid, roles, options, decimal)
            if joins != "never":
                self.units = find_units(finder, lives, stresses if joins == "steps" else None)
            if self.units is None:
                check_repeats(finder, lives, stresses + ([roles["by"]] if "by" in roles else []))
        for name in self.modes:
            failed = (
                lives.values["failures"] > 0 if "failures" in lives.values else lives.upper < np.inf
            )
            self.extras[name] = modes(grid, kept[name], failed)
        self.groups = roles["by"].labels() if "by" in roles else None
        if self.groups and "" in self.groups[0]:
            row = int(np.argmax(self.groups[1] == self.groups[0].index("")))
            raise grid.error(f"{roles['by']} is empty. Give the row's group", row)
        self.source = _source(grid, roles, returns)
        self.unused = list(find_unused(finder, asked)) if surveys else []
        for column in grid.columns:  # the text is as large as the file
            column.text = b""
        for doubt in grid.doubts:
            warn(printable(doubt), DataWarning)

    def reading(self, rows: Integers | None = None) -> Reading:
        """Of the rows given, or of all."""
        return Reading(*self.survey(rows)[:2])

    def survey(self, rows: Integers | None = None) -> Survey:
        given = self.size if rows is None else len(rows)
        sample, rows = self._chart(self.chart, rows) if self.chart else self._lives(rows)
        if not sample.n:
            raise self.grid.error("has no units: every count is 0. Give at least one")
        # Columns of the same table would then pass for the sample's.
        is_regrouped = rows is not None and len(rows) == given and (np.diff(rows) <= 0).any()
        source = f"{self.source}; {REGROUPED}" if is_regrouped and not self.extras else self.source
        place = _locator(f"{self.grid.origin}, {self.grid.unit}", self.grid.lines, rows)
        with_source(sample, source, (self.chart or self.lives).measure, place)
        columns = copy.copy(self.extras)
        for name, cells in self.extras.items():
            columns[name] = cells if rows is None else cells[rows]
        for name in self.modes:
            columns[name] = np.where(sample.upper < np.inf, columns[name], "")
        unused = parting(self.unused, sample, rows)
        if self.units is None:
            return Survey(sample, columns, unused)
        labels, codes = self.units[0], self.units[1][np.s_[:] if rows is None else rows]
        return Survey(*joined(sample, columns, codes, lambda row: labels[codes[row]]), unused)

    def _chart(self, chart: Chart, rows: Integers | None) -> tuple[Sample, Integers]:
        chosen = np.arange(self.size) if rows is None else rows
        lower, upper, count, rows = chart.lives(chosen, list(self.extras.values()))
        return Sample(lower, upper, count), rows

    def _lives(self, rows: Integers | None) -> tuple[Sample, Integers | None]:
        """The sample, and the table's row for each of its own; None if those are the same."""
        lives, chosen = self.lives, np.s_[:] if rows is None else rows
        if lives.has_split_rows:
            rows = np.arange(self.size)[chosen]
            return self._table(rows) if lives.is_table else self._lists(rows)
        fates = lives.fates
        if fates is not None and lives.values.keys() == {"time"} and fates.min() > FOUND_FAILED:
            return Sample.right_censored(
                lives.values["time"][chosen], fates[chosen] == FAILED
            ), rows
        count = lives.values["count"][chosen] if "count" in lives.values else None
        return self._sample(lives.lower[chosen], lives.upper[chosen], count, chosen), rows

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
        is_one_test = not values.keys() & {"lower", "tested"}
        inspected = is_one_test and "failures" in values
        plain = is_one_test and lives.entry is None and lives.cutoff is None
        if inspected:
            rows = rows[np.argsort(lives.upper[rows], kind="stable")]
        lower, upper = lives.lower[rows], lives.upper[rows]
        failures = values.get("failures", values.get("count", np.ones(self.size)))[rows]
        removals = values.get("removals", np.zeros(self.size))[rows]
        if inspected:
            lower, tests = self._since_last(rows, upper)
            plain = plain and tests == 1
        elif "tested" in values:
            lower = np.full(len(rows), -np.inf)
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
        _, tests = crossed(stresses, len(rows))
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


def _source(grid: Grid, roles: Roles, returns: list[Column]) -> str:
    parts = [
        role if key(column.name) == role else f"{role} from {column.name[:40]!r}"
        for role, column in roles.items()
    ]
    if returns:
        parts.append(f"returns from {returns[0].name[:40]!r} to {returns[-1].name[:40]!r}")
    rows = plural(grid.size, "row" if grid.unit != "value" else "value")
    return printable("; ".join([f"{grid.origin}: {rows} of {', '.join(parts)}", *grid.notes]))


def _locator(origin: str, lines: Lines, rows: Integers | None) -> Callable[[int], str]:
    """Made apart, so that a sample does not keep its reader alive."""
    return lambda row: f"In {origin} {lines.at(row if rows is None else rows[row])}"
