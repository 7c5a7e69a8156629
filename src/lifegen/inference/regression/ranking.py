"""Fit the same terms with many families, and rank them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from lifegen.estimation.regression.fitting import fit_relation
from lifegen.estimation.regression.record import Trend
from lifegen.models.catalogue import FamilyLike, family
from lifegen.models.catalogue import families as built_in
from lifegen.models.family import Family
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.scaling import allows_negative, scalable
from lifegen.support.errors import BuildError, DataError, NoMaximumError
from lifegen.support.tables import Reported, Table

T = TypeVar("T", bound=Trend)


@dataclass(frozen=True, repr=False)
class RankedTrends(Reported, Generic[T]):
    """A sequence of `fits`, best first, which also takes a family's name as its index.

    `failed` gives the reason for each family with no fit.
    """

    fits: tuple[T, ...]
    failed: dict[str, str]
    criterion: str

    @property
    def best(self) -> T:
        return self.fits[0]

    def __len__(self) -> int:
        return len(self.fits)

    def __iter__(self) -> Iterator[T]:
        return iter(self.fits)

    def __getitem__(self, index: Any) -> Any:
        by_name = {fit.family.name: fit for fit in self.fits}
        return by_name[index] if isinstance(index, str) else self.fits[index]

    def table(self) -> Table:
        terms = list(self.best.coefficients)[:4]
        rows = [
            [
                fit.family.name,
                round(fit.loglik, 3),
                *(round(value, 2) for value in (fit.aicc, fit.bic)),
                *(fit.coefficients[term] for term in terms),
            ]
            for fit in self.fits
        ]
        return Table(
            [f"Regressions by {_CRITERIA[self.criterion]}, best first", str(self.best.sample)],
            ["family", "loglik", "AICc", "BIC", *terms],
            rows,
            [f"Not fitted, {name}: {why}" for name, why in self.failed.items()],
        )


_CRITERIA = {"aicc": "AICc", "bic": "BIC"}


def rank_families(
    trend: Trend, families: Sequence[FamilyLike] | None, criterion: str
) -> RankedTrends[Trend]:
    if criterion not in _CRITERIA:
        raise DataError(f"criterion is {criterion!r:.40}. Use one of {', '.join(_CRITERIA)}.")
    if trend.relation.shapes:
        raise DataError("Shape terms belong to one family. Compare a fit that has none.")
    chosen: list[Family]
    if families is None:
        chosen = [each for each in map(family, built_in()) if not allows_negative(each)]
    elif isinstance(families, str | os.PathLike) or not hasattr(families, "__iter__"):
        chosen = [family(families)]  # type: ignore[arg-type]
    else:
        chosen = list(map(family, families))
    fits, failed = {trend.family: trend}, {}
    for each in chosen:
        try:
            if (wider := scalable(each)) not in fits:
                fits[wider] = fit_relation(_with_family(trend, wider), trend.sample, trend.columns)
        except (BuildError, DataError, NoMaximumError) as error:
            failed[each.name] = str(error)
    ranked = sorted(fits.values(), key=lambda fit: (getattr(fit, criterion), fit.aic))
    return RankedTrends(tuple(ranked), failed, criterion)


def _with_family(trend: Trend, other: Family) -> Relation:
    """A fixed coefficient stays fixed."""
    fixed = {name: value for name, value in trend.fixed.items() if name in trend.coefficients}
    relation = replace(trend.relation, family=other, fixed=fixed)
    relation.check()
    return relation
