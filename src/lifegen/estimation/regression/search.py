"""Where a regression's climb starts."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from lifegen.estimation.status import Status
from lifegen.models.stress.scaling import ordinary_theta, scaled
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats

from .rows import Peak, Surface, retimed


def highest_peak(surface: Surface) -> Peak:
    """The best of several climbs; one is enough where the likelihood is concave."""
    relation, size = surface.relation, surface.relation.size
    is_concave = surface.layout.in_z and relation.family.traits.concave
    flat = [relation.fixed.get(name, 0.0) for name in relation.names[size:]]
    peaks = []
    for slopes in _trends(surface, flat, is_concave):
        peak = surface.climb(_start(surface, slopes)[0])
        if not peak.status and is_concave and not _is_truncated(surface.sample):
            return peak
        peaks.append(peak)
        if peak.status != Status.NO_START:
            # With the stress taken out, the search for one sample can find a higher peak.
            start, loglik = _start(surface, peak.point[size:].tolist())
            if peak.status or loglik > peak.loglik + 1e-6 + 1e-11 * abs(loglik):
                peaks.append(surface.climb(start))
        if not _best(peaks).status:
            break
    return _best(peaks)


def _is_truncated(sample: Sample) -> bool:
    return sample.entry is not None or sample.cutoff is not None


def _best(peaks: list[Peak]) -> Peak:
    """A peak beats a spike of any height, but not a limit that is higher."""
    return max(peaks, key=lambda p: (p.status <= Status.LIMIT, p.loglik + 1e-6 * (not p.status)))


def _trends(surface: Surface, flat: list[float], is_concave: bool) -> Iterator[list[float]]:
    """Coefficients to start from: none, and those of least squares on the failures."""
    if is_concave:
        yield flat
    relation, sample = surface.relation, surface.sample
    rows = np.flatnonzero((sample.upper < math.inf) & (sample.count > 0))
    rows = rows[:: 1 + len(rows) // 20_000]
    names = relation.names[relation.size :][: len(relation.terms)]
    free = [j for j, name in enumerate(names) if name not in relation.fixed]
    if free and len(rows):
        times = (np.maximum(sample.lower[rows], 0) + sample.upper[rows]) / 2
        x = np.column_stack([column[rows] for column in surface.values]) - surface.centre
        spreads, weights = np.array(surface.spreads)[free], np.sqrt(sample.count[rows])
        design = np.column_stack([x[:, free] / spreads, np.ones(len(rows))]) * weights[:, None]
        target = np.log(times) - x[:, : len(names)] @ flat[: len(names)]
        found = np.linalg.lstsq(design, target * weights, 1e-8)[0]
        slopes = np.array(flat)
        slopes[free] = found[:-1] / spreads
        yield slopes.tolist()
    if not is_concave:
        yield flat


def _start(surface: Surface, slopes: list[float]) -> tuple[Floats, float]:
    """The point that fits the pooled lives once they are moved to the centre, and its height."""
    relation, sample, family = surface.relation, surface.sample, surface.relation.family
    count, change = len(relation.terms), 0.0
    if any(slopes[:count]):
        parts = zip(slopes[:count], surface.values, surface.centre, strict=False)
        shifts = np.clip(sum(b * (centre - column) for b, column, centre in parts), -300, 300)
        change = float((shifts * sample.count)[sample.lower == sample.upper].sum())
        sample = retimed(sample, functools.partial(np.multiply, np.exp(shifts)))
    held = family.held(relation.fixed) if relation.fixed else None
    status, theta, _, loglik, _ = family.kernels.mle(sample.data, held)
    slopes = slopes[:count] + [
        relation.fixed.get(name, 0.0) for name in relation.names[relation.size + count :]
    ]
    if not status:
        return relation.point(theta, slopes), loglik + change
    pairs = zip(family.parameters, ordinary_theta(family), strict=True)
    plain = [relation.fixed.get(name, value) for name, value in pairs]
    times = np.append(sample.lower, sample.upper)
    times = times[(times > 0) & (times < math.inf)]
    with np.errstate(all="ignore"):
        ratio = np.median(times) / family.kernels.quantile(plain, 0.5) if len(times) else 1
        return relation.point(
            scaled(family, plain, float(np.log(ratio))).tolist(), slopes
        ), -math.inf
