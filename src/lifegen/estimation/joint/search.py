"""Find the highest maximum of a joint likelihood.

With the shared parameters held, the samples are apart, and each has the whole search for one
sample. That is done at many shared values. All coordinates then climb from the best of those, and
at the end each sample is searched again, in case it now has a higher peak of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.links import Link
from lifegen.core.regression.scales import can_rescale
from lifegen.estimation.endings import failure
from lifegen.estimation.fitted import set_bits
from lifegen.estimation.likelihood import Likelihood, Maximum
from lifegen.estimation.limits import limit_at, with_limit
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.search import Findings, maximise, starts_of
from lifegen.estimation.status import MANY_FREE, Status
from lifegen.estimation.summit import climb
from lifegen.models.stress.scaling import ordinary_theta, scaled
from lifegen.support.errors import DataError, LifegenError, NoMaximumError

from .likelihood import JointLikelihood

_TIE, _SAME = 1e-6, 1e-4  # of log-likelihoods: at a peak, and at a limit
_MOST_TRIED = 4  # samples whose own starts and peaks are taken as shared values
_CLIMBS, _MOST_ROUNDS = 5, 4
_IN_REACH = 25  # below the best start, in log-likelihood
_OVER_LIMIT = 0.5  # by which a climb that is still rising must pass a limit, to be no part of it
_NO_CHANCE = 1e-8  # of any failure, at the point that stands for an endless life
_MOST_GAPS = 100  # between failures, in which a shared corner is tried
_TAKE_LIMIT = "; or take that limit, by lg.fit_joint(..., limit=True) or --limit"


class _Start(NamedTuple):
    loglik: float
    point: list[float]
    edges: list[int]


def maximise_joint(likelihood: JointLikelihood) -> Findings:
    if not likelihood.sharing_free:
        return together(likelihood, list(map(_maximise_own, likelihood.parts)))
    ends: list[Maximum] = []
    starts: list[_Start] = []
    for values in _shared_values(likelihood):
        starts += (new := _given(likelihood, values))
        if likelihood.is_concave and new and not (found := _climbed(likelihood, new[0])).status:
            return Findings(found)
    starts.sort(key=lambda start: -start.loglik)
    starts = [s for i, s in enumerate(starts) if not i or s.loglik < starts[i - 1].loglik - _TIE]
    for start in starts[: _CLIMBS * (1 + len(likelihood.sharing_free)) // 2]:
        if start.loglik < starts[0].loglik - _IN_REACH and any(not end.status for end in ends):
            break
        end = _climbed(likelihood, start)
        if not any(end.status == x.status and abs(end.loglik - x.loglik) < _TIE for x in ends):
            ends += _followed(likelihood, end)
    return _best_of(likelihood, ends)


def _maximise_own(part: SampleLikelihood) -> Findings:
    """A sample with no failures has its supremum at the limit of an endless life."""
    found, family = maximise(part), part.family
    if found.best.status != Status.NO_FAILURES or not can_rescale(family.kernels):
        return found
    held, longest = np.array(part.held), float(part.sample.lower.max())
    theta = np.where(np.isnan(held), ordinary_theta(family), held).tolist()
    with np.errstate(all="ignore"):
        far = family.kernels.quantile(theta, _NO_CHANCE / part.sample.n)
        point = scaled(family, theta, float(np.log(longest / far)))
    if not (np.isfinite(point).all() and (np.isnan(held) | (point == held)).all()):
        return found
    loglik = float(family.kernels.loglik(part.data, point)[0])
    return Findings(Maximum(Status.LIMIT, point.tolist(), (), loglik))


def _climbed(likelihood: JointLikelihood, start: _Start) -> Maximum:
    """A shared end or corner of the density that is on a failure stays there."""
    point, edges = start.point, start.edges
    for j in {*likelihood.thresholds, *likelihood.corners} & set(likelihood.sharing_free):
        sample = likelihood.sample
        edges = edges + [j] * bool(((sample.lower == point[j]) | (sample.upper == point[j])).any())
    end = climb(likelihood, point, edges)
    if not end.status and any(_is_endless(*each, end, likelihood) for each in likelihood.summands):
        return Maximum(Status.LIMIT, end.point, (), end.loglik)
    return end


def _is_endless(part: Any, at: Sequence[int], end: Maximum, joint: JointLikelihood) -> bool:
    """Whether a sample with no failures has, by a parameter of its own, lost all chance of one."""
    if part.sample.failures or {*at} & {*joint.free} <= {*joint.sharing_free}:
        return False
    return bool(part.family.kernels.loglik(part.data, [end.point[j] for j in at])[0] > -_TIE)


def _followed(likelihood: JointLikelihood, end: Maximum) -> Iterator[Maximum]:
    """Yield an end, and any higher ones to which the samples' own searches lead from it."""
    for _ in range(_MOST_ROUNDS):
        yield end
        if end.status not in (Status.OK, Status.LIMIT):
            return
        starts = _given(likelihood, [end.point[j] for j in likelihood.sharing_free])
        higher = [s for s in starts if s.loglik > end.loglik + (_SAME if end.status else _TIE)]
        if not higher:
            return
        *others, end = (_climbed(likelihood, start) for start in higher)
        yield from others
    yield end


