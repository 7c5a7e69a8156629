"""Load a library; a new one is put in place only once it has passed a check."""

from __future__ import annotations

import contextlib
import ctypes
import importlib.util
import json
import os
import sys
from binascii import a2b_base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from lifegen.core.kernels import Kernels, keeping_arithmetic, table_at
from lifegen.support.errors import BuildError
from lifegen.support.files import write_whole


class Loaded(NamedTuple):
    """A family's kernels, and its name, parameters and spec."""

    kernels: Kernels
    about: dict[str, Any]


@contextlib.contextmanager
def _loading(origin: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, OSError) as error:
        raise BuildError(
            f"{origin}: cannot load its compiled module ({error}). Delete that file, or use a "
            "folder from which programs may run; LIFEGEN_CACHE moves the cache."
        ) from None


def open_library(path: Path, origin: str) -> Loaded:
    """One that was built from C. It stays loaded for as long as the process runs."""
    with _loading(origin):
        library = keeping_arithmetic(lambda: ctypes.CDLL(str(path)))
    library.lifegen_table.restype, library.lifegen_about.restype = ctypes.c_void_p, ctypes.c_char_p
    about = json.loads(a2b_base64(library.lifegen_about()))
    return Loaded(Kernels(table_at(library.lifegen_table())), about)


def open_extension(name: str, path: Path, origin: str) -> Any:
    """The family of a module that was built from Cython. The module itself is not kept."""

    def load() -> Any:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise ImportError("it is not a module")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module.family

    before = sys.modules.pop(name, None)
    try:
        with _loading(origin):
            return keeping_arithmetic(load)
    finally:  # a library enters itself there, though it may yet be thrown away
        sys.modules.pop(name, None)
        sys.modules.update({name: before} if before else {})


@contextlib.contextmanager
def on_trial(library: bytes, path: Path) -> Iterator[Path]:
    """A copy to check. If that raises nothing, the library is then written to `path`."""
    trial = path.with_name(f".{os.urandom(6).hex()}.{path.name}")
    try:
        write_whole(trial, library, BuildError)
        yield trial
        write_whole(path, library, BuildError)
    finally:
        with contextlib.suppress(OSError):  # Windows cannot remove a library that is loaded
            trial.unlink()
