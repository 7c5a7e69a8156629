"""The spec of a family that is made of others. Light, like `source`: no SymPy.

[compound]
kind = "mixture"
parts = ["weibull", { name = "mine", spec = "..." }]    # a built-in name, or a whole spec
"""

from __future__ import annotations

import importlib
import json
import os
import tomllib
from collections.abc import Sequence
from typing import Any, NamedTuple

from lifegen.support.errors import SpecError

from .source import MAX_BYTES, Source, read_source

KINDS = ("limited", "mixture", "competing")
_MOST_PARTS = 8  # each has a parameter, and the kernel table holds no more


class Compound(NamedTuple):
    kind: str
    parts: tuple[Source, ...]


def compound_of(source: Source) -> Compound | None:
    """None for an ordinary spec, and for text that is no spec at all."""
    try:
        table = tomllib.loads(source.text) if "compound" in source.text else {}
    except (ValueError, RecursionError):
        return None
    if "compound" not in table:
        return None
    found = table["compound"]
    if len(table) > 1 or not isinstance(found, dict) or set(found) != {"kind", "parts"}:
        raise source.error("compound", "must be the spec's only table, with `kind` and `parts`")
    kind, parts = found["kind"], found["parts"]
    if kind not in KINDS:
        raise source.error("compound.kind", f"is {kind!r:.40}. Use one of {', '.join(KINDS)}")
    if not isinstance(parts, list):
        raise source.error("compound.parts", "is not a list. Write one, in square brackets")
    _check_count(kind, len(parts), source.origin)
    return Compound(kind, tuple(_part(source, part) for part in parts))


def compound_source(kind: str, parts: Sequence[Source]) -> Source:
    """The same parts always give the same name and text, by which the result is cached."""
    name = f"{kind}({', '.join(part.name for part in parts)})"
    _check_count(kind, len(parts), name)
    listed = ", ".join(map(_spelled, parts))
    text = f'[compound]\nkind = "{kind}"\nparts = [{listed}]\n'
    if len(text) > 4 * MAX_BYTES:
        raise SpecError(f"{name:.200}: its parts' specs are too long together. Shorten them.")
    return Source(name, text, name)


def _check_count(kind: str, count: int, place: str) -> None:
    if count != 1 if kind == "limited" else not 2 <= count <= _MOST_PARTS:
        wanted = "one family" if kind == "limited" else f"2 to {_MOST_PARTS} families"
        raise SpecError(f"{place:.200}: {kind} takes {wanted}, and has {count}. Give that many.")


def _built_in(name: str) -> Source | None:
    folder = os.path.dirname(str(importlib.import_module("lifegen.specs").__file__))
    if f"{name}.toml" not in os.listdir(folder):
        return None
    return read_source(os.path.join(folder, f"{name}.toml"))


def _spelled(part: Source) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")

    known = _built_in(part.name)
    if known and known.text == part.text:
        return quoted(part.name)
    return f"{{ name = {quoted(part.name)}, spec = {quoted(part.text)} }}"


def _part(whole: Source, given: Any) -> Source:
    match given:
        case str() if known := _built_in(given):
            return known
        case {"name": str(name), "spec": str(text)}:
            return Source(name, text, f"{whole.origin}, part {name!r:.60}")
    raise whole.error(
        "compound.parts",
        f"has {given!r:.60}. Give a built-in name, or a table with `name` and `spec`",
    )
