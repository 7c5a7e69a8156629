"""Compiles the core and the committed modules in generated/."""

import multiprocessing
import os
import runpy
from pathlib import Path

import numpy
from setuptools import Extension, find_packages, setup

toolchain = runpy.run_path("codegen/compile/toolchain.py")
CORE = Path("src/lifegen/core")
FOLDERS = {f"lifegen.{folder}": folder for folder in ("specs", "codegen", "generated")}
STAGES = [f"lifegen.codegen.{stage}" for stage in find_packages("codegen")]
JOBS = min(os.cpu_count() or 1, 8)
FORKS = multiprocessing.get_start_method() == "fork"  # else each worker would rerun this file


class Build(toolchain["BuildKernels"]):
    """Runs Cython when it is time to compile, so that no C file lands in an sdist."""

    def run(self):
        from Cython.Build import cythonize

        translated = cythonize(
            self.extensions,
            nthreads=JOBS if FORKS else 0,
            build_dir="build/cython",
            include_path=["src"],
            compiler_directives=toolchain["DIRECTIVES"],
        )
        for extension, done in zip(self.extensions, translated, strict=True):
            extension.sources = done.sources
        self.parallel = self.parallel or JOBS
        super().run()


def extensions(package, folder):
    return [
        Extension(
            ".".join([package, *path.relative_to(folder).with_suffix("").parts]),
            [path.as_posix()],
            include_dirs=[CORE.as_posix(), numpy.get_include()],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
            depends=[header.as_posix() for header in sorted(CORE.rglob("*.h"))],
        )
        for path in sorted(Path(folder).rglob("*.pyx"))
    ]


setup(
    packages=[*find_packages("src"), *FOLDERS, *STAGES],
    package_dir={"lifegen": "src/lifegen", **FOLDERS},
    include_package_data=False,
    ext_modules=extensions("lifegen.core", CORE) + extensions("lifegen.generated", "generated"),
    cmdclass={"build_ext": Build},
)
