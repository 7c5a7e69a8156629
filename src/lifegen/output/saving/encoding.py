"""From a result to JSON values."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sized
from typing import Any

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.joint.estimate import JointEstimate
from lifegen.estimation.regression.estimate import RegressionEstimate
from lifegen.models.accelerated import Accelerated
from lifegen.models.catalogue import family
from lifegen.models.family import Family, Model
from lifegen.models.names import families
from lifegen.models.stress.terms import Part
from lifegen.samples.sample import Sample
from lifegen.support.errors import DataError

from .kinds import OTHERS, RECORDS, VALUES


def unsavable(value: object) -> DataError:
    return DataError(
        f"This {type(value).__name__} cannot be saved as JSON. Save a fit, a regression, modes, a "
        "model, a sample, a scheme, or a plan whose criterion is not a function; pickle the rest."
    )


def encode(value: Any) -> Any:
    """As strict JSON values: numbers that are not finite become "inf", "-inf" and "nan"."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        value = value[:3] if isinstance(value, Part) else value  # the units are stored apart
        return [encode(item) for item in value]
    if isinstance(value, dict):
        return {name: encode(item) for name, item in value.items()}
    stored: dict[str, Any] = {"type": _kind(value)}
    for name, item in _fields(value).items():  # as pairs, since the keys are the user's own
        stored[name] = encode(list(item.items()) if isinstance(item, dict) else item)
    return stored


def _kind(value: object) -> str:
    """The format's name for a value's type."""
    if type(value) in VALUES.values():
        return type(value).__name__
    for name, kind in (RECORDS | OTHERS).items():
        if isinstance(value, kind):
            return name
    raise unsavable(value)


def _named(value: object, always: str, if_used: str = "") -> dict[str, Any]:
    """What came after a release is stored only where it is used."""
    later = {name: getattr(value, name) for name in if_used.split()}
    used = {name: item for name, item in later.items() if item is not None and not _is_empty(item)}
    return {name: getattr(value, name) for name in always.split()} | used


def _is_empty(value: object) -> bool:
    return isinstance(value, Sized) and not len(value)


def _fields(value: Any) -> dict[str, Any]:
    if isinstance(value, Family):
        is_built_in = value.name in families() and value == family(value.name)
        return {"name": value.name, "built_in": is_built_in, "spec": value.spec}
    if isinstance(value, Model):
        return _named(value, "family params")
    if isinstance(value, Sample):
        # Under this key every release takes the measure as text, and the earlier ones pass it by.
        measure = {"name": value.measure} if value.measure else {}
        return _named(value, "lower upper count entry scheme source", "cutoff") | measure
    if isinstance(value, Estimate):
        facts = _named(value, "model method cov loglik on_edge sample", "notes limit")
        return {"fixed": list(value.fixed), **facts}
    if isinstance(value, JointEstimate):
        facts = _named(
            value, "families samples shared point cov loglik on_edge notes", "limit scheme"
        )
        return {"fixed": list(value.fixed), **facts}
    if isinstance(value, Accelerated):
        return _named(value, "model coefficients use") | _named(value.relation, "", "temperatures")
    if isinstance(value, RegressionEstimate):
        form = _named(value.relation, "family terms levels fixed", "temperatures")
        facts = _named(value, "centre point spread loglik notes sample columns", "limit")
        if (history := value.history) is not None:
            facts |= _named(history, "starts index labels") | {"ramps": history.ends}
        return {**form, "shape_terms": value.relation.shapes, **facts}
    return {
        field.name: getattr(value, field.name)
        for field in dataclasses.fields(value)
        if not (field.metadata.get("optional") and getattr(value, field.name) == field.default)
    }
