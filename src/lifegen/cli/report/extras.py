"""A report's last sections: failure modes, forecasts, and the data themselves."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import lifegen as lg
from lifegen.api.survival_tables import table_of
from lifegen.models.stress.histories import History
from lifegen.output import digits
from lifegen.output.report import Fold, Paragraph, Section, data_table
from lifegen.support.tables import Table, plural

from ..advice import in_command
from .accelerated import Accelerated
from .subjects import Subject
from .words import BOUNDS, amount, estimates_table, titled

_FORECAST_STEPS = (0.25, 0.5, 0.75, 1)  # of a single period


def extra_sections(subject: Subject) -> Iterator[Section]:
    found = []
    for group, sample in subject.samples.items():
        if subject.args.read_mode and sample.failures:
            found.append(_modes(subject, group))
        if subject.args.period and group in subject.lives:
            if not sample.survivors and sample.cutoff is None:
                subject.problems.append("Where no unit is still running, there is no forecast.")
                continue
            with subject.trying(titled(subject, "forecast", group)):
                found.append(_forecast(subject, group))
    yield from (*found, _data(subject))


def _modes(subject: Subject, group: str | None) -> Section:
    args, survey = subject.args, subject.surveys[group]
    labels, tables, draws = survey.columns[args.read_mode], [], dict[str, Any]()
    with subject.trying(titled(subject, "fit of the failure modes", group)):
        found, target = lg.fit_modes(args.mode_family, survey.sample, labels), subject.headlines[0]
        subject.problems += found.notes
        rows: dict[str | None, Any] = {
            f"mode {name}": subject.rows(fit, [*fit.params, target])
            for name, fit in zip(found.names, found.fits, strict=True)
        }
        rows["all together"] = subject.rows(found, [target])
        title = f"Each mode as if it acted alone, under the {found.fits[0].family.name} family"
        below = [
            "The modes are taken to be independent, and a unit fails by the first of them. So they "
            "are together another model than the opening's single family, with its own answer."
        ]
        tables.append(estimates_table(subject, title, rows, below))
        draws["Probability plot of the modes"] = functools.partial(found.plot, kind="probability")
    with subject.trying(titled(subject, "cumulative incidence", group)):
        table = table_of(survey, args.read_mode, args.level, None)
        lines = [
            [
                mode,
                digits.exact(survey.sample.count[labels == mode].sum()),
                *digits.together([estimate[-1], low[-1], high[-1]], are_shares=True),
            ]
            for mode, (estimate, _, low, high) in table.incidence.items()
        ]
        last = amount(subject, table.time[-1])
        title = f"The share that had failed by each mode at {last}, under any distribution"
        tables.append(Table([title], ["mode", "failures", *BOUNDS], lines))
        draws["Cumulative incidence"] = table.plot
    return Section(titled(subject, "Failure modes", group), items=[*subject.plots(draws), *tables])


def _forecast(subject: Subject, group: str | None) -> Section:
    assert subject.choice is not None
    args, periods = subject.args, subject.args.period
    periods = periods if len(periods) > 1 else [periods[0] * each for each in _FORECAST_STEPS]
    found = lg.forecast(subject.choice.lead.fits[group], periods, args.level, seed=args.seed)
    rows = [
        [digits.exact(period), digits.number(expected), *map(digits.exact, bounds)]
        for period, expected, *bounds in found.rows
    ]
    table = found.table()
    below = [in_command(note, args) for note in table.below if not note.startswith("Warning")]
    items: list[Any] = [
        Table(table.above[:1], table.header, rows, below),
        *subject.plots({"Forecast": found.plot}),
    ]
    return Section(titled(subject, "Forecast", group), items=items)


def _data(subject: Subject) -> Section:
    folds, tables = [], {}
    for group, (sample, columns, _) in subject.surveys.items():
        rows = data_table(sample, {} if isinstance(columns, History) else columns)
        title = f"The {plural(len(sample), 'row')}, as read"
        folds.append(Fold(titled(subject, title, group), [rows]))
        if not isinstance(subject, Accelerated):
            with subject.trying(titled(subject, "survival table", group)):
                tables[group] = lg.survival_table(sample, level=subject.args.level)
                folds.append(_survival_fold(subject, group, tables[group].table()))

    def draw(ax: Any) -> None:
        for group, table in tables.items():
            table.plot(ax, label=group)

    is_due = tables and subject.sample.failures and not subject.choice
    plots = subject.plots({"Survival, under any distribution": draw} if is_due else {})
    source = Paragraph(subject.sample.source or "", "aside")
    return Section("The data", [source], plots, folds)


def _survival_fold(subject: Subject, group: str | None, table: Table) -> Fold:
    first = list(table.header).index("survival")
    rows: list[Any] = list(table.rows)
    rows = [
        [*r[:first], *("" if x is None else digits.percent(x) for x in r[first:])] for r in rows
    ]
    shown = Table([], table.header, rows, table.below)
    return Fold(titled(subject, table.above[0], group), [shown])
