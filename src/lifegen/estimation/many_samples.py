"""Fit a whole batch of samples at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifegen.core.likelihood.rows import Data
from lifegen.core.solvers.batch import by_rows, by_times, fit_all, logliks
from lifegen.core.solvers.lanes import fit_lanes
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.models.family import Family
from lifegen.samples.batch import Batch, batch_of, batch_under
from lifegen.samples.positions import Positions, layout_positions
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import (
    Inspection,
    Layout,
    Ordered,
    RandomCensoring,
    RandomRemovals,
    Rows,
    Ruled,
    Scheme,
    as_layout,
    as_scheme,
)
from lifegen.samples.simulation import certain_failures, is_matrix
from lifegen.support.arguments import Floats, floats, yes_or_no
from lifegen.support.errors import DataError
from lifegen.support.parallel import run_chunks
from lifegen.support.tables import Reported, Table, plural

from .closed_form.equations import Equations, free_coordinates
from .closed_form.ranks import check_paper, fit_lines, ranked, unranked
from .closed_form.solve import equations_for
from .distances import check_scheme, pulled, pulled_pattern, pulls
from .estimate import unknown_cov
from .methods import CLOSED_FORMS, DISTANCES, RANKS, WITHOUT_ERRORS, method_name, score_of
from .spacings import UNTIMED, spaced, spaced_pattern
from .status import Status

_GLANCE = 256  # if a method applies to none of so many first samples, it is an error
_LANE_LIMIT = 200  # seen failures, beyond which one sample fills the vectors by itself


@dataclass(frozen=True, repr=False, eq=False)
class Fits(Reported):
    """Estimates for each sample of a batch, NaN where its `status` is not `lg.Status.OK`.

    `theta`, `cov` and `loglik` have the estimates, their covariance and the log-likelihood of each.
    `at_limit` tells the samples whose likelihood is highest at a limit. With `limit=True` those
    have a point near it, and no standard errors; without, they have a lower peak or no estimate.
    """

    family: Family
    method: str
    theta: Floats
    cov: Floats
    loglik: Floats
    status: NDArray[np.uint8]
    at_limit: NDArray[np.bool_] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.at_limit is None:
            self.__dict__["at_limit"] = self.status == Status.LIMIT

    @property
    def params(self) -> dict[str, Floats]:
        """An array of estimates for each parameter, by name."""
        return dict(zip(self.family.parameters, self.theta.T, strict=True))

    @property
    def se(self) -> dict[str, Floats]:
        """Their standard errors, likewise."""
        return {name: np.sqrt(self.cov[:, j, j]) for j, name in enumerate(self.family.parameters)}

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each sample has an estimate."""
        return np.asarray(self.status == Status.OK)

    def __len__(self) -> int:
        return len(self.status)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles call the estimates `_theta`, and have no `at_limit`."""
        self.__dict__.update({name.lstrip("_"): value for name, value in state.items()})
        self.__post_init__()

    def table(self) -> Table:
        rows = [
            [name, *np.quantile(values[self.ok], [0.05, 0.5, 0.95])]
            for name, values in (self.params.items() if self.ok.any() else ())
        ]
        lost = reasons(np.bincount(self.status, minlength=len(Status)))
        kept = np.count_nonzero(self.at_limit & self.ok)
        return Table(
            [f"{self.family.name} by {self.method}, {plural(len(self), 'sample')}"],
            ["parameter", "5%", "median", "95%"],
            rows,
            [
                *(f"{count:,} with no estimate: {reason}" for reason, count in lost.items()),
                *[f"{kept:,} with an estimate have their supremum at a limit"] * bool(kept),
            ],
        )


def reasons(counts: NDArray[Any]) -> dict[str, int]:
    """From a count for each status, those of the failures that occurred."""
    return {status.name: int(counts[status]) for status in Status if status and counts[status]}


class Fitter(NamedTuple):
    """One method made ready for one scheme. It pickles, so it can go to a worker."""

    family: Family
    method: str
    held: list[float]
    scheme: Scheme | None
    layout: Layout | None
    equations: Equations | None  # the estimator, or the start of a vectorised Newton iteration
    limit: bool = False  # whether a limit is an estimate
    positions: Positions | None = None  # of the layout's failures, for a method that takes them

    @property
    def fixed(self) -> dict[str, float]:
        return {n: v for n, v in zip(self.family.parameters, self.held, strict=True) if v == v}

    def fit(self, data: Floats | Batch, loglik: bool = True) -> Fits:
        """Without `loglik`, methods for which that takes another pass leave it NaN."""
        if self.method in WITHOUT_ERRORS:
            fits = self._lines(data) if self.method in RANKS else self._solve(data, loglik)
            if not self.limit:  # a local minimum beside a lower limit can be a very poor fit
                _refuse(fits, fits.ok & fits.at_limit, Status.LIMIT)
            fits.cov[:] = unknown_cov(self.held)
            fits.cov[~fits.ok | fits.at_limit] = np.nan
            if loglik and self.method in RANKS:
                fits.loglik[:] = self._logliks(data, fits)
            return fits
        if self.method != "bcmle":
            return self._solve(data, loglik)
        fits = self._corrected(data)
        fits.loglik[:] = np.nan
        # Only a support that moves can leave a corrected estimate with impossible data.
        if loglik or any(self.family.traits.moves):
            fits.loglik[:] = self._logliks(data, fits)
            _refuse(fits, fits.ok & ~np.isfinite(fits.loglik))
        return fits

    def rows(self, times: Floats) -> Rows:
        if isinstance(self.scheme, Ruled):
            return self.scheme.rows(times)
        assert self.layout is not None
        return self.layout.rows(times)

    def batch(self, data: Floats | Batch) -> Batch:
        """The samples as rows. One whose times are out of order is invalid."""
        if isinstance(data, Batch):
            return data
        lower, upper, count = self.rows(data)
        lower[~(data[:, 1:] >= data[:, :-1]).all(axis=1)] = np.nan
        return batch_under(self.scheme, lower, upper, count)

    def _solve(self, data: Floats | Batch, loglik: bool = True) -> Fits:
        """By a closed form; or for the highest likelihood or product of spacings, or a distance."""
        if isinstance(data, Batch) or self.layout is None or self.family.structure:
            return self._by_rows(self.batch(data), loglik)
        kernels, method, layout = self.family.kernels, self.method, self.layout
        iterate, is_other = method not in CLOSED_FORMS, method in ("mps", *DISTANCES)
        counts = pulls(self.positions, method)[:, 0] if self.positions else None
        if self.equations is None:
            pattern = spaced_pattern(layout) if method == "mps" else _pattern(layout)
            pattern = pattern if counts is None else pulled_pattern(counts, method)
            fits = self._wrap(fit_all(kernels, by_times(pattern, data), self.held, self.limit))
            undecided = fits.status == Status.INVALID
            if method == "mps":  # a failure at an end of the support has no spacing beyond it
                undecided |= fits.status == Status.OUTSIDE
            if is_other:
                fits.loglik[:] = self._logliks(data, fits) if loglik else np.nan
        else:
            how = iterate, loglik or not is_other, method == "mps", counts, score_of(method)
            (found,) = fit_lanes(kernels, layout, [self.equations], data, self.held, *how)
            fits, undecided = self._wrap(found), found.status
            if counts is not None:  # a step may end on a saddle
                undecided = undecided | np.isnan(fits.cov[:, 0, 0] + fits.cov[:, -1, -1])
            if is_other and not loglik:
                fits.loglik[:] = np.nan
        if iterate and len(left := np.flatnonzero(undecided)):
            if counts is not None and self.equations is not None:  # many, so spare their rows
                again = self._replace(equations=None)._solve(data[left], loglik)
            else:
                again = self._by_rows(self.batch(data[left]), loglik)
            for name in _ARRAYS:
                getattr(fits, name)[left] = getattr(again, name)
        return fits

    def _by_rows(self, data: Batch, loglik: bool) -> Fits:
        rows, score = (
            stand_ins(self.family, data, self.held, self.method),
            score_of(self.method),
        )
        if self.family.structure:
            from .compound import fit_compounds

            found = fit_compounds(self.family, rows, self.held, self.limit, score)
            fits = Fits(self.family, self.method, *found)
        else:
            samples = by_rows(*rows.columns(), score)
            fits = self._wrap(fit_all(self.family.kernels, samples, self.held, self.limit))
        if rows is not data:
            fits.loglik[:] = self._logliks(data, fits) if loglik else np.nan
        return fits

    def _lines(self, data: Floats | Batch) -> Fits:
        family, fixed, size = self.family, self.fixed, len(self.held)
        if isinstance(data, Batch) or self.positions is None:
            found = ranked(family, self.batch(data), fixed)
            theta, status = fit_lines(family, found, found.times, fixed, self.method)
        else:
            theta, status = fit_lines(family, self.positions, data, fixed, self.method)
        cov, loglik = np.empty((len(data), size, size)), np.full(len(data), np.nan)
        return Fits(family, self.method, theta, cov, loglik, status)

    def _logliks(self, data: Floats | Batch, fits: Fits) -> Any:
        if isinstance(data, Batch) or self.layout is None or self.layout.unseen[1:].any():
            samples = by_rows(*self.batch(data).columns())
        else:
            samples = by_times(_pattern(self.layout), data)
        return logliks(self.family.kernels, samples, fits.theta)

    def _corrected(self, data: Floats | Batch) -> Fits:
        from .corrected import corrected, scheme_for

        fits, family, fixed = self._solve(data), self.family, self.fixed
        scheme = self.scheme or getattr(data, "scheme", None)
        groups: dict[Scheme, list[int]] = {}
        for i in np.flatnonzero(fits.ok).tolist():
            groups.setdefault(scheme or scheme_for(family, data[i], fixed), []).append(i)
        for each, members in groups.items():
            fits.theta[members] = corrected(family, fits.theta[members], each, fixed)
        _refuse(fits, fits.ok & np.isnan(fits.theta).any(axis=1))
        return fits

    def _wrap(self, results: Any) -> Fits:
        status, at_limit = results.status, results.at_limit
        if self.limit and at_limit is not None:
            status[at_limit] = Status.OK
        arrays = results.theta, results.cov, results.loglik, status, at_limit
        return Fits(self.family, self.method, *arrays)


_ARRAYS = ("theta", "cov", "loglik", "status", "at_limit")


def closed_forms(fitters: Sequence[Fitter], data: Floats | Batch) -> dict[str, Fits]:
    """The fits of those `fitters` that need no iteration, by method, in one pass over the data.

    The fitters must differ in their methods alone. The log-likelihoods are NaN.
    """
    chosen = [each for each in fitters if each.method in CLOSED_FORMS]
    if not chosen or isinstance(data, Batch) or (layout := chosen[0].layout) is None:
        return {}
    systems = [each.equations for each in chosen if each.equations is not None]
    found = fit_lanes(chosen[0].family.kernels, layout, systems, data, chosen[0].held, False, False)
    return {each.method: each._wrap(fits) for each, fits in zip(chosen, found, strict=True)}


def stand_ins(
    family: Family, batch: Batch, held: Sequence[float], method: str, strict: bool = False
) -> Batch:
    """The rows on which a method's solver works. `strict` refuses if it applies to no sample."""
    if method in DISTANCES:
        return pulled(family, batch, held, method, strict)
    return spaced(family, batch, held, strict) if method == "mps" else batch


