"""Compile a generated module in a private folder."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from lifegen import core
from lifegen.core.kernels import X86_LEVEL
from lifegen.support.errors import BuildError

from . import flags

SUFFIX = EXTENSION_SUFFIXES[0]
CORE = Path(core.__file__).parent
DECLARATIONS = ("table.pxd", "special/__init__.pxd")  # the files of the core that a module cimports
_INSTALL = (
    "Install a C compiler and Python's headers: `apt install gcc python3-dev` (Debian, Ubuntu), "
    "`dnf install gcc python3-devel` (Fedora), `xcode-select --install` (macOS) or the Microsoft "
    "C++ Build Tools (Windows). The built-in families need no compiler."
)


def build(code: str, name: str, origin: str, for_here: bool = False) -> bytes:
    """The library of `code` as the module `name`: for any processor, or quickly for this one."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if compiler and shutil.which(compiler[0]) is None:
        raise BuildError(f"{origin}: cannot find the C compiler {compiler[0]!r}. {_INSTALL}")
    with tempfile.TemporaryDirectory(prefix="lifegen-") as private:
        Path(private, f"{name}.pyx").write_text(code, encoding="utf-8")
        built = Path(private, name + SUFFIX)
        commands = [[sys.executable, "-P", "-m", "lifegen.codegen.compile.worker", name]]
        if for_here and compiler and sys.platform == "linux":
            commands = _direct(code, name, compiler, built)
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        for command in commands:
            done = subprocess.run(
                command,
                cwd=private,
                env={**os.environ, "PYTHONPATH": search_path},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
            if not done.returncode and built.exists():
                return built.read_bytes()
    lines = [line for line in done.stderr.splitlines() if "error" in line.lower()]
    evidence = "; ".join(line.strip() for line in lines[:1] + lines[1:][-1:])[:500]
    raise BuildError(f"{origin}: the generated code did not compile ({evidence}). {_INSTALL}")


def _direct(code: str, name: str, compiler: list[str], built: Path) -> list[list[str]]:
    """Commands to try in turn, with no Cython and no setuptools: vector code first, then plain."""
    from .plain_c import translate

    source = built.with_name(f"{name}.c")
    source.write_text(translate(code, name, [(CORE / file).read_text() for file in DECLARATIONS]))
    given = [word for key in ("CFLAGS", "LDFLAGS") for word in shlex.split(os.environ.get(key, ""))]
    folders = [CORE, *(sysconfig.get_path(key) for key in ("include", "platinclude"))]
    plain = [*flags.exact([*compiler, *given]), *flags.FLAGS, "-shared", "-fPIC", "-pipe"]
    plain += [*(f"-I{folder}" for folder in folders), source.name, "-o", built.name, "-lm"]
    target = ["-DLIFEGEN_ONE_TARGET", *[f"-march=x86-64-v{X86_LEVEL}"] * (X86_LEVEL > 1)]
    vector = [*plain, *flags.VECTOR_FLAGS, *flags.QUICK_FLAGS, *target, "-lmvec"]
    return [vector, plain] if X86_LEVEL and not flags.is_portable() else [plain]
