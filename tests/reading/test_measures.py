"""The data's own unit, from the header to the axes, the tables and the saved file."""

import io
import json
import pickle

import pytest

import lifegen as lg
from support import ROOT

DATA = ROOT / "examples" / "data"


@pytest.mark.parametrize(
    ("text", "measure", "unit"),
    [
        ("Kilometers\n3\n5", "distance (km)", "km"),
        ("Time (h)\n3\n5", "time (hours)", "hours"),
        ("life\n3 h\n5 min", "time (minutes)", "minutes"),
        ("t\n3 shots\n5 shots", "life (shots)", "shots"),
        ("Strength (MPa)\n3\n5", "Strength (MPa)", "MPa"),
        ("Mileage\n3\n5", "Mileage", None),
        ("Hours (x10^4)\n3\n5", "Hours [x10^4]", None),
        ("Time to failure\n3\n5", None, None),
        ("installed,failed on\n2020-01-31,2020-03-05", "time (days)", "days"),
    ],
)
def test_what_the_lives_measure(text, measure, unit):
    sample = lg.read(io.StringIO(text))
    assert (sample.measure, sample.unit) == (measure, unit)


def test_estimates_and_axes_carry_it():
    fit = lg.fit("weibull3", DATA / "bearings.csv")
    found = fit.intervals([*fit.params, lg.Mean(), lg.Hazard(50), lg.Survival(50)])
    life = "millions of revolutions"
    assert found.units == ("", life, life, life, "per million revolutions", "")
    assert str(fit).count(life) == 2
    modes = lg.fit_modes("weibull", DATA / "shocks.csv")
    for drawn in (modes.plot("probability"), modes["M1"].plot("survival", level=None)):
        assert drawn.get_xlabel() == "distance (km)"


def test_a_rate_of_a_users_family_is_per_hour():
    spec = {"cdf": "(1 - exp(-rate*x))**a", "parameters": {"a": "positive", "rate": "positive"}}
    fit = lg.fit(lg.define("by_rate", support=["0", "inf"], **spec), DATA / "fans.csv")
    assert fit.intervals().units == ("", "per hour")


def test_it_is_saved(tmp_path):
    fit = lg.fit("weibull", DATA / "shocks.csv")
    for result, version in ((fit, 1), (lg.forecast(fit, 100), 4)):
        lg.save(result, tmp_path / "saved.json")
        assert json.loads((tmp_path / "saved.json").read_text())["version"] == version
        assert str(lg.load(tmp_path / "saved.json")) == str(result)
    assert pickle.loads(pickle.dumps(fit)).sample.unit == "km"
