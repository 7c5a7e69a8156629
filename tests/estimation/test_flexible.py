"""Families of three to five parameters: their peaks, their limits and their spikes."""

import json
import math
import pickle
from statistics import NormalDist

import mpmath as mp
import numpy as np
import pytest
from flexible import GENERATORS, PUBLISHED, complete, flexible, lives, own, weibull_height
from scipy import optimize, stats

import lifegen as lg
from oracle import Oracle

INF = math.inf
TEN = np.array([20.0, 35, 50, 61, 70, 78, 85, 90, 95, 99])
FALL = NormalDist().inv_cdf(0.975) ** 2 / 2


def cases(families):
    return [
        pytest.param(family["name"], fit, id=f"{family['name']}-{fit['data']}")
        for family in families
        for fit in family["fits"]
    ]


def power_height(times, end):
    """Of the power law that ends at the last life, or of the Pareto that starts at the first."""
    index = 1 / np.abs(np.log(times / end)).mean()
    return len(times) * (np.log(index) - 1) - np.log(times).sum()


@pytest.mark.parametrize(("name", "case"), cases(PUBLISHED))
def test_the_published_fits(name, case):
    fit = lg.fit(flexible(name), complete(lives(case["data"])), limit=True)
    assert fit.loglik > case["loglik"] - (1e-4 if case["peak"] else 0.01)
    assert fit.at_limit == bool(fit.limits)
    assert fit.loglik == pytest.approx(fit.model.logpdf(fit.sample.lower).sum(), abs=1e-5)
    if case["peak"]:
        assert fit.params == pytest.approx(case["at"], rel=0.02)
        assert all(0 < se < INF for name, se in fit.se.items() if name not in fit.on_edge)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "case"), cases(GENERATORS))
def test_more_generators_in_three_units(name, case):
    for unit in (1, 1e-3, 3600):
        times = lives(case["data"], unit)
        fit = lg.fit(flexible(name), complete(times), limit=True)
        assert fit.loglik + len(times) * np.log(unit) > case["loglik"] - 1e-3


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("exp_generalized_frechet", "aarset"),
        ("exp_generalized_frechet", "glass_fibres"),
        ("beta_gen_exponential", "windshields"),
    ],
)
def test_a_slow_limit_is_a_true_height_and_says_that_more_is_to_come(name, data):
    sample = complete(lives(data))
    with pytest.raises(lg.NoMaximumError, match=r"or about [\d.]+ more") as caught:
        lg.fit(flexible(name), sample)
    a, b, c, d = map(mp.mpf, caught.value.params.values())

    def frechet(x):
        z = (d / x) ** c
        log_rest = mp.log1p(-mp.exp(-z))
        front = mp.log(a * b * c * z / x) - z + (a - 1) * log_rest
        return front + (b - 1) * mp.log(-mp.expm1(a * log_rest))

    def exponential(x):
        log_g = mp.log(-mp.expm1(-d * x))
        front = mp.log(c * d / mp.beta(a, b)) - d * x + (a * c - 1) * log_g
        return front + (b - 1) * mp.log1p(-mp.exp(c * log_g))

    with mp.workdps(200):
        log_pdf = frechet if name.endswith("frechet") else exponential
        height = float(sum(log_pdf(mp.mpf(x)) for x in sample.lower))
    assert caught.value.loglik == pytest.approx(height, abs=1e-5)


def test_an_error_carries_the_supremum_the_directions_and_a_point():
    with pytest.raises(lg.NoMaximumError, match="as k -> inf and scale -> inf") as caught:
        lg.fit("burr12", TEN)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.limits == {"k": INF, "scale": INF}
    assert error.loglik == pytest.approx(weibull_height(TEN), abs=1e-4)
    c, k, scale = error.params.values()
    assert stats.burr12.logpdf(TEN, c, k, scale=scale).sum() == pytest.approx(error.loglik)


def test_errors_that_have_no_limit():
    spiked = [1, 1.1, 1.5, 3, 9, 40]
    for limit in (False, True):
        with pytest.raises(lg.NoMaximumError, match="unbounded") as caught:
            lg.fit("weibull3", spiked, limit=limit)
        assert (caught.value.loglik, caught.value.limits) == (INF, {"loc": 1})
        with pytest.raises(lg.NoMaximumError, match="no failures") as caught:
            lg.fit("burr12", lg.Sample([1, 2], [INF, INF]), limit=limit)
        assert (caught.value.loglik, caught.value.limits, caught.value.params) == (0, {}, {})
    with pytest.raises(lg.DataError, match="limit is 'yes'"):
        lg.fit("burr12", TEN, limit="yes")


