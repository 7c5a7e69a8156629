"""Why a sample has no estimate: the core's codes, and the errors that explain them."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from lifegen.models.family import Family
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError, LifegenError, NoMaximumError

_HALF_CHI_SQUARE = (1.921, 2.996, 3.907, 4.744, 5.535, 6.296, 7.034, 7.754)  # 95%, 1 to 8 degrees
MANY_FREE = 4  # parameters, from which a peak is kept though a limit is higher; as in the core


class Status(IntEnum):
    """What became of one sample of a batch.

    - `OK`: it has an estimate
    - `INVALID`: a time is NaN, or out of order
    - `OUTSIDE`: a row is impossible in the family's support
    - `ON_BOUNDARY`: a failure at an end of the support, where the density is zero or infinite
    - `NO_FAILURES`: no unit failed
    - `NO_SURVIVAL`: every row is left-censored
    - `TIED`: one time fits every row
    - `LIMIT`: the likelihood levels off as a parameter runs away, or along a ridge
    - `UNBOUNDED`: it was still rising when a parameter ran out of range
    - `NO_START`: it is zero wherever it was tried
    - `NO_ROOT`: a closed-form estimator has no valid solution
    - `NO_MEMORY`: memory ran out
    - `OUT_OF_RANGE`: the peak has a parameter that is no double, in this unit of time
    """

    OK = 0
    INVALID = 1
    OUTSIDE = 2
    ON_BOUNDARY = 3
    NO_FAILURES = 4
    NO_SURVIVAL = 5
    TIED = 6
    LIMIT = 7
    UNBOUNDED = 8
    NO_START = 9
    NO_ROOT = 10
    NO_MEMORY = 11
    OUT_OF_RANGE = 12


class BoundaryError(DataError, NoMaximumError):
    """A failure on an end of the support is both suspect data and the end of any maximum."""


def explain(
    status: int, family: Family, sample: Sample, theta: Sequence[float], time: float
) -> LifegenError | MemoryError:
    """The error for a sample that cannot be climbed; see core/solvers/estimate.pxd."""
    if status in (Status.OUTSIDE, Status.ON_BOUNDARY):
        return _support_error(status, family, sample, theta, time)
    if status == Status.NO_MEMORY:
        return MemoryError(f"too little memory to fit {family.name}")
    if status == Status.OUT_OF_RANGE:
        return DataError(
            f"The {family.name} likelihood has its peak at a parameter beyond the range of "
            f"numbers, in this unit of time. Divide the times by about {time:.1g}, and fit again."
        )
    if status == Status.NO_FAILURES:
        cause = (
            "there are no failures, so a longer life always fits better. Test for longer, or fix "
            "the shape and take a lower bound on the scale (lg.weibayes, or --fixed in a command)"
        )
    elif status == Status.NO_SURVIVAL:
        cause = (
            "every unit was found failed, so a shorter life always fits better. Add data from an "
            "earlier inspection"
        )
    elif status == Status.TIED:
        cause = (
            f"the data are tied or separated at {time:g}: no unit is known to have failed before "
            "it or to have outlived it, so they do not determine the spread. Add data, or fix the "
            "parameter that sets the spread"
        )
    else:
        cause = (
            "it is zero or undefined at every starting value that was tried. Check that the data "
            "can lie in the support, or add a [start] table to the spec"
        )
    error = NoMaximumError(f"The {family.name} likelihood has no maximum: {cause}.")
    if status in (Status.NO_FAILURES, Status.NO_SURVIVAL):
        error.loglik = 0.0
    elif status == Status.TIED and (sample.count[sample.lower == sample.upper] > 0).any():
        error.loglik = np.inf
    return error


def second_peak(
    names: Sequence[str], free: int, loglik: float, theta: Sequence[float], height: float
) -> tuple[str, ...]:
    """A note on another peak, if it lies within the joint 95% confidence region."""
    if loglik - height > _HALF_CHI_SQUARE[min(free, len(_HALF_CHI_SQUARE)) - 1]:
        return ()
    where = ", ".join(f"{n} = {v:.4g}" for n, v in zip(names, theta, strict=True))
    return (
        f"The likelihood has a second peak at {where}, only {loglik - height:.2g} lower and so "
        "within the 95% confidence region. Standard errors describe the highest peak alone; "
        "a likelihood interval spans both if the second is high enough.",
    )


def _support_error(
    status: int, family: Family, sample: Sample, theta: Sequence[float], time: float
) -> DataError:
    low, high = family.kernels.support(theta)
    lower, upper = sample.lower, sample.upper
    if status == Status.ON_BOUNDARY:
        row = np.argmax((lower == time) & (upper == time) & (sample.count > 0))
        return BoundaryError(
            f"{sample.place(int(row))}, a failure at {time:g} lies on the end of the support "
            f"of {family.name}, where the density is zero or infinite, so the likelihood has no "
            "maximum. Enter it as a failure before the first time that could have been recorded."
        )
    at_fault = upper == time if time <= low else lower == time
    if not at_fault.any():  # an entry time beyond the support
        at_fault = sample.entry == time
    row = np.argmax(at_fault & (sample.count > 0))
    return DataError(
        f"{sample.place(int(row))}, the time {time:g} is outside the support of "
        f"{family.name}, which runs from {low:g} to {high:g}. Correct it, or choose another family."
    )
