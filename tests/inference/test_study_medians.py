"""A study's medians, its runs at a limit, and its tables when extreme runs rule the means."""

import json
import pickle
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import lifegen as lg
from lifegen.inference import studies
from lifegen.inference.experiments.base import Maxima
from lifegen.inference.experiments.one_sample import SampleExperiment, SampleRuns
from lifegen.inference.medians import median_with_error
from lifegen.support.parallel import chunk_seeds
from support import ROOT

WEIBULL, SCHEME = lg.weibull(1.5, 100), lg.TypeII(20, 14)
BURR, SMALL = lg.burr12(2, 1.5, 10), lg.Complete(20)
NOTE = "Not shown: extreme runs rule this figure"


def refitted(model, scheme, sizes, seed):
    """The estimates and statuses of a study whose chunks have these sizes."""
    seeds = chunk_seeds(seed)
    fits = [
        lg.fit_many(model.family, scheme, lg.simulate(model, scheme, size, seed=seeds(i)))
        for i, size in enumerate(sizes)
    ]
    return np.concatenate([f.theta for f in fits]), np.concatenate([f.status for f in fits])


def cells(study, start):
    """The cells of the printed line that starts with these."""
    lines = (re.split(r"\s{2,}", line) for line in str(study).splitlines())
    return next(line[len(start) :] for line in lines if line[: len(start)] == start)


@pytest.fixture(scope="module")
def burr():
    return lg.study(BURR, SMALL, size=300, seed=1)


@pytest.fixture
def study_of(monkeypatch):
    """A study whose fits give these estimates of a location of 0, in chunks of 50."""

    def run(estimates, variances=1.0):
        rows = iter(np.column_stack(np.broadcast_arrays(estimates, variances)))

        def fit(runs, method, loglik):
            found = Maxima.none(len(runs), 2)
            found.theta[:], found.cov[:], found.status[:] = 1, np.eye(2), lg.Status.OK
            for i in range(len(runs)):
                found.theta[i, 0], found.cov[i, 0, 0] = next(rows)
            return found

        monkeypatch.setattr(SampleRuns, "fit", fit)
        monkeypatch.setattr(SampleExperiment, "chunk_size", lambda *_: 50)
        return lg.study(lg.lognormal(0, 1), SMALL, size=len(estimates), seed=1, n_jobs=1)

    return run


def test_medians_and_limits_against_the_same_fits_made_again(burr):
    theta, status = refitted(BURR, SMALL, [300], 1)
    for (name, truth), column in zip(BURR.params.items(), theta.T, strict=True):
        want = np.nanmedian(column), np.nanmedian(column - truth), np.nanmedian(abs(column - truth))
        found = burr.median, burr.median_bias, burr.median_absolute_error
        assert [each["mle"][name] for each in found] == pytest.approx(want)
    count = sum(status == lg.Status.LIMIT)
    assert burr.at_limit == {"mle": count}
    assert f"mle: {count} runs lay at a limit" in str(burr)


def test_other_failures_are_not_at_a_limit():
    study = lg.study(lg.exponential(1), lg.TypeI(3, 0.2), size=50, seed=3)
    assert study.failed["mle"] > study.at_limit["mle"] == 0
    assert "limit" not in str(study)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_large_study_has_the_medians_of_its_first_runs(n_jobs, monkeypatch):
    monkeypatch.setattr(studies, "MEDIAN_RUNS", 120)
    monkeypatch.setattr(SampleExperiment, "chunk_size", lambda *_: 50)
    shapes = refitted(WEIBULL, SCHEME, [50] * 4, 2)[0][:, 0]
    study = lg.study(WEIBULL, [SMALL, SCHEME], size=200, seed=2, n_jobs=n_jobs)[1]
    found = study.median["mle"]["shape"], study.median_se["mle"]["shape"]
    assert found == pytest.approx((np.median(shapes[:120]), median_with_error(shapes[:120])[1]))
    assert study.bias["mle"]["shape"] == pytest.approx(shapes.mean() - 1.5)


def test_a_table_says_when_its_medians_are_of_the_first_runs():
    study = lg.study(lg.exponential(1), lg.Complete(3), size=100_001, seed=1)
    assert "first 100,000 runs" in study.to_latex("median")
    assert "first" not in study.to_latex() + str(study)


@pytest.mark.parametrize("law", ["standard_normal", "standard_cauchy", "standard_exponential"])
def test_a_medians_error_is_its_spread_over_repetitions(law):
    draws = getattr(np.random.default_rng(1), law)((1000, 400))
    medians, errors = np.transpose([median_with_error(row) for row in draws])
    np.testing.assert_allclose(medians, np.median(draws, axis=1))
    assert errors.mean() == pytest.approx(medians.std(), rel=0.07)


@pytest.mark.parametrize(
    ("values", "want"),
    [
        ([np.nan], [np.nan, np.nan]),
        ([np.nan, 3], [3, np.nan]),
        ([1.7e308, 1.7e308], [1.7e308, 0]),
        ([-np.inf, 2, np.nan, np.inf], [2, np.inf]),
        ([np.inf] * 3, [np.inf, np.inf]),
    ],
)
def test_medians_of_few_or_extreme_values(values, want):
    np.testing.assert_array_equal(median_with_error(np.array(values)), want)


