"""What a table says of its columns reaches the fit, and the fit says how the table was read."""

import io
import json
import pickle
import warnings
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import lifegen as lg

pytestmark = pytest.mark.filterwarnings("error::lifegen.DataWarning")
HOURS = [2100, 3300, 4200, 5000, 5000, 610, 980, 1400, 1900, 2600, 170, 290, 410, 520, 760]
LIVES = {"hours": HOURS, "failed": [1, 1, 1, 0, 0] + [1] * 10}
CELSIUS = np.repeat([85, 105, 125], 5)
FAHRENHEIT, KELVINS = CELSIUS * 1.8 + 32, CELSIUS + 273.15


def in_celsius(family="lognormal"):
    return lg.regress(family, {**LIVES, "temp": CELSIUS}, "arrhenius(temp)")


def median(at):
    return at.estimate(lg.Quantile(0.5))


@pytest.mark.parametrize(
    ("name", "cells", "term", "use", "unit"),
    [
        ("Temp (°F)", FAHRENHEIT, "Temp (°F)", 104, "Fahrenheit"),
        ("Temp (°F)", FAHRENHEIT, "temp", 104, "Fahrenheit"),
        ("Temperature [K]", KELVINS, "temperature", 313.15, "kelvins"),
        ("temp_K", KELVINS, "temp_K", 313.15, "kelvins"),
        ("Temp_F_set", FAHRENHEIT, "Temp_F_set", 104, "Fahrenheit"),
        ("TK", KELVINS, "TK", 313.15, "kelvins"),
        ("DegreesF", FAHRENHEIT, "DegreesF", 104, "Fahrenheit"),
        ("oven", [f"{t:g} °F" for t in FAHRENHEIT], "oven", 104, "Fahrenheit"),
        ("oven", KELVINS * 1.8, "oven, unit=R", 563.67, "Rankine"),
        ("T_f", CELSIUS, "T_f, unit=C", 40, "Celsius"),
    ],
)
def test_a_stated_temperature_is_converted(name, cells, term, use, unit, tmp_path):
    fit, column = (
        lg.regress("lognormal", {**LIVES, name: cells}, f"arrhenius({term})"),
        term.split(",")[0],
    )
    assert fit.coefficients == {f"arrhenius({column})": pytest.approx(0.745876, rel=1e-5)}
    fit.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["version"] == 3
    again = lg.regress("lognormal", fit.sample, f"arrhenius({column})", fit.columns)
    for each in (fit, again, lg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        for condition in (use, "40 C", "104°F", "313.15 K"):
            assert median(each.at({column: condition})) == pytest.approx(143_938, rel=1e-5)
        assert f"is in {unit}" in str(each)
    truth = fit.at({column: use}).accelerated
    lg.save(truth, tmp_path / "truth.json")
    factor = in_celsius().at(temp=40).accelerated.acceleration(temp=85)
    for each in (truth, lg.load(tmp_path / "truth.json"), pickle.loads(pickle.dumps(truth))):
        assert each.acceleration({column: "85 C"}) == pytest.approx(factor)


def test_a_unit_in_a_column_of_its_own():
    table = {**LIVES, "temp": FAHRENHEIT, "temp unit": ["F"] * 15}
    fit = lg.regress("lognormal", table, "arrhenius(temp)")
    assert median(fit.at(temp=104)) == pytest.approx(143_938, rel=1e-5)
    with pytest.raises(lg.DataError, match="Use one unit"):
        lg.regress("lognormal", table | {"temp unit": list("FFC") * 5}, "arrhenius(temp)")
    assert "temp is taken as Celsius" in str(in_celsius())


def test_runs_and_plans_keep_the_unit():
    fit = lg.regress("gamma", {**LIVES, "T (F)": FAHRENHEIT}, "arrhenius(T)")
    plain = lg.regress("gamma", {**LIVES, "T": CELSIUS}, "arrhenius(T)")
    refits = [
        lg.regress("weibull", run.sample, "arrhenius(T)", run.columns).coefficients
        for each in (fit, plain)
        for run in each.simulate(seed=1)
    ]
    assert refits[0] == pytest.approx(refits[1], rel=1e-5)
    plans = [
        lg.optimal_stresses(each.at(T=use), 60, 5000, limits={"T": (use, top)}, compromise=True)
        for each, use, top in ((fit, 104, 257), (plain, 40, 125))
    ]
    assert plans[0].value == pytest.approx(plans[1].value, rel=1e-3)


def test_a_saved_fit_stays_in_the_unit_in_which_it_was_made(tmp_path):
    in_celsius().save(tmp_path / "fit.json")
    text = (tmp_path / "fit.json").read_text()
    assert json.loads(text)["version"] == 2
    (tmp_path / "fit.json").write_text(text.replace('"temp"', '"temp_F"'))
    at = lg.load(tmp_path / "fit.json").at(temp_F=40)
    assert median(at) == pytest.approx(143_938, rel=1e-5)
    assert at.accelerated.at(temp_F=85).ppf(0.5) == pytest.approx(median(in_celsius().at(temp=85)))


def test_temperatures_in_commands(cli, tmp_path):
    path, saved = tmp_path / "a.csv", tmp_path / "a.json"
    pd.DataFrame({**LIVES, "Temp (°F)": FAHRENHEIT}).to_csv(path, index=False)
    for use in ("temp=104", "temp=40C"):
        arguments = "--terms", "arrhenius(temp)", "--use", use, "--save", saved
        status, out, _ = cli("regress", "lognormal", path, *arguments)
        assert (status, "143938" in out, "is in Fahrenheit" in out) == (0, True, True)
        assert out.count("15 rows of") == 1
    settings = "--use", "temp=104", "--levels", "temp=185:257", "-n", 60, "--time", 5000, "--json"
    params = [f"{k}={v!r}" for k, v in lg.load(saved).at(temp=104).params.items()]
    written = "lognormal", *params, "--coefficient", "arrhenius(temp, unit=F)=0.745876"
    values = [
        json.loads(cli("plan", *truth, *settings)[1])["value"] for truth in ([saved], written)
    ]
    assert values[0] == pytest.approx(values[1], rel=1e-4)


OVENS = [1] * 5 + [3] * 5 + [2] * 5


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({**LIVES, "oven": pd.Categorical(OVENS)}),
        pl.DataFrame({**LIVES, "oven": pl.Series(OVENS).cast(str).cast(pl.Categorical)}),
        pl.DataFrame({**LIVES, "oven": pl.Series(OVENS).cast(str).cast(pl.Enum(list("123")))}),
    ],
)
def test_categories_are_a_factor(table):
    sample = lg.read(LIVES)
    for fit in (lg.regress("weibull", table, "oven"), lg.regress("weibull", sample, "oven", table)):
        assert fit.loglik == pytest.approx(-101.109509)
    assert list(lg.regress("weibull", table, "log(oven)").coefficients) == ["log(oven)"]


