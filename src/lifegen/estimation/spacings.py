"""Maximum product of spacings (Cheng and Amin 1983; Ng, Luo, Hu and Duan 2012 under censoring).

The m seen failures cut the support into m + 1 spacings, whose probabilities take the place of the
m densities. A spacing is an interval-censored row, so the likelihood's solver does the work.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.core.likelihood.rows import Data
from lifegen.models.family import Family
from lifegen.samples.batch import Batch, batch_of
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Layout
from lifegen.support.errors import DataError, NoMaximumError

from .endings import concluded
from .sample_likelihood import SampleLikelihood
from .search import maximise
from .status import Status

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
    family: Family, sample: Sample, fixed: dict[str, float], takes_limit: bool
) -> tuple[Any, ...]:
    """What `concluded` gives, for the product of spacings."""
    plain = SampleLikelihood(family, sample, family.held(fixed))
    likelihood = spacings_likelihood(plain)
    found = maximise(likelihood)
    if found.best.status in (Status.OUTSIDE, Status.ON_BOUNDARY):  # these name the sample's row
        likelihood = plain
    if not family.structure:
        found = found._replace(second=None)
    try:
        *numbers, notes, limit = concluded(likelihood, found, takes_limit)
    except NoMaximumError as error:
        error.args = (_reworded(str(error)),)
        raise
    return *numbers, tuple(map(_reworded, notes)), limit if limit and limit.is_estimate else None


def spacings_likelihood(plain: SampleLikelihood) -> SampleLikelihood:
    """The product of the spacings of a sample, as a likelihood."""
    rows = spaced(plain.family, batch_of([plain.sample]), plain.held, strict=True)[0]
    return SampleLikelihood(plain.family, rows, plain.held)


def _reworded(text: str) -> str:
    text = text.replace("log-likelihood", "log product").replace(
        "likelihood", "product of spacings"
    )
    kept = (each for each in text.rstrip(".").split(". ") if "'mps'" not in each)
    return ". ".join(kept).replace("Likelihood intervals open towards that limit, and a", "A") + "."


def spaced_pattern(layout: Layout) -> Data:
    """The rows of the product of spacings, for failures at the distinct times 0, 1, ..."""
    ranks = np.arange(len(layout.removals), dtype=float)
    beyond = layout.removals + (ranks == ranks[-1])
    kept = beyond > 0
    return Data(
        np.concatenate([[-np.inf], ranks[:-1], ranks[kept]]),
        np.append(ranks, np.full(kept.sum(), np.inf)),
        np.append(1.0 + layout.unseen, beyond[kept]),
    )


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
