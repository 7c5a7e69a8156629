import dataclasses
import pickle

import numpy as np
import pytest
from more_schemes import later_schemes, simulated_rows
from scipy import stats

import lifegen as lg
from lifegen.samples.schemes import scheme_text
from naive import run_rows, run_tests
from support import every_scheme, simulated_samples

INF = np.inf
MODEL = lg.gamma(2, 3)
SCHEMES = every_scheme(MODEL) + later_schemes(MODEL)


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
        (lg.Hybrid([2, 1, 1], 4, at_least=2), [1, 2], [(1, INF, 2), (2, INF, 1), (4, INF, 2)]),
        (lg.Hybrid([2, 0, 1], 4, at_least=2), [5, 6], [(5, INF, 2), (6, INF, 2)]),
        (lg.FirstFailure([1, 0], 3), [1, 2], [(1, INF, 5), (2, INF, 2)]),
        (lg.ProgressiveTypeI(7, [2, 4], [3]), [1, 2, 3], [(2, INF, 3), (4, INF, 1)]),
        (lg.ProgressiveTypeI(4, [2, 4], [3]), [1, 2], [(2, INF, 2)]),
        (lg.ProgressiveTypeI(4, [2], []), [], [(2, INF, 4)]),
        (lg.Unified(6, (1, 3), (5, 9)), [1, 2, 3, 4], [(5, INF, 2)]),
        (lg.Unified(6, (1, 3), (5, 9)), [1, 2, 7], [(7, INF, 3)]),
        (lg.Unified(6, (1, 3), (5, 9)), [1, 7], [(9, INF, 4)]),
        (lg.Unified(6, (1, 3), (5, 9)), [11], [(11, INF, 5)]),
        (lg.Unified(6, (0, 2), (5, INF), [1, 3]), [1, 2, 3], [(1, INF, 1), (5, INF, 2)]),
        (lg.Adaptive([1, 2, 0], 1.5, stop=4), [1, 2], [(1, INF, 1), (4, INF, 3)]),
        (lg.Adaptive([1, 2, 0], 1.5, stop=4), [], [(4, INF, 6)]),
        (lg.RandomRemovals(5, 2, 1), [1, 2], [(1, INF, 3)]),
        (lg.RandomRemovals(5, 2, 0), [1, 2], [(2, INF, 3)]),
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
        (lambda: lg.Hybrid([1, 1], 3, at_least=3), "Give 0 to 2"),
        (lambda: lg.Hybrid([1, 1, 0], 3, at_least=2).sample([1]), "records 2 to 3"),
        (lambda: lg.Hybrid([1, 1, 0], 3, at_least=2).sample([1, 2, 4]), "after the test stopped"),
        (lambda: lg.FirstFailure([1, 1], 0), "group is 0"),
        (lambda: lg.FirstFailure([2**40], 2**40), "number of units"),
        (lambda: lg.ProgressiveTypeI(5, [1, 2], [1, 1]), "each time but the last"),
        (lambda: lg.ProgressiveTypeI(5, [2, 2], [1]), "each after the last"),
        (lambda: lg.ProgressiveTypeI(4, [1, 2], [3]).sample([0.5, 1.5]), "by time 2, more"),
        (lambda: lg.Unified(9, (5, 3), (1, 2)), r"failures is \(5, 3\)"),
        (lambda: lg.Unified(9, (3, 10), (1, 2)), "r from 1 to 9"),
        (lambda: lg.Unified(9, 3, (1, 2)), "failures is 3. Give a pair"),
        (lambda: lg.Unified(9, (3, 5), (2, 1)), r"times is \(2, 1\)"),
        (lambda: lg.Unified(9, (3, 5), (1, 2), [5]), "needs 10 units"),
        (lambda: lg.Unified(9, (2, 3), (1, 2)).sample([5]), "records 2 to 9"),
        (lambda: lg.Unified(9, (1, 2), (1, 9)).sample([0.5, 3, 4]), r"\[2\] = 4 .* stopped at 3"),
        (lambda: lg.Adaptive([1, 1], 5, stop=3), "stop is 3, before time 5"),
        (lambda: lg.RandomRemovals(5, 6, 0.5), "failures is 6"),
        (lambda: lg.RandomRemovals(5, 3, 30), "p is 30"),
        (lambda: lg.RandomRemovals(5, 2, 0.5).sample([1, 2]), "Give `removed`"),
        (lambda: lg.RandomRemovals(5, 2, 0.5).sample([1, 2], [4]), "can spare 3"),
        (lambda: lg.RandomRemovals(5, 2, 0.5).sample([1, 2], [1, 1]), "can spare 3"),
        (lambda: lg.RandomCensoring(5, "weibull"), "censoring is '"),
        (lambda: lg.RandomCensoring(2, MODEL).sample([1, 2]), "Give `failed`"),
        (lambda: lg.RandomCensoring(3, MODEL).sample([1, 2], [1, 0]), "needs 3"),
        (lambda: lg.fit_many("gamma", lg.RandomRemovals(5, 2, 0.5), [[1, 2]]), "who left"),
    ],
)
def test_bad_schemes_and_records(make, message):
    with pytest.raises(lg.DataError, match=message):
        make()


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_schemes_are_immutable_values(scheme):
    assert {scheme, pickle.loads(pickle.dumps(scheme))} == {scheme}
    with pytest.raises(dataclasses.FrozenInstanceError):
        scheme.n = 3


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_simulation_agrees_with_removing_units_one_by_one(scheme):
    def features(lower, upper, count):
        start, failed = np.where(count > 0, np.maximum(lower, 0), 0), upper < INF
        first = np.min(upper, axis=1, initial=99, where=count > 0)
        sums = [(column * start).sum(axis=1) for column in (count, failed)]
        return np.column_stack([(count * failed).sum(axis=1), *sums, first, start.max(axis=1)])

    direct = features(*simulated_rows(MODEL, scheme, 2500, seed=1))
    naive = features(*run_rows(MODEL, scheme, 2500, seed=2)[0])
    one_by_one, together = (run(MODEL, scheme, 60, seed=3)[0] for run in (run_tests, run_rows))
    assert list(map(rows, one_by_one)) == list(map(rows, lg.Batch(*together)))
    for ours, theirs in zip(direct.T, naive.T, strict=True):
        assert stats.ks_2samp(ours.round(9), theirs.round(9), method="asymp").pvalue > 1e-3


