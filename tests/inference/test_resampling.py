"""Redrawing samples that have no scheme."""

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from lifegen.inference.resampling import design_of, redraw, refits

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
    thetas, se = refits(fit, 400, 1, None), np.array(list(fit.se.values()))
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


@pytest.mark.parametrize("method", ["mps", "bcmle"])
def test_the_bootstrap_refits_by_the_fits_own_method(method):
    scheme = lg.TypeII(12, 8)
    fit = lg.fit("weibull", scheme.sample(lg.simulate(MODEL, scheme, seed=1)[0]), method)
    want = lg.fit_many("weibull", scheme, lg.simulate(fit.model, scheme, 600, 2), method)
    assert stats.ks_2samp(refits(fit, 600, 1, None)[:, 0], want.theta[want.ok, 0]).pvalue > 0.01
    low, high = fit.interval("shape", method="bootstrap", size=199)
    assert low < fit.params["shape"] < high
