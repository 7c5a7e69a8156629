"""A deterministic search for removals, by moving units from one failure to another.

In a large test the information is nearly linear in how the units are shared among the times of
removal, so the best schemes remove at only a few failures. The search starts from the best that
remove at two, and makes ever smaller moves. `Designs.placings` scores every destination at once.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifegen.core.ranks.designs import Designs
from lifegen.support.arguments import Floats, Integers

_GAIN = 1e-8  # the share of the loss that a move must gain, for each unit of its size
_PAIRS = 4  # tried exactly at each step
_MAX_STEPS = 300


class Point(NamedTuple):
    loss: float
    removals: Integers
    sums: Floats  # the information, then the duration


class _Moves(NamedTuple):
    """Of `amount` units from failure `source`, with a row for each destination."""

    source: int
    amount: int
    loss: Floats
    sums: Floats

    def applied(self, removals: Integers, destination: int) -> Integers:
        moved = removals.copy()
        moved[self.source] -= self.amount
        moved[destination] += self.amount
        return moved


class Transfers:
    """For one thread. `losses` takes rows of sums; `limit` is on the duration."""

    def __init__(
        self, moments: Floats, failures: int, losses: Callable[[Floats], Floats], limit: float
    ) -> None:
        self.designs, self.losses, self.limit = Designs(moments, failures), losses, limit
        self.failures, self.spare = failures, len(moments) - failures
        self.known: dict[tuple[bytes, int], tuple[Floats, Floats]] = {}

    def starts(self, count: int) -> list[Integers]:
        """Schemes that remove some units at one failure, and the rest at the last or the first.

        First come the bottoms of the valleys along that number of units, then their neighbours.
        """
        shares = np.concatenate([[0.01, 0.03, 0.97, 0.99], np.linspace(0, 1, 11)])
        grid = np.unique(np.clip(np.round(self.spare * shares), 1, self.spare)).astype(int).tolist()
        valleys = []
        for source in (self.failures - 1, 0):
            single = self.spare * (np.arange(self.failures) == source)
            moves = functools.partial(self._moves, single, source)
            heights = [math.inf, *(self._at_limit(moves(amount)) for amount in grid), math.inf]
            for i in range(len(grid)):
                if heights[i] > heights[i + 1] <= heights[i + 2]:
                    amount = self._lowest(moves, grid[max(i - 1, 0) : i + 2])
                    valleys.append((self._at_limit(moves(amount)), amount, single, moves))
        valleys.sort(key=lambda valley: valley[0])
        found: dict[bytes, Integers] = {}
        for offset, (_, amount, single, moves) in itertools.product((0, -1, 1, -2, 2), valleys):
            if len(found) < count and 0 < amount + offset <= self.spare:
                point = self._best(single, moves(amount + offset))
                found |= {point.removals.tobytes(): point.removals} if point else {}
        return list(found.values())

    def _at_limit(self, moves: _Moves) -> float:
        """The least loss, if the units could be shared between destinations to use all the time."""
        front = _front(moves)
        if not len(front):
            return math.inf
        return float(np.interp(self.limit, moves.sums[front, -1], moves.loss[front], math.inf))

    def _lowest(self, moves: Callable[[int], _Moves], amounts: list[int]) -> int:
        """Close in on the best amount by halving the steps on each side of it."""
        while True:
            i = int(np.argmin([self._at_limit(moves(amount)) for amount in amounts]))
            near = amounts[max(i - 1, 0) : i + 2]
            finer = sorted({*near, *((amount + amounts[i]) // 2 for amount in near)})
            if finer == near:
                return amounts[i]
            amounts = finer

    def descend(self, removals: Integers) -> Integers:
        """Shrink the moves whenever none helps, and start over while a round gains anything."""
        sums = self.designs.evaluate(removals)
        here = Point(float(self.losses(sums)[0]), removals, sums[0])
        largest = amount = 1 << max(self.spare.bit_length() - 4, 1)
        before = here.loss
        for _ in range(_MAX_STEPS):
            better = self._step(here, amount)
            if better is not None:
                here = better
            elif amount > 1:
                amount -= amount // 2 if amount > 4 else 1
            elif here.loss < before - 1e-3 * abs(before):
                amount, before = largest, here.loss
            else:
                break
        return here.removals

    def _moves(self, removals: Integers, source: int, amount: int) -> _Moves:
        rest = removals - amount * (np.arange(self.failures) == source)
        if (key := (rest.tobytes(), amount)) not in self.known:
            sums = self.designs.placings(removals, source, amount)
            self.known[key] = self.losses(sums), sums
        return _Moves(source, amount, *self.known[key])

    def _best(self, removals: Integers, moves: _Moves) -> Point | None:
        allowed = np.flatnonzero(moves.sums[:, -1] <= self.limit)
        if not len(allowed):
            return None
        to = int(allowed[moves.loss[allowed].argmin()])
        return Point(float(moves.loss[to]), moves.applied(removals, to), moves.sums[to])

    def _step(self, here: Point, amount: int) -> Point | None:
        """The best single move, or pair of moves, if it lowers the loss."""
        tables = [
            self._moves(here.removals, source, size)
            for source, held in enumerate(here.removals.tolist())
            if held
            for size in sorted({min(amount, held), held})
        ]
        found = [self._best(here.removals, moves) for moves in tables]
        for first, to, second in self._pairs(here, tables):
            moved = first.applied(here.removals, to)
            found.append(self._best(moved, self._moves(moved, second.source, second.amount)))
        best = min(filter(None, found), key=lambda point: point.loss, default=here)
        return best if best.loss + _GAIN * amount * abs(best.loss) < here.loss else None

    def _pairs(self, here: Point, tables: list[_Moves]) -> list[tuple[_Moves, int, _Moves]]:
        """At the limit, one move must pay for another. These pairs promise most, if they add."""
        if not (tables and np.isfinite([here.loss, here.sums[-1]]).all()):
            return []
        fronts = [_front(moves) for moves in tables]
        trials = []
        for a, first in enumerate(tables):
            for b, second in enumerate(tables):
                taken = first.amount + second.amount
                if first.source == second.source and taken > here.removals[first.source]:
                    continue
                room = self.limit + here.sums[-1] - first.sums[fronts[a], -1]
                places = np.searchsorted(second.sums[fronts[b], -1], room, "right") - 1
                one, other = fronts[a][places >= 0], fronts[b][places[places >= 0]]
                both = np.flatnonzero((one != first.source) & (other != second.source))
                for i in both[np.argsort(first.loss[one[both]] + second.loss[other[both]])[:3]]:
                    trials.append((a, one[i], b, first.sums[one[i]] + second.sums[other[i]]))
        if not trials:
            return []
        promised = self.losses(np.array([trial[3] for trial in trials]) - here.sums)
        pairs: dict[tuple[int, int], tuple[_Moves, int, _Moves]] = {}
        for i in np.argsort(promised, kind="stable")[: np.count_nonzero(promised < here.loss)]:
            a, to, b, _ = trials[i]
            pairs.setdefault((a, b), (tables[a], int(to), tables[b]))
        return list(pairs.values())[:_PAIRS]


def _front(moves: _Moves) -> Integers:
    """The destinations that no other beats in both loss and duration, from the shortest on."""
    order = np.argsort(moves.sums[:, -1], kind="stable")
    loss = np.where(moves.sums[order, -1] < np.inf, moves.loss[order], np.inf)
    return order[loss < np.append(np.inf, np.minimum.accumulate(loss)[:-1])]
