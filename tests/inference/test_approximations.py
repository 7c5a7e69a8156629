"""Lindley's and Tierney and Kadane's approximations, and balanced losses."""

import itertools
import json
import pickle

import mpmath as mp
import numpy as np
import pytest
from flexible import complete, flexible, lives
from scipy import optimize, stats

import lifegen as lg
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.inference.experiments.one_sample import SampleExperiment
from lifegen.inference.studies import estimators_for, subject_of
from support import ROOT, user_family

BURR, SCHEME = lg.burr12(2, 1.5, 10), lg.TypeII(30, 24)
PRIOR = {name: stats.gamma(4, scale=value / 4) for name, value in BURR.params.items()}
METHODS = ("lindley", "tierney-kadane")
pytestmark = pytest.mark.filterwarnings("ignore:.*is unreliable")


def burr_fits(count):
    samples = map(SCHEME.sample, lg.simulate(BURR, SCHEME, 3 * count, seed=5))
    fits = (lg.fit("burr12", each, limit=True) for each in samples)
    return itertools.islice((fit for fit in fits if not fit.at_limit), count)


def burr_loglik(sample):
    rows = list(zip(*(x.tolist() for x in (sample.lower, sample.upper, sample.count)), strict=True))

    def loglik(c, k, scale):
        total = 0
        for t, upper, count in rows:
            odds = (t / scale) ** c
            total -= count * k * mp.log1p(odds)
            total += mp.log(c * k / t * odds / (1 + odds)) if t == upper else 0
        return total

    return loglik


def log_prior(*theta):
    return sum(3 * mp.log(x) - 4 * x / mean for x, mean in zip(theta, BURR.theta, strict=True))


def survival(c, k, scale):
    return (1 + (8 / scale) ** c) ** -k


def derivatives(function, point, order):
    size, found = len(point), np.empty((len(point),) * order)
    for index in itertools.combinations_with_replacement(range(size), order):
        value = mp.diff(function, point, [index.count(j) for j in range(size)])
        for each in itertools.permutations(index):
            found[each] = value
    return found


def lindley(loglik, prior, point):
    """The textbook's sums, as a function of the integrand."""
    cov, third = np.linalg.inv(-derivatives(loglik, point, 2)), derivatives(loglik, point, 3)
    shift = cov @ (derivatives(prior, point, 1) + np.einsum("ijk,ij->k", third, cov) / 2)
    return lambda u: (
        float(u(*point))
        + derivatives(u, point, 1) @ shift
        + (derivatives(u, point, 2) * cov).sum() / 2
    )


def test_lindleys_is_the_textbook_formula():
    outcomes = set()
    for fit in burr_fits(5):
        mean = lindley(burr_loglik(fit.sample), log_prior, fit.theta)
        found = fit.approximate_posterior(PRIOR)
        with np.errstate(invalid="ignore"):
            cases = [
                ("k", "mean", mean(lambda c, k, s: k), np.inf),
                (lg.Survival(8), "mean", mean(survival), 1),
                ("c", lg.Linex(0.7), -np.log(mean(lambda c, k, s: mp.exp(-0.7 * c))) / 0.7, np.inf),
                ("scale", "entropy(2)", np.power(mean(lambda c, k, s: s**-2), -0.5), np.inf),
            ]
        for target, loss, want, most in cases:
            outcomes.add(is_valid := bool(0 < want < most))
            if is_valid:
                assert found.estimate(target, loss) == pytest.approx(want, rel=1e-5)
            else:
                with pytest.raises(lg.DataError, match=r"breaks down.*exact posterior"):
                    found.estimate(target, loss)
    assert outcomes == {True, False}


def test_lindleys_keeps_its_digits_on_the_flat_ridge_of_four_parameters():
    times = lives("glass_fibres")[3::4].tolist()
    fit = lg.fit(flexible("kumaraswamy_weibull"), complete(times))

    def loglik(a, b, k, s):
        total = 0
        for t in times:
            z = (t / s) ** k
            g = -mp.expm1(-z)
            total += (
                mp.log(a * b * k * z / t) - z + (a - 1) * mp.log(g) + (b - 1) * mp.log1p(-(g**a))
            )
        return total

    assert float(loglik(*fit.theta)) == pytest.approx(fit.loglik)
    mean = lindley(loglik, lambda *theta: -sum(map(mp.log, theta)), fit.theta)
    found = fit.approximate_posterior().estimate(lambda model: model.params["k"])
    assert found == pytest.approx(mean(lambda a, b, k, s: k), rel=1e-5)


