"""Load a library; a new one is put in place only once it has passed a check."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from lifegen.core.kernels import keeping_arithmetic
from lifegen.support.errors import BuildError
from lifegen.support.files import write_whole


def import_library(name: str, path: Path, origin: str) -> ModuleType:
    def load() -> ModuleType:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise ImportError("it is not a module")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    before = sys.modules.pop(name, None)
    try:
        return keeping_arithmetic(load)
    except ImportError as error:
        raise BuildError(
            f"{origin}: cannot load its compiled module ({error}). Delete that file, or use a "
            "folder from which programs may run; LIFEGEN_CACHE moves the cache."
        ) from None
    finally:  # a library enters itself there, though it may yet be thrown away
        sys.modules.pop(name, None)
        sys.modules.update({name: before} if before else {})


def publish(
    library: bytes, name: str, path: Path, origin: str, check: Callable[[ModuleType], None]
) -> ModuleType:
    trial = path.with_name(f".{os.urandom(6).hex()}.{path.name}")
    try:
        write_whole(trial, library, BuildError)
        module = import_library(name, trial, origin)
        check(module)
        write_whole(path, library, BuildError)
    finally:
        if os.name == "posix":  # elsewhere a loaded library cannot be removed
            trial.unlink(missing_ok=True)
    return module
