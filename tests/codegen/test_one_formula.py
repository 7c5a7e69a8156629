"""Families from a single formula, against mpmath, SciPy and their closed forms."""

import pickle

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from lifegen.codegen.algebra.integrals import LogIntegral
from lifegen.codegen.algebra.numeric import exact
from lifegen.codegen.pipeline import derivation_of
from lifegen.codegen.read.source import Source
from lifegen.estimation.terms import split_terms
from lifegen.models.definition import spec_text
from oracle import Oracle, derivatives, mp
from support import real_sample, reference, user_family

LITERATURE = {case["name"]: case for case in reference("literature")}
LINE = ["-inf", "inf"]


def keys(positive="", real="", nonnegative="", support=("0", "inf"), **formulas):
    ranges = {"positive": positive, "real": real, "nonnegative": nonnegative}
    parameters = {name: kind for kind, names in ranges.items() for name in names.split()}
    return {**formulas, "support": support, "parameters": parameters}


def derived(spec):
    return derivation_of(Source("mine", spec_text(spec), "mine.toml"))


def sample_of(case):
    times = case["failures"] + case["survivors"]
    return lg.Sample.right_censored(times, np.arange(len(times)) < len(case["failures"]))


def assert_terms(model, kind, x, log_probability, tolerance=1e-10):
    """Each order is judged against its largest entry, or that of the order before."""
    size, got = len(model.theta), model.terms(kind, x, order=2)
    value, gradient, hessian = derivatives(log_probability, model.theta)
    wanted = [value], gradient, np.array(hessian)[np.tril_indices(size)]
    scale = 1e-4
    for ours, theirs in zip(np.split(got, [1, 1 + size]), wanted, strict=True):
        scale = max(scale, np.abs(theirs).max())
        assert np.abs(ours - theirs).max() < tolerance * scale, (model, kind, x)


def assert_agrees(model, truth, times):
    """`truth` is a spec with a closed cdf."""
    oracle = Oracle(spec_text(truth) if isinstance(truth, dict) else truth)
    for x in times:
        for kind, row in enumerate([(x, x), (x, np.inf), (-np.inf, x)]):
            with mp.workdps(70):
                assert_terms(model, kind, x, lambda p, row=row: oracle.log_probability(*row, p))


@pytest.mark.parametrize(
    ("key", "formula"),
    [
        ("pdf", "k/s*(1 + x/s)**(-k - 1)"),
        ("cdf", "1 - (1 + x/s)**-k"),
        ("sf", "(s/(s + x))**k"),
        ("hazard", "k/(s + x)"),
        ("cumulative_hazard", "k*log1p(x/s)"),
    ],
)
def test_any_one_function_gives_the_others_in_closed_form(key, formula):
    found = derived(keys("k s", **{key: formula}))
    family, truth = found.spec.distribution, stats.lomax(1.7, scale=30)
    assert not found.forms.log_cdf.has(LogIntegral)
    for x in (1e-9, 12.0, 1e40):
        point = dict(zip((family.x, *family.symbols), (x, 1.7, 30.0), strict=True))
        logs = [float(exact(form, point)) for form in found.forms.by_kind.values()]
        assert logs == pytest.approx([truth.logpdf(x), truth.logsf(x), truth.logcdf(x)], rel=1e-12)


def test_a_hazard_may_be_printed_as_a_ratio_that_cancels():
    case = LITERATURE["burr10"]
    found = derived(keys("a l", hazard=f"{case['pdf']}/(1 - {case['cdf']})"))
    family = found.spec.distribution
    point = dict(zip((family.x, *family.symbols), (40.0, 0.7, 1.0), strict=True))
    assert float(exact(found.forms.log_sf, point)) == pytest.approx(np.log(0.7) - 1600, rel=1e-14)


