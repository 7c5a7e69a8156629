"""Stand a few weighted rows in for many."""

from __future__ import annotations

import numpy as np

from lifegen.support.arguments import Floats, Integers


def pools(keys: Floats, most: int) -> tuple[Integers, Integers]:
    """Rows with near keys share one of `most` pools, which are smallest at both ends.

    Return each row's pool, and each pool's middle row.
    """
    order, size = np.argsort(keys), len(keys)
    if not (np.diff(keys[order]) > 0).all():  # only ties need a stable sort, which is far slower
        order = np.argsort(keys, kind="stable")
    edges, places = pool_edges(size, most), np.empty(size, np.int64)
    places[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return places, order[(edges[:-1] + edges[1:]) // 2]


def pool_edges(size: int, most: int) -> Integers:
    """The ranks, from 0 to `size`, between which those pools lie."""
    if size <= most:
        return np.arange(size + 1)
    even, ends = np.linspace(0, size, most // 2), np.geomspace(1, size / 2, most // 4)
    return np.unique(np.concatenate([even, ends, size - ends]).round().astype(int))
