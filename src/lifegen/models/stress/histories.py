"""Stress that changes in time: steps and ramps, and the history that each row of a sample had."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lifegen.support.arguments import Floats, Integers, vector
from lifegen.support.columns import Described, as_double, crossed, is_categorical
from lifegen.support.errors import DataError

from .columns import Columns, condition_text, level_text

_MOST_SHOWN = 4  # steps, in a description


class History(Described):
    """Histories in pieces, end to end: each column has an entry for each piece, not for each row.

    A piece runs from its entry in `starts` to the next, and a history begins wherever that is 0;
    its last piece has no end. A column in `ends` runs in a line from its own value to that one.
    `index` has the history of each row of a sample.
    """

    examples: Sequence[str] = ()  # for messages: a unit that had each history

    def __init__(
        self,
        columns: Mapping[str, Any],
        starts: Floats,
        index: Integers,
        ends: Mapping[str, Floats] | None = None,
        labels: Sequence[str] = (),
    ) -> None:
        about = (getattr(columns, key, ()) for key in ("categorical", "dated"))
        super().__init__(columns, getattr(columns, "units", {}), *about)
        self.starts, self.index, self.ends, self.labels = starts, index, dict(ends or {}), labels
        self.firsts = (starts == 0).nonzero()[0]

    @cached_property
    def stops(self) -> Floats:
        stops = np.empty(len(self.starts))
        stops[:-1], stops[self.firsts - 1] = self.starts[1:], math.inf
        return stops

    @cached_property
    def owners(self) -> Integers:
        """The history of each piece."""
        return np.asarray(np.cumsum(self.starts == 0) - 1)

    def with_columns(self, columns: Mapping[str, Any]) -> Self:
        """The same pieces, with these columns alone."""
        ends = {name: values for name, values in self.ends.items() if name in columns}
        other = type(self)(columns, self.starts, self.index, ends, self.labels)
        other.examples = self.examples
        return other

    def for_rows(self, index: Integers) -> Self:
        """The same histories, for the rows of another sample."""
        other = copy.copy(self)
        other.index = index
        return other

    def place(self, piece: int) -> str:
        """Where a piece came from, to start a message."""
        owner = int(self.owners[piece])
        name = repr(self.labels[owner]) if self.labels else f"history {owner + 1}"
        of = f" of {name:.60}" if len(self.firsts) > 1 else ""
        of = f" of the unit {self.examples[owner]!r:.60}" if of and self.examples else of
        return f"In step {piece - self.firsts[owner] + 1}{of}"

    def pieces_at(self, times: Any, index: Any) -> Integers:
        """The piece that holds each time, in each of these histories. One holds its own end."""
        if len(self.firsts) == 1:
            return np.asarray(self.starts[1:].searchsorted(times))
        return last_below(self.starts, self.owners, times, index, self.firsts)

    def columns_at(self, pieces: Integers, times: Floats) -> Columns:
        """The stresses at these times, each of which lies in its piece."""
        found = {name: cells[pieces] for name, cells in self.items()}
        if self.ends:
            starts = self.starts[pieces]
            with np.errstate(invalid="ignore"):
                shares = np.nan_to_num((times - starts) / (self.stops[pieces] - starts))
            for name, ends in self.ends.items():
                found[name] = found[name] + shares * (ends[pieces] - found[name])
        return found

    def cut(self, times: Floats, index: Integers) -> tuple[Self, Integers]:
        """The same histories with a piece starting at each time; and the old piece of each new."""
        keys = np.unique(_keys(np.append(self.starts, times), np.append(self.owners, index)))
        old = np.searchsorted(_keys(self.starts, self.owners), keys, "right") - 1
        starts = np.ascontiguousarray(keys.imag)
        finer = type(self)(self.columns_at(old, starts), starts, self.index, None, self.labels)
        ends = self.columns_at(old, np.where(finer.stops < math.inf, finer.stops, starts))
        finer.ends = {name: ends[name] for name in self.ends}
        return finer, old

    def text(self, owner: int) -> str:
        """One history in brief."""
        if self.labels:
            return self.labels[owner]
        pieces = np.flatnonzero(self.owners == owner).tolist()
        steps = [self.step_text(piece) for piece in pieces[:_MOST_SHOWN]]
        return "; ".join([*steps, *["..."] * (len(pieces) > _MOST_SHOWN)])

    def step_text(self, piece: int) -> str:
        levels = {name: cells[piece].item() for name, cells in self.items()}
        for name, ends in self.ends.items():
            if ends[piece] != levels[name]:
                levels[name] = f"{levels[name]:.6g} to {ends[piece]:.6g}"
        return f"{condition_text(levels)} from {self.starts[piece]:.6g}"


def _keys(values: Any, owners: Any) -> Any:
    """NumPy sorts complex numbers by their real parts first."""
    keys = np.empty(np.broadcast_shapes(np.shape(values), np.shape(owners)), complex)
    keys.real, keys.imag = owners, values
    return keys


def last_below(
    marks: Floats, owners: Integers, values: Floats, index: Any, firsts: Integers
) -> Integers:
    """For each value, the last mark of its own history that is below it, or else the first."""
    found = np.searchsorted(_keys(marks, owners), _keys(np.fmin(values, math.inf), index)) - 1
    return np.asarray(np.maximum(found, firsts[index]))


class Loading:
    """How the stress on a unit goes in time. `levels` has some values for each column."""

    levels: Mapping[str, Any]

    def pieces(self) -> tuple[Floats, Columns, dict[str, Floats]]:
        """The starts, the columns and their ends, as in a History."""
        raise NotImplementedError

    def _check_levels(self, count: int, each: str) -> None:
        kind = type(self).__name__
        if not (isinstance(self.levels, Mapping) and self.levels):
            raise DataError(
                f"{kind}: levels is {self.levels!r:.60}. Give a dict of stresses, such as "
                "{'volts': [2, 3, 4]}."
            )
        levels = {}
        for name, given in self.levels.items():
            is_one = isinstance(given, str) or not hasattr(given, "__len__")
            cells = [given] * count if is_one else list(given)
            if len(cells) != count:
                raise DataError(
                    f"{kind}: {name!r:.60} has {len(cells)} levels, and needs {count}: {each}. "
                    "Give that many, or one that holds throughout."
                )
            is_factor = is_categorical(given) or any(isinstance(cell, str) for cell in cells)
            levels[str(name)] = tuple(
                _level(cell, is_factor, f"{kind}: level {k + 1} of {name!r:.60}")
                for k, cell in enumerate(cells)
            )
        object.__setattr__(self, "levels", levels)


def _level(cell: Any, is_factor: bool, place: str) -> float | str:
    try:
        if is_factor and cell is not None and cell == cell:
            return level_text(cell)
        if math.isfinite(value := as_double(cell)):
            return value
    except (TypeError, ValueError):
        pass
    raise DataError(f"{place} is {cell!r:.40}. Give a finite number, or text.")


@dataclass(frozen=True)
class Steps(Loading):
    """Stress that changes at the times in `changes`, with one level more for each column.

    `lg.Steps([250, 350], {"volts": [2, 3, 4]})` is 2 volts until 250, 3 until 350, and then 4.
    A failure at a change belongs to the step before it.
    """

    changes: Any
    levels: Mapping[str, Any]

    def __post_init__(self) -> None:
        changes = vector("Steps: changes", np.atleast_1d(self.changes)).tolist()
        for k, (before, time) in enumerate(itertools.pairwise([0.0, *changes])):
            if not before < time < math.inf:
                raise DataError(
                    f"Steps: step {k + 2} starts at {time:g}, and step {k + 1} at {before:g}. Give "
                    "finite times of change, each after the last, and leave out the start at 0."
                )
        object.__setattr__(self, "changes", tuple(changes))
        self._check_levels(len(changes) + 1, "one more than there are changes")

    def __hash__(self) -> int:
        return hash((self.changes, frozenset(self.levels.items())))

    def pieces(self) -> tuple[Floats, Columns, dict[str, Floats]]:
        columns = {name: np.array(cells) for name, cells in self.levels.items()}
        return np.array([0.0, *self.changes]), columns, {}


@dataclass(frozen=True)
class Ramp(Loading):
    """Stress that runs in straight lines through its `levels` at `times`, and then stays.

    `lg.Ramp([0, 100], {"volts": [0, 50]})` rises by half a volt in each unit of time, until 100.
    The first time is 0. One that stands twice is a jump.
    """

    times: Any
    levels: Mapping[str, Any]

    def __post_init__(self) -> None:
        times = vector("Ramp: times", self.times).tolist()
        if len(times) < 2 or times[0] != 0:
            raise DataError(f"Ramp: times is {times!r:.60}. Give two or more, the first of them 0.")
        for k, (before, time) in enumerate(itertools.pairwise(times)):
            if not before <= time < math.inf:
                raise DataError(
                    f"Ramp: time {k + 2} is {time:g}, and time {k + 1} is {before:g}. Give finite "
                    "times in rising order."
                )
        object.__setattr__(self, "times", tuple(times))
        self._check_levels(len(times), "one at each time")
        for name, cells in self.levels.items():
            for k in np.flatnonzero(np.diff(times)).tolist():
                if isinstance(cells[k], str) and cells[k] != cells[k + 1]:
                    raise DataError(
                        f"Ramp: {name!r:.60} is text, and cannot ramp from {times[k]:g} to "
                        f"{times[k + 1]:g}. Give numbers, or a time twice for a jump."
                    )

    def __hash__(self) -> int:
        return hash((self.times, frozenset(self.levels.items())))

    def pieces(self) -> tuple[Floats, Columns, dict[str, Floats]]:
        kept = np.append(np.diff(self.times) > 0, True)
        columns = {name: np.array(cells) for name, cells in self.levels.items()}
        ends = {name: np.append(cells[1:], cells[-1])[kept] for name, cells in columns.items()}
        columns = {name: cells[kept] for name, cells in columns.items()}
        ramped = {name: end for name, end in ends.items() if (end != columns[name]).any()}
        return np.array(self.times)[kept], columns, ramped


def history_of(
    loadings: Sequence[Loading], index: ArrayLike, labels: Sequence[str] = ()
) -> History:
    """The History in which each row has the loading that `index` names."""
    rows = np.asarray(index, np.int64)
    if len(loadings) == 1:
        starts, columns, ends = loadings[0].pieces()
        return History(columns, starts, rows, ends, labels)
    every, own, ramps = zip(*(each.pieces() for each in loadings), strict=True)
    for k, each in enumerate(own):
        if odd := each.keys() ^ own[0].keys():
            one, other = (repr(labels[j]) if labels else f"history {j + 1}" for j in (0, k))
            raise DataError(
                f"Of {one:.60} and {other:.60}, only one has the stress {min(odd)!r:.60}. Give "
                "each the same stresses."
            )
    columns, ends = {}, {}
    for name in own[0]:
        if len({each[name].dtype.kind for each in own}) > 1:
            raise DataError(f"The stress {name!r:.60} has both numbers and text. Give one kind.")
        columns[name] = np.concatenate([each[name] for each in own])
        if any(name in each for each in ramps):
            pairs = zip(ramps, own, strict=True)
            ends[name] = np.concatenate([ramp.get(name, each[name]) for ramp, each in pairs])
    return History(columns, np.concatenate(every), rows, ends, labels)


def beside(history: History, columns: Described) -> History:
    """With more columns, each of which has one value for each row and holds throughout."""
    rows, index = crossed([history.index, *columns.values()], len(history.index))
    firsts = history.firsts[history.index[rows]]
    counts = np.bincount(history.owners)[history.index[rows]]
    pieces = np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    arrays = {name: cells[pieces] for name, cells in history.items()}
    arrays = {name: np.repeat(cells[rows], counts) for name, cells in columns.items()} | arrays
    ends = {name: cells[pieces] for name, cells in history.ends.items()}
    whole = Described(arrays, columns.units, columns.categorical, columns.dated)
    labels = [history.labels[k] for k in history.index[rows]] if history.labels else ()
    return History(whole, history.starts[pieces], index, ends, tuple(labels))