def _pattern(layout: Layout) -> Data:
    return Data(*layout.rows(np.arange(len(layout.removals), dtype=float)))


def _refuse(fits: Fits, samples: NDArray[np.bool_], status: Status = Status.NO_ROOT) -> None:
    fits.theta[samples] = fits.cov[samples] = fits.loglik[samples] = np.nan
    fits.status[samples] = status


def prepare(
    family: Family, scheme: Scheme | None, method: str, fixed: dict[str, float], limit: bool = False
) -> Fitter:
    layout, equations = scheme.layout() if isinstance(scheme, Ordered) else None, None
    if method in CLOSED_FORMS:
        free_coordinates(family, fixed, method)
        equations = equations_for(family, as_layout(scheme, method), method, fixed)
    elif method == "mps" and isinstance(scheme, Inspection):
        raise DataError(UNTIMED)
    elif method in RANKS:
        check_paper(family, fixed, method)
        if isinstance(scheme, Inspection):
            raise unranked(method, "An inspection test does not time them")
    elif layout is not None and len(layout.removals) <= _LANE_LIMIT and family.traits.plain:
        try:
            equations = equations_for(family, layout, "amle", fixed)
        except DataError:
            equations = None  # no start: each sample is fitted on its own
    if method in DISTANCES:
        check_scheme(family, scheme, method)
    limit = limit and method in ("mle", "mps", *DISTANCES)
    found = layout_positions(layout) if layout and method in WITHOUT_ERRORS else None
    return Fitter(family, method, family.held(fixed), scheme, layout, equations, limit, found)


