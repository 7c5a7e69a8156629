"""The highest peak, for one sample and for a batch."""

import functools

import numpy as np
import pytest
from scipy import optimize, stats

import lifegen as lg
from support import reference

# Each is a survival function in NumPy's spelling and ours, and a member to draw from.
FAMILIES = {
    "exponential_poisson": ("expm1(l*exp(-b*x))/expm1(l)", {"l": 3, "b": 0.004}),
    "lomax": ("(1 + x/s)**(-a)", {"a": 1.2, "s": 40}),
    "chen": ("exp(l*(1 - exp(x**b)))", {"l": 0.5, "b": 0.8}),
    "burr_x": ("1 - (1 - exp(-(l*x)**2))**a", {"a": 1.5, "l": 0.02}),
    "nadarajah_haghighi": ("exp(1 - (1 + l*x)**a)", {"a": 0.6, "l": 0.1}),
    "linear_rate": ("exp(-a*x - b*x**2/2)", {"a": 0.5, "b": 1}),
    "marshall_olkin": ("a/(exp((x/s)**k) - 1 + a)", {"a": 3, "k": 1.4, "s": 100}),
    "weibull_poisson": ("expm1(l*exp(-(x/s)**k))/expm1(l)", {"l": 3, "k": 1.6, "s": 100}),
}
QUICK = ["exponential_poisson", "lomax", "chen", "linear_rate"]
CASES = [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in FAMILIES]


@functools.cache
def model_of(name):
    sf, values = FAMILIES[name]
    ranges = dict.fromkeys(values, "positive")
    return lg.define(name, sf=sf, support=["0", "inf"], parameters=ranges)(**values)


def best_by_scipy(name, times, survivors):
    """From many starts. The density is a complex-step derivative of the formula as typed."""
    sf, values = FAMILIES[name]
    survival = eval(f"lambda x, {', '.join(values)}: {sf}", {"exp": np.exp, "expm1": np.expm1})

    def loss(logs):
        value = survival(times * (1 + 1e-20j), *np.exp(logs))
        total = np.log(-value.imag / times * 1e20).sum() + survivors * np.log(value.real[-1])
        return -total if np.isfinite(total) else 1e10

    centre = np.log(list(values.values()))
    starts = centre + np.random.default_rng(0).uniform(-3, 3, (300, len(values)))
    bounds = np.transpose([centre - 9, centre + 9])
    with np.errstate(all="ignore"):
        starts = sorted(starts, key=loss)[: 4 * len(values)]
        return -min(optimize.minimize(loss, start, bounds=bounds).fun for start in starts)


@pytest.mark.parametrize("case", reference("peaks"), ids=lambda case: str(case["loglik"]))
def test_the_higher_of_two_peaks(case):
    family = lg.define(case["name"], **{k: case[k] for k in ("cdf", "support", "parameters")})
    failures, survivors = case["failures"], case["survivors"]
    sample = lg.Sample(failures + survivors, failures + [np.inf] * len(survivors))
    fit = lg.fit(family, sample)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert "second peak at l = " in str(fit)


def test_one_peak_brings_no_note():
    assert lg.fit("gamma", lg.Sample([1, 2, 4, 9], [1, 2, 4, 9])).notes == ()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.wide
def test_no_start_of_scipys_finds_a_higher_point(name):
    model, found = model_of(name), 0
    for scheme in (lg.TypeII(20, 14), lg.TypeII(100, 80)):
        for times in lg.simulate(model, scheme, 8, seed=3):
            sample = scheme.sample(times)
            status, theta, *_ = model.family.kernels.mle(sample.data)
            loglik = model.family.kernels.loglik(sample.data, theta)[0]
            if status:  # the limit that it ran to is as high as anything, and no artefact
                best = best_by_scipy(name, times, scheme.n - scheme.failures)
                assert best - 1e-3 < loglik < best + 0.5
                continue
            found += 1
            assert loglik > best_by_scipy(name, times, scheme.n - scheme.failures) - 1e-6
    assert found >= 6


