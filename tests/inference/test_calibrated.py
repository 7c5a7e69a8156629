"""Calibrated intervals, and bounds for whole batches."""

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from lifegen.inference.intervals.batches import batch_bounds
from lifegen.inference.setups import setups_of
from support import every_scheme, real_sample, simulated_samples

B10 = lg.Quantile(0.1)
FIVE = lg.TypeII(40, 5).sample([9.6, 14.1, 19.9, 22.5, 24.0])


def test_a_gamma_scale_against_its_exact_law():
    times = np.array([3.0, 4.4, 8.5])
    fit = lg.fit("gamma", lg.Complete(3).sample(times), fixed={"shape": 1.5})
    exact = times.sum() / stats.gamma(4.5).ppf([0.95, 0.05])
    for target, factor in (("scale", 1), (lg.Mean(), 1.5), (B10, stats.gamma(1.5).ppf(0.1))):
        found = fit.interval(target, 0.9, "calibrated", size=19_999)
        assert found == pytest.approx(factor * exact, rel=0.02)
    assert fit.interval("scale", 0.9) != pytest.approx(exact, rel=0.04)


def test_each_bound_has_its_tail_under_ordinary_refits():
    fit, scheme, runs = lg.fit("gamma", FIVE), FIVE.scheme, 3000
    for way, bound in zip((-1, 1), fit.interval("shape", 0.8, "calibrated"), strict=True):
        held = lg.fit("gamma", FIVE, fixed={"shape": bound})
        draws = lg.simulate(held.model, scheme, runs, seed=5)
        free, tied = (lg.fit_many("gamma", scheme, draws, fixed=f) for f in ({}, held.fixed))
        beyond = free.loglik - tied.loglik >= fit.loglik - held.loglik
        share = np.mean(beyond & (way * (bound - free.params["shape"]) > 0))
        assert share == pytest.approx(0.1, abs=0.022)


def test_runs_with_no_failures_count_by_their_supremum():
    """The last bound is one at which they are frequent."""
    sample = lg.TypeI(10, 1).sample([0.2, 0.7])
    fit, rng = lg.fit("exponential", sample), np.random.default_rng(1)

    def roots(failures, exposure, scale):
        expected = exposure / scale
        fall = stats.poisson.logpmf(failures, failures) - stats.poisson.logpmf(failures, expected)
        return np.sign(expected - failures) * np.sqrt(2 * fall)

    bounds = fit.interval("scale", 0.8, "calibrated", size=19_999)
    for way, bound in zip((1, -1), bounds, strict=True):
        lives = rng.exponential(bound, (100_000, 10))
        failures = (lives < 1).sum(axis=1)
        simulated = roots(failures, np.minimum(lives, 1).sum(axis=1), bound)
        assert np.mean(way * simulated >= way * roots(2, 8.9, bound)) == pytest.approx(
            0.1, abs=0.01
        )
    low = fit.interval("scale", 0.2, "calibrated", "lower", size=19_999)[0]
    lives = rng.exponential(low, (100_000, 10))
    failures = (lives < 1).sum(axis=1)
    simulated = roots(failures, np.minimum(lives, 1).sum(axis=1), low)
    assert np.mean(failures == 0) > 0.05
    assert np.mean(simulated >= roots(2, 8.9, low)) == pytest.approx(0.8, abs=0.012)


def test_the_mean_from_one_late_failure():
    """Many runs have no failures, and their climbs end at enormous shapes."""
    fit = lg.fit("gamma", lg.TypeI(40, 30).sample([27]))
    low, high = fit.interval(lg.Mean(), method="calibrated", size=119)
    assert 27 < low < fit.model.mean() < high


def test_where_pivots_are_exact_it_is_they():
    weibull, normal = lg.fit("weibull", FIVE), lg.fit("normal", FIVE)
    for fit, targets in (
        (weibull, ["shape", "scale", B10, lg.Survival(20)]),
        (normal, [lg.Mean()]),
    ):
        assert fit.intervals(targets, method="calibrated", seed=3, size=399).rows == (
            fit.intervals(targets, method="pivot", seed=3, size=399).rows
        )
    calibrated, pivot = (
        weibull.interval(lg.Mean(), 0.8, m, size=999) for m in ("calibrated", "pivot")
    )
    assert calibrated != pivot
    assert np.log(calibrated) == pytest.approx(np.log(pivot), rel=0.1)


def test_skipping_runs_that_are_far_from_the_tail_changes_nothing(monkeypatch):
    from lifegen.inference.intervals import calibrated

    fit, settings = lg.fit("birnbaum_saunders", FIVE), {"method": "calibrated", "size": 1999}
    quick = fit.interval(lg.Survival(15), **settings)
    monkeypatch.setattr(calibrated, "FIRST_SHARE", 1000)
    assert fit.interval(lg.Survival(15), **settings) == pytest.approx(quick, rel=1e-9)


