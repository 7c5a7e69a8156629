"""Model choice: ranking, the test of fit, and the estimates that assume no family."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifegen as lg
from lifegen.estimation.nonparametric import estimate_cdf
from support import real_sample, simulated_samples, user_family

INF = np.inf


def test_all_families_are_ranked_or_explained():
    found = lg.compare(real_sample("genfan"), also=[user_family("frechet")])
    assert {fit.family.name for fit in found} | found.failed.keys() == {*lg.families(), "frechet"}
    assert [fit.aicc for fit in found] == sorted(fit.aicc for fit in found)
    assert "no maximum" in found.failed["weibull3"]
    fit = found["weibull"]
    assert (fit.aicc, fit.bic) == pytest.approx(
        (fit.aic + 12 / 67, 2 * np.log(70) - 2 * fit.loglik)
    )
    assert found.failed["weibull3"] in str(found)
    by_bic = lg.compare(fit.sample, ["sev", "gamma", "rayleigh"], criterion="bic")
    assert [each.bic for each in by_bic] == sorted(each.bic for each in by_bic)


def test_the_true_family_wins_with_enough_data():
    (sample,) = simulated_samples(lg.loglogistic(3, 10), lg.TypeI(5000, 25), 1, seed=1)
    assert lg.compare(sample).best.family is lg.loglogistic


def test_nothing_fits():
    with pytest.raises(lg.NoMaximumError, match="no failures"):
        lg.compare(lg.Sample([5], [INF]))


def test_the_statistic_is_anderson_darlings_for_a_complete_sample():
    fit = lg.fit("weibull", real_sample("bearings"))
    p, ranks = fit.model.cdf(np.repeat(fit.sample.lower, fit.sample.count)), np.arange(1, 24)
    want = -23 - np.mean((2 * ranks - 1) * (np.log(p) + np.log1p(-p[::-1])))
    assert lg.goodness_of_fit(fit, size=9).statistic == pytest.approx(want, rel=1e-9)


def test_the_statistic_of_censored_rows_against_quad():
    fit = lg.fit("lognormal", real_sample("cracks"))
    low, high, count = (
        fit.model.cdf(fit.sample.lower),
        fit.model.cdf(fit.sample.upper),
        fit.sample.count,
    )

    def integrand(p):
        return (count @ np.clip((p - low) / (high - low), 0, 1) / count.sum() - p) ** 2 / (
            p * (1 - p)
        )

    want = count.sum() * integrate.quad(integrand, 0, 1, points=low[1:], epsabs=1e-14)[0]
    assert lg.goodness_of_fit(fit, size=9).statistic == pytest.approx(want, rel=1e-7)


def randomly_censored(model, n, rng):
    lives, watches = model.ppf(rng.random(n)), rng.uniform(0, 250, n)
    return lg.Sample.right_censored(np.minimum(lives, watches), lives <= watches)


@pytest.mark.parametrize(
    "scheme", [lg.TypeII(30, 15), lg.Inspection(80, [20, 50, 80, 120, 170]), None], ids=str
)
def test_p_values_are_uniform_under_the_model(scheme):
    model, rng = lg.weibull(1.5, 100), np.random.default_rng(1)
    samples = (
        simulated_samples(model, scheme, 300, rng)
        if scheme
        else [randomly_censored(model, 40, rng) for _ in range(300)]
    )
    p_values = [lg.goodness_of_fit(lg.fit("weibull", s), 199, rng).p_value for s in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.005


def test_a_wrong_family_is_rejected():
    sample = randomly_censored(lg.lognormal(4, 1), 400, np.random.default_rng(2))
    p_values = lg.compare(sample, ["weibull", "lognormal"], goodness=True).p_values
    assert p_values["weibull"] < 0.01 < p_values["lognormal"]


def test_kaplan_meier_against_scipy():
    sample = real_sample("genfan")
    times, survived = (
        np.repeat(column, sample.count) for column in (sample.lower, sample.upper == INF)
    )
    steps = estimate_cdf(sample)
    want = stats.ecdf(stats.CensoredData.right_censored(times, survived)).cdf.evaluate(steps.ends)
    np.testing.assert_allclose(steps.after, want, rtol=1e-12)


def test_turnbull_is_the_isotonic_regression_of_current_status_data():
    sample = real_sample("turbine")
    failed = sample.upper < INF
    times, places = np.unique(np.where(failed, sample.upper, sample.lower), return_inverse=True)
    units = np.bincount(places, sample.count)
    want = optimize.isotonic_regression(
        np.bincount(places, sample.count * failed) / units, weights=units
    ).x
    steps = estimate_cdf(sample)
    np.testing.assert_allclose(steps.after, want[np.searchsorted(times, steps.ends)], atol=1e-4)


def test_turnbull_with_truncation_is_kaplan_meier_on_narrow_intervals():
    sample = real_sample("aids_cohort")
    narrow = lg.Sample(
        sample.lower - 1e-6 * (sample.upper < INF), sample.upper, sample.count, sample.entry
    )
    np.testing.assert_allclose(estimate_cdf(narrow).after, estimate_cdf(sample).after, atol=1e-4)