def chunk_size(family: Family, scheme: Scheme | None, width: int) -> int:
    """Samples in a chunk: some milliseconds of work, whatever the number of workers.

    Each chunk of a study has its own seed, so another size would change every seeded result.
    """
    most = 4096 if not family.standardized else 16384 if isinstance(scheme, Ordered) else 512
    return max(1, min(32 if family.structure else most, 2**18 // max(width, 1)))


def fit_many(
    family: FamilyLike,
    scheme: Scheme | None,
    times: Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    *,
    variant: int | None = None,
    n_jobs: int | None = None,
    limit: bool = False,
) -> Fits:
    """Fit every sample of a batch. One that has no estimate gets a status, and the rest go on.

    `times` is what `lg.simulate` gives, or a sequence of what `scheme.sample` takes. For a `Batch`
    or a sequence of Samples, `scheme` may be None. `method`, `variant` and `limit` are as in
    `lg.fit`.
    """
    family = find_family(family)
    method = method_name(method, variant)
    checked = {} if fixed is None else family.checked(fixed, "fixed")
    scheme = None if scheme is None else as_scheme(scheme)
    fitter = prepare(family, scheme, method, checked, yes_or_no("limit", limit))
    data = _as_data(scheme, times)
    if method in CLOSED_FORMS and isinstance(data, Batch):
        raise DataError(
            f"method {method!r} takes an array of failure times. Give one, or use 'mle'."
        )
    if method in RANKS and isinstance(data, Batch):
        ranked(family, data[:_GLANCE], checked, refusing=method)
    elif isinstance(data, Batch):
        stand_ins(family, data[:_GLANCE], fitter.held, method, strict=True)
    step = chunk_size(family, scheme, (data.lower if isinstance(data, Batch) else data).shape[1])
    if len(family.parameters) <= 2 and not family.standardized:
        step *= 4  # these fits are so quick that the searches which audit each chunk would show
    starts = range(0, max(len(data), 1), step)
    chunks = ((data[start : start + step],) for start in starts)
    parts = list(run_chunks(fitter.fit, chunks, len(starts), n_jobs, progress=False))
    if len(parts) == 1:
        return parts[0]
    joined = (np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS)
    return Fits(family, method, *joined)


def _as_data(scheme: Scheme | None, times: Any) -> Floats | Batch:
    if isinstance(times, Batch):
        if scheme is not None and times.scheme not in (None, scheme):
            raise DataError(
                f"This batch comes from {times.scheme}, not {scheme}. Give that scheme."
            )
        return times
    listed = isinstance(times, Sequence | np.ndarray) and not isinstance(times, str)
    if isinstance(times, Sequence) and times and all(isinstance(each, Sample) for each in times):
        shared = {each.scheme for each in times}
        return batch_under(shared.pop() if len(shared) == 1 else None, *batch_of(times).columns())
    if is_matrix(scheme):
        array, seen = floats("times", times), certain_failures(scheme)
        if array.ndim != 2 or array.shape[1] != seen:
            raise DataError(
                f"times has the shape {array.shape}, but {type(scheme).__name__} records "
                f"{seen} failure times here. Give the shape (samples, {seen})."
            )
        return array
    if isinstance(scheme, RandomRemovals | RandomCensoring):
        raise DataError(
            f"times is not a batch: under {type(scheme).__name__}, times do not say who left. "
            "Give what lg.simulate returns, or a list of the scheme's Samples."
        )
    if scheme is None or not listed or any(np.ndim(each) != 1 for each in times):
        raise DataError(
            "times is not a batch. Give what lg.simulate returns, a list of Samples, or a scheme "
            "and a list of what its `sample` method takes."
        )
    return batch_of([_sample_or_none(scheme, recorded) for recorded in times])


def _sample_or_none(scheme: Scheme, recorded: Any) -> Sample | None:
    try:
        return scheme.sample(recorded)
    except DataError:
        return None
