"""Read every cell of the columns that have a role, and check each row."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lifegen.samples.sample import row_problem
from lifegen.support.arguments import Floats
from lifegen.support.tables import plural

from .ages import in_one_unit, with_marks
from .cells.numbers import Numbers, is_error, not_a_number, numbers
from .cells.states import BETWEEN, FOUND_FAILED, SURVIVED, mode_states, says_survived, states
from .dated import Dated
from .grid import Codes, Column, Flags, Grid
from .names import THINGS, key
from .options import AGES, COUNTS, LISTS, Options, spelled
from .roles import Roles
from .sources.body import error_problem
from .units import DAYS


def check_cells(grid: Grid, roles: Roles, others: list[Column]) -> None:
    """Refuse a spreadsheet's errors, and merged cells that could mean two things."""
    for column in (*roles.values(), *others):
        if b"#" in column.text and (cell := next(filter(is_error, column.shapes), None)):
            row = next(row for row, each in enumerate(column.cells()) if each == cell)
            raise grid.error(error_problem(cell, column), row)
    for line, columns, is_tall in grid.merges:
        held = [role for role, column in roles.items() if column in columns]
        shared = {roles[role] for role in held}
        if (is_tall and {*held} & {*COUNTS, *LISTS}) or (
            len(shared) > 1 and {*held} != {"lower", "upper"}
        ):
            raise grid.error_at(
                line,
                f"the merged cell in {roles[held[0]]} could hold for each of its cells or for all "
                "together. Unmerge it, and fill in each",
            )


