"""Fit many families to one sample, and rank them."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import estimate
from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.fitting import fit_relation
from lifegen.estimation.rows import Rows
from lifegen.models.catalogue import FamilyLike, family
from lifegen.models.family import Family
from lifegen.models.names import families as built_in
from lifegen.models.stress.scaling import allows_negative, scalable
from lifegen.reading import as_sample
from lifegen.samples.sample import Sample
from lifegen.support.errors import BuildError, DataError, NoMaximumError
from lifegen.support.tables import Reported, Table

from .compound_candidates import compound_candidates
from .misfit import misfit

if TYPE_CHECKING:
    from lifegen.support.parallel import Seed

_LARGE = 5000  # rows
_CRITERIA = {"aicc": "AICc", "bic": "BIC"}
_MOST_TERMS = 4  # in a table
E = TypeVar("E", bound=Estimate | RegressionEstimate)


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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles of ranked regressions have only `fits`, `failed` and `criterion`."""
        vars(self).update({"sample": state["fits"][0].sample, "p_values": {}} | state)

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
                _estimates(each),
            ]
            for each in self.fits
        ]
        kind = "Families" if isinstance(self.best, Estimate) else "Regressions"
        tested = ["fit p"] if self.p_values else []
        return Table(
            [
                f"{kind} by {_CRITERIA[self.criterion]}, best first",
                str(self.sample),
            ],
            ["family", "loglik", "AICc", "rank", "BIC", "rank", *tested, "estimates"],
            rows,
            [*(f"Not fitted, {name}: {why}" for name, why in self.failed.items()), *self.notes],
            self.sample.source,
        )


def _estimates(fit: Estimate | RegressionEstimate) -> str:
    values = fit.params if isinstance(fit, Estimate) else fit.coefficients
    shown = list(values.items())[: None if isinstance(fit, Estimate) else _MOST_TERMS]
    return ", ".join(f"{name}={value:.5g}" for name, value in shown)


def _fit_each(
    families: Sequence[Family], fit: Callable[[Family], E], criterion: str
) -> tuple[list[E], dict[str, str]]:
    """The fits, best first; and the reason for each family that has none."""
    if criterion not in _CRITERIA:
        raise DataError(f"criterion is {criterion!r:.40}. Use 'aicc' or 'bic'.")
    fits, failed = [], {}
    for each in families:
        try:
            fits.append(fit(each))
        except (BuildError, DataError, NoMaximumError) as error:
            failed[each.name] = str(error)
    return sorted(fits, key=_by(criterion)), failed


def _ranked(
    fits: list[E],
    failed: dict[str, str],
    criterion: str,
    notes: list[str],
    goodness: bool,
    seed: Seed,
    n_jobs: int | None,
) -> Ranking[E]:
    p_values = {}
    for fit in fits if goodness else ():
        from .goodness import goodness_of_fit

        try:
            p_values[fit.family.name] = round(goodness_of_fit(fit, 999, seed, n_jobs).p_value, 3)
        except DataError as error:
            notes.append(f"Not tested, {fit.family.name}: {error}")
    if math.isinf(fits[-1].aicc):
        notes.append("AICc is infinite where there are too few units for the parameters.")
    return Ranking(fits[0].sample, tuple(fits), failed, criterion, p_values, tuple(notes))


def _by(criterion: str) -> Any:
    return lambda each: (getattr(each, criterion), each.aic)


def compare(
    sample: Sample | Any,
    families: Sequence[FamilyLike] | None = None,
    *,
    also: Sequence[FamilyLike] = (),
    criterion: str = "aicc",
    goodness: bool = False,
    seed: Seed = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> Ranking[Estimate]:
    """Fit `families`, by default all built-in ones, and those in `also`; rank by "aicc" or "bic".

    Without `families`, limited populations and two-part models are ranked too if the data call for
    them, and a spec in `also` takes the place of a built-in family with its name. With `goodness`,
    each fit also gets the p-value of `lg.goodness_of_fit`. A table is read with the `options` of
    `lg.read`.
    """
    sample = as_sample(sample, options)
    added = _listed(also)
    usual = [name for name in built_in() if name not in {each.name for each in added}]
    chosen = list(dict.fromkeys(_listed(usual if families is None else families) + added))
    names = [each.name for each in chosen]
    if not names or len(set(names)) < len(names):
        raise DataError(
            f"The families are {names}. Give at least one, and rename any spec that shares its "
            "name with another."
        )
    is_large = families is None and len(sample) > _LARGE
    summary = Rows.of(sample).sketch().sample if is_large else None

    def fit(each: Family) -> Estimate:
        if summary is not None and len(each.parameters) > 2 and each not in added:
            _screen(each, summary)
        return estimate(Estimate, each, sample, "mle", {})

    fits, failed = _fit_each(chosen, fit, criterion)
    if not fits:
        simplest = min(chosen, key=lambda each: len(each.parameters)).name
        raise NoMaximumError(f"No family could be fitted. {failed[simplest]}")
    notes: list[str] = []
    if families is None:
        more, notes = compound_candidates(fits, criterion, set(names))
        fits = sorted(fits + more, key=_by(criterion))
    best = fits[0].family.name
    notes += [f"{best}: {note}" for note in fits[0].notes]
    notes += misfit(fits[0]).words(f"even the best, {best}," if len(fits) > 1 else best)
    return _ranked(fits, failed, criterion, notes, goodness, seed, n_jobs)


def compare_regressions(
    first: RegressionEstimate,
    families: Sequence[FamilyLike] | None,
    criterion: str,
    goodness: bool,
    seed: Seed,
    n_jobs: int | None,
) -> Ranking[RegressionEstimate]:
    """Fit a regression's terms with other families too. A fixed coefficient stays fixed."""
    if first.relation.shapes:
        raise DataError("Shape terms belong to one family. Compare a fit that has none.")
    chosen = _listed(built_in() if families is None else families)
    chosen = [each for each in chosen if families is not None or not allows_negative(each)]
    fixed = {name: value for name, value in first.fixed.items() if name in first.coefficients}
    done = {first.family: first}

    def fit(each: Family) -> RegressionEstimate:
        if (wider := scalable(each)) not in done:
            relation = replace(first.relation, family=wider, fixed=fixed)
            relation.check()
            done[wider] = fit_relation(relation, first.sample, first.columns)
        return done[wider]

    fits, failed = _fit_each([first.family, *chosen], fit, criterion)
    return _ranked(list(dict.fromkeys(fits)), failed, criterion, [], goodness, seed, n_jobs)


def _screen(family: Family, summary: Sample) -> None:
    """Refuse at once if the summary has no maximum: on all rows, that takes long to show."""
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
