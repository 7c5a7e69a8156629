"""Lindley's (1980) expansion of a posterior expectation about the MLE, in the own parameters.

With S the inverse of the observed information, L the log-likelihood and r the log prior,

    E[u] = u + sum (u_ij / 2 + u_i r_j) S_ij + sum L_ijk S_ij S_kl u_l / 2.

Along axes that make S the identity, each sum needs derivatives along one axis at a time.
"""

from __future__ import annotations

import numpy as np

from lifegen.models.targets import Target
from lifegen.support.arguments import Floats

from .approximation import Approximation
from .density import Density
from .losses import GeneralEntropy, Linex
from .modes import Likelihoods, normal_axes

_STEP = 0.01  # of a standard error
_LONGEST = 2e-4  # step, as a share of the way to the end of a range: an error can be far longer
_AGREEMENT = 0.01  # of the differences over one step and two, unless a kink or rounding spoils them
_OFFSETS = np.array([-2.0, -1, 1, 2])
_FIRST, _ROUGH_FIRST = np.array([1, -8, 8, -1]) / 12, np.array([-1, 0, 0, 1]) / 4
_SECOND = np.array([-1, 16, 16, -1]) / 12  # of the changes from the middle


class LindleyExpansion(Approximation):
    title = "Lindley's approximation"

    def __init__(self, density: Density, runs: Likelihoods, mles: Floats) -> None:
        super().__init__(density, runs, mles)
        axes, count = density.space.axes, len(mles)
        frames, least = normal_axes(density.split(runs.terms(mles))[2])
        slopes = np.column_stack([axis.link.slope(mles[:, axis.place]) for axis in axes])
        room = np.where(density.is_plain, np.inf, np.abs(slopes))[:, :, None]
        self.steps = np.fmin(_STEP, _LONGEST * (room / np.abs(frames)).min(axis=1))
        moves = np.zeros((count, density.size, 1, mles.shape[1]))
        moves[:, :, 0, [axis.place for axis in axes]] = (frames * self.steps[:, None]).swapaxes(
            1, 2
        )
        # By run, axis and offset.
        self.points = (mles[:, None, None] + _OFFSETS[:, None] * moves).reshape(-1, mles.shape[1])
        self.shape = count, density.size, len(_OFFSETS)

        hessians = density.split(runs.terms(self.points))[2].reshape(*self.shape, *frames.shape[1:])
        traces = np.einsum("rim,raoij,rjm->rao", frames, hessians, frames, optimize=True)
        third, rough = (traces @ weights / self.steps for weights in (_FIRST, _ROUGH_FIRST))
        pairs = zip(density.priors, axes, strict=True)
        priors = np.sum([p.log_density(self.points[:, axis.place]) for p, axis in pairs], axis=0)
        # The posterior mean less the MLE, along each axis.
        self.shift = priors.reshape(self.shape) @ _FIRST / self.steps + third / 2
        doubt = np.abs(third - rough).max(axis=1) / (1 + np.abs(third).max(axis=1))
        is_smooth = (least > 0) & (doubt < _AGREEMENT) & np.isfinite(self.shift).all(axis=1)
        self.lose(~is_smooth, "NOT_SMOOTH")

    def expect(self, target: Target, loss: Linex | GeneralEntropy | None) -> tuple[Floats, Floats]:
        middle, around = target.values(self.mles), target.values(self.points).reshape(self.shape)
        if loss:
            middle, around = loss.log_integrand(middle), loss.log_integrand(around)
        changes = around - middle[:, None, None]
        slopes, bends = changes @ _FIRST / self.steps, changes @ _SECOND / self.steps**2
        bias, variance = (slopes * self.shift + bends / 2).sum(axis=1), (slopes**2).sum(axis=1)
        correction = np.nan_to_num(np.abs(bias) / np.sqrt(variance))
        if not loss:
            return middle + bias, correction
        found = loss.estimate(middle + np.log1p(bias + variance / 2))
        return found, np.maximum(correction, variance)
