"""Rank families on one sample."""

from __future__ import annotations

import math
from typing import Any

from lifegen.estimation.estimate import Estimate
from lifegen.inference import ranking
from lifegen.inference.fit_statistics import DISTANCES
from lifegen.inference.fit_table import FitRows, fit_rows
from lifegen.inference.ranking import Ranking
from lifegen.support.arguments import whole
from lifegen.support.parallel import Seed

from .fits import Fit
from .frames import data_frame
from .wrapping import returning


class FitTable(FitRows):
    __doc__ = FitRows.__doc__

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each family.

        Its `params`, `se` and `limits` are dicts, and a p-value has a name such as `ks_p`.
        """
        return data_frame(
            {"family": fit.family.name, "params": fit.params, "se": fit.se, **statistics}
            | {f"{key}_p": p_values.get(key, math.nan) for key in DISTANCES if self.size}
            | {"at_limit": fit.at_limit, "limits": fit.limits}
            for fit, statistics, p_values in self.rows
        )

    def to_latex(
        self, *, digits: int = 4, caption: str | None = None, label: str | None = None
    ) -> str:
        """A table for a paper: the estimates to `digits`, and under them the statistics.

        Every name, and the caption, is escaped.
        """
        from lifegen.output.latex import fits_latex

        return fits_latex(self, digits, caption, label)

    def plot(self, ax: Any = None, top: int = 4) -> list[Any]:
        """Draw the best fits' densities, cdfs and P-P plots on three axes, and return those.

        Only a complete sample has a histogram.
        """
        from lifegen.output.plots.comparisons import plot_fit_table

        return plot_fit_table([row.fit for row in self.rows[: whole("top", top)]], ax)


class Comparison(Ranking[Fit]):
    __doc__ = Ranking.__doc__

    @classmethod
    def of(cls, record: Ranking[Estimate]) -> Comparison:
        return cls(**vars(record.with_each(Fit.of)))

    def statistics(
        self, p_values: bool = False, size: int = 999, seed: Seed = 0, n_jobs: int | None = None
    ) -> FitTable:
        """The table of fits: estimates with errors, criteria, and distances from the data.

        With `p_values`, `lg.goodness_of_fit` tests each family on `size` simulated tests.
        """
        return FitTable(**vars(fit_rows(self, p_values, size, seed, n_jobs)))

    def plot(self, ax: Any = None, top: int = 4) -> Any:
        """Draw the best survival curves over the data's own, and return the Matplotlib axes."""
        from lifegen.output.plots.fits import plot_survivals

        return plot_survivals(self.fits[:top], ax, self.criterion)


compare = returning(Comparison.of, ranking.compare)
