"""Minimum-distance estimators and rank regression."""

import pickle

import numpy as np
import pytest
from flexible import own
from matplotlib.figure import Figure
from scipy import optimize, stats

import lifegen as lg
from support import reference

INF = np.inf
DISTANCES = ("ls", "wls", "cvm", "ad")
REMOVALS = [3, 0, 1, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 4]


def distance(method, removals, cdf):
    """By the textbook formulas, with Kaplan-Meier steps under removals."""
    at_risk = np.cumsum(np.add(removals, 1.0)[::-1])[::-1]
    left = np.cumprod(at_risk / (at_risk + 1))
    if method in ("ls", "wls"):
        variance = np.cumprod(at_risk / (at_risk + 2)) - left**2
        return ((cdf - 1 + left) ** 2 / (variance if method == "wls" else 1)).sum()
    steps = np.append(0, 1 - np.cumprod(1 - 1 / at_risk))
    weights, middles = np.diff(steps), (steps[1:] + steps[:-1]) / 2
    if method == "cvm":
        return weights @ (cdf - middles) ** 2
    return -weights @ (middles * np.log(cdf) + (1 - middles) * np.log1p(-cdf))


@pytest.mark.parametrize("case", reference("experiments")["distances"], ids=lambda c: c["family"])
def test_against_the_reference(case):
    sample = lg.Progressive(case["removals"]).sample(case["times"])
    plain = lg.Sample(sample.lower[::-1], sample.upper[::-1], sample.count[::-1])
    for method, want in case["estimates"].items():
        for each in (sample, plain):
            assert lg.fit(case["family"], each, method).params == pytest.approx(want, rel=1e-6)


@pytest.mark.parametrize("method", DISTANCES)
@pytest.mark.parametrize(
    ("cdf", "model"),
    [
        (lambda x, c, k, s: stats.burr12.cdf(x / s, c, k), lg.burr12(2, 1.5, 1e4)),
        (
            lambda x, c, s, a: stats.exponweib.cdf(x / s, a, c),
            lg.exponentiated_weibull(1.5, 1e-3, 2),
        ),
        (lambda x, a, s: stats.gamma.cdf(x / s, a), lg.gamma(0.7, 3)),
    ],
    ids=["burr12", "exponentiated_weibull", "gamma"],
)
def test_scipy_finds_nothing_lower(cdf, model, method):
    for seed, removals in enumerate([REMOVALS, [0] * 12]):
        scheme = lg.Progressive(removals)
        (times,) = lg.simulate(model, scheme, seed=seed)
        fit = lg.fit(model.family, scheme.sample(times), method, limit=True)

        def loss(logs, times=times, removals=removals):
            with np.errstate(all="ignore"):
                return np.nan_to_num(distance(method, removals, cdf(times, *np.exp(logs))), nan=9e9)

        best = optimize.minimize(loss, np.log(model.theta), method="Nelder-Mead").fun
        assert distance(method, removals, fit.model.cdf(times)) < best * (1 + 1e-3 * fit.at_limit)


@pytest.mark.parametrize("method", [*DISTANCES, "rank", "rank_y"])
@pytest.mark.parametrize(
    "scheme",
    [
        lg.Complete(6),
        lg.MultiplyTypeII(20, [2, 3, 7, 8, 9, 12, 15]),
        lg.Adaptive(REMOVALS, 1.5),
        lg.RandomRemovals(20, 10, 0.2),
    ],
    ids=str,
)
@pytest.mark.wide
def test_a_batch_has_the_estimates_of_its_samples(scheme, method):
    models = [lg.weibull(1.5, 3), lg.exponential(3), lg.gamma(2, 2), lg.burr12(2, 1.5, 3)]
    for model in models[: 2 if "rank" in method else 4]:
        draws = lg.simulate(model, scheme, 150 if len(model.theta) < 3 else 36, seed=4)
        fits = lg.fit_many(model.family, scheme, draws, method)
        assert np.isnan(fits.cov).all()
        for i in np.flatnonzero(fits.ok)[:: len(model.theta) ** 2]:
            sample = draws[i] if isinstance(draws, lg.Batch) else scheme.sample(draws[i])
            fit = lg.fit(model.family, sample, method)
            assert [*fits.theta[i], fits.loglik[i]] == pytest.approx([*fit.theta, fit.loglik], 1e-5)


