"""Quantities, their values and their bounds, in words and in cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import lifegen as lg
from lifegen.inference.intervals import Interval
from lifegen.output.digits import exact, together

from .subjects import Subject


def amount(subject: Subject, value: float) -> str:
    """A time from the data or from the user."""
    return f"{exact(value)} {subject.sample.unit or ''}".strip()


def named(subject: Subject, target: Any) -> str:
    """As in "survival at 1,000 hours"."""
    age = getattr(target, "age", None)
    if isinstance(target, lg.Survival) and age is not None:
        return f"survival for {amount(subject, target.t)} more at {amount(subject, age)}"
    if isinstance(target, lg.Survival | lg.Hazard):
        return f"{type(target).__name__.lower()} at {amount(subject, target.t)}"
    if age is not None:
        return f"{str(target).partition(' at ')[0]} at {amount(subject, age)}"
    return "median life" if target == lg.Quantile(0.5) else str(target)


def cells(subject: Subject, target: Any, row: Interval) -> list[str]:
    """The estimate and the two bounds. None of them is rounded on to a requirement."""
    least = next((each.least for each in subject.requirements if each.quantity == target), None)
    found = together((row.estimate, row.low, row.high), isinstance(target, lg.Survival), least)
    side = subject.args.side
    return [found[0], found[1] * (side != "upper"), found[2] * (side != "lower")]


def with_bounds(subject: Subject, target: Any, row: Interval, unit: str) -> str:
    """As in "3,900 hours, and with 95% confidence between 2,090 and 22,100 hours"."""
    (estimate, low, high), unit = cells(subject, target, row), f" {unit}".rstrip()
    low, high = (text * math.isfinite(x) for text, x in ((low, row.low), (high, row.high)))
    if low and high:
        bounds = f"between {low} and {high}{unit}"
    elif low or high:
        bounds = f"at least {low}{unit}" if low else f"at most {high}{unit}"
        if subject.args.side == "both":
            bounds += f"; no {'upper' if low else 'lower'} bound was found"
    else:
        return f"{estimate}{unit}, and no bounds were found"
    return f"{estimate}{unit}, and with {100 * subject.args.level:g}% confidence {bounds}"


def group_name(subject: Subject, group: str | None) -> str:
    return f"{subject.args.by} {group}"


def about(subject: Subject, group: str | None, sentence: str) -> str:
    """A sentence, which names its group if there are groups."""
    if group is None:
        return sentence[:1].upper() + sentence[1:]
    return f"For {group_name(subject, group)}, {sentence}"


def listed(words: Sequence[str], most: int = 6) -> str:
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
