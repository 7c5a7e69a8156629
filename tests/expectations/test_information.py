import itertools
import math

import numpy as np
import pytest
from more_schemes import derivatives, later_schemes
from scipy import integrate, special, stats

import lifegen as lg
from naive import run_rows
from support import any_family, every_scheme, members, reference, scaled_error, user_family

INF = np.inf
WEIBULL = lg.weibull(1.5, 100)
PAPERS = reference("papers")


@pytest.mark.parametrize("case", reference("planning")["evaluate"], ids=lambda c: c["scheme"])
def test_reference_values(case):
    model, scheme = (
        lg.family(case["family"])(**case["params"]),
        getattr(lg, case["scheme"])(**case["args"]),
    )
    assert scaled_error(lg.information(model, scheme), np.array(case["information"])) < 1e-8
    functions = {
        "duration": lg.expected_duration,
        "failures": lg.expected_failures,
        "entropy": lg.entropy,
    }
    for key in functions.keys() & case.keys():
        assert functions[key](model, scheme) == pytest.approx(case[key], rel=1e-8)


def test_abd_elfattahs_durations():
    model = lg.rayleigh(1)
    for row in PAPERS["abd_elfattah_table2"]:
        n, p = row["n"], row["p"]
        table = lg.compare_schemes(model, [lg.TypeI(n, model.ppf(p)), lg.TypeII(n, round(n * p))])
        assert [each.relative_duration for each in table] == pytest.approx(
            [row["type1"], row["type2"]]
        )
    for row in PAPERS["abd_elfattah_table3"]:
        scheme = lg.Progressive(row["removals"])
        plain = lg.expected_duration(model, lg.TypeII(scheme.n, len(scheme.removals)))
        assert lg.expected_duration(model, scheme) / plain == pytest.approx(
            row["progressive_over_type2"]
        )


@pytest.mark.parametrize("index", range(19))
@pytest.mark.parametrize("name", ["gamma", "laplace"])
@pytest.mark.wide
def test_against_tests_that_are_run_unit_by_unit(name, index):
    (model,) = members(any_family(name), 1)
    scheme = (every_scheme(model) + later_schemes(model))[index]
    rows, ends = run_rows(model, scheme, 6000, seed=index)
    scores = derivatives(model, *rows)[0]

    def agree(draws, want):
        error = np.std(draws, axis=0) / np.sqrt(len(draws))
        assert (np.abs(np.mean(draws, axis=0) - want) <= 4 * error + 1e-3 * np.abs(want)).all()

    agree(scores[:, :, None] * scores[:, None], lg.information(model, scheme))
    mean, sd = lg.expected_duration(model, scheme), lg.duration_sd(model, scheme)
    agree(ends, mean)
    assert np.sqrt(np.mean((ends - mean) ** 2)) == pytest.approx(sd, rel=0.06, abs=0.01 * abs(mean))
    for share, time in zip(
        (0.1, 0.8), lg.duration_quantile(model, scheme, [0.1, 0.8]), strict=True
    ):
        assert np.mean(ends < time) - 0.02 < share < np.mean(ends <= time) + 0.02
    if not isinstance(scheme, lg.MultiplyTypeII) and not getattr(scheme, "unobserved", 0):
        agree(lg.Batch(*rows).failures, lg.expected_failures(model, scheme))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (lg.TypeII(9, 9), lg.Complete(9)),
        (lg.Progressive([0, 0, 6]), lg.TypeII(9, 3)),
        (lg.MultiplyTypeII(9, [1, 2, 3]), lg.TypeII(9, 3)),
        (lg.MultiplyTypeII(9, [3, 4, 5]), lg.Progressive([0, 0, 4], unobserved=2)),
        (lg.Hybrid([0] * 9, 70), lg.TypeI(9, 70)),
        (lg.Hybrid([2, 3, 1], 1e4), lg.Progressive([2, 3, 1])),
        (lg.Flexible(9, [20, 50], [2, 3], [2, 3]), lg.Progressive([2, 3, 1])),
        (lg.Flexible(9, [INF, 0], [2, 0], [0, 3]), lg.Progressive([2, 3, 1])),
        (lg.Adaptive([2, 3, 1], 0), lg.TypeII(9, 3)),
        (lg.Adaptive([2, 3, 1], 2000), lg.Progressive([2, 3, 1])),
        (lg.Inspection(9, [30, 60, 90], [0, 1]), lg.Inspection(9, [30, 60], rule="binomial")),
        (lg.Inspection(9, [30, 60], [0.1]), lg.Inspection(9, [30, 60])),
        (lg.Hybrid([2, 3, 1], 0, at_least=2), lg.Progressive([2, 5])),
        (lg.Hybrid([2, 3, 1], 1e-7, at_least=2), lg.Progressive([2, 5])),
        (lg.Hybrid([2, 3, 1], 50, at_least=3), lg.Progressive([2, 3, 1])),
        (lg.Hybrid([2, 3, 1], 2000, at_least=1), lg.Progressive([2, 3, 1])),
        (lg.FirstFailure([2, 3, 1], 1), lg.Progressive([2, 3, 1])),
        (lg.ProgressiveTypeI(9, [30, 70, 200], [0, 0]), lg.TypeI(9, 200)),
        (lg.ProgressiveTypeI(900, [90, 300, 380], [0, 0]), lg.TypeI(900, 380)),
        (lg.ProgressiveTypeI(9, [70, 200], [9]), lg.TypeI(9, 70)),
        (lg.ProgressiveTypeI(12, [-1, 100, 1e300], [3, 0]), lg.Complete(9)),
    ],
    ids=str,
)
def test_special_cases_agree(one, other):
    assert scaled_error(lg.information(WEIBULL, one), lg.information(WEIBULL, other)) < 1e-10
    for function in (lg.expected_duration, lg.duration_sd, lg.expected_failures):
        assert function(WEIBULL, one) == pytest.approx(function(WEIBULL, other), rel=1e-9)
    ours, theirs = (lg.duration_quantile(WEIBULL, s, [1e-6, 0.4, 0.9999]) for s in (one, other))
    assert ours == pytest.approx(theirs, rel=1e-9)