def test_a_pdf_with_a_corner_is_integrated_on_each_side():
    pdf = "b/(2*s*gamma(1/b))*exp(-(abs(x - m)/s)**b)"
    found = derived(keys("s b", "m", support=LINE, pdf=pdf))
    family, truth = found.spec.distribution, stats.gennorm(1.5, 500, 3)
    assert not found.forms.log_cdf.has(LogIntegral)
    for x in (460.0, 499.0, 503.0, 540.0):
        point = dict(zip((family.x, *family.symbols), (x, 3.0, 1.5, 500.0), strict=True))
        logs = [float(exact(form, point)) for form in found.forms.by_kind.values()]
        assert logs == pytest.approx([truth.logpdf(x), truth.logsf(x), truth.logcdf(x)], rel=1e-12)


@pytest.mark.parametrize(
    ("name", "built_in"),
    [("lomax", "lomax"), ("gev", "gev"), ("prentice_gamma", "generalized_gamma")],
)
def test_built_in_families_reach_the_reference_maximum(name, built_in):
    case = LITERATURE[name]
    fit = lg.fit(built_in, sample_of(case))
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert fit.theta == pytest.approx(list(case["params"].values()), rel=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=() if i % 4 == 2 else pytest.mark.slow)
        for i, n in enumerate(LITERATURE)
    ],
)
@pytest.mark.wide
def test_a_published_family_fits_from_one_formula(name):
    case, key = LITERATURE[name], ("cdf", "pdf")[list(LITERATURE).index(name) % 2]
    family = lg.define(name, **{part: case[part] for part in (key, "support", "parameters")})
    fit = lg.fit(family, sample_of(case))
    if name == "marshall_olkin_weibull":  # the reference is the lower of two peaks
        oracle = Oracle(spec_text({part: case[part] for part in ("cdf", "support", "parameters")}))
        assert fit.loglik == pytest.approx(float(oracle.loglik(fit.sample, fit.theta)), abs=1e-6)
        assert fit.loglik > case["loglik"] + 0.008
        fit = lg.fit(family, fit.sample, fixed={"a": case["params"]["a"]})
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)


# ---- Numerical integrals. Each has a closed form that lifegen does not find, as its truth.


def student():
    pdf = "(1 + ((x - m)/s)**2/v)**(-(v + 1)/2)/(beta(v/2, 1/2)*sqrt(v)*s)"
    return lg.define("student", **keys("s v", "m", support=LINE, pdf=pdf))


def test_a_pdf_is_integrated_with_its_derivatives_into_both_tails():
    half = "betainc(v/2, 1/2, v/(v + ((x - m)/s)**2))/2"
    truth = keys("s v", "m", support=LINE, cdf=f"{half} if x < m else 1 - {half}")
    assert_agrees(student()(2, 3.5, 1), truth, [-1e30, -40.0, 0.3, 2.5, 900.0])
    assert_agrees(student()(1e-3, 60, 1e4), truth, [1e4 - 0.5, 1e4 + 2e-4, 1e4 + 0.01])


def test_an_integrated_family_simulates_fits_and_plans():
    model = student()(2, 5, 10)
    shares = [1e-12, 0.01, 0.5, 0.9, 1 - 1e-9]
    assert model.ppf(shares) == pytest.approx(stats.t(5, 10, 2).ppf(shares), rel=1e-9)
    information = lg.information(model, lg.Complete(1))
    assert np.diag(information)[[0, 2]] == pytest.approx([2 * 5 / 8 / 4, 6 / 8 / 4], rel=1e-6)
    lives = model.ppf(np.random.default_rng(1).random(300))
    fit = lg.fit(model.family, lg.Sample.right_censored(np.minimum(lives, 13), lives < 13))
    theirs = stats.t(fit.theta[1], fit.theta[2], fit.theta[0])
    loglik = theirs.logpdf(lives[lives < 13]).sum() + (lives >= 13).sum() * theirs.logsf(13)
    assert fit.loglik == pytest.approx(loglik, rel=1e-11)
    assert fit.loglik > lg.fit(model.family, fit.sample, fixed=model.params).loglik


