"""Fit several samples together, and ask whether they differ."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifegen.estimation.criteria import Supremum
from lifegen.estimation.fitted import Fitted
from lifegen.estimation.joint.estimate import JointEstimate, estimate_joint
from lifegen.estimation.joint.likelihood import JointLikelihood
from lifegen.estimation.joint.search import maximise_joint
from lifegen.estimation.limits import Limit
from lifegen.inference.group_tests import group_tests
from lifegen.inference.ratio_tests import GroupTests
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.models.family import Family, Model
from lifegen.models.joint import Sharing, by_label, for_each, place_of
from lifegen.samples.jointly import Jointly, Samples
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats, whole, yes_or_no
from lifegen.support.errors import DataError
from lifegen.support.limits import MOST_RESAMPLES
from lifegen.support.parallel import Seed
from lifegen.support.tables import Reported, Table

from .inference import Inference


class JointFit(JointEstimate, Inference):
    """The fit of several samples; `lg.fit_joint` makes it. `fit["A"]` is that of one sample.

    Attributes: `samples`, `shared`, `model`, `params`, `se`, `cov` (in the order of `names`),
    `fixed`, `loglik`, `aic`, `aicc` and `bic`; `at_limit`, `limits` and `supremum`. A target is a
    name, `lg.Exceeds`, `lg.Ratio`, `lg.Difference`, or a function of an `lg.Joint`.
    """

    @classmethod
    def of(cls, record: JointEstimate) -> JointFit:
        return cls(**record.arguments())

    def __getitem__(self, label: object) -> OfSample:
        labels = tuple(self.samples)
        return OfSample(self, labels[place_of(label, labels, "The joint fit")])

    def __iter__(self) -> Any:
        return iter(self.samples)

    def simulate(self, size: int = 1, seed: Seed = None) -> list[Samples]:
        """`size` runs of the same tests under the fit, each a dict of Samples."""
        from lifegen.inference.experiments.joint import JointExperiment

        experiment = JointExperiment.repeating(self.likelihood, self.point)
        return experiment.simulate(self.point, whole("size", size), seed)

    def plot(self, kind: str = "probability", ax: Any = None, *, level: float | None = 0.95) -> Any:
        """Draw every sample on one "probability", "survival" or "hazard" plot; return the axes."""
        from lifegen.output.plots.fits import plot_groups

        return plot_groups({k: self[k] for k in self.samples}, kind, ax, level, self.shared)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its samples and specs, as JSON for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


@dataclass(frozen=True, repr=False, eq=False)
class OfSample(Reported, Inference, Supremum):
    """One sample of a joint fit, which behaves as a fit: `sample`, `model`, `params`, `se`, `cov`.

    Its intervals allow for what the other samples say of the shared parameters.
    """

    joint: JointEstimate
    label: str
    method = "mle"

    def fitted(self) -> Fitted:
        return self.joint.fitted()._replace(likelihood=self.joint.likelihood.at(self.label))

    @property
    def _names(self) -> dict[str, str]:
        """Each parameter's name in the joint fit."""
        sharing = self.joint.likelihood.sharing
        places = sharing.places[sharing.labels.index(self.label)]
        return {name: sharing.names[j] for name, j in zip(self.params, places, strict=True)}

    def _own(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: values[whole] for name, whole in self._names.items() if whole in values}

    @property
    def model(self) -> Model:
        return self.joint.likelihood.sharing.models(self.joint.point)[self.label]

    @property
    def family(self) -> Family:
        return self.model.family

    @property
    def sample(self) -> Sample:
        return self.joint.samples[self.label]

    @property
    def params(self) -> dict[str, float]:
        return self.model.params

    @property
    def se(self) -> dict[str, float]:
        return self._own(self.joint.se)

    @property
    def cov(self) -> Floats:
        places = list(map(self.joint.names.index, self._names.values()))
        return self.joint.cov[np.ix_(places, places)]

    @property
    def fixed(self) -> dict[str, float]:
        return self._own(self.joint.fixed)

    @property
    def on_edge(self) -> tuple[str, ...]:
        return tuple(self._own(dict.fromkeys(self.joint.on_edge)))

    @property
    def notes(self) -> tuple[str, ...]:
        return self.joint.notes

    @property
    def limit(self) -> Limit | None:
        return self.joint.limit

    @property
    def limits(self) -> dict[str, float]:
        return self._own(self.joint.limits)

    def plot(
        self,
        kind: str = "probability",
        ax: Any = None,
        *,
        level: float | None = 0.95,
        label: str | None = None,
    ) -> Any:
        """Draw a "probability", "survival" or "hazard" plot; return Matplotlib's axes."""
        from lifegen.output.plots.fits import plot_groups

        return plot_groups({label or self.label: self}, kind, ax, level, self.joint.shared)

    def table(self) -> Table:
        se = self.se
        shared = f", sharing {' and '.join(self.joint.shared)}" if self.joint.shared else ""
        return Table(
            [
                f"{self.family.name} of the sample {self.label}, in a joint fit{shared}",
                str(self.sample),
            ],
            ["parameter", "estimate", "std. error"],
            [[name, value, self.error_cell(name, se)] for name, value in self.params.items()],
            self.notes,
            self.sample.source,
        )


