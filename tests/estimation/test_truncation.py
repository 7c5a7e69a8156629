"""Right truncation, alone or with late entry, and fractional weights."""

import pickle

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from support import reference

INF = np.inf


@pytest.mark.parametrize("case", reference("truncated"))
def test_reference_fit(case):
    sample = lg.Sample(case["times"], case["times"], cutoff=case["cutoff"])
    fit = lg.fit(case["family"], sample)
    assert fit.params == pytest.approx(case["params"], rel=1e-5)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert pickle.loads(pickle.dumps(sample)) == sample != lg.Sample(sample.lower, sample.upper)


def mixed_sample(seed, n=120):
    """Units that entered late, had a cutoff, both or neither; some failed between inspections."""
    rng = np.random.default_rng(seed)
    lives = rng.gamma(3, 2, n)
    entry = rng.choice([-INF, 0, 1, 2.5], n)
    cutoff = rng.choice([INF, 9, 14], n)
    kept = (entry < lives) & (lives <= cutoff)
    rounded = rng.random(n) < 0.3
    lower, upper = (np.where(rounded, f(lives), lives) for f in (np.floor, np.ceil))
    return lg.Sample(*(c[kept] for c in (lower, upper, rng.uniform(0.2, 2, n), entry, cutoff)))


@pytest.mark.parametrize(("name", "twin"), [("gamma", stats.gamma), ("weibull", stats.weibull_min)])
def test_every_kind_of_window_against_scipy(name, twin):
    sample = mixed_sample(1)

    def loglik(shape, scale):
        life, lower = twin(shape, scale=scale), np.maximum(sample.lower, sample.entry)
        mass = life.cdf(sample.upper) - life.cdf(lower)
        seen = np.where(sample.lower == sample.upper, life.pdf(lower), mass)
        return sample.count @ np.log(seen / (life.cdf(sample.cutoff) - life.cdf(sample.entry)))

    fit = lg.fit(name, sample)
    assert fit.loglik == pytest.approx(loglik(*fit.theta), abs=1e-9)
    for step in 1e-4 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
        assert loglik(*(fit.theta + step)) < fit.loglik


def test_a_batch_of_truncated_samples():
    samples = [mixed_sample(seed, 60) for seed in range(50)]
    fits = lg.fit_many("gamma", None, samples)
    np.testing.assert_allclose(fits.theta, [lg.fit("gamma", s).theta for s in samples], rtol=1e-7)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((5, 5, -INF, 4), "row 1 .* the cutoff 4 is before the failure at 5"),
        ((2, 5, -INF, 4), "the cutoff 4 is before the failure at 5"),
        ((3, INF, -INF, 4), "a survivor has the cutoff 4"),
        ((3, 3, -INF, np.nan), "cutoff is NaN"),
        ((4, 4, 4, 4), "entry 4 is not before the cutoff 4"),
    ],
)
def test_a_bad_cutoff_names_its_row(row, message):
    lower, upper, entry, cutoff = zip((1, 1, -INF, 2), row, strict=True)
    with pytest.raises(lg.DataError, match=message):
        lg.Sample(lower, upper, None, entry, cutoff)


def test_halved_weights_halve_the_log_likelihood():
    times, failed, count = [16, 19, 33, 52], [1, 1, 0, 1], np.array([1, 3, 2, 1])
    whole, half = (
        lg.fit("weibull", lg.Sample.right_censored(times, failed, count * k)) for k in (1, 0.5)
    )
    assert (half.params, 2 * half.loglik) == (
        pytest.approx(whole.params),
        pytest.approx(whole.loglik),
    )
    assert str(half.sample) == "3.5 units: 2.5 failures, 1 survivor"
    with pytest.raises(lg.DataError, match="order statistics"):
        lg.fit("weibull", half.sample, "blue")
