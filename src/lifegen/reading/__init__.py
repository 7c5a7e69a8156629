"""Samples from files and frames. Where a table could mean two things, it is refused.

Each of the `sources` makes a `Grid` of named columns, and `roles` decides what each column holds.
`lives` reads those, with the help of `cells`, `dated` and `ages`, or `charts` does. `repeats` looks
for units with several rows, and `layouts` makes the samples.
"""

from __future__ import annotations

import dataclasses
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lifegen.samples.sample import Sample, check_no_options
from lifegen.support.errors import DataError

from .grid import Grid
from .layouts import Joins, Reader, Reading, Survey
from .options import Options
from .sources.frames import censored_data, frame_grid
from .sources.text import as_utf8, text_grid

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
}


def read(source: Any, **options: Any) -> Sample:
    """The sample in a CSV, TSV or xlsx file, a frame, a list, or a scipy.stats.CensoredData.

    `source` may also be "-" for standard input, an open file, or a dict of columns.
    These options name columns: time, status, lower, upper, count, entry, cutoff, failures,
    removals, tested, passed, shipped, failure_times, censored_times, installed, failed_on,
    last_seen, mode and ignore. These say what cells mean: failure_code, censor_code, as_of, dates,
    unit and returns. These describe a file: sheet, encoding, separator, decimal, comment and
    layout.

    `sample.source` says how the table was read, and what was skipped or assumed. A column that is
    left over, and may bear on the lives, gives a DataWarning.
    """
    if type(source).__name__ == "CensoredData":
        Options.checked(options)
        return censored_data(source)
    return read_with(source, (), **options).sample


def read_with(
    source: Any, names: Sequence[str], joins: Joins = "never", /, **options: Any
) -> Reading:
    """The sample, and the columns in `names` with a cell for each of its rows.

    A numeric column comes as finite floats, and any other as text. The one that the option `mode`
    names is always text, and is empty for survivors alone. `sample.place` says where a row stood.
    Where it `joins` them, start-stop rows give a row for each unit, and a History.
    """
    chosen = Options.checked(options)
    return Reader(_grid(source, chosen), chosen, names, joins).reading()


def read_groups(source: Any, by: str, **options: Any) -> dict[str, Sample]:
    """A sample for each value of the column `by`, in order of appearance; otherwise as `read`."""
    groups = survey(source, (), "never", str(by), options)
    return {str(label): group.sample for label, group in groups.items()}


def survey(
    source: Any, names: Sequence[str], joins: Joins, by: str | None, options: dict[str, Any]
) -> dict[str | None, Survey]:
    """`read_with`, and the unused columns, for each value of the column `by`; or under None."""
    chosen = dataclasses.replace(Options.checked(options), by=by)
    reader = Reader(_grid(source, chosen), chosen, names, joins, surveys=True)
    if reader.groups is None:
        return {None: reader.survey()}
    labels, codes = reader.groups
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {label: reader.survey(rows) for label, rows in zip(labels, groups, strict=True)}


def as_sample(data: object, options: Mapping[str, Any]) -> Sample:
    """For a function that takes a Sample, or a table and the options of `read`."""
    if not isinstance(data, Sample):
        return read(data, **options)
    check_no_options(options)
    return data


def _grid(source: Any, options: Options) -> Grid:
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")) or hasattr(
        source, "columns"
    ):
        return frame_grid(source, options)
    name, content = _content(source)
    encoding = options.encoding
    if isinstance(content, str):
        content, encoding = content.encode(errors="replace"), None
    if content.startswith(b"PK\x03\x04"):
        from .sources.workbook import workbook_grid

        return workbook_grid(name, content, options)
    for magic, kind in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise DataError(f"{name}: is {kind}. Save it as CSV or xlsx.")
    if options.sheet is not None:
        raise DataError(f"{name}: is text, and has no sheets. Leave the option out.")
    grid = Grid(name)
    content = as_utf8(grid, content, encoding)
    return text_grid(grid, content, options)


def _content(source: Any) -> tuple[str, bytes | str]:
    name = str(
        source if isinstance(source, str | os.PathLike) else getattr(source, "name", "input")
    )
    try:
        if source == "-":
            return "standard input", getattr(sys.stdin, "buffer", sys.stdin).read()
        if isinstance(source, str | os.PathLike):
            return name, Path(source).expanduser().read_bytes()
        return name, source.read()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"{name:.200}: cannot read this file ({cause}). Check the path.") from None
