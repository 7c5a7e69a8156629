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
VERSIONS = ("v1", "v2")
SURFACES = {v: json.loads((FOLDER / f"{v}_surface.json").read_text()) for v in VERSIONS}
STATES = {v: json.loads((FOLDER / f"{v}_objects.json").read_text()) for v in VERSIONS}
RELEASED = sorted(path for path in FOLDER.rglob("*.json") if path.read_text()[2:8] == "format")


def each_in(part):
    return [(version, key) for version in VERSIONS for key in SURFACES[version].get(part, ())]


def assert_still_takes(now, then):
    """Each argument keeps its name, place and default, and a new one may be left out."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        found = by_name.pop(name.lstrip("_"))  # a private name may be spelled otherwise
        assert kind in ("KEYWORD_ONLY", "VAR_KEYWORD") or found[:2] == (place, kind), name
        assert default in (None, found[2]), name
    assert all(default or kind.startswith("VAR") for _, kind, default in by_name.values())


@pytest.fixture(scope="module")
def names():
    return surface.names()


def assert_still_has(now, then):
    for member, arguments in then.items():
        assert member in now
        if arguments:
            assert_still_takes(now[member], arguments)


@pytest.mark.parametrize(("version", "name"), each_in("names"))
def test_a_public_name_keeps_its_arguments_and_members(version, name, names):
    now, then = names[name], SURFACES[version]["names"][name]
    if "arguments" in then:
        assert_still_takes(now["arguments"], then["arguments"])
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    assert_still_has(now.get("members", {}), then.get("members", {}))


@pytest.mark.parametrize(("version", "name"), each_in("results"))
def test_a_result_with_no_public_name_keeps_its_members(version, name, pickles):
    now = surface.members(type(pickles[version][name]))
    assert_still_has(now, SURFACES[version]["results"][name])


@pytest.mark.parametrize("version", VERSIONS)
def test_families_keep_their_specs_and_modules_their_entries(version):
    """A pickle holds a family's spec, and would need a compiler if that had changed."""
    for name, (parameters, spec) in SURFACES[version]["families"].items():
        assert (list(getattr(lg, name).parameters), lg.family(name).spec) == (parameters, spec)
        module = importlib.import_module(f"lifegen.generated.{name}")
        for entry, arguments in SURFACES[version]["entries"].items():
            assert_still_takes(surface.arguments(getattr(module, entry)), arguments)


@pytest.mark.parametrize(("version", "command"), each_in("commands"))
def test_a_command_keeps_its_options(version, command):
    now = surface.commands()[command]
    for flag, then in SURFACES[version]["commands"][command].items():
        assert (now[flag]["default"], now[flag]["nargs"]) == (then["default"], then["nargs"]), flag
        if now[flag]["choices"]:
            assert set(then["choices"]) <= set(now[flag]["choices"]), flag


@pytest.mark.parametrize(("version", "command"), each_in("json"))
def test_a_command_keeps_its_json_keys(version, command, cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    printed = json.loads(cli(*shlex.split(command), "--json")[1])
    assert set(SURFACES[version]["json"][command]) <= surface.keys(printed)


def assert_holds(now, then, place):
    if isinstance(then, dict):
        for key, value in then.items():
            if key != "type" or value in lg.__all__:  # any other class may be renamed
                assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(then, list):
        for found, value in zip(now, then, strict=True):
            assert_holds(found, value, place)
    else:
        assert now == (pytest.approx(then, 1e-9) if isinstance(then, float) else then), place


@pytest.fixture(scope="module")
def pickles():
    return {v: pickle.loads((FOLDER / f"{v}_objects.pickle").read_bytes()) for v in VERSIONS}


@pytest.mark.parametrize(("version", "name"), [(v, name) for v in VERSIONS for name in STATES[v]])
def test_a_released_pickle_opens_whole_and_pickles_again(version, name, pickles):
    stored = pickles[version][name]
    for value in (stored, pickle.loads(pickle.dumps(stored))):
        assert_holds(surface.facts(value), STATES[version][name], name)
        assert repr(value)


def test_unpickled_regressions_modes_and_posteriors_work(pickles):
    unpickled, b10 = pickles["v2"], lg.Quantile(0.1)
    motors = lg.regress("weibull", ROOT / "examples/data/motors.csv", "arrhenius(temp)")
    for use in (unpickled["at"], lg.load(FOLDER / "v2_saved/regression.json").at(temp=130)):
        assert use.interval(b10) == pytest.approx(motors.at(temp=130).interval(b10), 1e-6)
    families = {"seal": "lognormal", "wear": "weibull"}
    pumps = lg.fit_modes(families, ROOT / "examples/data/pumps.csv")
    for modes in (unpickled["modes"], lg.load(FOLDER / "v2_saved/modes.json")):
        assert modes.interval(b10) == pytest.approx(pumps.interval(b10), 1e-6)
    shape, _ = unpickled["bayes_estimates"]
    assert unpickled["methods"][3]("shape") == pytest.approx(shape.estimate, 1e-9)
    assert unpickled["ranked"]["lognormal"].interval("sigma")[0] > 0
    assert unpickled["scipy"].mean() == pytest.approx(lg.weibull(1.5, 100).mean())


def test_unpickled_objects_are_todays_and_work(pickles, tmp_path):
    unpickled = pickles["v1"]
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


@pytest.mark.parametrize("name", ["v1_module", "v2_module"])
def test_a_released_module_compiles_and_fits(name, tmp_path, monkeypatch):
    library = build((FOLDER / f"{name}.pyx").read_text(), name, f"{name}.pyx")
    (tmp_path / f"{name}{SUFFIX}").write_bytes(library)
    monkeypatch.syspath_prepend(tmp_path)
    sample = real_sample("genfan")
    loglik = importlib.import_module(name).mle(sample.lower, sample.upper, sample.count)[2]
    assert loglik == pytest.approx(lg.fit("weibull", sample).loglik)