@pytest.mark.slow
def test_a_piecewise_hazard_is_integrated_from_a_moving_threshold():
    rate = "(2*(x - g)*cos(b*(x - g)) - b*(x - g)**2*sin(b*(x - g)))*exp(g - x)"
    bump = "(x - g)**2*cos(b*(x - g))*exp(g - x)"
    common = {"support": ["g", "inf"], "parameters": {"a": "positive", "b": [0, 1], "g": "real"}}
    wear = "(a*(x - g - 1)**2 if x > g + 1 else 0)"
    hazard = f"2 + {rate} - {bump} + {wear}"
    truth = {"cumulative_hazard": f"2*(x - g) + {bump} + {wear}*(x - g - 1)/3", **common}
    model = lg.define("wavy", hazard=hazard, **common)(0.7, 0.6, 5)
    assert_agrees(model, truth, [5 + 1e-6, 5.4, 6.3, 25.0])


# ---- Parameters at 0


@pytest.mark.parametrize("shape", [0, 1e-13, -1e-7, 3e-3, -0.04, 0.24, -0.26])
def test_families_are_smooth_through_a_shape_of_zero(shape):
    for model, times in [
        (lg.gev(1, 2, shape), [-3.0, 1.5, 7.0]),
        (user_family("generalized_pareto")(2, shape), [1e-5, 1.5, 7.0]),
    ]:
        oracle = Oracle(model.family.spec)
        for x in times:
            for kind, row in enumerate([(x, x), (x, np.inf), (-np.inf, x)]):
                with mp.workdps(120):  # the offset steps round the formula's own 0/0

                    def log_probability(p, row=row, oracle=oracle):
                        return oracle.log_probability(*row, [*p[:-1], p[-1] + mp.mpf(1e-40)])

                    assert_terms(model, kind, x, log_probability)


@pytest.mark.parametrize("q", [0, 0.01, -0.2])
def test_the_generalised_gamma_is_smooth_through_the_lognormal(q):
    """The truth integrates the pdf as typed, as mpmath's gammainc cannot reach these shapes."""
    nodes = _nodes()

    def log_density(w, q):
        a = (q + mp.mpf(1e-30)) ** -2
        u = (q + mp.mpf(1e-30)) * w
        return (a - 0.5) * mp.log(a) - mp.loggamma(a) + a * (u - mp.exp(u))

    def log_probability(p, kind, x):
        w = (mp.log(x) - p[0]) / p[1]
        here = log_density(w, p[2])
        if kind == 0:
            return here - mp.log(p[1] * x)
        way, q = (1 if kind == 1 else -1), p[2] + mp.mpf(1e-30)
        steps = ((way * 8 * (1 + t), 8 * weight) for t, weight in nodes)
        falls = (h * mp.exp((q * t - mp.exp(q * w) * mp.expm1(q * t)) / q**2) for t, h in steps)
        return here + mp.log(sum(falls))

    model = lg.generalized_gamma(1, 0.5, q)
    with mp.workdps(130):
        for kind, x in [(0, 0.2), (0, 9.0), (1, 2.5), (2, 0.6)]:
            assert_terms(model, kind, x, lambda p, k=kind, x=x: log_probability(p, k, x))


def _nodes():
    return [
        (mp.mpf(t), mp.mpf(w)) for t, w in zip(*np.polynomial.legendre.leggauss(70), strict=True)
    ]


@pytest.mark.parametrize(
    "outer", ["({})**a", pytest.param("betainc(a, 2, {})", marks=pytest.mark.slow)]
)
def test_a_nonnegative_parameter_deep_in_a_chain_has_its_slope_at_zero(outer):
    cdf = outer.format("1 - exp(-l*x**g*exp(m*x))")
    family = lg.define("modified", **keys("a l g", nonnegative="m", cdf=cdf))
    oracle, theta = Oracle(family.spec), [3.3, 0.65, 0.48, 0.0]
    for row in ((0.15, 0.15), (4, 4), (2, np.inf)):
        found = split_terms(family.kernels.loglik(lg.Sample(*zip(row)).data, theta))
        with mp.workdps(80):
            want = derivatives(lambda p, row=row: oracle.log_probability(*row, p), theta)
        for ours, theirs in zip(found, want, strict=True):
            np.testing.assert_allclose(ours, np.array(theirs, float), rtol=1e-9, atol=1e-12)


