"""The committed modules, builds and the cache."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import lifegen as lg
from lifegen.entries import bind
from support import ROOT, real_sample

SPEC = ROOT / "tests" / "specs" / "weibull_rate.toml"
LOAD = [sys.executable, "-c", f"import lifegen as lg; print(lg.family({str(SPEC)!r})(1, 1).sf(0))"]


@pytest.fixture
def env(tmp_path):
    return {**os.environ, "LIFEGEN_CACHE": str(tmp_path / "cache")}


@pytest.mark.parametrize("seed", ["1", "2"])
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
    assert "apt install gcc" in err


def test_a_module_of_another_table_version_says_regenerate():
    with pytest.raises(lg.BuildError, match="regenerate"):
        bind({"__name__": "old"}, 0, None, "")


def test_simultaneous_builds_and_a_damaged_cache(env, tmp_path):
    builders = [subprocess.Popen(LOAD, env=env, stdout=subprocess.PIPE) for _ in range(3)]
    assert [builder.communicate()[0] for builder in builders] == [b"1.0\n"] * 3
    assert subprocess.check_output(LOAD, env={**env, "CC": "no-such-compiler"}) == b"1.0\n"
    (library,) = (tmp_path / "cache").glob("*.so")
    library.write_bytes(library.read_bytes()[:5000])
    assert subprocess.check_output(LOAD, env=env) == b"1.0\n"


def test_a_killed_build_leaves_no_lock(env, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        LOAD, env={**env, "TMPDIR": str(scratch)}, start_new_session=True
    ) as builder:
        while not list(scratch.glob("lifegen-*/*.pyx")):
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
