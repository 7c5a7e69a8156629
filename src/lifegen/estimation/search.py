"""Find the highest proper maximum of a family's likelihood, for one sample or a regression.

A mixture's likelihood is unbounded, as one part closes in on one failure, and has lesser spikes on
any few failures that chance has put close together. Neither is an estimate.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.models.family import Family, Model, Structure

from .likelihood import FamilyLikelihood, Likelihood, Maximum, Point
from .rows import Rows
from .sample_likelihood import SampleLikelihood
from .starts import limited_starts, split_starts
from .status import Status

_TIE = 1e-6  # of log-likelihoods
_HIGHER = 0.01  # the least rise of a limit over a peak that is worth a word
_REJECTED = 5  # a peak so far below a limit is outside the confidence region
_POLISHED = 4  # peaks of a sketch that are climbed again on the whole sample


class Findings(NamedTuple):
    best: Maximum
    alone: Family | None = None  # the part that fits best by itself
    gain: float = math.inf  # over that
    spike: float | None = None  # the time of a higher peak that was set aside
    limit: Maximum | None = None  # a higher level, which is approached and never reached
    second: Maximum | None = None  # the next proper peak
    is_unbounded: bool = False  # whether a spike, or the way to one, lies above `best`

    @classmethod
    def of(cls, best: Sequence[Any], others: Sequence[Sequence[Any]]) -> Findings:
        """From what `Kernels.mle` gives."""
        ends = {end[0]: Maximum(*end) for end in others if len(end[1])}
        limit = ends.get(Status.LIMIT) or ends.get(Status.UNBOUNDED)
        has_spike = len(ends) < len(others)
        return cls(Maximum(*best), limit=limit, second=ends.get(Status.OK), is_unbounded=has_spike)

    @property
    def highest_limit(self) -> Maximum | None:
        """The limit that is higher than every peak, if there is one."""
        is_limit = self.best.status == Status.LIMIT and all(map(math.isfinite, self.best.point))
        return self.limit or (self.best if is_limit else None)


def maximise(likelihood: FamilyLikelihood) -> Findings:
    structure = likelihood.family.structure
    if structure is None or not likelihood.free:
        others: list[Maximum] = []
        return Findings.of(likelihood.search(None, others), others)
    search = _CompoundSearch(likelihood, structure)
    return search.limited() if structure.kind == "limited" else search.split()


def decisive_gain(family: Family, alone: Family, failures: float) -> float:
    """The gain in log-likelihood that shows a second part: BIC's, counting only the failures."""
    extra = len(family.parameters) - len(alone.parameters)
    return max(extra * math.log(max(failures, 1)), 2 * extra + 3) / 2


def starts_around(likelihood: Likelihood, estimate: Point) -> Iterator[list[float]]:
    """Yield the points from which a search would climb; in a sum, for one summand at a time."""
    for part, at in likelihood.summands:
        for start in starts_of(part, [estimate[j] for j in at], with_lattice=True):
            moved = dict(zip(at, start, strict=True))
            yield [moved.get(j, value) for j, value in enumerate(estimate)]


def starts_of(
    likelihood: FamilyLikelihood, around: Point | None = None, with_lattice: bool = False
) -> Iterator[list[float]]:
    """Yield a compound's own starts, and if asked, the lattice that suits any family."""
    family, structure = likelihood.family, likelihood.family.structure
    held = likelihood.held[: len(family.parameters)]
    for rows, coefficients in likelihood.pooled(around):
        thetas: list[Sequence[float]] = []
        if structure:
            fit_part = functools.partial(_fit_part, structure, held)
            if structure.kind == "limited":
                thetas += limited_starts(structure, rows, fit_part)
            else:
                thetas += split_starts(structure, rows, fit_part, _orders(structure, held))
        if with_lattice and (free := sum(map(math.isnan, held))):
            count = 8 if free <= 2 else 8 * (free - 1)
            thetas += core.SampleLikelihood(family.kernels, rows.data).starts(held, count).tolist()
        for theta in thetas:
            pairs = zip(theta, held, strict=True)
            yield [*(x if math.isnan(fixed) else fixed for x, fixed in pairs), *coefficients]


