"""Plots, saved files and commands for accelerated tests."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from stressed import CASES, COEFFICIENTS, TERMS, USE, every_row, motors

import lifegen as lg
from support import ROOT, data_file

MOTORS = ROOT / "examples" / "data" / "motors.csv"
REGRESS = ("regress", "lognormal", MOTORS, "--terms", "arrhenius(temp)")


def drawn(result, *kind, **options):
    figure = Figure()
    ax = result.plot(*kind, figure.add_subplot(), **options)
    figure.draw_without_rendering()
    return ax


def with_lots():
    sample, columns = every_row(lg.weibull(1.7, 900), 90)
    columns["type"] = np.resize(["007", "$x^$", "1"], 90)
    return lg.regress(
        "weibull", sample, f"{TERMS} + factor(type)", columns, fixed={"log(voltage)": -1}
    )


def test_each_level_and_the_use_line_share_one_paper():
    use = motors().at(temp=130)
    ax = drawn(use, "probability")
    lines = {line.get_label(): line for line in ax.lines}
    times, shares = lines["use: temp=130"].get_data()
    assert use.model.cdf(times) == pytest.approx(shares)
    assert lines["temp=170"].get_ydata() == pytest.approx(np.arange(0.05, 0.7, 0.1))
    assert "temp=150 (no failures)" in lines
    x, y = ax.transData.transform(np.column_stack([times, shares])).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1)


def test_life_is_straight_against_stress_and_every_unit_is_drawn():
    fit = lg.regress("gamma", data_file("capacitors"), "arrhenius(temperature) + log(voltage)")
    for against in ("temperature", "voltage"):
        ax = drawn(
            fit, "life", use={"temperature": 150, "voltage": 150}, against=against, level=None
        )
        x, y = ax.transData.transform(ax.lines[0].get_xydata()).T
        assert np.corrcoef(x, y)[0, 1] == pytest.approx(-1)
        points = {each.get_label(): len(each.get_offsets()) for each in ax.collections}
        assert points["failed"] == np.count_nonzero(fit.sample.upper < np.inf)


@pytest.mark.parametrize("kind", ["probability", "life", "residuals", "fitted"])
def test_plots_of_every_kind_of_row_with_a_factor(kind):
    against = {"against": "type"} if kind == "life" else {}
    ax = drawn(with_lots().at(USE, type=1), kind, **against)
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
    assert ax.lines


def test_saved_files_load_whole(tmp_path):
    path = tmp_path / "saved.json"
    for fit in (with_lots(), motors(shape_terms={"sigma": "log(temp)"})):
        fit.save(path)
        loaded = lg.load(path)
        assert (str(loaded), loaded.sample, loaded.se) == (str(fit), fit.sample, fit.se)
        assert loaded.intervals(fit.names[-1]) == fit.intervals(fit.names[-1])
    assert json.loads(path.read_text())["version"] == 2
    truth = with_lots().at(USE, type="007").accelerated
    plan = lg.optimal_stresses(truth, 50, 300, {"temp": (60, 130)}, inspections=3)
    plan.save(path)
    loaded = lg.load(path)
    assert vars(loaded) | {"information": 0} == vars(plan) | {"information": 0}
    assert (str(loaded), type(loaded)) == (str(plan), lg.StressPlan)
    two = lg.Accelerated(truth.model, COEFFICIENTS, USE)
    given = lg.StressPlan.given(
        two, {"temp": [90, 90, 120], "voltage": [100, 200, 100]}, [9] * 3, 500
    )
    assert [drawn(each).get_xlabel()[:4] for each in (loaded, given)] == ["temp", "acce"]


def test_the_command_fits_and_its_file_plans(cli, tmp_path):
    saved, case = tmp_path / "fit.json", CASES["regression"][0]
    status, out, _ = cli(*REGRESS, "--use", "temp=130", "--check", "--json", "--save", saved)
    facts = json.loads(out)
    assert (status, facts["coefficients"]) == (0, pytest.approx(case["coefficients"]))
    row = facts["use"]["intervals"]["rows"][0]
    assert [row["low"], row["high"]] == pytest.approx(case["b10_interval"])
    assert facts["common_shape"]["df"] == 2
    settled = ("--use", "temp=130", "--levels", "temp=170:220", "--units", "25:15", "--time", 5000)
    want = lg.StressPlan.given(motors().at(temp=130), {"temp": [170, 220]}, [25, 15], 5000)
    assert json.loads(cli("plan", saved, *settled, "--json")[1])["value"] == pytest.approx(
        want.value
    )


def test_the_command_reads_a_messy_file_with_a_factor(cli, tmp_path):
    rows = [
        f"{t};{lot};{hours},5;{'failed'}"
        for t, lot, hours in zip(
            [80, 80, 120, 120] * 2, "AAAABBBB", [900, 700, 90, 130, 500, 300, 70, 40], strict=True
        )
    ]
    (tmp_path / "test.csv").write_text("Temp (°C);Lot;Hours;Status\n" + "\n".join(rows))
    terms = ("--terms", "arrhenius(temp)", "lot", "--use", "temp=50,lot=B")
    status, out, err = cli(
        "regress", "weibull", tmp_path / "test.csv", *terms, "--compare", "gamma"
    )
    assert (status, err) == (0, "")
    assert all(text in out for text in ("lot[B]", "At temp=50, lot=B", "gamma"))


def test_the_command_plans_the_reference_test(cli):
    (case,) = CASES["stress_plans"]
    model = [f"{name}={value}" for name, value in case["params"].items()]
    model += ["--coefficient", "{}={}".format(*case["coefficients"].copy().popitem())]
    test = ("--use", "temp=50", "--limits", "temp=50:120", "-n", 300, "--time", 183, "--json")
    facts = json.loads(cli("plan", "weibull", *model, *test)[1])
    assert facts["levels"]["temp"] == pytest.approx(case["levels"], rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*REGRESS, "--use", "temp=hot"), "temp=hot"),
        ((*REGRESS, "--use", "volts=1"), "'volts' is in no term"),
        ((*REGRESS, "--quantile", 0.1), "--use"),
        ((*REGRESS, "log(volts)"), "volts"),
        (("plan", "weibull", "--limits", "v=1:2", "-n", 9, "--time", 1), "--coefficient"),
        (("plan", "weibull", "--limits", "v=1:2", "--failures", 3), "--failures has no meaning"),
    ],
)
def test_the_commands_refuse_clearly(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, message in err) == (1, "", True)
