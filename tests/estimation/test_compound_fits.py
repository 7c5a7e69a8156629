"""Fits of compound families: the highest proper peak, in a fixed order, with honest notes."""

import pickle

import numpy as np
import pytest

import lifegen as lg
from support import data_file, real_sample, reference, simulated_samples

MIXTURE, COMPETING = "mixture(weibull, weibull)", "competing(weibull, weibull)"


@pytest.mark.parametrize("unit", [1, 1e-5, 1e7])
@pytest.mark.parametrize("case", reference("compound"), ids=lambda case: case["data"])
def test_the_reference_fits(case, unit):
    sample = real_sample(case["data"], unit)
    fit = lg.fit(getattr(lg, case["kind"])(*case["families"]), sample)
    assert fit.loglik + sample.failures * np.log(unit) == pytest.approx(case["loglik"], abs=1e-6)
    assert fit.model.cdf(np.multiply(case["times"], unit)) == pytest.approx(case["cdf"], rel=1e-6)
    swapped = case["kind"] == "mixture"  # the lognormal could also be the late part
    assert ["second peak" in note for note in fit.notes] == [True] * swapped


@pytest.mark.parametrize(
    "scheme", [lg.TypeI(150, 130), lg.Inspection(400, [5, 10, 20, 40, 60, 80, 100, 130])], ids=str
)
@pytest.mark.parametrize(
    ("name", "theta"),
    [
        (MIXTURE, (5, 100, 1.5, 15, 0.7)),
        (MIXTURE, (0.8, 60, 9, 60, 0.6)),
        (COMPETING, (6, 100, 0.6, 400)),
        ("limited(lognormal)", (3, 0.7, 0.2)),
    ],
)
def test_no_climb_from_the_truth_is_higher_and_batches_agree(name, theta, scheme):
    model = lg.family(name)(*theta)
    samples = simulated_samples(model, scheme, 8, seed=1)
    fits = lg.fit_many(name, None, samples)
    for sample, found, loglik in zip(samples, fits.theta, fits.loglik, strict=True):
        status, _, _, reached, _ = model.family.kernels.mle(sample.data, None, theta, local=True)
        assert status or loglik > reached - 1e-6
        if np.isfinite(loglik):
            assert lg.fit(name, sample).theta == pytest.approx(found)
        else:  # a narrow part can lie within two gaps between inspections
            assert isinstance(scheme, lg.Inspection)
            with pytest.raises(lg.NoMaximumError, match="only levels off"):
                lg.fit(name, sample)
    if name == COMPETING:
        assert (fits.params["shape_1"] < fits.params["shape_2"])[fits.ok].all()
    if name == MIXTURE:
        medians = fits.theta[fits.ok, 1:4:2] * np.log(2) ** (1 / fits.theta[fits.ok, 0:3:2])
        assert (medians[:, 0] < medians[:, 1]).all()


@pytest.mark.parametrize("name", [MIXTURE, COMPETING])
def test_one_population_is_never_passed_off_as_two(name):
    told = 0
    for sample in simulated_samples(lg.weibull(2, 100), lg.Complete(60), 30, seed=2):
        try:
            said = str(lg.fit(name, sample))
        except lg.NoMaximumError as error:
            said = str(error)
        told += "cannot tell the parts apart" in said
    assert told >= 28


def test_a_spike_is_set_aside():
    rng = np.random.default_rng(3)
    times = np.concatenate([10 * rng.weibull(2, 12), 60 * rng.weibull(3, 12)])
    times = np.append(times, [150, 150.0000001])
    fit = lg.fit(MIXTURE, sample := lg.Sample(times, times))
    spike = fit.family.kernels.mle(sample.data, None, [1, 30, 2e9, 150.00000007, 0.9], local=True)
    assert spike[3] > fit.loglik + 10
    assert max(fit.params["shape_1"], fit.params["shape_2"]) < 10


def test_a_mixture_whose_second_part_never_fails_says_so():
    with pytest.raises(lg.NoMaximumError, match="use a limited population"):
        lg.fit(MIXTURE, real_sample("circuits"))


