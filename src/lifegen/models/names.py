"""The spec that a name stands for: a built-in one, a file, or a compound that is spelled out."""

from __future__ import annotations

import importlib
import os
import re
from typing import TYPE_CHECKING, TypeGuard

from lifegen.support.errors import SpecError

if TYPE_CHECKING:
    from lifegen.codegen.read.source import Source

COMPOUND_CALL = r"(?s)\s*(limited|mixture|competing)\s*\((.*)\)\s*"


def specs_folder() -> str:
    return os.path.dirname(str(importlib.import_module("lifegen.specs").__file__))


def families() -> list[str]:
    """The names of the built-in families."""
    files = os.listdir(specs_folder())
    return sorted(file.removesuffix(".toml") for file in files if file.endswith(".toml"))


def spec_path(which: str | os.PathLike[str]) -> str:
    """The file behind a built-in name or a path."""
    path, names = os.fspath(which), families()
    if name := built_in_name(which):
        return os.path.join(specs_folder(), f"{name}.toml")
    if os.path.exists(path) or "." in path or os.path.dirname(path):
        return path
    from difflib import get_close_matches

    close = get_close_matches(path.lower(), names, n=1)
    raise SpecError(
        f"{path!r:.80} is not a built-in family.{f' Did you mean {close[0]}?' if close else ''} "
        f"Give the path of a spec, or one of {', '.join(names)}."
    )


def built_in_name(which: object) -> str | None:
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


def is_compound_name(which: object) -> TypeGuard[str]:
    """Whether this is text such as "limited(weibull)", and not the path of a file."""
    return (
        isinstance(which, str)
        and bool(re.fullmatch(COMPOUND_CALL, which))
        and not os.path.exists(which)
    )


def source_named(name: str) -> Source:
    """The spec that a name stands for. Its parts are built-in names, paths or compounds."""
    from lifegen.codegen.read.compound import compound_source
    from lifegen.codegen.read.source import read_source

    call = re.fullmatch(COMPOUND_CALL, name)
    if call is None or not is_compound_name(name):
        return read_source(spec_path(name))
    if name.count("(") > 16:
        raise SpecError(f"{name!r:.80} is nested too deeply. Use fewer parts.")
    parts = [source_named(part.strip("'\"")) for part in split_names(call[2]) if part]
    return compound_source(call[1], parts)


def split_names(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    names, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth <= 0:
            names.append("")
        else:
            names[-1] += character
    return [name.strip() for name in names]
