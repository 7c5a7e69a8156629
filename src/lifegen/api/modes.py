"""Fit known failure modes, and the system that they make."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.fitted import Fitted
from lifegen.inference import modes
from lifegen.inference.modes import System

from .fits import Fit
from .inference import Inference
from .wrapping import returning


class TiedFit(Fit):
    """One of several modes whose failures are not all timed. Its intervals are the system's.

    `sample` only stands for its data, as in a plot, and it has no `loglik` of its own.
    """

    is_part = True  # which cannot be saved alone

    def __init__(self, system: System[Estimate], name: str) -> None:
        self.system, self.name = system, name
        super().__init__(*system.every[name].fields())

    def fitted(self) -> Fitted:
        return self.system.fitted_as([self.name])

    def intervals(self, targets: Any = None, *settings: Any, **named: Any) -> Any:
        free = {name: name for name in self.params if name not in self.fixed}
        return super().intervals(free if targets is None else targets, *settings, **named)

    def __reduce__(self) -> tuple[Any, ...]:
        return TiedFit, (self.system, self.name)


class Modes(System[Fit], Inference):
    __doc__ = System.__doc__

    @classmethod
    def of(cls, record: System[Estimate]) -> Modes:
        every = {
            k: TiedFit(record, k) if record.tied else Fit.of(f) for k, f in record.every.items()
        }
        kept, gone = (
            tuple(every[k] for k in ks if k in every) for ks in (record.names, record.removed)
        )
        return cls(**vars(replace(record, fits=kept, removed_fits=gone)))

    def simulate(self, size: int = 1, seed: Any = None) -> list[Any]:
        """`size` runs of the same test, each with a `sample` and each row's `mode`."""
        from lifegen.inference.experiments import experiment_of
        from lifegen.support.arguments import whole

        experiment: Any = experiment_of(fitted := self.fitted())
        labels = (*self.names, *self.removed) if self.tied is None else self.tied.names
        runs: list[Any] = experiment.simulate(fitted.point, whole("size", size), seed, labels)
        return runs

    def plot(self, ax: Any = None, kind: Any = "cdf") -> Any:
        """Draw the share failed by each mode and by any, and return the Matplotlib axes.

        `kind` is "cdf" or "probability". As with a fit, it may also come first.
        """
        from lifegen.output.plots.field import plot_modes

        if isinstance(ax, str):
            ax, kind = None if isinstance(kind, str) else kind, ax
        return plot_modes(self, ax, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fits, with their samples and specs, as JSON for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


fit_modes = returning(Modes.of, modes.fit_modes)
