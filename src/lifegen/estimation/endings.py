"""What a search for one sample's maximum has found, when that is not one plain peak."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lifegen.support.errors import NoMaximumError

from .compound import no_proper_peak, notes_on
from .likelihood import Maximum
from .limits import Limit, limit_at, with_limit
from .sample_likelihood import SampleLikelihood
from .search import Findings
from .status import Status, explain

SPIKE = "Members that close in on a spike at one failure are higher still, and are left out."
_FLANK = (
    "This peak is not the supremum: the log-likelihood rises above it on the way to a spike at one "
    "failure, which is left out. A smaller family within this one may fit better."
)


def concluded(likelihood: SampleLikelihood, found: Findings, takes_limit: bool) -> tuple[Any, ...]:
    """The estimates, their covariance by rows, the log-likelihood, edges, notes and limit."""
    best = found.best
    if takes_limit and (end := found.highest_limit):
        return at_limit(_described(likelihood, end), *[SPIKE] * found.is_unbounded)
    if best.status:
        raise failure(likelihood, found)
    higher = found.limit and _described(likelihood, found.limit)
    notes = notes_on(likelihood, found, higher) + (_FLANK,) * found.is_unbounded
    return tuple(best.point), best.cov, best.loglik, best.on_edge, notes, higher


def at_limit(limit: Limit, *notes: str) -> tuple[Any, ...]:
    """The same, for the fit at a limit."""
    limit = replace(limit, is_estimate=True)
    cov = [math.nan] * len(limit.point) ** 2
    return limit.point, cov, limit.loglik, 0, (limit.note(limit.loglik), *notes), limit


def failure(likelihood: SampleLikelihood, found: Findings) -> Exception:
    """The error for a search that found no peak."""
    family, best = likelihood.family, found.best
    if best.status not in (Status.LIMIT, Status.UNBOUNDED):
        return explain(best.status, family, likelihood.sample, best.point, best.loglik)
    end = best if best.status == Status.UNBOUNDED else found.highest_limit or best
    limit = _described(likelihood, end)
    cause, aside = _runaway(likelihood, end, limit), f" {SPIKE}" * found.is_unbounded
    error = no_proper_peak(likelihood, found, limit) or NoMaximumError(
        f"The {family.name} likelihood has no maximum: {cause}.{aside}"
    )
    error = with_limit(error, likelihood.names, limit, end.status)
    if end is best and found.limit:
        error.limit = _described(likelihood, found.limit)
    return error


def _described(likelihood: SampleLikelihood, end: Maximum) -> Limit:
    """The limit at an end. Among very many rows, its heading is read from their condensed form."""
    condensed = likelihood.condensed()
    if condensed is likelihood or not all(map(math.isfinite, end.point)):
        return limit_at(likelihood, end)
    height = float(condensed.compile().terms(end.point, True)[0, 0])
    if not math.isfinite(height):
        return limit_at(likelihood, end)
    return replace(limit_at(condensed, end._replace(loglik=height)), loglik=end.loglik)


def _runaway(likelihood: SampleLikelihood, end: Maximum, limit: Limit) -> str:
    way, remedy = limit.way, "Fix a parameter, or choose a family with fewer"
    if end.status == Status.LIMIT:
        remedy += "; or take that limit, by lg.fit(..., limit=True) or `lifegen fit --limit`"
    for j, side in likelihood.thresholds.items():
        name = likelihood.names[j]
        if math.isfinite(time := limit.limits.get(name, math.inf)) and (
            time not in likelihood.bounds[j]
        ):
            edge = "the first failure" if side < 0 else "the last time"
            way = way.replace(f"{name} -> {time:.6g}", f"{name} -> {edge} ({time:g})")
            remedy += (
                ". In a plain fit, method 'mps' gives an estimate where a threshold leaves none"
            )
    if limit.names and end.status == Status.LIMIT:
        return f"it only levels off {way}, at {limit.height}. {remedy}"
    if limit.names:
        return f"it is unbounded, and keeps rising {way}. {remedy}"
    shape = "is flat" if end.status == Status.LIMIT else "has no smooth peak"
    near = _listed(likelihood.names, end.point)
    return f"it {shape} near {near}, so these data do not determine every parameter. {remedy}"


def _listed(names: Sequence[str], point: Sequence[float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, point, strict=True))
