"""Fit a family to one sample."""

from __future__ import annotations

from collections.abc import Mapping

from .catalogue import FamilyLike
from .catalogue import family as find_family
from .errors import DataError
from .result import Fit
from .sample import Sample

METHODS = ("mle", "amle", "amle1", "amle2", "amle3", "amle4", "blue", "mre")


def fit(
    family: FamilyLike,
    sample: Sample,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    *,
    variant: int | None = None,
) -> Fit:
    """Estimate a family's parameters, other than those in `fixed`.

    `method` is "mle", or for a family with `standardized` and a sample of order statistics, "amle"
    (with `variant` 1 to 4, by default 4), "blue" or "mre".
    """
    family = find_family(family)
    if not isinstance(sample, Sample):
        sample = as_sample(sample)
    fixed = {} if fixed is None else family._by_name(fixed, "fixed")
    if method != "mle" or variant is not None:
        from .closed_form import fit_closed_form

        return fit_closed_form(family, sample, method_name(method, variant), fixed)
    status, theta, cov, loglik, on_edge = family._kernels.mle(
        sample._data, family._held(fixed) if fixed else None
    )
    if status:
        from .status import explain

        raise explain(status, family, sample, theta, cov, loglik)
    return Fit(family, sample, "mle", fixed, theta, cov, loglik, on_edge)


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


def as_sample(data: object) -> Sample:
    if isinstance(data, Sample):
        return data
    from .reading import read

    return read(data)
