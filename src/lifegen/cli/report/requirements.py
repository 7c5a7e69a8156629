"""What a life is required to be: read from --require, and judged by a confidence interval."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import lifegen as lg
from lifegen.output.digits import exact
from lifegen.reading.units import unit_named, unit_spelled
from lifegen.support.errors import DataError

_FORM = re.compile(
    r"(?is)\s*(?:[BL](?P<p>[\d.]+)|(?P<median>median)|(?P<mean>mean|mttf)|[RS]\((?P<t>[^()]*)\))"
    r"(?: life)?\s*(?:>?=|>|≥)(?P<least>.*)"
)
_AMOUNT = re.compile(r"\s*(-?\d{1,3}(?:,\d{3})+(?![\d,])|-?[\d.]+(?:[eE][-+]?\d+)?)\s*(\D.*?)?\s*")


class Requirement(NamedTuple):
    quantity: Any
    least: float

    @property
    def as_survival(self) -> tuple[float, float] | None:
        """A time, and the least share that must survive it; None for a mean, or at an age."""
        if self.quantity.age is not None:
            return None
        if isinstance(self.quantity, lg.Quantile):
            return self.least, 1 - self.quantity.p
        return (self.quantity.t, self.least) if isinstance(self.quantity, lg.Survival) else None


def judged(least: float, low: float, high: float) -> str:
    """By the bounds of a confidence interval."""
    return "met" if low >= least else "unmet" if high < least else "open"


def requirement(text: str, unit: str | None, age: float | None = None) -> Requirement:
    """A time may have a unit, and is then turned into that of the lives."""
    found = _FORM.fullmatch(text)
    try:
        if not found:
            raise ValueError
        if found["t"] is not None:
            share = found["least"].strip()
            least = float(share.removesuffix("%")) / (100 if share.endswith("%") else 1)
            if not 0 < least < 1:
                raise ValueError
            return Requirement(lg.Survival(_time(found["t"], unit, text), age), least)
        p = 0.5 if found["median"] else float(found["p"] or 50) / 100
        if not 0 < p < 1:
            raise ValueError
        quantity = lg.Mean(age) if found["mean"] else lg.Quantile(float(f"{p:.12g}"), age)
        return Requirement(quantity, _time(found["least"], unit, text))
    except DataError:
        raise
    except ValueError:
        raise DataError(
            f"--require has {text!r:.60}. Give the least life, as in B10=8000, median=9000 or "
            "mean=5000; or the least share that survives a time, as in 'R(1000)=0.99' or "
            "'R(1000)=99%'."
        ) from None


def _time(written: str, unit: str | None, text: str) -> float:
    found = _AMOUNT.fullmatch(written)
    if not found or not math.isfinite(value := float(found[1].replace(",", ""))):
        raise ValueError
    if not found[2] or found[2].casefold() == (unit or "").casefold():
        return value
    given, own = unit_spelled(found[2]), unit and unit_named(unit)
    if not (given or found[2].isalpha()):
        raise ValueError
    if not (given and own and given.measures == own.measures):
        lives = f"the lives are in {unit}" if unit else "the file states no unit"
        raise DataError(
            f"--require {text!r:.60} is in {found[2]!r:.30}, and {lives}. Give a plain number in "
            f"the unit of the lives, such as {exact(value).replace(',', '')}."
        )
    return float(f"{value * given.size / own.size:.12g}")