def _fit_part(
    structure: Structure, held: Sequence[float], j: int, rows: Rows
) -> Sequence[float] | None:
    part, own = structure.parts[j], held[structure.places[j]]
    if part.structure:
        found = maximise(SampleLikelihood(part, rows.sample, own)).best
    else:
        found = Maximum(*part.kernels.mle(rows.data, own))
    return None if found.status or found.on_edge else found.point


def _orders(structure: Structure, held: Sequence[float]) -> list[Sequence[int]]:
    """The distinct ways to list the parts by age."""
    parts, is_free = structure.parts, all(map(math.isnan, held))
    orders = reversed(list(itertools.permutations(range(len(parts)))))
    return list(
        {tuple(parts[j] for j in each) if is_free else each: each for each in orders}.values()
    )


class _CompoundSearch:
    def __init__(self, likelihood: FamilyLikelihood, structure: Structure) -> None:
        self.likelihood, self.structure, self.size = likelihood, structure, structure.size
        self.starts, self.rule = list(starts_of(likelihood)), likelihood.spike_rule()
        self.is_free = all(map(math.isnan, likelihood.held[: self.size]))

    def _alone(self, j: int) -> Maximum | None:
        part = self.likelihood.of_part(j)
        return None if part is None else maximise(part).best

    def _spike(self, maximum: Maximum, is_decisive: bool = False) -> float | None:
        """The time at which a maximum is a spike, if it is one."""
        if self.rule is None:
            return None
        self.rule.allowance = math.inf if is_decisive else 0
        margin, time = self.rule.margin(maximum.point)
        return float(time) if margin < 0 else None

    def _maxima(self) -> tuple[list[Maximum], Maximum | None]:
        """The distinct peaks, highest first; and the highest level reached without a peak."""
        sketch = self.likelihood.sketch()
        ends = [sketch.climb(start) for start in self.starts]
        peaks = _distinct([end for end in ends if not end.status])
        limits = _distinct([end for end in ends if end.status == Status.LIMIT])
        limits = [end for end in limits if self._spike(end) is None]  # such a climb stalls too
        stages = dict.fromkeys([sketch, self.likelihood.condensed(), self.likelihood])
        for finer in list(stages)[1:]:
            again = [finer.climb(end.point) for end in peaks[:_POLISHED] + limits[:1]]
            peaks = _distinct([end for end in again if not end.status])
            limits = _distinct([end for end in again if end.status == Status.LIMIT])
        return peaks, limits[0] if limits else None

    def limited(self) -> Findings:
        likelihood, (peaks, limit) = self.likelihood, self._maxima()
        traits, share = likelihood.family.traits, self.size - 1
        if not self.starts or traits.corner >= 0 or (traits.moves[0] and not peaks):
            # The core's own search knows about kinks and thresholds, and what is wrong with data.
            found = likelihood.search(self.starts[0] if self.starts else None)
            if Status.OK < found.status < Status.LIMIT:
                return Findings(found)
            peaks = peaks if found.status else _distinct([*peaks, found])
        if self.structure.parts[0].structure:
            peaks = [peak for peak in peaks if self._spike(peak, is_decisive=True) is None]
        # With the share fixed, or with terms of its own, the part alone is not a special case.
        whole = self._alone(0) if math.isnan(likelihood.held[share]) else None
        if whole is None:
            if limit and (not peaks or _above(limit, peaks[0].loglik + _REJECTED)):
                return Findings(limit)
            if not peaks:
                return Findings(likelihood.search())
            return Findings(peaks[0], limit=_above(limit, peaks[0].loglik))
        floor = -math.inf if whole.status else whole.loglik
        higher = _above(limit, max([floor, *(peak.loglik for peak in peaks)]))
        alone = None if whole.status else self.structure.parts[0]
        if peaks and peaks[0].loglik > floor + _TIE:
            return Findings(
                peaks[0], alone, peaks[0].loglik - floor, None, higher, next(iter(peaks[1:]), None)
            )
        point = (*whole.point[:share], 1.0, *whole.point[share:])
        if higher or whole.status:
            return Findings(higher or whole._replace(point=point))
        cov = np.reshape(whole.cov, (len(whole.point), -1))
        for axis in (0, 1):
            cov = np.insert(cov, share, np.nan, axis)
        edges = whole.on_edge | 1 << share
        return Findings(Maximum(0, point, cov.ravel().tolist(), floor, edges), alone, 0)

    def split(self) -> Findings:
        likelihood, (peaks, limit) = self.likelihood, self._maxima()
        if not self.starts:
            found = likelihood.search()
            if Status.OK < found.status < Status.LIMIT:
                return Findings(found)
            peaks = [] if found.status else [found]
        alone, floor = self._best_part()
        failures, spike = likelihood.sample.failures, None
        sure = 2 * decisive_gain(likelihood.family, alone, failures) if alone else math.inf
        proper: list[Maximum] = []
        for peak in (peak for peak in peaks if peak.loglik > floor + _TIE and len(proper) < 2):
            time = self._spike(peak, peak.loglik - floor > sure)
            if time is None:
                proper.append(self._in_order(peak))
            elif spike is None and not proper:
                spike = time
        if not proper or _above(limit, proper[0].loglik + _REJECTED):
            none = Maximum(Status.LIMIT, likelihood.held, (), floor if alone else math.nan)
            gain = limit.loglik - floor if limit else 0
            return Findings(none, alone, gain, spike, _above(limit, floor))
        best, second, *_ = *proper, None
        return Findings(best, alone, best.loglik - floor, spike, _above(limit, best.loglik), second)

    def _best_part(self) -> tuple[Family | None, float]:
        """The part that fits best alone. It is a limit of the compound, unless values are fixed."""
        parts = self.structure.parts
        ends = {j: self._alone(j) for j in set(map(parts.index, parts)) if self.is_free}
        found = [(parts[j], end.loglik) for j, end in ends.items() if end and not end.status]
        return max(found, key=lambda pair: pair[1], default=(None, -math.inf))

    def _in_order(self, peak: Maximum) -> Maximum:
        """Number the parts of one family by their medians, or if they compete, widest first."""
        structure, parts = self.structure, self.structure.parts
        models, shares = structure.models(peak.point), structure.shares(peak.point)
        quartiles = np.array(list(map(_quartiles, models)))
        keys = quartiles[:, 1]
        if structure.kind == "competing":
            scaled = np.log(quartiles) if quartiles.min() > 0 else quartiles
            keys = scaled[:, 0] - scaled[:, 2]
        ranked = np.argsort(keys, kind="stable").tolist()
        queues = {part: iter([j for j in ranked if parts[j] == part]) for part in parts}
        order = [next(queues[part]) for part in parts]
        if not self.is_free or order == sorted(order) or self.likelihood.of_part(0) is None:
            return peak
        theta = structure.theta([models[j].theta for j in order], [shares[j] for j in order])
        again = self.likelihood.climb([*theta, *peak.point[self.size :]])
        return peak if again.status else again


def _above(limit: Maximum | None, loglik: float) -> Maximum | None:
    return limit if limit and limit.loglik > loglik + _HIGHER else None


def _distinct(ends: Sequence[Maximum]) -> list[Maximum]:
    kept: list[Maximum] = []
    for end in sorted((e for e in ends if math.isfinite(e.loglik)), key=lambda e: -e.loglik):
        if not kept or end.loglik < kept[-1].loglik - _TIE:
            kept.append(end)
    return kept


def _quartiles(model: Model) -> list[float]:
    """The quartiles of the lives that end."""
    quartiles: list[float] = model.ppf(np.array([1, 2, 3]) * (1 - model.immune_share) / 4).tolist()
    return quartiles
