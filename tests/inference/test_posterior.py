"""Posteriors, against conjugate forms and independent integrals."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import lifegen as lg
from support import reference, simulated_samples, user_family

CASES = reference("estimators")["bayes"]
SAMPLE = lg.Progressive(CASES[0]["removals"]).sample(CASES[0]["times"])
GAMMAS = {"shape": stats.gamma(2), "scale": stats.gamma(2, scale=5)}
NO_FAILURES = lg.TypeI(10, 50).sample([])


def drawn(model, scheme, seed=1):
    return simulated_samples(model, scheme, 1, seed)[0]


@pytest.fixture(scope="module")
def weibull():
    return lg.posterior("weibull", SAMPLE, GAMMAS)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["family"])
def test_the_reference_posteriors(case):
    prior = {k: getattr(stats, v["scipy"])(**v["args"]) for k, v in case["prior"].items()}
    post = lg.posterior(
        case["family"], lg.Progressive(case["removals"]).sample(case["times"]), prior
    )
    for name, want in case["posterior"].items():
        near = {"abs": 0.02 * want["sd"]}
        assert post.estimate(name) == pytest.approx(want["mean"], **near)
        assert post.sd(name) == pytest.approx(want["sd"], **near)
        assert post.interval(name) == pytest.approx(want["interval"], **near)
        assert post.interval(name, method="hpd") == pytest.approx(want["hpd"], **near)
        linex = post.estimate(name, lg.Linex(want["linex"]["c"]))
        assert linex == pytest.approx(want["linex"]["estimate"], **near)
    survival = post.estimate(lg.Survival(case["times"][-1]))
    assert survival == pytest.approx(case["survival_at_last_time"], abs=2e-4)


def test_the_exponential_against_its_conjugate_form():
    sample = lg.TypeII(8, 4).sample([3, 7, 12, 20])
    post = lg.posterior("exponential", sample, {"scale": stats.invgamma(2, scale=30)})
    exact = stats.invgamma(6, scale=152)
    assert (post.estimate("scale"), post.sd("scale")) == pytest.approx((30.4, 15.2), 1e-4)
    assert post.estimate("scale", "median") == pytest.approx(exact.median(), 1e-4)
    assert post.estimate(lg.Mean()) == pytest.approx(30.4, 1e-3)
    assert post.estimate(lambda model: model.hazard(1)) == pytest.approx(6 / 152, 1e-3)
    assert post.estimate(lg.Survival(9)) == pytest.approx((152 / 161) ** 6, 1e-5)
    entropy = 152 * (special.gamma(6.5) / special.gamma(6)) ** -2
    assert post.estimate("scale", lg.GeneralEntropy(0.5)) == pytest.approx(entropy, 1e-5)
    assert post.estimate("scale", lg.Linex(1e-13)) == pytest.approx(30.4, 1e-4)
    assert post.interval("scale", 0.9, side="lower") == pytest.approx(
        (exact.ppf(0.1), np.inf), 1e-3
    )
    low = optimize.brentq(lambda p: np.diff(exact.pdf(exact.ppf([p, p + 0.9])))[0], 1e-6, 0.09)
    assert post.interval("scale", 0.9, "hpd") == pytest.approx(exact.ppf([low, low + 0.9]), 2e-3)


@pytest.mark.parametrize("n", [4, 12])
def test_stated_errors_hold_under_the_default_prior(n):
    """The mean is then a t variable, and the variance an inverse gamma one."""
    times = np.sort(np.random.default_rng(n).normal(50, 4, n))
    squares = n * times.var()
    loc = stats.t(n - 1, times.mean(), np.sqrt(squares / n / (n - 1)))
    variance = stats.invgamma((n - 1) / 2, scale=squares / 2)
    for seed in range(3):
        first, second = lg.posterior("normal", lg.Complete(n).sample(times), seed=seed).estimates()
        assert first[1:6] == pytest.approx(
            [loc.mean(), loc.std(), *loc.ppf([0.5, 0.025, 0.975])], abs=3 * first.error
        )
        want = np.sqrt(variance.ppf([0.5, 0.025, 0.975]))
        assert second[3:6] == pytest.approx(want, abs=3 * second.error)
        assert first.error < 0.06 * loc.std()


@pytest.mark.parametrize(
    ("family", "sample", "words"),
    [
        ("exponential", NO_FAILURES, "scale -> inf"),
        ("lognormal", NO_FAILURES, "mu -> inf"),
        ("weibull", lg.TypeI(10, 50).sample([20]), "scale -> inf"),
        ("weibull", lg.Complete(3).sample([2, 2, 2]), "proper prior"),
        # These level off at a limiting family, although each has an MLE.
        ("inverse_gaussian", SAMPLE, "mean -> inf"),
        ("weibull3", drawn(lg.weibull(1.5, 100), lg.TypeII(30, 20)), "loc -> -inf"),
    ],
)
def test_an_improper_posterior_is_an_error(family, sample, words):
    with pytest.raises(lg.DataError, match=f"improper.*{words}"):
        lg.posterior(family, sample)


def test_proper_priors_can_leave_a_posterior_improper():
    """Three tied first failures make the likelihood too steep at the threshold to integrate."""
    prior = GAMMAS | {"loc": stats.uniform(0, 10)}
    with pytest.raises(lg.DataError, match=r"improper.*loc -> 2"):
        lg.posterior("weibull3", lg.Complete(6).sample([2, 2, 2, 3, 5, 9]), prior)


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_moments_exist_just_when_they_should(failures):
    """The scale is an inverse gamma variable, with moments below the number of failures."""
    post = lg.posterior("exponential", lg.TypeII(5, failures).sample([1, 2, 4][:failures]))
    (row,) = post.estimates()
    assert (np.isfinite(row.estimate), np.isfinite(row.sd)) == (failures > 1, failures > 2)
    assert ("does not exist" in str(post)) == (failures < 3)
    with pytest.raises(lg.DataError, match=r"does not exist.*scale -> inf"):
        post.estimate("scale", lg.Linex(-0.5))


def test_each_integrand_has_its_own_tail(weibull):
    assert weibull.estimate("scale", lg.Linex(-0.1)) > weibull.estimate("scale")
    for target, loss, course in [
        ("scale", lg.Linex(-0.3), "scale -> inf"),  # the prior falls as exp(-0.2 scale)
        (lg.Quantile(0.9), "mean", "shape -> 0"),  # it grows as 2.3**(1/shape)
        (lg.Mean(), "mean", "shape -> 0"),
        ("shape", lg.GeneralEntropy(11), "shape -> 0"),
    ]:
        with pytest.raises(lg.DataError, match=f"does not exist.*{course}"):
            weibull.estimate(target, loss)
    assert weibull.interval(lg.Quantile(0.9))[1] < np.inf


def test_an_integrand_may_diverge_off_the_posteriors_own_ridges(weibull):
    """As the scale grows the posterior's shape falls, and the B10 life with it; but not all do."""
    post = lg.posterior(
        "weibull", lg.TypeI(8, 60).sample([22, 24, 52.6]), {"shape": stats.gamma(2)}
    )
    for each, loss in ((post, "mean"), (weibull, lg.Linex(-0.5))):
        with pytest.raises(lg.DataError, match="does not exist"):
            each.estimate(lg.Quantile(0.1), loss)
    assert (
        0
        < post.estimate(lg.Quantile(0.1), lg.Linex(0.5))
        < post.estimate(lg.Quantile(0.1), "median")
    )


