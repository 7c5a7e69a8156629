"""Model choice: ranking, the test of fit, and the estimates that assume no family."""

import json
import re

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifegen as lg
from lifegen.estimation.nonparametric import estimate_cdf
from lifegen.inference.misfit import misfit
from support import ROOT, real_sample, simulated_samples, user_family

INF = np.inf


def test_all_families_are_ranked_or_explained():
    found = lg.compare(real_sample("genfan"), also=[user_family("frechet")])
    assert {fit.family.name for fit in found} | found.failed.keys() == {*lg.families(), "frechet"}
    assert [fit.aicc for fit in found] == sorted(fit.aicc for fit in found)
    assert "no maximum" in found.failed["weibull3"]
    fit = found["weibull"]
    assert (fit.aicc, fit.bic) == pytest.approx(
        (fit.aic + 12 / 67, 2 * np.log(70) - 2 * fit.loglik)
    )
    assert found.failed["weibull3"] in str(found)
    by_bic = lg.compare(fit.sample, ["sev", "gamma", "rayleigh"], criterion="bic")
    assert [each.bic for each in by_bic] == sorted(each.bic for each in by_bic)


def test_the_true_family_wins_with_enough_data():
    (sample,) = simulated_samples(lg.loglogistic(3, 10), lg.TypeI(5000, 25), 1, seed=1)
    assert lg.compare(sample).best.family is lg.loglogistic


def test_a_spec_in_also_takes_the_place_of_its_namesake(tmp_path):
    mine = tmp_path / "gamma.toml"
    mine.write_text(user_family("lindley").spec)
    found = lg.compare(real_sample("bearings"), also=[mine])
    assert found["gamma"].family == lg.family(mine) != lg.gamma
    with pytest.raises(lg.DataError, match="rename any spec"):
        lg.compare(found.sample, ["gamma"], also=[mine])


@pytest.mark.parametrize(
    ("data", "kind"),
    [("circuits", "limited"), ("bathtub", "competing"), ("early_and_late", "mixture")],
)
def test_compounds_are_tried_when_the_data_call_for_them(data, kind):
    found = lg.compare(real_sample(data))
    assert found.best.family.name.startswith(kind)
    assert "Warning" not in str(found)
    assert [fit.family.name for fit in lg.compare(found.sample, ["weibull"])] == ["weibull"]


def test_compounds_stay_out_when_one_family_will_do():
    assert not any("(" in fit.family.name for fit in lg.compare(real_sample("bearings")))
    assert "Also tried" in (notes := " ".join(lg.compare(real_sample("genfan")).notes))
    assert ("limited(weibull)" in notes, "mixture" in notes) == (True, False)


def test_a_large_sample_is_screened_but_fitted_whole():
    sample = randomly_censored(lg.weibull3(2.5, 100, 20), 6000, np.random.default_rng(3))
    found = lg.compare(sample)
    assert found["weibull3"].loglik == lg.fit("weibull3", sample).loglik
    early = randomly_censored(lg.weibull(0.6, 100), 6000, np.random.default_rng(3))
    assert "summary of the rows" in lg.compare(early).failed["weibull3"]


def test_a_compound_that_cannot_be_built_is_noted(monkeypatch):
    def refuse(name, text):
        raise lg.BuildError("there is no compiler.")

    monkeypatch.setattr("lifegen.inference.compound_candidates.from_spec", refuse)
    found = lg.compare(real_sample("circuits"))
    assert "Not tried, limited(weibull): there is no compiler." in found.notes


def test_a_winner_that_does_not_fit_gets_a_warning(cli, tmp_path):
    rng = np.random.default_rng(1)
    times = np.repeat([10, 100, 1000], 80) * rng.weibull(6, 240)
    np.savetxt(tmp_path / "three.csv", times, header="hours", comments="")
    out = cli(
        "compare", tmp_path / "three.csv", "--also", "mixture(weibull, weibull),sev", "--json"
    )
    assert re.match(r"Warning: even the best, .*, does not fit", json.loads(out[1])["notes"][-1])


def recorded(kind, model, n, rng):
    lives, watches = model.ppf(rng.random(n)), rng.uniform(20, 250, n)
    if kind == "inspected":
        return lg.Sample(*(np.floor(lives / 15) * 15 + step for step in (0, 15)))
    if kind == "once":
        found = lives <= watches
        return lg.Sample(np.where(found, -INF, watches), np.where(found, watches, INF))
    if kind == "censored":
        return lg.Sample.right_censored(np.minimum(lives, watches), lives <= watches)
    limits = watches if kind == "cutoff" else watches / 4
    seen = lives <= limits if kind == "cutoff" else lives > limits
    return lg.Sample(lives[seen], lives[seen], **{kind: limits[seen]})


@pytest.mark.parametrize("kind", ["censored", "inspected", "once", "entry", "cutoff"])
def test_the_quick_check_keeps_its_level_and_has_power(kind):
    rng, right = np.random.default_rng(1), lg.weibull(1.5, 100)
    fits = (lg.fit("weibull", recorded(kind, right, 300, rng)) for _ in range(100))
    p_values = np.array([misfit(fit).p_value for fit in fits])
    assert np.mean(p_values < 0.05) <= 0.09
    assert kind == "once" or np.mean(p_values < 0.6) > 0.15  # there it errs on the safe side
    wrong = lg.mixture("weibull", "weibull")(4, 30, 6, 170, 0.5)
    assert misfit(lg.fit("exponential", recorded(kind, wrong, 3000, rng))).p_value < 1e-4


def test_nothing_fits():
    with pytest.raises(lg.NoMaximumError, match="no failures"):
        lg.compare(lg.Sample([5], [INF]))