@pytest.mark.parametrize(
    "extremes",
    [[1e85], [300], [1e300], [1.7e308] * 60, [np.inf], [np.inf, *[0] * 60, -np.inf], [1e8] * 70],
    ids=["huge", "one large", "square overflows", "sum overflows", "inf", "both infs", "many"],
)
def test_extreme_estimates_count_in_the_medians_and_mark_the_means(extremes, study_of):
    values = np.random.default_rng(1).normal(size=400)
    values[: len(extremes)], values[-1] = extremes, np.nan
    study = study_of(values)
    assert (study.runs["mle"]["mu"], study.failed["mle"]) == (399, 0)
    assert study.median["mle"]["mu"] == np.nanmedian(values)
    assert study.median_absolute_error["mle"]["mu"] == np.nanmedian(abs(values))
    with np.errstate(all="ignore"):
        want = np.mean(values[:-1]), np.mean(values[:-1] ** 2)
    np.testing.assert_allclose([study.bias["mle"]["mu"], study.mse["mle"]["mu"]], want)
    bias, mse, median_bias, _ = cells(study, ["mle", "mu"])
    assert (bias, mse, median_bias.split()[0]) == ("*", "*", f"{np.nanmedian(values):.4g}")
    assert "*" not in cells(study, ["mle", "sigma"])
    assert not re.search(r"e\+|inf|nan|10\^\{\d", str(study) + study.to_latex())


def test_unbounded_intervals_count_in_the_median_length(study_of):
    variances = np.arange(1.0, 102)
    variances[:20], variances[20] = np.inf, np.nan
    found = study_of(np.zeros(101), variances).intervals["mle"]["wald"]["mu"]
    assert found.median_length == pytest.approx(np.nanmedian(2 * 1.959964 * np.sqrt(variances)))
    variances[:70] = np.inf
    assert cells(study_of(np.zeros(101), variances), ["mle, Wald", "mu"])[1:] == ["*", "inf"]


def test_a_median_beside_the_extreme_runs_is_marked_too(study_of):
    study = study_of(np.zeros(100), [1e170] * 48 + [1] * 52)
    assert cells(study, ["mle, Wald", "mu"])[1:] == ["*", "*"]


def test_the_tables_of_a_flexible_family(burr):
    text, latex = str(burr), burr.to_latex()
    found = burr.intervals["mle"]["wald"]["k"]
    assert found.length > 1e6
    assert cells(burr, ["mle, Wald", "k"])[1:] == [
        "*",
        f"{found.median_length:.4g} ({found.median_length_se:.2g})",
    ]
    assert (text.count(NOTE), latex.count(NOTE)) == (1, 2)
    assert max(map(len, text.splitlines())) <= 120
    assert f"& {{*}} & {{*}} & ${burr.median_bias['mle']['k']:#.3g}$" in latex
    assert max(map(len, re.findall(r"\{l(r+)\}", latex))) <= 6
    assert NOTE not in burr.to_latex(["median", "coverage"])


@pytest.mark.parametrize("size", [5, 50, 2000])
def test_a_well_behaved_study_prints_its_means_alone(size):
    study = lg.study(WEIBULL, SCHEME, ["mle", "blue"], size, 1)
    assert cells(study, ["method", "parameter"]) == ["bias", "variance", "mse"]
    assert not re.search(r"\*|edian", str(study) + study.to_latex())


def test_the_plot_of_a_flexible_family_is_of_medians(burr):
    ax = burr.plot(Figure().add_subplot())
    want = [burr.median_bias["mle"][n] / burr.median_absolute_error["mle"][n] for n in BURR.params]
    assert list(ax.containers[0][0].get_ydata()) == pytest.approx(want)
    assert "median" in ax.get_ylabel()


def test_the_frame_and_the_json_hold_the_true_values_after_the_older_ones(burr, cli):
    frame, found = burr.to_frame(), burr.intervals["mle"]["wald"]["k"]
    assert list(frame)[8:20] == [
        *("mse", "mse_se", "runs", "failed", "interval", "coverage", "coverage_se", "length"),
        *("length_se", "intervals", "unbounded", "at_limit"),
    ]
    row = frame.set_index("parameter").loc["k"]
    assert (row.length, row.median_length) == (found.length, found.median_length)
    assert row.median_absolute_error_se == burr.median_absolute_error_se["mle"]["k"]
    assert (frame.at_limit.dtype.kind, row.at_limit) == ("i", burr.at_limit["mle"])
    arguments = "study burr12 c=2 k=1.5 scale=10 --scheme Complete(20) --size 300 --seed 1 --json"
    facts = json.loads(cli(*arguments.split())[1])
    assert (facts["median_bias"], facts["at_limit"]) == (burr.median_bias, burr.at_limit)
    assert facts["intervals"]["mle"]["wald"]["k"]["median_length"] == found.median_length


def test_a_median_length_pickles_beside_a_tuple_of_six(burr):
    found = burr.intervals["mle"]["wald"]["k"]
    again = pickle.loads(pickle.dumps(burr)).intervals["mle"]["wald"]["k"]
    assert (len(again), again.median_length) == (6, found.median_length)


@pytest.mark.parametrize(
    ("version", "name"), [("v1", "study"), ("v2", "study"), ("v2", "stress_study")]
)
def test_a_released_study_has_no_medians(version, name):
    study = pickle.loads((ROOT / f"tests/released/{version}_objects.pickle").read_bytes())[name]
    frame = study.to_frame()
    assert frame.filter(like="median").isna().sum().tolist() == [len(frame)] * 8
    assert not frame.at_limit.any()
    assert not re.search(r"\*|edian", str(study) + study.to_latex())
