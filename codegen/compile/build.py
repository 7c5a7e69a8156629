"""Compile a generated module in a private folder."""

from __future__ import annotations

import contextlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from lifegen import core
from lifegen.core.kernels import X86_LEVEL
from lifegen.support.errors import BuildError

from .compilers import DIRECTIVES, Compiler, compilers, extension_flags, with_settings

SUFFIX = EXTENSION_SUFFIXES[0]
CORE = Path(core.__file__).parent
_DECLARATIONS = "table.pxd", "special/__init__.pxd"  # the files of the core that a module cimports
_INSTALL = (
    "Run `pip install ziglang`, which is lifegen's extra [compiler]; or install the system's: "
    "`apt install gcc` (Debian, Ubuntu), `dnf install gcc` (Fedora) or `xcode-select --install` "
    "(macOS). The built-in families need no compiler."
)


def build_library(code: str, origin: str) -> bytes:
    """The plain library of a spec's C, for this processor. It needs nothing of Python's."""
    with _private_folder(origin) as folder:
        source = folder / "family.c"
        source.write_text(code, encoding="utf-8")
        return _compiled(source, origin, lambda compiler: compiler.for_here(X86_LEVEL))


def build(code: str, name: str, origin: str) -> bytes:
    """The extension module `name` of a spec's Cython, for any processor."""
    with _private_folder(origin) as folder:
        source, more = _cythonized(code, folder / f"{name}.pyx", origin), extension_flags()
        return _compiled(source, origin, lambda compiler: [[*compiler.for_anywhere(), *more]])


@contextlib.contextmanager
def _private_folder(origin: str) -> Iterator[Path]:
    if not compilers():
        given = os.environ.get("CC", "").strip()
        which = f"the C compiler {given!r:.200} in CC. Correct or unset that" if given else ""
        raise BuildError(f"{origin}: cannot find {which or 'a C compiler'}. {_INSTALL}")
    try:
        with tempfile.TemporaryDirectory(prefix="lifegen-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise BuildError(
            f"{origin}: cannot build in a temporary folder ({error}). Make room there, or set "
            "TMPDIR to another."
        ) from None


def _cythonized(code: str, source: Path, origin: str) -> Path:
    from Cython.Compiler import Main

    # An editable install has no folder named lifegen in which Cython could find the .pxd files.
    package = source.parent / "include" / "lifegen" / "core"
    (package / "special").mkdir(parents=True)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    for file in _DECLARATIONS:
        (package / file).write_bytes((CORE / file).read_bytes())
    source.write_text(code, encoding="utf-8")
    settings = {"include_path": [str(package.parents[1])], "compiler_directives": DIRECTIVES}
    with contextlib.redirect_stderr(io.StringIO()) as said:
        done = Main.compile(str(source), **settings)
    if done.num_errors:
        last = said.getvalue().strip().rpartition("\n")[2]
        raise BuildError(f"{origin}: Cython refused the module ({last:.300}). Generate it again.")
    return Path(done.c_file)


def _compiled(source: Path, origin: str, flags_of: Callable[[Compiler], list[list[str]]]) -> bytes:
    library, failures = source.with_suffix(SUFFIX), {}
    for command in compilers():
        compiler = Compiler(with_settings(command), CORE)
        for flags in flags_of(compiler):
            if (said := compiler.link(source, library, flags)) is None:
                return library.read_bytes()
            failures[Path(command[0]).name] = _gist(said)
    evidence = ". ".join(f"{name}: {said}" for name, said in failures.items())
    remedy = _INSTALL
    if "Python.h" in evidence and sys.platform == "linux":
        remedy = (
            "Install Python's headers: `apt install python3-dev` or `dnf install python3-devel`."
        )
    elif given := [name for name in ("CC", "CFLAGS", "LDFLAGS") if os.environ.get(name)]:
        remedy = f"Correct or unset {' and '.join(given)}."
    elif "zig" in " ".join(failures):
        remedy = "Set CC to a gcc or a clang that works."
    raise BuildError(f"{origin}: the generated code did not compile ({evidence}). {remedy}")


def _gist(said: str) -> str:
    """The first and the last complaint. A linker gives its cause before the word "error"."""
    lines = [line.strip() for line in said.splitlines()]
    lines = [x for x in lines if re.search(r"error|\bld\b", x, re.IGNORECASE)] or lines
    return "; ".join(lines[:1] + lines[1:][-1:])[:400]
