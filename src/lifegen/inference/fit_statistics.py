"""The distances of a fit from its data, under any censoring, and its information criteria.

Under the fitted model each row's cdf value is uniform over a known range. Spreading each unit over
its range gives the expected empirical cdf, whose distances from the diagonal are the statistics.
For a complete sample they are the usual ones. A regression takes each row's cdf at its own stress,
and failure modes that of the system.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lifegen.estimation.criteria import CRITERIA
from lifegen.estimation.fitted import Fitted, fitted_of
from lifegen.samples.batch import Batch, batch_of
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats

DISTANCES = {
    "ks": "Kolmogorov-Smirnov",
    "cvm": "Cramer-von Mises",
    "ad": "Anderson-Darling",
    "w_star": "W*",
    "a_star": "A*",
}
_LEAST, _MOST = 1e-300, 1 - 1e-15  # of a cdf value
_BESIDE, _CLIFF = 0.01, 30  # over this share of a time, a log tail falls by more at a cliff


def fit_statistics(fit: Any) -> dict[str, float]:
    """The distances "ks", "cvm", "ad", "w_star" and "a_star"; "aic", "aicc", "bic" and "hqic".

    `fit` is a fit, a regression or failure modes. W* and A* are those of Chen and Balakrishnan
    (1995), and are NaN unless the sample is complete. `lg.goodness_of_fit` gives p-values.
    """
    fitted = fitted_of(fit)
    found = dict(zip(DISTANCES, observed_distances(fitted).tolist(), strict=True))
    if _ends_at_a_failure(fitted):
        found["ad"] = math.inf
    return found | {name: getattr(fit, name) for name in CRITERIA}


def observed_distances(fitted: Fitted) -> Floats:
    likelihood = fitted.likelihood
    log_sf = functools.partial(likelihood.observed_log_survival, np.array([fitted.point]))
    found: Floats = distances(log_sf, batch_of([likelihood.sample]))[0]
    if _ends_at_a_failure(fitted):
        found[3:] = np.nan
    return found


def _ends_at_a_failure(fitted: Fitted) -> bool:
    """Whether a fit is at a limit whose cdf is 0 or 1 at a failure of a complete sample.

    The point that stands for the limit has a cliff there, and a tail whose size means nothing.
    """
    likelihood, times = fitted.likelihood, fitted.likelihood.sample.lower
    if not (fitted.at_limit and is_complete(likelihood.sample)):
        return False
    held = likelihood.sample.count > 0
    step = _BESIDE * np.minimum(np.abs(times), np.ptp(times[held]))
    points, around = np.tile(fitted.point, (3, 1)), np.array([times - step, times, times + step])
    before, at, after = likelihood.observed_log_survival(points, around)[:, held]
    with np.errstate(all="ignore"):
        falls = at - after, np.log(np.expm1(at) / np.expm1(before))
    return bool((np.array(falls) > _CLIFF).any())


def is_complete(sample: Sample) -> bool:
    return bool(_are_complete(batch_of([sample]))[0])


def why_no_stars(sample: Sample) -> str:
    """Why W* and A* are NaN for a fit of this sample."""
    if is_complete(sample):
        return "W* and A* need failures that differ, with a fitted cdf above 0 and below 1 at each"
    return "W* and A* are defined for complete samples only"


def _are_complete(rows: Batch) -> Any:
    is_seen = rows.lower == rows.upper
    if rows.entry is not None:
        is_seen &= np.isneginf(rows.entry) | (rows.entry == 0)
    if rows.cutoff is not None:
        is_seen &= rows.cutoff == np.inf
    return (is_seen | (rows.count == 0)).all(axis=1)


def distances(log_sf: Callable[[Floats], Floats], rows: Batch) -> Floats:
    """A row of DISTANCES for each sample, given its log survival at a matrix of its rows' times."""
    start = 0 if rows.entry is None else log_sf(rows.entry)
    watched = -1 if rows.cutoff is None else np.expm1(log_sf(rows.cutoff) - start)
    logs = [log_sf(ends) - start for ends in (rows.lower, rows.upper)]
    low, high = (np.clip(np.expm1(each) / watched, _LEAST, _MOST) for each in logs)
    found = np.full((len(rows), len(DISTANCES)), np.nan)
    found[:, :3] = _from_diagonal(low, high, rows.count)
    if (complete := _are_complete(rows)).any():
        with np.errstate(all="ignore"):
            ad, *stars = _of_complete(logs[0][complete], rows.count[complete])
        found[complete, 2] = np.where(np.isfinite(ad), ad, found[complete, 2])
        found[complete, 3:] = np.column_stack(stars)
    return found


