"""The distances of a fit from its data, their p-values, and the table of fits."""

import json
import pickle

import numpy as np
import pytest
from flexible import complete, flexible, lives
from scipy import stats

import lifegen as lg
from support import ROOT, data_file, real_sample, reference

FAMILIES = ["weibull", "burr12", "lomax", "exponentiated_weibull"]
DISTANCES = ("ks", "cvm", "ad", "w_star", "a_star")


def usual(log_sf):
    """The textbook's statistics of a complete sample."""
    log_sf, n = np.sort(log_sf)[::-1], len(log_sf)
    u, odd = -np.expm1(log_sf), 2 * np.arange(n) + 1
    y = np.where(u < 0.5, stats.norm.ppf(u), stats.norm.isf(np.exp(log_sf)))
    z = (y - y.mean()) / y.std(ddof=1)
    normal = -n - odd @ (stats.norm.logcdf(z) + stats.norm.logsf(z)[::-1]) / n
    return {
        "ks": stats.kstest(u, "uniform").statistic,
        "cvm": stats.cramervonmises(u, "uniform").statistic,
        "ad": -n - odd @ (np.log(u) + log_sf[::-1]) / n,
        "w_star": stats.cramervonmises(z, "norm").statistic * (1 + 0.5 / n),
        "a_star": normal * (1 + 0.75 / n + 2.25 / n**2),
    }


def distances(fit, names=DISTANCES):
    found = lg.fit_statistics(fit)
    return {name: found[name] for name in names}


