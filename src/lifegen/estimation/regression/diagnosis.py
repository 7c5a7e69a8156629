"""Why a regression has no estimate."""

from __future__ import annotations

import math

import numpy as np

from lifegen.estimation.compound import no_proper_peak
from lifegen.estimation.likelihood import Maximum, Point
from lifegen.estimation.limits import Limit, limit_at, with_limit
from lifegen.estimation.search import Findings
from lifegen.estimation.status import Status
from lifegen.models.stress.columns import Columns, condition_text, distinct_rows
from lifegen.models.stress.exposure import MOST_FROM_NOTHING, from_nothing
from lifegen.models.stress.histories import History
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.terms import columns_of
from lifegen.support.errors import DataError, LifegenError, NoMaximumError

from .likelihood import RegressionLikelihood, Tested

_FLAT = 1e-4  # in log-likelihood, over the whole range of a coefficient


class NoEstimateError(DataError, NoMaximumError):
    """The levels that were tested leave a coefficient infinite: a fault of the data's design."""


def single_level(name: str, value: object) -> DataError:
    return DataError(
        f"{name} is {value} for every unit, and a single stress level cannot show its effect. Add "
        "units at another level, leave the term out, or fix its coefficient."
    )


def check_varied(likelihood: RegressionLikelihood) -> None:
    relation = likelihood.relation
    parts = (
        relation.names[relation.size :],
        relation.all_terms,
        likelihood.spreads,
        likelihood.centre.tolist(),
    )
    for name, term, spread, centre in zip(*parts, strict=True):
        if not spread > 1e-13 * abs(centre) and name not in relation.fixed:
            tested = likelihood.tested
            if error := _in_one_step(tested, name):
                raise error
            cells = tested.columns[term[0].column][tested.used]
            if len(term) == 1 and (cells == cells[0]).all():
                raise single_level(f"For {name}, the column {term[0].column!r}", cells[0])
            raise single_level(f"The term {name}", f"{centre:g}")
        if not spread < 1e150:
            raise DataError(f"The term {name} is too large for doubles. Give it in other units.")


def _from_nothing(likelihood: RegressionLikelihood) -> list[int]:
    """The coefficients of logged stresses that a ramp takes from 0."""
    history, relation = likelihood.columns, likelihood.relation
    if not (isinstance(history, History) and history.ends):
        return []
    return [relation.size + j for j in from_nothing(history, relation.terms)]


def _is_one_ramp(columns: Columns) -> bool:
    return isinstance(columns, History) and bool(columns.ends) and not np.ptp(columns.index)


def check_ramps(likelihood: RegressionLikelihood) -> None:
    """One ramp from 0 makes the age a power of the time, which many families can absorb."""
    if not _is_one_ramp(likelihood.columns):
        return
    for j in set(_from_nothing(likelihood)) & set(likelihood.free):
        sketch, slopes, heights = likelihood.sketch(), likelihood.flat_slopes, []
        for value in (0, -1, -3):
            slopes[j - likelihood.relation.size] = value
            ends = (sketch.pooled_fit(slopes, limit) for limit in (False, True))
            heights.append(max(loglik for _, loglik in ends))
        if max(heights) < min(heights) + _FLAT:
            raise NoEstimateError(
                f"Under one ramp from 0, every coefficient of {likelihood.names[j]} fits equally "
                f"well, as the shape of {likelihood.family.name} makes up for it. Test at two "
                "rates, or fix the coefficient."
            )


def check_finite_ages(likelihood: RegressionLikelihood, point: Point) -> None:
    for j in _from_nothing(likelihood):
        if point[j] > MOST_FROM_NOTHING:
            raise NoEstimateError(
                f"The coefficient of {likelihood.names[j]} is near or above 1, at which a ramp "
                "from 0 would age a unit without bound at once. Fix it below that, test at more "
                "rates, or start the ramp above 0."
            )


def explain(likelihood: RegressionLikelihood, findings: Findings) -> LifegenError:
    """The error for a search that found no maximum."""
    relation, tested = likelihood.relation, likelihood.tested
    _check_collinear(likelihood, tested)
    opening = f"The {relation.family.name} regression has no maximum"
    if not tested.failed.any():
        return NoMaximumError(f"{opening}: there are no failures. Test for longer, or harder.")
    if not tested.survived.any():
        return NoMaximumError(f"{opening}: every unit was found failed. Inspect earlier.")
    end = findings.highest_limit or findings.best
    if end.status not in (Status.LIMIT, Status.UNBOUNDED):
        end = end._replace(point=[math.nan] * len(relation.names))
    limit = limit_at(likelihood, end)
    error = (
        _unseen_effect(likelihood, tested)
        or no_proper_peak(likelihood, findings, limit)
        or NoMaximumError(f"{opening}: {_drift(relation, end, limit)}{_of_ramp(tested)}.")
    )
    return with_limit(error, relation.names, limit, end.status)


