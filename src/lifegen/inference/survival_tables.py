"""The share that survives, and each mode's incidence, with bounds that assume no family."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.nonparametric import MOST_ENDS, is_product_limit, risk_sets, turnbull
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, totals
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table, with_unit

_MOST_SHOWN = 200  # rows


class Curve(NamedTuple):
    """A share at each time, with its standard error and its bounds."""

    estimate: Floats
    se: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, repr=False, eq=False)
class SurvivalRows(Reported):
    """The `survival` just after each `time`, with its `se` and the bounds `low` and `high`.

    These are arrays, as are `at_risk`, `failures` and `start`. A step lies between its start and
    its time; `start` is None if every failure is timed, and the counts are None where overlapping
    intervals or cutoffs leave them unknown. `incidence` has, by mode, the share that has failed by
    it: an `estimate`, with `se`, `low` and `high`. `method` names the estimator.
    """

    sample: Sample
    method: str
    level: float
    time: Floats
    survival: Floats
    se: Floats
    low: Floats
    high: Floats
    start: Floats | None
    at_risk: Floats | None
    failures: Floats | None
    incidence: dict[str, Curve]
    notes: tuple[str, ...] = ()
    is_at_times: bool = False  # and not at its steps

    def __len__(self) -> int:
        return len(self.time)

    def columns(self) -> dict[str, Floats]:
        """The arrays by name; a mode's are as in "wear: incidence" and "wear: low"."""
        names = "start", "time", "at_risk", "failures", "survival", "se", "low", "high"
        found = {name: cells for name in names if (cells := getattr(self, name)) is not None}
        for mode, curve in self.incidence.items():
            keys = (f"{mode}: {key}" for key in ("incidence", *Curve._fields[1:]))
            found |= dict(zip(keys, curve, strict=True))
        return found

    def table(self) -> Table:
        shown = np.unique(np.linspace(0, len(self) - 1, _MOST_SHOWN).round().astype(int))
        time = with_unit("time" if self.start is None else "by", self.sample.unit)
        plain = {"after": self.start, time: self.time}
        plain |= {"at risk": self.at_risk, "failures": self.failures}
        columns: list[tuple[str, Any]] = [
            (name, list(map(_in_full, cells[shown].tolist())))
            for name, cells in plain.items()
            if cells is not None
        ]
        shares = [("survival", self.survival), ("std. error", self.se)]
        shares += [("lower", self.low), ("upper", self.high)]
        for mode, curve in self.incidence.items():
            shares += [(f"failed by {mode}", curve.estimate), ("lower", curve.low)]
            shares.append(("upper", curve.high))
        columns += [(name, [_share(x) for x in cells[shown].tolist()]) for name, cells in shares]
        header, cells = zip(*columns, strict=True)
        below = [f"{100 * self.level:g}% pointwise confidence intervals, on the log(-log) scale"]
        if len(shown) < len(self):
            below.append(f"These are {len(shown)} of {len(self):,} rows, evenly spaced.")
        modes = ", and each mode's cumulative incidence" * bool(self.incidence)
        above = [f"{self.method} estimate of survival{modes}", str(self.sample)]
        rows = list(zip(*cells, strict=True))
        return Table(above, header, rows, [*below, *self.notes], self.sample.source)


def _in_full(value: float) -> float | None:
    if value == -np.inf:
        return None
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _share(value: float) -> float | None:
    return None if np.isnan(value) else value


class _Steps(NamedTuple):
    """The estimate after each step, and its variance."""

    method: str
    start: Floats
    time: Floats
    survival: Floats
    variance: Floats
    at_risk: Floats | None = None
    failures: Floats | None = None