def _shared_values(likelihood: JointLikelihood) -> Iterator[Sequence[float]]:
    """Yield the middle of the samples' own estimates; those; the pooled ones; and a lattice."""
    shared, own = likelihood.sharing_free, []
    summands = sorted(likelihood.summands, key=lambda pair: -pair[0].sample.failures)[:_MOST_TRIED]
    for part, at in summands:
        found = maximise(part)
        ends = [e for e in (found.best, found.second, found.limit) if e and _is_proper(e)]
        own += [[end.point[at.index(j)] for j in shared] for end in ends]
    if own:
        links = [Link(*likelihood.bounds[j]) for j in shared]
        with np.errstate(all="ignore"):
            pairs = zip(links, np.array(own).T, strict=True)
            yield [float(link.value(np.median(link.position(values)))) for link, values in pairs]
    yield from own
    first, places = summands[0]
    if all(part.family == first.family for part in likelihood.parts):
        held = [
            likelihood.held[j] if j < len(likelihood.sharing.shared) else math.nan for j in places
        ]
        pooled = maximise(SampleLikelihood(first.family, likelihood.sample, held)).best
        if _is_proper(pooled):
            yield from _with_corners(likelihood, [pooled.point[places.index(j)] for j in shared])
    for part, at in summands[:2]:
        for start in starts_of(part, with_lattice=True):
            yield [start[at.index(j)] for j in shared]


def _with_corners(likelihood: JointLikelihood, values: list[float]) -> Iterator[list[float]]:
    """Yield these shared values; then with a corner at each failure near it, and between those."""
    yield values
    sample = likelihood.sample
    for k, j in enumerate(likelihood.sharing_free):
        if j in likelihood.corners:
            times = np.unique(sample.lower[sample.lower == sample.upper])
            times = np.sort(times[np.argsort(np.abs(times - values[k]))[:_MOST_GAPS]])
            for time in (*times.tolist(), *((times[1:] + times[:-1]) / 2).tolist()):
                yield [*values[:k], time, *values[k + 1 :]]


def _is_proper(end: Maximum) -> bool:
    return end.status in (Status.OK, Status.LIMIT) and math.isfinite(sum(end.point) + end.loglik)


def _held_at(likelihood: JointLikelihood, values: Sequence[float]) -> list[SampleLikelihood]:
    known = dict(zip(likelihood.sharing_free, values, strict=True))
    return [
        SampleLikelihood(part.family, part.sample, [known.get(j, likelihood.held[j]) for j in at])
        for part, at in likelihood.summands
    ]


def _given(likelihood: JointLikelihood, values: Sequence[float]) -> list[_Start]:
    """The best point with these shared values; and then, if it is higher, one at a limit."""
    if not all(map(math.isfinite, values)):
        return []
    found = together(likelihood, list(map(_maximise_own, _held_at(likelihood, values))))
    ends = filter(_is_proper, filter(None, (found.best, found.limit)))
    return [_Start(end.loglik, list(end.point), set_bits(end.on_edge)) for end in ends]


