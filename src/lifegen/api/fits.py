"""Fit a family to one sample."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.methods import method_name
from lifegen.estimation.one_sample import estimate
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.samples.sample import Sample
from lifegen.support.arguments import yes_or_no

from .inference import Inference


class Fit(Estimate, Inference):
    """Estimates of a family's parameters from one sample; `lg.fit` makes it.

    Attributes: `family`, `sample`, `method`, `fixed`, `notes`, and `loglik`, which has no
    combinatorial constant; `at_limit`, `limits` and `supremum` for a likelihood that is highest at
    a limit. Vectors and matrices are in the order of `family.parameters`.
    """

    __slots__ = ()

    @classmethod
    def of(cls, record: Estimate) -> Fit:
        return cls(*record.fields())

    def plot(
        self,
        kind: str = "probability",
        ax: Any = None,
        *,
        level: float | None = 0.95,
        label: str | None = None,
        parameters: Sequence[str] | None = None,
    ) -> Any:
        """Draw a "probability", "survival", "hazard" or "contour" plot; return Matplotlib's axes.

        `level` is that of the pointwise band, or None for no band. `parameters` names the two axes
        of a contour plot. Several fits can share one `ax`, each with its `label`.
        """
        from lifegen.output.plots.fits import plot_fit

        return plot_fit(self, kind, ax, level, label, parameters)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its sample and its spec, as JSON for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


def fit(
    family: FamilyLike,
    sample: Sample | Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    *,
    variant: int | None = None,
    limit: bool = False,
    **options: Any,
) -> Fit:
    """Estimate a family's parameters, other than those in `fixed`.

    `method` is "mle", "mps" (maximum product of spacings) or "bcmle" (the MLE less its first-order
    bias). For a location-scale family and a sample of order statistics it may also be "amle" (with
    `variant` 1 to 4, by default 4), "blue" or "mre". A complete or progressive sample of any family
    also takes the distances "ls", "wls", "cvm" and "ad". The line on probability paper is "rank"
    (on X) or "rank_y"; with "_exact" after either, the median ranks are not Benard's but exact.
    `sample` may be anything that `lg.read` takes, with its `options`.

    If the likelihood is highest at a limit, where parameters run away, that is a `NoMaximumError`.
    With `limit`, "mle", "mps" and the distances give a point near it; `fit.limits` says where.
    """
    family = find_family(family)
    if options or not isinstance(sample, Sample):
        from lifegen.reading import as_sample

        sample = as_sample(sample, options)
    fixed = {} if fixed is None else family.checked(fixed, "fixed")
    if method != "mle" or variant is not None:
        method = method_name(method, variant)
    return estimate(
        Fit, family, sample, method, fixed, limit is not False and yes_or_no("limit", limit)
    )