def test_a_steep_fit_to_a_cluster_can_be_the_least():
    times = np.array([[5.0, 20, 100, 104, 109, 113, 118]] * 40)
    fits = lg.fit_many("weibull", lg.Complete(7), times, "cvm")
    grid = np.meshgrid(np.geomspace(0.3, 40, 300), np.linspace(50, 150, 300))
    cdfs = stats.weibull_min.cdf(times[0], grid[0][..., None], scale=grid[1][..., None])
    best = ((cdfs - (np.arange(7) + 0.5) / 7) ** 2).sum(axis=-1).argmin()
    assert grid[0].flat[best] > 5
    assert fits.theta[-1] == pytest.approx([grid[0].flat[best], grid[1].flat[best]], rel=0.02)


def test_missed_failures_have_the_moments_of_their_ranks():
    ranks, times = np.array([2, 3, 7, 8, 12]), [1.0, 1.4, 3.3, 3.4, 6.0]
    fit = lg.fit("exponential", lg.MultiplyTypeII(15, ranks).sample(times), "wls")
    mean, variance = stats.beta.stats(ranks, 16 - ranks)
    want = optimize.minimize_scalar(
        lambda s: ((stats.expon.cdf(times, scale=s) - mean) ** 2 / variance).sum(),
        (3, 6),
        tol=1e-12,
    )
    assert fit.theta[0] == pytest.approx(want.x, rel=1e-6)


@pytest.mark.parametrize("method", DISTANCES)
def test_ties_fixed_values_large_samples_and_other_families(method):
    times, counts = [2.0, 3, 5, 8], [2, 5, 3, 1]
    tied = lg.fit("gamma", lg.Sample(times, times, counts), method, {"shape": 4})
    listed = np.repeat(times, counts)
    want = optimize.minimize_scalar(
        lambda s: distance(method, [0] * 11, stats.gamma.cdf(listed, 4, scale=s)),
        (0.8, 1),
        tol=1e-12,
    )
    assert tied.theta == pytest.approx((4, want.x), rel=1e-6)
    assert tied.se == {"shape": 0, "scale": pytest.approx(np.nan, nan_ok=True)}
    dagum = own("dagum", "(1 + (x/b)**(-a))**(-p)", "abp")
    mixed = lg.mixture("weibull", "weibull")(3, 1, 4, 5, 0.4)
    for model, n in (lg.burr12(2, 1.5, 3), 30_000), (mixed, 80), (dagum(3, 2, 1), 80):
        (times,) = lg.simulate(model, lg.Complete(n), seed=2)
        theta = np.array(lg.fit(model.family, lg.Sample(times, times), method).theta)
        nearby = [
            theta,
            model.theta,
            *(theta * (1 + 1e-4 * np.kron([[1], [-1]], np.eye(len(theta))))),
        ]
        assert (
            np.argmin([distance(method, [0] * n, model.family(*x).cdf(times)) for x in nearby]) == 0
        )


def test_a_threshold_stays_at_or_below_the_first_failure():
    times = [6.2, 13.5, 15.7, 15.8, 16.5, 17.7, 18.1, 19.5, 20.1, 24]
    fit = lg.fit("weibull3", lg.Sample(times, times), "ls")
    assert (fit.params["loc"], fit.on_edge) == (6.2, ("loc",))
    assert "life is impossible" in str(fit)


