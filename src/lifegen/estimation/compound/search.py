"""Find the highest proper peak of a compound's likelihood.

A mixture's likelihood is unbounded, as one part closes in on one failure, and has lesser spikes on
any few failures that chance has put close together. Neither is an estimate.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifegen.core.likelihood.rows import Data
from lifegen.estimation.status import Status
from lifegen.models.compound import Structure, immune_share, structure_of
from lifegen.models.family import Family
from lifegen.models.model import Model

from .starts import Rows, limited_starts, split_starts

_TIE = 1e-6  # of log-likelihoods
_REJECTED = 5  # a peak so far below a limit is outside the confidence region
_POLISHED = 4  # peaks of a sketch that are climbed again on the whole sample


class Top(NamedTuple):
    """Where a climb ended, as `Kernels.mle` gives it."""

    status: int
    theta: Sequence[float]
    cov: Sequence[float]  # or, with no maximum, how far each parameter moved
    loglik: float
    on_edge: int = 0


class Findings(NamedTuple):
    best: Top
    alone: Family | None = None  # the part that fits best by itself
    gain: float = math.inf  # over that
    spike: float | None = None  # the time of a higher peak that was set aside
    limit: Top | None = None  # a higher level, which is approached and never reached
    second: Top | None = None  # the next proper peak


def maximise(family: Family, rows: Rows, held: Sequence[float]) -> Findings:
    structure = structure_of(family)
    if structure is None or not any(map(math.isnan, held)):
        return Findings(Top(*family.kernels.mle(rows.data, held)))
    search = _Search(family, structure, rows, held)
    return search.limited() if structure.kind == "limited" else search.split()


def decisive_gain(family: Family, alone: Family, failures: float) -> float:
    """The gain in log-likelihood that shows a second part: BIC's, counting only the failures."""
    extra = len(family.parameters) - len(alone.parameters)
    return max(extra * math.log(max(failures, 1)), 2 * extra + 3) / 2


