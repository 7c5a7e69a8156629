"""Forecast the failures among running units."""

from __future__ import annotations

from typing import Any

from lifegen.inference import forecasts
from lifegen.inference.forecasts import Prediction

from .wrapping import returning


class Forecast(Prediction):
    __doc__ = Prediction.__doc__

    @classmethod
    def of(cls, record: Prediction) -> Forecast:
        return cls(**vars(record))

    def plot(self, ax: Any = None) -> Any:
        """Draw the failures to come against the period, and return the Matplotlib axes."""
        from lifegen.output.plots.field import plot_forecast

        return plot_forecast(self, ax)


forecast = returning(Forecast.of, forecasts.forecast)
