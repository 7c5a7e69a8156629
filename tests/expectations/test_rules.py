"""The schemes that are built from rules for stopping and removing, and random censoring."""

import itertools

import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from support import reference

INF = np.inf
WEIBULL = lg.weibull(1.5, 100)


def summary(model, scheme):
    return [
        *lg.information(model, scheme).flat,
        *(f(model, scheme) for f in (lg.expected_failures, lg.expected_duration, lg.duration_sd)),
        *lg.duration_quantile(model, scheme, [0.2, 0.7]),
        *lg.bias(model, scheme).values(),
    ]


@pytest.mark.parametrize("case", reference("experiments")["schemes"], ids=lambda c: c["scheme"])
def test_against_the_reference(case):
    model, arguments = lg.family(case["family"])(**case["params"]), dict(case["args"])
    if censoring := arguments.get("censoring"):
        arguments["censoring"] = lg.family(censoring["family"])(**censoring["params"])
    scheme = getattr(lg, case["scheme"])(**arguments)
    np.testing.assert_allclose(lg.information(model, scheme), case["information"], rtol=1e-7)
    assert lg.expected_failures(model, scheme) == pytest.approx(case["failures"], rel=1e-7)
    assert lg.expected_duration(model, scheme) == pytest.approx(case["duration"], rel=1e-7)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (lg.Unified(9, (0, 4), (0, INF)), lg.TypeII(9, 4)),
        (lg.Unified(9, (4, 4), (0, 50)), lg.TypeII(9, 4)),
        (lg.Unified(9, (0, 4), (70, 70)), lg.TypeI(9, 70)),
        (lg.Unified(9, (9, 9), (30, 70)), lg.Complete(9)),
        (lg.Unified(9, (0, 3), (0, 70), [2, 3, 1]), lg.Hybrid([2, 3, 1], 70)),
        (lg.Unified(9, (2, 3), (0, 70), [2, 3]), lg.Hybrid([2, 3, 1], 70, at_least=2)),
        (lg.Adaptive([2, 3, 1], 70, stop=70), lg.Hybrid([2, 3, 1], 70)),
        (lg.Adaptive([2, 3, 1], 0, stop=70), lg.Hybrid([0, 0, 6], 70)),
        (lg.Adaptive([2, 3, 1], 40, stop=1e4), lg.Adaptive([2, 3, 1], 40)),
        (lg.RandomRemovals(9, 3, 0), lg.TypeII(9, 3)),
        (lg.RandomRemovals(9, 3, 1), lg.Progressive([6, 0, 0])),
        (lg.RandomRemovals(9, 9, 0.5), lg.Complete(9)),
        (lg.RandomCensoring(9, lg.normal(1e4, 1)), lg.Complete(9)),
        (lg.RandomCensoring(9, lg.normal(70, 1e-7)), lg.TypeI(9, 70)),
    ],
    ids=str,
)
def test_special_cases(one, other):
    assert summary(WEIBULL, one) == pytest.approx(summary(WEIBULL, other), rel=1e-6)


def test_random_removals_are_a_mixture_of_progressive_schemes():
    model, spare, p = lg.exponentiated_weibull(0.8, 30, 2.5), 4, 0.35
    want = 0
    for removals in itertools.product(range(spare + 1), repeat=3):
        if sum(removals) <= spare:
            left = spare - np.cumsum([0, *removals])
            scheme = lg.Progressive([*removals, left[-1]])
            each = [*lg.information(model, scheme).flat, lg.expected_duration(model, scheme)]
            want += stats.binom.pmf(removals, left[:-1], p).prod() * np.array(each)
    scheme = lg.RandomRemovals(8, 4, p)
    found = [*lg.information(model, scheme).flat, lg.expected_duration(model, scheme)]
    assert found == pytest.approx(want, rel=1e-9)


@pytest.mark.parametrize("n", [1, 12, 5000])
@pytest.mark.parametrize(
    ("model", "censoring"),
    [
        (lambda: lg.exponentiated_weibull(0.8, 30, 2.5), lambda: lg.gamma(0.4, 90)),
        (lambda: WEIBULL, lambda: lg.exponential(1e-4)),
        (lambda: WEIBULL, lambda: lg.lognormal(4, 0.01)),
        (lambda: WEIBULL, lambda: lg.normal(50, 60)),
        (lambda: WEIBULL, lambda: uniform()(20, 80)),
        (lambda: lg.loglogistic(0.7, 10), lambda: lg.loglogistic(1.6, 30)),
        (lambda: lg.weibull3(3, 10, 1000), lambda: lg.weibull(200, 1010)),
        (lambda: lg.limited("weibull")(1.5, 100, 0.2), lambda: lg.exponential(900)),
        (lambda: lg.normal(-5, 2), lambda: lg.limited("weibull")(1.5, 1, 0.5)),
    ],
)
def test_random_censoring_against_plain_quadrature(model, censoring, n):
    model, censoring = model(), censoring()
    scheme, hazards = lg.RandomCensoring(n, censoring), np.geomspace(1e-14, 45, 400)
    knots = np.unique([model.time_at(hazards), censoring.time_at(hazards)])
    knots = knots[np.isfinite(knots)]

    def total(integrand):
        nodes, weights = np.polynomial.legendre.leggauss(60)
        half = np.diff(knots)[:, None] / 2
        with np.errstate(all="ignore"):
            values = np.nan_to_num(integrand((knots[:-1, None] + half * (1 + nodes)).ravel()))
        return values @ (half * weights).ravel()

    def squares(t):
        slopes = (model.terms(0, t, 1) - model.terms(1, t, 1))[1:]
        return slopes[:, None] * slopes * model.pdf(t) * censoring.sf(t)

    def running(t):
        return -np.expm1(n * np.log1p(-model.sf(t) * censoring.sf(t)))

    want = n * total(squares)
    sizes = np.sqrt(np.outer(want.diagonal(), want.diagonal()))
    assert np.abs((lg.information(model, scheme) - want) / sizes).max() < 1e-4
    failures = n * total(lambda t: model.pdf(t) * censoring.sf(t))
    assert lg.expected_failures(model, scheme) == pytest.approx(failures, rel=1e-7)
    assert lg.expected_duration(model, scheme) == pytest.approx(knots[0] + total(running), rel=1e-7)
    assert running(lg.duration_quantile(model, scheme, 0.3)) == pytest.approx(0.7)


def uniform():
    return lg.define(
        "flat", cdf="(x - a)/(b - a)", support=["a", "b"], parameters=dict.fromkeys("ab", "real")
    )


def test_a_random_censoring_that_may_never_end():
    heavy, immune = lg.loglogistic(0.4, 10), lg.limited("weibull")(1.5, 100, 0.2)
    assert lg.expected_duration(heavy, lg.RandomCensoring(5, heavy)) == INF
    for ask in (lg.information, lambda *test: lg.simulate(*test, seed=1)):
        with pytest.raises(lg.DataError, match="may never end"):
            ask(immune, lg.RandomCensoring(50, immune))
