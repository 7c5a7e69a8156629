"""Study estimators by simulation."""

from __future__ import annotations

from typing import Any

from lifegen.inference import studies
from lifegen.inference.studies import Performance

from .wrapping import returning


class Study(Performance):
    __doc__ = Performance.__doc__

    @classmethod
    def of(cls, record: Performance) -> Study:
        return cls(**vars(record))

    def plot(self, ax: Any = None) -> Any:
        """Draw each estimator's bias and spread, and return the Matplotlib axes."""
        from lifegen.output.plots.studies import plot_study

        return plot_study(self, ax)


study = returning(Study.of, studies.study)