def test_a_hybrid_with_a_least_number_of_failures_is_a_sum_of_simpler_tests():
    """With k, m and T for the ends: max(k, min(m, T)) = k + min(m, T) - min(k, T)."""
    scheme = lg.Hybrid([3, 0, 2, 0, 1, 4], 40, at_least=3)
    parts = lg.Progressive([3, 0, 10]), lg.Hybrid(scheme.removals, 40), lg.Hybrid([3, 0, 10], 40)

    def square(model, scheme):
        return lg.duration_sd(model, scheme) ** 2 + lg.expected_duration(model, scheme) ** 2

    for function in (lg.information, lg.expected_duration, lg.expected_failures, square):
        first, second, third = (function(WEIBULL, part) for part in parts)
        np.testing.assert_allclose(function(WEIBULL, scheme), first + second - third, rtol=1e-9)


def test_progressive_type_one_against_listing_the_survivors():
    scheme, left = lg.ProgressiveTypeI(7, [60, 150], [2]), np.arange(8)
    chances, on_test = stats.binom.pmf(left, 7, WEIBULL.sf(60)), np.maximum(left - 2, 0)

    def ended(t):
        if t < 60:
            return WEIBULL.cdf(t) ** 7
        return chances @ (1 - WEIBULL.sf(t) / WEIBULL.sf(60)) ** on_test

    mean = integrate.quad(lambda t: 1 - ended(t), 0, 150, points=[60], epsrel=1e-12)[0]
    assert lg.expected_duration(WEIBULL, scheme) == pytest.approx(mean, rel=1e-9)
    shares = [ended(40), ended(60) - 1e-3, ended(120), 0.99]
    assert lg.duration_quantile(WEIBULL, scheme, shares) == pytest.approx([40, 60, 120, 150])
    first, whole = (lg.information(WEIBULL, lg.TypeI(1, time)) for time in scheme.times)
    want = 7 * first + chances @ on_test * (whole - first) / WEIBULL.sf(60)
    assert scaled_error(lg.information(WEIBULL, scheme), want) < 1e-9