def survival_rows(
    sample: Sample, modes: Any | None, level: float, times: Floats | None
) -> SurvivalRows:
    """`modes` has each row's mode, which is empty for survivors."""
    kept, z = sample.count > 0, NormalDist().inv_cdf((1 + level) / 2)
    if not kept.any():
        raise DataError("The sample has no units: every count is 0. Give at least one.")
    limits = (None if ages is None else ages[kept] for ages in (sample.entry, sample.cutoff))
    rows = Sample(sample.lower[kept], sample.upper[kept], sample.count[kept], *limits)
    has_cutoffs = rows.cutoff is not None and rows.cutoff.min() < np.inf
    incidence = {}
    if is_product_limit(rows):
        steps = _kaplan_meier(rows)
        if modes is not None:
            incidence = {k: _bounded(*v, z) for k, v in _aalen_johansen(rows, modes[kept], steps)}
    elif modes is not None:
        raise DataError(
            "Cumulative incidence needs failures that are timed, or found at inspections that all "
            "units share; here intervals overlap. Leave the modes out, or fit them with a family."
        )
    elif has_cutoffs and rows.entry is None and (rows.lower == rows.upper).all():
        steps = _lynden_bell(rows)
    else:
        steps = _turnbull(rows)
    curve, start = _bounded(steps.survival, steps.variance, z), steps.start
    counts: Any = steps.at_risk, steps.failures
    notes = tuple(_notes(rows, steps, has_cutoffs, times is not None))
    if times is None and not len(steps.time):
        times = np.unique(rows.lower)
    if times is not None:
        unfailed = _unfailed(rows, times, level)
        curve = _at(curve, Curve(*np.broadcast_arrays(1.0, 0.0, unfailed, 1.0)), steps, rows, times)
        none = Curve(*np.broadcast_arrays(0.0, 0.0, 0.0, 1 - unfailed))
        incidence = {k: _at(v, none, steps, rows, times) for k, v in incidence.items()}
        counts = _counts_at(rows, steps, times)
    is_timed = times is not None or (start >= np.nextafter(steps.time, -np.inf)).all()
    start = np.where(start >= np.nextafter(steps.time, -np.inf), steps.time, start)
    return SurvivalRows(  # type: ignore[call-arg]
        sample,
        steps.method,
        level,
        steps.time if times is None else times,
        *curve,
        None if is_timed else start,
        *counts,
        incidence,
        notes,
        times is not None,
    )


def _greenwood(failures: Floats, at_risk: Floats) -> tuple[Floats, Floats]:
    """The product-limit estimate, and the terms of the variance of its log."""
    left = np.maximum(at_risk - failures, 0)
    left[left < 1e-12 * at_risk] = 0  # of weights
    terms = np.divide(failures, at_risk * left, out=np.zeros(len(left)), where=left > 0)
    return np.cumprod(left / at_risk, dtype=float), terms


def _kaplan_meier(rows: Sample) -> _Steps:
    failed = rows.upper < np.inf
    ends = np.where(failed, rows.upper, rows.lower)
    time, failures, at_risk = risk_sets(ends, failed, rows.count.astype(float), rows.entry)
    start = np.full(len(time), -np.inf)
    np.maximum.at(start, np.searchsorted(time, ends[failed]), rows.lower[failed])
    survival, terms = _greenwood(failures, at_risk)
    method = "Kaplan-Meier" if (rows.lower == ends).all() else "Turnbull"
    return _Steps(method, start, time, survival, survival**2 * np.cumsum(terms), at_risk, failures)


def _lynden_bell(rows: Sample) -> _Steps:
    """In reversed time, a cutoff is an entry time."""
    assert rows.cutoff is not None
    entry = np.nextafter(-rows.cutoff, -np.inf)
    time, failures, at_risk = risk_sets(-rows.lower, True, rows.count.astype(float), entry)
    earlier, terms = _greenwood(failures, at_risk)
    cdf = np.append(1, earlier[:-1])[::-1]
    variance = cdf**2 * np.append(0, np.cumsum(terms)[:-1])[::-1]
    return _Steps("Lynden-Bell", -time[::-1], -time[::-1], 1 - cdf, variance)


def _turnbull(rows: Sample) -> _Steps:
    cells = turnbull(rows).settled()
    shown = cells.ends < np.inf
    survival, variance = np.append(1 - np.cumsum(cells.mass)[:-1], 0), cells.variances()
    columns = cells.starts, cells.ends, survival, variance
    return _Steps("Turnbull", *(each[shown] for each in columns))


def _aalen_johansen(
    rows: Sample, modes: Any, steps: _Steps
) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    """Each mode's incidence, and its variance by the delta method (Marubini and Valsecchi 1995)."""
    assert steps.at_risk is not None
    assert steps.failures is not None
    at_risk, before = steps.at_risk, np.append(1, steps.survival[:-1])
    _, terms = _greenwood(steps.failures, at_risk)
    failed = rows.upper < np.inf
    places, labels = np.searchsorted(steps.time, rows.upper[failed]), modes[failed]
    for mode in np.unique(labels).tolist():
        own = totals(places, rows.count[failed] * (labels == mode), len(at_risk))
        rises = before * own / at_risk
        share, cross = np.cumsum(rises), rises / at_risk
        # The sums over earlier steps of (share now - share then), and of its square, expanded.
        variance = share**2 * np.cumsum(terms) - 2 * share * np.cumsum(share * terms)
        variance += np.cumsum(share**2 * terms) + np.cumsum(cross * before * (1 - own / at_risk))
        variance -= 2 * (share * np.cumsum(cross) - np.cumsum(share * cross))
        yield mode or "unknown", (np.minimum(share, 1), np.maximum(variance, 0))


