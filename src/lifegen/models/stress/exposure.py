"""Cumulative exposure (Nelson 1980): by the time t a unit has aged the integral of exp(-b.x).

The age is that of a unit at the centre of the terms. In a step the integral is exact, and in a ramp
it is taken by Gauss's rule, on panels over which no plausible rate changes much.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifegen.core.regression.history import sums_before
from lifegen.models.distributions import Lifetime
from lifegen.models.family import Model
from lifegen.support.arguments import Floats, Integers, floats

from .columns import term_values
from .histories import History, last_below
from .terms import Term

_EVEN = 32  # panels over a column's whole range
# The ratio of a logged stress from panel to panel, and the most of those: down to 1e-12.
_RATIO, _GRADED = 0.75, 96
# From no stress at the time 0, more panels go on down in logs. They hold a coefficient up to this.
_DEEP, MOST_FROM_NOTHING = np.exp([-55.0, -110, -220, -400, -640]), 0.97
_NODES = 8  # with that ratio, a rate that goes as the 30th power of the stress is good to 1e-8
_MOST_STEPS = 60


class Exposure:
    """The ages that some histories give. `slopes` is always a matrix of rows of coefficients."""

    def __init__(self, history: History, terms: Sequence[Term], centre: Any = 0.0) -> None:
        self.history, self.terms, self.centre, self.place = history, terms, centre, history.place
        if history.ends:
            self._cut(*_panels(history, terms))

    def _cut(self, times: Floats, index: Integers) -> None:
        (self.history, old), place = self.history.cut(times, index), self.place
        self.place = lambda piece: place(old[piece])
        for name in ("middles", "_whole", "_is_deep"):
            vars(self).pop(name, None)

    def values(self, pieces: Integers, times: Floats) -> Floats:
        """The centred terms at these times, along a new last axis."""
        pieces, times = np.broadcast_arrays(pieces, times)
        flat = pieces.ravel()
        columns = self.history.columns_at(flat, times.ravel())
        found = [term_values(term, columns, lambda i: self.place(flat[i])) for term in self.terms]
        return np.asarray(np.array(found).T.reshape(*times.shape, len(found)) - self.centre)

    @cached_property
    def middles(self) -> Floats:
        """The centred terms in the middle of each piece."""
        starts, stops = self.history.starts, self.history.stops
        if not self.history.ends:
            found = [term_values(term, self.history, self.place) for term in self.terms]
            return np.asarray(np.array(found).T - self.centre)
        times = np.where(stops < math.inf, (starts + stops) / 2, starts)
        return self.values(np.arange(len(starts)), times)

    def _rule(self, pieces: Integers, times: Floats) -> tuple[Floats, Floats]:
        """Weights and terms that integrate from the start of each piece to a time in it."""
        starts = self.history.starts[pieces]
        widths = (times - starts)[..., None]
        if not self.history.ends:
            return widths, self.middles[pieces][..., None, :]
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        # A time that is no later than 0 has the first piece's rate, and no term is taken at 0.
        reach = np.where(widths > 0, widths, np.fmin(self.history.stops[pieces], 1)[..., None])
        at = starts[..., None] + np.fmin(reach, 1e300) * (1 + nodes) / 2
        lengths = widths * weights / 2
        if (deep := self._is_deep[pieces] & (times > starts)).any():
            spans = np.log(times[deep] / starts[deep])[:, None]
            at[deep] = starts[deep][:, None] * np.exp(spans * (1 + nodes) / 2)
            lengths[deep] = at[deep] * spans * weights / 2
        return lengths, self.values(pieces[..., None], at)

    @cached_property
    def _is_deep(self) -> Any:
        """Whether each piece starts so near to no stress that it is integrated in logs."""
        history, found = self.history, np.zeros(len(self.history.starts), bool)
        for name in _logged(self.terms) & history.ends.keys():
            found |= (history.starts > 0) & (history[name] < 1e-6 * history.ends[name])
        return found & (history.starts < 1e-6 * history.stops)

    @cached_property
    def _whole(self) -> tuple[Floats, Floats]:
        starts, stops = self.history.starts, self.history.stops
        return self._rule(np.arange(len(starts)), np.where(stops < math.inf, stops, starts))

    def _before(self, slopes: Floats) -> Floats:
        """For each row of slopes, the age at the start of each piece."""
        weights, values = self._whole
        doses = _doses(slopes, weights[None], values[None])
        return sums_before(doses, self.history.firsts)

    def ages(self, slopes: Floats, times: Floats, index: Any) -> Floats:
        """The age at each time. Each row of slopes has its row of times, in these histories."""
        pieces = self.history.pieces_at(times, index)
        before = np.take_along_axis(self._before(slopes), pieces, axis=1)
        ages = before + _doses(slopes, *self._rule(pieces, times))
        return np.where(np.isfinite(times), ages, times)

    def offsets(self, times: Floats, index: Any) -> Floats:
        """The centred terms at each time of these histories, along a new last axis."""
        return self.values(self.history.pieces_at(times, index), times)

    def times(self, slopes: Floats, ages: Floats, index: Any) -> Floats:
        """When each age is reached, under one row of slopes."""
        history, (before,) = self.history, self._before(slopes)
        pieces = last_below(before, history.owners, ages, index, history.firsts)
        starts, stops, left = history.starts[pieces], history.stops[pieces], ages - before[pieces]
        with np.errstate(all="ignore"):
            times = np.fmin(starts + left * np.exp(self.middles @ slopes[0])[pieces], stops)
            open_ = np.flatnonzero((left > 0) & (stops < math.inf) & bool(history.ends))
            for _ in range(_MOST_STEPS):  # Newton's, in logs, so that none leaves its piece's start
                if not len(open_):
                    break
                at, now, start = pieces.flat[open_], times.flat[open_], starts.flat[open_]
                (dose,) = _doses(slopes, *self._rule(at[None], now[None]))
                rate = np.exp(-self.values(at, now) @ slopes[0])
                factor = (left.flat[open_] / dose) ** (dose / (rate * (now - start)))
                later = np.fmin(start + (now - start) * factor, stops.flat[open_])
                times.flat[open_] = later = np.where(later > start, later, now)
                open_ = open_[np.abs(later - now) > 1e-13 * now]
        return np.asarray(times)

    def table(self, times: Sequence[Floats], index: Integers) -> tuple[Any, ...]:
        """The pieces of constant stress that core/regression/history.pxd describes.

        A ramp is cut at each row's `times`. Each panel then gives its nodes, and last a piece of no
        length with the stress at its end.
        """
        history = self.history
        if not history.ends:
            starts, stops = history.starts, history.stops
            return starts, stops, stops - starts, self.middles, history.firsts
        every, owners = np.concatenate(times), np.tile(index, len(times))
        kept = (every > 0) & (every < math.inf)
        cut = copy.copy(self)
        cut._cut(every[kept], owners[kept])
        finer, (weights, values) = cut.history, cut._whole
        ends = np.where(finer.stops < math.inf, finer.stops, finer.starts)
        marks = np.column_stack([*[finer.starts] * _NODES, ends]).ravel()
        lengths = np.column_stack([weights, np.zeros(len(ends))]).ravel()
        last = cut.values(np.arange(len(ends)), ends)[:, None]
        values = np.concatenate([values, last], axis=1).reshape(len(marks), -1)
        return marks, marks, lengths, values, finer.firsts * (_NODES + 1)


def _doses(slopes: Floats, weights: Floats, values: Floats) -> Floats:
    """For each row of slopes, the sums of a rule's rates."""
    with np.errstate(all="ignore"):
        rates = np.exp(-(values * slopes[:, None, None]).sum(axis=-1))
        return np.asarray((weights * rates).sum(axis=-1))


