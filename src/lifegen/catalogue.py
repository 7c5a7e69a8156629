"""Families of distributions, and how a name, a spec or a module becomes one."""

from __future__ import annotations

import importlib
import keyword
import math
import os
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

from .arrays import number
from .core.kernels import Kernels
from .errors import BuildError, DataError, SpecError

if TYPE_CHECKING:
    from .model import Model

LOCATION, SCALE = 1, 2  # as in core/table.pxd
FAILURE, RIGHT, LEFT, LOWER, UPPER, ENTRY = range(6)
QUANTILE = -1  # in place of a kind of row

_BUILT_IN: dict[str, Family] = {}
_BY_SPEC: dict[tuple[str, str], Family] = {}


class Family:
    """A compiled family of distributions. Call it with its parameters to get a `Model`.

    Attributes: `name`, `description`, `parameters` (their names, in order), `bounds` (a range for
    each), `standardized` (whether the spec has that key) and `spec` (the spec's text).
    """

    def __init__(self, kernels: Kernels, about: Mapping[str, Any]) -> None:
        table = kernels.describe()
        self.name: str = about["name"]
        self.description: str = about["description"]
        self.parameters: tuple[str, ...] = tuple(about["parameters"])
        self.spec: str = about["spec"]
        self.bounds: dict[str, tuple[float, float]] = dict(
            zip(self.parameters, table["bounds"], strict=True)
        )
        self.standardized: bool = table["standardized"]
        self._kernels = kernels
        self._table = table
        _BY_SPEC.setdefault((self.name, self.spec), self)

    def __call__(self, /, *values: float, **named: float) -> Model:
        from .model import Model

        given = self._by_name(named, self.name)
        if len(values) > len(self.parameters) or given.keys() & self.parameters[: len(values)]:
            raise DataError(f"{self.name} takes {', '.join(self.parameters)}. Give each once.")
        given |= self._by_name(dict(zip(self.parameters, values, strict=False)), self.name)
        missing = [name for name in self.parameters if name not in given]
        if missing:
            raise DataError(f"{self.name} lacks a value for {', '.join(missing)}. Give one.")
        model = Model(self, tuple(given[name] for name in self.parameters))
        model._check()
        return model

    def _index(self, name: object, place: str) -> int:
        """The position of a parameter; `lambda` may be spelled `lambda_`."""
        if isinstance(name, str) and name not in self.parameters and keyword.iskeyword(name[:-1]):
            name = name.removesuffix("_")
        if name not in self.parameters:
            raise DataError(
                f"{place}: {name!r:.60} is not a parameter of {self.name}. Use one of "
                f"{', '.join(self.parameters)}."
            )
        return self.parameters.index(name)

    def _by_name(self, values: Mapping[str, float], place: str) -> dict[str, float]:
        """Checked values, under the spec's own names."""
        if not isinstance(values, Mapping):
            raise DataError(
                f"{place} is {values!r:.60}. Give a dict of parameter names and values."
            )
        checked = {}
        for key, given in values.items():
            name = self.parameters[self._index(key, place)]
            value, (low, high) = number(f"{place}: {name}", given), self.bounds[name]
            if not (low < value < high or (math.isfinite(high - low) and value in (low, high))):
                raise DataError(
                    f"{place}: {name} is {value:g}. Give a finite value between {low:g} and "
                    f"{high:g}."
                )
            checked[name] = value
        return checked

    def _held(self, fixed: Mapping[str, float]) -> list[float]:
        """Checked fixed values as the core takes them: NaN for each free parameter."""
        return [fixed.get(name, math.nan) for name in self.parameters]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and (self.name, self.spec) == (other.name, other.spec)

    def __hash__(self) -> int:
        return hash((self.name, self.spec))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_spec, (self.name, self.spec)

    def __repr__(self) -> str:
        return f"<Family {self.name}({', '.join(self.parameters)})>"


FamilyLike: TypeAlias = "str | os.PathLike[str] | Family | ModuleType"


def specs_folder() -> str:
    return os.path.dirname(str(importlib.import_module("lifegen.specs").__file__))


def families() -> list[str]:
    """The names of the built-in families."""
    files = os.listdir(specs_folder())
    return sorted(file.removesuffix(".toml") for file in files if file.endswith(".toml"))


def family(which: FamilyLike) -> Family:
    """A family, from a built-in name, the path of a spec, or a generated module.

    A spec is generated and compiled the first time, and cached.
    """
    if type(which) is str and which in _BUILT_IN:
        return _BUILT_IN[which]
    if isinstance(which, Family):
        return which
    if isinstance(which, ModuleType):
        found = getattr(which, "family", None)
        if isinstance(found, Family):
            return found
    if not isinstance(which, str | os.PathLike):
        raise SpecError(
            f"{which!r:.80} is not a family. Give a built-in name, the path of a spec or a "
            "generated module."
        )
    if which in families():
        return _built_in(str(which))
    from .codegen.cache import load
    from .codegen.source import read_source

    source = read_source(spec_path(which))
    return _BY_SPEC.get((source.name, source.text)) or family(load(source))


def spec_path(which: str | os.PathLike[str]) -> str:
    """The file behind a built-in name or a path."""
    path, names = os.fspath(which), families()
    if which in names:
        return os.path.join(specs_folder(), f"{path}.toml")
    if os.path.exists(path) or "." in path or os.path.dirname(path):
        return path
    from difflib import get_close_matches

    close = get_close_matches(path.lower(), names, n=1)
    raise SpecError(
        f"{path!r:.80} is not a built-in family.{f' Did you mean {close[0]}?' if close else ''} "
        f"Give the path of a spec, or one of {', '.join(names)}."
    )


def _built_in(name: str) -> Family:
    try:
        module = importlib.import_module(f"lifegen.generated.{name}")
    except ImportError as error:
        raise BuildError(
            f"{name}: its module is not compiled ({error}). Run `lifegen generate`, then install "
            "lifegen again."
        ) from None
    _BUILT_IN[name] = family(module)
    return _BUILT_IN[name]


def from_spec(name: str, text: str) -> Family:
    """The family with this name and spec, built here if need be. Pickles refer to this function."""
    if name in families():
        _built_in(name)
    if (name, text) in _BY_SPEC:
        return _BY_SPEC[name, text]
    from .codegen.cache import load
    from .codegen.source import Source

    return family(load(Source(name, text, f"the spec {name!r:.60}")))
