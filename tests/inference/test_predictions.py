"""The times of failures that a test did not see, and of those in a new sample."""

import json
import pickle

import numpy as np
import pytest
from flexible import complete, lives
from scipy import stats

import lifegen as lg
from support import ROOT, real_sample, reference, user_family

BURR = lg.burr12(2, 1.5, 10)
PRIOR = {name: stats.gamma(4, scale=value / 4) for name, value in BURR.params.items()}
SHARES = [0.025, 0.5, 0.975]
PROGRESSIVE = lg.Progressive([3, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 5])


def bounds(found):
    return [found.low, found.median, found.high]


def one_sample(model, scheme, seed=0):
    draws = lg.simulate(model, scheme, seed=seed)
    return draws[0] if isinstance(draws, lg.Batch) else scheme.sample(draws[0])


def test_the_reference():
    for case in reference("predictions"):
        sample = lg.TypeII(case["n"], len(case["times"])).sample(case["times"])
        fit, want = lg.fit(case["family"], sample), [case[k] for k in ("low", "median", "high")]
        assert bounds(lg.predict(fit.posterior(), case["rank"])) == pytest.approx(want, rel=0.015)
        assert bounds(lg.predict(fit, case["rank"])) == pytest.approx(want, rel=0.05)


def test_the_next_failure_of_an_exponential_has_an_f_distribution():
    sample = one_sample(lg.exponential(7), PROGRESSIVE)
    fit, times = lg.fit("exponential", sample), np.unique(sample.lower)
    waits = fit.theta[0] * stats.f(2, 24).ppf(SHARES)
    for source, error in ((fit.posterior(), 1e-4), (fit, 0.03)):
        for where, age, units in (
            ({}, times[-1], 5),
            ({"removed_at": float(f"{times[3]:g}")}, times[3], 4),
            ({"future": 30}, 0, 30),
        ):
            found = np.subtract(bounds(lg.predict(source, **where)), age)
            assert found == pytest.approx(waits / units, rel=error)


@pytest.mark.parametrize(
    "future",
    [PROGRESSIVE, lg.Progressive([2, 5, 1], 3), lg.MultiplyTypeII(9, [2, 3, 7]), lg.Complete(3)],
    ids=str,
)
def test_a_predictive_distribution_is_that_of_simulated_futures(future):
    posterior = lg.posterior("burr12", one_sample(BURR, lg.TypeII(15, 9)), PRIOR, size=2000)
    c, k, scale = (each[:, None] for each in posterior.draws(40_000, seed=1).values())
    hazards = lg.simulate(lg.exponential(1), future, 40_000, seed=2)[:, [1, -1]]
    times = scale * np.expm1(hazards / k) ** (1 / c)
    found = lg.predict(posterior, [2, future.seen], future=future)
    below = (times[:, None] < np.array(bounds(found))).mean(axis=0)
    assert pytest.approx(np.array([SHARES] * 2), abs=0.008) == below.T
    assert pytest.approx(np.array([SHARES[::2]] * 2), abs=0.003) == below[[0, 2]].T


def chances_below(truth, sample, found):
    """Given a sample, the chance of a failure before each bound is exact."""
    units = sample.count[(sample.lower == found.age) & (sample.upper == np.inf)].sum()
    failed = -np.expm1(truth.logsf([found.low, found.high]) - truth.logsf(found.age))
    return stats.beta.cdf(failed, found.rank, units - found.rank + 1)


