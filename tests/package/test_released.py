"""What programs and files made with a release can rely on. tests/released/ is never rewritten."""

import importlib
import json
import pickle
import shlex

import numpy as np
import pytest

import lifegen as lg
import surface
from lifegen.codegen.compile.build import SUFFIX, build
from lifegen.output.saving import encode
from support import ROOT, real_sample

FOLDER = ROOT / "tests" / "released"
SURFACE = json.loads((FOLDER / "v1_surface.json").read_text())
STATES = json.loads((FOLDER / "v1_objects.json").read_text())
RELEASED = sorted(path for path in FOLDER.rglob("*.json") if path.read_text()[2:8] == "format")


def assert_still_takes(now, then):
    """Each argument keeps its name, place and default, and a new one may be left out."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        found = by_name.pop(name.lstrip("_"))  # a private name may be spelled otherwise
        assert kind == "KEYWORD_ONLY" or found[:2] == (place, kind), name
        assert default in (None, found[2]), name
    assert all(default or kind.startswith("VAR") for _, kind, default in by_name.values())


@pytest.fixture(scope="module")
def names():
    return surface.names()


@pytest.mark.parametrize("name", SURFACE["names"])
def test_a_public_name_keeps_its_arguments_and_members(name, names):
    now, then = names[name], SURFACE["names"][name]
    if "arguments" in then:
        assert_still_takes(now["arguments"], then["arguments"])
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    for member, arguments in then.get("members", {}).items():
        assert member in now["members"]
        if arguments:
            assert_still_takes(now["members"][member], arguments)


def test_families_keep_their_specs_and_modules_their_entries():
    """A pickle holds a family's spec, and would need a compiler if that had changed."""
    for name, (parameters, spec) in SURFACE["families"].items():
        assert (list(getattr(lg, name).parameters), lg.family(name).spec) == (parameters, spec)
        module = importlib.import_module(f"lifegen.generated.{name}")
        for entry, arguments in SURFACE["entries"].items():
            assert_still_takes(surface.arguments(getattr(module, entry)), arguments)


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_keeps_its_options(command):
    now = surface.commands()[command]
    for flag, then in SURFACE["commands"][command].items():
        assert (now[flag]["default"], now[flag]["nargs"]) == (then["default"], then["nargs"]), flag
        if now[flag]["choices"]:
            assert set(then["choices"]) <= set(now[flag]["choices"]), flag


@pytest.mark.parametrize("command", SURFACE["json"])
def test_a_command_keeps_its_json_keys(command, cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    printed = json.loads(cli(*shlex.split(command), "--json")[1])
    assert set(SURFACE["json"][command]) <= surface.keys(printed)


def assert_holds(now, then, place):
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(then, list):
        for found, value in zip(now, then, strict=True):
            assert_holds(found, value, place)
    else:
        assert now == (pytest.approx(then, 1e-9) if isinstance(then, float) else then), place


@pytest.fixture(scope="module")
def unpickled():
    return pickle.loads((FOLDER / "v1_objects.pickle").read_bytes())


@pytest.mark.parametrize("name", STATES)
def test_a_released_pickle_opens_whole_and_pickles_again(name, unpickled):
    for value in (unpickled[name], pickle.loads(pickle.dumps(unpickled[name]))):
        assert_holds(surface.facts(value), STATES[name], name)
        assert repr(value)


def test_unpickled_objects_are_todays_and_work(unpickled, tmp_path):
    assert all(value is getattr(lg, value.__name__) for value in unpickled["names"])
    assert unpickled["Hybrid"] == lg.Hybrid([2, 0, 1, 3], 90)
    (row,) = (row for row in unpickled["intervals"] if row.name == "shape")
    assert unpickled["fit"].interval("shape") == pytest.approx((row.low, row.high), 1e-6)
    assert unpickled["comparison"].best.interval(lg.Quantile(0.1))[0] > 0
    assert unpickled["scipy"].mean() == pytest.approx(unpickled["model"].mean())
    assert unpickled["methods"][0]([1, 2, 4], [1, 2, 4])[0] == pytest.approx(
        list(lg.fit("weibull", lg.Sample([1, 2, 4], [1, 2, 4])).params.values())
    )
    assert np.isfinite(lg.fit_many("exponential", None, unpickled["batch"]).loglik).all()
    unpickled["front"][0].save(tmp_path / "plan.json")
    assert lg.load(tmp_path / "plan.json").scheme == unpickled["front"][0].scheme


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_a_released_file_still_loads(path):
    def without_specs(value):
        if isinstance(value, dict):
            return {
                k: without_specs(v)
                for k, v in value.items()
                if k not in ("spec", "format", "version")
            }
        return list(map(without_specs, value)) if isinstance(value, list) else value

    loaded, stored = lg.load(path), json.loads(path.read_text())
    assert type(loaded) is getattr(lg, stored["type"])
    assert without_specs(encode(loaded)) == without_specs(stored)


def test_a_released_module_compiles_and_fits(tmp_path, monkeypatch):
    library = build((FOLDER / "v1_module.pyx").read_text(), "v1_module", "v1_module.pyx")
    (tmp_path / f"v1_module{SUFFIX}").write_bytes(library)
    monkeypatch.syspath_prepend(tmp_path)
    sample = real_sample("genfan")
    loglik = importlib.import_module("v1_module").mle(sample.lower, sample.upper, sample.count)[2]
    assert loglik == pytest.approx(lg.fit("weibull", sample).loglik)