def laplace(log_integrand, start):
    found = optimize.minimize(lambda x: -float(log_integrand(*np.exp(x))), np.log(start))
    point = np.exp(found.x)
    slopes, hessian = (derivatives(log_integrand, point.tolist(), order) for order in (1, 2))
    point = (point - np.linalg.solve(hessian, slopes)).tolist()
    hessian = derivatives(log_integrand, point, 2)
    return float(log_integrand(*point)) - np.linalg.slogdet(hessian)[1] / 2


def test_tierney_and_kadanes_is_a_ratio_of_laplace_integrals():
    fit = next(burr_fits(1))
    loglik, found = burr_loglik(fit.sample), fit.approximate_posterior(PRIOR, "tierney-kadane")
    total = laplace(lambda *x: loglik(*x) + log_prior(*x), fit.theta)

    def log_mean(exponent):
        return laplace(lambda *x: loglik(*x) + log_prior(*x) + exponent(*x), BURR.theta) - total

    want = np.exp(log_mean(lambda *x: mp.log(survival(*x))))
    assert found.estimate(lg.Survival(8)) == pytest.approx(want, rel=1e-5)
    assert found.estimate(lambda model: model.sf(8)) == pytest.approx(want, rel=1e-5)
    want = -log_mean(lambda c, k, s: -2 * k) / 2
    assert found.estimate("k", lg.Linex(2)) == pytest.approx(want, rel=1e-5)
    up, down = (log_mean(lambda c, k, s, t=t: t * (k - 1.5)) for t in (0.01, -0.01))
    signed = found.estimate(lambda model: model.params["k"] - 1.5)
    assert signed == pytest.approx((up - down) / 0.02, abs=1e-4)
    assert found.estimate("k", lg.Linex(1e-9)) == pytest.approx(signed + 1.5, abs=1e-4)


def test_a_normal_mean_with_a_fixed_spread_has_closed_forms():
    times = np.array([-3.1, -0.4, 0.2, -1.7, -2.2])
    mean, spread = lg.normal.parameters
    fit, prior = lg.fit("normal", complete(times), fixed={spread: 2}), {mean: stats.norm(1, 3)}
    variance = 1 / (5 / 4 + 1 / 9)
    exact = variance * (times.sum() / 4 + 1 / 9)
    found = fit.approximate_posterior(prior, "tierney-kadane")
    assert found.estimate(mean) == pytest.approx(exact)
    assert found.estimate(mean, lg.Linex(3)) == pytest.approx(exact - 1.5 * variance)
    assert found.estimate(spread) == pytest.approx(2)
    want = times.mean() + 4 / 5 * (1 - times.mean()) / 9
    assert fit.approximate_posterior(prior).estimate(mean) == pytest.approx(want)


@pytest.mark.parametrize("method", METHODS)
def test_regressions_and_modes_come_near_their_exact_posteriors(method):
    rng = np.random.default_rng(1)
    load = np.repeat([1.0, 2, 3], 30)
    times = 50 * np.exp(-0.7 * load) * rng.weibull(2, 90)
    regression = lg.regress("weibull", complete(times), "load", {"load": load}).at(load=0.5)
    modes = lg.fit_modes("weibull", complete(times), rng.choice(["seal", "wear"], 90))
    for fit, prior, targets in (
        (regression, {"scale": stats.gamma(9, scale=4)}, ["shape", "scale", "load"]),
        (modes, {"wear:shape": stats.gamma(4, scale=0.4)}, ["wear:shape", "seal:scale"]),
    ):
        exact, found = fit.posterior(prior), fit.approximate_posterior(prior, method)
        for target in (*targets, lg.Quantile(0.1)):
            sd = exact.sd(target)
            for loss in ("mean", lg.Balanced(0.4, lg.Linex(0.2 / sd))):
                assert abs(found.estimate(target, loss) - exact.estimate(target, loss)) < 0.03 * sd


