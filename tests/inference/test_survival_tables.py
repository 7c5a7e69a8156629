"""Estimates that assume no family, against R, isotonic regression and simulation."""

import json
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import lifegen as lg
from support import ROOT, real_sample, reference

SHOCKS = ROOT / "examples" / "data" / "shocks.csv"


@pytest.mark.parametrize("case", reference("survival_tables")["cases"])
def test_kaplan_meier_and_aalen_johansen_as_in_r(case):
    time, mode = np.array(case["time"], float), np.array(case["mode"])
    sample = lg.Sample(time, np.where(mode > 0, time, np.inf), entry=case["entry"])
    table = lg.survival_table(sample, mode, level=0.9)
    assert (table.method, table.time.tolist()) == ("Kaplan-Meier", case["at"])
    inside = table.survival > 0
    for name in ("at_risk", "survival", "se", "low", "high"):
        want = np.array(case[name], float)
        assert getattr(table, name)[inside] == pytest.approx(want[inside], rel=1e-9)
    for name, curve in table.incidence.items():
        assert curve.estimate == pytest.approx(case["incidence"][int(name) - 1], abs=1e-11)
        own = np.array([np.sum((time == t) & (mode == int(name))) for t in table.time])
        assert curve.se == pytest.approx(delta_method(own, table.failures, table.at_risk), abs=1e-9)
        if not any(case["entry"]):  # R's is a jackknife, which is the same only without late entry
            assert curve.se == pytest.approx(case["incidence_se"][int(name) - 1], abs=1e-7)
    total = sum(curve.estimate for curve in table.incidence.values())
    assert total == pytest.approx(1 - table.survival)


def delta_method(own, failures, at_risk):
    """Each step is a multinomial draw among those at risk. The slopes are by complex steps."""
    rates = np.array([own, failures - own]) / at_risk

    def incidence(rates):
        return np.cumsum(rates[0] * np.append(1, np.cumprod(1 - rates.sum(axis=0))[:-1]))

    variance = np.zeros(len(own))
    for j, units in enumerate(at_risk):
        nudges = [1e-30j * np.outer(row, np.arange(len(own)) == j) for row in np.eye(2)]
        slopes = np.array([incidence(rates + nudge).imag * 1e30 for nudge in nudges])
        cov = (np.diag(rates[:, j]) - np.outer(rates[:, j], rates[:, j])) / units
        variance += np.einsum("it,ij,jt->t", slopes, cov, slopes)
    return np.sqrt(np.maximum(variance, 0))


def isotonic(shares, weights):
    """By the max-min formula."""
    sums, units = (np.append(0, np.cumsum(x)) for x in (shares * weights, weights))
    size = len(shares)
    return [
        max(
            min((sums[k + 1] - sums[j]) / (units[k + 1] - units[j]) for k in range(i, size))
            for j in range(i + 1)
        )
        for i in range(size)
    ]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.wide
def test_units_inspected_once_give_the_isotonic_regression(seed):
    rng = np.random.default_rng(seed)
    ages, tested = np.arange(1.0, 13), rng.integers(1, 12, 12)
    failed = rng.binomial(tested, ages / 14)
    never = np.full(12, np.inf)
    sample = lg.Sample([*-never, *ages], [*ages, *never], [*failed, *(tested - failed)])
    table = lg.survival_table(sample, times=ages)
    assert 1 - table.survival == pytest.approx(isotonic(failed / tested, tested), abs=1e-9)


def test_the_turbine_wheels_have_binomial_errors_where_ages_are_pooled():
    table = lg.survival_table(real_sample("turbine"))
    assert (table.method, table.start[0], table.time[0], table.at_risk) == ("Turnbull", 4, 10, None)
    assert (table.survival[0], table.se[0]) == pytest.approx((80 / 86, (6 * 80 / 86**3) ** 0.5))


