"""Compiled estimators and test plans for censored life tests, generated from a pdf and a cdf.

    import lifegen as lg
    fit = lg.fit("weibull", lg.Sample.right_censored([31, 58, 77, 90], [1, 1, 1, 0]))

Each built-in family is an attribute too: `lg.weibull(shape=1.5, scale=100)` is a Model.
"""

from __future__ import annotations

import importlib
from typing import Any

from . import pickle_compat

__version__ = "0.1.0"

# Each name is imported on first use, so a program pays only for the parts that it calls.
_NAMES = {
    "support.errors": "BuildError DataError DataWarning IrregularError LifegenError "
    "NoMaximumError SpecError",
    "models.accelerated": "Accelerated",
    "models.catalogue": "family",
    "models.compound": "competing limited mixture",
    "models.contrasts": "Difference Exceeds Ratio",
    "models.definition": "define",
    "models.family": "Family Model",
    "models.joint": "Joint",
    "models.names": "families",
    "models.quantities": "Hazard Mean Quantile Survival",
    "models.stress.histories": "Ramp Steps",
    "samples.batch": "Batch",
    "samples.jointly": "Jointly",
    "samples.sample": "Sample",
    "samples.schemes": "Adaptive Complete FirstFailure Flexible Hybrid Inspection MultiplyTypeII "
    "Progressive ProgressiveTypeI RandomCensoring RandomRemovals Scheme TypeI TypeII Unified",
    "reading": "read read_groups",
    "expectations.bias": "bias",
    "expectations.counts": "entropy",
    "expectations.duration": "duration_quantile duration_sd expected_duration expected_failures",
    "estimation.closed_form.blue": "LinearEstimator linear_estimator",
    "estimation.many_samples": "Fits fit_many",
    "estimation.status": "Status",
    "inference.bayes.approximate": "Lindley TierneyKadane",
    "inference.bayes.losses": "Balanced GeneralEntropy Linex",
    "inference.experiments.exposure": "StressTest",
    "inference.fit_statistics": "fit_statistics",
    "inference.goodness": "GoodnessOfFit goodness_of_fit",
    "inference.intervals": "Intervals",
    "inference.intervals.no_failures": "weibayes",
    "inference.predictions": "PredictedTimes predict",
    "inference.ratio_tests": "ratio_test",
    "planning.criteria": "Cost",
    "planning.demonstration": "Demonstration demonstration",
    "output.saving": "save",
    "api.comparisons": "Comparison FitTable compare",
    "api.experiments": "information simulate",
    "api.files": "load",
    "api.fits": "Fit fit",
    "api.forecasts": "Forecast forecast",
    "api.joint": "JointFit compare_groups fit_joint",
    "api.modes": "Modes fit_modes",
    "api.plans": "Front Plan SchemeTable compare_schemes optimal_control_times "
    "optimal_inspections optimal_removals removal_front sample_size",
    "api.posteriors": "ApproximatePosterior Posterior posterior",
    "api.regressions": "Regression regress",
    "api.step_plans": "StepPlan optimal_steps",
    "api.stress_plans": "StressPlan optimal_stresses",
    "api.studies": "Studies Study study",
    "api.survival_tables": "SurvivalTable survival_table",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = sorted(_HOMES)

pickle_compat.install(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        value = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    else:
        from lifegen.models.catalogue import family
        from lifegen.models.names import families

        if name not in families():
            raise AttributeError(f"module 'lifegen' has no attribute {name!r}")
        value = family(name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    from lifegen.models.names import families

    return [*__all__, *families(), "__version__"]
