"""Make a lower layer's function into one that returns a user's object."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
Record = TypeVar("Record")
Result = TypeVar("Result")


def returning(
    wrap: Callable[[Record], Result], function: Callable[P, Record]
) -> Callable[P, Result]:
    """`function`, with its name, arguments and help, as a member of the `lifegen` namespace."""

    @functools.wraps(function)
    def public(*arguments: P.args, **named: P.kwargs) -> Result:
        return wrap(function(*arguments, **named))

    public.__module__ = "lifegen"  # where pickle is to look for it
    return public