class _Search:
    def __init__(
        self, family: Family, structure: Structure, rows: Rows, held: Sequence[float]
    ) -> None:
        self.family, self.structure, self.held = family, structure, held
        self.rows, self.data = rows, rows.data
        self.sketch = rows.sketch()
        self.is_free = all(map(math.isnan, held))

    def _part(self, j: int, rows: Rows) -> Top:
        return maximise(self.structure.parts[j], rows, self.held[self.structure.places[j]]).best

    def _start(self, j: int, rows: Rows) -> Sequence[float] | None:
        top = self._part(j, rows)
        return None if top.status or top.on_edge else top.theta

    def _climb(self, data: Data, start: Sequence[float]) -> Top:
        return Top(*self.family.kernels.mle(data, self.held, start, local=True))

    def _tops(self, starts: Sequence[Sequence[float]]) -> tuple[list[Top], Top | None]:
        """The distinct peaks, highest first; and the highest level reached without a peak."""
        data = self.data if self.sketch is self.rows else self.sketch.data
        tops = [self._climb(data, start) for start in starts]
        peaks = _distinct([top for top in tops if not top.status])
        limits = _distinct([top for top in tops if top.status == Status.LIMIT])
        if self.structure.kind != "limited":  # a climb up a spike also stalls in the end
            limits = [top for top in limits[:_POLISHED] if self._spike(top.theta, False) is None]
        if self.sketch is not self.rows:
            again = [self._climb(self.data, top.theta) for top in peaks[:_POLISHED] + limits[:1]]
            peaks = _distinct([top for top in again if not top.status])
            limits = _distinct([t for t in again if t.status == Status.LIMIT])
        return peaks, limits[0] if limits else None

    def limited(self) -> Findings:
        starts = list(limited_starts(self.structure, self.sketch, self._start))
        peaks, limit = self._tops(starts)
        traits = self.family.traits
        if not starts or traits.corner >= 0 or (traits.moves[0] and not peaks):
            # The core's own search knows about kinks and thresholds, and what is wrong with data.
            top = Top(*self.family.kernels.mle(self.data, self.held, starts[0] if starts else None))
            if top.status and top.status < Status.LIMIT:
                return Findings(top)
            peaks = _distinct(peaks + [top] * (not top.status))
        whole, size = self._part(0, self.rows), len(self.held)
        if not math.isnan(self.held[-1]):  # with the share fixed, the part alone is no rival
            return Findings(
                peaks[0] if peaks else Top(*self.family.kernels.mle(self.data, self.held))
            )
        floor = -math.inf if whole.status else whole.loglik
        higher = _above(limit, max([floor, *(peak.loglik for peak in peaks)]))
        alone = None if whole.status else self.structure.parts[0]
        if peaks and peaks[0].loglik > floor + _TIE:
            return Findings(peaks[0], alone, peaks[0].loglik - floor, None, higher, *peaks[1:2])
        if higher or whole.status:
            return Findings(higher or whole._replace(theta=(*whole.theta, 1), cov=(*whole.cov, 0)))
        cov = np.full((size, size), np.nan)
        cov[:-1, :-1] = np.reshape(whole.cov, (size - 1, -1))
        edge = whole.on_edge | 1 << size - 1
        return Findings(Top(0, (*whole.theta, 1.0), cov.ravel().tolist(), floor, edge), alone, 0)

    def split(self) -> Findings:
        structure, parts = self.structure, self.structure.parts
        orders = {
            tuple(parts[j] for j in order) if self.is_free else order: order
            for order in reversed(list(itertools.permutations(range(len(parts)))))
        }
        starts = list(split_starts(structure, self.sketch, self._start, list(orders.values())))
        peaks, limit = self._tops(starts)
        if not starts:
            top = Top(*self.family.kernels.mle(self.data, self.held))
            if top.status and top.status < Status.LIMIT:
                return Findings(top)
            peaks = [] if top.status else [top]
        alone, floor = self._best_part()
        failures, spike = float(self.rows.units[self.rows.failed].sum()), None
        sure = 2 * decisive_gain(self.family, alone, failures) if alone else math.inf
        proper: list[Top] = []
        for peak in (peak for peak in peaks if peak.loglik > floor + _TIE and len(proper) < 2):
            time = self._spike(peak.theta, peak.loglik - floor > sure)
            if time is None:
                proper.append(self._in_order(peak))
            elif spike is None and not proper:
                spike = time
        if not proper or _above(limit, proper[0].loglik + _REJECTED):
            none = Top(Status.LIMIT, self.held, [0.0] * len(self.held), math.nan)
            gain = limit.loglik - floor if limit else 0
            return Findings(none, alone, gain, spike, _above(limit, floor))
        best, second, *_ = *proper, None
        return Findings(best, alone, best.loglik - floor, spike, _above(limit, best.loglik), second)

    def _best_part(self) -> tuple[Family | None, float]:
        """It is a limit of the compound, unless values that are fixed prevent that."""
        parts = self.structure.parts
        tops = {j: self._part(j, self.rows) for j in map(parts.index, parts) if self.is_free}
        found = [(parts[j], top.loglik) for j, top in tops.items() if not top.status]
        return max(found, key=lambda pair: pair[1], default=(None, -math.inf))

    def _spike(self, theta: Sequence[float], is_decisive: bool) -> float | None:
        """The time of a part that is too narrow for the m distinct failure times that it holds.

        That is under 1/m^2 of the widest part's spread: chance packs few failures that closely.
        """
        rows, structure = self.sketch, self.structure
        exact = rows.lower == rows.upper
        distinct, inexact = np.unique(rows.lower[exact]), rows.failed & ~exact
        times = np.append(distinct, rows.times[inexact])
        weights = np.append(np.ones(len(distinct)), rows.units[inexact])
        models, spreads = structure.models(theta), _spreads(structure.models(theta))
        with np.errstate(all="ignore"):
            logs = np.array([model.logpdf(times) for model in models])
            if structure.kind == "mixture":
                logs += np.log(structure.shares(theta))[:, None]
            else:
                logs -= [model.logsf(times) for model in models]
            holds = np.nan_to_num(np.exp(logs - np.logaddexp.reduce(logs))) @ weights
        for model, spread, m in zip(models, spreads, holds, strict=True):
            is_few = m > 0.5 and not (is_decisive and m > 3.5)
            if is_few and spread * max(m * m, 2) < max(spreads):
                return _quantiles(model)[1]
        return None

    def _in_order(self, peak: Top) -> Top:
        """Parts of one family are numbered by their medians, or if they compete, widest first."""
        structure, parts = self.structure, self.structure.parts
        models, shares = structure.models(peak.theta), structure.shares(peak.theta)
        keys = [-spread for spread in _spreads(models)]
        if structure.kind == "mixture":
            keys = [_quantiles(model)[1] for model in models]
        ranked = sorted(range(len(parts)), key=keys.__getitem__)
        queues = {part: iter([j for j in ranked if parts[j] == part]) for part in parts}
        order = [next(queues[part]) for part in parts]
        if not self.is_free or order == sorted(order):
            return peak
        theta = structure.theta([models[j].theta for j in order], [shares[j] for j in order])
        again = self._climb(self.data, theta)
        return peak if again.status else again


def _above(limit: Top | None, loglik: float) -> Top | None:
    return limit if limit and limit.loglik > loglik + 0.01 else None


def _distinct(tops: Sequence[Top]) -> list[Top]:
    kept: list[Top] = []
    for top in sorted((t for t in tops if math.isfinite(t.loglik)), key=lambda t: -t.loglik):
        if not kept or top.loglik < kept[-1].loglik - _TIE:
            kept.append(top)
    return kept


def _quantiles(model: Model) -> list[float]:
    """The quartiles of the lives that end."""
    quartiles: list[float] = model.ppf(np.array([1, 2, 3]) * (1 - immune_share(model)) / 4).tolist()
    return quartiles


def _spreads(models: Sequence[Model]) -> list[float]:
    """Interquartile ranges: of the log times, if those exist."""
    ends = np.array([_quantiles(model)[::2] for model in models])
    with np.errstate(all="ignore"):
        spreads: list[float] = np.diff(np.log(ends) if ends.min() > 0 else ends).ravel().tolist()
    return spreads