class Lives:
    """The grid's rows as numbers: `values` by role, and each row's `lower` and `upper` end."""

    def __init__(self, grid: Grid, roles: Roles, options: Options, decimal: str) -> None:
        self.grid, self.roles = grid, roles
        dated = Dated(grid, roles, options) if "installed" in roles else None
        fates = states(grid, roles["status"], options) if "status" in roles else None
        read = {
            role: with_marks(grid, column, numbers(grid, column, decimal), options)
            for role, column in roles.items()
            if role in AGES and not (dated and role in dated.seconds)
        }
        is_marked = "time" in read and read["time"].marks.any()
        if (
            fates is None
            and "mode" in roles
            and not (
                is_marked or {"lower", "failed_on", "failures", "removals", *LISTS} & roles.keys()
            )
        ):
            fates = mode_states(grid, roles["mode"], options)
        if dated:
            fates = dated.lives(fates)
            read |= dated.ages()
        has_lists = not roles.keys().isdisjoint(LISTS)
        self.is_table = bool(roles.keys() & {"failures", "removals", "tested"}) and not has_lists
        self.has_split_rows = self.is_table or has_lists  # each into failures and survivors
        for role, each in read.items():
            if (role != "time" or self.is_table) and role != "censored_times":
                self._refuse(each.marks != 0, role, "has a mark of censoring. Give a plain number")
        self.values, self.measure = in_one_unit(grid, roles, read, options, DAYS if dated else None)
        for role in COUNTS:
            if role in roles:
                self.values[role] = self._counts(role, numbers(grid, roles[role], decimal), options)
        if roles.keys() & {"tested", "passed"}:
            self._pass_fail()
        self.fates: Codes | None = None  # only beside one time for each row
        if "lower" in read:
            self._intervals(fates, options)
        elif "time" in read:
            self._times(read["time"].marks, fates)
        else:
            self._lists(read, fates)
        self.entry = self._limit("entry", -np.inf, "watched from the start")
        self.cutoff = self._limit("cutoff", np.inf, "on record whenever it failed")
        self._check_rows(options)

    def _refuse(self, wrong: Flags, role: str, problem: str) -> None:
        """Ages may have come from dates."""
        found = (self.roles.get(each) for each in (role, "failed_on", "last_seen", "installed"))
        if wrong.any():
            self.grid.refuse(wrong, next(filter(None, found)), problem)

    def _counts(self, role: str, read: Numbers, options: Options) -> Floats:
        column, values = self.roles[role], read.values
        for tail, rows in read.tails.items():
            if tail.lower().removesuffix(".") not in THINGS | {"x", "pc", "unit", "piece"}:
                row = int(rows.argmax())
                raise self.grid.error(not_a_number(column, column.cell(row), "."), row)
        self._refuse(read.marks != 0, role, "has a mark of censoring. Give a plain number")
        if lists := [each for each in LISTS if each in self.roles]:  # an empty cell counts nothing
            own = lists if "removals" not in self.roles else [LISTS[role == "removals"]]
            values = np.where(
                np.all([np.isnan(self.values[each]) for each in own], axis=0), 0, values
            )
        remedy = f"Give one, 0 or more, or {spelled('ignore', column.name)}"
        self._refuse(
            ~((values >= 0) & (values < 2.0**53)), role, f"is not a whole number of units. {remedy}"
        )
        fractional = values != np.floor(values)
        if role != "count" or self.is_table:
            self._refuse(fractional, role, f"is not a whole number of units. {remedy}")
        elif (
            options.count is None
            and "weight" not in key(column.name)
            and key(column.name) != "count"
        ):
            choices = f"{spelled('count', column.name)} or {spelled('ignore', column.name)}"
            remedy = f"Correct it, or say whether these are weights: {choices}"
            self._refuse(fractional, role, f"is not a whole number of units. {remedy}")
        elif fractional.any():
            self.grid.notes.append(f"weighted the rows by the fractions in {column.name[:40]!r}")
        return values

    def _pass_fail(self) -> None:
        """Work out the third of the numbers tested, failed and passed."""
        values, last = self.values, "passed" if "passed" in self.roles else "failures"
        if "tested" not in values:
            values["tested"] = values["failures"] + values["passed"]
        elif "failures" not in values:
            values["failures"] = values["tested"] - values["passed"]
        left = values["removals"] = values["tested"] - values["failures"]
        wrong = (left < 0) | (values["failures"] < 0) | (left != values.get("passed", left))
        self._refuse(wrong, last, "does not agree with the number tested. Correct one of them")

    def _limit(self, role: str, none: float, meaning: str) -> Floats | None:
        values = self.values.get(role)
        if values is not None and (blank := np.isnan(values).sum()):
            self.grid.notes.append(f"took {plural(blank, 'row')} with no {role} as {meaning}")
        return None if values is None else np.where(np.isnan(values), none, values)

    def _times(self, marks: Codes, fates: Codes | None) -> None:
        self._refuse(
            ~np.isfinite(self.values["time"]), "time", "is no time. Give one, or remove the row"
        )
        if fates is not None:
            self._refuse(fates == BETWEEN, "status", "needs two ends. Give start and end columns")
            conflict = (marks != 0) & (marks != fates)
            self._refuse(conflict, "time", "contradicts the row's status. Correct one of them")
        self.fates = marks if fates is None else fates

    # With one time for each row, a large sample is made without these two.
    @cached_property
    def lower(self) -> Floats:
        return np.where(self.fates == FOUND_FAILED, -np.inf, self.values["time"])

    @cached_property
    def upper(self) -> Floats:
        return np.where(self.fates == SURVIVED, np.inf, self.values["time"])

    def ends(self, size: int) -> tuple[Floats, Flags]:
        """The last age of each of the first rows, and whether its units survived it."""
        if self.fates is not None:
            return self.values["time"][:size], self.fates[:size] == SURVIVED
        survived = self.upper[:size] == np.inf
        return np.where(survived, self.lower[:size], self.upper[:size]), survived

    def _lists(self, read: dict[str, Numbers], fates: Codes | None) -> None:
        """A row may hold a failure and a survivor. `lower` and `upper` describe its first."""
        none = np.full(self.grid.size, np.nan)
        failed, censored = (self.values.setdefault(role, none) for role in LISTS)
        for role in read.keys() & {*LISTS}:
            self._refuse(
                np.isinf(self.values[role]), role, "is no time. Give one, or clear the cell"
            )
            self._refuse(read[role].marks < 0, role, "is not a survivor's time. Correct it")
        has_failed, first = ~np.isnan(failed), next(role for role in LISTS if role in read)
        if len(self.roles.keys() - {*LISTS}) or len(read.keys() & {*LISTS}) == 1:
            lost = ~has_failed & np.isnan(censored)
            self._refuse(
                lost, first, "is no time, and the row has no other. Give one, or remove the row"
            )
        elif (lost := ~has_failed & np.isnan(censored)).any():
            self.grid.notes.append(f"skipped {plural(lost.sum(), 'row')} with no time")
        if (has_failed & ~np.isnan(censored)).any():  # two lists, in which a gap may be a loss
            gaps = sum(
                int(np.isnan(times[: np.flatnonzero(~np.isnan(times))[-1]]).sum())
                for times in (failed, censored)
            )
            if gaps:
                self.grid.notes.append(f"skipped {plural(gaps, 'empty cell')} within the lists")
        if fates is not None:
            clash = (has_failed & (fates != 0)) | (~np.isnan(censored) & (fates != SURVIVED))
            self._refuse(clash, "status", "contradicts the column of the row's time. Correct one")
        self.lower, self.upper = np.fmin(failed, censored), np.where(has_failed, failed, np.inf)

    def _intervals(self, fates: Codes | None, options: Options) -> None:
        lower, upper = self.values["lower"], self.values["upper"]
        self.lower = lower = np.where(np.isnan(lower), -np.inf, lower)
        self.upper = upper = np.where(np.isnan(upper), np.inf, upper)
        both_open = (lower == -np.inf) & (upper == np.inf)
        self._refuse(both_open, "lower", "and the other end are both open. Give a time")
        if fates is None:
            return
        start, end, is_named = self.roles["lower"], self.roles["upper"], options.lower is not None
        closed = (fates == SURVIVED) & (upper < np.inf)
        if key(end.name) in ("stop", "tstop") and np.isfinite(upper).all() and not is_named:
            # R's counting-process form: watched from start to stop.
            self.roles["entry"], self.roles["time"] = (
                self.roles.pop("lower"),
                self.roles.pop("upper"),
            )
            self.values["entry"], self.values["time"] = lower, upper
            del self.lower, self.upper
            self._times(np.zeros_like(fates), fates)
            return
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
        self.lower = np.where(closed, upper, np.where(fates == FOUND_FAILED, -np.inf, lower))
        self.upper = np.where(closed, np.inf, upper)

    def _check_rows(self, options: Options) -> None:
        if (mode := self.roles.get("mode")) and not options.has_codes and not self.is_table:
            labels, codes = mode.labels()
            survived = np.array([says_survived(label) for label in labels])[codes]
            self._refuse(
                survived & (self.upper < np.inf),
                "mode",
                "contradicts the row's failure. Correct one",
            )
        if self.cutoff is not None:
            self._refuse_survivors(self.cutoff < np.inf)
        elif self.fates is not None and self.entry is None:
            return
        lower, upper = self.lower, self.upper
        entry = np.broadcast_to(-np.inf if self.entry is None else self.entry, lower.shape)
        cutoff = np.broadcast_to(np.inf if self.cutoff is None else self.cutoff, lower.shape)
        timed = (lower == upper) | (upper == np.inf) | (LISTS[0] in self.values)
        wrong = (lower > upper) | ((lower == upper) & np.isinf(lower)) | (upper > cutoff)
        wrong |= np.where(timed, entry > lower, entry >= upper) | (entry >= cutoff)
        if wrong.any():
            row = int(wrong.argmax())
            ends = (float(each[row]) for each in (lower, upper, entry, cutoff))
            raise self.grid.error(row_problem(*ends), row)

    def _refuse_survivors(self, has_cutoff: Flags) -> None:
        survives = self.upper == np.inf
        for role in self.values.keys() & {"removals", "censored_times"}:
            survives |= self.values[role] > 0
        if (wrong := survives & has_cutoff).any():
            column = self.roles.get("cutoff")
            remedy = spelled("ignore", column.name) if column else "as_of in its place"
            raise self.grid.error(
                "this unit survived, but under a cutoff only failures are on record. If the "
                f"cutoff is merely where the watch ended, give {remedy}",
                int(wrong.argmax()),
            )