@pytest.mark.parametrize("method", METHODS)
def test_what_breaks_down_is_an_error(method):
    times = lg.simulate(lg.weibull(3, 10), lg.Complete(15), seed=2)[0]
    fit = lg.fit("weibull", complete(times))
    gapped = stats.rv_histogram(([1, 0, 1], [0, 5, 6, 9]), density=False)
    for source, prior, words in (
        (lg.fit("lomax", complete(times), limit=True), None, "needs a peak"),
        (lg.fit(user_family("pareto"), fit.sample), None, "or an observation"),
        (fit, {"shape": stats.uniform(20, 1)}, "no weight to the MLE"),
        (fit, {"shape": gapped}, "has gaps"),
    ):
        with pytest.raises(lg.DataError, match=words):
            source.approximate_posterior(prior, method)
    found = pickle.loads(pickle.dumps(fit.approximate_posterior(method=method)))
    with pytest.raises(lg.DataError, match="only an expectation"):
        found.estimate("shape", "balanced(0.2, median)")
    table = found.estimates({"gap": lambda model: -model.params["shape"]}, "entropy(1)")
    assert np.isnan(table[0].estimate)
    assert "for a positive quantity" in str(table)
    by_spacings = lg.fit("weibull", fit.sample, "mps").approximate_posterior(method=method)
    assert by_spacings.estimate("shape") == pytest.approx(found.estimate("shape"))


def test_a_mode_at_the_end_of_a_range_is_no_mode():
    fit = lg.fit("weibull", complete(np.array([3.0, 5, 6, 8, 11])))
    prior = {"shape": stats.beta(1, 0.05, scale=1.05 * fit.params["shape"])}
    with pytest.raises(lg.DataError, match="no mode inside"):
        fit.approximate_posterior(prior, "tierney-kadane")


def test_lindleys_warns_where_its_correction_is_not_small():
    fit = next(burr_fits(1))
    with pytest.warns(RuntimeWarning, match="unreliable"):
        fit.approximate_posterior({"c": stats.norm(9, 1)}).estimate("c")


def test_balanced_estimates_minimise_their_losses():
    """The exponential's scale has an inverse gamma posterior."""
    times = np.array([0.4, 1.1, 1.9, 2.5, 4.2, 7.0])
    (name,), mle = lg.exponential.parameters, times.mean()
    posterior = lg.posterior("exponential", complete(times), {name: stats.invgamma(3, scale=30)})
    values = stats.invgamma(9, scale=30 + times.sum()).ppf((np.arange(20_000) + 0.5) / 20_000)
    for weight, (loss, cost) in itertools.product(
        (0, 0.1, 0.3, 0.7),
        (
            ("mean", lambda d, x: (d - x) ** 2),
            ("median", lambda d, x: np.abs(d - x)),
            ("linex(0.8)", lambda d, x: np.exp(0.8 * (d - x)) - 0.8 * (d - x)),
            ("entropy(2)", lambda d, x: (d / x) ** 2 - 2 * np.log(d / x)),
        ),
    ):
        want = optimize.minimize_scalar(
            lambda d, w=weight, cost=cost: w * cost(d, mle) + (1 - w) * cost(d, values).mean(),
            bounds=(1, 9),
        ).x
        text = f"balanced({weight}, {loss})"
        assert posterior.estimate(name, text) == pytest.approx(want, rel=1e-3)
        assert posterior.error(name, text) < 0.01


@pytest.mark.parametrize("loss", ["balanced(2)", "balanced(0.5, balanced(0.5))", "linex(1, 2)"])
def test_bad_losses_are_refused(loss):
    with pytest.raises(lg.DataError, match=r"weight is|loss is"):
        lg.study(BURR, SCHEME, [loss])


def test_a_balanced_loss_needs_an_mle():
    posterior = lg.posterior("burr12", lg.Sample([4.0], [np.inf], [9]), PRIOR, size=500)
    with pytest.raises(lg.NoMaximumError, match="balanced loss needs the MLE"):
        posterior.estimate("c", lg.Balanced(0.5))


