"""Compiler settings, shared by setup.py and by builds of users' specs.

setup.py loads this file by its path, so it imports nothing from the package.
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from setuptools.command.build_ext import build_ext

DIRECTIVES = {
    "language_level": 3,
    "cdivision": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}

# Neither errno nor traps are read, and promising so lets loops with branches vectorise. There is no
# -ffast-math (it changes the whole process), no -march=native (a wheel must run elsewhere) and no
# OpenMP runtime (it hangs after fork).
_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-w"]
_VECTOR_FLAGS = ["-DLIFEGEN_LIBMVEC", "-fopenmp-simd", "--param=vect-epilogues-nomask=0"]
_PROBE = """
#include "simd.h"
#if defined(__clang__) || !defined(__GLIBC__)
#error needs gcc and glibc
#endif
LG_KERNEL fill(const double *x, lg_output y, int n) {
    for (int i = 0; i < n; i++) y[i] = exp(x[i]) + log1p(x[i]) + expm1(x[i]) + erf(x[i]);
}
int main(int n, char **arguments) { double x[8] = {0}, y[8]; fill(x, y, n); return y[0] > 2; }
"""


def is_portable() -> bool:
    """Whether the environment asks for plain C, with no vector library."""
    return os.environ.get("LIFEGEN_PORTABLE", "") not in ("", "0")


class BuildKernels(build_ext):  # type: ignore[misc]
    """Compiles with libmvec and load-time dispatch where a probe shows that they work."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix":
            vector = sys.platform == "linux" and not is_portable() and self._probe()
            for extension in self.extensions:
                extension.extra_compile_args += _FLAGS + _VECTOR_FLAGS * vector
                extension.libraries += ["mvec"] * vector + ["m"]
        super().build_extensions()

    def _probe(self) -> bool:
        compiler: Any = self.compiler
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(_PROBE)
            try:
                objects = compiler.compile(
                    [str(source)],
                    output_dir=folder,
                    include_dirs=self.extensions[0].include_dirs,
                    extra_postargs=_FLAGS + _VECTOR_FLAGS,
                )
                compiler.link_executable(objects, "probe", folder, libraries=["mvec", "m"])
            except Exception:  # the classes of compiler errors move between setuptools versions
                return False
        return True
