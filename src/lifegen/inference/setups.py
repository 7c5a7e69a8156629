"""Turn what `lg.study` is given into a true point, and an experiment for each scheme or plan."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lifegen.estimation.fitted import Fitted
from lifegen.estimation.joint.likelihood import JointLikelihood
from lifegen.estimation.regression.likelihood import RegressionLikelihood
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.estimation.sum_likelihood import SumLikelihood
from lifegen.models.accelerated import Accelerated, as_accelerated, as_stress_plan
from lifegen.models.family import as_model
from lifegen.models.joint import Joint
from lifegen.models.quantities import Quantity
from lifegen.models.series import Series, as_series
from lifegen.models.stress.columns import condition_text, level_text
from lifegen.models.stress.histories import history_of
from lifegen.samples.jointly import Jointly
from lifegen.samples.schemes import Scheme, as_scheme, scheme_text
from lifegen.support.errors import DataError, warn
from lifegen.support.tables import plural

from .experiments import experiment_of, planned
from .experiments.base import NO_DATA, Experiment
from .experiments.joint import JointExperiment, joint_design
from .experiments.modes import ModesExperiment, modes_likelihood
from .experiments.one_sample import SampleExperiment

_OWN_TEST = "the test as it was run"


class Setup(NamedTuple):
    scheme: Any
    experiment: Experiment
    quantity: Quantity | None = None  # for which a plan was made


Setups = tuple[Any, Sequence[float], dict[str, Setup]]


def setups_of(model: Any, scheme: Any, fixed: Any) -> Setups:
    """The true model, its point, and a setup for each scheme by its name."""
    if hasattr(model, "fitted"):
        return _of_fit(model, model.fitted(), scheme, fixed)
    if isinstance(model, Accelerated):
        return _of_plans(model, scheme, fixed)
    if isinstance(model, Joint):
        return _of_joint(model, scheme, fixed)
    if isinstance(model, Mapping | Series):
        system = as_series(model)
        return _of_modes(system, modes_likelihood(system, fixed), scheme)
    family = as_model(model).family
    held = family.held({} if fixed is None else family.checked(fixed, "fixed"))
    likelihood = SampleLikelihood(family, NO_DATA, held)
    schemes = _named(scheme, as_scheme)
    return (
        model,
        model.theta,
        {n: Setup(s, SampleExperiment(likelihood, s)) for n, s in schemes.items()},
    )


def _of_fit(result: Any, fitted: Fitted, scheme: Any, fixed: Any) -> Setups:
    likelihood = fitted.likelihood
    if fixed is not None and (scheme is None or isinstance(likelihood, SumLikelihood)):
        raise DataError("A fit is studied with the values that it has fixed. Leave out `fixed`.")
    if fitted.limit and fitted.at_limit:
        warn(fitted.limit.caution)
    truth: Any = likelihood.life.model(fitted.point)
    if isinstance(likelihood, RegressionLikelihood):
        if scheme is not None:
            return _of_plans(
                as_accelerated(result), scheme, likelihood.fixed if fixed is None else fixed
            )
        at = f", at {condition_text(likelihood.condition)}" if likelihood.condition else ""
        truth = f"the fitted {likelihood.title}{at}"
    if isinstance(likelihood, JointLikelihood):
        truth = Joint(likelihood.sharing.models(fitted.point), likelihood.sharing.shared)
        if scheme is not None:
            return _of_joint(truth, scheme, likelihood.fixed)
    if scheme is None:
        return truth, fitted.point, {_OWN_TEST: Setup(_OWN_TEST, experiment_of(fitted))}
    if isinstance(likelihood, SumLikelihood):
        return _of_modes(truth, likelihood, scheme, fitted.point)
    return setups_of(truth, scheme, likelihood.fixed if fixed is None else fixed)


def is_one_design(truth: Any, scheme: Any) -> bool:
    """Whether a dict gives each sample of a joint model its scheme, and is no list of designs."""
    if not (isinstance(truth, Joint) and isinstance(scheme, Mapping)):
        return False
    return any(level_text(label) in truth.models for label in scheme)


def _of_joint(truth: Joint, scheme: Any, fixed: Any) -> Setups:
    given = [scheme] if is_one_design(truth, scheme) else scheme
    designs = _named(given, lambda each: joint_design(each, tuple(truth.models)))
    setups = {n: Setup(d, JointExperiment.planned(truth, d, fixed)) for n, d in designs.items()}
    return truth, list(truth.params.values()), setups


def _of_plans(truth: Accelerated, plans: Any, fixed: Any) -> Setups:
    point, setups = [*truth.theta, *truth.coefficients.values()], {}
    values = dict(zip(truth.relation.names, point, strict=True))
    for name, plan in _named(plans, as_stress_plan).items():
        held = {key: values[key] for key in getattr(plan, "fixed", ()) if key in values}
        held |= truth.relation.holding({} if fixed is None else fixed).fixed
        experiment = planned(truth, plan, held)[0]
        own = getattr(plan, "criterion", None)
        setups[name] = Setup(plan, experiment, own if isinstance(own, Quantity) else None)
    if len({tuple(each.experiment.likelihood.free) for each in setups.values()}) > 1:
        raise DataError("These plans take different parameters as known. Study them one by one.")
    return truth, point, setups


def _of_modes(
    truth: Series, likelihood: SumLikelihood, scheme: Any, point: Sequence[float] = ()
) -> Setups:
    point, schemes = point or list(truth.params.values()), _named(scheme, as_scheme)
    return truth, point, {n: Setup(s, ModesExperiment(likelihood, s)) for n, s in schemes.items()}


def listed(given: Any) -> list[Any]:
    """A list, from None, one value or any iterable."""
    is_one = isinstance(given, str) or not hasattr(given, "__iter__")
    return [] if given is None else [given] if is_one else list(given)


def scheme_label(scheme: Any) -> str:
    """A scheme or a stress plan in brief."""
    if isinstance(scheme, Scheme | str):
        return scheme if isinstance(scheme, str) else scheme_text(scheme)
    if isinstance(scheme, Jointly):
        return repr(scheme)
    if isinstance(scheme, Mapping):
        return "; ".join(f"{label}: {scheme_text(each)}" for label, each in scheme.items())
    if hasattr(scheme, "loadings"):
        history = history_of(scheme.loadings, ())
        return "; ".join(
            f"{scheme_text(s)} at {history.text(k)}" for k, s in enumerate(scheme.schemes)
        )
    levels = zip(scheme.units, scheme.conditions, strict=True)
    cells = "; ".join(f"{plural(units, 'unit')} at {condition_text(at)}" for units, at in levels)
    return f"{cells}, until {scheme.time:g}"


def _named(given: Any, checked: Callable[[Any], Any]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        schemes = {str(name): checked(each) for name, each in given.items()}
    else:
        every = list(map(checked, [given] if given is None else listed(given)))
        texts = list(map(scheme_label, every))
        schemes = {
            text if texts.count(text) == 1 else f"{text} (no. {place + 1})": each
            for place, (text, each) in enumerate(zip(texts, every, strict=True))
        }
    if not schemes:
        raise DataError("There is no scheme to study. Give one, such as lg.TypeII(20, 10).")
    return schemes
