"""Find a C compiler, and choose its flags. It is gcc, clang, or the clang in `ziglang`.

setup.py loads this file by its path, so it imports nothing from the package.
"""

from __future__ import annotations

import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

SETTINGS = ("CC", "CFLAGS", "LDFLAGS", "LIFEGEN_PORTABLE")  # in the environment
DIRECTIVES = {  # for Cython
    "language_level": 3,
    "cdivision": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}
# A user's flags come first, so these have the last word. On the linker's line, -ffast-math adds
# code that flushes subnormals to zero in the whole process.
EXACT = ["-fno-fast-math", "-fno-unsafe-math-optimizations"]
# Neither errno nor traps are read, and promising so lets loops with branches vectorise. There is no
# -march=native (a wheel must run elsewhere) and no OpenMP runtime (it hangs after fork).
_FLAGS = [*EXACT, "-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-w"]
_VECTORS = ["-DLIFEGEN_VECTORS", "-fopenmp-simd", "-ffp-contract=fast"]
_GCC_VECTORS = [
    "--param=vect-epilogues-nomask=0",
    "--param=max-completely-peel-times=4",  # a loop over the lanes must reach the vectoriser whole
    # These two would copy the code after a test into each branch, and a vector runs every copy.
    "-fno-thread-jumps",
    "-fno-tree-pre",
]
_CLANG_VECTORS: list[str] = []
# For a module that a user is waiting for. Its kernels have no use for the passes that this leaves
# out, which take a third of gcc's time.
_GCC_QUICK = [
    "-O2",
    "-ftree-loop-vectorize",
    "-fvect-cost-model=dynamic",
    *(f"-fno-{name}" for name in ("tree-slp-vectorize", "tree-vrp", "gcse", "schedule-insns2")),
    "-fno-rerun-cse-after-loop",
]
_INEXACT = re.compile(
    r"-Ofast|-m(daz-ftz|pc32|pc64|recip.*|fpmath=.*387.*)|-f(fast-math|unsafe-math-optimizations"
    r"|finite-math-only|associative-math|reciprocal-math|no-signed-zeros|single-precision-constant"
    r"|no-honor-\w+|approx-func|denormal-fp-math=.*|f?p-model=.*|excess-precision=fast)"
)
_ZIG_HAS_NO_HOME = re.compile("cache dir|AppDataDirUnavailable")  # its own cache is kept there
_PROBE = """
#include "special/elementary.h"
static inline LG_KERNEL fill(const double *x, lg_output y, int n) {
    for (int i = 0; i < n; i++) y[i] = lg_exp(x[i]);
}
void (*volatile chosen)(const double *, lg_output, int) = fill;
int main(int n, char **arguments) { double x[8] = {0}, y[8]; chosen(x, y, n); return y[0] != 1; }
"""


def words(text: str) -> list[str]:
    """As a shell parts them; a lone quote, as in /home/o'brien, stands for itself."""
    try:
        return shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text)
    except ValueError:
        return text.split()


def exact(command: Iterable[str]) -> list[str]:
    """A command without the flags that change the results of arithmetic."""
    return [word for word in command if not _INEXACT.fullmatch(word)]


def is_portable() -> bool:
    """Whether the environment asks for plain C, with no vectors."""
    return os.environ.get("LIFEGEN_PORTABLE", "") not in ("", "0")


def _located(command: list[str]) -> list[str] | None:
    path = shutil.which(command[0]) if command else None
    return [os.path.abspath(path), *command[1:]] if path else None


def _is_stub(program: str) -> bool:
    """A Mac with no developer tools has a `cc` that only offers to install them."""
    if sys.platform == "darwin" and program.startswith("/usr/bin/"):
        asked = subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True)
        return asked.returncode != 0
    return False


def _system() -> list[str] | None:
    """On Windows there is none: MSVC has no vectors, and MinGW's gcc misaligns their stack."""
    usual = words(sysconfig.get_config_var("CC") or ""), ["cc"], ["gcc"], ["clang"]
    found = filter(None, map(_located, () if os.name == "nt" else usual))
    return next((command for command in found if not _is_stub(command[0])), None)


def _zig() -> list[str] | None:
    package = importlib.util.find_spec("ziglang")
    program = package and package.origin and shutil.which("zig", path=Path(package.origin).parent)
    return [program, "cc"] if program else None


