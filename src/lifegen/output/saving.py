"""Results as versioned JSON; docs/files.md describes the format.

Whatever a release has written, every later one must load: to change the format, raise VERSION and
convert the older documents in `load`.
"""

from __future__ import annotations

import dataclasses
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from lifegen.estimation.estimate import Estimate
from lifegen.estimation.one_sample import method_name
from lifegen.models.catalogue import families, family, from_spec
from lifegen.models.family import Family
from lifegen.models.model import Model
from lifegen.models.quantities import Mean, Quantile, Survival
from lifegen.planning.criteria import Cost
from lifegen.planning.designs import Design, Frontier
from lifegen.samples import schemes
from lifegen.samples.sample import Sample, with_scheme, with_source
from lifegen.support.errors import DataError, LifegenError
from lifegen.support.files import write_whole

VERSION = 1
# These are stored as their fields, so a field's name is a part of the format.
_BY_FIELDS: dict[str, Any] = {
    "Plan": Design,
    "Front": Frontier,
    **{kind.__name__: kind for kind in (Cost, Quantile, Survival, Mean)},
    **schemes.KINDS,
}
_TEXT = ("name", "spec", "source", "method", "rule", "criterion", "of", "notes", "fixed", "on_edge")


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a fit, a model, a sample, a scheme, a plan or a front, with any spec that it needs."""
    encoded = encode(result)
    if not (isinstance(encoded, dict) and "type" in encoded):
        raise _unsavable(result)
    document = {"format": "lifegen", "version": VERSION, **encoded}
    write_whole(path, json.dumps(document, allow_nan=False).encode() + b"\n")


def load(path: str | os.PathLike[str]) -> Any:
    """What `save` wrote. A user's spec in it is checked and compiled, unless it is cached."""
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise DataError(
            f"{path}: cannot read this file ({error.strerror}). Check the path."
        ) from None
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path}: is not JSON ({error}). Give a file that lg.save wrote.") from None
    if not isinstance(document, dict) or document.pop("format", None) != "lifegen":
        raise DataError(f"{path}: was not saved by lifegen. Give a file from lg.save or --save.")
    version = document.pop("version", None)
    if version != VERSION:
        raise DataError(
            f"{path}: has format version {version!r:.20}, and this lifegen reads up to {VERSION}. "
            "Upgrade lifegen."
        )
    try:
        return _build(document)
    except (DataError, LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(f"{path}: is damaged ({cause}). Save it again.") from None
    except LifegenError as error:
        raise type(error)(f"{path}: {error}") from None


def _unsavable(value: object) -> DataError:
    return DataError(
        f"A {type(value).__name__} cannot be saved as JSON. Save a fit, a model, a sample, a "
        "scheme, or a plan whose criterion is not a function; pickle anything else."
    )


def encode(value: Any) -> Any:
    """As strict JSON values: numbers that are not finite become "inf", "-inf" and "nan"."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if isinstance(value, dict):
        return {name: encode(item) for name, item in value.items()}
    return {"type": _kind(value), **encode(_fields(value))}


def _kind(value: object) -> str:
    """The format's name for a value's type."""
    records = {"Fit": Estimate, "Plan": Design, "Front": Frontier}
    names = (name for name, record in records.items() if isinstance(value, record))
    return next(names, type(value).__name__)


def _fields(value: Any) -> dict[str, Any]:
    if isinstance(value, Family):
        is_built_in = value.name in families() and value == family(value.name)
        return {"name": value.name, "built_in": is_built_in, "spec": value.spec}
    if isinstance(value, Model):
        return {"family": value.family, "params": list(value.params.items())}
    if isinstance(value, Sample):
        names = ["lower", "upper", "count", "entry", "scheme", "source"]
    elif isinstance(value, Estimate):
        names = ["model", "method", "cov", "loglik", "on_edge", "sample"]
        return {"fixed": list(value.fixed), **{name: getattr(value, name) for name in names}}
    elif isinstance(value, Design | Frontier) or type(value) in _BY_FIELDS.values():
        names = [  # a field that came after a release is stored only where it is used
            field.name
            for field in dataclasses.fields(value)
            if not (field.metadata.get("optional") and getattr(value, field.name) == field.default)
        ]
    else:
        raise _unsavable(value)
    return {name: getattr(value, name) for name in names}


def _decode(value: Any, is_text: bool) -> Any:
    if isinstance(value, dict):
        return _build(value)
    if isinstance(value, list):
        return tuple(_decode(item, is_text) for item in value)
    return float(value) if isinstance(value, str) and not is_text else value


def _typed(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"a {type(value).__name__} stands for a {kind.__name__}")
    return value


def _build(stored: dict[str, Any]) -> Any:
    kind = stored.pop("type")
    fields = {name: _decode(item, name in (*_TEXT, "params")) for name, item in stored.items()}
    if kind == "Family":
        is_built_in = fields["built_in"] and fields["name"] in families()
        return family(fields["name"]) if is_built_in else from_spec(fields["name"], fields["spec"])
    if kind == "Model":
        return fields["family"](**dict(fields["params"]))
    if kind == "Sample":
        sample = Sample(*(fields[name] for name in ("lower", "upper", "count", "entry")))
        scheme = None if fields["scheme"] is None else _typed(fields["scheme"], schemes.Scheme)
        return with_source(with_scheme(sample, scheme), fields["source"])
    if kind == "Fit":
        model, size = fields["model"], len(fields["model"].params)
        return Estimate(
            model.family,
            _typed(fields["sample"], Sample),
            method_name(fields["method"]),
            {name: model.params[name] for name in fields["fixed"]},
            model.theta,
            np.array(fields["cov"], float).reshape(size * size).tolist(),
            float(fields["loglik"]),
            sum(1 << model.family.parameters.index(name) for name in fields["on_edge"]),
        )
    if kind == "Plan":
        size = len(fields["model"].params) - len(fields["fixed"])
        fields["information"] = np.array(fields["information"], float).reshape(size, size)
        _typed(fields["scheme"], schemes.Scheme)
    if kind not in _BY_FIELDS:
        raise ValueError(f"its type {kind!r:.40} is unknown")
    return _BY_FIELDS[kind](**fields)
