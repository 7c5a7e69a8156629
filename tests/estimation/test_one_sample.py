import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from scipy import optimize, stats

import lifegen as lg
from oracle import Oracle, derivatives
from support import real_sample, reference, user_family

INF = np.inf
FITS = reference("fits")


@pytest.mark.parametrize("case", FITS, ids=lambda case: f"{case['data']}-{case['family']}")
def test_public_data_sets_in_any_unit(case):
    fit = lg.fit(case["family"], real_sample(case["data"]))
    assert fit.params == pytest.approx(case["params"], rel=1e-6)
    assert fit.se == pytest.approx(case["se"], rel=1e-5)
    assert fit.loglik == pytest.approx(case["loglik"], rel=1e-6)
    exact = fit.sample.count[fit.sample.lower == fit.sample.upper].sum()
    for unit in (1e-9, 1e9):
        scaled = lg.fit(case["family"], real_sample(case["data"], unit))
        shares = [0.1, 0.5, 0.9]
        np.testing.assert_allclose(
            scaled.model.ppf(shares), unit * fit.model.ppf(shares), rtol=1e-6
        )
        assert scaled.loglik + exact * np.log(unit) == pytest.approx(case["loglik"], rel=1e-6)


@pytest.mark.parametrize("case", reference("hard"), ids=lambda case: case["name"])
def test_hard_cases(case):
    sample, expect = lg.Sample(*np.array(case["rows"], float).T), case["expect"]
    if "error" in expect:
        with pytest.raises(lg.NoMaximumError):
            lg.fit(case["family"], sample)
        return
    fit = lg.fit(case["family"], sample)
    assert fit.params == pytest.approx(expect["params"], rel=1e-6)
    assert fit.loglik == pytest.approx(expect["loglik"], rel=1e-6)


@pytest.mark.parametrize(
    ("family", "lower", "upper", "cause"),
    [
        ("weibull", [5, 6], [INF, INF], "no failures"),
        ("lognormal", [-INF, -INF], [3, 4], "found failed"),
        ("gamma", [4, 4, 4], [4, 4, 4], "tied"),
        ("logistic", [1, 2, -INF, -INF], [INF, INF, 3, 4], "separated"),
        ("weibull3", [50.2, 50.5, 51.4, 53, 58, 71, 190], None, "loc -> the first failure"),
    ],
)
def test_no_maximum_names_its_cause(family, lower, upper, cause):
    with pytest.raises(lg.NoMaximumError, match=cause):
        lg.fit(family, lg.Sample(lower, upper or lower))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, np.nan], [1, 2]), "row 1 .*NaN"),
        (([1, 3], [1, 2]), "row 1 .*above upper"),
        (([1, 2], [1, 2], [1, -1]), "count is -1 in row 1"),
        (([1, 2], [1, 2], [1, np.inf]), "count is inf in row 1"),
        (([1, 2], [1, 2], None, [0, 3]), "row 1 .*entry 3"),
        (([1, 2], [1]), "1 entries, but needs 2"),
        ((["a"], [1]), "not an array of real numbers"),
        (([], []), "no rows"),
    ],
)
def test_bad_rows_are_named(columns, message):
    with pytest.raises(lg.DataError, match=message):
        lg.Sample(*columns)


@pytest.mark.parametrize("time", [np.nan, INF, -INF])
@pytest.mark.parametrize("failed", [True, False])
def test_the_quick_constructor_checks_its_times_too(time, failed):
    with pytest.raises(lg.DataError, match="row 20"):
        lg.Sample.right_censored(np.insert(np.ones(40), 20, time), np.full(41, failed))


def test_a_failure_outside_the_support_is_named():
    with pytest.raises(lg.DataError, match=r"row 2 .*-3 is outside the support"):
        lg.fit("weibull", lg.Sample.right_censored([1, 2, -3], [1, 1, 1]))


