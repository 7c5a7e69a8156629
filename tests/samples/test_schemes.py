import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from naive import run_tests
from support import every_scheme, simulated_samples

INF = np.inf
MODEL = lg.gamma(2, 3)


def rows(sample):
    return sorted(
        zip(sample.lower.tolist(), sample.upper.tolist(), sample.count.tolist(), strict=True)
    )


@pytest.mark.parametrize(
    ("scheme", "recorded", "censored"),
    [
        (lg.Complete(2), [1, 2], []),
        (lg.TypeII(5, 2), [1, 2], [(2, INF, 3)]),
        (lg.TypeI(5, 4), [1, 2], [(4, INF, 3)]),
        (lg.TypeI(5, 4), [], [(4, INF, 5)]),
        (lg.MultiplyTypeII(7, [2, 5]), [1, 2], [(-INF, 1, 1), (1, 2, 2), (2, INF, 2)]),
        (lg.Progressive([2, 1], 3), [1, 2], [(-INF, 1, 3), (1, INF, 2), (2, INF, 1)]),
        (lg.Hybrid([2, 0, 1], 4), [1, 2], [(1, INF, 2), (4, INF, 2)]),
        (
            lg.Flexible(9, [1, 1], [3, 2], [0, 1]),
            [1, 2, 3],
            [(1, INF, 3), (2, INF, 1), (3, INF, 2)],
        ),
        (lg.Adaptive([1, 2, 0], 1.5), [1, 2, 3], [(1, INF, 1), (3, INF, 2)]),
    ],
)
def test_what_was_recorded_becomes_rows(scheme, recorded, censored):
    sample = scheme.sample(recorded)
    assert rows(sample) == sorted(censored + [(time, time, 1) for time in recorded])
    assert (sample.scheme, sample.n) == (scheme, scheme.n)


def test_inspection_counts_become_rows():
    sample = lg.Inspection(104, [1, 2], [0.29]).sample([4, 1])
    assert rows(sample) == [(-INF, 1, 4), (1, 2, 1), (1, INF, 29), (2, INF, 70)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lg.TypeII(5, 6), "more than n"),
        (lambda: lg.MultiplyTypeII(5, [2, 2]), "out of order"),
        (lambda: lg.MultiplyTypeII(5, [0, 2]), "out of range"),
        (lambda: lg.Progressive([1, -1]), "whole number"),
        (lambda: lg.Flexible(5, [1, 2], [2, 2], [0, 0]), "do not add up"),
        (lambda: lg.Inspection(5, [2, 1]), "each after the last"),
        (lambda: lg.Inspection(5, [1, 2], [0.5, 0.5]), "the last is 1"),
        (lambda: lg.TypeII(5, 3).sample([1, 2]), "records 3 failure times"),
        (lambda: lg.TypeII(5, 2).sample([2, 1]), "Sort them"),
        (lambda: lg.TypeI(5, 3).sample([1, 4]), "after the test stopped"),
        (lambda: lg.Inspection(5, [1, 2]).sample([4, 2]), "do not add up"),
        (lambda: lg.Inspection(5, [1, 2], [0.5], "binomial").sample([1, 1]), "Give `removed`"),
    ],
)
def test_bad_schemes_and_records(make, message):
    with pytest.raises(lg.DataError, match=message):
        make()


@pytest.mark.parametrize("scheme", every_scheme(MODEL), ids=str)
def test_schemes_are_immutable_values(scheme):
    assert {scheme, pickle.loads(pickle.dumps(scheme))} == {scheme}
    with pytest.raises(dataclasses.FrozenInstanceError):
        scheme.n = 3


@pytest.mark.parametrize("scheme", every_scheme(MODEL), ids=str)
def test_simulation_agrees_with_removing_units_one_by_one(scheme):
    def features(sample):
        start, failed = np.maximum(sample.lower, 0), sample.upper < INF
        first = sample.upper.min(initial=99)
        return sample.failures, sample.count @ start, first, start.max(), start[failed].sum()

    direct = np.array([features(s) for s in simulated_samples(MODEL, scheme, 2500, seed=1)])
    naive = np.array([features(s) for s in run_tests(MODEL, scheme, 2500, seed=2)[0]])
    for ours, theirs in zip(direct.T, naive.T, strict=True):
        assert stats.ks_2samp(ours.round(9), theirs.round(9), method="asymp").pvalue > 1e-3


def test_simulation_is_seeded_and_draws_only_what_is_seen():
    scheme = lg.MultiplyTypeII(10**12, [10, 10**11, 5 * 10**11])
    times = lg.simulate(lg.exponential(1), scheme, 4, seed=3)
    assert (times == lg.simulate(lg.exponential(1), scheme, 4, np.random.default_rng(3))).all()
    np.testing.assert_allclose(times[:, 1:], [[-np.log(0.9), np.log(2)]] * 4, rtol=1e-4)
