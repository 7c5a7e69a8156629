"""Maximum product of spacings (Cheng and Amin 1983; Ng, Luo, Hu and Duan 2012 under censoring).

The m seen failures cut the support into m + 1 spacings, whose probabilities take the place of the
m densities. A spacing is an interval-censored row, so the likelihood's solver does the work.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.models.family import Family
from lifegen.samples.batch import Batch, batch_of
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError, NoMaximumError

from .status import explain

_NO_LIMIT = -np.inf, np.inf  # as an entry time, and as a cutoff
UNTIMED = (
    "method 'mps' takes the spacings between exact failure times, and these data have none. Use "
    "method 'mle', which already rests on the probabilities of intervals."
)
_UNEVEN = (
    "method 'mps' needs every unit to be watched over the same ages, and these have different "
    "entry times or cutoffs. Use method 'mle'."
)
_FRACTIONAL = (
    "method 'mps' needs a whole number of failures at each time, and a count here is a fraction. "
    "Use method 'mle'."
)


def fit_spacings(
    family: Family, sample: Sample, fixed: dict[str, float]
) -> tuple[tuple[float, ...], list[float], int]:
    """The estimates, their covariance from the product's curvature, and the edge bits."""
    held = family.held(fixed)
    rows = spaced(family, batch_of([sample]), held, strict=True)[0]
    status, theta, cov, culprit, on_edge = family.kernels.mle(rows.data, held)
    if not status:
        return theta, cov, on_edge
    error = explain(status, family, sample, theta, cov, culprit)
    if isinstance(error, NoMaximumError):
        sentences = str(error).replace("likelihood", "product of spacings").rstrip(".").split(". ")
        error = type(error)(". ".join(each for each in sentences if "'mps'" not in each) + ".")
    raise error


def spaced(family: Family, batch: Batch, held: Sequence[float], strict: bool = False) -> Batch:
    """The samples whose likelihoods are the products of spacings.

    One to which the method does not apply is made invalid; `strict` refuses if all are.
    """
    lower, upper, count, *watched = batch.columns()
    exact = (lower == upper) & (count > 0) & np.isfinite(lower)
    timed = exact.any(axis=0)
    times = np.sort(np.where(exact[:, timed], lower[:, timed], np.inf), axis=1)
    seen = np.count_nonzero(times < np.inf, axis=1)[:, None]

    # An end of the support that moves with a free parameter is NaN, and so equals no time.
    ends: list[Any] = list(family.kernels.support(held))
    limits: list[Any] = [None] * len(watched)
    uneven = np.zeros(len(batch), bool)
    for side, column in enumerate(watched):
        if column is not None:
            ages = (np.fmax, np.fmin)[side](column, ends[side])
            age = np.where(count > 0, ages, -np.inf).max(axis=1, keepdims=True)
            uneven |= ((ages != age) & (count > 0)).any(axis=1)
            limits[side], ends[side] = np.where(age == ends[side], _NO_LIMIT[side], age), age

    # A tie gives a row with lower == upper: the density, in place of a spacing of zero.
    edge = np.full((len(batch), 1), np.inf)
    before, after = np.hstack([-edge, times]), np.hstack([times, edge])
    before[:, :1] = np.where(after[:, :1] == ends[0], ends[0], -np.inf)
    if len(limits) > 1 and limits[1] is not None:
        after = np.where(after == np.inf, limits[1], after)
    after = np.where(before == ends[1], before, after)
    used = (np.arange(before.shape[1]) <= seen) & (seen > 0)

    rest = count - exact
    kept = ((rest != 0) | ~(lower <= upper)).any(axis=0)
    lows = np.hstack([np.where(used, before, -np.inf), lower[:, kept]])
    highs = np.hstack([np.where(used, after, np.inf), upper[:, kept]])
    for unsuited, why in (
        (uneven, _UNEVEN),
        ((exact & (rest != np.floor(rest))).any(axis=1), _FRACTIONAL),
        ((seen[:, 0] == 0) & ((lower < upper) & (upper < np.inf) & (count > 0)).any(1), UNTIMED),
    ):
        if strict and len(batch) and unsuited.all():
            raise DataError(why)
        lows[unsuited] = np.nan
    counts = np.hstack([used, rest[:, kept]])
    for side, limit in enumerate(limits):
        limits[side] = None if limit is None else np.where(counts > 0, limit, _NO_LIMIT[side])
    return Batch(lows, highs, counts, *limits)
