"""The posterior of a likelihood's coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifegen.core.engine.targets import Kind
from lifegen.estimation.fitted import set_bits
from lifegen.estimation.likelihood import Likelihood
from lifegen.estimation.peaks import peak_of
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.models.family import Family
from lifegen.models.targets import Target
from lifegen.samples.sample import Sample
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError, NoMaximumError
from lifegen.support.limits import at_most
from lifegen.support.parallel import Seed, generator

from .ascent import peaks
from .density import Density, Space
from .marginal import OUT_OF_REACH, Marginal
from .nodes import Nodes, nodes_for
from .priors import Prior
from .tails import Ridge, beyond, directions, ridges

_SLOW_POINTS = 4096  # for a quantity that takes an integral or a Python call at each
MOST_FREE = 12  # beyond so many parameters, importance sampling is worth too few draws


class ImproperError(DataError):
    """A posterior has infinite mass, or much of it is out of the reach of doubles."""


@dataclass(frozen=True, repr=False, eq=False)
class Integrated:
    """A posterior as weighted points. It keeps its priors as text alone, so it always pickles."""

    family: Family
    sample: Sample
    prior: dict[str, str]
    fixed: dict[str, float]
    space: Space
    nodes: Nodes
    ridges: list[Ridge]
    lost: float  # the share of the mass that lies past the ridges' ends
    bridged: float = 0.0  # the log of the factor by which bridges over gaps add to the mass
    other: Likelihood | None = None  # the likelihood, unless it is that of one plain sample

    @property
    def likelihood(self) -> Likelihood:
        return self.other or SampleLikelihood(self.family, self.sample, self.space.held)

    @cached_property
    def _mle(self) -> list[float]:
        return maximum_of(self.likelihood, "A balanced loss", "Use a loss that is not balanced.")[0]

    def marginal(self, name: str, quantity: object, points: int = _SLOW_POINTS) -> Marginal:
        """The posterior of a Target, or of what the likelihood takes for one."""
        target = (
            quantity if isinstance(quantity, Target) else self.likelihood.target(quantity, name)
        )

        def evaluate(u: Floats) -> Floats:
            return target.values(self.space.thetas(u))

        nodes, ends = self.nodes, self.space.ends_of(target)
        if target.kind in (Kind.MEAN, Kind.FUNCTION):
            nodes = nodes.thinned(points)
        integral = self.space, nodes, self.ridges, self.lost, self.bridged
        return Marginal(name, evaluate, ends, *integral, lambda: target.value(self._mle))

    def marginals(self, wanted: Any) -> list[Marginal]:
        """Those of any targets: by default, of the parameters that a fit's table would have."""
        likelihood = self.likelihood
        if wanted is None and not likelihood.columns:
            wanted = list(self.prior)
        return [self.marginal(target.name, target) for target in likelihood.targets(wanted)]

    def resampled(self, size: int, rng: np.random.Generator) -> Floats:
        """Points that are drawn from those of the quadrature, by their weights."""
        weights = np.exp(self.nodes.log_weight)
        rows = rng.choice(len(weights), size, p=weights / weights.sum())
        return self.space.thetas(self.nodes.u[rows])


def maximum_of(likelihood: Likelihood, user: str, remedy: str) -> tuple[list[float], list[int]]:
    """The MLE, and the coordinates in which it is on an edge. `user` starts the error if none."""
    if (found := peak_of(likelihood)).status:
        raise NoMaximumError(
            f"{user} needs the MLE, and the {likelihood.title} likelihood of these data has no "
            f"maximum. {remedy}"
        )
    return list(found.point), set_bits(found.on_edge)


def integrate(
    likelihood: Likelihood, priors: dict[str, Prior], size: int | None, seed: Seed
) -> Integrated:
    """Integrate a posterior. `size` is the number of equally weighted points to aim for."""
    sample = likelihood.sample
    at_most("The number of free parameters of a posterior", len(priors), MOST_FREE, "Fix some")
    if size is None:  # each point costs a pass over the sample
        size = max(500, min(14_000 if len(priors) < 3 else 30_000, 10**8 // len(sample)))
    with np.errstate(all="ignore"):
        density = Density(likelihood, priors)
        maxima, masses = peaks(density)
        traced = ridges(density, maxima)
        _lost(density, traced, float(masses.max()), math.inf)
        nodes = nodes_for(density, maxima, masses, traced, size, generator(seed))
        _need_mass_beside_gaps(priors, nodes)
        lost = _lost(density, traced, nodes.log_total, OUT_OF_REACH)
    if nodes.effective < min(100, size / 4):
        raise ImproperError(
            f"The posterior of {likelihood.title} is too irregular to be integrated: its points "
            f"are worth only {nodes.effective:.0f} draws. Give narrower priors, or fix a parameter."
        )
    texts = {name: prior.text for name, prior in priors.items()}
    has_gaps = any(prior.bridge is not None for prior in priors.values())
    bridged = max(float(masses.max()) - nodes.log_total, 0.0) if has_gaps else 0.0
    family = likelihood.summands[0][0].family
    other = None if isinstance(likelihood, SampleLikelihood) else likelihood
    found = density.space, nodes, traced, lost, bridged
    return Integrated(family, sample, texts, likelihood.fixed, *found, other)


def _need_mass_beside_gaps(priors: dict[str, Prior], nodes: Nodes) -> None:
    """The points are placed as if no prior had gaps, so they miss mass far from a peak in one."""
    gapped = [name for name, prior in priors.items() if prior.bridge is not None]
    if gapped and np.exp(nodes.log_weight[~nodes.remote]).sum() < 1 - OUT_OF_REACH:
        raise DataError(
            f"The data strongly favour values in a gap of the prior of {' or '.join(gapped)}, "
            "so the posterior cannot be integrated. Give those values some weight."
        )


def _lost(density: Density, traced: list[Ridge], total: float, limit: float) -> float:
    shares = [
        beyond(ridge, total, ridge.distance, np.zeros_like, np.zeros_like) for ridge in traced
    ]
    if sum(shares) < limit:
        return sum(shares)
    where = directions(density.space, traced, shares)
    axes = zip(density.space.axes, density.priors, strict=True)
    vague = [axis.name for axis, prior in axes if prior.distribution is None]
    remedy = f"Give a proper prior to {', '.join(vague)}" if vague else "Give narrower priors"
    if max(shares) == math.inf and vague:
        problem = f"is improper: its mass does not fall off as {where}"
    else:
        problem = f"is improper, or nearly so: too much of its mass is lost as {where}"
    raise ImproperError(
        f"The posterior of {density.likelihood.title} {problem}. {remedy}, or fix a parameter."
    )
