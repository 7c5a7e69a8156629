"""Batches of three free parameters, which share their starts, against a search of each sample."""

import numpy as np
import pytest
from flexible import flexible, own
from scipy import stats

import lifegen as lg


def dagum():
    return own("dagum", "(1 + (x/s)**(-a))**(-p)", "aps")


MODELS = {
    "exponentiated_weibull": lambda: lg.exponentiated_weibull(0.6, 2, 1e3),
    "burr12": lambda: lg.burr12(2, 1.5, 1e-3),
    "dagum": lambda: dagum()(3, 0.7, 2),
    "transmuted": lambda: flexible("transmuted_weibull")(1.5, 2, 0.5),
    "generalized_gamma": lambda: lg.generalized_gamma(1, 0.5, 0.6),
    "weibull3": lambda: lg.weibull3(2.5, 3, 1),
    "gev": lambda: lg.gev(1, 1, 0.1),
}


def assert_as_searched(family, scheme, draws, **options):
    """So few samples as 32 get the full search."""
    fits = lg.fit_many(family, scheme, draws, **options)
    for first in range(0, len(draws), 32):
        part = slice(first, first + 32)
        alone = lg.fit_many(family, scheme, draws[part], **options)
        assert fits.status[part].tolist() == alone.status.tolist()
        assert fits.at_limit[part].tolist() == alone.at_limit.tolist()
        peaks = np.isfinite(alone.cov).all(axis=(1, 2))
        np.testing.assert_allclose(fits.theta[part][peaks], alone.theta[peaks], rtol=1e-6)
        np.testing.assert_allclose(fits.cov[part][peaks], alone.cov[peaks], rtol=1e-4)
        np.testing.assert_allclose(fits.loglik[part], alone.loglik, rtol=0, atol=1e-6)
    return fits


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "scheme", [lg.TypeII(100, 80), lg.Progressive([5] + [0] * 13 + [3])], ids=str
)
@pytest.mark.wide
def test_the_estimates_limits_and_refusals_of_single_fits(name, scheme):
    model = MODELS[name]()
    draws = lg.simulate(model, scheme, 128, seed=1)
    fits = assert_as_searched(model.family, scheme, draws, limit=name == "dagum")
    assert (fits.ok & ~fits.at_limit).sum() > 25


@pytest.mark.parametrize("kind", ["TypeI", "Inspection", "mps"])
def test_other_rows(kind):
    model = MODELS["burr12"]()
    times = model.ppf(np.linspace(0.1, 0.9, 9))
    schemes = {"TypeI": lg.TypeI(40, times[-1]), "Inspection": lg.Inspection(60, times)}
    scheme, method = schemes.get(kind, lg.TypeII(40, 34)), "mps" if kind == "mps" else "mle"
    draws = lg.simulate(model, scheme, 128, seed=2)
    assert 30 < assert_as_searched(model.family, scheme, draws, method=method).ok.sum() < 128


def test_three_free_parameters_of_four():
    model, scheme = flexible("kumaraswamy_weibull")(1.5, 2, 1.2, 3), lg.Complete(40)
    for name in (model.family.parameters[1], model.family.parameters[3]):
        draws, fixed = lg.simulate(model, scheme, 64, seed=3), {name: model.params[name]}
        assert assert_as_searched(model.family, scheme, draws, fixed=fixed).ok.sum() > 20


@pytest.mark.parametrize(
    ("cdf", "truth", "scheme", "seed"),
    [
        ("1 - exp(-l*x - a/b*(exp(b*x) - 1))", (0.05, 0.01, 0.3), lg.TypeII(30, 20), 10),
        ("1 - exp(l*a*(1 - exp((x/a)**b)))", (0.037, 39.178, 0.691), lg.TypeI(60, 18.915), 31),
        ("(1 - exp(-l/a*(exp(a*x) - 1)))**b", (0.1, 0.5, 2), lg.Complete(25), 13),
    ],
    ids=["a term to spare", "a pilot's peak far out", "a slow limit over a peak"],
)
@pytest.mark.wide
def test_families_whose_pilots_mislead(cdf, truth, scheme, seed):
    family = own("misleading", cdf, "lab")
    assert_as_searched(family, scheme, lg.simulate(family(*truth), scheme, 384, seed=seed)[:224])


def test_late_entry():
    model = own("misleading", "(1 - exp(-l/a*(exp(a*x) - 1)))**b", "lab")(0.5, 1, 0.7)
    shares, left = np.random.default_rng(0).random((2, 64, 20))
    entries, times = model.ppf(shares / 2), model.ppf(1 - (1 - shares / 2) * left)
    samples = [lg.Sample(x, x, entry=entry) for x, entry in zip(times, entries, strict=True)]
    assert_as_searched(model.family, None, samples)


def test_a_faint_peak_before_a_cliff_beyond_the_end_of_the_test():
    model, scheme = lg.exponentiated_weibull(2, 0.7, 1), lg.TypeI(50, 0.5)
    assert_as_searched(model.family, scheme, lg.simulate(model, scheme, 500, seed=0))


