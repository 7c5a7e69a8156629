"""Demonstration tests, against the binomial distribution and the Weibull's closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import lifegen as lg


@pytest.mark.parametrize(
    ("reliability", "level", "failures", "units"),
    [(0.9, 0.9, 0, 22), (0.95, 0.95, 0, 59), (0.95, 0.95, 1, 93), (0.5, 0.75, 0, 2)],
)
def test_success_runs_need_no_family(reliability, level, failures, units):
    plan = lg.demonstration(None, reliability, 100, failures=failures, level=level)
    assert (plan.units, plan.scheme) == (units, lg.TypeI(units, 100))
    assert plan.level == pytest.approx(stats.binom.sf(failures, units, 1 - reliability))


def test_the_weibulls_closed_forms():
    given = {"fixed": {"shape": 2}, "level": 0.9}
    units = math.log(0.1) / (1.5**2 * math.log(0.99))
    assert lg.demonstration("weibull", 0.99, 1e3, duration=1500, **given).units == math.ceil(units)
    duration = 1e3 * (math.log(0.1) / (20 * math.log(0.99))) ** 0.5
    for family, known in (("weibull", given), (lg.weibull(2, 77), {"level": 0.9})):
        plan = lg.demonstration(family, 0.99, 1e3, units=20, **known)
        assert (plan.duration, plan.level) == pytest.approx((duration, 0.9), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize(
    ("family", "name", "frozen"),
    [
        ("gamma", "shape", lambda free: stats.gamma(0.7, scale=free)),
        ("lognormal", "sigma", lambda free: stats.lognorm(0.7, scale=free)),
        ("birnbaum_saunders", "shape", lambda free: stats.fatiguelife(0.7, scale=free)),
    ],
)
def test_any_family_against_scipy(family, name, frozen, unit):
    least = frozen(optimize.brentq(lambda free: frozen(free).sf(10) - 0.95, 1, 1e5, xtol=1e-12))
    given = {"fixed": {name: 0.7}, "failures": 2}
    plan = lg.demonstration(family, 0.95, 10 * unit, units=15, **given)
    assert stats.binom.cdf(2, 15, least.cdf(plan.duration / unit)) == pytest.approx(0.05)
    units = lg.demonstration(family, 0.95, 10 * unit, duration=25 * unit, **given).units
    passes = stats.binom.cdf(2, [units - 1, units], least.cdf(25))
    assert passes[0] > 0.05 >= passes[1]


def test_a_location_is_solved_for():
    plan = lg.demonstration("normal", 0.9, 1e6, fixed={"scale": 2}, units=5)
    margin = stats.norm.ppf(0.9) - stats.norm.ppf(0.05**0.2)
    assert plan.duration - 1e6 == pytest.approx(2 * margin, rel=1e-6)


def test_the_chance_of_passing_against_simulation():
    model = lg.gamma(3, 900)
    plan = lg.demonstration(model, 0.9, 500, duration=800, failures=1)
    passed = lg.simulate(model, plan.scheme, 20_000, seed=1).failures <= 1
    assert plan.pass_chance == pytest.approx(np.mean(passed), abs=0.012)


@pytest.mark.parametrize(
    ("family", "given", "message"),
    [
        (None, {"units": 5}, "Give a family"),
        ("weibull", {"units": 5}, "Fix all but one of shape, scale"),
        ("weibull", {"units": 2, "failures": 2}, "shows nothing"),
        ("weibull", {"duration": 900, "fixed": {"scale": 500}}, "leave the scale free"),
        ("weibull", {"duration": 900, "fixed": {"scale": 50}}, "No value of shape"),
        ("weibull", {"duration": 0, "fixed": {"shape": 2}}, "too few units can fail"),
        ("weibull", {"duration": 1e-9, "fixed": {"shape": 2}}, "Make it longer"),
        ("weibull", {"duration": math.inf}, "finite time"),
        ("weibull", {"level": 95}, "not a percentage"),
        (lg.normal(0, 1), {"units": 5}, "No stretch"),
    ],
)
def test_refusals(family, given, message):
    with pytest.raises(lg.DataError, match=message):
        lg.demonstration(family, 0.9, 100, **given)


def test_the_command(cli):
    goal = ["--reliability", 0.9, "--time", 1000]
    assert "Test 29 units for 1000 each, with no failures" in cli("demonstrate", *goal)[1]
    goal += ["--duration", 1500, "--json"]
    for model in (["shape=2"], ["--fixed", "shape=2"], ["shape=2", "scale=9000"]):
        plan = json.loads(cli("demonstrate", "weibull", *model, *goal)[1])
        assert (plan["units"], plan["pass_chance"] is None) == (13, "scale=9000" not in model)
