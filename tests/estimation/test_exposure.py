"""Stress that changes in time."""

import io
import pickle

import exposure
import numpy as np
import pandas as pd
import pytest
from flexible import own
from matplotlib.figure import Figure
from scipy import optimize, stats

import lifegen as lg
from support import reference

INF = np.inf
STEPS = lg.Steps([40, 65], {"volts": [2, 3, 4.5], "temp": [50, 80, 60]})
RAMP = lg.Ramp([0, 30, 30, 70, 90], {"volts": [0, 3, 2, 4, 3.5], "temp": [40, 40, 40, 70, 90]})
TERMS = "log(volts) + arrhenius(temp)"
USE = {"volts": 2, "temp": 50}
MODELS = [
    lg.weibull(1.8, 150),
    lg.lognormal(4.8, 0.7),
    lg.burr12(2.5, 1.5, 150),
    lg.exponentiated_weibull(1.2, 90, 2),
    lg.weibull3(2.5, 150, 10),
]


def truth_of(model):
    return lg.Accelerated(model, {"log(volts)": -2, "arrhenius(temp)": 0.1}, USE)


def rate_of(power, energy):
    def rate(volts, temp):
        return (volts / 2) ** -power * np.exp(
            -energy * 11604.518121 * (1 / (temp + 273.15) - 1 / 323.15)
        )

    return rate


def every_kind_of_row(times):
    """Failures, survivors, found failed, intervals over a change, entries and cutoffs."""
    kind = np.arange(len(times)) % 7
    lower = np.select([kind == 2, kind == 3, kind == 6], [-INF, 0.6 * times, 0.9 * times], times)
    upper = np.select([kind == 1, kind == 2, kind == 3], [INF, 1.2 * times, 1.3 * times], times)
    entry, cutoff = np.where(kind >= 4, 0.3 * times, -INF), np.where(kind == 5, 2 * times, INF)
    return lg.Sample(lower, upper, 1 + kind % 2, entry, cutoff)


def two_groups(model, n, seed):
    test = lg.StressTest([STEPS, RAMP], lg.Complete(n))
    (run,) = lg.simulate(truth_of(model), test, seed=seed)
    return {
        "a": every_kind_of_row(run.sample.lower[:n]),
        "b": every_kind_of_row(run.sample.lower[n:]),
    }


@pytest.mark.parametrize("case", reference("experiments")["steps"], ids=lambda c: c["family"])
def test_against_the_reference(case):
    name = case["term"].partition("(")[2][:-1]
    flags = [1] * len(case["failures"]) + [0] * len(case["survivors"])
    sample = lg.Sample.right_censored(case["failures"] + case["survivors"], flags)
    steps = lg.Steps(case["changes"], {name: case["levels"]})
    fit = lg.regress(case["family"], sample, case["term"], steps)
    use = fit.at({name: case["use"]})
    assert use.params == pytest.approx(case["params"], rel=1e-5)
    assert fit.coefficients[case["term"]] == pytest.approx(case["coefficient"], rel=1e-5)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-8)
    assert use.interval(lg.Quantile(0.1)) == pytest.approx(case["b10_interval"], rel=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=lambda m: m.family.name)
def test_every_kind_of_row_has_the_likelihood_of_the_definition(model):
    samples, name = two_groups(model, 40, 3), model.family.name
    fit = lg.regress(name, samples, TERMS, {"a": STEPS, "b": RAMP})
    twin = exposure.TWINS[name](*fit.at(USE).model.theta)
    want = exposure.loglik(
        twin, rate_of(*fit.coefficients.values()), fit.sample, [STEPS] * 40 + [RAMP] * 40
    )
    assert fit.loglik == pytest.approx(want, abs=1e-6)
    fitted = fit.fitted()
    compiled, size = fitted.likelihood.compile(), len(fitted.point)
    steps = 1e-5 * np.sqrt(fitted.cov.diagonal())
    after, before = (compiled.terms(fitted.point + way * np.diag(steps)) for way in (1, -1))
    slopes = (after - before)[:, : 1 + size] / (2 * steps[:, None])
    assert np.abs(slopes[:, 0] * steps / 1e-5).max() < 1e-4
    scale = np.outer(steps, steps) / 1e-10
    assert np.linalg.inv(-slopes[:, 1:]) / scale == pytest.approx(fitted.cov / scale, abs=1e-4)


