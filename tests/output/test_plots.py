"""What results look like: plots, text and HTML."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lifegen as lg
from support import ROOT, real_sample, user_family

WEIBULL = lg.weibull(1.5, 100)
HOSTILE = "_<b>$\\oops{$\x1b[31m"


@pytest.fixture
def ax():
    """Axes that are rendered afterwards, since most faults show only then."""
    figure = Figure()
    yield figure.add_subplot()
    figure.savefig(io.BytesIO(), format="png", dpi=40)


@pytest.mark.parametrize("name", lg.families())
def test_a_fit_is_straight_on_its_own_paper(name, ax):
    # A Lomax's hazard falls, so on these data it has no maximum unless its shape is known.
    fit = lg.fit(name, real_sample("bearings"), fixed={"shape": 5} if name == "lomax" else None)
    assert fit.plot(ax=ax, level=None) is ax
    line, points = ax.lines
    assert np.corrcoef(ax.transData.transform(line.get_xydata()).T)[0, 1] > 1 - 1e-9
    assert points.get_ydata()[0] == pytest.approx(0.5 / 23)


@pytest.mark.parametrize("kind", ["probability", "survival", "hazard", "contour"])
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("weibull", "genfan"),
        ("normal", "turbine"),
        ("gamma", "aids_cohort"),
        ("exponential", "nh4"),
        ("double_rayleigh", "bearings"),
    ],
)
def test_curves_are_the_models(name, data, kind, ax):
    fit = lg.fit(name, real_sample(data))
    x, y = fit.plot(kind, ax).lines[0].get_data()
    if kind != "contour":
        function = {
            "probability": fit.model.cdf,
            "survival": fit.model.sf,
            "hazard": fit.model.hazard,
        }
        np.testing.assert_allclose(y, function[kind](x), rtol=1e-9)
    elif name == "exponential":
        assert x[np.argmax(y)] == pytest.approx(fit.params["scale"], rel=0.01)
    else:
        assert [*x, *y] == list(fit.params.values())


def test_the_band_and_the_contours_are_where_the_likelihood_puts_them(ax):
    fit = lg.fit("weibull", real_sample("genfan"))
    time, share = fit.plot(ax=ax, level=0.9).collections[0].get_paths()[0].vertices[15]
    assert time == pytest.approx(fit.interval(lg.Quantile(share), 0.9)[0])
    ax.clear()
    for shape, scale in (
        fit.plot("contour", ax, label="fans").collections[0].get_paths()[0].vertices[::20]
    ):
        fall = (
            fit.loglik
            - lg.fit("weibull", fit.sample, fixed={"shape": shape, "scale": scale}).loglik
        )
        assert fall == pytest.approx(stats.chi2.ppf(0.95, 2) / 2, rel=0.02)


def test_a_parameter_on_an_edge(ax):
    fit = lg.fit(user_family("pareto"), real_sample("bearings"))
    assert len(fit.plot(ax=ax).collections) == 1


def test_plans(ax):
    front = lg.removal_front(WEIBULL, 9, 3)
    assert front.plot(ax).lines[0].get_xydata().tolist() == [[p.duration, p.value] for p in front]
    for plan in (
        front[3],
        lg.optimal_inspections(WEIBULL, 50, 2),
        lg.sample_size(WEIBULL, lg.TypeII(4, 2), "shape", se=0.3),
    ):
        assert plan.plot(ax).lines[-1].get_xydata().tolist() == [[plan.duration, plan.value]]


def test_text_from_files_stays_text(ax):
    table = lg.compare_schemes(WEIBULL, {HOSTILE: lg.TypeII(9, 3)})
    assert "<b>$" not in table._repr_html_()
    assert "&lt;b&gt;" in table._repr_html_()
    assert "\x1b" not in str(table)
    for draw in (
        table.plot,
        lambda ax: lg.fit("weibull", real_sample("genfan")).plot(ax=ax, label=HOSTILE),
    ):
        ax.clear()
        (label,) = draw(ax).get_legend().get_texts()
        assert label.get_text() == " _<b>\\$\\oops{\\$\\x1b[31m"


def band_of(ax, index=0):
    return np.concatenate([path.vertices for path in ax.collections[index].get_paths()])


def test_an_earlier_band_grows_with_the_view():
    ax = lg.fit("weibull", ROOT / "examples/data/cages.csv").plot(label="few")
    lg.fit("weibull", ROOT / "examples/data/bearings.csv").plot(ax=ax, label="all")
    for index in range(2):
        heights = band_of(ax, index)[:, 1]
        assert (heights.min(), heights.max()) == pytest.approx(ax.get_ylim())


@pytest.mark.parametrize("name", ["frechet", "gev", "inverse_gaussian"])
def test_a_hazard_that_starts_at_nothing_has_a_band_that_does(name):
    fit = lg.fit(name, ROOT / "examples/data/bearings.csv")
    ax = fit.plot("hazard")
    times, heights = band_of(ax).T
    assert ax.get_xlim()[0] > -25
    assert heights[times < 12].max() < 0.5 * fit.model.hazard(60)


def test_a_residual_axis_ends_near_the_failures():
    hours, volts = [100, 120, 130, 110, 10, 12, 13, 11, 60], [2] * 4 + [4] * 4 + [1]
    fit = lg.regress("lognormal", {"hours": hours, "failed": [1] * 8 + [0], "v": volts}, "log(v)")
    assert fit.residuals().lower.min() < 1e-25
    assert fit.plot("fitted").get_ylim()[0] > 1e-4


def test_weibull_modes_are_straight_on_their_paper():
    ax = lg.fit_modes("weibull", ROOT / "examples/data/shocks.csv").plot(kind="probability")
    for line in (each for each in ax.lines if each.get_label().startswith("M")):
        x, y = ax.transData.transform(line.get_xydata()).T
        assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-9)