@pytest.mark.parametrize(
    "kind", [list, pd.to_datetime, pl.Series, lambda days: list(map(str, days))]
)
def test_dates_are_a_factor_only_if_asked(kind):
    table = {**LIVES, "built": kind([date(2024, 1, day) for day in OVENS])}
    with pytest.raises(lg.DataError, match=r"holds dates.*factor\(built\)"):
        lg.regress("weibull", table, "built")
    for given in ((table, "factor(built)"), (lg.read(LIVES), "factor(built)", table)):
        fit = lg.regress("weibull", *given)
        assert fit.loglik == pytest.approx(-101.109509)
        assert median(fit.at(built=date(2024, 1, 1))) > 4000


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (np.float32(np.repeat([3.3, 4.7, 5.1], 5)), [3.3, np.float32(3.3), "3.3"]),
        (np.repeat([True, False, False], 5), [True, 1, np.True_, "true"]),
        (np.repeat(["TRUE", "FALSE", "FALSE"], 5), [True, "TRUE"]),
    ],
)
@pytest.mark.wide
def test_a_level_can_be_named_as_it_prints(cells, names):
    table = {**LIVES, "v": cells}
    for given in ((table, "factor(v)"), (lg.read(LIVES), "factor(v)", table), (table, "v")):
        fit = lg.regress("weibull", *given)
        for name in names if fit.relation.levels else names[:2]:
            assert lg.forecast(fit.at(v=name), 100).at_risk == 2


