"""Stand a few weighted rows in for many."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifegen.support.arguments import Floats, Integers


def pools(keys: Floats, most: int) -> tuple[Integers, Integers]:
    """Rows with near keys share one of `most` pools, which are smallest at both ends.

    Return each row's pool, and each pool's middle row.
    """
    order, size = np.argsort(keys), len(keys)
    if not (np.diff(keys[order]) > 0).all():  # only ties need a stable sort, which is far slower
        order = np.argsort(keys, kind="stable")
    edges: Any = np.arange(size + 1)
    if size > most:
        even = np.linspace(0, size, most // 2)
        ends = np.geomspace(1, size / 2, most // 4)
        edges = np.unique(np.concatenate([even, ends, size - ends]).round().astype(int))
    places = np.empty(size, np.int64)
    places[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return places, order[(edges[:-1] + edges[1:]) // 2]
