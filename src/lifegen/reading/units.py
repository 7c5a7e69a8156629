"""The units in which lives and stresses are written."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    name: str
    measures: str
    size: float

    @property
    def label(self) -> str:
        """As for an axis."""
        return f"{self.measures if self.measures in ('time', 'distance') else 'life'} ({self.name})"


_SIZES: dict[str, dict[str, float]] = {
    "time": {
        "milliseconds millisecond ms msec": 0.001,
        "seconds second s sec secs": 1,
        "minutes minute min mins": 60,
        "hours hour h hr hrs std stunden": 3600,
        "kilohours khours khrs": 3.6e6,
        "days day d tage": 86400,
        "weeks week wk wks": 7 * 86400,
        "months month mo mos": 365.25 * 86400 / 12,
        "years year y yr yrs": 365.25 * 86400,
    },
    "distance": {"km kilometers kilometres": 1, "miles mile mi": 1.609344},
    "cycles": {"cycles cycle cyc": 1, "kcycles kilocycles": 1e3, "megacycles mcycles": 1e6},
    "turns": {"revolutions revs": 1},
}
_UNITS = {
    spelling: Unit(spellings.split()[0], measures, size)
    for measures, units in _SIZES.items()
    for spellings, size in units.items()
    for spelling in spellings.split()
}
SECONDS, MINUTES, HOURS, DAYS = (_UNITS[name] for name in ("s", "min", "h", "d"))
MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "million": 1e6}
_PHYSICAL = (
    "c °c ºc ℃ degc deg f °f degf k v kv mv vdc vac a ma w kw hz khz rpm n kn nm lbf pa kpa mpa "
    "gpa bar psi ksi % %rh rh g kg lb mm cm um µm μm in ohm kv/mm v/m n/mm2 n/mm²"
)
PHYSICAL = frozenset(_PHYSICAL.split())
_TIMES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6}
_MULTIPLE = re.compile(
    r"(hundred|thousand|million)s?(?:[ _.]?of)?"
    r"|(?<=[(\[])(?:in |[x\u00d7*] ?)(100|1,?000)(?:'?s)?\b"
)
_CLOCKS = {r"\bh+\]?:mm?\b": HOURS, r"(?<!:)\bm+:ss?\b": MINUTES}


def unit_spelled(text: str) -> Unit | None:
    return _UNITS.get(text.casefold().removesuffix("."))


@lru_cache(maxsize=1024)
def unit_named(name: str) -> Unit | None:
    """The unit in a column's name: "Time (h)", "age_days", "Thousands of hours" or "h:mm"."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z](?:[a-z]|$))", " ", name[:200]).casefold()
    for pattern, unit in _CLOCKS.items():
        if re.search(pattern, name):
            return unit
    if multiple := _MULTIPLE.search(name):
        word = multiple[1] or {100: "hundred", 1000: "thousand"}[int(multiple[2].replace(",", ""))]
        found = unit_named(name.replace(multiple[0], " ").strip())
        return found and Unit(f"{word}s of {found.name}", found.measures, found.size * _TIMES[word])
    if bracketed := re.search(r"[(\[](?:in )?(.*?)[)\]]", name):
        if re.search(r"\d", bracketed[1]):  # such as "Hours (x10^4)"
            return None
        if found := unit_spelled(bracketed[1].strip()):
            return found
    words = re.findall(r"[^\W\d_]+", name)
    # A short one may be another word, as in "Min life".
    units = {_UNITS[w] for w in words if w in _UNITS and (len(w) > 3 or w in ("hrs", "km"))}
    if not units and len(words) > 1 and words[-1] in _UNITS:
        return _UNITS[words[-1]]
    return units.pop() if len(units) == 1 else None


def is_unit(text: str) -> bool:
    return bool(unit_spelled(text)) or text.casefold() in PHYSICAL or text in MULTIPLES