def _logged(terms: Sequence[Term]) -> set[str]:
    return {part.column for term in terms for part in term if part.function == "log"}


def from_nothing(history: History, terms: Sequence[Term]) -> list[int]:
    """The terms that are the log of a stress which a ramp takes from 0."""
    names = {name for name in _logged(terms) & history.ends.keys() if not history[name].all()}
    return [j for j, term in enumerate(terms) if len(term) == 1 and _logged([term]) & names]


def _panels(history: History, terms: Sequence[Term]) -> tuple[Floats, Integers]:
    """The times at which the ramps are cut, each with its history."""
    logged, pieces, shares = _logged(terms), [], []

    def add(counts: Any) -> tuple[Integers, Integers]:
        """So many cuts in each piece: their pieces, and their numbers from 1."""
        counts = counts.astype(np.int64)
        pieces.append(np.repeat(np.arange(len(counts)), counts))
        return pieces[-1], np.arange(counts.sum()) + 1 - (np.cumsum(counts) - counts)[pieces[-1]]

    for name, ends in history.ends.items():
        begins = history[name]
        parts = np.ceil(_EVEN * np.abs(ends - begins) / np.ptp([begins, ends]))
        own, numbers = add(np.maximum(parts - 1, 0))
        shares.append(numbers / parts[own])
        if name in logged:
            low, high = np.minimum(begins, ends), np.maximum(begins, ends)
            with np.errstate(all="ignore"):
                counts = np.fmin(np.log(low / high) / math.log(_RATIO), _GRADED)
            own, numbers = add(np.where(low < high, np.floor(counts - 1e-9).clip(0), 0))
            shares.append((high[own] * _RATIO**numbers - begins[own]) / (ends - begins)[own])
            own, numbers = add(len(_DEEP) * ((begins == 0) & (history.starts == 0) & (ends > 0)))
            shares.append(_DEEP[numbers - 1])
    own = np.concatenate(pieces)
    starts = history.starts[own]
    return starts + np.concatenate(shares) * (history.stops[own] - starts), history.owners[own]


class Exposed(Lifetime):
    """The life of a unit under one history; or with an array for `index`, of each of some units.

    `model` is the life at the exposure's centre.
    """

    def __init__(self, model: Model, exposure: Exposure, slopes: ArrayLike, index: Any = 0) -> None:
        self.model, self.exposure, self.index = model, exposure, index
        self.slopes = np.array([slopes], float)

    @property
    def support(self) -> tuple[float, float]:
        ends = self.exposure.times(self.slopes, np.array(self.model.support), np.min(self.index))
        return float(ends[0]), float(ends[1])

    @property
    def immune_share(self) -> float:
        return self.model.immune_share

    def ages(self, t: ArrayLike) -> Floats:
        times, index = np.broadcast_arrays(floats("t", t), self.index)
        found = self.exposure.ages(self.slopes, times.reshape(1, -1), index.ravel())
        return found.reshape(times.shape)

    def logsf(self, t: ArrayLike) -> Any:
        return self.model.logsf(self.ages(t))

    def logcdf(self, t: ArrayLike) -> Any:
        return self.model.logcdf(self.ages(t))

    def time_at(self, hazard: ArrayLike) -> Floats:
        ages = np.asarray(self.model.time_at(hazard))
        return self.exposure.times(self.slopes, np.atleast_1d(ages), self.index).reshape(ages.shape)

    def __repr__(self) -> str:
        return f"{self.model} and its changes of stress"
