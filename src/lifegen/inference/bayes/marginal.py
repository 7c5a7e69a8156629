"""The posterior of one parameter or quantity: its estimates and intervals, each with its error."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .density import Space
from .losses import Balanced, GeneralEntropy, Loss, Part
from .nodes import BLOCKS, Nodes
from .tails import Ridge, beyond, directions

OUT_OF_REACH = 0.02  # the largest share of an integral that may be left to its stated error
_REMEDY = "Use the median and intervals, which always exist, or priors with lighter tails."
_HUGE = 1e307  # stands for infinity in interpolation
_SPLITS = np.linspace(-9, 9, 361)  # logits of the lower tail's part of an interval's two tails
_WINDOW = 30  # of those, on each side, over which an interval's length is smoothed
_OFFSETS = _SPLITS[: 2 * _WINDOW + 1] - _SPLITS[_WINDOW]


class NoExpectationError(DataError):
    """A posterior expectation does not exist, or is out of the reach of doubles."""


class Computed(NamedTuple):
    value: float
    error: float


class Marginal:
    """`evaluate` gives the quantity at rows of coordinates. Turn floating-point warnings off.

    `ends` are those of a parameter's range, and `lost` the share of the posterior past the nodes.
    The ridges cross any gaps in the priors, which adds about `bridged` to their log masses. `mle`
    finds the quantity's MLE, for a balanced loss.
    """

    def __init__(
        self,
        name: str,
        evaluate: Callable[[Floats], Floats],
        ends: tuple[float, float],
        space: Space,
        nodes: Nodes,
        ridges: list[Ridge],
        lost: float,
        bridged: float,
        mle: Callable[[], float],
    ) -> None:
        self.name, self.evaluate, self.ends, self.space = name, evaluate, ends, space
        self.ridges, self.log_total, self.bridged, self.mle = ridges, nodes.log_total, bridged, mle
        values = evaluate(nodes.u)
        known = ~np.isnan(values)
        self.lost = lost + float(np.exp(nodes.log_weight[~known]).sum())
        if self.lost > lost + 1e-4:
            raise NoExpectationError(
                f"The {name} is undefined over {100 * (self.lost - lost):.2g}% of the posterior. "
                "Ask for another quantity, or give priors that rule those values out."
            )
        self.values, self.log_weight = values[known], nodes.log_weight[known]
        self.weight, self.remote = np.exp(self.log_weight), nodes.remote[known]
        self.block = (nodes.rank[known] * BLOCKS).astype(np.intp)

    def estimate(self, loss: Loss | Part) -> Computed:
        if isinstance(loss, Balanced):
            return self._balanced(loss)
        if isinstance(loss, float) or loss == "median":
            return self.quantile(0.5 if isinstance(loss, str) else loss)
        if isinstance(loss, str):
            centre = self._centre()
            means, missed = self._mean("posterior mean", centre, 1)
            return _spread(centre + means, missed)
        if isinstance(loss, GeneralEntropy) and (self.values < 0).any():
            raise NoExpectationError(
                f"The general entropy loss is for a positive quantity, and {self.name} can be "
                "negative. Use Linex(c), the mean or the median."
            )
        logs, share = self._log_mean(f"{loss} estimate", loss.log_integrand, 1)
        found = loss.estimate(logs)
        return _spread(found, abs(loss.estimate(logs[:1] + share)[0] - found[0]))

    def _balanced(self, loss: Balanced) -> Computed:
        mle, parts = self.mle(), [self.estimate(part) for part in loss.parts]
        found = loss.mixed(mle, *(value for value, _ in parts))
        if not math.isfinite(found):
            raise NoExpectationError(
                f"The {loss} estimate of {self.name} does not exist, as its MLE is {mle:g}. "
                "Use a loss that is not balanced."
            )
        moved = loss.mixed(mle, *(value + error for value, error in parts))
        return Computed(float(found), float(abs(moved - found)))

    def sd(self) -> Computed:
        squares, missed = self._mean("posterior sd", self.estimate("mean").value, 2)
        return _spread(np.sqrt(squares), missed / (2 * math.sqrt(squares[0]) or 1))

    def _centre(self) -> float:
        return float(self.values[self.log_weight.argmax()])

    def _mean(self, what: str, centre: float, power: int) -> tuple[Floats, float]:
        """Means of (value - centre)**power, as for `_log_mean`, and how much may be missed."""
        signs = np.sign(self.values - centre) ** power
        size = float(np.abs(self.values - centre) @ self.weight)
        if size == 0:
            return np.zeros(BLOCKS + 1), 0.0

        def log_integrand(values: Floats) -> Floats:  # never 0, which would upset its trend
            return power * np.log(np.abs(values - centre) + (size if size < math.inf else 0))

        logs, share = self._log_mean(what, log_integrand, 0)
        terms = signs * np.exp(power * np.log(np.abs(self.values - centre)) + self.log_weight)
        return self._averages(terms), share * float(np.exp(logs[0]))

    def _averages(self, terms: Floats) -> Floats:
        """Weighted terms over the weights: for all the nodes, and then for each block."""
        sums, weights = (np.bincount(self.block, each, BLOCKS) for each in (terms, self.weight))
        return np.append(sums.sum() / weights.sum(), sums / weights)

    def _log_mean(
        self, what: str, log_integrand: Callable[[Floats], Floats], exact: int
    ) -> tuple[Floats, float]:
        """The log of an expectation, for all nodes and each block, and the share out of reach."""
        logs = log_integrand(self.values)
        shift = logs[self.log_weight.argmax()]
        top = float((logs + self.log_weight).max())
        if exact and np.abs(logs - shift).max() < 1:  # a loss so mild that only expm1 keeps digits
            found = shift + np.log1p(self._averages(np.expm1(logs - shift) * self.weight))
        else:
            found = top + np.log(self._averages(np.exp(logs + self.log_weight - top)))
        share = self._out_of_reach(
            what, log_integrand, found[0] if math.isfinite(top) else math.inf
        )
        carried = np.exp(logs + self.log_weight - top)
        share += float(carried[self.remote].sum() / carried.sum())
        if not share < OUT_OF_REACH or carried.sum() < 3:
            raise NoExpectationError(
                f"The {what} of {self.name} does not exist, or rests on values too far out in the "
                f"posterior's tail to be computed, as under a loss that is too steep for its "
                f"units. {_REMEDY}"
            )
        return found, share + self.lost * float(np.ptp(np.clip(logs, shift - 1, shift + 1)))

    def _out_of_reach(
        self, what: str, log_integrand: Callable[[Floats], Floats], log_mean: float
    ) -> float:
        """The share of an expectation that the ridges show to lie past the nodes."""
        total = self.log_total + (log_mean if log_mean < math.inf else 0)
        at_stations = self._afar[:-1]
        shares = [
            beyond(ridge, total, values, log_integrand, self.evaluate)
            for ridge, values in zip(self.ridges, at_stations, strict=True)
        ]
        afar, ends = np.concatenate(self._afar), np.array(self.ends)
        if not math.isfinite(ends[0]) and not ((afar < 0).any() or (self.values < 0).any()):
            ends[0] = 0
        bound = float(log_integrand(ends).max())
        if bound < math.inf:  # then it exists, however the integrand rises towards its bound
            shares = [min(sum(shares), float(np.exp(bound - log_mean + np.log(self.lost))))]
        elif max(shares) == math.inf or log_mean == math.inf:
            where = directions(self.space, self.ridges, shares)
            how = f"diverges as {where}" if max(shares) == math.inf else "is infinite"
            raise NoExpectationError(
                f"The {what} of {self.name} does not exist: its integral {how}. {_REMEDY}"
            )
        masses = [ridge.mass for ridge in self.ridges] + [r.flank_mass for r in self.ridges]
        heights = np.concatenate(masses) - self.bridged + log_integrand(afar)
        return math.inf if (heights[np.isfinite(heights)] > total + 5).any() else sum(shares)

    @functools.cached_property
    def _afar(self) -> list[Floats]:
        """The values along each ridge, and then those on the flanks of all."""
        points = [ridge.u for ridge in self.ridges] + [ridge.flanks for ridge in self.ridges]
        values = self.evaluate(np.concatenate(points))
        return np.split(values, np.cumsum([len(ridge.u) for ridge in self.ridges]))

    @functools.cached_property
    def _curves(self) -> list[tuple[Floats, Floats]]:
        """The quantile function as shares and values: for all the nodes, then for each block."""
        order = np.argsort(self.values)
        values, weight = np.clip(self.values[order], -_HUGE, _HUGE), self.weight[order]
        block, curves = self.block[order], []
        for part in (slice(None), *(block == k for k in range(BLOCKS))):
            upto = np.cumsum(weight[part])
            if len(upto):
                curves.append(((upto - weight[part] / 2) / upto[-1], values[part]))
        return curves

    def quantiles(self, shares: Floats) -> Floats:
        return np.asarray(np.interp(shares, *self._curves[0]))

    def quantile(self, share: float) -> Computed:
        return self._bound([share] * len(self._curves))

    def _bound(self, shares: list[float]) -> Computed:
        """A quantile at the share that each of the curves has for it."""
        if shares[0] in (0, 1) and math.isfinite(end := self.ends[shares[0] == 1]):
            return Computed(end, 0.0)
        noise = 0.5 * math.sqrt(self.weight @ self.weight)
        pairs = zip(shares, self._curves, strict=True)
        found = np.array([_quantile(*curve, p, noise) for p, curve in pairs])
        if abs(found[0]) >= _HUGE / 2:
            return Computed(math.copysign(math.inf, found[0]), 0.0)
        doubt = self.quantiles(shares[0] + np.array([-self.lost, self.lost]))
        return _spread(found, float(np.abs(doubt - found[0]).max()))

    def limits(self, level: float, shortest: bool) -> Floats:
        """The bounds of `interval` alone, without smoothing or errors, for a study's many runs."""
        return np.array(curve_limits(*self._curves[0], self.ends, level, shortest))

    def interval(self, level: float, shortest: bool) -> tuple[Computed, Computed]:
        lows = [_shortest(*curve, level) if shortest else (1 - level) / 2 for curve in self._curves]
        highs = [1.0 if low == 1 - level else low + level for low in lows]
        return self._bound(lows), self._bound(highs)


