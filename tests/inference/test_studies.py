"""Studies of several schemes, estimators, quantities and intervals, and their tables."""

import pickle
import re
import runpy

import joblib
import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from lifegen.core.links import Link
from lifegen.core.tally import tally
from lifegen.estimation.many_samples import closed_forms, prepare
from lifegen.output.latex import escape
from lifegen.support.parallel import chunk_seeds
from support import ROOT, simulated_samples

WEIBULL, SCHEME = lg.weibull(1.5, 100), lg.TypeII(12, 8)
CONJUGATE = {"scale": stats.invgamma(3, scale=20)}


def drawn(model, scheme, size, seed):
    """The samples of a study that fits in one chunk."""
    return simulated_samples(model, scheme, size, chunk_seeds(seed)(0))


@pytest.mark.parametrize("ends", [(-np.inf, np.inf), (0, np.inf), (-np.inf, 3), (0, 3)])
def test_the_compiled_sums(ends):
    rng, scale = np.random.default_rng(1), Link(*map(float, ends))
    values, variances = rng.uniform(0.5, 2.5, (2, 300))
    values[5] = variances[5] = variances[9] = np.nan
    halves = [1.5 * np.sqrt(v) / scale.slope(x) for x, v in zip(values, variances, strict=True)]
    bounds = np.array(
        [
            [scale.value(scale.position(x) + way * half) for way in (-1, 1)]
            for x, half in zip(values, halves, strict=True)
        ]
    )
    lengths, covers = np.diff(bounds), (bounds[:, 0] <= 0.7) & (bounds[:, 1] >= 0.7)
    want = [299, *(np.nansum((values - 0.7) ** k) for k in (1, 2, 3, 4)), 298, covers.sum(), 298]
    want += [np.nansum(lengths), np.nansum(lengths**2)]
    for spreads in ((variances[:, None], [ends], 1.5), (bounds[:, None],)):
        sums, kept = tally(values[:, None], [0.7], *spreads, keep=270)
        assert sums[0] == pytest.approx(want)
        np.testing.assert_allclose(kept[:, 0], [values[:270], lengths[:270, 0]])


@pytest.mark.parametrize("method", ["mle", "mps", "bcmle"])
def test_a_study_is_its_runs_one_by_one(method):
    targets = ["shape", lg.Quantile(0.1), lg.Survival(50), lg.Mean()]
    scheme, kinds = lg.TypeI(12, 110), ["wald", "likelihood"]
    study = lg.study(WEIBULL, scheme, method, 6, 1, quantities=targets, intervals=kinds, level=0.6)
    fits = [lg.fit("weibull", sample, method) for sample in drawn(WEIBULL, scheme, 6, 1)]
    for kind in kinds:
        for rows in zip(*(fit.intervals(targets, 0.6, kind) for fit in fits), strict=True):
            name, (estimate, _, low, high) = rows[0].name, np.array([r[1:] for r in rows]).T
            truth, found = study.truth[name], study.intervals[method][kind][name]
            assert study.bias[method][name] == pytest.approx(estimate.mean() - truth, 1e-5)
            assert study.mse_se[method][name] == pytest.approx(
                stats.sem((estimate - truth) ** 2), 1e-5
            )
            assert study.median[method][name] == pytest.approx(np.median(estimate), 1e-5)
            assert found.median_length == pytest.approx(np.median(high - low), 1e-4)
            assert found.coverage == np.mean((low <= truth) & (truth <= high))
            assert found[2:] == pytest.approx(
                (np.mean(high - low), stats.sem(high - low), 6, 0), 1e-4
            )


@pytest.mark.parametrize("name", ["double_rayleigh", "weibull", "lognormal"])
@pytest.mark.parametrize("ranks", [[3, 4, 5, 9, 10, 12], [1, 2, 3, 4, 5]], ids=str)
def test_closed_forms_that_share_a_pass_have_the_errors_of_the_whole_likelihood(name, ranks):
    model, scheme = lg.family(name)(1.5, 2), lg.MultiplyTypeII(15, ranks)
    draws, methods = lg.simulate(model, scheme, 150, seed=1), ["amle1", "blue", "amle4"]
    draws[7, 1] = np.nan
    fitters = [prepare(model.family, scheme, method, {}) for method in ("mle", *methods)]
    found = closed_forms(fitters, draws)
    assert list(found) == methods
    for method, fits in found.items():
        alone = lg.fit_many(model.family, scheme, draws, method)
        assert fits.status.tolist() == alone.status.tolist()
        np.testing.assert_array_equal(fits.theta, alone.theta)
        np.testing.assert_allclose(fits.cov, alone.cov, rtol=1e-9)
    i = np.flatnonzero(np.isfinite(fits.cov[:, 0, 0]))[0]
    assert fits.cov[i] == pytest.approx(lg.fit(name, scheme.sample(draws[i]), "amle4").cov)