def _from_diagonal(low: Floats, high: Floats, count: Floats) -> Floats:
    """KS, CvM and AD, for units whose cdf values are uniform from `low` to `high`."""
    n = count.sum(axis=1, keepdims=True)
    is_point = high - low < 1e-5 * np.minimum(high, 1 - low) + 1e-13
    slopes = np.where(is_point, 0, count / n / np.maximum(high - low, 1e-300))
    order = np.argsort(np.hstack([low, high]), axis=1)
    p, bends, jumps = (
        np.take_along_axis(np.hstack(pair), order, axis=1)
        for pair in ((low, high), (slopes, -slopes), (is_point * count / n, 0 * high))
    )
    # From each p to the next the difference is linear: `at_0` and `at_1` are that line's ends.
    widths, slope = np.diff(p, append=_MOST), np.cumsum(bends, axis=1) - 1
    rises, first = slope * widths, p[:, 0]
    difference = np.cumsum(jumps + rises, axis=1) - rises - p[:, :1]
    ks = np.maximum(np.abs(difference), np.abs(difference - jumps)).max(axis=1)
    cvm = (widths * ((difference + rises / 2) ** 2 + rises**2 / 12)).sum(axis=1) + first**3 / 3
    at_0, at_1 = difference - slope * p, difference + slope * (1 - p)
    pieces = at_0**2 * np.log1p(widths / p) + at_1**2 * np.log1p(widths / (1 - p - widths))
    ad = (pieces - slope**2 * widths).sum(axis=1) - np.log1p(-first) - first
    return np.column_stack([ks, n[:, 0] * cvm, n[:, 0] * ad])


def _of_complete(log_sf: Floats, count: Floats) -> tuple[Floats, Floats, Floats]:
    """AD, W* and A* from the logs, which keep the digits of an outlier's tail."""
    from scipy.special import log_ndtr, ndtri_exp

    log_sf = np.where(count > 0, log_sf, -1)
    order = np.argsort(-log_sf, axis=1)
    log_sf, count = (np.take_along_axis(each, order, axis=1) for each in (log_sf, count))
    n = count.sum(axis=1)
    shares = count / n[:, None]
    middles = np.cumsum(shares, axis=1) - shares / 2  # of the empirical cdf's steps

    def anderson_darling(below: Floats, above: Floats) -> Floats:
        return np.asarray(-n - 2 * (count * (middles * below + (1 - middles) * above)).sum(axis=1))

    scores = -ndtri_exp(log_sf)
    scores -= (shares * scores).sum(axis=1, keepdims=True)
    spread = np.sqrt((count * scores**2).sum(axis=1) / (n - 1))
    scores /= np.where(spread > 1e-12, spread, np.nan)[:, None]
    below, above = log_ndtr(scores), log_ndtr(-scores)
    cramer = (count * ((np.exp(below) - middles) ** 2 + shares**2 / 12)).sum(axis=1)
    return (
        anderson_darling(np.log(np.maximum(-np.expm1(log_sf), _LEAST)), log_sf),
        cramer * (1 + 0.5 / n),
        anderson_darling(below, above) * (1 + 0.75 / n + 2.25 / n**2),
    )
