"""Load saved results as the objects that were saved."""

from __future__ import annotations

from typing import Any

from lifegen.estimation.estimate import Estimate
from lifegen.output import saving
from lifegen.planning.designs import Design, Frontier

from .fits import Fit
from .plans import Front, Plan
from .wrapping import returning

_WRAPPERS: dict[type, Any] = {Estimate: Fit, Design: Plan, Frontier: Front}


def _wrapped(record: Any) -> Any:
    return _WRAPPERS[type(record)].of(record) if type(record) in _WRAPPERS else record


load = returning(_wrapped, saving.load)
