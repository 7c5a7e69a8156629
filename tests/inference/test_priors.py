"""Priors that are truncated, transformed, mixed or have gaps, against sums on a fine grid."""

import numpy as np
import pytest
from scipy import stats

import lifegen as lg

GAPPED = stats.rv_histogram(([1.0, 0, 3], [50.0, 100, 200, 300]), density=False)
GRID = np.geomspace(1, 1e6, 400_001)
needs_new_scipy = pytest.mark.skipif(not hasattr(stats, "truncate"), reason="SciPy before 1.15")


def assert_matches_grid(prior, failures, mean):
    times = np.linspace(0.5, 1.5, failures) * mean
    post = lg.posterior("exponential", times, {"scale": prior})
    with np.errstate(all="ignore"):
        logs = prior.logpdf(GRID) - (failures - 1) * np.log(GRID) - times.sum() / GRID
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    centre = weights @ GRID
    near = {"abs": 0.02 * np.sqrt(weights @ (GRID - centre) ** 2)}
    assert post.estimate("scale") == pytest.approx(centre, **near)
    bounds = GRID[np.searchsorted(weights.cumsum(), [0.025, 0.975])]
    assert post.interval("scale") == pytest.approx(bounds, **near)
    return post


@needs_new_scipy
@pytest.mark.parametrize(
    "make",
    [
        lambda: stats.truncate(stats.Normal(mu=100, sigma=30), 70, 160),
        lambda: stats.exp(stats.Normal(mu=0, sigma=3)),
        lambda: 20 * stats.Normal() + 100,
        lambda: stats.Mixture([stats.Normal(mu=60, sigma=9), stats.Normal(mu=200, sigma=30)]),
        lambda: stats.Mixture([stats.Uniform(a=40, b=80), stats.Uniform(a=150, b=260)]),
    ],
    ids=["truncated", "exp", "shifted", "mixture", "mixture with a gap"],
)
def test_priors_of_the_newer_kind(make):
    assert_matches_grid(make(), 6, 110)


@pytest.mark.parametrize(
    ("failures", "mean"), [(3, 125), (12, 70), (12, 140), (60, 138), (300, 120)]
)
def test_a_histogram_with_an_empty_bin(failures, mean):
    draws = assert_matches_grid(GAPPED, failures, mean).draws(2000, seed=1)["scale"]
    assert not ((draws > 100) & (draws < 200)).any()


def test_data_deep_in_a_gap_are_refused():
    with pytest.raises(lg.DataError, match="gap of the prior of scale"):
        lg.posterior("exponential", np.linspace(70, 210, 5000), {"scale": GAPPED})


def test_a_discrete_prior_is_refused():
    with pytest.raises(lg.DataError, match="continuous"):
        lg.posterior("exponential", [31, 58, 77], {"scale": stats.poisson(80)})