def test_five_hundred_failures_among_five_thousand():
    """The exponential's waits are independent, and each failure adds the same."""
    model, scheme = lg.exponential(2), lg.Progressive(np.resize([4, 14], 500))
    at_risk = np.cumsum(np.add(scheme.removals, 1)[::-1])
    assert lg.expected_duration(model, scheme) == pytest.approx(2 * np.sum(1 / at_risk), rel=1e-10)
    assert lg.duration_sd(model, scheme) == pytest.approx(
        2 * np.sqrt(np.sum(at_risk**-2.0)), rel=1e-10
    )
    for each in (scheme, lg.Adaptive(scheme.removals, 0.1), lg.TypeII(5000, 500)):
        assert lg.information(model, each)[0, 0] == pytest.approx(500 / 4, rel=1e-10)


def test_a_large_type_two_test_against_quad():
    def entry(j, k):
        def integrand(u):
            slopes = (1 + math.log(u)) / 1.5, -1.5 / 100
            return (
                slopes[j]
                * slopes[k]
                * 5000
                * math.exp(-u)
                * special.bdtr(499, 4999, -math.expm1(-u))
            )

        return integrate.quad(
            integrand, 0, 0.2, points=[1e-4, 0.09, 0.12], epsrel=1e-12, limit=200
        )[0]

    want = np.array([[entry(j, k) for j in (0, 1)] for k in (0, 1)])
    assert scaled_error(lg.information(WEIBULL, lg.TypeII(5000, 500)), want) < 1e-9


@pytest.mark.parametrize(
    ("n", "ranks"), [(6, [1, 3]), (40, [5, 7, 30, 40]), (5000, [100, 102, 500])]
)
def test_gaps_against_the_exponentials_independent_spacings(n, ranks):
    """With w the wait for d + 1 of N, the score is w phi'(w) + 1, for phi the log density of w."""
    want = 0
    for before, rank in itertools.pairwise([0, *ranks]):
        d, units = rank - before - 1, n - before

        def square(p, d=d, units=units):
            wait = -math.log1p(-special.betaincinv(d + 1, units - d, p))
            return (1 + wait * (d / math.expm1(wait) - units + d)) ** 2

        want += integrate.quad(square, 0, 1, epsrel=1e-10, limit=200)[0]
    assert lg.information(lg.exponential(1), lg.MultiplyTypeII(n, ranks))[0, 0] == pytest.approx(
        want, rel=1e-8
    )


def test_complete_samples_against_closed_forms():
    def check(model, want, **options):
        assert scaled_error(lg.information(model, lg.Complete(1), **options), np.array(want)) < 1e-8

    for shape in (0.05, 2.5, 3000):
        check(lg.gamma(shape, 2), [[special.polygamma(1, shape), 1 / 2], [1 / 2, shape / 4]])
    check(lg.normal(1e9, 1e-3), [[1e6, 0], [0, 2e6]])
    check(user_family("laplace")(1, 2), [[1 / 4, 0], [0, 1 / 4]])
    check(user_family("cauchy")(1, 2), [[1 / 8, 0], [0, 1 / 8]])
    check(lg.double_rayleigh(1, 2), [[1]], fixed="loc")
    check(lg.rayleigh2(1, 2), [[1]], fixed={"loc": 5})
    check(user_family("kumaraswamy")(2, 0.3), [[1 / 0.09]], fixed=["a"])
    for k in (2.02, 3):  # nearly all of the first comes from times that no double can hold
        check(
            lg.weibull3(k, 1, 50),
            [[(k - 1) ** 2 * math.gamma(1 - 2 / k)]],
            fixed=["shape", "scale"],
        )


