"""Compound families, against their definitions in mpmath and SciPy."""

import pickle
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import lifegen as lg
from lifegen.models.compound import shipped
from lifegen.models.names import source_named


def weibull_sf(x, shape, scale):
    return mp.exp(-((x / scale) ** shape))


SURVIVALS = {
    "limited(weibull)": lambda x, k, s, share: 1 - share + share * weibull_sf(x, k, s),
    "mixture(weibull, weibull)": lambda x, k, s, k2, s2, weight: (
        weight * weibull_sf(x, k, s) + (1 - weight) * weibull_sf(x, k2, s2)
    ),
    "competing(weibull, weibull)": lambda x, k, s, k2, s2: (
        weibull_sf(x, k, s) * weibull_sf(x, k2, s2)
    ),
}


@pytest.mark.parametrize(
    ("name", "theta"),
    [
        ("limited(weibull)", (1.5, 2, 0.01)),
        ("limited(weibull)", (1.5, 2, 0.9)),
        ("mixture(weibull, weibull)", (0.7, 2, 3, 5, 0.3)),
        ("competing(weibull, weibull)", (0.7, 20, 3, 5)),
    ],
)
def test_values_and_slopes_from_tail_to_tail(name, theta):
    model, sf = lg.family(name)(*theta), SURVIVALS[name]
    logs = (
        lambda x, *at: mp.log(-mp.diff(lambda u: sf(u, *at), x, h=x * mp.mpf(10) ** -40)),
        lambda x, *at: mp.log(sf(x, *at)),
        lambda x, *at: mp.log(1 - sf(x, *at)),
    )
    with mp.workdps(200):
        for x in map(mp.mpf, (1e-30, 1e-6, 1, 6, 30)):
            for kind, log in enumerate(logs):
                want, step = [log(x, *map(mp.mpf, theta))], mp.mpf(10) ** -20
                for j in range(len(theta)):
                    moved = [mp.mpf(value) + step * (i == j) for i, value in enumerate(theta)]
                    want.append((log(x, *moved) - want[0]) / step)
                found, want = model.terms(kind, float(x), 1), np.array(want, float)
                assert found[0] == pytest.approx(want[0], rel=1e-11, abs=1e-150)
                assert found[1:] == pytest.approx(want[1:], rel=1e-9, abs=1e-12 * abs(want).max())


def test_an_overflowing_part_leaves_the_other_intact():
    model = lg.mixture("weibull", "weibull")(300, 1, 1, 100, 0.5)
    for kind in range(3):
        assert np.isfinite(model.terms(kind, [1e-3, 50.0], 2)).all()
    assert model.sf(50) == pytest.approx(np.exp(-0.5) / 2)


def test_a_limited_population_ends_below_one():
    model = lg.limited("weibull")(shape=2, scale=10, share=0.3)
    want = [*stats.weibull_min.ppf([1e-9, 0.5, 0.999], 2, scale=10), np.inf, np.inf]
    assert model.ppf([3e-10, 0.15, 0.2997, 0.31, 1]) == pytest.approx(want)
    assert (model.sf(1e300), model.mean()) == (pytest.approx(0.7), np.inf)
    whole = model.family(2, 10, 1)
    assert (whole.time_at(900), whole.logsf(300)) == pytest.approx((300, -900))
    assert whole.mean() == pytest.approx(lg.weibull(2, 10).mean())


def test_infinite_quantiles_without_a_formula():
    family = lg.limited("gamma")
    for share in (0.05, 0.9):  # the search uses the cdf for one, and the survival for the other
        shares = np.linspace(0.001, 0.999, 5000)
        want = stats.gamma.ppf(np.minimum(shares / share, 1), 2.5, scale=0.01)
        for some in (np.s_[:], np.s_[::500]):
            assert family(2.5, 0.01, share).ppf(shares[some]) == pytest.approx(want[some])


def test_a_limited_population_is_simulated_and_planned_or_refused():
    model, scheme = lg.limited("weibull")(2, 10, 0.3), lg.TypeI(400, 25)
    batch = lg.simulate(model, scheme, 300, seed=1)
    assert batch.failures.mean() == pytest.approx(400 * model.cdf(25), rel=0.02)
    fits = lg.fit_many(model.family, scheme, batch)
    se = np.sqrt(np.diag(np.linalg.inv(lg.information(model, scheme))))
    assert fits.ok.all()
    assert fits.theta.std(axis=0) == pytest.approx(se, rel=0.15)
    for function in (lg.simulate, lg.information, lg.expected_duration):
        with pytest.raises(lg.DataError, match=r"70% of the units never fail"):
            function(model, lg.TypeII(40, 35))


@pytest.mark.slow
def test_parts_of_any_kind(tmp_path):
    """A spec of one formula, supports that differ, three parts, and a compound as a part."""
    spec = tmp_path / "odd 'one'.toml"
    spec.write_text('sf = "(1 - x/b)**2" # "\\\nsupport = ["0", "b"]\n[parameters]\nb = "positive"')
    family = lg.mixture(spec, "normal", lg.limited("exponential"))
    assert " ".join(family.parameters) == "b_1 loc_2 scale_2 scale_3 share_3 weight_1 weight_2"
    model, x = family(4, 1, 2, 3, 0.5, 0.2, 0.75), np.array([-3, 0.5, 3.9, 5, 40])
    parts = {0.2: stats.beta(1, 2, scale=4), 0.6: stats.norm(1, 2), 0.1: stats.expon(scale=3)}
    for name in ("pdf", "cdf"):
        want = sum(share * getattr(part, name)(x) for share, part in parts.items())
        assert getattr(model, name)(x) == pytest.approx(want)
    assert model.sf(x) == pytest.approx(1 - want)
    assert model.ppf([*want[:-1], 0.95]) == pytest.approx([*x[:-1], np.inf])
    assert model.immune_share == pytest.approx(0.1)
    assert pickle.loads(pickle.dumps(model)) == model


def test_names_stand_for_the_same_families():
    assert lg.family(" mixture( weibull,'weibull' )") is lg.mixture("weibull", lg.weibull)
    assert lg.limited("weibull").name not in lg.families()
    assert source_named("competing(limited(gamma), sev)").name == "competing(limited(gamma), sev)"


def test_the_usual_ones_need_no_compiler(monkeypatch, tmp_path):
    lg.save(lg.limited("lognormal")(1, 2, 0.5), tmp_path / "model.json")
    names = [source.name for source in shipped()]
    code = f"import sys, lifegen as lg\nlg.load('model.json'), list(map(lg.family, {names}))\n"
    monkeypatch.setenv("LIFEGEN_CACHE", str(tmp_path / "cache"))
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("limited(weibull, gamma)", "takes one family"),
        ("mixture(weibull)", "takes 2 to 8"),
        ("limited(weibul)", "Did you mean weibull"),
        ("limited(print(1))", "not a built-in family"),
        ("mixture(sev, sev, sev, sev)", "has 11 parameters, and the limit is 8"),
        ("limited(" * 99 + "sev" + ")" * 99, "nested too deeply"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(lg.SpecError, match=message):
        lg.family(name)
