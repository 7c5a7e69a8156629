"""The runs of an accelerated test, which are fitted together, against each on its own."""

import numpy as np
import pytest
from stressed import TERMS, every_row

import lifegen as lg
from lifegen.estimation.search import maximise
from lifegen.inference.experiments import experiment_of
from lifegen.inference.experiments.base import Runs
from lifegen.inference.experiments.regression import RegressionExperiment, RegressionRuns
from lifegen.samples.batch import Batch

TERM, LEVELS = "arrhenius(temp)", [{"temp": temp} for temp in (60, 80, 100)]
MODELS = lg.weibull(2, 100), lg.lognormal(4.5, 0.6), lg.gamma(3, 30), lg.exponential(100)
SCHEMES = [
    lg.Complete(10),
    lg.TypeI(10, 25),
    lg.TypeII(10, 6),
    lg.Progressive([2, 0, 0, 3, 1]),
    lg.TypeI(3, 12),  # some runs have no maximum
]


def runs_of(model, scheme, fixed, size=25):
    truth = lg.Accelerated(model, {TERM: 0.4}, {"temp": 50})
    experiment, point = RegressionExperiment.planned(truth, LEVELS, [scheme] * 3, fixed)
    return experiment.draw(point, size, 1)


def assert_agree(runs):
    fits = runs.fit()
    for i, likelihood in enumerate(runs.likelihoods()):
        found = maximise(likelihood)
        assert fits.status[i] == found.best.status
        assert fits.at_limit[i] == (found.highest_limit is not None)
        if fits.ok[i]:
            assert fits.theta[i] == pytest.approx(found.best.point, rel=1e-6)
            assert fits.loglik[i] == pytest.approx(found.best.loglik, abs=1e-9)
            cov = np.reshape(found.best.cov, fits.cov[i].shape)
            errors = np.sqrt(cov.diagonal())
            assert (np.abs(fits.cov[i] - cov) <= 1e-5 * np.outer(errors, errors)).all()
    point = runs.truth
    for one, other in zip(runs.compiled(point), Runs.compiled(runs, point), strict=True):
        assert one.terms(point) == pytest.approx(other.terms(point), rel=1e-9, abs=1e-9)
    return fits


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
@pytest.mark.parametrize("model", [*MODELS, lg.burr12(2, 3, 150)], ids=str)
def test_each_run_gets_its_own_maximum(model, scheme):
    assert_agree(runs_of(model, scheme, {}, 25 if len(model.theta) < 3 else 2))


@pytest.mark.parametrize("fixed", [{"shape": 2}, {"shape": 3}, {TERM: 0.4}, {TERM: 0.3}], ids=str)
@pytest.mark.parametrize("model", MODELS[::2], ids=str)
def test_fixed_values_hold_even_if_they_are_not_true(model, fixed):
    runs = runs_of(model, SCHEMES[1], fixed)
    fits, (sample, columns) = assert_agree(runs), runs.run(0)
    fit = lg.regress(model.family, sample, TERM, columns, fixed=fixed)
    assert fits.loglik[0] == pytest.approx(fit.loglik, abs=1e-9)


@pytest.mark.parametrize("model", MODELS[::2], ids=str)
def test_every_kind_of_row_with_late_entry(model):
    sample, columns = every_row(model, 60)
    fitted = lg.regress(model.family, sample, TERMS, columns).fitted()
    runs = experiment_of(fitted).draw(fitted.point, 12, 1)
    assert runs.batch.entry is not None
    assert assert_agree(runs).ok.all()


def test_an_invalid_run_has_no_fit():
    runs = runs_of(MODELS[0], SCHEMES[0], {}, 4)
    lower, upper = runs.batch.lower.copy(), runs.batch.upper.copy()
    lower[0, 3], lower[1, 3] = np.nan, 2 * upper[1, 3]
    lower[2, 3] = upper[2, 3] = 0
    spoilt = RegressionRuns(runs.experiment, Batch(lower, upper), runs.columns, runs.truth)
    assert spoilt.fit().ok.tolist() == [False, False, False, True]
    assert [each is None for each in spoilt.compiled(runs.truth)] == [True, True, True, False]


@pytest.mark.parametrize(
    "model",
    [lg.birnbaum_saunders(0.6, 70), pytest.param(lg.gamma(2, 35), marks=pytest.mark.slow)],
    ids=str,
)
def test_a_level_ridge_is_no_peak(model):
    """With two cells at each level, the observed shares are reached only as the spread vanishes."""
    sample = lg.Sample([50, 100, 0, 50], [100, np.inf, 50, 100], [1, 4, 4, 1])
    with pytest.raises(lg.NoMaximumError) as caught:
        lg.regress(model.family, sample, TERM, {"temp": [80, 80, 120, 120]})
    assert caught.value.loglik == pytest.approx(2 * np.log(0.2) + 8 * np.log(0.8), abs=1e-6)
    assert 5 < assert_agree(runs_of(model, lg.Inspection(3, [15, 30]), {}, 60)).ok.sum() < 60
