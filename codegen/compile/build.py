"""Compile a generated module, and put files in place whole or not at all."""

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

from lifegen.support.errors import BuildError
from lifegen.support.files import write_whole

SUFFIX = EXTENSION_SUFFIXES[0]
DECLARATIONS = ("table.pxd", "special/__init__.pxd")  # the files of the core that a module cimports
_INSTALL = (
    "Install a C compiler and Python's headers: `apt install gcc python3-dev` (Debian, Ubuntu), "
    "`dnf install gcc python3-devel` (Fedora), `xcode-select --install` (macOS) or the Microsoft "
    "C++ Build Tools (Windows). The built-in families need no compiler."
)


def _check_compiler(origin: str) -> None:
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if command and shutil.which(command[0]) is None:
        raise BuildError(f"{origin}: cannot find the C compiler {command[0]!r}. {_INSTALL}")


def build(code: str, name: str, folder: Path, origin: str) -> Path:
    """Compile `code` as the module `name` in a private folder, and publish it in `folder`."""
    _check_compiler(origin)
    with tempfile.TemporaryDirectory(prefix="lifegen-") as private:
        Path(private, f"{name}.pyx").write_text(code, encoding="utf-8")
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        done = subprocess.run(
            [sys.executable, "-P", "-m", "lifegen.codegen.compile.worker", name],
            cwd=private,
            env={**os.environ, "PYTHONPATH": search_path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        built = Path(private, "lib", name + SUFFIX)
        if done.returncode or not built.exists():
            lines = [line for line in done.stderr.splitlines() if "error" in line.lower()]
            evidence = "; ".join(line.strip() for line in lines[:1] + lines[1:][-1:])[:500]
            raise BuildError(
                f"{origin}: the generated code did not compile ({evidence}). {_INSTALL}"
            )
        write_whole(folder / built.name, built.read_bytes(), BuildError)
    return folder / built.name
