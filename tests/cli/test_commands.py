import io
import json
import subprocess
import sys

import pytest
from scipy import stats

import lifegen as lg
from lifegen.cli import COMMANDS
from support import ROOT, data_file, real_sample

FANS = data_file("genfan")
MODEL = ("weibull", "shape=1.5", "scale=100")
WEIBULL = lg.weibull(1.5, 100)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def facts(cli):
    def run(*arguments):
        status, out, err = cli(*arguments, "--json")
        assert (status, err) == (0, "")
        return json.loads(out, parse_constant=pytest.fail)

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command, cli, capsys):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert f"Example: lifegen {command}" in capsys.readouterr().out


def test_fit(cli, facts):
    fit = lg.fit("weibull", real_sample("genfan"))
    found = facts("fit", "weibull", FANS, "--survival", 5000, "--side", "lower", "--goodness")
    assert (found["params"], found["se"], found["loglik"]) == (fit.params, fit.se, fit.loglik)
    row = found["intervals"]["rows"][-1]
    assert (row["low"], row["high"]) == fit.interval(lg.Survival(5000), side="lower")
    assert found["intervals"]["rows"][0]["high"] == "inf"
    assert found["goodness"]["p_value"] == lg.goodness_of_fit(fit).p_value
    out = cli("fit", "weibull", FANS)[1]
    assert all(
        text in out for text in ("37 rows", "12 failures, 58 survivors", "B10 life", "1.05845")
    )


def test_spacings_where_the_likelihood_has_no_maximum(cli, tmp_path):
    times = [5.1, 5.2, 5.6, 6.3, 7.9, 9.4, 14, 23]
    (tmp_path / "lives.csv").write_text("time\n" + "\n".join(map(str, times)))
    arguments = "fit", "weibull3", "lives.csv", "--fixed", "shape=0.7", "--quantile", 0.5
    assert cli(*arguments)[0] == 1
    status, out, _ = cli(*arguments, "--method", "mps")
    want = lg.fit("weibull3", lg.Sample(times, times), "mps", {"shape": 0.7})
    assert (status, out.count("lives.csv")) == (0, 1)
    assert all(text in out for text in (f"{want.params['loc']:.6g}", "bootstrap", "no maximum"))


def test_a_corrected_fit_with_calibrated_intervals_and_notes(cli, facts, tmp_path):
    (tmp_path / "few.csv").write_text("time\n3\n7\n12\n20\n20+\n20+\n")
    sample = lg.read("few.csv")
    found = facts("fit", "rayleigh", "few.csv", "--method", "bcmle", "--interval", "calibrated")
    fit = lg.fit("rayleigh", sample, "bcmle")
    row = found["intervals"]["rows"][0]
    assert found["params"] == fit.params
    assert (row["low"], row["high"]) == fit.interval("scale", method="calibrated")
    (note,) = lg.fit("weibull", sample).intervals().notes
    assert "".join(cli("fit", "weibull", "few.csv")[1:]).count(note) == 1


def test_posterior(cli, facts, tmp_path):
    options = "--prior", "scale=gamma(2, scale=2e4)", "--interval", "hpd", "--loss", "linex(1e-4)"
    found = facts("posterior", "weibull", FANS, *options, "--survival", 900, "--plot", "post.svg")
    post = lg.posterior("weibull", real_sample("genfan"), {"scale": stats.gamma(2, scale=2e4)})
    _, scale, survival = found["rows"]
    assert scale["estimate"] == pytest.approx(post.estimate("scale", lg.Linex(1e-4)))
    assert (survival["low"], survival["high"]) == pytest.approx(
        post.interval(lg.Survival(900), method="hpd")
    )
    assert "<svg" in (tmp_path / "post.svg").read_text()
    assert "mean of scale does not exist" in cli("posterior", "weibull", FANS)[1]


