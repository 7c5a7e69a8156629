"""Where each failure stands among the units, whatever their distribution: plotting positions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifegen.core.likelihood.rows import valid_samples
from lifegen.support.arguments import Floats
from lifegen.support.limits import at_most

from .batch import Batch
from .schemes import Layout, Ordered

_MOST_FAILURES = 10**7  # in a sample, as tied ones are listed one by one


class Positions(NamedTuple):
    """Matrices with a sample's seen failures in each row, in order, and then NaN.

    `mean` and `variance` are those of the cdf at a failure, given the units that were on test
    (Balakrishnan and Aggarwala 2000). The Kaplan-Meier cdf rises by `step` there, through `middle`.
    """

    times: Floats
    mean: Floats
    variance: Floats
    middle: Floats
    step: Floats
    units: Floats  # of each sample
    is_ranked: Any  # whether a sample's rows are valid, and give the order of its failures
    is_progressive: Any  # whether also each survivor left at a failure


def positions(batch: Batch, start: float = -np.inf) -> Positions:
    """At one time, failures come before survivors, unless the scheme has fixed their order.

    `start` is where the support begins.
    """
    found = _by_rows(batch, start)
    if not isinstance(batch.scheme, Ordered):
        return found
    planned = layout_positions(batch.scheme.layout())
    if planned.mean.shape[1] != found.mean.shape[1]:  # ties have shown some missed failures
        return found
    is_seen = ~np.isnan(found.times)
    mean, variance, middle, step = (np.where(is_seen, each, np.nan) for each in planned[1:5])
    return found._replace(mean=mean, variance=variance, middle=middle, step=step)


def _by_rows(batch: Batch, start: float) -> Positions:
    lower, upper, count, entry, cutoff = batch.columns()
    is_ranked = valid_samples(*batch.columns()) & ~(count % 1 != 0).any(axis=1)
    if entry is not None:
        is_ranked &= ~((entry > start) & (count > 0)).any(axis=1)
    if cutoff is not None:
        is_ranked &= ~((cutoff < np.inf) & (count > 0)).any(axis=1)
    count = np.where(is_ranked[:, None], count, 0)
    survived = upper == np.inf
    kinds = np.where(survived, 2, lower == upper)  # 0 for failures that were missed
    times = np.where(count > 0, np.where(survived, lower, upper), np.inf)
    order = np.lexsort((kinds, times), axis=1)
    lower, times, count, kinds = (
        np.take_along_axis(column, order, axis=1) for column in (lower, times, count, kinds)
    )
    exact, missed, survived = ((kinds == kind) & (count > 0) for kind in (1, 0, 2))
    last = np.maximum.accumulate(np.where(exact, times, -np.inf), axis=1)
    following = np.minimum.accumulate(np.where(exact, times, np.inf)[:, ::-1], axis=1)[:, ::-1]
    is_gap = (np.maximum(lower, start) == np.maximum(last, start)) & (times == following)
    is_ranked &= ~(missed & ~is_gap).any(axis=1)
    is_progressive = is_ranked & ~(survived & (times != last)).any(axis=1)

    # The logs of the Kaplan-Meier survival, the mean survival, and 1 + its relative variance.
    at_risk = np.cumsum(count[:, ::-1], axis=1)[:, ::-1]
    factors = _factors(at_risk, count * (exact | missed))
    before = np.zeros_like(factors)
    np.cumsum(factors[..., :-1], axis=-1, out=before[..., 1:])
    repeats = (count * (exact & is_ranked[:, None])).astype(np.int64)
    seen = repeats.sum(axis=1)
    at_most("The number of failures", seen.max(initial=0), _MOST_FAILURES, "Use method 'mle'")
    rows = np.repeat(np.arange(repeats.size), repeats.ravel())
    ties = np.arange(len(rows)) - (np.cumsum(repeats) - repeats.ravel())[rows]
    waiting = at_risk.ravel()[rows]
    logs = before.reshape(3, -1)[:, rows] + _factors(waiting, ties)
    step = np.exp(logs[0]) / (waiting - ties)
    middle = step / 2 - np.expm1(logs[0])
    logs += _factors(waiting - ties, 1)
    mean, variance = -np.expm1(logs[1]), np.exp(2 * logs[1]) * np.expm1(logs[2])
    found = np.full((5, len(seen), max(seen.max(initial=0), 1)), np.nan)
    places = np.arange(found.shape[2]) < seen[:, None]
    found[:, places] = times.ravel()[rows], mean, variance, middle, step
    return Positions(*found, at_risk[:, 0], is_ranked, is_progressive)  # type: ignore[call-arg]


def why_not(batch: Batch) -> str:
    """Why a method that takes positions applies to no sample of a batch."""
    if (batch.count % 1 != 0).any():
        return "Some of these counts are fractions"
    return "These data are censored in another way"


def layout_positions(layout: Layout) -> Positions:
    """Those of failures at the times 0, 1, ..."""
    return positions(Batch(*layout.rows(np.arange(len(layout.removals), dtype=float)[None])))


def _factors(at_risk: Floats, failed: Any) -> Floats:
    """What so many failures in a row add to those three logs."""
    shares = (
        -failed / np.maximum(at_risk, 1),
        -failed / (at_risk + 1),
        failed / (at_risk + 2) / (at_risk - failed + 1),
    )
    with np.errstate(divide="ignore"):
        return np.log1p(shares)
