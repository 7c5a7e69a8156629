"""What every family owes. A spec is tested by being in specs/, tests/specs/ or examples/."""

import pickle

import numpy as np
import pytest
from scipy import integrate

import lifegen as lg
from lifegen.estimation.terms import split_terms
from oracle import Oracle, derivatives, mp
from support import BUILT_IN_SPECS, USER_SPECS, members

INF = np.inf


@pytest.fixture(
    scope="module",
    params=[path.stem for path in BUILT_IN_SPECS] + USER_SPECS,
    ids=lambda which: which if isinstance(which, str) else f"users_{which.stem}",
)
def family(request):
    return lg.family(request.param)


def deep_time(model, upper):
    """A time whose tail probability is about exp(-800), or the farthest that doubles resolve."""
    end, middle = model.support[upper], float(model.ppf(0.5))
    steps = np.exp(np.arange(0, 160 if np.isinf(end) else 400, 0.02))  # see docs/specs.md, limits
    if np.isinf(end):
        times = middle + np.sign(end) * (steps - 1)
    else:
        times = end + (middle - end) / steps
        times = times[np.abs(times - end) > 1e-4 * abs(end)]
    logs = model.logsf(times) if upper else model.logcdf(times)
    return times[np.argmax(logs < -800)] if logs[-1] < -800 else times[-1]


def rows_to_check(model):
    a, b, c, d, e = model.ppf([2e-3, 0.13, 0.43, 0.81, 0.998])
    first, last = deep_time(model, False), deep_time(model, True)
    far = [t for t in model.ppf([1e-9, 1 - 1e-12]) if first < t < last]
    for t in (first, a, b, c, d, e, last, *far):
        yield from [(t, t), (t, INF), (-INF, t)]
    yield from [(a, b), (b, d), (d, e), (first, b), (d, last), (first, last)]
    for t in (b, d):
        yield from [(t, t + width * (d - b)) for width in (1e-3, 1e-6, 1e-12)]
    yield from [(first, first + 1e-3 * abs(first)), (last - 1e-5 * abs(last), last)]


def test_value_score_and_hessian_agree_with_mpmath(family):
    oracle, worst = Oracle(family.spec), []
    for model in members(family, 2):
        theta = list(model.params.values())
        for lower, upper in rows_to_check(model):
            data = lg.Sample([lower], [upper]).data
            got = split_terms(family.kernels.loglik(data, theta))
            with mp.workdps(80):  # the oracle adds whatever its formulas lose
                want = derivatives(lambda p, r=(lower, upper): oracle.log_probability(*r, p), theta)
            # Each order is judged against its largest entry, or that of the order before.
            size = 1e-4
            for order, (ours, theirs) in enumerate(zip(got, want, strict=True)):
                size = max(size, np.abs(theirs).max())
                error = np.abs(np.subtract(ours, theirs)).max() / size
                if not error < 1e-10:
                    worst.append((str(model), float(lower), float(upper), order, float(error)))
    assert not worst


def test_long_arrays_agree_with_single_values(family):
    """Vector lanes and the scalar remainder run different code."""
    (model,) = members(family, 1, seed=1)
    times = model.ppf(np.linspace(1e-6, 1 - 1e-6, 301))
    for kind in range(3):
        single = np.array([model.terms(kind, t, order=2) for t in times]).T
        np.testing.assert_allclose(model.terms(kind, times, 2), single, rtol=1e-9, atol=1e-12)


def test_quantiles_invert_the_cdf(family):
    (model,) = members(family, 1, seed=2)
    oracle, theta = Oracle(family.spec), [mp.mpf(value) for value in model.params.values()]
    shares = np.array([1e-12, 1e-5, 0.02, 0.3, 0.5, 0.7, 0.99, 1 - 1e-9])
    for share, time in zip(shares, model.ppf(shares), strict=True):
        slack = 1e-12 * abs(time) + 1e-14 * (model.support[0] != 0)
        assert oracle.cdf(time - slack, theta) <= share <= oracle.cdf(time + slack, theta)
    assert tuple(model.ppf([0, 1])) == model.support
    many = np.linspace(1e-4, 1 - 1e-4, 2001)  # enough for the tabled start
    np.testing.assert_allclose(model.cdf(model.ppf(many)), many, rtol=1e-9)


def test_functions_are_right_outside_the_support(family):
    (model,) = members(family, 1, seed=3)
    low, high = model.support
    times = [low - 1, -INF, high + 1, INF]
    assert model.pdf(times).tolist() == [0, 0, 0, 0]
    assert model.cdf([low, *times, high]).tolist() == [0, 0, 0, 1, 1, 1]
    assert model.sf(times).tolist() == [1, 1, 0, 0]
    assert np.isnan([model.pdf(np.nan), model.cdf(np.nan), model.ppf(np.nan)]).all()


def test_mean_is_the_integral_of_the_tails(family):
    model = members(family, 1, seed=4)[0]
    mean, (low, high), middle = model.mean(), model.support, model.ppf(0.5)
    if not np.isfinite(mean):
        assert model.sf(1e12) * 1e12 > 1e-3
        return
    above = integrate.quad(model.sf, middle, high, epsrel=1e-10)[0]
    below = integrate.quad(model.cdf, low, middle, epsrel=1e-10)[0]
    assert mean == pytest.approx(middle + above - below, rel=1e-7, abs=1e-8)


def censored_draw(model, n, rng):
    """Failures, survivors, left-censored units and intervals."""
    lives, watched = model.ppf(rng.random(n)), model.ppf(rng.uniform(0.5, 1, n))
    lower, upper = np.minimum(lives, watched), np.where(lives <= watched, lives, INF)
    grid = np.array([-INF, *model.ppf([0.1, 0.3, 0.6, 0.9]), INF])
    cells = np.searchsorted(grid, lives[: n // 4])
    lower[: n // 4], upper[: n // 4] = grid[cells - 1], grid[cells]
    return lg.Sample(lower, upper)


def test_fits_need_no_start_and_beat_the_truth(family):
    rng, found = np.random.default_rng(5), 0
    for model in members(family, 6, seed=5):
        sample = censored_draw(model, 800, rng)
        try:
            fit = lg.fit(family, sample)
        except lg.NoMaximumError:
            continue  # a flexible family's maximum may lie at a limit
        found += 1
        at_truth = lg.fit(family, sample, fixed=model.params).loglik
        assert at_truth <= fit.loglik < at_truth + 15
        if not fit.on_edge:
            _, score, hessian = split_terms(family.kernels.loglik(sample.data, fit.theta))
            assert score @ fit.cov @ score < 1e-13
            np.testing.assert_allclose(np.linalg.inv(-hessian), fit.cov, rtol=1e-5, atol=1e-12)
    assert found >= (6 if len(family.parameters) <= 2 else 4)


def test_models_pickle(family):
    (model,) = members(family, 1)
    assert pickle.loads(pickle.dumps(model)) == model
