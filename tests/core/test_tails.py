"""The incomplete gamma and beta functions of a block of rows, against SciPy and row by row."""

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from support import user_family

SHAPES = [1e-3, 0.3, 1, 4.5, 80, 3e3]


def assert_rows_agree(model, theirs, rng):
    times = theirs.ppf(rng.permutation(np.append(rng.random(140), [1e-12, 1e-5, 1 - 1e-9])))
    times = times[(times > 1e-300) & (times < model.support[1])]
    np.testing.assert_allclose(model.logsf(times), theirs.logsf(times), rtol=1e-9, atol=1e-14)
    np.testing.assert_allclose(model.logcdf(times), theirs.logcdf(times), rtol=1e-9, atol=1e-14)
    for size in (2, 3, 9, 61, len(times)):
        for lower, upper in ((times, times + np.inf), (times - np.inf, times)):
            rows = [slice(size), *(slice(i, i + 1) for i in range(min(size, len(times))))]
            whole, *each = (
                model.family.kernels.loglik(lg.Sample(lower[at], upper[at]).data, model.theta)
                for at in rows
            )
            sizes = np.abs(each).sum(axis=0)
            sizes += 1e-5 * sizes.max()  # a second derivative may be 0, by cancellation
            assert (np.abs(whole - np.sum(each, 0)) <= 1e-10 * sizes).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_gamma(shape):
    assert_rows_agree(lg.gamma(shape, 3), stats.gamma(shape, scale=3), np.random.default_rng(1))


@pytest.mark.parametrize("a", SHAPES)
@pytest.mark.parametrize("b", [0.4, 2, 150, 1e10])
def test_beta(a, b):
    assert_rows_agree(user_family("beta")(a, b), stats.beta(a, b), np.random.default_rng(2))
