"""Probability paper: the scales on which a model's cdf is a straight line."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifegen.models.family import Model

Map = Callable[[Any], Any]
_PERCENTS = (  # the roundest first
    *(50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 99.99),
    *(5, 30, 70, 20, 2, 0.5, 0.2, 95, 80, 0.05, 0.02, 5e-3, 2e-3, 5e-4, 2e-4),
)


def use_paper(ax: Any, model: Model, log_time: bool = False) -> None:
    """Without `standardized`, or with `log_time`, it is the paper for the model's own shape."""
    from matplotlib import ticker

    forward, inverse = _log_scale(ax) if log_time else _time_scale(ax, model)

    def height(share: Any) -> Any:
        return forward(model.ppf(np.clip(share, 1e-12, 1 - 1e-12)))

    class Percents(ticker.Locator):
        """The roundest percentages that fit without crowding."""

        def __call__(self) -> list[float]:
            bottom, top = height(np.array(ax.get_ylim()))
            taken: dict[float, float] = {}
            for percent in _PERCENTS:
                at = (height(percent / 100) - bottom) / (top - bottom)
                if 0 <= at <= 1 and all(abs(at - other) > 0.045 for other in taken.values()):
                    taken[percent / 100] = float(at)
            return sorted(taken)

    ax.set_yscale("function", functions=(height, lambda y: model.cdf(inverse(y))))
    ax.yaxis.set_major_locator(Percents())
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def _log_scale(ax: Any) -> tuple[Map, Map]:
    ax.set_xscale("log")
    use_plain_numbers(ax.xaxis)
    return (lambda times: np.log(np.maximum(times, 1e-300))), np.exp


def _time_scale(ax: Any, model: Model) -> tuple[Map, Map]:
    from matplotlib import ticker

    family, times = model.family, model.time_at(np.geomspace(1e-12, 28, 2000))
    if family.standardized:
        heights = family.kernels.transform(times)
    else:
        is_life = model.support == (0, np.inf) and not family.traits.moves[0]
        heights = np.log(times) if is_life else times
    if np.array_equal(heights, times):
        return np.asarray, np.asarray
    if times.min() > 0 and np.allclose(heights, np.log(times), rtol=1e-12):
        return _log_scale(ax)
    maps = (lambda x: np.interp(x, times, heights)), (lambda y: np.interp(y, heights, times))
    ax.set_xscale("function", functions=maps)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6))
    return maps


def use_plain_numbers(axis: Any) -> None:
    """On a log scale: 200, 500 and 1000, where powers of ten would be few or far between."""
    from matplotlib import ticker

    class Round(ticker.Locator):
        def __call__(self) -> Any:
            low, high = sorted(axis.get_view_interval())
            steps = (1, 2, 5) if high < 1e3 * low else (1,)
            dense = (
                ticker.MaxNLocator(6)
                if high < 8 * low
                else ticker.LogLocator(subs=steps, numticks=9)
            )
            return dense.tick_values(low, high)

    axis.set_major_locator(Round())
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