def test_small_samples_reach_the_highest_point_of_a_scan():
    rng, levels, found = np.random.default_rng(1), np.array([2.0, 3, 5]), 0
    for _ in range(40):
        model, rates = (
            lg.weibull(np.exp(rng.uniform(-0.5, 1.6)), 100),
            (levels / 2) ** rng.uniform(0, 5),
        )
        changes = np.cumsum(np.diff(model.ppf([0, 0.25, 0.6])) / rates[:-1])
        times = exposure.stepped_lives(model.ppf(rng.random(12)), changes, rates)
        fit = lg.regress(
            "weibull",
            lg.Sample(times, times),
            "log(v)",
            lg.Steps(changes, {"v": levels}),
            limit=True,
        )
        for power in np.sinh(np.linspace(-3.3, 3.3, 67)):
            ages, now = exposure.in_steps(times, changes, (levels / 2) ** power)
            assert lg.fit("weibull", ages).loglik + np.log(now).sum() < fit.loglik + 2e-3
        found += not fit.at_limit
    assert found > 35


def test_a_partially_accelerated_exponential_test_has_a_closed_form():
    times = np.array([3, 9, 14, 20, 21, 22.5, 24, 25, 30, 30])
    sample = lg.Sample.right_censored(times, times < 30)
    fit = lg.regress("exponential", sample, "state", lg.Steps([20], {"state": ["use", "hot"]}))
    in_use, hot = np.minimum(times, 20).sum() / 4, np.maximum(times - 20, 0).sum() / 4
    assert fit.at(state="use").params["scale"] == pytest.approx(in_use)  # 20 is in the first step
    assert fit.at(state="use").acceleration({"state": "hot"}).estimate == pytest.approx(
        in_use / hot
    )


def test_a_known_coefficient_leaves_a_plain_sample_of_ages():
    family = own("kumaraswamy_exponential", "1-(1-(1-exp(-x/s))**a)**b", "abs")
    steps = lg.Steps([5], {"v": [1, 2]})
    times = exposure.stepped_lives(
        family(2, 3, 9).ppf(np.linspace(0.02, 0.98, 30)), [5], np.array([1, 4])
    )
    fit = lg.regress(
        family, lg.Sample(times, times), "log(v)", steps, fixed={"log(v)": -2}, limit=True
    )
    ages, rates = exposure.in_steps(times, [5], [1, 4])
    plain = lg.fit(family, ages, limit=True)
    assert fit.loglik == pytest.approx(plain.loglik + np.log(rates).sum())
    assert fit.at(v=1).interval(lg.Quantile(0.1)) == pytest.approx(plain.interval(lg.Quantile(0.1)))


@pytest.mark.parametrize("loading", [STEPS, RAMP], ids=["steps", "ramp"])
def test_simulated_lives_are_those_of_the_definition(loading):
    model, scheme = MODELS[2], lg.Progressive([2, 0, 0, 1, 0, 0, 0, 3])
    (run,) = lg.simulate(truth_of(model), lg.StressTest(loading, scheme), seed=4)
    ages = lg.simulate(model, scheme, seed=4)[0]
    want = [exposure.life(loading, rate_of(-2, 0.1), each) for each in ages]
    assert run.sample.lower[:8] == pytest.approx(want, rel=1e-8)


def start_stop(lives, changes, levels):
    spans = list(zip([0, *changes], [*changes, INF], levels, strict=True))
    rows = [
        (f"u{i}", a, min(t, b), int(t <= b), v)
        for i, t in enumerate(lives)
        for a, b, v in spans
        if t > a
    ]
    return pd.DataFrame(rows, columns=["serial", "start", "stop", "failed", "volts"])


LIVES = [62, 88, 104, 117, 126, 139, 151, 163, 178, 195, 204, 209, 215, 222]
THREE = lg.Steps([100, 200], {"volts": [10, 20, 30]})


def test_start_stop_rows_are_the_same_test():
    want = lg.regress("lognormal", lg.Sample(LIVES, LIVES), "log(volts)", THREE)
    assert want.coefficients["log(volts)"] == pytest.approx(-1.716291, rel=1e-5)
    table = start_stop(LIVES, [100, 200], [10, 20, 30]).sample(frac=1, random_state=0)
    rows = lg.Sample(table.stop, np.where(table.failed, table.stop, INF), None, table.start)
    for fit in (
        lg.regress("lognormal", table, "log(volts)"),
        lg.regress("lognormal", table.rename(columns={"serial": "who"}), "log(volts)", id="who"),
        lg.regress("lognormal", rows, "log(volts)", table, id="serial"),
        lg.regress("lognormal", {"hours": LIVES}, "log(volts)", THREE),
    ):
        assert (fit.sample.n, fit.loglik) == (14, pytest.approx(want.loglik))
        # A unit that failed early would have gone through the later steps.
        first, second = (each.simulate(seed=1)[0].sample.lower for each in (fit, want))
        assert first == pytest.approx(second)


