"""Fit many families to one sample, and rank them."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

from lifegen.estimation.compound.starts import Rows
from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import E, estimate
from lifegen.models.catalogue import FamilyLike, family
from lifegen.models.catalogue import families as built_in
from lifegen.models.family import Family
from lifegen.reading import as_sample
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.tables import Reported, Table

from .misfit import misfit
from .rivals import compound_rivals

if TYPE_CHECKING:
    from lifegen.support.parallel import Seed

_LARGE = 5000  # rows


@dataclass(frozen=True, repr=False)
class Ranking(Reported, Generic[E]):
    """A sequence of `fits`, best first, which also takes a family's name as its index.

    `failed` gives the reason for each family with no fit, and `p_values` any tests of fit. `notes`
    has a warning if even the best does not fit.
    """

    sample: Sample
    fits: tuple[E, ...]
    failed: dict[str, str]
    criterion: str = "aicc"
    p_values: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def best(self) -> E:
        return self.fits[0]

    def __len__(self) -> int:
        return len(self.fits)

    def __iter__(self) -> Iterator[E]:
        return iter(self.fits)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            return {each.family.name: each for each in self.fits}[index]
        return self.fits[index]

    def table(self) -> Table:
        ranks = {name: sorted(self.fits, key=_by(name)) for name in ("aicc", "bic")}
        rows = [
            [
                each.family.name,
                round(each.loglik, 3),
                *(
                    cell
                    for name, order in ranks.items()
                    for cell in (round(getattr(each, name), 2), order.index(each) + 1)
                ),
                *([self.p_values.get(each.family.name)] if self.p_values else []),
                ", ".join(f"{name}={value:.5g}" for name, value in each.params.items()),
            ]
            for each in self.fits
        ]
        tested = ["fit p"] if self.p_values else []
        return Table(
            [
                f"Families by {'AICc' if self.criterion == 'aicc' else 'BIC'}, best first",
                str(self.sample),
            ],
            ["family", "loglik", "AICc", "rank", "BIC", "rank", *tested, "estimates"],
            rows,
            [*(f"Not fitted, {name}: {why}" for name, why in self.failed.items()), *self.notes],
        )


def _by(criterion: str) -> Any:
    return lambda each: (getattr(each, criterion), each.aic)


def compare(
    sample: Sample,
    families: Sequence[FamilyLike] | None = None,
    *,
    also: Sequence[FamilyLike] = (),
    criterion: str = "aicc",
    goodness: bool = False,
    seed: Seed = 0,
    n_jobs: int | None = None,
) -> Ranking[Estimate]:
    """Fit `families`, by default all built-in ones, and those in `also`; rank by "aicc" or "bic".

    Without `families`, limited populations and two-part models are ranked too if the data call for
    them, and a spec in `also` takes the place of a built-in family with its name. With `goodness`,
    each fit also gets the p-value of `lg.goodness_of_fit`.
    """
    sample = as_sample(sample)
    if criterion not in ("aicc", "bic"):
        raise DataError(f"criterion is {criterion!r:.40}. Use 'aicc' or 'bic'.")
    added = _listed(also)
    usual = [name for name in built_in() if name not in {each.name for each in added}]
    chosen = list(dict.fromkeys(_listed(usual if families is None else families) + added))
    names = [each.name for each in chosen]
    if not names or len(set(names)) < len(names):
        raise DataError(
            f"The families are {names}. Give at least one, and rename any spec that shares its "
            "name with another."
        )
    fits, failed = [], {}
    is_large = families is None and len(sample) > _LARGE
    summary = _summary(sample) if is_large else None
    for each in chosen:
        try:
            if summary is not None and len(each.parameters) > 2 and each not in added:
                _screen(each, summary)
            fits.append(estimate(Estimate, each, sample, "mle", {}))
        except (DataError, NoMaximumError) as error:
            failed[each.name] = str(error)
    if not fits:
        simplest = min(chosen, key=lambda each: len(each.parameters)).name
        raise NoMaximumError(f"No family could be fitted. {failed[simplest]}")
    fits.sort(key=_by(criterion))
    p_values: dict[str, float] = {}
    notes: list[str] = []
    if families is None:
        more, notes = compound_rivals(fits, criterion, set(names))
        fits = sorted(fits + more, key=_by(criterion))
    best = fits[0].family.name
    notes += [f"{best}: {note}" for note in fits[0].notes]
    notes += misfit(fits[0]).words(f"even the best, {best}," if len(fits) > 1 else best)
    for found in fits if goodness else ():
        from .goodness import goodness_of_fit

        try:
            p_values[found.family.name] = round(
                goodness_of_fit(found, 999, seed, n_jobs).p_value, 3
            )
        except DataError as error:
            notes.append(f"Not tested, {found.family.name}: {error}")
    if math.isinf(fits[-1].aicc):
        notes.append("AICc is infinite where there are too few units for the parameters.")
    return Ranking(sample, tuple(fits), failed, criterion, p_values, tuple(notes))


def _summary(sample: Sample) -> Sample:
    rows = Rows(sample.lower, sample.upper, sample.count * 1.0, (sample.entry, sample.cutoff))
    few = rows.take(rows.units > 0).sketch()
    return Sample(few.lower, few.upper, few.units, *few.limits)


def _screen(family: Family, summary: Sample) -> None:
    """To find that a large sample has no maximum takes far longer than to find one that it has."""
    try:
        estimate(Estimate, family, summary, "mle", {})
    except DataError:
        return  # the whole sample will name the row
    except NoMaximumError as error:
        raise NoMaximumError(
            f"{error} This is from a summary of the rows; to search on all, fit it by name."
        ) from None


def _listed(given: Any) -> list[Family]:
    several = hasattr(given, "__iter__") and not isinstance(given, str | os.PathLike)
    return [family(each) for each in (given if several else [given])]
