"""The generator's stages, in order. Each is a folder, and all share `algebra`.

| stage | takes | gives |
|---|---|---|
| `read` | TOML text | a Spec: SymPy formulas, parsed through a whitelist |
| `derive` | a Spec | a Derivation: accurate log functions, the quantile, symmetries |
| `emit` | a Derivation | Cython or C, differentiated and scheduled |
| `compile` | that code | a module, checked against its formulas |

A compound's parts are read and derived one by one, and then joined.

`cache` keeps the modules of users' specs, and `generate` keeps a folder in step with its specs.
"""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

from lifegen.support.errors import BuildError

from .compile.build import build, build_library
from .compile.publish import Loaded, on_trial, open_extension, open_library
from .compile.verify import verify
from .derive.compound import join
from .derive.derivation import Derivation, derive_family
from .emit.module import emit, emit_c
from .read.compound import compound_of
from .read.source import Source
from .read.spec import parse_spec


def derivation_of(source: Source) -> Derivation:
    if compound := compound_of(source):
        return join(source, compound, list(map(derivation_of, compound.parts)))
    return derive_family(parse_spec(source))


class Generated:
    def __init__(self, source: Source, derivation: Derivation) -> None:
        self.source, self.derivation = source, derivation

    @cached_property
    def code(self) -> str:
        """The Cython module."""
        return emit(self.derivation)

    def compile(self, name: str, path: Path) -> None:
        """Write the extension module, for any processor."""
        origin = self.source.origin
        with on_trial(build(self.code, name, origin), path) as trial:
            family = open_extension(name, trial, origin)
            try:
                verify(family.kernels, self.derivation)
            except BuildError:
                family.discard()
                raise

    def compile_for_here(self, path: Path) -> Loaded:
        """Write the plain library, for this processor."""
        origin = self.source.origin
        with on_trial(build_library(emit_c(self.derivation), origin), path) as trial:
            loaded = open_library(trial, origin)
            verify(loaded.kernels, self.derivation)
        return loaded


def generated(source: Source) -> Generated:
    return Generated(source, derivation_of(source))


def code_of(source: Source) -> str:
    return generated(source).code
