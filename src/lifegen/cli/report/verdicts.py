"""Whether each requirement is met, and what can be said of a sample that has no fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import lifegen as lg
from lifegen.inference.intervals import Interval
from lifegen.models.dimensions import rate_unit
from lifegen.output import digits
from lifegen.output.report import Paragraph

from .accelerated import Accelerated
from .requirements import Requirement, judged
from .subjects import Subject
from .words import about, amount, family_words, listed, named

_VERDICTS = {
    "met": "is met: the lower bound reaches it",
    "unmet": "is not met: even the upper bound falls short of it",
    "open": "is not demonstrated, and not ruled out: it lies within the bounds",
}


def without_fit(subject: Subject, group: str | None) -> Iterator[Paragraph]:
    sample, confidence = subject.samples[group], f"with {100 * subject.args.level:g}% confidence"
    if (model := subject.assumed.get(group)) is not None:
        assumed = f"if the lives follow {family_words(subject, model.family.name)}, then"
        for target in subject.wanted if subject.quantities else subject.headlines:
            bound = _bound_words(target, target.value(model), sample.unit)
            text = f"{assumed} {confidence} the {named(subject, target)} is {bound}."
            yield Paragraph(about(subject, group, text), "answer")
        return
    text = "no life can be estimated, as there are no failures."
    if sample.failures:
        under = f" under {family_words(subject, subject.family.name)}" if subject.family else ""
        text = f"no life can be estimated from these failures{under}."
    times = [each.as_survival[0] for each in subject.requirements if each.as_survival]
    times += [each.t for each in subject.quantities if type(each) is lg.Survival and not each.age]
    for time in dict.fromkeys(times or [_usual_age(sample)]):
        if low := _free_bounds(subject, group, time)[0]:
            text += (
                f" Under any distribution, {confidence} the survival at {amount(subject, time)} "
                f"is at least {digits.percent(low)}."
            )
    yield Paragraph(about(subject, group, text), "answer")


def _bound_words(target: Any, value: float, unit: str | None) -> str:
    if isinstance(target, lg.Survival):
        return f"at least {digits.percent(value)}"
    if isinstance(target, lg.Hazard):
        return f"at most {digits.number(value)} {rate_unit(unit) if unit else ''}".strip()
    return f"at least {digits.number(value)} {unit or ''}".strip()


def _usual_age(sample: Any) -> float:
    """The age that half of the units are known to have reached."""
    order = sample.lower.argsort()[::-1]
    return float(sample.lower[order][(sample.count[order].cumsum() >= sample.n / 2).argmax()])


def _free_bounds(subject: Subject, group: str | None, time: float) -> tuple[float, float]:
    """Of survival, with no family. They are one-sided, as the page gives the lower alone."""
    level, sample = subject.args.level, subject.samples[group]
    is_given = sample.cutoff is not None or (sample.entry is not None and sample.entry.min() > 0)
    if is_given or isinstance(subject, Accelerated) or level <= 0.5 or not math.isfinite(time):
        return 0, 1  # under truncation, the table's shares are conditional
    found = lg.survival_table(sample, level=2 * level - 1, times=[time])
    return float(found.low[0]) if found.low[0] > 0 else 0, float(found.high[0])


def _verdict(subject: Subject, group: str | None, required: Requirement) -> tuple[str, str]:
    """Its kind, and its words."""
    bounds, least = (math.nan, math.nan), required.least
    if (model := subject.assumed.get(group)) is not None:
        bounds = required.quantity.value(model), math.inf
    elif found := subject.answers.get(group, {}).get(required.quantity):
        bounds = found[0].low, found[0].high
    elif required.as_survival and group not in subject.lives:
        time, least = required.as_survival
        bounds = _free_bounds(subject, group, time)
    kind = judged(least, *bounds)
    if kind != "open":
        return kind, _VERDICTS[kind]
    if math.isnan(bounds[0]) or subject.args.side == "upper":
        return kind, "is not demonstrated: there is no lower bound to judge it by"
    if subject.args.side == "lower" or group not in subject.lives or math.isnan(bounds[1]):
        return kind, "is not demonstrated: the data give no lower bound that reaches it"
    return kind, _VERDICTS[kind]


def verdicts(subject: Subject, required: Requirement) -> Iterator[Paragraph]:
    is_share = isinstance(required.quantity, lg.Survival)
    least = f"{100 * required.least:.10g}%" if is_share else amount(subject, required.least)
    asked = f"the requirement, a {named(subject, required.quantity)} of at least {least},"
    found: dict[tuple[str, str], list[Any]] = {}
    for group in subject.samples:
        found.setdefault(_verdict(subject, group, required), []).append(group)
    for (kind, words), groups in found.items():
        text = about(subject, None if groups == [None] else listed(groups, 12), f"{asked} {words}.")
        if kind != "open" and (others := _dissent(subject, groups, required, kind)):
            text += f" Not so under others that fit as well or better: {listed(others)}."
        yield Paragraph(text, kind)


def _dissent(subject: Subject, groups: list[Any], required: Requirement, verdict: str) -> list[str]:
    place = subject.headlines.index(required.quantity)

    def differs(row: Interval) -> bool:
        if math.isnan(row.low if verdict == "met" else row.high):  # its estimate must do
            return judged(required.least, row.estimate, row.estimate) not in (verdict, "open")
        return judged(required.least, row.low, row.high) != verdict

    return [
        candidate.name
        for candidate, rows in subject.rivals.items()
        if any(differs(rows[group][place]) for group in groups if group in rows)
    ]
