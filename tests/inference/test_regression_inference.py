"""Intervals, tests and comparisons for regressions."""

import numpy as np
import pytest
from scipy import optimize, stats
from stressed import TERMS, USE, every_row, motors, plain_loglik

import lifegen as lg
from support import data_file

Z = stats.norm.ppf(0.975)


def test_a_coefficients_bounds_are_where_its_profile_falls():
    fit = motors("gamma")
    for bound in fit.interval("arrhenius(temp)"):
        held = motors("gamma", fixed={"arrhenius(temp)": bound})
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(Z * Z, rel=1e-6)
    low, high = fit.interval("arrhenius(temp)", 0.9)
    assert fit.interval("arrhenius(temp)", side="lower") == pytest.approx((low, np.inf))
    gap = (1 / 403.15 - 1 / 463.15) / 8.617333262e-5
    factor = fit.at(temp=130).acceleration({"temp": 190}, 0.9)
    want = np.exp(gap * np.array([fit.coefficients["arrhenius(temp)"], low, high]))
    assert (factor.estimate, factor.low, factor.high) == pytest.approx(want, rel=1e-6)


@pytest.mark.parametrize(
    ("target", "scale_for"),
    [
        (lg.Mean(), lambda value, shape: value / stats.weibull_min.mean(shape)),
        (lg.Survival(2e4), lambda value, shape: 2e4 / (-np.log(value)) ** (1 / shape)),
        (lg.Survival(10), lambda value, shape: 10 / (-np.log(value)) ** (1 / shape)),
        (lg.Survival(1e5), lambda value, shape: 1e5 / (-np.log(value)) ** (1 / shape)),
        (lg.Quantile(1e-6), lambda value, shape: value / stats.weibull_min.ppf(1e-6, shape)),
    ],
    ids=lambda value: None if callable(value) else str(value),
)
def test_likelihood_bounds_at_use_against_a_plain_profile(target, scale_for):
    fit = motors("weibull")
    x = (1 / (fit.columns["temp"] + 273.15) - 1 / 403.15) / 8.617333262e-5
    for bound in fit.at(temp=130).interval(target):
        # Doubles cannot place a survival this near 1, but the profile must still be inside there.
        is_rounded = isinstance(target, lg.Survival) and bound > 1 - 1e-13

        def fall(free, bound=1 - 1e-13 if is_rounded else bound):
            lives = lg.weibull(np.exp(free[0]), scale_for(bound, np.exp(free[0])))
            return fit.loglik - plain_loglik(lives, fit.sample, np.exp(free[1] * x))

        options = {"xatol": 1e-6, "fatol": 1e-9}
        found = optimize.minimize(fall, [1, 0.8], method="Nelder-Mead", options=options)
        if is_rounded:
            assert 2 * found.fun < Z * Z
        else:
            assert 2 * found.fun == pytest.approx(Z * Z, rel=1e-3)


def test_wald_bounds_follow_from_the_covariance():
    fit = motors()
    slopes = np.array([1, stats.norm.ppf(0.1), 1 / (8.617333262e-5 * 403.15)])
    centre = slopes @ [*fit.params.values(), *fit.coefficients.values()]
    want = np.exp(centre + Z * np.sqrt(slopes @ fit.cov @ slopes) * np.array([-1, 1]))
    assert fit.at(temp=130).interval(lg.Quantile(0.1), method="wald") == pytest.approx(want)
    assert [row.name for row in fit.intervals()] == ["sigma", "arrhenius(temp)"]


def test_a_bound_that_does_not_exist_is_the_end_of_the_range():
    sample = lg.Sample([-np.inf, 5, -np.inf, 5, 9], [5, np.inf, 5, np.inf, np.inf], [3, 2, 2, 3, 1])
    sample = lg.Sample([*sample.lower, -np.inf], [*sample.upper, 9], [*sample.count, 2])
    fit = lg.regress("weibull", sample, "v", {"v": [2, 2, 1, 1, 1, 1]})
    assert fit.interval("shape")[0] == 0
    assert fit.at(v=1).interval(lg.Quantile(0.99))[1] == np.inf


