"""Decide what each column holds, from the options, the names and the cells."""

from __future__ import annotations

from .charts import find_chart
from .finder import Finder, Roles, named
from .leftovers import account_for_the_rest
from .outcomes import find_counts, find_status
from .times import find_times
from .truncation import find_limits, find_truncation

__all__ = ["Finder", "Roles", "account_for_the_rest", "find_chart", "find_lives", "named"]


def find_lives(finder: Finder) -> None:
    """Give the roles of a table whose rows are units, or groups of them."""
    find_truncation(finder)
    find_times(finder)
    find_limits(finder)
    find_counts(finder)
    find_status(finder)