def test_a_mean_life_that_is_infinite_far_out_has_no_mean():
    sample = drawn(lg.loglogistic(6, 10), lg.Complete(150))
    with pytest.raises(lg.DataError, match="does not exist"):
        lg.posterior("loglogistic", sample, GAMMAS).estimate(lg.Mean())
    post = lg.posterior("loglogistic", sample, GAMMAS | {"shape": stats.uniform(2, 10)})
    assert post.estimate(lg.Mean()) == pytest.approx(
        lg.fit("loglogistic", sample).model.mean(), 0.01
    )


def test_no_failures_with_a_fixed_shape():
    prior = stats.gamma(2, scale=100)
    post = lg.posterior("weibull", NO_FAILURES, {"scale": prior}, {"shape": 2})
    mass, mean = (
        integrate.quad(lambda s, k=k: s**k * prior.pdf(s) * np.exp(-25_000 / s**2), 0, np.inf)[0]
        for k in (0, 1)
    )
    assert post.estimate("scale") == pytest.approx(mean / mass, 1e-5)
    assert (post.estimate("shape"), post.sd("shape"), post.interval("shape")) == (2, 0, (2, 2))
    heavy = lg.posterior("weibull", NO_FAILURES, {"scale": stats.halfcauchy(0, 99)}, {"shape": 2})
    with pytest.raises(lg.DataError, match="does not exist"):
        heavy.estimate("scale")


