"""How a name, a spec or a module becomes a Family."""

from __future__ import annotations

import importlib
import os
from types import ModuleType
from typing import TypeAlias

from lifegen.support.errors import BuildError, SpecError

from .family import LOADED, Family

_BUILT_IN: dict[str, Family] = {}


FamilyLike: TypeAlias = "str | os.PathLike[str] | Family | ModuleType"


def specs_folder() -> str:
    return os.path.dirname(str(importlib.import_module("lifegen.specs").__file__))


def families() -> list[str]:
    """The names of the built-in families."""
    files = os.listdir(specs_folder())
    return sorted(file.removesuffix(".toml") for file in files if file.endswith(".toml"))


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
    if name := _built_in_name(which):
        return _built_in(name)
    from .compound import from_name, is_compound_name

    if is_compound_name(which):
        return from_name(which)
    from lifegen.codegen.cache import load
    from lifegen.codegen.read.source import read_source

    source = read_source(spec_path(which))
    return LOADED.get((source.name, source.text)) or family(load(source))


def spec_path(which: str | os.PathLike[str]) -> str:
    """The file behind a built-in name or a path."""
    path, names = os.fspath(which), families()
    if name := _built_in_name(which):
        return os.path.join(specs_folder(), f"{name}.toml")
    if os.path.exists(path) or "." in path or os.path.dirname(path):
        return path
    from difflib import get_close_matches

    close = get_close_matches(path.lower(), names, n=1)
    raise SpecError(
        f"{path!r:.80} is not a built-in family.{f' Did you mean {close[0]}?' if close else ''} "
        f"Give the path of a spec, or one of {', '.join(names)}."
    )


def _built_in_name(which: object) -> str | None:
    """The name that text spells, in any case and with any spaces, hyphens or accents."""
    if not isinstance(which, str):
        return None
    if which in families():
        return which
    import unicodedata

    decomposed = unicodedata.normalize("NFD", which.casefold())
    plain = "".join(c for c in decomposed if c not in " _-" and not unicodedata.combining(c))
    names = {name.replace("_", ""): name for name in families()}
    return None if os.path.isfile(which) else names.get(plain)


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
    elif (name, text) not in LOADED:
        from .compound import load_shipped

        load_shipped(name)
    if (name, text) in LOADED:
        return LOADED[name, text]
    from lifegen.codegen.cache import load
    from lifegen.codegen.read.source import Source

    return family(load(Source(name, text, f"the spec {name!r:.60}")))
