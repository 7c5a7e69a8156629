from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, special, stats

import lifegen as lg
from lifegen.models.quantities import Quantity
from support import every_scheme, real_sample, simulated_samples, user_family

INF = np.inf
DROP = stats.chi2.ppf(0.95, 1) / 2
# Each family in SciPy, by its first parameter and a scale.
SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "birnbaum_saunders": lambda shape, scale: stats.fatiguelife(shape, scale=scale),
}


def scipy_loglik(distribution, sample):
    lower, upper = sample.lower, sample.upper
    with np.errstate(all="ignore"):
        censored = np.log(distribution.sf(lower) - distribution.sf(upper))
        logs = np.where(lower == upper, distribution.logpdf(lower), censored)
    return sample.count @ (logs - (0 if sample.entry is None else distribution.logsf(sample.entry)))


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("weibull", "genfan"),
        ("weibull", "capacitor_170c_200v"),
        ("gamma", "aids_cohort"),
        ("birnbaum_saunders", "cracks"),
    ],
)
def test_profile_bounds_match_a_root_search_in_scipy(name, data):
    sample, make = real_sample(data), SCIPY[name]
    fit = lg.fit(name, sample)
    (shape, scale), time = fit.params.values(), fit.model.ppf(0.2)
    # For each target, the distribution that has the value v, given one free number.
    members = {
        "shape": lambda v, a: make(v, scale * a),
        "scale": lambda v, a: make(shape * a, v),
        lg.Quantile(0.1): lambda v, a: make(shape * a, v / make(shape * a, 1).ppf(0.1)),
        lg.Survival(time): lambda v, a: make(shape * a, time / make(shape * a, 1).isf(v)),
        lg.Mean(): lambda v, a: make(shape * a, v / make(shape * a, 1).mean()),
    }
    for row, member in zip(fit.intervals(list(members)), members.values(), strict=True):

        def excess(value, member=member):
            def loss(log_a):
                return min(-scipy_loglik(member(value, np.exp(log_a)), sample), 1e9)

            return fit.loglik + optimize.minimize_scalar(loss, (-0.05, 0.05)).fun - DROP

        for bound, way in ((row.low, -1), (row.high, 1)):
            assert excess(bound * (1 - way * 1e-6)) < 0 < excess(bound * (1 + way * 1e-6))


@pytest.mark.parametrize(
    ("name", "data"), [("weibull3", "bearings"), ("burr12", "bearings"), ("rayleigh2", "bearings")]
)
def test_profile_bounds_agree_with_refits(name, data):
    family = lg.family(name) if name in lg.families() else user_family(name)
    fit, checked = lg.fit(family, real_sample(data)), 0
    for row in fit.intervals(level=0.5):
        for bound in {row.low, row.high} - {0, INF, -INF, 17.88}:
            fall = fit.loglik - lg.fit(family, fit.sample, fixed={row.name: bound}).loglik
            assert fall == pytest.approx(stats.chi2.ppf(0.5, 1) / 2, abs=1e-6)
            checked += 1
    assert checked >= 4


def test_bounds_that_do_not_exist():
    """The Gompertz tends to the exponential, which fits the fans about as well."""
    times = np.array([3, 7, 12, 20, 26, 41, 50, 77.0])
    fit = lg.fit("gompertz", lg.Sample(times, times))
    assert fit.loglik - lg.fit("exponential", fit.sample).loglik < DROP
    assert fit.interval("shape")[1] == fit.interval("scale")[1] == INF
    assert "inf" in str(fit.intervals())
    heavy = lg.fit("loglogistic", real_sample("genfan"))
    assert heavy.interval("shape")[0] < 1
    assert heavy.interval(lg.Mean())[1] == INF


