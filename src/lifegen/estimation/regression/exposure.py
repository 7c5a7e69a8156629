"""The likelihood of lives under a stress that changes in time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from lifegen.core.engine.spikes import SpikeRule
from lifegen.core.links import Link
from lifegen.core.regression.layout import Layout, is_plain
from lifegen.core.solvers.batch import by_rows, fit_all
from lifegen.estimation.likelihood import Maximum, Point
from lifegen.estimation.rows import Rows
from lifegen.estimation.spikes import can_spike, spike_rule
from lifegen.estimation.status import Status
from lifegen.models.family import Model
from lifegen.models.kernel_table import FAILURE, RIGHT
from lifegen.models.stress.columns import Columns
from lifegen.models.stress.exposure import Exposed, Exposure
from lifegen.models.stress.histories import History
from lifegen.models.stress.relation import Relation
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, Integers

from .likelihood import KnownStressLikelihood, RegressionLikelihood, Tested
from .rows import check_rows, signed_rows

# Effects on log life over one standard deviation of a term, at which the search looks.
_EFFECTS = np.array([-8, -4, -2.5, -1.5, -0.9, -0.5, -0.2, 0, 0.2, 0.5, 0.9, 1.5, 2.5, 4, 8])
_NEAR_EFFECTS = (-1.5, -0.5, 0.5, 1.5)  # the same about an estimate, for the starts of a profile
_MOST_VARIED = 4  # coefficients
_LONGEST = 1e150  # of an age, or of its inverse
_MANY, _SHARP = 100, 0.15  # failures, and standard errors of effects, that rule out a second peak


def regression_likelihood(
    relation: Relation,
    sample: Sample,
    columns: Columns,
    centre: Floats | None = None,
) -> RegressionLikelihood:
    """The likelihood of these data, whose stress changes in time if `columns` is a History."""
    names, fixed, count = relation.names[relation.size :], relation.fixed, len(relation.terms)
    is_known = all(name in fixed for name in names) and not any(map(fixed.get, names[count:]))
    kinds = RegressionLikelihood, KnownStressLikelihood
    if isinstance(columns, History):
        kinds = ExposureLikelihood, KnownExposureLikelihood
    return kinds[is_known](relation, sample, columns, centre)


class LoadedLife(NamedTuple):
    """Stands for a `Life` in a prediction: that of a unit under one history."""

    likelihood: ExposureLikelihood
    owner: int

    def model(self, point: Point) -> Exposed:
        return self.likelihood.exposed(point, self.owner)

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        index = np.full(times.shape[1], self.owner)
        return self.likelihood.log_survival_under(index, points, times)

    def support(self, held: Sequence[float]) -> Link:
        return Link(0)


class ExposureLikelihood(RegressionLikelihood):
    """The centre of the terms is their mean at the ends of the rows."""

    columns: History

    def _laid_out(
        self, centre: Floats | None, values: list[Floats] | None
    ) -> tuple[Layout, Floats, list[float]]:
        sample, relation, index = self.sample, self.relation, self.columns.index
        plain, source, self.values = Exposure(self.columns, relation.terms), None, []
        rows: Sequence[Floats] = ()
        if self.columns.ends or not is_plain(sample.data):
            *rows, source = signed_rows(sample, relation.family.traits.moves[0])
            index = index if source is None else index[source]
        owners = [index] if len(self.columns.firsts) > 1 else []
        kernels, ranges = relation.family.kernels, relation.ranges
        layout = Layout(
            kernels,
            ranges,
            rows or sample.data,
            owners,
            centre,
            pieces=plain.table(rows[:2], index),
        )
        check_rows(layout, sample, rows, source)
        self._plain_exposure, spreads = plain, layout.spread.tolist()
        for j, middle in enumerate(layout.centre.tolist()):
            if not spreads[j] > 1e-7 * abs(middle):  # every row ends at one level
                tested = self.tested
                spreads[j] = float(np.ptp(tested.values[j][tested.used])) / 2
        return layout, layout.centre, spreads

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.columns, self.relation.terms, self.centre)

    def exposed(self, point: Point, index: Any) -> Exposed:
        """The life under one history, or under each of some."""
        size = self.relation.size
        return Exposed(Model(self.family, tuple(point[:size])), self.exposure, point[size:], index)

    def as_loaded(self) -> Self:
        """With no condition and one history, the same likelihood with the life under that."""
        if self.condition is not None or np.ptp(self.columns.index):
            return self
        loaded = object.__new__(type(self))
        vars(loaded).update(vars(self), life=LoadedLife(self, int(self.columns.index[0])))
        return loaded

    def __reduce__(self) -> tuple[Any, ...]:
        kind, arguments, state = super().__reduce__()
        life = vars(self).get("life")
        return kind, arguments, state | ({"life": life} if isinstance(life, LoadedLife) else {})

    @property
    def is_concave(self) -> bool:
        return False

    @cached_property
    def tested(self) -> Tested:
        """Its entries are the pieces of the histories. One that a row spans has all its fates."""
        exposure, sample = self._plain_exposure, self.sample
        history, held = exposure.history, sample.count > 0
        lower, upper, index = sample.lower[held], sample.upper[held], history.index[held]
        failed, firsts = upper < math.inf, history.firsts[index]
        ends = history.pieces_at(np.where(failed, upper, lower), index)
        begins = history.pieces_at(np.minimum(np.nextafter(lower, math.inf), upper), index)

        def spanned(first: Integers, last: Integers, rows: Any) -> Floats:
            size = len(history.starts) + 1
            changes = np.bincount(first[rows], None, size) - np.bincount(last[rows] + 1, None, size)
            return np.asarray(np.cumsum(changes)[:-1] > 0)

        return Tested(
            history,
            list(exposure.middles.T),
            spanned(firsts, ends, slice(None)),
            spanned(begins, ends, failed),
            spanned(firsts, history.pieces_at(lower, index), lower > 0),
        )

    def log_survival(self, points: Floats, times: Floats, rows: Integers | None = None) -> Floats:
        if rows is None:
            return super().log_survival(points, times)
        return self.log_survival_under(self.columns.index[rows], points, times)

    def log_survival_under(self, index: Integers, points: Floats, times: Floats) -> Floats:
        """The same, where each column of times belongs to a unit with that history."""
        size = self.relation.size
        ages = self.exposure.ages(points[:, size:], times, index)
        return self.family.kernels.for_each(RIGHT, points[:, :size], ages)

    def _aged(self, slopes: Floats) -> tuple[Batch, Floats]:
        """For each row of slopes: the sample of ages, and the log of that change's Jacobian."""
        sample, index, count = self.sample, self.columns.index, len(slopes)

        def ages(times: Floats | None) -> Any:
            if times is None:
                return None
            found = self.exposure.ages(slopes, np.tile(times, (count, 1)), index)
            is_inside = (times > 0) & (times < math.inf)
            return np.where(is_inside, np.fmin(np.fmax(found, 1 / _LONGEST), _LONGEST), times)

        lower, upper = ages(sample.lower), sample.upper
        is_timed = ((upper == sample.lower) | (upper == math.inf)).all()
        upper = np.maximum(
            lower, np.where(upper < math.inf, lower, upper) if is_timed else ages(upper)
        )
        exact = (sample.lower == sample.upper) & (sample.count > 0)
        offsets = self.exposure.offsets(sample.lower[exact], index[exact])
        limits = ages(sample.entry), ages(sample.cutoff)
        batch = Batch(lower, upper, np.tile(sample.count, (count, 1)), *limits)
        return batch, -slopes @ (sample.count[exact] @ offsets)

    def without_stress(self, slopes: Point) -> tuple[Sample, float]:
        if not any(slopes):
            return self.sample, 0.0
        batch, (change,) = self._aged(np.array([slopes], float))
        own: Any = (c if c is None else c[0] for c in batch.columns())
        lower, upper, count, entry, cutoff = own
        # Ages can round together, though no two times do.
        if entry is not None:
            entry = np.minimum(entry, np.nextafter(np.where(upper < math.inf, upper, lower), -1))
        return Sample(lower, upper, count, entry, cutoff), float(change)

    def search(self, start: Point | None = None, others: list[Maximum] | None = None) -> Maximum:
        """Failures at one level of a term are refused, as its effect would rest on the family."""
        if self.family.traits.concave and self.sample.failures >= _MANY:
            found = self.climb(self.pooled_fit(self.flat_slopes)[0])
            if self._is_sharp(found) and not self.sample.is_truncated and self._has_contrasts:
                return found
        if not self._has_contrasts:
            return Maximum(Status.UNBOUNDED, self.held, (), math.nan)
        return super().search(start, others)

    @cached_property
    def _has_contrasts(self) -> bool:
        """Whether each free term differs among the stresses at which units may have failed."""
        exposure, times = self._plain_exposure, self.sample.data.times(FAILURE)
        if len(times) and len(self.columns.firsts) == 1:  # the first and the last will often do
            first, last = exposure.middles[
                exposure.history.pieces_at([times.min(), times.max()], 0)
            ]
            if (first != last).all():
                return True
        values = exposure.middles[self.tested.failed][:, self.free_terms]
        return not len(values) or bool((values != values[0]).any(axis=0).all())

    def _is_sharp(self, found: Maximum) -> bool:
        size, count = self.relation.size, len(self.names)
        variances = found.cov[size * (count + 1) :: count + 1]
        pairs = zip(variances, self.spreads, strict=True)
        return not found.status and all(v * spread**2 < _SHARP**2 for v, spread in pairs)

    def _first_slopes(self) -> Iterator[list[float]]:
        yield self.flat_slopes

    def _further_starts(self, best: Maximum) -> Iterator[Point]:
        """Wear and stress can both explain late failures, so each coefficient is scanned."""
        sketch, size = self.sketch(), self.relation.size
        middle = self.flat_slopes if best.status else list(best.point[size:])
        for j in self.free_terms[:_MOST_VARIED]:
            slopes = np.tile(middle, (len(_EFFECTS), 1))
            slopes[:, j] = _EFFECTS / self.spreads[j]
            batch, heights = sketch._aged(slopes)
            fits = fit_all(self.family.kernels, by_rows(*batch.columns()), self.held[:size], True)
            heights = np.pad(np.fmax(heights + fits.loglik, -np.inf), 1, constant_values=-np.inf)
            is_peak = (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
            for k in np.flatnonzero(is_peak):
                yield [*fits.theta[k], *slopes[k]]

    def pooled(self, around: Point | None = None) -> Iterator[tuple[Rows, list[float]]]:
        middle = self.flat_slopes if around is None else list(around[self.relation.size :])
        moved = [
            [*middle[:j], middle[j] + effect / (self.spreads[j] or 1), *middle[j + 1 :]]
            for j in self.free_terms[:_MOST_VARIED]
            for effect in _NEAR_EFFECTS
        ]
        for slopes in (middle, *moved):
            yield Rows.of(self.sketch().without_stress(slopes)[0]), slopes

    def _of_rows(self, sample: Sample, rows: Integers) -> Self:
        history = self.columns.for_rows(self.columns.index[rows])
        return type(self)(self.relation, sample, history, self.centre)

    def spike_rule(self, around: Point | None = None) -> SpikeRule | None:
        """The rule takes each log age as linear in the coefficients, about those of `around`."""
        if not can_spike(self.family):
            return None
        sketch, size = self.sketch(), self.relation.size
        slopes = np.array(self.flat_slopes if around is None else around[size:])
        rows, steps = Rows.of(sketch.sample), 1e-4 / np.array([s or 1 for s in self.spreads])
        index, times = sketch.columns.index[sketch.sample.count > 0], np.maximum(rows.times, 1e-99)
        tried = np.vstack([slopes, slopes - np.diag(steps)])
        with np.errstate(all="ignore"):
            logs = np.log(self.exposure.ages(tried, np.tile(times, (len(tried), 1)), index))
            terms = np.nan_to_num((logs[1:] - logs[0]).T / steps)
            factors = np.nan_to_num(np.exp(logs[0] + terms @ slopes) / times, nan=1).clip(1e-99)
        moved = Rows(rows.lower * factors, rows.upper * factors, rows.units)
        life = self.life_at_centre
        return spike_rule(life, self.held, moved, terms, np.zeros(len(times), int))


class KnownExposureLikelihood(KnownStressLikelihood, ExposureLikelihood):
    """With every coefficient known, the ages are one plain sample."""
