"""Fit a whole batch of samples at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifegen.core.solvers.batch import fit_rows
from lifegen.core.solvers.lanes import fit_lanes
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.models.family import Family
from lifegen.samples.batch import Batch, batch_of
from lifegen.samples.sample import Sample
from lifegen.samples.schemes import (
    Adaptive,
    Flexible,
    Layout,
    Ordered,
    Rows,
    Scheme,
    as_layout,
    as_scheme,
)
from lifegen.support.arguments import Floats, floats
from lifegen.support.errors import DataError
from lifegen.support.parallel import run_chunks
from lifegen.support.tables import Reported, Table, plural

from .closed_form.equations import Equations, free_coordinates
from .closed_form.solve import equations_for
from .one_sample import method_name
from .status import Status

_LANE_LIMIT = 200  # seen failures, beyond which one sample fills the vectors by itself


@dataclass(frozen=True, repr=False, eq=False)
class Fits(Reported):
    """Estimates for each sample of a batch, NaN where its `status` is not `lg.Status.OK`."""

    family: Family
    method: str
    theta: Floats
    cov: Floats
    loglik: Floats
    status: NDArray[np.uint8]

    @property
    def params(self) -> dict[str, Floats]:
        return dict(zip(self.family.parameters, self.theta.T, strict=True))

    @property
    def se(self) -> dict[str, Floats]:
        return {name: np.sqrt(self.cov[:, j, j]) for j, name in enumerate(self.family.parameters)}

    @property
    def ok(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == Status.OK)

    def __len__(self) -> int:
        return len(self.status)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles call the estimates `_theta`."""
        self.__dict__.update({name.lstrip("_"): value for name, value in state.items()})

    def table(self) -> Table:
        rows = [
            [name, *np.quantile(values[self.ok], [0.05, 0.5, 0.95])]
            for name, values in (self.params.items() if self.ok.any() else ())
        ]
        lost = reasons(np.bincount(self.status, minlength=len(Status)))
        return Table(
            [f"{self.family.name} by {self.method}, {plural(len(self), 'sample')}"],
            ["parameter", "5%", "median", "95%"],
            rows,
            [f"{count:,} with no estimate: {reason}" for reason, count in lost.items()],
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

    def fit(self, data: Floats | Batch) -> Fits:
        kernels = self.family.kernels
        if isinstance(data, Batch):
            return self._wrap(fit_rows(kernels, *data.columns(), self.held))
        if self.layout is None or self.equations is None:
            return self._one_by_one(data)
        iterate = self.method == "mle"
        fits = self._wrap(fit_lanes(kernels, self.layout, self.equations, data, self.held, iterate))
        left = np.flatnonzero(fits.status)
        if iterate and len(left):
            again = self._one_by_one(data[left])
            for name in _ARRAYS:
                getattr(fits, name)[left] = getattr(again, name)
        return fits

    def rows(self, times: Floats) -> Rows:
        if isinstance(self.scheme, Flexible | Adaptive):
            return self.scheme.rows(times)
        assert self.layout is not None
        return self.layout.rows(times)

    def _one_by_one(self, times: Floats) -> Fits:
        lower, upper, count = self.rows(times)
        lower[~(times[:, 1:] >= times[:, :-1]).all(axis=1)] = np.nan
        return self._wrap(fit_rows(self.family.kernels, lower, upper, count, None, self.held))

    def _wrap(self, results: Any) -> Fits:
        arrays = results.theta, results.cov, results.loglik, results.status
        return Fits(self.family, self.method, *arrays)


_ARRAYS = ("theta", "cov", "loglik", "status")


def prepare(family: Family, scheme: Scheme | None, method: str, fixed: dict[str, float]) -> Fitter:
    layout, equations = scheme.layout() if isinstance(scheme, Ordered) else None, None
    if method != "mle":
        free_coordinates(family, fixed, method)
        equations = equations_for(family, as_layout(scheme, method), method, fixed)
    elif layout is not None and len(layout.removals) <= _LANE_LIMIT and family.traits.plain:
        try:
            equations = equations_for(family, layout, "amle", fixed)
        except DataError:
            equations = None  # no start: each sample is fitted on its own
    return Fitter(family, method, family.held(fixed), scheme, layout, equations)


def chunk_size(family: Family, scheme: Scheme | None, width: int) -> int:
    """Samples in a chunk: some milliseconds of work, whatever the number of workers."""
    quick = family.standardized and isinstance(scheme, Ordered)
    return max(1, min(16384 if quick else 512, 2**18 // max(width, 1)))


def fit_many(
    family: FamilyLike,
    scheme: Scheme | None,
    times: Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    *,
    variant: int | None = None,
    n_jobs: int | None = None,
) -> Fits:
    """Fit every sample of a batch. One that has no estimate gets a status, and the rest go on.

    `times` is what `lg.simulate` gives, or a sequence of what `scheme.sample` takes. For a `Batch`
    or a sequence of Samples, `scheme` may be None.
    """
    family = find_family(family)
    method = method_name(method, variant)
    checked = {} if fixed is None else family.checked(fixed, "fixed")
    scheme = None if scheme is None else as_scheme(scheme)
    fitter = prepare(family, scheme, method, checked)
    data = _as_data(scheme, times)
    if method != "mle" and isinstance(data, Batch):
        raise DataError(
            f"method {method!r} takes an array of failure times. Give one, or use 'mle'."
        )
    step = chunk_size(family, scheme, (data.lower if isinstance(data, Batch) else data).shape[1])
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
        return batch_of(times)
    if isinstance(scheme, Ordered | Flexible | Adaptive):
        array = floats("times", times)
        if array.ndim != 2 or array.shape[1] != scheme.seen:
            raise DataError(
                f"times has the shape {array.shape}, but {type(scheme).__name__} records "
                f"{scheme.seen} failure times here. Give the shape (samples, {scheme.seen})."
            )
        return array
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
