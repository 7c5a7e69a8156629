"""The ways to give a regression its lives and their stresses."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lifegen.models.stress.columns import level_text
from lifegen.models.stress.histories import History, Loading, beside, history_of
from lifegen.samples.sample import Sample, check_no_options, check_order, stacked
from lifegen.support.columns import Described
from lifegen.support.errors import DataError


def stressed(
    given: Any, columns: Any, needed: Callable[[], list[str]], options: dict[str, Any]
) -> tuple[Sample, Any]:
    """The sample with its columns or its History. `needed` gives the names that the terms use."""
    if isinstance(columns, Loading):
        return _under({"": columns}, given, None, needed, options)
    if isinstance(columns, Mapping) and isinstance(next(iter(columns.values()), None), Loading):
        return _in_groups(given, columns, needed, options)
    if columns is None and not isinstance(given, Sample):
        from lifegen.reading import read_with

        return read_with(given, needed(), "steps", **options)
    if columns is None or not isinstance(given, Sample):
        raise DataError(
            "Give an lg.Sample and its stress columns, or one file or frame that holds both."
        )
    name = options.pop("id", None)
    check_no_options(options)
    check_order(given, "the columns")
    return (given, columns) if name is None else _by_unit(given, columns, needed(), name)


def _by_unit(rows: Sample, columns: Any, names: Sequence[str], name: str) -> tuple[Sample, Any]:
    from lifegen.models.stress.columns import take_columns
    from lifegen.models.stress.terms import Part
    from lifegen.samples.spells import joined

    given = (Part(name, "factor"),), *((Part(each),) for each in names)
    try:
        columns[name]
    except (LookupError, TypeError, ValueError):
        raise DataError(f"id is {name!r:.60}, and the columns lack that. Add it.") from None
    cells = take_columns(columns, given, len(rows), rows.place)
    labels = cells.pop(name)
    units = np.unique(labels, return_inverse=True)[1]
    cells = Described(cells, columns.units if type(columns) is Described else {})
    return joined(rows, cells, units, lambda row: str(labels[row]))


def _in_groups(
    given: Any, groups: Mapping[Any, Any], needed: Callable[[], list[str]], options: dict[str, Any]
) -> tuple[Sample, History]:
    loadings = {level_text(label): each for label, each in groups.items()}
    for label, each in loadings.items():
        if not isinstance(each, Loading):
            raise DataError(
                f"The history of {label!r:.60} is {each!r:.60}. Give an lg.Steps or an lg.Ramp; a "
                "constant stress is as in lg.Steps([], {'volts': 3})."
            )
    by = options.pop("by", None)
    if not (isinstance(given, Mapping) and all(isinstance(s, Sample) for s in given.values())):
        if by is None or isinstance(given, Sample):
            raise DataError(
                "With a history for each group, give a dict of Samples by the same names; or a "
                "table, and the column of its groups as by=."
            )
        return _under(loadings, given, str(by), needed, options)
    check_no_options(options | ({} if by is None else {"by": by}))
    labels = list(map(level_text, given))
    index = np.repeat(_places(labels, loadings), list(map(len, given.values())))
    sample = stacked(dict(zip(labels, given.values(), strict=True)))
    return sample, history_of(list(loadings.values()), index, tuple(loadings))


def _places(labels: Sequence[str], loadings: Mapping[str, Loading]) -> list[int]:
    places = {label: k for k, label in enumerate(loadings)}
    if lacking := [label for label in labels if label not in places]:
        raise DataError(
            f"The group {lacking[0]!r:.60} has no history of stress. Give it one, beside those of "
            f"{', '.join(loadings):.200}."
        )
    return [places[label] for label in labels]


def _under(
    loadings: Mapping[str, Loading],
    given: Any,
    by: str | None,
    needed: Callable[[], list[str]],
    options: dict[str, Any],
) -> tuple[Sample, History]:
    """A table may have further columns, each of which is constant for a unit."""
    if isinstance(given, Sample):
        check_no_options(options)
        return given, history_of(list(loadings.values()), np.zeros(len(given), np.int64))
    from lifegen.reading import read_with

    sample, columns = read_with(given, beyond(loadings, needed(), by), "always", **options)
    return sample, loaded(loadings, len(sample), columns, by)


def beyond(loadings: Mapping[str, Loading], needed: Sequence[str], by: str | None) -> list[str]:
    """The columns that a table must give beside these loadings."""
    own = next(iter(loadings.values())).levels
    return [*(name for name in needed if name not in own), *([] if by is None else [by])]


def loaded(
    loadings: Mapping[str, Loading], rows: int, columns: Described, by: str | None
) -> History:
    """The history of each row, from the columns that `beyond` names."""
    if isinstance(columns, History):
        raise DataError(
            f"One of {', '.join(columns):.200} changes between the rows of a unit, and a history "
            "is given too. Put every stress in the table, or the changing ones in the history."
        )
    index: Any = np.zeros(rows, np.int64)
    if by is not None:
        labels, codes = np.unique(columns[by], return_inverse=True)
        index = np.array(_places(list(map(level_text, labels.tolist())), loadings))[codes]
    history = history_of(list(loadings.values()), index, () if by is None else tuple(loadings))
    return beside(history, columns) if columns else history
