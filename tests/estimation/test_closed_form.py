"""AMLE, BLUE and MRE."""

import numpy as np
import pytest

import lifegen as lg
from support import any_family, members, reference

PAPERS = reference("papers")
METHODS = ["amle1", "amle2", "amle3", "amle4", "blue", "mre"]
GAPS = lg.MultiplyTypeII(15, [2, 3, 6, 7, 9, 12])


@pytest.mark.parametrize("case", PAPERS["kang_cho"])
def test_kang_and_cho(case):
    scheme = lg.Progressive(case["removals"], case["unobserved"])
    for method in ("mle", "amle", "blue", "mre"):
        scale = lg.fit("exponential", scheme.sample(case["times"]), method).params["scale"]
        assert scale == pytest.approx(case[method], rel=1e-6)
    for method in ("blue", "mre"):
        mse = lg.linear_estimator("exponential", scheme, method).mse[1, 1]
        assert mse == pytest.approx(case[f"{method}_relative_mse"], rel=1e-6)


@pytest.mark.parametrize("case", PAPERS["han_kang_samples"])
def test_han_and_kangs_samples(case):
    sample = lg.MultiplyTypeII(case["n"], case["ranks"]).sample(case["times"])
    for variant, want in enumerate(case["amle"], 1):
        fit = lg.fit("double_rayleigh", sample, "amle", variant=variant)
        assert fit.params == pytest.approx(want, rel=1e-6)
    fit = lg.fit("double_rayleigh", sample)
    assert (fit.params, fit.loglik) == (pytest.approx(case["mle"]), pytest.approx(case["loglik"]))


@pytest.mark.parametrize("case", PAPERS["han_kang_tables"], ids=lambda c: f"{c['n']}-{c['ranks']}")
def test_han_and_kangs_tables(case):
    runs = [[int(end) for end in run.split("~")] for run in case["ranks"].split()]
    ranks = [rank for run in runs for rank in range(run[0], run[-1] + 1)]
    scheme = lg.MultiplyTypeII(case["n"], ranks)
    study = lg.study(lg.double_rayleigh(0, 1), scheme, METHODS[:4], 100_000, seed=1)
    for name in ("loc", "scale"):
        assert [study.mse[m][name] for m in METHODS[:4]] == pytest.approx(case[name], rel=0.03)


def test_the_median_of_an_odd_sample_is_the_limit():
    times = [-2.1, -1.3, -0.6, 0.4, 0.9, 1.5, 2.6]
    fit = lg.fit("double_rayleigh", lg.Complete(7).sample(times), "amle")
    assert fit.params["loc"] == pytest.approx(0.4, abs=1e-14)
    assert 0.5 < fit.params["scale"] < 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "name", ["normal", "sev", "double_rayleigh", "rayleigh2", "hyperbolic_secant"]
)
def test_location_scale_equivariance(name, method):
    family = any_family(name)
    (times,) = lg.simulate(family(0, 1), GAPS, seed=1)
    loc, scale = lg.fit(family, GAPS.sample(times), method).params.values()
    moved = lg.fit(family, GAPS.sample(1e4 + 30 * times), method).params.values()
    assert list(moved) == pytest.approx([1e4 + 30 * loc, 30 * scale], rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_a_log_family_is_its_location_scale_family_on_logs(method):
    (times,) = lg.simulate(lg.weibull(2, 50), GAPS, seed=2)
    loc, scale = lg.fit("sev", GAPS.sample(np.log(times)), method).params.values()
    fit = lg.fit("weibull", GAPS.sample(times), method)
    assert fit.params == pytest.approx({"shape": 1 / scale, "scale": np.exp(loc)}, rel=1e-10)


@pytest.mark.parametrize("scheme", [GAPS, lg.Progressive([2, 0, 3, 1], 1)], ids=str)
@pytest.mark.parametrize("name", ["sev", "double_rayleigh", "hyperbolic_secant"])
def test_linear_estimators_have_their_stated_errors(name, scheme):
    family = any_family(name)
    study = lg.study(family(3, 2), scheme, ["blue", "mre"], 200_000, seed=3)
    for method in ("blue", "mre"):
        exact = lg.linear_estimator(family, scheme, method)
        assert method == "mre" or not exact.bias.any()
        for j, key in enumerate(family.parameters):
            for measure, want in (("bias", 2 * exact.bias[j]), ("mse", 4 * exact.mse[j, j])):
                error = getattr(study, f"{measure}_se")[method][key]
                assert getattr(study, measure)[method][key] == pytest.approx(want, abs=4 * error)


def test_moments_stay_exact_with_many_failures():
    scheme = lg.Progressive([2] * 120)
    waits = 1 / np.arange(360, 0, -3)
    exact = lg.linear_estimator("exponential", scheme)
    np.testing.assert_allclose(exact.means, np.cumsum(waits), rtol=1e-9)
    variances = np.cumsum(waits**2)
    np.testing.assert_allclose(exact.covariance, np.minimum.outer(variances, variances), rtol=1e-8)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "logistic", "lev", "hyperbolic_secant"])
def test_the_amle_approaches_the_mle(name):
    (model,) = members(any_family(name), 1)

    def gap(n):
        scheme = lg.Progressive([1] * (n // 4) + [n // 2], unobserved=n // 20)
        times = lg.simulate(model, scheme, 200, seed=4)
        mle, amle = (lg.fit_many(model.family, scheme, times, m) for m in ("mle", "amle"))
        return max(np.abs((amle.params[k] - mle.params[k]) / mle.se[k]).mean() for k in mle.se)

    assert gap(2000) < min(gap(40) / 3, 0.05)


def test_a_known_location():
    (times,) = lg.simulate(lg.rayleigh(2), GAPS, seed=5)
    for method in METHODS:
        shifted = lg.fit("rayleigh2", GAPS.sample(times + 7), method, {"loc": 7})
        assert shifted.params["scale"] == pytest.approx(
            lg.fit("rayleigh", GAPS.sample(times), method).params["scale"]
        )


def test_plain_rows_are_recognised_as_order_statistics():
    sample = GAPS.sample([1, 2, 3, 5, 8, 13])
    plain = lg.Sample(sample.lower[::-1], sample.upper[::-1], sample.count[::-1])
    assert lg.fit("weibull", plain, "blue").params == lg.fit("weibull", sample, "blue").params


@pytest.mark.parametrize(
    ("family", "sample", "method", "message"),
    [
        ("gamma", lg.Complete(3).sample([1, 2, 3]), "amle", "no `standardized`"),
        ("weibull", lg.TypeI(5, 4).sample([1, 2]), "blue", "Use method 'mle'"),
        ("weibull", lg.TypeII(5, 1).sample([1]), "mre", "two seen failures"),
        ("normal", lg.Complete(3).sample([2, 2, 2]), "amle", "no positive root"),
        ("normal", lg.Complete(2).sample([1, 2]), "best", "Use one of"),
    ],
)
def test_methods_that_cannot_apply(family, sample, method, message):
    with pytest.raises(lg.DataError, match=message):
        lg.fit(family, sample, method)
