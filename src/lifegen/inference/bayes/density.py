"""The posterior's log density, in coordinates that stretch each range over the whole line."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.core.links import Link
from lifegen.estimation.likelihood import Likelihood
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.spacings import spaced
from lifegen.models.targets import Target
from lifegen.samples.batch import batch_of
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .priors import Prior

_LARGEST = 1e130  # of a parameter whose second derivatives are still held by doubles


class FreeParameter(NamedTuple):
    """A free parameter. Its coordinate is the log of its distance to an end, a logit, or itself."""

    place: int  # among all the parameters
    name: str
    low: float
    high: float

    @property
    def link(self) -> Link:
        return Link(self.low, self.high)

    def log_slope(self, u: Floats) -> tuple[Any, Any, Any]:
        """The log of the derivative of its value, and its own first two derivatives."""
        if math.isinf(self.high - self.low):
            sign = (self.low > -math.inf) - (self.high < math.inf)
            return sign * u, sign, 0
        half = np.tanh(u / 2)
        log_shares = -np.abs(u) - 2 * np.log1p(np.exp(-np.abs(u)))
        return math.log(self.high - self.low) + log_shares, -half, (half * half - 1) / 2

    def reach(self) -> tuple[float, float]:
        """The coordinates between which doubles tell the parameter from the ends of its range."""
        low, high = (
            end + way * max(1e-13 * abs(end), 1 / _LARGEST)
            if math.isfinite(end)
            else -way * _LARGEST
            for end, way in ((self.low, 1), (self.high, -1))
        )
        return self.link.position(low), self.link.position(high)


Axis = FreeParameter  # as released pickles name it


class Space(NamedTuple):
    axes: tuple[FreeParameter, ...]
    held: tuple[float, ...]

    def thetas(self, u: Floats) -> Floats:
        """Every parameter, for each row of coordinates."""
        thetas = np.empty((len(u), len(self.held)))
        thetas[:] = self.held
        for j, axis in enumerate(self.axes):
            thetas[:, axis.place] = axis.link.value(u[:, j])
        return thetas

    def ends_of(self, target: Target) -> tuple[float, float]:
        """The range of a target that is a parameter; for any other, the whole line."""
        for axis in self.axes:
            if target.kind == Kind.COORDINATE and target.coordinate == axis.place:
                return axis.low, axis.high
        return -math.inf, math.inf


class Density:
    """Likelihood times prior times Jacobian. Call it with floating-point warnings turned off.

    Its coordinates keep a threshold clear of the sample's lives, unless they are `for_any_sample`.
    """

    def __init__(
        self, likelihood: Likelihood, priors: dict[str, Prior], for_any_sample: bool = False
    ) -> None:
        self.likelihood, self.priors = likelihood, list(priors.values())
        self.compiled, sample = likelihood.compile(), likelihood.sample
        rooms = likelihood.bounds if for_any_sample else self.compiled.rooms()
        axes = tuple(
            _axis(j, name, prior, rooms[j])
            for j, (name, prior) in zip(likelihood.free, priors.items(), strict=True)
        )
        self.space, self.size = Space(axes, tuple(likelihood.held)), len(axes)
        self.is_proper = all(prior.distribution is not None for prior in self.priors)
        parts = [(part.family.traits, at) for part, at in likelihood.summands]
        # A wall is an edge of the support that no coordinate stretches away.
        thresholds = sum(len(part.thresholds) for part, _ in likelihood.summands)
        has_wall = sum(sum(traits.moves) for traits, _ in parts) > thresholds
        self.is_piecewise = any(traits.piecewise for traits, _ in parts)
        self.is_rough = self.is_piecewise or has_wall
        # The likelihood may be infinite along a wall, and the product of spacings is 0 there.
        self.guide = likelihood
        if has_wall and not for_any_sample and isinstance(likelihood, SampleLikelihood):
            with contextlib.suppress(DataError):
                rows = spaced(likelihood.family, batch_of([sample]), likelihood.held, strict=True)
                self.guide = SampleLikelihood(likelihood.family, rows[0], likelihood.held)
        self._guide = self.compiled if self.guide is likelihood else self.guide.compile()
        self.is_exact = self.guide is likelihood
        self.is_plain = np.array([axis.link.is_identity for axis in axes])
        self.least, self.most = np.array([axis.reach() for axis in axes]).T
        times = np.append(sample.lower, sample.upper)
        times = times[np.isfinite(times)]
        self.spread = float(np.ptp(times) or abs(times[0]) or 1) if len(times) else 1.0
        in_time = [at[j] for t, at in parts for j in (t.shift, t.corner) if j >= 0]
        units = dict.fromkeys(in_time, self.spread) | likelihood.units
        self.unit = np.array([units.get(axis.place, 1) for axis in axes])
        self._free = np.array([axis.place for axis in axes])
        rows, columns = (
            np.maximum.outer(self._free, self._free),
            np.minimum.outer(self._free, self._free),
        )
        self._second = 1 + len(likelihood.names) + rows * (rows + 1) // 2 + columns

    def stride(self, u: Floats) -> Floats:
        """A long step in each coordinate."""
        return 3 * np.where(self.is_plain, self.unit + np.abs(u), 1)

    def __call__(self, u: Floats, with_gaps: bool = False) -> Floats:
        """The log density. Any gaps in the priors are bridged, unless `with_gaps`."""
        thetas = self.space.thetas(u)
        total = self.log_prior(u, thetas, with_gaps)
        possible = np.isfinite(total)
        total[possible] += self.compiled.terms(thetas[possible], values_only=True)[:, 0]
        return np.where(np.isfinite(total), total, -np.inf)

    def log_prior(self, u: Floats, thetas: Floats, with_gaps: bool = False) -> Floats:
        """The priors' part of it, with the Jacobian."""
        total = np.zeros(len(u))
        for j, (axis, prior) in enumerate(zip(self.space.axes, self.priors, strict=True)):
            values = thetas[:, axis.place]
            total += prior.log_density(values, with_gaps) + axis.log_slope(u[:, j])[0]
            total[~((axis.low < values) & (values < axis.high))] = -np.inf
        return total

    def split(self, terms: Floats) -> tuple[Floats, Floats, Floats]:
        """A likelihood's rows of terms as values, and gradients and Hessians in what is free."""
        return terms[:, 0], terms[:, 1 + self._free], terms[:, self._second]

    def expand(self, u: Floats, other: Any = None) -> tuple[Floats, Floats, Floats]:
        """Values, gradients and Hessians for the `guide`, or for an `other` compiled likelihood.

        The value is -inf if any is lacking.
        """
        inside = ((self.least <= u) & (u <= self.most)).all(axis=1)
        u = np.where(inside[:, None], u, 0.0)
        value, gradient, hessian = self.split((other or self._guide).terms(self.space.thetas(u)))
        for j, (axis, prior) in enumerate(zip(self.space.axes, self.priors, strict=True)):
            log_slope, bend, turn = axis.log_slope(u[:, j])
            slope = np.exp(log_slope)
            hessian[:, j] *= slope[:, None]
            hessian[:, :, j] *= slope[:, None]
            gradient[:, j] *= slope
            # SciPy gives no derivatives, so the prior's are central differences.
            step = 1e-3 * (prior.spread + 1e-3 * np.abs(u[:, j]) if axis.link.is_identity else 1)
            before, at, after = prior.log_density(axis.link.value(u[:, j] + _AROUND * step))
            hessian[:, j, j] += gradient[:, j] * bend + turn + (before - 2 * at + after) / step**2
            gradient[:, j] += bend + (after - before) / (2 * step)
            value += at + log_slope
        inside &= np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(inside, value, -np.inf), gradient, hessian


_AROUND = np.array([[-1.0], [0.0], [1.0]])


def _axis(index: int, name: str, prior: Prior, room: tuple[float, float]) -> FreeParameter:
    """A parameter's axis, within its prior and within the room that leaves every row possible."""
    low, high = max(prior.low, room[0]), min(prior.high, room[1])
    if not low < high:
        raise DataError(
            f"Under every value of {name} that its prior allows ({prior.low:g} to {prior.high:g}), "
            "some unit's life is outside the support. Widen the prior."
        )
    return FreeParameter(index, name, low, high)
