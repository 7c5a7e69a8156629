"""The first sentences of a report: what was tested, the life, and whether that is enough."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

import lifegen as lg
from lifegen.models.stress.columns import condition_text, distinct_rows
from lifegen.output import digits
from lifegen.output.report import Paragraph, Section

from .accelerated import Accelerated
from .subjects import Subject
from .verdicts import verdicts, without_fit
from .words import MOST_NAMED, about, amount, family_words, group_name, listed, named, with_bounds


def opening_of(subject: Subject) -> Section:
    paragraphs = [Paragraph(_tested(subject)), *_lives(subject)]
    for group in subject.samples:
        if group not in subject.lives:
            paragraphs += without_fit(subject, group)
    paragraphs += [*_difference(subject), *_main_mode(subject)]
    for each in subject.requirements:
        paragraphs += verdicts(subject, each)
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
        running = f"{count(sample.survivors)} {'was' if sample.survivors == 1 else 'were'}"
        text += f". Of these, {count(sample.failures)} failed and {running} still running"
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
    family = f"under {family_words(subject, subject.choice.lead.written)}"
    if isinstance(subject, Accelerated):
        place = "" if subject.args.use else ", the tested condition with the longest life,"
        family = f"at {condition_text(subject.condition)}{place} and {family}"
    for target in subject.headlines:
        rows = {g: each[target] for g, each in subject.answers.items() if target in each}
        name, ends = named(subject, target), [""] * len(rows)
        if len(rows) > MOST_NAMED:
            least, *_, most = sorted(rows, key=lambda group: rows[group][0].estimate)
            rows, ends = {least: rows[least], most: rows[most]}, ["lowest ", "highest "]
        for end, (group, (row, unit)) in zip(ends, rows.items(), strict=False):
            own = "" if group is None else f" of {group_name(subject, group)}"
            own = f", that{own}," if end else own
            if family and not end and name == f"B{100 * getattr(target, 'p', 0):g} life":
                own += f", by which {100 * target.p:g}% have failed,"
            text = f"the {end}{name}{own} is {with_bounds(subject, target, row, unit)}."
            yield Paragraph(about(subject, None, f"{family}, {text}" if family else text), "answer")
            family = ""


def _main_mode(subject: Subject) -> Iterator[Paragraph]:
    counts: Counter[str] = Counter()
    for sample, columns, _ in subject.surveys.values() if subject.args.read_mode else ():
        labels = columns[subject.args.read_mode]
        for mode in set(labels[(labels != "") & (sample.count > 0)].tolist()):
            counts[mode] += sample.count[labels == mode].sum()
    if len(counts) > 1:
        most = sorted(mode for mode, count in counts.items() if count == max(counts.values()))
        yield Paragraph(f"Of the {len(counts)} failure modes, {listed(most)} took most units.")


def _difference(subject: Subject) -> Iterator[Paragraph]:
    if (tests := subject.differences) is None or "any" not in tests.tests:
        return
    p_value = tests["any"].p_value
    verdict = (
        "The groups differ" if p_value < 0.05 else "The data do not show that the groups differ"
    )
    text, target = f"{verdict} ({digits.p_value(p_value)}).", subject.headlines[0]
    if p_value < 0.05 and tests["any"].notes:  # it was not simulated
        text = f"The groups seem to differ ({digits.p_value(p_value)}). {tests['any'].notes[0]}"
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