@pytest.mark.parametrize("seed", range(10))
def test_overlapping_intervals_reach_the_maximum(seed):
    rng = np.random.default_rng(seed)
    lives = rng.weibull(1.5, 25) * 6
    lower, upper = np.floor(lives) - rng.integers(0, 3, 25), np.ceil(lives) + rng.integers(0, 3, 25)
    upper[lives > 9] = np.inf
    cells = np.arange(-1.0, 40)
    holds = (cells > lower[:, None]) & (cells <= upper[:, None])
    best = optimize.minimize(
        lambda p: -np.log(holds @ p + 1e-300).sum(),
        np.full(len(cells), 1 / len(cells)),
        bounds=[(0, 1)] * len(cells),
        constraints={"type": "eq", "fun": lambda p: p.sum() - 1},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    table = lg.survival_table(lg.Sample(lower, upper))
    mass = -np.diff(table.survival, prepend=1, append=0)
    ends = np.append(table.time, cells[-1])
    own = np.log(((ends > lower[:, None]) & (ends <= upper[:, None])) @ mass).sum()
    assert own == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize("kind", ["timed", "overlapping", "cutoffs"])
@pytest.mark.slow
def test_the_bounds_cover(kind):
    rng, covered, runs = np.random.default_rng(3), 0, 100
    for _ in range(runs):
        lives = rng.uniform(0, 10, 120)
        if kind == "timed":
            ends = rng.uniform(0, 15, 120)
            sample = lg.Sample.right_censored(np.minimum(lives, ends), lives < ends)
        elif kind == "overlapping":
            shift = rng.integers(0, 2, 120)
            lower = 2 * np.floor((lives - shift) / 2) + shift
            sample = lg.Sample(lower, lower + 2)
        else:
            cutoff = rng.uniform(3, 20, 120)
            sample = lg.Sample(*[lives[lives < cutoff]] * 2, cutoff=cutoff[lives < cutoff])
        table = lg.survival_table(sample, level=0.9, times=[4])
        covered += table.low[0] < 0.6 < table.high[0]
    assert stats.binomtest(covered, runs, 0.9).pvalue > 0.005


def test_common_inspections_give_the_life_table_and_leave_the_gaps_open():
    table = lg.survival_table(real_sample("cracks"), times=[100, 186, 700, 3000])
    assert table.survival == pytest.approx([np.nan, 162 / 167, np.nan, np.nan], nan_ok=True)
    steps = lg.survival_table(real_sample("cracks"))
    assert (table.low[2], table.high[2]) == (steps.low[2], steps.high[1])
    assert (table.low[3], table.high[0], steps.at_risk[0]) == (0, 1, 167)


def test_before_any_failure_the_bound_is_binomial():
    table = lg.survival_table(lg.Sample.right_censored([500, 750], False, [12, 3]))
    assert table.low == pytest.approx([stats.beta(n, 1).ppf(0.025) for n in (15, 3)])
    assert table.survival.tolist() == [1, 1]


def test_a_file_brings_its_modes_and_its_unit():
    table = lg.survival_table(SHOCKS)
    frame = table.to_frame()
    assert frame["survival"].iloc[0] == pytest.approx(37 / 38)
    assert (
        (frame["M1: incidence"] + frame["M2: incidence"] + frame["survival"]).round(12).eq(1).all()
    )
    assert ("time (km)" in str(table), table.plot().get_xlabel()) == (True, "distance (km)")
    assert str(pickle.loads(pickle.dumps(table))) == str(table)


def test_the_command(cli, tmp_path):
    given = "survival", SHOCKS, "--at", 10000, 20000, "--plot", tmp_path / "steps.png"
    status, out, _ = cli(*given, "--json")
    facts = json.loads(out)
    assert (status, facts["modes"], (tmp_path / "steps.png").exists()) == (0, ["M1", "M2"], True)
    assert [(row["at_risk"], row["failures"]) for row in facts["rows"]] == [(31, 2), (12, 4)]
    assert "failed by M2" in cli(*given)[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"level": 95}, "level"),
        ({"times": [np.nan]}, "finite times"),
        ({"mode": ["a"]}, "each of its 3 rows"),
        ({"mode": ["a", "b", "a"]}, "intervals overlap"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(lg.DataError, match=words):
        lg.survival_table(lg.Sample([0, 1, 2], [2, 3, 4]), **arguments)