def test_units_with_histories_of_their_own_and_a_constant_column():
    rng, tables, loadings = np.random.default_rng(2), [], []
    for unit in range(30):
        changes, levels = np.sort(rng.uniform(10, 90, 2)).round(1), rng.uniform(1, 4, 3).round(2)
        life = exposure.stepped_lives(200 * rng.weibull(2, 1), changes, levels**2 * (1 + unit % 2))
        tables.append(start_stop(life, changes, levels).assign(serial=unit, maker="ab"[unit % 2]))
        loadings.append(lg.Steps(changes, {"volts": levels, "b": unit % 2}))
    fit = lg.regress("gamma", pd.concat(tables), "log(volts) + maker")
    power, maker = fit.coefficients.values()
    twin = exposure.TWINS["gamma"](**fit.params)
    want = exposure.loglik(
        twin, lambda volts, b: volts**-power * np.exp(-maker * b), fit.sample, loadings
    )
    assert fit.loglik == pytest.approx(want)
    low, high = fit.interval("log(volts)", method="calibrated", size=99)
    assert low < power < high


def test_groups_in_a_table():
    other = lg.Steps([80], {"volts": [15, 25]})
    table = {"hours": LIVES, "line": [1, 2] * 7}
    fit = lg.regress("weibull", table, "log(volts)", {1: THREE, 2: other}, by="line")
    samples = {k: lg.Sample(LIVES[k - 1 :: 2], LIVES[k - 1 :: 2]) for k in (1, 2)}
    assert fit.loglik == pytest.approx(
        lg.regress("weibull", samples, "log(volts)", {2: other, 1: THREE}).loglik
    )


@pytest.fixture(scope="module")
def fit():
    (run,) = lg.simulate(
        truth_of(MODELS[0]), lg.StressTest([STEPS, RAMP], lg.TypeI(40, 75)), seed=1
    )
    return lg.regress("weibull", run.sample, TERMS, run.columns)


def test_it_is_saved_pickled_and_drawn(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for copy in (lg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert str(copy) == str(fit)
        assert copy.interval("log(volts)") == pytest.approx(fit.interval("log(volts)"))
    lg.save(test := lg.StressTest([STEPS, RAMP], lg.TypeI(40, 75)), tmp_path / "test.json")
    assert lg.load(tmp_path / "test.json") == test
    for kind in ("probability", "history", "life", "residuals"):
        assert fit.plot(kind, Figure().subplots(), use=USE, level=None).has_data()


@pytest.mark.slow
def test_forecasts_and_residuals_follow_each_history(fit):
    model, rate, sample = fit.at(USE).model, rate_of(*fit.coefficients.values()), fit.sample
    loadings = [(STEPS, RAMP)[k] for k in fit.history.index]
    now, later = (
        -model.logsf(
            [exposure.age(h, rate, t + ahead) for h, t in zip(loadings, sample.lower, strict=True)]
        )
        for ahead in (0, 10)
    )
    assert fit.residuals().lower == pytest.approx(now, rel=1e-7)
    expected = (sample.count * -np.expm1(now - later))[sample.upper == INF].sum()
    assert lg.forecast(fit, 10).expected == pytest.approx(expected, rel=1e-6)


def test_a_posterior_predicts_the_survivors_as_their_steps_go_on():
    times = np.array([3, 9, 14, 19, 21, 22.5, 24, 25, 30, 30])
    sample = lg.Sample.right_censored(times, times < 30)
    fit = lg.regress("exponential", sample, "hot", lg.Steps([20], {"hot": [0, 1]}))
    # The hot rate has a gamma posterior, so the wait for the first of two has a Lomax law.
    want = 30 + stats.lomax(4, scale=np.maximum(times - 20, 0).sum() / 2).ppf([0.025, 0.5, 0.975])
    found = lg.predict(fit.posterior())
    assert (found.low, found.median, found.high) == pytest.approx(want, rel=5e-3)
    with pytest.warns(RuntimeWarning, match="had no estimate"):
        assert lg.predict(fit, size=399).median == pytest.approx(want[1], rel=0.05)


def test_lack_of_fit_frees_each_steps_rate():
    fit = lg.regress("weibull", lg.Sample(LIVES, LIVES), "log(volts)", THREE)

    def loss(logs):
        ages, rates = exposure.in_steps(LIVES, [100, 200], np.exp([0, *logs]))
        return -lg.fit("weibull", ages).loglik - np.log(rates).sum()

    best = -optimize.minimize(loss, [1, 2]).fun
    test = fit.lack_of_fit()
    assert (test.df, test.statistic) == (1, pytest.approx(2 * (best - fit.loglik), abs=1e-5))


@pytest.mark.slow
def test_intervals_cover_in_a_study():
    truth = lg.Accelerated(lg.weibull(2, 100), {"log(volts)": -2}, {"volts": 2})
    test = lg.StressTest(lg.Steps([60], {"volts": [2, 4]}), lg.Progressive([1, 0, 0] * 15))
    study = lg.study(truth, test, size=300, seed=1, intervals="likelihood")
    assert all(0.89 < x.coverage < 0.99 for x in study.intervals["mle"]["likelihood"].values())


def rows(text, terms="volts", **options):
    table = io.StringIO(
        f"id,start,stop,failed,volts\n{text}\nz,0,5,0,1\nz,5,8,1,2\ny,0,5,0,1\ny,5,9,1,2"
    )
    return lg.regress("weibull", table, terms, **options)


def regress(times, loading, **more):
    return lg.regress("weibull", lg.Sample(times, times), "log(volts)", loading, **more)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Steps([30, 20], {"v": [1, 2, 3]}), "step 3 starts at 20, and step 2 at 30"),
        (lambda: lg.Steps([0, 20], {"v": [1, 2, 3]}), "leave out the start at 0"),
        (lambda: lg.Steps([20], {"v": [1, 2, 3]}), "'v' has 3 levels, and needs 2"),
        (lambda: lg.Steps([20], {"v": [1, np.nan]}), "level 2 of 'v' is nan"),
        (lambda: lg.Ramp([5, 20], {"v": [1, 2]}), "the first of them 0"),
        (lambda: lg.Ramp([0, 20], {"v": ["a", "b"]}), "cannot ramp"),
        (lambda: regress(LIVES, lg.Steps([100], {"volts": [1, 0]})), "In step 2, .* positive"),
        (lambda: regress(LIVES[:2], THREE), r"In step 1 \(volts=10 from 0\) lie all the failures"),
        (lambda: regress(LIVES[2:9], THREE), "In step 2 .* lie all the failures"),
        (lambda: regress(LIVES, THREE, shape_terms={"shape": "volts"}), "there is one shape"),
        (lambda: regress(LIVES, {"a": THREE}), "dict of Samples"),
        (lambda: rows("a,0,5,0,1\na,4,7,1,2"), "line 3, the unit 'a' starts at 4, and so overlaps"),
        (lambda: rows("a,0,5,0,1\na,6,7,1,2"), "line 3, the unit 'a' .* since 5 is unknown"),
        (lambda: rows("a,0,5,1,1\na,5,7,1,2"), "line 3, the unit 'a' goes on after its failure"),
        (lambda: rows("x,0,5,0,1\nx,5,9,1,0", "log(volts)"), "step 2 of the unit 'x'"),
        (lambda: rows(",0,5,1,1"), "line 2.* names no unit"),
        (lambda: lg.read({"id": [1], "time": [2]}, id="id"), "use lg.regress"),
    ],
)
def test_errors(call, message):
    with pytest.raises(lg.DataError, match=message):
        call()


