"""The HTML report: what it concludes, that it stands alone, and users' text as text."""

import base64
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import lifegen as lg
from lifegen.cli import build_parser
from lifegen.cli.report.requirements import requirement
from lifegen.inference.leading import Candidate, choose
from lifegen.output import digits
from support import ROOT, data_file

DATA = ROOT / "examples" / "data"
MARKUP = "<script>a</script>$x^$&amp;"
TAGS = """html head meta title style body h1 h2 p ul li div details summary table thead tbody tr
th td img footer"""
QUICK = "--interval", "likelihood"
FEW = "--families", "weibull,lognormal,gamma"


class Page(HTMLParser):
    """`seen` is the text that is not folded away."""

    def __init__(self, path):
        super().__init__()
        self.text, self.seen, self.tags, self.images, self.folded = "", "", set(), [], False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.folded |= tag in ("details", "style")
        if tag == "img":
            kind, content = dict(attributes)["src"].split(",")
            self.images.append((kind, base64.b64decode(content)[:4]))

    def handle_endtag(self, tag):
        self.folded &= tag not in ("details", "style")

    def handle_data(self, data):
        self.text += data + "\n"
        self.seen += "" if self.folded else data + "\n"


@pytest.fixture
def report(cli, tmp_path):
    def run(*arguments, status=0):
        found, out, err = cli("report", *arguments, "-o", tmp_path / "page.html")
        assert found == status, err
        page = Page(tmp_path / "page.html")
        page.out = out
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", page.text)) <= flags_of("report")
        assert not re.search(r"lg\.\w|limit=True", page.text)
        return page

    return run


def flags_of(command):
    (commands,) = (each for each in build_parser()._actions if each.choices)
    return set(commands.choices[command]._option_string_actions)


def test_the_bearing_cages_do_not_rule_out_their_requirement(report):
    page = report(DATA / "cages.csv", "--require", "B10=8000", *QUICK)
    for words in (
        "1,703 units. Of these, 6 failed",
        "Under the Weibull family, the B10 life",
        "is 3,900 hours, with 95% confidence bounds of 2,090 and 22,100 hours",
        "is not demonstrated, and not ruled out",
        "extrapolated beyond the oldest unit",
        "rayleigh ranks first, but has fewer parameters",
        "lognormal\n+0.3\n6,390\n",
    ):
        assert words in page.seen
    assert (page.seen.count("22,100"), page.seen.count("2.04\n")) == (1, 1)
    assert ("no maximum" in page.text, "no maximum" in page.seen) == (True, False)


def test_few_failures_bring_calibrated_bounds(report):
    page = report(DATA / "cages.csv", "--quantile", 0.1, "--size", 399, "--family", "weibull", *FEW)
    fit = lg.fit("weibull", DATA / "cages.csv")
    low, high = map(digits.number, fit.interval(lg.Quantile(0.1), method="calibrated", size=399))
    assert f"bounds of {low} and {high} hours" in page.seen
    assert ("by calibrated likelihood" in page.seen, "22,100" in page.seen) == (True, False)


def test_each_verdict_follows_its_bounds(report):
    given = ["--require=B10=1400", "--require=mean>=20 years", "--require=R(1,000 h)=99%"]
    page = report(DATA / "fans.csv", *given, *QUICK, *FEW)
    assert "at least 1,400 hours, is met" in page.seen  # the bound is 1,420
    assert "at least 175,320 hours, is not met" in page.seen  # and 147,886
    assert "at 1,000 hours of at least 99%, is not demonstrated" in page.seen
    assert "as well or better: lognormal" in page.seen


def test_a_family_that_was_asked_for_is_used_and_doubted(report):
    page = report(data_file("circuits"), "--family", "exponential", "--period", 100, 200)
    assert page.images == [("data:image/png;base64", b"\x89PNG")] * 5
    assert "exponential does not fit" in page.out
    for words in (
        "running at 1370",
        "the best is limited(",
        "Families by AICc",
        "Failures to come",
    ):
        assert words in page.text


def test_a_quantile_that_is_never_reached_is_judged_as_a_survival(report):
    page = report(data_file("circuits"), "--require", "B10=1000")
    assert "clearly reject both the Weibull and the lognormal: limited(" in page.seen
    assert "a survival at 1,000 of at least 90%, is met" in page.seen


