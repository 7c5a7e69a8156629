"""Regressions against outside values, and against their likelihood written out plainly."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from stressed import (
    CASES,
    COEFFICIENTS,
    TERMS,
    USE,
    assert_is_peak,
    every_row,
    motors,
    offsets,
    plain_loglik,
)

import lifegen as lg
from support import any_family, data_file

MODELS = {
    "exponential": (900,),
    "rayleigh": (900,),
    "weibull": (1.7, 900),
    "lognormal": (7, 0.6),
    "loglogistic": (3, 900),
    "gamma": (2.5, 400),
    "gompertz": (0.3, 700),
    "birnbaum_saunders": (0.6, 900),
    "inverse_gaussian": (900, 2500),
    "rayleigh2": (300, 900),
    "weibull3": (2.6, 900, 500),
    "burr12": (3, 0.8, 900),
    "weibull_rate": (1e-3, 1.3),
}


def assert_is_maximum(fit, sample, columns):
    use, size = fit.at(USE), len(fit.params)

    def loglik(point):
        return plain_loglik(
            fit.family(*point[:size]), sample, np.exp(offsets(columns) @ point[size:])
        )

    estimate = np.array([*use.params.values(), *fit.coefficients.values()])
    se = [*use.se.values(), *(fit.se[term] for term in fit.coefficients)]
    assert_is_peak(loglik, estimate, se, fit.loglik)


@pytest.mark.parametrize("case", CASES["regression"], ids=lambda c: c["data"] + c["family"])
def test_reference_regressions(case):
    fit = lg.regress(case["family"], data_file(case["data"]), " + ".join(case["terms"]))
    assert fit.coefficients == pytest.approx(case["coefficients"], rel=1e-7)
    assert {term: fit.se[term] for term in case["se"]} == pytest.approx(case["se"], rel=1e-5)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-8)
    use = fit.at(**case["use"])
    assert use.model.ppf(0.1) == pytest.approx(case["b10"], rel=1e-7)
    assert use.interval(lg.Quantile(0.1)) == pytest.approx(case["b10_interval"], rel=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_row_in_any_units(name):
    family = any_family(name)
    sample, columns = every_row(family(*MODELS[name]))
    fit = lg.regress(family, sample, TERMS, columns)
    assert_is_maximum(fit, sample, columns)
    for unit in (1e-9, 3.6e9):
        other = lg.Sample(
            sample.lower * unit, sample.upper * unit, sample.count, sample.entry * unit
        )
        again = lg.regress(family, other, TERMS, columns | {"voltage": columns["voltage"] / unit})
        assert again.coefficients == pytest.approx(fit.coefficients, rel=1e-6)
        assert again.se["log(voltage)"] == pytest.approx(fit.se["log(voltage)"], rel=1e-5)
        use = again.at(temp=60, voltage=100 / unit)
        assert use.model.ppf(0.1) / unit == pytest.approx(fit.at(USE).model.ppf(0.1), rel=1e-6)


@pytest.mark.parametrize("name", ["lognormal", "gamma"])
def test_cutoffs_and_fractional_counts(name):
    rows, columns = every_row(lg.family(name)(*MODELS[name]))
    cutoff = np.where(np.arange(len(rows)) % 3, np.inf, np.maximum(rows.upper, 600))
    sample = lg.Sample(rows.lower, rows.upper, rows.count * 0.7, rows.entry, cutoff)
    fit = lg.regress(name, sample, TERMS, columns)
    assert_is_maximum(fit, sample, columns)
    with pytest.raises(lg.DataError, match="whole units"):
        fit.interval("log(voltage)", method="bootstrap")


def test_a_nonnegative_parameter_may_be_zero():
    ranges = {"d": "nonnegative", "t": "positive"}
    family = lg.define("linear", sf="exp(-d*x - t*x**2)", support=[0, "inf"], parameters=ranges)
    sample, columns = every_row(family(2e-3, 4e-6))
    assert_is_maximum(lg.regress(family, sample, TERMS, columns), sample, columns)
    sample, columns = every_row(lg.weibull(2.3, 900))
    fit, rayleigh = (lg.regress(each, sample, TERMS, columns) for each in (family, "rayleigh"))
    assert (fit.on_edge, fit.at(USE).params["d"], np.isnan(fit.se["d"])) == (("d",), 0, True)
    assert fit.coefficients == pytest.approx(rayleigh.coefficients, rel=1e-7)
    low, high = fit.at(USE).interval("d")

    def fall(free):
        lives = family(high, np.exp(free[0]))
        return fit.loglik - plain_loglik(lives, sample, np.exp(offsets(columns) @ free[1:]))

    start = [np.log(fit.at(USE).params["t"]), *fit.coefficients.values()]
    assert (low, 2 * optimize.minimize(fall, start).fun) == pytest.approx((0, 3.8415), rel=1e-4)
    wider, narrower = (each.at(USE).interval(lg.Quantile(0.01)) for each in (fit, rayleigh))
    assert wider[0] < narrower[0]


def test_temperatures_that_may_be_kelvins_are_pointed_out():
    fit = motors()
    hot = lg.regress("lognormal", fit.sample, "arrhenius(t)", {"t": fit.columns["temp"] + 273})
    assert ("kelvins" in str(fit), "kelvins" in str(hot)) == (False, True)


def chen():
    keys = {"hazard": "l*b*z/x*exp(z)", "define": {"z": "x**b"}, "support": [0, "inf"]}
    return lg.define("chen", parameters={"l": "positive", "b": "positive"}, **keys)(0.3, 0.8)


@pytest.mark.parametrize(
    "make", [lambda: lg.lindley(0.6), pytest.param(chen, marks=pytest.mark.slow)]
)
def test_a_family_with_no_scale_is_given_one(make):
    model = make()
    sample, columns = every_row(model, 600, late=False)
    fit = lg.regress(model.family, sample, TERMS, columns)
    assert fit.family.parameters[-1] == "scale"
    assert "has no scale" in str(fit)
    assert_is_maximum(fit, sample, columns)
    minutes = lg.Sample(sample.lower * 60, sample.upper * 60, sample.count)
    again = lg.regress(model.family, minutes, TERMS, columns)
    assert again.coefficients == pytest.approx(fit.coefficients, rel=1e-5)


def test_lognormal_lives_give_least_squares_whatever_the_origin_of_a_column():
    rng = np.random.default_rng(2)
    year, lot = rng.integers(2015, 2025, 80), rng.choice(["b", "a", "c"], 80)
    logs = 0.5 * (year - 2020) + (lot == "c") * (1 + 0.1 * (year - 2020)) + rng.normal(0, 1e-3, 80)
    frame = pd.DataFrame({"hours": np.exp(logs), "year": year, "lot": lot})
    fit = lg.regress("lognormal", frame, "year*lot")
    b, c = lot == "b", lot == "c"
    design = np.column_stack([np.ones(80), year, b, c, year * b, year * c])
    want, (squares,), *_ = np.linalg.lstsq(design, logs, None)
    assert list(fit.coefficients) == ["year", "lot[b]", "lot[c]", "year:lot[b]", "year:lot[c]"]
    assert [fit.params["mu"], *fit.coefficients.values()] == pytest.approx(want, rel=1e-5)
    errors = np.sqrt(squares / 80 * np.square(np.linalg.pinv(design)).sum(axis=1))
    assert [fit.se[name] for name in ("mu", *fit.coefficients)] == pytest.approx(errors, rel=1e-5)
    weibull = lg.regress("weibull", frame, "year*lot")
    assert "beyond the range" in str(weibull)
    assert weibull.at(year=2020, lot="a").model.ppf(0.5) == pytest.approx(1, rel=1e-3)


def test_a_factor_alone_with_its_own_shapes_fits_each_level_apart():
    sample, columns = every_row(lg.gamma(2.5, 400))
    terms = "factor(temp)"
    fit = lg.regress("gamma", sample, terms, columns, shape_terms={"shape": terms})
    total = 0
    for temp in (70, 90, 120):
        rows = columns["temp"] == temp
        parts = (sample.lower, sample.upper, sample.count, sample.entry)
        alone = lg.fit("gamma", lg.Sample(*(part[rows] for part in parts)))
        total += alone.loglik
        assert fit.at(temp=temp).params == pytest.approx(alone.params, rel=1e-6)
        assert fit.at(temp=temp).se == pytest.approx(alone.se, rel=1e-5)
        want = alone.interval(lg.Survival(100))
        assert fit.at(temp=temp).interval(lg.Survival(100)) == pytest.approx(want, rel=1e-5)
    assert fit.loglik == pytest.approx(total, abs=1e-8)


def test_a_shape_that_follows_a_continuous_stress():
    sample, columns = every_row(lg.weibull(1.7, 900))
    fit = lg.regress("weibull", sample, TERMS, columns, shape_terms={"shape": "log(voltage)"})
    x, use = offsets(columns), fit.at(USE)

    def loglik(point):
        lives = stats.weibull_min(point[0] * np.exp(point[4] * x[:, 1]), scale=point[1])
        return plain_loglik(lives, sample, np.exp(x @ point[2:4]))

    assert list(fit.coefficients)[2] == "shape ~ log(voltage)"
    estimate = np.array([*use.params.values(), *fit.coefficients.values()])
    assert_is_peak(loglik, estimate, [*use.se.values(), *list(fit.se.values())[2:]], fit.loglik)


def test_fixed_shapes_and_coefficients():
    assert motors("weibull", fixed={"shape": 1}).loglik == pytest.approx(
        motors("exponential").loglik
    )
    sample = lg.Sample.right_censored([40, 70, 90, 120], [1, 1, 1, 0])
    known = {"log(v)": -2}
    fit = lg.regress("weibull", sample, "log(v)", {"v": [20] * 4}, fixed=known)
    alone = lg.fit("weibull", sample)
    assert fit.se["log(v)"] == 0
    want = 4 * np.array(alone.interval("scale"))
    assert fit.at(v=10).interval("scale") == pytest.approx(want, rel=1e-6)
    assert fit.interval("log(v)") == (-2, -2)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_many_rows_in_the_order_of_their_stress(family):
    rng = np.random.default_rng(3)
    columns = {"temp": np.linspace(70, 140, 40_000), "voltage": rng.uniform(100, 200, 40_000)}
    lives = lg.Accelerated(lg.family(family)(2, 900), COEFFICIENTS, USE).lives(columns, rng)
    sample = lg.Sample.right_censored(np.minimum(lives, 200), lives < 200)
    fit = lg.regress(family, sample, TERMS, columns)
    for term, b in COEFFICIENTS.items():
        assert abs(fit.coefficients[term] - b) < 3.5 * fit.se[term]
    factors = np.exp(offsets(columns) @ list(fit.coefficients.values()))
    assert plain_loglik(fit.at(USE).model, sample, factors) == pytest.approx(fit.loglik, rel=1e-11)


@pytest.mark.parametrize("width", [1e-12, 9e-7, 2e-6, 1e-4])
def test_narrow_intervals_are_as_good_as_failures(width):
    exact = motors("weibull")
    lower, upper, count = exact.sample.lower, exact.sample.upper, exact.sample.count
    narrow = lg.Sample(lower * np.where(upper < np.inf, 1 - width, 1), upper * (1 + width), count)
    fit = lg.regress("weibull", narrow, "arrhenius(temp)", exact.columns)
    assert fit.coefficients == pytest.approx(exact.coefficients, rel=1e-6)
    assert fit.se == pytest.approx(exact.se, rel=1e-3)


def test_a_regression_pickles_and_keeps_its_own_data():
    sample, columns = every_row(lg.weibull(1.7, 900))
    fit = lg.regress("weibull", sample, TERMS, columns)
    columns["temp"][:] = 0
    bounds = fit.at(USE).interval("scale")
    assert pickle.loads(pickle.dumps(fit.at(USE))).interval("scale") == bounds
    assert bounds[0] < 900 < bounds[1]


def test_a_built_in_regression_imports_only_numpy():
    code = (
        "import sys, lifegen as lg\n"
        "print(lg.regress('gamma', lg.Sample(*[[9, 7, 3, 2]]*2), 'v', {'v': [1, 1, 2, 2]}))\n"
        "assert not {'sympy', 'scipy', 'Cython', 'lifegen.codegen'} & set(sys.modules)"
    )
    assert b"gamma regression" in subprocess.check_output([sys.executable, "-c", code])


SIX = lg.Sample.right_censored([9, 7, 5, 6, 3, 2], [0, 0, 1, 1, 1, 1])
V = [1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("terms", "columns", "message"),
    [
        ("w", {"v": V}, "need the column 'w', and there are v"),
        ("v", {"v": V[:5]}, "'v' has the shape .* 6 rows"),
        ("v", {"v": [1, None, 2, 2, 3, 3]}, "row 1 .* 'v' has None"),
        ("v", {"v": np.array([1, 1, np.nan, 2, 3, 3])}, "row 2 .* 'v' has nan"),
        ("v", {"v": np.ma.masked_equal(V, 3)}, "row 4 .* 'v' has None"),
        ("v", pd.DataFrame({"v": pd.array([1, 1, 2, None, 3, 3])}), "row 3 .* 'v' has"),
        ("v", {"v": [1, 1, 2, "hot", 3, 3]}, r"row 3 .* 'hot'. .*factor\(v\)"),
        ("v", {"v": ["a", "b", " ", "a", "b", "a"]}, "row 2 .* 'v' has"),
        ("log(v)", {"v": list("ababab")}, r"'a'. Give a number for log\(v\)"),
        ("log(v)", {"v": [1, 1, 2, 0, 3, 3]}, r"row 3 .* positive value, for log\(v\)"),
        ("arrhenius(v)", {"v": [1, 1, 2, -300, 3, 3]}, "'v' has -300.* absolute zero"),
        ("v + w", {"v": V, "w": np.multiply(V, 1.8) + 32}, "w is collinear with v"),
        ("v + log(v) + v:v", {"v": V}, r"v:v is collinear with v and log\(v\)"),
        ("log(v)", {"v": [0.1] * 6}, "'v' is 0.1 for every unit.* single stress level"),
        ("v", {"v": ["a"] * 6}, "'v' is 'a' for every unit"),
        ("v", {"v": list("aabbcc")}, "level 'a' of 'v' has no failures"),
        ("v", {"v": list("ccbbaa")}, "level 'c' of 'v' has no failures"),
        ("v", {"v": [1, 1, 2, 2, 2, 2]}, "failed only at v=2, so the coefficient of v"),
        ("scale", {"scale": V}, "Rename the column"),
        ("v +", {"v": V}, "a term is empty"),
        ("y ~ v", {"v": V}, "not a column's name"),
        ("log(log(v))", {"v": V}, "not a column's name"),
        ("exit(3)", {"v": V}, r"need the column 'exit\(3\)'"),
        (None, {"v": V}, "terms is None"),
        ("v", [V], "columns is a list"),
        ("v", None, "its stress columns"),
    ],
)
@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_bad_input_names_its_column_or_term(family, terms, columns, message):
    with pytest.raises(lg.DataError, match=message):
        lg.regress(family, SIX, terms, columns)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: motors("normal"), "lives below zero"),
        (lambda: motors("weibull", fixed={"scale": 5}), "scale changes with the stress"),
        (lambda: motors("weibull", shape_terms={"scale": "temp"}), "scale bears on the scale"),
        (lambda: motors().at(), "lacks a value for 'temp'"),
        (lambda: motors().at(temp=50, volts=3), "'volts' is in no term"),
        (lambda: motors().at(temp=-300), "absolute zero"),
        (lambda: motors("weibull").at(temp=-273), "beyond the range"),
        (lambda: motors().interval(lg.Mean()), "Name a condition"),
        (lambda: lg.regress("gamma", lg.Sample([1, 0], [1, 0]), "v", {"v": [1, 2]}), "row 1"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(lg.DataError, match=message):
        call()


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "inverse_gaussian"])
def test_lives_that_lie_on_the_line_have_no_maximum(family):
    with pytest.raises(lg.NoMaximumError, match="no maximum"):
        lg.regress(family, lg.Sample(*[[8, 4, 2, 2]] * 2), "v", {"v": [1, 2, 3, 3]})