def compilers() -> list[list[str]]:
    """The commands to try in turn: the one in CC alone; or the system's, and then zig's."""
    if given := words(os.environ.get("CC", "")):
        return list(filter(None, [_located(given)]))
    return list(filter(None, [_system(), _zig()]))


def run(command: Sequence[str], **settings: str) -> subprocess.CompletedProcess[str]:
    """A program that cannot be started has failed like any other."""
    options: dict[str, Any] = {"capture_output": True, "text": True, "errors": "replace"}
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, env=os.environ | settings, **options
        )
    except OSError as error:
        return subprocess.CompletedProcess(command, 127, "", f"error: {error}")
    if done.returncode and not settings and _ZIG_HAS_NO_HOME.search(done.stderr):
        with tempfile.TemporaryDirectory(prefix="lifegen-", ignore_cleanup_errors=True) as folder:
            return run(command, ZIG_GLOBAL_CACHE_DIR=folder, ZIG_LOCAL_CACHE_DIR=folder)
    return done


class Compiler:
    """`command` has any flags that its user gave. `core` is the folder of lifegen's headers."""

    def __init__(self, command: Sequence[str], core: Path) -> None:
        self.command, self.core = exact(command), core
        version = run([*self.command, "--version"]).stdout
        self.is_clang = "clang" in version
        self.is_zig = self.is_clang and bool(re.search(r"\bzig(lang)?\b", f"{version} {command}"))

    @property
    def plain(self) -> list[str]:
        """Flags with no vectors. Unless it is told, zig would compile for this processor."""
        return [*_FLAGS, *["-mcpu=baseline", "-fno-sanitize=undefined", "-s"] * self.is_zig]

    @property
    def _vectors(self) -> list[str]:
        return [*self.plain, *_VECTORS, *(_CLANG_VECTORS if self.is_clang else _GCC_VECTORS)]

    def for_here(self, x86_level: int) -> list[list[str]]:
        """Flags to try in turn, for code that is built quickly and runs only on this processor."""
        name = f"x86-64-v{x86_level}" if x86_level > 1 else "x86-64"
        target = [f"-mcpu={name.replace('-', '_')}" if self.is_zig else f"-march={name}"]
        quick = [*self._vectors, *_GCC_QUICK * (not self.is_clang)]
        tried = [[*quick, *target], quick] if x86_level else [quick]
        return [self.plain] if is_portable() else [*tried, self.plain]

    def for_anywhere(self) -> list[str]:
        """The best flags with which a probe builds; on x86-64, for several instruction sets."""
        is_x86 = platform.machine().lower() in ("x86_64", "amd64")
        tried = [[*self._vectors, f"-DLIFEGEN_CLONES={count}"] for count in (3, 2) if is_x86]
        tried = [] if is_portable() else [*tried, self._vectors]
        return next(filter(self._builds_probe, tried), self.plain)

    def _builds_probe(self, flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory(prefix="lifegen-") as folder:
            source, program = Path(folder, "probe.c"), Path(folder, "probe.exe")
            source.write_text(_PROBE)
            given = [f"-I{self.core}", str(source), "-o", str(program), "-lm"]
            return not run([*self.command, *flags, *given]).returncode

    def link(self, source: Path, library: Path, flags: Sequence[str]) -> str | None:
        """Build a shared library. Return what the compiler said, if it failed."""
        kind = ["-shared"] if os.name == "nt" else ["-shared", "-fPIC"]
        given = [f"-I{self.core}", str(source), "-o", str(library)]
        done = run([*self.command, *kind, *given, *flags, "-lm"])
        if not done.returncode and library.exists():
            return None
        return done.stderr.strip() or f"no library and no message, with status {done.returncode}"


def with_settings(command: Sequence[str]) -> list[str]:
    """A compiler with the flags in the environment."""
    return [*command, *(x for key in ("CFLAGS", "LDFLAGS") for x in words(os.environ.get(key, "")))]


def extension_flags() -> list[str]:
    """What makes a library an extension module of this Python."""
    flags = [f"-I{sysconfig.get_path(key)}" for key in ("include", "platinclude")]
    if sys.platform == "win32":
        name = f"python{sysconfig.get_config_var('py_version_nodot')}.lib"
        flags += ["-DMS_WIN64", str(Path(sys.base_prefix, "libs", name))]
    if sys.platform == "darwin":
        flags += ["-undefined", "dynamic_lookup"]
    return [*flags, "-DNDEBUG"]
