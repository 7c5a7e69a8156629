"""Which columns date the start and the end of each life."""

from __future__ import annotations

import re

from ..cells.dates import holds_dates, holds_day_numbers
from ..cells.numbers import is_quantity
from ..grid import Column
from ..names import NAMES, describes, is_timed, key, words
from ..options import DATES, LISTS, bare
from ..units import unit_named
from .finder import Finder, is_end, is_numeric

_DATED = {
    role: re.compile(rf"\b(?:{pattern})")
    for role, pattern in {
        "failed_on": r"fail|return|claim|died|death|broke|repair|rma\b|event|ausfall",
        "last_seen": r"end\b|ended|stop|last|remov|retir|censor|suspen|exit|to\b|scrap|replac|"
        r"decommis|as of|out\b|withdr|finish|follow",
        "installed": r"install|start|commission|(in)? ?service|deploy|begin|began|from\b|activat|"
        r"in\b|enrol|inbetrieb",
        "made": r"ship|sold|sale|purchas|deliver|manufact|mfg|buil[td]|produc|born|birth|entry",
    }.items()
}


def _date_role(column: Column) -> str | None:
    said = " ".join(words(column.name))
    return next((role for role, pattern in _DATED.items() if pattern.search(said)), None)


def find_dates(finder: Finder) -> bool:
    """The day on which each life began, and those on which it ended. Ages, if any, come first."""
    options, roles = finder.options, finder.roles
    is_asked = (
        finder.has(*DATES)
        or options.as_of is not None
        or (options.cutoff is not None and not finder.has("cutoff"))
    )
    dated = [c for c in finder.spare if holds_dates(c) and key(c.name) not in NAMES["cutoff"][0]]
    if is_asked:
        dated += [
            c
            for c in finder.spare
            if _date_role(c) and holds_day_numbers(c) and not unit_named(c.name)
        ]
    else:
        others = [c for c in finder.spare if c not in dated and is_numeric(c)]
        times = finder.candidates("time")
        has_ages = any(is_timed(c.name) or is_end(c) or c in times for c in others)
        if has_ages or not dated or finder.has("time", "lower", *LISTS):
            return False
        if len(dated) == 1 and finder.unknown():
            return False
    dated += [
        c
        for c in finder.spare + finder.empty
        if not c.first and _date_role(c) in ("failed_on", "last_seen")
    ]
    by_role = {role: [c for c in dated if _date_role(c) == role] for role in _DATED}
    if not finder.take("installed", by_role["installed"] or by_role["made"]):
        if not is_asked:
            return False
        raise finder.grid.error(
            f"no column is known to hold the dates on which the lives began, among "
            f"{finder.grid.names}. Name it with {bare('installed')}"
        )
    if finder.has("time", "lower", "upper") or {"lower", "upper"} <= {key(c.name) for c in dated}:
        return True
    for role in ("failed_on", "last_seen"):
        finder.take(role, [c for c in by_role[role] if c.first] or by_role[role][:1])
    failed = roles.get("failed_on")
    for column in (c for c in dated if c in finder.spare and _date_role(c) is None):
        if failed is None or not (finder.has("last_seen") or (column.filled & failed.filled).any()):
            raise finder.unclear(
                column, "could date failures or survivors", "failed_on", "last_seen"
            )
    if not finder.has("failed_on", "last_seen"):
        raise finder.grid.error(
            f"no column is known to hold the dates of failure, among {finder.grid.names}. Name "
            f"it with {bare('failed_on')}, or a column of ages with {bare('time')}"
        )
    unknown = [] if is_asked else [c for c in finder.unknown() if not describes(c.name)]
    if len(unknown) == 1 and all(map(is_quantity, unknown[0].first)):
        raise finder.unclear(unknown[0], "could hold the lives, in place of the dates", "time")
    return True