def test_cutoffs_and_fractional_counts():
    sample, prior = lg.Sample([2, 5], [2, 5], [1.5, 2], cutoff=[9, 9]), stats.gamma(2, scale=5)
    scale = np.linspace(0.01, 200, 40_000)
    weights = prior.pdf(scale) * np.exp(-13 / scale) * (-scale * np.expm1(-9 / scale)) ** -3.5
    post = lg.posterior("exponential", sample, {"scale": prior})
    assert post.estimate("scale") == pytest.approx(weights @ scale / weights.sum(), 1e-4)


def test_a_threshold_with_no_mle_against_plain_importance_sampling():
    sample = lg.Complete(8).sample([5.1, 5.2, 5.6, 6.3, 7.9, 9.4, 14, 23])
    with pytest.raises(lg.NoMaximumError):
        lg.fit("weibull3", sample)
    prior = {"shape": stats.uniform(0.6, 2), "scale": stats.gamma(4), "loc": stats.uniform(3, 9)}
    rng = np.random.default_rng(1)
    shape, scale = (prior[name].rvs((400_000, 1), rng) for name in ("shape", "scale"))
    root = rng.random(shape.shape)
    loc = 5.1 - 2.1 * root**2
    weights = stats.weibull_min.pdf(sample.lower, shape, loc, scale).prod(axis=1) * root[:, 0]
    post = lg.posterior("weibull3", sample, prior)
    for name, values in zip(prior, (shape, scale, loc), strict=True):
        want = weights @ values[:, 0] / weights.sum()
        assert post.estimate(name) == pytest.approx(want, abs=0.02 * post.sd(name))
    assert post.interval("loc", method="hpd")[1] == 5.1


def test_a_kink_against_a_grid():
    times = np.array([1.2, 2.0, 2.9, 3.1, 4.8, 7.0])
    family = user_family("laplace")
    post = lg.posterior(family, lg.Complete(6).sample(times))
    loc = np.linspace(-200, 200, 400_001)
    distance = np.abs(times - loc[:, None]).sum(axis=1)  # the scale integrates out
    weights = distance**-6 / (distance**-6).sum()
    means = [post.estimate(name) for name in family.parameters]
    assert means == pytest.approx([weights @ loc, weights @ distance / 5], 1e-3)


def test_scipys_new_distributions_are_priors_and_posteriors_pickle(tmp_path):
    if not hasattr(stats, "make_distribution"):
        pytest.skip("this SciPy has only frozen distributions")
    new = {"mu": stats.Normal(mu=2, sigma=1), "sigma": stats.make_distribution(stats.gamma)(a=2)}
    post = lg.posterior("lognormal", SAMPLE, new)
    old = lg.posterior("lognormal", SAMPLE, {"mu": stats.norm(2, 1), "sigma": stats.gamma(2)})
    assert post.estimate("sigma") == pytest.approx(old.estimate("sigma"), 1e-3)
    assert str(pickle.loads(pickle.dumps(post))) == str(post)
    for save in (post.save, lambda path: lg.save(post, path)):
        with pytest.raises(lg.DataError, match=r"cannot be saved as JSON.*[Pp]ickle"):
            save(tmp_path / "posterior.json")


@pytest.mark.parametrize(
    ("prior", "fixed", "words"),
    [
        ({"shape": stats.gamma}, None, "with its parameters"),
        ({"shape": stats.poisson(2)}, None, "continuous"),
        ({"shape": stats.gamma([1, 2])}, None, "Give one"),
        ({"shape": 2.0}, None, "is a float"),
        ({"shape": stats.gamma(-1)}, None, "invalid parameters"),
        ({"shape": stats.uniform(-5, 2)}, None, "no weight to its range"),
        ({"rate": stats.gamma(2)}, None, "not a parameter"),
        (stats.gamma(2), None, "Give a dict"),
        (GAMMAS, {"shape": 1}, "has a prior too"),
        (None, {"shape": 1, "scale": 2}, "Leave one free"),
    ],
)
def test_bad_priors(prior, fixed, words):
    with pytest.raises(lg.DataError, match=words):
        lg.posterior("weibull", SAMPLE, prior, fixed)