def test_a_study_of_several_schemes_and_priors(cli, facts):
    schemes = "TypeII(9, 6)", "Hybrid([1, 0, 2, 0], 8, at_least=2)"
    arguments = ["study", "exponential", "scale=10", "--size", 3, "--seed", 1, "--mean"]
    arguments += ["--scheme", schemes[0], "--scheme", schemes[1], "--intervals", "likelihood,hpd"]
    arguments += ["--methods", "mps,linex(0.1)", "--prior", "my_own: scale=gamma(2, scale=5)"]
    want = lg.study(
        lg.exponential(10),
        [lg.TypeII(9, 6), lg.Hybrid([1, 0, 2, 0], 8, at_least=2)],
        ["mps", lg.Linex(0.1)],
        3,
        1,
        quantities=[lg.Mean()],
        intervals=["likelihood", "hpd"],
        prior={"my_own": {"scale": stats.gamma(2, scale=5)}},
    )
    found = facts(*arguments)["studies"][1]
    assert found["mse"] == want[1].mse
    length = found["intervals"]["mps"]["likelihood"]["mean life"]["length"]
    assert length == want[1].intervals["mps"]["likelihood"]["mean life"].length
    assert cli(*arguments, "--latex")[1] == want.to_latex() + "\n"


def test_standard_input_and_groups(cli, monkeypatch, tmp_path):
    text = "lot,time\na\x1b,1\na\x1b,3\nb,2+\nc,4\nc,9\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    status, out, err = cli("fit", "exponential", "-", "--by", "lot", "--plot", "lots.svg")
    assert (status, err) == (0, "")
    assert all(text in out for text in ("== lot a\\x1b ==", "Weibayes", "6.5"))
    assert "<svg" in (tmp_path / "lots.svg").read_text()
    (tmp_path / "lots.csv").write_text(text)
    status, out, err = cli(
        "compare",
        "lots.csv",
        "--by",
        "lot",
        "--families",
        "weibull,sev",
        "--json",
        "--plot",
        "c.png",
    )
    groups = json.loads(out)["groups"]
    assert (status, len(groups["c"]["fits"])) == (1, 2)
    assert "no failures" in groups["b"]["error"]
    assert "no result for 'b'" in err


def test_compare_with_a_spec(facts):
    found = facts("compare", data_file("bearings"), "--also", ROOT / "examples" / "burr.toml")
    assert len(found["fits"]) + len(found["failed"]) == len(lg.families()) + 1
    assert found["fits"][0]["family"] == "rayleigh"


def test_from_a_pilot_fit_to_a_plan_to_its_check(facts, tmp_path):
    facts("fit", "weibull", FANS, "--save", "pilot.json")
    plan = facts(
        "plan",
        "pilot.json",
        "--n",
        12,
        "--failures",
        5,
        "--quantile",
        0.1,
        "--save",
        "plan.json",
        "--plot",
        "plan.png",
    )
    want = lg.optimal_removals(lg.load("pilot.json").model, 12, 5, lg.Quantile(0.1))
    assert (plan["scheme"]["removals"], plan["value"]) == (list(want.scheme.removals), want.value)
    study = facts(
        "study",
        "plan.json",
        "--methods",
        "mle,blue",
        "--size",
        500,
        "--seed",
        1,
        "--plot",
        "study.pdf",
    )
    assert study["mse"] == lg.study(want.model, want.scheme, ["mle", "blue"], 500, 1).mse
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "want"),
    [
        (
            "--n 50 --inspections 3 --spacing equal --criterion A",
            lambda: lg.optimal_inspections(WEIBULL, 50, 3, "A", "equal"),
        ),
        (
            "--n 50 --times 40,90 --removed 0.6",
            lambda: lg.optimal_inspections(WEIBULL, 50, times=[40, 90], removed=0.6),
        ),
        (
            "--n 9 --early 4 --late 0 --max-duration 60",
            lambda: lg.optimal_control_times(WEIBULL, 9, [4], [0], max_duration=60),
        ),
        (
            "--scheme TypeI(9,80) --mean --ratio 1.2",
            lambda: lg.sample_size(WEIBULL, lg.TypeI(9, 80), lg.Mean(), ratio=1.2),
        ),
        (
            "--n 9 --failures 3 --cost time=1,variance=50 --fixed scale",
            lambda: lg.optimal_removals(WEIBULL, 9, 3, lg.Cost(time=1, variance=50), fixed="scale"),
        ),
    ],
)
def test_each_search(arguments, want, facts, cli):
    plan = want()
    assert facts("plan", *MODEL, *arguments.split())["value"] == pytest.approx(plan.value)
    assert f"{plan.value:.6g}" in cli("plan", *MODEL, *arguments.split())[1]


