"""Redrawing samples that have no scheme."""

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from lifegen.inference.experiments import refits
from lifegen.inference.experiments.designs import design_of, redraw, windows_of
from support import ROOT

INF = np.inf
MODEL = lg.weibull(1.5, 100)


def visited(rng, n, kind, model=MODEL):
    """Each unit has inspections of its own."""
    gaps = {
        "jittered": lambda: rng.uniform(20, 60, (n, 4)),
        "poisson": lambda: rng.exponential(40, (n, 60)),
        "widening": lambda: rng.uniform(0.5, 1.5, (n, 6)) * 6 * 1.7 ** np.arange(6),
        "twice": lambda: rng.uniform(10, 100, (n, 2)),
        "narrow": lambda: rng.uniform(0.5, 1.5, (n, 120)),
        "mixed": lambda: rng.uniform(30, 90, (n, 3)),
    }[kind]()
    visits = np.hstack([np.zeros((n, 1)), gaps.cumsum(axis=1), np.full((n, 1), INF)])
    lives = model.ppf(rng.random(n))
    after = (visits < lives[:, None]).sum(axis=1)
    lower, upper = visits[np.arange(n), after - 1], visits[np.arange(n), after]
    timed = (kind == "mixed") & (np.arange(n) % 3 == 0) & (upper < INF)
    return lg.Sample(np.where(timed, lives, lower), np.where(timed, lives, upper))


def kinds_of(rows):
    """The shares of timed failures, survivors and early failures, and the mean width."""
    between = (rows.lower > 0) & (rows.lower < rows.upper) & (rows.upper < INF)
    shares = map(np.mean, (rows.lower == rows.upper, rows.upper == INF, rows.lower <= 0))
    return [*shares], (rows.upper - rows.lower)[between].mean()


@pytest.mark.parametrize("kind", ["jittered", "poisson", "widening", "twice", "narrow", "mixed"])
def test_irregular_inspections_are_redrawn_like_the_real_ones(kind):
    rng = np.random.default_rng(1)
    fit = lg.fit("weibull", visited(rng, 400, kind))
    drawn = redraw(design_of(fit.sample, 0), fit.model, 30, rng)
    (shares, width), real = kinds_of(drawn), kinds_of(visited(rng, 10_000, kind, fit.model))
    assert shares == pytest.approx(real[0], abs=0.04)
    assert width == pytest.approx(real[1], rel=0.18)
    thetas, se = refits(fit.fitted(), 400, 1, None).theta, np.array(list(fit.se.values()))
    np.testing.assert_allclose(thetas.std(axis=0), se, rtol=0.12)
    assert (abs(np.median(thetas, axis=0) - fit.theta) < 0.25 * se).all()


@pytest.mark.parametrize(
    "kind",
    ["jittered", *(pytest.param(k, marks=pytest.mark.slow) for k in ("poisson", "twice", "mixed"))],
)
def test_p_values_are_uniform_under_irregular_inspections(kind):
    rng = np.random.default_rng(2)
    fits = [lg.fit("weibull", visited(rng, 50, kind)) for _ in range(150)]
    p_values = [lg.goodness_of_fit(fit, 79, rng).p_value for fit in fits]
    assert stats.kstest(p_values, "uniform").pvalue > 0.005


def test_irregular_inspections_can_reject_a_family():
    sample = visited(np.random.default_rng(3), 500, "widening", lg.lognormal(4, 1))
    wrong, right = (lg.goodness_of_fit(lg.fit(n, sample), 199) for n in ("weibull", "lognormal"))
    assert wrong.p_value <= 0.01 < right.p_value


@pytest.mark.parametrize("name", ["weibull", "normal"])
def test_a_handful_of_intervals_with_entries(name):
    lower, upper = [1, 2, 1.5, 4, -INF, 3, 5], [3, 5, 1.8, 6, 2, 3, INF]
    entry = [-INF, 1, -INF, 2, 1, -INF, 3]
    fit = lg.fit(name, lg.Sample(lower, upper, [2, 1, 3, 2, 1, 1, 2], entry))
    drawn = redraw(design_of(fit.sample, fit.model.support[0]), fit.model, 300, 1)
    assert not (lg.fit_many(name, None, drawn).status == lg.Status.INVALID).any()
    assert 0 < lg.goodness_of_fit(fit, 99).p_value <= 1
    low, high = fit.interval(lg.Quantile(0.5), 0.8, "bootstrap", size=299)
    assert (low, high) == pytest.approx(fit.interval(lg.Quantile(0.5), 0.8), rel=0.2)


def returns(rng, n, kind):
    """Only the units that have failed by their cutoffs are on record."""
    lives, cutoff = MODEL.ppf(rng.random(6 * n)), rng.uniform(60, 220, 6 * n)
    entry = cutoff * rng.uniform(0, 0.3, 6 * n) * (kind == "entries")
    kept = np.flatnonzero((entry < lives) & (lives <= cutoff))[:n]
    lower, upper, entry, cutoff = lives[kept], lives[kept], entry[kept], cutoff[kept]
    if kind == "intervals":
        step = cutoff / 6
        lower, upper = np.floor(lower / step) * step, np.ceil(lower / step) * step
    return lg.Sample(lower, np.minimum(upper, cutoff), None, entry, cutoff)


@pytest.mark.parametrize("kind", ["timed", "entries", "intervals"])
def test_right_truncated_samples_are_redrawn_within_their_cutoffs(kind):
    rng = np.random.default_rng(4)
    fit = lg.fit("weibull", returns(rng, 500, kind))
    thetas, se = refits(fit.fitted(), 300, 1, None).theta, np.array(list(fit.se.values()))
    assert len(thetas) == 300
    np.testing.assert_allclose(stats.iqr(thetas, axis=0, scale="normal"), se, rtol=0.2)
    assert (abs(np.median(thetas, axis=0) - fit.theta) < 0.25 * se).all()
    found = fit.interval("scale", 0.8, "calibrated", size=299)
    assert found == pytest.approx(fit.interval("scale", 0.8), abs=0.3 * se[1])