def test_groups_share_a_family_a_plot_and_a_test(report):
    page = report(DATA / "suppliers.csv", "--by", "supplier", *QUICK, *FEW)
    groups = lg.read_groups(DATA / "suppliers.csv", "supplier")
    assert digits.p_value(lg.compare_groups("weibull", groups, size=999)["any"].p_value) in page.out
    first, second = (lg.fit("weibull", each).model.ppf(0.1) for each in groups.values())
    assert f"of B to that of A is {second / first:.3f}" in page.out
    assert (page.seen.count("The page uses"), len(page.images)) == (1, 2)


def test_an_accelerated_test(report):
    given = "--terms", "arrhenius(temp)", "--use", "temp=130", *QUICK, *FEW
    page = report(DATA / "motors.csv", *given)
    use = lg.regress("weibull", DATA / "motors.csv", "arrhenius(temp)").at(temp=130)
    low, high = map(digits.number, use.interval(lg.Quantile(0.1)))
    assert f"is 22,800 hours, with 95% confidence bounds of {low} and {high}" in page.out
    assert ("the life is extrapolated" in page.out, "looks like a stress" in page.text) == (1, 0)
    assert "against one shape at every stress (p = 0.028)" in page.out


def test_a_step_stress_test(report):
    steps = "Steps([250, 350, 370, 380, 390], volts=[2, 3, 4, 5, 6, 7])"
    page = report(DATA / "voltage.csv", "--terms", "log(volts)", "--history", steps, *QUICK, *FEW)
    assert "At volts=2, the tested condition with the longest life" in page.out
    assert ("is 508 hours" in page.out, len(page.images)) == (True, 4)


def test_a_stress_that_is_not_used_brings_a_warning(report, cli):
    assert "Warning: the column 'temp'" in report(DATA / "motors.csv", *QUICK, *FEW).seen
    for more, is_due in (((), True), (("--ignore", "temp"), False), (("--by", "temp"), False)):
        for command in (("fit", "weibull"), ("survival",)):
            assert ("looks like a stress" in cli(*command, DATA / "motors.csv", *more)[1]) == is_due


def test_no_failures_give_the_binomial_bound_or_weibayes(report, tmp_path):
    (path := tmp_path / "passed.csv").write_text("hours,status,count\n1000,running,29\n")
    page = report(path, "--require", "B10=1000", "--require", "B10=1001", status=1)
    assert f"at 1,000 hours is at least {0.05 ** (1 / 29):.1%}" in page.out
    assert ("1,000 hours, is met" in page.out, "1,001 hours, is not dem" in page.out) == (1, 1)
    page = report(path, "--family", "weibull", "--fixed", "shape=2")
    least = 1000 * (29 * np.log(0.9) / np.log(0.05)) ** 0.5
    assert f"B10 life is at least {digits.number(least)} hours" in page.out


def test_late_entry_shows_nothing_of_the_time_before_it(report, tmp_path):
    (path := tmp_path / "late.csv").write_text("entry,hours,failed,count\n900,1000,0,50\n")
    said = report(path, "--require", "R(1000)=0.9", status=1).out
    assert ("is not demonstrated" in said, "at least 94" in said) == (True, False)


def test_a_requirement_at_an_age_is_on_the_life_that_remains(report):
    page = report(DATA / "bearings.csv", "--age", 100, "--require", "R(20)=0.8", *FEW)
    assert "is 49.1%" in page.out
    assert "is not met" in page.out


def test_a_failure_at_zero_is_told_of(report, tmp_path):
    (path := tmp_path / "zero.csv").write_text("hours\n0\n" + "\n".join(map(str, range(40, 70))))
    assert "Warning: a failure at 0 rules out the Weibull" in report(path, *QUICK).out


def test_one_last_failure_gets_no_shape_by_default(report, tmp_path):
    (path := tmp_path / "one.csv").write_text("hours,status\n5,running\n7,running\n9,failed\n")
    assert "No life can be estimated from these failures" in report(path).out


