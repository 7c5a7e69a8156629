"""Tierney and Kadane's (1986) ratio of two Laplace integrals, in the model's own parameters.

The mean of a target that may be negative is the slope at 0 of the same approximation to its
cumulant function (Tierney, Kass and Kadane 1989). The modes are sought in the density's
coordinates, but they are those of the density of the parameters, which has no Jacobian.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.models.targets import Target
from lifegen.support.arguments import Floats, Integers

from .approximation import Approximation
from .density import Density
from .losses import GeneralEntropy, Linex
from .modes import SETTLED, Likelihoods, Modes, Terms, nearest_modes

Exponent = Callable[[Floats], Floats]  # of rows of coordinates
_STEPS = 60
_FOUND = 1e-9  # a gain that rounding may leave
_STILL = 1e-3  # of a stride; a density that is highest at an end of a range asks for long steps
_STEP = 0.003  # of a deviation, or of a third of a stride if that is less, for differences
_MILD = 0.01  # an exponent with a smaller deviation would be lost in the errors of the two modes
_CLEAR = 4  # deviations from the mode, within which a user's function must be positive to count so


class LaplaceRatio(Approximation):
    title = "Tierney and Kadane's approximation"

    def __init__(self, density: Density, runs: Likelihoods, mles: Floats) -> None:
        super().__init__(density, runs, mles)
        self.modes = nearest_modes(density, self._expand, self.u, SETTLED, _STEPS)
        self.log_total = self._log_integrals(self.modes)
        self.lose(np.isnan(self.log_total), "NO_MODE")
        frames = np.where(self.lost[:, None, None] == "", self.modes.frames, np.eye(density.size))
        lengths = (3 * np.abs(frames) / density.stride(self.modes.u)[:, :, None]).max(axis=1)
        self.steps = _STEP / np.fmax(lengths, 1)  # in deviations
        self.moves = frames * self.steps[:, None]

    def _expand(self, u: Floats, rows: Integers) -> Terms:
        value, gradient, hessian = self.density.expand(u, self.runs.take(rows))
        for j, axis in enumerate(self.density.space.axes):
            log_slope, bend, turn = axis.log_slope(u[:, j])
            value -= log_slope
            gradient[:, j] -= bend
            hessian[:, j, j] -= turn
        return np.where(np.isnan(value), -np.inf, value), gradient, hessian

    def _log_integrals(self, modes: Modes) -> Floats:
        """Laplace's integral, but for a constant factor; NaN where there is no mode."""
        axes = enumerate(self.density.space.axes)
        volume = sum(axis.log_slope(modes.u[:, j])[0] for j, axis in axes)
        is_still = (np.abs(modes.step) < _STILL * self.density.stride(modes.u)).all(axis=1)
        found = modes.value + volume + np.linalg.slogdet(modes.frames)[1]
        return np.where((modes.gain < _FOUND) & is_still, found, np.nan)

    def _differences(self, exponent: Exponent, u: Floats, rows: Integers) -> Terms:
        """An exponent's value and derivatives, in units of each run's `moves`."""
        offsets, first, second = _stencil(self.density.size)
        points = u[:, None] + offsets @ self.moves[rows].swapaxes(1, 2)
        values = exponent(points.reshape(-1, u.shape[1])).reshape(len(u), -1)
        changes = values - values[:, :1]
        return values[:, 0], changes @ first, np.tensordot(changes, second, 1)

    def _log_means(self, exponent: Exponent, factors: Floats, chosen: Floats) -> Floats:
        """The log of E[exp(factor * exponent)], less its value at the mode, for the chosen runs."""
        found, runs = np.full(len(chosen), np.nan), np.flatnonzero(chosen)
        if not len(runs):
            return found
        inverses, middle = np.linalg.inv(self.moves[runs]), exponent(self.modes.u[runs])

        def expand(u: Floats, rows: Integers) -> Terms:
            value, gradient, hessian = self._expand(u, runs[rows])
            own, slopes, bends = self._differences(exponent, u, runs[rows])
            factor, inverse = factors[runs[rows]], inverses[rows]
            value += factor * (own - middle[rows])
            gradient += factor[:, None] * (slopes[:, None] @ inverse)[:, 0]
            hessian += factor[:, None, None] * (inverse.swapaxes(1, 2) @ bends @ inverse)
            is_finite = np.isfinite(value + hessian.sum(axis=(1, 2)))
            return np.where(is_finite, value, -np.inf), gradient, hessian

        modes = nearest_modes(self.density, expand, self.modes.u[runs], SETTLED, _STEPS)
        found[runs] = self._log_integrals(modes) - self.log_total[runs]
        return found

    def _cumulants(self, exponent: Exponent, is_mean: bool) -> Floats:
        """The log of E[exp(exponent)]; or if `is_mean`, E[exponent]."""
        middle, slopes, _ = self._differences(exponent, self.modes.u, np.arange(len(self.u)))
        deviation = np.sqrt(((slopes / self.steps) ** 2).sum(axis=1))
        varies = (self.lost == "") & (deviation > 0)
        is_mild, factors = is_mean | (deviation < _MILD), _MILD / deviation
        up = self._log_means(exponent, np.where(is_mild, factors, 1), varies)
        down = self._log_means(exponent, -factors, varies & is_mild)
        series = (up - down) / (2 * factors) + (0 if is_mean else (up + down) / (2 * factors**2))
        return middle + np.where(deviation == 0, 0, np.where(is_mild, series, up))

    def _is_positive(self, target: Target, values: Exponent) -> Floats:
        """Whether a target is positive, by its range. That of a user's function is not known."""
        u, rows = self.modes.u, np.arange(len(self.u))
        middle, slopes, _ = self._differences(values, u, rows)
        if target.kind != Kind.FUNCTION:
            return np.asarray((middle > 0) & (self.range_of(target)[0] >= 0))
        way = slopes / self.steps
        way = np.nan_to_num(way / np.linalg.norm(way, axis=1, keepdims=True))
        lowest = values(u - _CLEAR * (self.modes.frames @ way[:, :, None])[:, :, 0])
        return np.asarray((middle > 0) & ~(lowest < 0))

    def expect(self, target: Target, loss: Linex | GeneralEntropy | None) -> tuple[Floats, Floats]:
        def values(u: Floats) -> Floats:
            return target.values(self.density.space.thetas(u))

        def by(loss: Linex | GeneralEntropy) -> Floats:
            return loss.estimate(self._cumulants(lambda u: loss.log_integrand(values(u)), False))

        if loss:
            return by(loss), np.zeros(len(self.u))
        is_positive = self._is_positive(target, values)
        found = by(GeneralEntropy(-1)) if is_positive.any() else np.nan
        if not is_positive[self.lost == ""].all():
            found = np.where(is_positive, found, self._cumulants(values, True))
        return found + np.zeros(len(self.u)), np.zeros(len(self.u))


@functools.cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Offsets, the first of them 0; and the weights of changes in a gradient and a Hessian."""
    units = np.eye(size)
    half = np.array([*units, *(a + b for a, b in itertools.combinations(units, 2))])
    first, second = np.zeros((len(half), size)), np.zeros((len(half), size, size))
    first[:size], second[range(size), range(size), range(size)] = units / 2, 1
    for row, (i, j) in enumerate(itertools.combinations(range(size), 2), size):
        for place, weight in ((row, 0.5), (i, -0.5), (j, -0.5)):
            second[place, i, j] = second[place, j, i] = weight
    offsets, first, second = (
        np.concatenate([0 * each[:1], each, sign * each])
        for each, sign in ((half, -1), (first, -1), (second, 1))
    )
    return offsets, first, second
