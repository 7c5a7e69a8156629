"""Tables in which a unit has several rows: repair histories, readings, and stress in steps.

Such rows are not separate lives. A label may also repeat in a table of lives, as that of a group or
of a place on a rig, so its name and the pattern of its rows are weighed together.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.support.arguments import Integers
from lifegen.support.tables import plural

from .grid import MISSING, Codes, Column
from .lives import Lives
from .names import IDENTITIES, names_label, names_stress, words
from .options import spelled
from .roles.finder import Finder, is_numeric
from .units import unit_spelled

_JUDGED = 10_000  # rows, from the top
_NUMBERS = {"no", "nr", "num", "number", "id"}
_UNITS = {*IDENTITIES, "unit", "asset", "tag"}
_MACHINES = {"device", "component", "motor", "pump", "engine", "vehicle", "machine", "system"}
_MACHINES |= {"item", "part", "cell", "sample", "bearing"}
_REFUSED, _WARNED = 3, 2  # by the weights of a name and of a pattern together
_FIRST_FAILURES = "Give each unit one row, with its first failure or the end of its watch"

Pairs = tuple[Integers, Integers]  # rows, and the next row of each one's unit


def _naming(column: Column) -> int | None:
    """2 if a column's name says that it names units, 1 if it may, and 0 if it is unknown text."""
    said = set(words(column.name))
    things = said - _NUMBERS
    if things <= _UNITS | _MACHINES and (things or "id" in said):
        return 2 if things <= _UNITS or said & {"id", "serial", "sn"} else 1
    is_unknown = not (names_label(column.name) or names_stress(column.name))
    return 0 if is_unknown and ("id" in said or not is_numeric(column)) else None


