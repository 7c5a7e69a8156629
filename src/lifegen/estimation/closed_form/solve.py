"""Fit one sample by an estimator that needs no iteration: AMLE, BLUE or MRE."""

from __future__ import annotations

import functools
from collections.abc import Collection, Sequence

from lifegen.core.solvers.lanes import fit_lanes
from lifegen.estimation.status import Status, explain
from lifegen.models.family import Family
from lifegen.models.kernel_table import LOCATION, SCALE
from lifegen.samples.order_statistics import layout_of
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import Layout, RandomRemovals, as_layout
from lifegen.support.errors import DataError, NoMaximumError

from .amle import amle_equations
from .equations import Equations, free_coordinates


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
    from .blue import estimator, linear_equations

    return linear_equations(estimator(family, layout, free, method), free)


def check_support(family: Family, sample: Sample, held: Sequence[float]) -> None:
    """Name any row that the family cannot give."""
    status, theta, _, time, _ = family.kernels.mle(sample.data, held)
    if status in (Status.OUTSIDE, Status.ON_BOUNDARY):
        raise explain(status, family, sample, theta, time)


def fit_closed_form(
    family: Family, sample: Sample, method: str, fixed: dict[str, float]
) -> tuple[tuple[float, ...], list[float], float]:
    """The estimates, their covariance by rows, and the log-likelihood."""
    free_coordinates(family, fixed, method)
    if not isinstance(sample.scheme, RandomRemovals | None):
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
    held = family.held(fixed)
    (result,) = fit_lanes(family.kernels, layout, [equations], times[None], held, False, False)
    if result.status[0] == Status.OUTSIDE:
        check_support(family, sample, held)
    if result.status[0]:
        raise NoRootError(
            f"method {method!r} gives no estimate of {family.name} for these times: its scale "
            "equation has no positive root within the parameters' ranges, as when all times are "
            "tied. Use another variant, or method 'mle'."
        )
    theta, cov = tuple(result.theta[0].tolist()), result.cov[0].ravel().tolist()
    loglik = float(family.kernels.loglik(sample.data, theta)[0])
    return theta, cov, loglik
