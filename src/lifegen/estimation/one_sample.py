"""Fit a family to one sample."""

from __future__ import annotations

from typing import Any, TypeVar

from lifegen.models.family import Family
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError

from .estimate import Estimate

CLOSED_FORMS = ("amle", "amle1", "amle2", "amle3", "amle4", "blue", "mre")
METHODS = ("mle", "mps", "bcmle", *CLOSED_FORMS)
E = TypeVar("E", bound=Estimate)


def estimate(
    record: type[E], family: Family, sample: Sample, method: str, fixed: dict[str, float]
) -> E:
    """Fit by one of METHODS, with checked arguments. The result is made as a `record`."""
    if method != "mle":
        return record(family, sample, method, fixed, *_other(family, sample, method, fixed))
    if family.structure:
        from .compound import fit_compound

        return record(
            family, sample, "mle", fixed, *fit_compound(family, sample, family.held(fixed))
        )
    second: list[tuple[list[float], float]] = []
    status, theta, cov, loglik, on_edge = family.kernels.mle(
        sample.data, family.held(fixed) if fixed else None, None, False, second
    )
    if status:
        from .status import explain

        raise explain(status, family, sample, theta, cov, loglik)
    notes: tuple[str, ...] = ()
    if second:
        from .status import second_peak

        notes = second_peak(family.parameters, len(theta) - len(fixed), loglik, *second[0])
    return record(family, sample, "mle", fixed, theta, cov, loglik, on_edge, notes)


def _other(family: Family, sample: Sample, method: str, fixed: dict[str, float]) -> tuple[Any, ...]:
    """The estimates, their covariance by rows, the log-likelihood there, and any edge bits."""
    if method in CLOSED_FORMS:
        from .closed_form.solve import fit_closed_form

        return fit_closed_form(family, sample, method, fixed)
    if method == "mps" and family.structure:
        from lifegen.samples.batch import batch_of

        from .compound import fit_compound
        from .spacings import spaced

        held = family.held(fixed)
        rows = spaced(family, batch_of([sample]), held, strict=True)[0]
        theta, cov, _, on_edge, notes = fit_compound(family, rows, held)
        return theta, cov, float(family.kernels.loglik(sample.data, theta)[0]), on_edge, notes
    if method == "mps":
        from .spacings import fit_spacings

        theta, cov, on_edge = fit_spacings(family, sample, fixed)
    else:
        from .corrected import corrected_one

        mle = estimate(Estimate, family, sample, "mle", fixed)
        theta, on_edge = corrected_one(mle.model, sample, fixed), mle.edge_bits
        cov = mle.cov.ravel().tolist()  # the correction changes it only at the next order
    return theta, cov, float(family.kernels.loglik(sample.data, theta)[0]), on_edge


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
