"""The maximum of any kind of likelihood."""

from __future__ import annotations

from .joint.likelihood import JointLikelihood
from .joint.search import maximise_joint, together
from .likelihood import Likelihood, Maximum
from .search import maximise
from .tied_modes import TiedModesLikelihood


def peak_of(likelihood: Likelihood) -> Maximum:
    if isinstance(likelihood, JointLikelihood):
        return maximise_joint(likelihood).best
    if isinstance(likelihood, TiedModesLikelihood):
        return likelihood.maximum()
    return together(likelihood, [maximise(part) for part, _ in likelihood.summands]).best
