"""Tables in which a unit has several rows: repair histories, readings, and stress in steps.

Such rows are not separate lives. A label may also repeat in a table of lives, as that of a group or
of a place on a rig, so its name and the pattern of its rows are weighed together.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.support.arguments import Integers
from lifegen.support.columns import crossed
from lifegen.support.tables import plural

from .grid import MISSING, Codes, Column, remembered
from .lives import Lives
from .names import IDENTITIES, LOTS, REMARKS, TESTED, key, names_label, names_stress, words
from .options import bare, spelled
from .roles.finder import Finder, is_numeric
from .units import unit_spelled

_JUDGED = 10_000  # rows, from the top
_NUMBERS = {"no", "nr", "num", "number", "id"}
_UNITS = {*IDENTITIES, "unit", "asset", "tag", "dut", "uut"}
_MACHINES = {"motor", "pump", "engine", "vehicle", "machine", "system"}
_KINDS = {"device", "component", "item", "part", "cell", "sample", "bearing", "board"}
# By what a column's name says it labels, surest first: the patterns that are refused, and those
# that are warned of.
_VERDICTS = {
    "unit": ({"readings", "history", "runs"}, {"rising", "none"}),
    "machine": ({"readings", "history"}, {"runs", "rising"}),
    "kind": ({"readings"}, {"history", "runs"}),
    "other": (set(), {"readings", "history"}),
}
_FIRST_FAILURES = "Give each unit one row, with its first failure or the end of its watch"

Pairs = tuple[Integers, Integers]  # rows, and the next row of each one's unit


def check_repeats(finder: Finder, lives: Lives, asked: Sequence[Column]) -> None:
    """`asked` are the columns of terms and groups."""
    if "tested" in lives.values:
        _Rows(finder, lives, asked).check_readouts()
    elif not lives.has_split_rows:
        _Rows(finder, lives, asked).check_units()


def unit_labels(finder: Finder) -> list[tuple[Column, str]]:
    """The spare columns that could name units, each with its kind, the surest first."""
    return [(c, kind) for kind in _VERDICTS for c in finder.spare if _labelled(c) == kind]


@remembered
def _labelled(column: Column) -> str | None:
    """A key of `_VERDICTS`, if the column could name units."""
    said = set(words(column.name))
    things = said - _NUMBERS
    if things <= _UNITS | _MACHINES | _KINDS and (things or "id" in said):
        is_unit = things <= _UNITS or said & {"id", "serial", "sn"}
        return "unit" if is_unit else "machine" if things & _MACHINES else "kind"
    if _is_lot(column) or said & REMARKS:
        return None
    return "other" if "id" in said or names_label(column.name) or not is_numeric(column) else None


def _is_lot(column: Column) -> bool:
    return names_stress(column.name) or bool(LOTS.intersection(words(column.name)))


@remembered
def _first_labels(column: Column) -> tuple[list[str], Codes]:
    return column.head(_JUDGED).labels()


def _codes(column: Column) -> Codes:
    return _first_labels(column)[1]


def row_pairs(units: Codes, *order: Any) -> Pairs:
    """Within a unit, rows go by the last key of `order`, and then by the earlier ones."""
    rows = np.lexsort([*order, units])
    same = units[rows[1:]] == units[rows[:-1]]
    return rows[:-1][same], rows[1:][same]


class _Rows:
    """The first rows of a table, as ages and fates."""

    def __init__(self, finder: Finder, lives: Lives, asked: Sequence[Column]) -> None:
        self.finder, self.grid, self.asked = finder, finder.grid, asked
        self.size = size = min(self.grid.size, _JUDGED)
        self.ends, self.survived = lives.ends(size)
        self.entry = None if lives.entry is None else lives.entry[:size]
        self.values = {role: values[:size] for role, values in lives.values.items()}
        self.count = self.values.get("count", np.ones(size))

    def check_units(self) -> None:
        spare, fullest = self.finder.spare, self.survived if self.survived.any() else slice(None)
        for column, kind in unit_labels(self.finder):
            if (units := self._units(column)) is None:
                continue
            pairs = row_pairs(units, self.ends)
            if self._continue(*pairs):
                self._judge_spells(*pairs, f" of {column}")
                return
            if (self.count[fullest] <= 1).all() and (
                self._judge(column, kind, units) or self._doubt_steps(column, kind, units, pairs)
            ):
                return
        if self.entry is not None and (links := self._links(self.entry)):
            labels = [c for c in spare + self.finder.ignored if _labelled(c) == "unit"]
            if all(self._units(c) is not None or "" in _first_labels(c)[0] for c in labels):
                self._judge_spells(*links, "")

    def check_readouts(self) -> None:
        """A pass-fail table may be one test's readouts, at each of which its units were all met."""
        if self.finder.given & {"tested", "passed"}:
            return
        role = "tested" if "tested" in self.finder.roles else "passed"
        column = self.finder.roles[role]
        tested, failed, name = self.values["tested"], self.values["failures"], key(column.name)
        groups = self._groups([*self.asked, *self.finder.spare])
        for tests in (np.zeros(self.size, int), self._crossed(groups)):
            before, after = row_pairs(tests, self.ends)
            if not (failed[before].any() and (self.ends[after] > self.ends[before]).all()):
                continue
            left = tested[before] - failed[before]
            is_steady = (tested[after] == tested[before]).all() and name == "samplesize"
            if not ((tested[after] <= left).all() or is_steady):
                continue
            problem = (
                f"{column} could count new units at each age, or those of one test that were "
                f"still running. For new units, give {spelled(role, column.name)}; for one test, "
                "give the failures since the last time and the removals at each, in its place"
            )
            if (tested[after] == left).all() or (role == "tested" and name not in TESTED):
                raise self.grid.error(problem)
            self.grid.doubt("guessed that the rows are not readouts of one test", problem)
            return

    def _groups(self, columns: Sequence[Column]) -> list[Codes]:
        """The codes of those columns that have few levels."""
        return [codes for codes in map(_codes, columns) if 2 * (codes.max() + 1) <= self.size]

    def _crossed(self, groups: Sequence[Any]) -> Codes:
        """A code for each combination of levels."""
        codes: Codes = crossed(groups, self.size)[1]
        return codes

    def _are_apart(self, *groups: Any) -> bool:
        """Whether no two rows agree in all of these."""
        return bool(self._crossed(groups).max() + 1 == self.size)

    def _units(self, column: Column) -> Codes | None:
        """Each row's unit, if any has several rows. One with no label stands alone."""
        labels, codes = _first_labels(column)
        if len(labels) == self.size or all(map(unit_spelled, labels)):
            return None
        is_bare = np.array([label.lower() in MISSING for label in labels])[codes]
        units = self._crossed([np.where(is_bare, -1 - np.arange(self.size), codes)])
        return units if units.max() + 1 < self.size else None

    def _continue(self, before: Integers, after: Integers) -> bool:
        """Whether each unit's rows take up its watch where the last one left it."""
        if self.entry is None:
            return False
        gaps = self.entry[after] - self.ends[before]
        return bool((gaps >= 0).all() and 2 * np.count_nonzero(gaps) <= len(gaps))

    def _stresses(self) -> list[Column]:
        return [*self.asked, *(c for c in self.finder.spare if names_stress(c.name))]

    def _links(self, entry: Any) -> Pairs | None:
        """With no labels: each late row starts where the row above it ends, or a survivor's."""
        if len(late := np.flatnonzero(entry > 0)) < 2:
            return None
        # In a test with steps, no row runs through one; among lives that entered late, some do.
        steps = np.unique(entry[late])
        are_steps = (
            np.searchsorted(steps, entry, "right") >= np.searchsorted(steps, self.ends)
        ).all()
        if late[0] and (entry[late] == self.ends[late - 1]).all() and (are_steps or len(late) > 3):
            return late - 1, late
        if not are_steps or self.count.sum() > 100 * _JUDGED:
            return None
        levels = list(map(_codes, self._stresses()))

        def each_unit(rows: Integers, ages: Any) -> Integers:
            rows = rows[np.lexsort([*(codes[rows] for codes in levels), ages[rows]])]
            return np.repeat(rows, np.ceil(self.count[rows]).astype(int))

        left = each_unit(np.flatnonzero(self.survived & np.isin(self.ends, steps)), self.ends)
        late = each_unit(late, entry)
        return (left, late) if np.array_equal(self.ends[left], entry[late]) else None

    def _judge_spells(self, before: Integers, after: Integers, of: str) -> None:
        grid = self.grid
        apart = "" if of else "; or if each row is a separate life, add a column of serial numbers"
        if (again := ~self.survived[before]).any():
            raise grid.error(
                f"this row goes on with a unit{of} after its failure, so the table looks like a "
                f"repair history. {_FIRST_FAILURES}{apart}",
                int(after[again].min()),
            )
        for column in self._stresses():
            codes = _codes(column)
            if (changed := codes[before] != codes[after]).any():
                raise grid.error(
                    f"{column} changes within a unit{of}, so the table looks like a step-stress "
                    "test. Fit it by lg.regress or `lifegen regress`, with that stress in the "
                    "terms, and name a column that has the unit of every row with "
                    f"{bare('id')}{apart}",
                    int(after[changed].min()),
                )
        grid.notes.append("some units have several rows, each of which counts as a unit here")

    def _doubt_steps(self, column: Column, kind: str, units: Codes, pairs: Pairs) -> bool:
        """Warn and return True, if rows that do not follow on may yet be a unit's steps.

        Units that are numbered anew at each stress would seldom fail only once under each number.
        """
        failed = ~self.survived
        if kind == "other" or np.bincount(units, failed).max() > 1:
            return False
        for stress in self._stresses():
            codes = _codes(stress)
            if (codes[pairs[0]] != codes[pairs[1]]).any() and len(np.unique(codes[failed])) > 1:
                self.grid.doubt(
                    f"took the rows of each {column.name[:40]!r} as separate units",
                    f"{stress} changes between rows with the same {column.name[:40]!r}, which were "
                    "taken as separate lives. If they are steps of one unit, give each a start and "
                    "a stop, as ages since the unit's test began; if not, give "
                    f"{spelled('ignore', column.name)}",
                )
                return True
        return False

    def _judge(self, column: Column, kind: str, units: Codes) -> bool:
        """Refuse, or warn and return True."""
        grid, (refused, warned) = self.grid, _VERDICTS[kind]
        if kind == "other" and units.max() < 2:
            return False
        before, after = row_pairs(units, np.arange(self.size))
        pattern = self._pattern(
            units, [c for c in self.finder.spare if c is not column], before, after
        )
        row, separate = int(after.min()), spelled("ignore", column.name)
        repeat = f"{column.cell(row)[:40]!r} in {column} stands in several rows"
        if pattern in refused:
            looks = (
                "degradation readings. Give each unit one row, with the age at which it crossed "
                "its limit or was last read"
                if pattern == "readings"
                else f"a repair history, or repeated inspections. {_FIRST_FAILURES}"
            )
            raise grid.error(
                f"{repeat}, so the table looks like {looks}; or if each row is a separate life, "
                f"give {separate}",
                row,
            )
        if pattern in warned:
            grid.doubt(
                f"took {plural(len(after), 'repeat')} in {column.name[:40]!r} as separate units",
                f"{repeat}, which were taken as separate lives. If they are repairs or readings of "
                f"one unit, give it one row; if not, give {separate}",
            )
        return pattern in warned

    def _pattern(
        self, units: Codes, others: list[Column], before: Integers, after: Integers
    ) -> str:
        """One of those in `_VERDICTS`; or "apart", as when each lot has its own units 1, 2, 3."""
        if self._are_readings(units, others, (before, after)):
            return "readings"
        lots = self._groups([*self.asked, *filter(_is_lot, others)])
        if "installed" in self.finder.roles:  # a new part may take an old one's number
            lots.append(_codes(self.finder.roles["installed"]))
        if self._are_apart(units, *lots):
            return "apart"
        in_order = (self.ends[after] >= self.ends[before]).all()
        if self._are_histories(units) and (in_order or units.max() > 1):  # two may be chance
            return "history"
        is_rising = (self.ends[after] > self.ends[before]).all() and np.ptp(units[after]) > 0
        # Each unit's few rows stand together; a sorted group of lives would be longer.
        are_runs = (after == before + 1).all() and self.size < 5 * (units.max() + 1)
        if is_rising and are_runs and (np.diff(self.ends) < 0).any():
            return "runs"
        if self._are_apart(units, *lots, *self._groups(others)):
            return "apart"
        return "rising" if is_rising else "none"

    def _are_histories(self, units: Codes) -> bool:
        """Whether each unit has one row as a survivor, and no failure after it."""
        last = np.full(units.max() + 1, -np.inf)
        np.maximum.at(last, units, self.ends)
        once = np.bincount(units, self.survived) == 1
        at_end = np.bincount(units, self.survived & (self.ends == last[units])) == 1
        share = 1 if self.size == self.grid.size else 0.5  # the rest may end further down
        return bool((once & at_end).mean() >= share)

    def _are_readings(self, units: Codes, others: list[Column], pairs: Pairs) -> bool:
        """Whether units are met once at each of the same ages, with a number that changes."""
        if self.survived.any() or 2 * len(np.unique(self.ends)) > self.size:
            return False
        measures = (_codes(column) for column in others if is_numeric(column))
        changes = any((codes[pairs[0]] != codes[pairs[1]]).mean() > 0.5 for codes in measures)
        return changes and self._are_apart(units, self.ends)
