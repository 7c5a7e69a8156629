"""Find the column that tells whose each start-stop row is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lifegen.support.columns import crossed

from .grid import MISSING, Codes, Column
from .lives import Lives
from .options import bare
from .repeats import row_pairs, unit_labels
from .roles.finder import Finder


def find_units(
    finder: Finder, lives: Lives, stresses: Sequence[Column] | None
) -> tuple[list[str], Codes] | None:
    """The labels and each row's unit, if the rows are to be joined.

    So they are if the user names the column; or if a label's rows follow on, and a stress changes
    between them. `stresses` is None if a history gives those.
    """
    grid, column = finder.grid, finder.roles.get("id")
    if column is not None and (lives.entry is None or lives.has_split_rows):
        raise grid.error(
            f"{column} is the id of start-stop rows, but no column has the age at which each row "
            "starts. Give each row a start and a stop, as ages and not as dates, and a status; "
            f"the start can be named with {bare('entry')}"
        )
    if lives.entry is None or lives.has_split_rows:
        return None
    if column is None:
        found = (c for c, _ in unit_labels(finder) if _has_steps(c, lives, stresses))
        if (column := next(found, None)) is None:
            return None
        grid.notes.append(f"took {column.name[:40]!r} as each unit's id")
    labels, codes = column.labels()
    is_bare = np.array([label.lower() in MISSING for label in labels])[codes]
    grid.refuse(is_bare, column, "names no unit. Give the row's id")
    return labels, codes


def _has_steps(column: Column, lives: Lives, stresses: Sequence[Column] | None) -> bool:
    """Rows follow on if most meet; or if each unit starts once at 0, and fails only at its end."""
    (labels, units), entry = column.labels(), lives.entry
    assert entry is not None
    ends, survived = lives.ends(len(units))
    before, after = row_pairs(units, ends, entry)
    meet = np.isclose(entry[after], ends[before], rtol=1e-9, atol=0)
    starts_once = (entry[after] > 0).all() and np.count_nonzero(entry <= 0) == len(labels)
    follow_on = 2 * meet.sum() >= len(meet) or (starts_once and survived[before].all())
    if not (len(meet) and follow_on):
        return False
    if stresses is None:
        return True
    levels = crossed((each.labels()[1] for each in stresses), len(units))[1]
    return bool((levels[before] != levels[after]).any())
