"""Build each user's spec once. A hit imports no SymPy, and runs no compiler."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import os
import platform
import sys
from pathlib import Path

from lifegen.core.kernels import processor_features
from lifegen.support.errors import BuildError

from .compile.build import CORE, SUFFIX
from .compile.compilers import SETTINGS, compilers
from .compile.publish import Loaded, open_library
from .read.source import Source

_DEFAULT = "d"  # starts the key of a compiler that nothing in the environment chose or changed


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("LIFEGEN_CACHE") or platformdirs.user_cache_dir("lifegen"))


def load(source: Source) -> Loaded:
    """With no compiler to be found, as on a cluster's node, any default build for here will do."""
    folder = cache_folder().expanduser().absolute()
    stem = f"{source.module_name}_{_digest(source.name, source.text, _generator())}_"
    path = folder / f"{stem}{_toolchain()}{SUFFIX}"
    if not compilers():
        path = next(filter(_is_intact, sorted(folder.glob(f"{stem}{_DEFAULT}*{SUFFIX}"))), path)
    built = None if _is_intact(path) else _build_once(source, path)
    return built or open_library(path, source.origin)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def _generator() -> str:
    """Everything besides the spec and the compiler that shapes a library, or lets it run."""
    here = Path(__file__).parent
    files = [*here.rglob("*.py"), *here.rglob("*.j2"), *CORE.glob("*.h"), *CORE.glob("special/*.h")]
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.read_bytes())
    machine = sys.platform, platform.machine(), platform.libc_ver(), processor_features()
    return _digest(digest.hexdigest(), importlib.metadata.version("sympy"), machine)


def _toolchain() -> str:
    """The settings, and each program in the compiler's command by its size and its time."""
    settings = [os.environ.get(name, "") for name in SETTINGS]
    command = next(iter(compilers()), [])
    files = (Path(word).resolve() for word in command if os.path.isfile(word))
    programs = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return ("x" if any(settings) else _DEFAULT) + _digest(settings, command, programs)[:11]


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def _is_intact(path: Path) -> bool:
    """Loading a truncated library would crash the process, so its checksum is kept beside it."""
    try:
        return path.with_suffix(".sha256").read_bytes() == _checksum(path)
    except OSError:
        return False


def _build_once(source: Source, path: Path) -> Loaded | None:
    """None if another process was quicker."""
    import filelock

    from lifegen.support.files import write_whole

    from .pipeline import generated

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(path.with_suffix(".lock")):  # an OS lock: it dies with its process
            if _is_intact(path):
                return None
            loaded = generated(source).compile_for_here(path)
            write_whole(path.with_suffix(".sha256"), _checksum(path), BuildError)
            return loaded
    except OSError as error:
        raise BuildError(
            f"{source.origin}: cannot write to the cache {path.parent} ({error.strerror}). Set "
            "LIFEGEN_CACHE to a writable folder."
        ) from None
