"""Fit an accelerated life test."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.fitting import Terms, needed_columns, regression
from lifegen.models.catalogue import FamilyLike
from lifegen.models.catalogue import family as find_family
from lifegen.samples.sample import Sample
from lifegen.support.arguments import whole, yes_or_no

from .conditions import AtCondition
from .inference import Inference
from .stresses import stressed

if TYPE_CHECKING:
    from lifegen.inference.experiments.regression import Run
    from lifegen.inference.ranking import Ranking
    from lifegen.inference.ratio_tests import RatioTest
    from lifegen.support.parallel import Seed


class Regression(RegressionEstimate, Inference):
    """How life depends on stress; `lg.regress` makes it.

    Attributes: `family`, `sample`, `columns`, `coefficients`, `params`, `se`, `cov` (in the order
    of `names`), `fixed`, `loglik`, `aic`, `aicc` and `bic`; `at_limit`, `limits` and `supremum`.
    """

    @classmethod
    def of(cls, record: RegressionEstimate) -> Regression:
        return cls(**record.arguments())

    def at(self, condition: Mapping[str, Any] | None = None, /, **named: Any) -> AtCondition:
        """The fit at one value of each column, as in `fit.at(temp=50)`."""
        given = {**condition, **named} if isinstance(condition, Mapping) else condition or named
        return AtCondition(self, self.relation.condition(given, "The condition"))

    def common_shape(self) -> RatioTest:
        """Test one shape against a shape for each stress level, or against the shape terms."""
        from lifegen.inference.regression_checks import common_shape

        return common_shape(self)

    def lack_of_fit(self) -> RatioTest:
        """Test the terms against a free scale at each stress level."""
        from lifegen.inference.regression_checks import lack_of_fit

        return lack_of_fit(self)

    def residuals(self) -> Sample:
        """Each row's times as cumulative hazards: a unit exponential sample, if the model holds."""
        from lifegen.inference.regression_checks import residuals

        return residuals(self)

    def compare(
        self,
        families: Sequence[FamilyLike] | None = None,
        criterion: str = "aicc",
        *,
        goodness: bool = False,
        limit: bool | None = None,
        seed: Seed = 0,
        n_jobs: int | None = None,
    ) -> Ranking[Regression]:
        """Rank this family and others, by default the built-in ones, as `lg.compare` does.

        By default limits are ranked only if this fit is at one.
        """
        from lifegen.inference.ranking import compare_regressions

        limit = self.at_limit if limit is None else yes_or_no("limit", limit)
        ranked = compare_regressions(self, families, criterion, goodness, limit, seed, n_jobs)
        return ranked.with_each(Regression.of)

    def simulate(self, size: int = 1, seed: Seed = None) -> list[Run]:
        """`size` runs of the same test under the fit, each with a `sample` and its `columns`."""
        from lifegen.inference.experiments import experiment_of

        experiment: Any = experiment_of(fitted := self.fitted())
        runs: list[Run] = experiment.simulate(fitted.point, whole("size", size), seed)
        return runs

    def plot(
        self,
        kind: str = "probability",
        ax: Any = None,
        *,
        use: Mapping[str, Any] | None = None,
        level: float | None = 0.95,
        against: str | None = None,
    ) -> Any:
        """Draw a "probability", "life", "residuals" or "fitted" plot; return Matplotlib's axes.

        `use` adds that condition, with a pointwise band at `level`. `against` is the column along
        which a "life" plot runs; the others are as at `use`. If the stress changes in time, the
        probability plot is of the equivalent ages at `use`, and "history" replaces "fitted".
        """
        from lifegen.output.plots.regressions import plot_regression

        condition = None if use is None else self.relation.condition(use, "use")
        return plot_regression(self, kind, ax, condition, level, against)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its data and its spec, as JSON for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


def regress(
    family: FamilyLike,
    sample: Any,
    terms: Terms,
    columns: Any = None,
    *,
    shape_terms: Mapping[str, Terms] | None = None,
    fixed: Mapping[str, float] | None = None,
    limit: bool = False,
    **options: Any,
) -> Regression:
    """Fit lives of exp(b.x) times a life from `family`, where x holds the `terms`.

    A term is a column, `log(c)`, `arrhenius(c)`, `factor(c)` or a product `a:b`; a column of text
    or of categories is a factor. A temperature is in Celsius, unless its column or the term states
    another unit, as in `arrhenius(c, unit=K)`.

    `columns` is a mapping or a frame, with an entry for each row of the Sample. Without it,
    `sample` is a file or a frame that holds both, read with the `options` of `lg.read`.
    `shape_terms` gives a parameter terms of its own, as in {"shape": "log(voltage)"}. `fixed` holds
    shape parameters or coefficients at known values. `limit` is as in `lg.fit`.

    A stress that changes in time acts by cumulative exposure. In place of the columns, give an
    `lg.Steps` or an `lg.Ramp`; or a dict of them by group, with a dict of Samples, or with a table
    and the option `by`. Start-stop rows are joined by the column that the option `id` names, or by
    one with a usual name.
    """
    found = find_family(family)
    sample, columns = stressed(sample, columns, lambda: needed_columns(terms, shape_terms), options)
    limit = yes_or_no("limit", limit)
    return Regression.of(regression(found, sample, terms, columns, shape_terms, fixed, limit))
