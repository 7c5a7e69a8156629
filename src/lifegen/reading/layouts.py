"""From columns with roles to the rows of a Sample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.samples.sample import Sample, row_problem, with_scheme, with_source
from lifegen.samples.schemes import Inspection, Progressive
from lifegen.support.arguments import Floats, Integers
from lifegen.support.tables import plural, printable

from .extras import factor, is_measured, measures, modes
from .grid import Grid
from .names import key
from .numbers import decimal_mark, numbers
from .options import Options, spelled
from .roles import find_roles, named
from .states import BETWEEN, FOUND_FAILED, SURVIVED, mode_states, states


class Reading(NamedTuple):
    sample: Sample
    columns: dict[str, Any]  # an array for each name asked for, with a cell for each row


class Reader:
    """Reads every cell once; `sample` then takes any selection of the rows."""

    def __init__(self, grid: Grid, options: Options, names: Sequence[str] = ()) -> None:
        kept = {name: named(grid, name, "a column asked for") for name in names}
        self.grid, self.roles = grid, find_roles(grid, options, list(kept.values()))
        numeric = {r: c for r, c in self.roles.items() if r not in ("status", "mode", "by")}
        measured = [c for c in kept.values() if c is not self.roles.get("mode") and is_measured(c)]
        decimal = options.decimal or decimal_mark(grid, [*numeric.values(), *measured])
        grid.notes += ["decimal commas"] * (decimal == ",")
        read = {role: numbers(grid, column, decimal) for role, column in numeric.items()}
        self.values = {role: values for role, (values, _) in read.items()}
        for role, (values, marks) in read.items():
            if role != "time" or self.roles.keys() & {"failures", "removals"}:
                self._refuse(marks != 0, role, "has a mark of censoring. Give a plain number")
            if role in ("count", "failures", "removals"):
                is_whole = (values >= 0) & (values < 2.0**53) & (values == np.floor(values))
                remedy = f"Give one, 0 or more, or {spelled('ignore', self.roles[role].name)}"
                self._refuse(~is_whole, role, f"is not a whole number of units. {remedy}")
        fates = states(grid, self.roles["status"], options) if "status" in self.roles else None
        is_plain = "time" in read and not read["time"].marks.any()
        if fates is None and "mode" in self.roles and is_plain:
            fates = mode_states(self.roles["mode"], options)
        if "lower" in read:
            self.lower, self.upper = self._intervals(fates, "lower" in options.named)
        else:
            self.lower, self.upper = self._times(read["time"].marks, fates)
        entry = self.values.get("entry")
        self.entry = None if entry is None else np.where(np.isnan(entry), -np.inf, entry)
        if entry is not None and (blank := np.isnan(entry).sum()):
            grid.notes.append(
                f"took {plural(blank, 'row')} with no entry as watched from the start"
            )
        self._check_rows()
        self.extras = {
            name: modes(grid, column, self.upper < np.inf)
            if column is self.roles.get("mode")
            else measures(grid, column, decimal)
            if column in measured
            else factor(grid, column)
            for name, column in kept.items()
        }
        how = ", ".join(
            role if key(column.name) == role else f"{role} from {column.name[:40]!r}"
            for role, column in self.roles.items()
        )
        rows = plural(len(grid.lines), "row")
        self.source = printable("; ".join([f"{grid.origin}: {rows} of {how}", *grid.notes]))

    def _refuse(self, wrong: Any, role: str, problem: str) -> None:
        if wrong.any():
            row, column = int(wrong.argmax()), self.roles[role]
            raise self.grid.error(f"{column.cell(row)[:40]!r} in {column} {problem}", row)

    def _times(self, marks: Integers, fates: Integers | None) -> tuple[Floats, Floats]:
        times = self.values["time"]
        self._refuse(~np.isfinite(times), "time", "is no time. Give one, or remove the row")
        if fates is not None:
            self._refuse(fates == BETWEEN, "status", "needs two ends. Give start and end columns")
            conflict = (marks != 0) & (marks != fates)
            self._refuse(conflict, "time", "contradicts the row's status. Correct one of them")
        fates = marks if fates is None else fates
        return np.where(fates == FOUND_FAILED, -np.inf, times), np.where(
            fates == SURVIVED, np.inf, times
        )

    def _intervals(self, fates: Integers | None, is_named: bool) -> tuple[Floats, Floats]:
        lower, upper = self.values["lower"], self.values["upper"]
        lower, upper = (
            np.where(np.isnan(lower), -np.inf, lower),
            np.where(np.isnan(upper), np.inf, upper),
        )
        both_open = (lower == -np.inf) & (upper == np.inf)
        self._refuse(both_open, "lower", "and the other end are both open. Give a time")
        if fates is None:
            return lower, upper
        start, end = self.roles["lower"], self.roles["upper"]
        closed = (fates == SURVIVED) & (upper < np.inf)
        if key(end.name) in ("stop", "tstop") and np.isfinite(upper).all() and not is_named:
            # R's counting-process form: watched from start to stop.
            self.roles["entry"], self.roles["time"] = (
                self.roles.pop("lower"),
                self.roles.pop("upper"),
            )
            self.values["entry"], self.values["time"] = lower, upper
            return self._times(np.zeros_like(fates), fates)
        if (closed & (lower < upper) & (lower > -np.inf)).any() and not (
            is_named or key(start.name) == "lastinspected"
        ):
            raise self.grid.error(
                f"beside a status, {start} could start an interval or a watch. Say which: "
                f"{spelled('lower', start.name)}, or {spelled('entry', start.name)} with "
                f"{spelled('time', end.name)}"
            )
        self._refuse(
            (fates != SURVIVED) & (upper == np.inf), "status", "has an open end. Correct one"
        )
        self._refuse(closed & (lower > upper), "lower", "is after its end. Swap or correct them")
        lower = np.where(closed, upper, np.where(fates == FOUND_FAILED, -np.inf, lower))
        return lower, np.where(closed, np.inf, upper)

    def _check_rows(self) -> None:
        lower, upper = self.lower, self.upper
        wrong = (lower > upper) | ((lower == upper) & np.isinf(lower))
        if self.entry is not None:
            timed = (lower == upper) | (upper == np.inf)
            wrong |= np.where(timed, self.entry > lower, self.entry >= upper)
        if wrong.any():
            row = int(wrong.argmax())
            entry = -np.inf if self.entry is None else float(self.entry[row])
            raise self.grid.error(row_problem(float(lower[row]), float(upper[row]), entry), row)

    def sample(self, chosen: Any) -> Reading:
        rows = np.arange(len(self.lower))[chosen]
        if self.roles.keys() & {"failures", "removals"}:
            sample, rows = self._table(rows)
        else:
            count, entry = self.values.get("count"), self.entry
            columns = self.lower, self.upper, count, entry
            sample = Sample(*(None if c is None else c[chosen] for c in columns))  # type: ignore[arg-type]
        if not sample.n:
            raise self.grid.error("has no units: every count is 0. Give at least one")
        origin, lines = f"{self.grid.origin}, {self.grid.unit}", self.grid.lines[rows]
        with_source(sample, self.source, lambda row: f"In {origin} {lines[row]}")
        return Reading(sample, {name: cells[rows] for name, cells in self.extras.items()})

    def _table(self, rows: Integers) -> tuple[Sample, Integers]:
        """Failures and removals, with the scheme that they imply if they are one whole test."""
        inspected, plain = (
            "failures" in self.roles,
            self.entry is None and "lower" not in self.roles,
        )
        if inspected and "lower" not in self.roles:
            rows = rows[np.argsort(self.upper[rows], kind="stable")]
        lower, upper = self.lower[rows], self.upper[rows]
        failures = self.values.get("failures", self.values.get("count", np.ones(len(self.lower))))[
            rows
        ]
        removals = self.values.get("removals", np.zeros(len(self.lower)))[rows]
        if inspected and "lower" not in self.roles:
            lower = np.append(-np.inf, upper[:-1])
            if (lower == upper).any():
                raise self.grid.error(
                    "this inspection time stands twice. Join the rows, or read the groups apart "
                    "with lg.read_groups (--by)",
                    int(rows[np.argmax(lower == upper)]),
                )
        count = np.append(failures, removals)
        kept = count > 0 if count.any() else np.s_[:]
        left_at = np.where(upper < np.inf, upper, lower)
        sample = Sample(
            np.append(lower, left_at)[kept],
            np.append(upper, np.full(len(rows), np.inf))[kept],
            count[kept],
            None if self.entry is None else np.tile(self.entry[rows], 2)[kept],
        )
        if plain and inspected and sample.n:
            with_scheme(sample, Inspection.observed(upper, failures, removals))
        elif plain and (failures == 1).all() and (np.diff(upper) >= 0).all():
            with_scheme(sample, Progressive(removals.tolist()))
        return sample, np.tile(rows, 2)[kept]
