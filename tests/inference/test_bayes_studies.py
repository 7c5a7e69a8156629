"""The rough posteriors of a study, against exact ones and those that are integrated in full."""

import numpy as np
import pytest
from scipy import special, stats

import lifegen as lg
from lifegen.inference import bayes_trials
from lifegen.support.parallel import chunk_seeds

SCHEME, RUNS = lg.TypeII(20, 14), 300
PRIOR = {"shape": stats.gamma(2), "scale": stats.gamma(2, scale=5)}


@pytest.fixture
def in_full(monkeypatch):
    """The runs that are integrated in full."""
    calls, integrate = [], bayes_trials.integrate
    monkeypatch.setattr(bayes_trials, "integrate", lambda *a: calls.append(a) or integrate(*a))
    return calls


def both_ways(monkeypatch, *arguments, **options):
    rough = lg.study(*arguments, **options)
    monkeypatch.setattr(bayes_trials, "_FEW_RUNS", 10**6)
    return rough, lg.study(*arguments, **options)


def test_a_normal_sample_against_its_exact_posterior(in_full):
    """Under the default prior the mean has a t distribution, and the variance an inverse gamma."""
    model, scheme, n = lg.normal(5, 2), lg.Complete(12), 12
    mean, sd = model.family.parameters
    study = lg.study(model, scheme, ["bayes", "median"], RUNS, 1, intervals="hpd")
    assert len(in_full) < 10
    draws = lg.simulate(model, scheme, RUNS, chunk_seeds(1)(0))
    centres, spreads = draws.mean(axis=1), draws.std(axis=1, ddof=1)
    factor = np.sqrt((n - 1) / 2) * np.exp(
        special.gammaln(n / 2 - 1) - special.gammaln((n - 1) / 2)
    )
    exact = {
        ("bayes", mean): centres,
        ("median", mean): centres,
        ("bayes", sd): spreads * factor,
        ("median", sd): spreads * np.sqrt((n - 1) / stats.chi2.median(n - 1)),
    }
    for (method, name), estimates in exact.items():
        errors = estimates - model.params[name]
        for found, each in ((study.bias, errors), (study.mse, errors**2)):
            assert abs(found[method][name] - each.mean()) < 0.1 * stats.sem(each)
    lengths = 2 * stats.t.ppf(0.975, n - 1) * spreads / np.sqrt(n)
    for kind in ("equal", "hpd"):
        length = study.intervals["bayes"][kind][mean].length
        assert abs(length - lengths.mean()) < 0.1 * stats.sem(lengths)


@pytest.mark.parametrize(
    ("model", "prior"),
    [
        (lg.weibull(1, 10), PRIOR),
        (lg.gamma(2, 3), PRIOR),
        (lg.burr12(2, 1.5, 3), {"c": stats.gamma(4), "k": stats.gamma(3), "scale": stats.gamma(4)}),
    ],
    ids=["weibull", "gamma", "burr12"],
)
@pytest.mark.wide
def test_each_estimator_and_target(model, prior, monkeypatch, in_full):
    methods = ["bayes", "median", lg.Linex(0.5), lg.GeneralEntropy(0.5)]
    options = {"prior": prior, "quantities": [lg.Survival(2), lg.Quantile(0.1)]}
    rough, full = both_ways(monkeypatch, model, SCHEME, methods, 16, 2, **options)
    assert len(in_full) < 16 + 6
    for method, biases in full.bias.items():
        for name, bias in biases.items():
            error = np.nan_to_num(0.1 * full.bias_se[method][name])
            assert rough.bias[method][name] == pytest.approx(bias, rel=0, abs=error, nan_ok=True)
    assert np.isfinite(list(full.bias["linex(0.5)"].values())).all()


def test_an_expectation_that_no_run_has(monkeypatch, in_full):
    """exp(scale/2) outgrows the prior's exp(-scale/5), though no rough point is so far out."""
    arguments = lg.weibull(3, 1), SCHEME, ["bayes", lg.Linex(-0.5)], 16, 3
    rough, full = both_ways(monkeypatch, *arguments, prior=PRIOR)
    assert len(in_full) < 16 + 6
    for study in (rough, full):
        assert np.isnan(study.bias["linex(-0.5)"]["scale"])
        assert np.isfinite([study.bias["linex(-0.5)"]["shape"], study.bias["bayes"]["scale"]]).all()