def _in_one_step(tested: Tested, name: str) -> NoEstimateError | None:
    history, steps = tested.columns, np.flatnonzero(tested.failed)
    if not isinstance(history, History) or history.ends or len(steps) != 1:
        return None
    return NoEstimateError(
        f"{history.place(steps[0])} ({history.step_text(steps[0])}) lie all the failures, so the "
        f"coefficient of {name} has no estimate. Test until there are failures at another level, "
        "or fix the coefficient."
    )


def _unseen_effect(likelihood: RegressionLikelihood, tested: Tested) -> NoEstimateError | None:
    relation, (columns, _, used, failed, survived) = likelihood.relation, tested
    found = _dependent(likelihood, tested, failed, range(len(relation.terms)))
    if found and (error := _in_one_step(tested, found[0])):
        return error
    for name, levels in relation.levels.items():
        for level in levels:
            rows = columns[name] == level
            for seen, lack in ((failed, "no failures"), (survived, "only units found failed")):
                if (rows & used).any() and not (rows & seen).any():
                    return NoEstimateError(
                        f"The level {level!r} of {name!r} has {lack}, so its effect has no finite "
                        "estimate. Leave its rows out, or merge it with another level."
                    )
    if found:
        names = columns_of([relation.terms[relation.names.index(found[0]) - relation.size]])
        first, *others = distinct_rows({name: columns[name][failed] for name in names})[0]
        where = "at too few levels" if others else f"only at {condition_text(first)}"
        return NoEstimateError(
            f"Units failed {where}, so the coefficient of {found[0]} has no finite estimate. Test "
            "until there are failures at another level, or fix the coefficient."
        )
    return None


def _check_collinear(likelihood: RegressionLikelihood, tested: Tested) -> None:
    relation, count = likelihood.relation, len(likelihood.relation.terms)
    groups = [range(count)] + [
        [count + i for i, (other, _) in enumerate(relation.shapes) if other == j]
        for j in {j for j, _ in relation.shapes}
    ]
    for group in groups:
        if found := _dependent(likelihood, tested, tested.used, group):
            raise DataError(
                f"The term {found[0]} is collinear with {' and '.join(found[1:]) or 'a constant'}, "
                "so their effects cannot be told apart. Leave one out, or test at more "
                "combinations of levels."
            )


def _dependent(
    likelihood: RegressionLikelihood, tested: Tested, rows: np.ndarray, among: range | list[int]
) -> list[str]:
    """The first free term that the earlier ones give on these rows, followed by those."""
    relation = likelihood.relation
    names = relation.names[relation.size :]
    free = [j for j in among if names[j] not in relation.fixed]
    if not (free and rows.any()):
        return [names[j] for j in free[:1]]
    x = np.column_stack([tested.values[j][rows] / likelihood.spreads[j] for j in free])
    x -= x.mean(axis=0)
    products = x.T @ x / len(x)
    for i in range(len(free)):
        weights = np.linalg.solve(products[:i, :i], products[:i, i])
        if products[i, i] - weights @ products[:i, i] < 1e-9:
            return [names[free[k]] for k in (i, *np.flatnonzero(np.abs(weights) > 1e-5))]
    return []


def _of_ramp(tested: Tested) -> str:
    if not _is_one_ramp(tested.columns):
        return ""
    return ". One ramp seldom tells the stress's effect from wear: test at two rates"


def _drift(relation: Relation, peak: Maximum, limit: Limit) -> str:
    traits, remedy = relation.family.traits, "Fix a parameter, or use fewer terms or another family"
    if peak.status == Status.NO_START:
        return "its likelihood is zero at every start that was tried. Choose another family"
    if peak.status == Status.LIMIT and limit.names:
        return (
            f"its likelihood only levels off {limit.way}, at {limit.height}. {remedy}; or take "
            "that limit, by lg.regress(..., limit=True) or `lifegen regress --limit`"
        )
    if traits.piecewise or any(traits.moves):
        return (
            "its likelihood has no smooth peak, as happens when an end or a corner of the density "
            f"meets a failure. {remedy}"
        )
    values = zip(relation.names, peak.point, strict=True)
    near = ", ".join(f"{name} = {value:.4g}" for name, value in list(values)[:12])
    how = "only levels off" if peak.status == Status.LIMIT else "keeps rising"
    return f"its likelihood {how} beyond {near}, at the terms' means. {remedy}"