def test_bad_requests(weibull):
    for call, words in [
        (lambda: weibull.estimate("shape", "mode"), "Use 'mean'"),
        (lambda: weibull.estimate(3), "function of a model"),
        (lambda: weibull.estimate(lambda model: "high"), "Give one real number"),
        (lambda: weibull.estimate(lambda m: m.theta[0] - 1, lg.GeneralEntropy(1)), "negative"),
        (lambda: weibull.interval("shape", method="wald"), "'hpd'"),
        (lambda: weibull.interval("shape", 95), "not a percentage"),
        (lambda: lg.Linex(0), "other than 0"),
        (lambda: lg.posterior("weibull", lg.Sample([-1, 2], [-1, 2])), "outside the support"),
    ]:
        with pytest.raises(lg.DataError, match=words):
            call()


def test_draws_and_the_plot(weibull):
    from matplotlib.figure import Figure

    assert weibull.draws(20_000, seed=1)["scale"].mean() == pytest.approx(10.4175, 0.01)
    x, density = weibull.plot("shape", Figure().add_subplot()).lines[0].get_data()
    assert integrate.trapezoid(density, x) == pytest.approx(1, abs=0.01)
    assert integrate.trapezoid(x * density, x) == pytest.approx(0.998, abs=0.01)


@pytest.mark.slow
def test_eight_parameters(tmp_path):
    """Seven normal parts of one mean: each has the same share of what the data add."""
    parts = "abcdefg"
    z = f"((x - ({' + '.join(parts)}))/s)"
    (tmp_path / "parts.toml").write_text(
        f'pdf = "exp(-{z}**2/2)/(s*sqrt(2*pi))"\ncdf = "erfc(-{z}/sqrt(2))/2"\n'
        'support = ["-inf", "inf"]\n[parameters]\n'
        + "".join(f'{name} = "real"\n' for name in parts)
        + 's = "positive"\n'
    )
    sample, spread = drawn(lg.normal(5, 1), lg.TypeII(9, 6)), stats.gamma(2)
    prior = dict.fromkeys(parts, stats.norm()) | {"s": spread}
    post = lg.posterior(tmp_path / "parts.toml", sample, prior)
    whole = lg.posterior("normal", sample, {"loc": stats.norm(0, 7**0.5), "scale": spread})
    assert post.estimate("c") == pytest.approx(whole.estimate("loc") / 7, abs=4 * post.error("c"))
    assert post.sd("c") ** 2 == pytest.approx(6 / 7 + whole.sd("loc") ** 2 / 49, 0.02)
    assert post.interval("s") == pytest.approx(whole.interval("scale"), 0.02)
    assert post.error("c") < 0.01


@pytest.mark.slow
def test_an_end_of_the_support_that_moves_with_two_parameters():
    positive = dict.fromkeys("ks", "positive")
    family = lg.define(
        "bounded", sf="(1 - k*x/s)**(1/k)", support=["0", "s/k"], parameters=positive
    )
    sample = drawn(family(0.8, 2), lg.Complete(30))
    prior, last = {"k": stats.gamma(2, scale=0.4), "s": stats.gamma(2)}, sample.lower.max()
    k = np.linspace(0.002, 4, 400)[:, None]
    end = last * (1 + np.exp(np.linspace(-25, 5, 300)))
    logs = (1 / k - 1) * np.log1p(-sample.lower / end[:, None]).sum(axis=1) - 30 * np.log(k * end)
    weights = np.exp(logs) * prior["k"].pdf(k) * prior["s"].pdf(k * end) * k * (end - last)
    post = lg.posterior(family, sample, prior)
    for name, values in (("k", k), ("s", k * end)):
        want = (weights * values).sum() / weights.sum()
        assert post.estimate(name) == pytest.approx(want, abs=0.02 * post.sd(name))
