"""The rules of docs/architecture.md that import-linter does not check."""

import ast
import subprocess
import sys

import pytest

import lifegen as lg
from support import ROOT

PACKAGE = ROOT / "src" / "lifegen"
SOURCES = sorted([*PACKAGE.rglob("*.py"), *(ROOT / "codegen").rglob("*.py")])
# The documented members of named tuples, and the hooks of SymPy, mpmath and SciPy.
OTHERS = {
    *("_asdict", "_replace", "_fields", "_make", "_print", "_mpf_", "_updated_ctor_param"),
    *("_interval", "_left", "_right", "_uncensored"),  # CensoredData has no other access
}


def foreign_names(code):
    """The private names that a module uses but does not define."""
    used, imported, defined = set(), set(), set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute):
            is_own = isinstance(node.ctx, ast.Store) and getattr(node.value, "id", "") == "self"
            (defined if is_own else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    foreign = (used - defined - OTHERS) | imported
    return {name for name in foreign if name.startswith("_") and not name.endswith("__")}


def test_no_module_touches_anothers_private_names():
    assert foreign_names("from a import _b\nc._d\nself._e = self._e") == {"_b", "_d"}
    found = {str(path): foreign_names(path.read_text(encoding="utf-8")) for path in SOURCES}
    assert not {name: names for name, names in found.items() if names}


def test_the_top_folder_is_small_and_hides_no_public_name():
    assert len(list(PACKAGE.glob("*.py"))) <= 8
    assert not {path.stem for path in PACKAGE.iterdir()} & {*lg.__all__, *lg.families()}


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_fitting_a_built_in_family_imports_only_numpy(family):
    code = (
        "import sys, numpy\nbefore = set(sys.modules)\nimport lifegen as lg\n"
        f"print(lg.fit({family!r}, lg.Sample([1, 2, 4], [1, 2, 4])), file=sys.stderr)\n"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    packages = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    others = {name for name in packages - sys.stdlib_module_names if "cython" not in name}
    assert others <= {"lifegen", "numpy"}