def test_an_expectation_that_some_runs_lack(monkeypatch):
    rough, full = both_ways(monkeypatch, lg.weibull(1.5, 10), SCHEME, "bayes", 24, 4)
    for study in (rough, full):
        assert "no posterior expectation of scale in 10 runs" in str(study)
    assert rough.bias["bayes"] == pytest.approx(full.bias["bayes"], abs=0.01)


def test_runs_with_no_posterior(monkeypatch):
    rough, full = both_ways(monkeypatch, lg.exponential(1), lg.TypeI(4, 0.5), "median", 60, 5)
    assert rough.reasons == full.reasons != {"median": {}}
    assert rough.median["median"] == pytest.approx(full.median["median"], rel=0.01)


def test_a_likelihood_that_levels_off_far_from_its_mode(monkeypatch):
    """A Gompertz tends to an exponential, so the default prior leaves no posterior."""
    arguments = lg.gompertz(0.02, 10), lg.Complete(40), "median", 12, 1
    rough, full = both_ways(monkeypatch, *arguments)
    assert rough.reasons == full.reasons != {"median": {}}


def test_a_prior_in_conflict_with_the_lives():
    """It makes a second mode, with a wide sigma. The marginal of mu is the prior times a t."""
    model, scheme, prior = lg.lognormal(0, 0.3), lg.Complete(10), stats.norm(7, 1)
    study = lg.study(model, scheme, "bayes", 24, 1, prior={"mu": prior})
    logs = np.log(lg.simulate(model, scheme, 24, chunk_seeds(1)(0)))
    mus = np.linspace(-3, 14, 8001)
    weights = prior.pdf(mus) * ((logs[:, :, None] - mus) ** 2).sum(axis=1) ** -5.0
    means = weights @ mus / weights.sum(axis=1)
    assert abs(study.bias["bayes"]["mu"] - means.mean()) < 0.1 * stats.sem(means)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
def test_a_spike_in_a_prior(in_full):
    parts = [stats.Normal(mu=0, sigma=5), stats.Normal(mu=0.6, sigma=0.01)]
    lg.study(lg.normal(0, 1), lg.Complete(10), "median", 12, 1, prior={"loc": stats.Mixture(parts)})
    assert len(in_full) == 12


@pytest.mark.parametrize("n", [2, 4, 30])
def test_the_intervals_of_a_conjugate_posterior(n):
    """They are within a tenth of the Monte Carlo error of a study of 10,000 runs."""
    model, scheme = lg.exponential(1), lg.Complete(n)
    study = lg.study(model, scheme, "median", RUNS, 1, intervals="hpd")
    totals = lg.simulate(model, scheme, RUNS, chunk_seeds(1)(0)).sum(axis=1)
    lows, posterior = np.linspace(0, 0.05, 5001), stats.invgamma(n)
    lengths = posterior.ppf(lows + 0.95) - posterior.ppf(lows)
    for kind, length in (("equal", lengths[2500]), ("hpd", lengths.min())):
        found = study.intervals["median"][kind]["scale"].length
        assert abs(found / length - totals.mean()) < 0.1 * totals.std() / 100


def test_tails_too_heavy_for_rough_points(in_full):
    lg.study(lg.weibull(1.5, 10), lg.TypeII(20, 5), "median", 12, 1)
    assert len(in_full) == 12


def test_an_accelerated_test(monkeypatch, in_full):
    truth = lg.Accelerated(lg.lognormal(5, 0.6), {"log(volts)": -2}, {"volts": 1})
    plan = lg.StressPlan.given(truth, {"volts": [2, 3, 4]}, [12] * 3, 60)
    rough, full = both_ways(monkeypatch, truth, plan, "median", 16, 6)
    assert len(in_full) < 16 + 6
    for name, bias in full.bias["median"].items():
        assert abs(rough.bias["median"][name] - bias) < 0.1 * full.bias_se["median"][name]
