"""From JSON values to the records that were saved."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.joint.estimate import JointEstimate
from lifegen.estimation.limits import Limit
from lifegen.estimation.methods import method_name
from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.estimation.regression.fitting import checked_stresses
from lifegen.inference.modes import System, Tied
from lifegen.models.accelerated import Accelerated
from lifegen.models.catalogue import family, from_spec
from lifegen.models.family import Family
from lifegen.models.joint import Joint, Sharing
from lifegen.models.names import families
from lifegen.models.stress.columns import described
from lifegen.models.stress.histories import History, Ramp, Steps
from lifegen.models.stress.relation import Relation
from lifegen.models.stress.scaling import scalable
from lifegen.models.stress.temperatures import SCALES
from lifegen.models.stress.terms import FUNCTIONS, Part, Term, in_units, parse_terms, written_text
from lifegen.planning.designs import Design
from lifegen.planning.step_designs import StepDesign
from lifegen.planning.stress_designs import StressDesign
from lifegen.samples.jointly import Jointly
from lifegen.samples.sample import Sample, with_scheme, with_source
from lifegen.samples.schemes import Scheme
from lifegen.support.arguments import Floats, counts

from .kinds import RECORDS, TEXT, VALUES

Fields = dict[str, Any]


def build(stored: Fields) -> Any:
    kind = stored.pop("type")
    fields = {name: _decode(item, name in TEXT) for name, item in stored.items()}
    if kind in _BUILDERS:
        return _BUILDERS[kind](fields)
    if kind not in RECORDS | VALUES:
        raise ValueError(f"its type {kind!r:.40} is unknown")
    return (RECORDS | VALUES)[kind](**fields)


def _decode(value: Any, is_text: bool) -> Any:
    if isinstance(value, dict):
        return build(value)
    if isinstance(value, list):
        return tuple(_decode(item, is_text) for item in value)
    return float(value) if isinstance(value, str) and not is_text else value


def _typed(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"a {type(value).__name__} stands for a {kind.__name__}")
    return value


def _shaped(values: Any, *shape: int) -> Floats:
    return np.array(values, float).reshape(shape)


def _family(fields: Fields) -> Family:
    is_built_in = fields["built_in"] and fields["name"] in families()
    return family(fields["name"]) if is_built_in else from_spec(fields["name"], fields["spec"])


def _sample(fields: Fields) -> Sample:
    ends = fields["lower"], fields["upper"]
    sample = Sample(*ends, fields["count"], fields["entry"], fields.get("cutoff"))
    scheme = None if fields["scheme"] is None else _typed(fields["scheme"], Scheme)
    measure = _typed(fields["name"], str) if "name" in fields else None
    return with_source(with_scheme(sample, scheme), fields["source"], measure)


def _fit(fields: Fields) -> Estimate:
    model, size = fields["model"], len(fields["model"].params)
    return Estimate(
        model.family,
        _typed(fields["sample"], Sample),
        method_name(fields["method"]),
        {name: model.params[name] for name in fields["fixed"]},
        model.theta,
        _shaped(fields["cov"], size * size).tolist(),
        float(fields["loglik"]),
        sum(1 << model.family.parameters.index(name) for name in fields["on_edge"]),
        _notes(fields),
        _limit(fields, model.family.parameters),
    )


def _limit(fields: Fields, names: tuple[str, ...]) -> Limit | None:
    if "limit" not in fields:
        return None
    limit: Limit = _typed(fields["limit"], Limit)
    _shaped([*limit.point, limit.loglik, limit.rise], len(names) + 2)
    if not limit.limits.keys() <= set(names):
        raise ValueError(f"its limit names {limit.names!r:.60}")
    return limit


def _notes(fields: Fields) -> tuple[str, ...]:
    return tuple(_typed(note, str) for note in _typed(fields.get("notes", ()), tuple))


def _plan(fields: Fields) -> Design:
    size = len(fields["model"].params) - len(fields["fixed"])
    _typed(fields["scheme"], Scheme)
    fields["information"] = _shaped(fields["information"], size, size)
    return Design(**fields)


def _stress_plan(fields: Fields) -> StressDesign | StepDesign:
    size = len(_typed(fields["truth"], Accelerated).relation.names) - len(fields["fixed"])
    fields["information"] = _shaped(fields["information"], size, size)
    fields["levels"] = levels = dict(fields["levels"])
    cells = (0, *fields["changes"]) if "changes" in fields else fields["units"]
    if len(set(map(len, (*levels.values(), cells, fields["failures"])))) != 1:
        raise ValueError("its levels and units differ in number")
    return (StepDesign if "changes" in fields else StressDesign)(**fields)


def _modes(fields: Fields) -> System[Estimate]:
    for name, fit in zip(fields["names"], fields["fits"], strict=True):
        _typed(name, str), _typed(fit, Estimate)
    for fit in fields.get("removed_fits", ()):
        _typed(fit, Estimate)
    _typed(fields.get("scheme") or Scheme(), Scheme)
    return System(**fields)


def _tied(fields: Fields) -> Tied:
    sample, size = _typed(fields["sample"], Sample), len(fields["cov"])
    modes = _shaped(fields["modes"], len(sample)).astype(np.int64)
    if not -1 <= modes.min() <= modes.max() < len(fields["names"]):
        raise ValueError("a row's mode is unknown")
    cov = _shaped(fields["cov"], size, size)
    return Tied(fields["names"], sample, modes, cov, float(fields["loglik"]))


def _joint_fit(fields: Fields) -> JointEstimate:
    samples = {_typed(label, str): _typed(each, Sample) for label, each in fields["samples"]}
    families = tuple(_typed(each, Family) for each in fields["families"])
    names = Sharing.of(tuple(samples), families, fields["shared"]).names
    values = dict(zip(names, _shaped(fields["point"], len(names)).tolist(), strict=True))
    return JointEstimate(
        families,
        samples,
        fields["shared"],
        {name: values[name] for name in fields["fixed"]},
        tuple(values.values()),
        _shaped(fields["cov"], len(names), len(names)),
        float(fields["loglik"]),
        tuple(names[names.index(name)] for name in fields["on_edge"]),
        _notes(fields),
        _limit(fields, names),
        _typed(fields["scheme"], Jointly) if "scheme" in fields else None,
    )


def _temperatures(fields: Fields) -> dict[str, str]:
    """A column that is not listed was fitted in Celsius, whatever its name says."""
    units = dict(fields.get("temperatures", ()))
    if not set(units.values()) <= SCALES.keys():
        raise ValueError(f"its units {units!r:.60} are unknown")
    return units


def _accelerated(fields: Fields) -> Accelerated:
    given = dict(fields["coefficients"])
    terms = in_units([parse_terms(text)[0] for text in given], _temperatures(fields))
    coefficients = dict(zip(map(written_text, terms), given.values(), strict=True))
    return Accelerated(fields["model"], coefficients, dict(fields["use"]))


def _term(parts: Any, units: dict[str, str]) -> Term:
    (term,) = in_units([tuple(Part(*part) for part in parts)], units)
    if not term or any(part.function not in ("", *FUNCTIONS) for part in term):
        raise ValueError(f"its term {parts!r:.60} is unknown")
    return term


def _history(fields: Fields) -> History:
    starts, index = _shaped(fields["starts"], -1), counts("index", fields["index"])
    ends = {name: _shaped(cells, len(starts)) for name, cells in fields["ramps"]}
    history = History(dict(fields["columns"]), starts, index, ends, fields["labels"])
    if starts[0] or not (history.stops > starts).all() or index.max() >= len(history.firsts):
        raise ValueError("its histories are out of order")
    return history


def _regression(fields: Fields) -> RegressionEstimate:
    sample, units = _typed(fields["sample"], Sample), _temperatures(fields)
    terms = tuple(_term(term, units) for term in fields["terms"])
    shapes = tuple((_typed(j, int), _term(term, units)) for j, term in fields["shape_terms"])
    relation = Relation(scalable(fields["family"]), terms, shapes, dict(fields["levels"]))
    relation, size = relation.holding(dict(fields["fixed"])), len(relation.names)
    relation.check()
    given = _history(fields) if "starts" in fields else dict(fields["columns"])
    columns = described(checked_stresses(given, relation.all_terms, sample), units)
    return RegressionEstimate(
        relation,
        sample,
        given.with_columns(columns) if isinstance(given, History) else columns,
        _shaped(fields["centre"], size - relation.size),
        _shaped(fields["point"], size),
        _shaped(fields["spread"], size, size),
        float(fields["loglik"]),
        _notes(fields),
        _limit(fields, relation.names),
    )


_BUILDERS: dict[str, Callable[[Fields], Any]] = {
    "Family": _family,
    "Model": lambda fields: fields["family"](**dict(fields["params"])),
    "Sample": _sample,
    "Fit": _fit,
    "Plan": _plan,
    "Modes": _modes,
    "Tied": _tied,
    "Accelerated": _accelerated,
    "StressPlan": _stress_plan,
    "StepPlan": _stress_plan,
    "Steps": lambda fields: Steps(fields["changes"], dict(fields["levels"])),
    "Ramp": lambda fields: Ramp(fields["times"], dict(fields["levels"])),
    "Regression": _regression,
    "JointFit": _joint_fit,
    "Joint": lambda fields: Joint(dict(fields["models"]), fields["shared"]),
    "Jointly": lambda fields: Jointly(dict(fields["sizes"]), fields["scheme"]),
}
