"""A quick check of a fit, for any censoring and truncation, with no simulation.

The fitted hazard is multiplied by a free factor in each of a few spans of age. Twice the gain in
log-likelihood lies between two chi-squares (Chernoff and Lehmann 1954), as the parameters stay put.
For right-censored data it compares the observed and the expected failures of each span.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.models.family import Model
from lifegen.samples.pooling import pool_edges, pools
from lifegen.samples.sample import Sample, summary_of
from lifegen.support.arguments import Floats, totals

WARN_BELOW = 0.01
_PER_SPAN = 5  # failures
_MOST_SPANS = 12
_BESIDE, _LATE = 1e-4, 20  # so little before such an end, the cumulative hazard is still under this
_DEEPEST = 700  # a cumulative hazard whose survival is still a double
_KNOTS = 5000  # times at which the cumulative hazard of a large sample is worked out
_MOST_ROWS = 4000  # of intervals or cutoffs, which are iterated over


class Misfit(NamedTuple):
    """The span in which the hazard is most clearly wrong, and the factor that would mend it."""

    p_value: float
    start: float = -math.inf
    end: float = math.inf
    factor: float = 1.0

    def words(self, name: str) -> tuple[str, ...]:
        """A warning, if one is due."""
        if self.p_value >= WARN_BELOW:
            return ()
        span = f"between {self.start:.4g} and {self.end:.4g}"
        if math.isinf(self.start) or math.isinf(self.end):
            span = f"before {self.end:.4g}" if math.isinf(self.start) else f"after {self.start:.4g}"
        p_value = "p < 0.001" if self.p_value < 1e-3 else f"p = {self.p_value:.1g}"
        return (
            f"Warning: {name} does not fit these data ({p_value}). Units fail at {self.factor:.2g} "
            f"times its rate {span}. Look at the plot before you rely on it.",
        )


def misfit(fit: Estimate) -> Misfit:
    return summary_of(fit.sample, _misfit, fit.model, fit.free_count)


def _misfit(sample: Sample, model: Model, free_count: int) -> Misfit:
    count = sample.count.astype(float)

    last = float(sample.lower[count > 0].max(initial=-np.inf))
    if 0 < last < np.inf:  # the fit may have put an end on the last life, which then tests nothing
        before, at = _hazard(model, last * np.array([1 - _BESIDE, 1]))
        count[(sample.lower == last) & (before < min(at - 1, _LATE))] = 0
    hazard = _hazard_for(sample, model)
    lower = hazard(sample.lower)
    upper = np.where(sample.upper == np.inf, _DEEPEST, lower)
    is_open = (sample.lower < sample.upper) & (sample.upper < np.inf)
    upper[is_open] = hazard(sample.upper[is_open])
    entry = np.zeros(len(count)) if sample.entry is None else hazard(sample.entry)
    lower, failed = np.maximum(lower, entry), (sample.upper < np.inf) & (count > 0)
    exact = failed & (upper - lower <= 1e-9 * upper)
    edges = _edges(upper[failed], count[failed], exact[failed])
    if len(edges) < 3:
        return Misfit(1.0)

    def spans(start: Floats, end: Floats, units: Floats) -> tuple[Floats, Floats]:
        """Each row's cumulative hazard within each span, and its count."""
        pairs, places = np.unique(start + 1j * end, return_inverse=True)
        pool, middles = pools(np.arange(len(pairs), dtype=float), _MOST_ROWS)
        ends = np.array([[pairs.real[middles]], [pairs.imag[middles]]])
        reached = np.minimum(ends, edges[:, None])
        return np.diff(reached[1] - reached[0], axis=0), totals(pool[places], units)

    seen = totals(np.searchsorted(edges[1:], upper[exact]), count[exact], len(edges) - 1)
    exposure = _exposure(lower, count, edges)
    if sample.entry is not None:
        exposure = np.maximum(exposure - _exposure(entry, count, edges), 0)
    is_gap = failed & ~exact
    gaps, in_gaps = spans(lower[is_gap], upper[is_gap], count[is_gap])
    cutoff = np.full(len(count), np.inf) if sample.cutoff is None else sample.cutoff
    is_cut = (cutoff < np.inf) & (count > 0)
    windows, in_windows = spans(entry[is_cut], hazard(cutoff[is_cut]), count[is_cut])

    def terms(factors: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood; and the events and exposure whose ratio is the next step."""
        within, watched = (np.maximum(factors @ each, 1e-300) for each in (gaps, windows))
        chances, recorded = -np.expm1(-within), -np.expm1(-watched)
        value = seen @ np.log(np.maximum(factors, 1e-300)) - factors @ exposure
        value += in_gaps @ np.log(chances) - in_windows @ np.log(recorded)
        events = seen + factors * (gaps @ (in_gaps * np.exp(-within / 2) / chances))
        more = gaps @ (in_gaps * np.exp(-within / 2) / (1 + np.exp(-within / 2)))
        return float(value), events, exposure + more + windows @ (in_windows * (1 / recorded - 1))

    factors = np.ones(len(seen))
    first, events, expected = terms(factors)
    best = first
    for _ in range(200):
        factors = events / np.maximum(expected, 1e-300)
        before, (best, events, expected) = best, terms(factors)
        if abs(best - before) < 1e-3:
            break
    with np.errstate(all="ignore"):
        worst = int(np.nanargmax(events * np.log(factors) + expected * (1 - factors)))
    start, end = np.concatenate([[-np.inf], model.time_at(edges[1:-1]), [np.inf]])[worst:][:2]
    freedom = max(len(seen) - (free_count + 1) / 2, 1)
    p_value = _chi_square_tail(max(2 * (best - first), 0), freedom)
    return Misfit(p_value, float(start), float(end), float(factors[worst]))


def _hazard(model: Model, times: Floats) -> Floats:
    return np.asarray(np.clip(-model.logsf(times), 0, _DEEPEST))


def _hazard_for(sample: Sample, model: Model) -> Callable[[Floats], Floats]:
    """The cumulative hazard at a sample's times. Among very many it is interpolated.

    That keeps their order, and moves the failures that a span expects by far less than one.
    """
    if len(sample) <= 10 * _KNOTS:
        return functools.partial(_hazard, model)
    ends = sample.lower, sample.upper[sample.upper > sample.lower], sample.entry, sample.cutoff
    times = np.concatenate([each[np.isfinite(each)] for each in ends if each is not None])
    times.sort()
    knots = np.unique(times[np.minimum(pool_edges(len(times), _KNOTS), len(times) - 1)])
    heights = _hazard(model, knots)
    return lambda times: np.interp(times, knots, heights, 0, _DEEPEST)


def _exposure(hazards: Floats, count: Floats, edges: Floats) -> Floats:
    """The cumulative hazard within each span, summed over units that have come so far."""
    return np.diff([count @ np.minimum(hazards, edge) for edge in edges])


def _edges(hazards: Floats, count: Floats, exact: Any) -> Floats:
    """Spans with like numbers of failures. An edge is at an inspection, or between two failures."""
    distinct, places = np.unique(hazards, return_inverse=True)
    reached, total = np.cumsum(totals(places, count)), count.sum()
    spans = int(min(total / _PER_SPAN, 2 * total**0.4, _MOST_SPANS))
    last = np.unique(np.searchsorted(reached, total * np.arange(1, spans) / max(spans, 1)))
    last = last[last < len(distinct) - 1]
    halfway = (distinct[last] + distinct[last + 1]) / 2
    inner = np.where(totals(places, exact)[last] > 0, halfway, distinct[last])
    return np.concatenate([[0], inner, [np.inf]])


def _chi_square_tail(statistic: float, freedom: float) -> float:
    """By the cube root (Wilson and Hilferty 1931), which spares the import of SciPy."""
    variance = 2 / (9 * freedom)
    return NormalDist().cdf((1 - variance - (statistic / freedom) ** (1 / 3)) / variance**0.5)