def test_the_statistic_is_anderson_darlings_for_a_complete_sample():
    fit = lg.fit("weibull", real_sample("bearings"))
    p, ranks = fit.model.cdf(np.repeat(fit.sample.lower, fit.sample.count)), np.arange(1, 24)
    want = -23 - np.mean((2 * ranks - 1) * (np.log(p) + np.log1p(-p[::-1])))
    assert lg.goodness_of_fit(fit, size=9).statistic == pytest.approx(want, rel=1e-9)


def test_the_statistic_of_censored_rows_against_quad():
    fit = lg.fit("lognormal", real_sample("cracks"))
    low, high, count = (
        fit.model.cdf(fit.sample.lower),
        fit.model.cdf(fit.sample.upper),
        fit.sample.count,
    )

    def integrand(p):
        return (count @ np.clip((p - low) / (high - low), 0, 1) / count.sum() - p) ** 2 / (
            p * (1 - p)
        )

    want = count.sum() * integrate.quad(integrand, 0, 1, points=low[1:], epsabs=1e-14)[0]
    assert lg.goodness_of_fit(fit, size=9).statistic == pytest.approx(want, rel=1e-7)


def randomly_censored(model, n, rng):
    lives, watches = model.ppf(rng.random(n)), rng.uniform(0, 250, n)
    return lg.Sample.right_censored(np.minimum(lives, watches), lives <= watches)


@pytest.mark.parametrize(
    "scheme", [lg.TypeII(30, 15), lg.Inspection(80, [20, 50, 80, 120, 170]), None], ids=str
)
@pytest.mark.wide
def test_p_values_are_uniform_under_the_model(scheme):
    model, rng = lg.weibull(1.5, 100), np.random.default_rng(1)
    samples = (
        simulated_samples(model, scheme, 300, rng)
        if scheme
        else [randomly_censored(model, 40, rng) for _ in range(300)]
    )
    p_values = [lg.goodness_of_fit(lg.fit("weibull", s), 199, rng).p_value for s in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.005


def test_a_wrong_family_is_rejected():
    sample = randomly_censored(lg.lognormal(4, 1), 400, np.random.default_rng(2))
    p_values = lg.compare(sample, ["weibull", "lognormal"], goodness=True).p_values
    assert p_values["weibull"] < 0.01 < p_values["lognormal"]


def test_kaplan_meier_against_scipy():
    sample = real_sample("genfan")
    times, survived = (
        np.repeat(column, sample.count) for column in (sample.lower, sample.upper == INF)
    )
    steps = estimate_cdf(sample)
    want = stats.ecdf(stats.CensoredData.right_censored(times, survived)).cdf.evaluate(steps.ends)
    np.testing.assert_allclose(steps.after, want, rtol=1e-12)


def test_turnbull_is_the_isotonic_regression_of_current_status_data():
    sample = real_sample("turbine")
    failed = sample.upper < INF
    times, places = np.unique(np.where(failed, sample.upper, sample.lower), return_inverse=True)
    units = np.bincount(places, sample.count)
    want = optimize.isotonic_regression(
        np.bincount(places, sample.count * failed) / units, weights=units
    ).x
    steps = estimate_cdf(sample)
    np.testing.assert_allclose(steps.after, want[np.searchsorted(times, steps.ends)], atol=1e-4)


def test_turnbull_with_truncation_is_kaplan_meier_on_narrow_intervals():
    sample = real_sample("aids_cohort")
    narrow = lg.Sample(
        sample.lower - 1e-6 * (sample.upper < INF), sample.upper, sample.count, sample.entry
    )
    np.testing.assert_allclose(estimate_cdf(narrow).after, estimate_cdf(sample).after, atol=1e-4)


def test_cutoffs_are_allowed_for_by_both_estimates():
    model = lg.weibull(1.5, 100)
    sample = recorded("cutoff", model, 600, np.random.default_rng(5))
    steps, cutoff, times = estimate_cdf(sample), sample.cutoff, np.sort(sample.lower)
    at_risk = [np.sum((sample.lower <= t) & (t <= cutoff)) for t in times]
    want = [np.prod(1 - 1 / np.array(at_risk[i + 1 :])) for i in range(len(times))]
    np.testing.assert_allclose(steps.after, want, rtol=1e-12)
    assert np.abs(steps.after - model.cdf(times) / model.cdf(250)).max() < 0.08
    few = np.s_[:150]
    ends, cutoff = sample.upper[few], cutoff[few]
    narrow, exact = (estimate_cdf(lg.Sample(ends - w, ends, cutoff=cutoff)) for w in (1e-7, 0))
    assert narrow.name == "Turnbull"
    np.testing.assert_allclose(narrow.after, exact.after, atol=1e-4)
    points = lg.fit("weibull", sample).plot(level=None).lines[1]
    assert np.abs(points.get_ydata() - model.cdf(points.get_xdata())).max() < 0.08


@pytest.mark.parametrize("name", ["genfan", "turbine", "aids_cohort"])
def test_fractional_counts_are_weights(name):
    whole = real_sample(name)
    weighted = lg.Sample(whole.lower, whole.upper, whole.count / 700, whole.entry)
    np.testing.assert_allclose(estimate_cdf(weighted).after, estimate_cdf(whole).after, atol=1e-6)


def test_a_winner_by_fewer_parameters_is_noted():
    def is_noted(name, *families):
        found = lg.compare(ROOT / "examples" / "data" / name, families or None)
        return any("leads only by having fewer parameters" in note for note in found.notes)

    assert is_noted("cages.csv")
    assert is_noted("bearings.csv", "weibull", "weibull3")
    assert not is_noted("fibres.csv", "weibull", "exponential")
    assert not is_noted("fibres.csv")
