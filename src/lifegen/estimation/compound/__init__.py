"""Fit a compound family, and say how far the data tell its parts apart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lifegen.estimation.status import Status, explain, second_peak
from lifegen.models.compound import structure_of
from lifegen.models.family import Family
from lifegen.samples.batch import Batch
from lifegen.samples.sample import Sample
from lifegen.support.errors import NoMaximumError

from .search import Findings, Top, decisive_gain, maximise
from .starts import Rows

_ONE_SIDED = 1.353  # half the 90% point of chi-square: a 5% test of a parameter at its range's end


def fit_compound(family: Family, sample: Sample, held: Sequence[float]) -> tuple[Any, ...]:
    """The estimates, their covariance by rows, the log-likelihood, the edge bits and the notes."""
    rows = Rows(sample.lower, sample.upper, sample.count * 1.0, (sample.entry, sample.cutoff))
    found = maximise(family, rows.take(rows.units > 0), held)
    status, theta, cov, loglik, on_edge = found.best
    if status and (found.alone or any(map(math.isnan, theta))):
        raise NoMaximumError(_no_peak(family, found, sample.failures))
    if status:
        raise explain(status, family, sample, theta, cov, loglik)
    notes, free = _notes(family, found, sample.failures), sum(map(math.isnan, held))
    if found.second and not notes:
        notes = second_peak(family, free, loglik, found.second.theta, found.second.loglik)
    return tuple(theta), cov, loglik, on_edge, notes


def fit_compounds(family: Family, batch: Batch, held: Sequence[float]) -> tuple[Any, ...]:
    """The estimates, covariances, log-likelihoods and statuses of a batch."""
    size, count = len(held), len(batch)
    theta, cov = np.full((count, size), np.nan), np.full((count, size * size), np.nan)
    loglik, status = np.full(count, np.nan), np.full(count, Status.INVALID, np.uint8)
    for i in range(count):
        limits = tuple(each if each is None else each[i] for each in (batch.entry, batch.cutoff))
        rows = Rows(batch.lower[i], batch.upper[i], batch.count[i], limits)
        if rows.data.bad_row < 0:
            top = maximise(family, rows.take(rows.units > 0), held).best
            status[i] = top.status
            if not top.status:
                theta[i], cov[i], loglik[i] = top.theta, top.cov, top.loglik
    return theta, cov.reshape(count, size, size), loglik, status


def _notes(family: Family, found: Findings, failures: float) -> tuple[str, ...]:
    structure, notes = structure_of(family), []
    assert structure is not None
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
    variances = found.best.cov[:: len(family.parameters) + 1]
    loose = [
        name
        for name, value, variance in zip(
            family.parameters, found.best.theta, variances, strict=True
        )
        if family.bounds[name][0] == 0 and variance > value**2
    ]
    if loose and not notes:
        notes.append(f"The data say little about {', '.join(loose)}: see the standard errors.")
    if found.spike is not None:
        notes.append(
            f"A higher peak was set aside, as a spike on a few failures near {found.spike:.4g}."
        )
    if found.limit:
        notes.append(
            f"The log-likelihood rises {found.limit.loglik - found.best.loglik:.2g} higher, with "
            f"no peak, {_heading(family, found.limit)}; the data do not settle every parameter."
        )
    return tuple(notes)


def _heading(family: Family, limit: Top) -> str:
    pairs = zip(family.parameters, limit.theta, strict=True)
    return "towards " + ", ".join(f"{name} = {value:.3g}" for name, value in pairs)


def _no_peak(family: Family, found: Findings, failures: float) -> str:
    cause = "the data cannot tell the parts apart"
    remedy = f"Fit {found.alone.name if found.alone else 'one family'} alone, or fix a parameter"
    if found.limit:
        levels_off = f"it only levels off {_heading(family, found.limit)}"
        cause += f", and {levels_off}"
        if found.alone and found.gain > decisive_gain(family, found.alone, failures):
            cause = f"one part is not enough, but the data do not determine all, as {levels_off}"
            remedy = "Fix a parameter; or if one part hardly fails, use a limited population"
    elif found.spike is not None:
        cause += f", and it has only a spike on a few failures near {found.spike:.4g}"
    return f"The {family.name} likelihood has no proper maximum: {cause}. {remedy}."
