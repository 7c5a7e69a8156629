"""Bounds from simulated tests: three parametric bootstraps, and exact pivots."""

from __future__ import annotations

import math
from functools import cached_property
from statistics import NormalDist

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.estimation.closed_form.equations import free_coordinates
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.inference.experiments import refits
from lifegen.inference.experiments.base import Maxima
from lifegen.inference.experiments.designs import need_whole_units
from lifegen.models.family import Family
from lifegen.models.targets import Target
from lifegen.samples.order_statistics import layout_of
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .settings import Method, NoIntervalError, Request


class PercentileBounds(Method):
    name = "percentile"

    def __init__(self, fitted: Fitted, request: Request) -> None:
        super().__init__(fitted, request)
        self.size = request.runs(self.name)

    @cached_property
    def refits(self) -> Maxima:
        request = self.request
        found = refits(self.fitted, self.size, request.seed, request.n_jobs)
        request.count_lost(self.size - len(found.theta), self.size, self.name)
        return found

    @property
    def points(self) -> Floats:
        """The points whose percentiles are the bounds."""
        return self.refits.theta

    def bias(self, values: Floats, estimate: float) -> float:
        """A correction for median bias, as a normal quantile."""
        return 0.0

    def bounds(self, target: Target) -> list[float]:
        return self.percentiles(target.values(self.points), target.value(self.fitted.point))

    def percentiles(self, values: Floats, estimate: float) -> list[float]:
        values = np.sort(values[~np.isnan(values)])
        if len(values) < len(self.points):
            self.request.count_lost(self.size - len(values), self.size, self.name)
        bias, bounds = self.bias(values, estimate), []
        for way in self.request.ways:
            share = NormalDist().cdf(-self.request.root - 2 * way * bias)
            rank = min(max(int((len(values) + 1) * share + 1e-6), 1), len(values))
            bounds.append(float(values[-rank if way > 0 else rank - 1]))
        return bounds

    def standard_error(self, target: Target) -> float:
        if self.fitted.is_known(target):
            return 0.0
        with np.errstate(all="ignore"):
            return float(np.nanstd(target.values(self.refits.theta), ddof=1))


class BootstrapBounds(PercentileBounds):
    name = "bootstrap"

    def bias(self, values: Floats, estimate: float) -> float:
        """Efron's."""
        below = sum(np.searchsorted(values, estimate, side) for side in ("left", "right")) / 2
        return NormalDist().inv_cdf((below + 0.5) / (len(values) + 1))


class StudentisedBounds(PercentileBounds):
    """The bootstrap-t (Hall 1988), on the scale of a target's link, as Wald bounds are."""

    name = "bootstrap-t"

    def bounds(self, target: Target) -> list[float]:
        fitted = self.fitted
        if fitted.is_known(target):
            return [target.value(fitted.point)] * len(self.request.ways)
        position, se = fitted.linearised(target)
        if not (math.isfinite(position) and se < math.inf):
            raise NoIntervalError(
                f"{target.name} has no standard error in this fit, so it has no bootstrap-t "
                "interval. Use method 'percentile' or 'likelihood'."
            )
        with np.errstate(all="ignore"):
            _, positions, variances = self.refits.linearised(target, fitted.likelihood.free)
            pivots = (positions - position) / np.sqrt(variances)
        return list(map(target.link.value, self.percentiles(position - se * pivots, position)))


class PivotBounds(PercentileBounds):
    name = "pivot"

    def __init__(self, fitted: Fitted, request: Request) -> None:
        super().__init__(fitted, request)
        self.family = pivotal_family(fitted)

    @cached_property
    def points(self) -> Floats:
        """The parameters under which each simulated error would have given the real estimate."""
        kernels, held = self.family.kernels, self.fitted.likelihood.held
        location, scale = kernels.to_standard(self.fitted.point)
        locations, scales = kernels.to_standard(self.refits.theta).T
        ratios = scale / scales
        pivoted = np.column_stack([location - (locations - location) * ratios, scale * ratios])
        return np.where(np.isnan(held), kernels.from_standard(pivoted)[..., 0], held)


def pivotal_family(fitted: Fitted) -> Family:
    """The family of a fit that has pivots; for any other, it is an error."""
    likelihood, (part, _), *others = fitted.likelihood, *fitted.likelihood.summands
    need_whole_units(likelihood.sample)
    is_whole_test = not others and part.sample.failures == likelihood.sample.failures
    if not (isinstance(part, SampleLikelihood) and is_whole_test):
        raise DataError(
            "method 'pivot' is for one plain sample. Use 'calibrated', which is as exact wherever "
            "there are pivots."
        )
    if not part.family.standardized:
        raise DataError(
            f"method 'pivot' needs a location-scale family, and the spec of {part.family.name} has "
            "no `standardized`. Use 'calibrated' or 'likelihood'."
        )
    free_coordinates(part.family, part.fixed, "pivot")
    if layout_of(likelihood.sample) is None:
        raise DataError(
            "method 'pivot' is exact only for complete, Type-II, multiply Type-II and progressive "
            "samples, and this one is censored in another way. Use 'calibrated' or 'likelihood'."
        )
    return part.family


def is_pivotal(fitted: Fitted, target: Target) -> bool:
    """Whether pivots are exact: the target is constant along lines in location and scale."""
    try:
        kernels = pivotal_family(fitted).kernels
    except DataError:
        return False
    is_of_cdf = target.kind in (Kind.QUANTILE, Kind.SURVIVAL) and target.age == -math.inf
    if is_of_cdf or len(fitted.likelihood.free) < 2:
        return True
    here, (_, (position,), (gradient,)) = (
        kernels.to_standard(fitted.point),
        target.expand(fitted.point),
    )
    slopes = gradient @ kernels.from_standard(here)[:, 1:]
    steepness = math.hypot(*slopes)
    if not 0 < steepness < math.inf:
        return False
    there = here + 0.1 * here[1] * np.array([-slopes[1], slopes[0]]) / steepness
    (moved,) = target.expand(kernels.from_standard(there)[:, 0])[1]
    return bool(abs(moved - position) < 1e-7 * steepness * here[1])
