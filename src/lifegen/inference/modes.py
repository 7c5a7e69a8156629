"""Known failure modes: fit each with the others' failures as survivors, and join them in series.

If some failures are not timed, the modes are fitted together.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Self

import numpy as np
from numpy.typing import ArrayLike

from lifegen.estimation.criteria import Criteria
from lifegen.estimation.estimate import Estimate
from lifegen.estimation.fitted import Fitted, set_bits
from lifegen.estimation.limits import limit_at, with_limit
from lifegen.estimation.one_sample import E, estimate
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.estimation.tied_modes import TiedModesLikelihood, are_untimed
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.models.compound import competing
from lifegen.models.family import Family, Model
from lifegen.models.series import Series
from lifegen.reading import read_with
from lifegen.samples.sample import (
    Sample,
    Scheme,
    check_no_options,
    check_order,
    with_scheme,
    with_source,
)
from lifegen.support.arguments import Floats, Integers
from lifegen.support.columns import as_array, widened
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.tables import Reported, Table, with_unit

from .misfit import misfit


@dataclass(frozen=True, eq=False)
class Tied:
    """The one fit of modes whose failures are not all timed. See TiedModesLikelihood."""

    names: tuple[str, ...]
    sample: Sample
    modes: Integers
    cov: Floats
    loglik: float


@dataclass(frozen=True, repr=False)
class System(Criteria, Reported, Generic[E]):
    """The `fits` of the modes in `names`, as in `modes["wear"]`, and the life of the whole.

    A unit fails by whichever mode comes first, and the modes are taken to be independent.
    """

    names: tuple[str, ...]
    fits: tuple[E, ...]
    removed: tuple[str, ...] = ()
    # Older files and pickles lack these: the sample's scheme, and the fits of the removed modes.
    scheme: Scheme | None = field(default=None, metadata={"optional": True})
    removed_fits: tuple[E, ...] = field(default=(), metadata={"optional": True})
    tied: Tied | None = field(default=None, metadata={"optional": True})

    @property
    def every(self) -> dict[str, E]:
        """The fits by name, with those of the removed modes."""
        return dict(zip(self.names + self.removed, self.fits + self.removed_fits, strict=False))

    def __getitem__(self, mode: object) -> E:
        return self.fits[self.names.index(_known(mode, self.names, "modes"))]

    def without(self, *modes: object) -> Self:
        """The system after these modes have been designed out."""
        gone = tuple(dict.fromkeys(_known(mode, self.names, "without") for mode in modes))
        kept = tuple(name for name in self.names if name not in gone)
        if not kept:
            raise DataError("Without all of its modes the system never fails. Keep one.")
        fits = tuple(self[name] for name in kept)
        others = self.removed_fits + tuple(self[name] for name in gone)
        return type(self)(kept, fits, self.removed + gone, self.scheme, others, self.tied)

    @property
    def sample(self) -> Sample:
        """The whole sample, with the failures by any mode."""
        if self.tied:
            return self.tied.sample
        first = self.fits[0].sample
        upper = np.min([fit.sample.upper for fit in self.fits + self.removed_fits], axis=0)
        whole = Sample(first.lower, upper, first.count, first.entry)
        return with_source(with_scheme(whole, self.scheme), first.source, first.measure)

    def fitted(self) -> Fitted:
        """The fits as the engine takes them."""
        if self.tied:
            return self.fitted_as(self.names)
        parts = [SampleLikelihood(f.family, f.sample, f.family.held(f.fixed)) for f in self.fits]
        others = [fit.model for fit in self.removed_fits]
        likelihood = SumLikelihood(self.names, parts, self.sample, others)
        cov, edges = np.zeros((len(likelihood.names),) * 2), []
        for fit, (_, at) in zip(self.fits, likelihood.summands, strict=True):
            cov[np.ix_(at, at)] = fit.cov
            edges += [at[j] for j in set_bits(fit.edge_bits)]
        point = [value for fit in self.fits for value in fit.theta]
        return Fitted(likelihood, point, cov, self.loglik, edges)

    def fitted_as(self, kept: Sequence[str]) -> Fitted:
        """The one fit of tied modes, with the life of some of them."""
        assert self.tied is not None
        tied, fits = self.tied, [self.every[name] for name in self.tied.names]
        families = [(fit.family, fit.family.held(fit.fixed)) for fit in fits]
        likelihood = TiedModesLikelihood(tied.names, families, tied.sample, tied.modes, kept)
        point = [value for fit in fits for value in fit.theta]
        edges = np.flatnonzero(np.isnan(tied.cov.diagonal())).tolist()
        return Fitted(likelihood, point, tied.cov, tied.loglik, edges)

    @property
    def series(self) -> Series:
        return Series(self.names, tuple(fit.model for fit in self.fits))

    @property
    def model(self) -> Model:
        """The system as a model of `lg.competing`, to simulate or plan. It may need compiling."""
        if len(self.fits) == 1:
            return self.fits[0].model
        family = competing(*(fit.family for fit in self.fits))
        return Model(family, tuple(value for fit in self.fits for value in fit.theta))

    @property
    def loglik(self) -> float:
        """The log-likelihood of the times and the modes together."""
        return self.tied.loglik if self.tied else sum(fit.loglik for fit in self.fits)

    @property
    def free_count(self) -> int:
        return sum(fit.free_count for fit in (self.every.values() if self.tied else self.fits))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(
            f"Mode {name}: {note}"
            for name, fit in zip(self.names, self.fits, strict=True)
            for note in (*fit.notes, *(() if self.tied else misfit(fit).words(fit.family.name)))
        )

    def sf(self, t: ArrayLike) -> Any:
        """The probability that the system survives past t."""
        return self.series.sf(t)

    def cdf(self, t: ArrayLike) -> Any:
        """The probability that the system has failed by t."""
        return self.series.cdf(t)

    def hazard(self, t: ArrayLike) -> Any:
        """The system's rate of failure at t: the sum of its modes'."""
        return self.series.hazard(t)

    def ppf(self, p: ArrayLike) -> Any:
        """The time by which a share p of the systems has failed."""
        return self.series.ppf(p)

    def mean(self) -> float:
        """The system's mean life."""
        return self.series.mean()

    def table(self) -> Table:
        rows = [
            [name, fit.sample.failures, float(fit.model.ppf(0.1)), str(fit.model)]
            for name, fit in zip(self.names, self.fits, strict=True)
        ]
        rows.append(["system", sum(fit.sample.failures for fit in self.fits), self.ppf(0.1), ""])
        gone = f", without {', '.join(self.removed)}" if self.removed else ""
        title = f"Failure modes of {self.fits[0].sample.n:,.10g} units{gone}"
        criteria = f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}"
        return Table(
            [title],
            ["mode", "failures", with_unit("B10 life", self.fits[0].sample.unit), "fit"],
            rows,
            [criteria, *self.notes],
            self.fits[0].sample.source,
        )