def test_a_bound_whose_other_parameter_is_at_a_limit():
    """As both parameters grow, the Birnbaum-Saunders tends to a Levy law with half its mass."""
    sample = lg.TypeI(30, 22).sample([5.1, 9.4, 13.0, 17.7, 21.2])
    fit = lg.fit("birnbaum_saunders", sample)
    high = fit.interval(lg.Survival(84))[1]

    def fall(shape):
        member = stats.fatiguelife(shape, scale=84 / stats.fatiguelife(shape).isf(high))
        return fit.loglik - scipy_loglik(member, sample)

    assert fall(1e4) == pytest.approx(DROP, abs=1e-5)
    assert min(map(fall, [0.5, 1, 2, 4, 10, 100])) > DROP


@dataclass(frozen=True)
class Disguised(Quantity):
    """A user's own quantity, which the core can only call."""

    inner: Quantity

    def value(self, model):
        return self.inner.value(model)

    def gradient(self, model):
        return self.inner.gradient(model)


@pytest.mark.parametrize("name", ["weibull", "gamma", "lognormal", "sev", "rayleigh2", "weibull3"])
def test_a_users_quantity_gets_the_same_bounds(name):
    """This also checks the core's quick mean against the adaptive quadrature."""
    fit = lg.fit(name, real_sample("bearings"))
    for quantity in (lg.Quantile(0.3), lg.Survival(60), lg.Mean()):
        assert fit.interval(Disguised(quantity)) == pytest.approx(fit.interval(quantity), rel=1e-7)


def test_an_error_in_a_users_quantity_reaches_the_user():
    fit = lg.fit("weibull", real_sample("bearings"))

    class Fragile(Disguised):
        def value(self, model):
            return {fit.theta: 1.0}[model.theta]

    with pytest.raises(KeyError):
        fit.interval(Fragile(lg.Mean()))


@pytest.fixture(scope="module")
def makeham_fits():
    """One whose constant hazard is estimated at 0, and one where it is a little above."""
    family = lg.define(
        "makeham",
        cumulative_hazard="c*x + a*(exp(b*x) - 1)/b",
        support=["0", "inf"],
        parameters={"a": "positive", "b": "positive", "c": "nonnegative"},
    )
    samples = simulated_samples(family(1e-3, 0.08, 0), lg.Complete(40), 12, seed=1)
    fits = [lg.fit(family, sample) for sample in samples]
    return [next(fit for fit in fits if bool(fit.on_edge) == edge) for edge in (True, False)]


@pytest.mark.parametrize("which", [0, 1], ids=["at 0", "above 0"])
def test_the_region_of_a_nonnegative_parameter_reaches_zero(makeham_fits, which):
    fit = makeham_fits[which]
    *rows, b10 = fit.intervals(["a", "b", "c", lg.Quantile(0.1)])
    assert rows[2].low == 0 < rows[2].high
    for row in rows:
        for bound in {row.low, row.high} - {0}:
            held = lg.fit(fit.family, fit.sample, fixed={row.name: bound})
            assert fit.loglik - held.loglik == pytest.approx(DROP, abs=1e-6)
    times, hazard = fit.sample.lower, -np.log(0.9)

    def loss(free, time):
        b, c = free[0] / 100, free[1] * hazard / time
        a = (hazard - c * time) * b / np.expm1(b * time)
        return (c * times + a * np.expm1(b * times) / b - np.log(c + a * np.exp(b * times))).sum()

    for time in (b10.low, b10.high):
        box = (1, 30), (0, 0.999)
        start = optimize.brute(loss, box, (time,), finish=None)
        best = optimize.minimize(loss, start, (time,), "SLSQP", bounds=box, tol=1e-12)
        assert fit.loglik + best.fun == pytest.approx(DROP, abs=1e-5)


@pytest.mark.parametrize("method", ["wald", "calibrated", "bootstrap"])
def test_an_estimate_of_zero_has_every_interval(makeham_fits, method):
    fit = makeham_fits[0]
    table = fit.intervals(["c", "b", lg.Quantile(0.5), lg.Mean()], 0.9, method, size=199)
    assert table[0].low == 0 < table[0].high < 0.01
    assert "c is on the end of its range" in table.notes[0]
    for row, plain in zip(
        table[1:], fit.intervals(["b", lg.Quantile(0.5), lg.Mean()], 0.9), strict=True
    ):
        assert np.isfinite(row.se)
        assert (row.low, row.high) == pytest.approx((plain.low, plain.high), rel=0.2)


