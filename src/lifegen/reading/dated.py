"""Lives from the dates on which they began and ended."""

from __future__ import annotations

import numpy as np

from lifegen.support.arguments import Floats

from .cells.dates import Calendar, holds_dates
from .cells.numbers import DURATION, Numbers
from .cells.states import FAILED, SURVIVED, says_survived
from .grid import Codes, Grid
from .options import AGES, DATES, Options, spelled
from .roles import Roles


class Dated:
    """Turns each column of dates into the seconds since its unit was installed."""

    def __init__(self, grid: Grid, roles: Roles, options: Options) -> None:
        self.grid, self.roles, self.options = grid, roles, options
        columns = {
            role: column
            for role, column in roles.items()
            if role in DATES or (role in AGES and holds_dates(column))
        }
        self.calendar = calendar = Calendar(grid, columns.values(), options.dates)
        self.start = calendar.seconds(roles["installed"])
        grid.refuse(
            np.isnan(self.start), roles["installed"], "is no date. Give one, or remove the row"
        )
        self.seconds: dict[str, Floats] = {}
        for role, column in columns.items():
            blanks = (
                filter(says_survived, calendar.labels[column][0]) if role != "installed" else ()
            )
            self.seconds[role] = calendar.seconds(column, blanks) - self.start
            if role == "entry":  # it was watched from the start
                self.seconds[role][self.seconds[role] <= 0] = np.nan
            problem = f"is before the date in {roles['installed']}. Correct one of them"
            grid.refuse(self.seconds[role] < 0, column, problem)
        if options.cutoff is not None and "cutoff" not in roles:
            self.seconds["cutoff"] = self._until("cutoff", options.cutoff)
            grid.notes.append(f"took the table to hold only what had failed by {options.cutoff}")

    def _until(self, option: str, date: object) -> Floats:
        """Each unit's age at a date, after which nothing may have happened."""
        instant, latest = self.calendar.option(option, str(date))
        ages = instant - self.start
        for role in DATES:
            if role in self.seconds:
                late = self.seconds[role] + self.start > latest
                problem = f"is after {option}, which is {date}. Correct one of them"
                self.grid.refuse(late, self.roles[role], problem)
                ages = np.fmax(ages, self.seconds[role])
        return ages

    def lives(self, fates: Codes | None) -> Codes | None:
        """Work out the column "time" if the table has none, and return the fates."""
        grid, roles, as_of = self.grid, self.roles, self.options.as_of
        if roles.keys() & {"time", "lower"}:
            if as_of is not None:
                raise grid.error("as_of needs dates of failure. Give failed_on, or leave it out")
            return fates
        unknown = np.full(grid.size, np.nan)
        failed, seen = (self.seconds.get(role, unknown) for role in ("failed_on", "last_seen"))
        has_failed = ~np.isnan(failed)
        if fates is None:
            fates = np.where(has_failed, FAILED, SURVIVED)
        elif "failed_on" in roles:
            clash = has_failed & (fates == SURVIVED)
            grid.refuse(
                clash, roles["failed_on"], "contradicts the row's status. Correct one of them"
            )
        ages = np.where(has_failed, failed, seen)
        column = roles.get("failed_on") or roles["last_seen"]
        grid.refuse(
            np.isnan(ages) & (fates != SURVIVED),
            column,
            "is no date, but the unit failed. Give one",
        )
        running = np.isnan(ages)
        if as_of is None and self.options.cutoff is not None and "cutoff" not in roles:
            ages[running] = self.seconds["cutoff"][running]  # to be refused as survivors
        elif as_of is not None:
            ages[running] = self._until("as_of", as_of)[running]
            grid.notes.append(f"took the {running.sum():,} with no last date as running on {as_of}")
        elif running.any():
            raise grid.error(
                f"{column} has no date, so this unit was still running. Say on which day, as in "
                f"{spelled('as_of', '2024-06-30')}",
                int(running.argmax()),
            )
        if (fates != SURVIVED).all() and "cutoff" not in self.seconds and "cutoff" not in roles:
            grid.notes.append("no unit survives: if only failures are listed, give cutoff a date")
        self.seconds["time"] = ages
        return fates

    def ages(self) -> dict[str, Numbers]:
        every = np.ones(self.grid.size, bool)
        return {
            role: Numbers(seconds, np.zeros(self.grid.size, np.int8), {DURATION: every})
            for role, seconds in self.seconds.items()
            if role in AGES
        }
