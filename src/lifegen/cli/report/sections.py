"""The evidence below a report's opening: the fit, its rivals, modes, forecasts and the data."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import lifegen as lg
from lifegen.estimation.criteria import CRITERIA
from lifegen.inference.intervals.settings import METHODS
from lifegen.inference.leading import USUAL
from lifegen.models.stress.columns import condition_text
from lifegen.output import digits
from lifegen.output.plots.fits import plot_groups
from lifegen.output.report import Fold, Paragraph, Plot, Section, data_table, picture, ranges
from lifegen.support.parallel import with_progress
from lifegen.support.tables import Table, plural, with_unit

from ..advice import in_command
from ..stresses import tested_levels
from .opening import MOST_NAMED
from .subjects import Accelerated, Subject
from .words import cells, group_name, named

_FORECAST_STEPS = (0.25, 0.5, 0.75, 1)  # of a single period
_MOST_RIVALS = 8
_BOUNDS = ["estimate", "lower", "upper"]


def sections_of(subject: Subject) -> list[Section]:
    sections = []
    if subject.choice:
        sections.append(_fit(subject))
        sections += [_checks(subject)] if isinstance(subject, Accelerated) else _groups(subject)
        sections += _rivals(subject)
    for group in subject.samples:
        if subject.args.read_mode and subject.samples[group].failures:
            sections.append(_modes(subject, group))
        if subject.args.period and group in subject.lives:
            with subject.trying("forecast"):
                sections.append(_forecast(subject, group))
    return [*sections, _data(subject)]


def _plots(subject: Subject, draws: Mapping[str, Callable[[Any], object]]) -> list[Plot]:
    plots = []
    for title, draw in with_progress(draws.items(), len(draws), None, "report", "plot"):
        with subject.trying(f"plot {title!r}", warns=False):
            plots.append(picture(title, draw))
    return plots


def _titled(subject: Subject, title: str, group: str | None) -> str:
    return title if group is None else f"{title}: {group_name(subject, group)}"


def _method(subject: Subject) -> str:
    args = subject.args
    kind = "intervals" if args.side == "both" else f"{args.side} bounds"
    methods = " or ".join(METHODS[each] for each in subject.methods)
    return f"{100 * args.level:g}% confidence {kind}, by {methods}."


def _lines(subject: Subject, rows: Mapping[Any, Any]) -> Iterator[list[str]]:
    for target, (row, unit) in rows.items():
        is_energy = (
            isinstance(target, str) and target.startswith("arrhenius(") and ":" not in target
        )
        name = with_unit(named(subject, target), "eV" if is_energy else unit)
        yield [name, *cells(subject, target, row)]


def _fit(subject: Subject) -> Section:
    assert subject.choice is not None
    lead, level, rows = subject.choice.lead, subject.args.level, []
    said = subject.headlines if len(subject.lives) <= MOST_NAMED else ()
    for group, fit in lead.fits.items():
        own = subject.rows(fit, fit.fitted().likelihood.usual_targets())
        own |= {k: row for k, row in subject.answers[group].items() if k not in said}
        rows += [[*([] if group is None else [group]), *line] for line in _lines(subject, own)]
    below = [_method(subject)]
    if isinstance(subject, Accelerated):
        fit, use = subject.regression, subject.condition
        below.append(
            f"A coefficient is an effect on log life. The lives are at {condition_text(use)}."
        )
        below += [each for each in fit.remarks() if each not in fit.notes]
        titles = {"probability": "Probability plot", "life": "Life against stress"}
        titles |= {"history": "The stress, and where each unit ended"} if fit.history else {}
        titles["residuals"] = "Residuals"
        draw = functools.partial(fit.plot, use=use, level=level)
    else:
        titles = {"probability": "Probability plot", "survival": "Survival", "hazard": "Hazard"}
        draw = functools.partial(_draw, subject)
    if subject.args.by:  # each quantity's groups stand together
        names = list(dict.fromkeys(row[1] for row in rows))
        rows = [
            [name, group, *rest]
            for group, name, *rest in sorted(rows, key=lambda r: names.index(r[1]))
        ]
    header = ["", *filter(None, [subject.args.by]), *_BOUNDS]
    table = Table([f"{lead.written} by maximum likelihood"], header, rows, below)
    plots = _plots(
        subject, {title: functools.partial(draw, kind) for kind, title in titles.items()}
    )
    return Section("The fit", [Paragraph(subject.choice.reason)], [table, *plots])


def _draw(subject: Subject, kind: str, ax: Any) -> None:
    """Probability paper reaches as far as the share that the opening speaks of."""
    level, target = subject.args.level, subject.headlines[0]
    if kind == "probability" and isinstance(target, lg.Quantile) and target.age is None:
        ax.set_ylim(target.p / 1.5, min(1.5 * target.p, (1 + target.p) / 2))
    if None in subject.lives:
        subject.lives[None].plot(kind, ax, level=level)
    else:
        lives = {str(group): life for group, life in subject.lives.items()}
        plot_groups(lives, kind, ax, level if len(lives) <= MOST_NAMED else None)
    for each in subject.requirements if kind == "probability" else ():
        if each.as_survival:
            time, share = each.as_survival
            (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
            if bottom <= 1 - share <= top and left <= time <= 10 * right:
                ax.set_xlim(left, max(right, 1.3 * time))
                is_first = each is subject.requirements[0]
                ax.plot(time, 1 - share, "X", color="#c62828", label="required" * is_first or None)
                ax.legend(loc="upper left")


def _groups(subject: Subject) -> list[Section]:
    if not subject.args.by:
        return []
    counts = [
        [str(group), *map(digits.exact, (sample.n, sample.failures, subject.oldest(group)))]
        for group, sample in subject.samples.items()
    ]
    header = [subject.args.by, "units", "failures", with_unit("oldest", subject.sample.unit)]
    tables = [Table([], header, counts)]
    if (tests := subject.differences) is not None:
        table = tests.table()
        rows = [
            [
                asked,
                digits.number(test.statistic),
                test.df,
                digits.p_value(test.p_value)[2:].lstrip("= "),
                verdict,
            ]
            for (asked, *_, verdict), test in zip(table.rows, tests.tests.values(), strict=True)
        ]
        tables.append(
            table._replace(rows=rows, below=[in_command(x, subject.args) for x in table.below])
        )
    return [Section("The groups", items=tables)]


def _checks(subject: Accelerated) -> Section:
    fit, tables = subject.regression, []
    levels = [each for each in tested_levels(fit) if each != subject.condition]
    with subject.trying("acceleration factors"):
        found = subject.intervals(subject.lives[None], levels, "accelerations") if levels else ()
        rows = [
            [condition_text(at), *cells(subject, None, row)]
            for at, row in zip(levels, found, strict=True)
        ]
        title = f"How many times as long life is at {condition_text(subject.condition)} as at"
        tables += [Table([title], ["", *_BOUNDS], rows)] if rows else []
    points = []
    for name, test in subject.checks.items():
        if isinstance(test, str):
            points.append(in_command(f"No test of {name}: {test}", subject.args))
        elif test.p_value >= 0.05:  # the others are warnings
            points.append(f"The data do not speak against {name} ({digits.p_value(test.p_value)}).")
    return Section("Acceleration, and checks of the model", items=tables, points=points)


def _rivals(subject: Subject) -> list[Section]:
    if len(subject.ranked) < 2:
        return []
    assert subject.choice is not None
    criterion, target = subject.args.criterion, subject.headlines[0]
    text = "No other family with as many parameters fits about as well."
    items = []
    if subject.rivals:
        count = len(subject.rivals)
        text = (
            f"{count} other famil{'y fits' if count == 1 else 'ies fit'} about as well as the "
            f"{subject.choice.lead.written}, or better. The data cannot choose among them, but the answer may move."
        )
        items.append(_sensitivity(subject, target))
    folds = []
    for group, ranking in subject.rankings.items():
        table, failed = ranking.table(), ranking.failed
        rows = [[*row[:-1]] for row in table.rows]
        notes = [in_command(x, subject.args) for x in table.below if not x.startswith("Not fitted")]
        shown: list[Any] = [Table([], table.header[:-1], rows, notes)]
        shown += (
            _plots(subject, {"The best-fitting families": ranking.plot})
            if hasattr(ranking, "plot") and group is None
            else []
        )
        folds.append(
            Fold(_titled(subject, f"Families by {CRITERIA[criterion]}, best first", group), shown)
        )
        if failed:
            why = [[name, in_command(reason, subject.args)] for name, reason in failed.items()]
            title = f"Not fitted: {len(failed)} famil{'y' if len(failed) == 1 else 'ies'}"
            folds.append(Fold(_titled(subject, title, group), [Table([], ["family", "why"], why)]))
    return [Section("Other families", [Paragraph(text)], items, folds)]


def _sensitivity(subject: Subject, target: Any) -> Table:
    """The best rivals, any usual one, and those with the lowest and the highest answers."""
    assert subject.choice is not None
    lead, criterion, rivals = subject.choice.lead, subject.args.criterion, subject.rivals
    criterion = criterion if math.isfinite(getattr(lead, criterion)) else "aic"
    groups = list(subject.lives)[:MOST_NAMED]
    ends = [
        pick(rivals, key=lambda each: rivals[each][group][0].estimate)
        for group in groups
        for pick in (min, max)
    ]
    usual = [each for each in rivals if each.name in USUAL]
    chosen = list(dict.fromkeys([*usual, *ends, *rivals]))[:_MOST_RIVALS]
    shown = [each for each in rivals if each in chosen]
    answer = next(iter(subject.answers.values())).get(target)
    title = with_unit(named(subject, target), answer and answer[1])
    rows: list[list[Any]] = [
        [each.name, f"{getattr(each, criterion) - getattr(lead, criterion):+.1f}"] for each in shown
    ]
    header = ["family", f"{CRITERIA[criterion]} difference"]
    below = [f"A difference below 0 is a better fit than the {lead.written}'s."]
    if len(shown) < len(rivals):
        below.append(f"These {len(shown)} include the lowest and the highest estimates.")
    if len(subject.lives) > 1 or answer is None:
        header += [group_name(subject, group) if group else "estimate" for group in groups]
        for row, each in zip(rows, shown, strict=True):
            row += [cells(subject, target, rivals[each][group][0])[0] for group in groups]
        return Table([f"The {title} under each"], header, rows, [" ".join(below)])
    found = [answer[0], *(rivals[each][groups[0]][0] for each in shown)]
    least = next((each.least for each in subject.requirements if each.quantity == target), None)
    bars = ranges([(row.low, row.estimate, row.high) for row in found], least)
    rows = [[*row, *cells(subject, target, own)] for row, own in zip(rows, found[1:], strict=True)]
    rows = [[lead.name, "", "as above", "", ""], *rows]
    below.append(
        "The others' bounds are by profile likelihood, and not calibrated."
        if "calibrated" in subject.methods
        else "The bounds are by profile likelihood."
    )
    below += ["The dashed line is the requirement."] * (least is not None)
    rows = [[*row, bar] for row, bar in zip(rows, bars, strict=True)]
    return Table([f"The {title} under each"], [*header, *_BOUNDS, ""], rows, [" ".join(below)])


def _modes(subject: Subject, group: str | None) -> Section:
    from lifegen.api.survival_tables import table_of

    args, survey = subject.args, subject.surveys[group]
    tables, draws = [], dict[str, Any]()
    with subject.trying(_titled(subject, "fit of the failure modes", group)):
        found = lg.fit_modes(args.mode_family, survey.sample, survey.columns[args.read_mode])
        subject.problems += found.notes
        target = subject.headlines[0]
        rows = [
            [name, *line]
            for name, fit in zip(found.names, found.fits, strict=True)
            for line in _lines(subject, subject.rows(fit, [*fit.params, target]))
        ]
        rows += [["all modes", *line] for line in _lines(subject, subject.rows(found, [target]))]
        title = f"Each mode as if it acted alone, under the {args.mode_family} family"
        below = ["The modes are taken to be independent, and a unit fails by the first of them."]
        tables.append(Table([title], ["mode", "", *_BOUNDS], rows, below))
        draws["Probability plot of the modes"] = functools.partial(found.plot, kind="probability")
    with subject.trying(_titled(subject, "cumulative incidence", group)):
        table = table_of(survey, args.read_mode, args.level, None)
        labels, count = survey.columns[args.read_mode], survey.sample.count
        rows = [
            [
                mode,
                digits.exact(count[labels == mode].sum()),
                *digits.together([x[-1] for x in (estimate, low, high)], True),
            ]
            for mode, (estimate, _, low, high) in table.incidence.items()
        ]
        title = "The share that each mode had taken by the last failure, with no family assumed"
        tables.append(Table([title], ["mode", "failures", *_BOUNDS], rows))
        draws["Cumulative incidence"] = table.plot
    plots = _plots(subject, draws)
    items: list[Any] = [
        item for k, table in enumerate(tables) for item in (table, *plots[k : k + 1])
    ]
    return Section(_titled(subject, "Failure modes", group), items=items)


def _forecast(subject: Subject, group: str | None) -> Section:
    assert subject.choice is not None
    args, periods = subject.args, subject.args.period
    periods = periods if len(periods) > 1 else [periods[0] * each for each in _FORECAST_STEPS]
    found = lg.forecast(subject.choice.lead.fits[group], periods, args.level, seed=args.seed)
    table = found.table()
    rows = [
        [digits.exact(t), digits.number(mean), *map(digits.exact, ends)]
        for t, mean, *ends in found.rows
    ]
    below = [in_command(x, args) for x in table.below if not x.startswith("Warning")]
    table = Table(table.above[:1], table.header, rows, below)
    plots = _plots(subject, {"Forecast": found.plot})
    return Section(_titled(subject, "Forecast", group), items=[table, *plots])


def _data(subject: Subject) -> Section:
    folds, draws = [], []
    for group, (sample, columns, _) in subject.surveys.items():
        is_aligned = getattr(columns, "starts", None) is None
        rows = data_table(sample, dict(columns) if is_aligned else {})
        folds.append(
            Fold(_titled(subject, f"The {plural(len(sample), 'row')}, as read", group), [rows])
        )
        if not isinstance(subject, Accelerated):
            with subject.trying("survival table"):
                found = lg.survival_table(sample, level=subject.args.level)
                table = found.table()
                lines = [
                    [
                        digits.number(x)
                        if isinstance(x, float) and j >= table.header.index("survival")
                        else x
                        for j, x in enumerate(row)
                    ]
                    for row in table.rows
                ]
                folds.append(
                    Fold(
                        _titled(subject, table.above[0], group),
                        [Table([], table.header, lines, table.below)],
                    )
                )
                draws += [functools.partial(found.plot, label=group)] if sample.failures else []
    plots = []
    if draws and not subject.choice:
        plots = _plots(
            subject, {"Survival, with no family assumed": lambda ax: [draw(ax) for draw in draws]}
        )
    source = Paragraph(in_command(subject.sample.source or "", subject.args), "aside")
    return Section("The data", [source], plots, folds)