def test_each_run_of_a_study_has_the_estimate_of_its_own_fit():
    likelihood = SampleLikelihood(lg.burr12, complete(np.ones(1)), lg.burr12.held({}))
    experiment = SampleExperiment(likelihood, SCHEME)
    subject = subject_of(likelihood, BURR.theta, [lg.Survival(8)], 0.95)
    methods = [lg.Lindley(), lg.TierneyKadane("balanced(0.3, linex(0.5))")]
    (estimators,), runs = (
        estimators_for(subject, experiment, methods, [], PRIOR),
        experiment.draw(BURR.theta, 24, 1),
    )
    with np.errstate(all="ignore"):
        tallies = estimators.apply(subject, runs, None, 24)
    fits = [lg.fit("burr12", sample, limit=True) for sample in runs.batch]
    for method in methods:
        assert tallies.lost[str(method)] == {"LIMIT": sum(fit.at_limit for fit in fits)}
        for fit, found in zip(fits, tallies.by_interval[str(method), "none"][1][0].T, strict=True):
            want = [np.nan] * 4
            if not fit.at_limit:
                own = fit.approximate_posterior(PRIOR, method.name)
                rows = own.estimates([*PRIOR, lg.Survival(8)], method.loss)
                want = [row.estimate for row in rows]
            assert found == pytest.approx(want, rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("size", [6, 200])  # whole posteriors, and rough ones
def test_a_balanced_estimator_lies_between_the_mle_and_the_bayes_one(size):
    prior = {"shape": stats.gamma(20, scale=0.15), "scale": stats.gamma(20, scale=0.2)}
    methods = ["mle", "bayes", "median", lg.Balanced(0.25), "balanced(0.6, median)"]
    methods += ["balanced(0, median)", "balanced(0.1, median)"]
    bias = lg.study(lg.weibull(2, 3), lg.TypeII(20, 15), methods, size, 1, prior=prior).bias
    mle, mean, median, *balanced = (each["shape"] for each in bias.values())
    assert balanced[:3] == pytest.approx([0.25 * mle + 0.75 * mean, mle, median])
    assert mle < balanced[3] < median


def test_methods_with_no_interval_print_calmly():
    methods = ["mle", "lindley", "tierney-kadane(linex(0.5))", "balanced(0.5)"]
    study = lg.study(BURR, SCHEME, methods, 12, 1, prior={"firm": PRIOR})
    text, frame = str(study), study.to_frame()
    assert study.failed["lindley [firm]"] == study.failed["balanced(0.5) [firm]"]
    assert study.failed["lindley [firm]"] == study.failed["mle"] > 0
    assert "no interval: lindley [firm], tierney-kadane(linex(0.5)) [firm]" in text
    assert "no standard error" not in text
    assert "no interval for" not in text
    assert frame[frame.method == "lindley [firm]"].coverage.isna().tolist() == [True] * 3
    estimates, _, intervals = study.to_latex().partition("intervals from")
    assert ["lindley {[}firm{]} &" in each for each in (estimates, intervals)] == [True, False]
    assert len(study.plot().get_legend().get_texts()) == 4
    with pytest.raises(lg.DataError, match="credible interval needs"):
        lg.study(BURR, SCHEME, ["lindley"], intervals="hpd")


def test_the_commands(cli):
    data = ROOT / "examples" / "data" / "fans.csv"
    options = "--approximation", "tierney-kadane", "--loss", "balanced(0.5)", "--json"
    rows = json.loads(cli("posterior", "weibull", data, "--fixed", "shape=1", *options)[1])["rows"]
    found = lg.fit("weibull", data, fixed={"shape": 1}).approximate_posterior(None, options[1])
    assert rows[0]["estimate"] == pytest.approx((found.estimate("scale") + rows[0]["mle"]) / 2)
    command = "study", "weibull", "shape=2", "scale=3", "--scheme", "Complete(20)", "--size", "20"
    facts = json.loads(
        cli(*command, "--methods", "mle,lindley(balanced(0.5, linex(1)))", "--json")[1]
    )
    assert facts["coverage"]["lindley(balanced(0.5, linex(1)))"] == {"shape": None, "scale": None}
