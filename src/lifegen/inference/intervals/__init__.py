"""Confidence intervals for any target of any kind of fit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lifegen.core.engine.targets import Kind
from lifegen.estimation.criteria import runaway_text
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.methods import WITHOUT_ERRORS
from lifegen.models.dimensions import target_unit
from lifegen.models.targets import Target
from lifegen.support.errors import warn
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table, before_units, plural

from .likelihood import LikelihoodBounds
from .settings import METHODS, SIDES, Method, NoIntervalError, Request, checked_request
from .wald import WaldBounds

# Failures below which intervals from large-sample theory are too narrow; and for each coefficient.
_FEW, _FEW_EACH = 20, 10


class Interval(NamedTuple):
    name: str
    estimate: float
    se: float
    low: float
    high: float


@dataclass(frozen=True, repr=False)
class Intervals(Reported):
    """A sequence of `rows`, each with `name`, `estimate`, `se`, `low` and `high`.

    `notes` holds what a reader of them must know, in sentences. A bound that could not be found
    is NaN, and has a note.
    """

    rows: tuple[Interval, ...]
    level: float
    method: str
    side: str
    notes: tuple[str, ...] = ()
    source: str | None = field(default=None, compare=False)  # of the sample
    limits: dict[str, float] | None = field(default=None, compare=False)  # of a fit at one
    units: tuple[str, ...] = field(default=(), compare=False)  # of each row; empty for none

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Interval]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Interval:
        return self.rows[index]

    def table(self) -> Table:
        kind = "intervals" if len(SIDES[self.side]) == 2 else f"{self.side} bounds"
        title = f"{100 * self.level:g}% confidence {kind}, by {METHODS[self.method]}"
        header = ["", "estimate", "std. error", "lower", "upper"]
        rows = before_units(map(self._cells, self.rows), self.units)
        return Table([title], header, rows, self.notes, self.source)

    def _cells(self, row: Interval) -> Sequence[Any]:
        """At a limit, where a runaway is going stands in place of a standard error."""
        if self.limits is None:
            return row
        return [*row[:2], runaway_text(self.limits, row.name), *row[3:]]


def intervals(
    fitted: Fitted,
    targets: Sequence[Target],
    level: float = 0.95,
    method: str = "likelihood",
    side: str = "both",
    size: int | None = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
) -> Intervals:
    """The table of intervals. If one of several targets has none, the others are still given."""
    request = checked_request(level, method, side, size, seed, n_jobs)
    values = list(map(fitted.estimate, targets))
    solver = method_for(fitted, request)
    ends = _ends(solver, targets)
    rows = tuple(
        Interval(target.name, value, _standard_error(fitted, solver, target, value), low, high)
        for target, value, (low, high) in zip(targets, values, ends, strict=True)
    )
    notes = *_notes(fitted, targets, level, request.method), *request.notes, *request.problems
    said, sample = tuple(dict.fromkeys(notes)), fitted.likelihood.sample
    units = tuple(target_unit(target, sample.unit) for target in targets)
    limits = fitted.limit.limits if fitted.limit and fitted.at_limit else None
    return Intervals(rows, float(level), request.method, side, said, sample.source, limits, units)


def interval(
    fitted: Fitted,
    target: Target,
    level: float,
    method: str,
    side: str,
    size: int | None = None,
    seed: Seed = 0,
    n_jobs: int | None = None,
) -> tuple[float, float]:
    """The ends of one interval, without the rest of its table."""
    request = checked_request(level, method, side, size, seed, n_jobs)
    fitted.estimate(target)  # which refuses one that is not finite
    return _ends(method_for(fitted, request), [target])[0]


def _ends(solver: Method, targets: Sequence[Target]) -> list[tuple[float, float]]:
    request, ends = solver.request, []
    for target in targets:
        try:
            bounds = solver.bounds(target)
        except NoIntervalError as error:
            if len(targets) == 1:
                raise
            request.problems.append(str(error))
            bounds = [math.nan]
        low = bounds[0] if request.ways[0] < 0 else target.link.low
        high = bounds[-1] if request.ways[-1] > 0 else target.link.high
        ends.append((float(low), float(high)))
    solver.finish()
    for problem in dict.fromkeys(request.problems):
        warn(problem)
    return ends


def method_for(fitted: Fitted, request: Request) -> Method:
    if fitted.at_limit and request.method != "likelihood":
        raise NoIntervalError(
            f"This fit is at a limit, where method {request.method!r} does not hold. Use method "
            "'likelihood'."
        )
    if fitted.method in WITHOUT_ERRORS and request.method in ("wald", "bootstrap-t"):
        raise NoIntervalError(
            f"An estimate by {fitted.method!r} has no standard error of its own, which method "
            f"{request.method!r} needs. Use method 'bootstrap' or 'percentile'."
        )
    if request.method in ("likelihood", "wald"):
        return (WaldBounds if request.method == "wald" else LikelihoodBounds)(fitted, request)
    from .calibrated import CalibratedBounds
    from .simulated import BootstrapBounds, PercentileBounds, PivotBounds, StudentisedBounds

    simulated = BootstrapBounds, PercentileBounds, PivotBounds, StudentisedBounds
    kinds: dict[str, type[Method]] = {kind.name: kind for kind in simulated}
    return kinds.get(request.method, CalibratedBounds)(fitted, request)


def _standard_error(own: Fitted, solver: Method, target: Target, value: float) -> float:
    fitted = solver.fitted  # for a likelihood interval, the MLE
    if fitted.at_limit:
        return math.nan
    if own.method in WITHOUT_ERRORS:
        return solver.standard_error(target)
    if target.kind == Kind.COORDINATE and target.coordinate not in fitted.edges:
        return float(fitted.errors[target.coordinate])
    position, se = fitted.linearised(target)
    if math.isinf(position) and target.coordinate not in fitted.edges:
        return 0.0
    if target.kind == Kind.SURVIVAL:  # its link's slope, where 1 - value has lost its digits
        return se * math.exp(-abs(position)) / (1 + math.exp(-abs(position))) ** 2
    return se * target.link.slope(value)


def has_few_failures(fitted: Fitted) -> bool:
    """Whether intervals from large-sample theory are too narrow. Weights may be on any scale."""
    likelihood = fitted.likelihood
    failures = min(part.sample.failures for part, _ in likelihood.summands)
    few = _FEW + _FEW_EACH * len(likelihood.units.keys() & likelihood.free)
    return isinstance(failures, int) and failures < few and bool(likelihood.free)


def _notes(fitted: Fitted, targets: Sequence[Target], level: float, method: str) -> Iterator[str]:
    likelihood = fitted.likelihood
    for target in targets if fitted.edges else ():
        if target.coordinate in fitted.on_bounds:
            borrowed = ", and is by profile likelihood" if method == "wald" else ""
            yield f"{target.name} is on the end of its range: its interval is one-sided{borrowed}."
    if fitted.limit and fitted.method == "mle":
        yield fitted.limit.note(fitted.loglik)
    if fitted.method in WITHOUT_ERRORS:
        yield (
            "These bounds are the likelihood's, and lie about the MLE. For the estimator's own, "
            "with standard errors, use method 'bootstrap'."
            if method in ("likelihood", "calibrated")
            else "The standard errors are those of the estimates in the simulated tests."
        )
    if has_few_failures(fitted) and method not in ("calibrated", "pivot", "bootstrap-t"):
        summands = likelihood.summands
        failures = min(part.sample.failures for part, _ in summands)
        among = f" of one {likelihood.part_noun}" if len(summands) > 1 else ""
        remedy = (
            ""
            if likelihood.corners or fitted.cliffs or fitted.at_limit
            else " Method 'calibrated' corrects that."
        )
        yield (
            f"With {plural(failures, 'failure')}{among} these intervals are too narrow: they cover "
            f"the truth less often than {100 * level:g}%.{remedy}"
        )