def test_rows_that_were_regrouped_are_not_paired_with_columns():
    flags = np.array(LIVES["failed"], bool)
    lists = {
        "Failure time": np.where(flags, HOURS, np.nan),
        "Censoring time": np.where(flags, np.nan, HOURS),
    }
    for source in (stats.CensoredData.right_censored(HOURS, ~flags), lists):
        sample = pickle.loads(pickle.dumps(lg.read(source)))
        with pytest.raises(lg.DataError, match="regrouped"):
            lg.regress("weibull", sample, "factor(oven)", {"oven": OVENS})
        with pytest.raises(lg.DataError, match="regrouped"):
            lg.fit_modes("weibull", sample, OVENS)
    fit = lg.regress("weibull", {**lists, "oven": OVENS}, "factor(oven)")
    again = lg.regress("weibull", fit.sample, "factor(oven)", fit.columns)
    assert (fit.loglik, again.loglik) == pytest.approx((-101.109509,) * 2)
    lg.regress("weibull", lg.read(stats.CensoredData(HOURS)), "oven", {"oven": OVENS})


def test_a_masked_mode_is_missing():
    modes = np.ma.array(list("aabb"), mask=[1, 0, 0, 0])
    with pytest.raises(lg.DataError, match=r"row 0 .*has no mode"):
        lg.fit_modes("exponential", lg.Sample([1, 2, 3, 4], [1, 2, 3, 4]), modes)


def test_every_function_takes_the_options_and_every_result_names_its_table():
    table = {
        "life": HOURS,
        "z": LIVES["failed"],
        "temp": CELSIUS,
        "Failure Mode": list("abbab") * 3,
    }
    options = {"status": "z", "failure_code": 1}
    fit = lg.fit("gamma", table, **options)
    regression = lg.regress("weibull", table, "arrhenius(temp)", **options)
    posterior = lg.posterior("weibull", table, size=500, **options)
    for result in (
        *(fit, fit.intervals(), lg.goodness_of_fit(fit, 19), lg.forecast(fit, 100)),
        *(regression, regression.at(temp=50), regression.common_shape()),
        *(posterior, posterior.estimates(), regression.compare(["gamma"])),
        lg.compare(table, ["weibull", "gamma"], **options),
        lg.fit_modes("weibull", table, **options),
    ):
        assert str(result).count("15 rows of status from 'z'") == 1, type(result)
    none = {"life": [5, 7], "z": [0, 0]}
    assert lg.weibayes("weibull", none, {"shape": 2}, status="z", censor_code=0)[0] > 0
    with pytest.raises(lg.DataError, match="a Sample takes no options"):
        lg.fit("gamma", fit.sample, **options)


def test_a_forecast_keeps_its_source(tmp_path):
    found = lg.forecast(lg.fit("weibull", LIVES), 100)
    lg.save(found, tmp_path / "f.json")
    assert str(lg.load(tmp_path / "f.json")) == str(found)


def test_the_command_finds_the_modes_and_shows_a_warning(cli, tmp_path):
    text = "Hours,Failure Mode,Foo\n" + "".join(f"{t},{'ab'[t % 3 > 0]},{t / 7}\n" for t in HOURS)
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(lg.DataWarning):
        assert lg.fit_modes("weibull", io.StringIO(text)).names == ("a", "b")
    with warnings.catch_warnings(action="default"):
        status, out, err = cli("modes", "weibull", tmp_path / "a.csv")
    assert (status, "Failure modes of 15" in out, err.count("lifegen: warning:")) == (0, True, 1)
