"""Samples from files and frames."""

from __future__ import annotations

import csv
import sys
from typing import Any

from ..errors import DataError
from ..sample import Sample


def _read(source: Any, by: str | None, options: dict[str, Any]) -> dict[str, Sample]:
    if options:
        raise DataError(f"{', '.join(options)}: only lower,upper,count[,entry] files are read.")
    try:
        with open(sys.stdin.fileno() if source == "-" else source, newline="") as file:
            rows = list(csv.DictReader(file))
    except OSError as problem:
        raise DataError(f"{source}: cannot read this file ({problem.strerror}).") from None
    groups: dict[str, list[dict[str, str]]] = {}
    for row in rows:
        groups.setdefault(row[by] if by else "", []).append(row)
    names = [name for name in ("lower", "upper", "count", "entry") if name in rows[0]]
    return {
        key: Sample(**{name: [float(row[name]) for row in group] for name in names})._read_as(
            f"{source}: {len(rows)} rows of {', '.join(names)}"
        )
        for key, group in groups.items()
    }


def read(source: Any, **options: Any) -> Sample:
    return _read(source, None, options)[""]


def read_groups(source: Any, by: str, **options: Any) -> dict[str, Sample]:
    return _read(source, by, options)


def to_sample(data: object) -> Sample:
    return data if isinstance(data, Sample) else read(data)
