"""Does the regression fit? Likelihood-ratio tests of its assumptions, and its residuals."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.fitting import fit_relation
from lifegen.estimation.regression.rows import retimed, subset
from lifegen.estimation.status import Status
from lifegen.models.stress.columns import condition_text, distinct_rows
from lifegen.models.stress.histories import History
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.terms import Part
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError
from lifegen.support.tables import plural

from .ratio_tests import RatioTest

_MOST_LEVELS = 200


def common_shape(fit: RegressionEstimate) -> RatioTest:
    relation = fit.relation
    if fit.history is not None:
        raise DataError(
            "Under cumulative exposure no step has lives of its own, to show another shape. Look "
            "at the residuals, or use lg.goodness_of_fit."
        )
    if relation.shapes:
        names = relation.names[: relation.size + len(relation.terms)]
        fixed = {name: value for name, value in relation.fixed.items() if name in names}
        common = replace(relation, shapes=(), fixed=fixed)
        plain = fit_relation(common, fit.sample, fit.columns, limit=fit.at_limit)
        df = fit.free_count - plain.free_count
        if not df:
            raise DataError("Every shape term is fixed, so there is nothing to test. Free one.")
        return RatioTest.of(
            fit.sample, "a common shape", "the shape terms", fit.loglik - plain.loglik, df
        )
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
    return RatioTest.of(
        fit.sample, "a common shape", against, gain, shapes * (len(separate) - 1), notes
    )


def lack_of_fit(fit: RegressionEstimate) -> RatioTest:
    relation, sample = fit.relation, fit.sample
    if relation.shapes:
        raise DataError("This test takes the shape to be common. Fit without shape_terms.")
    if fit.history is not None:
        return _lack_of_fit_in_steps(fit, fit.history)
    levels, index = _levels(fit, "Add a term such as a:a, and see its interval")
    known = [(sample.count > 0) & rows for rows in (sample.upper < math.inf, sample.lower > 0)]
    kept = [i for i in levels if all((rows & (index == i)).any() for rows in known)]
    free = sum(name not in relation.fixed for name in relation.names[relation.size :])
    _need_levels(len(kept), free)
    rows = np.isin(index, kept)
    columns = {name: column[rows] for name, column in fit.columns.items()}
    gain = _scale_for_each(fit, index, kept).loglik
    gain -= fit_relation(relation, subset(sample, rows), columns, limit=fit.at_limit).loglik
    notes = [
        f"{levels[i]} is left out: it has no scale of its own." for i in levels if i not in kept
    ]
    against = f"a scale for each of {len(kept)} levels"
    return RatioTest.of(fit.sample, "the terms", against, gain, len(kept) - 1 - free, notes)


def _need_levels(count: int, free: int) -> None:
    if count <= free + 1:
        raise DataError(
            f"With failures at {plural(count, 'level')}, the terms can fit any lives. This test "
            f"needs {free + 2}."
        )


def _lack_of_fit_in_steps(fit: RegressionEstimate, history: History) -> RatioTest:
    """Each level with failures gets a rate of its own, but for those that the terms need."""
    remedy, relation, tested = (
        "Add a term such as a:a, and see its interval",
        fit.relation,
        fit.likelihood.tested,
    )
    if history.ends:
        raise DataError(f"A ramp has no levels to fit one by one. {remedy}.")
    index, size = _levels(fit, remedy)[1], relation.size
    kept, rows = np.unique(index[tested.failed], return_index=True)
    free = [j for j, name in enumerate(relation.names[size:]) if name not in relation.fixed]
    _need_levels(len(kept), len(free))
    design = np.array([np.ones(len(index)), *(tested.values[j] for j in free)]).T
    design = (design - np.append(0, fit.centre[free])) / np.abs(design).max(axis=0)
    design, own = design[tested.failed][rows], list[str]()
    for level, column in zip(kept.tolist(), np.eye(len(kept)), strict=True):
        if np.linalg.matrix_rank(wider := np.column_stack([design, column])) == wider.shape[1]:
            design, own = wider, [*own, str(level)]
    name = "level" + "_" * max(map(len, history))
    terms = (*relation.terms, *((Part(name, "", label),) for label in own))
    columns = history.with_columns({**history, name: index.astype(str)})
    separate = fit_relation(replace(relation, terms=terms), fit.sample, columns, limit=True)
    against = f"a rate of ageing for each of {len(kept)} levels"
    return RatioTest.of(fit.sample, "the terms", against, separate.loglik - fit.loglik, len(own))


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
    sample, fitted = fit.sample, fit.fitted()

    def hazards(times: Any) -> Any:
        points = np.array([fitted.point])
        found = 0.0 - fitted.likelihood.observed_log_survival(points, times[None])[0]
        return np.where(np.isfinite(times), found, times)

    return retimed(sample, hazards)
