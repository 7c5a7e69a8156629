"""Fit a family to one sample."""

from __future__ import annotations

from typing import TypeVar

from lifegen.models.family import Family
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError

from .estimate import Estimate

METHODS = ("mle", "amle", "amle1", "amle2", "amle3", "amle4", "blue", "mre")
E = TypeVar("E", bound=Estimate)


def estimate(
    record: type[E], family: Family, sample: Sample, method: str, fixed: dict[str, float]
) -> E:
    """Fit by one of METHODS, with checked arguments. The result is made as a `record`."""
    if method != "mle":
        from .closed_form.solve import fit_closed_form

        return record(
            family, sample, method, fixed, *fit_closed_form(family, sample, method, fixed)
        )
    status, theta, cov, loglik, on_edge = family.kernels.mle(
        sample.data, family.held(fixed) if fixed else None
    )
    if status:
        from .status import explain

        raise explain(status, family, sample, theta, cov, loglik)
    return record(family, sample, "mle", fixed, theta, cov, loglik, on_edge)


def by_likelihood(fit: Estimate) -> Estimate:
    """The MLE of the same sample, on which likelihood regions are centred."""
    if fit.method == "mle":
        return fit
    return estimate(Estimate, fit.family, fit.sample, "mle", fit.fixed)


def method_name(method: str, variant: int | None = None) -> str:
    """One of METHODS, with any variant joined on."""
    if method not in METHODS:
        raise DataError(f"method is {method!r:.40}. Use one of {', '.join(METHODS)}.")
    if variant is None:
        return method
    if method != "amle" or variant not in (1, 2, 3, 4):
        raise DataError(
            f"variant is {variant!r:.40} with method {method!r}. Only method 'amle' has variants: "
            "1, 2, 3 or 4."
        )
    return f"amle{int(variant)}"
