"""A life test that can be run again at any point of its likelihood, and the runs that it gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lifegen.core.engine import likelihoods as core
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.likelihood import Likelihood, Maximum, Point
from lifegen.estimation.methods import WITHOUT_ERRORS
from lifegen.estimation.search import Findings
from lifegen.estimation.status import Status
from lifegen.models.targets import Target
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_WORK, at_most
from lifegen.support.parallel import Seed

NO_DATA = Sample([1.0], [np.inf])  # stands for the sample of a test that is still to be run
RUN_OVERHEAD = 200  # the memory that one simulated Sample takes beside its rows, in numbers


class Maxima(NamedTuple):
    """The estimates of each run: NaN where its `status` is not OK.

    `at_limit` tells the runs whose likelihood is highest at a limit; see `Fits`.
    """

    theta: Floats
    cov: Floats
    loglik: Floats
    status: NDArray[np.uint8]
    at_limit: NDArray[np.bool_]

    @classmethod
    def none(cls, runs: int, size: int) -> Maxima:
        arrays = (np.full(shape, np.nan) for shape in ((runs, size), (runs, size, size), runs))
        theta, cov, loglik = arrays
        return cls(
            theta, cov, loglik, np.full(runs, Status.INVALID, np.uint8), np.zeros(runs, bool)
        )

    @classmethod
    def together(cls, parts: Sequence[Any], places: Sequence[Sequence[int]], limit: bool) -> Maxima:
        """From the fits of summands that share nothing that is free. `limit` is an experiment's."""
        found = cls.none(len(parts[0].theta), 1 + max(map(max, places)))
        found.cov[:], found.loglik[:], found.status[:] = 0, 0, Status.OK
        for fits, at in zip(parts, map(np.array, places), strict=True):
            found.at_limit[:] |= fits.at_limit
            found.theta[:, at], found.cov[:, at[:, None], at] = fits.theta, fits.cov
            found.loglik[:] += fits.loglik
            found.status[found.ok] = fits.status[found.ok]
        found.theta[~found.ok] = found.cov[~found.ok] = np.nan
        found.cov[found.at_limit & limit] = np.nan
        return found

    def take(self, i: int, found: Findings, takes_limit: bool) -> None:
        """Fill in one run from its search."""
        best, limit = found.best, found.highest_limit
        self.status[i], self.at_limit[i] = best.status, limit is not None
        if limit and takes_limit:
            self.theta[i], self.loglik[i], self.status[i] = limit.point, limit.loglik, Status.OK
        elif not best.status:
            self.theta[i], self.loglik[i] = best.point, best.loglik
            self.cov[i].flat = best.cov

    @property
    def ok(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == Status.OK)

    @property
    def near_limits(self) -> list[int]:
        """The runs whose estimates are a point near a limit."""
        runs = np.flatnonzero(self.at_limit)
        return list(runs[self.ok[runs] & np.isnan(self.cov[runs]).all(axis=(1, 2))])

    def linearised(self, target: Target, free: list[int]) -> tuple[Floats, Floats, Floats]:
        """A target's values, their positions on its link, and the variances of those.

        An estimate on an edge is as good as known, unless it is the target or all are so.
        """
        values, positions, gradients = target.expand(self.theta)
        known = self.cov[:, free][:, :, free]
        on_edge = np.isnan(np.einsum("ijj->ij", known))
        on_edge[on_edge.all(axis=1)] = False
        on_edge[:, np.equal(free, target.coordinate)] = False
        known[on_edge[:, None] | on_edge[:, :, None]] = 0
        slopes = np.where(on_edge, 0, gradients[:, free])
        return values, positions, np.einsum("ij,ijk,ik->i", slopes, known, slopes)

    def where(self, chosen: Any) -> Maxima:
        return Maxima(*(each[chosen] for each in self))

    def fitted(self, i: int, likelihood: Likelihood, method: str) -> Fitted:
        if self.at_limit[i] and np.isnan(self.cov[i]).all():
            end = Maximum(Status.LIMIT, self.theta[i].tolist(), (), float(self.loglik[i]))
            return Fitted.near(likelihood, end, method)
        edges = np.flatnonzero(np.isnan(self.cov[i].diagonal())).tolist()
        edges = [] if method in WITHOUT_ERRORS else edges
        found = self.theta[i].tolist(), self.cov[i], float(self.loglik[i])
        return Fitted(likelihood, *found, edges, method)


class Runs:
    """Simulated tests, whose rows are in `batch`."""

    batch: Batch

    def __len__(self) -> int:
        return len(self.batch)

    def __getitem__(self, chosen: Any) -> Self:
        """Some of the runs, by a slice or an array."""
        raise NotImplementedError

    def likelihood(self, i: int) -> Likelihood:
        """The likelihood of one run. It is a DataError if that is invalid."""
        raise NotImplementedError

    def fit(self, method: str = "mle", loglik: bool = True) -> Maxima:
        """Without `loglik`, methods for which that takes another pass leave it NaN."""
        raise NotImplementedError

    def fit_together(self, methods: Sequence[str]) -> dict[str, Maxima]:
        """The fits, with no log-likelihoods, by those methods that can share their work."""
        return {}

    def log_survival(self, points: Floats, times: Floats) -> Floats:
        """For each run, under its own row of points: the log survival at each row's time."""
        raise NotImplementedError

    def likelihoods(self) -> Iterator[Likelihood | None]:
        for i in range(len(self)):
            try:
                yield self.likelihood(i)
            except DataError:
                yield None

    def compiled(self, around: Point) -> Iterator[core.Likelihood | None]:
        return (None if each is None else each.compile(around) for each in self.likelihoods())


class Experiment:
    """The runs have the coordinates and the targets of `likelihood`."""

    likelihood: Likelihood
    limit = False  # whether a limit is a run's estimate; it is set before `prepare`

    def width(self, point: Point) -> int:
        """About how many numbers one run takes."""
        raise NotImplementedError

    def draw(self, point: Point, size: int, seed: Seed) -> Runs:
        raise NotImplementedError

    def draw_alike(self, point: Point, size: int, seed: Seed, chosen: Any) -> Runs:
        """Some of `size` runs, which use the same random numbers at any point."""
        return self.draw(point, size, seed)[chosen]

    def chunk_size(self, point: Point) -> int:
        """Runs in a chunk. Each chunk has its own seed, so seeded results depend on this."""
        return min(max(200_000 // self.width(point), 1), 250)

    def prepare(self, method: str) -> None:
        """Make ready to fit by a method of `lg.fit`, or say why that cannot be done."""
        if method != "mle":
            raise DataError(
                f"method {method!r} is for one plain sample. For a regression, failure modes or "
                "several samples, use 'mle' or a Bayes estimator."
            )

    def check_work(self, point: Point, size: int) -> None:
        work = size * self.width(point)
        at_most("size times the numbers in a run", work, MOST_WORK, "Ask for a smaller size")
