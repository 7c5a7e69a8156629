"""Likelihood-ratio tests between nested fits of any kind."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifegen.estimation.fitted import Fitted, fitted_of
from lifegen.estimation.joint.likelihood import JointLikelihood
from lifegen.estimation.joint.search import maximise_joint
from lifegen.estimation.likelihood import Likelihood, Maximum
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.search import Findings, maximise
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.models.family import Family, Model
from lifegen.models.stress.histories import History
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table, plural

SLACK = 2e-3  # in log-likelihood: two fits at one limit can differ by so much
_CELLS, _UNITS = 60, 1e6  # of the sample that stands for a model
_WITHIN, _NEARLY = 0.01, 5  # the loss in its log-likelihood, at a peak and at a slow limit
_FEW = 10  # failures for each free parameter

AT_LIMIT = "The larger fit is at a limit, so chi-square is only a rough guide."


@dataclass(frozen=True, repr=False)
class RatioTest(Reported):
    """`statistic` is chi-square on `df` degrees of freedom if the hypothesis holds."""

    hypothesis: str
    against: str
    statistic: float
    df: int
    p_value: float
    notes: tuple[str, ...] = ()
    source: str | None = field(default=None, compare=False)  # of the sample

    @classmethod
    def of(
        cls, sample: Sample, hypothesis: str, against: str, gain: float, df: int, notes: Any = ()
    ) -> RatioTest:
        from scipy.special import chdtrc

        statistic = max(2 * gain, 0.0)
        p_value = float(chdtrc(df, statistic))
        return cls(hypothesis, against, statistic, df, p_value, tuple(notes), sample.source)

    def table(self) -> Table:
        result = f"chi-square {self.statistic:.4g} on {self.df} df, p = {self.p_value:.3g}"
        title = f"Likelihood-ratio test of {self.hypothesis}, against {self.against}"
        return Table([title, result, *self.notes], [], [], source=self.source)


def ratio_test(first: Any, second: Any) -> RatioTest:
    """Test the smaller of two nested fits of the same data against the larger, in either order.

    Each is the MLE of a plain fit, a regression, a joint fit or failure modes. The result has the
    `statistic`, its `df`, the `p_value` by chi-square, and `notes` on where that is in doubt.
    """
    small, large = sorted(map(fitted_of, (first, second)), key=lambda f: len(f.likelihood.free))
    df = len(large.likelihood.free) - len(small.likelihood.free)
    for method in {small.method, large.method} - {"mle"}:
        raise DataError(f"One fit is by {method!r}, and this test compares maxima. Use 'mle'.")
    _check_data(small.likelihood, large.likelihood)
    if not df:
        raise DataError(
            "The two fits have equally many free parameters, so neither is within the other. Rank "
            "them by their AIC."
        )
    names = [described(each.likelihood) for each in (small, large)]
    notes = list(dict.fromkeys(_nesting(small, large, names)))
    heights = [max(f.loglik, f.limit.loglik if f.limit else -math.inf) for f in (small, large)]
    if any(f.limit and not f.at_limit for f in (small, large)):
        notes.append("A fit's peak is below a limit of its likelihood, whose height is used.")
    if heights[1] < heights[0] - SLACK:
        raise DataError(
            f"The larger fit, {names[1]}, is {heights[0] - heights[1]:.3g} lower in "
            f"log-likelihood, so it does not hold {names[0]}. Rank them by their AIC."
        )
    notes += cautions(large)
    gain = heights[1] - heights[0]
    return RatioTest.of(small.likelihood.sample, names[0], names[1], gain, df, notes)


def cautions(large: Fitted) -> Iterator[str]:
    failures = large.likelihood.sample.failures
    if isinstance(failures, int) and failures < _FEW * len(large.likelihood.free):
        yield f"With {plural(failures, 'failure')}, a p-value by chi-square tends to be too small."
    if large.at_limit:
        yield AT_LIMIT
    if large.cliffs or large.likelihood.corners:
        yield "The likelihood has a cliff or a kink, so chi-square is only a rough guide."


def described(likelihood: Likelihood) -> str:
    text = likelihood.title
    if isinstance(likelihood, JointLikelihood):
        text += f" sharing {' and '.join(likelihood.sharing.shared) or 'nothing'}"
    if isinstance(likelihood, RegressionLikelihood):
        text += f" on {' + '.join(likelihood.names[likelihood.relation.size :])}"
    fixed = ", ".join(f"{name} = {value:g}" for name, value in likelihood.fixed.items())
    return f"{text} with {fixed}" if fixed else text


def _rows(sample: Sample) -> tuple[Any, Any]:
    """The distinct rows, and their units."""
    ends = [
        np.full(len(sample), x) if c is None else c
        for c, x in ((sample.entry, -np.inf), (sample.cutoff, np.inf))
    ]
    rows = np.column_stack([sample.lower, sample.upper, *ends])[sample.count > 0]
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    return distinct, np.bincount(places.ravel(), sample.count[sample.count > 0])


def _are_same(one: Sample, other: Sample) -> bool:
    (rows, units), (their_rows, their_units) = _rows(one), _rows(other)
    return np.array_equal(rows, their_rows) and np.allclose(units, their_units, rtol=1e-12)


def _check_data(small: Any, large: Any) -> None:
    are_modes = [isinstance(x, SumLikelihood) and not x.columns for x in (small, large)]
    if any(are_modes) and not (all(are_modes) and small.labels == large.labels):
        raise DataError(
            "One fit explains failure modes that the other does not, so their likelihoods are of "
            "different data. Give two fits of the same modes."
        )
    pairs = [(small.sample, large.sample)]
    if isinstance(small, SumLikelihood) and isinstance(large, SumLikelihood):
        own = dict(zip(large.labels, large.parts, strict=True))
        parts = zip(small.labels, small.parts, strict=True)
        pairs += [(part.sample, own[label].sample) for label, part in parts if label in own]
    if not all(_are_same(*pair) for pair in pairs):
        raise DataError(
            f"The fits are of different data ({small.sample}; and {large.sample}). Fit both to the "
            "same rows."
        )


def _nesting(small: Fitted, large: Fitted, names: Sequence[str]) -> Iterator[str]:
    """Refuse fits that are known not to be nested, and yield what a reader must know of others."""
    one, other = small.likelihood, large.likelihood
    apart = DataError(f"{names[0]} is not a special case of {names[1]}. Rank them by their AIC.")
    labels = [getattr(each, "labels", ()) for each in (one, other)]
    lives = {
        k: Model(part.family, tuple(small.point[j] for j in at[: len(part.family.parameters)]))
        for k, (part, at) in enumerate(one.summands)
    }
    is_paired = bool(labels[0]) and set(labels[0]) == set(labels[1])
    for k, (part, _) in enumerate(other.summands):
        held = part.held[: len(part.family.parameters)]
        for model in [lives[labels[0].index(labels[1][k])]] if is_paired else lives.values():
            if (is_inside := _lies_within(model, part.family, held)) is None:
                raise apart
            if not is_inside and not (small.at_limit and model.family == part.family):
                yield (
                    "The hypothesis lies on an edge of the larger family, or at a limit of it, "
                    "where chi-square does not hold. For one parameter, the p-value is about twice "
                    "too large; for a part of a compound, it can be far too small."
                )
    if isinstance(other, JointLikelihood):
        models = [lives[k] for k in (map(labels[0].index, labels[1]) if is_paired else lives)]
        if not _can_share(models, other, is_paired):
            raise apart
    if isinstance(other, RegressionLikelihood):
        own = dict(zip(one.names, one.held, strict=True))
        size = other.relation.size
        for name, value in zip(other.names[size:], other.held[size:], strict=True):
            if value == value != own.get(name, 0.0):
                raise apart
    if one.columns and not (is_paired or _has_terms_of(one, other)):
        if not other.columns:
            raise apart
        yield "That the one is a special case of the other was taken on trust."


def _has_terms_of(small: Likelihood, large: Likelihood) -> bool:
    if not (isinstance(small, RegressionLikelihood) and isinstance(large, RegressionLikelihood)):
        return False
    is_alike = isinstance(small.columns, History) == isinstance(large.columns, History) and all(
        np.array_equal(cells, large.columns.get(name, ())) for name, cells in small.columns.items()
    )
    return is_alike and set(small.names[small.relation.size :]) <= set(large.names)


def _lies_within(model: Model, family: Family, held: Sequence[float]) -> bool | None:
    """Whether a family has a model inside its range; False on its edge, and None if not at all."""
    if model.family == family:
        if any(value == value != own for value, own in zip(held, model.theta, strict=True)):
            return None
        pairs = zip(model.theta, family.traits.bounds, held, strict=True)
        return not any(value in ends and math.isnan(known) for value, ends, known in pairs)
    cells = _cells(model)
    end = _reaching(maximise(SampleLikelihood(family, cells, held)), [cells])
    return None if end is None else not (end.status or end.on_edge or family.structure)


def _can_share(models: Sequence[Model], joint: JointLikelihood, is_paired: bool) -> bool:
    """Whether the samples can have these models while they share what the joint fit does."""
    sharing = joint.sharing
    if not is_paired or tuple(model.family for model in models) == sharing.families:
        return all(len({m.params.get(name) for m in models}) == 1 for name in sharing.shared)
    if not joint.sharing_free:
        return True
    cells = list(map(_cells, models))
    found = maximise_joint(JointLikelihood(sharing, cells, joint.held))
    return _reaching(found, cells) is not None


def _cells(model: Model) -> Sample:
    """A great many units in intervals, just as the model expects them."""
    shares = (1 - model.immune_share) / (1 + np.exp(-np.linspace(-6, 6, _CELLS)))
    times, chances = model.ppf(shares), np.diff(shares, prepend=0, append=1)
    return Sample(np.append(-np.inf, times), np.append(times, np.inf), _UNITS * chances)


def _reaching(found: Findings, cells: Sequence[Sample]) -> Maximum | None:
    """The end of a search on such units, if it fits them as well as anything can."""
    most = sum(float(each.count @ np.log(each.count / _UNITS)) for each in cells)
    end = found.highest_limit or found.best
    allowed = len(cells) * (_NEARLY if end.status else _WITHIN)
    return end if abs(most - end.loglik) < allowed else None


@dataclass(frozen=True, repr=False)
class GroupTests(Reported):
    """Whether groups differ under one family: `tests` has a RatioTest by what is in question.

    That is "any", and where the family has both, "shape" and "scale".
    """

    family: Family
    tests: dict[str, RatioTest]
    notes: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> RatioTest:
        return self.tests[key]

    def table(self) -> Table:
        asked = {"any": "in any way", "shape": "in shape", "scale": "in scale, given one shape"}
        rows = [
            [asked[key], round(t.statistic, 3), t.df, float(f"{t.p_value:.3g}"), _verdict(t)]
            for key, t in self.tests.items()
        ]
        title = f"Do the groups differ? Likelihood-ratio tests under {self.family.name}"
        return Table([title], ["", "chi-square", "df", "p", "at the 5% level"], rows, self.notes)


def _verdict(test: RatioTest) -> str:
    return "they differ" if test.p_value < 0.05 else "not shown"
