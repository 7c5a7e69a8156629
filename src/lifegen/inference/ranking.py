"""Fit many families to one sample, and rank them."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

from lifegen.estimation.criteria import CRITERIA
from lifegen.estimation.endings import at_limit, failure
from lifegen.estimation.estimate import Estimate
from lifegen.estimation.limits import Limit
from lifegen.estimation.one_sample import estimate
from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.exposure import regression_likelihood
from lifegen.estimation.regression.fitting import fit_relation, regression_at
from lifegen.estimation.rows import sketch_of
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.search import Findings
from lifegen.estimation.status import Status
from lifegen.models.catalogue import FamilyLike, family
from lifegen.models.family import Family
from lifegen.models.names import families as built_in
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.scaling import allows_negative, scalable
from lifegen.reading import as_sample
from lifegen.samples.sample import Sample
from lifegen.support.arguments import whole, yes_or_no
from lifegen.support.errors import BuildError, DataError, NoMaximumError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed, with_progress
from lifegen.support.tables import Reported, Table

from .compound_candidates import compound_candidates
from .misfit import misfit

_LARGE = 5000  # rows
_MOST_TERMS = 4  # in a table
E = TypeVar("E", bound=Estimate | RegressionEstimate)
F = TypeVar("F", bound=Estimate | RegressionEstimate)


@dataclass(frozen=True, repr=False)
class Ranking(Reported, Generic[E]):
    """A sequence of `fits`, best first, which also takes a family's name as its index.

    `failed` gives the reason for each family with no fit, and `p_values` any tests of fit. `notes`
    has a warning if even the best does not fit. `unranked` has the fit at its limit of each family
    that failed for want of a peak.
    """

    sample: Sample
    fits: tuple[E, ...]
    failed: dict[str, str]
    criterion: str = "aicc"
    p_values: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    unranked: tuple[E, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles of ranked regressions have only `fits`, `failed` and `criterion`."""
        vars(self).update({"sample": state["fits"][0].sample, "p_values": {}} | state)

    def with_each(self, wrap: Callable[[E], F]) -> Ranking[F]:
        """The same ranking, of the objects that `wrap` makes of its records."""
        fits, unranked = (tuple(map(wrap, each)) for each in (self.fits, self.unranked))
        facts = self.failed, self.criterion, self.p_values, self.notes
        return Ranking(self.sample, fits, *facts, unranked)

    @property
    def best(self) -> E:
        """The fit that ranks first."""
        return self.fits[0]

    @property
    def shown(self) -> list[E]:
        """The fits and the unranked ones together, best first."""
        return sorted((*self.fits, *self.unranked), key=_by(self.criterion))

    @property
    def remarks(self) -> list[str]:
        """What a reader of any table of these fits must know."""
        remarks = [
            f"{each.family.name} is unbounded, and its figure is only that of a point on the way."
            for each in self.shown
            if each.limit and each.at_limit and math.isinf(each.limit.rise)
        ]
        marked = {each.family.name for each in self.unranked}
        left_out = [(name, why) for name, why in self.failed.items() if name not in marked]
        return [*remarks, *(f"Not fitted, {name}: {why}" for name, why in left_out), *self.notes]

    def __len__(self) -> int:
        return len(self.fits)

    def __iter__(self) -> Iterator[E]:
        return iter(self.fits)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            return {each.family.name: each for each in self.fits}[index]
        return self.fits[index]

    def table(self) -> Table:
        criteria = ("aicc" if self.criterion == "bic" else self.criterion), "bic"
        ranks, shown = {name: sorted(self.fits, key=_by(name)) for name in criteria}, self.shown
        rows = [
            [
                each.family.name + " *" * each.at_limit,
                round(each.loglik, 3),
                *(
                    cell
                    for name, order in ranks.items()
                    for cell in (round(getattr(each, name), 2), _rank(each, order))
                ),
                *([self.p_values.get(each.family.name)] if self.p_values else []),
                _estimates(each),
            ]
            for each in shown
        ]
        marks = []
        if any(each.at_limit for each in shown):
            marks = ["* The likelihood has no maximum, and this is its supremum, at a limit."]
            marks[0] += " `compare` ranks it with limit=True (or --limit)." * bool(self.unranked)
        kind = "Families" if isinstance(self.best, Estimate) else "Regressions"
        ranked = [head for name in criteria for head in (CRITERIA[name], "rank")]
        tested = ["fit p"] if self.p_values else []
        return Table(
            [
                f"{kind} by {CRITERIA[self.criterion]}, best first",
                str(self.sample),
            ],
            ["family", "loglik", *ranked, *tested, "estimates"],
            rows,
            [*marks, *self.remarks],
            self.sample.source,
        )