def test_both_constructors_sort_the_same_rows():
    rng = np.random.default_rng(1)
    for n in range(1, 70):
        times, failed = rng.random(n), rng.random(n) < rng.random()
        assert lg.Sample.right_censored(times, failed) == lg.Sample(
            times, np.where(failed, times, INF)
        )


def test_a_sample_keeps_its_own_copy():
    times, failed = np.array([3.0, 1, 2, 5]), np.array([True, False, True, True])
    sample = lg.Sample.right_censored(times, failed)
    times[:] = 0
    assert sample == lg.Sample([3, 1, 2, 5], [3, INF, 2, 5])
    assert (sample.n, sample.failures, sample.survivors) == (4, 3, 1)
    with pytest.raises(ValueError, match="read-only"):
        sample.lower[0] = 1


@pytest.mark.parametrize("name", ["weibull", "gamma", "birnbaum_saunders"])
def test_every_kind_of_row_with_truncation_against_mpmath(name):
    sample = lg.Sample(
        [2, 3.5, 4, -INF, 1, 5, 7, 2.5],
        [2, 3.5, INF, 1.5, 3, 6, 7, INF],
        [1, 2, 3, 1, 2, 1, 1, 2],
        [0.5, -INF, 1, -INF, 0.2, 2, 3, -INF],
    )
    fit, oracle = lg.fit(name, sample), Oracle(lg.family(name).spec)
    theta = list(fit.params.values())
    value, score, hessian = derivatives(lambda at: oracle.loglik(sample, at), theta)
    assert fit.loglik == pytest.approx(value, rel=1e-12)
    assert np.abs(score).max() < 1e-8
    np.testing.assert_allclose(fit.information, -np.array(hessian), rtol=1e-9)
    assert fit.aic == pytest.approx(4 - 2 * value)


def test_a_fixed_shape_gives_the_closed_form():
    sample = real_sample("genfan")
    fit = lg.fit("weibull", sample, fixed={"shape": 2})
    scale = np.sqrt(sample.count @ sample.lower**2 / 12)
    assert fit.params == pytest.approx({"shape": 2, "scale": scale}, rel=1e-12)
    assert fit.se == pytest.approx({"shape": 0, "scale": scale / 2 / np.sqrt(12)})
    assert fit.aic == pytest.approx(2 - 2 * fit.loglik)
    assert "fixed" in str(fit)


@pytest.mark.parametrize("fixed", [{"shap": 2}, {"shape": -1}, {"shape": np.nan}, ["shape"]])
def test_bad_fixed_values(fixed):
    with pytest.raises(lg.DataError, match="fixed"):
        lg.fit("weibull", real_sample("genfan"), fixed=fixed)


