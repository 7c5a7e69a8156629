import itertools
import math

import mpmath
import numpy as np
import pytest
from more_schemes import derivatives, later_schemes, simulated_rows
from scipy import special, stats

import lifegen as lg
from lifegen.expectations import biases, gaps
from lifegen.samples.recognition import scheme_of
from support import any_family, every_scheme, reference, user_family

WEIBULL = lg.weibull(1.5, 100)


@pytest.mark.parametrize("case", reference("bias"), ids=lambda case: case["family"])
def test_reference_values(case):
    model = lg.family(case["family"])(**case["params"])
    scheme = getattr(lg, case["scheme"])(**case["args"])
    assert lg.bias(model, scheme) == pytest.approx(case["bias"], rel=1e-8)


def test_closed_forms():
    for mean, sd in ((0, 1), (1e9, 1e-3), (0, 1e30)):
        found = list(lg.bias(lg.normal(mean, sd), lg.Complete(10)).values())
        assert np.divide(found, sd) == pytest.approx([0, -0.075], abs=1e-10)
    for shape in (0.1, 3, 500):  # Bowman and Shenton 1982
        first, second = special.polygamma([1, 2], shape)
        want = (shape * first - shape**2 * second - 2) / (2 * (shape * first - 1) ** 2) / 20
        assert lg.bias(lg.gamma(shape, 7), lg.Complete(20))["shape"] == pytest.approx(want, 1e-7)
    assert lg.bias(WEIBULL, lg.TypeII(10**6, 5), "shape") == pytest.approx(
        {"scale": 100 / 2 * (1 / 1.5) * (1 / 1.5 - 1) / 5}  # a power of a gamma variable
    )
    assert lg.bias(WEIBULL, lg.Complete(5), {"shape": 1})["scale"] == pytest.approx(0, abs=1e-9)


def cox_snell(information, cumulants):
    """`cumulants[..., r, t, u]` is k_rtu/2 + k_rt,u."""
    inverse = np.linalg.inv(information)
    return np.einsum("sr,tu,...rtu->...s", inverse, inverse, cumulants)


@pytest.mark.parametrize("scheme", every_scheme(WEIBULL)[3:] + later_schemes(WEIBULL), ids=str)
@pytest.mark.wide
def test_against_simulated_cumulants(scheme):
    """The definition itself, with third derivatives from differences of the Hessian."""
    rows, information = simulated_rows(WEIBULL, scheme, 40_000, 1), lg.information(WEIBULL, scheme)
    score, hessian = derivatives(WEIBULL, *rows)
    steps = 1e-6 * np.diag(WEIBULL.theta)
    moved = [
        (derivatives(lg.weibull(*WEIBULL.theta + s), *rows)[1] - hessian) / s.sum() for s in steps
    ]
    centred = (hessian + information)[..., None] * score[:, None, None]
    draws = cox_snell(information, np.stack(moved, axis=-1) / 2 + centred)
    # Terms of mean zero take out most of the noise.
    zeros = [score, (hessian + information), score[:, None] * score[..., None] - information]
    design = np.hstack([np.ones((len(score), 1)), *(z.reshape(len(score), -1) for z in zeros)])
    fitted = np.linalg.lstsq(design / np.abs(design).max(axis=0), draws, rcond=1e-10)[0]
    error = (draws - design / np.abs(design).max(axis=0) @ fitted).std(axis=0) / len(draws) ** 0.5
    found = list(lg.bias(WEIBULL, scheme).values())
    assert (np.abs(found - fitted[0]) < 4 * error).all()
    assert (error < 0.01 * np.sqrt(np.linalg.inv(information).diagonal())).all()