def _rank(fit: E, order: list[E]) -> int | None:
    return order.index(fit) + 1 if fit in order else None


def _estimates(fit: Estimate | RegressionEstimate) -> str:
    values = fit.params if isinstance(fit, Estimate) else fit.coefficients
    shown = list(values.items())[: None if isinstance(fit, Estimate) else _MOST_TERMS]
    texts = {name: f"{name}={value:.5g}" for name, value in shown}
    return ", ".join((texts | {n: f"{n}->{end:.5g}" for n, end in fit.limits.items()}).values())


class _Fitted(NamedTuple, Generic[E]):
    fits: list[E]  # best first
    failed: dict[str, str]  # the reason for each family that has none
    unranked: list[E]


def _fit_each(
    families: Iterable[Family],
    fit: Callable[[Family], E],
    at: Callable[[Family, Limit], E],
    criterion: str,
    limit: bool,
) -> _Fitted[E]:
    """`at` gives a family's fit at a limit, which is ranked if `limit` is true."""
    if criterion not in CRITERIA:
        raise DataError(f"criterion is {criterion!r:.40}. Use 'aicc', 'aic', 'bic' or 'hqic'.")
    fits, failed, unranked = list[E](), {}, list[E]()
    for each in families:
        try:
            found = fit(each)
            higher = None if found.at_limit else found.limit
            fits.append(at(each, higher) if limit and higher else found)
        except (BuildError, DataError, NoMaximumError) as error:
            nearest = error.limit if isinstance(error, NoMaximumError) else None
            if nearest is not None:
                (fits if limit else unranked).append(at(each, nearest))
            if nearest is None or not limit:
                failed[each.name] = str(error)
    return _Fitted(sorted(fits, key=_by(criterion)), failed, unranked)


def _ranked(
    found: _Fitted[E],
    criterion: str,
    notes: list[str],
    goodness: bool,
    seed: Seed,
    n_jobs: int | None,
    size: int = 999,
) -> Ranking[E]:
    fits, failed, unranked = found
    notes += [
        f"{fit.family.name} is ranked by a peak; its log-likelihood rises to {fit.supremum:.3f} "
        f"{fit.limit.way}."
        for fit in fits
        if fit.limit and not fit.at_limit
    ]
    p_values = {}
    for fit in fits if goodness else ():
        from .goodness import goodness_of_fit

        try:
            p_values[fit.family.name] = round(goodness_of_fit(fit, size, seed, n_jobs).p_value, 3)
        except DataError as error:
            notes.append(f"Not tested, {fit.family.name}: {error}")
    if math.isinf(fits[-1].aicc):
        notes.append("AICc is infinite where there are too few units for the parameters.")
    facts = failed, criterion, p_values, tuple(notes), tuple(unranked)
    return Ranking(fits[0].sample, tuple(fits), *facts)


def _by(criterion: str) -> Any:
    return lambda each: (getattr(each, criterion), each.aic)


