"""Minimum-distance estimators: least squares, plain and weighted, Cramer-von Mises and AD.

Each pulls the cdf F at a failure towards a target p, with a weight w. Take w p units to have been
found failed at that time, and w (1 - p) to be running. Their log-likelihood is then the
Anderson-Darling distance. With -(1 - P)**2 in place of each log probability it is -w (F - p)**2
and a constant. So the likelihood's solver does the work.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifegen.core.likelihood.rows import Data
from lifegen.models.family import Family
from lifegen.samples.batch import Batch, batch_of_one
from lifegen.samples.positions import Positions, positions, why_not
from lifegen.samples.sample import Scheme
from lifegen.samples.schemes import Inspection
from lifegen.samples.simulation import certain_failures
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError, NoMaximumError

from .limits import Limit, limit_at
from .methods import score_of
from .sample_likelihood import SampleLikelihood
from .search import maximise
from .status import Status, explain

_TAKE_LIMIT = "; or take that limit, by lg.fit(..., limit=True) or `lifegen fit --limit`"


def _unsuited(method: str, what: str, can_rank: bool) -> DataError:
    other = " or 'rank'" if can_rank else ""
    return DataError(
        f"method {method!r} needs a complete or progressive sample: whole units, watched from the "
        f"start, that fail at known times or leave at a failure. {what}. Use method 'mle'{other}."
    )


def check_scheme(family: Family, scheme: Scheme | None, method: str) -> None:
    if scheme is not None and certain_failures(scheme) is None:
        what = f"This {type(scheme).__name__} test can remove them at other times"
        raise _unsuited(method, what, family.standardized and not isinstance(scheme, Inspection))


def pulls(found: Positions, method: str) -> Floats:
    """The units that stand as failed and as running at each failure, along the first axis.

    They are scaled so that chance alone costs about 1, as in a log-likelihood, for which the
    solver's tolerances are made.
    """
    if method in ("ls", "wls"):
        target, weight = found.mean, 1 / found.variance if method == "wls" else 1.0
    else:
        target, weight = found.middle, found.step
    costs = weight * found.variance / (2 * target * (1 - target) if method == "ad" else 1)
    with np.errstate(all="ignore"):
        weight = weight / np.nansum(costs, axis=1, keepdims=True)
    return np.nan_to_num([weight * target, weight * (1 - target)])


def paired_rows(times: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Rows of `counts[0]` units found failed at each time, and of `counts[1]` still running."""
    ends, times = np.full(times.shape, np.inf), np.nan_to_num(times)
    return np.hstack([-ends, times]), np.hstack([times, ends]), np.hstack(list(counts))


def pulled_pattern(counts: Floats, method: str) -> Data:
    """The rows of a distance, from the `pulls` of failures at the times 0, 1, ..."""
    rows = paired_rows(np.arange(counts.shape[-1], dtype=float)[None], counts[:, None])
    return Data(*rows).scored(score_of(method))


def pulled(
    family: Family, batch: Batch, held: Sequence[float], method: str, strict: bool = False
) -> Batch:
    """The samples whose scores are the distances.

    One to which the method does not apply is made invalid; `strict` refuses if all are.
    """
    check_scheme(family, batch.scheme, method)
    found = positions(batch, family.known_start(held))
    if strict and len(batch) and not found.is_progressive.any():
        raise _unsuited(method, why_not(batch), family.standardized and found.is_ranked.any())
    lower, upper, count = paired_rows(found.times, pulls(found, method))
    lower[~found.is_progressive] = np.nan
    return Batch(lower, upper, count)


def distance_likelihood(plain: SampleLikelihood, method: str) -> SampleLikelihood:
    """Minus the distance, and a constant, as a likelihood."""
    rows = pulled(plain.family, batch_of_one(plain.sample), plain.held, method, True)[0]
    rows.data.scored(score_of(method))
    return SampleLikelihood(plain.family, rows, plain.held)


def fit_distance(
    plain: SampleLikelihood, method: str, takes_limit: bool
) -> tuple[tuple[float, ...], int, list[str], Limit | None]:
    """The estimates, those on an edge as bits, notes, and the limit that they stand for."""
    likelihood, name = distance_likelihood(plain, method), plain.family.name
    found = maximise(likelihood)
    best, end = found.best, found.highest_limit
    limit = None if end is None else limit_at(likelihood, end)
    if limit and takes_limit:
        note = f"The distance is least at a limit, {limit.way}. The estimates are a point near it."
        loglik = float(plain.family.kernels.loglik(plain.data, limit.point)[0])
        return limit.point, 0, [note], replace(limit, loglik=loglik, rise=0.0, is_estimate=True)
    if not (best.status or limit):
        return tuple(best.point), best.on_edge, [], None
    if best.status not in (Status.OK, Status.LIMIT, Status.UNBOUNDED):
        error = explain(best.status, plain.family, plain.sample, best.point, best.loglik)
        if isinstance(error, NoMaximumError):
            words = str(error).replace("likelihood has no maximum", "distance has no minimum")
            error = NoMaximumError(words)
        raise error
    way = f"it only levels off {limit.way}" if limit else "these data do not determine it"
    error = NoMaximumError(
        f"The {name} distance of method {method!r} has no minimum: {way}. Fix a parameter, or "
        f"choose a family with fewer{_TAKE_LIMIT if limit else ''}."
    )
    if limit:
        error.limits, error.params = limit.limits, dict(zip(plain.names, limit.point, strict=True))
    raise error
