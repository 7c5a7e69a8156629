"""What a user can say about a table."""

from __future__ import annotations

import shlex
from dataclasses import dataclass
from typing import Any

ROLES = ("time", "status", "lower", "upper", "count", "entry", "failures", "removals", "mode", "by")


@dataclass(frozen=True)
class Options:
    time: str | None = None
    status: str | None = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None
    entry: str | None = None
    failures: str | None = None
    removals: str | None = None
    mode: str | None = None
    by: str | None = None
    ignore: Any = None
    failure_code: Any = None
    censor_code: Any = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None

    @property
    def named(self) -> dict[str, str]:
        given = {role: getattr(self, role) for role in ROLES}
        return {role: str(name) for role, name in given.items() if name is not None}


def listed(value: Any) -> list[str]:
    """An option that takes one value or several."""
    several = isinstance(value, list | tuple | set | frozenset)
    return [] if value is None else [str(each) for each in (value if several else [value])]


def spelled(option: str, value: object) -> str:
    """An option as Python and the command line each take it."""
    return f"{option}={value!r} (--{option.replace('_', '-')} {shlex.quote(str(value))})"
