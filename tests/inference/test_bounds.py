"""Likelihood bounds where the profile has several branches, limits or spikes."""

import collections
import math

import numpy as np
import pytest
import sweep
from scipy import special, stats

import lifegen as lg
from lifegen.core.engine.profile import Ending
from lifegen.inference.intervals import intervals
from lifegen.inference.intervals.region import Region
from support import reference

KNOWN, B10 = reference("bounds"), lg.Quantile(0.1)
SMALL = [71, 84, 85, 126, 129, 133, 135, 142, 192, 195, 213, 256]


def sample_of(rows):
    lower = [-np.inf if t is None else t for t in rows["lower"]]
    upper = [np.inf if t is None else t for t in rows.get("upper", lower)]
    return lg.Sample(lower, upper, entry=rows.get("entry"))


@pytest.mark.parametrize("case", KNOWN["bounds"], ids=lambda case: case["name"])
def test_a_bound_is_the_root_of_a_scipy_profile(case):
    sample, target = sample_of(case), case["target"]
    if "x" in case:
        shapes = {case["shaped"]: "x"} if "shaped" in case else None
        fit = lg.regress(case["family"], sample, "x", {"x": case["x"]}, shape_terms=shapes)
        fit = fit.at(x=case["at"]) if "at" in case else fit
    else:
        fit = lg.fit(case["family"], sample)
    found = fit.interval(target if isinstance(target, str) else lg.Quantile(target))
    for end, bound, limit in zip(("low", "high"), found, (-math.inf, math.inf), strict=True):
        if end in case:
            assert bound == pytest.approx(case[end] or limit, rel=case["rel"])


def test_the_hazard_and_the_life_that_remains():
    case = KNOWN["remaining"]
    fit = lg.fit(case["family"], lg.Progressive(case["removals"]).sample(case["times"]))
    time, age = case["time"], case["age"]
    targets = {
        "hazard": (lg.Hazard(time), lambda model: model.hazard(time)),
        "survival": (lg.Survival(time, age=age), lambda m: m.sf(age + time) / m.sf(age)),
        "median": (lg.Quantile(0.5, age=age), lambda m: m.ppf(1 - m.sf(age) / 2) - age),
    }
    for name, (quantity, function) in targets.items():
        assert fit.interval(quantity) == pytest.approx(case["intervals"][name], rel=1e-6)
        assert fit.interval(function) == pytest.approx(case["intervals"][name], rel=1e-5)
        assert fit.estimate(quantity) == pytest.approx(function(fit.model), rel=1e-10)
    twin = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    want = twin.expect(lambda t: t - age, lb=age, conditional=True)
    assert fit.estimate(lg.Mean(age=age)) == pytest.approx(want, rel=1e-8)


def test_a_regression_of_a_compound_has_no_spike():
    samples = {name: sample_of(rows) for name, rows in KNOWN["samples"].items()}
    halves, thirds = {"x": [0] * 10 + [1] * 10}, {"x": [0, 0.5, 1] * 10}
    mixed = lg.regress("mixture(weibull, weibull)", samples["mixture"], "x", halves)
    assert (mixed.coefficients["x"], mixed.loglik) == pytest.approx((-0.4141, -140.925), abs=1e-3)
    fit = lg.regress("competing(weibull, weibull)", samples["competing"], "x", thirds)
    assert 58.3 < fit.at(x=0).interval(B10)[1] < 70  # 58.36 if both shapes are held under 25


@pytest.mark.parametrize("rows", sweep.ROWS)
@pytest.mark.parametrize("name", ["weibull3", "gamma", "burr12", "mixture(weibull, weibull)"])
def test_a_regression_with_no_effect_is_the_plain_fit(name, rows):
    for seed in range(20):
        data = sweep.drawn(name, rows, "sample", np.random.default_rng(seed))
        sample = lg.Sample(data.lower, data.upper, None, data.entry, data.cutoff)
        arguments = name, sample, "x", {"x": np.arange(len(sample)) % 2}
        try:
            plain = lg.fit(name, sample)
        except lg.NoMaximumError:
            with pytest.raises(lg.NoMaximumError):
                lg.regress(*arguments, fixed={"x": 0})
            continue
        fit, targets = lg.regress(*arguments, fixed={"x": 0}).at(x=1), [B10, lg.Hazard(70)]
        assert fit.loglik == pytest.approx(plain.loglik, abs=1e-7)
        found, want = ([row[1:] for row in each.intervals(targets)] for each in (fit, plain))
        np.testing.assert_allclose(found, want, rtol=1e-4)
        return
    pytest.fail("no sample had a maximum")


