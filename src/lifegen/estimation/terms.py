"""Unpack the core's terms: a value, its gradient and its Hessian's lower triangle."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from lifegen.support.arguments import Floats


def split_terms(terms: Floats) -> tuple[float, Floats, Floats]:
    """The value, the gradient and the Hessian from one row of the core's terms."""
    size = (math.isqrt(8 * len(terms) + 1) - 3) // 2
    return float(terms[0]), terms[1 : 1 + size], terms[hessian_places(size)]


@functools.cache
def hessian_places(size: int) -> Any:
    rows, columns = np.sort(np.indices((size, size)), axis=0)[::-1]
    return 1 + size + rows * (rows + 1) // 2 + columns