class Repeats:
    """`asked` are the columns of terms and groups."""

    def __init__(self, finder: Finder, lives: Lives, asked: Sequence[Column]) -> None:
        self.finder, self.grid, self.asked = finder, finder.grid, asked
        self.size = size = min(self.grid.size, _JUDGED)
        self.ends, self.survived = lives.ends(size)
        self.entry = None if lives.entry is None else lives.entry[:size]
        self.is_grouped = "count" in lives.values and (lives.values["count"][:size] > 1).any()

    def check(self) -> None:
        named = [(c, weight) for c in self.finder.spare if (weight := _naming(c)) is not None]
        for column, weight in sorted(named, key=lambda pair: -pair[1]):
            if (units := self._units(column)) is None:
                continue
            pairs = _pairs(units, self.ends)
            if self._continue(*pairs):
                self._judge_spells(*pairs, f" of {column}")
                return
            if not self.is_grouped and self._judge(column, weight, units):
                return
        if not any(map(_naming, self.finder.ignored)) and (links := self._links()):
            self._judge_spells(*links, "")

    def _codes(self, column: Column) -> Codes:
        return column.head(self.size).labels()[1]

    def _units(self, column: Column) -> Codes | None:
        """Each row's unit, if any has several rows. One with no label stands alone."""
        labels, codes = column.head(self.size).labels()
        if len(labels) == self.size or all(map(unit_spelled, labels)):
            return None
        is_bare = np.array([label.lower() in MISSING for label in labels])[codes]
        units = np.where(is_bare, -1 - np.arange(self.size), codes)
        return units if len(np.unique(units)) < self.size else None

    def _continue(self, before: Integers, after: Integers) -> bool:
        """Whether each unit's rows take up its watch where the last one left it."""
        if self.entry is None:
            return False
        gaps = self.entry[after] - self.ends[before]
        return bool((gaps >= 0).all() and 2 * np.count_nonzero(gaps) <= len(gaps))

    def _stresses(self) -> list[Column]:
        return [*self.asked, *(c for c in self.finder.spare if names_stress(c.name))]

    def _links(self) -> Pairs | None:
        """With no labels: each late row starts where the row above it ends, or a survivor's."""
        if self.entry is None or len(late := np.flatnonzero(self.entry > 0)) < 2:
            return None
        if late[0] and (self.entry[late] == self.ends[late - 1]).all():
            return late - 1, late
        left = np.flatnonzero(self.survived & np.isin(self.ends, self.entry[late]))
        levels = list(map(self._codes, self._stresses()))
        left, late = (
            rows[np.lexsort([*(codes[rows] for codes in levels), ages[rows]])]
            for rows, ages in ((left, self.ends), (late, self.entry))
        )
        return (left, late) if np.array_equal(self.ends[left], self.entry[late]) else None

    def _judge_spells(self, before: Integers, after: Integers, of: str) -> None:
        grid = self.grid
        if (again := ~self.survived[before]).any():
            raise grid.error(
                f"this row goes on with a unit{of} after its failure, so the table looks like a "
                f"repair history. {_FIRST_FAILURES}",
                int(after[again].min()),
            )
        for column in self._stresses():
            codes = self._codes(column)
            if (changed := codes[before] != codes[after]).any():
                aside = "" if column in self.asked else f", or {spelled('ignore', column.name)}"
                raise grid.error(
                    f"{column} changes within a unit{of}, so the table looks like a step-stress "
                    f"test, and a fit takes each unit's stress as constant. Give units that "
                    f"stayed at one stress{aside}",
                    int(after[changed].min()),
                )
        grid.notes.append("some units have several rows, each of which counts as a unit here")

    def _judge(self, column: Column, weight: int, units: Codes) -> bool:
        """Refuse, or warn and return True."""
        grid, others = self.grid, [c for c in self.finder.spare if c is not column]
        before, after = _pairs(units, np.arange(self.size))
        groups = [self._codes(c) for c in (*self.asked, *others)]
        groups = [codes for codes in groups if 2 * (codes.max() + 1) <= self.size]
        if "installed" in self.finder.roles:  # a new part may take an old one's number
            groups.append(self._codes(self.finder.roles["installed"]))
        is_reading = self._are_readings(units, others, (before, after))
        if not is_reading and np.unique([units, *groups], axis=1).shape[1] == self.size:
            return False  # as when each lot has its own units 1, 2, 3
        is_rising = (self.ends[after] > self.ends[before]).all() and (np.diff(self.ends) < 0).any()
        is_rising &= len(np.unique(units[after])) > 1
        pattern = 2 if is_reading or self._are_histories(units) else int(is_rising)
        if not weight and (pattern < 2 or len(np.unique(units)) < 3):
            return False
        row, separate = int(after.min()), spelled("ignore", column.name)
        repeat = f"{column.cell(row)[:40]!r} in {column} stands in several rows"
        if weight + pattern >= _REFUSED:
            looks = (
                "degradation readings. Give each unit one row, with the age at which it crossed "
                "its limit or was last read"
                if is_reading
                else f"a repair history, or repeated inspections. {_FIRST_FAILURES}"
            )
            raise grid.error(
                f"{repeat}, so the table looks like {looks}; or if each row is a separate life, "
                f"give {separate}",
                row,
            )
        if weight + pattern >= _WARNED:
            grid.doubt(
                f"took {plural(len(after), 'repeat')} in {column.name[:40]!r} as separate units",
                f"{repeat}, which were taken as separate lives. If they are repairs or readings of "
                f"one unit, give it one row; if not, give {separate}",
            )
        return weight + pattern >= _WARNED

    def _are_histories(self, units: Codes) -> bool:
        """Whether each unit has one row as a survivor, and no failure after it."""
        _, units = np.unique(units, return_inverse=True)
        last = np.full(units.max() + 1, -np.inf)
        np.maximum.at(last, units, self.ends)
        once = np.bincount(units, self.survived) == 1
        at_end = np.bincount(units, self.survived & (self.ends == last[units])) == 1
        share = 1 if self.size == self.grid.size else 0.5  # the rest may end further down
        return bool((once & at_end).mean() >= share)

    def _are_readings(self, units: Codes, others: list[Column], pairs: Pairs) -> bool:
        """Whether units are met once at each of the same ages, with a number that changes."""
        if self.survived.any() or np.unique([units, self.ends], axis=1).shape[1] < self.size:
            return False
        if 2 * len(np.unique(self.ends)) > self.size:
            return False
        measures = [self._codes(column) for column in others if is_numeric(column)]
        return any((codes[pairs[0]] != codes[pairs[1]]).mean() > 0.5 for codes in measures)


def _pairs(units: Codes, order: Any) -> Pairs:
    rows = np.lexsort([order, units])
    same = units[rows[1:]] == units[rows[:-1]]
    return rows[:-1][same], rows[1:][same]
