"""The options of an accelerated test: its terms, any history, and the use condition."""

from __future__ import annotations

import argparse
import re
from collections.abc import Container, Iterable
from typing import TYPE_CHECKING, Any

import lifegen as lg
from lifegen.support.errors import DataError

from . import data, options

if TYPE_CHECKING:
    from lifegen.api.regressions import Regression

_MOST_LEVELS = 20
_OUTSIDE = r"(?![^(]*\))"  # of brackets, such as those of arrhenius(temp, unit=F)


def add_stresses(parser: Any, required: bool) -> None:
    add = parser.add_argument
    add("--terms", required=required, nargs="+", help="such as 'arrhenius(temp) + log(voltage)'")
    for name, metavar, meaning in (
        ("--use", "COLUMN=X", "the condition to extrapolate to"),
        ("--shape-terms", "NAME=TERMS", "let a shape parameter depend on stress too"),
    ):
        add(name, action="append", default=[], metavar=metavar, help=f"{meaning}; may be repeated")
    options.add_history(parser, "with --group, start each with GROUP=")
    add("--group", metavar="COLUMN", help="which --history each row had")


class Stresses:
    """Reads the file with the columns that the terms need."""

    def __init__(self, args: argparse.Namespace) -> None:
        from lifegen.api.stresses import beyond
        from lifegen.estimation.regression.fitting import needed_columns

        self.args, self.shapes = args, pairs(args.shape_terms, "--shape-terms")
        self.terms = " + ".join(filter(None, (text.strip("+ ") for text in args.terms)))
        needed, loadings = needed_columns(self.terms, self.shapes), options.histories(args.history)
        if (args.group is not None) != any(loadings) or (args.group and "" in loadings):
            raise DataError(
                "--group goes with a --history for each group, as in 'A=Steps(...)'. Give both."
            )
        if loadings:
            needed = beyond(loadings, needed, args.group)
        self.loadings = loadings
        self.readings = data.load_with(args, needed, "always" if loadings else "steps")

    def fit(self, family: Any, group: str | None, fixed: dict[str, float]) -> Regression:
        from lifegen.api.stresses import loaded

        sample, columns, _ = self.readings[group]
        if self.loadings:
            columns = loaded(self.loadings, len(sample), columns, self.args.group)
        settings: dict[str, Any] = {"shape_terms": self.shapes, "limit": self.args.limit}
        return lg.regress(family, sample, self.terms, columns, fixed=fixed, **settings)

    def use(self, fit: Regression) -> dict[str, Any] | None:
        return condition(self.args.use, fit.relation.levels, "--use") if self.args.use else None


def tested_levels(fit: Any) -> list[Any]:
    """The conditions that each have one acceleration; none if they are many, or ramps."""
    from lifegen.models.stress.columns import distinct_rows

    levels, _ = distinct_rows(fit.columns)
    has_ramps = fit.history and fit.history.ends
    return [] if len(levels) > _MOST_LEVELS or fit.relation.shapes or has_ramps else levels


def pairs(texts: Iterable[str], flag: str) -> dict[str, str]:
    """NAME=TEXT, given apart or joined by commas."""
    found: dict[str, str] = {}
    for pair in (part for text in texts for part in re.split(rf",(?=[^,]*=){_OUTSIDE}", text)):
        name, value, *_ = map(str.strip, [*re.split(f"={_OUTSIDE}", pair, maxsplit=1), ""])
        if not (name and value) or name in found:
            raise DataError(f"{flag} has {pair!r:.60}. Give each name once, as NAME=VALUE.")
        found[name] = value
    return found


def condition(texts: Iterable[str], factors: Container[str], flag: str) -> dict[str, Any]:
    given = pairs(texts, flag)
    return {name: text if name in factors else _number(text) for name, text in given.items()}


def _number(text: str) -> float | str:
    """Other text may be a temperature with its unit, which the condition judges."""
    try:
        return float(text)
    except ValueError:
        return text
