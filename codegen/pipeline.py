"""The generator's stages, in order. Each is a folder, and all share `algebra`.

| stage | takes | gives |
|---|---|---|
| `read` | TOML text | a Spec: SymPy formulas, parsed through a whitelist |
| `derive` | a Spec | a Derivation: accurate log functions, the quantile, symmetries |
| `emit` | a Derivation | Cython, differentiated and scheduled |
| `compile` | Cython | a module |

`cache` keeps the modules of users' specs, and `generate` keeps a folder in step with its specs.
"""

from __future__ import annotations

from .derive.derivation import Derivation, derive_family
from .emit.module import emit
from .read.source import Source
from .read.spec import parse_spec


def derivation_of(source: Source) -> Derivation:
    return derive_family(parse_spec(source))


def code_of(source: Source) -> str:
    return emit(derivation_of(source))
