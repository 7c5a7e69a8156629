"""Forecasts, against SciPy's distributions and against simulation."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from support import data_file, real_sample

INF = np.inf


def test_the_expected_failures_are_conditional_on_each_age():
    fit = lg.fit("gamma", sample := real_sample("genfan"))
    life, running = stats.gamma(fit.theta[0], scale=fit.theta[1]), sample.upper == INF
    ages, count = sample.lower[running], sample.count[running]
    found = lg.forecast(fit, [500, 4000])
    want = [count @ (1 - life.sf(ages + ahead) / life.sf(ages)) for ahead in (500, 4000)]
    assert (found.at_risk, found.expected) == (58, pytest.approx(want, rel=1e-9))
    assert lg.forecast(fit, 4000, ages=ages, count=count).rows == found.rows[1:]
    assert pickle.loads(pickle.dumps(found)) == found
    assert found.plot().lines[0].get_ydata()[1:] == pytest.approx(want)


def test_known_parameters_give_the_binomials_quantiles():
    fit = lg.fit("weibull", lg.Sample([10], [INF], [400]), fixed={"shape": 2, "scale": 30})
    failures = stats.binom(400, 1 - fit.model.sf(15) / fit.model.sf(10))
    found = lg.forecast(fit, 5, 0.9)
    assert (found.low, found.high) == tuple(failures.ppf([0.05, 0.95]))
    upper, lower = (lg.forecast(fit, 5, side=side) for side in ("upper", "lower"))
    assert (upper.low, upper.high, lower.low, lower.high) == (0, found.high, found.low, 400)


@pytest.mark.parametrize("fleet", [300, 10**6])
def test_the_interval_allows_for_the_estimates_error(fleet):
    """With 6 exponential failures, the signed root of the likelihood ratio has a closed form."""
    sample = lg.TypeII(50, 6).sample([3, 8, 11, 19, 26, 30])
    found = lg.forecast(lg.fit("exponential", sample), 40, 0.9, ages=0, count=fleet)
    rng = np.random.default_rng(0)
    ratios = np.geomspace(0.01, 10, 2000)
    roots = np.sign(ratios - 1) * np.sqrt(12 * (ratios - 1 - np.log(ratios)))
    rates = np.interp(rng.normal(size=200_000), roots, ratios) * 6 / (sample.count @ sample.lower)
    want = np.quantile(rng.binomial(fleet, -np.expm1(-40 * rates)), [0.05, 0.95])
    assert (found.low, found.high) == pytest.approx(want, rel=0.01, abs=1)
    assert found.high > 1.2 * stats.binom.ppf(0.95, fleet, found.expected / fleet)


def test_bounds_stay_open_where_the_estimate_has_all_units_fail():
    fit = lg.fit("weibull", lg.TypeII(30, 3).sample([80, 90, 100]))
    found = lg.forecast(fit, 150, side="lower", ages=0, count=10**5)
    far = lg.forecast(fit, 260, side="lower", ages=0, count=10**5)
    for each, time in ((found, 150), (far, 260)):
        surviving = fit.interval(lg.Survival(time), side="upper")[1]
        assert 1 - each.low / 1e5 == pytest.approx(surviving, rel=0.1)
    assert far.expected == 1e5 > far.low
    early = lg.fit("weibull3", fit.sample, fixed={"loc": 50})
    assert "take it to be exact" in str(lg.forecast(early, 10, ages=0))


def test_many_ages_and_fractional_counts():
    rng = np.random.default_rng(1)
    fit = lg.fit("weibull", lg.Sample([1], [1]), fixed={"shape": 3, "scale": 100})
    ages = rng.uniform(0, 200, 3000)
    chances = 1 - fit.model.sf(ages + 10) / fit.model.sf(ages)
    for count in (1, 0.5):
        found = lg.forecast(fit, 10, ages=ages, count=count)
        spread = 1.96 * np.sqrt(count * chances @ (1 - chances))
        assert found.expected == pytest.approx(count * chances.sum())
        assert (found.low, found.high) == pytest.approx(
            (found.expected - spread, found.expected + spread), abs=2
        )


def test_cutoffs_stand_for_units_that_are_not_on_record():
    model, rng = lg.weibull(2, 10), np.random.default_rng(2)
    lives, ages = model.ppf(rng.random(20_000)), rng.uniform(4, 20, 20_000)
    seen = lives <= ages
    sample = lg.Sample(lives[seen], lives[seen], cutoff=ages[seen])
    found = lg.forecast(lg.fit("weibull", sample), 3)
    assert found.low < np.sum(~seen & (lives <= ages + 3)) < found.high < 1.15 * found.expected
    assert "not on record" in str(found)


def test_a_bad_fit_is_flagged_and_a_limited_population_levels_off():
    sample = real_sample("circuits")
    assert "does not fit" in str(lg.forecast(lg.fit("exponential", sample), 1e4))
    found = lg.forecast(lg.fit("limited(weibull)", sample), 1e6)
    assert (found.notes, found.low) == ((), 0)
    assert found.expected < 0.1 < found.high < 5


@pytest.mark.slow
def test_the_coverage_with_few_failures():
    model, rng, misses = lg.weibull(2, 40), np.random.default_rng(3), np.zeros(2)
    for _ in range(60):
        lives = model.ppf(rng.random(200))
        fit = lg.fit("weibull", lg.Sample.right_censored(np.minimum(lives, 10), lives <= 10))
        found = lg.forecast(fit, 10, 0.8)
        coming = stats.binom(found.at_risk, 1 - model.sf(20) / model.sf(10))
        misses += coming.cdf(found.low - 1), coming.sf(found.high)
    assert misses.sum() / 60 == pytest.approx(0.2, abs=0.11)  # 2.5 standard errors


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "no running units"),
        ({"period": -1}, "period is -1"),
        ({"period": [1, np.nan]}, "period is"),
        ({"ages": [1, INF]}, "ages is inf in row 1"),
        ({"ages": [1, 2], "count": [1, -1]}, "count is -1 in row 1"),
        ({"ages": [1, 2], "count": [1]}, "needs 2"),
        ({"count": 3}, "Give those too"),
        ({"side": "top"}, "side is"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(lg.DataError, match=message):
        lg.forecast(lg.fit("weibull", real_sample("bearings")), **{"period": 1, **given})


def test_the_command(cli, tmp_path):
    plot = tmp_path / "forecast.png"
    out = cli("forecast", "weibull", data_file("genfan"), "--period", 900, "--json", "--plot", plot)
    want = lg.forecast(lg.fit("weibull", real_sample("genfan")), 900)
    assert tuple(json.loads(out[1])["rows"][0].values()) == pytest.approx(want.rows[0])
    assert plot.stat().st_size > 5000