def test_nonnegative_parameters_have_their_slopes_at_zero():
    family = lg.define("makeham", **keys("a", nonnegative="b c", hazard="c + a*exp(b*x)"))
    offset = "(b + 1e-40)"
    truth = keys("a", "b c", cumulative_hazard=f"c*x + a*(exp({offset}*x) - 1)/{offset}")
    for theta in [(0.01, 0.1, 0.0), (0.01, 0.0, 0.02), (0.01, 0.0, 0.0), (0.01, 1e-9, 1e-12)]:
        model = family(*theta)
        assert_agrees(model, truth, [1e-4, 20.0, 70.0])


# ---- Pieces and special functions


def test_a_hazard_may_change_far_from_one():
    family = lg.define("steps", **keys("a b c", hazard="a if x <= 50 else b if x < 4e4 else c"))
    times = np.array([3, 20, 50, 70, 900, 4e4, 9e4, 2e5])
    fit = lg.fit(family, lg.Sample.right_censored(times, times < 1e5))
    exposures = np.diff([np.minimum(times, end).sum() for end in (0, 50, 4e4, np.inf)])
    assert fit.theta == pytest.approx(np.array([3, 2, 2]) / exposures, rel=1e-7)


@pytest.mark.slow
def test_bessel_functions_have_derivatives_in_their_orders():
    """The sf of the K distribution, times a factor that falls from 1 and holds a Bessel I."""
    falling = "gamma(1 + u)*besseli(u, x)*(2/x)**u*exp(-x)"
    spec = keys("v s u", sf=f"2/gamma(v)*(x/s)**(v/2)*besselk(v, 2*sqrt(x/s))*{falling}")
    assert_agrees(lg.define("bessel", **spec)(1.3, 2.2, 0.7), spec, [0.9, 45.0])


@pytest.mark.slow
def test_the_inverse_functions_and_lamberts():
    share = "x/(s + x)"
    parts = (
        f"asin({share}) + pi/2 - acos({share}) + asinh(x) + acosh(2 + x/s) - acosh(2) + "
        f"atanh({share}/2) + a*lambertw(x/s) - 1 - lambertw(-exp(-2)/(1 + x), -1) + 1 + "
        "lambertw(-exp(-2), -1) + min(x, 2*x) + max(a, 1)*x"
    )
    spec = keys("a s", cumulative_hazard=parts)
    assert_agrees(lg.define("inverses", **spec)(1.4, 2.2), spec, [0.2, 3.0, 200.0])


@pytest.mark.parametrize(
    "name", ["beta", "min", "besselk", "hazard", "define", "cumulative_hazard"]
)
def test_a_parameter_may_bear_a_new_name(name):
    spec = {"sf": f"exp(-{name}*x)", "support": [0, "inf"], "parameters": {name: [0, 9]}}
    assert derived(spec).spec.distribution.symbols[0].name == name


# ---- Location-scale families in disguise


@pytest.mark.parametrize(
    ("spec", "is_location_scale"),
    [
        (keys("l k", cdf="l*x**k/(1 + l*x**k)"), True),
        (keys("s k", cdf="x**k/(s**k + x**k)"), True),
        (keys("l k", cdf="exp(-l*x**-k)"), True),
        (keys("l k", hazard="l*k*x**(k - 1)"), True),
        (keys("b", "a", support=LINE, cdf="1/(1 + exp(-a - b*x))"), True),
        (keys("l k", cdf="(1 - exp(-l*x))**k"), False),
        (keys("a b", support=LINE, cdf="1/(1 + exp(-a - b*x))"), False),  # a > 0 bounds it
    ],
)
def test_which_families_are_recognised(spec, is_location_scale):
    assert (derived(spec).standard is not None) == is_location_scale