def _bounded(share: Floats, variance: Floats, z: float) -> Curve:
    """At 0 or 1 there is no error to go by, and the nearest step inside lends the open bound."""
    se, inside = np.sqrt(variance), (share > 1e-12) & (share < 1 - 1e-12)
    with np.errstate(all="ignore"):
        power = np.exp(z * se / (-share * np.log(share)))
        low, high = share**power, share ** (1 / power)
    known = inside & ~np.isnan(se)
    least, most = (low[known].max(), high[known].min()) if known.any() else (0.0, 1.0)
    low = np.where(inside, low, np.where(share < 0.5, 0, least))
    return Curve(share, se, low, np.where(inside, high, np.where(share < 0.5, most, 1)))


def _unfailed(rows: Sample, times: Floats, level: float) -> Floats:
    """Before any failure: the binomial bound from the units known to have lasted all that time."""
    whole = np.s_[:] if rows.entry is None else rows.entry <= rows.entry.min()
    lower, count = rows.lower[whole], rows.count[whole]
    order = np.argsort(lower)
    reached = np.append(np.cumsum(count[order][::-1])[::-1], 0)
    with np.errstate(divide="ignore"):
        return np.asarray(((1 - level) / 2) ** (1 / reached[np.searchsorted(lower[order], times)]))


def _at(curve: Curve, first: Curve, steps: _Steps, rows: Sample, times: Floats) -> Curve:
    """Within a step, and at ages when no unit was watched, the estimate is only bounded."""
    done, begun = np.searchsorted(steps.time, times, "right"), np.searchsorted(steps.start, times)
    estimate, se, low, high = (
        [np.where(j > 0, np.append(0, cells)[j], own) for j in (done, np.maximum(begun, done))]
        for cells, own in zip(curve, first, strict=True)
    )
    last = np.where(rows.upper < np.inf, rows.upper, rows.lower).max()
    is_past = (times > last) & (not len(steps.time) or steps.survival[-1] > 0)
    is_early = times < (-np.inf if rows.entry is None else rows.entry.min())
    is_open = (begun > done) | is_past | is_early
    lows, highs = np.min(low, axis=0), np.max(high, axis=0)
    lows[is_early], highs[is_early] = 0, 1
    if first.estimate[0]:  # survival falls, and an incidence rises
        lows[is_past] = 0
    else:
        highs[is_past] = 1
    share, error = np.where(is_open, np.nan, [estimate[0], se[0]])
    return Curve(share, error, lows, highs)


def _counts_at(rows: Sample, steps: _Steps, times: Floats) -> tuple[Floats | None, Floats | None]:
    """The units at risk at each time, and the failures since the time before."""
    if steps.failures is None:
        return None, None
    ends = np.where(rows.upper < np.inf, rows.upper, rows.lower)

    def beyond(ages: Floats) -> Floats:
        places = np.searchsorted(times, ages, "right")
        return np.cumsum(totals(places, rows.count, len(times) + 1)[::-1])[::-1][1:]

    at_risk = beyond(ends)
    if rows.entry is not None:
        at_risk = at_risk - beyond(np.minimum(rows.entry, np.nextafter(ends, -np.inf)))
    return at_risk, totals(np.searchsorted(times, steps.time), steps.failures, len(times) + 1)[:-1]


def _notes(rows: Sample, steps: _Steps, has_cutoffs: bool, at_times: bool) -> Iterator[str]:
    if rows.entry is not None and (first := rows.entry.min()) > 0:
        yield f"No unit was watched before {first:g}: these are shares of those that reach that."
    if has_cutoffs and rows.cutoff is not None and (last := rows.cutoff.max()) < np.inf:
        yield f"Only failures by {last:g} are on record: these are shares of those."
    ended = steps.time[steps.survival <= 0]
    if len(ended) and rows.entry is not None and rows.entry.max() >= ended[0]:
        yield (
            f"Warning: every unit at risk at {ended[0]:g} failed, before others entered, so the "
            "estimate stays at 0 from there. Leave out the ages up to that."
        )
    if has_cutoffs and (steps.survival >= 1).any():
        yield "Warning: too few units link the early failures to the late, so those get no share."
    if rows.count.dtype.kind != "i":
        yield "The errors and the bounds take the weights as numbers of units."
    if not len(steps.time):
        yield "There are no failures, so each lower bound is the exact binomial one."
    if steps.at_risk is None and steps.method == "Turnbull":
        if len(np.unique([rows.lower, rows.upper])) + 2 > MOST_ENDS:
            yield f"The intervals were widened to a grid of {MOST_ENDS:,} times."
        if np.isnan(steps.variance).any():
            yield "The data do not settle how the steps share the failures, so there are no bounds."
    if at_times and steps.method == "Turnbull":
        yield "Within a step the data give no estimate, and only the bounds are shown."