def test_a_share_whose_estimate_is_the_end_of_its_range():
    scheme, family = lg.TypeI(30, 14), lg.limited("weibull")
    sample = scheme.sample([1.1, 2.9, 4.2, 5.5, 6.9, 8.1, 9.5, 10.6, 11.8, 12.9, 13.8])
    fit = lg.fit(family, sample)
    assert fit.on_edge == ("share",)
    shape, scale, share = table = fit.intervals()
    assert share.high == 1
    assert "share is on the end of its range" in str(table)
    assert fit.interval("share", method="wald") == (share.low, 1)
    assert np.isfinite(fit.interval(lg.Quantile(0.1), method="wald")).all()
    for name, bound in (("share", share.low), ("shape", shape.high), ("scale", scale.low)):
        held = lg.fit(family, sample, fixed={name: bound})
        assert fit.loglik - held.loglik == pytest.approx(DROP, abs=1e-6)
        assert held.params["share"] < 1  # so the ridge has left the end
    low, high = fit.interval("share", 0.8, "calibrated", size=199)
    assert (low, high) == (pytest.approx(fit.interval("share", 0.8)[0], rel=0.2), 1)


def test_few_failures_get_a_note():
    few, many = (lg.fit("gamma", real_sample(name)) for name in ("genfan", "bearings"))
    (note,) = few.intervals().notes
    assert "12 failures" in note
    assert "'calibrated'" in note
    assert str(few.intervals()).endswith(note)
    assert not many.intervals().notes
    assert not few.intervals(["shape"], method="calibrated", size=39).notes


def test_a_threshold_keeps_the_spike_out_and_may_run_off_to_a_limit():
    fit = lg.fit("weibull3", real_sample("bearings"))
    assert fit.interval("loc", 0.99)[1] == 17.88
    assert np.isfinite([row[1:] for row in fit.intervals(["scale", lg.Quantile(0.1)], 0.99)]).all()
    times = lg.weibull3(6, 2, 1).ppf((np.arange(40) + 0.5) / 40)
    fit = lg.fit("weibull3", lg.Sample(times, times))
    assert fit.loglik - lg.fit("sev", fit.sample).loglik < DROP
    assert (fit.interval("loc")[0], fit.interval("shape")[1]) == (-INF, INF)


def test_a_far_bound_is_still_found():
    fit = lg.fit("weibull", lg.Sample([37, 900], [37, INF], [1, 4000]))
    high = fit.interval("scale")[1]
    assert 1e100 < high < INF
    assert fit.loglik - lg.fit(
        "weibull", fit.sample, fixed={"scale": high}
    ).loglik == pytest.approx(DROP)


def test_the_double_rayleighs_region_spans_its_peaks():
    times = lg.double_rayleigh(0, 1).ppf(np.random.default_rng(4).random(12))
    fit = lg.fit("double_rayleigh", lg.Sample(times, times))
    locs = np.linspace(-2, 2, 1500)
    loc, scale = np.meshgrid(locs, np.linspace(0.4, 2.5, 700))
    gaps = np.abs(times - locs[:, None])  # the pdf is gap/(2 scale²) exp(-gap²/(2 scale²))
    loglik = np.log(gaps).sum(axis=1) - 12 * np.log(2 * scale**2)
    inside = loglik - (gaps**2).sum(axis=1) / (2 * scale**2) > fit.loglik - DROP
    assert ((times > loc[inside].min()) & (times < loc[inside].max())).any()
    b10 = loc + scale * lg.double_rayleigh(0, 1).ppf(0.1)
    for target, values in (
        ("loc", loc),
        (lg.Mean(), loc),
        ("scale", scale),
        (lg.Quantile(0.1), b10),
    ):
        assert fit.interval(target) == pytest.approx(
            (values[inside].min(), values[inside].max()), abs=0.01
        )


