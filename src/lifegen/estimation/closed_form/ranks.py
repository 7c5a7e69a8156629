"""Rank regression: the straight line through the points on a family's probability paper.

A failure's rank is adjusted for the survivors before it (Johnson 1964). Its median is by Benard's
approximation, or exact, from the beta distribution.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from lifegen.estimation.status import Status
from lifegen.models.family import Family, standard_quantile
from lifegen.models.kernel_table import LOCATION, SCALE
from lifegen.samples.batch import Batch, batch_of_one
from lifegen.samples.positions import Positions, positions, why_not
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .equations import free_coordinates
from .solve import NoRootError, check_support


def check_paper(family: Family, fixed: Mapping[str, float], method: str) -> int:
    """The free coordinates of the line."""
    if not family.standardized:
        raise DataError(
            f"method {method!r} fits a line on probability paper, and {family.name} has none: its "
            "spec has no `standardized`. Use method 'mle'; or for a complete or progressive "
            "sample, 'ls'."
        )
    return free_coordinates(family, fixed, method)


def unranked(method: str, what: str) -> DataError:
    return DataError(
        f"method {method!r} needs the order of the failures: whole units, watched from the start, "
        f"that fail at known times or survive. {what}. Use method 'mle'."
    )


def ranked(
    family: Family, batch: Batch, fixed: Mapping[str, float], refusing: str = ""
) -> Positions:
    """The positions of the failures. A method that is `refusing` needs a sample with ranks."""
    found = positions(batch, family.known_start(family.held(fixed)))
    if refusing and len(batch) and not found.is_ranked.any():
        raise unranked(refusing, why_not(batch))
    return found


def median_ranks(found: Positions, method: str) -> Floats:
    n = found.units[:, None]
    ranks = (n + 1) * found.mean
    if not method.endswith("exact"):
        return np.asarray((ranks - 0.3) / (n + 0.4))
    from scipy.special import betaincinv

    return np.asarray(betaincinv(ranks, n + 1 - ranks, 0.5))


def fit_lines(
    family: Family, found: Positions, times: Floats, fixed: Mapping[str, float], method: str
) -> tuple[Floats, NDArray[np.uint8]]:
    """The estimates and statuses for rows of `times`. One row of positions may serve them all."""
    free, kernels, held = check_paper(family, fixed, method), family.kernels, family.held(fixed)
    location, scale = kernels.to_standard(np.where(np.isnan(held), family.traits.reference, held))
    seen = ~np.isnan(found.mean)
    hazards = -np.log1p(-np.where(seen, median_ranks(found, method), 0.5))
    with np.errstate(all="ignore"):
        y, x = standard_quantile(family, hazards) * seen, kernels.transform(times)
        x = np.where(seen, x - (x[:, :1] if free & LOCATION else location), 0)
        origin = kernels.transform(times[:, 0]) if free & LOCATION else location
        middle = np.zeros(len(x)), np.zeros(len(y))
        if free & LOCATION:
            middle = x.sum(axis=1) / seen.sum(axis=1), y.sum(axis=1) / seen.sum(axis=1)
            x, y = (x - middle[0][:, None]) * seen, (y - middle[1][:, None]) * seen
        xx, xy, yy = ((a * b).sum(axis=1) for a, b in ((x, x), (x, y), (y, y)))
        scales = (xx / xy if "_y" in method else xy / yy) if free & SCALE else scale + 0 * xy
        lines = np.column_stack([origin + middle[0] - scales * middle[1], scales])
        theta = np.where(np.isnan(held), kernels.from_standard(lines)[..., 0], held)
    low, high = np.array(family.traits.bounds).T
    is_valid = (((low < theta) & (theta < high)) | np.isfinite(held)).all(axis=1) & (scales > 0)
    start, end = kernels.support(held)
    problems = {
        Status.INVALID: ~found.is_ranked | (np.diff(times) < 0).any(axis=1),
        Status.NO_FAILURES: ~seen.any(axis=1),
        Status.OUTSIDE: ((times < start) | (times > end)).any(axis=1),
        Status.NO_ROOT: ~is_valid,
    }
    status = np.select(np.broadcast_arrays(*problems.values()), list(problems)).astype(np.uint8)
    theta[status > 0] = np.nan
    return theta, status


def fit_line(
    family: Family, sample: Sample, fixed: dict[str, float], method: str
) -> tuple[float, ...]:
    check_paper(family, fixed, method)
    found = ranked(family, batch_of_one(sample), fixed, method)
    (theta,), (status,) = fit_lines(family, found, found.times, fixed, method)
    if status:
        check_support(family, sample, family.held(fixed))
        raise NoRootError(
            f"method {method!r} finds no rising line for {family.name}: that takes failures at "
            "two different times, or at one if a parameter is fixed. Fix one, or use method 'mle'."
        )
    return tuple(theta.tolist())
