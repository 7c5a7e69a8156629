"""The generator's stages, in order. Each is a folder, and all share `algebra`.

| stage | takes | gives |
|---|---|---|
| `read` | TOML text | a Spec: SymPy formulas, parsed through a whitelist |
| `derive` | a Spec | a Derivation: accurate log functions, the quantile, symmetries |
| `emit` | a Derivation | Cython, differentiated and scheduled |
| `compile` | Cython | a module, checked against its formulas |

A compound's parts are read and derived one by one, and then joined.

`cache` keeps the modules of users' specs, and `generate` keeps a folder in step with its specs.
"""

from __future__ import annotations

from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from .compile.build import build
from .compile.publish import publish
from .compile.verify import verify
from .derive.compound import join
from .derive.derivation import Derivation, derive_family
from .emit.module import emit
from .read.compound import compound_of
from .read.source import Source
from .read.spec import parse_spec


def derivation_of(source: Source) -> Derivation:
    if compound := compound_of(source):
        return join(source, compound, list(map(derivation_of, compound.parts)))
    return derive_family(parse_spec(source))


class Generated(NamedTuple):
    source: Source
    derivation: Derivation
    code: str

    def compile(self, name: str, path: Path, for_here: bool = False) -> ModuleType:
        origin = self.source.origin
        library = build(self.code, name, origin, for_here)
        return publish(library, name, path, origin, lambda new: verify(new.family, self.derivation))


def generated(source: Source) -> Generated:
    derivation = derivation_of(source)
    return Generated(source, derivation, emit(derivation))


def code_of(source: Source) -> str:
    return generated(source).code