def test_survival_below_an_estimated_threshold():
    fit = lg.fit("rayleigh2", real_sample("bearings"))
    low, high = fit.interval(lg.Survival(5))
    assert (fit.model.sf(5), high) == (1, 1)
    assert fit.interval(lg.Quantile(1 - low))[0] == pytest.approx(5, rel=1e-5)


def test_an_end_of_the_support_has_an_exponential_fall():
    times = np.array([3.2, 2.1, 9.0, 4.4, 2.7])
    fit = lg.fit(user_family("pareto"), lg.Sample(times, times), fixed={"alpha": 2})
    assert fit.interval("minimum", side="lower") == pytest.approx((2.1 * 0.05 ** (1 / 10), INF))
    # With alpha known, the median is a multiple of the minimum, and shares its uncertainty.
    low, high = fit.interval(lg.Quantile(0.5))
    assert (low, high) == pytest.approx(2.1 * 2**0.5 * np.exp([-DROP / 10, 0]), rel=1e-3)
    with pytest.raises(lg.DataError, match="no standard error"):
        fit.interval("minimum", method="wald")


def test_wald_intervals_respect_bounds():
    fit, z = lg.fit("weibull", real_sample("genfan")), stats.norm.ppf(0.975)
    ratio = np.exp(z * fit.se["scale"] / fit.params["scale"])
    assert fit.interval("scale", method="wald") == pytest.approx(
        fit.params["scale"] * ratio ** np.array([-1, 1])
    )
    (row,) = fit.intervals([lg.Survival(50)], method="wald")
    half = z * row.se / row.estimate / (1 - row.estimate)
    assert (row.low, row.high) == pytest.approx(
        special.expit(special.logit(row.estimate) + np.array([-half, half]))
    )
    normal = lg.fit("normal", real_sample("bearings"))
    assert normal.interval("loc", method="wald")[1] == pytest.approx(
        normal.params["loc"] + z * normal.se["loc"]
    )


@pytest.mark.parametrize("method", ["likelihood", "wald", "pivot", "bootstrap", "calibrated"])
def test_one_side_is_half_of_two(method):
    fit = lg.fit("weibull", real_sample("capacitor_170c_200v"))
    low, high = fit.interval(lg.Quantile(0.1), 0.9, method)
    assert fit.interval(lg.Quantile(0.1), 0.95, method, "lower") == pytest.approx((low, INF))
    assert fit.interval(lg.Quantile(0.1), 0.95, method, "upper") == pytest.approx((0, high))
    held = lg.fit("weibull", fit.sample, fixed={"shape": 2})
    assert held.interval("shape", method=method) == (2, 2)


def test_pivots_give_the_textbook_exact_intervals():
    times = np.array([4.1, 5.0, 6.3, 7.7, 8.1, 9.9])
    settings = {"method": "pivot", "size": 400_000}
    fit = lg.fit("normal", lg.Complete(6).sample(times))
    assert fit.interval("loc", **settings) == pytest.approx(
        stats.ttest_1samp(times, 0).confidence_interval(), rel=4e-3
    )
    squares = ((times - times.mean()) ** 2).sum()
    assert fit.interval("scale", **settings) == pytest.approx(
        np.sqrt(squares / stats.chi2.ppf([0.975, 0.025], 5)), rel=0.01
    )
    fit = lg.fit("exponential", lg.Progressive([2, 0, 1, 0, 0, 3]).sample(times))
    exact = 12 * fit.params["scale"] / stats.chi2.ppf([0.975, 0.025], 12)
    assert fit.interval(lg.Survival(3), **settings) == pytest.approx(np.exp(-3 / exact), rel=5e-3)


