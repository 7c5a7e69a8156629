"""Fit known failure modes, and the system that they make."""

from __future__ import annotations

import os
from typing import Any

from lifegen.estimation.estimate import Estimate
from lifegen.inference import modes
from lifegen.inference.modes import System

from .fits import Fit
from .inference import Inference
from .wrapping import returning


class Modes(System[Fit], Inference):
    __doc__ = System.__doc__

    @classmethod
    def of(cls, record: System[Estimate]) -> Modes:
        fits, others = (tuple(map(Fit.of, each)) for each in (record.fits, record.removed_fits))
        return cls(record.names, fits, record.removed, record.scheme, others)

    def plot(self, ax: Any = None) -> Any:
        """Draw the share failed by each mode and by any, and return the Matplotlib axes."""
        from lifegen.output.plots.field import plot_modes

        return plot_modes(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fits, with their samples and specs, as JSON for `lg.load`."""
        from lifegen.output.saving import save

        save(self, path)


fit_modes = returning(Modes.of, modes.fit_modes)