def fit_modes(
    family: FamilyLike | Mapping[Any, FamilyLike],
    sample: Any,
    mode: Any = "mode",
    *,
    fixed: Mapping[Any, Mapping[str, float]] | None = None,
    **reading: Any,
) -> System[Estimate]:
    """Fit each failure mode with one `family`, or with its own from a dict by mode.

    For a Sample, `mode` lists each row's mode; those of survivors are ignored. For a file or a
    frame it names the column, by default one with a usual name such as "Failure Mode", and further
    options go to `lg.read`. `fixed` is a dict by mode. A failure that is known only to an interval
    may have an empty mode in a Sample, if that is unknown.
    """
    if not isinstance(sample, Sample):
        sample, columns = read_with(sample, [mode], mode=mode, **reading)
        mode = columns[mode]
    else:
        check_no_options(reading)
        check_order(sample, "the modes")
    labels = mode_labels(sample, mode)
    names = tuple(sorted(set(labels[(labels != "") & (sample.count > 0)].tolist())))
    if not names:
        raise NoMaximumError("There are no failures, so there is no mode to fit. Test for longer.")
    families = _by_mode(family, names, "family") if isinstance(family, Mapping) else None
    held, each = _by_mode(fixed or {}, names, "fixed"), []
    for name in names:
        if families is not None and name not in families:
            raise DataError(f"family: the mode {name!r:.60} has none. Give one for each mode.")
        chosen = find_family(family if families is None else families[name])  # type: ignore[arg-type]
        each.append((chosen, chosen.checked(held.get(name, {}), f"fixed, mode {name!r:.60}")))
    if names[1:] and are_untimed(sample.lower, sample.upper, sample.count).any():
        return _fit_together(names, each, sample, labels)
    fits = []
    for name, (chosen, known) in zip(names, each, strict=True):
        upper = np.where((labels == name) | (not names[1:]), sample.upper, np.inf)
        own = Sample(sample.lower, upper, sample.count, sample.entry)
        try:
            with_scheme(own, None if names[1:] else sample.scheme)
            with_source(own, sample.source, sample.measure)
            fits.append(estimate(Estimate, chosen, own, "mle", known))
        except (DataError, NoMaximumError) as error:
            raise type(error)(f"Mode {name!r:.60}: {error}") from None
    return System(names, tuple(fits), (), sample.scheme)


