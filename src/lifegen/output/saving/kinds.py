"""The types of the saved format, and the version in which each feature came."""

from __future__ import annotations

from typing import Any

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.joint.estimate import JointEstimate
from lifegen.estimation.limits import Limit
from lifegen.estimation.methods import WITHOUT_ERRORS
from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.inference.experiments.exposure import StressTest
from lifegen.inference.forecasts import Prediction
from lifegen.inference.modes import System, Tied
from lifegen.models.accelerated import Accelerated
from lifegen.models.family import Family, Model
from lifegen.models.joint import Joint
from lifegen.models.quantities import Hazard, Mean, Quantile, Survival
from lifegen.models.series import Series
from lifegen.models.stress.histories import Ramp, Steps
from lifegen.planning.criteria import Cost
from lifegen.planning.demonstration import Demonstration
from lifegen.planning.designs import Design, Frontier
from lifegen.planning.step_designs import StepDesign
from lifegen.planning.stress_designs import StressDesign
from lifegen.samples import schemes
from lifegen.samples.jointly import Jointly
from lifegen.samples.sample import Sample

VERSION = 4
# These are stored as their fields, so a field's name is a part of the format.
RECORDS: dict[str, Any] = {
    "Plan": Design,
    "Front": Frontier,
    "StressPlan": StressDesign,
    "StepPlan": StepDesign,
    "Forecast": Prediction,
    "Modes": System,
    "Tied": Tied,
    "Demonstration": Demonstration,
}
VALUES: dict[str, Any] = {  # as RECORDS, but a subclass may mean something else
    **{kind.__name__: kind for kind in (Cost, Quantile, Survival, Mean, Hazard, Series, Limit)},
    **{kind.__name__: kind for kind in (Steps, Ramp, StressTest, Joint, Jointly)},
    **schemes.KINDS,
}
OTHERS: dict[str, Any] = {
    "Fit": Estimate,
    "Regression": RegressionEstimate,
    "JointFit": JointEstimate,
    **{kind.__name__: kind for kind in (Family, Model, Sample, Accelerated)},
}
# Under these keys a string is text. Under any other, it is a number that is not finite.
TEXT = {
    *("name", "spec", "source", "method", "rule", "criterion", "of", "notes", "fixed", "on_edge"),
    *("params", "side", "names", "removed", "basis", "labels", "ramps"),
    *("samples", "shared", "models", "sizes", "unit"),
    *("columns", "terms", "shape_terms", "levels", "coefficients", "use", "temperatures"),
}

_FIRST_TYPES = {
    *("Family", "Model", "Sample", "Fit", "Plan", "Front", "Cost", "Quantile", "Survival", "Mean"),
    *("Complete", "TypeI", "TypeII", "MultiplyTypeII", "Progressive", "Hybrid", "Flexible"),
    *("Adaptive", "Inspection"),
}
_FIRST_METHODS = ("mle", "amle", "amle1", "amle2", "amle3", "amle4", "blue", "mre")


def version_needed(encoded: Any) -> int:
    """The earliest version whose reader would neither misread this nor call it damaged."""
    if isinstance(encoded, list):
        return max(map(version_needed, encoded)) if encoded and type(encoded[0]) is dict else 1
    if not isinstance(encoded, dict):
        return 1
    return max(_own_version(encoded), *map(version_needed, encoded.values()))


def _own_version(encoded: dict[str, Any]) -> int:
    kind = encoded["type"]
    if "unit" in encoded:
        return 4
    if (
        kind in ("Hazard", "Series", "Limit", "Unified", "RandomRemovals", "RandomCensoring")
        or kind in ("StepPlan", "Steps", "Ramp", "StressTest", "Joint", "JointFit", "Jointly")
        or encoded.keys() & {"age", "basis", "removed_fits", "stop", "starts", "tied"}
        or encoded.get("method") in WITHOUT_ERRORS
        or (kind == "Modes" and "scheme" in encoded)
        or (kind == "Forecast" and "source" in encoded)
        or (kind in ("Regression", "Accelerated") and "temperatures" in encoded)
        or (kind == "Regression" and any("nan" in row for row in encoded["spread"]))
    ):
        return 3
    is_second = (
        kind not in _FIRST_TYPES
        or encoded.keys() & {"cutoff", "at_least"}
        or encoded.get("method", "mle") not in _FIRST_METHODS
        or any(count % 1 for count in encoded.get("count", ()))
    )
    return 2 if is_second else 1
