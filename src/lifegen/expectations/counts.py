"""Inspection tests, exactly: each inspection finds a binomial number of those still on test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifegen.core.ranks.binomial import survive
from lifegen.models.family import Model, as_model
from lifegen.models.kernel_table import RIGHT
from lifegen.samples.schemes import Inspection
from lifegen.samples.schemes.inspection import floor_share
from lifegen.samples.simulation import interval_hazards
from lifegen.support.arguments import Floats, totals
from lifegen.support.errors import DataError

MAX_FOLLOWED = 10**6  # units, where the whole distribution of their number is needed


class Inspected(NamedTuple):
    """For each interval, along the last axis."""

    on_test: Floats  # the expected number at its start
    failures: Floats
    ended: Floats  # the chance that no unit is left to start it

    def duration(self, times: Floats) -> Floats:
        return np.asarray((np.diff(times, prepend=0) * (1 - self.ended)).sum(axis=-1))


def independent(n: int, hazards: Floats, proportions: Floats) -> Inspected:
    """Under the binomial rule, or with no removals, each unit's fate is independent of the rest."""
    stays = np.exp(-hazards) * (1 - proportions)
    share = np.cumprod(np.insert(stays[..., :-1], 0, 1, axis=-1), axis=-1)
    with np.errstate(divide="ignore"):
        ended = np.exp(n * np.log1p(-share))
    return Inspected(n * share, n * share * -np.expm1(-hazards), ended)


def is_independent(rule: str, proportions: Floats) -> bool:
    return rule == "binomial" or not (proportions % 1).any()


def followed(
    n: int, hazards: Floats, proportions: Floats, with_entropy: bool
) -> tuple[Inspected, float]:
    """The floor rule ties the units together, so follow the distribution of their number.

    That number is known from the earlier counts, so the intervals' entropies add.
    """
    _check_size(n)
    numbers, chances, entropy = np.arange(n + 1), np.zeros(n + 1), 0.0
    chances[n], (on_test, ended) = 1, np.zeros((2, len(hazards)))
    for i, (hazard, share) in enumerate(zip(hazards, proportions, strict=True)):
        on_test[i], ended[i] = chances @ numbers, chances[0]
        if with_entropy or i < len(hazards) - 1:
            survivors, more = survive(chances, hazard, with_entropy)
            chances = totals(numbers - floor_share(share, numbers), survivors, n + 1)
            entropy += more
    return Inspected(on_test, on_test * -np.expm1(-hazards), ended), entropy


def inspected(model: Model, scheme: Inspection) -> Inspected:
    return inspected_at(scheme, interval_hazards(model, scheme.times))


def inspected_at(scheme: Inspection, hazards: Floats) -> Inspected:
    shares = np.array(scheme.proportions)
    if is_independent(scheme.rule, shares):
        return independent(scheme.n, hazards, shares)
    return followed(scheme.n, hazards, shares, False)[0]


def counted_information(
    model: Model, free: tuple[int, ...], times: Floats, on_test: Floats
) -> Floats:
    """A sum of binomial informations, for one plan or for several along the first axis."""
    slopes = np.diff(model.terms(RIGHT, times, order=1)[1:][list(free)], prepend=0)
    return binomial_information(slopes, interval_hazards(model, times), on_test)


def binomial_information(slopes: Floats, hazards: Floats, on_test: Floats) -> Floats:
    """From the cumulative hazard over each interval, and its gradient along the first axis."""
    with np.errstate(all="ignore"):
        odds = np.expm1(hazards)
        slopes = np.where((odds > 0) & (odds < np.inf), slopes * np.sqrt(on_test / odds), 0)
    return np.asarray(np.einsum("j...i,k...i->...jk", slopes, slopes))


def multinomial_entropy(n: int, failures: Floats) -> Floats:
    """That of n independent units' failure counts, from the expected counts on the last axis."""
    from scipy.special import gammaln, xlog1py, xlogy

    _check_size(n)
    shares = failures / n
    shares = np.append(shares, np.clip(1 - shares.sum(axis=-1, keepdims=True), 0, 1), axis=-1)
    reach = min(n + 1, int(10 * n**0.5) + 40)  # ten standard deviations each way
    first = np.clip(np.round(n * shares).astype(np.int64) - reach // 2, 0, n + 1 - reach)
    counts, p = first[..., None] + np.arange(reach), shares[..., None]
    factorials = gammaln(counts + 1)
    logs = xlogy(counts, p) + xlog1py(n - counts, -p) - factorials - gammaln(n - counts + 1)
    chances = np.exp(logs - logs.max(axis=-1, keepdims=True))
    # Counts are independent Poisson variables given their total, and these terms stay small.
    surprise = np.where(chances > 0, factorials + n * p - xlogy(counts, n * p), 0)
    cells = (chances * surprise).sum(axis=-1) / chances.sum(axis=-1)
    return np.asarray(np.maximum(cells.sum(axis=-1) - (gammaln(n + 1) + n - xlogy(n, n)), 0))


def entropy(model: Model, scheme: Inspection) -> float:
    """The Shannon entropy, in nats, of the numbers found failed at the inspections."""
    if not isinstance(scheme, Inspection):
        raise DataError(
            f"scheme is a {type(scheme).__name__}, and entropy is that of an inspection test's "
            "failure counts. Give an lg.Inspection."
        )
    hazards = interval_hazards(as_model(model), np.array(scheme.times))
    shares = np.array(scheme.proportions)
    if is_independent(scheme.rule, shares):
        return float(multinomial_entropy(scheme.n, independent(scheme.n, hazards, shares).failures))
    return followed(scheme.n, hazards, shares, True)[1]


def _check_size(n: int) -> None:
    if n > MAX_FOLLOWED:
        raise DataError(
            f"n is {n:,}, and entropies and the floor rule's removals are limited to "
            f"{MAX_FOLLOWED:,} units. Use rule='binomial' and another criterion, or fewer units."
        )