def test_users_text_stays_text_and_a_group_without_a_fit_is_explained(report, tmp_path):
    path, times = tmp_path / "<b>.csv", np.random.default_rng(1).weibull(2, 14)
    rows = [f"{t},{MARKUP if i % 2 else 'wear'},{MARKUP}" for i, t in enumerate(times)]
    path.write_text("\n".join([f"{MARKUP},cause,lot", *rows, "5,,idle"]))
    given = ["--by", "lot", "--mode", "cause", "--families", "weibull", "--title", MARKUP]
    page = report(path, *given, "--time", 1, "--survival", 1, *QUICK, status=1)
    assert page.tags == set(TAGS.split())
    for words in (f"of lot {MARKUP} is", f"mode {MARKUP}", "<b>.csv", "there are no failures"):
        assert words in page.seen


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--require", "B10"], "as in B10=8000"),
        (["--require", "R(10)=99"], "R(1000)=99%"),
        (["--require", "B10=5 km"], "the lives are in hours"),
        (["--use", "temp=130"], "--terms"),
        (["--fixed", "shape=2"], "--family"),
        (["--terms", "temp", "--by", "temp"], "factor(temp)"),
        (["--terms", "temp", "--use", "volts=2"], "volts"),
    ],
)
def test_wrong_options_write_nothing(cli, tmp_path, more, words):
    status, _, err = cli("report", DATA / "motors.csv", *more, "-o", tmp_path / "page.html")
    assert (status, words in err, list(tmp_path.iterdir())) == (1, True, [])


def test_the_data_file_is_never_overwritten(cli, tmp_path):
    (path := tmp_path / "lives.csv").write_text("hours\n1\n2\n4\n")
    status, _, err = cli("report", path, "-o", path)
    assert (status, "is the data file" in err, path.read_text()) == (1, True, "hours\n1\n2\n4\n")


@pytest.mark.parametrize(
    ("text", "quantity", "least"),
    [
        ("B0.1 >= 8,000", lg.Quantile(0.001), 8000),
        ("l10=2 days", lg.Quantile(0.1), 48),
        ("MTTF=1e4 h", lg.Mean(), 10_000),
        ("median life=5", lg.Quantile(0.5), 5),
        ("R(90 min)=99.5%", lg.Survival(1.5), 0.995),
    ],
)
def test_requirements_are_read(text, quantity, least):
    assert requirement(text, "hours") == (quantity, pytest.approx(least))


def lead_of(sample):
    ranked = [Candidate(fit.family.name, {None: fit}, sample) for fit in lg.compare(sample)]
    return choose(ranked, "aicc", None).lead.name


@pytest.mark.parametrize(
    ("truth", "scheme", "leads"),
    [
        (lg.weibull(2, 10), lg.TypeII(30, 5), {"weibull", "lognormal"}),
        (lg.exponential(10), lg.Complete(4), {"weibull", "lognormal"}),
        (lg.weibull(2, 10), lg.Complete(200), {"weibull"}),
        (lg.lognormal(2, 1), lg.Complete(200), {"lognormal"}),
    ],
)
def test_a_usual_family_leads_its_own_samples(truth, scheme, leads):
    draws = lg.simulate(truth, scheme, size=6, seed=2)
    assert {lead_of(scheme.sample(times)) for times in draws} <= leads


def test_a_bathtub_rejects_both():
    assert lead_of(lg.read(data_file("aarset"))) not in ("weibull", "lognormal")


def test_numbers_keep_the_digits_that_tell_them_apart():
    assert digits.together([3903.1, 2094.3, 22144.4], False) == ["3,900", "2,090", "22,100"]
    assert digits.together([1000.2, 999.7, 1000.9], False) == ["1,000", "999.7", "1,001"]
    assert digits.together([9000.0, 7996.0, np.inf], False, beside=8000) == ["9,000", "7,996", "∞"]
    assert digits.together([0.99983, 0.9, 1.0], True) == ["99.983%", "90.0%", "100%"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("compare", DATA / "cages.csv"),
        ("modes", "burr12", DATA / "shocks.csv"),
        ("forecast", "lomax", DATA / "cages.csv", "--period", 5),
        ("fit", "weibull", DATA / "motors.csv", "--by", "temp"),
        ("compare", DATA / "motors.csv", "--by", "temp"),
        ("regress", "burr12", DATA / "motors.csv", "--terms", "temp"),
        ("fit", "lomax", DATA / "cages.csv", "--limit", "--interval", "wald"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_advice_names_only_the_commands_own_options(cli, arguments):
    said = re.sub(r"`lifegen .*?`", "", "".join(cli(*arguments)[1:]))
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", said)) <= flags_of(arguments[0])
    assert not re.search(r"lg\.\w|limit=True|method '(wald|likelihood)", said)
