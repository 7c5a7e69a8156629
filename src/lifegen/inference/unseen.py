"""The units whose failures are to be predicted: some that left a test, or a new sample."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.likelihood import Likelihood
from lifegen.estimation.regression.exposure import ExposureLikelihood, LoadedLife
from lifegen.models.stress.columns import condition_text
from lifegen.samples.schemes import Ordered, Scheme, scheme_text
from lifegen.support.arguments import Floats, number, whole
from lifegen.support.errors import DataError
from lifegen.support.tables import plural

from .experiments.base import Runs
from .waits import Wait

_SAME_TIME = 1e-5  # relative; a time as a table prints it is then found
_MOST_LISTED = 12
_FUTURE = "For a new sample, give future=10 (--future 10 in a command)."


class Unseen(NamedTuple):
    """`failures` to come, of units that have reached `age`; for new ones that is -inf."""

    text: str
    failures: int
    age: float = -math.inf
    left_after: int = 0  # the failures so far, if the units left at the last of those
    scheme: Ordered | None = None

    def wait(self, rank: int) -> Wait:
        if self.scheme is None:
            return Wait.among(self.failures, rank)
        return Wait.under(self.scheme.layout(), rank)

    def ages_in(self, runs: Runs, likelihood: Likelihood) -> Floats:
        """The age of the like units in each run: at its own failure, unless it ends before that."""
        if not self.left_after:
            return np.full(len(runs), self.age)
        rows = runs.batch
        count = rows.count * _are_at(likelihood, getattr(runs, "columns", {}))
        ends = np.where(rows.upper < np.inf, rows.upper, rows.lower)
        last = np.where(count > 0, ends, -np.inf).max(axis=1)
        order = np.argsort(rows.upper, axis=1)
        times, count = (np.take_along_axis(each, order, axis=1) for each in (rows.upper, count))
        reached = np.where(np.cumsum(count, axis=1) >= self.left_after, times, np.inf).min(axis=1)
        return np.asarray(np.minimum(reached, last))


def _are_at(likelihood: Likelihood, columns: Any) -> Any:
    """Whether each row is at the likelihood's condition, if it has one."""
    condition = likelihood.condition or {}
    return np.logical_and.reduce([columns[name] == value for name, value in condition.items()])


def unseen_of(likelihood: Likelihood, removed_at: Any, future: Any) -> Unseen:
    is_exposed = isinstance(likelihood, ExposureLikelihood)
    if is_exposed and future is None and not isinstance(likelihood.life, LoadedLife):
        raise DataError(
            "The survivors have had several stresses. Their failures can be predicted from a "
            f"regression under one history, with no condition named. {_FUTURE}"
        )
    if likelihood.needs_condition and not isinstance(likelihood.life, LoadedLife):
        raise DataError(f"The units of this fit have different lives. {likelihood.how_to_name}.")
    if future is None:
        return _survivors(likelihood, removed_at)
    if removed_at is not None:
        raise DataError("removed_at and future are both given. Leave one of them out.")
    if isinstance(future, Ordered):
        return Unseen(f"seen in a new test, {scheme_text(future)}", future.seen, scheme=future)
    if isinstance(future, Scheme):
        raise DataError(
            f"future is {scheme_text(future):.80}, in which a failure may never be seen, or the "
            "removals are not fixed. Give a number of units, or Complete, TypeII, MultiplyTypeII, "
            "Progressive or FirstFailure."
        )
    count = whole("future", future)
    return Unseen(f"among {plural(count, 'new unit')}", count)


def _survivors(likelihood: Likelihood, removed_at: Any) -> Unseen:
    sample, condition = likelihood.sample, likelihood.condition
    count = sample.count * _are_at(likelihood, likelihood.columns)
    survived = (sample.upper == np.inf) & (sample.lower > -np.inf) & (count > 0)
    if not survived.any():
        where = f" at {condition_text(condition)}" if condition else ""
        raise DataError(f"The sample has no survivors{where}, so no failure is to come. {_FUTURE}")
    times = np.unique(sample.lower[survived])
    age = float(times[-1]) if removed_at is None else _nearest(times, removed_at)
    units = float(count[survived & (sample.lower == age)].sum())
    if units % 1:
        raise DataError(f"The survivors at {age:g} count {units:g}, no whole number. {_FUTURE}")
    is_at_failure = ((sample.lower == age) & (sample.upper == age) & (count > 0)).any()
    left_after = round(float(count[sample.upper <= age].sum())) if is_at_failure else 0
    how = "left" if removed_at is None else "removed"
    return Unseen(
        f"among the {plural(units, 'unit')} {how} at {age:g}", int(units), age, left_after
    )


def _nearest(times: Floats, removed_at: Any) -> float:
    wanted = number("removed_at", removed_at)
    distances = np.abs(times - wanted)
    nearest = float(times[distances.argmin()])
    if not distances.min() <= _SAME_TIME * abs(nearest):
        near = np.sort(times[np.argsort(distances, kind="stable")[:_MOST_LISTED]])
        more = f", or one of {len(times) - len(near):,} more" if len(near) < len(times) else ""
        raise DataError(
            f"removed_at is {wanted:g}, and no unit left the test then. Give one of "
            f"{', '.join(f'{time:g}' for time in near)}{more}."
        )
    return nearest
