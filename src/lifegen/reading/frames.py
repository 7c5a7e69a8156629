"""Tables that are in memory already. Neither pandas nor Polars is imported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError

from .grid import CHUNK, Column, Grid, as_text

_ABSENT = ("<NA>", "NaT")


def frame_grid(frame: Any) -> Grid:
    frame = frame.collect() if type(frame).__name__ == "LazyFrame" else frame
    frame = frame.to_frame() if hasattr(frame, "to_frame") else frame
    if isinstance(frame, Mapping) or (hasattr(frame, "columns") and hasattr(frame, "items")):
        named = list(frame.items())
    elif hasattr(frame, "columns"):
        named = [(name, frame[name]) for name in frame.columns]
    elif isinstance(frame, np.ndarray) and frame.dtype.names:
        named = [(name, frame[name]) for name in frame.dtype.names]
    else:
        raise DataError(
            f"The data are a {type(frame).__name__}. Give lg.Sample(lower, upper), "
            "lg.Sample.right_censored(times, failed), a file, a frame or a CensoredData."
        )
    arrays = [(str(name), np.ma.asarray(values)) for name, values in named]
    shapes = {array.shape for _, array in arrays}
    if len(shapes) != 1 or len(min(shapes)) != 1 or min(shapes) == (0,):
        raise DataError(
            f"The table's columns have the shapes {sorted(shapes)}. Give flat columns of one "
            "length, with at least one row."
        )
    columns = [_column(name.strip(), array) for name, array in arrays]
    return Grid("the table", columns, np.arange(min(shapes)[0]), unit="row (counting from 0)")


def _column(name: str, array: Any) -> Column:
    if array.dtype.kind in "fiub":
        return Column(name, values=array.astype(float).filled(np.nan))
    column = Column(name)
    for first in range(0, len(array), CHUNK):
        part = array[first : first + CHUNK]
        # As Python objects, NumPy's finest durations would pass for plain numbers.
        cells = map(as_text, map(str, part) if part.dtype.kind in "mM" else part.tolist())
        column.add(["" if cell in _ABSENT else cell for cell in cells])
    return column


def censored_data(data: Any) -> Sample:
    """SciPy offers no public view of these four arrays; its own fitting code reads them so."""
    exact, left, right, (starts, ends) = data._uncensored, data._left, data._right, data._interval.T
    lower = np.concatenate([exact, np.full(len(left), -np.inf), right, starts])
    return Sample(lower, np.concatenate([exact, left, np.full(len(right), np.inf), ends]))