@pytest.mark.parametrize("place", [3, -1])
def test_a_weibull_has_an_exact_pivot(place):
    truth, hazards = lg.weibull(2, 10), []
    times = lg.simulate(truth, PROGRESSIVE, 20_000, seed=1)
    for own in times[:2]:
        fit = lg.fit("weibull", PROGRESSIVE.sample(own))
        found = lg.predict(fit, 4, 0.9, removed_at=own[place])
        hazards.append(fit.model.logsf(own[place]) - fit.model.logsf(bounds(found)))
    assert hazards[0] == pytest.approx(hazards[1], rel=1e-6)
    shape, scale = lg.fit_many("weibull", PROGRESSIVE, times).theta.T[:, :, None]
    ages, units = times[:, [place]], PROGRESSIVE.removals[place]
    ends = scale * ((ages / scale) ** shape + hazards[0]) ** (1 / shape)
    chances = stats.beta(4, units - 3).cdf(-np.expm1(truth.logsf(ends) - truth.logsf(ages)))
    assert chances.mean(axis=0) == pytest.approx([0.05, 0.5, 0.95], abs=0.006)


@pytest.mark.filterwarnings("ignore:.*(had no estimate|at a limit)")
@pytest.mark.parametrize(
    ("truth", "scheme", "rank", "runs"),
    [
        (lg.weibull(2, 10), lg.TypeI(35, 9), 5, 150),
        (lg.gamma(2, 5), PROGRESSIVE, 3, 100),
        (BURR, lg.TypeI(25, 9), 1, 30),
        (BURR, lg.Progressive([3, 0, 0, 4] + [0] * 15 + [8]), 1, 30),
    ],
)
@pytest.mark.slow
def test_coverage(truth, scheme, rank, runs):
    chances = []
    for seed in range(runs):
        fit = lg.fit(truth.family, one_sample(truth, scheme, seed), limit=True)
        found = lg.predict(fit, rank, 0.9, size=39, seed=seed)
        chances.append(chances_below(truth, fit.sample, found))
    errors = stats.sem(chances)
    assert (np.abs(np.mean(chances, axis=0) - [0.05, 0.95]) < 3 * errors).all()
    assert errors.max() < 0.025


def test_a_fit_at_a_limit_warns():
    fit = lg.fit("lomax", PROGRESSIVE.sample(range(10, 22)), limit=True)
    with pytest.warns(RuntimeWarning, match="much too narrow"):
        lg.predict(fit, size=99)


def test_in_a_limited_population_a_failure_may_never_come():
    fit = lg.fit("limited(weibull)", real_sample("circuits"))
    prior = {name: stats.lognorm(1, scale=x) for name, x in fit.params.items()}
    for source in (fit, fit.posterior(prior, size=2000)):
        found = lg.predict(source, [1, 60], future=4000, size=199)
        assert 0 < found.low[0] < found.high[0] < np.inf
        assert found.median[1] == found.high[1] == np.inf
        assert "never come" in str(found)


def test_exponential_modes_predict_as_one_exponential():
    sample = PROGRESSIVE.sample(range(1, 13))
    modes = lg.fit_modes("exponential", sample, np.resize(["seal", "wear"], len(sample)))
    waits = lg.fit("exponential", sample).theta[0] * stats.f(2, 24).ppf(SHARES) / 5
    for source in (modes, modes.posterior()):
        assert np.subtract(bounds(lg.predict(source)), 12) == pytest.approx(waits, rel=0.03)


def test_a_lognormal_regression_has_students_interval():
    load = np.repeat([1.0, 2, 3], 4)
    logs = 3 - load + np.random.default_rng(1).normal(0, 0.3, 12)
    fit = lg.regress("lognormal", complete(np.exp(logs)), "load", {"load": load}).at(load=0.5)
    line, (squares,), *_ = np.polyfit(load, logs, 1, full=True)
    error = np.sqrt(squares / 10 * (1 + 1 / 12 + 1.5**2 / 8))
    want = np.exp(np.polyval(line, 0.5) + error * stats.t(10).ppf(SHARES))
    assert bounds(lg.predict(fit.posterior(), future=1)) == pytest.approx(want, rel=0.003)
    assert bounds(lg.predict(fit, future=1)) == pytest.approx(want, rel=0.03)


