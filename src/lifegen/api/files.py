"""Load saved results as the objects that were saved."""

from __future__ import annotations

from typing import Any

from lifegen.output import saving

from .fits import Fit
from .forecasts import Forecast
from .joint import JointFit
from .modes import Modes
from .plans import Front, Plan
from .regressions import Regression
from .step_plans import StepPlan
from .stress_plans import StressPlan
from .wrapping import returning

# Each wrapper's first base is the record that it wraps.
_WRAPPERS: dict[type, Any] = {
    wrapper.__bases__[0]: wrapper
    for wrapper in (Fit, Plan, Front, Forecast, JointFit, Modes, Regression, StepPlan, StressPlan)
}


def _wrapped(record: Any) -> Any:
    return _WRAPPERS[type(record)].of(record) if type(record) in _WRAPPERS else record


load = returning(_wrapped, saving.load)
