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
from lifegen.support.errors import BuildError

from .compile.build import DECLARATIONS, SUFFIX, build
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
    if not _is_intact(path):
        _build_once(source, name, path)
    try:
        return _import(name, path)
    except ImportError as error:
        raise BuildError(
            f"{source.origin}: cannot load its compiled module ({error}). Delete that file, or set "
            "LIFEGEN_CACHE to a folder from which programs may run."
        ) from None


@functools.cache
def _generator() -> str:
    """A digest of everything besides the spec that shapes a compiled module."""
    here, headers = Path(__file__).parent, Path(core.__file__).parent
    files = [*here.rglob("*.py"), *here.rglob("*.j2"), *headers.glob("special/*.h")]
    digest = hashlib.sha256()
    for file in [*sorted(files), *(headers / name for name in DECLARATIONS), headers / "simd.h"]:
        digest.update(file.read_bytes())
    versions = [importlib.metadata.version(tool) for tool in ("sympy", "cython")]
    return repr([digest.hexdigest(), versions, platform.machine(), platform.libc_ver()])


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def _is_intact(path: Path) -> bool:
    """Loading a truncated library would crash the process, so its checksum is kept beside it."""
    try:
        return path.with_suffix(".sha256").read_bytes() == _checksum(path)
    except OSError:
        return False


def _build_once(source: Source, name: str, path: Path) -> None:
    import filelock

    from lifegen.support.files import write_whole

    from .pipeline import code_of

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(path.with_suffix(".lock")):  # an OS lock: it dies with its process
            if not _is_intact(path):
                code = code_of(source)
                build(code, name, path.parent, source.origin)
                write_whole(path.with_suffix(".sha256"), _checksum(path), BuildError)
    except OSError as error:
        raise BuildError(
            f"{source.origin}: cannot write to the cache {path.parent} ({error.strerror}). Set "
            "LIFEGEN_CACHE to a writable folder."
        ) from None


def _import(name: str, path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("it is not a module")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules[name] = module
    return module