def test_a_regression_predicts_the_survivors_at_a_condition():
    samples = [one_sample(lg.exponential(scale), lg.TypeII(12, 8), scale) for scale in (2, 50)]
    columns = (
        np.concatenate([getattr(s, key) for s in samples]) for key in ("lower", "upper", "count")
    )
    load = np.repeat([1.0, 0], len(samples[0]))
    regression = lg.regress("exponential", lg.Sample(*columns), "load", {"load": load})
    found, alone = lg.predict(regression.at(load=1), 2), lg.posterior("exponential", samples[0])
    assert bounds(found) == pytest.approx(bounds(lg.predict(alone, 2)), rel=0.02)
    with pytest.raises(lg.DataError, match="Name a condition"):
        lg.predict(regression)
    with pytest.raises(lg.DataError, match="no survivors at load"):
        lg.predict(regression.at(load=3))


def test_a_bound_beyond_the_fitted_support_is_left_open():
    fit = lg.fit(user_family("pareto"), complete(np.array([3.1, 3.3, 3.9, 4.6, 5.2, 8.8])))
    found = lg.predict(fit, future=6, size=199)
    assert found.low == 0
    assert "left open" in str(found)


def test_sides_seeds_and_pickles():
    fit = lg.fit("normal", one_sample(lg.normal(-5, 2), lg.TypeII(12, 8)))
    both = lg.predict(fit, [1, 4], 0.9, size=5999)
    lower, upper = (lg.predict(fit, 4, side=s, size=5999, n_jobs=2) for s in ("lower", "upper"))
    assert bounds(lower) == pytest.approx([both.low[1], both.median[1], np.inf], rel=1e-3)
    assert bounds(upper) == pytest.approx([both.age, both.median[1], both.high[1]], rel=1e-3)
    assert pickle.loads(pickle.dumps(both)) == both
    times = lg.simulate(lg.normal(1e6, 2), lg.Complete(12), seed=1)[0]
    want = times.std(ddof=1) * np.sqrt(13 / 12) * stats.t(11).ppf(SHARES)
    found = lg.predict(lg.posterior("normal", complete(times)), future=1)
    assert bounds(found) - times.mean() == pytest.approx(want, abs=2e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rank": 6}, "rank is 6.*5 units left.*Give 1 to 5"),
        ({"rank": [1, 0.5]}, "rank is 0.5"),
        ({"rank": []}, "rank is"),
        ({"rank": 13, "future": PROGRESSIVE}, "Give 1 to 12"),
        ({"removed_at": 2}, "removed_at is 2.*one of 1, 4, 12"),
        ({"removed_at": 1, "future": 3}, "both given"),
        ({"future": lg.TypeI(5, 3)}, "future is TypeI"),
        ({"future": 0}, "future is 0"),
        ({"side": "left"}, "side is"),
        ({"size": 10}, "size is 10.*39 or more"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(lg.DataError, match=words):
        lg.predict(lg.fit("weibull", PROGRESSIVE.sample(range(1, 13))), **arguments)


def test_the_command(cli):
    data = ROOT / "examples" / "data"
    options = "--future", "Progressive([2, 0, 3])", "--rank", 1, 3, "--posterior", "--json"
    rows = json.loads(cli("predict", "weibull", data / "bearings.csv", *options)[1])["rows"]
    posterior = lg.posterior("weibull", data / "bearings.csv")
    assert rows[1]["high"] == lg.predict(posterior, 3, future=lg.Progressive([2, 0, 3])).high
    assert "--future" in cli("predict", "weibull", data / "bearings.csv")[2]
    assert (
        "removed at 4850" in cli("predict", "weibull", data / "fans.csv", "--removed-at", 4850)[1]
    )


def test_a_bound_beyond_the_support_of_a_limit_is_open():
    sample = lg.TypeII(50, 40).sample(np.sort(lives("aarset"))[:40])
    with pytest.warns(RuntimeWarning, match="lay at a limit"):
        found = lg.predict(lg.fit("exponentiated_weibull", sample, limit=True), 10, size=199)
    assert found.high == np.inf