@pytest.mark.parametrize("n", [7, 60, 700])
def test_the_double_rayleigh_takes_its_highest_peak(n):
    times = np.sort(lg.double_rayleigh(3, 2).ppf(np.random.default_rng(n).random(n)))

    def loss(loc):  # the scale has a closed form
        squares = (times - loc) ** 2
        variance = squares.mean() / 2
        return -(np.log(np.sqrt(squares) / 2 / variance) - squares / 2 / variance).sum()

    best = min(
        optimize.minimize_scalar(loss, bounds=gap, method="bounded", options={"xatol": 1e-10}).fun
        for gap in pairwise(times)
    )
    assert lg.fit("double_rayleigh", lg.Sample(times, times)).loglik == pytest.approx(
        -best, abs=1e-7
    )


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "weibull3"])
def test_large_sorted_samples_reach_the_maximum(name):
    """They start from a subsample."""
    rng = np.random.default_rng(1)
    times = np.sort(50 + 100 * rng.weibull(2.5, 60_000))
    fit = lg.fit(name, lg.Sample.right_censored(times, rng.random(len(times)) < 0.7))
    module = __import__(f"lifegen.generated.{name}", fromlist=["loglik"])
    value, score, hessian = module.loglik(fit.params, fit.sample.lower, fit.sample.upper)
    assert fit.loglik == pytest.approx(value, rel=1e-12)
    assert score @ fit.cov @ score < 1e-13
    np.testing.assert_allclose(np.linalg.inv(-hessian), fit.cov, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "data", "scipy_family"),
    [
        ("burr12", "ifluid_34kv", stats.burr12),
        ("frechet", "genfan", stats.invweibull),
        ("generalized_gamma", "bearings", stats.gengamma),
        ("exponentiated_weibull", "bearings", stats.exponweib),
        ("maxwell", "cracks", stats.maxwell),
        ("lognormal_erf", "nh4", stats.lognorm),
    ],
)
def test_users_specs_fit_real_data_at_least_as_well_as_scipy(name, data, scipy_family):
    sample = real_sample(data)
    lower, upper = (np.repeat(ends, sample.count) for ends in (sample.lower, sample.upper))
    censored = stats.CensoredData.interval_censored(lower, upper)
    with np.errstate(all="ignore"):
        found = scipy_family.fit(censored, floc=0, scale=np.median(upper[upper < INF]))
        theirs, exact = scipy_family(*found), lower == upper
        loglik = theirs.logpdf(lower[exact]).sum()
        loglik += np.log(theirs.sf(lower[~exact]) - theirs.sf(upper[~exact])).sum()
    assert -1e-8 < lg.fit(user_family(name), sample).loglik - loglik < 0.05


def test_an_end_of_the_support_is_estimated_by_an_observation():
    times = np.array([3.2, 2.1, 9.0, 4.4, 2.7])
    fit = lg.fit(user_family("pareto"), lg.Sample(times, times))
    assert fit.params == pytest.approx({"alpha": 5 / np.log(times / 2.1).sum(), "minimum": 2.1})
    assert fit.on_edge == ("minimum",)


def test_a_support_with_two_free_ends():
    family, sample = user_family("uniform"), lg.TypeII(10, 5).sample([1, 1.5, 2, 2.2, 3])
    for fixed in (None, {"a": 1}):
        assert lg.fit(family, sample, fixed=fixed).params == pytest.approx({"a": 1, "b": 5})
    complete = lg.fit(family, lg.Complete(3).sample([1, 2, 3]))
    assert complete.interval("b") == pytest.approx((3, 1 + 2 * 40 ** (1 / 3)))
    with pytest.raises(lg.DataError, match="Both ends"):
        complete.interval(lg.Mean())


def test_a_mixture_typed_so_that_its_cdf_cancels():
    model = user_family("two_exponentials")(0.3, 10, 500)
    times = model.ppf((np.arange(400) + 0.5) / 400)
    fit = lg.fit(model.family, lg.Sample([*times, 1e-20], [*times, INF]))
    assert sorted([fit.params["a"], fit.params["b"]]) == pytest.approx([10, 500], rel=0.02)
    expected = lg.information(fit.model, lg.Complete(400))
    np.testing.assert_allclose(expected.diagonal(), fit.information.diagonal(), rtol=0.05)


def test_fits_pickle_and_run_in_threads():
    samples = [real_sample(name) for name in ("genfan", "cracks", "aids_cohort")] * 8
    with ThreadPoolExecutor(4) as pool:
        fits = list(pool.map(lambda sample: lg.fit("gamma", sample), samples))
    for fit, sample in zip(pickle.loads(pickle.dumps(fits)), samples, strict=True):
        assert (fit.sample, fit.params) == (sample, lg.fit("gamma", sample).params)


def test_fitting_imports_nothing_heavy():
    code = (
        "import sys, lifegen as lg\n"
        "fit = lg.fit('gamma', lg.Sample.right_censored([1, 2, 4, 7], [1, 1, 1, 0]))\n"
        "print(fit, fit.interval(lg.Mean()), file=sys.stderr)\n"
        "print(sorted({'sympy', 'Cython', 'scipy', 'matplotlib', 'joblib'} & sys.modules.keys()))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
