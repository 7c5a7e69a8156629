"""Plans for accelerated tests."""

import numpy as np
import pytest
from stressed import CASES, COEFFICIENTS, USE, motors

import lifegen as lg
from support import user_family

(CASE,) = CASES["stress_plans"]
TRUTH = lg.Accelerated(lg.weibull(**CASE["params"]), CASE["coefficients"], {"temp": CASE["use"]})
TEST = {"n": CASE["n"], "time": CASE["time"], "limits": {"temp": CASE["limits"]}}


def test_the_reference_plan():
    plan = lg.optimal_stresses(TRUTH, **TEST, criterion=lg.Quantile(CASE["quantile"]))
    assert plan.levels["temp"] == pytest.approx(CASE["levels"], rel=1e-4)
    assert plan.units == tuple(round(300 * share) for share in CASE["shares"])
    assert plan.value == pytest.approx(CASE["value"], rel=1e-5)
    chances = [TRUTH.at(temp=temp).cdf(183) for temp in plan.levels["temp"]]
    assert plan.failures == pytest.approx(np.multiply(plan.units, chances))
    assert "expected failures" in str(plan)


def test_with_no_censoring_a_lognormal_plan_is_that_of_least_squares():
    truth = lg.Accelerated(lg.lognormal(0, 0.5), {"v": -1}, {"v": 0})
    plan = lg.optimal_stresses(truth, 90, 1e6, {"v": (1, 2)}, lg.Quantile(0.5))
    assert (plan.levels["v"], plan.units) == ((1, 2), (60, 30))  # as the distances from use
    assert plan.value == pytest.approx(0.25 * 9 / 90)
    assert lg.optimal_stresses(truth, 90, 1e6, {"v": (1, 2)}, "v").units == (45, 45)


def test_compromises_and_least_failures():
    plan = lg.optimal_stresses(TRUTH, **TEST, compromise=True)
    low, middle, high = 1 / (np.array(plan.levels["temp"]) + 273.15)
    assert (middle, plan.units[1], plan.n) == pytest.approx(((low + high) / 2, 60, 300))
    assert CASE["value"] < plan.value < 1.15 * CASE["value"]
    assert lg.optimal_stresses(TRUTH, **TEST | {"n": 70}, compromise=(4, 2, 1)).units == (
        40,
        20,
        10,
    )
    plan = lg.optimal_stresses(TRUTH, **TEST, min_failures=60)
    assert 60 <= min(plan.failures) < 60.01
    for units in range(150, 230, 7):
        for temp in np.arange(96.0, 108):
            other = lg.StressPlan.given(TRUTH, {"temp": [temp, 120]}, [units, 300 - units], 183)
            assert min(other.failures) < 60 or other.value >= plan.value


def test_inspections_lose_less_as_they_grow_frequent():
    few, many = (lg.optimal_stresses(TRUTH, **TEST, inspections=k) for k in ([30, 90], 300))
    assert few.inspections == (30, 90, 183)
    assert CASE["value"] < many.value < 1.001 * CASE["value"] < few.value


@pytest.mark.slow
def test_two_stresses_do_as_well_as_one_along_their_line():
    truth = lg.Accelerated(lg.weibull(2, 5000), COEFFICIENTS, USE)
    plan = lg.optimal_stresses(truth, 400, 300, {"temp": (60, 130), "voltage": (100, 200)})
    top = truth.acceleration(temp=130, voltage=200)
    line = lg.Accelerated(truth.model, {"log(s)": -1}, {"s": 1})
    alone = lg.optimal_stresses(line, 400, 300, {"s": (1, top)})
    assert plan.value == pytest.approx(alone.value, rel=2e-3)
    assert len(plan.units) == 3
    assert plan.se["log(voltage)"] < 0.5
    only = lg.optimal_stresses(truth, 400, 300, {"temp": (60, 130)})
    assert (only.fixed, only.notes) == (("log(voltage)",), ("voltage stays as it is at use.",))


