"""Compiles the core and the committed modules in generated/."""

import multiprocessing
import os
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, PlatformError

tools = SimpleNamespace(**runpy.run_path("codegen/compile/compilers.py"))
CORE = Path("src/lifegen/core")
FOLDERS = {f"lifegen.{folder}": folder for folder in ("specs", "codegen", "generated")}
STAGES = [f"lifegen.codegen.{stage}" for stage in find_packages("codegen")]
JOBS = min(os.cpu_count() or 1, 8)
FORKS = multiprocessing.get_start_method() == "fork"  # else each worker would rerun this file


class Build(build_ext):
    """Runs Cython when it is time to compile, so that no C file lands in an sdist."""

    def run(self):
        from Cython.Build import cythonize

        translated = cythonize(
            self.extensions,
            nthreads=JOBS if FORKS else 0,
            build_dir="build/cython",
            include_path=["src"],
            compiler_directives=tools.DIRECTIVES,
        )
        for extension, done in zip(self.extensions, translated, strict=True):
            extension.sources = done.sources
        self.parallel = self.parallel or JOBS
        super().run()

    def build_extensions(self):
        """setuptools drives the system's compiler, as it knows this Python's flags; but not zig."""
        if not (found := tools.compilers()):
            raise PlatformError("lifegen needs gcc or clang to build. Install one, or a wheel.")
        self.own = tools.Compiler(tools.with_settings(found[0]), CORE)
        self.is_direct = self.own.is_zig or self.compiler.compiler_type != "unix"
        flags = self.own.for_anywhere()
        if not self.is_direct:
            for tool in ("compiler_so", "linker_so"):
                program, *given = tools.exact(getattr(self.compiler, tool))
                setattr(self.compiler, tool, [shutil.which(program) or found[0][0], *given])
        for extension in self.extensions:
            extension.extra_compile_args += flags
            extension.extra_link_args += tools.EXACT
        super().build_extensions()

    def build_extension(self, extension):
        if not self.is_direct:
            super().build_extension(extension)
            return
        library = Path(self.get_ext_fullpath(extension.name))
        built = Path(self.build_temp, extension.name, library.name)  # zig leaves more beside it
        for folder in (library.parent, built.parent):
            folder.mkdir(parents=True, exist_ok=True)
        flags = [f"-I{folder}" for folder in extension.include_dirs]
        flags += [f"-D{name}={value}" for name, value in extension.define_macros]
        flags += [*extension.extra_compile_args, *tools.extension_flags()]
        if (said := self.own.link(Path(extension.sources[0]), built, flags)) is not None:
            raise CompileError(said)
        shutil.copy(built, library)


def extensions(package, folder):
    return [
        Extension(
            ".".join([package, *path.relative_to(folder).with_suffix("").parts]),
            [path.as_posix()],
            include_dirs=[CORE.as_posix(), numpy.get_include()],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
            libraries=["m"],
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
