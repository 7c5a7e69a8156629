"""Which columns make a Nevada chart: shipments by period, and the returns of each period."""

from __future__ import annotations

from typing import NamedTuple

from ..cells.dates import holds_dates
from ..cells.periods import is_period, on_one_scale, period
from ..grid import Column
from ..names import SHIPPED, has_role, names_label, names_stress, words
from ..options import bare
from .finder import Finder, is_numeric

_WHEN = {"month", "months", "week", "weeks", "year", "years", "quarter", "period", "date"}


class ChartColumns(NamedTuple):
    shipped: Column
    periods: Column | None  # in which each row was shipped
    returns: list[Column]


def find_chart(finder: Finder) -> ChartColumns | None:
    grid, is_asked = finder.grid, finder.has("shipped") or finder.options.returns is not None
    returns = [
        column
        for place, column in enumerate(grid.columns, 1)
        if column in finder.spare + finder.empty and is_period(column.name) and is_numeric(column)
        if column.name != str(place) or not (place == 1 or column.is_empty)  # it has no name
    ]
    is_told = bool(finder.given - {"shipped", "by"})
    if len(returns) < 2 or is_told:
        if is_asked:
            raise grid.error(
                "shipped and returns are for a Nevada chart, which has a column for the returns of "
                "each period, headed as in 'July', '2024-07' or 'Month 3', and no other times. "
                "Leave the option out"
            )
        return None
    others = [column for column in finder.spare if column not in returns]
    numeric = [
        column
        for column in others
        if is_numeric(column)
        and not (holds_dates(column) or _WHEN.intersection(words(column.name)))
    ]
    named = [column for column in numeric if SHIPPED.intersection(words(column.name))]
    counts = [column for column in numeric if has_role(column.name, "count")]
    is_dated = all(not (found := period(c.name)) or found.kind != "number" for c in returns)
    lives = [*finder.candidates("time"), *finder.candidates("lower")]
    has_lives = any(not _WHEN.intersection(words(column.name)) for column in lives)
    if not is_asked and (has_lives or not (named or counts or is_dated)):
        return None
    totals = [c for c in others if {"total", "all"}.intersection(words(c.name)) and c not in named]
    unknown = [c for c in numeric if not (names_label(c.name) or names_stress(c.name))]
    unknown = [column for column in unknown if column not in totals]
    shipped = finder.take("shipped", named or counts or unknown)
    if shipped is None:
        raise grid.error(
            "looks like a Nevada chart of returns, but no column is known to hold the numbers "
            f"shipped. Add one, or name it with {bare('shipped')}"
        )
    dated = [
        c
        for c in others
        if c is not shipped and 2 * sum(map(is_period, c.first)) >= len(c.first) > 0
    ]
    dated = [c for c in dated if _WHEN.intersection(words(c.name)) or not is_numeric(c)]
    if len(dated) > 1:
        dated = [c for c in dated if SHIPPED.intersection(words(c.name))] or dated
    if len(dated) > 1:
        raise grid.error(
            f"{dated[0]} and {dated[1]} could each date the shipments. Join them, as in '2024-07', "
            f"or name the other with {bare('ignore')}"
        )
    if any("cumul" in text.lower() for text in grid.titles):
        raise grid.error("holds running totals, by its title. Give each period's own returns")
    totals = [column for column in totals if column is not shipped]
    finder.use(*returns, *dated, *totals)
    finder.ignored += totals
    scale = on_one_scale([column.name for column in returns], finder.options.dates)
    if scale and scale.kind not in ("name", "number"):
        returns = [returns[place] for place in scale.values.argsort()]
    return ChartColumns(shipped, next(iter(dated), None), returns)