def test_a_part_that_rests_on_a_few_late_failures_is_flagged():
    model, rng = lg.limited("weibull")(1.3, 170, 0.12), np.random.default_rng(1)
    lives, ages = np.ceil([model.ppf(rng.random(13_645)), rng.uniform(0, 1100, 13_645)])
    fit = lg.fit(MIXTURE, lg.Sample.right_censored(np.minimum(lives, ages), lives <= ages))
    assert "say little about shape_2, scale_2" in str(fit)


def test_a_large_sample_is_polished_on_all_its_rows():
    model, rng = lg.family(MIXTURE)(0.9, 5, 4, 100, 0.02), np.random.default_rng(4)
    lives, ages = model.ppf(rng.random(30_000)), rng.uniform(0, 150, 30_000)
    fit = lg.fit(MIXTURE, lg.Sample.right_censored(np.minimum(lives, ages), lives <= ages))
    score = fit.family.kernels.loglik(fit.sample.data, fit.theta)[1:6]
    assert score @ fit.cov @ score < 1e-10
    assert (np.abs(np.subtract(fit.theta, model.theta)) < 4 * np.sqrt(fit.cov.diagonal())).all()


def test_fixed_values_keep_their_part():
    sample = real_sample("bathtub")
    free = lg.fit(COMPETING, sample)
    held = lg.fit(COMPETING, sample, fixed={"shape_1": free.params["shape_2"]})
    assert held.theta == pytest.approx(free.theta[2:] + free.theta[:2], rel=1e-6)
    share = lg.fit("limited(weibull)", real_sample("circuits"), fixed={"share": 0.01})
    assert (share.params["share"], share.se["share"]) == (0.01, 0)


def test_with_no_sign_of_immune_units_the_share_is_one():
    sample = real_sample("bearings")
    fit, alone = lg.fit("limited(weibull)", sample), lg.fit("weibull", sample)
    assert (fit.theta, fit.on_edge) == (pytest.approx((*alone.theta, 1)), ("share",))
    assert "cannot tell a limited population apart" in str(fit)
    low, high = fit.interval("share")
    assert (high, -23 * np.log(low)) == (1, pytest.approx(1.92, abs=0.6))
    assert fit.plot("contour", parameters=["shape", "share"]).get_ylim()[1] == 1
    assert fit.interval("shape") == pytest.approx(alone.interval("shape"), rel=1e-4)


def test_bad_data_get_the_usual_errors():
    for name in (MIXTURE, "limited(weibull)"):
        with pytest.raises(lg.NoMaximumError, match="no failures"):
            lg.fit(name, lg.Sample([5, 6], [np.inf] * 2))
        with pytest.raises(lg.DataError, match=r"row 1 .* outside the support"):
            lg.fit(name, lg.Sample([5, -6, 7, 9, 12], [5, -6, 7, 9, 12]))
        with pytest.raises(lg.NoMaximumError):
            lg.fit(name, lg.Sample([5, 5], [5, 5]))
        batch = lg.Batch([[np.nan, 1], [5, 6]], [[1, 1], [np.inf] * 2])
        statuses = lg.fit_many(name, None, batch).status.tolist()
        assert statuses == [lg.Status.INVALID, lg.Status.NO_FAILURES]


def test_intervals_plots_saving_and_the_command(cli, tmp_path):
    fit = lg.fit("limited(weibull)", real_sample("circuits"))
    for bound in fit.interval("share"):
        held = lg.fit(fit.family, fit.sample, fixed={"share": bound})
        assert fit.loglik - held.loglik == pytest.approx(1.920729, abs=1e-4)
    drawn = fit.interval("share", method="bootstrap", size=199)
    assert drawn == pytest.approx(fit.interval("share"), rel=0.15)
    assert fit.interval(lg.Quantile(0.006))[1] == np.inf
    for kind in ("probability", "survival", "hazard"):
        assert np.isfinite(fit.plot(kind).get_xlim()).all()
    weak = lg.fit(fit.family, real_sample("genfan"))
    weak.save(tmp_path / "fit.json")
    assert weak.notes
    assert str(lg.load(tmp_path / "fit.json")) == str(pickle.loads(pickle.dumps(weak))) == str(weak)
    status, out, _ = cli("fit", "limited(weibull)", data_file("circuits"))
    assert (status, "0.00674445" in out) == (0, True)
