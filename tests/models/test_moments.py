import math
import pickle

import numpy as np
import pytest
from in_scipy import SCIPY
from scipy import special, stats

import lifegen as lg
from support import any_family, scaled_error

INF, NAN = np.inf, np.nan


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.wide
def test_moments_and_entropy_are_scipys(name):
    params, theirs = SCIPY[name]
    if name == "loglogistic":
        params, theirs = (5.5, 3), stats.fisk(5.5, scale=3)
    ours = lg.family(name)(*params).to_scipy()
    assert ours.stats("mvsk") == pytest.approx(theirs.stats("mvsk"), rel=1e-7, abs=1e-9)
    assert ours.entropy() == pytest.approx(theirs.entropy(), rel=1e-8)
    for order in (0, 1, 3, 5):
        assert ours.moment(order) == pytest.approx(theirs.moment(order), rel=1e-7)
    assert ours.expect(lambda t: t**3) == pytest.approx(ours.moment(3), rel=1e-9)
    assert ours.expect(ours.logpdf) == pytest.approx(-ours.entropy(), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-120, 1e-9, 1e9, 1e120])
@pytest.mark.parametrize("name", ["weibull", "gamma", "loglogistic"])
def test_in_any_unit(name, unit):
    ours, plain = (lg.family(name)(4.5, scale).to_scipy() for scale in (unit, 1))
    powers = [unit, unit**2, 1, 1]
    assert np.divide(ours.stats("mvsk"), powers) == pytest.approx(plain.stats("mvsk"), rel=1e-9)
    assert ours.entropy() - math.log(unit) == pytest.approx(plain.entropy(), abs=1e-9)
    assert ours.moment(2) / unit**2 == pytest.approx(plain.moment(2), rel=1e-9)
    assert ours.expect(math.sqrt) / unit**0.5 == pytest.approx(plain.expect(math.sqrt), rel=1e-9)


def test_far_from_the_origin():
    assert lg.normal(1000, 10).to_scipy().entropy() == pytest.approx(stats.norm(0, 10).entropy())
    far = lg.sev(1e9, 1e-3).to_scipy()
    assert far.stats("vsk") == pytest.approx(stats.gumbel_l(0, 1e-3).stats("vsk"), rel=1e-9)
    assert far.entropy() == pytest.approx(stats.gumbel_l(0, 1e-3).entropy(), rel=1e-10)
    assert far.moment(2) == pytest.approx(1e18, rel=1e-11)
    assert lg.normal(1e6, 2).to_scipy().expect(lambda t: (t - 1e6) ** 2) == pytest.approx(4, 1e-9)
    narrow = lg.lognormal(20, 1e-4).to_scipy()
    assert narrow.stats("sk") == pytest.approx((3e-4, 16e-8), abs=1e-9)
    threshold = lg.weibull3(0.5, 1, 100).to_scipy()
    assert threshold.stats("vs") == pytest.approx(stats.weibull_min(0.5).stats("vs"), rel=1e-9)
    assert threshold.expect(lambda t: t - 100) == pytest.approx(2, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "theta", "want"),
    [
        ("loglogistic", (0.8, 1), [INF, INF, NAN, NAN]),
        ("loglogistic", (2, 1e30), [0, INF, NAN, NAN]),
        ("loglogistic", (2.5, 1), [0, 0, INF, INF]),
        ("loglogistic", (4, 1e-30), [0, 0, 0, INF]),
        ("loglogistic", (4.05, 1), [0, 0, 0, 0]),
        ("cauchy", (1, 2), [NAN] * 4),
    ],
)
def test_moments_that_do_not_exist(name, theta, want):
    """0 stands for a finite value."""
    ours = any_family(name)(*theta).to_scipy()
    found = np.array(ours.stats("mvsk"))
    np.testing.assert_equal(np.where(np.isfinite(found), 0, found), want)
    for order in range(1, 6):
        exact = INF if order % 2 == 0 or name != "cauchy" else NAN
        if name != "cauchy" and order < theta[0]:
            exact = theta[1] ** order / np.sinc(order / theta[0])
        assert ours.moment(order) == pytest.approx(exact, rel=1e-8, abs=0, nan_ok=True)
        got = ours.expect(lambda t, order=order: (t / theta[1]) ** order) * theta[1] ** order
        assert got == pytest.approx(exact, rel=1e-7, abs=0, nan_ok=True)
    assert math.isfinite(ours.entropy())


def test_expect_takes_scipys_arguments():
    life = pickle.loads(pickle.dumps(lg.exponential(1e4).to_scipy()))
    assert life.expect() == pytest.approx(1e4)
    for age in (10, 1e4, 1e8):
        assert life.expect(lambda t, age=age: t - age, lb=age, conditional=True) == pytest.approx(
            1e4
        )
    assert life.expect(ub=3e4) == pytest.approx(1e4 * special.gammainc(2, 3), rel=1e-10)
    assert life.expect(lb=3e4, ub=0) == -life.expect(ub=3e4)
    assert life.expect(lb=1, ub=2, conditional=True) == pytest.approx(1.5 - 1e-4 / 12, rel=1e-10)
    assert life.expect(lambda t: 2e5 < t < 2.01e5, points=[2e5, 2.01e5]) == pytest.approx(
        life.sf(2e5) - life.sf(2.01e5), rel=1e-9, abs=0
    )
    assert life.expect(ub=-1) == 0
    assert life.dist.expect(lambda t: t, loc=5, scale=2, lb=5) == pytest.approx(20005)
    assert life.expect(lambda t: math.exp(t / 2e4)) == pytest.approx(2)
    assert life.expect(lambda t: math.exp(t / 1e4)) == life.expect(lambda t: 1 / t) == INF
    assert life.expect(math.log) == pytest.approx(math.log(1e4) - np.euler_gamma)
    assert np.isnan(lg.normal(1, 1).to_scipy().expect(np.log))


