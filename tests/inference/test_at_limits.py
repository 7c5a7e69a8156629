"""What follows from a fit at a limit: a regression's intervals, forecasts, studies and reports."""

import json
import warnings
from statistics import NormalDist

import numpy as np
import pytest

import lifegen as lg
from lifegen.inference.misfit import misfit

TEN = [20.0, 35, 50, 61, 70, 78, 85, 90, 95, 99]
FALL = NormalDist().inv_cdf(0.975) ** 2 / 2


def pareto_height(times, failed):
    """Of the Pareto that starts at the first failure, which is a limit of the Burr XII."""
    index = failed.sum() / np.log(times / times[failed].min()).clip(0).sum()
    return failed.sum() * (np.log(index) - 1) - np.log(times[failed]).sum()


def test_a_regression_beside_a_cliff_has_the_bounds_of_its_profile():
    x, tried = np.arange(18) % 3 - 1.0, 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        times, failed = 10 * (1 + rng.pareto(2, 18)) * np.exp(-0.6 * x), rng.random(18) < 0.8
        sample = lg.Sample.right_censored(times, failed)
        fit = lg.regress("burr12", sample, "x", {"x": x}, limit=True)
        if "c" not in fit.limits:
            continue
        tried += 1
        for slope in fit.interval("x"):
            pareto = pareto_height(times * np.exp(-slope * x), failed) - slope * x[failed].sum()
            held = lg.regress("burr12", sample, "x", {"x": x}, fixed={"x": slope}, limit=True)
            assert pareto < held.loglik + 1e-3
            assert fit.loglik - held.loglik == pytest.approx(FALL, abs=5e-3)
        if (least := fit.interval("c")[0]) > 0:
            held = lg.regress("burr12", sample, "x", {"x": x}, fixed={"c": least}, limit=True)
            assert fit.loglik - held.loglik == pytest.approx(FALL, abs=5e-3)
    assert tried > 6


def test_a_log_scale_on_a_cliff_has_both_its_bounds():
    tried = 0
    for seed in range(16):
        times = np.random.default_rng(seed).uniform(0.5, 10, 12 + 2 * seed)
        fit = lg.fit("generalized_gamma", times, limit=True)
        for mu in fit.interval("mu") if fit.at_limit else ():
            held = lg.fit("generalized_gamma", times, fixed={"mu": mu}, limit=True)
            assert fit.loglik - held.loglik == pytest.approx(FALL, abs=5e-3)
            tried += 1
    assert tried > 16


def test_a_life_on_the_fitted_end_is_no_misfit():
    samples = 100 * np.random.default_rng(0).random((60, 20)) ** 0.5  # from the limit itself
    fits = [lg.fit("exponentiated_weibull", times, limit=True) for times in samples]
    assert sum(fit.at_limit for fit in fits) > 40
    assert sum(misfit(fit).p_value < 0.01 for fit in fits) <= 3


@pytest.mark.parametrize("rounding", [0, 1e-13, 4e-13, 6e-13])
def test_a_forecast_past_the_fitted_end_allows_for_a_later_one(rounding):
    """SciPy finds that at most 0.5012 of those aged 90 reach 100, within the 95% region.

    Rounding decides how far out the fit stops, and so whether walks set out where all units fail.
    """
    fit = lg.fit("exponentiated_weibull", TEN * (1 + rounding * np.arange(10)), limit=True)
    found = lg.forecast(fit, 10, ages=90, count=10_000)
    assert (found.expected, found.high) == (10_000, 10_000)
    assert found.low == pytest.approx(4988, rel=0.01)


def test_a_limit_has_no_bias_to_correct():
    with pytest.raises(lg.DataError, match="no bias to correct"):
        lg.fit("burr12", TEN, "bcmle", limit=True)


def test_the_commands_that_go_on_from_a_fit(cli, tmp_path):
    table, page, saved = tmp_path / "lives.csv", tmp_path / "page.html", tmp_path / "fit.json"
    table.write_text("time,x\n" + "".join(f"{t},{i % 2}\n" for i, t in enumerate(TEN)))
    data = table, "--ignore", "x", "--limit"
    facts = json.loads(cli("forecast", "burr12", *data, "--period", 9, "--ages", 50, "--json")[1])
    assert "lies at a limit" in facts["notes"][0]
    assert cli("report", *data, "--family", "burr12", "--families", "weibull", "-o", page)[0] == 0
    assert "about burr12 as k -&gt; inf and scale -&gt; inf" in page.read_text()
    status, text, _ = cli("regress", "burr12", table, "--terms", "x", "--limit", "--use", "x=0")
    assert (status, "nan" in text) == (0, False)
    cli("fit", "burr12", *data, "--save", saved)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        said = cli("study", saved, "--scheme", "Complete(10)", "--size", 5)[2]
    assert "fit.json: This fit is at a limit" in said
