"""The largest sizes that lifegen takes. docs/schemes.md lists them for users."""

from __future__ import annotations

from .errors import DataError

MOST_NUMBERS = 10**9  # in the array that a simulation returns: 8 GB
MOST_PER_RUN = 10**8  # failures or stages that one test records
MOST_STUDY_RUNS = 10**10  # a study's memory is bounded, and it may run on a cluster
MOST_RESAMPLES = 10**8  # simulated tests behind one interval or p-value; also a posterior's size
MOST_WORK = 10**11  # resamples times the numbers in each: hours at the least


def at_most(name: str, value: float, most: int, remedy: str = "Ask for fewer") -> None:
    if value > most:
        raise DataError(f"{name} is {value:,.0f}, and the limit is {most:,}. {remedy}.")