@pytest.mark.parametrize("rule", ["floor", "binomial"])
def test_inspections_against_listing_every_outcome(rule):
    scheme, theta = lg.Inspection(5, [40, 90, 150], [0.4, 0.5], rule), WEIBULL.theta

    def cell(lower, upper):
        """The derivatives of the log probability, to the third."""

        def log_chance(shape, scale):
            ends = [mpmath.exp(-((end / scale) ** shape)) for end in (lower, upper)]
            return mpmath.log(ends[0] - ends[1])

        def derivative(*index):
            return float(mpmath.diff(log_chance, theta, (index.count(0), index.count(1))))

        orders = (itertools.product((0, 1), repeat=order) for order in (1, 2, 3))
        return np.array([derivative(*index) for index in itertools.chain(*orders)])

    outcomes = [(1.0, scheme.n, np.zeros(14))]
    for start, end, share in zip(
        (0, *scheme.times), scheme.times, scheme.proportions, strict=False
    ):
        risk, after = 1 - WEIBULL.sf(end) / WEIBULL.sf(start), []
        failure, survivor = cell(start, end), cell(end, mpmath.inf)
        for chance, running, sums in outcomes:
            for failed, removed in itertools.product(range(running + 1), repeat=2):
                left = running - failed
                if removed <= left and (rule == "binomial" or removed == int(share * left)):
                    odds = math.comb(running, failed) * risk**failed * (1 - risk) ** left
                    if rule == "binomial":
                        odds *= stats.binom.pmf(removed, left, share)
                    total = sums + failed * failure + removed * survivor
                    after += [(chance * odds, left - removed, total)] * bool(odds)
        outcomes = after
    chances, _, sums = map(np.array, zip(*outcomes, strict=True))
    score, hessian, third = sums[:, :2], sums[:, 2:6], sums[:, 6:]
    mixed = np.einsum("i,ij,ik->jk", chances, hessian, score).ravel()
    want = cox_snell(
        -(chances @ hessian).reshape(2, 2), (chances @ third / 2 + mixed).reshape(2, 2, 2)
    )
    assert list(lg.bias(WEIBULL, scheme).values()) == pytest.approx(want, rel=1e-7)


def test_it_is_the_bias_of_the_estimates_under_a_random_scheme():
    model, scheme = lg.lognormal(1, 0.7), lg.Hybrid([2] * 20 + [0] * 59 + [30], 2.0, at_least=40)
    batch = lg.simulate(model, scheme, 20_000, seed=1)
    linear = derivatives(model, batch.lower, batch.upper, batch.count)[0]
    linear = linear @ np.linalg.inv(lg.information(model, scheme))  # its mean is 0
    errors = lg.fit_many("lognormal", scheme, batch).theta - model.theta - linear
    assert errors.mean(axis=0) == pytest.approx(list(lg.bias(model, scheme).values()), rel=0.06)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (lg.Hybrid([0] * 9, 70), lg.TypeI(9, 70)),
        (lg.ProgressiveTypeI(9, [20, 45, 70], [0, 0]), lg.TypeI(9, 70)),
        (lg.Flexible(9, [0.3, 0.1 + 0.2], [2, 3], [2, 3]), lg.Progressive([2, 3, 1])),
        (lg.Flexible(9, [30, np.nextafter(30, 31)], [2, 3], [0, 0]), lg.Adaptive([2, 3, 1], 30)),
        (lg.Flexible(9, [np.inf, 0], [2, 0], [0, 3]), lg.Progressive([2, 3, 1])),
        (lg.Hybrid([2, 3, 1], 1e-9, at_least=2), lg.Progressive([2, 5])),
        (lg.MultiplyTypeII(9, [3, 4, 5]), lg.Progressive([0, 0, 4], unobserved=2)),
    ],
    ids=str,
)
def test_special_cases_agree(one, other):
    assert lg.bias(WEIBULL, one) == pytest.approx(lg.bias(WEIBULL, other), rel=1e-7)


