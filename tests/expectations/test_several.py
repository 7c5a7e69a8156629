"""Simulation and information for several samples, and for failure modes under any scheme."""

import pickle

import numpy as np
import pytest
from exposure import TWINS
from matplotlib.figure import Figure
from scipy import integrate, stats

import lifegen as lg
from support import scaled_error

JOINT = lg.Joint({"A": lg.burr12(2, 1.5, 10), "B": lg.burr12(2, 0.8, 6)}, "c")
SIZES = {"A": 6, "B": 5}
MODES = {"seal": lg.weibull(0.8, 30), "wear": lg.burr12(3, 1.5, 12)}
TWO = {"seal": "weibull", "wear": "lognormal"}


def observed(likelihoods, point):
    """The mean of minus the Hessian and of the score's square, with the first one's errors."""
    from lifegen.estimation.terms import split_terms

    terms = [split_terms(each.compile().terms(point)[0]) for each in likelihoods]
    scores, curvatures = (np.array([each[k] for each in terms]) for k in (1, 2))
    assert np.abs(scores.mean(0) / stats.sem(scores)).max() < 4
    return -curvatures.mean(0), stats.sem(curvatures) + 1e-9


def naive_run(rules_of, rng):
    """Each unit's time, and whether it failed, by watching all their lives."""
    lives = np.concatenate([JOINT[k].ppf(rng.random(n)) for k, n in SIZES.items()])
    running, ends, seen = list(np.argsort(lives)), lives.copy(), np.zeros(len(lives), bool)
    for removed in rules_of:
        unit = running.pop(0)
        seen[unit] = True
        for _ in range(removed):
            ends[running.pop(rng.integers(len(running)))] = lives[unit]
    return ends, seen


def test_joint_progressive_censoring_is_simulated_as_it_is_run():
    removals, rng = [2, 0, 1, 0, 3], np.random.default_rng(1)
    runs = lg.simulate(JOINT, lg.Jointly(SIZES, lg.Progressive(removals)), 3000, seed=1)
    found = np.array([(run["A"].failures, run["A"].count @ run["A"].lower) for run in runs])
    want = np.array(
        [
            (seen[:6].sum(), ends[:6].sum())
            for ends, seen in (naive_run(removals, rng) for _ in runs)
        ]
    )
    assert (
        np.abs(found.mean(0) - want.mean(0)) < 4 * np.hypot(stats.sem(found), stats.sem(want))
    ).all()


@pytest.mark.parametrize(
    "design",
    [
        {"A": lg.TypeII(6, 4), "B": lg.Inspection(9, [3, 6, 9])},
        lg.Jointly(SIZES, lg.TypeII(11, 6)),
        lg.Jointly(SIZES, lg.Progressive([2, 0, 1, 0, 3])),
        lg.Jointly(SIZES, lg.Unified(11, (2, 5), (4, 6), [1, 2])),
        lg.Jointly(SIZES, lg.RandomRemovals(11, 5, 0.3)),
    ],
    ids=str,
)
@pytest.mark.wide
def test_joint_information_is_the_mean_curvature(design):
    from lifegen.inference.experiments.joint import JointExperiment

    point = list(JOINT.params.values())
    runs = JointExperiment.planned(JOINT, design).draw(point, 3000, 1)
    mean, errors = observed(runs.likelihoods(), point)
    assert (np.abs(lg.information(JOINT, design) - mean) < 4.5 * errors).all()


def test_equal_samples_share_the_information_of_one():
    model, scheme = JOINT["A"], lg.Hybrid([3, 0, 2, 0, 0, 20], 5, at_least=2)
    alike = lg.Joint({"A": model, "B": model, "C": model}, model.family.parameters)
    found = lg.information(alike, lg.Jointly({"A": 10, "B": 20, "C": 1}, scheme), "k")
    assert scaled_error(found, lg.information(model, scheme, "k")) < 1e-8


def test_samples_that_were_censored_jointly_are_fitted_and_run_again(tmp_path):
    scheme = lg.Jointly({"A": 5, "B": 5}, lg.Progressive([2, 0, 0, 0, 0, 2]))
    samples = scheme.sample(
        [1, 2, 3, 4, 5, 6], "ABBABA", {"A": [1, 0, 0, 0, 0], "B": [1, 0, 0, 0, 0]}
    )
    fit = lg.fit_joint("exponential", samples)
    assert fit.params == pytest.approx({"A:scale": 18 / 3, "B:scale": 17 / 3})
    fit.save(tmp_path / "fit.json")
    for run in lg.load(tmp_path / "fit.json").simulate(20, seed=1):
        assert (run["A"].failures + run["B"].failures, run["A"].n) == (6, 5)
    with pytest.raises(lg.DataError, match="at 1 the scheme removes 2, and removed has 0"):
        scheme.sample([1, 2, 3, 4, 5, 6], "ABBABA")
    with pytest.raises(lg.DataError, match="'A' has 5 units, and 7 failed"):
        scheme.sample([1, 2, 3, 4, 5, 6], "AAAAAA", {"A": [1, 0, 0, 0, 0], "B": [1, 0, 0, 0, 0]})


