"""Bayes estimators that approximate the posterior expectation: for a study, and for one fit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from lifegen.estimation.fitted import Fitted
from lifegen.estimation.likelihood import Likelihood
from lifegen.models.targets import Target
from lifegen.support.errors import DataError
from lifegen.support.tables import Reported, Table

from .approximation import BREAKDOWNS, Approximation, smooth_density
from .laplace import LaplaceRatio
from .lindley import LindleyExpansion
from .losses import Balanced, GeneralEntropy, Loss, as_loss
from .modes import Likelihoods
from .posterior import maximum_of
from .priors import Prior

REMEDY = "Use the exact posterior (lg.posterior, or no --approximation in a command)."


def expectation_loss(loss: object) -> Loss:
    found = as_loss(loss)
    if (found.loss if isinstance(found, Balanced) else found) == "median":
        raise DataError(
            f"loss is {found}, and only an expectation can be approximated. Use 'mean', Linex(c) "
            "or GeneralEntropy(q); or for a median, the exact posterior."
        )
    return found


@dataclass(frozen=True)
class ApproximateEstimator:
    loss: Loss = "mean"
    name: ClassVar[str]
    approximation: ClassVar[type[Approximation]]

    def __post_init__(self) -> None:
        object.__setattr__(self, "loss", expectation_loss(self.loss))

    def __str__(self) -> str:
        return self.name if self.loss == "mean" else f"{self.name}({self.loss})"


class Lindley(ApproximateEstimator):
    """For `lg.study`: the Bayes estimator under `loss`, by Lindley's expansion about the MLE."""

    name, approximation = "lindley", LindleyExpansion


class TierneyKadane(ApproximateEstimator):
    """For `lg.study`: the Bayes estimator under `loss`, by a ratio of two Laplace integrals."""

    name, approximation = "tierney-kadane", LaplaceRatio


def estimator_named(text: object) -> type[ApproximateEstimator] | None:
    letters = "".join(filter(str.isalpha, str(text).lower()))
    return {"lindley": Lindley, "tierneykadane": TierneyKadane}.get(letters)


class Row(NamedTuple):
    name: str
    estimate: float
    mle: float


@dataclass(frozen=True, repr=False)
class ApproximateEstimates(Reported):
    """A sequence of `rows`, with `name`, `estimate` and `mle`. `notes` says why any is NaN."""

    rows: tuple[Row, ...]
    loss: Loss
    about: tuple[str, ...]
    notes: tuple[str, ...]
    source: str | None = field(default=None, compare=False)  # of the sample

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def table(self) -> Table:
        rows = [[name, "none" if math.isnan(x) else x, mle] for name, x, mle in self.rows]
        caution = "An approximation has no interval, and does not check that an expectation exists."
        header = ["", str(self.loss), "mle"]
        return Table(self.about, header, rows, [caution, *self.notes], self.source)


def interior_mle(fitted: Fitted, likelihood: Likelihood, title: str) -> Sequence[float]:
    """The MLE of a fit's data, in the coordinates of `likelihood`."""
    point, edges = fitted.point, fitted.edges
    if fitted.method == "mle" and fitted.limit and fitted.at_limit:
        raise DataError(
            f"{title} needs a peak, and the {likelihood.title} likelihood is highest "
            f"{fitted.limit.way}. {REMEDY}"
        )
    if fitted.method != "mle" or likelihood is not fitted.likelihood:
        point, edges = maximum_of(likelihood, title, REMEDY)
    if edges:
        raise DataError(
            f"{title} needs a smooth peak, and the MLE of {likelihood.names[edges[0]]} is an end "
            f"of its range, or an observation. {REMEDY}"
        )
    return point


def approximated(
    kind: type[Approximation],
    likelihood: Likelihood,
    priors: dict[str, Prior],
    mle: Sequence[float],
) -> Approximation:
    """The approximation for one sample, or the error that says why there is none."""
    with np.errstate(all="ignore"):
        density = smooth_density(likelihood, priors)
        found = kind(density, Likelihoods([density.compiled]), np.array([mle]))
    if reason := found.lost[0]:
        raise DataError(f"{kind.title} breaks down here: {BREAKDOWNS[reason]}. {REMEDY}")
    return found


def estimate_with_note(found: Approximation, target: Target, loss: Loss) -> tuple[float, str]:
    """One sample's estimate, with any doubt of it; or NaN, with the reason."""
    with np.errstate(all="ignore"):
        estimate, unchecked, correction = (float(x[0]) for x in found.estimates(target, loss))
    what = f"{found.title} to the {loss} estimate of {target.name}"
    if not math.isnan(estimate):
        doubt = f"{what} is unreliable: the terms that it takes to be small are not."
        return estimate, doubt if correction > 1 else ""
    (low, high), mle = found.range_of(target), target.value(found.mles[0])
    if not math.isfinite(mle):
        why = f"it is {mle} at the MLE"
    elif isinstance(getattr(loss, "loss", loss), GeneralEntropy) and mle <= 0:
        why = f"that loss is for a positive quantity, and its MLE is {mle:.4g}"
    elif math.isfinite(unchecked):
        why = f"it gives {unchecked:.4g}, outside the range of {low:g} to {high:g}"
    elif isinstance(found, LindleyExpansion):
        why = "it gives no positive value for an expectation that must be positive"
    else:
        why = "the integrand has no mode near that of the posterior"
    return estimate, f"{what} breaks down: {why}."