@pytest.mark.parametrize(
    ("name", "theta", "culprit"),
    [
        ("rayleigh2", (2, 3), "loc"),
        ("double_rayleigh", (2, 3), "loc"),
        ("weibull3", (2, 3, 1), "loc"),
        ("weibull3", (1, 3, 1), "loc"),
        ("weibull3", (0.5, 3, 1), "loc"),
        ("pareto", (2, 3), "minimum"),
        ("power_function", (2, 3), "top"),
        ("change_point", (1, 0.5), "tau"),
    ],
)
def test_infinite_information_is_an_error(name, theta, culprit):
    model = any_family(name)(*theta)
    for scheme in (lg.Complete(10), lg.Progressive([3, 0, 0]), lg.MultiplyTypeII(5, [1, 3, 5])):
        with pytest.raises(lg.IrregularError, match=f"about {culprit},") as caught:
            lg.information(model, scheme)
        assert caught.value.parameters == (culprit,)
        assert np.isfinite(lg.information(model, scheme, fixed=[culprit])).all()
    assert np.isfinite(lg.information(model, lg.Inspection(10, model.ppf([0.2, 0.6, 0.8])))).all()


def test_a_singular_point_counts_only_if_the_test_can_reach_it():
    model = lg.double_rayleigh(0, 1)
    assert np.isfinite(lg.information(model, lg.TypeI(100, -0.5))).all()
    with pytest.raises(lg.IrregularError):
        lg.information(model, lg.TypeII(100, 3))
    assert np.isfinite(lg.information(lg.rayleigh2(0, 1), lg.MultiplyTypeII(9, [2, 3]))).all()


def test_infinite_durations():
    heavy = lg.loglogistic(0.5, 1)
    assert lg.expected_duration(heavy, lg.TypeII(10, 9)) == INF
    assert lg.expected_duration(heavy, lg.Adaptive([5, 0, 0], 1e-6)) == INF
    finite = special.beta(10, 1) / special.beta(8, 3)
    assert lg.expected_duration(heavy, lg.TypeII(10, 8)) == pytest.approx(finite, rel=1e-9)
    assert lg.duration_sd(heavy, lg.TypeII(10, 8)) == INF


def test_a_test_that_stops_before_any_unit_can_fail():
    model, scheme = lg.rayleigh2(5, 1), lg.TypeI(10, 4)
    assert not lg.information(model, scheme).any()
    assert (lg.expected_duration(model, scheme), lg.expected_failures(model, scheme)) == (4, 0)
    assert lg.duration_quantile(model, scheme, 0.5) == 4


@pytest.mark.parametrize("rule", ["floor", "binomial"])
def test_entropy_against_listing_every_outcome(rule):
    scheme = lg.Inspection(7, [40, 80, 150], [0.4, 0.5], rule)
    risks = -np.expm1(np.diff(WEIBULL.logsf(scheme.times), prepend=0))
    chances = {((), 7): 1.0}
    for risk, share in zip(risks, scheme.proportions, strict=True):
        after = {}
        for (counts, running), chance in chances.items():
            for failed, removed in itertools.product(range(running + 1), repeat=2):
                left = running - failed
                removal = (
                    stats.binom.pmf(removed, left, share)
                    if rule == "binomial"
                    else removed == int(share * left)
                )
                if removal:
                    key = (*counts, failed), left - removed
                    after[key] = after.get(key, 0) + chance * removal * stats.binom.pmf(
                        failed, running, risk
                    )
        chances = after
    assert lg.entropy(WEIBULL, scheme) == pytest.approx(
        stats.entropy(list(chances.values())), rel=1e-12
    )


def test_the_entropy_of_many_units():
    plain, floor = (lg.Inspection(20_000, [40, 80], [share]) for share in (0, 1e-9))
    assert lg.entropy(WEIBULL, plain) == pytest.approx(lg.entropy(WEIBULL, floor), rel=1e-9)


@pytest.mark.parametrize(
    "scheme",
    [lg.TypeII(10**9, 10**8), lg.Progressive([10**8, 0]), lg.Inspection(10**7, [1, 2], [0.5])],
    ids=str,
)
def test_limits_of_size(scheme):
    with pytest.raises(lg.DataError, match="limit"):
        lg.information(WEIBULL, scheme)
