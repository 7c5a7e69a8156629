"""Paths and reference data that several test files use."""

import contextlib
import json
from pathlib import Path

import numpy as np

import lifegen as lg

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
BUILT_IN_SPECS = sorted((ROOT / "specs").glob("*.toml"))
USER_SPECS = sorted(
    [*(ROOT / "tests" / "specs").glob("*.toml"), *(ROOT / "examples").glob("*.toml")]
)
# Their likelihoods jump, or their parameters are not identified, so they owe less than the rest.
ODD_SPECS = sorted((ROOT / "tests" / "specs" / "odd").glob("*.toml"))


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def data_file(name):
    return REFERENCE / "data" / f"{name}.csv"


def real_sample(name, unit=1.0):
    """A public data set, with its times multiplied by `unit`."""
    lower, upper, count, *entry = np.loadtxt(data_file(name), delimiter=",", skiprows=1).T
    return lg.Sample(lower * unit, upper * unit, count, entry[0] * unit if entry else None)


def user_family(name):
    """The family of tests/specs/NAME.toml or examples/NAME.toml."""
    return lg.family(next(path for path in USER_SPECS + ODD_SPECS if path.stem == name))


def any_family(name):
    return lg.family(name) if name in lg.families() else user_family(name)


def members(family, count, seed=0):
    """Models with arbitrary, moderate parameters."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        if np.isfinite(low) and np.isfinite(high):
            return low + (high - low) * rng.uniform(0.25, 0.85)
        return low + rng.uniform(0.6, 3.5) if np.isfinite(low) else rng.uniform(-2, 2)

    models = []
    while len(models) < count:
        with contextlib.suppress(lg.DataError):  # such as a support with its ends swapped
            models.append(family(*(draw(*ends) for ends in family.bounds.values())))
    return models


def scaled_error(got, want):
    """The largest difference of two information matrices, relative to sqrt(I_ii I_jj)."""
    sizes = np.sqrt(np.diag(want))
    return np.abs((np.asarray(got) - want) / sizes / sizes[:, None]).max()


def every_scheme(model):
    """One scheme of each kind, with times that suit the model."""
    a, b, c = model.ppf([0.15, 0.35, 0.6]).tolist()
    return [
        lg.Complete(8),
        lg.TypeI(12, c),
        lg.TypeII(12, 7),
        lg.MultiplyTypeII(12, [2, 3, 6, 8]),
        lg.Progressive([2, 0, 3, 0, 2]),
        lg.Progressive([1, 2, 0, 2], unobserved=2),
        lg.Hybrid([2, 0, 1, 0, 0, 3], c),
        lg.Flexible(14, [a, a, b, c], [3, 0, 2, 1], [0, 2, 0, 0]),
        lg.Adaptive([2, 2, 2, 0, 1], a),
        lg.Inspection(15, [a, b, c], [0.3, 0.4]),
        lg.Inspection(15, [a, b, c], [0.3, 0.4], "binomial"),
    ]


def simulated_samples(model, scheme, size, seed):
    draws = lg.simulate(model, scheme, size, seed)
    return list(draws) if isinstance(draws, lg.Batch) else list(map(scheme.sample, draws))
