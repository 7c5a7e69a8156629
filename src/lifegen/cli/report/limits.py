"""What limits a report's conclusion."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import lifegen as lg
from lifegen.inference.intervals import has_few_failures
from lifegen.inference.leading import USUAL
from lifegen.inference.misfit import misfit
from lifegen.output import digits
from lifegen.output.report import Paragraph, Section
from lifegen.reading.unused import levels_of
from lifegen.support.tables import plural

from ..advice import in_command
from .accelerated import Accelerated
from .subjects import Subject
from .words import about, amount, group_name, listed, named

_MOVES = 1.5  # the factor by which another family must move the answer, to be worth a sentence
_SEEN = 0.9  # the share of lives that the data must span, for the mean to rest on them


def limits_of(subject: Subject) -> Section:
    """Its paragraphs are warnings, which belong beside the answer."""
    said = [f"Warning: {doubt}" for doubt in subject.doubts] + subject.args.cautions
    said += [
        about(subject, group, f"there is no fit. {why}") for group, why in subject.unfitted.items()
    ]
    said += [*_few_failures(subject), *_beyond_the_data(subject), *_by_family(subject)]
    said += [*_of_the_family(subject), *_of_the_fits(subject), *_pooled(subject), *subject.problems]
    for (before, after), names in subject.remarks.items():
        which = listed([name.replace("B50", "median") for name in names])
        said.append(f"{before}bound of {'each of ' * (len(names) > 1)}{which} {after}")
    said = [in_command(text, subject.args) for text in dict.fromkeys(said)]
    warnings = [Paragraph(text, "warning") for text in said if text.startswith("Warning")]
    points = [text for text in said if not text.startswith("Warning")]
    points.append(
        "The bounds allow for chance in which units were seen. They hold for other units only if "
        "those are made and used as these were."
    )
    return Section("What limits this", warnings, points=points)


def _few_failures(subject: Subject) -> Iterator[str]:
    few = [group for group, life in subject.lives.items() if has_few_failures(life.fitted())]
    if few:
        whose = "" if few == [None] else f" of {group_name(subject, listed(list(map(str, few))))}"
        text = f"The failures{whose} are few, and say little about the family."
        if "calibrated" in subject.methods:
            text += (
                " Large-sample bounds would be too narrow, so these are calibrated by simulation."
            )
        yield text
    if subject.sample.count.dtype.kind != "i":
        yield (
            "The weights are taken as numbers of units. The bounds are not calibrated, and are too "
            "narrow if the failures are few."
        )
    if subject.assumed:
        yield "With no failures the shape cannot be checked, and the bound rests on the one given."


def _beyond_the_data(subject: Subject) -> Iterator[str]:
    if isinstance(subject, Accelerated):
        yield from _beyond_the_stresses(subject) if subject.choice else ()
        return
    if (entry := subject.sample.entry) is not None and entry.min() > 0:
        first = amount(subject, entry.min())
        yield f"No unit was watched before {first}, so only a family says how many fail earlier."
    for target in subject.headlines:
        places: dict[str, list[Any]] = {}
        for group, life in subject.lives.items():
            places.setdefault(_place(subject, group, life.model, target), []).append(group)
        places.pop("", None)
        for place, groups in places.items():
            text = f"the {named(subject, target)} {place}, so it rests on the family's tail."
            yield about(subject, None if groups == [None] else listed(groups), text)


def _place(subject: Subject, group: str | None, model: Any, target: Any) -> str:
    sample, oldest = subject.samples[group], subject.oldest(group)
    if isinstance(target, lg.Mean):
        return "depends on lives beyond the oldest unit" * bool(model.cdf(oldest) < _SEEN)
    time = target.value(model) if isinstance(target, lg.Quantile) else target.t
    time += getattr(target, "age", None) or 0
    first = sample.upper[sample.count > 0].min()
    if time > oldest:
        return "is extrapolated beyond the oldest unit"
    return "is extrapolated before the first failure" if time < first else ""


def _beyond_the_stresses(subject: Accelerated) -> Iterator[str]:
    fit, outside = subject.regression, []
    for name, value in subject.condition.items():
        cells = fit.last_columns[name][(fit.sample.upper < np.inf) & (fit.sample.count > 0)]
        if name not in fit.relation.levels and not cells.min() <= value <= cells.max():
            outside.append(name)
    if outside:
        yield (
            f"This condition lies outside the range of {listed(outside)} in which units failed, so "
            f"the life is extrapolated. It rests on the relation {subject.given.terms}, and on "
            "units failing in the same way there; the data can show neither."
        )
    if fit.history is not None:
        yield "Exposure is taken to add up: a unit's past counts only by how far it has aged it."
    if not subject.args.use:
        yield "No use condition was given. For the life in service, give --use COLUMN=X."
    for name, test in subject.checks.items():
        if not isinstance(test, str) and test.p_value < 0.05:
            doubt = f"{name} ({digits.p_value(test.p_value)})"
            yield f"Warning: the data speak against {doubt}, and the answer assumes it."


def _by_family(subject: Subject) -> Iterator[str]:
    target = subject.headlines[0] if subject.rivals else None
    is_share, ratios = isinstance(target, lg.Survival), [1.0]
    for group, answers in subject.answers.items():
        own = answers[target][0].estimate if target in answers else math.nan
        for rows in subject.rivals.values():
            value = rows[group][0].estimate
            one, other = (1 - value, 1 - own) if is_share else (value, own)
            ratios += [one / other] if other > 0 and one >= 0 else []
    if max(ratios) > _MOVES or min(ratios) < 1 / _MOVES:
        what = "the share that fails" if is_share else f"the {named(subject, target)}"
        least, most = (digits.number(x, 2) for x in (min(ratios), max(ratios)))
        reach = f"{least} to {most} times the estimate here"
        if max(ratios) == math.inf:
            reach = f"as low as {least} times the estimate here, or is never reached"
        others = "others that fit about as well or better"
        yield f"The choice of family matters. Under {others}, {what} is {reach}."


def _of_the_family(subject: Subject) -> Iterator[str]:
    if subject.choice is None:
        return
    lead = subject.choice.lead
    if subject.choice.is_rejected:
        yield f"Warning: the data clearly reject the {lead.written} family, as it is given here."
    for group, p_value in subject.fit_tests.items():
        if p_value < 0.05:
            own = "" if group is None else f" for {group_name(subject, group)}"
            yield f"Warning: the test of fit rejects {lead.name}{own} ({digits.p_value(p_value)})."
    for ranking in () if subject.family else subject.rankings.values():
        if USUAL.keys() <= ranking.failed.keys() and ranking.sample.upper.min() == 0:
            yield (
                "Warning: a failure at 0 rules out the Weibull and the lognormal, and so may "
                f"decide the answer. {ranking.failed[next(iter(USUAL))]} Units that were dead on "
                "arrival are best counted apart."
            )


def _of_the_fits(subject: Subject) -> Iterator[str]:
    for group, fit in subject.choice.lead.fits.items() if subject.choice else ():
        own = "" if group is None else f" ({group_name(subject, group)})"
        if not isinstance(subject, Accelerated):
            yield from misfit(fit).words(fit.family.name + own)
        yield from (note + own for note in fit.notes)
        for name in fit.on_edge:
            yield f"The estimate of {name}{own} lies on an edge, where bounds are only approximate."
        if fit.free_count == 1 and not fit.fixed:
            yield f"{fit.family.name} takes the shape as known, and the bounds allow for no other."


def _pooled(subject: Subject) -> Iterator[str]:
    remedies = {
        "mode": ("failure mode", "--mode parts them"),
        "group": ("group", "--by compares them"),
    }
    counts: dict[tuple[str, str], set[str]] = {}
    for sample, _, unused in subject.surveys.values():
        for column in unused:
            counts.setdefault((column.name, column.kind), set()).update(levels_of(column, sample))
    for (name, kind), levels in counts.items():
        if kind in remedies:
            noun, remedy = remedies[kind]
            is_possible = not (subject.args.terms or (subject.args.by and kind == "group"))
            text = f"The {plural(len(levels), noun)} in the column {name[:60]!r} are pooled"
            yield f"{text}; {remedy}." if is_possible else f"{text}."
