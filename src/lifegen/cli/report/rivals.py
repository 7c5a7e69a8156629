"""A report's section on the other families: how the answer moves, and the whole ranking."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from lifegen.estimation.criteria import CRITERIA
from lifegen.inference.leading import USUAL, Candidate, Choice
from lifegen.output.report import Fold, Paragraph, Section, ranges
from lifegen.support.tables import Table, with_unit

from ..advice import in_command
from .accelerated import Accelerated
from .subjects import Subject
from .words import BOUNDS, MOST_NAMED, cells, group_name, named, titled

_MOST_RIVALS = 8


def rival_sections(subject: Subject) -> Iterator[Section]:
    choice, count = subject.choice, len(subject.rivals)
    if choice is None or not subject.rankings:
        return
    text = "No other family with as many parameters fits about as well."
    if count:
        others = "One other family fits" if count == 1 else f"{count} other families fit"
        text = f"{others} about as well as the {choice.lead.written}, or better."
    if subject.ranked and subject.ranked[0].free_count < choice.lead.free_count:
        text += (
            f" {subject.ranked[0].name} ranks first, but has fewer parameters: its narrower bounds "
            "would rest on the shape that it assumes, so it is left out here."
        )
    tables = [_sensitivity(subject, choice)] if count else []
    yield Section("Other families", [Paragraph(text)], tables, list(_rankings(subject)))


def _rankings(subject: Subject) -> Iterator[Fold]:
    for group, ranking in subject.rankings.items():
        table = ranking.table()
        notes = [in_command(x, subject.args) for x in table.below if not x.startswith("Not fitted")]
        rows = [[f"{x:.3f}" if isinstance(x, float) else x for x in row[:-1]] for row in table.rows]
        shown: list[Any] = [Table([], table.header[:-1], rows, notes)]
        if group is None and not isinstance(subject, Accelerated):
            shown += subject.plots({"The best-fitting families": ranking.plot})
        title = f"Families by {CRITERIA[subject.args.criterion]}, best first"
        yield Fold(titled(subject, title, group), shown)
        if why := [[k, in_command(text, subject.args)] for k, text in ranking.failed.items()]:
            title = titled(subject, f"The families that were not fitted ({len(why)})", group)
            yield Fold(title, [Table([], ["family", "why"], why)])


def _most_telling(subject: Subject, groups: list[Any]) -> list[Candidate]:
    """Any usual family, those with the lowest and the highest answers, and then the best."""
    rivals = subject.rivals
    chosen = [each for each in rivals if each.name in USUAL]
    for group in groups:
        estimates = {each: rows[group][0].estimate for each, rows in rivals.items()}
        chosen += [pick(estimates, key=estimates.__getitem__) for pick in (min, max)]
    chosen = list(dict.fromkeys([*chosen, *rivals]))[: max(_MOST_RIVALS, len(set(chosen)))]
    return [each for each in rivals if each in chosen]


def _sensitivity(subject: Subject, choice: Choice) -> Table:
    target, groups, rivals = subject.headlines[0], list(subject.lives), subject.rivals
    if len(groups) > MOST_NAMED:
        groups.sort(key=lambda group: target.value(subject.lives[group].model))
        del groups[MOST_NAMED // 2 : -MOST_NAMED // 2]
    shown, answer = _most_telling(subject, groups), subject.answers[groups[0]].get(target)
    title = f"The {with_unit(named(subject, target), answer and answer[1])} under each"
    gaps = (getattr(x, choice.criterion) - getattr(choice.lead, choice.criterion) for x in shown)
    rows: list[list[Any]] = [
        [each.name, f"{gap:+z.1f}"] for each, gap in zip(shown, gaps, strict=True)
    ]
    header = ["family", f"Δ{CRITERIA[choice.criterion]}"]
    notes = [f"{header[1]} is below 0 for a better fit than the {choice.lead.written}."]
    if len(shown) < len(rivals):
        notes.append(f"These {len(shown)} include the lowest and the highest estimates.")
    if len(groups) < len(subject.lives):
        notes.append("The groups are the two lowest and the two highest.")
    if len(subject.lives) > 1 or answer is None:
        header += [group_name(subject, group) if group else "estimate" for group in groups]
        for row, each in zip(rows, shown, strict=True):
            row += [cells(subject, target, rivals[each][group][0])[0] for group in groups]
        return Table([title], header, rows, [" ".join(notes)])
    found = [rivals[each][groups[0]][0] for each in shown]
    rows = [[*row, *cells(subject, target, own)] for row, own in zip(rows, found, strict=True)]
    least = subject.least(target)
    bars = ranges([(row.low, row.estimate, row.high) for row in (answer[0], *found)], least)
    rows.insert(0, [choice.lead.name, "", "as above", "", ""])
    notes.append("The others' bounds are by profile likelihood.")
    notes += ["The dashed line is the requirement."] * (least is not None)
    rows = [[*row, bar] for row, bar in zip(rows, bars, strict=True)]
    return Table([title], [*header, *BOUNDS, ""], rows, [" ".join(notes)])
