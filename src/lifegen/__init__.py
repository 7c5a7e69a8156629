"""Compiled estimators and test plans for censored life tests, generated from a pdf and a cdf.

    import lifegen as lg
    fit = lg.fit("weibull", lg.Sample.right_censored([31, 58, 77, 90], [1, 1, 1, 0]))

Each built-in family is an attribute too: `lg.weibull(shape=1.5, scale=100)` is a Model.
"""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

# Each name is imported on first use, so a program pays only for the parts that it calls.
_NAMES = {
    "catalogue": "Family families family",
    "errors": "BuildError DataError IrregularError LifegenError NoMaximumError SpecError",
    "fitting": "fit",
    "model": "Model",
    "quantities": "Mean Quantile Survival",
    "result": "Fit",
    "sample": "Sample",
    "schemes": "Adaptive Complete Flexible Hybrid Inspection MultiplyTypeII Progressive Scheme "
    "TypeI TypeII",
    "status": "Status",
    "linear": "LinearEstimator linear_estimator",
    "batch": "Batch",
    "simulation": "simulate",
    "many": "Fits fit_many",
    "studies": "Study study",
    "planning.fisher": "information",
    "planning.duration": "duration_quantile duration_sd expected_duration expected_failures",
    "planning.counts": "entropy",
    "planning.criteria": "Cost",
    "planning.plans": "Front Plan",
    "planning.appraisal": "SchemeTable compare_schemes",
    "planning.removals": "optimal_removals removal_front",
    "planning.control": "optimal_control_times",
    "planning.inspections": "optimal_inspections",
    "planning.size": "sample_size",
    "reading": "read read_groups",
    "intervals": "Intervals",
    "intervals.no_failures": "weibayes",
    "comparison": "Comparison compare",
    "goodness": "GoodnessOfFit goodness_of_fit",
    "saving": "load save",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        value = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    else:
        from .catalogue import families, family

        if name not in families():
            raise AttributeError(f"module 'lifegen' has no attribute {name!r}")
        value = family(name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    from .catalogue import families

    return [*__all__, *families(), "__version__"]
