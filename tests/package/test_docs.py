"""Every `python` block and every `lifegen` command in the docs runs, as does every example."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import lifegen as lg
from support import ROOT, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES, PAPERS = ROOT / "examples", reference("papers")


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.slow] * (p.stem == "steps")) for p in PAGES],
    ids=lambda page: f"{page.parent.name}/{page.name}",
)
def test_a_page_runs_and_its_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace, text = {}, page.read_text(encoding="utf-8")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, namespace)
        elif language == "toml":  # its first line is a comment with its name
            (tmp_path / code.split()[1]).write_text(code)
        for line in re.findall(r"^lifegen (.*)", code, re.MULTILINE) if language == "sh" else ():
            status, out, err = cli(*shlex.split(line, comments=True))
            assert (status, err, bool(out)) == (0, "", True), line
    pyplot.close("all")
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_readme_shows_what_its_command_prints(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert cli("fit", "weibull", "examples/data/fans.csv")[1] in PAGES[0].read_text(
        encoding="utf-8"
    )


def test_the_reference_has_an_example_of_every_public_name():
    text = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.md"))
    names = re.findall(r"^## lg\.(\w+)\n\n(?:<!--.*\n\n)?```python", text, re.MULTILINE)
    assert sorted(names) == lg.__all__


@pytest.mark.slow
def test_the_manual_builds_with_no_warning(tmp_path):
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "docs", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    for page, words in (("families", "<mfrac>"), ("commands", "--require")):
        assert words in (tmp_path / "reference" / f"{page}.html").read_text(encoding="utf-8")


def printed(name, *arguments):
    return subprocess.check_output([sys.executable, EXAMPLES / name, *arguments], text=True)


@pytest.mark.slow
def test_abd_elfattahs_tables():
    rows = np.loadtxt(printed("abd_elfattah_mse.py").splitlines(), skiprows=1)
    example = runpy.run_path(EXAMPLES / "abd_elfattah_mse.py")
    for row, case in zip(rows, PAPERS["abd_elfattah_table1"], strict=True):
        want = [case[key] for key in ("type1_beta", "type1_exact", "type2")]
        found = [example[name](case["n"], case["p"]) for name in ("by_beta", "exact", "type_two")]
        assert found == pytest.approx(want, rel=1e-6)
        assert row[[2, 3, 5]] == pytest.approx(want, abs=1e-4)
    text = printed("abd_elfattah_duration.py")
    assert all(f"{case['type1']:.3f}" in text for case in PAPERS["abd_elfattah_table2"])
    assert all(
        f"{case['progressive_over_type2']:.3f}  {case['removals']}" in text
        for case in PAPERS["abd_elfattah_table3"]
    )


@pytest.mark.slow
def test_han_and_kangs_tables():
    rows = np.array([line.split()[-8:] for line in printed("han_kang.py").splitlines()[1:]], float)
    assert len(rows) == 38
    for case in PAPERS["han_kang_tables"]:
        assert np.abs(rows / [*case["scale"], *case["loc"]] - 1).max(axis=1).min() < 0.03


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("kang_cho.py", "mre        8.098  0.111129"),
        pytest.param("kaushik_mradula.py", "0.807 1.852", marks=pytest.mark.slow),
        ("flexible_weibull.py", "expected duration 60,"),
        pytest.param("interval_coverage.py 20", "| 20 | pivot |", marks=pytest.mark.slow),
    ],
)
def test_the_other_examples(command, text):
    assert text in printed(*command.split())
