"""Compile one generated module in the current folder. `build` runs this as a subprocess."""

from __future__ import annotations

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Distribution, Extension

from .build import CORE, DECLARATIONS
from .toolchain import DIRECTIVES, BuildKernels


def main(name: str) -> None:
    # An editable install has no folder named lifegen in which Cython could find the .pxd files.
    package = Path("include", "lifegen", "core")
    (package / "special").mkdir(parents=True)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    for file in DECLARATIONS:
        (package / file).write_bytes((CORE / file).read_bytes())
    extension = Extension(name, [f"{name}.pyx"], include_dirs=[str(CORE)])
    extensions = cythonize(
        [extension], include_path=["include"], compiler_directives=DIRECTIVES, quiet=True
    )
    command = BuildKernels(Distribution({"ext_modules": extensions}))
    command.build_lib, command.build_temp = ".", "objects"
    command.ensure_finalized()
    command.run()


if __name__ == "__main__":
    main(sys.argv[1])
