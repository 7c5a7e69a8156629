"""A report's sections on its fit: estimates and plots, the groups, and an accelerated test."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import lifegen as lg
from lifegen.inference.intervals.settings import METHODS
from lifegen.models.stress.columns import condition_text
from lifegen.output import digits
from lifegen.output.plots.fits import plot_groups
from lifegen.output.report import Paragraph, Section
from lifegen.support.tables import Table, with_unit

from ..advice import in_command
from ..stresses import tested_levels
from .accelerated import Accelerated
from .subjects import Subject
from .words import BOUNDS, MOST_NAMED, about, cells, estimates_table, group_name

_LEGEND_WIDTH = 84  # characters


def fit_sections(subject: Subject) -> Iterator[Section]:
    if subject.choice is None:
        return
    lead, rows = subject.choice.lead, {}
    for group, fit in lead.fits.items():
        answers, is_many = subject.answers[group], len(lead.fits) > MOST_NAMED
        names = [x for x in fit.fitted().likelihood.usual_targets() if x not in fit.limits]
        rest = {k: row for k, row in answers.items() if is_many or k not in subject.headlines}
        rows[group and group_name(subject, group)] = subject.rows(fit, names) | rest
    kind = "intervals" if subject.args.side == "both" else f"{subject.args.side} bounds"
    methods = " or ".join(METHODS[each] for each in subject.methods)
    below = [f"{100 * subject.args.level:g}% confidence {kind}, by {methods}."] * bool(methods)
    if "calibrated" in subject.methods:
        below.append("The plots' bands are not calibrated, and so are narrower.")
    titles = {"probability": "Probability plot", "survival": "Survival", "hazard": "Hazard"}
    draw: Any = _draw
    if isinstance(subject, Accelerated):
        fit, draw = subject.regression, _draw_regression
        use = condition_text(subject.condition)
        below.append(f"A coefficient is an effect on log life. The lives are at {use}.")
        below += [each for each in fit.remarks() if each not in fit.notes]
        first, *others = fit.columns
        moved = condition_text({name: subject.condition[name] for name in others})
        life = f"Life against {first}" + f",\nwith lives moved to {moved}" * bool(others)
        titles = {"probability": "Probability plot", "life": life}
        titles |= {"history": "The stress, and where each unit ended"} if fit.history else {}
        titles["residuals"] = "Residuals"
    table = estimates_table(subject, f"{lead.written} by maximum likelihood", rows, below)
    plots = subject.plots({v: functools.partial(draw, subject, k) for k, v in titles.items()})
    if len(rows) > 1:  # the table is wide, and the hazards would stand alone
        plots = plots[:2]
    said = [Paragraph(subject.choice.reason)]
    for group, fit in lead.fits.items():
        if (p_value := subject.fit_tests.get(group, 0)) >= 0.05:  # the others are warnings
            text = f"the test of fit does not speak against it ({digits.p_value(p_value)})."
            said.append(Paragraph(about(subject, group, text)))
        if fit.at_limit:
            text = f"there is no peak, so the page is about {lead.name} {fit.limit.way}."
            said.append(Paragraph(about(subject, group, text)))
    yield Section("The fit", said, [table, *plots])
    if isinstance(subject, Accelerated):
        yield _checks(subject)
    elif subject.args.by:
        yield _groups(subject)


def _draw(subject: Subject, kind: str, ax: Any) -> None:
    """Probability paper reaches as far as the share that the opening speaks of."""
    level, target = subject.args.level, subject.headlines[0]
    if kind == "probability" and isinstance(target, lg.Quantile) and target.age is None:
        ax.set_ylim(target.p / 1.5, min(1.5 * target.p, (1 + target.p) / 2))
    if None in subject.lives:
        subject.lives[None].plot(kind, ax, level=level)
    else:
        lives = {group_name(subject, group): life for group, life in subject.lives.items()}
        plot_groups(lives, kind, ax, level if len(lives) <= MOST_NAMED else None)
    if kind == "probability":
        _mark_requirements(subject, ax)
        ax.legend(loc="best")


def _draw_regression(subject: Accelerated, kind: str, ax: Any) -> None:
    subject.regression.plot(kind, ax, use=subject.condition, level=subject.args.level)
    if kind == "probability":
        _mark_requirements(subject, ax)
    if kind in ("probability", "life"):  # there is no room among the lines
        handles, labels = ax.get_legend_handles_labels()
        labels, (width, height) = (
            [x.replace("\n", " ") for x in labels],
            ax.figure.get_size_inches(),
        )
        columns = max(1, min(3, _LEGEND_WIDTH // (8 + max(map(len, labels)))))
        ax.get_legend().remove()
        ax.figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
        ax.figure.set_size_inches(width, height + 0.2 * (len(labels) // columns - 1))


def _mark_requirements(subject: Subject, ax: Any) -> None:
    label: str | None = "required"
    for time, share in filter(None, (each.as_survival for each in subject.requirements)):
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        if bottom <= 1 - share <= top and left <= time <= 10 * right:
            ax.set_xlim(left, max(right, 1.3 * time))
            ax.plot(time, 1 - share, "X", color="#c62828", label=label)
            label = None


def _groups(subject: Subject) -> Section:
    counts = [
        [str(group), *map(digits.exact, (sample.n, sample.failures, subject.oldest(group)))]
        for group, sample in subject.samples.items()
    ]
    header = [subject.args.by, "units", "failures", with_unit("oldest", subject.sample.unit)]
    tables = [Table([], header, counts)]
    if (tests := subject.differences) is not None:
        table = tests.table()
        rows = [
            [asked, digits.number(test.statistic), test.df, digits.p_value(test.p_value)]
            for (asked, *_), test in zip(table.rows, tests.tests.values(), strict=True)
        ]
        below = [in_command(note, subject.args) for note in table.below]
        tables.append(Table(table.above, ["", "chi-square", "df", ""], rows, below))
    return Section("The groups", items=tables)


def _checks(subject: Accelerated) -> Section:
    levels = [each for each in tested_levels(subject.regression) if each != subject.condition]
    tables, points = [], []
    with subject.trying("acceleration factors"):
        if levels:
            found = subject.intervals(subject.lives[None], levels, "accelerations")
            pairs = zip(levels, found, strict=True)
            rows = [[condition_text(at), *cells(subject, None, row)] for at, row in pairs]
            title = f"How many times as fast units age as at {condition_text(subject.condition)}"
            tables.append(Table([title], ["", *BOUNDS], rows))
    for name, test in subject.checks.items():
        if isinstance(test, str):
            points.append(in_command(f"No test of {name}: {test}", subject.args))
        elif test.p_value >= 0.05:  # the others are warnings
            points.append(f"The data do not speak against {name} ({digits.p_value(test.p_value)}).")
    return Section("Acceleration, and checks of the model", items=tables, points=points)