def together(likelihood: Likelihood, own: Sequence[Findings]) -> Findings:
    """Put together the findings of summands that share nothing that is free."""

    def joined(ends: Sequence[Maximum]) -> Maximum:
        size, edges = len(likelihood.names), 0
        point, cov = np.empty(size), np.zeros((size, size))
        for end, (_, at) in zip(ends, likelihood.summands, strict=True):
            point[list(at)] = end.point
            edges += sum(1 << at[j] for j in set_bits(end.on_edge))
            if not end.status:
                cov[np.ix_(at, at)] = np.reshape(end.cov, (len(at), len(at)))
        statuses = [end.status for end in ends]
        status = max(statuses, key=lambda each: (each not in (Status.OK, Status.LIMIT), each))
        loglik = sum(end.loglik for end in ends)
        return Maximum(
            status, point.tolist(), () if status else cov.ravel().tolist(), loglik, edges
        )

    best = joined([each.best for each in own])
    has_higher = any(each.limit for each in own)
    limit = joined([each.limit or each.best for each in own]) if has_higher else None
    is_usable = all(each.highest_limit or not each.best.status for each in own)
    return Findings(best, limit=limit if is_usable else None)


def _best_of(likelihood: JointLikelihood, ends: list[Maximum]) -> Findings:
    """As for one sample, a peak below a limit stands if a family has a threshold or is flexible."""
    ends = sorted(ends, key=lambda end: -end.loglik)
    peaks = [end for end in ends if not end.status]
    peaks = [p for i, p in enumerate(peaks) if not i or p.loglik < peaks[i - 1].loglik - _SAME]
    limit = next((end for end in ends if end.status == Status.LIMIT), None)
    if not peaks:
        highest = next(iter(ends), Maximum(Status.NO_START, likelihood.held, (), -math.inf))
        if limit and highest.loglik > limit.loglik + _OVER_LIMIT:
            return Findings(highest, limit=limit, is_unbounded=True)
        return Findings(limit or highest)
    if limit and limit.loglik < peaks[0].loglik + _TIE:
        limit = None
    stands = any(
        part.thresholds or part.family.structure or len(part.free) >= MANY_FREE
        for part in likelihood.parts
    )
    if limit and not stands:
        return Findings(limit)
    return Findings(peaks[0], limit=limit, second=next(iter(peaks[1:]), None))


def explain_joint(likelihood: JointLikelihood, found: Findings) -> Exception:
    """The error for a search that found no peak."""
    best = found.best if found.is_unbounded else found.highest_limit or found.best
    shares = bool(likelihood.sharing_free)
    for label, part in zip(likelihood.labels, likelihood.parts, strict=True):
        if best.status == Status.LIMIT and not part.sample.failures:
            unseen = NoMaximumError(
                f"Sample {label!r:.60} has no failures, so a longer life always fits it better. "
                f"Test for longer{_TAKE_LIMIT}, which gives one-sided bounds."
            )
            return with_limit(unseen, likelihood.names, limit_at(likelihood, best), best.status)
    error: Exception | None = None
    if not (shares and best.status in (Status.LIMIT, Status.UNBOUNDED)):
        values = next(_shared_values(likelihood), None) if shares else None
        parts = likelihood.parts if values is None else _held_at(likelihood, values)
        for label, part in zip(likelihood.labels, parts, strict=True):
            if error is None and (own := maximise(part)).best.status:
                error = failure(part, own)
                words = (
                    str(error)
                    .replace("lg.fit(", "lg.fit_joint(")
                    .replace("`lifegen fit --limit`", "--limit")
                )
                error.args = (f"Sample {label!r:.60}: {words}",)
        if isinstance(error, DataError | MemoryError):
            return error
        if best.status not in (Status.LIMIT, Status.UNBOUNDED):
            return error or NoMaximumError(
                f"The {likelihood.title} likelihood is zero at every start that was tried. Share "
                "fewer parameters, or choose another family."
            )
    limit, is_level = limit_at(likelihood, best), best.status == Status.LIMIT
    how = f"only levels off {limit.way}, at {limit.height}" if is_level else "has no smooth peak"
    if likelihood.thresholds and not is_level:
        how += ", as happens when a threshold meets a failure"
    error = NoMaximumError(
        str(error)
        if isinstance(error, LifegenError)
        else f"The {likelihood.title} likelihood has no maximum: it {how}. Fix or share more "
        f"parameters, or choose a family with fewer{_TAKE_LIMIT * is_level}."
    )
    return with_limit(error, likelihood.names, limit, best.status)