def test_a_function_is_a_quantity():
    quantities = {"by hand": lambda model: model.ppf(0.5), "built in": lg.Quantile(0.5)}
    study = lg.study(WEIBULL, SCHEME, size=4, seed=1, quantities=quantities, intervals="likelihood")
    for each in (study.mse["mle"], study.intervals["mle"]["likelihood"]):
        assert each["by hand"] == pytest.approx(each["built in"], 1e-4)


def test_bayes_estimators_against_their_conjugate_forms():
    model, methods = lg.exponential(10), ["mle", "bayes", "median", lg.GeneralEntropy(1)]
    study = lg.study(model, SCHEME, methods, 20, 2, prior=CONJUGATE, intervals="hpd")
    totals = np.array([20 + each.lower @ each.count for each in drawn(model, SCHEME, 20, 2)])
    exact = stats.invgamma(11, scale=totals)
    for method, want in {
        "bayes": exact.mean(),
        "median": exact.median(),
        "entropy(1)": totals / 11,
    }.items():
        assert study.mse[method]["scale"] == pytest.approx(np.mean((want - 10) ** 2), 2e-3)
        assert study.median[method]["scale"] == pytest.approx(np.median(want), 2e-3)
    low, high = exact.interval(0.95)
    equal, hpd = (study.intervals["bayes"][kind]["scale"] for kind in ("equal", "hpd"))
    assert study.coverage["bayes"]["scale"] == np.mean((low < 10) & (high > 10))
    assert hpd.length < equal.length == pytest.approx(np.mean(high - low), 2e-3)
    assert hpd.median_length < equal.median_length == pytest.approx(np.median(high - low), 2e-3)
    assert study.mse["mle"] == lg.study(model, SCHEME, "mle", 20, 2).mse["mle"]


def test_runs_with_no_posterior_or_no_mean_are_counted():
    model, scheme = lg.exponential(1), lg.TypeI(3, 0.5)
    study = lg.study(model, scheme, "bayes", 20, 3, prior={"vague": {}, "firm": CONJUGATE})
    failures = np.array([sample.failures for sample in drawn(model, scheme, 20, 3)])
    assert study.reasons == {"bayes [vague]": {"IMPROPER": sum(failures == 0)}, "bayes [firm]": {}}
    assert study.runs["bayes [vague]"]["scale"] == sum(failures > 1)
    assert f"no posterior expectation of scale in {sum(failures == 1)} runs" in str(study)


def test_unbounded_intervals_are_counted():
    study = lg.study(
        lg.inverse_gaussian(3, 1), lg.TypeII(9, 4), size=40, seed=1, intervals="likelihood"
    )
    found = study.intervals["mle"]["likelihood"]["mean"]
    assert 0 < found.unbounded <= found.runs
    assert f"mean is unbounded in {found.unbounded} runs" in str(study)


def test_simulated_intervals_and_posteriors_do_not_depend_on_the_workers():
    arguments = lg.exponential(10), [SCHEME, lg.Complete(4)], ["mle", "bayes"], 18, 4
    one, two = (
        lg.study(*arguments, n_jobs, intervals=["pivot", "calibrated"]) for n_jobs in (1, 2)
    )
    assert one == two == pickle.loads(pickle.dumps(two))
    assert one[0].intervals["mle"]["pivot"]["scale"].runs == 18


@pytest.mark.slow
def test_the_same_on_dask():
    from distributed import Client, LocalCluster

    def run(n_jobs):
        methods, quantities = (
            ["mps", "bcmle", lg.Linex(0.1)],
            {"rate": lambda model: model.hazard(1)},
        )
        options = {"prior": CONJUGATE, "quantities": quantities, "intervals": "likelihood"}
        return lg.study(
            lg.exponential(9), [SCHEME, lg.TypeI(9, 20)], methods, 18, 1, n_jobs, **options
        )

    settings = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert run(-1) == run(1)