@pytest.mark.parametrize(
    ("name", "theta", "first", "last"),
    [
        ("exponential", (4,), 0.25, 0.25),
        ("gamma", (3, 4), 0, 0.25),
        ("gamma", (1, 4e-20), 2.5e19, 2.5e19),
        ("gamma", (0.3, 4e20), INF, 2.5e-21),
        ("weibull", (1, 4), 0.25, 0.25),
        ("weibull", (1.0001, 4), 0, INF),
        ("weibull", (0.9999, 4), INF, 0),
        ("weibull", (200, 4), 0, INF),
        ("weibull3", (1, 4, 1e3), 0.25, 0.25),
        ("weibull3", (0.5, 4, -7), INF, 0),
        ("rayleigh", (4,), 0, INF),
        ("rayleigh2", (1, 4), 0, INF),
        ("double_rayleigh", (1, 4), 0, INF),
        ("lognormal", (1, 0.01), 0, 0),
        ("lognormal", (1, 5), 0, 0),
        ("loglogistic", (1, 4), 0.25, 0),
        ("normal", (1e9, 1e-3), 0, INF),
        ("logistic", (1, 4), 0, 0.25),
        ("sev", (1, 4), 0, INF),
        ("lev", (1, 4), 0, 0.25),
        ("gompertz", (2, 4), 0.5, INF),
        ("birnbaum_saunders", (0.5, 4), 0, 0.5),
        ("inverse_gaussian", (2, 5), 0, 5 / 8),
        ("lindley", (3,), 9 / 4, 3),
        ("kumaraswamy", (1, 3), 3, INF),
        ("power_function", (2, 3), 0, INF),
    ],
)
def test_the_hazard_at_the_ends_of_the_support(name, theta, first, last):
    model = any_family(name)(*theta)
    low, high = model.support
    assert model.hazard([-INF, low, high]) == pytest.approx([0, first, last], rel=1e-9, abs=0)
    assert isinstance(model.hazard(high), float)
    assert np.isnan(model.hazard([NAN, *[high + 1, INF] * (high < INF)])).all()


def test_the_hazard_far_out():
    assert lg.gamma(3, 4).hazard([1e8, 1e300]) == pytest.approx([0.25 - 2e-8, 0.25], rel=1e-9)
    assert lg.gompertz(1, 1).hazard([500, 1e4]) == pytest.approx([math.exp(500), INF], rel=1e-9)


@pytest.mark.parametrize("share", [0.002, 0.3, 0.9])
def test_units_that_never_fail(share):
    model = lg.limited("weibull")(shape=2, scale=1, share=share)
    frozen = model.to_scipy()
    assert (model.mean(), frozen.var(), frozen.moment(3), model.hazard(INF)) == (INF, INF, INF, 0)
    assert frozen.expect(lambda t: t) == INF
    assert frozen.expect(ub=50) == pytest.approx(share * math.gamma(1.5), rel=1e-8)
    assert frozen.expect(lambda t: math.exp(-t * t)) == pytest.approx(share / 2, rel=1e-8)
    # Long after the last failure: a binomial count, and a complete sample of those that failed.
    want = np.diag([0, 0, 1 / share / (1 - share)])
    want[:2, :2] = share * lg.information(lg.weibull(2, 1), lg.Complete(1))
    for scheme in (lg.TypeI(1, 50), lg.ProgressiveTypeI(1, [1, 50], [0])):
        (row,) = lg.compare_schemes(model, [scheme])
        assert scaled_error(row.information, want) < 1e-8
        assert (row.failures, row.efficiency["share"]) == pytest.approx((share, 1))
        assert row.duration == pytest.approx(share * math.gamma(1.5) + 50 * (1 - share))
        assert lg.bias(model, scheme)["share"] == pytest.approx(0, abs=1e-7)
    for scheme in (lg.TypeII(20, 19), lg.Hybrid([0] * 9, 1, at_least=9), lg.Adaptive([0] * 9, 1)):
        for function in (lg.information, lg.expected_duration, lg.expected_failures, lg.bias):
            with pytest.raises(lg.DataError, match="may never end"):
                function(model, scheme)
        with pytest.raises(lg.DataError, match="may never end"):
            lg.simulate(model, scheme, 50, seed=1)


def test_a_small_and_distant_part_of_a_mixture_counts():
    parts = lg.weibull(10, 1), lg.weibull(30, 1e4)
    for weight in (0.5, 0.999, 0.001):
        model = lg.mixture("weibull", "weibull")(*parts[0].theta, *parts[1].theta, weight)
        for order in (1, 2):
            want = np.dot([weight, 1 - weight], [part.to_scipy().moment(order) for part in parts])
            assert model.to_scipy().moment(order) == pytest.approx(want, rel=1e-8)
        assert model.mean() == pytest.approx(model.to_scipy().moment(1), rel=1e-8)
        assert model.mean() == pytest.approx(model.to_scipy().expect(lambda t: t), rel=1e-7)
        information = lg.information(model, lg.Complete(1))  # each unit's part is plain to see
        assert information[4, 4] == pytest.approx(1 / weight / (1 - weight), rel=1e-8)


def test_a_narrow_peak_within_a_broad_one_counts():
    parts = lg.weibull(1, 1), lg.weibull(5000, 1.7)
    model = lg.mixture("weibull", "weibull")(*parts[0].theta, *parts[1].theta, 0.999)
    assert model.mean() == pytest.approx(0.999 + 0.001 * parts[1].mean(), rel=1e-9)