@pytest.mark.parametrize("data", ["levels", "inspections", "continuous"])
def test_the_bootstrap_agrees_with_the_likelihood_in_large_samples(data):
    if data == "continuous":
        sample, columns = every_row(lg.weibull(1.7, 900), 400)
        use = lg.regress("weibull", sample, TERMS, columns).at(USE)
    else:
        truth = lg.Accelerated(lg.gamma(3, 900), {"log(v)": -2}, {"v": 10})
        seen = 6 if data == "inspections" else None
        plan = lg.StressPlan.given(truth, {"v": [20, 40]}, [250, 150], 600, inspections=seen)
        (run,) = plan.simulate(seed=4)
        use = lg.regress("gamma", run.sample, "log(v)", run.columns).at(v=10)
    want = np.log(use.interval(lg.Quantile(0.1), 0.8))
    found = use.interval(lg.Quantile(0.1), 0.8, "bootstrap", size=500, seed=1)
    assert np.log(found) == pytest.approx(want, abs=0.13 * np.ptp(want))
    assert use.interval(lg.Quantile(0.1), 0.8, "bootstrap", size=500, seed=1, n_jobs=2) == found


def test_a_simulated_test_is_censored_as_the_real_one_was():
    fit = lg.regress("weibull", data_file("capacitors"), "temperature + voltage")
    assert {(run.sample.n, run.sample.failures) for run in fit.simulate(5, seed=1)} == {(64, 32)}
    for run in motors().simulate(5, seed=1):
        running = run.sample.upper == np.inf
        ends = set(zip(run.columns["temp"][running], run.sample.lower[running], strict=True))
        assert ends <= {(150, 8064), (170, 5448), (190, 1680), (220, 528)}


def test_the_ratio_tests_against_fits_made_apart():
    fit = motors()
    sample, temp = fit.sample, fit.columns["temp"]

    def part(rows):
        return lg.Sample(sample.lower[rows], sample.upper[rows], sample.count[rows])

    apart = sum(lg.fit("lognormal", part(temp == each)).loglik for each in (170, 190, 220))
    common, line = (
        lg.regress("lognormal", part(temp > 150), terms, {"t": temp[temp > 150]}).loglik
        for terms in ("factor(t)", "arrhenius(t)")
    )
    for test, gain, df in (
        (fit.common_shape(), apart - common, 2),
        (fit.lack_of_fit(), common - line, 1),
    ):
        assert (test.statistic, test.df) == pytest.approx((2 * gain, df))
        assert test.p_value == pytest.approx(stats.chi2.sf(2 * gain, df))
        assert "temp=150 is left out" in str(test)
    varying = motors(shape_terms={"sigma": "temp"})
    assert varying.common_shape().statistic == pytest.approx(2 * (varying.loglik - fit.loglik))
    with pytest.raises(lg.DataError, match="no one factor"):
        varying.at(temp=130).acceleration({"temp": 170})
    with pytest.raises(lg.DataError, match="no free shape"):
        motors("exponential").common_shape()


def test_residuals_of_a_weibull_fit_sum_to_the_failures():
    found = motors("weibull").residuals()
    assert (found.lower @ found.count, found.failures) == pytest.approx((17, 17))


def test_comparing_families():
    ranked = motors().compare()
    assert [fit.aicc for fit in ranked] == sorted(fit.aicc for fit in ranked)
    assert ranked["gamma"].loglik == pytest.approx(motors("gamma").loglik)
    assert isinstance(ranked.best, lg.Regression)
    assert "normal" not in {*ranked.failed, *(fit.family.name for fit in ranked)}
    few = motors().compare(["weibull", "normal"], "bic")
    assert ([fit.family.name for fit in few], list(few.failed)) == (
        ["weibull", "lognormal"],
        ["normal"],
    )