def test_a_weibull_with_a_rate_gets_the_weibulls_estimators():
    family, sample = user_family("weibull_rate"), real_sample("bearings")
    for method in ("mle", "amle", "blue"):
        rate, shape = lg.fit(family, sample, method).theta
        assert (shape, rate ** (-1 / shape)) == pytest.approx(
            lg.fit("weibull", sample, method).theta
        )
    free = lg.fit(family, sample)
    for name, value in free.params.items():
        assert lg.fit(family, sample, fixed={name: value}).theta == pytest.approx(free.theta)
    ours, theirs = (
        lg.fit(each, sample).interval(lg.Quantile(0.1), method="pivot", seed=1)
        for each in (family, "weibull")
    )
    assert ours == pytest.approx(theirs, rel=1e-6)


# ---- lg.define


def test_a_defined_family_is_saved_pickled_and_shown(cli, tmp_path):
    text = 'a "b" \\ \n[parameters]\n<script>$x$ \x7f \U0001f600'
    family = lg.define("lomax", description=text, define={"z": "x/s"}, **keys("s", sf="1/(1 + z)"))
    assert (family.description, family.parameters) == (text, ("s",))
    assert pickle.loads(pickle.dumps(family)) == family != lg.lomax
    lg.save(family(2), tmp_path / "mine.json")
    assert lg.load(tmp_path / "mine.json").family == family
    assert "S = 1/(1 + x/s)" in cli("show", tmp_path / "mine.json")[1]
    html = family._repr_html_()
    assert "<script>" not in html
    assert r"S(x) &amp;= \frac{1}{1 + \frac{x}{s}}" in html


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sf": lambda x: x}, "sf is <function.*a formula is text"),
        ({"sf": 'exp(-s*x)"\nquantile = "p'}, "sf has '\"'"),
        ({"parameters": {'s = "positive"\nt': "real"}}, "cannot have the name"),
        ({"parameters": {1: "real"}}, "1 is not a name"),
        ({"survival": "1"}, "'survival' is an unknown key"),
    ],
)
def test_define_refuses(changes, message):
    with pytest.raises(lg.SpecError, match=message):
        lg.define("mine", **keys("s", sf="exp(-s*x)") | changes)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (keys("a k s", cdf="1 - exp(-a*(x/s)**k)"), "parameters a and s cannot be identified"),
        (keys("a", pdf="2*a*exp(-a*x)"), "pdf integrates to 2.0, not 1"),
        (keys("a", pdf="a/(1 + x)"), r"pdf integrates to \+inf"),
        (keys("a b", hazard="a*exp(-b*x)"), "hazard implies a cdf that must run from 0 to 1"),
        (keys("a b", hazard="a - b*x"), "hazard is negative"),
        (keys("a", hazard="a/x"), "hazard has no finite integral"),
        (keys("a", hazard="a if x**3 + x < 1 else 2"), "hazard has no integral .* Give the cdf"),
        (keys("a", sf="gammainc(x, a)"), "sf implies a pdf that cannot be derived"),
        (keys("a", sf="exp(-a*x) if x < 1 else inf"), "sf has the unknown name 'inf'"),
        (keys("s", nonnegative="k", sf="exp(-(x/s)**k)"), "parameters.k is .* no distribution"),
        (keys("s", nonnegative="c", sf="exp(-x/s - sqrt(c*x))"), "parameters.c .* finite slope"),
        (
            keys(
                "a",
                sf="z30",
                define={f"z{n}": f"z{n - 1} + sin(z{n - 1})" if n else "x" for n in range(31)},
            ),
            r"define.z\d+ is longer than the limit",
        ),
    ],
)
def test_refusals(spec, message):
    with pytest.raises(lg.SpecError, match=f"^mine.toml: {message}"):
        derived(spec)