def test_a_distance_that_is_least_at_a_limit():
    times = stats.weibull_min.ppf(np.arange(1, 16) / 16, 2) ** np.linspace(1.2, 0.8, 15)
    with pytest.raises(lg.NoMaximumError, match=r"distance of method 'ls' .* as k -> inf") as error:
        lg.fit("burr12", lg.Sample(times, times), "ls")
    fit = lg.fit("burr12", lg.Sample(times, times), "ls", limit=True)
    assert fit.limits == error.value.limits == {"k": INF, "scale": INF}
    weibull = lg.fit("weibull", lg.Sample(times, times), "ls")
    assert fit.model.cdf(times) == pytest.approx(weibull.model.cdf(times), abs=1e-3)
    study = lg.study(lg.burr12(2, 3, 1), lg.Complete(15), ["ls"], size=40, seed=1, limit=True)
    assert study.at_limit["ls"] > study.failed["ls"] == 0


def test_rank_regression_gives_reliasofts_example():
    times = [16, 34, 53, 75, 93, 120]  # Life Data Analysis Reference, the Weibull distribution
    for method, want in ("rank_exact", (1.4428, 76.0811)), ("rank_y_exact", (1.4301, 76.318)):
        assert lg.fit("weibull", lg.Sample(times, times), method).theta == pytest.approx(want, 1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_rank_regression_with_johnsons_ranks(seed):
    rng = np.random.default_rng(seed)
    times, failed = np.ceil(rng.weibull(2, 14) * 9), rng.random(14) < 0.6
    rank, ranks, seen = 0, [], []
    for place, i in enumerate(np.lexsort((~failed, times))):
        if failed[i]:
            rank += (15 - rank) / (15 - place)
            ranks, seen = [*ranks, rank], [*seen, times[i]]
    shares, x = (np.array(ranks) - 0.3) / 14.4, np.log(seen)
    sample, y = lg.Sample.right_censored(times, failed), stats.norm.ppf(shares)
    assert lg.fit("lognormal", sample, "rank").theta == pytest.approx(np.polyfit(y, x, 1)[::-1])
    slope, intercept = np.polyfit(x, y, 1)
    assert lg.fit("lognormal", sample, "rank_y").theta == pytest.approx(
        (-intercept / slope, 1 / slope)
    )
    hazards = -np.log1p(-shares)
    assert lg.fit("exponential", sample, "rank").theta[0] == pytest.approx(
        hazards @ seen / (hazards @ hazards)
    )
    held = lg.fit("weibull", sample, "rank_y", {"shape": 2})
    assert held.theta == pytest.approx((2, np.exp(np.mean(x - np.log(hazards) / 2))))


@pytest.mark.parametrize(
    ("family", "sample", "method", "message"),
    [
        ("weibull", lg.TypeI(9, 5).sample([1, 2, 4]), "ls", "TypeI test .* 'rank'"),
        ("weibull", lg.Sample.right_censored([1, 2, 3], [1, 0, 1]), "cvm", "another way. Use"),
        ("weibull", lg.Sample([1, 2, 4], [1, 2, 4], [1, 1.5, 1]), "ad", "whole units"),
        ("weibull", lg.Sample([1, 2, 4], [1, 2, 4], entry=[0, 1, 1]), "rank", "from the start"),
        ("weibull", lg.Inspection(9, [1, 2]).sample([2, 3]), "rank", "Use method 'mle'"),
        ("weibull", lg.Sample([1, 2, 3], [1, 2.5, 3]), "rank_y", "order of the failures"),
        ("burr12", lg.Sample([1, 2, 4], [1, 2, 4]), "rank", "has none: .* sample, 'ls'"),
        ("weibull", lg.Sample([2, 2], [2, 2]), "rank", "two different times"),
        ("weibull", lg.Sample([-1, 2, 3], [-1, 2, 3]), "wls", "row 0 .* outside the support"),
        ("weibull", lg.Sample([2, -1, 3], [2, -1, 3]), "rank", "row 1 .* outside the support"),
    ],
)
def test_a_method_that_does_not_suit(family, sample, method, message):
    with pytest.raises(lg.DataError, match=message):
        lg.fit(family, sample, method)


@pytest.mark.parametrize("method", ["wls", "rank"])
def test_errors_are_the_bootstraps_and_everything_works(method, tmp_path, cli):
    scheme = lg.Progressive(REMOVALS)
    fit = lg.fit("weibull", scheme.sample(lg.simulate(lg.weibull(2, 9), scheme, seed=1)[0]), method)
    assert np.isnan(list(fit.se.values())).all()
    for kind in ("wald", "bootstrap-t"):
        with pytest.raises(lg.DataError, match="no standard error of its own"):
            fit.interval("shape", method=kind)
    again = lg.fit_many("weibull", scheme, lg.simulate(fit.model, scheme, 4000, seed=9), method)
    table = fit.intervals(method="percentile", size=4000)
    assert [row.se for row in table] == pytest.approx(again.theta.std(axis=0), rel=0.07)
    assert table[0][3:] == pytest.approx(np.quantile(again.theta[:, 0], [0.025, 0.975]), rel=0.05)
    assert "lie about the MLE" in str(fit.intervals())
    fit.save(tmp_path / "fit.json")
    assert str(lg.load(tmp_path / "fit.json")) == str(pickle.loads(pickle.dumps(fit))) == str(fit)
    for kind in ("probability", "survival", "hazard"):
        assert "percentile" in fit.plot(kind, Figure().subplots()).collections[0].get_label()
    (tmp_path / "lives.csv").write_text("hours\n16\n34\n53\n75\n93\n120\n")
    asked = "fit", "weibull", str(tmp_path / "lives.csv"), "--method", method
    assert "parametric bootstrap" in cli(*asked)[1]
    assert "profile likelihood" in cli(*asked, "--interval", "likelihood")[1]


@pytest.mark.parametrize("method", [*DISTANCES, "rank", "rank_exact"])
def test_a_tie_keeps_the_removals_where_the_scheme_put_them(method):
    scheme = lg.Progressive([5, 0, 0, 0])
    want = lg.fit("weibull", scheme.sample([1, 1 + 1e-9, 3, 6]), method).theta
    tied = scheme.sample([1, 1, 3, 6])
    assert lg.fit("weibull", tied, method).theta == pytest.approx(want, rel=1e-6)
    for times in ([[1, 1, 3, 6]], [tied]):
        found = lg.fit_many("weibull", scheme, times, method).theta[0]
        assert found == pytest.approx(want, rel=1e-6)


def test_a_local_minimum_above_a_limit_is_no_estimate():
    family = own("kumaraswamy_weibull", "1-(1-(1-exp(-(x/s)**c))**a)**b", "abcs")
    times = np.array([5.296, 7.858, 7.904, 7.910, 9.484, 13.812, 15.747, 18.652, 35.223])
    with pytest.raises(lg.NoMaximumError, match="limit=True"):
        lg.fit(family, times, "wls")
    assert lg.fit_many(family, lg.Complete(9), [times], "wls").status[0] == lg.Status.LIMIT
    assert distance("wls", [0] * 9, lg.fit(family, times, "wls", limit=True).model.cdf(times)) < 1.6


def test_no_error_is_borrowed_from_the_mle_and_advice_can_be_followed():
    times = [1.2, 2.5, 3.1, 4.7, 6, 9]
    assert np.isnan([row.se for row in lg.fit("weibull", times, "ls").intervals()]).all()
    stopped = lg.TypeI(9, 10).sample(times)
    for family, ending in (("gamma", r"'mle'\.$"), ("weibull", r"or 'rank'\.$")):
        with pytest.raises(lg.DataError, match=ending):
            lg.fit(family, stopped, "ad")
    with pytest.raises(lg.DataError, match=r"fractions\. Use method 'mle'\."):
        lg.fit("weibull", lg.Sample(times, times, [0.5] * 6), "cvm")
