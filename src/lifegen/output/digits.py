"""Numbers as a report writes them: to the digits that their bounds leave worth reading."""

from __future__ import annotations

import math
from collections.abc import Sequence

_USUAL, _MOST = 3, 8  # significant digits


def number(value: float, digits: int = _USUAL) -> str:
    if not math.isfinite(value):
        return "not found" if math.isnan(value) else "∞" if value > 0 else "-∞"
    rounded = float(f"{value:.{digits}g}")
    if not rounded:
        return "0"
    if not 1e-4 <= abs(rounded) < 1e10:
        return f"{value:.{digits - 1}e}"
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def exact(value: float) -> str:
    """A number from the data or from the user, with no digits of ours."""
    return f"{value:,.10g}" if float(f"{value:.7g}") == value else number(value, 4)


def percent(share: float, digits: int = _USUAL) -> str:
    """Near 100%, with two digits of what is missing; only certainty reads as 100%."""
    if share in (0, 1) or math.isnan(share):
        return "not found" if math.isnan(share) else f"{100 * share:.0f}%"
    if share > 1 - 1e-8:
        return "over 99.999999%"
    if share < 1e-8:
        return "under 0.000001%"
    if share > 0.99:
        digits = max(digits, 1 - math.floor(math.log10(1 - share)))
    decimals = max(digits - 1 - math.floor(math.log10(float(f"{100 * share:.{digits}g}"))), 0)
    return f"{100 * share:.{decimals}f}%"


def together(values: Sequence[float], are_shares: bool, beside: float | None = None) -> list[str]:
    """An estimate and its bounds, with enough digits to tell each from the others and `beside`."""
    every = [*values, *([] if beside is None else [beside])]
    write = percent if are_shares else number
    distinct = {float(f"{x:.{_MOST}g}") for x in every if not math.isnan(x)}
    for digits in range(_USUAL, _MOST + 1):
        if len({write(x, digits) for x in distinct}) == len({write(x, _MOST) for x in distinct}):
            break
    return [write(x, digits) for x in values]


def p_value(value: float) -> str:
    return "p < 0.001" if value < 1e-3 else f"p = {value:.2g}"
