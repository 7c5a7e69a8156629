"""Python's names for what core/table.pxd declares."""

from __future__ import annotations

from typing import NamedTuple

LOCATION, SCALE = 1, 2
FAILURE, RIGHT, LEFT, LOWER, UPPER, ENTRY = range(6)
QUANTILE = -1  # in place of a kind of row


class Traits(NamedTuple):
    """The plain entries of a family's kernel table; core/table.pxd says what each means."""

    bounds: tuple[tuple[float, float], ...]
    moves: tuple[bool, bool]
    piecewise: bool
    closed: int
    shift: int
    lower_end: int
    upper_end: int
    corner: int
    standardized: bool
    varies: int = 0
    concave: bool = False
    plain: bool = False  # whether Newton's method on the z kernels is all that a fit needs
    determines: tuple[int, ...] = ()
    reference: tuple[float, ...] = ()