def _fit_together(
    names: tuple[str, ...], each: list[tuple[Family, dict[str, float]]], sample: Sample, labels: Any
) -> System[Estimate]:
    modes = np.where(np.isin(labels, names), np.searchsorted(names, labels), -1)
    families = [(family, family.held(known)) for family, known in each]
    likelihood = TiedModesLikelihood(names, families, sample, modes)
    if (best := likelihood.maximum()).status:
        how = "the failures of some mode lie in too few intervals"
        limit = limit_at(likelihood, best)
        how = f"it only levels off {limit.way}" if limit.names else how
        error = NoMaximumError(
            f"The likelihood of these modes has no maximum: {how}. Fix a parameter of that mode, "
            "or choose a family with fewer."
        )
        raise with_limit(error, likelihood.names, limit, best.status)
    cov, fits = np.reshape(best.cov, (len(best.point), -1)), []
    for (part, at), (_, known) in zip(likelihood.summands, each, strict=True):
        theta, own = tuple(best.point[j] for j in at), cov[np.ix_(at, at)].ravel().tolist()
        edges = best.on_edge >> at[0] & (1 << len(at)) - 1
        data = with_source(part.sample, sample.source, sample.measure)
        fits.append(Estimate(part.family, data, "mle", known, theta, own, math.nan, edges))
    return System(
        names, tuple(fits), (), sample.scheme, (), Tied(names, sample, modes, cov, best.loglik)
    )


def _label(value: object) -> str:
    if value is None or str(value) in ("nan", "<NA>"):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def mode_labels(sample: Sample, mode: Any) -> Any:
    """Each row's mode as text, which is empty for survivors."""
    if isinstance(mode, str) or np.shape(mode) != (len(sample),):
        raise DataError(
            f"mode is {mode!r:.60}. With a Sample, give a mode for each of its {len(sample)} rows."
        )
    failed, cutoff = sample.upper < np.inf, sample.cutoff
    labels = np.where(failed, list(map(_label, widened(as_array(mode)).tolist())), "")
    for wrong, problem in (
        (
            (sample.lower == sample.upper) & (labels == ""),
            "the failure has no mode. Give it one, such as 'unknown'",
        ),
        (
            np.zeros(len(sample), bool) if cutoff is None else cutoff < np.inf,
            "there is a cutoff, so the modes cannot be fitted one by one. Add the survivors "
            "instead, or fit lg.competing",
        ),
    ):
        if (rows := np.flatnonzero(wrong & (sample.count > 0))).size:
            raise DataError(f"{sample.place(int(rows[0]))}, {problem}.")
    return labels


def _known(mode: object, names: Sequence[str], place: str) -> str:
    if _label(mode) not in names:
        raise DataError(
            f"{place}: the mode {_label(mode)!r:.60} has no failures here. Use one of "
            f"{', '.join(names):.400}."
        )
    return _label(mode)


def _by_mode(given: Mapping[Any, Any], names: Sequence[str], place: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise DataError(f"{place} is {given!r:.60}. Give a dict by mode.")
    return {_known(mode, names, place): value for mode, value in given.items()}
