"""Build Cython modules for any processor: the package's own, and those that users generate.

setup.py loads this file by its path, so it imports nothing from the package.
"""

from __future__ import annotations

import runpy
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

_SETTINGS = runpy.run_path(str(Path(__file__).with_name("flags.py")))
_FLAGS, _VECTOR_FLAGS = _SETTINGS["FLAGS"], _SETTINGS["VECTOR_FLAGS"]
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


class BuildKernels(build_ext):  # type: ignore[misc]
    """Compiles with libmvec and load-time dispatch where a probe shows that they work."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix":
            for tool in ("compiler", "compiler_so", "linker_so", "linker_exe"):
                setattr(self.compiler, tool, _SETTINGS["exact"](getattr(self.compiler, tool)))
            vector = sys.platform == "linux" and not _SETTINGS["is_portable"]() and self._probe()
            for extension in self.extensions:
                extension.extra_compile_args += _FLAGS + _VECTOR_FLAGS * vector
                extension.extra_link_args += _SETTINGS["EXACT"]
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
