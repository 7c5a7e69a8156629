"""Inspections that a sample does not show, drawn from the gaps between those that it does.

A row shows only the two inspections around its failure. The others are taken to be a Markov chain:
the gap after an inspection depends on the unit's age then, and on nothing else.
"""

from __future__ import annotations

import math

import numpy as np

from lifegen.support.arguments import Floats

_STEPS = 200


class Gaps:
    """The law of the gap after each age, from the intervals that start nearest to it.

    A wide gap is the likelier to catch a failure, and so to be on record. Each is weighted by the
    inverse of that chance (Horvitz and Thompson 1952).
    """

    def __init__(self, starts: Floats, ends: Floats, chances: Floats) -> None:
        order = np.argsort(starts)
        self.starts, self.widths = starts[order], (ends - starts)[order]
        weights = 1 / np.maximum(chances[order], max(np.median(chances) / 8, 1e-12))
        self.weights = np.append(0, np.cumsum(weights))
        self.lengths = np.append(0, np.cumsum(weights * self.widths))
        self.reach = math.ceil(math.sqrt(len(order)))

    def _near(self, ages: Floats) -> tuple[np.ndarray, np.ndarray]:
        first, last = (np.searchsorted(self.starts, ages, side) for side in ("left", "right"))
        spare = np.maximum(self.reach - (last - first) // 2, 0)
        return np.maximum(first - spare, 0), np.minimum(last + spare, len(self.starts))

    def mean(self, ages: Floats) -> Floats:
        first, last = self._near(ages)
        total = self.weights[last] - self.weights[first]
        return np.asarray((self.lengths[last] - self.lengths[first]) / total)

    def draw(self, ages: Floats, rng: np.random.Generator) -> Floats:
        first, last = self._near(ages)
        drawn = rng.uniform(self.weights[first], self.weights[last])
        rows = np.clip(np.searchsorted(self.weights, drawn) - 1, first, last - 1)
        return np.asarray(self.widths[rows])

    def around(
        self, lives: Floats, since: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The inspections before and after each life, given one at `since`."""
        # A chain forgets its start within a few gaps, so there is no need to walk from far back.
        before = np.maximum(since, lives - rng.uniform(4, 8, len(lives)) * self.mean(lives))
        after, going = before.copy(), np.arange(len(lives))
        for _ in range(_STEPS):
            before[going] = after[going]
            after[going] += self.draw(after[going], rng)
            going = going[after[going] < lives[going]]
            if not len(going):
                break
        return before, np.maximum(after, lives)