def test_a_truncated_likelihood_does_not_cancel_far_out():
    """Rounding there once gave a log-likelihood of 1e48, so that no posterior mean existed."""
    prior = {
        "shape": stats.lognorm(0.5, scale=2.6),
        "scale": stats.lognorm(0.5, scale=80),
        "loc": stats.norm(20, 10),
    }
    sample = sample_of(KNOWN["samples"]["entries"])
    mean = lg.posterior("weibull3", sample, prior).estimate("shape")
    assert mean == pytest.approx(2.474, rel=3e-3)  # from a grid
    fit = lg.regress("weibull3", sample, "x", {"x": np.arange(60) % 2}).fitted()
    far = [[3.786, 5.378e8, -3.584e25, 0], [3.68, 2.918e5, -1.203e30, 0]]
    assert not (fit.likelihood.compile().terms(far, True) > fit.loglik).any()


def test_a_bound_that_is_not_found_says_so_and_the_others_stand(monkeypatch):
    fit, search = lg.fit("weibull3", SMALL), Region.bound
    want = fit.intervals(["shape", B10])

    def losing(self, target, root):
        found = search(self, target, root)
        return found._replace(ending=Ending.LOST) if target.quantity and root < 0 else found

    monkeypatch.setattr(Region, "bound", losing)
    with pytest.warns(RuntimeWarning, match="lower bound of B10 life was not found") as caught:
        table = fit.intervals(["shape", B10])
    assert caught[0].filename == __file__
    assert math.isnan(table[1].low)
    assert (table[0], table[1].high) == (want[0], want[1].high)
    assert "was not found" in str(table)


def test_a_profile_that_rises_above_the_fit_says_so():
    times = [20, 22, 24, 27, 27, 30, 58, 61, 64, 66, 69, 72, 128, 130, 133, 138, 141, 150, 152]
    fitted = lg.fit("mixture(weibull, weibull)", times).fitted()
    likelihood = fitted.likelihood
    peaks = [likelihood.climb([4, scale, 5, 4 * scale, 0.4]) for scale in (25, 45)]
    lesser = min(peaks, key=lambda peak: peak.loglik)
    assert lesser.loglik < fitted.loglik - 0.1
    with pytest.warns(RuntimeWarning, match="not its highest maximum"):
        intervals(fitted.at(likelihood, lesser), likelihood.targets(B10))


def test_a_break_at_a_fixed_time_cannot_be_regressed():
    keys = {"support": ["0", "inf"], "parameters": dict.fromkeys("ab", "positive")}
    family = lg.define("two_steps", hazard="a if x < 100 else b", **keys)
    with pytest.raises(lg.DataError, match="a break at a fixed time"):
        lg.regress(family, lg.Sample(SMALL, SMALL), "x", {"x": [0, 1] * 6})


def test_a_walk_that_starts_where_the_survival_rounds_to_1_is_not_open():
    """The values are from a SciPy profile."""
    lower = [3, 2, 2, 10, 0.5, 4, 1.5, 2.5, 2, 1.5, 2]
    upper = [3.5, 3, 4, 11, 1, 4.5, 2, 3, 3, 2, 3]
    stresses = {"v": [-1, 0, 1, 0, -1, -1, -1, -1, 0, -1, 0]}
    fit = lg.regress("burr12", lg.Sample(lower, upper), "v", stresses).at(v=1)
    assert fit.interval(lg.Survival(2.8))[0] == pytest.approx(0.157291, rel=1e-5)
    ends = np.array([3, 3, 3, 4, 4, 5, 5, 5, 7, 8, 8, 8, 10, 10, 11, 16])
    fit = lg.fit("generalized_gamma", lg.Sample(ends - 1, ends))
    assert fit.interval(lg.Survival(1.8))[0] == pytest.approx(0.84492, rel=1e-5)


@pytest.mark.parametrize("time", [40, 63, 66])
def test_a_function_that_is_flat_at_the_estimate_still_has_an_interval(time):
    fit = lg.fit("weibull3", SMALL)
    low, high = fit.interval(lg.Survival(time))
    assert low < 0.92
    assert fit.interval(lambda model: model.sf(time)) == pytest.approx((low, high), abs=1e-4)
    assert fit.interval(lambda m: m.cdf(time)) == pytest.approx((1 - high, 1 - low), abs=1e-4)
    assert fit.interval(lambda model: 3) == pytest.approx((3, 3))