def curve_limits(
    shares: Floats, values: Floats, ends: tuple[float, float], level: float, shortest: bool
) -> list[float]:
    """An interval's bounds, from a quantile function and the `ends` of its range."""
    low = _shortest(shares, values, level) if shortest else (1 - level) / 2
    found = np.interp((low, low + level), shares, values).tolist()
    found = [bound if abs(bound) < _HUGE / 2 else bound * math.inf for bound in found]
    for side, share in enumerate((0, 1 - level)):
        if low == share and math.isfinite(ends[side]):
            found[side] = ends[side]
    return found


def _spread(found: Floats, missed: float) -> Computed:
    """The value from all the nodes, with the standard error of the blocks' values."""
    offsets = found[1:] - found[0]
    unit = np.abs(offsets).max() or 1
    error = unit * math.sqrt(((offsets / unit) ** 2).sum() / (BLOCKS * (BLOCKS - 1))) + missed
    return Computed(float(found[0]), math.inf if math.isnan(error) else float(error))


def _quantile(shares: Floats, values: Floats, share: float, noise: float) -> float:
    """Smoothed over the nearby shares, but by no more than the `noise` in a share allows."""
    if not 0 < share < 1:
        return float(values[-1 if share else 0])
    near = np.interp(1 / (1 + (1 / share - 1) * np.exp(-0.4 * _OFFSETS)), shares, values)
    doubt = noise * math.sqrt(share * (1 - share))
    low, raw, high = np.interp([share - doubt, share, share + doubt], shares, values)
    smooth = raw + _smoother()[1][500] @ (near - raw)
    return float(smooth if low <= smooth <= high else raw)


def _shortest(shares: Floats, values: Floats, level: float) -> float:
    """The share below the shortest interval. Its length is flat there, so noise is smoothed out."""
    lows = (1 - level) / (1 + np.exp(-_SPLITS))
    lengths = np.interp(lows + level, shares, values) - np.interp(lows, shares, values)
    least = int(lengths.argmin())
    if not _WINDOW <= least < len(lows) - _WINDOW:
        return 0.0 if least < _WINDOW else 1 - level
    fine, smoother = _smoother()
    near = lengths[least - _WINDOW : least + _WINDOW + 1]
    split = _SPLITS[least] + fine[(smoother @ (near - lengths[least])).argmin()]
    return float((1 - level) / (1 + math.exp(-split)))


@functools.cache
def _smoother() -> tuple[Floats, Floats]:
    """Fine offsets within the window, and the matrix that gives a fitted quartic there."""
    fine = np.linspace(_OFFSETS[0], _OFFSETS[-1], 1001)
    return fine, np.vander(fine, 5) @ np.linalg.pinv(np.vander(_OFFSETS, 5))
