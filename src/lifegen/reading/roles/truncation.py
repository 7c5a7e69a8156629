"""Which columns give the ages between which a unit could come on record."""

from __future__ import annotations

import numpy as np

from ..cells.dates import holds_dates
from ..cells.states import code
from ..grid import MISSING, Column
from ..names import is_timed, is_truncation, key, plain, words
from ..options import bare, spelled
from .finder import Finder, codes, is_numeric

_LIMITS = ("entry", "cutoff")
# The limits that a row has, by the word in a column of kinds, as in SPLIDA and SMRD.
_KINDS = {
    **dict.fromkeys(("left", "l", "lefttruncated", "ltruncated"), ("entry",)),
    **dict.fromkeys(("right", "r", "righttruncated", "rtruncated"), ("cutoff",)),
    **dict.fromkeys(("interval", "intervaltruncated", "both"), _LIMITS),
    **dict.fromkeys(("exact", "no", "untruncated", "nottruncated", *map(code, MISSING)), ()),
}
_KIND_WORDS = {"type", "code", "kind", "indicator", "event", "status", "flag"}


def find_truncation(finder: Finder) -> None:
    """Comes first, since "Left" and "Right" would pass for a status, and the ages for lives."""
    found = [column for column in finder.spare if is_truncation(column.name)]
    kinds = [column for column in found if _holds_kinds(column)]
    ages = [column for column in found if column not in kinds]
    if kinds and ages and not finder.has(*_LIMITS):
        _split(finder, ages, kinds)
        return
    for column in kinds:
        if not finder.has(*_LIMITS) and not ages and not is_numeric(column):
            raise finder.grid.error(
                f"{column} tells of truncation, but no column is known to hold its ages. Name it "
                f"with {bare('entry')} or {bare('cutoff')}, or give "
                f"{spelled('ignore', column.name)}"
            )
        if finder.has(*_LIMITS):
            finder.ignored.append(column)
            finder.use(column)
    for role in _LIMITS:
        own = [c for c in ages if (_limit_named(c) or "entry") == role and is_numeric(c)]
        finder.take(role, own)


def find_limits(finder: Finder) -> None:
    is_dated = finder.has("installed")
    for role in _LIMITS:
        finder.take(role, [c for c in finder.candidates(role) if is_dated or not holds_dates(c)])
    if "tl" in [key(column.name) for column in finder.grid.columns]:  # as SurPyval has them
        finder.take("cutoff", [column for column in finder.spare if key(column.name) == "tr"])


def _holds_kinds(column: Column) -> bool:
    if any(plain(column.name).endswith(word) for word in _KIND_WORDS):
        return True
    is_flag = codes(column) <= {"0", "1"} and "truncated" in words(column.name)
    return (is_flag and not is_timed(column.name)) or not (
        is_numeric(column) or holds_dates(column)
    )


def _limit_named(column: Column) -> str | None:
    name = plain(column.name)
    if name.startswith("rtrun") or "right" in name or "upper" in name:
        return "cutoff"
    return "entry" if name.startswith("ltrun") or "left" in name or "lower" in name else None


def _split(finder: Finder, ages: list[Column], kinds: list[Column]) -> None:
    """Give each limit the ages of the rows whose kind has it."""
    grid, kind = finder.grid, kinds[0]
    labels, rows = kind.labels()
    grid.refuse(
        np.array([code(label) not in _KINDS for label in labels])[rows],
        kind,
        "is no kind of truncation. Write left, right, interval or none; or name the ages with "
        f"{bare('entry')} for left truncation, or with {bare('cutoff')} for right",
    )
    for role in _LIMITS:
        has = np.array([role in _KINDS[code(label)] for label in labels])[rows]
        if not has.any():
            continue
        own = ages if len(ages) == 1 else [c for c in ages if _limit_named(c) in (role, None)]
        if len(own) != 1:
            raise finder.rivals(role, *ages[:2])
        (column,) = own
        grid.refuse(has & ~column.filled, column, f"is no age, but {kind} says that there is one")
        cells = [cell if kept else "" for cell, kept in zip(column.cells(), has, strict=True)]
        finder.roles[role] = Column.of(column.name, cells)
        finder.roles[role].typed = None if column.typed is None else column.typed & has
    finder.use(*ages, kind)
    grid.notes.append(f"took the kind of truncation from {kind.name[:40]!r}")