def test_schemes_and_fronts(facts, cli):
    arguments = (
        "plan",
        *MODEL,
        "--scheme",
        "Progressive([0]*2 + [3])",
        "--scheme",
        "Inspection(9, [50, 99])",
    )
    first, second = facts(*arguments)["schemes"]
    assert first["information"] == lg.information(WEIBULL, lg.Progressive([0, 0, 3])).tolist()
    assert second["entropy"] == lg.entropy(WEIBULL, lg.Inspection(9, [50, 99]))
    assert "eff(shape)" in cli(*arguments)[1]
    assert len(facts("plan", *MODEL, "--n", 9, "--failures", 3, "--front")["plans"]) == len(
        lg.removal_front(WEIBULL, 9, 3)
    )


def test_new_show_and_families(cli, facts, tmp_path):
    assert cli("new", "mine")[0] == 0
    assert "d log f/d c" in cli("show", "mine.toml")[1]
    assert cli("new", "mine")[0] == 1
    assert "AMLE" in cli("show", "sev")[1]
    assert "\\begin{align*}" in cli("show", "gamma", "--latex", "--hessian")[1]
    assert [each["name"] for each in facts("families")] == lg.families()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", "weibul", FANS), "Did you mean weibull"),
        (("fit", "weibull", "absent.csv"), "cannot read"),
        (("fit", "gompertz", FANS), "no maximum"),
        (("fit", "weibull", FANS, "--fixed", "shape"), "NAME=VALUE"),
        (("fit", "weibull", FANS, "--plot", "plot.docx"), "Use .png"),
        (("fit", "weibull", FANS, "--save", "no/such/folder.json"), "cannot write"),
        (("fit", "weibull", FANS, "--method", "bcmle"), "needs the scheme"),
        (("posterior", "gompertz", FANS), "improper"),
        (("posterior", "weibull", FANS, "--loss", "square"), "Use 'mean'"),
        (("posterior", "weibull", FANS, "--prior", "shape=gamma(open('x', 'w'))"), "not a prior"),
        (("posterior", "weibull", FANS, "--prior", "shape=describe([1, 2])"), "not a prior"),
        (("posterior", "weibull", FANS, "--prior", "shape=gamma()"), "takes a, loc, scale"),
        (("plan", *MODEL), "nothing to plan"),
        (("plan", *MODEL, "--failures", 3), "needs --n"),
        (("plan", *MODEL, "--n", 9, "--failures", 3, "--spacing", "equal"), "no meaning"),
        (
            ("plan", "rayleigh2", "loc=0", "scale=1", "--scheme", "TypeII(9, 3)"),
            "infinite information",
        ),
        (("study", *MODEL, "--scheme", "__import__('os')"), "is not a scheme"),
        (("study", "weibull", "shape=2", "--scheme", "Complete(3)"), "lacks a value for scale"),
    ],
)
def test_errors_are_one_message(arguments, message, cli):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_as_a_program():
    done = subprocess.run(
        [sys.executable, "-m", "lifegen", "fit", "sev", "-"], input=b"\xff", capture_output=True
    )
    assert done.returncode == 1
    assert done.stderr.startswith(b"lifegen: standard input")
