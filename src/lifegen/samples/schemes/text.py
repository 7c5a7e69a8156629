"""A scheme in brief, for tables and titles."""

from __future__ import annotations

import dataclasses
import itertools
import math
from typing import Any

from lifegen.samples.sample import Scheme

# The arguments that are shown by name, unless they have these defaults.
_NAMED = {"unobserved": 0, "rule": "floor", "at_least": 0, "group": None, "stop": math.inf}


def scheme_text(scheme: Scheme) -> str:
    """The call that makes a scheme, to six digits, with long runs written as in [0]*9."""
    parts: list[str] = []
    for field in dataclasses.fields(scheme):  # type: ignore[arg-type]
        value = getattr(scheme, field.name)
        idle = field.name == "proportions" and not any(value[:-1])
        idle |= value == field.default
        if field.name in _NAMED:
            if value != _NAMED[field.name]:
                parts.append(f"{field.name}={_text(value)}")
        elif not idle:
            parts.append(_text(value))
    return f"{type(scheme).__name__}({', '.join(parts)})"


def _text(value: Any) -> str:
    if not isinstance(value, tuple):
        return f"{value:.6g}" if isinstance(value, float) else repr(value)
    runs = [(_text(item), len(list(run))) for item, run in itertools.groupby(value)]
    parts: list[str] = []
    for is_long, group in itertools.groupby(runs, lambda run: run[1] > 5):
        if is_long:
            parts += (f"[{item}]*{count}" for item, count in group)
        else:
            parts.append(f"[{', '.join(item for item, count in group for _ in range(count))}]")
    return " + ".join(parts) or "[]"
