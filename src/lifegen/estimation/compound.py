"""Fit a compound family, and say how far the data tell its parts apart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.models.family import Family
from lifegen.samples.batch import Batch
from lifegen.support.errors import DataError, NoMaximumError

from .likelihood import FamilyLikelihood
from .limits import Limit
from .sample_likelihood import SampleLikelihood
from .search import Findings, decisive_gain, maximise
from .status import Status, second_peak

_ONE_SIDED = 1.353  # half the 90% point of chi-square: a 5% test of a parameter at its range's end


def fit_compounds(
    family: Family, batch: Batch, held: Sequence[float], takes_limit: bool, score: int
) -> tuple[Any, ...]:
    """The estimates, covariances, log-likelihoods, statuses and limit flags of a batch."""
    size, count = len(held), len(batch)
    theta, cov = np.full((count, size), np.nan), np.full((count, size * size), np.nan)
    loglik, status = np.full(count, np.nan), np.full(count, Status.INVALID, np.uint8)
    at_limit = np.zeros(count, bool)
    for i in range(count):
        try:
            sample = batch[i]
        except DataError:
            continue
        sample.data.scored(score)
        found = maximise(SampleLikelihood(family, sample, held))
        best, limit = found.best, found.highest_limit
        status[i], at_limit[i] = best.status, limit is not None
        if limit and takes_limit:
            theta[i], loglik[i], status[i] = limit.point, limit.loglik, Status.OK
        elif not best.status:
            theta[i], cov[i], loglik[i] = best.point, best.cov, best.loglik
    return theta, cov.reshape(count, size, size), loglik, status, at_limit


def notes_on(
    likelihood: FamilyLikelihood, found: Findings, higher: Limit | None
) -> tuple[str, ...]:
    """What a reader of the estimates at a peak must know."""
    notes = _notes_on_parts(likelihood, found)
    if higher:
        notes.append(higher.note(found.best.loglik))
    if found.second and not notes:
        second, free = found.second, len(likelihood.free)
        return second_peak(likelihood.names, free, found.best.loglik, second.point, second.loglik)
    return tuple(notes)


def _notes_on_parts(likelihood: FamilyLikelihood, found: Findings) -> list[str]:
    family, failures = likelihood.family, likelihood.sample.failures
    structure, notes = family.structure, []
    if structure is None:
        return []
    if found.alone and structure.kind == "limited":
        if found.gain < _ONE_SIDED:
            gain = f"only {found.gain:.2g}" if found.gain else "nothing"
            notes.append(
                "The data cannot tell a limited population apart from one in which every unit "
                f"fails: it gains {gain} in log-likelihood on {found.alone.name}."
            )
    elif found.alone and found.gain < decisive_gain(family, found.alone, failures):
        notes.append(
            f"The data cannot tell the parts apart: they gain only {found.gain:.2g} in "
            f"log-likelihood on {found.alone.name} alone, so their estimates mean little."
        )
    variances = found.best.cov[:: len(likelihood.names) + 1]
    loose = [
        name
        for name, value, variance in zip(
            family.parameters, found.best.point, variances, strict=False
        )
        if family.bounds[name][0] == 0 and variance > value**2
    ]
    if loose and not notes:
        notes.append(f"The data say little about {', '.join(loose)}: see the standard errors.")
    if found.spike is not None:
        notes.append(
            f"A higher peak was set aside, as a spike on a few failures near {found.spike:.4g}."
        )
    return notes


def no_proper_peak(
    likelihood: FamilyLikelihood, found: Findings, limit: Limit
) -> NoMaximumError | None:
    """The error for a search that failed, if the cause lies in the compound's parts."""
    family, failures = likelihood.family, likelihood.sample.failures
    if not (family.structure and (found.alone or any(map(math.isnan, found.best.point)))):
        return None
    cause = "the data cannot tell the parts apart"
    remedy = f"Fit {found.alone.name if found.alone else 'one family'} alone, or fix a parameter"
    if found.limit:
        levels_off = f"it only levels off {limit.way}"
        cause += f", and {levels_off}"
        if found.alone and found.gain > decisive_gain(family, found.alone, failures):
            cause = f"one part is not enough, but the data do not determine all, as {levels_off}"
            remedy = "Fix a parameter; or if one part hardly fails, use a limited population"
    elif found.spike is not None:
        cause += f", and it has only a spike on a few failures near {found.spike:.4g}"
    return NoMaximumError(f"The {family.name} likelihood has no proper maximum: {cause}. {remedy}.")