@pytest.mark.parametrize("inspections", [None, pytest.param(5, marks=pytest.mark.slow)])
def test_a_study_finds_the_planned_variance_for_a_users_family(inspections):
    truth = lg.Accelerated(user_family("burr12")(2.5, 1.5, 900), {"log(v)": -2}, {"v": 10})
    fixed = truth.relation.names[1]
    plan = lg.optimal_stresses(
        truth, 600, 200, {"v": (10, 40)}, inspections=inspections, fixed=fixed
    )
    study = plan.study(400, seed=1)
    variance, error = study.variance["mle"], study.variance_se["mle"]
    assert abs(variance["B10 life"] - plan.value) < 3.5 * error["B10 life"]
    assert abs(variance["log(v)"] - plan.se["log(v)"] ** 2) < 3.5 * error["log(v)"]
    assert study.coverage["mle"]["log(v)"] == pytest.approx(0.95, abs=0.04)
    assert (study.failed, fixed in variance) == ({"mle": 0}, False)
    assert "B10 life" in str(study)


def test_a_fit_plans_the_next_test():
    use = motors().at(temp=130)
    assert use.accelerated.at(temp=170).params == pytest.approx(motors().at(temp=170).params)
    plan = lg.optimal_stresses(use, 40, 5000, levels={"temp": [220, 165]})
    assert plan.levels == {"temp": (165, 220)}
    assert plan.study(40, seed=1, n_jobs=2) == plan.study(40, seed=1)


def test_a_plan_runs_under_another_truth():
    plan = lg.StressPlan.given(TRUTH, {"temp": [95, 120]}, [200, 100], 183)
    weaker = lg.Accelerated(TRUTH.model, {"arrhenius(temp)": 0.6}, TRUTH.use)
    assert lg.study(weaker, plan, size=20, seed=1) == plan.study(20, 1, truth=weaker)
    with pytest.raises(lg.DataError, match="'mps' is for one plain sample"):
        lg.study(weaker, plan, "mps")
    failures = [run.sample.failures for run in lg.simulate(weaker, plan, 100, 1)]
    want = 200 * weaker.at(temp=95).cdf(183) + 100 * weaker.at(temp=120).cdf(183)
    assert np.mean(failures) == pytest.approx(want, abs=2)
    with pytest.raises(lg.DataError, match="a TypeI has none"):
        lg.simulate(weaker, lg.TypeI(9, 1))
    with pytest.raises(lg.DataError, match="'B10' is neither a parameter nor a term"):
        plan.study(quantities=["B10"])


def test_factors_in_a_model():
    truth = lg.Accelerated(lg.gamma(2, 10), {"lot[b]": np.log(3), "v": -1}, {"lot": "a", "v": 0})
    assert truth.at(lot="b").params == pytest.approx({"shape": 2, "scale": 30})
    lives = truth.lives({"lot": ["a", "b"] * 4000, "v": [0, 1] * 4000}, seed=1)
    assert lives.reshape(-1, 2).mean(axis=0) == pytest.approx([20, 60 / np.e], rel=0.04)
    with pytest.raises(lg.DataError, match="its levels: a, b"):
        truth.at(lot="c")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limits": {"volts": (1, 2)}}, "'volts' is in no term"),
        ({"limits": {"temp": (120, 50)}}, "lower first"),
        ({"limits": {"temp": (-300, 50)}}, "absolute zero"),
        ({"limits": None}, "Give either limits"),
        ({"time": 0}, "time is 0"),
        ({"n": 1}, "more units"),
        ({"min_failures": 140}, "No plan of 300 units expects 140 failures"),
        ({"inspections": 1}, "cannot estimate every"),
        ({"inspections": [100, 200]}, "rising times up to 183"),
        ({"criterion": "entropy"}, "neither a parameter nor a term"),
        ({"compromise": 20}, "proportion"),
    ],
)
def test_bad_requests(change, message):
    with pytest.raises(lg.DataError, match=message):
        lg.optimal_stresses(TRUTH, **TEST | change)
