"""The data file that a command takes, and the options for reading it."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import lifegen as lg

if TYPE_CHECKING:
    from ..sample import Sample

_COLUMNS = {
    "time": "the time of each failure, suspension or inspection",
    "status": "whether each unit failed",
    "lower": "the start of each interval",
    "upper": "the end of each interval",
    "count": "the number of units in each row",
    "entry": "the age at which each unit came under observation",
    "failures": "the number found failed at each inspection",
    "removals": "the number of survivors removed at each time",
}
_LISTS = {
    "failure_code": ("VALUE", "a status that means a failure, such as 1"),
    "censor_code": ("VALUE", "a status that means a survivor, such as 0"),
    "ignore": ("COLUMN", "a column that has no bearing on the lives"),
}
_FORMAT = {
    "sheet": ("NAME", "the sheet of a workbook"),
    "encoding": ("NAME", "the encoding of a text file, such as cp1251"),
    "separator": ("CHAR", "what separates the fields, such as ';' or tab"),
    "decimal": ("CHAR", "the decimal mark: '.' or ','"),
}


def add_data(parser: argparse.ArgumentParser) -> None:
    """Add FILE, `--by` and the options of `lg.read`."""
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or xlsx; - for standard input")
    parser.add_argument("--by", metavar="COLUMN", help="treat each group of this column apart")
    group = parser.add_argument_group(
        "reading FILE", "The usual column names, status words and formats need none of these."
    )
    # The prefix keeps these apart from the command's own arguments.
    for name, holds in _COLUMNS.items():
        group.add_argument(f"--{name}", dest=f"read_{name}", metavar="COLUMN", help=holds)
    for name, (metavar, meaning) in _LISTS.items():
        group.add_argument(
            f"--{name.replace('_', '-')}",
            dest=f"read_{name}",
            metavar=metavar,
            action="append",
            help=f"{meaning}; may be repeated",
        )
    for name, (metavar, meaning) in _FORMAT.items():
        group.add_argument(f"--{name}", dest=f"read_{name}", metavar=metavar, help=meaning)


def load(args: argparse.Namespace) -> dict[str | None, Sample]:
    """The sample of each group; without `--by`, the one sample under the key None."""
    given = {name: getattr(args, f"read_{name}") for name in (*_COLUMNS, *_LISTS, *_FORMAT)}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if args.by is None:
        return {None: lg.read(args.file, **options)}
    return dict(lg.read_groups(args.file, args.by, **options))


def how_read(samples: Mapping[str | None, Sample]) -> str:
    """One line, safe to print, on how the file behind `load`'s samples was read."""
    return next(iter(samples.values())).source or ""
