"""Kernels at members with parameters such as 1e-17, against the typed formula in mpmath."""

import itertools
import warnings

import mpmath as mp
import numpy as np
import pytest
from flexible import complete, flexible
from scipy import stats

import lifegen as lg
from lifegen.estimation.sample_likelihood import SampleLikelihood


def log1mexp(value):
    return mp.log(-mp.expm1(value)) if value > -1 else mp.log1p(-mp.exp(value))


# The log cdf, with each complement taken in logs. The pdf is its slope in mpmath.
LOG_CDFS = {
    "exp_generalized_frechet": lambda x, a, b, c, s: b * log1mexp(a * log1mexp(-((s / x) ** c))),
    "kumaraswamy_weibull": lambda x, a, b, k, s: log1mexp(
        b * log1mexp(a * log1mexp(-((x / s) ** k)))
    ),
    "topp_leone_burr": lambda x, a, c, k, s: a * log1mexp(-2 * k * mp.log1p((x / s) ** c)),
    "marshall_olkin_weibull": lambda x, a, k, s: -mp.log1p(a / mp.expm1((x / s) ** k)),
    "marshall_olkin_frechet": lambda x, a, c, s: -mp.log1p(a * mp.expm1((s / x) ** c)),
    "sine_power_lomax": lambda x, a, b, c: mp.log(mp.cos(mp.pi / 2 * (1 + c * x**b) ** -a)),
    "exponentiated_weibull": lambda x, k, s, a: a * log1mexp(-((x / s) ** k)),
    "burr12": lambda x, c, k, s: log1mexp(-k * mp.log1p((x / s) ** c)),
}


def family_of(name):
    if name == "marshall_olkin_frechet":
        cdf, ranges = (
            "exp(-(s/x)**c)/(a + (1 - a)*exp(-(s/x)**c))",
            dict.fromkeys("acs", "positive"),
        )
        return lg.define(name, cdf=cdf, support=["0", "inf"], parameters=ranges)
    return lg.family(name) if name in lg.families() else flexible(name)


def test_a_power_of_1e_17():
    assert flexible("exp_generalized_frechet")(2, 1e-17, 1, 1e17).logpdf(1) == pytest.approx(-1)


@pytest.mark.parametrize("name", LOG_CDFS)
@pytest.mark.wide
def test_one_or_two_extreme_parameters(name):
    family, rng, tried = family_of(name), np.random.default_rng(0), 0
    size = len(family.parameters)
    for small, large in itertools.permutations(range(size + 1), 2):
        theta = rng.uniform(0.6, 2.5, size + 1)
        theta[[small, large]] *= 1e-17, 1e17
        model = family(*theta[:size])
        times = model.ppf([0.2, 0.5, 0.9])
        if not (1e-250 < times[0] < times[1] / 1.01 and times[2] < 1e250):
            continue  # no doubles lie in its body
        with mp.workdps(150):

            def log_cdf(u, theta=theta):
                return LOG_CDFS[name](mp.exp(u), *map(mp.mpf, theta[:size]))

            for time in times:
                u = mp.log(time)
                below = log_cdf(u)
                wanted = below, log1mexp(below), below + mp.log(mp.diff(log_cdf, u)) - u
                found = model.logcdf(time), model.logsf(time), model.logpdf(time)
                assert found == pytest.approx(tuple(map(float, wanted)), rel=1e-9, abs=1e-9)
        tried += 1
    assert tried >= size


