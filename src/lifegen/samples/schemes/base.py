"""What all schemes share: checks of their arguments and of the times that they record."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.samples.sample import Sample, Scheme, with_scheme
from lifegen.support.arguments import Floats, Integers, counts, vector, whole
from lifegen.support.errors import DataError

Rows = tuple[Floats, Floats, Integers]  # lower, upper and count; a batch adds a first axis


def as_scheme(value: object) -> Scheme:
    if not isinstance(value, Scheme):
        raise DataError(
            f"scheme is a {type(value).__name__}. Give a scheme, such as lg.TypeII(20, 10) or "
            "lg.Progressive([2, 0, 3])."
        )
    return value


def failures_and_survivors(
    times: Floats, seen: ArrayLike, left_at: Floats, removed: Integers
) -> Rows:
    """Rows for `seen` failures at each of `times`, and `removed` survivors at each of `left_at`."""
    lower = np.concatenate([times, left_at], axis=-1)
    upper = np.concatenate([times, np.full_like(left_at, np.inf)], axis=-1)
    parts = [np.broadcast_to(seen, times.shape), np.broadcast_to(removed, left_at.shape)]
    return lower, upper, np.concatenate(parts, axis=-1, dtype=np.int64)


def assign(scheme: Scheme, **values: Any) -> None:
    """Set fields of a frozen scheme while it is being made."""
    scheme.__dict__.update(values)


def refusal(scheme: Scheme, problem: str) -> DataError:
    return DataError(f"{label(scheme, problem)}.")


def label(scheme: Scheme, argument: str) -> str:
    return f"{type(scheme).__name__}: {argument}"


def whole_argument(scheme: Scheme, name: str, value: int, least: int = 1) -> int:
    return whole(label(scheme, name), value, least)


def failures_of(scheme: Scheme, failures: int) -> int:
    """A number of failures that the scheme's units can give."""
    if whole_argument(scheme, "failures", failures) > scheme.n:
        raise refusal(scheme, f"failures is {int(failures)}, more than n. Give 1 to {scheme.n}")
    return int(failures)


def count_list(
    scheme: Scheme, name: str, values: ArrayLike, length: int | None = None
) -> tuple[int, ...]:
    checked = tuple(counts(label(scheme, name), values, length).tolist())
    if length is None and not checked:
        raise refusal(scheme, f"{name} is empty. Give one entry for each failure that is seen")
    return checked


def rising_times(scheme: Scheme, times: ArrayLike) -> tuple[float, ...]:
    at = vector(label(scheme, "times"), times)
    if not (len(at) and np.isfinite(at).all() and (np.diff(at) > 0).all()):
        raise refusal(scheme, f"times is {at.tolist()}. Give finite times, each after the last")
    return tuple(at.tolist())


def recorded_times(
    scheme: Scheme,
    times: ArrayLike,
    least: int,
    most: int,
    deadlines: Callable[[int], Floats | float] = lambda count: math.inf,
) -> Floats:
    """Checked failure times. `deadlines` gives the latest time for each of so many."""
    array = vector(label(scheme, "times"), times)
    if not least <= len(array) <= most:
        expected = most if least == most else f"{least} to {most}" if least else f"at most {most}"
        raise refusal(
            scheme,
            f"this test records {expected} failure times, but times has {len(array)}. Give "
            "the failures that were seen, or the scheme that was run",
        )
    late = array > (ends := np.broadcast_to(deadlines(len(array)), array.shape))
    first = int(late.argmax()) if late.any() else 0
    end = max(ends[first : first + 1].tolist() + array[:first].tolist(), default=math.inf)
    for wrong, problem in (
        (~np.isfinite(array), "is not finite. Give a number"),
        (array < np.append(-np.inf, array[:-1]), "is before the time ahead of it. Sort them"),
        (late, f"is after the test stopped at {end:g}. Leave it out"),
    ):
        if wrong.any():
            index = int(wrong.argmax())
            raise refusal(scheme, f"times[{index}] = {array[index]:g} {problem}")
    return array


def sample_of(scheme: Scheme, rows: Rows) -> Sample:
    kept = rows[2] > 0
    return with_scheme(Sample(*(column[kept] for column in rows)), scheme)