KNOWN_LIMITS = {
    "burr12": [
        ({"k": INF, "scale": INF}, weibull_height),
        ({"c": INF, "k": 0}, lambda t: power_height(t, t.min())),
    ],
    "exponentiated_weibull": [
        ({"shape": INF, "power": 0}, lambda t: power_height(t, t.max())),
        ({"shape": 0, "scale": 0, "power": INF}, None),  # the Frechet, which is slow to come
    ],
    "generalized_gamma": [
        ({"sigma": 0, "q": INF}, lambda t: power_height(t, t.max())),
        ({"sigma": 0, "q": -INF}, lambda t: power_height(t, t.min())),
    ],
    "lomax": [({"shape": INF, "scale": INF}, lambda t: -len(t) * (1 + np.log(t.mean())))],
}


@pytest.mark.parametrize("name", KNOWN_LIMITS)
def test_small_samples_in_any_unit_reach_the_known_limits(name):
    rng, found = np.random.default_rng(3), 0
    for _ in range(60):
        times = rng.weibull(rng.uniform(0.6, 4), rng.integers(6, 25)) * 10.0 ** rng.integers(-9, 9)
        fit = lg.fit(name, complete(times), limit=True)
        assert all(fit.loglik > known(times) - 1e-3 for _, known in KNOWN_LIMITS[name] if known)
        if fit.at_limit:
            (known,) = (known for ways, known in KNOWN_LIMITS[name] if ways == fit.limits)
            assert known is None or fit.loglik == pytest.approx(known(times), abs=1e-3)
            found += 1
    assert found > 20


def test_a_fit_at_a_limit_prints_no_standard_error_and_has_likelihood_intervals():
    fit, weibull = lg.fit("burr12", TEN, limit=True), lg.fit("weibull", TEN)
    assert fit.supremum == fit.loglik
    assert np.isnan(list(fit.se.values())).all()
    assert str(fit).count("-> inf") == str(fit.intervals()).count("-> inf") == 4
    assert fit.model.ppf([0.1, 0.9]) == pytest.approx(weibull.model.ppf([0.1, 0.9]), rel=1e-4)
    assert fit.interval("k")[1] == INF
    assert fit.interval(lg.Quantile(0.1)) == pytest.approx(weibull.interval(lg.Quantile(0.1)), 1e-4)
    for method in ("wald", "bootstrap", "calibrated"):
        with pytest.raises(lg.DataError, match="at a limit"):
            fit.interval("c", method=method)
    assert 0.05 < lg.goodness_of_fit(fit, 99, seed=1).p_value < 0.95
    for kind in ("probability", "survival", "hazard"):
        assert fit.plot(kind).lines
    with pytest.raises(lg.DataError, match="contours never close"):
        fit.plot("contour")


def test_an_interval_along_a_cliff():
    """The exponentiated Weibull's limit is a power law, whose end stays on the last life."""
    times = lives("aarset")
    fit = lg.fit("exponentiated_weibull", complete(times), limit=True)
    logs = np.log(86 / times).sum()

    def height(index):
        return 50 * np.log(index) - index * logs

    least = optimize.brentq(lambda c: height(50 / logs) - height(c) - FALL, 0.1, 50 / logs)
    assert fit.interval(lg.Survival(50))[0] == pytest.approx(1 - (50 / 86) ** least, rel=1e-4)