def test_the_reference():
    for case in reference("fit_statistics"):
        found = distances(lg.fit(case["family"], complete(case["times"])), case["statistics"])
        assert found == pytest.approx(case["statistics"], rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_complete_sample_has_the_usual_statistics_with_or_without_ties(seed):
    times = np.ceil(lg.simulate(lg.burr12(2, 1.5, 10), lg.Complete(14), seed=seed)[0])
    distinct, counts = np.unique(times, return_counts=True)
    for sample in (complete(times), lg.Sample(distinct, distinct, counts)):
        fit = lg.fit("burr12", sample, limit=True)
        assert distances(fit) == pytest.approx(usual(fit.model.logsf(times)), rel=1e-9)


def test_an_outlier_keeps_its_digits():
    times = np.append(np.linspace(0.5, 1.5, 200), 300)
    fit = lg.fit("exponential", complete(times))
    assert fit.model.logsf(300) < -100
    assert distances(fit) == pytest.approx(usual(fit.model.logsf(times)), rel=1e-9)


def test_a_regression_takes_each_unit_at_its_own_stress():
    load = np.repeat([1.0, 2, 3], 6)
    times = np.exp(-load) * np.random.default_rng(0).weibull(2, 18)
    fit = lg.regress("weibull", complete(times), "load", {"load": load})
    logs = [fit.at(load=x).model.logsf(t) for x, t in zip(load, times, strict=True)]
    assert distances(fit) == pytest.approx(usual(logs), rel=1e-9)
    assert lg.fit_statistics(fit)["hqic"] == pytest.approx(6 * np.log(np.log(18)) - 2 * fit.loglik)


@pytest.mark.parametrize("name", ["genfan", "cracks", "turbine"])
def test_a_censored_sample_has_those_of_its_expected_empirical_cdf(name):
    sample = real_sample(name)
    fit, p = lg.fit("burr12", sample, limit=True), (np.arange(100_000)[:, None] + 0.5) / 100_000
    low, high = fit.model.cdf(sample.lower), fit.model.cdf(sample.upper)
    gaps = np.clip((p - low) / np.maximum(high - low, 1e-12), 0, 1) @ sample.count / sample.n
    gaps -= p[:, 0]
    want = {"ks": np.abs(gaps).max(), "cvm": sample.n * np.mean(gaps**2)}
    assert distances(fit, want) == pytest.approx(want, rel=2e-3)
    assert np.isnan(list(distances(fit, ["w_star", "a_star"]).values())).all()
    with pytest.raises(lg.DataError, match=r"complete samples only\. Use 'ad'"):
        lg.goodness_of_fit(fit, statistic="w_star")


def test_p_values_allow_for_the_estimation():
    times = np.log(lives("ball_bearings"))
    test = lg.goodness_of_fit(lg.fit("normal", complete(times)), 9999, statistic="ks")
    assert (test.statistic, test.p_value) == (test.statistics["ks"], test.p_values["ks"])
    assert "Kolmogorov-Smirnov" in str(test)
    # With the sample's own mean and deviation, W* and A* are the tests of normality.
    for ours, theirs in (("w_star", "cvm"), ("a_star", "ad")):
        want = stats.goodness_of_fit(stats.norm, times, statistic=theirs, rng=1).pvalue
        assert test.p_values[ours] == pytest.approx(want, abs=0.02)
    assert test.p_value < stats.kstest(stats.zscore(times), "norm").pvalue - 0.05
    with pytest.raises(lg.DataError, match="statistic is 'chi'"):
        lg.goodness_of_fit(lg.fit("normal", complete(times)), statistic="chi")


def test_p_values_of_three_parameters_are_uniform_with_the_limits_kept():
    found = []
    for seed, times in enumerate(lg.simulate(lg.burr12(2, 3, 10), lg.Complete(15), 60, seed=1)):
        fit = lg.fit("burr12", complete(times), limit=True)
        test = lg.goodness_of_fit(fit, 19, seed, limit=True)
        assert test.failed < 3
        found.append(list(test.p_values.values()))
    assert np.mean(found, axis=0) == pytest.approx(0.525, abs=0.1)


def test_the_table_of_fits():
    families = [*FAMILIES, flexible("kumaraswamy_weibull")]
    comparison = lg.compare(data_file("carbon_fibres"), families, criterion="hqic")
    table = pickle.loads(pickle.dumps(comparison.statistics(p_values=True, size=19)))
    frame, text, latex = table.to_frame(), str(table), table.to_latex(caption="50% & more")
    assert isinstance(table, lg.FitTable)
    assert "HQIC" in str(comparison)
    assert frame.hqic.is_monotonic_increasing
    assert frame.at_limit.tolist() == [name == "lomax" for name in frame.family]
    assert frame.ks[0] == lg.fit_statistics(comparison.best)["ks"]
    test = lg.goodness_of_fit(comparison["burr12"], 19, limit=True)
    assert table["burr12"].p_values == test.p_values
    assert max(map(len, text.split("\n\n", 1)[1].rsplit("\n\n", 1)[0].splitlines())) <= 100
    assert all(words in text for words in ("shape = 2.7931 (0.214)", "lomax +", "shape -> inf"))
    assert all(words in latex for words in (r"50\% \& more", r"kumaraswamy\_weibull", "$0.0605$"))
    assert "ks_p" not in comparison.statistics().to_frame()


@pytest.mark.parametrize("name", ["bearings", "genfan", "cracks", "aids_cohort"])
def test_only_a_complete_sample_has_a_histogram_and_stars(name):
    table = lg.compare(real_sample(name), ["weibull", "normal", "burr12"]).statistics()
    density, _, pp = table.plot()
    assert bool(density.patches) == (name == "bearings") == ("samples only" not in str(table))
    assert np.abs(np.subtract(*pp.lines[0].get_data())).max() < 0.2


def test_the_command(cli, tmp_path):
    command = "compare", ROOT / "examples" / "data" / "bearings.csv", "--families", *FAMILIES[:2]
    options = "--statistics", "--goodness", "--size", 19, "--plot", tmp_path / "fits.png", "--json"
    best = json.loads(cli(*command, *options)[1])["fits"][0]
    assert best["p_value"] == best["p_values"]["ad"]
    assert best["ks"] == pytest.approx(0.151, abs=1e-3)
    assert (tmp_path / "fits.png").stat().st_size > 10_000
    assert cli(*command, "--latex")[1].startswith("\\begin{table}")


def test_a_limit_that_ends_at_a_failure_has_no_normal_scores():
    sample = complete(lives("aarset"))
    found = lg.fit_statistics(lg.fit("exponentiated_weibull", sample, limit=True))
    assert np.isnan([found["w_star"], found["a_star"]]).all()
    assert found["ad"] == np.inf
    burr, weibull = (
        lg.fit_statistics(lg.fit(f, sample, limit=True)) for f in ("burr12", "weibull")
    )
    assert burr["w_star"] == pytest.approx(weibull["w_star"], rel=1e-3)


def test_a_long_study_is_continued_in_further_floats():
    schemes = [lg.Complete(n) for n in range(10, 30)]
    study = lg.study(lg.weibull(2, 1), schemes, ["mle", "mps"], size=20, seed=1)
    floats = study.to_latex(["bias", "mse"], label="a").split("\\begin{table}")[1:]
    assert max(each.count("\\\\\n") for each in floats) <= 42
    assert ["\\label" in each for each in floats] == [True] + [False] * (len(floats) - 1)
    assert sum(each.count("\nmps &") for each in floats) == 20
