"""Batches and studies."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from support import every_scheme, members, reference, simulated_samples, user_family

WEIBULL = lg.weibull(1.5, 100)


@pytest.mark.parametrize("index", range(11))
@pytest.mark.parametrize("name", ["weibull", "lognormal", "rayleigh", "gamma", "rayleigh2"])
@pytest.mark.wide
def test_a_batch_equals_its_samples_one_by_one(name, index):
    (model,) = members(lg.family(name), 1)
    scheme = every_scheme(model)[index]
    ordered = index in (0, 2, 3, 4, 5) and model.family.standardized
    for method in ["mle", "amle2", "mre"] if ordered else ["mle"]:
        fits = lg.fit_many(name, scheme, lg.simulate(model, scheme, 140, seed=1), method)
        assert fits.ok.sum() > 90
        for i, sample in enumerate(simulated_samples(model, scheme, 140, seed=1)):
            if not fits.ok[i]:
                with pytest.raises(lg.NoMaximumError):
                    lg.fit(name, sample, method)
                continue
            fit = lg.fit(name, sample, method)
            assert [column[i] for column in fits.params.values()] == pytest.approx(
                list(fit.params.values()), rel=1e-8
            )
            assert [column[i] for column in fits.se.values()] == pytest.approx(
                list(fit.se.values()), rel=1e-6, nan_ok=True
            )


@pytest.mark.parametrize("method", ["mle", "amle", "blue"])
def test_bad_samples_get_a_status_and_spoil_nothing(method):
    times = [[1, 2, 4], [1, np.nan, 4], [4, 2, 1], [-1, 2, 4], [3, 3, 3], [1, 2, 4]]
    fits = lg.fit_many("weibull", lg.TypeII(5, 3), times, method)
    last = "TIED" if method == "mle" else "NO_ROOT"
    assert [lg.Status(code).name for code in fits.status] == [
        "OK",
        "INVALID",
        "INVALID",
        "OUTSIDE",
        last,
        "OK",
    ]
    assert np.isnan(fits.params["shape"][1:5]).all()
    assert fits.params["shape"][0] == pytest.approx(fits.params["shape"][5])


def test_a_batch_of_the_wrong_width():
    with pytest.raises(lg.DataError, match=r"\(samples, 3\)"):
        lg.fit_many("weibull", lg.TypeII(5, 3), np.ones((4, 2)))


def test_a_study_of_the_exponential_against_theory():
    """The estimate is the scale times a gamma variable over the number of failures."""
    study = lg.study(lg.exponential(10), lg.TypeII(20, 5), size=200_000, seed=1)
    half = np.exp(stats.norm.ppf(0.975) / np.sqrt(5))
    coverage = np.diff(stats.gamma(5).cdf([5 / half, 5 * half]))[0]
    for measure, want in {"bias": 0, "variance": 20, "mse": 20, "coverage": coverage}.items():
        error = getattr(study, f"{measure}_se")["mle"]["scale"]
        assert getattr(study, measure)["mle"]["scale"] == pytest.approx(want, abs=4 * error)
    assert study.bias_se["mle"]["scale"] == pytest.approx(np.sqrt(20 / 200_000), rel=0.02)
    assert study.mse_se["mle"]["scale"] == pytest.approx(20 * np.sqrt(3.2 / 200_000), rel=0.05)


@pytest.mark.parametrize("case", reference("papers")["abd_elfattah_table1"][::5], ids=str)
def test_a_study_gives_abd_elfattahs_exact_mse(case):
    model, n = user_family("rayleigh_lambda")(2.0), case["n"]
    study = lg.study(model, lg.TypeI(n, model.ppf(case["p"])), size=100_000, seed=2)
    error = study.mse_se["mle"]["lambda"]
    assert study.mse["mle"]["lambda"] == pytest.approx(case["type1_exact"] * 4 / n, abs=4 * error)


def test_runs_with_no_estimate_are_counted():
    study = lg.study(lg.exponential(1), lg.TypeI(3, 0.2), size=20_000, seed=3)
    assert study.failed["mle"] / 20_000 == pytest.approx(np.exp(-0.6), abs=0.015)
    assert study.reasons == {"mle": {"NO_FAILURES": study.failed["mle"]}}
    assert f"no estimate in {study.failed['mle']:,} runs" in str(study)


def test_results_do_not_depend_on_the_workers():
    scheme = lg.TypeII(20, 14)
    one, three = (
        lg.study(WEIBULL, scheme, ["mle", "blue"], 70_000, 4, n_jobs) for n_jobs in (1, 3)
    )
    assert one == three
    times = lg.simulate(WEIBULL, scheme, 40_000, seed=5)
    one, three = (lg.fit_many("weibull", scheme, times, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert (one.cov == three.cov).all()


def test_a_studys_memory_does_not_grow_with_its_runs():
    def peak(size):
        tracemalloc.start()
        lg.study(WEIBULL, lg.TypeII(10, 4), "amle", size, seed=6)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2_000_000) < 1.2 * peak(100_000)