def test_a_peak_below_a_limit_says_so_and_opens_its_intervals(tmp_path):
    family, sample = flexible("beta_gen_exponential"), complete(lives("aarset"))
    peak, limit = lg.fit(family, sample), lg.fit(family, sample, limit=True)
    assert peak.loglik == pytest.approx(-236.11, abs=0.01)
    assert (peak.at_limit, peak.limits) == (False, {})
    assert peak.supremum == limit.loglik > -226.04
    assert f"{limit.loglik:.8g}" in peak.notes[0]
    assert "b -> inf" in peak.notes[0]
    assert peak.interval("b")[1] == INF
    assert peak.interval("l")[0] == 0
    for fit in (peak, limit):
        fit.save(tmp_path / "fit.json")
        for again in (lg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
            assert (str(again), again.supremum, again.limits) == (
                str(fit),
                fit.supremum,
                fit.limits,
            )
    ranking = lg.compare(sample, [family, "weibull"])
    assert "is ranked by a peak" in str(ranking)
    assert lg.compare(sample, [family, "weibull"], limit=True).best.loglik == limit.loglik


def test_a_peak_at_a_parameter_whose_square_is_no_double():
    family, times = flexible("new_modified_weibull"), lives("aarset")
    fit, small = lg.fit(family, complete(times)), lg.fit(family, complete(times / 100))
    assert fit.params["a"] == pytest.approx(1.84e-174, rel=0.01)
    assert fit.se["t"] == pytest.approx(small.se["t"], rel=1e-6)
    # log a = log a' - t log 100, so its variance follows from the other fit's covariance.
    slopes = np.array([1 / small.params["a"], -np.log(100)])
    error = np.sqrt(slopes @ small.cov[:2, :2] @ slopes)
    assert fit.se["a"] / fit.params["a"] == pytest.approx(error, rel=1e-5)
    for method in ("wald", "likelihood"):
        b10, other = (each.interval(lg.Quantile(0.1), method=method) for each in (fit, small))
        assert b10 == pytest.approx(100 * np.array(other), rel=1e-5)
    high = fit.interval("a", side="upper", level=0.975)[1]
    assert fit.loglik - lg.fit(family, fit.sample, fixed={"a": high}).loglik == pytest.approx(
        FALL, abs=1e-3
    )
    with pytest.raises(lg.DataError, match="Divide the times by about 2e\\+05"):
        lg.fit(family, complete(times * 3600))


def test_a_spike_is_never_the_limit():
    family = flexible("new_modified_weibull")
    glass = lg.fit(family, complete(lives("glass_fibres")), limit=True)
    assert glass.limits == {"l": 0}
    assert glass.loglik == pytest.approx(-13.732957, abs=1e-4)
    carbon = complete(lives("carbon_fibres"))
    with pytest.raises(lg.NoMaximumError, match="unbounded") as caught:
        lg.fit(family, carbon)
    assert caught.value.loglik == INF
    flank = lg.fit(family, carbon, limit=True)
    assert "without bound" in flank.notes[0]
    assert flank.loglik == pytest.approx(float(Oracle(family.spec).loglik(carbon, flank.theta)))
    assert flank.loglik < weibull_height(carbon.lower) + 0.5


def test_a_maximum_on_the_end_of_a_finite_range():
    family, times = flexible("transmuted_weibull"), lives("ball_bearings")
    fit = lg.fit(family, complete(times))
    assert (fit.on_edge, fit.params["t"]) == (("t",), -1)
    assert fit.interval("t")[0] == -1
    square = lg.fit("exponentiated_weibull", complete(times), fixed={"power": 2})
    assert fit.loglik == pytest.approx(square.loglik)
    assert fit.se["k"] == pytest.approx(square.se["shape"])
    x = np.arange(len(times)) % 2.0
    trend = lg.regress(family, complete(times * np.exp(x)), "x", {"x": x})
    assert (trend.on_edge, trend.params["t"]) == (("t",), -1)
    same = lg.regress("exponentiated_weibull", trend.sample, "x", {"x": x}, fixed={"power": 2})
    assert trend.loglik == pytest.approx(same.loglik)


@pytest.mark.parametrize("limit", [False, True])
@pytest.mark.parametrize("method", ["mle", "mps"])
@pytest.mark.parametrize(
    "model",
    [lg.lomax(4, 1), lg.burr12(2, 1.5, 10), lg.weibull3(4, 3, 1), lg.limited("lomax")(4, 1, 0.9)],
    ids=str,
)
def test_a_batch_agrees_with_single_fits(model, method, limit):
    scheme = lg.TypeII(18, 10)
    times = lg.simulate(model, scheme, 48, seed=2)
    fits = lg.fit_many(model.family, scheme, times, method, limit=limit)
    assert fits.at_limit.any()
    for i, row in enumerate(times):
        try:
            fit = lg.fit(model.family, scheme.sample(row), method, limit=limit)
        except lg.NoMaximumError:
            assert not fits.ok[i]
        else:
            assert fits.loglik[i] == pytest.approx(fit.loglik, abs=1e-6)
            assert np.isnan(fits.cov[i]).all() == fit.at_limit


def test_a_comparison_shows_each_supremum():
    ranking = lg.compare(TEN, ["weibull", "burr12", "exponentiated_weibull"])
    assert [fit.family.name for fit in ranking] == ["weibull"]
    assert list(ranking.failed) == [fit.family.name for fit in ranking.unranked]
    (row,) = (line for line in str(ranking).splitlines() if line.startswith("burr12"))
    assert row.split()[:3] == ["burr12", "*", f"{weibull_height(TEN):.3f}"]
    assert row.endswith("k->inf, scale->inf")
    ranked = lg.compare(TEN, ["weibull", "burr12", "exponentiated_weibull"], limit=True)
    assert (ranked.failed, ranked.best.limits) == ({}, {"shape": INF, "power": 0})
    assert ranked.best.aic == pytest.approx(6 - 2 * power_height(TEN, 99), abs=1e-3)


def test_a_large_samples_limit_is_its_own():
    times = np.random.default_rng(1).uniform(size=20_000) ** 0.5
    shown = {fit.family.name: fit for fit in lg.compare(times).unranked}
    assert shown["burr12"].loglik == pytest.approx(weibull_height(times), abs=1e-3)
    fit = lg.fit("exponentiated_weibull", times, limit=True)
    assert fit.loglik > power_height(times, times.max()) - 1e-3


def test_a_study_keeps_the_runs_at_a_limit():
    model, scheme = lg.lomax(20, 100), lg.Complete(10)
    lost, kept = (
        lg.study(model, scheme, size=300, seed=1, limit=limit, quantities=[lg.Quantile(0.5)])
        for limit in (False, True)
    )
    assert lost.at_limit == kept.at_limit == lost.failed
    assert (kept.failed, kept.median["mle"]["shape"]) == ({"mle": 0}, INF)
    assert f"{kept.at_limit['mle']} runs lay at a limit" in str(kept)
    # The limit is the exponential, whose median is nearly unbiased; a lost run is no loss here.
    name = list(kept.truth)[-1]
    assert kept.runs["mle"][name] == 300
    assert abs(kept.bias["mle"][name]) < 0.1 * kept.truth[name]


def test_regressions_at_a_limit(tmp_path):
    x = np.repeat([1.0, 2, 3], 8)
    sample = complete(np.random.default_rng(3).weibull(3, 24) * np.exp(-x))
    weibull = lg.regress("weibull", sample, "x", {"x": x})
    with pytest.raises(lg.NoMaximumError, match="k -> inf and scale -> inf") as caught:
        lg.regress("burr12", sample, "x", {"x": x})
    fit = lg.regress("burr12", sample, "x", {"x": x}, limit=True)
    assert fit.loglik == caught.value.loglik == pytest.approx(weibull.loglik, abs=1e-4)
    assert np.isnan([*fit.se.values(), *fit.at(x=0).se.values()]).all()
    assert fit.interval("x") == pytest.approx(weibull.interval("x"), rel=0.01)
    assert fit.lack_of_fit().statistic == pytest.approx(weibull.lack_of_fit().statistic, abs=1e-3)
    assert weibull.compare(["burr12"]).unranked[0].limits == fit.limits
    fit.save(tmp_path / "fit.json")
    assert str(lg.load(tmp_path / "fit.json")) == str(fit)
    with pytest.warns(RuntimeWarning, match="at a limit, as k -> inf and scale -> inf"):
        assert lg.study(fit, size=10, seed=1, limit=True).failed == {"mle": 0}


def test_a_level_with_no_failures_has_a_bound():
    groups = {"g": np.array(list("aaaabbbb"))}
    sample = lg.Sample.right_censored([1, 2, 3, 4, 5, 5, 5, 5], [1] * 4 + [0] * 4)
    fit = lg.regress("weibull", sample, "g", groups, limit=True)
    assert fit.limits == {"g[b]": INF}
    assert fit.loglik == pytest.approx(weibull_height(np.arange(1.0, 5)), abs=1e-4)
    low, high = fit.interval("g[b]")
    held = lg.regress("weibull", sample, "g", groups, fixed={"g[b]": low})
    assert (fit.loglik - held.loglik, high) == (pytest.approx(FALL, abs=1e-3), INF)


def test_the_commands(cli, tmp_path):
    table = tmp_path / "lives.csv"
    table.write_text("time,x\n" + "".join(f"{t},{i % 2}\n" for i, t in enumerate(TEN)))
    plain = table, "--ignore", "x"
    status, _, error = cli("fit", "burr12", *plain)
    assert (status, "--limit" in error) == (1, True)
    for command in (["fit", "burr12", *plain], ["regress", "burr12", table, "--terms", "x"]):
        facts = json.loads(cli(*command, "--limit", "--json")[1])
        assert (facts["limits"], facts["se"]["k"]) == ({"k": "inf", "scale": "inf"}, None)
    choice = "compare", *plain, "--families", "weibull,burr12", "--json"
    assert json.loads(cli(*choice)[1])["unranked"][0]["family"] == "burr12"
    assert len(json.loads(cli(*choice, "--limit")[1])["fits"]) == 2
    study = "study", "lomax", "shape=20", "scale=1", "--scheme", "Complete(10)", "--size", 50
    facts = json.loads(cli(*study, "--seed", 1, "--limit", "--json")[1])
    assert facts["failed"]["mle"] == 0 < facts["at_limit"]["mle"]


def test_a_cliff_across_a_valley_is_found():
    times = np.array([31, 36, 57, 62, 66, 75, 83, 86, 86, 89, 90, 97, 104, 108, 115, 120, 122, 123])
    times = np.append(times, [136, 140.0])
    fit = lg.fit(own("dagum", "(1 + (x/s)**(-a))**(-p)", "asp"), times, limit=True)
    assert fit.limits == {"a": INF, "p": 0}
    assert fit.loglik == pytest.approx(power_height(times, 140), abs=1e-4)


@pytest.mark.slow
def test_spikes_leave_no_limit_below_a_simpler_family():
    family = own("kumaraswamy_loglogistic", "1 - (1 - (1/(1 + (x/s)**(-c)))**a)**b", "abcs")
    for seed in range(25):
        times = np.random.default_rng(seed).uniform(1, 10, 10 + 4 * seed).round(2)
        assert lg.fit(family, times, limit=True).loglik > weibull_height(times) - 1e-3


def test_directions_and_heights_of_a_sum_of_hazards_in_any_unit():
    family = own("additive_weibull", "1 - exp(-a*x**b - c*x**d)", "abcd")
    times = np.array([1.3, 1.9, 2.6, 3.1, 3.9, 4.4, 5.2, 7.1, 9.66, 9.72])
    fits = [lg.fit(family, times * unit, limit=True) for unit in (1, 1e-3, 50)]
    heights = [
        fit.loglik + 10 * np.log(unit) for fit, unit in zip(fits, (1, 1e-3, 50), strict=True)
    ]
    assert heights == pytest.approx([heights[0]] * 3, abs=1e-4)
    assert max(fits[0].params["b"], fits[0].params["d"]) < 50  # and so no spike on the last two
    assert [sorted(fit.limits.values()) for fit in fits] == [[0, INF], [INF, INF], [0, INF]]
    for unit in (1, 1e-6):  # one term has vanished, whatever its size in this unit
        fit = lg.fit(family, lives("remission", unit), fixed={"b": 3, "d": 1}, limit=True)
        assert fit.limits == {"a": 0}


def test_a_density_that_rises_to_a_fixed_end_is_no_spike():
    for seed in (525, 628):
        rng = np.random.default_rng(seed)
        size = rng.integers(8, 45)
        times = rng.beta(*rng.uniform(0.6, 5, 2), size).round(4)
        fit = lg.fit(flexible("kumaraswamy_beta"), complete(times), limit=True)
        beta = stats.beta.logpdf(times, *stats.beta.fit(times, floc=0, fscale=1)).sum()
        assert beta < fit.loglik < beta + 5
        assert "lies at a limit" in fit.notes[0]


def test_the_hazard_is_drawn_up_to_a_cliff():
    fit = lg.fit("exponentiated_weibull", lives("aarset"), limit=True)
    with np.errstate(invalid="raise"):
        times, hazards = fit.plot("hazard").lines[0].get_data()
    index = 1 / np.log(86 / lives("aarset")).mean()
    assert hazards == pytest.approx(index / times / ((86 / times) ** index - 1), rel=0.01)
