"""Known failure modes and their system, against SciPy."""

import json
import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifegen as lg

FAMILIES = {"seal": "gamma", "wear": "weibull"}


def observed(n=60, seed=1):
    rng = np.random.default_rng(seed)
    lives = [rng.gamma(0.8, 3000, n), 1000 * rng.weibull(4, n), rng.uniform(500, 1500, n)]
    return np.min(lives, axis=0), np.array(["seal", "wear", ""])[np.argmin(lives, axis=0)]


TIMES, LABELS = observed()
SAMPLE = lg.Sample.right_censored(TIMES, LABELS != "")


@pytest.fixture(scope="module")
def modes():
    return lg.fit_modes(FAMILIES, SAMPLE, LABELS)


def frozen(theta):
    return stats.gamma(theta[0], scale=theta[1]), stats.weibull_min(theta[2], scale=theta[3])


def survival(theta, t):
    return np.prod([life.sf(t) for life in frozen(theta)], axis=0)


def test_each_mode_is_censored_by_the_others(modes):
    for name, family in FAMILIES.items():
        want = lg.fit(family, lg.Sample.right_censored(TIMES, name == LABELS))
        assert modes[name].theta == pytest.approx(want.theta)
    theta = modes["seal"].theta + modes["wear"].theta
    assert modes.sf([300, 900]) == pytest.approx(survival(theta, [300, 900]))
    assert survival(theta, modes.ppf([1e-6, 0.1, 0.9])) == pytest.approx([1 - 1e-6, 0.9, 0.1])
    mean = integrate.quad(lambda t: survival(theta, t), 0, 4000)[0]
    assert modes.mean() == pytest.approx(mean, rel=1e-8)
    assert pickle.loads(pickle.dumps(modes)).mean() == modes.mean()


def test_likelihood_bounds_are_where_the_joint_profile_has_fallen(modes):
    def fall(t, share):
        def loss(logs):
            gamma_shape, gamma_scale, shape = np.exp(logs)
            left = stats.gamma.logsf(t, gamma_shape, scale=gamma_scale) - np.log(share)
            if left <= 0:
                return 1e9
            thetas = (gamma_shape, gamma_scale), (shape, t / left ** (1 / shape))
            return modes.loglik - sum(
                fit.family.kernels.loglik(fit.sample.data, theta)[0]
                for fit, theta in zip(modes.fits, thetas, strict=True)
            )

        start = np.log([*modes["seal"].theta, modes["wear"].theta[0]])
        return optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-5).fun

    for share in modes.interval(lg.Survival(900), 0.9):
        assert fall(900, share) == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=1e-4)
    for t in modes.interval(lg.Quantile(0.6), 0.9):
        assert fall(t, 0.4) == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=1e-4)


def test_exponential_modes_make_an_exponential_system():
    modes, whole = lg.fit_modes("exponential", SAMPLE, LABELS), lg.fit("exponential", SAMPLE)
    targets = [lg.Mean(), lg.Quantile(0.1), lg.Survival(400)]
    for method in ("likelihood", "wald"):
        pairs = (each.intervals(targets, 0.9, method, "lower") for each in (modes, whole))
        for found, want in zip(*pairs, strict=True):
            assert found[1:] == pytest.approx(want[1:], rel=1e-5)


def test_a_mode_is_removed(modes):
    rest = modes.without("seal")
    assert rest.interval(lg.Quantile(0.1)) == modes["wear"].interval(lg.Quantile(0.1))
    assert (rest.model, "without seal" in str(rest)) == (modes["wear"].model, True)


def test_the_system_is_a_competing_model():
    modes = lg.fit_modes("weibull", SAMPLE, LABELS)
    assert modes.model.cdf([10, 800]) == pytest.approx(modes.cdf([10, 800]))
    assert modes.model.mean() == pytest.approx(modes.mean(), rel=1e-7)
    assert len(modes.plot().lines) == 6


