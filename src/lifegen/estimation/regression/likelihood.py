"""The likelihood of lives that depend on stress."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from lifegen.core.engine import likelihoods as core
from lifegen.core.engine.profile import Profile
from lifegen.core.engine.spikes import SpikeRule
from lifegen.core.engine.targets import Kind
from lifegen.core.likelihood.rows import valid_samples
from lifegen.core.regression.layout import Layout
from lifegen.core.regression.newton import maximise, maximise_each
from lifegen.core.regression.scales import relinked
from lifegen.estimation.likelihood import FamilyLikelihood, Maximum, Point
from lifegen.estimation.rows import MOST_ROWS, Rows
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.spikes import can_spike, rule_around, spike_rule, watched
from lifegen.estimation.status import MANY_FREE, Status
from lifegen.models.kernel_table import RIGHT
from lifegen.models.quantities import Quantity
from lifegen.models.stress.columns import Columns, Condition, condition_text
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.scaling import LINE, is_free_of_scale, ordinary_theta, scaled
from lifegen.models.targets import LOG, Life, Part, Target
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, Integers
from lifegen.support.errors import DataError

from .rows import all_values, lay_out, retimed, signed_rows, subset
from .starts import least_squares, slopes_around

_MOST_GROUPS = 32  # with their own shapes, in the rule on spikes
_LARGEST_SHIFT = 300  # of a log time, which keeps its square within doubles
_TIE = 1e-6  # of log-likelihoods
_SAME_LIMIT = 1e-4  # between two points that stand for one limit
_STILL_TO_GAIN = 1  # by a climb that has stalled on its way to a limit
_INSIDE, _AT_END = 6, 710  # logits: one from which a climb can still return, and the end itself


class Tested(NamedTuple):
    """The stresses of a test. Each entry is one that some unit had, failed under, or survived."""

    columns: Columns
    values: list[Floats]  # of the terms
    used: Any
    failed: Any
    survived: Any


class RegressionLikelihood(FamilyLikelihood):
    """A point holds the family's parameters at the `centre` of the terms, then the coefficients."""

    columns: Columns

    def __init__(
        self,
        relation: Relation,
        sample: Sample,
        columns: Columns,
        centre: Floats | None = None,
        values: list[Floats] | None = None,
    ) -> None:
        self.relation, self.family, self.sample, self.columns = (
            relation,
            relation.family,
            sample,
            columns,
        )
        self.title, self.names = f"{relation.family.name} regression", relation.names
        self.layout, self.centre, self.spreads = self._laid_out(centre, values)
        self.held = [relation.fixed.get(name, math.nan) for name in self.names]

    def _laid_out(
        self, centre: Floats | None, values: list[Floats] | None
    ) -> tuple[Layout, Floats, list[float]]:
        relation, sample = self.relation, self.sample
        self.values = all_values(relation, self.columns, sample) if values is None else values
        return lay_out(relation, sample, self.values, centre)

    @property
    def tested(self) -> Tested:
        sample, used = self.sample, self.sample.count > 0
        fates = used & (sample.upper < math.inf), used & (sample.lower > 0)
        return Tested(self.columns, self.values, used, *fates)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.relation, self.sample, self.columns, self.centre
        return type(self), arguments, {"condition": self.condition}

    def at(self, condition: Condition) -> Self:
        """The same likelihood, with its targets taken at a condition."""
        moved = object.__new__(type(self))
        vars(moved).update(vars(self), condition=condition)
        vars(moved).pop("life", None)
        return moved

    @cached_property
    def bounds(self) -> Sequence[tuple[float, float]]:  # type: ignore[override]
        return [*self.family.traits.bounds, *[LINE] * len(self.centre)]

    @cached_property
    def life(self) -> Life:  # type: ignore[override]
        """Without a condition, it is the life where every term is 0."""
        values = 0 if self.condition is None else self.relation.values(self.condition)
        return Life(len(self.names), (self._part_at(values - self.centre),))

    @property
    def life_at_centre(self) -> Life:
        return Life(len(self.names), (Part(self.family, range(self.relation.size)),))

    def _part_at(self, offsets: Floats) -> Part:
        size = self.relation.size
        acting = [x if b else 0.0 for x, b in zip(offsets.tolist(), self.held[size:], strict=True)]
        if not any(acting):
            return Part(self.family, range(size))
        matrix = self.relation.projection(np.array(acting))
        matrix[:, :size] = 0
        return Part(self.family, range(size), matrix)

    def compile(self, around: Point | None = None) -> core.Likelihood:
        rule = None if around is None else rule_around(self.spike_rule(around), around)
        return watched(core.RegressionLikelihood(self.layout, rule), self.family, self.held, around)

    @property
    def is_concave(self) -> bool:
        return self.layout.in_z and self.family.traits.concave and not self.sample.is_truncated

    @property
    def units(self) -> dict[int, float]:
        return {j: 1 / (spread or 1) for j, spread in enumerate(self.spreads, self.relation.size)}

    def position(self, name: object, place: str) -> int:
        return self.relation.position(name, place)

    def usual_targets(self) -> list[Any]:
        """At a condition, the parameters; else the coefficients, and what no stress changes."""
        names = self.family.parameters if self.condition else self.relation.constants
        return [name for name in names if name not in self.relation.fixed]

    def for_priors(self, names: Sequence[str]) -> RegressionLikelihood:
        """A prior on a parameter that changes with stress is for its value at the condition."""
        if all(self.target(name).kind == Kind.COORDINATE for name in names):
            return self
        centre = 0 * self.centre if self.condition is None else self.relation.values(self.condition)
        moved = type(self)(self.relation, self.sample, self.columns, centre, self.values)
        moved.condition = self.condition
        return moved

    def parameter_target(self, j: int) -> Target:
        target, offsets = super().parameter_target(j), self.life.parts[0].offsets
        if j >= self.relation.size or offsets is None or self.names[j] in self.relation.fixed:
            return target
        if is_free_of_scale(self.family, j) and not offsets[j].any():
            return target
        return target._replace(kind=Kind.PARAMETER)

    def quantity_target(self, quantity: Quantity) -> Target:
        if self.condition is None:
            raise DataError(
                f"The {quantity} depends on the stress. Name a condition first, as in "
                "fit.at(temp=50).interval(...), or with --use in a command."
            )
        return super().quantity_target(quantity)

    def acceleration_target(self, stress: Condition) -> Target:
        """How many times as long life is at the condition as at `stress`."""
        assert self.condition is not None
        relation = self.relation
        matrix = relation.projection(relation.values(self.condition) - relation.values(stress))
        if matrix[:-1, relation.size :].any():
            raise DataError(
                f"The shape differs between {condition_text(self.condition)} and "
                f"{condition_text(stress)}, so no one factor relates their lives. Compare a "
                "quantile at each."
            )
        name = f"acceleration at {condition_text(stress)}"
        return Target(name, LOG, self.life, Kind.LINEAR, weights=matrix[-1])

    def log_survival(self, points: Floats, times: Floats, rows: Integers | None = None) -> Floats:
        if rows is None:
            return super().log_survival(points, times)
        return log_survival_at(self.relation, self._offsets(rows), points, times)

    def _offsets(self, rows: Any) -> Floats:
        return np.asarray(np.column_stack([column[rows] for column in self.values]) - self.centre)

    def climb(self, start: Point) -> Maximum:
        relation, units = self.relation, list(self.relation.units)
        for j, spread in enumerate(self.spreads, relation.size):
            units[j] = units[j] / spread if spread > 0 else 0
        status, last, loglik, cov = maximise(self.layout, self._first(start), relation.floor, units)
        pinned = [j for j in self._bounded if status >= Status.LIMIT and abs(last[j]) > _INSIDE]
        if pinned:
            first, floor = last.copy(), np.array(relation.floor)
            first[pinned], floor[pinned] = np.copysign(_AT_END, last[pinned]), np.nan
            again = maximise(self.layout, first, floor, units)
            if not again[0] and again[2] > loglik - _TIE:
                status, last, loglik, cov = again
        point, cov = relinked(relation.ranges, last, cov, False)
        if status:
            return Maximum(status, point.tolist(), (), loglik)
        on_edge = 0
        for j in range(relation.size):
            if last[j] == relation.floor[j] or j in pinned:
                cov[j], cov[:, j], on_edge = np.nan, np.nan, on_edge | 1 << j
        return Maximum(status, point.tolist(), cov.ravel(), loglik, on_edge)

    def climb_each(
        self, start: Point, batch: Batch, values: Floats
    ) -> tuple[Any, Floats, Floats, Floats]:
        """Climb for other samples, whose rows share these values of terms that act on life alone.

        Return whether each ended at a peak that is on no edge; and if so the point, its
        log-likelihood and its covariance.
        """
        relation, first = self.relation, self._first(start)
        given = relation.ranges, *self._rows_of(batch, values), self.centre
        is_peak, points, logliks, covs = maximise_each(
            self.family.kernels, *given, first, relation.floor, relation.units
        )
        return is_peak & valid_samples(*batch.columns()), points, logliks, covs

    def compile_each(self, batch: Batch, values: Floats) -> Iterator[core.Likelihood | None]:
        """Yield the likelihood of each such sample, with no rule on spikes; None if it is bad."""
        rows, terms = self._rows_of(batch, values)
        known, columns = (self.family.kernels, self.relation.ranges), list(terms)
        for is_valid, *own in zip(valid_samples(*batch.columns()), *rows, strict=True):
            layout = Layout(*known, own, columns, self.centre) if is_valid else None
            yield core.RegressionLikelihood(layout) if layout and layout.bad_row < 0 else None

    def _rows_of(self, batch: Batch, values: Floats) -> tuple[list[Floats], Floats]:
        *rows, source = signed_rows(batch, self.family.traits.moves[0])
        return rows, values if source is None else values[:, source]

    def _first(self, start: Point) -> Floats:
        """A start on the links, where a climb can still leave it."""
        first = relinked(self.relation.ranges, start, None, True)[0]
        first[self._bounded] = np.clip(first[self._bounded], -_INSIDE, _INSIDE)
        return first

    @cached_property
    def _bounded(self) -> list[int]:
        """The free parameters that may lie on either end of a finite range."""
        relation, shaped = self.relation, dict(self.relation.shapes)
        return [
            j
            for j, (low, high) in enumerate(relation.ranges)
            if high - low < math.inf and j not in shaped and not self.family.structure
        ]

    def search(self, start: Point | None = None, others: list[Maximum] | None = None) -> Maximum:
        """Climb from the fits of the pooled rows; once is enough where it is concave."""
        size, ends = self.relation.size, []
        for slopes in self._first_slopes():
            ends.append(self.climb(self.pooled_fit(slopes)[0]))
            if not ends[-1].status and self.is_concave:
                return ends[-1]
            if ends[-1].status != Status.NO_START:
                # With the stress taken out, the search for one sample can find a higher peak.
                start, loglik = self.pooled_fit(ends[-1].point[size:])
                if ends[-1].status or loglik > ends[-1].loglik + _TIE + 1e-11 * abs(loglik):
                    ends.append(self.climb(start))
            if not self._best(ends).status:
                break
        ends += map(self.climb, self._further_starts(self._best(ends)))
        if size > 2 or self.relation.shapes or (self._best(ends).status and not self.is_concave):
            ends += self._wider_search()
            start, loglik = self.pooled_fit(self._best(ends).point[size:], limit=True)
            ends += [self.climb(start)] if loglik > -math.inf else []
        best, limit = self._best(ends), self._highest_limit(ends)
        if limit is None or (not best.status and limit.loglik < best.loglik + _TIE):
            return best._replace(status=max(best.status, Status.UNBOUNDED)) if best.status else best
        limit = self._drawn_back(limit)
        traits, free = self.family.traits, sum(map(math.isnan, self.held[:size]))
        if best.status or not (max(traits.lower_end, traits.upper_end) >= 0 or free >= MANY_FREE):
            return limit
        if others is not None:
            others.append(limit)
        return best

    def _further_starts(self, best: Maximum) -> Iterator[Point]:
        """Those that may lead to a peak with quite other coefficients."""
        yield from ()

    def _wider_search(self) -> list[Maximum]:
        from lifegen.estimation.search import starts_of

        sketch = self.sketch()
        ends = [sketch.climb(start) for start in starts_of(self, with_lattice=True)]
        if sketch is self or not ends:
            return ends
        chosen = sketch._best(ends), sketch._highest_limit(ends)
        return [self.climb(end.point) for end in chosen if end]

    @staticmethod
    def _best(ends: list[Maximum]) -> Maximum:
        """The highest peak; or if there is none, the highest end."""
        return max(ends, key=lambda end: (not end.status, end.loglik))

    def _highest_limit(self, ends: list[Maximum]) -> Maximum | None:
        """The highest level that a climb has neared, and that is no spike and no rounding error."""
        peak = max((end.loglik for end in ends if not end.status), default=-math.inf)
        left = [end for end in ends if end.status in (Status.LIMIT, Status.UNBOUNDED)]
        left = [end for end in left if end.loglik > peak - _STILL_TO_GAIN]
        limits: list[Maximum] = []
        for end in sorted(left, key=lambda end: -end.loglik):
            if limits and end.loglik < limits[0].loglik + _TIE:
                break
            if (found := self._followed(end)) is not None:
                limits.append(found)
        return max(limits, key=lambda end: end.loglik, default=None)

    def _drawn_back(self, limit: Maximum) -> Maximum:
        """The same limit by the pooled rows, whose search neither stalls nor runs too far."""
        if self.relation.shapes or self.family.structure:
            return limit
        point, loglik = self.pooled_fit(limit.point[self.relation.size :], limit=True)
        nearer = Maximum(Status.LIMIT, point, (), loglik)
        return nearer if loglik > limit.loglik - _SAME_LIMIT else limit

    def _followed(self, end: Maximum) -> Maximum | None:
        """The limit that lies beyond an end, by the engine's climb, which keeps to a ridge."""
        compiled, rule = self.compile(), self.spike_rule()
        if rule is not None:
            is_limit = end.status == Status.LIMIT and rule.margin(end.point)[0] > 0
            return end if is_limit else None
        if not compiled.is_sound_at(end.point):
            return None
        profile = Profile(compiled, self.flat_target().compile(), self.free, end.point)
        loglik, point, _ = profile.maximum(end.point) or (end.loglik, end.point, 0)
        if not (profile.is_settled and compiled.is_sound_at(point)):
            return None
        return Maximum(Status.LIMIT, point, (), loglik)

    @property
    def flat_slopes(self) -> list[float]:
        """The coefficients, with each free one at 0."""
        return [0.0 if math.isnan(b) else b for b in self.held[self.relation.size :]]

    def _first_slopes(self) -> Iterator[list[float]]:
        flat = self.flat_slopes
        if self.is_concave:
            yield flat
        yield least_squares(
            self.sample, self.values, self.centre, self.spreads, self.free_terms, flat
        )
        if not self.is_concave:
            yield flat

    @property
    def free_terms(self) -> list[int]:
        size = self.relation.size
        return [j for j in range(len(self.relation.terms)) if math.isnan(self.held[size + j])]

    def without_stress(self, slopes: Point) -> tuple[Sample, float]:
        """The lives moved to the centre, and the log of that change's Jacobian."""
        sample, count = self.sample, len(self.relation.terms)
        if not any(slopes[:count]):
            return sample, 0.0
        parts = zip(slopes[:count], self.values, self.centre, strict=False)
        shifts = sum(b * (centre - column) for b, column, centre in parts)
        shifts = np.clip(shifts, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        change = float((shifts * sample.count)[sample.lower == sample.upper].sum())
        return retimed(sample, functools.partial(np.multiply, np.exp(shifts))), change

    def pooled_fit(self, slopes: Point, limit: bool = False) -> tuple[list[float], float]:
        """The point that fits the lives once they are moved to the centre, and its height.

        With `limit`, it is the one near a limit that is higher than every peak, if there is one.
        """
        family, size, count = self.family, self.relation.size, len(self.relation.terms)
        sample, change = self.without_stress(slopes)
        held = self.held[:size]
        others: list[Any] = []
        status, theta, _, loglik, _ = family.kernels.mle(sample.data, held, None, False, others)
        rest = [*slopes[:count], *(0.0 if math.isnan(b) else b for b in self.held[size + count :])]
        if limit:
            status, theta, _, loglik, _ = max(
                [(status, theta, (), loglik, 0), *others], key=_is_limit
            )
        if status == (Status.LIMIT if limit else Status.OK):
            return [*theta, *rest], loglik + change
        plain = np.where(np.isnan(held), ordinary_theta(family), held)
        times = np.append(sample.lower, sample.upper)
        times = times[(times > 0) & (times < math.inf)]
        with np.errstate(all="ignore"):
            ratio = np.median(times) / family.kernels.quantile(plain, 0.5) if len(times) else 1
            return [*scaled(family, plain, float(np.log(ratio))).tolist(), *rest], -math.inf

    def pooled(self, around: Point | None = None) -> Iterator[tuple[Rows, list[float]]]:
        sketch, size = self.sketch(), self.relation.size
        middle = next(self._first_slopes()) if around is None else list(around[size:])
        widely = bool(self.family.structure and around is None)
        for slopes in slopes_around(
            middle, sketch.sample, self.spreads, self.held[size:], len(self.relation.terms), widely
        ):
            yield Rows.of(sketch.without_stress(slopes)[0]), slopes

    def sketch(self) -> Self:
        return self if len(self.sample) <= 2 * MOST_ROWS else self._sketch

    @cached_property
    def _sketch(self) -> Self:
        """Some of the failures and some of the survivors, each standing for the rest."""
        sample, rng = self.sample, np.random.default_rng(0)
        rows, weights = np.zeros(0, int), np.zeros(0)
        for kind in (sample.upper < math.inf, sample.upper == math.inf):
            every = np.flatnonzero(kind & (sample.count > 0))
            some = rng.choice(every, min(len(every), MOST_ROWS), replace=False)
            rows = np.append(rows, some)
            weights = np.append(weights, np.full(len(some), len(every) / max(len(some), 1)))
        return self._of_rows(subset(sample, rows, weights), rows)

    def _of_rows(self, sample: Sample, rows: Integers) -> Self:
        """The likelihood of a sample whose rows have the stresses of these."""
        columns = {name: column[rows] for name, column in self.columns.items()}
        values = [column[rows] for column in self.values]
        return type(self)(self.relation, sample, columns, self.centre, values)

    def spike_rule(self, around: Point | None = None) -> SpikeRule | None:
        if not can_spike(self.family):
            return None
        sketch, count = self.sketch(), len(self.relation.terms)
        offsets = sketch._offsets(sketch.sample.count > 0)
        groups, group = np.zeros((1, offsets.shape[1])), np.zeros(len(offsets), int)
        if self.relation.shapes:
            groups, group = np.unique(
                offsets * (np.arange(len(self.centre)) >= count), False, True, axis=0
            )
            kept = np.unique(np.linspace(0, len(groups) - 1, _MOST_GROUPS).round().astype(int))
            groups, group = groups[kept], np.searchsorted(kept, group.ravel())
        lives = Life(len(self.names), tuple(map(self._part_at, groups)))
        return spike_rule(lives, self.held, Rows.of(sketch.sample), offsets[:, :count], group)

    def of_part(self, j: int) -> FamilyLikelihood | None:
        structure, relation = self.family.structure, self.relation
        assert structure is not None
        if relation.shapes:
            return None
        part = structure.parts[j]
        names = (*part.parameters, *self.names[relation.size :])
        held = (*self.held[structure.places[j]], *self.held[relation.size :])
        fixed = {name: value for name, value in zip(names, held, strict=True) if value == value}
        alone = replace(relation, family=part, fixed=fixed)
        return type(self)(alone, self.sample, self.columns, self.centre, self.values)


class KnownStressLikelihood(RegressionLikelihood):
    """With every coefficient known, the lives moved to the centre are one plain sample."""

    @cached_property
    def _plain(self) -> tuple[SampleLikelihood, float]:
        size = self.relation.size
        sample, change = self.without_stress(self.held[size:])
        return SampleLikelihood(self.family, sample, self.held[:size]), change

    def compile(self, around: Point | None = None) -> core.Likelihood:
        (plain, change), size = self._plain, self.relation.size
        part = plain.compile(None if around is None else around[:size])
        return core.SumLikelihood(len(self.names), [(part, range(size))], change)

    @property
    def is_concave(self) -> bool:
        return self._plain[0].is_concave

    @property
    def thresholds(self) -> dict[int, int]:
        return self._plain[0].thresholds

    @property
    def corners(self) -> list[int]:
        return self._plain[0].corners

    def climb(self, start: Point) -> Maximum:
        return self._widened(self._plain[0].climb(start[: self.relation.size]))

    def search(self, start: Point | None = None, others: list[Maximum] | None = None) -> Maximum:
        own, ends = None if start is None else start[: self.relation.size], list[Maximum]()
        best = self._widened(self._plain[0].search(own, ends))
        if others is not None:
            others += [self._widened(end) for end in ends if end.status and len(end.point)]
        return best

    def _widened(self, found: Maximum) -> Maximum:
        size, known = self.relation.size, self.held[self.relation.size :]
        cov: Sequence[float] = ()
        if len(found.cov):
            cov = np.pad(np.reshape(found.cov, (size, size)), (0, len(known))).ravel().tolist()
        loglik = found.loglik + self._plain[1]
        return Maximum(found.status, [*found.point, *known], cov, loglik, found.on_edge)

    def pooled(self, around: Point | None = None) -> Iterator[tuple[Rows, list[float]]]:
        for rows, _ in self._plain[0].pooled():
            yield rows, list(self.held[self.relation.size :])

    def spike_rule(self, around: Point | None = None) -> SpikeRule | None:
        if not can_spike(self.family):
            return None
        return spike_rule(self.life_at_centre, self.held, next(self.pooled())[0])


def _is_limit(end: Sequence[Any]) -> bool:
    return bool(end[0] == Status.LIMIT)


def thetas_at(relation: Relation, offsets: Floats, points: Any) -> Floats:
    """Return the parameters of units with these centred terms, at one point after another."""
    size = relation.size
    positions = np.array([relinked(relation.ranges, point, None, True)[0] for point in points])
    effects = relation.projection(np.ones(offsets.shape[1]))[:, size:]
    projected = (positions[:, None, size:] * offsets) @ effects.T
    projected[..., :size] += positions[:, None, :size]
    return relation.thetas(projected)


def log_survival_at(relation: Relation, offsets: Floats, points: Floats, times: Floats) -> Floats:
    """For each row of points and of times, the log survival of units with these centred terms."""
    thetas = thetas_at(relation, offsets, points)
    return relation.family.kernels.for_each(RIGHT, thetas, times.reshape(-1, 1)).reshape(
        times.shape
    )
