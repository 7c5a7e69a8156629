"""The posterior's log density, in coordinates that stretch each range over the whole line."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.spacings import spaced
from lifegen.models.family import Family
from lifegen.samples.batch import batch_of
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .priors import Prior

_LARGEST = 1e130  # of a parameter whose second derivatives are still held by doubles


class Axis(NamedTuple):
    """A free parameter. Its coordinate is the log of its distance to an end, a logit, or itself."""

    place: int  # among all the parameters
    name: str
    low: float
    high: float

    @property
    def is_plain(self) -> bool:
        return self.low == -math.inf and self.high == math.inf

    def value(self, u: Floats) -> Floats:
        if math.isinf(self.low):
            return u if self.is_plain else self.high - np.exp(-u)
        if math.isinf(self.high):
            return np.asarray(self.low + np.exp(u))
        near = (self.high - self.low) / (1 + np.exp(np.abs(u)))
        return np.asarray(np.where(u < 0, self.low + near, self.high - near))

    def position(self, value: Any) -> Any:
        if self.is_plain:
            return value
        below = np.log(value - self.low) if self.low > -math.inf else 0
        return below - (np.log(self.high - value) if self.high < math.inf else 0)

    def log_slope(self, u: Floats) -> tuple[Any, Any, Any]:
        """The log of the derivative of `value`, and its own first two derivatives."""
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
        return float(self.position(low)), float(self.position(high))


class Space(NamedTuple):
    axes: tuple[Axis, ...]
    held: tuple[float, ...]

    def thetas(self, u: Floats) -> Floats:
        """Every parameter, for each row of coordinates."""
        thetas = np.empty((len(u), len(self.held)))
        thetas[:] = self.held
        for j, axis in enumerate(self.axes):
            thetas[:, axis.place] = axis.value(u[:, j])
        return thetas


class Density:
    """Likelihood times prior times Jacobian. Call it with floating-point warnings turned off."""

    def __init__(
        self, family: Family, sample: Sample, priors: dict[str, Prior], fixed: dict[str, float]
    ) -> None:
        self.family, self.sample, self.priors = family, sample, list(priors.values())
        axes = tuple(_axis(family, sample, name, prior) for name, prior in priors.items())
        self.space, self.size = Space(axes, tuple(family.held(fixed))), len(axes)
        self.is_proper = all(prior.distribution is not None for prior in self.priors)
        traits = family.traits
        has_wall = any(  # an edge of the support that no coordinate stretches away
            moves and end < 0
            for moves, end in zip(traits.moves, (traits.lower_end, traits.upper_end), strict=True)
        )
        self.is_rough = traits.piecewise or has_wall
        # The likelihood may be infinite along a wall, and the product of spacings is 0 there.
        self.guide = sample
        if has_wall:
            with contextlib.suppress(DataError):
                self.guide = spaced(family, batch_of([sample]), self.space.held, strict=True)[0]
        self.is_plain = np.array([axis.is_plain for axis in axes])
        self.least, self.most = np.array([axis.reach() for axis in axes]).T
        times = np.append(sample.lower, sample.upper)
        times = times[np.isfinite(times)]
        self.spread = float(np.ptp(times) or abs(times[0]) or 1) if len(times) else 1.0
        in_time = (traits.shift, traits.corner)
        self.unit = np.array([self.spread if axis.place in in_time else 1 for axis in axes])
        self._free = np.array([axis.place for axis in axes])
        rows, columns = (
            np.maximum.outer(self._free, self._free),
            np.minimum.outer(self._free, self._free),
        )
        self._second = 1 + len(family.parameters) + rows * (rows + 1) // 2 + columns

    def stride(self, u: Floats) -> Floats:
        """A long step in each coordinate."""
        return 3 * np.where(self.is_plain, self.unit + np.abs(u), 1)

    def __call__(self, u: Floats, with_gaps: bool = False) -> Floats:
        """The log density. Any gaps in the priors are bridged, unless `with_gaps`."""
        thetas = self.space.thetas(u)
        total = np.zeros(len(u))
        for j, (axis, prior) in enumerate(zip(self.space.axes, self.priors, strict=True)):
            values = thetas[:, axis.place]
            total += prior.log_density(values, with_gaps) + axis.log_slope(u[:, j])[0]
            total[~((axis.low < values) & (values < axis.high))] = -np.inf
        for first in range(0, len(u), 2**14):  # each row has its derivatives too
            part = first + np.flatnonzero(np.isfinite(total[first : first + 2**14]))
            total[part] += self.family.kernels.loglik(self.sample.data, thetas[part])[:, 0]
        return np.where(np.isfinite(total), total, -np.inf)

    def expand(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """Values, gradients and Hessians for the `guide`. The value is -inf if any is lacking."""
        inside = ((self.least <= u) & (u <= self.most)).all(axis=1)
        u = np.where(inside[:, None], u, 0.0)
        terms = self.family.kernels.loglik(self.guide.data, self.space.thetas(u))
        value, gradient, hessian = terms[:, 0], terms[:, 1 + self._free], terms[:, self._second]
        for j, (axis, prior) in enumerate(zip(self.space.axes, self.priors, strict=True)):
            log_slope, bend, turn = axis.log_slope(u[:, j])
            slope = np.exp(log_slope)
            hessian[:, j] *= slope[:, None]
            hessian[:, :, j] *= slope[:, None]
            gradient[:, j] *= slope
            # SciPy gives no derivatives, so the prior's are central differences.
            step = 1e-3 * (prior.spread + 1e-3 * np.abs(u[:, j]) if axis.is_plain else 1)
            before, at, after = prior.log_density(axis.value(u[:, j] + _AROUND * step))
            hessian[:, j, j] += gradient[:, j] * bend + turn + (before - 2 * at + after) / step**2
            gradient[:, j] += bend + (after - before) / (2 * step)
            value += at + log_slope
        inside &= np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(inside, value, -np.inf), gradient, hessian


_AROUND = np.array([[-1.0], [0.0], [1.0]])


def _axis(family: Family, sample: Sample, name: str, prior: Prior) -> Axis:
    """An end of the support must leave every row possible."""
    index, low, high = family.parameters.index(name), prior.low, prior.high
    if index == family.traits.lower_end:
        high = min(high, float(sample.upper[sample.count > 0].min(initial=math.inf)))
    if index == family.traits.upper_end:
        low = max(low, float(sample.lower[sample.count > 0].max(initial=-math.inf)))
    if not low < high:
        raise DataError(
            f"Under every value of {name} that its prior allows ({prior.low:g} to {prior.high:g}), "
            "some unit's life is outside the support. Widen the prior."
        )
    return Axis(index, name, low, high)
