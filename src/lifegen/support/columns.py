"""Columns of frames and arrays, with what NumPy would forget of their types."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

_MOST_LEVELS = 10_000  # a column with more values is a measurement, whose last digit is noise


class Described(dict[str, Any]):
    """Arrays by name, with what their table said of them beyond their cells."""

    def __init__(
        self,
        arrays: Mapping[str, Any],
        units: Mapping[str, str],
        categorical: Collection[str] = (),
        dated: Collection[str] = (),
    ) -> None:
        super().__init__(arrays)
        self.units = units  # for each name, a text that may state one, such as "Temp (K)"
        self.categorical, self.dated = categorical, dated


def is_categorical(values: Any) -> bool:
    """In pandas, Polars or Arrow."""
    kind = getattr(values, "dtype", getattr(values, "type", None))
    return type(kind).__name__ in ("CategoricalDtype", "Categorical", "Enum", "DictionaryType")


def as_array(values: Any) -> Any:
    """A column's cells as they are. A masked cell is None.

    NumPy alone would make text of numbers that stand beside text, round large whole numbers, and
    drop a time zone.
    """
    if getattr(getattr(values, "dtype", None), "time_zone", None):  # Polars
        values = values.to_list()
    elif getattr(getattr(values, "type", None), "tz", None):  # Arrow
        values = values.to_pylist()
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        is_small = kinds <= {int, float} and not any(abs(value) > 2**53 for value in values)
        if not (
            is_small or (len(kinds) == 1 and issubclass(kinds.pop(), float | bool | np.number))
        ):
            return np.fromiter(values, object)
    array = np.asanyarray(values)
    was_whole = array.dtype.kind == "f" and "int" in str(getattr(values, "dtype", "")).lower()
    if was_whole and (np.abs(array) >= 2**53).any():
        return np.fromiter(values, object)
    if hasattr(array, "mask"):
        cells = zip(np.asarray(array), np.broadcast_to(array.mask, array.shape), strict=True)
        return np.fromiter((None if is_gone.any() else cell for cell, is_gone in cells), object)
    return array


def widened(array: Any) -> Any:
    """Short floats as the doubles that they print as, so that a level of 3.3 stays 3.3."""
    if array.dtype.kind != "f" or array.dtype.itemsize >= 8:
        return array
    levels, places = np.unique(array, return_inverse=True)
    levels = levels.astype(str) if len(levels) <= _MOST_LEVELS else levels
    return levels.astype(float)[places].reshape(array.shape)


def as_double(value: Any) -> float:
    """`widened`, for one number."""
    return float(str(value) if isinstance(value, np.float16 | np.float32) else value)


def crossed(columns: Iterable[Any], size: int) -> tuple[Any, Any]:
    """The first row with each combination of values, ascending; and each row's place among them."""
    first, index = np.zeros(1, np.int64), np.zeros(size, np.int64)
    for cells in columns:
        values, codes = np.unique(cells, return_inverse=True)
        _, first, index = np.unique(index * len(values) + codes, True, True)
    return first, index
