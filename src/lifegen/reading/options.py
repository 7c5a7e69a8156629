"""What a user can say about a table."""

from __future__ import annotations

import dataclasses
import shlex
from typing import Any

from lifegen.support.errors import DataError, flag

LISTS = ("failure_times", "censored_times")
DATES = ("installed", "failed_on", "last_seen")
AGES = ("time", *LISTS, "lower", "upper", "entry", "cutoff")
COUNTS = ("count", "failures", "removals", "tested", "passed")
PASS_FAIL = ("tested", "failures", "passed")
ROLES = (*AGES, *DATES, "status", *COUNTS, "shipped", "mode", "by", "id")
OTHERS = "others"  # as a code or a column to ignore: all that are not otherwise known
_CHOICES = {
    "decimal": (",", "."),
    "dates": ("dmy", "mdy", "ymd"),
    "layout": ("list", "sideways"),
    "returns": ("interval", "exact"),
}


@dataclasses.dataclass(frozen=True)
class Options:
    time: str | None = None
    status: str | None = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None
    entry: str | None = None
    cutoff: Any = None
    failures: str | None = None
    removals: str | None = None
    tested: str | None = None
    passed: str | None = None
    shipped: str | None = None
    failure_times: str | None = None
    censored_times: str | None = None
    installed: str | None = None
    failed_on: str | None = None
    last_seen: str | None = None
    mode: str | None = None
    by: str | None = None
    id: str | None = None
    ignore: Any = None
    failure_code: Any = None
    censor_code: Any = None
    as_of: Any = None
    dates: str | None = None
    unit: str | None = None
    layout: str | None = None
    returns: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    comment: str | None = None

    @classmethod
    def checked(cls, given: dict[str, Any]) -> Options:
        known = [field.name for field in dataclasses.fields(cls) if field.name != "by"]
        for name, value in given.items():
            if name not in known:
                remedy = "Use lg.read_groups" if name == "by" else f"Use {', '.join(known)}"
                raise DataError(f"{name} is not an option for reading. {remedy}.")
            if name in _CHOICES and value not in (None, *_CHOICES[name]):
                first, *others = _CHOICES[name]
                choices = " or ".join([spelled(name, first), *map(repr, others)])
                raise DataError(f"{name} is {value!r:.20}. Give {choices}.")
            if name in ("unit", "comment", "separator") and not isinstance(value, str | None):
                raise DataError(f"{name} is {value!r:.20}. Give text.")
        return cls(**given)

    @property
    def named(self) -> dict[str, str]:
        given = {role: getattr(self, role) for role in ROLES}
        return {role: str(name) for role, name in given.items() if name is not None}

    @property
    def ignores_others(self) -> bool:
        return OTHERS in listed(self.ignore)

    @property
    def has_codes(self) -> bool:
        return bool(listed(self.failure_code) or listed(self.censor_code))


def listed(value: Any) -> list[str]:
    """An option that takes one value or several."""
    several = isinstance(value, list | tuple | set | frozenset)
    return [] if value is None else [str(each) for each in (value if several else [value])]


def spelled(option: str, value: object) -> str:
    """An option as Python and the command line each take it."""
    return f"{option}={value!r} ({flag(option)} {shlex.quote(str(value))})"


def bare(option: str) -> str:
    """An option with no value. A hint gives none that is a guess, since people paste hints."""
    return f"{option}= ({flag(option)})"