@pytest.mark.parametrize("name", [*CASES, "gamma", "gompertz"])
@pytest.mark.parametrize("kind", ["TypeII", "TypeI", "MultiplyTypeII", "Inspection"])
@pytest.mark.wide
def test_a_batch_has_the_estimates_and_refusals_of_single_fits(name, kind):
    model = model_of(name) if name in FAMILIES else lg.family(name)(0.7, 30)
    times = model.ppf([0.2, 0.4, 0.6, 0.8])
    extra = {"TypeII": 14, "TypeI": times[3], "MultiplyTypeII": [2, 3, 7, 8, 9, 14]}
    scheme = getattr(lg, kind)(20, extra.get(kind, times))
    draws = lg.simulate(model, scheme, 400, seed=4)
    fits = lg.fit_many(model.family, scheme, draws)
    for i in range(len(draws)):
        alone = lg.fit_many(model.family, scheme, draws[i : i + 1])
        assert fits.status[i] == alone.status[0]
        se = np.sqrt(np.diag(alone.cov[0]))
        np.testing.assert_allclose(fits.theta[i] / se, alone.theta[0] / se, rtol=0, atol=1e-7)
        np.testing.assert_allclose(fits.cov[i], alone.cov[0], rtol=1e-5, atol=0)
    assert fits.ok.sum() > 100


def assert_as_searched(family, scheme, draws, fixed=None):
    """So few samples as 32 get the full search."""
    fits = lg.fit_many(family, scheme, draws, fixed=fixed)
    for first in range(0, len(draws), 32):
        alone = lg.fit_many(family, scheme, draws[first : first + 32], fixed=fixed)
        assert fits.status[first : first + 32].tolist() == alone.status.tolist()
        np.testing.assert_allclose(fits.loglik[first : first + 32], alone.loglik, rtol=0, atol=1e-9)
        np.testing.assert_allclose(fits.theta[first : first + 32], alone.theta, rtol=1e-6)
    return fits


@pytest.mark.parametrize("scheme", [lg.TypeII(20, 14), lg.Complete(80)], ids=str)
def test_a_batch_finds_the_top_that_lies_round_a_bend_of_its_ridge(scheme):
    model = model_of("exponential_poisson")
    fits = assert_as_searched(model.family, scheme, lg.simulate(model, scheme, 2000, seed=1))
    assert (fits.params["l"] < 1).sum() > 20 < (fits.params["l"] > 4).sum()


@pytest.mark.parametrize("name", ["lomax", "linear_rate"])
@pytest.mark.parametrize("held", [0, 1])
def test_a_batch_with_one_free_parameter(name, held):
    model, scheme = model_of(name), lg.Progressive([4, 0, 0, 2, 0, 0, 0, 3])
    fixed = dict([list(model.params.items())[held]])
    fits = assert_as_searched(model.family, scheme, lg.simulate(model, scheme, 320, seed=2), fixed)
    assert fits.ok.sum() > 200


def test_a_batch_with_ties_disorder_and_impossible_times():
    model, scheme = model_of("chen"), lg.MultiplyTypeII(12, [2, 3, 6, 7, 9])
    draws = lg.simulate(model, scheme, 96, seed=5)
    draws[40, 2] = draws[40, 1]  # two failures were missed between these
    draws[0, 0], draws[41, 3], draws[42, 0], draws[43] = np.nan, 0, -1, 1
    fits = assert_as_searched(model.family, scheme, draws)
    wrong = {i: lg.Status(fits.status[i]).name for i in np.flatnonzero(~fits.ok)}
    assert wrong == {0: "INVALID", 41: "INVALID", 42: "OUTSIDE", 43: "TIED"}
    alone = lg.fit(model.family, scheme.sample(draws[40]))
    assert fits.theta[40] == pytest.approx(alone.theta)


def test_the_highest_of_a_cauchys_peaks_in_its_location():
    family = lg.define(
        "cauchy",
        cdf="1/2 + atan((x - m)/s)/pi",
        support=["-inf", "inf"],
        parameters={"m": "real", "s": "positive"},
    )
    draws, grid = lg.simulate(family(0, 2), lg.Complete(9), 300, seed=1), np.arange(-40, 40, 0.02)
    logliks = [lg.fit(family, lg.Sample(t, t), fixed={"s": 1}).loglik for t in draws]
    highest = [stats.cauchy.logpdf(t[:, None], grid).sum(axis=0).max() for t in draws]
    assert logliks == pytest.approx(highest, abs=1e-3)


