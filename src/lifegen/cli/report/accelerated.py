"""An accelerated test as the subject of a report."""

from __future__ import annotations

import argparse
import contextlib
from functools import cached_property
from typing import Any

import lifegen as lg
from lifegen.inference.leading import USUAL, Candidate, choose
from lifegen.inference.ratio_tests import RatioTest
from lifegen.models.stress.columns import distinct_rows
from lifegen.models.stress.scaling import allows_negative
from lifegen.support.errors import DataError, NoMaximumError

from ..stresses import Stresses
from .subjects import Subject


class Accelerated(Subject):
    """Its life is that at the use condition, or else at the tested one where it is longest."""

    def __init__(self, args: argparse.Namespace, given: Stresses) -> None:
        super().__init__(args, given.readings)
        self.given = given

    def fit(self) -> None:
        first, listed = None, self.listed
        usual = list(map(lg.family, USUAL))
        for family in [self.family] if self.family else [*(listed or usual), *self.also]:
            try:
                first = self.given.fit(family, None, self.fixed)
                break
            except NoMaximumError as error:
                self.unfitted.setdefault(None, str(error))
        if first is None:
            return
        self.unfitted.clear()
        self.condition = self.given.use(first) or self._mildest(first)
        self.condition = first.at(self.condition).condition
        if not self.given.shapes:
            built_in = [f for f in map(lg.family, lg.families()) if not allows_negative(f)]
            families = [*(listed or built_in), *self.also] if listed or self.also else None
            with self.trying("ranking"):
                self.rankings[None] = first.compare(families, **self.settings)
        fits = self.rankings.get(None, [first])
        self.ranked = [Candidate(fit.family.name, {None: fit}, self.sample) for fit in fits]
        asked = Candidate(first.family.name, {None: first}, self.sample) if self.family else None
        self.choice = choose(self.ranked, self.args.criterion, asked)
        self.requirements = list(map(self.reachable, self.requirements))

    @staticmethod
    def _mildest(fit: Any) -> Any:
        levels = distinct_rows(fit.columns)[0]
        lives = {}
        for place, level in enumerate(levels):
            with contextlib.suppress(DataError):  # a ramp may start where nothing ages
                lives[place] = fit.model_at(level).ppf(0.01)
        return levels[max(lives, key=lives.__getitem__, default=0)]

    @property
    def regression(self) -> Any:
        assert self.choice is not None
        return self.choice.lead.fits[None]

    def lives_under(self, candidate: Candidate) -> dict[str | None, Any]:
        return {None: candidate.fits[None].at(self.condition)}

    @cached_property
    def checks(self) -> dict[str, RatioTest | str]:
        """The test of each assumption, or why there is none."""
        fit, found = self.regression, dict[str, RatioTest | str]()
        tests = {f"the relation {self.given.terms}": fit.lack_of_fit}
        if fit.history is None and not self.given.shapes:
            tests["one shape at every stress"] = fit.common_shape
        for name, test in tests.items():
            try:
                found[name] = test()
            except (DataError, NoMaximumError) as error:
                found[name] = str(error)
        return found

    def usual(self) -> list[Any]:
        return super().usual()[:3]
