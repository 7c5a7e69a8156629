"""Fit one sample by an estimator that needs no iteration: AMLE, BLUE or MRE."""

from __future__ import annotations

import functools
from collections.abc import Collection

import numpy as np

from .amle import amle_equations
from .arrays import Floats
from .catalogue import LOCATION, SCALE, Family
from .core.lanes import fit_lanes
from .equations import Equations, free_coordinates
from .errors import DataError, NoMaximumError
from .result import Fit
from .sample import Sample
from .schemes import Layout, Ordered, as_layout
from .status import Status, explain

_MAX_EXPANDED = 10**7  # tied failures are listed one by one


class NoRootError(DataError, NoMaximumError):
    """A closed form has no valid solution: the data do not suit it, and it has no maximum."""


def equations_for(family: Family, layout: Layout, method: str, fixed: Collection[str]) -> Equations:
    free = free_coordinates(family, fixed, method)
    if free == LOCATION | SCALE and len(layout.removals) < 2:
        raise DataError(
            f"method {method!r} needs two seen failures to estimate both parameters of "
            f"{family.name}, and there is one. Fix a parameter, or see more failures."
        )
    cached = len(layout.removals) <= 10**4
    return (_equations if cached else _equations.__wrapped__)(family, layout, free, method)


@functools.lru_cache(maxsize=256)
def _equations(family: Family, layout: Layout, free: int, method: str) -> Equations:
    if method.startswith("amle"):
        return amle_equations(family, layout, free, int(method[4:] or 4))
    from .linear import estimator, linear_equations

    return linear_equations(estimator(family, layout, free, method), free)


def fit_closed_form(family: Family, sample: Sample, method: str, fixed: dict[str, float]) -> Fit:
    free_coordinates(family, fixed, method)
    if sample.scheme is not None:
        as_layout(sample.scheme, method)
    found = layout_of(sample)
    if found is None:
        raise DataError(
            f"method {method!r} needs order statistics: failure times, with every other unit "
            "removed at one of them or missed between two, and no entry times. This sample is "
            "censored in another way. Use method 'mle'."
        )
    layout, times = found
    equations = equations_for(family, layout, method, fixed)
    held = family._held(fixed)
    result = fit_lanes(family._kernels, layout, equations, times[None], held, False)
    if result.status[0] == Status.OUTSIDE:
        status, theta, moved, time, _ = family._kernels.mle(sample._data, held)
        if status in (Status.OUTSIDE, Status.ON_BOUNDARY):
            raise explain(status, family, sample, theta, moved, time)
    if result.status[0]:
        raise NoRootError(
            f"method {method!r} gives no estimate of {family.name} for these times: its scale "
            "equation has no positive root within the parameters' ranges, as when all times are "
            "tied. Use another variant, or method 'mle'."
        )
    theta, cov = tuple(result.theta[0].tolist()), result.cov[0].ravel().tolist()
    loglik = float(family._kernels.loglik(sample._data, theta)[0])
    return Fit(family, sample, method, fixed, theta, cov, loglik)


def layout_of(sample: Sample) -> tuple[Layout, Floats] | None:
    """The layout and the seen failure times, if the sample is one of order statistics."""
    if isinstance(sample.scheme, Ordered):
        layout = sample.scheme._layout()
        return layout, sample.lower[: len(layout.removals)]
    kept = sample.count > 0
    lower, upper, count = sample.lower[kept], sample.upper[kept], sample.count[kept]
    exact, survived = lower == upper, upper == np.inf
    truncated = sample.entry is not None and (sample.entry[kept] > -np.inf).any()
    if sample.scheme is not None or truncated or not 0 < count[exact].sum() <= _MAX_EXPANDED:
        return None
    times = np.sort(np.repeat(lower[exact], count[exact]))
    missed = ~exact & ~survived
    removed_at = np.searchsorted(times, lower[survived], "right") - 1
    missed_at = np.minimum(np.searchsorted(times, upper[missed]), len(times) - 1)
    before = np.append(-np.inf, times)[missed_at]
    if not (
        (times[removed_at] == lower[survived]).all()
        and (times[missed_at] == upper[missed]).all()
        and (before == lower[missed]).all()
    ):
        return None
    unseen, removals = np.zeros((2, len(times)), np.int64)
    np.add.at(unseen, missed_at, count[missed])
    np.add.at(removals, removed_at, count[survived])
    return Layout(unseen, removals), times
