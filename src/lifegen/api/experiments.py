"""Simulate a test, or take its information, under any kind of model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lifegen.expectations.free import Fixed
from lifegen.models.joint import Joint
from lifegen.models.series import Series, as_series
from lifegen.samples.schemes import as_scheme
from lifegen.support.arguments import Floats, whole
from lifegen.support.parallel import Seed


def simulate(model: Any, scheme: Any, size: int = 1, seed: Seed = None) -> Any:
    """`size` runs of a test: a (size, failures) array of times, or a `Batch` if more can vary.

    `scheme.sample(times[i])` or `batch[i]` is one run as a Sample. Other models give a list:

    - An `Accelerated` model takes a stress plan or a `StressTest`. Each run has a `sample` and its
      `columns`.
    - A `Joint` takes a dict of schemes by sample, or a `Jointly`. Each run is a dict of Samples.
    - With a dict of models by failure mode, each run has a `sample` and each row's `mode`.
    """
    if isinstance(model, Joint):
        from lifegen.inference.experiments.joint import JointExperiment, joint_design

        experiment = JointExperiment.planned(model, joint_design(scheme, tuple(model.models)))
        return experiment.simulate(list(model.params.values()), whole("size", size), seed)
    if isinstance(model, Mapping | Series):
        from lifegen.inference.experiments.modes import ModesExperiment, modes_likelihood

        system = as_series(model)
        modes = ModesExperiment(modes_likelihood(system, None), as_scheme(scheme))
        return modes.simulate(list(system.params.values()), whole("size", size), seed)
    from lifegen.samples import simulation

    return simulation.simulate(model, scheme, size, seed)


def information(model: Any, scheme: Any, fixed: Fixed = None) -> Floats:
    """The expected Fisher information, with a row for each parameter that is not `fixed`.

    `fixed` names the known parameters, or maps them to values that replace the model's. `model` may
    also be a `Joint` or a dict of models by failure mode, as for `lg.simulate`. The rows are then
    the shared parameters, and each sample's or mode's in turn, with names such as "A:shape".
    """
    if isinstance(model, Joint):
        from lifegen.expectations.joint import joint_information
        from lifegen.inference.experiments.joint import joint_design

        return joint_information(model, joint_design(scheme, tuple(model.models)), fixed)
    if isinstance(model, Mapping | Series):
        from lifegen.expectations.modes import modes_information

        return modes_information(as_series(model), as_scheme(scheme), fixed)
    from lifegen.expectations import fisher

    return fisher.information(model, scheme, fixed)


simulate.__module__ = information.__module__ = "lifegen"  # where pickle is to look for them
