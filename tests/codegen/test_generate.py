"""The committed modules, builds and the cache."""

import ast
import base64
import json
import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pytest

import lifegen as lg
from lifegen.codegen import cache
from lifegen.codegen.compile.build import build_library
from lifegen.codegen.compile.compilers import compilers
from lifegen.codegen.compile.publish import open_library
from lifegen.codegen.compile.verify import verify
from lifegen.codegen.emit.module import emit_c
from lifegen.codegen.pipeline import code_of, derivation_of
from lifegen.codegen.read.source import Source, read_source
from lifegen.entries import bind
from support import ROOT, real_sample

SPEC = ROOT / "tests" / "specs" / "weibull_rate.toml"
LOAD = [sys.executable, "-c", f"import lifegen as lg; print(lg.family({str(SPEC)!r})(1, 1).sf(0))"]


@pytest.fixture
def env(tmp_path):
    return {**os.environ, "LIFEGEN_CACHE": str(tmp_path / "cache")}


@pytest.mark.parametrize("seed", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_the_committed_modules_are_current_under_any_hash_seed(seed):
    command = [sys.executable, "-P", "-m", "lifegen", "generate", "--check"]
    env = {**os.environ, "PYTHONHASHSEED": seed}
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert done.returncode == 0, f"Run `make generate`. {done.stderr}"


def test_check_finds_stale_missing_and_orphaned_files(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, names in {"specs": "sev.toml lev.toml", "generated": "sev.pyx gamma.pyx"}.items():
        (tmp_path / folder).mkdir()
        for name in names.split():
            shutil.copy(ROOT / folder / name, folder)
    with open("generated/sev.pyx", "a") as file:
        file.write("# edited\n")
    status, _, err = cli("generate", "--check")
    assert status == 1
    assert all(
        text in err for text in ("sev.pyx is stale", "lev.pyx is missing", "gamma.pyx is orphaned")
    )
    assert (cli("generate")[0], cli("generate", "--check")[0]) == (0, 0)


def test_a_file_that_is_not_ours_is_not_overwritten(cli, tmp_path):
    (tmp_path / "sev.pyx").write_text("mine")
    assert cli("generate", "sev", "-o", tmp_path)[0] == 1
    assert (tmp_path / "sev.pyx").read_text() == "mine"


def test_a_built_module_imports_and_fits(cli, tmp_path, monkeypatch):
    assert cli("generate", SPEC, "-o", tmp_path, "--build")[0] == 0
    monkeypatch.syspath_prepend(tmp_path)
    fit = lg.fit(__import__("weibull_rate"), real_sample("genfan"))
    assert fit.loglik == pytest.approx(lg.fit("weibull", fit.sample).loglik)


def test_a_missing_compiler_says_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    status, _, err = cli("generate", SPEC, "-o", tmp_path, "--build")
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert all(words in err for words in ("no-such-compiler", "apt install gcc", "[compiler]"))


def test_a_module_of_another_table_version_says_regenerate():
    with pytest.raises(lg.BuildError, match="regenerate"):
        bind({"__name__": "old"}, 0, None, "")


def test_a_module_of_an_earlier_table_version_is_built_again_from_its_spec():
    about = {"name": "weibull_rate", "spec": SPEC.read_text()}
    module = {"__name__": "weibull_rate"}
    bind(module, 2, None, base64.b64encode(json.dumps(about).encode()).decode())
    assert module["logsf"](2.0, [1, 1]) == pytest.approx(-2)


@pytest.mark.slow
def test_simultaneous_builds_and_a_damaged_cache(env, tmp_path):
    builders = [subprocess.Popen(LOAD, env=env, stdout=subprocess.PIPE) for _ in range(3)]
    assert [builder.communicate()[0] for builder in builders] == [b"1.0\n"] * 3
    assert subprocess.check_output(LOAD, env={**env, "CC": "no-such-compiler"}) == b"1.0\n"
    (library,) = (tmp_path / "cache").glob("*.so")
    library.write_bytes(library.read_bytes()[:5000])
    assert subprocess.check_output(LOAD, env=env) == b"1.0\n"


@pytest.mark.slow
def test_a_killed_build_leaves_no_lock(env, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        LOAD, env={**env, "TMPDIR": str(scratch)}, start_new_session=True
    ) as builder:
        while not list(scratch.glob("lifegen-*/*.c")):
            assert builder.poll() is None
            time.sleep(0.02)
        os.killpg(builder.pid, signal.SIGKILL)
    assert subprocess.check_output(LOAD, env=env, timeout=600) == b"1.0\n"


def test_an_edited_spec_is_built_again(tmp_path):
    path = tmp_path / "mine.toml"
    for factor in (1, 2):
        path.write_text(
            f'pdf = "{factor}*r*exp(-{factor}*r*x)"\ncdf = "1 - exp(-{factor}*r*x)"\n'
            'support = [0, "inf"]\n[parameters]\nr = "positive"'
        )
        assert lg.family(path)(1).mean() == pytest.approx(1 / factor)


@pytest.mark.parametrize("command", ["cache", pytest.param("generate", marks=pytest.mark.slow)])
def test_fast_math_in_the_environment_changes_nothing(command, env, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('cdf = "1 - exp(-x/s)"\nsupport = [0, "inf"]\n[parameters]\ns = "positive"')
    env |= {"CFLAGS": "-O2 -ffast-math", "LDFLAGS": "-Ofast"}
    family = "lg.family('mine.toml')"
    if command == "generate":
        arguments = [sys.executable, "-m", "lifegen", "generate", path, "--build"]
        subprocess.run(arguments, cwd=tmp_path, env=env, check=True)
        family = "__import__('mine').family"
    code = f"import lifegen as lg; print({family}(2).cdf(1), float('1e-310') / 2)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env).split()
    assert (float(printed[0]), float(printed[1])) == (pytest.approx(-math.expm1(-0.5)), 5e-311)


def test_a_module_with_wrong_values_is_not_published(tmp_path, monkeypatch):
    """The compiler here goes wrong in a way that no flag of ours could undo."""
    (tmp_path / "wrong.h").write_text("#include <math.h>\n#define atan(x) (1.01*atan(x))\n")
    monkeypatch.setenv("CFLAGS", f"-include {tmp_path / 'wrong.h'}")
    monkeypatch.setenv("LIFEGEN_PORTABLE", "1")
    monkeypatch.setenv("LIFEGEN_CACHE", str(tmp_path / "cache"))
    for _ in range(2):
        with pytest.raises(lg.BuildError, match=r"but the spec gives .* thrown away"):
            lg.define(
                "bent", cdf="2*atan(x/s)/pi", support=[0, "inf"], parameters={"s": "positive"}
            )
    assert [path.suffix for path in (tmp_path / "cache").iterdir()] in ([], [".lock"])


@pytest.mark.parametrize("path", sorted((ROOT / "generated").glob("*.pyx")), ids=lambda p: p.stem)
def test_generated_code_has_no_nested_negation_and_no_bare_temporary(path):
    code = path.read_text().partition("# ---- The kernel table")[0]
    assert not re.findall(r"- ?\(+-|[-+*/] ?-|\b[a-z]\d+ = ", code.replace("----", ""))


@pytest.mark.parametrize(
    ("function", "column", "words"),
    [
        ("right_terms", 1, "log survival's score or Hessian"),
        ("left_terms", 4, "log cdf's score or Hessian"),
        ("failure_lanes", 5, "log pdf in lanes"),
        ("failure_slopes", 2, "slope in log x"),
        ("right_curvature", 0, "log survival of z"),
    ],
)
def test_a_fault_in_any_kernel_is_found(function, column, words, weibull_in_c, tmp_path):
    derivation, code = weibull_in_c
    before, name, after = code.partition(f"void {function}(")
    wrong = after.replace(f"out[{column}*BLOCK + i] = ", f"out[{column}*BLOCK + i] = 1e-3 + ", 1)
    (tmp_path / "wrong.so").write_bytes(build_library(before + name + wrong, "wrong"))
    with pytest.raises(lg.BuildError, match=words):
        verify(open_library(tmp_path / "wrong.so", "wrong").kernels, derivation)


@pytest.fixture(scope="module")
def weibull_in_c():
    derivation = derivation_of(read_source(ROOT / "specs" / "weibull.toml"))
    return derivation, emit_c(derivation)


def test_c_and_cython_know_the_same_functions():
    special = ROOT / "src" / "lifegen" / "core" / "special"
    in_cython = re.findall(r'(\w+) "(lg_\w+)" \(', (special / "__init__.pxd").read_text())
    assert in_cython == re.findall(r"#define (\w+)\(...\) (\w+)", (special / "names.h").read_text())


def test_a_module_opens_with_its_formulas_and_a_name_cannot_break_out():
    code = code_of(Source('my """\\ rate\n', SPEC.read_text(), "mine.toml"))
    opening = ast.get_docstring(ast.parse(code.partition("\nfrom cpython")[0]))
    assert opening.startswith("The family my ____ rate_,")
    assert "f = gamma*lambda*x**(gamma - 1)*exp(-lambda*x**gamma)" in opening
    assert re.search(r"right_terms.*\n.*\n\n +log S = -", code)


def test_a_parameter_named_h_is_not_taken_for_the_cumulative_hazard():
    spec = 'cdf = "1 - exp(-x/H)"\nsupport = [0, "inf"]\n[parameters]\nH = "positive"'
    assert "x = H*H'\n" in code_of(Source("h", spec, "h"))


@pytest.mark.parametrize(
    ("setting", "value", "words"),
    [
        ("CC", "false", "false: no library and no message, with status 1"),
        ("LDFLAGS", "-lnosuch", "nosuch"),
    ],
)
def test_a_failed_build_gives_the_cause_and_the_setting(setting, value, words, monkeypatch):
    monkeypatch.setenv(setting, value)
    with pytest.raises(lg.BuildError, match=f"{words}.*Correct or unset .*{setting}"):
        build_library("int one(void) { return 1; }", "mine.toml")


@pytest.mark.parametrize("has_home", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_with_no_system_compiler_zig_builds_a_spec(has_home, env, tmp_path):
    env = {key: value for key, value in env.items() if key != "CC"} | {"PATH": str(tmp_path)}
    if not has_home:
        env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(SPEC / "no folder"))
    assert subprocess.check_output(LOAD, env=env) == b"1.0\n"


def test_another_compiler_or_flag_gets_its_own_library(monkeypatch, tmp_path):
    """The compiler is a script, which lies at a relative path, and is then rewritten."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LIFEGEN_CACHE", "cache")
    source = Source(
        "e", 'cdf = "1 - exp(-x/s)"\nsupport = [0, "inf"]\n[parameters]\ns = "positive"', "e"
    )
    compiler = shlex.join(compilers()[0])
    changes = [("", "./mycc", ""), ("", "./mycc -O1", ""), ("-O1", "./mycc -O1", "-I/o'brien")]
    for built, (flags, given, more) in enumerate([*changes, ("-O2", *changes[-1][1:])], 1):
        (script := tmp_path / "mycc").write_text(f'#!/bin/sh\nexec {compiler} {flags} "$@"\n')
        script.chmod(0o755)
        monkeypatch.setenv("CC", given)
        monkeypatch.setenv("CFLAGS", more)
        for _ in range(2):
            assert cache.load(source).about["name"] == "e"
        assert len(list(tmp_path.glob("cache/*.so"))) == built
