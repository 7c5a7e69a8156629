"""Fit a family to one sample."""

from __future__ import annotations

import math
from typing import Any, TypeVar

from lifegen.models.family import Family
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError

from .estimate import Estimate, unknown_cov
from .methods import CLOSED_FORMS, DISTANCES, WITHOUT_ERRORS

E = TypeVar("E", bound=Estimate)


def estimate(
    record: type[E],
    family: Family,
    sample: Sample,
    method: str,
    fixed: dict[str, float],
    limit: bool = False,
) -> E:
    """Fit by one of METHODS, with checked arguments. The result is made as a `record`."""
    if method != "mle":
        return record(family, sample, method, fixed, *_other(family, sample, method, fixed, limit))
    others: list[Any] = []
    best = None
    if not family.structure:
        best = family.kernels.mle(
            sample.data, family.held(fixed) if fixed else None, None, False, others
        )
        if not (best[0] or others):
            return record(family, sample, "mle", fixed, *best[1:])
    from .endings import concluded
    from .sample_likelihood import SampleLikelihood
    from .search import Findings, maximise

    likelihood = SampleLikelihood(family, sample, family.held(fixed))
    found = maximise(likelihood) if best is None else Findings.of(best, others)
    return record(family, sample, "mle", fixed, *concluded(likelihood, found, limit))


def _other(
    family: Family, sample: Sample, method: str, fixed: dict[str, float], limit: bool
) -> tuple[Any, ...]:
    """The estimates, their covariance by rows, the log-likelihood there, and whatever else."""
    if method in CLOSED_FORMS:
        from .closed_form.solve import fit_closed_form

        return fit_closed_form(family, sample, method, fixed)
    if method in WITHOUT_ERRORS:
        return _without_errors(family, sample, method, fixed, limit)
    if method == "mps":
        from .spacings import fit_spacings

        theta, cov, _, *rest = fit_spacings(family, sample, fixed, limit)
    else:
        from .corrected import corrected_one

        mle = estimate(Estimate, family, sample, "mle", fixed, limit)
        if mle.at_limit:
            raise DataError(
                f"The {family.name} likelihood is highest at a limit, which has no bias to "
                "correct. Use method 'mle' or 'mps'."
            )
        theta, rest = corrected_one(mle.model, sample, fixed), [mle.edge_bits]
        cov = mle.cov.ravel().tolist()  # the correction changes it only at the next order
    return theta, cov, float(family.kernels.loglik(sample.data, theta)[0]), *rest


def _without_errors(
    family: Family, sample: Sample, method: str, fixed: dict[str, float], takes_limit: bool
) -> tuple[Any, ...]:
    """The same, by a distance or by rank regression."""
    from .closed_form.ranks import fit_line
    from .distances import fit_distance
    from .sample_likelihood import SampleLikelihood

    held = family.held(fixed)
    if method in DISTANCES:
        plain = SampleLikelihood(family, sample, held)
        theta, edges, notes, limit = fit_distance(plain, method, takes_limit)
    else:
        theta, edges, notes, limit = fit_line(family, sample, fixed, method), 0, [], None
    loglik = float(family.kernels.loglik(sample.data, theta)[0])
    if not loglik > -math.inf:
        notes.append("Under these estimates some unit's life is impossible. Prefer method 'mps'.")
    return theta, unknown_cov(held).ravel().tolist(), loglik, edges, tuple(notes), limit