@pytest.mark.parametrize(
    "scheme",
    [
        lg.Progressive([2, 0, 1, 0, 3]),
        lg.Adaptive([2, 0, 1, 0, 3], 4, stop=9),
        lg.ProgressiveTypeI(12, [4, 8], [3]),
        lg.RandomCensoring(10, lg.exponential(12)),
        lg.MultiplyTypeII(10, [2, 3, 6, 8]),
        lg.Inspection(15, [3, 6, 9, 14], [0.2, 0, 0.3, 1]),
    ],
    ids=lambda s: type(s).__name__,
)
@pytest.mark.wide
def test_the_information_of_modes_is_the_mean_curvature(scheme):
    from lifegen.inference.experiments.modes import ModesExperiment, modes_likelihood
    from lifegen.models.series import as_series

    modes = MODES
    if isinstance(scheme, lg.MultiplyTypeII):  # that needs the compound, and this one is compiled
        modes = {"seal": MODES["seal"], "wear": lg.weibull(3, 12)}
    system = as_series(modes)
    point = list(system.params.values())
    runs = ModesExperiment(modes_likelihood(system, None), scheme).draw(point, 1500, 1)
    mean, errors = observed(runs.likelihoods(), point)
    assert (np.abs(lg.information(modes, scheme) - mean) < 4.5 * errors).all()


@pytest.fixture(scope="module")
def inspected():
    (run,) = lg.simulate(MODES, lg.Inspection(80, [2, 5, 8, 11, 15]), seed=3)
    run.mode[2] = ""
    return run, lg.fit_modes(TWO, run.sample, run.mode)


def test_modes_under_inspection_have_the_likelihood_of_the_definition(inspected):
    (sample, labels), modes = inspected

    def loglik(point):
        seal, wear = TWINS["weibull"](*point[:2]), TWINS["lognormal"](*point[2:])
        rates = {
            "seal": lambda t: seal.pdf(t) * wear.sf(t),
            "wear": lambda t: wear.pdf(t) * seal.sf(t),
        }
        chances = [
            integrate.quad(rates[label], max(a, 0), b)[0]
            if label
            else seal.sf(a) * wear.sf(a) - seal.sf(b) * wear.sf(b)
            for a, b, label in zip(sample.lower, sample.upper, labels, strict=True)
        ]
        return sample.count @ np.log(chances)

    point = np.array(list(modes.series.params.values()))
    assert modes.loglik == pytest.approx(loglik(point), abs=1e-6)
    for step in 0.02 * np.linalg.cholesky(modes.fitted().cov).T:
        falls = [modes.loglik - loglik(point + way * step) for way in (1, -1)]
        assert falls == pytest.approx([0.02**2 / 2] * 2, rel=0.03)


def test_tied_modes_have_every_method(inspected, tmp_path):
    modes, b10 = inspected[1], lg.Quantile(0.1)
    want = modes.interval("wear:sigma")
    modes.save(tmp_path / "modes.json")
    for each in (modes, lg.load(tmp_path / "modes.json"), pickle.loads(pickle.dumps(modes))):
        assert each["wear"].interval("sigma") == pytest.approx(want)
    assert modes.without("seal").interval(b10) == pytest.approx(modes["wear"].interval(b10))
    assert modes["wear"].intervals()[1][3:] == pytest.approx(want)
    assert modes.interval("wear:sigma", method="percentile", size=99) == pytest.approx(
        want, rel=0.2
    )
    assert lg.goodness_of_fit(modes, 39).p_value > 0.02
    assert modes.without("seal").plot(Figure().subplots()).has_data()
    with pytest.raises(lg.DataError, match="Save them all"):
        modes["wear"].save(tmp_path / "wear.json")


def test_a_study_of_modes_under_inspection_has_the_variances_of_the_information():
    truth = {"seal": lg.exponential(30), "wear": lg.weibull(3, 12)}
    scheme = lg.Inspection(400, [4, 8, 12, 16])
    found = lg.study(truth, scheme, size=300, seed=1).variance["mle"]
    want = np.linalg.inv(lg.information(truth, scheme)).diagonal()
    assert list(found.values()) == pytest.approx(want, rel=0.25)
