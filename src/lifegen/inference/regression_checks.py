"""Does the regression fit? Likelihood-ratio tests of its assumptions, and its residuals."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.fitting import fit_relation
from lifegen.estimation.regression.rows import retimed, subset
from lifegen.estimation.status import Status
from lifegen.models.kernel_table import RIGHT
from lifegen.models.stress.columns import condition_text, distinct_rows
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.terms import Part
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table, plural

_MOST_LEVELS = 200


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

    def table(self) -> Table:
        result = f"chi-square {self.statistic:.4g} on {self.df} df, p = {self.p_value:.3g}"
        title = f"Likelihood-ratio test of {self.hypothesis}, against {self.against}"
        return Table([title, result, *self.notes], [], [], source=self.source)


def _test(
    fit: RegressionEstimate, hypothesis: str, against: str, gain: float, df: int, notes: Any = ()
) -> RatioTest:
    from scipy.special import chdtrc

    statistic = max(2 * gain, 0.0)
    p_value = float(chdtrc(df, statistic))
    return RatioTest(hypothesis, against, statistic, df, p_value, tuple(notes), fit.sample.source)


def common_shape(fit: RegressionEstimate) -> RatioTest:
    relation = fit.relation
    if relation.shapes:
        names = relation.names[: relation.size + len(relation.terms)]
        fixed = {name: value for name, value in relation.fixed.items() if name in names}
        common = replace(relation, shapes=(), fixed=fixed)
        plain = fit_relation(common, fit.sample, fit.columns, limit=fit.at_limit)
        df = fit.free_count - plain.free_count
        if not df:
            raise DataError("Every shape term is fixed, so there is nothing to test. Free one.")
        return _test(fit, "a common shape", "the shape terms", fit.loglik - plain.loglik, df)
    family, held = fit.family, fit.family.held(relation.fixed)
    shapes = sum(map(math.isnan, held)) - 1
    if not shapes:
        raise DataError(f"Here {family.name} has no free shape to test. Choose a family with one.")
    levels, index = _levels(fit, "Give shape_terms, and test those")
    separate, notes = {}, []
    for i, level in levels.items():
        status, _, _, loglik, _ = family.kernels.mle(subset(fit.sample, index == i).data, held)
        if status and not (fit.at_limit and status == Status.LIMIT):
            notes.append(f"{level} is left out: its units alone have no fit.")
        else:
            separate[i] = loglik
    if len(separate) < 2:
        raise DataError(
            "Fewer than two stress levels have enough failures for a shape of their own. Give "
            "shape_terms, and test those."
        )
    gain = sum(separate.values()) - _scale_for_each(fit, index, list(separate)).loglik
    against = f"one for each of {len(separate)} levels"
    return _test(fit, "a common shape", against, gain, shapes * (len(separate) - 1), notes)


def lack_of_fit(fit: RegressionEstimate) -> RatioTest:
    relation, sample = fit.relation, fit.sample
    if relation.shapes:
        raise DataError("This test takes the shape to be common. Fit without shape_terms.")
    levels, index = _levels(fit, "Add a term such as a:a, and see its interval")
    known = [(sample.count > 0) & rows for rows in (sample.upper < math.inf, sample.lower > 0)]
    kept = [i for i in levels if all((rows & (index == i)).any() for rows in known)]
    free = sum(name not in relation.fixed for name in relation.names[relation.size :])
    if len(kept) <= free + 1:
        raise DataError(
            f"With failures at {plural(len(kept), 'level')}, the terms can fit any lives. This "
            f"test needs {free + 2}."
        )
    rows = np.isin(index, kept)
    columns = {name: column[rows] for name, column in fit.columns.items()}
    gain = _scale_for_each(fit, index, kept).loglik
    gain -= fit_relation(relation, subset(sample, rows), columns, limit=fit.at_limit).loglik
    notes = [
        f"{levels[i]} is left out: it has no scale of its own." for i in levels if i not in kept
    ]
    against = f"a scale for each of {len(kept)} levels"
    return _test(fit, "the terms", against, gain, len(kept) - 1 - free, notes)


def _levels(fit: RegressionEstimate, remedy: str) -> tuple[dict[int, str], Any]:
    levels, index = distinct_rows(fit.columns)
    if len(levels) > _MOST_LEVELS:
        raise DataError(f"There are {len(levels):,} stress levels, too many to fit each. {remedy}.")
    return dict(enumerate(map(condition_text, levels))), index


def _scale_for_each(fit: RegressionEstimate, index: Any, kept: list[int]) -> RegressionEstimate:
    rows, labels = np.isin(index, kept), tuple(map(str, kept))
    terms = tuple((Part("level", "", label),) for label in labels[1:])
    fixed = {name: value for name, value in fit.fixed.items() if name in fit.family.parameters}
    relation = Relation(fit.family, terms, (), {"level": labels}, fixed)
    columns = {"level": index[rows].astype(str)}
    return fit_relation(relation, subset(fit.sample, rows), columns, limit=fit.at_limit)


def residuals(fit: RegressionEstimate) -> Sample:
    """The sample with each time as its cumulative hazard (Cox and Snell 1968)."""
    sample, thetas = fit.sample, fit.row_thetas()

    def hazards(times: Any) -> Any:
        found = 0.0 - fit.family.kernels.for_each(RIGHT, thetas, times[:, None])[:, 0]
        return np.where(np.isfinite(times), found, times)

    return retimed(sample, hazards)