@pytest.fixture(scope="module")
def several():
    schemes = {"50% cut_off": SCHEME, "[b]": lg.FirstFailure([1, 0, 2, 0, 1], group=2)}
    quantities = {r"\input{x} & $R$": lg.Survival(50), "λ^2": lg.Quantile(0.5)}
    return lg.study(WEIBULL, schemes, ["mle", "mps"], 200, 1, quantities=quantities)


def test_each_scheme_gets_what_it_would_alone(several):
    assert several[0] is several["50% cut_off"] is several[SCHEME]
    for study in several:
        alone = lg.study(WEIBULL, study.scheme, ["mle", "mps"], 200, 1)
        assert study.mse["mps"]["shape"] == alone.mse["mps"]["shape"]
    assert len(lg.study(WEIBULL, [SCHEME, SCHEME], size=5)) == 2


def test_the_frame(several):
    frame = several.to_frame().set_index(["scheme", "method", "parameter", "interval"])
    assert len(frame) == 16
    row = frame.loc["[b]", "mps", "scale", "wald"]
    assert (row.truth, row.mse_se) == (100, several[1].mse_se["mps"]["scale"])
    assert row.length == several[1].intervals["mps"]["wald"]["scale"].length


def test_the_latex_is_regular_and_holds_no_command_of_the_users(several):
    text = several.to_latex(caption="100% #1", label="tab:sim")
    assert f"${several[0].mse['mle']['shape']:.3f}$" in text
    assert r"\textbackslash{}input\{x\} \& \$R\$" in text
    assert (r"$\lambda$\textasciicircum{}2" in text, "tab:sim-intervals" in text) == (True, True)
    assert not re.search(r"(?<!\\)[%#_]|\\input", text)
    for columns, body in re.findall(r"\\begin\{tabular\}\{(\w+)\}(.*?)\\end", text, re.DOTALL):
        for line in body.split("\\\\\n")[:-1]:
            spans = sum(int(n) - 1 for n in re.findall(r"\\multicolumn\{(\d+)", line))
            assert len(re.split(r"(?<!\\)&", line)) + spans == len(columns)
    assert several[0].to_latex("mse", errors=False).count(r"\begin{table}") == 1
    assert escape("a\nb") == r"a\textbackslash{}nb"
    with pytest.raises(lg.DataError, match="label"):
        several.to_latex(label="x}\\input{y")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "bayesian"}, "Use one of mle.*Linex"),
        ({"methods": []}, "nothing to study"),
        ({"intervals": "exact"}, "Use any of"),
        ({"intervals": "hpd"}, "needs a Bayes method"),
        ({"prior": CONJUGATE}, "needs a Bayes method"),
        ({"methods": "bayes", "intervals": "likelihood"}, "such as 'mle'"),
        ({"quantities": {"shape": lg.Mean()}}, "Rename"),
        ({"quantities": [lambda m: 1.0, lambda m: 2.0]}, "a name for each"),
        ({"scheme": []}, "no scheme"),
        ({"scheme": [SCHEME, 3]}, "is a int"),
        ({"scheme": lg.Inspection(9, [50, 90]), "methods": "mps"}, "'mle'"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(lg.DataError, match=words):
        lg.study(WEIBULL, **{"scheme": SCHEME, "size": 5} | options)


@pytest.mark.slow
def test_the_example_goes_from_a_formula_to_tables(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["paper_tables.py", "3"])
    study = runpy.run_path(ROOT / "examples" / "paper_tables.py")["study"]
    assert [each.runs["bayes"]["R(2)"] for each in study] == [3, 3, 3]
    printed = capsys.readouterr().out
    assert printed.count(r"\begin{table}") - printed.count("(continued)") == 3


def test_a_wald_interval_of_a_tiny_survival_keeps_its_order():
    wanted = {"S": lg.Survival(35)}
    study = lg.study(lg.weibull(1.5, 10), lg.Complete(6), size=1500, seed=1, quantities=wanted)
    assert study.intervals["mle"]["wald"]["S"].unbounded == 0
