"""Pointwise confidence bands about a fit's curves."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.methods import WITHOUT_ERRORS
from lifegen.inference.intervals import intervals
from lifegen.models.kernel_table import FAILURE, RIGHT
from lifegen.models.quantities import Hazard, Quantile, Survival
from lifegen.support.arguments import Floats

_FAR = 1e4  # times the view, at which a band is cut off
_MOST_PROFILED = 5000  # rows; beyond them the Wald band is as good
_MOST_REFITTED = 1000  # failures
_WIDEST_WALD = 3  # in the log hazard: a line in the parameters holds no further
_RAREST = 1e-30  # the share failed before which a hazard has no band worth drawing


class Shade(NamedTuple):
    """A band's level and colour. One of several fits has a label, and no entry of its own."""

    level: float | None
    color: Any
    label: str | None

    def style(self, method: str) -> dict[str, Any]:
        assert self.level is not None
        name = None if self.label else f"{100 * self.level:g}% pointwise band ({method})"
        return {"color": self.color, "alpha": 0.18, "linewidth": 0, "label": name}


def _method(fit: Estimate, shade: Shade) -> str | None:
    """None if a band would need standard errors that the fit lacks, or too long a bootstrap."""
    if shade.level is None or len(fit.on_edge) > 1:
        return None
    if fit.method in WITHOUT_ERRORS:
        is_quick = fit.sample.failures <= _MOST_REFITTED and not fit.family.structure
        return "percentile" if is_quick and not fit.at_limit else None
    most = _MOST_PROFILED // 5 if fit.family.structure else _MOST_PROFILED
    is_smooth = fit.family.traits.corner < 0 or bool(fit.on_edge)
    if len(fit.sample) <= most and is_smooth:
        return "likelihood"
    return None if fit.at_limit else "wald"


def _bounds(fit: Estimate, wanted: Sequence[Any], shade: Shade, method: str) -> Floats:
    assert shade.level is not None
    fitted = fit.fitted()
    rows = intervals(fitted, fitted.likelihood.targets(list(wanted)), shade.level, method).rows
    return np.array([[row.low, row.high] for row in rows]).reshape(-1, 2).T


def quantile_band(fit: Estimate, ax: Any, shares: Floats, heights: Floats, shade: Shade) -> Any:
    """Intervals for quantiles are also a pointwise band for the cdf."""
    if not (method := _method(fit, shade)):
        return None
    left, right = ax.get_xlim()
    outside = _FAR * (right - left)  # another group may yet widen the view
    least = left / _FAR if ax.get_xscale() == "log" else left - outside
    bounds = _bounds(fit, list(map(Quantile, shares)), shade, method)
    return ax.fill_betweenx(
        heights, *np.clip(bounds, least, right + outside), **shade.style(method)
    )


def time_band(fit: Estimate, ax: Any, times: Floats, shade: Shade, failed: bool) -> Any:
    """About the survival at these times, or the share that has `failed`."""
    if not (method := _method(fit, shade)):
        return None
    times = times[(fit.model.cdf(times) > 1e-12) & (fit.model.sf(times) > 1e-12)]
    bounds = _bounds(fit, list(map(Survival, times)), shade, method)
    return ax.fill_between(times, *(1 - bounds if failed else bounds), **shade.style(method))


def hazard_band(fit: Estimate, ax: Any, times: Floats, shade: Shade) -> Floats:
    """Draw it, and return its upper edge at each time: NaN where it has none."""
    method, seen = _method(fit, shade), times[fit.model.cdf(times) > _RAREST]
    if method is None or fit.at_limit or len(seen) < 2:
        return np.full(len(times), np.nan)
    if method == "wald":
        assert shade.level is not None
        failure, right = (fit.model.terms(kind, seen, 1) for kind in (FAILURE, RIGHT))
        slopes, cov = failure[1:] - right[1:], np.nan_to_num(fit.cov)
        reach = np.sqrt(np.abs(np.einsum("jt,jk,kt->t", slopes, cov, slopes)))
        reach *= NormalDist().inv_cdf((1 + shade.level) / 2)
        reach[reach > _WIDEST_WALD] = np.nan
        low, high = np.exp(failure[0] - right[0] + np.outer([-1, 1], reach))
    else:  # closer together at first, where a hazard may turn sharply
        seen = seen[np.unique((np.linspace(0, 1, 36) ** 1.7 * (len(seen) - 1)).astype(int))]
        low, high = _bounds(fit, list(map(Hazard, seen)), shade, method)
    highest = _FAR * np.nanmax(fit.model.hazard(seen))
    ax.fill_between(seen, low, np.minimum(high, highest), **shade.style(method))
    return np.asarray(np.interp(times, seen, high, np.nan, np.nan))
