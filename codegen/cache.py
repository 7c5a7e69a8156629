"""Build each user's spec once. A hit imports neither SymPy nor Cython."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import platform
import sys
from pathlib import Path
from types import ModuleType

from lifegen import core
from lifegen.core.kernels import X86_LEVEL
from lifegen.support.errors import BuildError

from .compile.build import DECLARATIONS, SUFFIX
from .compile.publish import import_library
from .read.source import Source

_SETTINGS = ("LIFEGEN_PORTABLE", "CFLAGS", "LDFLAGS")


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("LIFEGEN_CACHE") or platformdirs.user_cache_dir("lifegen"))


def load(source: Source) -> ModuleType:
    """The compiled module of a spec."""
    settings = [os.environ.get(name, "") for name in _SETTINGS]
    key = hashlib.sha256(repr([source.name, source.text, settings, _generator()]).encode())
    name = f"{source.module_name}_{key.hexdigest()[:20]}"
    if name in sys.modules:
        return sys.modules[name]
    path = cache_folder().expanduser().absolute() / (name + SUFFIX)
    module = None if _is_intact(path) else _build_once(source, name, path)
    sys.modules[name] = module or import_library(name, path, source.origin)
    return sys.modules[name]


@functools.cache
def _generator() -> str:
    """A digest of everything besides the spec that shapes a compiled module."""
    here, headers = Path(__file__).parent, Path(core.__file__).parent
    files = [*here.rglob("*.py"), *here.rglob("*.j2"), *headers.glob("special/*.h")]
    digest = hashlib.sha256()
    for file in [*sorted(files), *(headers / name for name in DECLARATIONS), headers / "simd.h"]:
        digest.update(file.read_bytes())
    machine = platform.machine(), platform.libc_ver(), X86_LEVEL
    return repr([digest.hexdigest(), importlib.metadata.version("sympy"), machine])


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def _is_intact(path: Path) -> bool:
    """Loading a truncated library would crash the process, so its checksum is kept beside it."""
    try:
        return path.with_suffix(".sha256").read_bytes() == _checksum(path)
    except OSError:
        return False


def _build_once(source: Source, name: str, path: Path) -> ModuleType | None:
    """None if another process was quicker."""
    import filelock

    from lifegen.support.files import write_whole

    from .pipeline import generated

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(path.with_suffix(".lock")):  # an OS lock: it dies with its process
            if _is_intact(path):
                return None
            module = generated(source).compile(name, path, for_here=True)
            write_whole(path.with_suffix(".sha256"), _checksum(path), BuildError)
            return module
    except OSError as error:
        raise BuildError(
            f"{source.origin}: cannot write to the cache {path.parent} ({error.strerror}). Set "
            "LIFEGEN_CACHE to a writable folder."
        ) from None
