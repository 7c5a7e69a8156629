"""Rank families on one sample."""

from __future__ import annotations

from typing import Any

from lifegen.estimation.estimate import Estimate
from lifegen.inference import ranking
from lifegen.inference.ranking import Ranking

from .fits import Fit
from .wrapping import returning


class Comparison(Ranking[Fit]):
    __doc__ = Ranking.__doc__

    @classmethod
    def of(cls, record: Ranking[Estimate]) -> Comparison:
        return cls(**vars(record.with_each(Fit.of)))

    def plot(self, ax: Any = None, top: int = 4) -> Any:
        """Draw the best survival curves over the data's own, and return the Matplotlib axes."""
        from lifegen.output.plots.fits import plot_survivals

        return plot_survivals(self.fits[:top], ax)


compare = returning(Comparison.of, ranking.compare)
