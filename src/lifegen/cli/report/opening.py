"""The first sentences of a report: what was tested, the life, and whether that is enough."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import lifegen as lg
from lifegen.inference.intervals import Interval
from lifegen.models.stress.columns import condition_text, distinct_rows
from lifegen.output import digits
from lifegen.output.report import Paragraph, Section
from lifegen.support.errors import DataError

from .requirements import Requirement, judged
from .subjects import Accelerated, Subject
from .words import about, amount, group_name, listed, named, with_bounds

MOST_NAMED = 4  # groups whose lives stand in sentences; more have a table
_VERDICTS = {
    "met": "is met: the lower bound reaches it",
    "unmet": "is not met: even the upper bound falls short of it",
    "open": "is not demonstrated, and not ruled out: it lies within the bounds",
}


def opening_of(subject: Subject) -> Section:
    paragraphs = [Paragraph(_tested(subject)), *_lives(subject)]
    for group in subject.samples:
        if group not in subject.lives:
            paragraphs += _without_fit(subject, group)
    paragraphs += _difference(subject)
    for each in subject.requirements:
        paragraphs += _verdicts(subject, each)
    return Section(None, paragraphs)


def _tested(subject: Subject) -> str:
    sample, held = subject.sample, subject.sample.count > 0
    count = digits.exact
    text = f"The data are of {count(sample.n)} unit{'s' * (sample.n != 1)}"
    if subject.args.by:
        text += f" in {len(subject.samples)} groups by {subject.args.by}"
    if isinstance(subject, Accelerated) and subject.choice:
        text += f", {_stresses(subject.regression)}"
    if not sample.failures:
        text += ". None failed"
    elif sample.survivors:
        were = "was" if sample.survivors == 1 else "were"
        text += f". Of these, {count(sample.failures)} failed and {count(sample.survivors)} {were} still running"
    else:
        text += ". All failed"
    text += f"; the oldest reached {amount(subject, max(map(subject.oldest, subject.samples)))}."
    untimed = sample.count[held & (sample.lower < sample.upper) & (sample.upper < np.inf)].sum()
    if untimed:
        which = (
            "The failures" if untimed == sample.failures else f"Of the failures, {count(untimed)}"
        )
        text += f" {which} were found at inspections, and not timed."
    if sample.entry is not None:
        text += " Units that were watched only from a later age count from then."
    if sample.cutoff is not None:
        text += " A unit with a cutoff is on record only as it failed by then."
    if sample.measure and not sample.unit:
        text += f" The life here is the file's {sample.measure!r}, in its own unit."
    return text


def _stresses(fit: Any) -> str:
    if fit.history is not None:
        kind = "ramped" if fit.history.ends else "changed in steps"
        return f"tested as {listed(list(fit.columns))} {kind}"
    levels = distinct_rows(fit.columns)[0]
    if len(fit.columns) > 1 or len(levels) > 8:
        return f"tested at {len(levels):,} levels of {listed(list(fit.columns))}"
    (name,) = fit.columns
    values = [each if isinstance(each := level[name], str) else f"{each:g}" for level in levels]
    return f"tested at {name} = {listed(values, 8)}"


def _lives(subject: Subject) -> Iterator[Paragraph]:
    if not subject.choice:
        return
    family = f"under the {subject.choice.lead.written} family"
    if subject.fixed:
        family += f" with {listed([f'{k} = {x:g}' for k, x in subject.fixed.items()])}"
    if isinstance(subject, Accelerated):
        place = "" if subject.args.use else ", the mildest condition tested,"
        family = f"at {condition_text(subject.condition)}{place} and {family}"
    for target in subject.headlines:
        rows = {g: each[target] for g, each in subject.answers.items() if target in each}
        name = named(subject, target)
        if len(rows) > MOST_NAMED:
            least, *_, most = sorted(rows, key=lambda group: rows[group][0].estimate)
            ends = (group_name(subject, group) for group in (least, most))
            text = "{}, the {} is lowest for {} and highest for {}.".format(family, name, *ends)
            yield Paragraph(about(subject, None, text), "answer")
            continue
        for group, (row, unit) in rows.items():
            own = "" if group is None else f" of {group_name(subject, group)}"
            text = f"the {name}{own} is {with_bounds(subject, target, row, unit)}."
            yield Paragraph(about(subject, None, f"{family}, {text}" if family else text), "answer")
            family = ""


def _difference(subject: Subject) -> Iterator[Paragraph]:
    if (tests := subject.differences) is None or "any" not in tests.tests:
        return
    p_value = tests["any"].p_value
    verdict = (
        "The groups differ" if p_value < 0.05 else "The data do not show that the groups differ"
    )
    text, target = f"{verdict} ({digits.p_value(p_value)}).", subject.headlines[0]
    if len(subject.lives) == 2 and isinstance(target, lg.Quantile | lg.Mean):
        assert subject.choice is not None
        second, first = subject.lives
        with subject.trying("ratio of the lives"):
            family = subject.lives[first].family
            samples = {group: subject.samples[group] for group in subject.lives}
            joint = lg.fit_joint(family, samples, fixed=subject.fixed, limit=subject.args.limit)
            row = subject.intervals(joint, [lg.Ratio(target, str(first), str(second))])[0]
            text += (
                f" The ratio of the {named(subject, target)} of {first} to that of {second} is "
                f"{with_bounds(subject, None, row, '')}."
            )
    yield Paragraph(text)


def _free_bounds(subject: Subject, group: str | None, time: float) -> tuple[float, float]:
    """Of survival, with no family. With no failures, all the doubt lies on one side."""
    sample, level = subject.samples[group], subject.args.level
    is_one_sided = (subject.args.side != "both" or not sample.failures) and level > 0.5
    found = lg.survival_table(sample, level=2 * level - 1 if is_one_sided else level, times=[time])
    return float(found.low[0]), float(found.high[0])


def _without_fit(subject: Subject, group: str | None) -> Iterator[Paragraph]:
    confidence = f"with {100 * subject.args.level:g}% confidence"
    if (model := subject.assumed.get(group)) is not None:
        fixed = listed([f"{name} = {value:g}" for name, value in subject.fixed.items()])
        assumed = f"if the family is {model.family.name}{f' with {fixed}' * bool(fixed)}, then"
        for target in subject.wanted if subject.quantities else subject.headlines:
            value = target.value(model)
            bound = (
                digits.percent(value) if isinstance(target, lg.Survival) else digits.number(value)
            )
            way, unit = ("least", subject.sample.unit or "")
            if isinstance(target, lg.Hazard | lg.Survival):
                way, unit = "most" if isinstance(target, lg.Hazard) else way, ""
            text = f"{assumed} {confidence} the {named(subject, target)} is at {way} {bound} {unit}"
            yield Paragraph(about(subject, group, f"{text.strip()}."), "answer")
        return
    sample = subject.samples[group]
    text = (
        "no family could be fitted."
        if sample.failures
        else "no life can be estimated, as there are no failures."
    )
    if not isinstance(subject, Accelerated):
        times = [each.as_survival[0] for each in subject.requirements if each.as_survival]
        ages = np.sort(sample.lower[sample.count > 0])
        usual = float(
            ages[
                np.argmax(
                    np.cumsum(
                        sample.count[sample.count > 0][np.argsort(sample.lower[sample.count > 0])]
                    )
                    >= sample.n / 2
                )
            ]
        )
        for time in dict.fromkeys(times or [usual] * math.isfinite(usual)):
            if low := _free_bounds(subject, group, time)[0]:
                text += (
                    f" Under any distribution, {confidence} the survival at "
                    f"{amount(subject, time)} is at least {digits.percent(low)}."
                )
    yield Paragraph(about(subject, group, text), "answer")


def _verdict(subject: Subject, group: str | None, required: Requirement) -> str | None:
    if (model := subject.assumed.get(group)) is not None:
        return required.verdict(required.quantity.value(model), math.inf)
    if found := subject.answers.get(group, {}).get(required.quantity):
        return required.verdict(found[0].low, found[0].high)
    if required.as_survival and not isinstance(subject, Accelerated):
        time, share = required.as_survival
        with contextlib.suppress(DataError):
            return judged(share, *_free_bounds(subject, group, time))
    return None


def _verdicts(subject: Subject, required: Requirement) -> Iterator[Paragraph]:
    is_share = isinstance(required.quantity, lg.Survival)
    least = f"{100 * required.least:.10g}%" if is_share else amount(subject, required.least)
    asked = f"requirement, a {named(subject, required.quantity)} of at least {least},"
    found: dict[str | None, list[Any]] = {}
    for group in subject.samples:
        found.setdefault(_verdict(subject, group, required), []).append(group)
    for verdict, groups in found.items():
        words = _VERDICTS.get(verdict or "", "could not be judged")
        if verdict == "open" and subject.args.side == "lower":
            words = "is not demonstrated: the lower bound falls short of it"
        text = f"the {asked} {words}."
        text = about(subject, None if groups == [None] else listed(groups, 12), text)
        if verdict in ("met", "unmet") and (others := _dissent(subject, groups, required, verdict)):
            text += f" Under {listed(others)}, which fit{'s' * (len(others) == 1)} about as well or better, that would not be shown."
        yield Paragraph(text, verdict or "open")


def _dissent(subject: Subject, groups: list[Any], required: Requirement, verdict: str) -> list[str]:
    place = subject.headlines.index(required.quantity)

    def differs(row: Interval) -> bool:
        return not math.isnan(row.low + row.high) and required.verdict(row.low, row.high) != verdict

    return [
        candidate.name
        for candidate, rows in subject.rivals.items()
        if any(differs(rows[group][place]) for group in groups if group in rows)
    ]
