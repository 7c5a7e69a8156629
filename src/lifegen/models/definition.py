"""A family from formulas typed in Python, with no file."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from lifegen.support.errors import SpecError

from .catalogue import from_spec
from .family import Family


def define(
    name: str,
    /,
    *,
    support: Sequence[str | float],
    parameters: Mapping[str, str | Sequence[str | float]],
    **keys: Any,
) -> Family:
    """A family from the keys of a spec: any of `pdf`, `cdf`, `sf`, `hazard`, `cumulative_hazard`.

    The tables `define` and `start` are dicts. The family is checked, compiled, cached, saved and
    pickled like one from a file, and its `spec` attribute is the text of that file.
    """
    if not (isinstance(name, str) and name.strip() and name.isprintable() and len(name) <= 200):
        raise SpecError(
            f"define: the name is {name!r:.60}. Give one line of text first, as in "
            'lg.define("chen", cdf=...).'
        )
    given = {key: value for key, value in keys.items() if value is not None}
    return from_spec(name, spec_text({**given, "support": support, "parameters": parameters}))


def spec_text(keys: Mapping[str, Any]) -> str:
    """The TOML of a spec. Whatever a key or a value holds, it stays one key or one value."""
    from lifegen.codegen.read.source import MAX_BYTES

    tables = {key: value for key, value in keys.items() if isinstance(value, Mapping)}
    lines = [_entry(key, value) for key, value in keys.items() if key not in tables]
    for title, table in tables.items():
        lines += ["", f"[{_key(title)}]", *(_entry(key, value) for key, value in table.items())]
    text = "\n".join(lines) + "\n"
    if len(text.encode()) > MAX_BYTES:
        raise SpecError(f"define: the spec is larger than {MAX_BYTES} bytes. Shorten it.")
    return text


def _entry(key: object, value: object, depth: int = 0) -> str:
    return f"{_key(key)} = {_value(key, value, depth)}"


def _key(key: object) -> str:
    if not isinstance(key, str):
        raise SpecError(f"define: {key!r:.60} is not a name. Put it in quotes.")
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _quoted(key)


def _quoted(text: str) -> str:
    def escaped(character: str) -> str:
        if "\ud800" <= character <= "\udfff":
            raise SpecError(f"define: {text!r:.60} is not valid Unicode. Type it again.")
        plain = character.isprintable() and character not in '"\\'
        short = {"\n": "\\n", '"': '\\"', "\\": "\\\\"}
        return character if plain else short.get(character, f"\\U{ord(character):08X}")

    return '"' + "".join(map(escaped, text)) + '"'


def _value(key: object, value: object, depth: int) -> str:
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
    if isinstance(value, Mapping) and depth < 20:
        return "{" + ", ".join(_entry(*item, depth + 1) for item in value.items()) + "}"
    if isinstance(value, list | tuple) and depth < 20:
        return "[" + ", ".join(_value(key, item, depth + 1) for item in value) + "]"
    raise SpecError(
        f"define: {key} is {value!r:.60}. Give text, a number or a list; a formula is text, such "
        'as "1 - exp(-x/scale)".'
    )
