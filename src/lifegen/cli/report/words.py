"""Quantities, their values and their bounds, in words and in cells."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import lifegen as lg
from lifegen.inference.intervals import Interval
from lifegen.inference.leading import USUAL
from lifegen.output.digits import exact, together
from lifegen.support.tables import Table, with_unit

from .subjects import Subject

MOST_NAMED = 4  # groups whose lives stand in sentences; more have a table
BOUNDS = ("estimate", "lower", "upper")
Rows = Mapping[Any, tuple[Interval, str]]  # each target's interval and unit


def amount(subject: Subject, value: float) -> str:
    """A time from the data or from the user."""
    return exact(value) + _after_number(subject.sample.unit or "")


def _after_number(unit: str) -> str:
    """As in "32 million revolutions"."""
    return re.sub(r"^ (hundred|thousand|million)s of", r" \1", f" {unit}").rstrip()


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
    values, is_share = (row.estimate, row.low, row.high), isinstance(target, lg.Survival)
    found = together(values, is_share, subject.least(target))
    side = subject.args.side
    return [found[0], found[1] * (side != "upper"), found[2] * (side != "lower")]


def with_bounds(subject: Subject, target: Any, row: Interval, unit: str) -> str:
    """As in "3,900 hours, with 95% confidence bounds of 2,090 and 22,100 hours"."""
    (estimate, low, high), unit = cells(subject, target, row), _after_number(unit)
    low, high = (text * math.isfinite(x) for text, x in ((low, row.low), (high, row.high)))
    confidence = f"{100 * subject.args.level:g}% confidence"
    if low and high:
        return f"{estimate}{unit}, with {confidence} bounds of {low} and {high}{unit}"
    if not (low or high):
        return f"{estimate}{unit}, and the data give it no bounds"
    side, other = ("a lower", "upper") if low else ("an upper", "lower")
    text = f"{estimate}{unit}, with {side} {confidence} bound of {low or high}{unit}"
    return f"{text}, and no {other} bound" if subject.args.side == "both" else text


def estimates_table(
    subject: Subject, title: str, rows: Mapping[str | None, Rows], below: Sequence[str]
) -> Table:
    """Of one fit, under None; or of several side by side, or if they are many, one to a line."""
    names = {}
    for each in rows.values():
        for target, (_, unit) in each.items():
            is_energy = str(target).startswith("arrhenius(") and ":" not in str(target)
            names[target] = with_unit(named(subject, target), "eV" if is_energy else unit)
    if None in rows:
        lines = [[names[k], *cells(subject, k, row)] for k, (row, _) in rows[None].items()]
        return Table([title], ["", *BOUNDS], lines, below)

    def joined(target: Any, each: Rows) -> str:
        if target not in each:
            return ""
        estimate, low, high = cells(subject, target, each[target][0])
        bounds = f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}"
        return f"{estimate} ({bounds})"

    grid = [["", *map(str, rows)]]
    grid += [[name, *(joined(k, each) for each in rows.values())] for k, name in names.items()]
    header, *body = zip(*grid, strict=True) if len(rows) > MOST_NAMED else grid
    return Table([title], header, body, below)


def family_words(subject: Subject, name: str) -> str:
    fixed = listed([f"{key} = {value:g}" for key, value in subject.fixed.items()])
    return f"the {USUAL.get(name, name)} family" + f" with {fixed}" * bool(fixed)


def titled(subject: Subject, title: str, group: str | None) -> str:
    return title if group is None else f"{title}, for {group_name(subject, group)}"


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