def test_the_test_of_fit_is_conditional_on_the_cutoffs():
    fit = lg.fit("weibull", returns(np.random.default_rng(5), 80, "entries"))
    sample, cdf, ranks = fit.sample, fit.model.cdf, np.arange(1, 81)
    start = cdf(sample.entry)
    p = np.sort((cdf(sample.lower) - start) / (cdf(sample.cutoff) - start))
    want = -80 - np.mean((2 * ranks - 1) * (np.log(p) + np.log1p(-p[::-1])))
    found = lg.goodness_of_fit(fit, 99)
    assert found.statistic == pytest.approx(want, rel=1e-8)
    assert found.p_value > 0.02


def test_weights_have_likelihood_intervals_and_cannot_be_simulated():
    times = [3.0, 5, 8, 13]
    fit, whole = (
        lg.fit("weibull", lg.Sample(times, times, counts))
        for counts in ([1.5, 2.5, 1, 2], [3, 5, 2, 4])
    )
    level = stats.chi2.cdf(2 * stats.chi2.ppf(0.95, 1), 1)
    assert fit.interval("shape") == pytest.approx(whole.interval("shape", level))
    for method in ("calibrated", "pivot", "bootstrap"):
        with pytest.raises(lg.DataError, match=r"row 0.*1\.5.*'likelihood'"):
            fit.interval("shape", method=method)
    with pytest.raises(lg.DataError, match="only whole units"):
        lg.goodness_of_fit(fit)


@pytest.mark.parametrize("method", ["mps", "bcmle"])
def test_the_bootstrap_refits_by_the_fits_own_method(method):
    scheme = lg.TypeII(12, 8)
    fit = lg.fit("weibull", scheme.sample(lg.simulate(MODEL, scheme, seed=1)[0]), method)
    want = lg.fit_many("weibull", scheme, lg.simulate(fit.model, scheme, 600, 2), method)
    assert (
        stats.ks_2samp(
            refits(fit.fitted(), 600, 1, None).theta[:, 0], want.theta[want.ok, 0]
        ).pvalue
        > 0.01
    )
    low, high = fit.interval("shape", method="bootstrap", size=199)
    assert low < fit.params["shape"] < high


def test_percentile_and_t_bootstraps_of_an_exponential_scale():
    """The estimate over the truth is a gamma variable, so the bootstrap-t is exact."""
    fit = lg.fit("exponential", lg.TypeII(9, 5).sample([1, 2, 4, 7, 9]))
    ratios = stats.gamma.ppf([0.025, 0.975], 5) / 5
    found = [fit.interval("scale", method=m, size=40_000) for m in ("percentile", "bootstrap-t")]
    assert found[0] == pytest.approx(fit.theta[0] * ratios, rel=0.02)
    assert found[1] == pytest.approx(fit.theta[0] / ratios[::-1], rel=0.02)
    lower = fit.interval(lg.Survival(3), 0.9, "bootstrap-t", "lower", size=40_000)
    exact = np.exp(-3 * stats.gamma.ppf(0.9, 5) / 5 / fit.theta[0])
    assert lower == pytest.approx((exact, 1), rel=0.02)


def test_the_bootstrap_t_of_three_parameters_against_single_fits():
    scheme = lg.TypeII(150, 120)
    fit = lg.fit("burr12", scheme.sample(lg.simulate(lg.burr12(3, 0.7, 10), scheme, seed=1)[0]))
    fits = lg.fit_many("burr12", scheme, lg.simulate(fit.model, scheme, 1500, seed=5))
    c, se = fit.params["c"], fit.se["c"]
    pivots = (np.log(fits.params["c"] / c) * fits.params["c"] / fits.se["c"])[fits.ok]
    want = c * np.exp(-se / c * np.quantile(pivots, [0.9, 0.1]))
    assert fit.interval("c", 0.8, "bootstrap-t", size=1500) == pytest.approx(want, rel=0.02)


@pytest.mark.parametrize("method", ["pivot", "percentile"])
def test_a_closed_form_takes_random_removals_as_planned(method):
    times, removed = [1.2, 2.5, 3.1, 4.7, 6, 9], [1, 0, 1, 0, 0, 2]
    samples = (
        lg.RandomRemovals(10, 6, 0.3).sample(times, removed),
        lg.Progressive(removed).sample(times),
    )
    found, want = (lg.fit("weibull", s, "blue").interval("shape", method=method) for s in samples)
    assert found == pytest.approx(want)


@pytest.mark.parametrize("family", ["weibull", "limited(weibull)"])
def test_a_fleet_drawn_by_groups_is_as_if_drawn_unit_by_unit(family):
    sample = lg.read(ROOT / "examples/data/cages.csv")
    model = lg.family(family)(*[2, 1500, 0.03] if "(" in family else [2, 8000])
    grouped = design_of(sample, 0).draw(model, 400, np.random.default_rng(1))
    single = windows_of(sample, 0).draw(model, 400, np.random.default_rng(2))
    assert grouped.lower.shape[1] < 100
    assert (grouped.count.sum(axis=1) == 1703).all()
    for summary in (
        lambda runs: runs.failures,
        lambda runs: (runs.lower * runs.count).sum(axis=1),
        lambda runs: runs.lower[(runs.upper < np.inf) & (runs.count > 0)],
    ):
        assert stats.ks_2samp(summary(grouped), summary(single)).pvalue > 0.01
