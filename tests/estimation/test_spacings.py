"""Maximum product of spacings."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifegen as lg
from support import every_scheme, members, reference, simulated_samples

CASES = reference("estimators")["mps"]
INF = np.inf


def sample_of(case):
    return lg.Progressive(case["removals"]).sample(case["times"])


def weibull_maximum(objective):
    def loss(logs):
        return -objective(stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1])))

    options = {"xatol": 1e-7, "fatol": 1e-12}
    return np.exp(optimize.minimize(loss, [0.5, 3], method="Nelder-Mead", options=options).x)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["family"])
def test_the_reference_estimates(case):
    fit = lg.fit(case["family"], sample_of(case), "mps")
    assert fit.params == pytest.approx(case["params"], rel=1e-6)
    times = np.array(case["times"])
    loglik = fit.model.logpdf(times).sum() + fit.model.logsf(times) @ case["removals"]
    assert fit.loglik == pytest.approx(loglik, rel=1e-12)


def test_a_threshold_with_no_mle_has_an_estimate_and_intervals():
    sample = sample_of(CASES[2])
    with pytest.raises(lg.NoMaximumError, match="'mps'"):
        lg.fit("weibull3", sample)
    fit = lg.fit("weibull3", sample, "mps")
    with pytest.raises(lg.NoMaximumError, match="'bootstrap' or 'wald'"):
        fit.interval("shape")
    low, high = fit.interval("shape", method="bootstrap", size=99)
    assert low < fit.params["shape"] < high


def test_rows_in_any_order_with_counts_and_other_censoring():
    sample = lg.Sample([25, 40, 8, 10, 14, 25], [25, INF, 8, 20, 14, 25], [2, 3, 1, 2, 1, 1])

    def objective(life):
        gaps = np.log(np.diff([0, *life.cdf([8, 14, 25]), 1])).sum()
        between = np.log(life.cdf(20) - life.cdf(10))
        return gaps + 2 * life.logpdf(25) + 3 * life.logsf(40) + 2 * between

    assert lg.fit("weibull", sample, "mps").theta == pytest.approx(weibull_maximum(objective), 1e-5)


def test_a_common_entry_time_gives_the_truncated_spacings():
    times = [8, 11, 14, 19, 25, 33]
    fit = lg.fit("weibull", lg.Sample(times, times, entry=[5] * 6), "mps")
    want = weibull_maximum(
        lambda life: np.log(-np.diff([*life.sf([5, *times]), 0]) / life.sf(5)).sum()
    )
    assert fit.theta == pytest.approx(want, rel=1e-5)


def test_a_common_cutoff_ends_the_last_spacing():
    times = [8, 11, 14, 19, 25, 33]
    sample = lg.Sample(times, times, cutoff=[45] * 6)
    want = weibull_maximum(
        lambda life: np.log(np.diff([0, *life.cdf([*times, 45])]) / life.cdf(45)).sum()
    )
    fit = lg.fit("weibull", sample, "mps")
    assert fit.theta == pytest.approx(want, rel=1e-5)
    fits = lg.fit_many("weibull", None, [sample, lg.Sample([1, 2, 4], [1, 2, 4])], "mps")
    assert [*fits.theta[0], fits.loglik[0], fits.ok[1]] == pytest.approx(
        [*fit.theta, fit.loglik, 1]
    )


def test_a_failure_at_the_start_of_the_support_is_a_tie():
    """For the exponential, the density at 0 is the limit of the first spacing."""
    at, near = (lg.fit("exponential", lg.Complete(3).sample([t, 2, 5]), "mps") for t in (0, 1e-9))
    assert at.theta == pytest.approx(near.theta, rel=1e-7)


@pytest.mark.parametrize(
    ("sample", "error", "words"),
    [
        (lg.Inspection(9, [1, 2]).sample([2, 3]), lg.DataError, "exact failure times.*'mle'"),
        (lg.Sample([3, 4], [3, 4], entry=[1, 2]), lg.DataError, "different entry times.*'mle'"),
        (lg.Sample([3, 4], [3, 4], [1.5, 2]), lg.DataError, "fraction.*'mle'"),
        (lg.TypeI(5, 3).sample([]), lg.NoMaximumError, "product of spacings.*no failures"),
        (lg.Complete(3).sample([2, 2, 2]), lg.NoMaximumError, "tied"),
        (lg.Sample([2, -1], [2, -1]), lg.DataError, "row 1 .* outside the support"),
    ],
)
def test_refusals(sample, error, words):
    with pytest.raises(error, match=words):
        lg.fit("weibull", sample, "mps")


@pytest.mark.parametrize("name", ["weibull", "gamma", "rayleigh2"])
def test_a_batch_equals_its_samples(name):
    (model,) = members(lg.family(name), 1)
    for scheme in every_scheme(model):
        draws = lg.simulate(model, scheme, 12, seed=1)
        if isinstance(scheme, lg.Inspection):
            with pytest.raises(lg.DataError, match="exact failure times"):
                lg.fit_many(name, scheme, draws, "mps")
            continue
        fits = lg.fit_many(name, scheme, draws, "mps")
        samples = simulated_samples(model, scheme, 12, seed=1)
        assert fits.ok.sum() > 8
        assert lg.fit_many(name, None, samples, "mps").theta == pytest.approx(
            fits.theta, rel=1e-7, nan_ok=True
        )
        for i in np.flatnonzero(fits.ok):
            fit = lg.fit(name, samples[i], "mps")
            assert fits.theta[i] == pytest.approx(fit.theta, rel=1e-7)
            assert fits.loglik[i] == pytest.approx(fit.loglik, rel=1e-7)


def test_bad_samples_get_a_status():
    times = [[1, 2, 4], [1, np.nan, 4], [4, 2, 1], [-1, 2, 4], [3, 3, 3], [1, 2, INF]]
    fits = lg.fit_many("weibull", lg.TypeII(5, 3), times, "mps")
    names = ["OK", "INVALID", "INVALID", "OUTSIDE", "TIED", "INVALID"]
    assert [lg.Status(code).name for code in fits.status] == names
    assert len(lg.fit_many("weibull", lg.TypeII(5, 3), np.empty((0, 3)), "mps")) == 0


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "generalized_exponential"])
@pytest.mark.parametrize(
    "scheme",
    [
        lg.Progressive([3, 0, 0, 2, 0, 0, 0, 1]),
        lg.MultiplyTypeII(20, [2, 3, 6, 7, 8, 12, 15]),
        lg.Complete(150),
    ],
    ids=str,
)
def test_spacings_that_share_their_ends_in_a_batch(name, scheme):
    """With ties, near ties, and a failure at the start of the support or outside it."""
    model = lg.family(name)(1.7, 2)
    draws = lg.simulate(model, scheme, 72, seed=1)
    draws[40, 2], draws[41, 3], draws[42, 0] = draws[40, 1], draws[41, 2] * (1 + 1e-11), 0
    draws[43, 0], draws[44, 1], draws[45, 4] = -1, np.nan, draws[45, 3]
    fits = lg.fit_many(name, scheme, draws, "mps")
    assert not fits.ok[42:45].any()
    for i in [*range(34, 42), *range(45, 56)]:
        alone = lg.fit(name, scheme.sample(draws[i]), "mps")
        assert fits.theta[i] == pytest.approx(alone.theta, rel=1e-8)
        assert fits.cov[i] == pytest.approx(alone.cov, rel=1e-5)
        assert fits.loglik[i] == pytest.approx(alone.loglik, abs=1e-7)


@pytest.mark.parametrize("size", [3, 14, 127, 128, 129, 300])
def test_a_chain_of_intervals_against_scipy(size):
    ends = np.sort(stats.burr12(2, 1.5).rvs(size + 1, random_state=size))
    chain, reversed_ = lg.Sample(ends[:-1], ends[1:]), lg.Sample(ends[-2::-1], ends[:0:-1])
    terms = lg.burr12.kernels.loglik(chain.data, (2.2, 1.4, 1.1))
    expected = np.log(np.diff(stats.burr12.cdf(ends, 2.2, 1.4, scale=1.1))).sum()
    assert terms[0] == pytest.approx(expected, rel=1e-11)
    assert terms == pytest.approx(lg.burr12.kernels.loglik(reversed_.data, (2.2, 1.4, 1.1)), 1e-9)
