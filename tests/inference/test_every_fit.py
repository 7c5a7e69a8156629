"""Each method of inference, on each kind of fit."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from lifegen.inference.experiments import experiment_of
from support import ROOT

B10, DATA = lg.Quantile(0.1), ROOT / "examples" / "data"
VOLTS = np.repeat([10.0, 20, 40], 3)
NINE = [2900, 1700, 2400, 610, 880, 420, 150, 260, 190]


def regression(family="weibull", times=NINE, **options):
    return lg.regress(family, lg.Sample(times, times), "log(volts)", {"volts": VOLTS}, **options)


def with_modes(scheme, seed=1):
    rng, truth = np.random.default_rng(seed), lg.weibull(2, 100)
    sample = scheme.sample(lg.simulate(truth, scheme, seed=rng)[0])
    return lg.fit_modes("weibull", sample, np.where(rng.random(len(sample)) < 0.4, "seal", "wear"))


@pytest.fixture(scope="module", params=["sample", "regression", "modes"])
def large(request):
    """A fit to so many units that all methods must agree. Its family has three parameters."""
    rng, n = np.random.default_rng(5), 600
    x = np.resize([0, 0.5, 1], n) * (request.param == "regression")
    lives = lg.burr12(3, 0.8, 100).ppf(rng.random(n)) * np.exp(-x / 2)
    other = 300 * rng.weibull(1.5, n) if request.param == "modes" else lives + 1
    first = np.minimum(lives, other)
    sample = lg.Sample.right_censored(np.minimum(first, 220), first < 220)
    if request.param == "modes":
        return lg.fit_modes(
            {"a": "burr12", "b": "weibull"}, sample, np.where(other < lives, "b", "a")
        )
    if request.param == "regression":
        return lg.regress("burr12", sample, "x", {"x": x}).at(x=0)
    return lg.fit("burr12", sample)


def vague(fit):
    names = fit.fitted().likelihood.names
    return {name: stats.lognorm(1.5) for name in names if name.endswith("k")}


@pytest.mark.slow
def test_all_methods_agree_on_a_large_sample(large):
    targets = [B10, lg.Hazard(80), lg.Survival(30, age=60)]
    want, posterior = large.intervals(targets, 0.8), large.posterior(vague(large))
    tables = [
        large.intervals(targets, 0.8, "wald"),
        large.intervals(targets, 0.8, "bootstrap", size=799),
    ]
    for k, (target, row) in enumerate(zip(targets, want, strict=True)):
        found = [table[k][3:] for table in tables] + [posterior.interval(target, 0.8)]
        np.testing.assert_allclose(found, [row[3:]] * 3, atol=0.45 * row.se)
    calibrated = large.interval(B10, 0.8, "calibrated", size=199)
    assert calibrated == pytest.approx(want[0][3:], abs=0.4 * want[0].se)


def test_a_function_is_a_target_like_any_other(large):
    for quantity, function in (
        (lg.Hazard(80), lambda model: model.hazard(80)),
        (lg.Quantile(0.5), lambda model: model.ppf(0.5)),
    ):
        want, found = large.intervals([quantity, function])
        assert found[1:] == pytest.approx(want[1:], rel=1e-5)
        plain = stats.norm(want.estimate, want.se).interval(0.95)  # its range is not known
        assert large.interval(function, method="wald") == pytest.approx(plain, rel=1e-5)


def test_each_kind_forecasts_is_tested_and_pickles(large):
    fleet = {"ages": [20, 100], "count": [300, 200]}
    by_fit, by_bayes = (lg.forecast(f, 40, **fleet) for f in (large, large.posterior(vague(large))))
    model = by_fit.model
    want = np.dot(fleet["count"], 1 - model.sf([60, 140]) / model.sf(fleet["ages"]))
    assert by_fit.expected == pytest.approx(want)
    assert by_bayes.rows[0] == pytest.approx(by_fit.rows[0], rel=0.03)
    assert lg.goodness_of_fit(large, 39).p_value > 0.025
    assert large.bic - large.aic == pytest.approx(len(large.fitted().point) * (np.log(600) - 2))
    assert pickle.loads(pickle.dumps(large)).interval(B10) == large.interval(B10)


def test_a_wrong_family_is_rejected_in_a_regression_and_in_modes():
    rng, x = np.random.default_rng(1), np.resize([0, 1], 200)
    times = np.exp(rng.laplace(size=200) + x)
    sample = lg.Sample(times, times)
    fits = lg.regress("weibull", sample, "x", {"x": x}), lg.fit_modes("weibull", sample, x)
    assert [lg.goodness_of_fit(fit, 99).p_value for fit in fits] == [0.01, 0.01]


def test_a_mode_that_is_left_out_still_acted_in_the_test():
    modes = with_modes(lg.TypeII(40, 30))
    whole, part = (lg.goodness_of_fit(each, 19) for each in (modes, modes.without("seal")))
    assert part.statistic == pytest.approx(whole.statistic)


def test_a_lognormal_regression_against_students_t():
    """Calibration, and the posterior under the default prior, are both exact here."""
    fit, line = regression("lognormal"), stats.linregress(np.log(VOLTS), np.log(NINE))
    exact = stats.t(7, line.slope, line.stderr).interval(0.95)
    found = fit.interval("log(volts)", method="calibrated", size=7999)
    assert found == pytest.approx(exact, abs=0.12 * line.stderr)
    assert fit.posterior().interval("log(volts)") == pytest.approx(exact, abs=0.05 * line.stderr)
    se = stats.linregress(np.log(VOLTS / 5), np.log(NINE)).intercept_stderr
    median = stats.t(7, line.intercept + line.slope * np.log(5), se).interval(0.95)
    found = fit.posterior().at(volts=5).interval(lg.Quantile(0.5))
    assert np.log(found) == pytest.approx(median, abs=0.05 * se)


def test_a_small_regression_says_that_its_intervals_are_too_narrow():
    use = regression().at(volts=5)
    assert "Method 'calibrated' corrects that" in use.intervals([B10]).notes[0]
    assert not use.intervals([B10], method="calibrated", size=39).notes


@pytest.mark.parametrize(
    ("runs", "size"), [(150, 39), pytest.param(3000, 79, marks=pytest.mark.slow)]
)
def test_a_calibrated_regression_keeps_its_level_with_nine_units(runs, size):
    use, kinds = regression().at(volts=5), ["likelihood", "calibrated"]
    covered = np.zeros(2)
    for seed, run in enumerate(regression().simulate(runs, seed=1)):
        fit = lg.regress("weibull", run.sample, "log(volts)", run.columns).at(volts=5)
        ends = [fit.interval(B10, method=kind, size=size, seed=seed) for kind in kinds]
        covered += [low <= use.estimate(B10) <= high for low, high in ends]
    error = np.sqrt(0.95 * 0.05 / runs)
    assert covered[1] / runs == pytest.approx(0.95, abs=2.5 * error)
    assert covered[0] < covered[1] - 0.03 * runs


def test_calibration_leaves_the_right_tails_of_a_lognormal_regression():
    """The chance beyond each bound is known exactly, from the noncentral t."""
    use = regression("lognormal").at(volts=5)
    line = stats.linregress(np.log(VOLTS / 5), np.log(NINE))
    shift = -stats.norm.ppf(0.1) * use.params["sigma"] * np.sqrt(9 / 7) / line.intercept_stderr
    ends = [use.interval(B10, method="calibrated", size=119, seed=seed) for seed in range(150)]
    below = stats.nct(7, shift).cdf((line.intercept - np.log(ends)) / line.intercept_stderr)
    assert (1 - below[:, 0] + below[:, 1]).mean() == pytest.approx(0.05, abs=0.005)


def test_each_kind_draws_the_same_runs_again(large):
    fitted, seed = large.fitted(), np.random.SeedSequence(1)
    experiment = experiment_of(fitted)
    first, again = (experiment.draw_alike(fitted.point, 3, seed, [0, 2]) for _ in range(2))
    np.testing.assert_array_equal(first.batch.lower, again.batch.lower)
    np.testing.assert_array_equal(first.fit().theta, again.fit().theta)


def test_a_level_at_which_all_failed_is_stopped_like_the_others():
    times = np.array([410, 620, 905, 1500, 1500, 150, 260, 380, 700, 1500, 31, 48, 75, 130, 190])
    sample, volts = lg.Sample.right_censored(times, times < 1500), np.repeat([20, 30, 45], 5)
    fit = lg.regress("limited(weibull)", sample, "log(volts)", {"volts": volts})
    runs = fit.simulate(100, seed=1)
    assert max(run.sample.lower[run.columns["volts"] == 45].max() for run in runs) == 1500
    assert lg.goodness_of_fit(fit, 39).p_value > 0.05


def test_bad_targets_and_sizes_are_refused_in_words():
    with pytest.raises(lg.DataError, match="Give one real number"):
        regression().at(volts=5).interval(lambda model: model.sf([1, 2]))
    for scheme in (lg.Complete(10**12), lg.TypeII(10**12, 10**9)):
        with pytest.raises(lg.DataError, match="the limit is 100,000,000"):
            lg.study(lg.weibull(2, 1), scheme, size=2)


def test_a_plot_shows_no_density_in_the_gaps_of_a_prior():
    prior = stats.rv_histogram(([1, 0, 3, 0, 2], [0.3, 0.7, 1.1, 1.3, 1.8, 3]), density=False)
    posterior = lg.posterior("weibull", NINE, {"shape": prior})
    x, heights = posterior.plot("shape").lines[0].get_data()
    assert np.interp([0.9, 1.5], x, heights).tolist() == [0, 0]
    assert np.trapezoid(heights, x) == pytest.approx(1, abs=0.01)


def test_exponential_modes_against_their_conjugate_posterior():
    times, names = np.array([3.0, 5, 8, 9, 14, 20, 21]), list("aababba")
    modes = lg.fit_modes("exponential", lg.Sample(times, times), names)
    posterior = modes.posterior({"a:scale": stats.invgamma(2, scale=30)})
    own = stats.invgamma(2 + 4, scale=30 + times.sum())
    assert posterior.interval("a:scale") == pytest.approx(own.interval(0.95), rel=5e-3)
    assert posterior.estimate(lg.Hazard(1)) == pytest.approx(6 / 110 + 3 / 80, rel=2e-3)


def test_a_posterior_forecast_against_its_exact_law():
    sample = lg.Sample.right_censored([12, 30, 41, 50], [1, 1, 1, 0], [1, 1, 1, 40])
    found = lg.forecast(lg.posterior("exponential", sample), 200, 0.9)
    rates = stats.gamma(3, scale=1 / 2083).ppf((np.arange(4000) + 0.5) / 4000)
    cdf = stats.binom.cdf(np.arange(41)[:, None], 40, -np.expm1(-200 * rates)).mean(axis=1)
    assert (found.low, found.high) == tuple(np.searchsorted(cdf, [0.05, 0.95]))
    assert found.expected == pytest.approx(40 * (1 - (2083 / 2283) ** 3), rel=0.01)


def test_modes_are_run_again_under_their_own_scheme():
    scheme = lg.Progressive([5, 0, 0, 3, *[0] * 10, 7])
    fitted = with_modes(scheme).fitted()
    runs = experiment_of(fitted).draw(fitted.point, 400, 1)
    for i in range(20):
        rows = runs.batch[i]
        assert (rows.failures, sorted(rows.count[rows.upper == np.inf])) == (15, [3, 5, 7])
    want = lg.simulate(with_modes(scheme).model, scheme, 400, 2)[:, -1]
    assert stats.ks_2samp(runs.batch.lower.max(axis=1), want).pvalue > 0.01


def test_a_study_of_modes_against_the_law_of_its_counts():
    truth = {"a": lg.exponential(100), "b": lg.exponential(50)}
    study = lg.study(truth, lg.TypeII(40, 30), size=2000, seed=1, quantities=[lg.Hazard(1)])
    error = study.bias_se["mle"]["hazard at 1"]
    assert study.bias["mle"]["hazard at 1"] == pytest.approx(0.03 / 29, abs=3 * error)
    assert "a:scale" in study.to_latex()


def test_a_study_of_a_regression_against_least_squares():
    fit = regression("lognormal")
    study = lg.study(fit, size=2000, seed=1, intervals=["likelihood"])
    want = fit.params["sigma"] ** 2 / (9 * np.log(VOLTS).var())
    assert study.variance["mle"]["log(volts)"] == pytest.approx(want, rel=0.1)
    level = stats.f(1, 7).cdf(7 * np.expm1(stats.chi2(1).ppf(0.95) / 9))
    found = study.intervals["mle"]["likelihood"]["log(volts)"]
    assert found.coverage == pytest.approx(level, abs=0.02)


@pytest.mark.parametrize("command", ["regress", "modes"])
def test_the_commands_reach_each_method(cli, command, tmp_path):
    if command == "regress":
        words = DATA / "motors.csv", "--terms", "arrhenius(temp)", "--use", "temp=150"
        fit = lg.regress("weibull", words[0], words[2]).at(temp=150)
    else:
        words, fit = (DATA / "pumps.csv",), lg.fit_modes("weibull", DATA / "pumps.csv")
    asked = "--hazard", 500, "--quantile", 0.5, "--age", 300, "--interval", "calibrated"
    more = "--size", 39, "--goodness", "--posterior", "--period", 400, "--save", tmp_path / "f.json"
    status, out, _ = cli(command, "weibull", *words, *asked, *more, "--json")
    assert status == 0
    printed = json.dumps(json.loads(out))
    targets = [lg.Quantile(0.5, age=300), lg.Hazard(500)]
    for number in (
        *fit.intervals(targets, method="calibrated", size=39)[1][1:],
        fit.estimate(targets[0]),
        lg.goodness_of_fit(fit, 39).statistic,
        lg.forecast(fit.posterior(), 400).expected,
    ):
        assert repr(number)[:8] in printed
    use = words[3:]
    status, out, _ = cli("study", tmp_path / "f.json", *use, "--hazard", 500, "--size", 20)
    assert (status, "hazard at 500" in out) == (0, True)