def _samples(given: Any, options: dict[str, Any]) -> dict[str, Sample]:
    """From a dict of whatever `lg.fit` takes; or from one table, with the option `by`."""
    if (by := options.pop("by", None)) is not None:
        from lifegen.reading import read_groups

        return read_groups(given, by, **options)
    if not isinstance(given, Mapping):
        raise DataError(
            f"samples is of the type {type(given).__name__}. Give a dict of samples by their "
            "names; or one table, and the column of its groups as by=."
        )
    found = by_label(given, "samples")
    for label, each in found.items():
        if options or not isinstance(each, Sample):
            from lifegen.reading import as_sample

            try:
                found[label] = as_sample(each, options)
            except DataError as error:
                raise DataError(f"Sample {label!r:.60}: {error}") from None
    return found


def fit_joint(
    family: FamilyLike | Mapping[Any, FamilyLike],
    samples: Any,
    shared: str | Iterable[str] | None = (),
    fixed: Mapping[Any, Any] | None = None,
    *,
    limit: bool = False,
    scheme: Jointly | None = None,
    **options: Any,
) -> JointFit:
    """Fit samples under their own schemes, with the `shared` parameters in common.

    `family` is one for all, or a dict with one for each. `samples` is a dict by name; or a table
    with the option `by`, read with the other `options` of `lg.read`. `fixed` has values by a name
    such as "A:shape", or "shape" for every sample. `limit` is as in `lg.fit`. `scheme` is the
    `lg.Jointly` of samples that were censored together, if its `sample` method did not make them.
    """
    scheme, found = scheme or getattr(samples, "scheme", None), _samples(samples, options)
    families = list(map(find_family, for_each(family, tuple(found), "family")))
    sharing = Sharing.of(tuple(found), families, shared)
    if scheme is not None:
        scheme = _checked(scheme, found)
    likelihood = JointLikelihood(sharing, list(found.values()), sharing.held(fixed), scheme)
    limit = yes_or_no("limit", limit)
    return JointFit.of(estimate_joint(likelihood, maximise_joint(likelihood), limit))


def _checked(scheme: Any, samples: Mapping[str, Sample]) -> Jointly:
    if not isinstance(scheme, Jointly):
        raise DataError(
            f"scheme is {scheme!r:.60}. Give an lg.Jointly; a sample's own scheme comes with it, "
            "as from scheme.sample(times)."
        )
    sizes = dict(zip(samples, for_each(scheme.sizes, tuple(samples), "scheme"), strict=True))
    for label, sample in samples.items():
        if not math.isclose(sample.n, sizes[label]):
            raise DataError(
                f"The sample {label!r:.60} has {sample.n} units, and the scheme gives it "
                f"{sizes[label]}. Correct one of them."
            )
    found = Jointly(sizes, scheme.scheme)
    found.check(samples)
    return found


def compare_groups(
    family: FamilyLike,
    samples: Any,
    fixed: Mapping[str, float] | None = None,
    *,
    size: int | None = None,
    seed: Seed = 0,
    **options: Any,
) -> GroupTests:
    """Test whether samples differ under one family: in any way, in shape, and in scale.

    `samples` is as for `lg.fit_joint`. Each test is as in `found["shape"].p_value`. That
    is by chi-square, which makes it too small if failures are few; with a `size`, it is from so
    many simulated tests.
    """
    found = find_family(family)
    known = {} if fixed is None else found.checked(fixed, "fixed")
    size = None if size is None else whole("size", size, most=MOST_RESAMPLES)
    return group_tests(found, _samples(samples, options), known, size, seed)
