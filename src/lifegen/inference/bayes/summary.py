"""Bayes estimates and credible intervals, checked for their numerical error and set in a table."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lifegen.support.errors import DataError, warn
from lifegen.support.tables import Reported, Table

from .losses import Loss
from .marginal import Computed, Marginal, NoExpectationError

INTERVALS = {"equal": "equal-tailed", "hpd": "highest-density"}
_ALIASES = {"equal-tailed": "equal", "credible": "equal"}
_ROUGH = 0.05  # of the posterior's spread: a numerical error that earns a warning


class Row(NamedTuple):
    name: str
    estimate: float
    sd: float
    median: float
    low: float
    high: float
    error: float


@dataclass(frozen=True, repr=False)
class BayesEstimates(Reported):
    """A sequence of `rows`, with `name`, `estimate`, `sd`, `median`, `low`, `high` and `error`.

    `error` is the largest numerical error in a row. What does not exist is NaN, and `notes` says
    why.
    """

    rows: tuple[Row, ...]
    loss: Loss
    level: float
    method: str
    notes: tuple[str, ...]
    source: str | None = field(default=None, compare=False)  # of the sample

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def table(self) -> Table:
        header = ["", str(self.loss), "sd", "median", "lower", "upper", "num. error"]
        rows: list[list[object]] = [
            [
                name,
                *("none" if math.isnan(x) else float(f"{x:.5g}") for x in values),
                _rounded(error),
            ]
            for name, *values, error in self.rows
        ]
        if self.loss == "median":
            header, rows = header[:3] + header[4:], [row[:3] + row[4:] for row in rows]
        title = f"{100 * self.level:g}% {INTERVALS[self.method]} credible intervals"
        return Table([title], header, rows, self.notes, self.source)


def _rounded(error: float) -> float:
    return float(f"{error:.1g}")


def interval_method(method: object) -> str:
    name = _ALIASES.get(str(method), str(method).lower())
    if name not in INTERVALS:
        raise DataError(f"method is {method!r:.40}. Use 'equal' for equal tails, or 'hpd'.")
    return name


def vouched(marginal: Marginal, found: Computed, what: str) -> float:
    """The value, with a warning if its error is not small beside the posterior's spread."""
    low, middle, high = marginal.quantiles(np.array([0.16, 0.5, 0.84]))
    offset = 0 if what == "sd" else middle
    if found.error > _ROUGH * max((high - low) / 2, abs(found.value - offset), 1e-12 * abs(middle)):
        warn(
            f"The posterior {what} of {marginal.name}, {found.value:.4g}, has a numerical error of "
            f"about {found.error:.1g}. A larger size or narrower priors would lessen it."
        )
    return found.value


def summarise(
    marginals: list[Marginal], loss: Loss, level: float, method: str, source: str | None
) -> BayesEstimates:
    rows: list[Row] = []
    notes: list[str] = []
    for marginal in marginals:
        moments, why = [], []
        for compute in (lambda each: each.estimate(loss), Marginal.sd):
            try:
                moments.append(compute(marginal))
            except NoExpectationError as error:
                moments.append(Computed(math.nan, 0.0))
                why.append(str(error).split(". Use ")[0].rstrip(".") + ".")
        notes += dict.fromkeys(why)
        found = *moments, marginal.quantile(0.5), *marginal.interval(level, method == "hpd")
        values, errors = zip(*found, strict=True)
        rows.append(Row(marginal.name, *values, max(errors)))  # type: ignore[call-arg]
    return BayesEstimates(tuple(rows), loss, level, method, tuple(notes), source)
