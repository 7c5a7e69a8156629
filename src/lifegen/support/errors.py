"""The errors that lifegen raises. Each message names the cause, the place and the remedy."""

import inspect
import warnings
from typing import Any


class LifegenError(Exception):
    """Base of every error that lifegen raises on purpose."""


class SpecError(LifegenError):
    """A spec cannot be found or read, or its formulas do not describe a distribution."""


class BuildError(LifegenError):
    """A generated module cannot be compiled or loaded."""


class DataError(LifegenError, ValueError):
    """Data, a scheme or an argument is invalid, or does not suit the method asked for."""


class NoMaximumError(LifegenError):
    """The likelihood of these data has no maximum in this family.

    `loglik` is its supremum: infinite if it is unbounded, and NaN if that is not known. `limits`
    has the end to which each runaway parameter goes, and `params` is a point far along that way.
    Both are empty if the data are at fault, as when nothing has failed.
    """

    loglik: float = float("nan")
    limits: dict[str, float]
    params: dict[str, float]
    limit: Any = None  # the estimation layer's record of a limit that a fit could take

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.limits, self.params = {}, {}


class IrregularError(LifegenError):
    """The Fisher information about `parameters` is infinite."""

    parameters: tuple[str, ...] = ()


class DataWarning(UserWarning):
    """A table was read, but may mean something else; the message names the options that say so."""


def flag(option: str) -> str:
    """An option of `lg.read`, as the commands take it and as messages name it."""
    return "--mode-column" if option == "mode" else f"--{option.replace('_', '-')}"


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Give a warning at the line from which lifegen was called."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("lifegen."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
