"""Apply a study's Bayes estimators to simulated tests.

Most runs take the rough posteriors of bayes/many.py. A run is integrated in full if those are in
doubt, and so are the flattest, where an expectation is likeliest not to exist.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lifegen.core.tally import tally
from lifegen.estimation.status import Status
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

from .bayes.approximate import ApproximateEstimator
from .bayes.approximation import smooth_density
from .bayes.density import Density
from .bayes.losses import Balanced, Loss, parts_of
from .bayes.many import Wanted, can_share, rough_results
from .bayes.marginal import NoExpectationError
from .bayes.modes import Likelihoods
from .bayes.posterior import ImproperError, integrate
from .bayes.priors import Prior
from .experiments.base import Runs
from .performance import NO_INTERVAL
from .trials import Subject, Tallies

_POINTS = 1000  # that a full posterior is worth: its error is then lost in that of the simulation
_FEW_RUNS = 8  # so few are all integrated in full
_PILOTS = 2  # of the flattest runs; and of the sharpest, if those lack an expectation
_PATIENCE = 10  # further runs that must have every expectation, once some run has lacked one
_AGREEMENT = 0.05  # of an interval's length, between a rough estimate and a full one


class Bayesian(NamedTuple):
    """The estimators that share one prior, and so one posterior in each run."""

    priors: dict[str, Prior]
    losses: dict[str, Loss]  # by the method's name
    kinds: tuple[str, ...]

    @property
    def groups(self) -> list[tuple[dict[str, Prior], dict[str, Loss]]]:
        return [(self.priors, self.losses)]

    def apply(
        self, subject: Subject, runs: Runs, seed: np.random.SeedSequence, keep: int
    ) -> Tallies:
        results = _Results(self, subject, runs, np.random.default_rng(seed))
        if len(runs) <= _FEW_RUNS or not results.take_rough():
            for i in range(len(runs)):
                results.integrate(i)
        bounds = np.split(results.table[..., len(results.losses) :], len(self.kinds), axis=2)
        found = dict(zip(results.losses, np.moveaxis(results.table, 2, 0), strict=False))
        if any(isinstance(loss, Balanced) for loss in self.losses.values()):
            points, no_mle = _mles(subject, runs, on_edges=True)
            mles = np.column_stack([target.values(points) for target in subject.targets])
            no_mle = np.where(results.lost == "", no_mle, results.lost)
            mles[no_mle != ""] = np.nan
        tallies = Tallies({}, {}, {})
        for method, loss in self.losses.items():
            if isinstance(loss, Balanced):
                estimates, lost = loss.mixed(mles, *(found[part] for part in loss.parts)), no_mle
            else:
                estimates, lost = found[loss], results.lost
            tallies.lost[method] = Counter(filter(None, lost))
            for kind, own in zip(self.kinds, bounds, strict=True):
                tallies.by_interval[method, kind] = tally(estimates, subject.truths, own, keep=keep)
        return tallies


class Approximate(NamedTuple):
    """The approximate estimators, under each prior. They share each run's MLE."""

    groups: Sequence[tuple[dict[str, Prior], dict[str, ApproximateEstimator]]]
    kinds: tuple[str, ...] = (NO_INTERVAL,)

    def apply(
        self, subject: Subject, runs: Runs, seed: np.random.SeedSequence, keep: int
    ) -> Tallies:
        (points, no_mle), tallies = _mles(subject, runs, on_edges=False), Tallies({}, {}, {})
        kept, shape = np.flatnonzero(no_mle == ""), (len(runs), len(subject.targets))
        compiled = runs[kept].compiled(subject.point) if len(kept) else ()
        likelihoods = Likelihoods([each for each in compiled if each is not None])
        for priors, estimators in self.groups:
            found = {}
            for kind in {each.approximation for each in estimators.values()} if len(kept) else ():
                density = smooth_density(runs.likelihood(kept[0]), priors)
                found[kind] = kind(density, likelihoods, points[kept])
            for method, each in estimators.items():
                estimates, lost = np.full(shape, np.nan), no_mle.copy()
                if own := found.get(each.approximation):
                    lost[kept] = own.lost
                    for k, target in enumerate(subject.targets):
                        estimates[kept, k] = own.estimates(target, each.loss).estimate
                tallies.lost[method] = Counter(filter(None, lost))
                tallies.by_interval[method, NO_INTERVAL] = tally(
                    estimates, subject.truths, np.full((*shape, 2), np.nan), keep=keep
                )
        return tallies


