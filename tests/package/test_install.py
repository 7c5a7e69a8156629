"""Installs as users make them, each in a new environment and used from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import lifegen as lg
from support import ROOT, data_file, real_sample, user_family

pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def newest_python():
    folders = [*os.get_exec_path(), *Path.home().glob(".pyenv/versions/3*/bin")]
    found = [path for folder in folders for path in Path(folder).glob("python3.*")]
    named = [path for path in found if re.fullmatch(r"python3\.\d+", path.name)]
    for path in sorted(named, key=lambda path: -int(path.suffix[1:])):
        if subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode == 0:
            return path
    return sys.executable


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a fresh repository, with nothing that was built."""
    folder = tmp_path_factory.mktemp("repository")
    skipped = shutil.ignore_patterns(".*", "build", "dist", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, folder, ignore=skipped, dirs_exist_ok=True)
    identity = ["-c", "user.name=lifegen tests", "-c", "user.email=tests@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        run("git", *identity, *arguments, cwd=folder)
    return folder


@pytest.mark.parametrize(
    ("source", "newest", "portable"),
    [("sdist", False, True), ("git", False, False), ("sdist", True, False), ("git", True, False)],
)
def test_an_install_fits_and_builds(source, newest, portable, repository, tmp_path):
    env = {
        **os.environ,
        "LIFEGEN_CACHE": str(tmp_path / "cache"),
        "LIFEGEN_PORTABLE": str(int(portable)),
    }
    env.pop("PYTHONPATH", None)
    here, programs = {"cwd": tmp_path, "env": env}, tmp_path / "env" / "bin"
    run(newest_python() if newest else sys.executable, "-m", "venv", tmp_path / "env")
    package = f"git+{repository.as_uri()}"
    if source == "sdist":
        run(sys.executable, "-m", "build", "--sdist", "--outdir", tmp_path, repository, **here)
        run(programs / "pip", "wheel", "--no-deps", *tmp_path.glob("*.tar.gz"), **here)
        (package,) = tmp_path.glob("*.whl")
    run(programs / "pip", "install", package, **here)

    for family, given, data in (
        (lg.weibull, "weibull", "cracks"),
        (lg.lognormal, "lognormal", "genfan"),
        (user_family("burr"), ROOT / "examples" / "burr.toml", "bearings"),
    ):
        found = json.loads(
            run(programs / "lifegen", "fit", given, data_file(data), "--json", **here)
        )
        fit = lg.fit(family, real_sample(data))
        assert (found["params"], found["se"]) == (pytest.approx(fit.params), pytest.approx(fit.se))
    code = (
        "import lifegen as lg, lifegen.core.kernels as core\n"
        "test = lg.sev(0, 1), lg.TypeII(9, 5)\n"
        "print(int(core.IS_VECTORISED), lg.study(*test, seed=1).mse['mle']['loc'])\n"
        "print(lg.information(*test)[1, 1])"
    )
    vectorised, *numbers = map(float, run(programs / "python", "-c", code, **here).split())
    model, scheme = lg.sev(0, 1), lg.TypeII(9, 5)
    assert numbers == pytest.approx(
        [lg.study(model, scheme, seed=1).mse["mle"]["loc"], lg.information(model, scheme)[1, 1]]
    )
    assert not (portable and vectorised)
    if not newest:
        message = subprocess.run(
            [programs / "lifegen", "fit", "sev", data_file("genfan"), "--plot", "a.png"],
            capture_output=True,
            **here,
        ).stderr
        assert message == b"lifegen: Plots need Matplotlib. Run `pip install matplotlib`.\n"


def test_a_wheel_needs_no_compiler_and_runs_on_the_oldest_dependencies(repository, tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    needs = [*project["dependencies"], *extras["plot"], *extras["excel"], *extras["compiler"]]
    oldest = {re.sub(r">=([\d.]+).*", r"==\1", each) for each in needs}
    run(sys.executable, "-m", "build", "--outdir", tmp_path, repository)
    run(sys.executable, "-m", "venv", tmp_path / "env")
    programs = tmp_path / "env" / "bin"
    run(programs / "pip", "install", "--only-binary", ":all:", *oldest, *tmp_path.glob("*.whl"))
    env = {"PATH": str(programs), "HOME": str(tmp_path)}
    run(programs / "python", ROOT / "tests" / "helpers" / "smoke.py", env=env)
    # The manual's examples reach nearly every use of a dependency.
    run(programs / "pip", "install", *oldest, "pytest", "pandas")
    pages = "tests/package/test_docs.py", "-k", "test_a_page_runs", "-p", "no:cacheprovider"
    env["LIFEGEN_CACHE"] = str(tmp_path / "cache")
    run(programs / "pytest", *pages, cwd=ROOT, env=env)
