"""The stand-ins for very many rows, against sums over all of them."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import lifegen as lg
from lifegen.core.likelihood.sketch import Condensed
from lifegen.estimation import sample_likelihood
from lifegen.estimation.sample_likelihood import SampleLikelihood
from lifegen.inference.misfit import misfit

ROWS = 100_000
MIXED = lg.mixture("weibull", "weibull")(1.2, 20, 4, 150, 0.3)


def censored(model, share, seed=0, rows=ROWS):
    rng = np.random.default_rng(seed)
    lives, ends = model.ppf(rng.random(rows)), rng.random(rows)
    ends *= np.quantile(lives / ends, 1 - share) if share else np.inf
    return lg.Sample.right_censored(np.minimum(lives, ends), lives <= ends)


def assert_is_the_peak(fit):
    """A Newton step on all the rows moves nothing, and their sum is the one that is given."""
    terms = fit.family.kernels.loglik(fit.sample.data, fit.theta)
    step = fit.cov @ terms[1 : 1 + len(fit.theta)]
    assert np.abs(step / np.sqrt(fit.cov.diagonal())).max() < 2e-6
    assert fit.loglik == pytest.approx(terms[0], rel=1e-11, abs=1e-6)


def on_all_rows(monkeypatch):
    monkeypatch.setattr(sample_likelihood, "can_condense", lambda data: False)


@pytest.mark.parametrize("shape", [0.1, 0.3, 1, 3, 50, 400])
@pytest.mark.parametrize("share", [0.25, 0.6, 0.95])
def test_condensed_survivors_give_the_peak_of_all(shape, share):
    fit = lg.fit("gamma", sample := censored(lg.gamma(shape, 10), share))
    assert_is_the_peak(fit)
    theirs, failed = stats.gamma(fit.theta[0], scale=fit.theta[1]), sample.upper < np.inf
    loglik = theirs.logpdf(sample.lower[failed]).sum() + theirs.logsf(sample.lower[~failed]).sum()
    assert fit.loglik == pytest.approx(loglik, rel=1e-10, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "truth", "share"),
    [
        ("weibull3", lg.weibull3(2.5, 100, 20), 0.5),
        ("weibull3", lg.weibull3(1.2, 100, 1e4), 0),
        ("weibull3", lg.weibull(1.5, 100), 0.3),
        ("rayleigh2", lg.lognormal(4, 0.8), 0.8),
        ("gev", lg.gev(100, 10, -0.3), 0),
        ("gev", lg.weibull(1.5, 100), 0.5),
        ("generalized_gamma", lg.lognormal(4, 0.8), 0.5),
        ("burr12", lg.burr12(2, 3, 100), 0.5),
        (MIXED.family, MIXED, 0.1),
    ],
    ids=str,
)
def test_a_search_on_the_fine_rule_ends_at_the_peak_of_all(family, truth, share):
    fit = lg.fit(family, sample := censored(truth, share))
    assert_is_the_peak(fit)
    if truth.family == fit.family:
        near = SampleLikelihood(fit.family, sample, fit.family.held({})).climb(truth.theta)
        assert fit.loglik > near.loglik - 1e-6


@pytest.mark.parametrize(("family", "limit"), [("lomax", "exponential"), ("burr12", "weibull")])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_limit_has_the_height_of_all_rows(family, limit, share, monkeypatch):
    sample = censored(lg.gompertz(0.7, 120), share)
    fit = lg.fit(family, sample, limit=True)
    assert fit.loglik == pytest.approx(lg.fit(limit, sample).loglik, abs=1e-3)
    assert fit.loglik == pytest.approx(fit.family.kernels.loglik(sample.data, fit.theta)[0], 1e-14)
    on_all_rows(monkeypatch)
    assert fit.limits == lg.fit(family, sample, limit=True).limits != {}


@pytest.mark.slow
def test_a_threshold_still_runs_into_the_first_failure():
    with pytest.raises(lg.NoMaximumError, match=r"unbounded.*the first failure"):
        lg.fit("weibull3", censored(lg.weibull3(0.6, 100, 5), 0.2))


@pytest.mark.parametrize("offset", [0, -100, 1e6])
def test_the_fine_rule_sums_every_kind_of_row(offset):
    rng = np.random.default_rng(1)
    times, kinds = rng.normal(100, 10, 2 * ROWS) + offset, rng.integers(4, size=2 * ROWS)
    lower = np.where(kinds == 2, -np.inf, times)
    upper = np.where(kinds == 1, np.inf, times + (kinds == 3))
    entry = np.where(kinds == 2, -np.inf, times - rng.uniform(0, 30, 2 * ROWS))
    data = lg.Sample(lower, upper, rng.uniform(0.5, 2, 2 * ROWS), entry).data
    kernels, theta = lg.logistic.kernels, (103 + offset, 7)
    expected = kernels.loglik(data, theta)
    assert kernels.loglik(Condensed(data), theta) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("truth", [lg.double_rayleigh(100, 20), lg.weibull(1.5, 100)], ids=str)
def test_no_gap_near_a_corner_is_higher(truth, weighted):
    sample = censored(truth, 0, rows=21_000)
    times, count = sample.lower, np.random.default_rng(2).integers(1, 2 + 2 * weighted, len(sample))
    fit = lg.fit("double_rayleigh", lg.Sample(times, times, count if weighted else None))
    assert_is_the_peak(fit)

    def profile(loc):
        variance, n = count @ (times - loc) ** 2 / (2 * count.sum()), count.sum()
        return count @ np.log(np.abs(times - loc)) - n * (math.log(2 * variance) + 1)

    edges = np.sort(times)
    at = np.searchsorted(edges, fit.params["loc"])
    assert fit.loglik == pytest.approx(profile(fit.params["loc"]), abs=1e-6)
    middles = (edges[at - 600 : at + 600] + edges[at - 599 : at + 601]) / 2
    assert fit.loglik >= max(map(profile, middles))


@pytest.mark.parametrize(
    ("truth", "share"),
    [(lg.weibull(1.5, 100), 0.5), (lg.weibull3(1.6, 100, 50), 0.5), (MIXED, 0)],
    ids=str,
)
def test_bounds_from_condensed_rows_are_those_of_all(truth, share, monkeypatch):
    fit = lg.fit(truth.family, censored(truth, share))
    targets = [fit.family.parameters[-1], lg.Quantile(0.1)]
    found = fit.intervals(targets)
    on_all_rows(monkeypatch)
    for row, expected in zip(found, fit.intervals(targets), strict=True):
        assert row[3:] == pytest.approx(expected[3:], rel=0, abs=1e-5 * row.se)


def test_a_bound_from_condensed_rows_is_on_scipys_profile():
    fit = lg.fit("weibull", sample := censored(lg.weibull(1.5, 100), 0.5))
    times, failed = sample.lower, sample.upper < np.inf

    def fall(shape):
        rate = failed.sum() / (times**shape).sum()
        loglik = failed.sum() * (math.log(shape * rate) - 1)
        return fit.loglik - loglik - (shape - 1) * np.log(times[failed]).sum() - 1.920729410347062

    expected = [optimize.brentq(fall, fit.theta[0], end, xtol=1e-13) for end in (1, 2)]
    assert fit.interval("shape") == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("kind", ["right", "late", "inspected"])
@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_an_interpolated_hazard_gives_the_same_misfit(family, kind, monkeypatch):
    sample = censored(lg.weibull(1.1, 100), 0.4, rows=60_000)
    lower, upper, entry = sample.lower, sample.upper, None
    if kind == "late":
        entry = np.where(lower > 30, 30.0, -np.inf)
    if kind == "inspected":
        lower, upper = np.floor(lower / 7) * 7, np.ceil(upper / 7) * 7
        lower[lower == 0] = -np.inf
    found, expected = (lg.fit(family, lg.Sample(lower, upper, entry=entry)) for _ in range(2))
    found = misfit(found)
    monkeypatch.setattr("lifegen.inference.misfit._KNOTS", math.inf)
    expected = misfit(expected)
    assert found[1:] == pytest.approx(expected[1:], rel=1e-4)
    assert found.p_value == pytest.approx(expected.p_value, rel=1e-2)


def test_a_ranking_prints_the_figures_of_all_rows():
    ranking = lg.compare(sample := censored(MIXED, 0.1))
    assert ranking.best.family == MIXED.family
    for fit in (*ranking, *ranking.unranked):
        exact = fit.family.kernels.loglik(sample.data, fit.theta)[0]
        assert fit.loglik == pytest.approx(exact, rel=1e-11), fit.family.name


def test_a_ranking_shows_its_progress_when_asked(monkeypatch):
    shown = []
    monkeypatch.setattr("tqdm.tqdm", lambda steps, label, *_, **__: shown.append(label) or steps)
    lg.compare(sample := censored(MIXED, 0, rows=30))
    assert not shown
    lg.compare(sample, progress=True)
    assert shown == ["compare", "compare"]
