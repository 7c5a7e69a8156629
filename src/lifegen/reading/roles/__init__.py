"""Decide what each column holds, from the options, the names and the cells."""

from __future__ import annotations

from ..grid import Column, Grid
from ..names import known
from ..options import Options
from .doubts import ask_about_the_rest
from .finder import Finder, Roles, named
from .outcomes import find_counts, find_status
from .times import find_times

__all__ = ["Roles", "find_roles", "named"]


def find_roles(grid: Grid, options: Options, kept: list[Column]) -> Roles:
    """The columns by role, other than those `kept`. Those left over are noted on the grid."""
    finder = Finder(grid, options, kept)
    find_times(finder)
    find_counts(finder)
    find_status(finder)
    ask_about_the_rest(finder)
    empty = [column for column in finder.empty if known(column.name)]
    if left := [repr(column.name[:40]) for column in (*finder.ignored, *finder.spare, *empty)]:
        grid.notes.append(f"ignored {', '.join(left[:8])}{' and more' if len(left) > 8 else ''}")
    return finder.roles
