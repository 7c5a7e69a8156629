"""Fit a life-stress relation to one sample."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from lifegen.core.regression.scales import relinked
from lifegen.estimation.compound import notes_on
from lifegen.estimation.endings import at_limit
from lifegen.estimation.limits import Limit, limit_at
from lifegen.estimation.search import maximise
from lifegen.models.family import Family
from lifegen.models.stress.columns import Columns, described, levels_of, take_columns
from lifegen.models.stress.histories import History
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.scaling import scalable
from lifegen.models.stress.terms import (
    Term,
    columns_of,
    expanded,
    in_units,
    parse_terms,
    units_stated,
)
from lifegen.samples.sample import Sample
from lifegen.support.columns import Described
from lifegen.support.errors import DataError, NoMaximumError

from .diagnosis import check_finite_ages, check_ramps, check_varied, explain, single_level
from .estimate import RegressionEstimate
from .exposure import regression_likelihood
from .likelihood import RegressionLikelihood

MOST_COEFFICIENTS = 600  # each of Newton's steps costs the cube of their number
Terms: TypeAlias = str | Sequence[str]


def parse_shapes(shape_terms: Mapping[str, Terms] | None) -> dict[str, tuple[Term, ...]]:
    if shape_terms is not None and not isinstance(shape_terms, Mapping):
        raise DataError(
            f"shape_terms is {shape_terms!r:.60}. Give a dict from a parameter to its terms, such "
            "as {'shape': 'log(voltage)'}."
        )
    return {name: parse_terms(terms) for name, terms in (shape_terms or {}).items()}


def needed_columns(terms: Terms, shape_terms: Mapping[str, Terms] | None) -> list[str]:
    return columns_of(sum(parse_shapes(shape_terms).values(), parse_terms(terms)))


def regression(
    family: Family,
    sample: Sample,
    terms: Terms,
    columns: Any,
    shape_terms: Mapping[str, Terms] | None,
    fixed: Mapping[str, float] | None,
    limit: bool = False,
) -> RegressionEstimate:
    wider, written, shapes = scalable(family), parse_terms(terms), parse_shapes(shape_terms)
    every = sum(shapes.values(), written)
    cells = checked_stresses(columns, every, sample)
    if shapes and isinstance(columns, History):
        raise DataError(
            "shape_terms: under cumulative exposure a stress changes only how fast a unit ages, so "
            "there is one shape. Leave them out."
        )
    if units := _units(
        every, tuple(columns.units.items()) if isinstance(columns, Described) else ()
    ):
        written = in_units(written, units)
        shapes = {name: in_units(terms, units) for name, terms in shapes.items()}
        cells = described(cells, units)
    levels = levels_of(cells)
    if isinstance(columns, History):
        cells = columns.with_columns(cells)
    for name in levels:
        if len(levels[name]) == 1:
            raise single_level(f"The column {name!r}", repr(levels[name][0]))
    relation = _relation(wider, written, tuple(shapes.items()), tuple(levels.items()))
    notes = []
    if wider is not family:
        notes.append(
            f"{family.name} has no scale for the stress to act on, so {wider.parameters[-1]} "
            "was added."
        )
    return fit_relation(
        relation if fixed is None else relation.holding(fixed), sample, cells, notes, limit
    )


def checked_stresses(columns: Any, terms: tuple[Term, ...], sample: Sample) -> Columns:
    """The columns that the terms use, with an entry for each row or each piece of a History."""
    if not isinstance(columns, History):
        return take_columns(columns, terms, len(sample), sample.place)
    if len(columns.index) != len(sample):
        raise DataError(
            f"These histories are of {len(columns.index):,} rows, and the sample has "
            f"{len(sample):,}. Give the sample that they came with."
        )
    return take_columns(columns, terms, len(columns.starts), columns.place)


@functools.lru_cache(64)
def _units(terms: tuple[Term, ...], headings: tuple[tuple[str, str], ...]) -> dict[str, str]:
    return units_stated(terms, dict(headings))


@functools.lru_cache(64)
def _relation(
    family: Family,
    terms: tuple[Term, ...],
    shapes: tuple[tuple[str, tuple[Term, ...]], ...],
    factors: tuple[tuple[str, tuple[str, ...]], ...],
) -> Relation:
    levels = dict(factors)
    shaped = tuple(
        (family.position(name, "shape_terms"), term)
        for name, written in shapes
        for term in expanded(written, levels)
    )
    relation = Relation(family, expanded(terms, levels), shaped, levels)
    if len(relation.names) > MOST_COEFFICIENTS:
        raise DataError(
            f"The terms have {len(relation.names):,} coefficients. Use up to {MOST_COEFFICIENTS}."
        )
    relation.check()
    return relation


def fit_relation(
    relation: Relation,
    sample: Sample,
    columns: Columns,
    notes: Sequence[str] = (),
    limit: bool = False,
) -> RegressionEstimate:
    """With `limit`, one that is higher than every peak is the estimate."""
    likelihood = regression_likelihood(relation, sample, columns)
    if likelihood.layout.is_empty:
        raise DataError("No row of the sample says anything of a positive life. Give some units.")
    check_varied(likelihood)
    check_finite_ages(likelihood, likelihood.held)
    check_ramps(likelihood)
    found = maximise(likelihood)
    check_finite_ages(likelihood, ((found.highest_limit if limit else None) or found.best).point)
    best, higher = found.best, None
    if best.status:
        error = explain(likelihood, found)
        if not (limit and isinstance(error, NoMaximumError) and error.limit):
            raise error
        higher = error.limit
    elif found.limit:
        higher = limit_at(likelihood, found.limit)
    if limit and higher:
        return regression_at(likelihood, higher, notes)
    point, spread = relinked(relation.ranges, best.point, best.cov, True)
    estimate = likelihood.centre, point, spread, best.loglik
    notes = *notes, *notes_on(likelihood, found, higher)
    return RegressionEstimate(relation, sample, columns, *estimate, notes, higher)


def regression_at(
    likelihood: RegressionLikelihood, limit: Limit, notes: Sequence[str] = ()
) -> RegressionEstimate:
    """The fit at a limit."""
    relation, (near, cov, _, _, said, limit) = likelihood.relation, at_limit(limit)
    point, spread = relinked(relation.ranges, near, cov, True)
    estimate = likelihood.centre, point, spread, limit.loglik
    sample, columns = likelihood.sample, likelihood.columns
    return RegressionEstimate(relation, sample, columns, *estimate, (*notes, *said), limit)