@pytest.mark.parametrize("b", [40, 3e4, 2e6, 1e9, 1e17, 1e120])
def test_a_beta_generator_with_a_huge_shape(b):
    """F = I(a, b) of 1 - exp(-l x), which nears a gamma of shape a."""
    family, a = flexible("beta_gen_exponential"), 1.7
    theta = a, b, 1, 1 / b
    model = family(*theta)

    def density(t, big):
        rate = 1 / mp.mpf(b)
        return rate * (-mp.expm1(-rate * t)) ** (a - 1) * mp.exp(-big * rate * t) / mp.beta(a, big)

    def beside_one(t):
        return (mp.expm1(-t / b) / mp.expm1(-1 / mp.mpf(b))) ** (a - 1) * mp.exp(1 - t)

    for x in (0.01, 1.5, 9):
        with mp.workdps(160):
            log_pdf, at_one = float(mp.log(density(x, mp.mpf(b)))), density(1, mp.mpf(b))
            slope = float(mp.diff(lambda u, x=x: mp.log(density(x, mp.exp(u))), mp.log(b)))
        with mp.workdps(25):
            above = at_one * mp.quad(beside_one, [x, x + 1, x + 10, x + 100])
        assert model.logpdf(x) == pytest.approx(log_pdf, abs=1e-10)
        assert model.terms(0, x, 1)[2] * b == pytest.approx(slope, abs=1e-8)
        assert model.logsf(x) == pytest.approx(float(mp.log(above)), abs=1e-9)


def test_both_tails_on_the_ends_of_a_finite_range():
    """At t = 1 it is the first of two exponential lives, and at t = -1 the last."""
    family, times = flexible("transmuted_weibull"), np.array([1e-20, 0.3, 36, 40, 300])
    first, last = family(1, 1, 1), family(1, 1, -1)
    assert first.logsf(times) == pytest.approx(-2 * times, rel=1e-12)
    assert first.logpdf(times) == pytest.approx(np.log(2) - 2 * times, rel=1e-12)
    assert last.logcdf(times[:2]) == pytest.approx(2 * np.log(-np.expm1(-times[:2])), rel=1e-12)
    assert np.isfinite(
        [model.terms(k, times[:4], 2) for model in (first, last) for k in range(3)]
    ).all()


def test_derivatives_in_units_agree_with_differences():
    family = flexible("beta_gen_exponential")
    sample = lg.Sample([0.3, 1.2, 2, 0.5], [0.3, 1.2, np.inf, 0.9])
    compiled = SampleLikelihood(family, sample, family.held({})).compile()
    for point in (np.array([1.7, 1e100, 1.01, 1e-99]), np.array([1e8, 0.7, 1e-8, 1.1])):
        terms = compiled.terms_in(point, point)
        hessian = np.zeros((4, 4))
        hessian[np.tril_indices(4)] = terms[5:]
        for j, step in enumerate(1e-6 * np.eye(4)):
            after, before = (compiled.terms_in(point * (1 + way * step), point) for way in (1, -1))
            slopes = (after - before)[:5] / 2e-6
            assert slopes[0] == pytest.approx(terms[1 + j], rel=1e-5, abs=1e-6)
            assert slopes[1 + j :] == pytest.approx(hessian[j:, j], rel=1e-4, abs=1e-4)


@pytest.mark.slow
def test_a_formula_that_loses_its_digits_says_so():
    with pytest.warns(RuntimeWarning, match="lose their digits near 1"):
        lg.gamma(1e17, 1e-17).logpdf(1)
    with pytest.warns(RuntimeWarning, match="lose their digits"):  # by far more than a step shows
        flexible("kumaraswamy_beta")(4.469e23, 2.183e-16, 2.803e9, 2.803e18).logpdf(
            [0.02, 0.2, 0.5]
        )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = lg.weibull(2, 1e12).logpdf([1, 1e12, 1e20])
    assert found == pytest.approx(stats.weibull_min.logpdf([1, 1e12, 1e20], 2, scale=1e12))


@pytest.mark.parametrize("seed", range(6))
def test_proper_priors_give_a_proper_posterior(seed):
    family = flexible("exp_generalized_frechet")
    (times,) = lg.simulate(family(2, 1.5, 1.2, 3), lg.Complete(30), 1, seed=seed)
    prior = dict.fromkeys(family.parameters, stats.gamma((0.1, 1)[seed % 2], scale=5))
    posterior = lg.posterior(family, complete(times), prior, size=1000)
    low, high = posterior.interval(lg.Quantile(0.5))
    assert low < np.median(times) < high