@pytest.mark.parametrize(
    ("pdf", "curvature"),
    [("1/(pi*s*(1 + ((x - m)/s)**2))", -2), ("3/(2*pi*s*(1 + ((x - m)/s)**6))", 0)],
)
@pytest.mark.wide
def test_a_location_on_a_failure_has_a_score_and_a_hessian(pdf, curvature):
    ranges = {"m": "real", "s": "positive"}
    family = lg.define("even", pdf=pdf, support=["-inf", "inf"], parameters=ranges)
    derivatives = family(0, 1).terms(0, np.array([0, 1e-200]), 2)[1:].T
    assert derivatives == pytest.approx(np.array([[0, -1, curvature, 0, 1]] * 2))


def test_a_start_is_found_inside_a_support_that_moves():
    times = np.array([-6, 0.8, 0.9, 1, 1.1, 1.2, 1.4, 1.7, 2.5])
    fit = lg.fit("gev", lg.Sample(times, times), fixed={"shape": 0.3})
    _, loc, scale = stats.genextreme.fit(times, -0.3, f0=-0.3, loc=-2, scale=4)
    assert fit.theta[:2] == pytest.approx([loc, scale], rel=1e-3)


def test_a_low_peak_far_along_a_ridge():
    """The generalised half-logistic has one where its scale is below the first failure."""
    family = lg.define(
        "half_logistic_power",
        sf="(2/(1 + exp(x/s)))**a",
        support=["0", "inf"],
        parameters={"a": "positive", "s": "positive"},
    )
    scheme, scales = lg.TypeII(8, 5), np.exp(np.arange(-9, 6, 0.01))[:, None]
    far = 0
    for times in lg.simulate(family(1.9, 1.6), scheme, 400, seed=1):
        hazards = (np.logaddexp(0, times / scales) - np.log(2)) @ [1, 1, 1, 1, 4]
        slopes = (-np.logaddexp(0, -times / scales) - np.log(scales)).sum(axis=1)
        profile = 5 * np.log(5 / hazards) - 5 + slopes
        if profile.max() > max(profile[0], profile[-1]) + 1e-3:
            fit = lg.fit(family, scheme.sample(times))
            assert fit.loglik == pytest.approx(profile.max(), abs=1e-4)
            far += fit.params["s"] < times[0]
    assert far > 20


@pytest.fixture(scope="module")
def makeham():
    return lg.define(
        "makeham",
        hazard="c + a*exp(b*x)",
        support=["0", "inf"],
        parameters={"a": "positive", "b": "positive", "c": "nonnegative"},
    )


def test_a_maximum_at_zero_is_the_simpler_familys(makeham):
    scheme = lg.TypeII(60, 50)
    draws = lg.simulate(makeham(1e-3, 0.08, 0), scheme, 60, seed=1)
    fits, batch = (
        [lg.fit(makeham, scheme.sample(t)) for t in draws],
        lg.fit_many(makeham, scheme, draws),
    )
    assert batch.loglik == pytest.approx([fit.loglik for fit in fits])
    assert 15 < sum(fit.on_edge == ("c",) for fit in fits) < 50
    for fit in fits:
        simpler = lg.fit("gompertz", fit.sample)
        if not fit.on_edge:
            assert fit.loglik > simpler.loglik
            continue
        assert (fit.params["c"], fit.loglik) == (0, pytest.approx(simpler.loglik, abs=1e-8))
        assert fit.params["b"] == pytest.approx(1 / simpler.params["scale"])
        assert "c is at the end of its range" in str(fit)
        assert lg.fit(makeham, fit.sample, fixed={"c": 1e-6}).loglik < fit.loglik


def test_very_many_survivors_are_summed_exactly_enough():
    rng = np.random.default_rng(2)
    lives, watched = rng.gamma(2.5, 10, 100_000), rng.uniform(0, 70, 100_000)
    sample = lg.Sample.right_censored(np.minimum(lives, watched), lives <= watched)
    fit = lg.fit("gamma", sample)
    value, *score = lg.gamma.kernels.loglik(sample.data, fit.theta)[:3]
    assert fit.loglik == pytest.approx(value, rel=1e-11)
    assert score @ fit.cov @ score < 1e-11
