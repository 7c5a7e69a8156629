"""The scales on which a column of temperatures may be written."""

from __future__ import annotations

import re
import unicodedata
from typing import Any, NamedTuple


class Scale(NamedTuple):
    name: str
    zero: float  # absolute zero, in its degrees
    degree: float  # in kelvins

    def kelvins(self, degrees: Any) -> Any:
        return (degrees - self.zero) * self.degree

    def degrees(self, kelvins: Any) -> Any:
        return kelvins / self.degree + self.zero


SCALES = {
    "C": Scale("Celsius", -273.15, 1),
    "K": Scale("kelvins", 0, 1),
    "F": Scale("Fahrenheit", -459.67, 5 / 9),
    "R": Scale("Rankine", 0, 5 / 9),
}
_SPELLED = re.compile(r"celsius|centigrade|kelvin|fahrenheit|rankine")
_DEGREES = re.compile(r"(?:°|deg(?:rees?)?)[\W_]*([cfkr])(?![a-z])")
_BRACKETED = re.compile(r"[(\[]\s*(?:in |o)?([cfk])\s*[)\]]")
_LAST = re.compile(r"(?:^|[\W_\d])([cfk])\W*$")
_NEXT = re.compile(r"temp(?:erature)?[\W_]*([cfk])(?![a-z])")


def scale_stated(text: str) -> str | None:
    """The symbol of the scale in a text such as "Temp (°F)", "temp_K" or "40 Celsius"."""
    plain = re.sub("[º˚]", "°", text[:200])
    plain = unicodedata.normalize(
        "NFKC", re.sub(r"(?:(?<=[a-z])|(?<=^T))(?=[CFK]$)", " ", plain)
    ).casefold()
    if found := _SPELLED.search(plain):
        return found[0][0].upper()
    found = _DEGREES.search(plain) or _BRACKETED.search(plain)
    found = found or _NEXT.search(plain) or _LAST.search(plain)
    return found and found[1].upper()