def _mles(subject: Subject, runs: Runs, on_edges: bool) -> tuple[Floats, Any]:
    """Each run's MLE; and why it has none that will do, or else "". A limit is none."""
    fits = runs.fit("mle", loglik=False)
    lost = np.array([Status(code).name if code else "" for code in fits.status.tolist()], object)
    if not on_edges:
        errors = np.einsum("ijj->ij", fits.cov)[:, subject.free]
        lost[fits.ok & np.isnan(errors).any(axis=1)] = "ON_EDGE"
    lost[fits.near_limits] = Status.LIMIT.name
    return np.where(lost[:, None] == "", fits.theta, subject.point), lost


class _Results:
    """`table` has, for each run and target, each estimate and then the bounds of each interval.

    The estimates are those of `losses`, the parts of the estimators' own. `lost` says why a run has
    no posterior.
    """

    def __init__(
        self, estimators: Bayesian, subject: Subject, runs: Runs, rng: np.random.Generator
    ) -> None:
        self.priors, losses, self.kinds = estimators
        self.losses = list(dict.fromkeys(x for loss in losses.values() for x in parts_of(loss)))
        self.subject, self.runs, self.rng = subject, runs, rng
        cells = len(self.losses) + 2 * len(self.kinds)
        self.table = np.full((len(runs), len(subject.targets), cells), np.nan)
        self.is_full = np.zeros(len(runs), bool)
        self.lost = np.full(len(runs), "", object)

    def integrate(self, i: int) -> Floats:
        """Put a run's results from its whole posterior in the table, and return them."""
        row: Floats = self.table[i]
        if self.is_full[i]:
            return row
        row[:], self.is_full[i] = np.nan, True
        try:
            posterior = integrate(self.runs.likelihood(i), self.priors, _POINTS, self.rng)
        except DataError as error:
            self.lost[i] = "IMPROPER" if isinstance(error, ImproperError) else "OUTSIDE"
            return row
        for cells, target in zip(row, self.subject.targets, strict=True):
            try:
                marginal = posterior.marginal(target.name, target, _POINTS)
            except NoExpectationError:
                continue
            limits = [marginal.limits(self.subject.level, kind == "hpd") for kind in self.kinds]
            cells[len(self.losses) :] = np.concatenate(limits)
            for m, loss in enumerate(self.losses):
                try:
                    cells[m] = marginal.estimate(loss).value
                except NoExpectationError:
                    continue
        return row

    def take_rough(self) -> bool:
        """Fill the table, with few runs in full. Return False if that cannot be trusted."""
        spread = self._fill_roughly()
        if spread is None:
            return False
        rough, order = self.table.copy(), np.argsort(-spread)[: np.isfinite(spread).sum()]
        if len(order) < len(rough) / 2:
            return False
        # What neither the flattest run nor the sharpest have, such as a LINEX estimate that
        # outgrows its prior, no run has.
        absent = np.isnan(self.integrate(order[0]))
        for i in order[-_PILOTS:] if absent.any() else ():
            absent &= np.isnan(self.integrate(i))
        if absent[:, -1].any():
            return False
        needed = _PILOTS
        for done, i in enumerate(order):
            if done == needed:
                break
            if (np.isnan(self.integrate(i)) != absent).any():
                needed = 2 * done + _PATIENCE
        first = len(self.losses)
        lengths = rough[..., first + 1, None] - rough[..., first, None]
        if (np.abs(self.table - rough)[..., :first] > _AGREEMENT * lengths).any():
            return False
        self.table[~self.is_full[:, None, None] & absent] = np.nan
        for i in np.flatnonzero((np.isnan(rough) & ~absent).any(axis=(1, 2))).tolist():
            self.integrate(i)
        return True

    def _fill_roughly(self) -> Floats | None:
        """Return the spread of each run's posterior. That and its results are NaN if in doubt."""
        subject = self.subject
        compiled = list(self.runs.compiled(subject.point))
        valid = [i for i, run in enumerate(compiled) if run is not None]
        if not valid or not can_share(self.runs.likelihood(valid[0]), self.priors):
            return None
        density = Density(self.runs.likelihood(valid[0]), self.priors)
        runs = [run for run in compiled if run is not None]
        shortest = [kind == "hpd" for kind in self.kinds]
        wanted = Wanted(subject.targets, self.losses, subject.level, shortest)
        spread = np.full(len(compiled), np.nan)
        self.table[valid], spread[valid] = rough_results(
            density, runs, subject.point, wanted, self.rng
        )
        return spread
