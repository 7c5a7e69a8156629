"""Plans of step-stress tests."""

import json
import pickle

import exposure
import numpy as np
import pytest
from matplotlib.figure import Figure

import lifegen as lg
from support import reference, scaled_error

MODELS = [lg.burr12(2.5, 1.5, 150), lg.exponentiated_weibull(0.8, 90, 2), lg.weibull3(4.5, 150, 60)]
STEPS = lg.Steps([40, 65], {"volts": [2.5, 3, 4.5]})


def truth_of(model):
    return lg.Accelerated(model, {"log(volts)": -2}, {"volts": 2})


@pytest.mark.parametrize("case", reference("experiments")["step_plans"])
def test_against_the_reference(case):
    model = lg.family(case["family"])(**case["params"])
    truth = lg.Accelerated(model, {case["term"]: case["coefficient"]}, {"volts": case["use"]})
    plan = lg.optimal_steps(truth, n=case["n"], time=case["time"], levels={"volts": case["levels"]})
    assert [*plan.changes, plan.value] == pytest.approx([case["change"], case["value"]], rel=2e-3)
    first = case["n"] * truth.at(volts=case["levels"][0]).cdf(plan.changes[0])
    assert plan.failures[0] == pytest.approx(first)
    assert f"{first:.2f}" in str(plan)


@pytest.mark.parametrize("inspections", [None, [20, 45, 55, 65, 70, 75]])
@pytest.mark.parametrize("model", MODELS, ids=lambda m: m.family.name)
def test_information_is_the_variance_of_the_score(model, inspections):
    point, end = np.array([*model.theta, -2]), 80

    def logs(point, times):
        rates = (np.array(STEPS.levels["volts"]) / 2) ** -point[-1]
        ages, now = exposure.in_steps(times, STEPS.changes, rates)
        twin = exposure.TWINS[model.family.name](*point[:-1])
        return twin.pdf(ages) * now, twin.sf(ages)

    def products(chances):
        steps = 1e-5 * np.abs(point)
        slopes = np.array([chances(point + h) - chances(point - h) for h in np.diag(steps)])
        slopes, own = slopes / (2 * steps[:, None]), chances(point)
        return (slopes / np.where(own > 0, own, np.inf)) @ slopes.T

    if inspections:
        want = products(lambda x: -np.diff(logs(x, [*inspections, end])[1], prepend=1, append=0))
    else:
        start = model.support[0] / 1.5625 * 1.002  # clear of the differences' own steps
        edges = np.append(start + (40 - start) * np.geomspace(1e-9, 1, 40), np.linspace(41, 80, 40))
        nodes, weights = np.polynomial.legendre.leggauss(12)
        halves = np.diff(edges)[:, None] / 2
        times, weights = (
            (edges[:-1, None] + halves * (1 + nodes)).ravel(),
            (halves * weights).ravel(),
        )
        want = products(lambda x: np.append(weights * logs(x, times)[0], logs(x, [end])[1]))
    plan = lg.StepPlan.given(truth_of(model), STEPS, 7, end, inspections=inspections)
    assert scaled_error(plan.information, 7 * want) < 1e-5


@pytest.mark.parametrize("inspections", [None, 6])
def test_no_plan_on_a_grid_is_better(inspections):
    truth, levels = truth_of(MODELS[0]), {"volts": [2.5, 5]}
    plan = lg.optimal_steps(truth, 50, 80, levels, lg.Quantile(0.5), inspections=inspections)
    for change in np.linspace(14, 79, 40):
        steps = lg.Steps([change], levels)
        other = lg.StepPlan.given(truth, steps, 50, 80, plan.criterion, inspections=inspections)
        assert other.value > plan.value * (1 - 1e-9)


def test_a_middle_step_is_left_out_unless_it_must_have_failures():
    truth, levels = truth_of(lg.exponential(100)), {"volts": [2.5, 3, 4.5]}
    free, kept = (lg.optimal_steps(truth, 50, 80, levels, min_failures=least) for least in (0, 5))
    assert free.levels == {"volts": (2.5, 4.5)}
    assert "volts=3 does no good" in str(free)
    assert (kept.failures[1], kept.value > free.value) == (pytest.approx(5, rel=1e-4), True)


def test_a_plan_is_studied_beside_one_of_constant_stress(tmp_path):
    truth, levels = truth_of(lg.weibull(1.5, 150)), {"volts": [2.5, 5]}
    plan = lg.optimal_steps(truth, 400, 80, levels)
    constant = lg.optimal_stresses(truth, 400, 80, levels=levels)
    assert [row[4] for row in plan.beside().rows] == pytest.approx([plan.value, constant.value])
    studies = lg.study(truth, [plan, constant], size=500, seed=1)
    for study, each in zip(studies, (plan, constant), strict=True):
        assert study.variance["mle"]["B10 life"] == pytest.approx(each.value, rel=0.2)
    (run,) = plan.simulate(seed=1)
    fits = [lg.regress("weibull", run.sample, "log(volts)", x) for x in (run.columns, plan.steps)]
    assert fits[0].loglik == fits[1].loglik
    plan.save(tmp_path / "plan.json")
    assert (
        str(lg.load(tmp_path / "plan.json")) == str(pickle.loads(pickle.dumps(plan))) == str(plan)
    )
    assert plan.plot(Figure().subplots()).has_data()


def test_errors():
    truth = truth_of(MODELS[0])
    with pytest.raises(lg.DataError, match="Step 3 starts at 65, and the test ends at 60"):
        lg.StepPlan.given(truth, STEPS, 20, 60)
    with pytest.raises(lg.DataError, match="No plan of 20 units expects 15 failures in each"):
        lg.optimal_steps(truth, 20, 60, {"volts": [3, 4]}, min_failures=15)
    with pytest.raises(lg.DataError, match="cannot estimate every"):
        lg.optimal_steps(truth, 20, 60, {"volts": [3, 4]}, inspections=2)
    with pytest.raises(lg.IrregularError):
        lg.StepPlan.given(truth_of(lg.weibull3(1.5, 150, 10)), STEPS, 20, 80)


def test_the_commands(cli, tmp_path):
    model = (
        "weibull",
        "shape=1.8",
        "scale=4000",
        "--coefficient",
        "log(volts)=-3",
        "--use",
        "volts=100",
    )
    test = "--n", 60, "--time", 1000, "--levels", "volts=150:250", "--save", tmp_path / "plan.json"
    status, out, _ = cli("plan", *model, *test, "--steps", "--json")
    assert (status, json.loads(out)["changes"]) == (0, [pytest.approx(831.55, rel=1e-4)])
    assert "constant stress" in cli("plan", *model, *test, "--changes", 700)[1]
    assert "B10 life" in cli("study", tmp_path / "plan.json", "--size", 20)[1]
    other = "--history", "Steps([500], volts=[150, 250])", "--scheme", "TypeII(40, 30)"
    assert (
        "TypeII(40, 30) at volts=150"
        in cli("study", tmp_path / "plan.json", *other, "--size", 20)[1]
    )