@pytest.mark.slow
def test_a_peak_between_the_last_failure_and_the_end_of_the_test():
    model = own("odd_weibull", "1 - 1/(1 + (exp((x/s)**a) - 1)**b)", "abs")(4, 0.2, 10)
    scheme = lg.TypeI(40, model.ppf(0.45))
    fits = assert_as_searched(model.family, scheme, lg.simulate(model, scheme, 384, seed=210)[:192])
    assert fits.theta[69] == pytest.approx([166.65, 0.004421, 7.3418], rel=1e-3)  # by SciPy


def test_a_single_fit_finds_the_cliff_of_a_real_shape():
    """As q -> -inf and sigma -> 0, the generalised gamma becomes a Pareto."""
    model = lg.generalized_gamma(1, 0.5, 0.6)
    end = model.ppf(0.45)
    draws = lg.simulate(model, lg.TypeI(40, end), 384, seed=210)
    for sample in (draws[i] for i in (57, 154, 245, 276, 345)):
        times = sample.lower[sample.lower == sample.upper]
        first, failures = times.min(), len(times)
        power = failures / (np.log(times / first).sum() + (40 - failures) * np.log(end / first))
        pareto = failures * (np.log(power) - 1) - np.log(times).sum()
        assert lg.fit(model.family, sample, limit=True).loglik == pytest.approx(pareto, abs=1e-3)


def test_a_cliff_that_is_near_a_station_in_all_but_the_shapes():
    model, scheme = lg.exponentiated_weibull(0.272, 2.754, 0.974), lg.Progressive([5, *[0] * 13, 3])
    assert_as_searched(model.family, scheme, lg.simulate(model, scheme, 256, seed=214)[:64])


def test_an_early_failure_with_a_peak_of_its_own():
    model = own("gamma_gompertz", "1 - (b/(b - 1 + exp(c*x)))**k", "bck")(20, 0.01, 0.5)
    draws = np.sort(model.ppf(np.random.default_rng(5).random((64, 20))))
    fits = assert_as_searched(model.family, lg.Complete(20), draws)
    assert fits.loglik[10] == pytest.approx(-136.652, abs=1e-3)  # by mpmath


@pytest.mark.parametrize("origin", [0, 1e4])
def test_a_single_fit_finds_a_cliff_whatever_the_origin_of_time(origin):
    """As a and s -> 0, this generalised logistic becomes an exponential that is reflected."""
    ranges = {"m": "real", "s": "positive", "a": "positive"}
    cdf = "(1 + exp(-(x - m)/s))**(-a)"
    family = lg.define("skewed", cdf=cdf, support=["-inf", "inf"], parameters=ranges)
    for times in lg.simulate(family(origin, 20, 0.6), lg.Complete(12), 128, seed=0):
        reflected = -12 * (np.log((times[-1] - times).mean()) + 1)
        assert lg.fit(family, times, limit=True).loglik > reflected - 0.01


def test_samples_that_are_unlike_the_pilots_or_invalid():
    rng, family = np.random.default_rng(4), dagum()
    lives = [family(3, 0.7, 2).ppf(rng.random(150)) for _ in range(40)]
    for size in (6, 12, 40, 150) * 14:
        truth = family(*np.exp(rng.uniform([-1, -1.5, -9], [2.5, 1.5, 9])))
        lives.append(truth.ppf(rng.random(size)))
    lives[50], lives[51] = np.ones(5), np.append(lives[51], -1)
    fits = assert_as_searched(family, None, [lg.Sample(each, each) for each in lives])
    assert fits.status[50:52].tolist() == [lg.Status.TIED, lg.Status.OUTSIDE]


def test_the_cliff_of_a_dagum_is_a_power_law():
    """Where that beats the peak, no climb from the peak's side of the valley would find it."""
    model, scheme = MODELS["dagum"](), lg.Complete(50)
    draws = lg.simulate(model, scheme, 320, seed=1)
    fits = lg.fit_many(model.family, scheme, draws)
    ends = draws[:, -1:]
    powers = -1 / np.log(draws / ends).mean(axis=1, keepdims=True)
    cliffs = stats.powerlaw.logpdf(draws, powers, scale=ends).sum(axis=1)
    assert (fits.loglik > cliffs)[fits.ok].all()
    heights = lg.fit_many(model.family, scheme, draws[~fits.ok], limit=True).loglik
    assert (np.abs(heights - cliffs[~fits.ok]) < 1e-3).sum() >= 3


@pytest.mark.slow
def test_a_single_fit_finds_the_cliff_that_a_shape_makes_through_its_log():
    """As a -> inf and b -> 0, this family becomes a half-logistic that starts at a threshold."""
    family, scheme = flexible("half_logistic_ge"), lg.Complete(30)
    for times in lg.simulate(family(1.9, 1.9, 1.1), scheme, 24, seed=5):
        _, scale = stats.halflogistic.fit(times, floc=times[0] * (1 - 1e-12))
        shifted = stats.halflogistic.logpdf(times, times[0], scale).sum()
        assert lg.fit(family, times, limit=True).loglik > shifted - 0.2  # it is a slow limit
