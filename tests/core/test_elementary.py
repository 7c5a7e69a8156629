"""The kernels' own exp, log and their relatives against mpmath, by each compiler that is here."""

import importlib.util
import shutil
import subprocess
import sys

import mpmath
import numpy as np
import pytest

from lifegen.codegen.compile.build import CORE
from lifegen.codegen.compile.compilers import Compiler, compilers
from lifegen.core.kernels import X86_LEVEL

ULPS = {"exp": 1.2, "log": 1, "log1p": 1, "expm1": 1.6, "erf": 1.2, "atan": 1.2}
ULPS |= {"sinh": 1.6, "cosh": 1.5, "tanh": 1.2}
ZIG = [sys.executable, "-m", "ziglang", "cc"] if importlib.util.find_spec("ziglang") else None
ARM = ["-target", "aarch64-linux-musl"]
PROGRAM = """
#include <stdio.h>
#include "special/hyperbolic.h"
#include "special/primitives.h"
#define EACH(f) static LG_KERNEL each_##f(int n, const double *x, lg_output y) { \\
    for (int i = 0; i < n; i++) y[i] = lg_##f(x[i]); }
%s
/* Not 0 only where the two operations are fused, as they are from AVX2 on. */
static LG_KERNEL fused(int n, const double *x, lg_output y) { y[0] = x[0] * x[1] + x[2]; }
void (*volatile all[])(int, const double *, lg_output) = {%s, fused};
static double x[20000], y[20000];
int main(void) {
    int n = fread(x, 8, 20000, stdin);
    for (int k = 0; k < sizeof all / sizeof *all; k++) all[k](n, x, y), fwrite(y, 8, n, stdout);
}
""" % ("\n".join(f"EACH({name})" for name in ULPS), ", ".join(f"each_{name}" for name in ULPS))  # noqa: UP031
EDGES = [0.0, -0.0, np.inf, -np.inf, np.nan, -1, 5e-324, -1e-310, 709.7, 710.3, -710.3, -744, 1e308]


@pytest.fixture(scope="module")
def cases():
    """Points, with each function's value as a double and what that lacks."""
    rng = np.random.default_rng(1)
    wide = rng.choice([-1, 1], 500) * 10 ** rng.uniform(-20, 3, 500)
    x = np.array([1 + 2**-30, 1 - 2**-30, -1, *rng.uniform(-3, 3, 1500), *wide, *EDGES])
    wanted = {}
    with mpmath.workdps(40), np.errstate(all="ignore"):
        for name in ULPS:
            usual = np.sign(x) if name == "erf" else getattr(np, name.replace("atan", "arctan"))(x)
            is_plain = np.isfinite(usual) & (np.abs(x) < 1e3)
            exact = [getattr(mpmath, name)(t) for t in x[is_plain].tolist()]
            rest = np.zeros(len(x))
            usual[is_plain], rest[is_plain] = np.array([[v, v - float(v)] for v in exact], float).T
            wanted[name] = usual, rest
    return x, wanted


@pytest.mark.parametrize(
    ("command", "emulator"),
    [
        pytest.param(compilers()[0], [], id="system"),
        pytest.param(ZIG, [], id="zig"),
        pytest.param(["clang"], [], id="clang", marks=pytest.mark.slow),
        pytest.param(ZIG and ZIG + ARM, ["qemu-aarch64"], id="zig-arm", marks=pytest.mark.slow),
        pytest.param(
            ["aarch64-linux-gnu-gcc", "-static"], ["qemu-aarch64"], id="arm", marks=pytest.mark.slow
        ),
    ],
)
def test_each_is_within_about_an_ulp(command, emulator, cases, tmp_path):
    if not command or not all(map(shutil.which, [command[0], *emulator])):
        pytest.skip("needs that compiler")
    (source := tmp_path / "all.c").write_text(PROGRAM)
    flags = Compiler(command, CORE).for_anywhere()
    assert "-DLIFEGEN_VECTORS" in flags
    subprocess.run(
        [*command, *flags, f"-I{CORE}", source, "-o", tmp_path / "all", "-lm"], check=True
    )
    x, wanted = cases
    printed = subprocess.check_output([*emulator, tmp_path / "all"], input=x.tobytes())
    *values, fused = np.frombuffer(printed).reshape(-1, len(x))
    for name, found in zip(ULPS, values, strict=True):
        nearest, rest = wanted[name]
        is_finite = np.isfinite(nearest)
        np.testing.assert_array_equal(found[~is_finite], nearest[~is_finite], name)
        errors = ((found[is_finite] - nearest[is_finite]) - rest[is_finite]) / np.spacing(
            np.abs(nearest[is_finite])
        )
        assert np.abs(errors).max() <= ULPS[name], name
    if "-DLIFEGEN_CLONES=3" in flags:  # the right copy was picked
        assert (fused[0] != 0) == (X86_LEVEL >= 3)
