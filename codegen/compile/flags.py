"""Compiler flags. setup.py loads this file by its path, so it imports nothing from the package."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

# A user's flags come first, so these have the last word. On the linker's line, -ffast-math adds
# code that flushes subnormals to zero in the whole process.
EXACT = ["-fno-fast-math", "-fno-unsafe-math-optimizations"]
# Neither errno nor traps are read, and promising so lets loops with branches vectorise. There is no
# -march=native (a wheel must run elsewhere) and no OpenMP runtime (it hangs after fork).
FLAGS = [*EXACT, "-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv", "-w"]
VECTOR_FLAGS = [
    "-DLIFEGEN_LIBMVEC",
    "-fopenmp-simd",
    "--param=vect-epilogues-nomask=0",
    "--param=max-completely-peel-times=4",  # a loop over the lanes must reach the vectoriser whole
    # These two would copy the code after a test into each branch, and a vector runs every copy.
    "-fno-thread-jumps",
    "-fno-tree-pre",
]
# For a module that a user is waiting for. Its kernels have no use for the passes that this leaves
# out, which take a third of the compiler's time.
QUICK_FLAGS = [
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


def exact(command: Iterable[str]) -> list[str]:
    """A command without the flags that change the results of arithmetic."""
    return [word for word in command if not _INEXACT.fullmatch(word)]


def is_portable() -> bool:
    """Whether the environment asks for plain C, with no vector library."""
    return os.environ.get("LIFEGEN_PORTABLE", "") not in ("", "0")