@pytest.mark.parametrize(
    "scheme",
    [lg.TypeII(10, 3), lg.MultiplyTypeII(12, [2, 5, 6]), lg.Progressive([4, 0, 3])],
    ids=str,
)
@pytest.mark.wide
def test_pivots_cover_exactly_with_three_failures(scheme):
    model, runs = lg.weibull(1.5, 100), 1500
    targets, truth = (
        ["shape", lg.Quantile(0.1), lg.Survival(60)],
        [1.5, model.ppf(0.1), model.sf(60)],
    )
    covered = np.zeros(3)
    for seed, sample in enumerate(simulated_samples(model, scheme, runs, seed=10**6)):
        rows = lg.fit("weibull", sample).intervals(targets, 0.8, "pivot", size=199, seed=seed)
        covered += [row.low <= value <= row.high for row, value in zip(rows, truth, strict=True)]
    assert covered / runs == pytest.approx([0.8] * 3, abs=3.5 * np.sqrt(0.16 / runs))


def test_the_bootstrap_of_an_exponential_against_its_gamma_law():
    fit = lg.fit("exponential", lg.TypeII(9, 4).sample([1, 2, 4, 7]))
    law, z = stats.gamma(4, scale=fit.params["scale"] / 4), stats.norm.ppf([0.025, 0.975])
    want = law.ppf(stats.norm.cdf(2 * stats.norm.ppf(law.cdf(fit.params["scale"])) + z))
    assert fit.interval("scale", method="bootstrap", size=200_000) == pytest.approx(want, rel=0.015)


@pytest.mark.parametrize("data", ["genfan", "cracks", "turbine", "aids_cohort", "nh4", "bearings"])
def test_the_bootstrap_repeats_each_kind_of_censoring(data):
    """If it does, its spread is that which the observed information gives."""
    from lifegen.inference.experiments import refits

    fit = lg.fit("lognormal", real_sample(data))
    spread = stats.iqr(refits(fit.fitted(), 2000, 1, None).theta, axis=0, scale="normal")
    np.testing.assert_allclose(spread, list(fit.se.values()), rtol=0.15)
    one, two = (
        fit.interval("sigma", method="bootstrap", size=1200, n_jobs=jobs) for jobs in (1, 2)
    )
    assert one == two


@pytest.mark.filterwarnings("ignore:.*had no estimate")
@pytest.mark.parametrize("scheme", every_scheme(lg.rayleigh(3)), ids=str)
def test_the_bootstrap_runs_under_every_scheme(scheme):
    (sample,) = simulated_samples(lg.rayleigh(3), scheme, 1, seed=2)
    fit = lg.fit("rayleigh", sample)
    assert fit.interval(lg.Mean(), method="bootstrap") == pytest.approx(
        fit.interval(lg.Mean()), rel=0.3
    )


def test_lost_replicates_are_not_hidden():
    fit = lg.fit("exponential", lg.TypeI(5, 1).sample([0.5]))
    with pytest.warns(RuntimeWarning, match="had no estimate"):
        fit.interval("scale", method="bootstrap")


def test_weibayes():
    sample = lg.Sample.right_censored([500, 750], False, [12, 3])
    bound = ((12 * 500**2 + 3 * 750**2) / -np.log(0.1)) ** 0.5
    assert lg.weibayes("weibull", sample, {"shape": 2}, 0.9) == pytest.approx(
        (bound, INF), rel=1e-12
    )
    low, high = lg.weibayes("lognormal", sample, {"sigma": 0.5})
    assert (sample.count @ lg.lognormal(low, 0.5).logsf([500, 750]), high) == pytest.approx(
        (np.log(0.05), INF)
    )
    with pytest.raises(lg.DataError, match="Fix all but one"):
        lg.weibayes("weibull", sample)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("weibull", {"method": "pivot"}, "exact only for"),
        ("gamma", {"method": "pivot"}, "no `standardized`"),
        ("weibull", {"level": 95}, "not a percentage"),
        ("weibull", {"method": "bootstrap", "size": 10}, "39 or more"),
        ("weibull", {"side": "left"}, "'lower'"),
    ],
)
def test_refusals(name, arguments, message):
    with pytest.raises(lg.DataError, match=message):
        lg.fit(name, real_sample("genfan")).interval("shape", **arguments)