def highest_mean_of_limit(name, times, cut):
    """Over the likely members of a family's heavy-tailed limit; 0 if there are none."""
    shape, scale = np.meshgrid(np.geomspace(0.6, 6, 500), np.geomspace(15, 200, 300))
    law = stats.invweibull if name == "exponentiated_weibull" else stats.fisk
    likely = law.logpdf(times[:, None, None], shape, scale=scale).sum(axis=0) > cut
    index = 1 / shape[likely]
    means = special.gamma(1 - index) if law is stats.invweibull else 1 / np.sinc(index)
    return np.where(index < 1, scale[likely] * means, np.inf).max(initial=0)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("exponentiated_weibull", 10),
        ("marshall_olkin_weibull", 25),
    ],
)
@pytest.mark.slow
def test_a_mean_takes_in_a_limit_that_doubles_cannot_reach_or_is_not_found(name, found):
    outcomes = collections.Counter()
    for seed in range(30):
        rng = np.random.default_rng(seed)
        times = np.ceil(rng.lognormal(4, rng.uniform(0.5, 1), rng.integers(9, 15)))
        try:
            fit = lg.fit(sweep.family_of(name), times)
        except lg.NoMaximumError:
            continue
        table = fit.intervals([lg.Mean()])
        limit = highest_mean_of_limit(name, times, fit.loglik - sweep.ROOT**2 / 2)
        assert not table[0].high < 0.999 * limit, times
        assert math.isnan(table[0].high) == ("was not found" in str(table))
        if "is extrapolated" in str(table):
            assert table[0].high < 1.1 * limit
            outcomes["extrapolated"] += 1
        outcomes[math.isnan(table[0].high)] += 1
    assert outcomes["extrapolated"] >= 1
    assert outcomes[False] >= max(found, outcomes[True])


def test_a_mean_keeps_its_digits_far_from_the_threshold():
    """The bound is that of the limit, the smallest extreme value, whose likelihood is concave."""
    times = [1.935, 2.069, 2.56, 2.61, 4.474, 4.517, 5.011, 5.417, 5.498, 6.063, 6.084, 7.169]
    fit, limit = lg.fit("weibull3", times), lg.fit("sev", times)
    fall = stats.chi2(1).ppf(0.9) - 2 * (fit.loglik - limit.loglik)
    want = limit.interval(lg.Mean(), stats.chi2(1).cdf(fall))[0]
    assert fit.interval(lg.Mean(), 0.9)[0] == pytest.approx(want, rel=2e-5)


def test_an_interval_shrinks_to_the_estimate_with_its_level():
    fit = lg.fit("weibull3", SMALL)
    for level in (1e-12, 1e-9, 1e-6, 1e-4):
        assert fit.interval(B10, level) == pytest.approx([fit.estimate(B10)] * 2, rel=1e-3)


def tally(cases, seed):
    found = [verdict for case in cases for verdict in sweep.verdicts(*case, seed)]
    wrong = [f"{word}: {about}" for word, about in found if word not in sweep.HONEST]
    return collections.Counter(word for word, _ in found), wrong


@pytest.mark.parametrize("name", sweep.LAWS)
@pytest.mark.wide
def test_bounds_against_an_independent_profile(name):
    """Each family gets a few kinds of row and of model, and the families differ in which."""
    cases = [case for case in sweep.CASES if case[0] == name]
    counts, wrong = tally(cases[list(sweep.LAWS).index(name) % 5 :: 7], 1)
    assert not wrong
    assert counts["right"] >= 4
    assert not counts["not found"]


# No double shows that this bound is open, so the next test does it by the family's limit.
OPEN_PAST_DOUBLES = "open: exponentiated_weibull, withdrawn, modes, 0: low of a:shape"


def test_a_shape_is_open_towards_a_likely_frechet_limit():
    case = "exponentiated_weibull", "withdrawn", "modes"
    data = sweep.drawn(*case, np.random.default_rng([0, sweep.CASES.index(case)]))
    failed = (data.upper < np.inf) & ~data.second
    fit = lg.fit(case[0], lg.Sample.right_censored(data.lower, failed))
    censored = stats.CensoredData.right_censored(data.lower, ~failed)
    limit = stats.invweibull(*stats.invweibull.fit(censored, 2, floc=0, scale=80))
    height = np.where(failed, limit.logpdf(data.lower), limit.logsf(data.lower)).sum()
    assert height > fit.loglik - sweep.ROOT**2 / 2
    assert fit.interval("shape")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", sweep.LAWS)
def test_every_kind_of_bound_against_an_independent_profile(name, seed):
    counts, wrong = tally([case for case in sweep.CASES if case[0] == name], seed)
    assert not [each for each in wrong if not each.startswith(OPEN_PAST_DOUBLES)]
    assert counts["right"] >= 30
    assert counts["not found"] <= 2


def test_the_sweep_notices_a_bound_that_is_short_or_long(monkeypatch):
    search = Region.bound
    for factor, word in ((0.97, "short"), (1.03, "too far")):
        monkeypatch.setattr(Region, "bound", lambda s, t, r, f=factor: search(s, t, f * r))
        assert tally([("gamma", "stopped", "regression")], 0)[0] == {word: 4}