def compare(
    sample: Sample | Any,
    families: Sequence[FamilyLike] | None = None,
    *,
    also: Sequence[FamilyLike] = (),
    criterion: str = "aicc",
    goodness: bool = False,
    size: int = 999,
    limit: bool = False,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Ranking[Estimate]:
    """Fit `families`, by default all built-in ones, and those in `also`, and rank them.

    `criterion` is "aicc", "aic", "bic" or "hqic". Without `families`, limited populations and
    two-part models are ranked too if the data call for them, and a spec in `also` takes the place
    of a built-in family with its name. With `goodness`, each fit also gets the p-value of
    `lg.goodness_of_fit`, from `size` simulated tests. A family whose likelihood is highest at a
    limit is shown with its supremum, and with `limit` is ranked by that. A bar shows after a second
    if `progress` is true, or by default on a terminal. A table is read with the `options` of
    `lg.read`.
    """
    sample, size = as_sample(sample, options), whole("size", size, most=MOST_RESAMPLES)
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
    summary = sketch_of(sample).sample if is_large else None

    def fit(each: Family) -> Estimate:
        if summary is not None and len(each.parameters) > 2 and each not in added:
            _screen(each, summary, sample)
        return estimate(Estimate, each, sample, "mle", {})

    def at(each: Family, limit: Limit) -> Estimate:
        return Estimate(each, sample, "mle", {}, *at_limit(limit))

    in_turn = with_progress(chosen, len(chosen), progress, "compare", "family")
    fits, failed, unranked = _fit_each(in_turn, fit, at, criterion, yes_or_no("limit", limit))
    if not fits:
        simplest = min(chosen, key=lambda each: len(each.parameters)).name
        raise NoMaximumError(f"No family could be fitted. {failed[simplest]}")
    notes: list[str] = []
    if families is None:
        more, notes = compound_candidates(fits, criterion, set(names), progress)
        fits = sorted(fits + more, key=_by(criterion))
    best = fits[0].family.name
    notes += _by_parsimony(fits, families is not None)
    notes += [f"{best}: {note}" for note in fits[0].notes if not fits[0].limit]
    notes += misfit(fits[0]).words(f"even the best, {best}," if len(fits) > 1 else best)
    return _ranked(_Fitted(fits, failed, unranked), criterion, notes, goodness, seed, n_jobs, size)


def compare_regressions(
    first: RegressionEstimate,
    families: Sequence[FamilyLike] | None,
    criterion: str,
    goodness: bool,
    limit: bool,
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

    def relation_of(each: Family) -> Relation:
        if each == first.family:
            return first.relation
        relation = replace(first.relation, family=scalable(each), fixed=fixed)
        relation.check()
        return relation

    def fit(each: Family) -> RegressionEstimate:
        if (wider := scalable(each)) not in done:
            done[wider] = fit_relation(relation_of(each), first.sample, first.columns)
        return done[wider]

    def at(each: Family, limit: Limit) -> RegressionEstimate:
        likelihood = regression_likelihood(relation_of(each), first.sample, first.columns)
        return regression_at(likelihood, limit)

    found = _fit_each(list(dict.fromkeys([first.family, *chosen])), fit, at, criterion, limit)
    found = found._replace(fits=list(dict.fromkeys(found.fits)))
    notes = _by_parsimony(found.fits, families is not None)
    return _ranked(found, criterion, notes, goodness, seed, n_jobs)


def _by_parsimony(fits: Sequence[E], are_listed: bool) -> list[str]:
    """A note, if the winner's likelihood is no higher than that of a family with more parameters.

    Among all the built-in families, that is true of nearly any winner. There it is said only of one
    with a single parameter, which takes the shape as known.
    """
    best = fits[0]
    larger = (f for f in fits if f.free_count > best.free_count and f.loglik > best.loglik - 1e-6)
    rival = next(larger, None)
    if rival is None or not (are_listed or len(best.family.parameters) == 1):
        return []
    return [
        f"{best.family.name} leads only by having fewer parameters: {rival.family.name} fits at "
        "least as well. Its narrower intervals rest on its assumed shape, and not on the data."
    ]


def _screen(family: Family, summary: Sample, sample: Sample) -> None:
    """Refuse soon if the summary has no maximum: a search of all rows takes long to show that."""
    try:
        estimate(Estimate, family, summary, "mle", {})
    except DataError:
        return  # the whole sample will name the row
    except NoMaximumError as error:
        if error.limit:
            likelihood = SampleLikelihood(family, sample, family.held({}))
            if (end := likelihood.climb(error.limit.point)).status == Status.LIMIT:
                raise failure(likelihood, Findings(end)) from None
            if not end.status:
                return
        raise NoMaximumError(
            f"{error} This is from a summary of the rows; to search on all, fit it by name."
        ) from None


def _listed(given: Any) -> list[Family]:
    several = hasattr(given, "__iter__") and not isinstance(given, str | os.PathLike)
    return [family(each) for each in (given if several else [given])]