def test_results_are_saved(modes, tmp_path):
    forecast = lg.forecast(modes["wear"], [100], side="lower")
    for result in (modes.without("seal"), modes, forecast, lg.demonstration(None, 0.9, 10)):
        lg.save(result, tmp_path / "result.json")
        back = lg.load(tmp_path / "result.json")
        assert (type(back), str(back)) == (type(result), str(result))


def test_refusals(modes):
    unnamed, vague = LABELS.copy(), lg.Sample([1, 2], [1, 3])
    unnamed[row := np.argmax(LABELS == "wear")] = ""
    for call, message in (
        (lambda: lg.fit_modes("weibull", SAMPLE, unnamed), f"row {row} .* has no mode"),
        (lambda: lg.fit_modes("weibull", SAMPLE, LABELS[1:]), "each of its 60 rows"),
        (lambda: lg.fit_modes(FAMILIES | {"rust": "gamma"}, SAMPLE, LABELS), "'rust' has no fail"),
        (lambda: lg.fit_modes({"seal": "gamma"}, SAMPLE, LABELS), "'wear' has none"),
        (lambda: modes.without("rust"), "'rust' has no failures"),
        (lambda: modes.without("seal", "wear"), "never fails"),
        (lambda: modes.interval("shape"), "use the fit of its mode"),
    ):
        with pytest.raises(lg.DataError, match=message):
            call()
    with pytest.raises(lg.NoMaximumError, match="too few intervals"):
        lg.fit_modes("weibull", vague, ["a", "b"])
    with pytest.raises(lg.NoMaximumError, match=r"Mode '2': .* tied"):
        lg.fit_modes("weibull", lg.Sample([1, 2, 3], [1, 2, 3]), [1, 1.0, 2])


def test_a_file_and_the_command(modes, cli, tmp_path):
    path = tmp_path / "modes.csv"
    rows = "".join(f"{t},{mode}\n" for t, mode in zip(TIMES, LABELS, strict=True))
    path.write_text(f"hours,cause\n{rows}")
    assert lg.fit_modes(FAMILIES, path, "cause").loglik == pytest.approx(modes.loglik)
    given = ["--mode", "cause", "--use", "seal=gamma", "--without", "seal", "--quantile", 0.1]
    found = json.loads(cli("modes", "weibull", path, *given, "--json")[1])
    assert found["system"]["rows"][0]["estimate"] == pytest.approx(modes.ppf(0.1))
    assert found["without"]["rows"][0]["estimate"] == pytest.approx(modes["wear"].model.ppf(0.1))
    held = cli("modes", "weibull", path, "--mode", "cause", "--fixed", "wear:shape=4", "--mean")
    assert "weibull(shape=4," in held[1]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.wide
def test_the_checks_that_concave_modes_skip_would_move_no_bound(seed, monkeypatch):
    rng, families = np.random.default_rng(seed), ["weibull", "lognormal", "loglogistic"]
    shapes = rng.choice([0.5, 1, 2, 3], 2 + seed % 2)
    lives = np.array([lg.weibull(shape, 100).ppf(rng.random(40)) for shape in shapes])
    end = np.sort(first := lives.min(axis=0))[33]
    sample = lg.Sample.right_censored(np.minimum(first, end), first <= end)
    fit = lg.fit_modes(families[seed % 3], sample, lives.argmin(axis=0).astype(str))
    targets = [*map(lg.Quantile, (1e-3, 0.1, 0.99)), lg.Survival(5), lg.Survival(150), lg.Mean()]
    targets += [lg.Hazard(50), f"0:{fit.fits[0].family.parameters[0]}"]
    found = fit.intervals(targets)
    monkeypatch.setattr("lifegen.inference.intervals.region.Region._is_concave", False)
    for row, checked in zip(found, fit.intervals(targets), strict=True):
        assert row[3:] == pytest.approx(checked[3:], rel=1e-6)
