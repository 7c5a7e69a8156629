import json
import os
import subprocess
import sys

import numpy as np
import pytest

import lifegen as lg
from support import every_scheme, real_sample, simulated_samples, user_family

WEIBULL = lg.weibull(1.5, 100)


def again(result, folder):
    lg.save(result, folder / "result.json")
    json.loads((folder / "result.json").read_text(), parse_constant=pytest.fail)
    return lg.load(folder / "result.json")


@pytest.mark.parametrize(
    "scheme", [*every_scheme(WEIBULL), lg.Flexible(5, [np.inf], [1], [0])], ids=str
)
def test_schemes_and_their_fits_load_whole(scheme, tmp_path):
    assert again(scheme, tmp_path) == scheme
    fit = lg.fit("weibull", simulated_samples(WEIBULL, scheme, 1, seed=1)[0], fixed={"shape": 2})
    loaded = again(fit, tmp_path)
    for name in ("family", "sample", "method", "fixed", "params", "se", "loglik", "aic"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert loaded.interval("scale") == fit.interval("scale")


def test_counts_entries_and_missing_errors_survive(tmp_path):
    sample = lg.Sample([3, 2, 5], [3, 2, np.inf], [1, 2, 2**60 + 1], [1, -np.inf, 0])
    assert again(sample, tmp_path) == sample
    fit = again(lg.fit(user_family("pareto"), real_sample("bearings")), tmp_path)
    assert fit.on_edge == ("minimum",)
    assert np.isnan(fit.se["minimum"])


@pytest.mark.parametrize(
    "criterion", ["D", lg.Mean(), lg.Cost(time=1, variance=9, of=lg.Quantile(0.1))], ids=str
)
def test_plans_and_fronts(criterion, tmp_path):
    plan = lg.optimal_removals(WEIBULL, 8, 3, criterion, fixed="scale")
    loaded = again(plan, tmp_path)
    assert (loaded.information == plan.information).all()
    assert vars(loaded) | {"information": 0} == vars(plan) | {"information": 0}
    front = lg.removal_front(WEIBULL, 8, 3, criterion)
    assert str(again(front, tmp_path)) == str(front)


def test_a_users_spec_travels_in_the_file(tmp_path):
    fit = lg.fit(user_family("lindley"), real_sample("bearings"))
    fit.save(tmp_path / "fit.json")
    code = "import lifegen as lg; print(lg.load('fit.json').model.sf(50))"
    fresh = {**os.environ, "LIFEGEN_CACHE": str(tmp_path / "cache")}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=fresh)
    assert float(printed) == fit.model.sf(50)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(lg.DataError, match="function cannot be saved"):
        lg.optimal_removals(WEIBULL, 5, 2, lambda matrix: -matrix[0, 0]).save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not JSON"),
        ("[]", "not saved by lifegen"),
        ('{"format": "lifegen", "version": 99}', "Upgrade"),
        ('{"format": "lifegen", "version": 1, "type": "Fit"}', "damaged .it lacks 'model'"),
        (
            '{"format": "lifegen", "version": 1, "type": "TypeII", "n": 2, "failures": 3}',
            "more than n",
        ),
        ('{"format": "lifegen", "version": 1, "type": "eval"}', "unknown"),
    ],
)
def test_bad_files(text, message, tmp_path):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(lg.DataError, match=message):
        lg.load(tmp_path / "bad.json")
