"""Several samples, and the tests of whether they differ."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from exposure import TWINS
from flexible import complete, own
from matplotlib.figure import Figure
from scipy import integrate, optimize, stats

import lifegen as lg
from support import reference

E = lg.Exceeds("A", "B")
SCHEMES = {"A": lg.Progressive([2, 0, 0] * 6), "B": lg.TypeII(24, 18)}
A = [21.97, 25.48, 61.31, 63.15, 63.76, 73.42, 76.12, 79.32, 79.51, 84.88, 92.8, 94.79]
B = [15.93, 16.99, 20.91, 21.57, 26.42, 28.94, 33.14, 49.33, 57.24, 68.09]
BOTH = {"A": complete(A), "B": complete(B)}


@pytest.mark.parametrize("case", reference("experiments")["joint"], ids=lambda c: c["family"])
def test_against_the_reference(case):
    samples = {
        k: lg.Progressive(x["removals"]).sample(x["times"]) for k, x in case["samples"].items()
    }
    fit = lg.fit_joint(case["family"], samples, shared=case["shared"])
    for label, params in case["params"].items():
        assert fit[label].params == pytest.approx(params, rel=1e-5)
    assert (fit.loglik, fit.estimate(E)) == pytest.approx(
        (case["loglik"], case["exceeds"]), rel=1e-7
    )
    assert fit.interval(E) == pytest.approx(case["exceeds_interval"], rel=1e-4)


def height(name, thetas, samples):
    total = 0
    for theta, sample in zip(thetas, samples.values(), strict=True):
        twin, failed = TWINS[name](*theta), sample.upper < np.inf
        total += sample.count @ np.where(
            failed, twin.logpdf(sample.lower), twin.logsf(sample.lower)
        )
    return total


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        (lg.weibull(1, 10), lg.weibull(3, 10), ["scale"]),
        (lg.burr12(2, 1.5, 10), lg.burr12(2, 0.6, 10), ["c", "scale"]),
        (lg.exponentiated_weibull(1.5, 10, 2), lg.exponentiated_weibull(0.8, 30, 2), ["power"]),
    ],
    ids=str,
)
@pytest.mark.wide
def test_no_climb_by_scipy_ends_higher(first, second, shared):
    truth, name = lg.Joint({"A": first, "B": second}, shared), first.family.name
    places = truth.sharing.places
    for samples in lg.simulate(truth, SCHEMES, 4, seed=2):
        fit = lg.fit_joint(name, samples, shared, limit=True)

        def loss(logs, samples=samples):
            return -np.fmax(height(name, np.exp(logs)[np.array(places)], samples), -1e9)

        with np.errstate(all="ignore"):
            found = optimize.minimize(
                loss, np.log(list(truth.params.values())), options={"maxiter": 25}
            )
        assert fit.loglik > -found.fun - 1e-3
        if not fit.at_limit:
            assert fit.loglik == pytest.approx(-loss(np.log(fit.point)))


def test_a_shared_shape_is_a_regression_on_the_group():
    fit, sample = lg.fit_joint("gamma", BOTH, "shape"), complete(A + B)
    same = lg.regress("gamma", sample, "group", {"group": ["A"] * 12 + ["B"] * 10})
    assert (fit.loglik, fit.se["shape"]) == pytest.approx((same.loglik, same.se["shape"]))
    for target in (lg.Quantile(0.1), lg.Hazard(30), "scale"):
        assert fit["B"].interval(target) == pytest.approx(
            same.at(group="B").interval(target), rel=1e-5
        )
    for of in (lg.Mean(), lg.Quantile(0.3), "scale", lambda model: model.ppf(0.9)):
        assert fit.interval(lg.Ratio(of, "B", "A")) == pytest.approx(
            np.exp(same.interval("group[B]")), rel=1e-4
        )
    found, want = (
        lg.forecast(x, 20, ages=[30], count=[50]) for x in (fit["B"], same.at(group="B"))
    )
    assert found.rows[0] == pytest.approx(want.rows[0], abs=1)
    assert lg.fit_statistics(fit) == pytest.approx(lg.fit_statistics(same), rel=1e-5)


def test_exponential_strength_has_an_f_law():
    fit, ratio = lg.fit_joint("exponential", BOTH), np.mean(A) / np.mean(B)
    ratios = ratio * stats.f(20, 24).ppf([0.025, 0.975])
    assert fit.estimate(E) == pytest.approx(ratio / (1 + ratio), rel=1e-10)
    (row,) = fit.posterior().estimates([E])
    assert row.error < 0.003
    assert (row.low, row.high) == pytest.approx(ratios / (1 + ratios), abs=3 * row.error)
    assert fit.interval(E, method="calibrated", size=1999) == pytest.approx(
        ratios / (1 + ratios), abs=0.012
    )


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lg.weibull(0.4, 3), lg.lognormal(1, 0.002)),
        (lg.lognormal(1, 0.002), lg.burr12(0.5, 0.7, 4)),
        (lg.weibull3(0.6, 3, 2), lg.weibull3(1.5, 2, 1)),
        (lg.gev(3, 1, -0.7), lg.normal(3, 2)),
        (lg.normal(0, 1), lg.normal(7, 1)),
        (lg.double_rayleigh(1, 2), lg.double_rayleigh(0, 1)),
        (lg.limited("weibull")(2, 5, 0.7), lg.limited("weibull")(1, 3, 0.6)),
    ],
    ids=str,
)
def test_the_chance_of_exceeding(first, second):
    top = 1 - second.immune_share
    breaks = second.cdf(
        first.ppf((1 - first.immune_share) * np.array([0, 1e-6, 0.1, 0.5, 0.9, 1 - 1e-9]))
    )
    edges = np.unique([0, *np.geomspace(1e-16, 0.1, 16), *breaks, top])
    want = sum(
        integrate.quad(
            lambda p: first.sf(second.ppf(p)), a, b, epsabs=1e-15, epsrel=1e-9, full_output=1
        )[0]
        for a, b in itertools.pairwise(edges)
    )
    assert E.value(lg.Joint({"A": first, "B": second})) == pytest.approx(want, rel=2e-6)


def test_a_difference_of_normal_means():
    fit = lg.fit_joint("normal", BOTH, "scale")
    squares = 12 * np.var(A) + 10 * np.var(B)
    half = np.sqrt(squares * (1 / 12 + 1 / 10) * np.expm1(stats.chi2(1).ppf(0.95) / 22))
    want = np.mean(A) - np.mean(B) + np.array([-half, half])
    assert fit.interval(lg.Difference(lg.Mean(), "A", "B")) == pytest.approx(want, rel=1e-5)
    assert fit.interval(lambda m: m["A"].params["loc"] - m["B"].params["loc"]) == pytest.approx(
        want, rel=1e-5
    )


def test_thresholds_that_are_on_a_failure():
    family = lg.define(
        "shifted_exponential",
        sf="exp(-(x - loc)/scale)",
        support=["loc", "inf"],
        parameters={"loc": "real", "scale": "positive"},
    )
    fit = lg.fit_joint(family, BOTH, "scale")
    pooled = (sum(A) - 12 * min(A) + sum(B) - 10 * min(B)) / 22
    assert fit.params == pytest.approx({"scale": pooled, "A:loc": min(A), "B:loc": min(B)})
    assert fit.se["scale"] == pytest.approx(pooled / 22**0.5)
    fit = lg.fit_joint(family, BOTH, "loc")
    want = {"loc": min(B), "A:scale": np.mean(A) - min(B), "B:scale": np.mean(B) - min(B)}
    assert (fit.params, fit.on_edge) == (pytest.approx(want), ("loc",))
    low, high = fit.interval(E)
    assert low < fit.estimate(E) < high


def test_families_that_differ_fixed_values_and_a_sample_too_small_alone():
    family = own("dagum", "(1 + (x/scale)**(-shape))**(-p)", ["shape", "scale", "p"])
    fit = lg.fit_joint({"A": family, "B": "loglogistic"}, BOTH, ["shape", "scale"], {"A:p": 1})
    pooled = lg.fit("loglogistic", A + B)
    assert (fit.loglik, *fit["B"].model.theta) == pytest.approx((pooled.loglik, *pooled.theta))
    lone = lg.fit_joint("weibull", {"A": A, "B": [30.0]}, "shape")
    assert lone["B"].params["scale"] == pytest.approx(30)


def test_a_limit():
    with pytest.raises(lg.NoMaximumError, match="limit=True") as caught:
        lg.fit_joint("lomax", BOTH, "shape")
    want = lg.fit_joint("exponential", BOTH)
    assert (caught.value.loglik, caught.value.limits["shape"]) == (
        pytest.approx(want.loglik, abs=1e-3),
        np.inf,
    )
    for shared in ("shape", ()):
        fit = lg.fit_joint("lomax", BOTH, shared, limit=True)
        assert fit.estimate(E) == pytest.approx(want.estimate(E), abs=1e-3)


def test_ratio_tests_between_any_nested_fits():
    pooled, common, apart = (
        lg.fit("weibull", A + B),
        *(lg.fit_joint("weibull", BOTH, x) for x in ("shape", ())),
    )
    trend = lg.regress("weibull", complete(B + A), "x", {"x": [1] * 10 + [0] * 12})
    for small, large, df in (
        (pooled, apart, 2),
        (common, apart, 1),
        (pooled, trend, 1),
        (lg.fit("exponential", A + B), pooled, 1),
        (pooled, lg.fit("generalized_gamma", A + B, limit=True), 1),
    ):
        test = lg.ratio_test(large, small)
        assert test.p_value == pytest.approx(stats.chi2(df).sf(2 * (large.loglik - small.loglik)))
        assert "on an edge" not in str(test)
    assert "at a limit of it" in str(
        lg.ratio_test(lg.fit("weibull", B), lg.fit("burr12", B, limit=True))
    )
    groups = lg.compare_groups("weibull", BOTH)
    want = [
        lg.ratio_test(*pair).p_value
        for pair in ((pooled, apart), (common, apart), (pooled, common))
    ]
    assert [groups[key].p_value for key in ("any", "shape", "scale")] == pytest.approx(want)
    for first, second, message in (
        (lg.fit("weibull", A), apart, "different data"),
        (lg.fit("gamma", A + B), apart, "not a special case"),
        (lg.fit("gamma", A + B), pooled, "equally many"),
        (lg.fit("weibull", A + B, "mps"), apart, "by 'mps'"),
        (lg.fit_joint("weibull", BOTH, "scale", {"A:shape": 3}), common, "not a special case"),
    ):
        with pytest.raises(lg.DataError, match=message):
            lg.ratio_test(first, second)


def test_a_studys_quick_fits_are_those_of_a_search():
    from lifegen.inference.experiments.joint import JointExperiment

    for name, shared in (("weibull", "shape"), ("gamma", "scale"), ("lomax", "shape")):
        family = lg.family(name)
        truth = lg.Joint({"A": family(2, 3), "B": family(2, 3)}, shared)
        runs = JointExperiment.planned(truth, SCHEMES).draw(list(truth.params.values()), 25, 1)
        found = runs.fit()
        for i in range(25):
            fit = lg.fit_joint(name, runs.run(i), shared, limit=True)
            assert found.ok[i] != fit.at_limit
            if found.ok[i]:
                assert found.theta[i] == pytest.approx(fit.point, rel=1e-5)
                assert np.sqrt(found.cov[i].diagonal()) == pytest.approx(
                    list(fit.se.values()), rel=5e-3
                )


@pytest.mark.slow
def test_every_method_in_a_study():
    truth = lg.Joint({"A": lg.weibull(2, 3), "B": lg.weibull(2, 2)}, "shape")
    wanted = [E, lg.Quantile(0.1)]
    study = lg.study(
        truth, SCHEMES, ["mle", "bayes"], 64, 1, quantities=wanted, intervals="likelihood"
    )
    assert list(study.true_values)[3:] == ["P(A > B)", "A: B10 life", "B: B10 life"]
    assert study.true_values["P(A > B)"] == pytest.approx(9 / 13)
    kinds = study.intervals["mle"]["likelihood"], study.intervals["bayes"]["equal"]
    assert all(each.coverage > 0.85 for kind in kinds for each in kind.values())
    assert len(lg.study(truth, [SCHEMES, lg.Complete(10)], size=10, seed=1)) == 2


def test_it_is_saved_pickled_and_drawn(tmp_path):
    samples = {"inf": BOTH["A"], "$x:y$": BOTH["B"]}
    fit = lg.fit_joint(
        {"inf": "weibull", "$x:y$": "gamma"}, samples, "shape", {"$x:y$": {"scale": 9}}
    )
    fit.save(tmp_path / "fit.json")
    for copy in (lg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert str(copy) == str(fit)
        assert copy["inf"].interval("scale") == fit["inf"].interval("scale")
    lg.save(fit.model, tmp_path / "model.json")
    assert lg.load(tmp_path / "model.json") == fit.model
    for kind in ("probability", "survival", "hazard"):
        ax = fit.plot(kind, Figure().subplots())
        ax.figure.savefig(tmp_path / "plot.png")
        assert len(ax.collections) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: lg.fit_joint({"A": "weibull", "B": "lognormal"}, BOTH, "shape"),
            "sample 'B': 'shape' is not a parameter of lognormal",
        ),
        (lambda: lg.fit_joint({"A": "weibull"}, BOTH), "the sample 'B' has none"),
        (lambda: lg.fit_joint("weibull", {"A": A}), "two samples or more"),
        (
            lambda: lg.fit_joint("weibull", {"A": A, "B": complete([-1, 2, 3])}, "shape"),
            "Sample 'B': In row 0",
        ),
        (
            lambda: lg.fit_joint("weibull", {"A": A, "B": lg.Sample([9], [np.inf])}, "shape"),
            "Sample 'B' has no failures",
        ),
        (lambda: lg.fit_joint("weibull", BOTH).interval("shape"), "as in 'A:shape'"),
        (lambda: lg.fit_joint("weibull", BOTH).interval(lg.Mean()), "Name a sample first"),
        (lambda: lg.fit_joint("weibull", BOTH).estimate(lg.Exceeds("A", "C")), "no sample 'C'"),
        (lambda: lg.fit("weibull", A).estimate(E), "needs lg.fit_joint"),
        (
            lambda: lg.Joint({"A": lg.weibull(1, 2), "B": lg.weibull(2, 2)}, "shape"),
            "Give one value",
        ),
    ],
)
def test_errors(call, message):
    with pytest.raises(lg.LifegenError, match=message):
        call()


def test_the_commands(cli, tmp_path):
    path, saved = tmp_path / "lives.csv", tmp_path / "fit.json"
    pd.DataFrame({"hours": A + B, "maker": ["A"] * 12 + ["B"] * 10}).to_csv(path, index=False)
    fit = lg.fit_joint("weibull", path, "shape", by="maker")
    given = "weibull", path, "--by", "maker"
    assert "in scale, given one shape" in cli("fit", *given)[1]
    found = json.loads(cli("fit", *given, "--json")[1])["differences"]
    assert found["shape"]["p_value"] == pytest.approx(
        lg.compare_groups("weibull", BOTH)["shape"].p_value
    )
    more = (
        "--shared",
        "shape",
        "--save",
        saved,
        "--plot",
        tmp_path / "a.png",
        "--posterior",
        "--json",
    )
    rows = {
        row["name"]: row for row in json.loads(cli("joint", *given, *more)[1])["intervals"]["rows"]
    }
    assert rows["P(A > B)"]["low"] == pytest.approx(fit.interval(E)[0])
    for schemes in (
        (),
        ("--scheme", "A=Complete(9)", "--scheme", "B=TypeII(n=9, failures=7)"),
        ("--scheme", "Jointly({'A': 9, 'B': 9}, TypeII(18, 14))"),
    ):
        out = cli("study", saved, *schemes, "--size", 20, "--pair", "A", "B", "--json")[1]
        assert json.loads(out)["truth"]["P(A > B)"] == pytest.approx(fit.estimate(E))


@pytest.mark.parametrize(
    ("family", "shared", "law"),
    [
        ("weibull", "shape", lambda k, s: stats.weibull_min(k, scale=s)),
        ("lognormal", "sigma", lambda k, s: stats.lognorm(k, scale=s)),
        ("gamma", "shape", lambda k, s: stats.gamma(k, scale=s)),
    ],
)
@pytest.mark.wide
def test_a_sample_with_no_failures_has_one_sided_bounds(family, shared, law):
    samples = {"A": lg.Sample([200], [np.inf], [20]), "B": BOTH["B"]}
    with pytest.raises(lg.NoMaximumError, match=r"'A' has no failures.*limit=True"):
        lg.fit_joint(family, samples, shared)
    fit, top = lg.fit_joint(family, samples, shared, limit=True), lg.fit(family, B).loglik
    assert fit.loglik == pytest.approx(top, abs=1e-6)

    def excess(ratio):
        def cost(x):
            k, s = np.exp(x)
            return -law(k, s).logpdf(B).sum() - 20 * law(k, ratio * s).logsf(200)

        return top - 1.920729 + optimize.minimize(cost, [0, 3]).fun

    bound = optimize.brentq(excess, 3, 100, xtol=1e-6)
    assert fit.interval(lg.Ratio(lg.Quantile(0.1), "A", "B")) == pytest.approx(
        (bound, np.inf), 1e-4
    )
    assert fit.interval(E)[1] == 1
    tests = lg.compare_groups(family, samples)
    assert list(tests.tests) == ["any", "scale"]
    pooled = lg.fit(family, lg.Sample([200, *B], [np.inf, *B], [20] + [1] * len(B)))
    assert tests["scale"].statistic == pytest.approx(2 * (top - pooled.loglik), 1e-6)


@pytest.mark.slow
def test_sharing_is_nested_by_what_it_means_and_not_by_name():
    small = lg.fit_joint("weibull", BOTH, "shape")
    with pytest.raises(lg.DataError, match="not a special case"):
        lg.ratio_test(small, lg.fit_joint("generalized_gamma", BOTH, "mu", limit=True))
    assert lg.ratio_test(small, lg.fit_joint("generalized_gamma", BOTH, "q", limit=True)).df == 2


@pytest.mark.slow
def test_groups_are_compared_at_a_limit_when_there_is_no_peak():
    rng = np.random.default_rng(3)
    lives = {k: (1 + 10 * rng.weibull(2, 40), s) for k, s in (("A", 1), ("B", 3))}
    samples = {
        k: lg.Sample.right_censored(s * x.clip(0, 16), x < 16) for k, (x, s) in lives.items()
    }
    family = own("gmw", "(1 - exp(-a*x**g*exp(l*x)))**b", "aglb")
    with pytest.raises(lg.NoMaximumError, match="limit=True"):
        lg.fit_joint(family, samples, list("aglb"))
    fits = (lg.fit_joint(family, samples, shared, limit=True) for shared in ((), list("aglb")))
    found = lg.compare_groups(family, samples)["any"]
    assert found.statistic == pytest.approx(lg.ratio_test(*fits).statistic, abs=1e-3)


def test_a_mean_is_infinite_wherever_some_never_fail():
    family, mean = lg.family("limited(weibull)"), lg.Mean()
    truth = lg.Joint({"A": family(2, 10, 1), "B": family(2, 30, 0.8)})
    assert lg.Ratio(mean, "A", "B").value(truth) == 0
    assert lg.Difference(mean, "A", "B").value(truth) == -np.inf
    survivors = lg.Sample([*B, 900], [*B, np.inf])
    fit = lg.fit_joint(family, {"A": BOTH["A"], "B": survivors})
    assert fit["A"].params["share"] == 1
    assert fit["A"].interval(mean)[1] == lg.fit(family, A).interval(mean)[1] == np.inf
    with pytest.raises(lg.DataError, match="mean life of B is not finite"):
        fit.interval(lg.Ratio(mean, "A", "B"))


def test_a_ratio_has_no_bounds_if_its_divisor_may_be_zero():
    fit = lg.fit_joint("normal", {"A": BOTH["A"], "B": complete(np.subtract(B, 30))})
    assert fit.interval(lg.Ratio("loc", "A", "B")) == (-np.inf, np.inf)
    low, high = fit.interval(lg.Ratio("loc", "B", "A"))
    assert -1 < low < 0 < high < 1


@pytest.mark.parametrize(
    "scheme",
    [
        lg.TypeII(12, 7),
        lg.TypeI(12, 9),
        lg.Progressive([2, 0, 0, 1, 0, 3]),
        lg.Hybrid([1, 0, 0, 1, 0, 0, 3], 9),
        lg.RandomRemovals(12, 7, 0.3),
    ],
    ids=str,
)
def test_a_joint_scheme_must_be_able_to_give_the_samples(scheme):
    truth = lg.Joint({"A": lg.weibull(2, 10), "B": lg.weibull(2, 9)})
    test, wrong = (lg.Jointly({"A": 6, "B": 6}, s) for s in (scheme, lg.Progressive([1] * 6)))
    for run in lg.simulate(truth, test, size=20, seed=1):
        assert lg.fit_joint("exponential", dict(run), "scale", scheme=test).scheme == test
        with pytest.raises(lg.DataError, match=r"cannot be from this scheme|removed"):
            lg.fit_joint("exponential", dict(run), "scale", scheme=wrong)


def test_one_paper_holds_every_group():
    below = complete(np.subtract(B, 30))
    fit = lg.fit_joint({"A": "weibull", "B": "normal"}, {"A": BOTH["A"], "B": below})
    assert fit.plot(Figure().subplots()).get_xlim()[0] < min(B) - 30
    samples = {"A": lg.Sample([200], [np.inf], [20]), "B": BOTH["B"]}
    ax = lg.fit_joint("weibull", samples, "shape", limit=True).plot(Figure().subplots())
    assert ax.get_xlim()[1] == 2000
    assert ax.get_legend().get_texts()[0].get_text() == "A (no failures)"


def test_simulated_tests_of_groups_keep_their_level():
    """Chi-square gives 0.043 here, and rejects a third of such pairs of like groups."""
    groups = {"A": [100, 120], "B": [140, 165]}
    assert lg.compare_groups("weibull", groups, size=1999)["any"].p_value == pytest.approx(
        0.31, abs=0.035
    )
    rng = np.random.default_rng(1)
    pairs = (dict(zip("AB", rng.weibull(2, (2, 3)), strict=True)) for _ in range(60))
    found = [lg.compare_groups("weibull", each, size=39, seed=rng).tests for each in pairs]
    for key in ("any", "shape", "scale"):
        assert stats.kstest([tests[key].p_value for tests in found], "uniform").pvalue > 0.01