def test_one_ramp_does_not_determine_a_weibull_power_law():
    with pytest.raises(lg.NoMaximumError, match="Test at two rates"):
        regress(LIVES, lg.Ramp([0, 300], {"volts": [0, 30]}))


def test_the_command(cli, tmp_path):
    pd.DataFrame({"hours": LIVES}).to_csv(lives := tmp_path / "lives.csv", index=False)
    start_stop(LIVES, [100, 200], [10, 20, 30]).to_csv(spells := tmp_path / "rows.csv", index=False)
    usual = "--terms", "log(volts)", "--use", "volts=10", "--check"
    history = "--history", "Steps([100, 200], volts=[10, 20, 30])", "--plot", tmp_path / "a.png"
    for given in ((lives, *history), (spells,), (spells, "--id", "serial")):
        status, out, _ = cli("regress", "lognormal", *given, *usual)
        assert (status, "-1.71629" in out, "acceleration at volts=30" in out) == (0, True, True)


@pytest.mark.parametrize("b", [-30, -2, 0.3, 0.7, 0.9, 0.96])
def test_a_ramp_from_nothing_ages_by_a_power_of_time(b):
    times, ramp = np.linspace(5, 190, 40), lg.Ramp([0, 200], {"v": [0, 200]})
    fit = lg.regress("weibull", lg.Sample(times, times), "log(v)", ramp, fixed={"log(v)": b})
    plain = lg.fit("weibull", times)
    assert fit.params["shape"] == pytest.approx(plain.params["shape"] / (1 - b), 1e-7)
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-7)


@pytest.mark.parametrize("limit", [False, True])
@pytest.mark.parametrize("family", ["lognormal", "burr12", "generalized_gamma"])
def test_what_one_ramp_from_nothing_cannot_tell(family, limit):
    times = lg.burr12(4, 1.5, 90).ppf(np.random.default_rng(1).random(40))
    given = family, lg.Sample(times, times), "log(v)", lg.Ramp([0, 900], {"v": [0, 200]})
    with pytest.raises(lg.NoMaximumError, match="fits equally well"):
        lg.regress(*given, limit=limit)
    with pytest.raises(lg.NoMaximumError, match="near or above 1"):
        lg.regress(*given, fixed={"log(v)": 1.5}, limit=limit)