@pytest.mark.parametrize("model", [WEIBULL, lg.gamma(0.4, 2), lg.weibull3(4, 2, 1e6)], ids=str)
def test_fixed_rules_for_gaps_agree_with_adaptive_ones(model, monkeypatch):
    scheme = lg.MultiplyTypeII(300, [1, 3, 9, 150, 153, 300])
    quick = lg.information(model, scheme), lg.bias(model, scheme)
    monkeypatch.setattr(gaps, "_AGREEMENT", -1)
    np.testing.assert_allclose(quick[0], lg.information(model, scheme), rtol=1e-8)
    assert quick[1] == pytest.approx(lg.bias(model, scheme), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "theta", "culprit", "cause"),
    [
        ("rayleigh2", (2, 3), "loc", "infinite information"),
        ("weibull3", (2.5, 3, 1), "loc", "no first-order formula"),
        ("weibull3", (3, 3, 1), "loc", "no first-order formula"),
        ("laplace", (2, 3), None, "no first-order formula"),
    ],
)
def test_irregular_families_are_refused(name, theta, culprit, cause):
    model = any_family(name)(*theta)
    culprit = culprit or model.family.parameters[0]
    with pytest.raises(lg.IrregularError, match=cause) as caught:
        lg.bias(model, lg.TypeII(10, 7))
    assert caught.value.parameters == (culprit,)
    assert np.isfinite(list(lg.bias(model, lg.TypeII(10, 7), culprit).values())).all()


def test_a_parameter_on_the_end_of_its_range_is_refused():
    model, scheme = lg.limited("weibull")(shape=1.5, scale=100, share=1), lg.TypeI(20, 90)
    with pytest.raises(lg.DataError, match="share is at an end"):
        lg.bias(model, scheme)
    assert lg.bias(model, scheme, "share") == pytest.approx(lg.bias(WEIBULL, scheme))


def test_a_corner_counts_only_if_it_moves_and_the_test_can_reach_it():
    model = user_family("laplace")(2, 3)
    (value,) = lg.bias(model, lg.Complete(10), model.family.parameters[0]).values()
    assert value == pytest.approx(0, abs=1e-9)  # the mean distance from the centre
    assert len(lg.bias(model, lg.TypeI(10, 1))) == 2


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        (lg.Inspection(10, [50]), "cannot identify"),
        (lg.TypeI(10, -1), "cannot identify"),
        (scheme_of(lg.Sample([1, 1, 1, 3], [1, np.inf, 3, 3])), "misses failures after"),
    ],
    ids=["one count", "no failures", "gap"],
)
def test_refusals(scheme, message):
    with pytest.raises(lg.DataError, match=message):
        lg.bias(WEIBULL, scheme)


@pytest.mark.parametrize(
    ("model", "scheme", "fixed"),
    [
        (WEIBULL, lg.TypeII(20, 8), {}),
        (lg.normal(1e6, 2), lg.TypeI(40, 1e6 + 1), {}),
        (lg.gamma(2, 3), lg.Progressive([3] * 9), {"scale": 3}),
    ],
    ids=str,
)
def test_many_biases_take_few_evaluations(model, scheme, fixed, monkeypatch):
    thetas = lg.fit_many(
        model.family, scheme, lg.simulate(model, scheme, 3000, 1), fixed=fixed
    ).theta
    thetas[0], calls = np.nan, []
    monkeypatch.setattr(biases, "bias", lambda *given: calls.append(1) or lg.bias(*given))
    found = biases.biases(model.family, thetas, scheme, fixed)
    assert np.isnan(found).any(axis=1).tolist() == [True] + [False] * 2999
    assert len(calls) < 600
    for row in (*range(1, 30), *np.nanargmax(thetas, axis=0), *np.nanargmin(thetas, axis=0)):
        want = dict.fromkeys(model.params, 0) | lg.bias(model.family(*thetas[row]), scheme, fixed)
        assert found[row] == pytest.approx(list(want.values()), rel=1e-6, abs=1e-8)


def test_many_biases_where_some_do_not_exist():
    thetas = np.array([[shape, 1, 0] for shape in np.linspace(2.8, 4, 110)])
    thetas[:, 1:] += np.random.default_rng(0).random((110, 2))
    found = biases.biases(lg.weibull3, thetas, lg.Complete(50), {})
    assert (np.isnan(found) == (thetas[:, :1] <= 3)).all()
