"""What a report is about: one sample or groups, with its families fitted."""

from __future__ import annotations

import argparse
import contextlib
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

import lifegen as lg
from lifegen.inference.experiments import experiment_of
from lifegen.inference.intervals import Interval, Intervals, has_few_failures
from lifegen.inference.leading import USUAL, Candidate, Choice, choose
from lifegen.inference.ratio_tests import GroupTests
from lifegen.models.stress.histories import History
from lifegen.output.report import Plot, picture
from lifegen.reading.layouts import Survey
from lifegen.samples.sample import stacked
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.parallel import with_progress

from .. import options
from ..compare import listed_families
from .requirements import Requirement, requirement

# Unasked, calibration is to take seconds: the simulated tests, by the numbers in each.
_SIZES = ((500, 3999), (4000, 999))
_FEW_NOTE = re.compile(r"^With [\d,]+ failures? (of one \w+ )?these")
_LEAST_BEYOND = 8  # simulated tests beyond the bounds, for those to be worth taking
_ASSUME = "If you know the shape, give it, as in --family weibull --fixed shape=2."
_NEGATIVE = 0.01  # the share of lives below 0 that rules a family out as a rival


class Subject:
    """One sample under None, or groups by name. What cannot be worked out joins the `problems`."""

    def __init__(self, args: argparse.Namespace, surveys: dict[str | None, Survey]) -> None:
        self.args, self.surveys = args, surveys
        self.samples = {group: each.sample for group, each in surveys.items()}
        self.sample = stacked({str(group): each for group, each in self.samples.items()})
        self.requirements = [requirement(text, self.sample.unit, args.age) for text in args.require]
        self.quantities = options.quantities(args)
        self.family = args.family and lg.family(args.family)
        self.fixed = options.assignments(args.fixed)
        self.listed, self.also = listed_families(args.families), listed_families(args.also)
        keys = "criterion", "limit", "seed"
        self.settings = {key: getattr(args, key) for key in keys} | {"n_jobs": args.jobs}
        self.runs: int = args.size or 999  # for a p-value
        self.rankings: dict[str | None, Any] = {}
        self.ranked: list[Candidate] = []
        self.choice: Choice | None = None
        self.unfitted: dict[str | None, str] = {}  # each group with no result, and why
        self.shapeless: set[str | None] = set()  # those of them whose failures show no shape
        self.assumed: dict[str | None, Any] = {}  # with no failures: the model at its bound
        self.doubts: list[str] = []
        self.problems: list[str] = []
        self.remarks: dict[tuple[str, str], dict[str, None]] = {}  # of bounds, about their names
        self.methods: dict[str, None] = {}  # of the intervals so far

    @contextlib.contextmanager
    def trying(self, what: str | None) -> Iterator[None]:
        """With None, nothing is told of a failure."""
        told = [] if what is None else self.problems
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            try:
                yield
            except (DataError, NoMaximumError) as error:
                told.append(f"No {what}: {error}")
        said = (str(each.message) for each in caught if each.category is RuntimeWarning)
        told += [text for text in said if "bound of " not in text]  # those are notes too

    def plots(self, draws: Mapping[str, Callable[[Any], object]]) -> list[Plot]:
        """By their titles. A point that a band lacks shows as a gap, and needs no warning."""
        plots = []
        for title, draw in with_progress(draws.items(), len(draws), None, "report", "plot"):
            with self.trying(f"plot {title!r}"), warnings.catch_warnings(action="ignore"):
                plots.append(picture(title, draw))
        return plots

    def fit(self) -> None:
        asked: dict[str | None, Any] = {}
        family, limit = self.family, self.args.limit
        self.fixed = family.checked(self.fixed, "--fixed") if family else {}
        more = {"also": self.also, "goodness": self.args.goodness, "size": self.runs}
        for group, sample in self.samples.items():
            try:
                if not sample.failures:
                    self.assumed[group] = self._bound(sample)
                    continue
                if family:
                    asked[group] = lg.fit(family, sample, "mle", self.fixed, limit=limit)
                ranking = lg.compare(sample, self.listed or None, **self.settings, **more)
            except (DataError, NoMaximumError) as error:
                if group not in asked:
                    self.unfitted[group] = str(error)
                continue
            if not family and USUAL.keys() <= ranking.failed.keys() and sample.upper.min() > 0:
                # Any family that can be fitted then assumes its shape, and nobody has chosen that.
                self.unfitted[group] = f"{ranking.failed[next(iter(USUAL))]} {_ASSUME}"
                self.shapeless.add(group)
            else:
                self.rankings[group] = ranking
        if groups := list(asked or self.rankings):
            self._choose({g: self.rankings.get(g, ()) for g in groups}, asked)
        self.requirements = list(map(self.reachable, self.requirements))

    def reachable(self, required: Requirement) -> Requirement:
        """If too few units can fail to reach a quantile, the same is asked of the survival."""
        values = (required.quantity.value(life.model) for life in self.lives.values())
        if required.as_survival and math.inf in values:
            time, share = required.as_survival
            return Requirement(lg.Survival(time), share)
        return required

    def least(self, target: Any) -> float | None:
        return next((each.least for each in self.requirements if each.quantity == target), None)

    def _bound(self, sample: Any) -> Any:
        if not self.family or len(self.fixed) != len(self.family.parameters) - 1:
            raise NoMaximumError(f"With no failures, a longer life always fits better. {_ASSUME}")
        ends = lg.weibayes(self.family, sample, self.fixed, self.args.level)
        (name,) = (name for name in self.family.parameters if name not in self.fixed)
        bound = ends[ends[0] == self.family.bounds[name][0]]
        return self.family(**self.fixed, **{name: bound})

    def _choose(self, rankings: dict[str | None, Any], asked: dict[str | None, Any]) -> None:
        whole = stacked({str(group): self.samples[group] for group in rankings})
        own = {g: {fit.family.name: fit for fit in each} for g, each in rankings.items()}
        families = {name: fit.family for each in own.values() for name, fit in each.items()}
        for name, family in families.items():
            for group, fits in own.items():  # a compound is ranked only where it is called for
                if name not in fits and family.structure:
                    with self.trying(None):
                        fits[name] = lg.fit(family, self.samples[group])
            if all(name in fits for fits in own.values()):
                self.ranked.append(Candidate(name, {g: own[g][name] for g in own}, whole))
        self.ranked.sort(key=lambda each: (getattr(each, self.args.criterion), each.aic))
        lead = Candidate(self.family.name, asked, whole) if asked else None
        if lead or self.ranked:
            self.choice = choose(self.ranked, self.args.criterion, lead)
        else:
            self.unfitted |= dict.fromkeys(rankings, "No one family could be fitted to all groups.")

    def lives_under(self, candidate: Candidate) -> dict[str | None, Any]:
        """What has the estimates and the intervals of each group's life."""
        return dict(candidate.fits)

    @cached_property
    def lives(self) -> dict[str | None, Any]:
        return self.lives_under(self.choice.lead) if self.choice else {}

    def oldest(self, group: str | None) -> float:
        sample = self.samples[group]
        ends = np.where(sample.upper < np.inf, sample.upper, sample.lower)
        return float(ends[sample.count > 0].max())

    def usual(self) -> list[Any]:
        """The quantities to give if none is asked for."""
        oldest = min(map(self.oldest, self.lives or self.samples))
        found = [lg.Quantile(0.1), lg.Quantile(0.5), lg.Mean(), lg.Survival(oldest)]
        return found if len(self.lives) < 2 else [*found[:2], found[-1]]

    @cached_property
    def wanted(self) -> list[Any]:
        """Every quantity to estimate, with those of the requirements first."""
        models = [life.model for life in self.lives.values()]
        usual = [q for q in self.usual() if all(math.isfinite(q.value(m)) for m in models)]
        required = [each.quantity for each in self.requirements]
        return list(dict.fromkeys(required + (self.quantities or usual)))

    @property
    def headlines(self) -> list[Any]:
        """The quantities that stand in the opening."""
        return self.wanted[: len({each.quantity for each in self.requirements}) or 1]

    def intervals(self, life: Any, targets: Sequence[Any], call: str = "intervals") -> Intervals:
        """By the method asked for; else calibrated, if failures are few and that can be done."""
        args, ask = self.args, getattr(life, call)
        settings = {"side": args.side, "seed": args.seed, "n_jobs": args.jobs, "size": args.size}
        found = None
        if args.interval is None and has_few_failures(fitted := life.fitted()):
            with contextlib.suppress(DataError, NoMaximumError):
                size = args.size or self._size(fitted)
                if size * (1 - args.level) >= _LEAST_BEYOND:
                    found = ask(targets, args.level, "calibrated", **settings | {"size": size})
        if found is None:
            found = ask(targets, args.level, args.interval or "likelihood", **settings)
        self.methods[found.method] = None
        self._keep_notes(found)
        table: Intervals = found
        return table

    def _keep_notes(self, found: Intervals) -> None:
        """Notes that differ only in their target, or in a number of failures, become one."""
        for note in found.notes:
            name = next((row.name for row in found if f"bound of {row.name} " in note), None)
            if name is None:
                self.problems.append(_FEW_NOTE.sub("With so few failures these", note))
            else:
                before, _, after = note.partition(f"bound of {name} ")
                self.remarks.setdefault((before, after), {})[name] = None

    def _size(self, fitted: Any) -> int:
        """The tests to simulate; none if that would take minutes."""
        width = experiment_of(fitted).width(fitted.point)
        is_slow = bool(self.args.history) or any(
            isinstance(each.columns, History) for each in self.surveys.values()
        )
        is_slow |= any(len(part.family.parameters) > 2 for part in fitted.likelihood.life.parts)
        return next((size for most, size in _SIZES[is_slow:] if width <= most), 0)

    def rows(self, life: Any, targets: Sequence[Any]) -> dict[Any, tuple[Interval, str]]:
        """Each target's interval and unit. One that has none does not stop the others."""
        found = {}
        for target in with_progress(targets, len(targets), None, "report", "interval"):
            with self.trying(f"interval for {target}"):
                table = self.intervals(life, [target])
                found[target] = table[0], table.units[0]
        return found

    @cached_property
    def answers(self) -> dict[str | None, dict[Any, tuple[Interval, str]]]:
        return {group: self.rows(life, self.wanted) for group, life in self.lives.items()}

    @cached_property
    def rivals(self) -> dict[Candidate, dict[str | None, list[Interval]]]:
        """The headlines under each family that fits about as well, by the likelihood."""
        found = {}
        for candidate in self.choice.alike if self.choice else ():
            lives = self.lives_under(candidate)
            is_positive = all(life.model.cdf(0) < _NEGATIVE for life in lives.values())
            if is_positive or (self.sample.upper <= 0).any():
                found[candidate] = {
                    group: [self._rival(life, each) for each in self.headlines]
                    for group, life in lives.items()
                }
        return found

    @cached_property
    def differences(self) -> GroupTests | None:
        """The tests of whether the groups differ. One with no failures has a say in them too."""
        if self.choice and len(self.samples) > 1:
            family = next(iter(self.choice.lead.fits.values())).family
            test = partial(lg.compare_groups, family, self.samples, self.fixed)
            with self.trying("test of whether the groups differ"):
                is_quick = len(family.parameters) < 3 and not any(family.traits.moves)
                if is_quick and self.has_few_in_a_group and len(self.sample) <= _SIZES[-1][0]:
                    with contextlib.suppress(DataError):
                        return test(size=self.runs, seed=self.args.seed)
                return test()
        return None

    @property
    def has_few_in_a_group(self) -> bool:
        is_few = (has_few_failures(life.fitted()) for life in self.lives.values())
        return any(is_few) or len(self.lives) < len(self.samples)

    @cached_property
    def fit_tests(self) -> dict[str | None, float]:
        """The p-value of the leading family's test of fit, if that was asked for."""
        found = {}
        for group, fit in self.choice.lead.fits.items() if self.choice else ():
            with self.trying("test of fit"):
                if self.args.goodness:
                    test = lg.goodness_of_fit(fit, self.runs, self.args.seed, self.args.jobs)
                    found[group] = test.p_value
        return found

    def _rival(self, life: Any, quantity: Any) -> Interval:
        value, bounds = math.nan, (math.nan, math.nan)
        with self.trying(None):
            value = quantity.value(life.model)
            if self.requirements or len(self.lives) == 1:
                bounds = life.interval(quantity, self.args.level, side=self.args.side)
        return Interval(str(quantity), value, math.nan, *bounds)