def test_a_seed_decides_the_bounds_on_any_workers():
    fit = lg.fit("gompertz", real_sample("bearings"))
    one, two, other = (
        fit.interval(B10, method="calibrated", size=4199, seed=seed, n_jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert one == two != other


@pytest.mark.parametrize("scheme", every_scheme(lg.gamma(3, 2)), ids=str)
def test_it_runs_under_every_scheme(scheme):
    (sample,) = simulated_samples(lg.gamma(3, 2), scheme, 1, seed=2)
    fit = lg.fit("gamma", sample)
    found = fit.interval(lg.Quantile(0.3), 0.8, "calibrated", size=399)
    assert found == pytest.approx(fit.interval(lg.Quantile(0.3), 0.8), rel=0.2)


@pytest.mark.parametrize("data", ["genfan", "turbine", "aids_cohort"])
def test_with_more_failures_it_nears_the_likelihoods(data):
    fit = lg.fit("weibull", real_sample(data))
    found = fit.interval("shape", 0.8, "calibrated", size=999)
    assert found == pytest.approx(fit.interval("shape", 0.8), rel=0.1)


def test_thresholds_and_corners():
    times = lg.weibull3(2.2, 2, 1).ppf((np.arange(60) + 0.5) / 60)
    fit = lg.fit("weibull3", lg.Sample(times, times))
    found = fit.interval(lg.Quantile(0.5), method="calibrated", size=399)
    assert found == pytest.approx(fit.interval(lg.Quantile(0.5)), rel=0.03)
    bearings = lg.fit("weibull3", real_sample("bearings"))
    with pytest.warns(RuntimeWarning, match="had no estimate"):  # they ran up the spike
        table = bearings.intervals(["shape"], method="calibrated", size=199)
    assert table[0].low == bearings.interval("shape")[0]
    assert "lower bound of shape" in table.notes[0]
    with pytest.raises(lg.DataError, match="outside the estimated support"):
        fit.interval(lg.Survival(0.1), method="calibrated")
    with pytest.raises(lg.DataError, match=r"kink.*'likelihood'"):
        lg.fit("double_rayleigh", real_sample("genfan")).interval("scale", method="calibrated")


def fitted(model, scheme, size, targets, method="mle", fixed=None):
    """Simulated tests, their fits and the targets, as `batch_bounds` takes them."""
    (setup,) = setups_of(model, scheme, fixed)[2].values()
    runs = setup.experiment.draw(model.theta, size, 1)
    return runs, runs.fit(method), setup.experiment.likelihood.targets(targets)


@pytest.mark.parametrize("method", ["likelihood", "wald"])
@pytest.mark.parametrize(
    ("model", "scheme", "estimator", "fixed"),
    [
        (lg.gamma(2, 3), lg.Progressive([3, 0, 0, 2, 4]), "mle", {}),
        (lg.gamma(2, 3), lg.TypeII(9, 4), "mle", {"shape": 2.0}),
        (lg.loglogistic(1.5, 3), lg.TypeI(8, 1.2), "mle", {}),
        (lg.weibull(2, 3), lg.TypeII(12, 6), "blue", {}),
        (lg.weibull3(2, 3, 1), lg.Complete(12), "mle", {}),
    ],
    ids=str,
)
def test_a_batch_gets_the_bounds_of_its_samples(model, scheme, estimator, fixed, method):
    targets = ["shape", B10, lg.Survival(2), lg.Mean(), lg.Hazard(3), lg.Quantile(0.5, age=2)]
    runs, fits, _ = batch = fitted(model, scheme, 16, targets, estimator, fixed)
    want = np.full((16, len(targets), 2), np.nan)
    for i in np.flatnonzero(fits.ok):
        fit = lg.fit(model.family, runs.batch[i], estimator, fixed)
        for k, target in enumerate(targets):
            try:
                want[i, k] = fit.interval(target, 0.9, method)
            except lg.DataError:
                assert target in (lg.Mean(), lg.Survival(2))
    assert np.isfinite(want).mean() > 0.3
    found = batch_bounds(*batch, 0.9, method, estimator=estimator)
    np.testing.assert_allclose(found, want, rtol=1e-5)


def test_a_batch_refuses_what_cannot_apply():
    batch = fitted(lg.gamma(2, 3), lg.TypeII(9, 4), 3, "shape")
    with pytest.raises(lg.DataError, match="no `standardized`"):
        batch_bounds(*batch, method="pivot")
    with pytest.raises(lg.DataError, match="39 or more"):
        batch_bounds(*batch, method="bootstrap", size=5)


@pytest.mark.parametrize(
    ("model", "runs"),
    [
        (lg.gamma(2, 3), 300),
        pytest.param(lg.birnbaum_saunders(0.6, 3), 1200, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_coverage_with_three_failures(model, runs):
    batch, truth = fitted(model, lg.Progressive([4, 0, 3]), runs, "shape"), model.theta[0]

    def coverage(method):
        low, high = batch_bounds(*batch, 0.8, method, size=99)[batch[1].ok, 0].T
        return np.mean((low <= truth) & (truth <= high))

    assert coverage("calibrated") == pytest.approx(0.8, abs=3 * np.sqrt(0.16 / runs))
    assert coverage("likelihood") < 0.72
