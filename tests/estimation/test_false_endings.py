"""Where a climb stops is not always what it seems: a peak, a limit and a spike can look alike."""

import math

import numpy as np
import pytest
from flexible import complete, flexible, lives, own
from scipy import stats

import lifegen as lg

INF = math.inf
WEIBULL = "(1 - exp(-(x/s)**k))"


@pytest.mark.slow
def test_a_spike_at_a_cliff_is_no_limit():
    """Beyond the cliff the density's formula overflows. The heights are SciPy's, with no spike."""
    family = own("exp_kumaraswamy_weibull", f"(1 - (1 - {WEIBULL}**a)**b)**c", "abcks")
    for unit in (1, 1e-3, 3600):
        times = lives("floods", unit)
        fit = lg.fit(family, complete(times), limit=True)
        assert not fit.at_limit
        assert fit.loglik + len(times) * np.log(unit) == pytest.approx(-248.0064, abs=1e-3)
    assert family(1e-6, 0.5, 0.5, 1e6, 1).pdf([1.1, 2]).tolist() == [0, 0]


def test_the_end_of_the_reach_is_no_peak():
    times = [2.907, 6.435, 7.762, 8.546, 9.436, 6.53, 8.662, 5.228, 2.717, 2.021, 5.23]
    fit = lg.fit(own("gamma_lomax", "gammainc(a, k*log(1 + x/s))", "aks"), times, limit=True)
    assert fit.limits == {"k": INF, "s": INF}
    gamma = stats.gamma.logpdf(times, *stats.gamma.fit(times, floc=0)).sum()
    assert fit.loglik == pytest.approx(gamma, abs=1e-4)


def test_a_flat_peak_far_out_is_no_limit():
    times = [1.718, 4.786, 1.885, 1.027, 3.713, 6.146, 9.97, 4.625, 2.227, 1.802, 6.762, 2.228]
    family, times = flexible("alpha_power_weibull"), [*times, 3.222]
    fit = lg.fit(family, times)
    for factor in (1e-6, 1e6):
        assert lg.fit(family, times, fixed={"a": fit.params["a"] * factor}).loglik < fit.loglik


def test_a_peak_just_above_the_frechet_is_no_limit():
    rng = np.random.default_rng(27)
    times = np.ceil(rng.lognormal(4, rng.uniform(0.5, 1), rng.integers(9, 15)))
    frechet = stats.invweibull.logpdf(times, *stats.invweibull.fit(times, 2, floc=0, scale=50))
    assert lg.fit("exponentiated_weibull", times).loglik > frechet.sum() + 0.004


def test_a_climb_that_ran_out_of_steps_is_at_no_limit():
    failures = [17.746, 5.264, 14.058, 16.44, 5.97, 15.943, 11.184, 6.698, 10.978, 7.476, 11.411]
    times = [*failures, 8.548, 10.467, 10.255, 9.259, 7.02, 13.384, 6.963, 10.967, 12.91]
    sample = lg.Sample.right_censored(times, np.arange(20) < 13)
    fit = lg.fit(flexible("weibull_frechet"), sample, limit=True)
    assert "without bound" in fit.notes[0]
    assert fit.limits == {"b": 0, "k": INF}  # while s only nears the first failure


@pytest.mark.slow
def test_a_parameter_that_need_not_move_is_no_runaway():
    """The beta Lomax nears the gamma as b and s grow, whatever k is."""
    family = own("beta_lomax", "betainc(a, b, 1 - (1 + x/s)**(-k))", "abks")
    fit = lg.fit(family, lives("carbon_fibres"), limit=True)
    assert fit.limits["s"] == INF
    assert 0 not in fit.limits.values()


@pytest.mark.parametrize("unit", [1, 37])
def test_a_limit_that_the_unit_cuts_short_says_what_is_left(unit):
    """It is a power law that ends at the last life, where a*x**g needs an `a` below 1e-300."""
    times = np.random.default_rng(0).uniform(0.5, 10, 35).round(1) * unit
    index = 1 / np.log(times.max() / times).mean()
    power_law = len(times) * (np.log(index) - 1) - np.log(times).sum()
    fit = lg.fit(flexible("generalized_modified_weibull"), times, limit=True)
    assert fit.limits.items() >= {"a": 0, "b": 0, "g": INF}.items()
    assert "more, where it cannot be computed" in fit.notes[0]
    assert fit.loglik + 2 * fit.limit.rise > power_law


def test_a_plateau_below_a_thresholds_profile_is_no_limit():
    times = [18.2, 25.6, 29.3, 11.3, 18.6, 9.4, 27.1, 50.9, 13.6, 41.6, 14.6, 29.6, 23.2, 14.3]
    times += [22.6, 14.1, 40.8, 34.3, 76.8, 12, 71.3]
    entry = [
        8.5,
        9.8,
        0,
        0,
        0,
        7,
        0,
        38.7,
        6.6,
        28.1,
        0,
        0,
        0,
        0,
        10.6,
        8.3,
        0,
        12.3,
        18.9,
        0,
        29.5,
    ]
    with pytest.raises(lg.NoMaximumError, match="unbounded") as caught:
        lg.fit("weibull3", lg.Sample(times, times, entry=entry), limit=True)
    assert caught.value.limits == {"loc": 9.4}


def test_a_fit_that_is_below_a_smaller_familys_says_so():
    """With b = 1 it is the exponentiated Weibull, and with less it has a spike at the last life."""
    family = flexible("kumaraswamy_weibull")
    for seed in range(30):
        times = np.random.default_rng(seed).uniform(1, 100, 12 + seed // 2).round(1)
        smaller = lg.fit("exponentiated_weibull", times, limit=True)
        fit = lg.fit(family, times, limit=True)
        assert fit.loglik > smaller.loglik - (1 if fit.at_limit else 3)
        assert fit.loglik > smaller.loglik - 1 or "on the way to a spike" in str(fit)
