"""Write one HTML page about a file: the data as read, a ranking, the fit, plots and warnings.

The page is self-contained, so it can be mailed or filed. --period adds a forecast, and
--mode adds the failure modes.

Example: lifegen report fans.csv -o fans.html --period 2000 4000
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import math
import os
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.estimation.estimate import model_text
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.files import write_whole
from lifegen.support.parallel import with_progress
from lifegen.support.tables import Table, printable

from . import data, options
from .compare import add_choice, listed_families
from .modes import add_mode

if TYPE_CHECKING:
    from lifegen.api.fits import Fit
    from lifegen.output.report import Chapter, Section
    from lifegen.samples.sample import Sample

_FORECAST_STEPS = (0.25, 0.5, 0.75, 1)  # of a single period


def configure(parser: argparse.ArgumentParser) -> None:
    data.add_data(parser)
    parser.add_argument("-o", "--output", metavar="PAGE", required=True, help="the .html to write")
    parser.add_argument("--title", help="default: the name of FILE")
    parser.add_argument("--family", help="the family to report on; default: the best")
    add_mode(parser)
    parser.add_argument("--mode-family", default="weibull", help="of each mode; default: weibull")
    add_choice(parser)
    options.add_limit(parser)
    options.add_quantities(parser)
    parser.add_argument(
        "--period", type=float, nargs="+", action="extend", help="forecast so far ahead"
    )
    parser.add_argument("--level", type=float, default=0.95, help="of intervals; default: 0.95")
    options.add_seed(parser)
    options.add_jobs(parser)


def run(args: argparse.Namespace) -> int:
    from lifegen.output.report import page
    from lifegen.support.arguments import probability

    probability("--level", args.level)
    with contextlib.suppress(OSError):
        if os.path.samefile(args.file, os.path.expanduser(args.output)):
            raise DataError(f"{args.output}: is the data file. Name another page with -o.")
    column, chapters, status = args.read_mode, [], 0
    read = data.load_with(args, [column], mode=column) if column else data.load_with(args, [])
    for group, (sample, columns) in read.items():
        writer = _Writer(args, sample, columns.get(column))
        chapters.append(writer.chapter(None if group is None else f"{args.by} {group}"))
        status |= writer.is_empty
    title = args.title or f"Life data report: {os.path.basename(args.file)}"
    text = page(title, chapters, f"Made by lifegen {lg.__version__}.")
    write_whole(args.output, text.encode())
    for chapter in chapters:
        for line in chapter.warnings:
            print(printable(f"{chapter.title}: {line}" if chapter.title else line))
    print(f"Wrote {printable(args.output)}")
    return status


def _without_source(section: Section) -> Section:
    """How the table was read is said once, among the data."""
    return section._replace(tables=[table._replace(source=None) for table in section.tables])


class _Writer:
    """What cannot be worked out is left out, and the reason joins the warnings."""

    def __init__(self, args: argparse.Namespace, sample: Sample, modes: Any) -> None:
        self.args, self.sample, self.modes = args, sample, modes
        self.family = args.family and lg.family(args.family)
        self.targets = options.quantities(args)
        self.warnings: list[str] = []
        self.is_empty = True

    @contextlib.contextmanager
    def _trying(self, what: str) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            try:
                yield
            except (DataError, NoMaximumError) as error:
                self.warnings.append(f"No {what}: {error}")
        self.warnings += [str(each.message) for each in caught if each.category is RuntimeWarning]

    def _plots(self, draws: dict[str, Callable[[Any], object]]) -> list[tuple[str, bytes]]:
        from lifegen.output.report import picture

        plots = []
        for description, draw in with_progress(draws.items(), len(draws), None, "report", "plot"):
            with self._trying(description):
                plots.append((description, picture(draw)))
        return plots

    def chapter(self, title: str | None) -> Chapter:
        from lifegen.output.report import Chapter, Section, data_table

        args, sample, fit, lead = self.args, self.sample, None, []
        about = Table([str(sample), sample.source or ""], [], [])
        sections, ranked = [Section("Data", [about], (), data_table(sample, self.modes))], []
        with self._trying("ranking"):
            chosen, also = listed_families(args.families) or None, listed_families(args.also)
            keys = ("criterion", "goodness", "limit", "seed")
            settings = {key: getattr(args, key) for key in keys}
            ranking = lg.compare(sample, chosen, also=also, n_jobs=args.jobs, **settings)
            table, fit = ranking.table(), ranking.best
            plots = self._plots({"plot of the best families": ranking.plot})
            ranked = [Section("Ranking", [table._replace(above=table.above[:1])], plots)]
            lead.append(f"Of {len(ranking)} families fitted, the best is {model_text(fit)}.")
        if self.family:
            fit = None
            with self._trying("fit"):
                fit = lg.fit(self.family, sample, limit=args.limit)
                lead.append(f"As asked, this page is about {model_text(fit)}.")
        if fit:
            self.is_empty = False
            sections.append(self._fit(fit))
        for what, wanted, write in (
            ("forecast", args.period, self._forecast),
            ("failure modes", self.modes is not None, self._modes),
        ):
            if fit and wanted:
                with self._trying(what):
                    sections.append(write(fit))
        sections = list(map(_without_source, sections + ranked))
        return Chapter(title, lead, list(dict.fromkeys(self.warnings)), sections)

    def _fit(self, fit: Fit) -> Section:
        from lifegen.inference.misfit import misfit
        from lifegen.output.report import Section

        self.warnings += [*misfit(fit).words(fit.family.name), *fit.notes]
        if self.sample.failures < 10:
            self.warnings.append("With under 10 failures, the data say little about the family.")
        table, level = fit.table(), self.args.level
        rows: list[Any] = []
        usual = [
            each for each in (lg.Quantile(0.1), lg.Mean()) if math.isfinite(each.value(fit.model))
        ]
        last = lg.Survival(float(max(self.sample.lower.max(), self.sample.upper.min())))
        targets = [*fit.params, *(self.targets or [*usual, last])]
        for target in with_progress(targets, len(targets), None, "report", "interval"):
            with self._trying(f"interval for {target}"):
                bounds = fit.intervals([target], level).table()
                rows += bounds.rows
        tables = [table._replace(above=table.above[:1])]
        tables += [bounds._replace(rows=rows)] if rows else []
        draws: dict[str, Callable[[Any], object]] = {
            f"{kind} plot": functools.partial(fit.plot, kind, level=level)
            for kind in ("probability", "survival", "hazard")
        }
        return Section("Fit", tables, self._plots(draws))

    def _forecast(self, fit: Fit) -> Section:
        from lifegen.output.report import Section

        periods = self.args.period
        periods = periods if len(periods) > 1 else [periods[0] * each for each in _FORECAST_STEPS]
        found = lg.forecast(fit, periods, self.args.level, seed=self.args.seed)
        return Section("Forecast", [found.table()], self._plots({"forecast plot": found.plot}))

    def _modes(self, fit: Fit) -> Section:
        from lifegen.output.report import Section

        found = lg.fit_modes(self.args.mode_family, self.sample, self.modes)
        self.warnings += found.notes
        bounds = found.intervals(self.targets or None, self.args.level).table()
        tables = [found.table(), bounds._replace(above=["The system", *bounds.above])]
        return Section("Failure modes", tables, self._plots({"plot of the modes": found.plot}))
