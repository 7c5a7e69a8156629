import ast
from pathlib import Path

import numpy as np
import pytest
from in_scipy import SCIPY
from scipy import stats

import lifegen as lg
from lifegen.generated import weibull
from support import user_family


@pytest.mark.parametrize("name", lg.families())
def test_built_in_families_are_scipys(name):
    params, theirs = SCIPY[name]
    model, shares = lg.family(name)(*params), np.linspace(0.001, 0.999, 200)
    times = theirs.ppf(shares)
    for ours in (model, model.to_scipy()):
        for function in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
            want = getattr(theirs, function)(times)
            np.testing.assert_allclose(getattr(ours, function)(times), want, rtol=1e-9)
        np.testing.assert_allclose(ours.ppf(shares), times, rtol=1e-9)
        assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-10)
    np.testing.assert_allclose(model.hazard(times), theirs.pdf(times) / theirs.sf(times), rtol=1e-9)
    assert model.to_scipy().std() == pytest.approx(theirs.std(), rel=1e-9)
    assert stats.kstest(model.to_scipy().rvs(500, random_state=1), theirs.cdf).pvalue > 0.01


def test_gamma_tails_with_whole_shapes():
    """Their continued fraction ends exactly, while its derivatives go on."""
    times = np.linspace(3, 40, 500)
    for shape in (1, 2, 3, 7):
        np.testing.assert_allclose(
            lg.gamma(shape, 1).logsf(times), stats.gamma(shape).logsf(times), rtol=1e-11
        )


def test_means_that_do_not_exist():
    assert lg.loglogistic(1, 5).mean() == np.inf
    assert lg.loglogistic(1.01, 1).mean() == pytest.approx(stats.fisk(1.01).mean(), rel=1e-9)
    assert np.isnan(user_family("cauchy")(2, 3).mean())


@pytest.mark.parametrize("quantity", [lg.Quantile(0.1), lg.Survival(4.0), lg.Mean()])
@pytest.mark.parametrize("name", ["weibull3", "gamma", "double_rayleigh"])
def test_gradients_of_quantities(name, quantity):
    family, theta = lg.family(name), np.array(SCIPY[name][0], float)
    steps = 1e-5 * np.eye(len(theta))
    ahead, behind = ([quantity.value(family(*(theta + way * s))) for s in steps] for way in (1, -1))
    want = np.subtract(ahead, behind) / 2e-5
    np.testing.assert_allclose(quantity.gradient(family(*theta)), want, rtol=1e-6, atol=2e-6)


def test_lambda_is_an_ordinary_parameter():
    family = user_family("rayleigh_lambda")
    assert family(lambda_=8) == family(**{"lambda": 8}) == family(8)
    assert family(8).cdf(3) == pytest.approx(lg.rayleigh(2).cdf(3))


@pytest.mark.parametrize("given", [{"shape": 1}, {"shape": 1, "scale": 0}, {"shape": 1, "scal": 2}])
def test_bad_parameters(given):
    with pytest.raises(lg.DataError, match="scal"):
        lg.weibull(**given)


def test_an_unknown_family_gets_a_suggestion():
    with pytest.raises(lg.SpecError, match="Did you mean weibull"):
        lg.family("Weibul")


def test_a_generated_module_stands_alone():
    times, scheme = np.array([1.0, 2.0, 4.0, 7.0]), lg.TypeII(6, 4)
    rows = [*times, 7], [*times, np.inf], [1, 1, 1, 1, 2]
    theta, cov, loglik = weibull.mle(*rows)
    value, score, hessian = weibull.loglik(theta, *rows)
    assert value == pytest.approx(weibull.logpdf(times, theta).sum() + 2 * weibull.logsf(7, theta))
    assert (loglik, *score) == pytest.approx((value, 0, 0), abs=1e-10)
    np.testing.assert_allclose(np.linalg.inv(-hessian), cov, rtol=1e-7)
    assert list(weibull.amle(*rows)) == list(
        lg.fit("weibull", scheme.sample(times), "amle").params.values()
    )
    assert weibull.information([2, 1], scheme)[1, 1] == pytest.approx(4 * 2**2)
    assert lg.family(weibull) is lg.weibull


def test_the_type_stub_lists_the_public_names():
    stub = ast.parse(Path(lg.__file__).with_suffix(".pyi").read_text())
    imported = {
        alias.name: node.module
        for node in stub.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    declared = {node.target.id for node in stub.body if isinstance(node, ast.AnnAssign)}
    assert imported == lg._HOMES
    assert declared == {"__version__", *lg.families()}
    assert all(callable(getattr(lg, name)) for name in lg.__all__)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Weibull", "weibull"),
        ("Log-Normal", "lognormal"),
        ("Birnbaum Saunders", "birnbaum_saunders"),
        ("Fréchet", "frechet"),
    ],
)
def test_a_built_in_name_may_be_typed_as_it_is_printed(typed, name):
    assert lg.fit(typed, [52, 19, 16]).family == lg.family(name)
