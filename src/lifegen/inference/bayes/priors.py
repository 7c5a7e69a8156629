"""Independent priors on the free parameters: SciPy's distributions, or the default."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lifegen.estimation.likelihood import Likelihood
from lifegen.support.arguments import Floats
from lifegen.support.errors import DataError

_EXAMPLE = "such as scipy.stats.gamma(2, scale=5)"
_PROBES = 2000  # of a density, in search of gaps
_BODY = 1e-4  # the share in each tail that is not searched, unless the support ends there


class Prior(NamedTuple):
    """One parameter's prior, within the range that the family allows."""

    text: str
    low: float
    high: float
    distribution: Any = None  # None for the default
    pole: float | None = None  # the default is 1/|θ - pole|, or else flat
    spread: float = 1.0
    bridge: tuple[float, float, float] | None = None  # if it has gaps; see `_bridge`

    def log_density(self, values: Floats, with_gaps: bool = False) -> Floats:
        """No climb can cross a gap, so unless `with_gaps`, a flat bridge stands in for it."""
        if self.distribution is None:
            return (
                np.zeros(values.shape) if self.pole is None else -np.log(np.abs(values - self.pole))
            )
        logs = np.asarray(self.distribution.logpdf(values))
        if self.bridge is None or with_gaps:
            return logs
        first, last, level = self.bridge
        return np.where((first <= values) & (values <= last), level, logs)

    def quantile(self, shares: Any) -> Floats:
        return np.asarray(_inverse(self.distribution)(shares), float)


def priors_for(likelihood: Likelihood, given: object) -> dict[str, Prior]:
    """A prior for each free coordinate, in their order."""
    names, fixed = likelihood.names, likelihood.fixed
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise DataError(
            f"prior is {given!r:.60}. Give a dict from parameters' names to distributions, "
            f"{_EXAMPLE}."
        )
    named = {names[likelihood.position(key, "prior")]: each for key, each in given.items()}
    if both := [name for name in named if name in fixed]:
        raise DataError(f"{both[0]} is fixed, and has a prior too. Leave one of them out.")
    if not likelihood.free:
        raise DataError("Every parameter is fixed, so there is no posterior. Leave one free.")
    priors = {}
    for j in likelihood.free:
        name, bounds = names[j], likelihood.bounds[j]
        if named.get(name) is None:
            priors[name] = _default(name, bounds, j in likelihood.closed)
        else:
            priors[name] = _given(name, bounds, named[name])
    return priors


def _default(name: str, bounds: tuple[float, float], is_closed: bool) -> Prior:
    """Flat in the log of the distance to a range's one end, unless the family includes that end."""
    low, high = bounds
    if math.isfinite(low) == math.isfinite(high) or is_closed:
        return Prior("flat", low, high)
    pole = low if math.isfinite(low) else high
    distance = name if pole == low == 0 else f"|{name} - {pole:g}|"
    return Prior(f"1/{distance}", low, high, pole=pole)


def _inverse(distribution: Any) -> Callable[[Any], Any]:
    found: Callable[[Any], Any] = getattr(distribution, "ppf", None) or distribution.icdf
    return found


def _is_discrete(distribution: Any, median: float) -> bool:
    """The newer distributions all have a `pmf`, which for some continuous ones never returns."""
    kinds = {kind.__name__ for kind in type(distribution).__mro__}
    if "Mixture" in kinds:
        return any(_is_discrete(part, median) for part in distribution.components)
    if "ContinuousDistribution" in kinds:
        return False
    return hasattr(distribution, "pmf") and bool(distribution.pmf(median) > 0)


def _bridge(distribution: Any, low: float, high: float) -> tuple[float, float, float] | None:
    """The ends of a prior's body and its highest log density there; None if it has no gaps."""
    ends = np.array([low, high])
    if not np.isfinite(ends).all():
        ends = np.where(
            np.isfinite(ends), ends, _inverse(distribution)(np.array([_BODY, 1 - _BODY]))
        )
    grid = np.linspace(ends[0], ends[1], _PROBES)
    if 0 < ends[0] < ends[1]:
        grid = np.union1d(grid, np.geomspace(ends[0], ends[1], _PROBES))
    logs = np.asarray(distribution.logpdf(grid))
    known = np.isfinite(logs)
    if not known.any() or known[1:-1].all():
        return None
    return float(ends[0]), float(ends[1]), float(logs[known].max())


def _given(name: str, bounds: tuple[float, float], distribution: Any) -> Prior:
    try:
        if hasattr(distribution, "freeze"):
            if type(distribution).__name__.endswith("_gen"):
                raise TypeError  # such as stats.gamma itself, with no parameters
            distribution = distribution.freeze()
        low, high = (np.asarray(end, float).item() for end in distribution.support())
        quartiles = np.asarray(_inverse(distribution)(np.array([0.25, 0.5, 0.75])), float)
        distribution.logpdf(quartiles)
        if _is_discrete(distribution, quartiles[1]):
            raise TypeError
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            f"The prior of {name} is a {type(distribution).__name__}. Give one continuous "
            f"distribution with its parameters, {_EXAMPLE}."
        ) from None
    text = _text(distribution)
    if not low < high:
        raise DataError(f"The prior of {name}, {text}, has invalid parameters. Correct them.")
    least, most = bounds
    if not max(low, least) < min(high, most):
        raise DataError(
            f"The prior of {name}, {text}, gives no weight to its range of {least:g} to {most:g}. "
            "Choose one that does."
        )
    spread = float(quartiles[2] - quartiles[0])
    with np.errstate(all="ignore"):
        bridge = _bridge(distribution, low, high)
    return Prior(text, max(low, least), min(high, most), distribution, None, spread, bridge)


def _text(distribution: Any) -> str:
    if not hasattr(distribution, "kwds"):
        return " ".join(str(distribution).split())
    values = [f"{np.ravel(value)[0]:g}" for value in distribution.args]
    values += [f"{key}={np.ravel(value)[0]:g}" for key, value in distribution.kwds.items()]
    name = distribution.dist.name
    name = type(distribution.dist).__name__ if name in (None, "", "Distribution") else name
    return f"{name}({', '.join(values)})"