def test_a_hybrid_shows_at_least_only_if_it_is_given():
    plain, longer = lg.Hybrid([2, 0], 9), lg.Hybrid([2, 0], 9, at_least=1)
    assert (repr(plain), scheme_text(plain)) == (
        "Hybrid(removals=(2, 0), time=9.0)",
        "Hybrid([2, 0], 9)",
    )
    assert eval(repr(longer), {"Hybrid": lg.Hybrid}) == longer != plain
    older = lg.Hybrid.__new__(lg.Hybrid)
    vars(older).update(removals=(2, 0), time=9.0)
    assert {pickle.loads(pickle.dumps(older)), plain} == {plain}


@pytest.mark.parametrize("scheme", later_schemes(lg.weibull(1.5, 100)), ids=str)
@pytest.mark.wide
def test_later_schemes_work_with_everything(scheme, tmp_path, cli):
    model = lg.weibull(1.5, 100)
    draws = lg.simulate(model, scheme, 20, seed=1)
    samples = simulated_samples(model, scheme, 20, seed=1)
    fits = lg.fit_many("weibull", scheme, draws)
    row = int(np.argmax([sample.failures for sample in samples]))
    fit = lg.fit("weibull", samples[row])
    assert fits.theta[row] == pytest.approx(fit.theta, rel=1e-7)
    low, high = fit.interval("scale", method="bootstrap", size=200, seed=1)
    assert low < fit.params["scale"] < high
    assert lg.study(model, scheme, size=200, seed=1).failed["mle"] < 40
    study = lg.study(model, scheme, ["mle", "bcmle"], size=300, seed=1)
    assert abs(study.bias["bcmle"]["shape"]) < study.bias["mle"]["shape"] / 2
    fit.save(tmp_path / "fit.json")
    assert lg.load(tmp_path / "fit.json").sample == samples[row]
    status, out, _ = cli("plan", "weibull", "shape=1.5", "scale=100", "--scheme", repr(scheme))
    assert status == 0
    assert scheme_text(scheme) in out
    assert cli("plan", "weibull", "shape=1", "scale=9", "--scheme", scheme_text(scheme))[0] == 0


def test_given_its_removals_a_random_scheme_is_a_progressive_one():
    scheme, times = lg.RandomRemovals(9, 4, 0.3), [3, 5, 9, 14]
    sample, fixed = scheme.sample(times, [2, 0, 1]), lg.Progressive([2, 0, 1, 2]).sample(times)
    assert sample == scheme.sample(times, [2, 0, 1, 2])
    assert lg.fit("weibull", sample, "blue").theta == lg.fit("weibull", fixed, "blue").theta


def test_a_command_takes_a_model_of_the_censoring(cli, tmp_path):
    (tmp_path / "own.toml").write_text(lg.family("exponential").spec)
    asked = ("plan", "exponential", "scale=7", "--json", "--scheme")
    for family in ("exponential", "lg.exponential", f"family({str(tmp_path / 'own.toml')!r})"):
        out = cli(*asked, f"RandomCensoring(20, {family}(scale=21))")[1]
        assert '"failures": 15' in out or '"failures": 14.99999' in out
    assert "not a parameter" in cli(*asked, "RandomCensoring(20, exponential(rate=2))")[2]


def test_first_failures_are_a_progressive_sample_of_the_groups_minima():
    scheme, times = lg.FirstFailure([1, 0, 2, 1], group=8), [3, 5, 9, 14]
    assert (scheme.n, scheme.groups) == (64, 8)
    grouped = lg.fit("weibull", scheme.sample(times))
    shape, scale = lg.fit("weibull", lg.Progressive(scheme.removals).sample(times)).theta
    assert grouped.theta == pytest.approx((shape, scale * 8 ** (1 / shape)))
    blue = lg.fit("weibull", lg.Progressive(scheme.removals).sample(times), "blue")
    assert lg.fit("weibull", scheme.sample(times), "blue").theta[0] == pytest.approx(blue.theta[0])


def test_simulation_is_seeded_and_draws_only_what_is_seen():
    scheme = lg.MultiplyTypeII(10**12, [10, 10**11, 5 * 10**11])
    times = lg.simulate(lg.exponential(1), scheme, 4, seed=3)
    assert (times == lg.simulate(lg.exponential(1), scheme, 4, np.random.default_rng(3))).all()
    np.testing.assert_allclose(times[:, 1:], [[-np.log(0.9), np.log(2)]] * 4, rtol=1e-4)
