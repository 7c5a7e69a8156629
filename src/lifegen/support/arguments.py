"""Turn users' arguments into numbers and arrays, or say what is wrong with them."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import DataError
from .limits import at_most

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def floats(name: str, values: Any) -> Floats:
    """An array of any shape. A masked entry becomes NaN rather than the value under its mask."""
    if hasattr(values, "filled") and values.dtype.kind in "fiub":
        values = values.astype(float).filled(np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mM":
            raise DataError(
                f"{name} holds dates or durations. Convert it to numbers in one unit, as in "
                "(end - start) / np.timedelta64(1, 'h')."
            )
        if array.dtype.kind == "c":
            raise TypeError("they are complex")
        return array.astype(np.float64, copy=False)
    except DataError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(
            f"{name} is not an array of real numbers ({error}). Give numbers."
        ) from None


def vector(name: str, values: Any, length: int | None = None) -> Floats:
    array = floats(name, values)
    if array.ndim != 1:
        raise DataError(f"{name} has the shape {array.shape}. Give a flat sequence of numbers.")
    if length is not None and len(array) != length:
        raise DataError(f"{name} has {len(array)} entries, but needs {length}. Give one for each.")
    return array


def counts(name: str, values: Any, length: int | None = None) -> Integers:
    """A copy of a vector of whole numbers that are not negative."""
    approximate = vector(name, values, length)
    valid = (approximate >= 0) & (approximate < 2.0**63) & (approximate == np.floor(approximate))
    if not valid.all():
        row = int(valid.argmin())
        raise DataError(
            f"{name} is {approximate[row]:g} in row {row} (counting from 0). Give a whole number "
            "of units, 0 or more."
        )
    exact = np.asarray(values)
    return np.array(exact if exact.dtype.kind in "iu" else approximate, dtype=np.int64)


def totals(places: Any, weights: Any, length: int = 0) -> Floats:
    """The sum of the weights at each place."""
    return np.asarray(np.bincount(places, weights, length), np.float64)


def number(name: str, value: Any) -> float:
    """One real number, which may be infinite."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise DataError(f"{name} is {value!r:.60}. Give one real number.")
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    if not (least <= number(name, value) < 2.0**63 and value == int(value)):
        raise DataError(f"{name} is {value}. Give a whole number, {least} or more.")
    if most is not None:
        at_most(name, value, most)
    return int(value)


def probability(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise DataError(f"{name} is {value}. Give a proportion between 0 and 1, not a percentage.")
    return float(value)


def yes_or_no(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"{name} is {value!r:.40}. Give True or False.")
    return bool(value)
