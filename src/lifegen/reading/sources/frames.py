"""Tables that are in memory already. Neither pandas nor Polars is imported."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lifegen.samples.sample import REGROUPED, Sample, with_source
from lifegen.support.columns import as_array, is_categorical
from lifegen.support.errors import DataError
from lifegen.support.tables import plural

from ..grid import Column, Grid, as_text
from ..names import has_role, is_timed, listed_fate
from ..options import Options

Named = list[tuple[Any, Any]]


def frame_grid(frame: Any, options: Options) -> Grid:
    grid = Grid("the table", unit="row (counting from 0)")
    frame = frame.collect() if type(frame).__name__ == "LazyFrame" else frame
    named = _columns(frame, options)
    if hasattr(getattr(frame, "index", None), "get_level_values"):
        named = _with_index(grid, frame, named)
    if named and (named[-1][0], str(getattr(named[-1][1], "dtype", ""))) == ("len", "UInt32"):
        grid.notes.append("took 'len' as counts")  # from Polars' group_by().len()
        named[-1] = ("count", named[-1][1])
    if len(named) == 1 and named[0][0] in (None, ""):
        grid.origin, named = "the list", [("time", named[0][1])]
    arrays = [(_name(name), as_array(values)) for name, values in named]
    shapes = {array.shape for _, array in arrays}
    if len(shapes) > 1 and isinstance(frame, Mapping) and all(len(s) == 1 for s in shapes):
        arrays = _padded(arrays, options)
        shapes = {array.shape for _, array in arrays}
    if len(shapes) != 1 or len(min(shapes)) != 1 or min(shapes) == (0,):
        raise DataError(
            f"The table's columns have the shapes {sorted(shapes)}. Give flat columns of one "
            "length, with at least one row."
        )
    if len(arrays) == 1 and arrays[0][1].dtype.kind == "b":
        raise DataError("The data are only True and False. Give the times too.")
    grid.columns = [_column(name, array) for name, array in arrays]
    for column, (_, values) in zip(grid.columns, named, strict=True):
        column.is_categorical = is_categorical(values)
    return grid


def _columns(frame: Any, options: Options) -> Named:
    if isinstance(frame, Mapping) or (hasattr(frame, "columns") and hasattr(frame, "items")):
        return list(frame.items())
    if hasattr(frame, "to_frame"):  # a Series or an Index
        return [(frame.name, frame)]
    if hasattr(frame, "columns"):
        return [(name, frame[name]) for name in getattr(frame, "column_names", frame.columns)]
    if isinstance(frame, np.ndarray) and frame.dtype.names:
        return [(name, frame[name]) for name in frame.dtype.names]
    frame = list(frame) if isinstance(frame, Iterator) else frame
    kind = f"a {type(frame).__name__}"
    if (isinstance(frame, Sequence) and not isinstance(frame, bytes)) or np.ndim(frame):
        first: Any = frame[0] if len(frame) else None
        if isinstance(first, Mapping) and all(isinstance(row, Mapping) for row in frame):
            names = dict.fromkeys(name for row in frame for name in row)
            return [(name, [row.get(name) for row in frame]) for name in names]
        if isinstance(first, str) or not hasattr(first, "__len__"):
            return [(None, frame)]
        is_even = all(hasattr(row, "__len__") and len(row) == len(first) for row in frame)
        if is_even and (options.named or len(first) == 1):
            columns = frame.T if isinstance(frame, np.ndarray) else zip(*frame, strict=True)
            return [(j if options.named else None, cells) for j, cells in enumerate(columns, 1)]
        kind += " of sequences, with no names"
    raise DataError(
        f"The data are {kind}. Give a flat list of lives, lg.Sample(lower, upper), "
        "lg.Sample.right_censored(times, failed), a file, a frame or a CensoredData."
    )


def _with_index(grid: Grid, frame: Any, named: Named) -> Named:
    """pandas keeps columns in the index. Without a name, whole numbers there only label rows."""
    levels, is_series = [], not hasattr(frame, "columns")
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is None and [label for label, _ in named] == ["count"]:  # from value_counts
            name = "time" if frame.index.nlevels == 1 else None
        if name is None and values.dtype.kind not in "iuM":
            name = "the row labels" if values.dtype.kind == "f" and is_series else "index"
            name = "time" if values.dtype.kind == "m" and is_series else name
        if name is not None and name not in [label for label, _ in named]:
            levels.append((name, values))
    label, last = named[-1] if named else ("", frame)
    if label in (None, 0) and (levels or len(named) > 1):
        others = [name for name, _ in levels + named[:-1] if isinstance(name, str)]
        # Only a group that is a category can be empty; elsewhere a 0 suggests a status.
        least = 0 if any(is_categorical(values) for _, values in levels + named[:-1]) else 1
        is_whole = last.dtype.kind in "iu" and (last >= least).all()
        if is_whole and any(has_role(name, "time") or is_timed(name) for name in others):
            grid.notes.append("took the values with no name as counts")  # from groupby().size()
            named[-1] = ("count", last)
        elif label is None:
            named[-1] = ("values", last)
    return levels + named


def _name(name: Any) -> str:
    return " ".join(map(str, name) if isinstance(name, tuple) else [str(name)]).strip()


def _padded(arrays: list[tuple[str, Any]], options: Options) -> list[tuple[str, Any]]:
    """Only the lists of failure times and of censored times may differ in length."""
    given = (options.failure_times, options.censored_times)
    if len(arrays) != 2 or not all(listed_fate(name) or name in given for name, _ in arrays):
        return arrays
    size = max(len(array) for _, array in arrays)
    return [(name, as_array([*array, *[np.nan] * (size - len(array))])) for name, array in arrays]


def _column(name: str, array: Any) -> Column:
    if array.dtype.kind in "fiub":
        return Column(
            name, len(array), values=array.view(np.uint8) if array.dtype == bool else array
        )
    # As Python objects, NumPy's finest durations would pass for plain numbers.
    return Column.of(
        name, list(map(as_text, array if array.dtype.kind in "mM" else array.tolist()))
    )


def censored_data(data: Any) -> Sample:
    """SciPy offers no public view of these four arrays; its own fitting code reads them so."""
    exact, left, right, (starts, ends) = data._uncensored, data._left, data._right, data._interval.T
    lower = np.concatenate([exact, np.full(len(left), -np.inf), right, starts])
    sample = Sample(lower, np.concatenate([exact, left, np.full(len(right), np.inf), ends]))
    is_mixed = sum(len(kind) > 0 for kind in (exact, left, right, starts)) > 1
    source = f"SciPy's CensoredData: {plural(len(sample), 'value')}"
    return with_source(sample, f"{source}; {REGROUPED}" if is_mixed else source)
