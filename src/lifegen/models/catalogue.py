"""How a name, a spec or a module becomes a Family."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
from types import ModuleType
from typing import TypeAlias

from lifegen.support.errors import BuildError, SpecError

from .family import LOADED, Family
from .names import COMPOUND_CALL, built_in_name, families, is_compound_name, source_named, spec_path

_BUILT_IN: dict[str, Family] = {}


FamilyLike: TypeAlias = "str | os.PathLike[str] | Family | ModuleType"


def family(which: FamilyLike) -> Family:
    """A family, from a built-in name, the path of a spec, or a generated module.

    A spec is generated and compiled the first time, and cached. A compound may be spelled out, as
    in "limited(weibull)".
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
    if name := built_in_name(which):
        return _built_in(name)
    if is_compound_name(which):
        source = source_named(which)
        return from_spec(source.name, source.text)
    from lifegen.codegen.cache import load
    from lifegen.codegen.read.source import read_source

    source = read_source(spec_path(which))
    return LOADED.get((source.name, source.text)) or Family(*load(source), from_spec)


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


def _load_shipped(name: str) -> None:
    """Import a compound's or a scaled family's module, if it is one that comes compiled."""
    from lifegen.codegen.read.source import Source

    if re.fullmatch(COMPOUND_CALL, name) or name.startswith("scaled "):
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(f"lifegen.generated.{Source(name, '', '').module_name}")


def from_spec(name: str, text: str) -> Family:
    """The family with this name and spec, built here if need be. Pickles refer to this function."""
    if name in families():
        _built_in(name)
    elif (name, text) not in LOADED:
        _load_shipped(name)
    if (name, text) in LOADED:
        return LOADED[name, text]
    from lifegen.codegen.cache import load
    from lifegen.codegen.read.source import Source

    return Family(*load(Source(name, text, f"the spec {name!r:.60}")), from_spec)
